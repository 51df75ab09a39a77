#include "fec/interleaver.h"
#include "fec/convolutional_code.h"

#include <algorithm>
#include <array>
#include <numeric>

namespace gr::zrm {

namespace {

/// Each row steps through the words by one of these thousandths of the packet. Like the golden
/// section, the first of them, they are far from any simple fraction. So neighbours in the trellis
/// are spread evenly in time, and a fade cannot take several of them (Crozier and others,
/// "Performance of turbo codes with relative prime and golden interleaving strategies", 1999).
constexpr std::array<int, 7> step_shares = {382, 276, 420, 296, 367, 217, 439};

int step_in_row(int row, int words)
{
    int step = static_cast<int>(int64_t{words} * step_shares[row % step_shares.size()] / 1000);
    while (std::gcd(step, words) != 1)
        ++step;
    return step;
}

/// Every data bit, and enough parity bits, evenly spaced, to make `count` in all.
std::vector<uint32_t> punctured(int steps, int count)
{
    std::vector<uint32_t> kept;
    kept.reserve(count);
    const int parity_bits = count - steps;
    for (int step = 0, owed = 0; step < steps; ++step) {
        kept.push_back(2 * step);
        for (owed += parity_bits; owed >= steps; owed -= steps)
            kept.push_back(2 * step + 1);
    }
    return kept;
}

template <class Item>
std::vector<Item> gathered(const std::vector<Item>& items, const std::vector<uint32_t>& places)
{
    std::vector<Item> out(places.size());
    std::transform(places.begin(), places.end(), out.begin(),
                   [from = items.data()](uint32_t place) { return from[place]; });
    return out;
}

} // namespace

int interleaver::words_for(int frame_bits, int data_bits, int word_bits)
{
    const int divisor = data_bits * word_bits;
    return ((frame_bits + tail_bits) * (data_bits + 1) + divisor - 1) / divisor;
}

interleaver::interleaver(int frame_bits, int data_bits, int word_bits)
    : d_frame_bits(frame_bits),
      d_data_bits(data_bits),
      d_word_bits(word_bits),
      d_sources(words_for(frame_bits, data_bits, word_bits) * word_bits),
      d_places_of_frame(frame_bits + tail_bits)
{
    const std::vector<uint32_t> kept =
        punctured(frame_bits + tail_bits, static_cast<int>(d_sources.size()));
    const int count = words();
    auto source = kept.begin();
    for (int row = 0; row < word_bits; ++row) {
        const int step = step_in_row(row, count);
        for (int column = 0, word = row % count; column < count; ++column, ++source) {
            // A message's bits differ in reliability, so each row takes some of each.
            const int place = word * word_bits + (row + word) % word_bits;
            d_sources[place] = *source;
            if (*source % 2 == 0)
                d_places_of_frame[*source / 2] = place;
            word = (word + step) % count;
        }
    }
    d_places_of_frame.resize(frame_bits);
}

bool interleaver::is_for(int frame_bits, int data_bits, int word_bits) const
{
    return frame_bits == d_frame_bits && data_bits == d_data_bits && word_bits == d_word_bits;
}

std::vector<uint8_t> interleaver::interleave(const std::vector<uint8_t>& coded) const
{
    return gathered(coded, d_sources);
}

std::vector<uint8_t> interleaver::frame_in(const std::vector<uint8_t>& messages) const
{
    return gathered(messages, d_places_of_frame);
}

} // namespace gr::zrm
