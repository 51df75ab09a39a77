#pragma once

#include "framing/preamble.h"
#include "ofdm/receive/format_1/channel_smoother.h"

namespace gr::zrm::format_1 {

/// Estimates each subcarrier's gain and the noise: by least squares from the preamble, then by a
/// decision-directed recursive average. A Wiener filter across the subcarriers cleans the result.
class ZRM_API channel_estimator
{
public:
    channel_estimator(const waveform& shape, const preamble& known);

    /// Takes the preamble's symbols, and the rotation with which the word arrived in each.
    void train(const gr_complex* received, const std::vector<gr_complex>& rotations);
    /// Takes one symbol with its decided word divided out. `measured` is its common phase error
    /// (CPE) as it stands, and `tracked` the phase tracker's opinion of that. Returns its residual.
    float update(const gr_complex* gains, gr_complex measured, gr_complex tracked);
    /// Makes the past count for less, after the channel has faded away from its average.
    void forget();
    /// Brings response() up to date, if enough symbols are new. Says whether it did.
    bool refresh();
    /// Whether the average has its full length, which it loses at any forget().
    bool is_settled() const;

    const std::vector<gr_complex>& response() const { return d_response; }
    /// The same before the Wiener filter.
    const std::vector<gr_complex>& average() const { return d_average; }

    // Powers on each subcarrier. The noise is what changes from one symbol to the next. The
    // residual also holds the error of the estimate.
    float power() const { return d_power; }
    float noise() const { return d_noise; }
    float residual() const { return d_residual; }
    /// What the decoder has to work with.
    float snr() const { return d_power / d_residual; }

private:
    void filter();

    const std::vector<gr_complex> d_preamble;
    channel_smoother d_smoother;
    std::vector<gr_complex> d_average, d_response, d_previous;
    float d_averaged = 0; ///< over how many symbols, in effect
    int d_unused = 0;     ///< symbols in the average but not yet in the response
    int d_symbols = 0;
    float d_residual = 0, d_noise = 0, d_power = 0;
};

} // namespace gr::zrm::format_1
