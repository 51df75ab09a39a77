#pragma once

#include "framing/burst_format.h"
#include "ofdm/receive/acquire/synchroniser.h"

namespace gr::zrm {

/// Where a burst's FFT windows lie, against the synchroniser's first one.
struct symbol_timing {
    double drift = 0; ///< samples in each symbol, from the SFO
    int shift = 0;
    /// So many samples before each window repeat its end, free of the neighbouring symbols.
    int spare_prefix = 0;
};

/// A burst's samples as far as they have come, and the symbols of it that the receiver knows.
struct ZRM_API captured_burst {
    const burst_format* format = nullptr;
    burst_lock lock{};  ///< its positions count within `samples`
    int64_t origin = 0; ///< the stream's number for the first of them
    std::vector<gr_complex> samples;

    std::vector<symbol_role> roles; ///< of every symbol that is expected
    std::vector<int> known;         ///< the symbols whose words are known
    std::vector<gr_complex> words;  ///< their subcarriers

    /// The windows as the synchroniser placed them, and as late as the paths allow.
    symbol_timing timing, timing_with_spare_prefix;

    int symbols() const { return static_cast<int>(roles.size()); }
    const gr_complex* word(size_t index) const
    {
        return &words[index * (words.size() / known.size())];
    }

    void start(const burst_format& its_format, const burst_lock& in_stream, int symbol_len);
    /// Says which symbols to expect. The header's are known only if it `has_been_read`.
    void expect(const burst_words& expected, const coset_code& header_code, bool has_been_read);
    /// Takes the stream's samples up to its own sample `end`, but none from `horizon` on. True if
    /// it has them all.
    bool extend_to(int64_t end, const sample_history& stream, int64_t horizon);

    /// The mean of so many samples. Those that have not come count as zeros.
    gr_complex mean(int64_t first, int count) const;
    /// A symbol's end times the conjugate of its cyclic prefix, summed without the DC offset. Its
    /// angle is the CFO over one FFT length (van de Beek, Sandell and Börjesson, 1997).
    gr_complex prefix_correlation(const waveform& shape, int symbol, gr_complex dc) const;
};

} // namespace gr::zrm
