#include "ofdm/receive/front_end/gain_corrector.h"
#include "ofdm/receive/order_statistics.h"

#include <numeric>

namespace gr::zrm {

namespace {

/// A step of over 50 dB is another transmitter, or a broken stream.
constexpr float largest_step = 1e5f;
/// Steps that never come back, as an AGC's attacks, must not take the gain out of a float's range.
constexpr float largest_gain = 1e6f;
/// A gain this near to 1 is 1, so that a stream whose steps are undone passes untouched again.
constexpr float gain_rounding = 1e-6f;
/// A short excursion is harder to tell from chance than a step, so it must reach 13 dB. Its lag-one
/// correlation, which is good to about 0.15, must stay the same: keying or an impulse changes that.
constexpr float least_excursion = 20, most_shape_change = 0.35f;
/// Over the level beside it. Noise has such a sample once in three million.
constexpr float stray_sample = 15;
/// Two blocks of noise, or of an OFDM signal, reach this many upper quartiles less than once in
/// 10^8. A weaker impulse has about one symbol's energy, which the codes withstand.
constexpr float least_impulse_energy = 10;
/// Blocks with this many times the median energy are left out of a mean.
constexpr float outlying_block = 4;
/// Over the stream's power. A side's mean is good to 1/64 of that, and passes this once in 3000.
constexpr float least_dc = 0.125f;
/// What one sample may add to a log-likelihood ratio, so that an impulse cannot place a step.
constexpr float most_evidence = 4;

float energy_about(const gr_complex* samples, int count, gr_complex dc)
{
    float energy = 0;
    for (int i = 0; i < count; ++i)
        energy += power_of(samples[i] - dc);
    return energy;
}

/// One number for the shape of a spectrum, whatever its level.
gr_complex lag_one_correlation(const gr_complex* samples, int count)
{
    gr_complex sum = 0;
    for (int i = 1; i < count; ++i)
        sum += samples[i] * std::conj(samples[i - 1]);
    return sum / (energy_about(samples, count, 0) + level_monitor::silence);
}

} // namespace

gain_corrector::gain_corrector(const band_plan& plan, bool blanks_strays)
    : d_blanks_strays(blanks_strays),
      d_hold(2 * plan.symbol_len),
      d_monitor(plan.symbol_len),
      d_spectrum(plan, power_of_two_from(d_hold + 1) / 2),
      d_comparison(plan, d_spectrum),
      d_energies(d_spectrum.size() / d_monitor.block_len())
{
}

void gain_corrector::restart(int64_t position)
{
    d_released = d_scaled = position;
    d_is_holding = d_may_revise = false;
    d_gain = 1;
    d_monitor.restart(level_monitor::silence, 0);
}

gr_complex gain_corrector::dc() const
{
    const gr_complex estimate = d_monitor.dc();
    return d_monitor.block_len() * power_of(estimate) > least_dc * d_monitor.level() ? estimate : 0;
}

void gain_corrector::apply_gain(sample_history& samples, int64_t end)
{
    if (d_gain != 1)
        for (int64_t i = d_scaled; i < end; ++i)
            *samples.at(i) *= d_gain;
    d_scaled = std::max(d_scaled, end);
}

void gain_corrector::rescale(sample_history& samples, int64_t first, float gain)
{
    if (disparity(d_gain * gain, 1) > largest_gain)
        gain = 1 / d_gain;
    for (int64_t i = first; i < d_scaled; ++i)
        *samples.at(i) *= gain;
    d_gain = std::abs(d_gain * gain - 1) < gain_rounding ? 1 : d_gain * gain;
    d_monitor.rescale(gain);
}

std::optional<level_change> gain_corrector::advance(sample_history& samples, int64_t limit)
{
    const int block_len = d_monitor.block_len();
    while (!d_is_holding) {
        int count =
            std::min(limit - d_released + block_len - 1, samples.end() - d_released) / block_len;
        if (count <= 0)
            return std::nullopt;
        // The gain goes on no sooner than it must, or rounding would depend on the chunks' sizes.
        if (d_gain != 1) {
            count = 1;
            apply_gain(samples, d_released + block_len);
        }
        const int quiet = d_monitor.blocks_before_alarm(samples.at(d_released), count);
        d_released += quiet * block_len;
        d_scaled = std::max(d_scaled, d_released);
        d_is_holding = quiet < count;
    }
    if (d_released + d_hold > samples.end())
        return std::nullopt;
    apply_gain(samples, d_released + d_hold);
    d_is_holding = false;
    return examine(samples);
}

gain_corrector::side gain_corrector::measure_side(const sample_history& samples, int64_t first)
{
    const int block_len = d_monitor.block_len(), blocks = d_energies.size();
    const gr_complex* stretch = samples.at(first);
    const gr_complex dc = mean_of(stretch, d_spectrum.size());
    for (int i = 0; i < blocks; ++i)
        d_energies[i] = energy_about(stretch + i * block_len, block_len, dc);

    const float median = median_power(d_energies.data(), blocks);
    float sum = 0, count = 0;
    for (float energy : d_energies)
        if (energy <= outlying_block * median) {
            sum += energy;
            ++count;
        }
    return {first,
            dc,
            d_energies.front(),
            d_energies.back(),
            ranked_power(d_energies.data(), blocks, blocks / 4 + 1),
            sum / std::max(count, 1.0f) + level_monitor::silence};
}

bool gain_corrector::holds_impulse(const sample_history& samples,
                                   const side& before,
                                   const side& after) const
{
    const int block_len = d_monitor.block_len();
    const auto energy_before = [&](int holds) {
        return energy_about(samples.at(d_released - holds * d_hold), d_hold, before.dc);
    };
    // A code with a high PMEPR may put a whole word into one peak. But any two symbols' length
    // holds a whole word, so no peak of ours has more energy than that.
    const float limit = std::max(
        {least_impulse_energy * before.upper_quartile, least_impulse_energy * after.upper_quartile,
         std::min(energy_before(1), energy_before(2)), level_monitor::silence});
    float previous = 0;
    for (int i = 0; i <= skip(); i += block_len) {
        const float energy = energy_about(samples.at(d_released + i), block_len, after.dc);
        if (energy + std::exchange(previous, energy) > limit)
            return true;
    }
    return false;
}

/// The likeliest point of change between two Gaussian processes, from `first` to `end`.
int64_t gain_corrector::locate_change(const sample_history& samples,
                                      int64_t first,
                                      int64_t end,
                                      const side& before,
                                      const side& after)
{
    const int block_len = d_monitor.block_len(), count = end - first;
    const float log_ratio = std::log(after.mean) - std::log(before.mean);
    const float old_weight = block_len / before.mean, new_weight = block_len / after.mean;
    const gr_complex *stretch = samples.at(first), old_dc = before.dc, new_dc = after.dc;
    d_evidence.resize(count);
    float* evidence = d_evidence.data();
    for (int i = 0; i < count; ++i) {
        const float for_old = log_ratio + new_weight * power_of(stretch[i] - new_dc) -
                              old_weight * power_of(stretch[i] - old_dc);
        evidence[i] = std::min(std::max(for_old, -most_evidence), most_evidence);
    }
    std::partial_sum(evidence, evidence + count, evidence);
    const float* best = std::max_element(evidence, evidence + count);
    return *best > 0 ? first + (best - evidence) + 1 : first;
}

/// Undoes a step that is taken back within the held samples, and says whether there was one.
bool gain_corrector::undo_excursion(sample_history& samples, const side& before)
{
    const int block_len = d_monitor.block_len(), shortest = 3 * block_len;
    const auto level_in = [&](int64_t first, int count) {
        return energy_about(samples.at(first), count, 0) * block_len / count +
               level_monitor::silence;
    };
    side outside{}, inside{};
    outside.mean = level_in(before.first, d_spectrum.size() - 2 * block_len);
    inside.mean = level_in(d_released + block_len, shortest);
    const float size = disparity(inside.mean, outside.mean);
    if (size < least_excursion || size > largest_step)
        return false;
    const int64_t middle = d_released + 2 * block_len, limit = d_released + d_hold;
    const int64_t first = locate_change(samples, d_released - shortest, middle, outside, inside);
    const int64_t end = locate_change(samples, middle, limit, inside, outside);
    // A gap between a strong burst and a weak one ends with a rise too, but a smaller one.
    if (end - first < shortest || end > limit - block_len / 2 ||
        disparity(level_in(end, limit - end), outside.mean) > std::sqrt(size) ||
        !is_abrupt(samples, first, outside, inside) ||
        std::abs(lag_one_correlation(samples.at(first), end - first) -
                 lag_one_correlation(samples.at(before.first), d_spectrum.size() - 2 * block_len)) >
            most_shape_change)
        return false;
    const float correction = std::sqrt(outside.mean / level_in(first, end - first));
    std::for_each(samples.at(d_may_revise ? first : std::max(first, d_released)), samples.at(end),
                  [=](gr_complex& each) { each *= correction; });
    return true;
}

/// Scales a burst's first symbol or so down to the rest, where the gain fell just after the burst
/// began. The two changes are too close to be examined apart. Says whether there was such a
/// stretch. Without this, gain steps lose about 1 in 1000 packets in `bench/soak.py`.
bool gain_corrector::undo_overshoot(sample_history& samples, const side& before, const side& after)
{
    const int block_len = d_monitor.block_len(), shortest = 3 * block_len;
    // Each block must be strong, since one alone would be an impulse.
    side inside = after;
    inside.mean = 0;
    for (int i = block_len; i <= shortest; i += block_len) {
        const float energy = energy_about(samples.at(d_released + i), block_len, after.dc);
        if (energy < least_step * std::max(before.mean, after.mean))
            return false;
        inside.mean += energy * block_len / shortest;
    }
    // With no lasting change of level, it may as well be a peak of the signal.
    if (disparity(before.mean, after.mean) < least_step &&
        inside.mean < least_excursion * after.mean)
        return false;
    const int64_t middle = d_released + block_len;
    const int64_t first = locate_change(samples, d_released, middle, before, inside);
    const int64_t end = locate_change(samples, middle, d_released + d_hold, inside, after);
    if (end - first < shortest ||
        std::abs(lag_one_correlation(samples.at(first), end - first) -
                 lag_one_correlation(samples.at(end),
                                     std::min<int>(d_released + d_hold - end, d_hold / 2))) >
            most_shape_change)
        return false;
    const float correction = std::sqrt(after.mean * (end - first) / block_len /
                                       energy_about(samples.at(first), end - first, after.dc));
    std::for_each(samples.at(first), samples.at(end),
                  [=](gr_complex& each) { each *= correction; });
    return true;
}

/// A step shows at least half of its decibels at once, which a fade does not.
bool gain_corrector::is_abrupt(const sample_history& samples,
                               int64_t position,
                               const side& before,
                               const side& after) const
{
    const int near = 3 * d_monitor.block_len();
    const float jump = energy_about(samples.at(position), near, after.dc) /
                       energy_about(samples.at(position - near), near, before.dc);
    return std::log(jump) / std::log(after.mean / before.mean) > 0.5f;
}

/// Whether the level had already risen, as when a burst began a symbol before the step. The weak
/// side's mean is then that of the noise, and a correction by it would be far too large.
bool gain_corrector::follows_rise(const sample_history& samples,
                                  int64_t position,
                                  const side& before) const
{
    const int block_len = d_monitor.block_len();
    int raised = 0;
    for (int block = 1; block <= 3; ++block)
        raised += energy_about(samples.at(position - block * block_len), block_len, before.dc) >
                  outlying_block * before.mean;
    return raised >= 2;
}

level_change gain_corrector::examine(sample_history& samples)
{
    const int block_len = d_monitor.block_len(), size = d_spectrum.size();
    const side before = measure_side(samples, d_released - block_len - size);
    if (undo_excursion(samples, before)) {
        const level_change change{level_change::cause::gain_step, d_released, d_released};
        d_monitor.restart(before.mean, d_monitor.dc());
        d_released += skip();
        return change;
    }
    side after = measure_side(samples, d_released + d_hold - size);
    if (undo_overshoot(samples, before, after))
        after = measure_side(samples, after.first);
    const float ratio = after.mean / before.mean, step_size = disparity(ratio, 1);
    const float old_gain = d_gain;
    level_change change{level_change::cause::other, d_released, d_released};
    if (holds_impulse(samples, before, after))
        change.why = level_change::cause::impulse;

    const bool may_be_step = step_size > least_step;
    const int64_t position = may_be_step ? locate_change(samples, d_released - d_hold / 2,
                                                         d_released + d_hold, before, after)
                                         : d_released;
    // A change further on is left to raise its own alarm, which will have more samples after it.
    const bool is_further_on = position >= d_released + skip();
    const side& present = is_further_on ? before : after;
    // So short a stretch tells the DC offset less well than the monitor, unless it has moved.
    const bool has_dc_moved =
        block_len * power_of(present.dc - d_monitor.dc()) > least_dc * present.mean;
    d_monitor.restart(present.mean, has_dc_moved ? present.dc : d_monitor.dc());

    // A weak side that reaches into something strong is a short gap between bursts, or a short dip.
    const bool is_lasting = ratio > 1 ? before.first_block < outlying_block * before.mean
                                      : after.last_block < outlying_block * after.mean;
    const bool is_second_rise =
        ratio > 1 && follows_rise(samples, std::max(position, d_released), before);
    change.position = std::max(position, d_released - (d_may_revise ? 3 * block_len : 0));
    if (may_be_step && step_size < largest_step && !is_further_on && is_lasting &&
        is_abrupt(samples, position, before, after) && !is_second_rise) {
        handle_step(samples, before, after, change);
    } else {
        d_spectrum.load_without_dc(samples.at(after.first));
        d_spectrum.measure();
        // A fall is noticed a block late. A high gain that ended there would leave an impulse.
        if (step_size >= largest_step && !is_further_on && (ratio > 1 || d_gain < 1))
            rescale(samples, change.position, 1 / d_gain);
    }
    if (d_blanks_strays) {
        const float level = std::max(before.mean, present.mean * std::pow(d_gain / old_gain, 2.0f));
        std::replace_if(
            samples.at(d_released), samples.at(d_released + skip()),
            [&](gr_complex sample) { return block_len * power_of(sample) > stray_sample * level; },
            0);
    }
    d_released += skip();
    return change;
}

void gain_corrector::handle_step(sample_history& samples,
                                 const side& before,
                                 const side& after,
                                 level_change& change)
{
    const float ratio = after.mean / before.mean, correction = 1 / std::sqrt(ratio);
    d_comparison.measure(samples.at(before.first), samples.at(after.first), ratio);
    if (d_comparison.shows_burst_edge()) {
        // Just after a burst is the one place where the gain can go back to 1 unnoticed.
        if (ratio < 1)
            rescale(samples, change.position + 2 * d_monitor.block_len(), 1 / d_gain);
    } else if (d_monitor.block_len() * power_of(after.dc * correction - before.dc) >
               before.mean / 2) {
        // The DC offset took no part in the step, and correcting that would put a step in it.
        change.why = level_change::cause::obscured;
    } else if (d_comparison.shows_gain_step(d_may_revise)) {
        rescale(samples, change.position, correction);
        if (change.why == level_change::cause::other)
            change.why = level_change::cause::gain_step;
    }
}

} // namespace gr::zrm
