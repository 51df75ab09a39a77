#pragma once

// Signals whose timing, CFO, channel and noise are known, for testing the receiver's stages.

#include "dsp/tone.h"
#include "ofdm/receive/sample_history.h"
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
