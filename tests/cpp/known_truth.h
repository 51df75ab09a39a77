#pragma once

// Signals whose timing, CFO, channel and noise are known, for testing the receiver's stages.

#include "dsp/tone.h"
#include "ofdm/burst_header.h"
#include "ofdm/receive/channel/timing_tracker.h"
#include "ofdm/transmitter.h"

#include <random>

namespace gr::zrm::known_truth {

using samples = std::vector<gr_complex>;

inline gr_complex gaussian(std::mt19937& random, double power)
{
    std::normal_distribution<float> part(0, static_cast<float>(std::sqrt(power / 2)));
    return {part(random), part(random)};
}

/// A burst with a power of 1 on each sample's share of its subcarriers, after `start` samples.
inline samples burst_at(int start, std::optional<int> mcs, int payload_bytes = 0)
{
    transmitter sender(waveform(), std::sqrt(2.0f));
    samples out(start + sender.start(byte_string(payload_bytes), 0, false, mcs));
    sender.read(&out[start], sender.remaining());
    return out;
}

/// `cfo` is in radians per sample.
inline sample_history on_air(samples sent, double cfo, double snr, std::mt19937& random)
{
    samples tone(sent.size());
    fill_with_tone(tone.data(), tone.size(), phasor(random()), cfo);
    for (size_t i = 0; i < sent.size(); ++i)
        sent[i] = sent[i] * tone[i] + gaussian(random, 1 / snr);
    sample_history history(1000, static_cast<int>(sent.size()));
    history.append(sent.data(), sent.size());
    return history;
}

/// A burst of zero bytes, as it is captured under a lock that is known.
struct known_burst {
    static constexpr int start = 200;

    known_burst(std::optional<int> mcs, int payload_bytes)
        : fields(header_for(shape, code, payload_bytes, mcs)),
          format(burst_format::of(fields)),
          sent(burst_at(start, mcs, payload_bytes))
    {
        sent.resize(sent.size() + 20 * shape.symbol_len());
    }

    /// `cfo` is the lock's, in radians per sample.
    captured_burst capture(const sample_history& heard, double cfo, bool only_header = false) const
    {
        timing_tracker stage(shape);
        stage.start(format, {start, start + 10, cfo, 1});
        stage.burst().expect(only_header ? format.leading_words({}, code)
                                         : format.known_words(fields, code),
                             code, !only_header);
        stage.follow(heard, heard.end());
        return stage.burst();
    }

    const waveform shape;
    const coset_code code = header_code(32);
    const header fields;
    const burst_format& format;
    samples sent;
    std::mt19937 random{1};
};

/// The mean square of some errors.
struct error_meter {
    double sum = 0;
    int count = 0;

    void add(gr_complex error)
    {
        sum += power_of(error);
        ++count;
    }
    double variance() const { return sum / count; }
};

} // namespace gr::zrm::known_truth
