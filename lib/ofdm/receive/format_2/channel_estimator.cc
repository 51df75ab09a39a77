#include "ofdm/receive/format_2/channel_estimator.h"
#include "dsp/tone.h"
#include "dsp/vectorised.h"
#include "ofdm/receive/equaliser.h"
#include "ofdm/receive/format_2/subcarrier_vectors.h"

#include <volk/volk.h>

#include <numeric>

namespace gr::zrm::format_2 {

namespace {

using namespace simd;

/// Observations this close are averaged into one snapshot. Any channel that pilots can follow
/// holds still for so long.
constexpr int snapshot_symbols = 8;
/// More snapshots would find only paths too faint to matter.
constexpr size_t most_snapshots = 24;
/// A word this likely is as good as a pilot for measuring the noise.
constexpr float certain = 0.999f;
/// Against a preamble of power 1, float rounding is the noise below this.
constexpr float least_noise = 1e-9f;
/// A strong tone spoils the first fit and hides weaker ones, so those need a second look.
constexpr int most_rescalings = 2;
/// Rounds of smoothing and derotating. The second leaves nothing that a third could find.
constexpr int phase_step_rounds = 2;
/// The CFO is measured on the first path, and on others with this share of the power.
constexpr double least_share_for_cfo = 0.1;

} // namespace

void channel_observations::clear()
{
    symbols.clear();
    confidences.clear();
    gains.clear();
}

void channel_observations::add(
    int symbol, float confidence, const gr_complex* received, const gr_complex* sent, int length)
{
    symbols.push_back(symbol);
    confidences.push_back(confidence);
    gains.resize(gains.size() + length);
    volk_32fc_x2_multiply_conjugate_32fc(&gains[gains.size() - length], received, sent, length);
}

channel_estimator::channel_estimator(const waveform& shape)
    : d_length(shape.code().length()), d_basis(shape), d_scaled(d_length), d_response(d_length)
{
}

std::vector<gr_complex> channel_estimator::snapshots_of(const channel_observations& seen) const
{
    std::vector<size_t> starts;
    for (size_t i = 0; i < seen.symbols.size(); ++i)
        if (i == 0 || seen.symbols[i] >= seen.symbols[starts.back()] + snapshot_symbols)
            starts.push_back(i);
    const size_t groups = starts.size(), count = std::min(groups, most_snapshots);
    starts.push_back(seen.symbols.size());

    std::vector<gr_complex> snapshots(count * d_length);
    for (size_t snapshot = 0; snapshot < count; ++snapshot) {
        const size_t group = snapshot * groups / count;
        gr_complex* sum = &snapshots[snapshot * d_length];
        float noise = 0;
        for (size_t i = starts[group]; i < starts[group + 1]; ++i) {
            const float confidence = seen.confidences[i];
            const gr_complex* gains = &seen.gains[i * d_length];
            for (int subcarrier = 0; subcarrier < d_length; ++subcarrier)
                sum[subcarrier] += confidence * gains[subcarrier];
            noise += confidence * confidence;
        }
        for (int subcarrier = 0; subcarrier < d_length; ++subcarrier)
            sum[subcarrier] *= d_scales[subcarrier] / std::sqrt(noise);
    }
    return snapshots;
}

ZRM_VECTORISED std::vector<float> channel_estimator::fit_paths(const channel_observations& seen)
{
    d_basis.fit(snapshots_of(seen), d_scales);
    const int paths = d_basis.size(), length = d_length;
    d_measured.resize(seen.symbols.size() * paths);
    std::vector<float> residuals(length);
    double signal = 0;
    d_certain = 0;
    gr_complex* rest = d_scaled.data();
    for (size_t i = 0; i < seen.symbols.size(); ++i) {
        gr_complex* coefficients = &d_measured[i * paths];
        scale_subcarriers(&seen.gains[i * length], d_scales, rest);
        for (int path = 0; path < paths; ++path)
            coefficients[path] = inner_product_of(rest, d_basis[path], length);
        if (seen.confidences[i] < certain)
            continue;
        for (int path = 0; path < paths; ++path)
            subtract_multiple(rest, coefficients[path], d_basis[path], length);
        for (int subcarrier = 0; subcarrier < length; ++subcarrier)
            residuals[subcarrier] += power_of(rest[subcarrier]);
        signal += symbol_energy(coefficients, paths);
        ++d_certain;
    }
    const float left = std::accumulate(residuals.begin(), residuals.end(), 0.0f);
    d_noise = std::max(left / (d_certain * (length - paths)), least_noise);
    const float scaled =
        std::inner_product(d_scales.begin(), d_scales.end(), d_scales.begin(), 0.0f);
    d_power = std::max<float>((signal / d_certain - paths * d_noise) / scaled, least_noise);
    return residuals;
}

bool channel_estimator::scale_down_noisy_subcarriers(const std::vector<float>& residuals)
{
    std::vector<float> sorted = residuals;
    std::nth_element(sorted.begin(), sorted.begin() + d_length / 2, sorted.end());
    const float median = std::max(sorted[d_length / 2], d_certain * least_noise);
    // A mean of so many noise powers passes this about once in e^8, by Laurent and Massart's bound.
    const float by_chance = 1 + 4 / std::sqrt(1.0f * d_certain) + 8.0f / d_certain;
    bool has_scaled = false;
    for (int subcarrier = 0; subcarrier < d_length; ++subcarrier)
        if (residuals[subcarrier] > by_chance * median) {
            d_scales[subcarrier] *= std::sqrt(median / residuals[subcarrier]);
            has_scaled = true;
        }
    return has_scaled;
}

std::vector<gain_measurement>
channel_estimator::measurements_of(int path, const channel_observations& seen) const
{
    std::vector<gr_complex> derotations(seen.symbols.back() + 1);
    fill_with_tone(derotations.data(), derotations.size(), 1, -d_phase_step);
    std::vector<gain_measurement> measurements(seen.symbols.size());
    for (size_t i = 0; i < measurements.size(); ++i) {
        // If the word is wrong, its signal counts as noise.
        const float confidence = seen.confidences[i];
        measurements[i] = {seen.symbols[i],
                           d_measured[i * d_basis.size() + path] * derotations[seen.symbols[i]],
                           (d_noise + (1 - confidence) * d_power) / (confidence * confidence)};
    }
    return measurements;
}

/// A least-squares fit to the rotations between neighbouring observations. A preamble that came in
/// a fade can leave a CFO too large for the smoother to start from.
double channel_estimator::rough_phase_step(const channel_observations& seen) const
{
    const int paths = d_basis.size();
    std::array<gr_complex, outer_coding::max_pilot_interval + 1> by_gap{};
    for (size_t i = 1; i < seen.symbols.size(); ++i)
        for (int path = 0; path < paths; ++path)
            by_gap[std::min<size_t>(seen.symbols[i] - seen.symbols[i - 1], by_gap.size() - 1)] +=
                d_measured[i * paths + path] * std::conj(d_measured[(i - 1) * paths + path]);
    double moment = 0, second_moment = std::numeric_limits<float>::min();
    for (size_t gap = 1; gap < by_gap.size(); ++gap) {
        const double weight = gap * std::abs(by_gap[gap]);
        moment += weight * std::arg(by_gap[gap]);
        second_moment += weight * gap;
    }
    return moment / second_moment;
}

/// With the mean rotation taken out, a narrower smoother will do.
void channel_estimator::find_phase_step(const channel_observations& seen)
{
    d_phase_step = rough_phase_step(seen);
    std::vector<gain_estimate> estimates;
    for (int round = 0; round < phase_step_rounds; ++round) {
        double rotation = 0, energy = std::numeric_limits<float>::min();
        for (int path = 0; path < d_basis.size(); ++path) {
            double power = 0;
            for (size_t i = 0; i < seen.symbols.size(); ++i)
                power += power_of(d_measured[i * d_basis.size() + path]) / seen.symbols.size();
            if (path > 0 && power < least_share_for_cfo * d_length * d_power)
                continue;
            const std::vector<gain_measurement> measurements = measurements_of(path, seen);
            smooth_fading(measurements, likeliest_fading(measurements), estimates);
            for (size_t i = 1; i < estimates.size(); ++i) {
                const int gap = seen.symbols[i] - seen.symbols[i - 1];
                rotation += gap * (estimates[i].slope * std::conj(estimates[i].gain)).imag();
                energy += gap * power_of(estimates[i].gain);
            }
        }
        d_phase_step += rotation / energy;
    }
}

void channel_estimator::smooth_paths(const channel_observations& seen, int symbols)
{
    const int paths = d_basis.size();
    d_smoothed.resize(symbols * paths);
    d_errors.assign(symbols, 0);
    std::vector<gr_complex> rotations(symbols);
    fill_with_tone(rotations.data(), symbols, 1, d_phase_step);
    std::vector<gain_measurement> everywhere(symbols);
    std::vector<gain_estimate> estimates;
    for (int symbol = 0; symbol < symbols; ++symbol)
        everywhere[symbol] = {symbol, 0, INFINITY};
    for (int path = 0; path < paths; ++path) {
        const std::vector<gain_measurement> measurements = measurements_of(path, seen);
        for (const gain_measurement& measured : measurements)
            everywhere[measured.symbol] = measured;
        smooth_fading(everywhere, likeliest_fading(measurements), estimates);
        for (int symbol = 0; symbol < symbols; ++symbol) {
            d_smoothed[symbol * paths + path] = estimates[symbol].gain * rotations[symbol];
            d_errors[symbol] += estimates[symbol].variance / d_length;
        }
    }
}

void channel_estimator::estimate(const channel_observations& seen, int symbols)
{
    d_scales.assign(d_length, 1);
    std::vector<float> residuals = fit_paths(seen);
    for (int pass = 0; pass < most_rescalings && scale_down_noisy_subcarriers(residuals); ++pass)
        residuals = fit_paths(seen);
    find_phase_step(seen);
    smooth_paths(seen, symbols);
}

ZRM_VECTORISED void channel_estimator::response(int symbol, gr_complex* gains) const
{
    const int paths = d_basis.size(), length = d_length;
    for (int i = 0; i < length; i += samples_per_vector)
        store(lanes{}, gains + i);
    for (int path = 0; path < paths; ++path) {
        const lanes coefficient = repeated(d_smoothed[symbol * paths + path]);
        const gr_complex* vector = d_basis[path];
        for (int i = 0; i < length; i += samples_per_vector)
            store(load(gains + i) + product(load(vector + i), coefficient), gains + i);
    }
}

float channel_estimator::error() const
{
    return std::accumulate(d_errors.begin(), d_errors.end(), 0.0f) / d_errors.size();
}

float channel_estimator::snr_at(int symbol) const
{
    const int paths = d_basis.size();
    return symbol_energy(&d_smoothed[symbol * paths], paths) / d_length /
           (d_noise + d_errors[symbol]);
}

ZRM_VECTORISED void channel_estimator::equalise(int symbol,
                                                const gr_complex* received,
                                                equalised_words& words,
                                                size_t word)
{
    const int paths = d_basis.size();
    response(symbol, d_response.data());
    scale_subcarriers(received, d_scales, d_scaled.data());
    words.noise[word] = d_noise + d_errors[symbol];
    words.energy[word] = symbol_energy(d_scaled.data(), d_length) +
                         symbol_energy(&d_smoothed[symbol * paths], paths);
    gr_complex* out = &words.subcarriers[word * d_length];
    for (int i = 0; i < d_length; i += samples_per_vector)
        store(equalised(load(&d_scaled[i]), load(&d_response[i])), out + i);
}

} // namespace gr::zrm::format_2
