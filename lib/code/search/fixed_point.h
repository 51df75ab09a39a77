#pragma once

#include "code/structure.h"

#include <memory>

namespace gr::zrm {

/// Stands for no floor, and for the metric of no word. Every word's metric is above it.
constexpr int lowest_metric = INT16_MIN;
/// A margin that holds every word.
constexpr int any_margin = UINT16_MAX;

/// What the greedy pass found for one word. Messages are packed: message bit i is bit i.
struct greedy_answer {
    uint32_t message;
    int16_t metric;        ///< lowest_metric if the pass ended in a coset that is not in use
    int16_t best_rejected; ///< no other word has a higher metric than this
};

/// A word's best messages, in any order. The arrays last until the next search.
struct exact_list {
    const uint32_t* messages;
    const int16_t* metrics;
    int count;
    int best_unlisted; ///< no other word has a higher metric than this
};

/// Searches in 16-bit integers, which put twice as many lanes in a vector as floats do. They serve
/// Classes I and II with k = 0, on 16 or 32 subcarriers of QPSK or 8-PSK. Such a code has so few
/// cosets that all of them can be searched at once.
class fixed_point_kernels
{
public:
    /// The most words in a batch: the 16-bit lanes of two AVX-512 vectors.
    static constexpr int batch_size = 64;

    /// Returns null if the code is not of that kind, or the instruction set has no vectors.
    static std::unique_ptr<fixed_point_kernels> make(const code_structure& code, int most_places);
    virtual ~fixed_point_kernels() = default;

    /// Quantises a batch. `steps` gets what one unit of each word's metric is worth, or 0 if the
    /// word is all zeros, is not finite, or is too large or too small to scale.
    virtual void load(const gr_complex* carriers, int count, float* steps) = 0;

    /// The standard deviation of a word's metric over all of the code's messages.
    virtual float deviation(int word) const = 0;

    /// Class II only: successive cancellation, with one word of the batch in each lane.
    virtual void run_greedy(int count, greedy_answer* answers) = 0;

    /// The best `places` of the messages that are above `floor` and less than `margin` under the
    /// best. None is missed: this is an exhaustive search, with one coset in each lane.
    virtual exact_list list(int word, int floor, int margin, int places) = 0;
};

} // namespace gr::zrm
