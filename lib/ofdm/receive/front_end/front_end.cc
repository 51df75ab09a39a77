#include "ofdm/receive/front_end/front_end.h"

#include <limits>

namespace gr::zrm {

namespace {

/// Small enough to stay in the first-level cache from one stage to the next.
constexpr size_t input_piece = 2048;
/// Strong interference shows in the level at once. These looks are for what is weaker than the
/// stream, which can wait.
constexpr int symbols_between_looks = 40;
/// The excisor stays engaged for this long after it last found something. That spans the gaps of
/// most keyed signals, and bounds how often a stream can engage it.
constexpr int symbols_to_linger = 256;
/// No radio gives exact zeros for this long. So what follows them is another stream, or another
/// case of a simulation, and nothing that came before may bear on it.
constexpr int symbols_of_silence = 3;
/// The DC offset bypasses the second corrector and the leveller. Once they have lowered the rest by
/// more than a step of 20 dB can, the changes in its estimate would drown the signal.
constexpr float least_gain_beside_dc = 0.05f;
constexpr int64_t endless = std::numeric_limits<int64_t>::max();

} // namespace

front_end::cleaning_stages::cleaning_stages(const band_plan& plan)
    : frames(plan),
      gain(plan, true),
      agc(gain.block_len()),
      output(2 * gain.reach(), std::max(frames.hop(), gain.reach())),
      with_dc(frames.hop() + gain.reach())
{
}

front_end::front_end(const waveform& shape, double max_offset)
    : d_plan(shape, max_offset),
      d_gain(d_plan, false),
      d_monitor(d_plan),
      d_survey(d_plan),
      d_depth(2 * excisor::frame_len_for(d_plan) + 3 * d_gain.reach()),
      d_input(d_depth, input_piece)
{
    restart(0);
}

void front_end::restart(int64_t position)
{
    d_input.restart(position);
    d_gain.restart(position);
    d_monitor.restart();
    d_is_engaged = false;
    d_sent = d_silence_end = position;
    d_zeros = 0;
    d_stream_end = endless;
    d_next_look = position + symbols_between_looks * d_plan.symbol_len;
}

void front_end::process(const gr_complex* samples, size_t count, front_end_sink& sink)
{
    const int silence_len = symbols_of_silence * d_plan.symbol_len;
    while (count > 0) {
        const size_t taken = count_zeros(samples, count, silence_len);
        feed(samples, taken, sink);
        samples += taken;
        count -= taken;
        if (d_zeros == silence_len) {
            if (d_input.end() != d_silence_end + silence_len)
                flush(sink);
            d_zeros = 0;
            d_silence_end = d_input.end();
        }
    }
}

/// Brings d_zeros up to date, but stops where it reaches `wanted`. Returns how far it got. Testing
/// backwards from where the run could end, as Boyer and Moore do, skips most samples.
size_t front_end::count_zeros(const gr_complex* samples, size_t count, int wanted)
{
    size_t done = 0;
    while (done < count && d_zeros < wanted) {
        const size_t end = std::min(count, done + wanted - d_zeros);
        size_t first = end;
        while (first > done && samples[first - 1] == 0.0f)
            --first;
        d_zeros = (first == done ? d_zeros : 0) + (end - first);
        done = end;
    }
    return done;
}

void front_end::feed(const gr_complex* samples, size_t count, front_end_sink& sink)
{
    for (size_t first = 0; first < count; first += input_piece) {
        d_input.append(samples + first, std::min(input_piece, count - first));
        while (d_is_engaged ? clean(sink) : pass_through(sink)) {
        }
    }
}

void front_end::flush(front_end_sink& sink)
{
    d_stream_end = d_input.end();
    const std::vector<gr_complex> silence(d_plan.symbol_len);
    while (d_sent < d_stream_end)
        feed(silence.data(), silence.size(), sink);
    restart(d_stream_end);
}

/// `samples` starts at d_sent.
void front_end::put_out(const gr_complex* samples, int64_t end, front_end_sink& sink)
{
    if (const int64_t count = std::min(end, d_stream_end) - d_sent; count > 0)
        sink.take(samples, count);
    d_sent = end;
}

/// Goes on to the next change of level or the next look. Returns false if it needs more samples.
bool front_end::pass_through(front_end_sink& sink)
{
    const std::optional<level_change> change = d_gain.advance(d_input, d_next_look);
    put_out(d_input.at(d_sent), change ? change->alarm : d_gain.released(), sink);
    periodogram& spectrum = d_gain.spectrum();
    if (!change) {
        if (d_sent < d_next_look)
            return false;
        spectrum.load_without_dc(d_input.at(d_sent - spectrum.size()));
        spectrum.measure();
    }
    d_next_look = d_sent + symbols_between_looks * d_plan.symbol_len;

    using cause = level_change::cause;
    const cause why = change ? change->why : cause::other;
    if (why == cause::gain_step)
        sink.note_gain_step(change->position);
    if (d_monitor.shows_interference(spectrum) || why == cause::impulse || why == cause::obscured)
        engage();
    return true;
}

void front_end::engage()
{
    if (!d_cleaning)
        d_cleaning = std::make_unique<cleaning_stages>(d_plan);
    auto& [frames, gain, agc, output, with_dc] = *d_cleaning;
    frames.restart(d_gain.dc());
    // The second corrector compares each change with the samples before it.
    const int past = gain.reach();
    for (int i = 0; i < past; ++i)
        with_dc[i] = *d_input.at(d_sent - past + i) - frames.dc();
    output.restart(d_sent - past);
    output.append(with_dc.data(), past);
    gain.restart(d_sent);
    agc.restart();

    d_is_engaged = d_restores_dc = true;
    d_gain.allow_revision(true);
    d_engaged_at = d_last_found = d_sent;
    d_next_frame = d_sent - frames.frame_len() + frames.hop();
}

/// The excisor has long changed nothing, so the input can take over where the output ends.
void front_end::disengage()
{
    d_gain.rescale(d_input, d_sent - d_gain.reach(), d_cleaning->gain.gain());
    d_monitor.restart();
    d_is_engaged = false;
    d_gain.allow_revision(false);
    d_next_look = d_gain.released() + symbols_between_looks * d_plan.symbol_len;
}

/// Goes on to the next change of level or the next frame. Returns false if it needs more samples.
bool front_end::clean(front_end_sink& sink)
{
    auto& [frames, gain, agc, output, with_dc] = *d_cleaning;
    const int64_t frame_end = d_next_frame + frames.frame_len();
    if (d_gain.released() < frame_end) {
        const std::optional<level_change> change = d_gain.advance(d_input, frame_end);
        if (change && change->why == level_change::cause::gain_step)
            note_step_while_engaged(change->position, sink);
        if (change && change->why == level_change::cause::impulse)
            d_last_found = change->alarm;
        return change || d_gain.released() >= frame_end;
    }

    const gr_complex* cleaned = frames.process(d_input.at(d_next_frame));
    report_frame(sink);
    if (!frames.excised().empty())
        d_last_found = std::max(d_last_found, d_next_frame);
    if (d_next_frame >= d_engaged_at) {
        output.append(cleaned, frames.hop());
        while (const std::optional<level_change> change = gain.advance(output, output.end()))
            if (change->why == level_change::cause::gain_step)
                note_step_while_engaged(change->position, sink);
        const int64_t end = agc.process(output, d_sent, gain.released(), with_dc.data());
        d_restores_dc &= gain.gain() * agc.gain() > least_gain_beside_dc;
        if (d_restores_dc)
            std::for_each_n(with_dc.begin(), end - d_sent,
                            [dc = frames.dc()](gr_complex& sample) { sample += dc; });
        put_out(with_dc.data(), end, sink);
    }
    d_next_frame += frames.hop();
    if (d_sent > d_last_found + symbols_to_linger * d_plan.symbol_len && !agc.is_running())
        disengage();
    return true;
}

void front_end::note_step_while_engaged(int64_t position, front_end_sink& sink)
{
    sink.note_gain_step(position);
    // Steps alone are undone exactly. It is interference that makes an AGC's gain move in ramps.
    const int linger = symbols_to_linger * d_plan.symbol_len;
    if (d_last_found > d_engaged_at && position < d_last_found + linger)
        d_cleaning->agc.run_until(position + linger);
}

/// Reports the hop in the middle of the last frame.
void front_end::report_frame(front_end_sink& sink)
{
    excisor& frames = d_cleaning->frames;
    const int size = frames.frame_len(), hop = frames.hop(), from = (size - hop) / 2;
    const int64_t first = d_next_frame + from;
    // A stream's end cuts off whatever is on, which makes a click that nobody sent.
    if (first + hop + d_plan.symbol_len > d_stream_end)
        return;

    d_survey.add(frames.spectrum(), frames.excised(), std::max<int64_t>(first + hop / 2, 0));
    const double cells_per_bin = 1.0 * d_plan.cells / size;
    for (const bin_run& run : frames.excised()) {
        const double low = std::remainder((run.first - 0.5) * cells_per_bin, d_plan.cells);
        sink.note_excision(first, first + hop, low, low + run.count * cells_per_bin);
    }

    // Samples less than a tenth of a symbol apart belong to one impulse.
    const std::vector<int>& blanked = frames.blanked();
    const int gap = d_plan.symbol_len / 10;
    for (size_t begin = 0, end; begin < blanked.size(); begin = end) {
        for (end = begin + 1; end < blanked.size() && blanked[end] - blanked[end - 1] <= gap;)
            ++end;
        const int64_t start = d_next_frame + blanked[begin];
        if (start >= first && start < first + hop && start > d_last_blanked + gap) {
            d_last_blanked = d_next_frame + blanked[end - 1];
            sink.note_impulse(start, d_last_blanked + 1);
        }
    }
}

} // namespace gr::zrm
