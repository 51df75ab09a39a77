#pragma once

#include "code/search/fixed_point.h"

namespace gr::zrm {

/// Maximum-likelihood decoding of the short codes that fixed_point_kernels serves.
///
/// Each call takes a batch and returns a mask of the words that it left undone, because 16 bits do
/// not resolve them or because they are not finite. The caller decodes those in floats.
class short_decoder
{
public:
    static constexpr int batch_size = fixed_point_kernels::batch_size;
    using word_mask = uint64_t;

    /// Returns null if there are no kernels for this code.
    static std::unique_ptr<short_decoder> make(const code_structure& code, int list_size);
    short_decoder(const code_structure& code,
                  int list_size,
                  std::unique_ptr<fixed_point_kernels> work);

    /// Class II only.
    word_mask decode(const gr_complex* carriers, int count, uint8_t* bits);
    /// Class II only. `reliability` may be null.
    word_mask decode_soft(const gr_complex* carriers,
                          int count,
                          float noise_variance,
                          float* llrs,
                          float* reliability);
    word_mask decode_candidates(const gr_complex* carriers,
                                int count,
                                int places,
                                uint64_t* messages,
                                float* correlations,
                                int* filled);

private:
    exact_list list_near_best(int word, int margin, int places);
    exact_list list_best(int word, int places);
    float write_soft_output(int word, const exact_list& listed, double nats, float* llrs);

    const int d_bits, d_list_size;
    const std::unique_ptr<fixed_point_kernels> d_work;
    float d_steps[batch_size];
    greedy_answer d_answers[batch_size];

    /// Where list_best() sets its first floor for `d_guessed_places`, in standard deviations.
    float d_first_floor = 0;
    int d_guessed_places = 0;
};

} // namespace gr::zrm
