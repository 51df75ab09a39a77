#include "ofdm/receive/decode/measurements.h"
#include "dsp/vectorised.h"
#include "ofdm/receive/channel/first_path.h"
#include "ofdm/receive/channel/subcarrier_vectors.h"

namespace gr::zrm {

namespace {

/// The EVM of so many symbols is good to 0.1 dB.
constexpr size_t symbols_measured = 64;
/// The error is the difference of two sums of floats, so under -70 dB it is only rounding.
constexpr double least_evm = 1e-7;

} // namespace

void burst_meter::write_snr(const channel_summary& heard,
                            double noise_share,
                            reception& result) const
{
    result.evm_db = 10 * std::log10(heard.noise / heard.power);
    result.snr_db =
        10 * std::log10(noise_share * d_shape.subcarriers() / d_shape.fft_len()) - result.evm_db;
}

void burst_meter::write_cfo(const burst_lock& lock, double phase_step, reception& result) const
{
    result.frequency_offset =
        (lock.frequency + phase_step / d_shape.symbol_len()) * d_shape.fft_len() / two_pi;
}

ZRM_VECTORISED void burst_meter::write_constellation(frame_symbols& symbols,
                                                     resource_grid& grid,
                                                     reception& result) const
{
    const equalised_symbols& equalised = symbols.equalised();
    const size_t length = symbols.length(), size = symbols.size(),
                 count = std::min(size, symbols_measured);
    double error = 0, signal = std::numeric_limits<float>::min();
    for (size_t i = 0; i < count; ++i) {
        const size_t index = i * size / count;
        const gr_complex match = inner_product_of(&equalised.subcarriers[index * length],
                                                  symbols.believed(index), length);
        error += equalised.residual(index, match.real());
        signal += equalised.channel_energy[index];
    }
    result.evm_db = 10 * std::log10(std::max(error / signal, least_evm));

    result.constellation.resize(std::min(size, (constellation_points + length - 1) / length) *
                                length);
    for (size_t index = 0; index * length < result.constellation.size(); ++index) {
        const gr_complex *received = grid.received(symbols.place(index)),
                         *gains = grid.gains(symbols.place(index));
        for (size_t i = 0; i < length; ++i)
            result.constellation[index * length + i] =
                received[i] * std::conj(gains[i]) /
                std::max(power_of(gains[i]), std::numeric_limits<float>::min());
    }
}

ZRM_VECTORISED void burst_meter::write_channel(const captured_burst& burst,
                                               resource_grid& grid,
                                               double noise,
                                               reception& result)
{
    const size_t length = grid.subcarriers();
    const int first = burst.lock.first_symbol, known = burst.format->preamble.symbols() - first;
    const size_t size = burst.symbols() - first, count = std::min(size, symbols_measured);
    std::vector<gr_complex> mean(length), preamble(length), rotations(length);
    for (size_t i = 0; i < count; ++i) {
        // What is left of the CFO, and phase noise, must not shrink the mean.
        const gr_complex* gains = grid.gains(first + i * size / count);
        const gr_complex match = inner_product_of(mean.data(), gains, length);
        const float magnitude = std::sqrt(power_of(match));
        subtract_multiple(mean.data(),
                          (magnitude > 0 ? match / magnitude : 1) / -static_cast<float>(count),
                          gains, length);
    }
    // A clock's drift and fading both blur the paths over a burst, so its start alone gives those.
    for (int at = 0; at < known; ++at)
        for (size_t i = 0; i < length; ++i)
            preamble[i] += grid.received(first + at)[i] * std::conj(burst.word(at)[i]);

    // A symbol's period begins where its cyclic prefix ends.
    const int prefix = d_shape.cp_len() - d_shape.rolloff();
    d_ramp.write(0, burst.lock.window - burst.lock.start - prefix, rotations.data());
    for (size_t i = 0; i < length; ++i) {
        mean[i] *= rotations[i] / burst.lock.gain;
        preamble[i] *= rotations[i];
    }
    result.channel = std::move(mean);
    result.arrival = burst.origin + burst.lock.start +
                     first_path(d_transform, std::move(preamble), known * noise);
}

} // namespace gr::zrm
