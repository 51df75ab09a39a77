#include "fec/iterative_decoder.h"
#include "code/rules.h"

#include <algorithm>
#include <cmath>

namespace gr::zrm {

namespace {

/// No odds to or from a list pass e^12, so that one wrong and confident word can be overruled by
/// two others.
constexpr double most_list_odds = 162755;
/// A word this likely keeps its list. Listing it again changed no packet's fate.
constexpr float settled = 0.999f;
/// A word's own residual raises its noise where something hit it that the average does not show.
/// On 32 subcarriers this share of it passes the true noise in one word in twenty.
constexpr float residual_share = 0.75f;
/// The rounds end after so many, or when the expected errors twice fail to fall by 3%. In
/// simulation, going on past either saved no packet.
constexpr int most_rounds = 12, most_stalled_rounds = 2;
constexpr double least_progress = 0.97;
/// With more wrong words than this, flipping the ten or so least certain bits cannot help.
constexpr double most_errors_for_flipping = 5;
/// The most that the BCJR decoder takes.
constexpr double largest_odds = 1e20;
/// Hard decisions are made in batches of this size, which is the decoder's own.
constexpr int subcarriers_between_checkpoints = 16384;

/// A long code's candidates are better when they are picked from a wider search.
int search_size_for(const coset_code& code)
{
    return std::min(std::max(iterative_decoder::longest_list, decoder(code).list_size()),
                    decoder::max_list_size(code));
}

} // namespace

iterative_decoder::iterative_decoder(const coset_code& code, checkpoint check_time)
    : d_code(code),
      d_check_time(std::move(check_time)),
      d_decoder(code, search_size_for(code)),
      d_word(code.length())
{
}

void iterative_decoder::start(int frame_bits, int data_bits)
{
    if (!d_interleaver || !d_interleaver->is_for(frame_bits, data_bits, d_code.bits()))
        d_interleaver.emplace(frame_bits, data_bits, d_code.bits());
    d_messages.resize(d_interleaver->sources().size());
    d_lists.clear();
    d_rounds = 0;
}

bool iterative_decoder::try_hard_decisions(const equalised_words& words,
                                           const frame_check& is_intact)
{
    const int length = d_code.length(), batch = subcarriers_between_checkpoints / length;
    for (int first = 0, count = d_interleaver->words(); first < count; first += batch) {
        d_check_time();
        d_decoder.decode(&words.subcarriers[first * length], std::min(batch, count - first),
                         &d_messages[first * d_code.bits()]);
    }
    return is_intact(d_interleaver->frame_in(d_messages));
}

void iterative_decoder::list_candidates(const equalised_words& words, int places)
{
    const int length = d_code.length(), bits = d_code.bits();
    if (d_lists.empty()) {
        d_lists.resize(d_interleaver->words());
        d_from_outer.assign(d_messages.size(), 1);
        d_from_lists.resize(d_messages.size());
    }
    places = std::min(places, d_decoder.list_size());
    std::vector<uint64_t> messages(places * d_decoder.packed_size());
    std::vector<float> correlations(places);
    for (size_t word = 0; word < d_lists.size(); ++word) {
        if (d_lists[word].confidence() > settled)
            continue;
        d_check_time();
        int filled;
        d_decoder.decode_candidates(&words.subcarriers[word * length], 1, places, messages.data(),
                                    correlations.data(), &filled);
        const float best = *std::max_element(correlations.begin(), correlations.begin() + filled);
        const float residual = (words.energy[word] - 2 * best) / length;
        d_lists[word].assign(bits, places, messages.data(), correlations.data(), filled,
                             std::max(words.noise[word], residual_share * residual));
    }
}

void iterative_decoder::decode_outer_code()
{
    const std::vector<uint32_t>& sources = d_interleaver->sources();
    d_coded.assign(2 * (d_interleaver->frame_bits() + tail_bits), 1);
    for (size_t i = 0; i < sources.size(); ++i) {
        d_from_lists[i] = std::clamp(d_from_lists[i], 1 / most_list_odds, most_list_odds);
        d_coded[sources[i]] =
            std::clamp(d_coded[sources[i]] * d_from_lists[i], 1 / largest_odds, largest_odds);
    }
    d_outer.decode(d_coded, d_coded_extrinsic);
    for (size_t i = 0; i < sources.size(); ++i)
        d_from_outer[i] =
            std::clamp(d_coded_extrinsic[sources[i]] * d_coded[sources[i]] / d_from_lists[i],
                       1 / most_list_odds, most_list_odds);
    d_frame.resize(d_interleaver->frame_bits());
    for (size_t i = 0; i < d_frame.size(); ++i)
        d_frame[i] = d_coded[2 * i] * d_coded_extrinsic[2 * i] > 1;
}

bool iterative_decoder::iterate(const frame_check& is_intact)
{
    const int bits = d_code.bits();
    double fewest = INFINITY;
    for (int round = 0, stalled = 0; round < most_rounds && stalled < most_stalled_rounds;
         ++round) {
        for (size_t word = 0; word < d_lists.size(); ++word)
            d_lists[word].demap(&d_from_outer[word * bits], &d_from_lists[word * bits]);
        decode_outer_code();
        ++d_rounds;
        if (is_intact(d_frame))
            return true;
        const double errors = expected_errors();
        stalled = errors < least_progress * fewest ? 0 : stalled + 1;
        fewest = std::min(fewest, errors);
    }
    return false;
}

bool iterative_decoder::flip_uncertain_bits(int tries, const frame_check& is_intact)
{
    if (tries < 2 || expected_errors() > most_errors_for_flipping)
        return false;
    std::vector<std::pair<double, size_t>> by_certainty(d_frame.size());
    for (size_t bit = 0; bit < d_frame.size(); ++bit) {
        const double odds = d_coded[2 * bit] * d_coded_extrinsic[2 * bit];
        by_certainty[bit] = {std::max(odds, 1 / odds), bit};
    }
    const int count = floor_log2(tries);
    std::partial_sort(by_certainty.begin(), by_certainty.begin() + count, by_certainty.end());
    // In the order of a Gray code, each pattern is one flip from the last.
    for (int pattern = 1; pattern < 1 << count; ++pattern) {
        d_frame[by_certainty[__builtin_ctz(pattern)].second] ^= 1;
        if (is_intact(d_frame))
            return true;
    }
    return false;
}

double iterative_decoder::expected_errors() const
{
    double errors = 0;
    for (const candidate_list& list : d_lists)
        errors += 1 - list.confidence();
    return errors;
}

float iterative_decoder::decision(int word, gr_complex* subcarriers)
{
    uint8_t* message = &d_messages[word * d_code.bits()];
    if (!d_lists.empty())
        d_lists[word].best(message);
    d_code.encode(message, 1, d_word.data());
    d_code.modulate(d_word.data(), 1, subcarriers);
    return d_lists.empty() ? 1 : d_lists[word].confidence();
}

} // namespace gr::zrm
