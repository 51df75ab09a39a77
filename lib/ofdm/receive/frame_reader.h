#pragma once

#include "ofdm/receive/equaliser.h"
#include "ofdm/receive/retry.h"

namespace gr::zrm {

/// Reads frames in one code, as their symbols arrive.
class frame_reader
{
public:
    enum class progress { waiting, whole, hopeless };

    explicit frame_reader(const coset_code& code);

    const coset_code& code() const { return d_code; }
    /// Whether the channel leaves this code a chance.
    static bool can_read(const coset_code& code, const equaliser& channel);

    void start(int size, uint32_t seed);
    /// Reads the symbols that end by `horizon`.
    progress read(const sample_history& samples, int64_t horizon, equaliser& channel);
    /// For a whole frame: how many retries made its CRC hold, or nothing if none did.
    std::optional<int> check(const equaliser& channel, int retries);

    const frame& contents() const { return *d_frame; }
    int words_left() const { return d_frame->words() - d_read; }
    /// Of one carrier, over the words so far.
    double snr() const { return d_signal / d_noise; }
    /// The first few words' carriers over the channel's gains.
    const std::vector<gr_complex>& constellation() const { return d_constellation; }

private:
    void keep_for_display(int count, const std::vector<gr_complex>& gains);

    const coset_code d_code;
    const double d_squared_distance;
    decoder d_decoder;
    retry_pool d_pool;
    std::optional<frame> d_frame;
    int d_read = 0, d_batch = 0;
    double d_signal = 0, d_noise = 0;
    std::vector<gr_complex> d_weighted, d_decided, d_constellation;
    std::vector<uint8_t> d_bits, d_words;
};

} // namespace gr::zrm
