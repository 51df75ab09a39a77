#pragma once

#include "ofdm/receive/channel_smoother.h"
#include "ofdm/receive/dc_tracker.h"
#include "ofdm/receive/demodulator.h"
#include "ofdm/receive/ramp_tracker.h"

namespace gr::zrm {

/// Follows one burst's channel, phase and timing from the preamble and then from decisions.
///
/// The decoder is fastest on many words at once, so a batch of symbols is weighted on a forecast.
/// learn() then takes them in one by one, and stops where the forecast has drifted too far.
class equaliser
{
public:
    static constexpr int max_batch = 16;

    explicit equaliser(const waveform& shape);

    void train(const sample_history& samples, const burst_lock& lock);

    /// The sample after the last that the next `count` symbols need.
    int64_t end_of(int count) const { return d_window + (count - 1) * d_symbol_len + d_fft_len; }
    /// Writes y·conj(H) for the next `count` symbols.
    void weigh(const sample_history& samples, int count, gr_complex* weighted);
    /// Takes the carriers that were decided, of q-ary PSK. Returns how many symbols stand: at
    /// least one. The others must be weighed again.
    int learn(const gr_complex* decided, int count, int q);

    // Powers on each carrier. The noise is what changes from one symbol to the next; the misfit
    // also has the error of the channel's estimate.
    float power() const { return d_power; }
    float noise() const { return d_noise; }
    float misfit() const { return d_misfit; }

    const std::vector<gr_complex>& channel() const { return d_channel; }
    /// Radians per sample.
    double frequency() const { return d_phase.slope() / d_symbol_len; }

private:
    void remove_dc_from_preamble(const std::array<gr_complex, preamble_symbols>& turns);
    void start_trackers(double turn);
    void update_channel();
    float learn_symbol(int symbol, const gr_complex* decided, double phase_lead, double delay_lead);
    void move_window(int symbols);
    /// The variances of one symbol's measurements.
    double phase_noise() const { return d_noise / (2.0 * d_length * d_power); }
    double delay_noise() const { return d_noise / (2.0 * d_inertia); }

    const int d_length, d_fft_len, d_symbol_len;
    const std::vector<int> d_bins;
    std::vector<gr_complex> d_preamble;
    demodulator d_demodulator;
    channel_smoother d_smoother;

    int64_t d_window = 0;
    ramp_tracker d_phase, d_delay;
    dc_tracker d_dc;
    /// Radians per sample of delay: at the band's centre of power, and each carrier's from there.
    double d_centre = 0;
    std::vector<float> d_levers;

    std::vector<gr_complex> d_average, d_channel, d_previous;
    float d_averaged = 0; ///< over how many symbols, in effect
    int d_unused = 0;     ///< symbols in the average but not yet in the channel
    int d_learned = 0;
    float d_misfit = 0, d_noise = 0, d_power = 0, d_inertia = 0, d_mean_variance = 0;

    // The batch.
    std::vector<gr_complex> d_received, d_turns; ///< [symbol][carrier]
    std::array<gr_complex, max_batch> d_means;
    std::vector<gr_complex> d_scratch;
};

} // namespace gr::zrm
