#pragma once

#include "framing/frame.h"
#include "ofdm/receive/list_retry.h"

namespace gr::zrm::format_1 {

/// Decodes the words of a header or a payload as they arrive, and checks the frame's CRC.
class ZRM_API frame_decoder
{
public:
    explicit frame_decoder(const coset_code& code);

    const coset_code& code() const { return d_code; }

    void start(int size, uint32_t seed);
    int words_left() const { return d_frame->words() - d_accepted; }

    /// Decodes a batch of equalised words, and returns the subcarriers of its decisions.
    const gr_complex* decode(const gr_complex* equalised, int count);
    /// Whether words at this SNR on a subcarrier are as good as never mistaken.
    bool is_certain(double snr) const;
    /// Adds the first `count` words of that batch to the frame. `snr` is a subcarrier's.
    void accept(const gr_complex* equalised, int count, double snr);
    /// Whether one of those words was the word before it, but for a rotation.
    bool has_repeated_a_word() const { return d_has_repeated; }
    /// For a whole frame: how many retries made its CRC hold, or nothing if none did.
    std::optional<int> check(float noise, int retries);

    const frame& contents() const { return *d_frame; }

private:
    const coset_code d_code;
    const double d_squared_distance;
    decoder d_decoder;
    list_retry d_retry;
    std::optional<frame> d_frame;
    int d_accepted = 0;
    bool d_has_repeated = false;
    std::vector<gr_complex> d_decided;
    std::vector<uint8_t> d_bits;
    std::vector<uint8_t> d_words; ///< the last one accepted, and then the batch
};

} // namespace gr::zrm::format_1
