#include "dsp/peak_meter.h"
#include "dsp/envelope.h"
#include "dsp/interpolator.h"
#include "dsp/require.h"
#include "dsp/samples.h"

namespace gr::zrm {

namespace {

/// The histogram's bins are finer than a reading's error, so they add next to nothing to it.
constexpr double bin_db = 0.001;
/// The CCDF's levels are this far apart, which plots as a smooth curve.
constexpr double level_db = 0.05;
/// Many words reach their bound exactly, and a reading may be 0.002 dB high. So a peak counts as
/// over the bound only when it passes it by this much.
constexpr double tolerance_db = 0.003;

class subcarrier_meter final : public peak_meter
{
public:
    explicit subcarrier_meter(int length) : d_envelope(length) {}

    int item_length() const override { return d_envelope.length(); }

    void measure(const gr_complex* items, size_t count, std::vector<reading>& out) override
    {
        for (size_t i = 0; i < count; ++i) {
            out.push_back({d_envelope.pmepr(items + i * item_length()), ++d_seen});
            record(out.back().pmepr);
        }
    }

private:
    envelope_meter d_envelope;
    uint64_t d_seen = 0;
};

class sample_meter final : public peak_meter
{
public:
    explicit sample_meter(int window)
        : d_window(require_range("the window", window, 1, 1 << 24)),
          d_margin(d_interpolator.reach() + 1),
          d_held(d_margin)
    {
    }

    int item_length() const override { return 1; }

    void measure(const gr_complex* items, size_t count, std::vector<reading>& out) override
    {
        // Working in pieces keeps the oversampled copy at 128 kB, however much comes at once.
        constexpr size_t piece = 4096;
        for (size_t first = 0; first < count; first += piece) {
            const size_t before = d_held.size(), more = std::min(piece, count - first);
            d_held.resize(before + more);
            copy_usable(items + first, more, &d_held[before]);
            measure_held(out);
        }
    }

    void flush(std::vector<reading>& out) override
    {
        d_held.resize(d_held.size() + d_margin);
        measure_held(out);
        d_held.assign(d_margin, 0);
        if (d_filled > 0)
            close_window(d_seen, out);
    }

    void reset() override
    {
        peak_meter::reset();
        d_energy = d_peak = 0;
        d_busy = d_filled = 0;
    }

private:
    /// A run of this many zeros is a gap between bursts. Shorter runs occur within symbols.
    static constexpr int idle_run = 8;

    static bool is_idle(const gr_complex* sample)
    {
        int after = 0, before = 0;
        while (after < idle_run && sample[after] == 0.0f)
            ++after;
        while (after > 0 && before + after < idle_run && sample[-1 - before] == 0.0f)
            ++before;
        return before + after == idle_run;
    }

    double mean_power() const override { return d_busy ? d_energy / d_busy : 1; }

    void measure_held(std::vector<reading>& out)
    {
        const int count = static_cast<int>(d_held.size()) - 2 * d_margin;
        if (count <= 0)
            return;
        const gr_complex* samples = &d_held[d_margin];
        for (int first = 0; first < count;) {
            int end = first;
            while (end < count && d_filled + end - first < d_window && !is_idle(samples + end))
                ++end;
            if (end > first)
                add_to_window(samples + first, end - first);
            if (d_filled == d_window)
                close_window(d_seen + end, out);
            first = std::max(end, first + 1);
        }
        d_seen += count;
        d_held.erase(d_held.begin(), d_held.begin() + count);
    }

    void add_to_window(const gr_complex* samples, int count)
    {
        d_oversampled.clear();
        for (int i = -1; i <= count; ++i) {
            d_oversampled.push_back(samples[i]);
            for (int part = 1; part < envelope_oversampling; ++part)
                d_oversampled.push_back(
                    d_interpolator.at(samples + i, 1.0 * part / envelope_oversampling));
        }
        d_peak = peak_power(&d_oversampled[envelope_margin], envelope_oversampling * count, d_peak);
        d_energy += energy_of(samples, count);
        d_busy += count;
        d_filled += count;
    }

    void close_window(uint64_t end, std::vector<reading>& out)
    {
        out.push_back({d_peak > 0 ? static_cast<float>(d_peak / mean_power()) : 0, end});
        record(d_peak);
        d_peak = 0;
        d_filled = 0;
    }

    const interpolator d_interpolator;
    const int d_window, d_margin;
    std::vector<gr_complex> d_held, d_oversampled;
    uint64_t d_seen = 0, d_busy = 0;
    double d_energy = 0;
    int d_filled = 0;
    float d_peak = 0;
};

} // namespace

std::unique_ptr<peak_meter> peak_meter::make(int length, const std::string& mode)
{
    if (mode == "carriers")
        return std::make_unique<subcarrier_meter>(length);
    if (mode == "samples")
        return std::make_unique<sample_meter>(length);
    refuse("a probe's mode is carriers or samples, not '{}'", mode);
}

void peak_meter::record(float peak)
{
    if (!(peak > 0) || !std::isfinite(peak))
        return;
    ++d_histogram[static_cast<int>(std::floor(10 * std::log10(double{peak}) / bin_db))];
    d_highest = std::max(d_highest, peak);
}

void peak_meter::reset()
{
    d_histogram.clear();
    d_highest = 0;
}

peak_report peak_meter::report(double bound) const
{
    peak_report out;
    if (d_histogram.empty())
        return out;
    out.maximum = d_highest / mean_power();
    const double mean_db = 10 * std::log10(mean_power());
    const double bound_db = bound > 0 ? 10 * std::log10(bound) + tolerance_db : INFINITY;

    std::vector<uint64_t> passing; // passing[n] counts the peaks that pass exactly n levels
    for (const auto& [bin, count] : d_histogram) {
        const double peak_db = bin * bin_db - mean_db;
        const auto levels = static_cast<size_t>(std::max(std::ceil(peak_db / level_db), 0.0));
        passing.resize(std::max(passing.size(), levels + 1));
        passing[levels] += count;
        out.count += count;
        out.over_bound += peak_db > bound_db ? count : 0;
    }
    uint64_t above = out.count;
    for (size_t level = 0; level < passing.size(); ++level) {
        above -= passing[level];
        out.levels_db.push_back(static_cast<float>(level * level_db));
        out.ccdf.push_back(static_cast<float>(1.0 * above / out.count));
    }
    return out;
}

} // namespace gr::zrm
