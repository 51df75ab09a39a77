#pragma once

#include "framing/burst_format.h"
#include "ofdm/carrier_map.h"

#include <gnuradio/fft/fft.h>
#include <gnuradio/zrm/waveform.h>

namespace gr::zrm {

/// Makes bursts a symbol at a time, so that a long one needs no more memory than a short one.
class ZRM_API transmitter
{
public:
    /// No sample's magnitude passes `peak`.
    transmitter(const waveform& shape, float peak);

    static float checked_peak(float peak);
    /// Holds from the next burst on.
    void set_peak(float peak) { d_peak = checked_peak(peak); }

    /// Begins a burst, and returns its length.
    int64_t start(const byte_string& payload, uint32_t sequence, bool end_of_file);
    int64_t remaining() const { return d_remaining; }
    /// The burst's next samples: at most remaining().
    void read(gr_complex* out, int64_t count);

private:
    /// Leaves the next symbol's period in the transform's output.
    void transform_next();
    void write_symbol(gr_complex* out);

    const waveform d_shape;
    const coset_code d_header_code;
    const std::vector<uint8_t> d_preamble;
    const carrier_map d_header_map, d_payload_map;
    std::vector<float> d_ramp;
    fft::fft_complex_rev d_transform;
    float d_peak, d_gain = 0;

    std::optional<frame> d_header, d_payload;
    int64_t d_remaining = 0;
    int d_made = 0, d_symbols = 0;
    std::vector<uint8_t> d_bits, d_word;
    std::vector<gr_complex> d_partial; ///< a symbol that the caller had no room for
    int d_unread = 0;
};

} // namespace gr::zrm
