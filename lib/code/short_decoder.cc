#include "code/short_decoder.h"
#include "code/posterior.h"

#include <algorithm>
#include <cmath>

namespace gr::zrm {

namespace {

/// Metrics that differ by less than this many steps may be in the wrong order. The difference of
/// two has 64 rounding errors of variance 1/12, so this is 7 standard deviations.
constexpr int rounding_margin = 16;
/// Soft output lists every message within this many nats of the best, so LLRs are exact up to about
/// that size. The odds are then 160,000 to 1, and 16 nats would take 40% longer.
constexpr double exact_soft_margin = 12;
/// A step may be worth this many nats, so that rounding moves an LLR by about 0.1 at most.
constexpr double coarsest_step = 0.05;

/// A likelihood under e^-10 of the best's changes an LLR by less than 0.0001.
constexpr double log_negligible = -10;
/// Subtracting e^-20 from 1 changes no float.
constexpr double log_float_precision = -20;

/// The first floor aims at this many times the messages that are wanted. A floor that proves too
/// high costs a second search. Near threshold, 1.3 to 1.5 was the fastest for 256 places.
constexpr double floor_surplus = 1.4;
/// A floor that was too high is lowered by this many standard deviations, which about doubles the
/// messages above it, and then by twice as much each time.
constexpr float floor_retreat = 0.25f;

double gaussian_tail(double x) { return std::erfc(x * M_SQRT1_2) / 2; }

/// The x at which gaussian_tail(x) is `share`, by bisection.
double inverse_gaussian_tail(double share)
{
    constexpr double widest = 8, precision = 1e-3;
    double x = 0;
    for (double step = widest / 2; step > precision; step /= 2)
        x += gaussian_tail(x) > share ? step : -step;
    return x;
}

/// The logarithm of Mills' ratio: the Gaussian tail beyond x, over the density at x.
double log_mills_ratio(double x)
{
    // Beyond this the tail nears underflow, and the ratio is 1/x to within 0.2%.
    constexpr double asymptotic = 25;
    return x > asymptotic ? -std::log(x)
                          : std::log(gaussian_tail(x) * std::sqrt(2 * M_PI)) + x * x / 2;
}

} // namespace

std::unique_ptr<short_decoder> short_decoder::make(const code_structure& code, int list_size)
{
    // decode() lists two messages, to see whether they tie.
    auto work = fixed_point_kernels::make(code, std::max(list_size, 2));
    return work ? std::make_unique<short_decoder>(code, list_size, std::move(work)) : nullptr;
}

short_decoder::short_decoder(const code_structure& code,
                             int list_size,
                             std::unique_ptr<fixed_point_kernels> work)
    : d_bits(code.bits), d_list_size(list_size), d_work(std::move(work))
{
}

/// The messages within `margin` of the best. The greedy pass often proves that there is only one.
inline exact_list short_decoder::list_near_best(int word, int margin, int places)
{
    const greedy_answer& answer = d_answers[word];
    const int floor = std::max(answer.metric - margin, lowest_metric);
    if (answer.best_rejected <= floor)
        return {&answer.message, &answer.metric, 1, answer.best_rejected};
    return d_work->list(word, floor, margin, places);
}

/// The best `places` messages. Over the code, a word's metrics are nearly Gaussian with a mean of
/// zero, which tells where the last of them will lie.
exact_list short_decoder::list_best(int word, int places)
{
    if (places != d_guessed_places) {
        d_guessed_places = places;
        d_first_floor = inverse_gaussian_tail(std::ldexp(floor_surplus * places, -d_bits));
    }
    const float deviation = d_work->deviation(word);
    for (float level = d_first_floor, retreat = floor_retreat;; level -= retreat, retreat *= 2) {
        const int floor = std::clamp<float>(level * deviation, lowest_metric, INT16_MAX);
        const exact_list listed = d_work->list(word, floor, any_margin, places);
        if (listed.count == places || floor == lowest_metric)
            return listed;
    }
}

short_decoder::word_mask short_decoder::decode(const gr_complex* carriers, int count, uint8_t* bits)
{
    d_work->load(carriers, count, d_steps);
    d_work->run_greedy(count, d_answers);
    word_mask undone = 0;
    for (int word = 0; word < count; ++word) {
        const exact_list listed =
            d_steps[word] > 0 ? list_near_best(word, rounding_margin, 2) : exact_list{};
        if (listed.count == 1)
            unpack_bits(listed.messages[0], d_bits, bits + word * d_bits);
        else
            undone |= word_mask{1} << word;
    }
    return undone;
}

/// Returns the probability of the best message. `nats` is the worth of one step of the metric.
float short_decoder::write_soft_output(int word, const exact_list& listed, double nats, float* llrs)
{
    uint8_t bits[32];
    const double log_rival =
        std::max(nats * (listed.best_unlisted - listed.metrics[0]), -largest_llr);
    if (listed.count == 1 && log_rival < log_negligible) {
        // Most words at a useful SNR end here, and need no exponential or logarithm.
        unpack_bits(listed.messages[0], d_bits, bits);
        const auto llr = static_cast<float>(M_LN2 - log_rival);
        for (int i = 0, count = d_bits; i < count; ++i)
            llrs[i] = llr * static_cast<float>(2 * bits[i] - 1);
        return 1 - std::exp(static_cast<float>(std::max(log_rival, log_float_precision)));
    }

    const auto [worst, best] = std::minmax_element(listed.metrics, listed.metrics + listed.count);
    const uint32_t best_message = listed.messages[best - listed.metrics];
    double listed_mass = 1, opposing_mass[32];
    std::fill_n(opposing_mass, d_bits, 0.0);
    for (int i = 0; i < listed.count; ++i) {
        uint32_t differing = listed.messages[i] ^ best_message;
        if (differing == 0)
            continue;
        const double weight = std::exp(static_cast<float>(nats * (listed.metrics[i] - *best)));
        listed_mass += weight;
        for (; differing != 0; differing &= differing - 1)
            opposing_mass[__builtin_ctz(differing)] += weight;
    }

    double log_unlisted = std::max(nats * (listed.best_unlisted - *best), -largest_llr);
    if (listed.count == d_list_size) {
        // The unlisted metrics are taken as the part of a Gaussian that lies under the list's
        // last, and the list as its tail. Their likelihoods then sum to a ratio of Mills' ratios.
        const double deviation = d_work->deviation(word), last = *worst / deviation;
        log_unlisted = nats * (*worst - *best) + std::log(listed.count) +
                       log_mills_ratio(nats * deviation - last) - log_mills_ratio(last);
    }
    unpack_bits(best_message, d_bits, bits);
    return write_bit_llrs({bits, opposing_mass, d_bits, listed_mass, log_unlisted}, llrs);
}

short_decoder::word_mask short_decoder::decode_soft(
    const gr_complex* carriers, int count, float noise_variance, float* llrs, float* reliability)
{
    d_work->load(carriers, count, d_steps);
    d_work->run_greedy(count, d_answers);
    word_mask undone = 0;
    for (int word = 0; word < count; ++word) {
        const double nats = 2.0 * d_steps[word] / noise_variance;
        exact_list listed{};
        if (nats > 0) {
            const int margin =
                std::clamp<double>(exact_soft_margin / nats, rounding_margin, any_margin);
            listed = list_near_best(word, margin, d_list_size);
        }
        if (listed.count == 0 || (listed.count > 1 && nats > coarsest_step)) {
            undone |= word_mask{1} << word;
            continue;
        }
        const float probability = write_soft_output(word, listed, nats, llrs + word * d_bits);
        if (reliability)
            reliability[word] = probability;
    }
    return undone;
}

short_decoder::word_mask short_decoder::decode_candidates(const gr_complex* carriers,
                                                          int count,
                                                          int places,
                                                          uint64_t* messages,
                                                          float* correlations,
                                                          int* filled)
{
    d_work->load(carriers, count, d_steps);
    word_mask undone = 0;
    for (int word = 0; word < count; ++word, messages += places, correlations += places) {
        const float step = d_steps[word];
        if (step == 0) {
            undone |= word_mask{1} << word;
            continue;
        }
        const exact_list listed = list_best(word, places);
        std::copy_n(listed.messages, listed.count, messages);
        std::transform(listed.metrics, listed.metrics + listed.count, correlations,
                       [step](int16_t metric) { return metric * step; });
        filled[word] = listed.count;
    }
    return undone;
}

} // namespace gr::zrm
