#include "code/hard_decoder.h"
#include "code/words.h"

#include <numeric>

namespace gr::zrm {

namespace {

/// A batch is large enough for its few doubtful words to fill the vectors, and at 8 bytes for each
/// subcarrier it stays in the L2 cache.
constexpr int subcarriers_in_batch = 16384, most_words_in_batch = 512;

bool has_two_searches(const code_structure& code)
{
    return code.cosets == coset_choice::path_per_block;
}

/// The bytes for the lists. The plan, the batch and the soft output fit in the rest of 256 MB.
size_t budget_of_search(const code_structure& code)
{
    constexpr size_t budget = 240'000'000;
    return has_two_searches(code) ? budget / 2 : budget;
}

} // namespace

hard_decoder::hard_decoder(const code_structure& code, int list_size)
    : d_code(code),
      d_batch_size(std::clamp(subcarriers_in_batch / code.length, max_lanes, most_words_in_batch)),
      d_words(code, d_batch_size),
      d_whole(code, list_size, d_batch_size, [this](int word, const message& found) {
          write_bits(d_code, found, d_bits + word * d_code.bits);
      })
{
    if (!has_two_searches(code))
        return;
    const int blocks = d_batch_size * code.blocks;
    d_blocks.emplace(code.single_block(), list_size, blocks,
                     [this](int index, const message& found) { keep_block(index, found); });
    d_block_metrics.resize(blocks);
    d_block_ranks.resize(blocks);
    d_block_coefficients.resize(d_batch_size * code.length);
}

int hard_decoder::max_list_size(const code_structure& code)
{
    return search::max_list_size(code, budget_of_search(code));
}

void hard_decoder::decode(const gr_complex* carriers, int count, uint8_t* bits)
{
    d_bits = bits;
    d_words.load(carriers, count);
    d_whole.start(d_words.word(0), d_block_metrics.data(), count);
    if (d_blocks)
        settle_by_blocks(count);
    else
        d_whole.take_greedy_answers();
    d_whole.widen();
}

void hard_decoder::keep_block(int index, const message& found)
{
    const int word = index / d_code.blocks, block = index % d_code.blocks;
    uint8_t* table = &d_block_coefficients[word * d_code.length + d_code.block_start[block]];
    table[0] = found.coefficients[0];
    for (int i = 0; i < d_code.free_count; ++i)
        table[1 << d_code.free[i]] = found.coefficients[1 << i];
    d_block_ranks[index] = found.ranks[0];
}

void hard_decoder::settle_by_blocks(int count)
{
    const int blocks = d_code.blocks;
    d_blocks->start(d_words.word(0), nullptr, count * blocks);
    d_blocks->take_greedy_answers();
    d_blocks->widen();
    for (int i = 0; i < count * blocks; ++i)
        d_block_metrics[i] = d_blocks->metric(i);

    message content;
    for (int word = 0; word < count; ++word) {
        std::copy_n(&d_block_ranks[word * blocks], blocks, content.ranks);
        std::copy_n(&d_block_coefficients[word * d_code.length], d_code.length,
                    content.coefficients);
        to_coefficients(d_code, d_code.restricted, content.coefficients);
        if (!is_encodable(d_code, content))
            continue;
        write_bits(d_code, content, d_bits + word * d_code.bits);
        const float* metrics = &d_block_metrics[word * blocks];
        d_whole.settle(word, std::accumulate(metrics, metrics + blocks, 0.0f));
    }
}

} // namespace gr::zrm
