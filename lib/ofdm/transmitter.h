#pragma once

#include "dsp/pooled_fft.h"
#include "framing/burst_format.h"
#include "ofdm/carrier_map.h"

#include <gnuradio/zrm/waveform.h>

namespace gr::zrm {

/// Makes bursts a symbol at a time, so that the samples of a long one are never all in memory.
class ZRM_API transmitter
{
public:
    /// No sample's magnitude passes `peak`.
    transmitter(const waveform& shape, float peak);

    /// The rising half of the raised cosine that windows each symbol.
    static std::vector<float> ramp_of(int rolloff);
    static float checked_peak(float peak);
    /// Holds from the next burst on.
    void set_peak(float peak) { d_peak = checked_peak(peak); }

    /// Begins a burst, and returns its length. With an `mcs` it is of format 2, whatever the
    /// waveform says. Only format 2 has a `frame_type`. Throws std::invalid_argument.
    int64_t start(const byte_string& payload,
                  uint32_t sequence,
                  bool end_of_file,
                  std::optional<int> mcs = {},
                  int frame_type = 0);
    /// The same in any format, with any code of the waveform's length.
    int64_t start(const burst_format& format, const header& fields, const byte_string& payload);
    int64_t remaining() const { return d_remaining; }
    /// The burst's next samples: at most remaining().
    void read(gr_complex* out, int64_t count);

private:
    /// Leaves the next symbol's period in the transform's output.
    void transform_next();
    void write_symbol(gr_complex* out);

    const waveform d_shape;
    const coset_code d_header_code;
    const carrier_map d_header_map;
    const std::vector<float> d_ramp;
    inverse_fft d_transform;
    float d_peak, d_gain = 0;

    coset_code d_payload_code;
    carrier_map d_payload_map;
    burst_words d_burst;
    int64_t d_remaining = 0;
    size_t d_symbols_made = 0, d_payload_words_made = 0;
    std::vector<uint8_t> d_words;      ///< a batch of the payload's
    std::vector<gr_complex> d_partial; ///< a symbol that the caller had no room for
    int d_unread = 0;
};

} // namespace gr::zrm
