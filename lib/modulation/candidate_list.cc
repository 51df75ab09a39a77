#include "modulation/candidate_list.h"
#include "code/packed_bits.h"

#include <algorithm>
#include <cmath>
#include <limits>

namespace gr::zrm {

namespace {

/// All the unlisted messages together are taken as this many times as likely as the last listed.
/// Without them the list is overconfident where the word that was sent is not on it.
/// From 64 to 1024 made no difference in simulation.
constexpr double unlisted_mass = 256;
/// No message counts as less likely than this against the best, which keeps floats normal.
constexpr float least_exponent = -60;
/// A double counts the messages of this many bits. Those of a longer word are taken as no more.
constexpr int most_counted_bits = 1000;

/// A message is looked up this many bits at a time, in tables of their joint prior.
constexpr int group_bits = 4, group_values = 1 << group_bits;
struct group {
    double prior[group_values], mass[group_values];
};

unsigned value_in(const uint64_t* message, int group)
{
    constexpr int groups_per_integer = 64 / group_bits;
    return message[group / groups_per_integer] >> (group % groups_per_integer * group_bits) &
           (group_values - 1);
}

} // namespace

void candidate_list::assign(int bits,
                            int places,
                            const uint64_t* messages,
                            const float* correlations,
                            int filled,
                            float noise)
{
    d_bits = bits;
    d_messages.assign(messages, messages + filled * packed_size_of(bits));
    d_likelihoods.resize(filled);
    const float top = *std::max_element(correlations, correlations + filled), scale = 2 / noise;
    for (int place = 0; place < filled; ++place)
        d_likelihoods[place] =
            std::exp(std::max(scale * (correlations[place] - top), least_exponent));

    const double last = *std::min_element(d_likelihoods.begin(), d_likelihoods.end());
    const double all_messages = std::exp2(std::min(bits, most_counted_bits));
    const double messages_left = all_messages - filled;
    // A list that is not full ended in ties, as an erased word's does.
    d_unlisted = messages_left == 0 ? 0
                 : filled < places  ? last
                                    : last * std::min(unlisted_mass / messages_left, 1.0);
    d_unlisted_total = d_unlisted * all_messages;
}

void candidate_list::demap(const double* priors, double* extrinsic)
{
    const int count = (d_bits + group_bits - 1) / group_bits, size = packed_size_of(d_bits);
    thread_local std::vector<group> storage;
    storage.resize(count);
    group* groups = storage.data();
    // Priors count against the likeliest message's. As probabilities, they would underflow on a
    // word of a thousand bits. `unlisted` is d_unlisted times the sum of all messages' priors.
    double unlisted = d_unlisted_total;
    for (int index = 0; index < count; ++index) {
        double* prior = groups[index].prior;
        prior[0] = 1;
        for (int i = 0; i < group_bits; ++i) {
            const int bit = index * group_bits + i;
            const double odds = bit < d_bits ? priors[bit] : 0, zero = 1 / std::max(odds, 1.0);
            unlisted *= bit < d_bits ? (1 + odds) * zero / 2 : 1;
            for (int value = 0; value < 1 << i; ++value) {
                prior[value | 1 << i] = prior[value] * (odds * zero);
                prior[value] *= zero;
            }
        }
        std::fill_n(groups[index].mass, group_values, 0);
    }

    double best = 0, total = unlisted;
    for (size_t place = 0; place < d_likelihoods.size(); ++place) {
        const uint64_t* message = &d_messages[place * size];
        // `unlisted` covers the listed messages too, so each adds only what it has over that.
        double weight = std::max(d_likelihoods[place] - d_unlisted, 0.0);
        for (int index = 0; index < count; ++index)
            weight *= groups[index].prior[value_in(message, index)];
        for (int index = 0; index < count; ++index)
            groups[index].mass[value_in(message, index)] += weight;
        total += weight;
        if (weight > best || place == 0) {
            best = weight;
            d_best = static_cast<int>(place);
        }
    }
    const double floor = unlisted + std::numeric_limits<double>::min();
    d_confidence = static_cast<float>(best / (total + std::numeric_limits<double>::min()));

    for (int bit = 0; bit < d_bits; ++bit) {
        const double* mass = groups[bit / group_bits].mass;
        double sums[2] = {};
        for (int value = 0; value < group_values; ++value)
            sums[value >> bit % group_bits & 1] += mass[value];
        const double odds = priors[bit];
        extrinsic[bit] = (sums[1] * (1 + 1 / odds) + floor) / (sums[0] * (1 + odds) + floor);
    }
}

void candidate_list::best(uint8_t* bits) const
{
    const uint64_t* message = &d_messages[d_best * packed_size_of(d_bits)];
    for (int first = 0; first < d_bits; first += 64)
        unpack_bits(*message++, std::min(d_bits - first, 64), bits + first);
}

} // namespace gr::zrm
