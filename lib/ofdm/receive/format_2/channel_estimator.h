#pragma once

#include "fec/iterative_decoder.h"
#include "ofdm/receive/format_2/delay_basis.h"
#include "ofdm/receive/format_2/fading_smoother.h"

namespace gr::zrm::format_2 {

/// Symbols with their words divided out, in order.
struct ZRM_API channel_observations {
    std::vector<int> symbols;
    std::vector<float> confidences; ///< that the word is the one sent: 1 for a pilot
    std::vector<gr_complex> gains;  ///< [observation][subcarrier]

    void clear();
    void add(int symbol,
             float confidence,
             const gr_complex* received,
             const gr_complex* sent,
             int length);
};

/// Estimates a whole burst's channel in frequency and in time, from pilots and decided words.
///
/// It is a low-rank estimator in the manner of Edfors and others ("OFDM channel estimation by
/// singular value decomposition", 1998): a basis of paths covers frequency, and a Kalman smoother
/// follows each path in time. What is left of the CFO, and phase noise, look like fading to it.
/// A subcarrier with more noise than the others, as under a tone, is scaled down to match them.
class ZRM_API channel_estimator
{
public:
    explicit channel_estimator(const waveform& shape);

    void estimate(const channel_observations& seen, int symbols);

    /// Writes a symbol's response, on the scale of the whitened subcarriers.
    void response(int symbol, gr_complex* gains) const;
    /// Writes a symbol as one of `words`.
    void equalise(int symbol, const gr_complex* received, equalised_words& words, size_t word);

    /// Powers on each subcarrier, over the burst.
    float power() const { return d_power; }
    float noise() const { return d_noise; }
    /// The estimate's mean square error.
    float error() const;
    /// A subcarrier's SNR in one symbol. The estimate's error counts as noise.
    float snr_at(int symbol) const;
    /// The mean rotation of the channel, in radians per symbol.
    double phase_step() const { return d_phase_step; }

private:
    std::vector<gr_complex> snapshots_of(const channel_observations& seen) const;
    /// Fits the basis and the coefficients. Returns what is left on each subcarrier.
    std::vector<float> fit_paths(const channel_observations& seen);
    /// False if no subcarrier needs it.
    bool scale_down_noisy_subcarriers(const std::vector<float>& residuals);
    std::vector<gain_measurement> measurements_of(int path, const channel_observations& seen) const;
    double rough_phase_step(const channel_observations& seen) const;
    void find_phase_step(const channel_observations& seen);
    void smooth_paths(const channel_observations& seen, int symbols);

    const int d_length;
    delay_basis d_basis;
    std::vector<float> d_scales; ///< the factors on the subcarriers that make the noise white
    int d_certain = 0;           ///< observations that the noise was measured on
    float d_power = 0, d_noise = 0;
    double d_phase_step = 0;
    std::vector<gr_complex> d_measured; ///< [observation][path]
    std::vector<gr_complex> d_smoothed; ///< [symbol][path]
    std::vector<float> d_errors;        ///< for each symbol, as a power on each subcarrier
    std::vector<gr_complex> d_scaled, d_response;
};

} // namespace gr::zrm::format_2
