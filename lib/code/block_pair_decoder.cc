#include "code/block_pair_decoder.h"
#include "code/packed_bits.h"

#include <algorithm>

namespace gr::zrm {

namespace {

/// Marks a pair of paths whose coset is not in use. No message is this long.
constexpr uint64_t unused_coset = uint64_t{1} << 63;

/// Pairs in unused cosets are skipped, and they are under half of all. A block's list is first a
/// little longer than the word's, and in the rare case that this runs out, four times as long.
int first_length(int places) { return places + 8; }
int second_length(int places) { return 4 * first_length(places); }

/// A block may take any path, so its rank needs one bit more than a Class II word's.
int rank_bits_of(const code_structure& code) { return floor_log2(path_count(code.free_count)) + 1; }

/// What a monomial's coefficient adds to a packed message.
uint64_t packed_coefficient(const code_structure& code, int monomial, int value)
{
    uint64_t packed = 0;
    for (size_t i = 0; i < code.places.size(); ++i)
        if (code.places[i].monomial == monomial)
            packed |= uint64_t{value >> code.places[i].shift & 1u} << (code.coset_bits + i);
    return packed;
}

} // namespace

std::unique_ptr<block_pair_decoder> block_pair_decoder::make(const code_structure& code,
                                                             int list_size)
{
    if (code.paths != 2 || code.shift(2) > 0)
        return nullptr;
    code_structure block = code.single_block();
    block.bits += rank_bits_of(code) - block.coset_bits;
    block.coset_bits = rank_bits_of(code);
    auto blocks = short_decoder::make(block, second_length(list_size));
    return blocks ? std::make_unique<block_pair_decoder>(code, list_size, std::move(blocks))
                  : nullptr;
}

block_pair_decoder::block_pair_decoder(const code_structure& code,
                                       int list_size,
                                       std::unique_ptr<short_decoder> blocks)
    : d_code(code),
      d_rank_bits(rank_bits_of(code)),
      d_blocks(std::move(blocks)),
      d_rank_pairs(1 << 2 * d_rank_bits, unused_coset),
      d_coefficient_pairs((code.free_count + 1) * code.q * code.q),
      d_carriers(code.length),
      d_messages(2 * second_length(list_size)),
      d_correlations(2 * second_length(list_size))
{
    const uint32_t paths = path_count(code.free_count);
    for (uint32_t coset = 0; coset < 1u << code.coset_bits; ++coset)
        d_rank_pairs[packed_field(coset / paths, d_rank_bits) << d_rank_bits |
                     packed_field(coset % paths, d_rank_bits)] =
            packed_field(coset, code.coset_bits);

    // The second block's coefficient is the first's, plus that of the monomial's product with the
    // restricted variable.
    for (int i = 0; i <= code.free_count; ++i) {
        const int monomial = i == 0 ? 0 : 1 << code.free[i - 1];
        for (int first = 0; first < code.q; ++first)
            for (int second = 0; second < code.q; ++second)
                d_coefficient_pairs[(i * code.q + packed_field(first, code.h)) * code.q +
                                    packed_field(second, code.h)] =
                    packed_coefficient(code, monomial, first) |
                    packed_coefficient(code, monomial | code.block_start[1],
                                       second - first + code.q);
    }
    for (auto& list : d_lists)
        list.reserve(second_length(list_size));
    d_frontier.reserve(second_length(list_size));
}

uint64_t block_pair_decoder::whole_message(uint32_t first, uint32_t second) const
{
    const uint32_t rank_mask = (1 << d_rank_bits) - 1, h = d_code.h, mask = d_code.q - 1;
    uint64_t whole = d_rank_pairs[(first & rank_mask) << d_rank_bits | (second & rank_mask)];
    first >>= d_rank_bits;
    second >>= d_rank_bits;
    for (int i = 0; i <= d_code.free_count; ++i, first >>= h, second >>= h)
        whole |= d_coefficient_pairs[(i << h | (first & mask)) << h | (second & mask)];
    return whole;
}

/// Lists each block's words, best first. Returns false if a block could not be listed.
bool block_pair_decoder::list_blocks(const gr_complex* carriers, int places)
{
    gr_complex* next = d_carriers.data();
    for (int start : d_code.block_start)
        for (int offset : d_code.block_offset)
            *next++ = carriers[start + offset];
    int filled[2];
    if (d_blocks->decode_candidates(d_carriers.data(), 2, places, d_messages.data(),
                                    d_correlations.data(), filled) != 0)
        return false;
    for (int block = 0; block < 2; ++block) {
        std::vector<block_word>& list = d_lists[block];
        list.clear();
        for (int i = block * places; i < block * places + filled[block]; ++i)
            list.push_back({d_correlations[i], static_cast<uint32_t>(d_messages[i])});
        std::sort(list.begin(), list.end(),
                  [](block_word a, block_word b) { return a.correlation > b.correlation; });
    }
    return true;
}

/// Merges the rows of the table of sums, best first. A heap holds the next entry of each row that
/// has been begun, and taking a row's first entry begins the next row. It stops early if a list
/// runs out, since what that list lacks might come next.
int block_pair_decoder::pair_up(int places, uint64_t* messages, float* correlations)
{
    const auto is_worse = [](pairing a, pairing b) { return a.correlation < b.correlation; };
    const auto offer = [&](uint32_t first, uint32_t second) {
        d_frontier.push_back(
            {d_lists[0][first].correlation + d_lists[1][second].correlation, first, second});
        std::push_heap(d_frontier.begin(), d_frontier.end(), is_worse);
    };
    d_frontier.clear();
    offer(0, 0);
    int filled = 0;
    while (filled < places) {
        std::pop_heap(d_frontier.begin(), d_frontier.end(), is_worse);
        const pairing best = d_frontier.back();
        d_frontier.pop_back();
        const uint64_t whole =
            whole_message(d_lists[0][best.first].message, d_lists[1][best.second].message);
        if (!(whole & unused_coset)) {
            messages[filled] = whole;
            correlations[filled++] = best.correlation;
        }
        if (best.first + 1 == d_lists[0].size() || best.second + 1 == d_lists[1].size())
            break;
        offer(best.first, best.second + 1);
        if (best.second == 0)
            offer(best.first + 1, 0);
    }
    return filled;
}

short_decoder::word_mask block_pair_decoder::decode_candidates(const gr_complex* carriers,
                                                               int count,
                                                               int places,
                                                               uint64_t* messages,
                                                               float* correlations,
                                                               int* filled)
{
    short_decoder::word_mask undone = 0;
    for (int word = 0; word < count; ++word) {
        filled[word] = 0;
        for (int length : {first_length(places), second_length(places)})
            if (filled[word] < places && list_blocks(carriers + word * d_code.length, length))
                filled[word] =
                    pair_up(places, messages + word * places, correlations + word * places);
        undone |= short_decoder::word_mask{filled[word] < places} << word;
    }
    return undone;
}

} // namespace gr::zrm
