#include "modulation/coset_demapper.h"

#include <algorithm>
#include <utility>

namespace gr::zrm {

namespace {

/// The candidates for each uncertain word. A short list settles most words cheaply in the first
/// turn. Lists of 1024 gained 0.1 dB, for four times the memory.
constexpr int first_list = 16, longest_list = 256;
/// A word this likely keeps its list. Listing it again changed no packet's fate.
constexpr float settled = 0.999f;
/// A word's own residual raises its noise where something hit it that the average does not show.
/// On 32 subcarriers this share of it passes the true noise in one word in twenty.
constexpr float residual_share = 0.75f;
/// Hard decisions are made in batches of this size, which is the decoder's own.
constexpr int subcarriers_per_batch = 16384;
/// In nanoseconds, fitted by `bench/header_cost.py`: for each operation of the decoder's search,
/// for each subcarrier of a listed message, and for each bit of one that is demapped.
constexpr double search_cost = 1, listing_cost = 6, demapping_cost = 0.6;

/// A long code's candidates are better when they are picked from a wider search.
int search_size_for(const coset_code& code)
{
    return std::min(std::max(longest_list, decoder(code).list_size()),
                    decoder::max_list_size(code));
}

} // namespace

coset_demapper::coset_demapper(const coset_code& code)
    : d_code(code), d_decoder(code, search_size_for(code))
{
}

void coset_demapper::charge(work_budget& budget, int messages)
{
    const uint64_t operations = d_decoder.operations();
    budget.spend(search_cost * (operations - d_charged) +
                 listing_cost * messages * d_code.length());
    d_charged = operations;
}

void coset_demapper::modulate(const uint8_t* bits, int count, gr_complex* subcarriers)
{
    d_words.resize(size_t(count) * d_code.length());
    d_code.encode(bits, count, d_words.data());
    d_code.modulate(d_words.data(), count, subcarriers);
}

void coset_demapper::decide(const gr_complex* symbols,
                            int count,
                            uint8_t* bits,
                            work_budget& budget)
{
    const size_t length = d_code.length(), word_bits = d_code.bits();
    // The first few words show what the rest will cost, before the budget can be passed by much.
    const int most = subcarriers_per_batch / length;
    for (int first = 0, batch = std::min(most, 64); first < count && !budget.is_spent();
         first += std::exchange(batch, std::min(most, 2 * batch))) {
        const int words = std::min(batch, count - first);
        d_decoder.decode(symbols + first * length, words, bits + first * word_bits);
        charge(budget, words);
    }
}

void coset_demapper::rank(
    const gr_complex* symbol, int places, uint8_t* bits, float* chances, work_budget& budget)
{
    std::fill_n(chances, places, 0.0f);
    d_decoder.decode_list(symbol, 1, 1, std::min(places, d_decoder.list_size()), bits, chances);
    charge(budget, places);
}

void coset_demapper::observe(const equalised_symbols& symbols, int turn, work_budget& budget)
{
    const size_t length = d_code.length();
    if (turn == 0)
        d_lists.assign(symbols.size(), {});
    const int places = std::min(turn == 0 ? first_list : longest_list, d_decoder.list_size());
    std::vector<uint64_t> messages(places * d_decoder.packed_size());
    std::vector<float> correlations(places);
    for (int word = 0; word < symbols.size() && !budget.is_spent(); ++word) {
        if (d_lists[word].confidence() > settled)
            continue;
        int filled;
        d_decoder.decode_candidates(&symbols.subcarriers[word * length], 1, places, messages.data(),
                                    correlations.data(), &filled);
        const float best = *std::max_element(correlations.begin(), correlations.begin() + filled);
        d_lists[word].assign(
            d_code.bits(), places, messages.data(), correlations.data(), filled,
            std::max(1.0f, residual_share * symbols.residual(word, best) / length));
        charge(budget, filled);
    }
}

void coset_demapper::demap(const double* priors, double* extrinsic, work_budget& budget)
{
    const size_t bits = d_code.bits();
    for (size_t word = 0; word < d_lists.size(); ++word) {
        d_lists[word].demap(priors + word * bits, extrinsic + word * bits);
        budget.spend(demapping_cost * (bits + 4) * (d_lists[word].size() + first_list));
    }
}

} // namespace gr::zrm
