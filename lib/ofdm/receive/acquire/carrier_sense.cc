#include "ofdm/receive/acquire/carrier_sense.h"
#include "dsp/vectorised.h"

namespace gr::zrm {

namespace {

/// Over the floor. A signal 6 dB over the noise gives at least 5 times the floor. Noise passes this
/// in one symbol of 2,000 on 32 subcarriers, and must do so in half of those looked at.
constexpr float busy_level = 2.3f;
/// In symbols. Looks begin close together, so that the floor is soon known.
constexpr int longest_interval = 128;
/// A level that stays up for longer than any transmission is the noise, as after a change of gain.
constexpr int longest_signal = 8192;
/// The floor is the mean of about so many looks.
constexpr float floor_memory = 4;
/// In units of the correlation's variance. Noise passes this once in 100,000 symbols, and the long
/// preamble at the threshold of MCS 2 fails it once in 200.
constexpr float convincing_preamble = 13;

} // namespace

carrier_sense::carrier_sense(const waveform& shape)
    : d_fft_len(shape.fft_len()),
      d_symbol_len(shape.symbol_len()),
      d_bins(shape.layout().indices(false)),
      d_stream((looked_at + 1) * d_symbol_len, (looked_at + 1) * d_symbol_len),
      d_transform(d_fft_len),
      d_window(d_fft_len),
      d_spectra((looked_at + 1) * d_bins.size())
{
    // A Hann window keeps the neighbouring channels out.
    for (int i = 0; i < d_fft_len; ++i)
        d_window[i] = static_cast<float>(1 - std::cos(two_pi * (i + 0.5) / d_fft_len)) / d_fft_len;
    restart();
}

void carrier_sense::restart()
{
    d_stream.restart(position());
    d_floor = 0;
    d_interval = looked_at + 1;
    d_next_look = position() + d_interval * d_symbol_len;
}

void carrier_sense::process(const gr_complex* samples, size_t count)
{
    const int64_t needed = (looked_at + 1) * d_symbol_len;
    for (int64_t left = count, taken; left > 0; left -= taken, samples += taken) {
        taken = std::min(left, d_next_look - position());
        const int64_t skipped = std::max<int64_t>(taken - needed, 0);
        d_stream.skip(skipped);
        d_stream.append(samples + skipped, taken - skipped);
        if (position() == d_next_look)
            follow_floor();
    }
}

ZRM_VECTORISED std::array<float, carrier_sense::looked_at> carrier_sense::measure()
{
    const size_t length = d_bins.size();
    for (int symbol = 0; symbol <= looked_at; ++symbol) {
        const gr_complex* first = d_stream.at(position() - symbol * d_symbol_len - d_fft_len);
        std::transform(first, first + d_fft_len, d_window.begin(), d_transform.get_inbuf(),
                       std::multiplies<>());
        d_transform.execute();
        for (size_t i = 0; i < length; ++i)
            d_spectra[i * (looked_at + 1) + symbol] = d_transform.get_outbuf()[d_bins[i]];
    }
    std::array<float, looked_at> energies{};
    for (size_t i = 0; i < length; ++i) {
        const gr_complex* bin = &d_spectra[i * (looked_at + 1)];
        gr_complexd step = 0;
        for (int symbol = 0; symbol < looked_at; ++symbol)
            step += bin[symbol + 1] * std::conj(bin[symbol]);
        const double size = std::sqrt(step.real() * step.real() + step.imag() * step.imag());
        const gr_complex rotation(size > 0 ? step / size : 0);
        for (int symbol = 0; symbol < looked_at; ++symbol)
            energies[symbol] += power_of(bin[symbol + 1] - rotation * bin[symbol]);
    }
    std::sort(energies.begin(), energies.end());
    return energies;
}

void carrier_sense::follow_floor()
{
    const float median = measure()[looked_at / 2];
    if (median < d_floor / busy_level || d_floor == 0 ||
        position() > d_last_quiet + int64_t{longest_signal} * d_symbol_len)
        d_floor = median;
    if (median <= busy_level * d_floor) {
        d_floor += (median - d_floor) / floor_memory;
        d_last_quiet = position();
    }
    d_next_look += d_interval * d_symbol_len;
    d_interval = std::min<int64_t>(2 * d_interval, longest_interval);
}

bool carrier_sense::hears_energy()
{
    return d_floor > 0 && measure()[looked_at / 2] > busy_level * d_floor;
}

/// Half of a signal's share of the power has gone when it drops out. Only for a signal over the
/// noise is that more than chance.
bool carrier_sense::still_hears(const detection& found) const
{
    const int count = looked_at / 2 * d_symbol_len;
    return energy_of(d_stream.at(position() - count), count) / count >
           found.power * std::min(1 - found.strength / 2, 0.6f);
}

bool carrier_sense::is_convincing(const detection& found) const
{
    return found.strength * found.strength * (found.symbols - 1) * d_symbol_len >
           convincing_preamble;
}

} // namespace gr::zrm
