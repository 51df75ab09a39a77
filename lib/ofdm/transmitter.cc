#include "ofdm/transmitter.h"
#include "dsp/require.h"

namespace gr::zrm {

namespace {

/// Room for the transform's rounding, since many words reach their bound exactly.
constexpr float headroom = 0.99999f;

void scale(const gr_complex* in, int count, float factor, gr_complex* out)
{
    const auto* parts = reinterpret_cast<const float*>(in);
    std::transform(parts, parts + 2 * count, reinterpret_cast<float*>(out),
                   [factor](float part) { return factor * part; });
}

} // namespace

transmitter::transmitter(const waveform& shape, float peak)
    : d_shape(shape),
      d_header_code(header_code(shape.code())),
      d_preamble(preamble_word(d_header_code)),
      d_header_map(d_header_code, shape.layout(), false, 1),
      d_payload_map(shape.code(), shape.layout(), false, 1),
      d_transform(shape.fft_len()),
      d_peak(checked_peak(peak)),
      d_bits(std::max(d_header_code.bits(), shape.code().bits())),
      d_word(shape.code().length()),
      d_partial(shape.symbol_len())
{
    std::fill_n(d_transform.get_inbuf(), shape.fft_len(), 0);
    for (int i = 0; i < shape.rolloff(); ++i)
        d_ramp.push_back(
            static_cast<float>(0.5 - 0.5 * std::cos(M_PI * (i + 1) / (shape.rolloff() + 1))));
}

float transmitter::checked_peak(float peak) { return require_range("peak", peak, 1e-9f, 1e9f); }

int64_t transmitter::start(const byte_string& payload, uint32_t sequence, bool end_of_file)
{
    if (payload.size() > waveform::max_payload)
        refuse("a payload may have {} bytes, not {}", waveform::max_payload, payload.size());
    const coset_code& code = d_shape.code();
    const header fields{code, static_cast<int>(payload.size()), sequence, end_of_file};
    d_header.emplace(fields.pack(), d_header_code.bits(), header_seed);
    d_payload.emplace(payload, code.bits(), d_header->check());
    d_symbols = preamble_symbols + d_header->words() + d_payload->words();
    d_gain = headroom * d_peak / std::sqrt(1.0f * code.length() * code.pmepr_bound());
    d_made = d_unread = 0;
    transform_next();
    return d_remaining = int64_t{d_symbols} * d_shape.symbol_len();
}

void transmitter::transform_next()
{
    const int index = d_made++, header_words = d_header->words();
    gr_complex* bins = d_transform.get_inbuf();
    if (index >= d_symbols) {
        std::fill_n(d_transform.get_outbuf(), d_shape.fft_len(), 0);
        return;
    }
    if (index < preamble_symbols) {
        std::transform(d_preamble.begin(), d_preamble.end(), d_word.begin(),
                       [index](uint8_t symbol) { return symbol + preamble_quarter_turns[index]; });
        d_header_map.place(d_word.data(), bins);
    } else if (index < preamble_symbols + header_words) {
        d_header->get_word(index - preamble_symbols, d_bits.data());
        d_header_code.encode(d_bits.data(), 1, d_word.data());
        d_header_map.place(d_word.data(), bins);
    } else {
        d_payload->get_word(index - preamble_symbols - header_words, d_bits.data());
        d_shape.code().encode(d_bits.data(), 1, d_word.data());
        d_payload_map.place(d_word.data(), bins);
    }
    d_transform.execute();
}

void transmitter::write_symbol(gr_complex* out)
{
    const int fft_len = d_shape.fft_len(), rolloff = d_shape.rolloff();
    const int guard = d_shape.cp_len() - rolloff;
    const gr_complex* period = d_transform.get_outbuf();
    gr_complex* overlap = out + guard + fft_len;
    scale(period + fft_len - guard, guard, d_gain, out);
    scale(period, fft_len, d_gain, out + guard);
    for (int i = 0; d_made == 1 && i < rolloff; ++i)
        out[i] *= d_ramp[i];

    // The weights of the two symbols sum to 1, so the overlap keeps their bound.
    for (int i = 0; i < rolloff; ++i)
        overlap[i] = d_gain * (1 - d_ramp[i]) * period[i];
    transform_next();
    for (int i = 0; i < rolloff; ++i)
        overlap[i] += d_gain * d_ramp[i] * period[fft_len - d_shape.cp_len() + i];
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
