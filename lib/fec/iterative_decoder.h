#pragma once

#include "fec/candidate_list.h"
#include "fec/convolutional_code.h"
#include "fec/interleaver.h"

#include <gnuradio/zrm/decoder.h>

#include <functional>

namespace gr::zrm {

/// A packet's words after the equaliser.
struct equalised_words {
    std::vector<gr_complex> subcarriers; ///< y·conj(H), [word][subcarrier]
    std::vector<float> noise;            ///< on each subcarrier of y
    /// |y|² + |H|², summed over the word. Less twice a message's correlation, it is the residual.
    std::vector<float> energy;

    void resize(size_t words, int length)
    {
        subcarriers.resize(words * length);
        noise.resize(words);
        energy.resize(words);
    }
};

/// Decodes a packet by passing odds between the outer code and each word's list of candidates:
/// bit-interleaved coded modulation with iterative decoding (BICM-ID; Li and Ritcey, 1997).
class ZRM_API iterative_decoder
{
public:
    /// Takes the frame's bits, and says whether its CRC holds.
    using frame_check = std::function<bool(const std::vector<uint8_t>&)>;

    /// Is called between words in the steps that can take long. It may throw to end the packet.
    using checkpoint = std::function<void()>;

    /// Lists of 1024 gained 0.1 dB, for four times the memory.
    static constexpr int longest_list = 256;

    iterative_decoder(const coset_code& code, checkpoint check_time);

    const coset_code& code() const { return d_code; }
    /// Begins a packet. `data_bits` sets the outer rate, data_bits / (data_bits + 1).
    void start(int frame_bits, int data_bits);

    /// Takes each word's likeliest message, and does without the outer code.
    bool try_hard_decisions(const equalised_words& words, const frame_check& is_intact);
    /// Lists `places` candidates for each word that is still uncertain. What the outer code has
    /// learned is kept, so the words may come from a better channel estimate each time.
    void list_candidates(const equalised_words& words, int places);
    /// Iterates until the CRC holds, or until more rounds bring nothing.
    bool iterate(const frame_check& is_intact);

    /// Flips the frame's least certain bits, in at most `tries` patterns, until the CRC holds
    /// (Chase, 1972). A weak outer code leaves a floor of such small errors at high rates.
    bool flip_uncertain_bits(int tries, const frame_check& is_intact);
    /// Drops the lists, and all that was learned from them.
    void forget() { d_lists.clear(); }

    /// The rounds since start().
    int rounds() const { return d_rounds; }
    /// How many words are expected to be wrong.
    double expected_errors() const;
    /// Writes a word's subcarriers as they are now believed, and returns the chance of that.
    float decision(int word, gr_complex* subcarriers);

private:
    void decode_outer_code();

    const coset_code d_code;
    const checkpoint d_check_time;
    decoder d_decoder;
    std::optional<interleaver> d_interleaver;
    bcjr_decoder d_outer;
    int d_rounds = 0;

    std::vector<uint8_t> d_messages; ///< [word][bit]
    std::vector<candidate_list> d_lists;
    /// Odds for each bit of each message: from its list, and from the outer code.
    std::vector<double> d_from_lists, d_from_outer;
    /// The same in the order of the convolutional code.
    std::vector<double> d_coded, d_coded_extrinsic;
    std::vector<uint8_t> d_frame, d_word;
};

} // namespace gr::zrm
