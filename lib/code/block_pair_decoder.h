#pragma once

#include "code/short_decoder.h"

namespace gr::zrm {

/// Lists the best messages of a Class III code with k = 1 and p = 1. Its two blocks are words of a
/// short Class II code, and no check ties them together, so its best words pair their best words.
class block_pair_decoder
{
public:
    /// Returns null unless the code is of that kind, and short_decoder serves its blocks.
    static std::unique_ptr<block_pair_decoder> make(const code_structure& code, int list_size);
    block_pair_decoder(const code_structure& code,
                       int list_size,
                       std::unique_ptr<short_decoder> blocks);

    /// Takes a batch, and returns the words that it left undone, as short_decoder does.
    short_decoder::word_mask decode_candidates(const gr_complex* carriers,
                                               int count,
                                               int places,
                                               uint64_t* messages,
                                               float* correlations,
                                               int* filled);

private:
    struct block_word {
        float correlation;
        uint32_t message;
    };
    struct pairing {
        float correlation;
        uint32_t first, second; ///< places in the two blocks' sorted lists
    };

    bool list_blocks(const gr_complex* carriers, int places);
    int pair_up(int places, uint64_t* messages, float* correlations);
    uint64_t whole_message(uint32_t first, uint32_t second) const;

    const code_structure& d_code;
    const int d_rank_bits;
    const std::unique_ptr<short_decoder> d_blocks;
    /// What a pair of the blocks' fields adds to the whole message: [first][second] for the ranks,
    /// and [coefficient][first][second].
    std::vector<uint64_t> d_rank_pairs, d_coefficient_pairs;

    std::vector<gr_complex> d_carriers;
    std::vector<uint64_t> d_messages;
    std::vector<float> d_correlations;
    std::vector<block_word> d_lists[2];
    std::vector<pairing> d_frontier;
};

} // namespace gr::zrm
