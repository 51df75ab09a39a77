#pragma once

#include <gnuradio/zrm/carrier_layout.h>
#include <gnuradio/zrm/mcs.h>

namespace gr::zrm {

/// What a transmitter and its receivers agree on. docs/burst-format.md specifies the burst.
///
/// A receiver needs only the code's length: each header names the format and the payload's code.
class ZRM_API waveform
{
public:
    static constexpr int max_payload = 8191; ///< bytes
    static constexpr int max_fft_len = 16384;
    /// In samples. A receiver holds a whole burst of format 2, and this bounds its memory.
    static constexpr int max_format_2_len = 1 << 23;

    /// The cyclic prefix is a quarter of the FFT by default, and the roll-off a quarter of the
    /// prefix. With `coding`, bursts are of format 2. Throws std::invalid_argument.
    explicit waveform(const coset_code& code = coset_code("II:m=5,q=4"),
                      const layout_spec& layout = {},
                      std::optional<int> cp_len = {},
                      std::optional<int> rolloff = {},
                      std::optional<outer_coding> coding = {});
    /// Format 2, with a row of mcs_table() or long_code_table().
    explicit waveform(const mcs_row& row,
                      const layout_spec& layout = {},
                      std::optional<int> cp_len = {},
                      std::optional<int> rolloff = {});

    const coset_code& code() const { return d_code; }
    const carrier_layout& layout() const { return d_layout; }
    int subcarriers() const { return static_cast<int>(d_layout.carriers().size()); }
    int fft_len() const { return d_layout.fft_len(); }
    int cp_len() const { return d_cp_len; }
    int rolloff() const { return d_rolloff; }
    int symbol_len() const { return fft_len() + d_cp_len; }
    const std::optional<outer_coding>& coding() const { return d_coding; }
    int format_version() const { return d_coding ? 2 : 1; }
    /// The place of the code and its coding in mcs_table(), if they have one.
    std::optional<int> mcs() const;

    /// Samples in the burst that carries so many bytes, at another MCS if one is given. Throws
    /// std::invalid_argument if no such burst can be sent.
    int64_t burst_len(int payload_bytes, std::optional<int> mcs = {}) const;

private:
    coset_code d_code;
    carrier_layout d_layout;
    int d_cp_len, d_rolloff;
    std::optional<outer_coding> d_coding;
};

} // namespace gr::zrm
