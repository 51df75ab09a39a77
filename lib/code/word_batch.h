#pragma once

#include "code/structure.h"

namespace gr::zrm {

/// Received words as the search wants them: finite, scaled to about 1, in its order, and with
/// a fixed coset taken off.
class word_batch
{
public:
    word_batch(const code_structure& code, int capacity);

    void load(const gr_complex* carriers, int count);

    const float* word(int index) const { return &d_words[index * d_size]; }
    /// What the word was divided by; 0 if all of it is erased.
    float scale(int index) const { return d_scales[index]; }

private:
    const int d_length, d_size;
    std::vector<uint16_t> d_sources;
    std::vector<float> d_signs; ///< for each part of a subcarrier
    bool d_in_order;
    std::vector<gr_complex> d_cleaned;
    std::vector<float> d_words, d_scales;
};

} // namespace gr::zrm
