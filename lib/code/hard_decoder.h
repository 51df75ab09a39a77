#pragma once

#include "code/search/search.h"
#include "code/word_batch.h"

#include <optional>

namespace gr::zrm {

/// Finds the likeliest message of each word in a batch.
class hard_decoder
{
public:
    hard_decoder(const code_structure& code, int list_size);
    static int max_list_size(const code_structure& code);

    int batch_size() const { return d_batch_size; }

    uint64_t operations() const
    {
        return d_whole.operations() + (d_blocks ? d_blocks->operations() : 0);
    }

    /// At most batch_size() words.
    void decode(const gr_complex* carriers, int count, uint8_t* bits);

    /// The last batch, for those who want more than its best messages.
    const word_batch& words() const { return d_words; }
    search& whole_search() { return d_whole; }

private:
    void keep_block(int index, const message& found);
    void settle_by_blocks(int count);

    const code_structure& d_code;
    const int d_batch_size;
    word_batch d_words;
    search d_whole;
    uint8_t* d_bits = nullptr;

    // Class III tries its blocks one by one first. If their best words fit together, as they
    // mostly do, no other word is better.
    std::optional<search> d_blocks;
    std::vector<float> d_block_metrics;
    std::vector<uint32_t> d_block_ranks;
    std::vector<uint8_t> d_block_coefficients; ///< [word][monomial]
};

} // namespace gr::zrm
