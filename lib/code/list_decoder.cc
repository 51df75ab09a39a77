#include "code/list_decoder.h"

#include <cmath>
#include <numeric>

namespace gr::zrm {

namespace {

/// Soft output leaves out messages that are less likely than the best by this many nats. Each of
/// those has a probability under e^-16, or 1e-7.
constexpr double soft_margin = 16;
/// A margin must exceed the metric's rounding error, which is under this for each subcarrier, or
/// the best word itself could fall outside it.
constexpr double least_margin_per_subcarrier = 1e-5;
/// This stands for no margin at all, and is still a finite float.
constexpr double widest_margin = 1e30;

void pack_message(const uint8_t* bits, int count, uint64_t* packed)
{
    for (int first = 0; first < count; first += 64)
        *packed++ = pack_bits(bits + first, std::min(count - first, 64));
}

} // namespace

list_decoder::list_decoder(const code_structure& code, int list_size)
    : d_code(code),
      d_hard(code, list_size),
      d_posterior(code, list_size),
      d_best(d_hard.batch_size() * code.bits),
      d_listed_bits(code.bits),
      d_margins(d_hard.batch_size())
{
    d_ranking.reserve(list_size);
}

int list_decoder::batch_at(size_t first, size_t count) const
{
    return static_cast<int>(std::min<size_t>(d_hard.batch_size(), count - first));
}

void list_decoder::decode(const gr_complex* carriers, size_t count, uint8_t* bits)
{
    for (size_t first = 0; first < count; first += d_hard.batch_size())
        d_hard.decode(carriers + first * d_code.length, batch_at(first, count),
                      bits + first * d_code.bits);
}

template <class Use>
void list_decoder::for_each_posterior(const gr_complex* carriers,
                                      size_t count,
                                      float noise_variance,
                                      double margin,
                                      int width,
                                      Use use)
{
    size_t first = 0;
    const auto nats = [&](int word) { return 2.0 * d_hard.words().scale(word) / noise_variance; };
    const auto visit = [&](int word, const word_search& listed, beam& lists) {
        d_posterior.compute(listed, lists, &d_best[word * d_code.bits],
                            d_hard.whole_search().metric(word), nats(word));
        use(first + word);
    };
    for (; first < count; first += d_hard.batch_size()) {
        const int batch = batch_at(first, count);
        d_hard.decode(carriers + first * d_code.length, batch, d_best.data());
        for (int word = 0; word < batch; ++word)
            d_margins[word] = std::clamp(
                margin / nats(word), least_margin_per_subcarrier * d_code.length, widest_margin);
        d_hard.whole_search().list(d_margins.data(), width, std::cref(visit));
    }
}

void list_decoder::decode_soft(
    const gr_complex* carriers, size_t count, float noise_variance, float* llrs, float* reliability)
{
    const int width = d_hard.whole_search().usual_width();
    const bool list_holds_code = d_code.bits <= floor_log2(width);
    for_each_posterior(carriers, count, noise_variance, list_holds_code ? INFINITY : soft_margin,
                       width, [&](size_t word) {
                           d_posterior.write_llrs(llrs + word * d_code.bits);
                           if (reliability)
                               reliability[word] = d_posterior.reliability();
                       });
}

void list_decoder::decode_list(const gr_complex* carriers,
                               size_t count,
                               float noise_variance,
                               int places,
                               uint8_t* bits,
                               float* probabilities)
{
    for_each_posterior(carriers, count, noise_variance, INFINITY,
                       std::max(places, d_hard.whole_search().usual_width()), [&](size_t word) {
                           d_posterior.write_ranking(places, bits + word * places * d_code.bits,
                                                     probabilities + word * places);
                       });
}

/// Writes the hard decision, which had lists of its own, and then the best of the other survivors.
/// Returns how many places that filled.
int list_decoder::write_candidates(int word,
                                   const word_search& listed,
                                   beam& lists,
                                   int places,
                                   uint64_t* messages,
                                   float* correlations)
{
    const int size = packed_size_of(d_code.bits);
    const float scale = d_hard.words().scale(word);
    pack_message(&d_best[word * d_code.bits], d_code.bits, messages);
    correlations[0] = d_hard.whole_search().metric(word) * scale;

    d_ranking.resize(listed.count);
    std::iota(d_ranking.begin(), d_ranking.end(), listed.first);
    std::sort(d_ranking.begin(), d_ranking.end(),
              [&](int a, int b) { return lists.metric(a) > lists.metric(b); });
    int filled = 1;
    message content;
    for (auto next = d_ranking.begin(); next != d_ranking.end() && filled < places; ++next) {
        lists.trace_back(*next, content);
        uint64_t* const packed = messages + filled * size;
        write_bits(d_code, content, d_listed_bits.data());
        pack_message(d_listed_bits.data(), d_code.bits, packed);
        if (!std::equal(packed, packed + size, messages))
            correlations[filled++] = lists.metric(*next) * scale;
    }
    return filled;
}

void list_decoder::decode_candidates(const gr_complex* carriers,
                                     size_t count,
                                     int places,
                                     uint64_t* messages,
                                     float* correlations,
                                     int* filled)
{
    size_t first = 0;
    const auto visit = [&](int word, const word_search& listed, beam& lists) {
        const size_t start = (first + word) * places;
        filled[first + word] =
            write_candidates(word, listed, lists, places,
                             messages + start * packed_size_of(d_code.bits), correlations + start);
    };
    std::fill(d_margins.begin(), d_margins.end(), widest_margin);
    for (; first < count; first += d_hard.batch_size()) {
        d_hard.decode(carriers + first * d_code.length, batch_at(first, count), d_best.data());
        d_hard.whole_search().list(d_margins.data(), places, std::cref(visit));
    }
}

} // namespace gr::zrm
