#include "ofdm/receive/acquire/synchroniser.h"
#include "dsp/require.h"
#include "dsp/tone.h"
#include "dsp/vectorised.h"
#include "ofdm/carrier_map.h"

#include <volk/volk.h>

#include <numeric>

namespace gr::zrm {

namespace {

/// The strongest path must have this many times the power that noise gives a lag. Noise passes
/// that at one lag and CFO in e^12, so in about one search in 300.
constexpr float least_prominence = 12;
/// In a short symbol no path can be that prominent. One with this share of the power always counts.
constexpr float ample_share = 0.25f;
/// Samples with this many times the preamble's power belong to something else. Noise reaches that
/// once in e^20 samples.
constexpr float outlier_power = 20;
/// The search goes this many bins past `max_offset`, since the detector's CFO is rough.
constexpr double search_margin = 0.25;
/// Each bin of the search costs two transforms for every detection.
constexpr double widest_search = 256;
/// With no multipath to decide, a pull this weak, against the strongest path's power, brings the
/// FFT window to the middle of the cyclic prefix.
constexpr double pull_to_middle = 1e-4;
/// The first symbol counts as missing under this share of the others' amplitude: half way.
constexpr float least_first_symbol = 0.5f;

} // namespace

synchroniser::synchroniser(const waveform& shape, const preamble& known, double max_offset)
    : d_preamble(known),
      d_fft_len(shape.fft_len()),
      d_cp_len(shape.cp_len()),
      d_guard(d_cp_len - shape.rolloff()),
      d_symbol_len(shape.symbol_len()),
      d_margin(d_symbol_len / 2),
      d_size(power_of_two_from(d_symbol_len + 2 * d_margin)),
      d_max_frequency(two_pi / d_fft_len *
                      (search_margin + require_range("max_offset",
                                                     max_offset,
                                                     0.0,
                                                     std::min(d_fft_len / 2.0, widest_search),
                                                     " (bins)"))),
      d_forward(d_size),
      d_reverse(d_size),
      d_cleaned(known.symbols() * d_symbol_len + 2 * d_margin),
      d_average(d_symbol_len + 2 * d_margin),
      d_trial(2 * d_margin + 1),
      d_profile(d_trial.size())
{
    const coset_code code = header_code(shape.subcarriers());
    inverse_fft symbol(d_fft_len);
    carrier_map(code, shape.layout(), false,
                1 / std::sqrt(1.0f * code.length() * d_symbol_len) / d_size)
        .place(known.word(code).data(), symbol.get_inbuf());
    symbol.execute();

    for (int i = 0; i < d_symbol_len; ++i)
        d_forward.get_inbuf()[i] = symbol.get_outbuf()[(i + d_fft_len - d_guard) % d_fft_len];
    d_forward.execute();
    d_known.assign(d_forward.get_outbuf(), d_forward.get_outbuf() + d_size);
}

ZRM_VECTORISED float synchroniser::clean(const gr_complex* start)
{
    const int symbols = d_preamble.symbols();
    gr_complex* cleaned = &d_cleaned[d_margin];
    for (int symbol = 0; symbol < symbols; ++symbol) {
        const int first = symbol * d_symbol_len;
        const gr_complex mean = mean_of(start + first, d_symbol_len);
        const int end = first + d_symbol_len + (symbol == symbols - 1 ? d_margin : 0);
        for (int i = symbol == 0 ? -d_margin : first; i < end; ++i)
            cleaned[i] = start[i] - mean;
    }
    // The first and the last symbol may hold some of what lies beside the preamble.
    const int inner = (symbols - 2) * d_symbol_len;
    const auto power = static_cast<float>(energy_of(cleaned + d_symbol_len, inner) / inner);
    if (power < silent_power)
        return 0;
    const float gain = 1 / std::sqrt(power);
    for (gr_complex& sample : d_cleaned)
        sample = power_of(sample) < outlier_power * power ? gain * sample : 0;
    return gain;
}

ZRM_VECTORISED void synchroniser::average_symbols(double phase_step)
{
    std::fill(d_average.begin(), d_average.end(), 0);
    for (int symbol = 0; symbol < d_preamble.symbols(); ++symbol) {
        const gr_complex back =
            std::conj(d_preamble.rotation(symbol) * phasor(phase_step * symbol));
        const gr_complex* cleaned = &d_cleaned[symbol * d_symbol_len];
        for (size_t i = 0; i < d_average.size(); ++i)
            d_average[i] += back * cleaned[i];
    }
}

double synchroniser::best_phase_step(const detection& found)
{
    // Half of this spacing off, the average loses 0.2 dB. The search covers three standard
    // deviations of the detector's estimate, so a strong preamble needs none.
    const int symbols = d_preamble.symbols();
    const double spacing = M_PI / (2 * symbols);
    const double deviation = 1 / (found.strength * std::sqrt(2.0 * (symbols - 1) * d_symbol_len));
    const int reach = static_cast<int>(3 * deviation / spacing - 0.5);
    double best = found.phase_step, most = 0;
    for (int trial = -reach; reach > 0 && trial <= reach; ++trial) {
        average_symbols(found.phase_step + trial * spacing);
        if (const double energy = energy_of(&d_average[d_margin], d_symbol_len); energy > most)
            std::tie(most, best) = std::pair(energy, found.phase_step + trial * spacing);
    }
    return best;
}

float synchroniser::correlate(double frequency)
{
    gr_complex* in = d_forward.get_inbuf();
    fill_with_tone(in, d_average.size(), 1, -frequency);
    volk_32fc_x2_multiply_32fc(in, in, d_average.data(), d_average.size());
    d_forward.execute();
    volk_32fc_x2_multiply_conjugate_32fc(d_reverse.get_inbuf(), d_forward.get_outbuf(),
                                         d_known.data(), d_size);
    d_reverse.execute();
    volk_32fc_magnitude_squared_32f(d_trial.data(), d_reverse.get_outbuf(), d_trial.size());
    // A wrong CFO spreads the same energy over many lags.
    return std::inner_product(d_trial.begin(), d_trial.end(), d_trial.begin(), 0.0f);
}

/// A path at lag l is free of its neighbour symbols in windows from l to l + guard. This finds
/// the window that as much power misses by coming late as by coming early.
int synchroniser::window_among_paths(int strongest) const
{
    // Paths lie within a cyclic prefix of each other. The prefix repeats the symbol's end, so the
    // matched filter has false peaks further out.
    const int reach = std::min(d_cp_len, d_fft_len / 3) + 2;
    const int first = std::max(strongest - reach, 0),
              last = std::min(strongest + reach, 2 * d_margin);
    const auto path = [&](int lag) { return lag >= first && lag <= last ? d_profile[lag] : 0.0; };
    const double pull = pull_to_middle * d_profile[strongest];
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

ZRM_VECTORISED void synchroniser::refine(const gr_complex* window, burst_lock& lock)
{
    const int symbols = d_preamble.symbols();
    std::fill_n(d_average.begin(), d_fft_len, 0);
    for (int symbol = 0; symbol < symbols; ++symbol, window += d_symbol_len) {
        const gr_complex mean = mean_of(window, d_fft_len);
        const gr_complex back =
            lock.gain *
            std::conj(d_preamble.rotation(symbol) * phasor(lock.frequency * d_symbol_len * symbol));
        for (int i = 0; i < d_fft_len; ++i)
            d_average[i] += d_cleaned[symbol * d_fft_len + i] = back * (window[i] - mean);
    }

    // Each symbol is compared with the sum of the others, which does not share its noise.
    std::vector<gr_complex> products(symbols);
    for (int symbol = 0; symbol < symbols; ++symbol) {
        const gr_complex* own = &d_cleaned[symbol * d_fft_len];
        gr_complex product = 0;
        for (int i = 0; i < d_fft_len; ++i)
            product += own[i] * std::conj(d_average[i] - own[i]);
        products[symbol] = product;
    }
    lock.first_symbol =
        products[0].real() < least_first_symbol * mean_of(&products[1], symbols - 1).real();

    const int count = symbols - lock.first_symbol;
    double moment = 0, second_moment = 0;
    for (int i = 0; i < count; ++i) {
        const double from_middle = i - (count - 1) / 2.0;
        moment += from_middle * std::arg(products[lock.first_symbol + i]);
        second_moment += from_middle * from_middle;
    }
    // Against the others alone, a symbol's phase stands out by count / (count - 1).
    lock.frequency += moment / second_moment * (count - 1) / count / d_symbol_len;
}

std::optional<burst_lock> synchroniser::lock(const sample_history& samples, const detection& found)
{
    const float gain = clean(samples.at(found.start));
    if (gain == 0)
        return std::nullopt;
    const double coarse = best_phase_step(found);
    average_symbols(coarse);

    const double limit = std::max(d_max_frequency * d_symbol_len, M_PI);
    double phase_step = 0;
    float best = 0;
    for (double trial = coarse - two_pi * std::floor((limit + coarse) / two_pi); trial <= limit;
         trial += two_pi)
        if (const float peakedness = correlate(trial / d_symbol_len); peakedness > best) {
            best = peakedness;
            phase_step = trial;
            d_profile.swap(d_trial);
        }

    const int strongest = std::max_element(d_profile.begin(), d_profile.end()) - d_profile.begin();
    const double share = std::min(least_prominence / d_symbol_len, ample_share);
    if (best == 0 || d_profile[strongest] < share * energy_of(&d_average[strongest], d_symbol_len))
        return std::nullopt;

    const int64_t origin = found.start - d_margin;
    burst_lock lock{origin + strongest, origin + window_among_paths(strongest),
                    phase_step / d_symbol_len, gain};
    refine(samples.at(lock.window), lock);
    return std::isfinite(lock.frequency) ? std::optional(lock) : std::nullopt;
}

} // namespace gr::zrm
