#include "ofdm/receive/format_2/burst_demodulator.h"
#include "dsp/vectorised.h"

#include <volk/volk.h>

namespace gr::zrm::format_2 {

namespace {

/// The preamble has a power of about 1. Clipping 80 dB above keeps every later sum finite.
constexpr float largest_part = 1e4f;
/// Rotations are carried on by a product from symbol to symbol. They are worked out anew this
/// often, before their rounding reaches -100 dB.
constexpr int symbols_per_fresh_rotation = 64;

gr_complex mean_between(const std::vector<gr_complex>& samples, int64_t first, int64_t end)
{
    end = std::min<int64_t>(end, samples.size());
    gr_complex sum = 0;
    if (end > first)
        volk_32fc_accumulator_s32fc(&sum, &samples[first], end - first);
    return sum / static_cast<float>(std::max<int64_t>(end - first, 1));
}

} // namespace

burst_demodulator::burst_demodulator(const waveform& shape)
    : d_fft_len(shape.fft_len()),
      d_symbol_len(shape.symbol_len()),
      d_demodulator(shape),
      d_ramp(shape.layout()),
      d_window(d_fft_len),
      d_rotations(shape.code().length()),
      d_steps(d_rotations.size())
{
}

int64_t
burst_demodulator::window(const burst_lock& lock, const symbol_timing& timing, int symbol) const
{
    return lock.window + timing.shift + int64_t{symbol} * d_symbol_len +
           std::lround(timing.drift * symbol);
}

double burst_demodulator::noise_share(const symbol_timing& timing) const
{
    return 1 - 0.5 * timing.spare_prefix / d_fft_len;
}

ZRM_VECTORISED void burst_demodulator::load_window(const captured_burst& burst,
                                                   int64_t first,
                                                   int spare_prefix,
                                                   gr_complex dc)
{
    const int64_t size = burst.samples.size();
    const int count = static_cast<int>(std::clamp<int64_t>(size - first, 0, d_fft_len));
    const gr_complex* samples = burst.samples.data() + std::min(first, size);
    gr_complex* window = d_window.data();
    for (int i = 0; i < count; ++i)
        window[i] = samples[i] - dc;
    std::fill(window + count, window + d_fft_len, 0);
    if (spare_prefix == 0 || count == 0)
        return;
    const gr_complex over_one_period = phasor(burst.lock.frequency * d_fft_len);
    for (int i = -spare_prefix; i < 0; ++i)
        window[d_fft_len + i] =
            0.5f * (window[d_fft_len + i] + (samples[i] - dc) * over_one_period);
}

ZRM_VECTORISED void burst_demodulator::transform(gr_complex* subcarriers)
{
    d_demodulator.demodulate(d_window.data(), subcarriers);
    volk_32fc_x2_multiply_32fc(subcarriers, subcarriers, d_rotations.data(), d_rotations.size());
    auto* parts = reinterpret_cast<float*>(subcarriers);
    for (size_t i = 0, count = 2 * d_rotations.size(); i < count; ++i) {
        const float floored = parts[i] > -largest_part ? parts[i] : -largest_part;
        parts[i] = floored < largest_part ? floored : largest_part;
    }
}

void burst_demodulator::demodulate_one(const captured_burst& burst,
                                       int symbol,
                                       gr_complex* subcarriers)
{
    const int64_t first = window(burst.lock, burst.timing, symbol);
    const double drift = burst.timing.drift * symbol;
    load_window(burst, first, 0, mean_between(burst.samples, first, first + d_fft_len));
    d_ramp.write(-burst.lock.frequency * first, std::round(drift) - drift, d_rotations.data());
    transform(subcarriers);
}

void burst_demodulator::demodulate_all(const captured_burst& burst,
                                       const symbol_timing& timing,
                                       std::vector<gr_complex>& subcarriers)
{
    const int symbols = static_cast<int>(burst.known.roles.size());
    const size_t length = d_rotations.size();
    const gr_complex dc =
        mean_between(burst.samples, window(burst.lock, timing, 1), burst.samples.size());
    subcarriers.resize(symbols * length);
    d_ramp.write(-burst.lock.frequency * d_symbol_len, -timing.drift, d_steps.data());
    int64_t expected = 0;
    for (int symbol = 0; symbol < symbols; ++symbol) {
        const int64_t first = window(burst.lock, timing, symbol);
        const double drift = timing.drift * symbol;
        if (symbol % symbols_per_fresh_rotation == 0 || first != expected)
            d_ramp.write(-burst.lock.frequency * first, std::round(drift) - drift,
                         d_rotations.data());
        else
            volk_32fc_x2_multiply_32fc(d_rotations.data(), d_rotations.data(), d_steps.data(),
                                       length);
        expected = first + d_symbol_len;
        load_window(burst, first, timing.spare_prefix, dc);
        transform(&subcarriers[symbol * length]);
    }
}

} // namespace gr::zrm::format_2
