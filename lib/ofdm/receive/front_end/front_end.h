#pragma once

#include "ofdm/receive/front_end/excisor.h"
#include "ofdm/receive/front_end/gain_corrector.h"
#include "ofdm/receive/front_end/interference_survey.h"
#include "ofdm/receive/front_end/leveller.h"
#include "ofdm/receive/front_end/spectrum_monitor.h"

#include <memory>

namespace gr::zrm {

/// Takes what a front end puts out. Positions are the stream's sample numbers.
class ZRM_API front_end_sink
{
public:
    virtual ~front_end_sink() = default;

    /// The stream's next samples.
    virtual void take(const gr_complex* samples, size_t count) = 0;
    /// Each of these comes before the samples that it concerns.
    virtual void note_gain_step(int64_t position) = 0;
    virtual void note_impulse(int64_t first, int64_t end) = 0;
    /// `low` and `high` are in FFT bins from DC. `high` may pass half of the FFT's length.
    virtual void note_excision(int64_t first, int64_t end, double low, double high) = 0;
};

/// Takes tones, neighbours, impulses and gain steps out of a stream, and keeps each sample's
/// number. The output does not depend on how the stream is cut into calls.
///
/// A clean stream meets only the two monitors and the first gain corrector. Interference engages
/// the excisor, which holds back one frame, and stays engaged until it has long found nothing.
/// docs/interference.md describes the whole.
class ZRM_API front_end
{
public:
    /// `max_offset` is the largest CFO, in FFT bins.
    front_end(const waveform& shape, double max_offset);
    front_end(const front_end&) = delete;

    void process(const gr_complex* samples, size_t count, front_end_sink& sink);
    /// Puts out all that is held back. Another stream may follow, whose positions count on.
    void flush(front_end_sink& sink);

    const band_plan& plan() const { return d_plan; }
    const interference_survey& survey() const { return d_survey; }

private:
    /// What only a stream with interference needs. Long codes take a while to plan their FFTs.
    struct cleaning_stages {
        explicit cleaning_stages(const band_plan& plan);

        excisor frames;
        /// Undoes the steps that interference hid from the first corrector.
        gain_corrector gain;
        leveller agc;
        sample_history output;
        std::vector<gr_complex> with_dc;
    };

    void restart(int64_t position);
    size_t count_zeros(const gr_complex* samples, size_t count, int wanted);
    void feed(const gr_complex* samples, size_t count, front_end_sink& sink);
    bool pass_through(front_end_sink& sink);
    bool clean(front_end_sink& sink);
    void note_step_while_engaged(int64_t position, front_end_sink& sink);
    void engage();
    void disengage();
    void report_frame(front_end_sink& sink);
    void put_out(const gr_complex* samples, int64_t end, front_end_sink& sink);

    const band_plan d_plan;
    gain_corrector d_gain;
    spectrum_monitor d_monitor;
    interference_survey d_survey;
    const int d_depth;
    sample_history d_input;
    std::unique_ptr<cleaning_stages> d_cleaning;

    bool d_is_engaged = false;
    int64_t d_sent = 0;       ///< the sample after the last that was put out
    int64_t d_stream_end = 0; ///< where a flush's padding begins
    int64_t d_next_look = 0, d_next_frame = 0, d_last_found = 0, d_last_blanked = 0;
    int64_t d_engaged_at = 0;
    bool d_restores_dc = true;
    int d_zeros = 0;           ///< at the end of the input, since d_silence_end
    int64_t d_silence_end = 0; ///< where silence last restarted the stages
};

} // namespace gr::zrm
