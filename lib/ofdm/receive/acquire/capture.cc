#include "ofdm/receive/acquire/capture.h"
#include "dsp/vectorised.h"

namespace gr::zrm {

namespace {

/// A buffer of up to 8 MB is kept for the next burst. A larger one is given back.
constexpr size_t samples_to_keep_room_for = 1 << 20;

} // namespace

void captured_burst::start(const burst_format& its_format,
                           const burst_lock& in_stream,
                           int symbol_len)
{
    format = &its_format;
    // A window may move back by a cyclic prefix, and reach back by another.
    origin = in_stream.window - 2 * symbol_len;
    lock = in_stream;
    lock.start -= origin;
    lock.window -= origin;
    samples.clear();
    if (samples.capacity() > samples_to_keep_room_for)
        samples.shrink_to_fit();
    timing = timing_with_spare_prefix = {};
}

void captured_burst::expect(const burst_words& expected,
                            const coset_code& header_code,
                            bool has_been_read)
{
    const size_t length = header_code.length();
    roles = expected.roles;
    known.clear();
    words.resize(expected.header_code_words.size());
    const uint8_t* word = expected.header_code_words.data();
    for (int symbol = 0; symbol < symbols(); ++symbol) {
        if (roles[symbol] == symbol_role::payload)
            continue;
        if (symbol >= lock.first_symbol &&
            (has_been_read || roles[symbol] != symbol_role::header)) {
            header_code.modulate(word, 1, &words[known.size() * length]);
            known.push_back(symbol);
        }
        word += length;
    }
    words.resize(known.size() * length);
}

bool captured_burst::extend_to(int64_t end, const sample_history& stream, int64_t horizon)
{
    const int64_t first = origin + samples.size(), last = std::min(origin + end, horizon);
    if (last > first)
        samples.insert(samples.end(), stream.at(first), stream.at(first) + (last - first));
    return origin + end <= horizon;
}

ZRM_VECTORISED gr_complex captured_burst::mean(int64_t first, int count) const
{
    const int64_t size = samples.size();
    int64_t i = std::clamp<int64_t>(first, 0, size);
    const int64_t end = std::clamp<int64_t>(first + count, 0, size);
    simd::lanes sums{};
    for (; i + simd::samples_per_vector <= end; i += simd::samples_per_vector)
        sums += simd::load(&samples[i]);
    return std::accumulate(samples.begin() + i, samples.begin() + end, simd::sum_of_samples(sums)) /
           static_cast<float>(count);
}

gr_complex
captured_burst::prefix_correlation(const waveform& shape, int symbol, gr_complex dc) const
{
    const int64_t first =
        lock.start + int64_t{symbol} * shape.symbol_len() + std::lround(timing.drift * symbol);
    const int64_t period = shape.fft_len(), size = samples.size();
    gr_complex sum = 0;
    for (int64_t i = first; i < std::min(first + shape.cp_len() - shape.rolloff(), size - period);
         ++i)
        sum += lock.gain * (samples[i + period] - dc) * std::conj(lock.gain * (samples[i] - dc));
    return sum;
}

} // namespace gr::zrm
