#pragma once

#include "ofdm/receive/burst_reader.h"
#include "ofdm/receive/format_1/frame_decoder.h"
#include "ofdm/receive/format_1/tracking_loop.h"

namespace gr::zrm::format_1 {

/// Reads bursts of format 1 as their symbols arrive, and gives up on those that are too weak.
class reader final : public burst_reader
{
public:
    reader(const waveform& shape, const burst_format& format, int retries);

    header_status
    read_header(const sample_history& samples, const burst_lock& lock, int64_t horizon) override;
    header begin_payload() override;
    payload_status read_payload(const sample_history& samples, int64_t horizon) override;
    void set_behind(bool is_behind) override { d_skips_retries = is_behind && d_retries > 0; }
    bool is_undisturbed() const override { return d_payload.is_undisturbed; }
    int64_t undisturbed_until() const override { return d_payload.undisturbed_until; }
    void report(reception& burst) override;

private:
    /// How one frame is getting on.
    struct progress {
        int batch = first_batch;
        /// Sums over its words, of powers on a subcarrier.
        double signal = 0, noise = 0, residual = 0;
        bool is_undisturbed = false;
        int64_t undisturbed_until = 0;
        std::optional<int> retries; ///< once its CRC holds
        std::vector<gr_complex> constellation;
    };
    /// The first forecast rests on the preamble alone, so it is a short one.
    static constexpr int first_batch = 4;

    payload_status read_frame(const sample_history& samples,
                              int64_t horizon,
                              tracking_loop& loop,
                              frame_decoder& decoder,
                              int retries,
                              progress& so_far);

    const waveform d_shape;
    const uint32_t d_header_seed;
    const int d_retries;
    bool d_skips_retries = false;
    std::unique_ptr<tracking_loop> d_header_loop, d_payload_loop;
    frame_decoder d_header_decoder;
    std::optional<frame_decoder> d_payload_decoder;
    std::optional<header> d_header;
    progress d_payload;
    std::vector<gr_complex> d_equalised;
};

} // namespace gr::zrm::format_1
