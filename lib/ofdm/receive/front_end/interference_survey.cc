#include "ofdm/receive/front_end/interference_survey.h"
#include "ofdm/receive/order_statistics.h"

namespace gr::zrm {

namespace {

constexpr size_t most_tracks = 32;
/// Four frames hold each sample, and the mask remembers for a few more. So what shows in fewer than
/// this many may be a single click.
constexpr int64_t frames_to_confirm = 12;
/// In cells: how far a tone may move from one frame to the next, and still be the same.
constexpr double track_reach = 0.75;
/// In cells. The window alone makes a tone up to 0.17 wide, and keying or drift adds to that.
constexpr double widest_tone = 0.5;
/// The noise is the mean of the quiet cells: those within 4 dB of the weakest tenth, which even a
/// burst between two neighbours leaves free.
constexpr double quiet_share = 0.1, quiet_range = 2.5;
/// A notch that lies within this many cells of one 20 dB stronger is only that signal's skirt.
constexpr double skirt_reach = 4, skirt_level = 0.01;
/// A float cannot show more than 140 dB.
constexpr double least_noise_share = 1e-14;
/// In cells: what is nearer to DC than this is the radio's own offset.
constexpr double dc_reach = 0.02;

} // namespace

void interference_survey::add(const periodogram& spectrum,
                              const std::vector<bin_run>& excised,
                              int64_t position)
{
    if (excised.empty())
        return;

    // A modulated signal has dips, which break its notch into several runs.
    const int bins_per_cell = spectrum.size() / d_plan.cells;
    d_measured.clear();
    for (size_t first = 0, last; first < excised.size(); first = last + 1) {
        const auto end_of = [&](size_t run) { return excised[run].first + excised[run].count; };
        for (last = first; last + 1 < excised.size() &&
                           2 * (excised[last + 1].first - end_of(last)) < bins_per_cell;)
            ++last;
        d_measured.push_back(
            measure(spectrum, {excised[first].first, end_of(last) - excised[first].first}));
    }
    // A frame with more signals than can be followed is splatter, and only its strongest count.
    std::sort(d_measured.begin(), d_measured.end(),
              [](const auto& one, const auto& other) { return one.power > other.power; });
    d_measured.resize(std::min(d_measured.size(), most_tracks / 2));

    // Each frame's own noise is the unit of power, since the gain may differ from frame to frame.
    const double noise = std::max(noise_in(spectrum), least_noise_share * d_measured.front().power);
    for (auto seen = d_measured.begin(); seen != d_measured.end(); ++seen) {
        const bool is_skirt = std::any_of(d_measured.begin(), seen, [&](const measurement& other) {
            return seen->power < skirt_level * other.power &&
                   std::abs(separation(seen->centre, other.centre)) < skirt_reach + other.bandwidth;
        });
        const bool is_dc =
            std::abs(separation(seen->centre, 0)) < dc_reach && seen->bandwidth < widest_tone;
        if (!is_skirt && !is_dc)
            follow({seen->centre, seen->bandwidth, seen->power / noise}, position);
    }
}

double interference_survey::noise_in(const periodogram& spectrum) const
{
    const std::vector<float>& cells = spectrum.cells();
    const double limit =
        quiet_range * ranked_power(cells.data(), d_plan.cells,
                                   static_cast<int>((1 - quiet_share) * d_plan.cells));
    double sum = 0;
    int count = 0;
    for (float cell : cells)
        if (cell <= limit) {
            sum += cell;
            ++count;
        }
    return sum / std::max(count, 1) * spectrum.size();
}

interference_survey::measurement interference_survey::measure(const periodogram& spectrum,
                                                              bin_run run) const
{
    double power = 1e-300, moment = 0, second_moment = 0;
    for (int i = 0; i < run.count; ++i) {
        const double bin = spectrum.powers()[(run.first + i) & (spectrum.size() - 1)];
        power += bin;
        moment += bin * i;
        second_moment += bin * i * i;
    }
    const double mean = moment / power, cells_per_bin = 1.0 * d_plan.cells / spectrum.size();
    // A flat spectrum of width B has a variance of B²/12.
    const double variance = std::max(second_moment / power - mean * mean, 0.0);
    return {(run.first + mean) * cells_per_bin, std::sqrt(12 * variance) * cells_per_bin, power};
}

void interference_survey::follow(const measurement& seen, int64_t position)
{
    auto signal = std::find_if(d_tracks.begin(), d_tracks.end(), [&](const track& known) {
        return std::abs(separation(seen.centre, known.centre)) <
               track_reach + std::max(known.usual.bandwidth, seen.bandwidth) / 2;
    });
    if (signal == d_tracks.end()) {
        const auto is_worth_less = [](const track& one, const track& other) {
            return std::pair(one.kind.has_value(), one.last_seen) <
                   std::pair(other.kind.has_value(), other.last_seen);
        };
        if (d_tracks.size() == most_tracks)
            d_tracks.erase(std::min_element(d_tracks.begin(), d_tracks.end(), is_worth_less));
        signal = d_tracks.insert(d_tracks.end(), {{}, seen, seen.centre, 0, position, 0, {}});
    } else if (signal->last_seen == position) {
        return;
    }

    // The centre is unwrapped, so that a signal at half the sample rate has a median.
    const double move = separation(seen.centre, signal->centre);
    signal->latest[signal->frames++ % signal->latest.size()] = {signal->centre + move,
                                                                seen.bandwidth, seen.power};
    signal->centre += move * std::min(seen.power / signal->usual.power, 1.0) / 2;
    signal->last_seen = position;
    if (signal->frames % frames_to_confirm == 0)
        summarise(*signal);
}

void interference_survey::summarise(track& signal)
{
    auto sorted = signal.latest;
    const auto count = std::min<int64_t>(signal.frames, sorted.size());
    for (auto part : {&measurement::centre, &measurement::bandwidth, &measurement::power}) {
        std::nth_element(
            sorted.begin(), sorted.begin() + count / 2, sorted.begin() + count,
            [part](const auto& one, const auto& other) { return one.*part < other.*part; });
        signal.usual.*part = sorted[count / 2].*part;
    }
    if (signal.kind)
        --d_counts[static_cast<int>(*signal.kind)];
    signal.kind = kind_of(signal.usual);
    ++d_counts[static_cast<int>(*signal.kind)];
}

interference::signal_kind interference_survey::kind_of(const measurement& signal) const
{
    if (signal.bandwidth < widest_tone)
        return interference::signal_kind::tone;
    const double centre = std::remainder(signal.centre, d_plan.cells);
    return centre > d_plan.lowest - 1 && centre < d_plan.highest + 1
               ? interference::signal_kind::narrowband
               : interference::signal_kind::neighbour;
}

std::vector<interference> interference_survey::found() const
{
    std::vector<interference> signals;
    for (const track& signal : d_tracks)
        if (signal.kind)
            signals.push_back(
                {*signal.kind, separation(signal.usual.centre, 0),
                 signal.kind == interference::signal_kind::tone ? 0 : signal.usual.bandwidth,
                 10 * std::log10(signal.usual.power), signal.first_seen, signal.last_seen});
    std::stable_sort(signals.begin(), signals.end(),
                     [](const auto& one, const auto& other) { return one.inr_db > other.inr_db; });
    return signals;
}

} // namespace gr::zrm
