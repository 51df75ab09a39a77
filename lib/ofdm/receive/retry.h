#pragma once

#include "framing/frame.h"

#include <gnuradio/zrm/decoder.h>

namespace gr::zrm {

/// Keeps the least certain words of a frame, to try their runners-up if its CRC fails.
class retry_pool
{
public:
    explicit retry_pool(const coset_code& code);

    void clear() { d_suspects.clear(); }
    /// `weighted` is the word's carriers as the decoder got them, and `decided` what it chose.
    void offer(int index, const gr_complex* weighted, const gr_complex* decided);

    /// Tries at most `limit` changes to the frame, the likeliest first, until its CRC holds.
    /// Returns how many it took, or 0 if none did.
    int mend(frame& damaged, decoder& lister, float noise, int limit);

private:
    struct suspect {
        float fit;
        int index, slot;
    };
    struct runner_up {
        float cost; ///< nats
        int suspect, place;
    };

    /// False if so many words are in doubt that no few changes would do.
    bool list_runners_up(decoder& lister, float noise);
    const uint8_t* bits_of(int suspect, int place) const;

    int d_length, d_bits, d_capacity, d_places = 0;
    std::vector<suspect> d_suspects; ///< a heap, with the best fit on top
    std::vector<gr_complex> d_carriers;
    std::vector<uint8_t> d_lists;
    std::vector<runner_up> d_runners_up;
};

} // namespace gr::zrm
