#include "ofdm/receive/format_2/burst_capture.h"

#include <volk/volk.h>

namespace gr::zrm::format_2 {

namespace {

/// A buffer of up to 8 MB is kept for the next burst. A larger one is given back.
constexpr size_t samples_to_keep_room_for = 1 << 20;

} // namespace

burst_capture::burst_capture(const waveform& shape)
    : d_fft_len(shape.fft_len()),
      d_symbol_len(shape.symbol_len()),
      d_demodulator(shape),
      d_tracker(shape),
      d_gains(shape.code().length())
{
}

void burst_capture::start(const burst_lock& lock)
{
    // A window may move back by a cyclic prefix, and reach back by another.
    d_origin = lock.window - 2 * d_symbol_len;
    d_burst.lock = lock;
    d_burst.lock.window -= d_origin;
    d_burst.samples.clear();
    if (d_burst.samples.capacity() > samples_to_keep_room_for)
        d_burst.samples.shrink_to_fit();
    d_burst.timing = {};
    d_demodulator.tune(lock);
    d_tracker.restart();
    d_tracked = -1;
}

void burst_capture::expect(known_symbols known)
{
    d_burst.known = std::move(known);
    const std::vector<int>& symbols = d_burst.known.symbols;
    d_next = std::upper_bound(symbols.begin(), symbols.end(), d_tracked) - symbols.begin();
}

bool burst_capture::extend(const sample_history& samples, int64_t horizon)
{
    const known_symbols& known = d_burst.known;
    std::vector<gr_complex>& kept = d_burst.samples;
    for (; d_next < known.symbols.size(); ++d_next) {
        const int symbol = known.symbols[d_next];
        const int64_t end =
            d_origin + d_demodulator.window(d_burst.lock, d_burst.timing, symbol) + d_fft_len;
        const int64_t first = d_origin + kept.size(), last = std::min(end, horizon);
        if (last > first)
            kept.insert(kept.end(), samples.at(first), samples.at(first) + (last - first));
        if (end > horizon)
            return false;

        d_demodulator.demodulate_one(d_burst, symbol, d_gains.data());
        volk_32fc_x2_multiply_conjugate_32fc(d_gains.data(), d_gains.data(),
                                             &known.subcarriers[d_next * d_gains.size()],
                                             d_gains.size());
        d_tracker.update(d_tracked = symbol, d_gains.data());
        d_burst.timing.drift = d_tracker.drift();
    }
    d_burst.timing_with_spare_prefix = d_tracker.timing_with_spare_prefix();
    return true;
}

} // namespace gr::zrm::format_2
