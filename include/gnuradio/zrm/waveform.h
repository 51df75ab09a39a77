#pragma once

#include <gnuradio/zrm/carrier_layout.h>

namespace gr::zrm {

/// What a transmitter and its receivers agree on. docs/burst-format.md specifies the burst.
///
/// A receiver needs only the code's length: each header names the payload's code.
class ZRM_API waveform
{
public:
    static constexpr int max_payload = 8191; ///< bytes
    static constexpr int max_fft_len = 16384;

    /// The prefix is a quarter of the FFT by default, and the roll-off a quarter of the prefix.
    /// Throws std::invalid_argument.
    explicit waveform(const coset_code& code = coset_code("II:m=5,q=4"),
                      const layout_spec& layout = {},
                      std::optional<int> cp_len = {},
                      std::optional<int> rolloff = {});

    const coset_code& code() const { return d_code; }
    const carrier_layout& layout() const { return d_layout; }
    int fft_len() const { return d_layout.fft_len(); }
    int cp_len() const { return d_cp_len; }
    int rolloff() const { return d_rolloff; }
    int symbol_len() const { return fft_len() + d_cp_len; }

    /// Samples in the burst that carries so many bytes.
    int64_t burst_len(int payload_bytes) const;

private:
    coset_code d_code;
    carrier_layout d_layout;
    int d_cp_len, d_rolloff;
};

} // namespace gr::zrm
