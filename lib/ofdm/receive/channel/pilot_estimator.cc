#include "ofdm/receive/channel/pilot_estimator.h"
#include "dsp/tone.h"
#include "dsp/vectorised.h"
#include "ofdm/receive/channel/subcarrier_vectors.h"

#include <numeric>

namespace gr::zrm {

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
/// A decided word less likely than this would count for under a tenth of a pilot.
constexpr float least_confidence = 0.3f;
/// How far a hard decision is trusted: nearly as a pilot is, but not for measuring the noise.
constexpr float grown_confidence = 0.99f;
/// In nanoseconds: for each path of an observation and of a symbol, and for each cell.
constexpr double observation_cost = 250, symbol_cost = 80, cell_cost = 4;

} // namespace

pilot_estimator::pilot_estimator(const waveform& shape)
    : d_length(shape.subcarriers()), d_basis(shape), d_scaled(d_length)
{
}

void pilot_estimator::estimate(const captured_burst& burst,
                               resource_grid& grid,
                               work_budget& budget)
{
    d_burst = &burst;
    d_grid = &grid;
    refine(nullptr, budget);
}

void pilot_estimator::refine(const beliefs& payload, work_budget& budget)
{
    observe(payload);
    d_scales.assign(d_length, 1);
    std::vector<float> residuals = fit_paths();
    for (int pass = 0; pass < most_rescalings && scale_down_noisy_subcarriers(residuals); ++pass)
        residuals = fit_paths();
    find_phase_step();
    smooth_paths();
    write_grid();
    budget.spend(d_basis.size() *
                     (observation_cost * d_seen.symbols.size() + symbol_cost * d_errors.size()) +
                 cell_cost * d_length *
                     (d_errors.size() + d_basis.size() * d_seen.symbols.size() / 8));
}

void pilot_estimator::grow(const symbol_decider& decide, work_budget& budget)
{
    const std::vector<int>& known = d_burst->known;
    std::vector<gr_complex> decided((d_burst->symbols() - known.size()) * d_length);
    std::vector<float> confidences(decided.size() / d_length);
    for (int reach = 1, added = 1; added > 0 && !budget.is_spent(); ++reach) {
        added = 0;
        for (size_t next = 1, index = 0; next < known.size(); ++next)
            for (int symbol = known[next - 1] + 1; symbol < known[next]; ++symbol, ++index)
                if (std::min(symbol - known[next - 1], known[next] - symbol) == reach) {
                    std::copy_n(decide(symbol, 1), d_length, &decided[index * d_length]);
                    confidences[index] = grown_confidence;
                    ++added;
                }
        d_is_growing = true;
        if (added > 0)
            refine(
                [&](int index) {
                    return std::pair(&decided[index * d_length], confidences[index]);
                },
                budget);
        d_is_growing = false;
    }
}

ZRM_VECTORISED void pilot_estimator::observe(const beliefs& payload)
{
    auto& [symbols, confidences, gains] = d_seen;
    symbols.clear();
    confidences.clear();
    size_t next_known = 0;
    for (int symbol = 0, index = 0; symbol < d_burst->symbols(); ++symbol) {
        std::pair<const gr_complex*, float> word{nullptr, 0};
        if (next_known < d_burst->known.size() && d_burst->known[next_known] == symbol)
            word = {d_burst->word(next_known++), 1};
        else if (payload && d_burst->roles[symbol] == symbol_role::payload)
            word = payload(index++);
        if (word.second <= least_confidence)
            continue;
        gains.resize(std::max(gains.size(), (symbols.size() + 1) * d_length));
        for (int i = 0; i < d_length; i += samples_per_vector)
            store(conjugate_product(load(d_grid->received(symbol) + i), load(word.first + i)),
                  &gains[symbols.size() * d_length + i]);
        symbols.push_back(symbol);
        confidences.push_back(word.second);
    }
}

std::vector<gr_complex> pilot_estimator::snapshots() const
{
    std::vector<size_t> starts;
    for (size_t i = 0; i < d_seen.symbols.size(); ++i)
        if (i == 0 || d_seen.symbols[i] >= d_seen.symbols[starts.back()] + snapshot_symbols)
            starts.push_back(i);
    const size_t groups = starts.size(), count = std::min(groups, most_snapshots);
    starts.push_back(d_seen.symbols.size());

    std::vector<gr_complex> snapshots(count * d_length);
    for (size_t snapshot = 0; snapshot < count; ++snapshot) {
        const size_t group = snapshot * groups / count;
        gr_complex* sum = &snapshots[snapshot * d_length];
        float noise = 0;
        for (size_t i = starts[group]; i < starts[group + 1]; ++i) {
            const float confidence = d_seen.confidences[i];
            const gr_complex* gains = &d_seen.gains[i * d_length];
            for (int subcarrier = 0; subcarrier < d_length; ++subcarrier)
                sum[subcarrier] += confidence * gains[subcarrier];
            noise += confidence * confidence;
        }
        for (int subcarrier = 0; subcarrier < d_length; ++subcarrier)
            sum[subcarrier] *= d_scales[subcarrier] / std::sqrt(noise);
    }
    return snapshots;
}

