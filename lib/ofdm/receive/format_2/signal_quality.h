#pragma once

#include "dsp/samples.h"
#include "ofdm/receive/format_2/channel_estimator.h"
#include "ofdm/receive/reception.h"
#include "ofdm/receive/synchroniser.h"

namespace gr::zrm::format_2 {

/// What a channel estimate says about a burst, in the units of a reception.
struct signal_quality {
    double snr_db, evm_db, frequency_offset;

    void write_to(reception& burst) const
    {
        burst.snr_db = snr_db;
        burst.evm_db = evm_db;
        burst.frequency_offset = frequency_offset;
    }
};

/// `noise_share` is what the demodulator left of the noise.
inline signal_quality quality_of(const waveform& shape,
                                 const burst_lock& lock,
                                 const channel_estimator& channel,
                                 double noise_share)
{
    const double share_of_band = 1.0 * shape.code().length() / shape.fft_len();
    const double snr = channel.power() / channel.noise();
    const double frequency = lock.frequency + channel.phase_step() / shape.symbol_len();
    return {10 * std::log10(snr * noise_share * share_of_band), -10 * std::log10(snr),
            frequency * shape.fft_len() / two_pi};
}

} // namespace gr::zrm::format_2
