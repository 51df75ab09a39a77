#include "code/posterior.h"

#include <cmath>

namespace gr::zrm {

namespace {

/// exp() of more than 709 overflows a double.
constexpr double largest_exponent = 700;
/// A mass under this counts as none, so that a ratio of two masses is a finite double.
constexpr double least_mass = 1e-300;
/// Two sums of one word's metric agree to within this share, even on 4096 subcarriers.
constexpr float metric_tolerance = 1e-4f;

// The share of a random code's likelihood that a list misses. These constants were fitted to the
// codes in bench/soft_output.py, which also checks them on other codes.
/// The list misses nearly all once the code has this many subcarriers for each of its places.
constexpr double subcarriers_per_place = 4;
/// For shorter codes the share falls with this power of the length.
constexpr int missed_share_exponent = 4;
/// Class III misses this much more, as it drops hypotheses before it has seen the later blocks.
constexpr double missed_block_by_block = 0.1;

double log_add(double a, double b)
{
    return std::max(a, b) + std::log1p(std::exp(-std::abs(a - b)));
}

} // namespace

float write_bit_llrs(const bit_evidence& evidence, float* llrs)
{
    // Half of the unlisted messages' likelihood goes to 0, and half to 1.
    const double log_half = evidence.log_unlisted_mass - M_LN2;
    const double half = log_half > -largest_exponent ? std::exp(log_half) : 0;
    const double agreeing = evidence.listed_mass + half;
    const auto unopposed = static_cast<float>(std::log(agreeing) - log_half);
    // A single rival opposes many bits with the same mass, so the last logarithm is kept.
    double last_against = 0;
    float last_llr = 0;
    for (int i = 0; i < evidence.bits; ++i) {
        const double against = evidence.opposing_mass[i];
        if ((against > least_mass) & (against != last_against)) {
            last_against = against;
            last_llr = static_cast<float>(std::log((agreeing - against) / (against + half)));
        }
        const float magnitudes[] = {unopposed, last_llr};
        llrs[i] = magnitudes[against > least_mass] * static_cast<float>(2 * evidence.best[i] - 1);
    }
    return static_cast<float>(1 / (agreeing + half));
}

posterior::posterior(const code_structure& code, int list_size)
    : d_code(code), d_bits(code.bits), d_opposing_mass(code.bits)
{
    d_entries.reserve(list_size + 1);
}

const uint8_t* posterior::bits_of(const entry& member)
{
    if (member.survivor < 0)
        return d_best;
    message content;
    d_lists->trace_back(member.survivor, content);
    write_bits(d_code, content, d_bits.data());
    return d_bits.data();
}

/// The expected sum of the likelihoods of a random code of the same size, as a logarithm.
double posterior::log_mass_of_random_code(const float* carriers, double nats) const
{
    const int q = d_code.q, parts = q == 2 ? 1 : 2;
    double total = (d_code.bits - d_code.length * d_code.h) * M_LN2;
    for (int i = 0; i < d_code.length; ++i, carriers += parts) {
        float metrics[max_q] = {};
        for (int symbol = 0; symbol < q; ++symbol)
            metrics[symbol] = carriers[0] * d_code.roots[symbol].real() +
                              carriers[parts - 1] * d_code.roots[symbol].imag();
        const float best = *std::max_element(metrics, metrics + q);
        float sum = 0;
        for (int symbol = 0; symbol < q; ++symbol)
            sum += std::exp(static_cast<float>(nats * (metrics[symbol] - best)));
        total += nats * best + std::log(sum);
    }
    return total;
}

void posterior::compute(
    const word_search& listed, beam& lists, const uint8_t* best, float best_metric, double nats)
{
    d_lists = &lists;
    d_best = best;
    d_erased = nats == 0;
    d_entries.assign(1, {best_metric, -1});
    const float rounding = metric_tolerance * (std::abs(best_metric) + 1);
    float worst = best_metric;
    for (int survivor = listed.first; survivor < listed.first + listed.count; ++survivor) {
        const entry member = {lists.metric(survivor), survivor};
        if (member.weight > best_metric - rounding &&
            std::equal(best, best + d_code.bits, bits_of(member)))
            continue;
        d_entries.push_back(member);
        worst = std::min(worst, lists.metric(survivor));
    }

    // The message passed separately is the one that decode() returns, so it stays first.
    for (entry& member : d_entries)
        member.weight = std::exp(nats * std::min(member.weight - best_metric, 0.0));
    double listed_mass = 0;
    for (const entry& member : d_entries)
        listed_mass += member.weight;

    // A bound that was pruned early in the search is loose. A full list's last member, and the
    // likelihood that a random code would have, are better estimates of the unlisted messages.
    const auto log_weight = [&](float metric) {
        return std::isinf(metric) ? -largest_llr
                                  : std::clamp(nats * (metric - best_metric), -largest_llr, 0.0);
    };
    const float dropped = std::max(listed.pruned_by_floor, listed.pruned_for_room);
    const bool is_full = listed.count == lists.width();
    d_log_unlisted = log_weight(std::min(dropped, is_full ? worst : listed.floor));
    if (listed.pruned_for_room >= best_metric) {
        const double random = log_mass_of_random_code(listed.carriers, nats) - nats * best_metric;
        // The list misses more of that for a long code, for Class III, and when even its last
        // member is likely.
        const double least_missed =
            std::pow(d_code.length / (subcarriers_per_place * lists.width()),
                     missed_share_exponent) +
            (d_code.cosets == coset_choice::path_per_block ? missed_block_by_block : 0);
        const double missed = std::min(least_missed + std::exp(d_log_unlisted / 2), 1.0);
        d_log_unlisted =
            log_add(d_log_unlisted, std::min(random + std::log(missed), largest_exponent));
    }
    d_total = d_erased ? std::ldexp(1.0, d_code.bits) : listed_mass + std::exp(d_log_unlisted);
}

void posterior::write_llrs(float* llrs)
{
    if (d_erased)
        return (void)std::fill_n(llrs, d_code.bits, 0.0f);
    std::fill(d_opposing_mass.begin(), d_opposing_mass.end(), 0.0);
    double listed_mass = 0;
    for (const entry& member : d_entries) {
        const uint8_t* bits = bits_of(member);
        listed_mass += member.weight;
        for (int i = 0; i < d_code.bits; ++i)
            d_opposing_mass[i] += bits[i] != d_best[i] ? member.weight : 0.0;
    }
    write_bit_llrs({d_best, d_opposing_mass.data(), d_code.bits, listed_mass, d_log_unlisted},
                   llrs);
}

void posterior::write_ranking(int places, uint8_t* bits, float* probabilities)
{
    const int filled = std::min(places, static_cast<int>(d_entries.size()));
    std::partial_sort(d_entries.begin() + 1, d_entries.begin() + filled, d_entries.end(),
                      [this](const entry& a, const entry& b) {
                          return d_lists->metric(a.survivor) > d_lists->metric(b.survivor);
                      });
    for (int place = 0; place < places; ++place) {
        const entry& member = d_entries[place < filled ? place : 0];
        std::copy_n(bits_of(member), d_code.bits, bits + place * d_code.bits);
        probabilities[place] = place < filled ? static_cast<float>(member.weight / d_total) : 0;
    }
}

} // namespace gr::zrm
