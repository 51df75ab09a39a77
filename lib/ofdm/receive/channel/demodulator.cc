#include "ofdm/receive/channel/demodulator.h"
#include "dsp/vectorised.h"

namespace gr::zrm {

namespace {

/// The preamble has a power of about 1. Clipping 80 dB above keeps every later sum finite.
constexpr float largest_part = 1e4f;
/// Rotations are carried on by a product from symbol to symbol. They are worked out anew this
/// often, before their rounding reaches -100 dB.
constexpr int symbols_per_fresh_rotation = 64;
/// In radians per symbol. A smaller CFO leaks under -60 dB into the other subcarriers.
constexpr double negligible_step = 0.004;
/// The means of a signal's windows are independent. Their correlation from one to the next passes
/// 0.5, and so many standard deviations, only if the DC offset moves.
constexpr double least_dc_correlation = 0.5, dc_deviations = 3.5;

} // namespace

demodulator::demodulator(const waveform& shape)
    : d_fft_len(shape.fft_len()),
      d_symbol_len(shape.symbol_len()),
      d_transform(d_fft_len),
      d_ramp(shape.layout()),
      d_tone(d_fft_len),
      d_padded(d_symbol_len),
      d_rotations(shape.subcarriers()),
      d_steps(shape.subcarriers())
{
    for (const int bin : shape.layout().indices(false)) {
        if (d_runs.empty() || d_runs.back().first + d_runs.back().second != bin)
            d_runs.emplace_back(bin, 0);
        ++d_runs.back().second;
    }
}

void demodulator::start(const captured_burst& burst, const symbol_timing& timing)
{
    d_burst = &burst;
    d_timing = timing;
    d_dc.reset();
    tune(0);
}

void demodulator::tune(double phase_step)
{
    d_tuned_step = phase_step;
    const double frequency = d_burst->lock.frequency + phase_step / d_symbol_len;
    fill_with_tone(d_tone.data(), d_fft_len,
                   d_burst->lock.gain / d_fft_len * phasor(frequency * d_fft_len / 2), -frequency);
    d_over_one_period = phasor(frequency * d_fft_len);
}

int64_t demodulator::window(int symbol, double delay) const
{
    return d_burst->lock.window + d_timing.shift + int64_t{symbol} * d_symbol_len +
           std::llround(delay);
}

void demodulator::measure_dc()
{
    const burst_lock& lock = d_burst->lock;
    d_means.clear();
    for (int symbol = lock.first_symbol; symbol < d_burst->symbols(); ++symbol)
        d_means.push_back(lock.gain *
                          d_burst->mean(window(symbol, d_timing.drift * symbol), d_fft_len));
    const int count = static_cast<int>(d_means.size());
    const gr_complex mean = mean_of(d_means.data(), count);
    double variance = 0, change = 0;
    for (int i = 1; i < count; ++i) {
        variance += power_of(d_means[i] - mean) / (count - 1);
        change += power_of(d_means[i] - d_means[i - 1]) / (2 * (count - 1));
    }
    if (change <
        variance * (1 - std::max(least_dc_correlation, dc_deviations / std::sqrt(2 * count))))
        return;

    // In the preamble, each mean is the DC plus the word's own mean times its rotation. A line
    // through those is free of the signal, which a dense code needs.
    const preamble& known = d_burst->format->preamble;
    const int points = known.symbols() - lock.first_symbol;
    std::vector<gr_complex> rotations(points);
    gr_complex product = 0;
    for (int i = 0; i < points; ++i) {
        rotations[i] =
            known.rotation(lock.first_symbol + i) * phasor(lock.frequency * d_symbol_len * i);
        product += d_means[i] * std::conj(rotations[i]) / static_cast<float>(points);
    }
    const gr_complex rotation = mean_of(rotations.data(), points);
    const float spread = 1 - power_of(rotation);
    const gr_complex early = mean_of(d_means.data(), points);
    const gr_complex own = (product - early * std::conj(rotation)) / spread;
    const gr_complex fitted = early - own * rotation;
    double scatter = 0;
    for (int i = 0; i < points; ++i)
        scatter += power_of(d_means[i] - fitted - own * rotations[i]) / (points - 2);
    // So few points tell their own error badly, so the line must be clearly the better.
    const bool is_line_better = 4 * scatter / (points * spread) < variance / count;
    d_dc = (is_line_better ? fitted : mean) / lock.gain;
}

[[gnu::always_inline]] inline void demodulator::load_window(int64_t first)
{
    using namespace simd;
    const int spare = d_timing.spare_prefix, count = d_fft_len;
    const int64_t size = d_burst->samples.size();
    const gr_complex dc = d_dc ? *d_dc : d_burst->mean(first, count);
    const bool is_whole = first >= spare && first + count <= size;
    for (int64_t i = first - spare; !is_whole && i < first + count; ++i)
        d_padded[i - first + spare] = i >= 0 && i < size ? d_burst->samples[i] : dc;
    const gr_complex *samples = is_whole ? &d_burst->samples[first] : &d_padded[spare],
                     *tone = d_tone.data();

    gr_complex* in = d_transform.get_inbuf();
    int i = 0;
    for (; i + samples_per_vector <= count; i += samples_per_vector)
        store(product(load(samples + i) - repeated(dc), load(tone + i)), in + i);
    for (; i < count; ++i)
        in[i] = (samples[i] - dc) * tone[i];
    for (i = count - spare; i < count; ++i)
        in[i] = 0.5f * (in[i] + (samples[i - count] - dc) * d_over_one_period * tone[i]);
}

ZRM_VECTORISED void
demodulator::demodulate(int first, int count, symbol_offset offset, gr_complex* subcarriers)
{
    using namespace simd;
    if (std::abs(offset.phase_step - d_tuned_step) > negligible_step)
        tune(offset.phase_step);
    const double frequency = d_burst->lock.frequency;
    if (count > 1)
        d_ramp.write(-frequency * d_symbol_len - offset.phase_step, -offset.delay_step,
                     d_steps.data());
    const int length = static_cast<int>(d_rotations.size());
    gr_complex* rotations = d_rotations.data();
    int64_t expected = 0;
    for (int done = 0; done < count; ++done, subcarriers += length) {
        const double delay = offset.delay + done * offset.delay_step;
        const int64_t start = window(first + done, delay);
        if (done % symbols_per_fresh_rotation == 0 || start != expected)
            d_ramp.write(-frequency * (start + d_fft_len / 2.0 - d_burst->lock.start) -
                             offset.phase - done * offset.phase_step,
                         d_timing.shift + std::round(delay) - delay, rotations);
        expected = start + d_symbol_len;
        load_window(start);
        d_transform.execute();
        gr_complex* out = subcarriers;
        for (const auto& [bin, bins] : d_runs)
            out = std::copy_n(d_transform.get_outbuf() + bin, bins, out);
        for (int i = 0; i < length; i += samples_per_vector) {
            const lanes rotation = load(rotations + i), most = lanes{} + largest_part;
            const lanes floored = larger(product(load(subcarriers + i), rotation), -most);
            store(-larger(-floored, -most), subcarriers + i);
            store(product(rotation, load(&d_steps[i])), rotations + i);
        }
    }
}

} // namespace gr::zrm
