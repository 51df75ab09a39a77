#pragma once

#include "ofdm/receive/acquire/detector.h"

#include <gnuradio/zrm/waveform.h>

namespace gr::zrm {

/// Decides between bursts that overlap, and between a burst and what only looks like one.
///
/// The search for preambles goes on during a payload, which may never come to its end. A new burst
/// takes over once its header holds, so a header that lies about its length holds nothing up.
class ZRM_API arbiter
{
public:
    /// A stretch of the stream that a burst, or what looked like a preamble, took up.
    struct extent {
        detection found;
        int64_t start, end;
        double snr = 0; ///< per sample, at its header
    };

    explicit arbiter(const waveform& shape)
        : d_symbol_len(shape.symbol_len()),
          d_subcarriers(shape.subcarriers()),
          d_fft_len(shape.fft_len())
    {
    }

    /// The last burst whose header was read.
    const std::optional<extent>& latest() const { return d_latest; }
    bool is_worth_a_look(const detection& found) const;
    /// Whether it is probably a piece of a payload. Some codes' words repeat so often that retries
    /// for each such header would take most of the time.
    bool is_doubtful(const detection& found) const;
    /// Whether a header, at this SNR per sample, must give way to the burst that is coming in.
    bool lies_under_latest(const detection& found, int64_t start, double snr) const;

    void note_header(const extent& burst, bool takes_over);
    void note_bad_header(const detection& found, int64_t start);
    /// One format's preamble can pass for another's. So a header that failed is given out here only
    /// once no burst can turn up in its place before `position`. Gives each one's start.
    std::vector<int64_t> take_bad_headers(int64_t position);
    void restart() { d_latest.reset(); }

private:
    bool is_in_loud_payload(const detection& found) const;
    bool is_within_latest(int64_t position) const
    {
        return d_latest && position < d_latest->end - d_symbol_len / 2;
    }

    const int d_symbol_len, d_subcarriers, d_fft_len;
    std::optional<extent> d_latest, d_unreadable;
    int d_false_alarms = 0; ///< within the latest burst
    std::vector<int64_t> d_bad_headers;
};

} // namespace gr::zrm
