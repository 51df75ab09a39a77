#include "ofdm/burst_header.h"
#include "dsp/require.h"
#include "framing/burst_format.h"

namespace gr::zrm {

header header_for(const waveform& shape,
                  const coset_code& header_code,
                  size_t payload_bytes,
                  std::optional<int> mcs)
{
    if (payload_bytes > waveform::max_payload)
        refuse("a payload may have {} bytes, not {}", waveform::max_payload, payload_bytes);
    header fields{shape.code(), static_cast<int>(payload_bytes), 0, false, shape.coding()};
    if (mcs) {
        const mcs_row& row = mcs_at(*mcs);
        if (row.code.length() != shape.code().length())
            refuse("mcs {} has {} subcarriers, but this waveform has {}", *mcs, row.code.length(),
                   shape.code().length());
        fields.code = row.code;
        fields.coding = row.coding;
    }
    const burst_format& format = burst_format::of(fields);
    const int64_t length = int64_t{shape.symbol_len()} * format.symbols(fields, header_code);
    if (length > format.most_samples)
        refuse("a burst of format {} may have {} samples, but {} bytes would take {}; send smaller "
               "packets",
               format.version, format.most_samples, payload_bytes, length);
    return fields;
}

} // namespace gr::zrm
