#pragma once

#include "code/hard_decoder.h"
#include "code/posterior.h"

namespace gr::zrm {

/// Decodes any code, by beam search in floats. The calls are those of class decoder.
class list_decoder
{
public:
    list_decoder(const code_structure& code, int list_size);

    uint64_t operations() const { return d_hard.operations(); }
    void decode(const gr_complex* carriers, size_t count, uint8_t* bits);
    void decode_soft(const gr_complex* carriers,
                     size_t count,
                     float noise_variance,
                     float* llrs,
                     float* reliability);
    void decode_list(const gr_complex* carriers,
                     size_t count,
                     float noise_variance,
                     int places,
                     uint8_t* bits,
                     float* probabilities);
    void decode_candidates(const gr_complex* carriers,
                           size_t count,
                           int places,
                           uint64_t* messages,
                           float* correlations,
                           int* filled);

private:
    int batch_at(size_t first, size_t count) const;
    int write_candidates(int word,
                         const word_search& listed,
                         beam& lists,
                         int places,
                         uint64_t* messages,
                         float* correlations);
    /// Calls use(index) for each word, once d_posterior is that word's.
    template <class Use>
    void for_each_posterior(const gr_complex* carriers,
                            size_t count,
                            float noise_variance,
                            double margin,
                            int width,
                            Use use);

    const code_structure& d_code;
    hard_decoder d_hard;
    posterior d_posterior;
    std::vector<uint8_t> d_best, d_listed_bits;
    std::vector<float> d_margins;
    std::vector<int> d_ranking;
};

} // namespace gr::zrm
