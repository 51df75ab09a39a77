#include "ofdm/transmitter.h"
#include "dsp/lanes.h"
#include "dsp/require.h"
#include "dsp/vectorised.h"
#include "ofdm/burst_header.h"

namespace gr::zrm {

namespace {

/// Room for the transform's rounding, since many words reach their bound exactly.
constexpr float headroom = 0.99999f;
/// Words are encoded this many at a time, which spreads the cost of a call.
constexpr size_t words_per_batch = 16;

[[gnu::always_inline]] inline void
scale(const gr_complex* in, int count, float factor, gr_complex* out)
{
    int i = 0;
    for (; i + simd::samples_per_vector <= count; i += simd::samples_per_vector)
        simd::store(factor * simd::load(in + i), out + i);
    for (; i < count; ++i)
        out[i] = factor * in[i];
}

} // namespace

transmitter::transmitter(const waveform& shape, float peak)
    : d_shape(shape),
      d_header_code(header_code(shape.subcarriers())),
      d_header_map(d_header_code, shape.layout(), false, 1),
      d_ramp(ramp_of(shape.rolloff())),
      d_transform(shape.fft_len()),
      d_peak(checked_peak(peak)),
      d_payload_code(shape.code()),
      d_payload_map(shape.code(), shape.layout(), false, 1),
      d_words(words_per_batch * shape.subcarriers()),
      d_partial(shape.symbol_len())
{
}

std::vector<float> transmitter::ramp_of(int rolloff)
{
    std::vector<float> ramp(rolloff);
    for (int i = 0; i < rolloff; ++i)
        ramp[i] = static_cast<float>(0.5 - 0.5 * std::cos(M_PI * (i + 1) / (rolloff + 1)));
    return ramp;
}

float transmitter::checked_peak(float peak) { return require_range("peak", peak, 1e-9f, 1e9f); }

int64_t transmitter::start(const byte_string& payload,
                           uint32_t sequence,
                           bool end_of_file,
                           std::optional<int> mcs,
                           int frame_type)
{
    header fields = header_for(d_shape, d_header_code, payload.size(), mcs);
    fields.sequence = sequence;
    fields.end_of_file = end_of_file;
    fields.frame_type = require_range("frame_type", frame_type, 0, header::max_frame_type);
    if (frame_type != 0 && !fields.coding)
        refuse("only burst format 2 has a frame_type: give an mcs");
    return start(burst_format::of(fields), fields, payload);
}

int64_t
transmitter::start(const burst_format& format, const header& fields, const byte_string& payload)
{
    const coset_code& code = fields.code;
    if (code.q() != d_payload_code.q())
        d_payload_map = carrier_map(code, d_shape.layout(), false, 1);
    d_payload_code = code;
    d_burst = format.words(fields, payload, d_header_code);
    d_gain = headroom * d_peak / std::sqrt(1.0f * code.length() * code.pmepr_bound());
    d_symbols_made = d_payload_words_made = d_unread = 0;
    transform_next();
    return d_remaining = static_cast<int64_t>(d_burst.roles.size()) * d_shape.symbol_len();
}

void transmitter::transform_next()
{
    const size_t symbol = d_symbols_made++;
    if (symbol >= d_burst.roles.size()) {
        std::fill_n(d_transform.get_outbuf(), d_shape.fft_len(), 0);
        return;
    }
    const size_t length = d_shape.subcarriers(), bits = d_payload_code.bits();
    if (d_burst.roles[symbol] == symbol_role::payload) {
        const size_t word = d_payload_words_made++;
        if (word % words_per_batch == 0)
            d_payload_code.encode(
                &d_burst.payload_bits[word * bits],
                std::min(words_per_batch, d_burst.payload_bits.size() / bits - word),
                d_words.data());
        d_payload_map.place(&d_words[word % words_per_batch * length], d_transform.get_inbuf());
    } else {
        const size_t first = (symbol - d_payload_words_made) * length;
        d_header_map.place(&d_burst.header_code_words[first], d_transform.get_inbuf());
    }
    d_transform.execute();
}

ZRM_VECTORISED void transmitter::write_symbol(gr_complex* out)
{
    const int fft_len = d_shape.fft_len(), rolloff = d_shape.rolloff();
    const int guard = d_shape.cp_len() - rolloff;
    const gr_complex* period = d_transform.get_outbuf();
    const float gain = d_gain;
    gr_complex* overlap = out + guard + fft_len;
    scale(period + fft_len - guard, guard, gain, out);
    scale(period, fft_len, gain, out + guard);
    for (int i = 0; d_symbols_made == 1 && i < rolloff; ++i)
        out[i] *= d_ramp[i];

    // The weights of the two symbols sum to 1, so the overlap keeps their bound.
    for (int i = 0; i < rolloff; ++i)
        overlap[i] = gain * (1 - d_ramp[i]) * period[i];
    transform_next();
    for (int i = 0; i < rolloff; ++i)
        overlap[i] += gain * d_ramp[i] * period[fft_len - d_shape.cp_len() + i];
}

void transmitter::read(gr_complex* out, int64_t count)
{
    const int symbol_len = d_shape.symbol_len();
    d_remaining -= count;
    while (count > 0) {
        int done = symbol_len;
        if (d_unread == 0 && count >= symbol_len) {
            write_symbol(out);
        } else {
            if (d_unread == 0) {
                write_symbol(d_partial.data());
                d_unread = symbol_len;
            }
            done = static_cast<int>(std::min<int64_t>(count, d_unread));
            std::copy_n(d_partial.end() - d_unread, done, out);
            d_unread -= done;
        }
        out += done;
        count -= done;
    }
}

} // namespace gr::zrm
