#include "ofdm/receive/synchroniser.h"
#include "dsp/require.h"
#include "ofdm/carrier_map.h"

#include <volk/volk.h>

#include <numeric>

namespace gr::zrm {

namespace {

/// The strongest path must have this many times the power that noise gives a lag.
constexpr float least_prominence = 12;
/// Samples with this many times the preamble's power belong to something else.
constexpr float outlier_power = 20;

gr_complex mean_of(const gr_complex* samples, int count)
{
    return std::accumulate(samples, samples + count, gr_complex{}) / static_cast<float>(count);
}

} // namespace

synchroniser::synchroniser(const waveform& shape, double max_offset)
    : d_fft_len(shape.fft_len()),
      d_cp_len(shape.cp_len()),
      d_guard(d_cp_len - shape.rolloff()),
      d_symbol_len(shape.symbol_len()),
      d_margin(d_symbol_len / 2),
      d_size(power_of_two_from(d_symbol_len + 2 * d_margin)),
      d_max_frequency(
          two_pi / d_fft_len *
          (0.25 + require_range(
                      "max_offset", max_offset, 0.0, std::min(d_fft_len / 2.0, 256.0), " (bins)"))),
      d_forward(d_size),
      d_reverse(d_size),
      d_cleaned(preamble_symbols * d_symbol_len + 2 * d_margin),
      d_folded(d_symbol_len + 2 * d_margin),
      d_trial(2 * d_margin + 1),
      d_paths(d_trial.size())
{
    const coset_code code = header_code(shape.code());
    fft::fft_complex_rev symbol(d_fft_len);
    std::fill_n(symbol.get_inbuf(), d_fft_len, 0);
    carrier_map(code, shape.layout(), false,
                1 / std::sqrt(1.0f * code.length() * d_symbol_len) / d_size)
        .place(preamble_word(code).data(), symbol.get_inbuf());
    symbol.execute();

    std::fill_n(d_forward.get_inbuf(), d_size, 0);
    for (int i = 0; i < d_symbol_len; ++i)
        d_forward.get_inbuf()[i] = symbol.get_outbuf()[(i + d_fft_len - d_guard) % d_fft_len];
    d_forward.execute();
    d_known.assign(d_forward.get_outbuf(), d_forward.get_outbuf() + d_size);
}

float synchroniser::fold(const gr_complex* start, float turn)
{
    gr_complex* cleaned = &d_cleaned[d_margin];
    for (int symbol = 0; symbol < preamble_symbols; ++symbol) {
        const int first = symbol * d_symbol_len;
        const gr_complex mean = mean_of(start + first, d_symbol_len);
        const int end = first + d_symbol_len + (symbol == preamble_symbols - 1 ? d_margin : 0);
        for (int i = symbol == 0 ? -d_margin : first; i < end; ++i)
            cleaned[i] = start[i] - mean;
    }
    const auto power = static_cast<float>(energy_of(cleaned + d_symbol_len, 3 * d_symbol_len) /
                                          (3 * d_symbol_len));
    if (power < 1e-36f)
        return 0;
    const float gain = 1 / std::sqrt(power);
    for (gr_complex& sample : d_cleaned)
        sample = power_of(sample) < outlier_power * power ? gain * sample : 0;

    std::fill(d_folded.begin(), d_folded.end(), 0);
    for (int symbol = 0; symbol < preamble_symbols; ++symbol) {
        const gr_complex back = std::conj(preamble_turn(symbol) * phasor(turn * symbol));
        for (size_t i = 0; i < d_folded.size(); ++i)
            d_folded[i] += back * d_cleaned[symbol * d_symbol_len + i];
    }
    return gain;
}

float synchroniser::correlate(double frequency)
{
    gr_complex phase = 1;
    volk_32fc_s32fc_x2_rotator_32fc(d_forward.get_inbuf(), d_folded.data(), phasor(-frequency),
                                    &phase, d_folded.size());
    d_forward.execute();
    volk_32fc_x2_multiply_conjugate_32fc(d_reverse.get_inbuf(), d_forward.get_outbuf(),
                                         d_known.data(), d_size);
    d_reverse.execute();
    volk_32fc_magnitude_squared_32f(d_trial.data(), d_reverse.get_outbuf(), d_trial.size());
    // A wrong offset spreads the same energy over many lags.
    return std::inner_product(d_trial.begin(), d_trial.end(), d_trial.begin(), 0.0f);
}

/// A path at lag l is free of its neighbour symbols in windows from l to l + guard. This finds
/// the window that as much power misses by coming late as by coming early.
int synchroniser::window_among_paths(int strongest) const
{
    const int reach = std::min(d_cp_len, d_fft_len / 3) + 2;
    const int first = std::max(strongest - reach, 0),
              last = std::min(strongest + reach, 2 * d_margin);
    const auto path = [&](int lag) { return lag >= first && lag <= last ? d_paths[lag] : 0.0; };
    // The tails of the paths decide, where there are any; a gentle pull to the middle if not.
    const double pull = 1e-4 * d_paths[strongest];
    double late = 0, early = 0, least = INFINITY;
    for (int lag = strongest; lag <= last; ++lag)
        late += path(lag);
    for (int lag = first; lag < strongest - d_guard - 1; ++lag)
        early += path(lag);
    int best = strongest;
    for (int window = strongest; window <= strongest + d_guard; ++window) {
        late -= path(window);
        early += path(window - d_guard - 1);
        const double imbalance =
            std::abs(late - early + pull * (strongest + d_guard / 2.0 - window));
        if (imbalance < least)
            std::tie(least, best) = std::pair(imbalance, window);
    }
    return best;
}

/// The slope of the symbols' phases, each against the sum of the others.
double synchroniser::remaining_turn(const gr_complex* window, float gain, double turn)
{
    std::fill_n(d_folded.begin(), d_fft_len, 0);
    for (int symbol = 0; symbol < preamble_symbols; ++symbol, window += d_symbol_len) {
        const gr_complex mean = mean_of(window, d_fft_len);
        const gr_complex back = gain * std::conj(preamble_turn(symbol) * phasor(turn * symbol));
        for (int i = 0; i < d_fft_len; ++i)
            d_folded[i] += d_cleaned[symbol * d_fft_len + i] = back * (window[i] - mean);
    }
    double moment = 0, inertia = 0;
    for (int symbol = 0; symbol < preamble_symbols; ++symbol) {
        const gr_complex* own = &d_cleaned[symbol * d_fft_len];
        gr_complex product = 0;
        for (int i = 0; i < d_fft_len; ++i)
            product += own[i] * std::conj(d_folded[i] - own[i]);
        const double lever = symbol - (preamble_symbols - 1) / 2.0;
        moment += lever * std::arg(product);
        inertia += lever * lever;
    }
    return moment / inertia * (preamble_symbols - 1) / preamble_symbols;
}

std::optional<burst_lock> synchroniser::lock(const sample_history& samples, const sighting& seen)
{
    const float gain = fold(samples.at(seen.start), seen.turn);
    if (gain == 0)
        return std::nullopt;

    const double limit = std::max(d_max_frequency * d_symbol_len, M_PI);
    double turn = 0;
    float best = 0;
    for (double trial = seen.turn - two_pi * std::floor((limit + seen.turn) / two_pi);
         trial <= limit; trial += two_pi)
        if (const float peakedness = correlate(trial / d_symbol_len); peakedness > best) {
            best = peakedness;
            turn = trial;
            d_paths.swap(d_trial);
        }

    const int strongest = std::max_element(d_paths.begin(), d_paths.end()) - d_paths.begin();
    const double share = std::min(least_prominence / d_symbol_len, 0.25f);
    if (best == 0 || d_paths[strongest] < share * energy_of(&d_folded[strongest], d_symbol_len))
        return std::nullopt;

    const int64_t origin = seen.start - d_margin, window = origin + window_among_paths(strongest);
    turn += remaining_turn(samples.at(window), gain, turn);
    if (!std::isfinite(turn))
        return std::nullopt;
    return burst_lock{origin + strongest, window, turn / d_symbol_len, gain};
}

} // namespace gr::zrm
