#pragma once

#include <gnuradio/zrm/decoder.h>

#include <functional>

namespace gr::zrm {

/// CRC-aided list decoding (Seshadri and Sundberg, "List Viterbi decoding algorithms with
/// applications", 1994). It keeps the least certain words of a frame, to try their other
/// candidates if the CRC fails.
class ZRM_API list_retry
{
public:
    /// Puts a message in the place of one of the frame's words.
    using word_setter = std::function<void(int word, const uint8_t* bits)>;

    explicit list_retry(const coset_code& code);

    void clear() { d_suspects.clear(); }
    /// `equalised` is the word's subcarriers as the decoder got them, and `decided` what it chose.
    void offer(int word, const gr_complex* equalised, const gr_complex* decided);

    /// Tries at most `limit` changes to the frame, the likeliest first, until its CRC holds.
    /// Returns how many it took, or nothing if none did.
    std::optional<int> search(decoder& lister,
                              float noise,
                              int limit,
                              const word_setter& set_word,
                              const std::function<bool()>& is_intact);

private:
    struct suspect {
        float fit; ///< the normalised correlation with the decided word
        int word, slot;
    };
    struct candidate {
        float cost; ///< how much less likely than the decided word, in nats
        int suspect, place;
    };

    /// False if so many words are uncertain that no few changes would do.
    bool list_candidates(decoder& lister, float noise);
    const uint8_t* bits_of(int suspect, int place) const;

    int d_length, d_bits, d_capacity, d_places = 0;
    std::vector<suspect> d_suspects; ///< a heap, with the best fit on top
    std::vector<gr_complex> d_subcarriers;
    std::vector<uint8_t> d_lists;
    std::vector<candidate> d_candidates;
};

} // namespace gr::zrm