ZRM_VECTORISED std::vector<float> pilot_estimator::fit_paths()
{
    d_basis.fit(snapshots(), d_scales);
    const int paths = d_basis.size(), length = d_length;
    d_measured.resize(d_seen.symbols.size() * paths);
    std::vector<float> residuals(length);
    double signal = 0;
    d_certain = 0;
    gr_complex* rest = d_scaled.data();
    for (size_t i = 0; i < d_seen.symbols.size(); ++i) {
        gr_complex* coefficients = &d_measured[i * paths];
        scale_subcarriers(&d_seen.gains[i * length], d_scales, rest);
        for (int path = 0; path < paths; ++path)
            coefficients[path] = inner_product_of(rest, d_basis[path], length);
        if (d_seen.confidences[i] < certain)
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

bool pilot_estimator::scale_down_noisy_subcarriers(const std::vector<float>& residuals)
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

std::vector<gain_measurement> pilot_estimator::measurements_of(int path) const
{
    std::vector<gr_complex> derotations(d_seen.symbols.back() + 1);
    fill_with_tone(derotations.data(), derotations.size(), 1, -d_phase_step);
    std::vector<gain_measurement> measurements(d_seen.symbols.size());
    for (size_t i = 0; i < measurements.size(); ++i) {
        // If the word is wrong, its signal counts as noise.
        const float confidence = d_seen.confidences[i];
        measurements[i] = {d_seen.symbols[i],
                           d_measured[i * d_basis.size() + path] * derotations[d_seen.symbols[i]],
                           (d_noise + (1 - confidence) * d_power) / (confidence * confidence)};
    }
    return measurements;
}

/// A least-squares fit to the rotations between neighbouring observations. A preamble that came in
/// a fade can leave a CFO too large for the smoother to start from.
double pilot_estimator::rough_phase_step() const
{
    const int paths = d_basis.size();
    std::array<gr_complex, outer_coding::max_pilot_interval + 1> by_gap{};
    for (size_t i = 1; i < d_seen.symbols.size(); ++i)
        for (int path = 0; path < paths; ++path)
            by_gap[std::min<size_t>(d_seen.symbols[i] - d_seen.symbols[i - 1],
                                    by_gap.size() - 1)] +=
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
void pilot_estimator::find_phase_step()
{
    d_phase_step = rough_phase_step();
    std::vector<gain_estimate> estimates;
    for (int round = 0; round < phase_step_rounds; ++round) {
        double rotation = 0, energy = std::numeric_limits<float>::min();
        for (int path = 0; path < d_basis.size(); ++path) {
            double power = 0;
            for (size_t i = 0; i < d_seen.symbols.size(); ++i)
                power += power_of(d_measured[i * d_basis.size() + path]) / d_seen.symbols.size();
            if (path > 0 && power < least_share_for_cfo * d_length * d_power)
                continue;
            const std::vector<gain_measurement> measurements = measurements_of(path);
            smooth_fading(measurements, likeliest_fading(measurements, !d_is_growing), estimates);
            for (size_t i = 1; i < estimates.size(); ++i) {
                const int gap = d_seen.symbols[i] - d_seen.symbols[i - 1];
                rotation += gap * (estimates[i].slope * std::conj(estimates[i].gain)).imag();
                energy += gap * power_of(estimates[i].gain);
            }
        }
        d_phase_step += rotation / energy;
    }
}

void pilot_estimator::smooth_paths()
{
    const int paths = d_basis.size(), symbols = d_burst->symbols();
    d_smoothed.resize(symbols * paths);
    d_errors.assign(symbols, 0);
    std::vector<gr_complex> rotations(symbols);
    fill_with_tone(rotations.data(), symbols, 1, d_phase_step);
    std::vector<gain_measurement> everywhere(symbols);
    std::vector<gain_estimate> estimates;
    for (int symbol = 0; symbol < symbols; ++symbol)
        everywhere[symbol] = {symbol, 0, INFINITY};
    for (int path = 0; path < paths; ++path) {
        const std::vector<gain_measurement> measurements = measurements_of(path);
        for (const gain_measurement& measured : measurements)
            everywhere[measured.symbol] = measured;
        smooth_fading(everywhere, likeliest_fading(measurements, !d_is_growing), estimates);
        for (int symbol = 0; symbol < symbols; ++symbol) {
            d_smoothed[symbol * paths + path] = estimates[symbol].gain * rotations[symbol];
            d_errors[symbol] += estimates[symbol].variance / d_length;
        }
    }
}

ZRM_VECTORISED void pilot_estimator::write_grid()
{
    const int paths = d_basis.size(), length = d_length;
    std::vector<float> inverses(length), squares(length);
    for (int i = 0; i < length; ++i) {
        inverses[i] = 1 / d_scales[i];
        squares[i] = inverses[i] * inverses[i];
    }
    std::vector<gr_complex> vectors(paths * length);
    for (int path = 0; path < paths; ++path)
        scale_subcarriers(d_basis[path], inverses, &vectors[path * length]);
    for (int symbol = 0; symbol < d_burst->symbols(); ++symbol) {
        gr_complex* gains = d_grid->gains(symbol);
        for (int i = 0; i < length; i += samples_per_vector) {
            lanes sum{};
            for (int path = 0; path < paths; ++path)
                sum += product(load(&vectors[path * length + i]),
                               repeated(d_smoothed[symbol * paths + path]));
            store(sum, gains + i);
        }
        std::transform(
            squares.begin(), squares.end(), d_grid->noise(symbol),
            [noise = d_noise + d_errors[symbol]](float square) { return square * noise; });
    }
}

float pilot_estimator::error() const
{
    return std::accumulate(d_errors.begin(), d_errors.end(), 0.0f) / d_errors.size();
}

} // namespace gr::zrm
