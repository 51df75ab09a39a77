#pragma once

#include "ofdm/receive/demodulator.h"
#include "ofdm/receive/format_1/dc_canceller.h"
#include "ofdm/receive/format_1/phase_tracker.h"
#include "ofdm/receive/format_1/symbol_limiter.h"

#include <volk/volk_alloc.hh>

namespace gr::zrm::format_1 {

/// The decoder is fastest on this many words at once.
constexpr int max_batch = 16;

/// Joins the demodulator, the estimators and the equaliser in a decision-directed loop.
///
/// A batch of symbols is equalised on a forecast. update() then takes their decisions in one by
/// one, and stops where the forecast has drifted too far.
class ZRM_API tracking_loop
{
public:
    tracking_loop(const waveform& shape, const preamble& known);

    void train(const sample_history& samples, const burst_lock& lock);

    /// The sample after the last that the next `count` symbols need.
    int64_t end_of(int count) const { return d_window + (count - 1) * d_symbol_len + d_fft_len; }
    /// Writes y·conj(H) for the next `count` symbols.
    void equalise(const sample_history& samples, int count, gr_complex* matched);
    /// Takes the subcarriers that were decided, of q-ary PSK. Returns how many symbols stand: at
    /// least one. The others must be equalised again. With `has_snr_to_spare`, most symbols that
    /// are just as forecast leave the estimators alone.
    int update(const gr_complex* decided, int count, int q, bool has_snr_to_spare);

    const channel_estimator& channel() const { return d_channel; }
    const phase_tracker& phase() const { return d_phase; }

private:
    void subtract_dc(gr_complex offset, gr_complex* subcarriers) const;
    bool is_as_forecast(int symbol, const gr_complex* decided) const;
    /// Returns the symbol's residual.
    float update_from(int symbol, const gr_complex* decided);

    const preamble d_preamble;
    const int d_length, d_fft_len, d_symbol_len;
    demodulator d_demodulator;
    dc_canceller d_dc;
    symbol_limiter d_limiter;
    channel_estimator d_channel;
    phase_tracker d_phase;
    int64_t d_window = 0;
    int d_skipped = 0;            ///< symbols since the estimators last took one
    float d_variance_of_mean = 0; ///< that the signal gives a window's mean

    // The batch.
    volk::vector<gr_complex> d_received, d_rotations; ///< [symbol][subcarrier]
    std::array<gr_complex, max_batch> d_means;
    volk::vector<gr_complex> d_scratch;
};

} // namespace gr::zrm::format_1
