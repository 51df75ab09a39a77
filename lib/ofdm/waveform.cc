#include "dsp/require.h"
#include "framing/burst_format.h"
#include "ofdm/burst_header.h"

#include <gnuradio/zrm/waveform.h>

namespace gr::zrm {

namespace {

static_assert(waveform::max_format_2_len == most_samples_in_format_2);

const coset_code& checked_for_bursts(const coset_code& code)
{
    if (code.spec().kind == code_kind::zrm)
        refuse("a burst needs a code of Class I, II or III: ZRM has no useful PMEPR bound");
    require_range("m", *code.spec().m, 4, 12, " (a burst needs at least 16 carriers)");
    return code;
}

layout_spec keeping_the_bound(layout_spec layout)
{
    layout.keep_bound = true;
    return layout;
}

} // namespace

waveform::waveform(const coset_code& code,
                   const layout_spec& layout,
                   std::optional<int> cp_len,
                   std::optional<int> rolloff,
                   std::optional<outer_coding> coding)
    : d_code(checked_for_bursts(code)),
      d_layout(code, keeping_the_bound(layout)),
      d_cp_len(require_range("cp_len", cp_len.value_or(fft_len() / 4), 0, fft_len(), " (fft_len)")),
      d_rolloff(require_range(
          "rolloff", rolloff.value_or(d_cp_len / 4), 0, d_cp_len / 2, " (half of cp_len)")),
      d_coding(coding ? std::optional(coding->checked()) : std::nullopt)
{
    require_range("fft_len", fft_len(), code.length(), max_fft_len);
}

waveform::waveform(const mcs_row& row,
                   const layout_spec& layout,
                   std::optional<int> cp_len,
                   std::optional<int> rolloff)
    : waveform(row.code, layout, cp_len, rolloff, row.coding)
{
}

std::optional<int> waveform::mcs() const
{
    return d_coding ? mcs_index(d_code, *d_coding) : std::nullopt;
}

int64_t waveform::burst_len(int payload_bytes, std::optional<int> mcs) const
{
    require_range("payload_bytes", payload_bytes, 0, max_payload);
    const coset_code code = header_code(subcarriers());
    const header fields = header_for(*this, code, payload_bytes, mcs);
    return int64_t{symbol_len()} * burst_format::of(fields).symbols(fields, code);
}

} // namespace gr::zrm
