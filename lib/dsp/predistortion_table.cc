#include "dsp/predistortion_table.h"
#include "dsp/require.h"
#include "dsp/samples.h"

#include <cfloat>

namespace gr::zrm {

namespace {

/// The table has 16 kB, so it stays in the first cache, and its error is under -70 dB.
constexpr int table_steps = 1024;
/// Samples go through in pieces that stay in that cache too.
constexpr size_t piece_size = 256;
/// Room for rounding, so that no sample passes the peak.
constexpr double rounding_headroom = 0.999999;

} // namespace

predistortion_table::predistortion_table(const transfer_curve& curve, double peak)
{
    if (peak != 0)
        require_range("peak", peak, 1e-9, 1e9);
    const double highest = curve.highest_up_to(peak != 0 ? peak : curve.best_peak());
    d_steps_per_amplitude = static_cast<float>(table_steps / (peak != 0 ? peak : highest));
    const auto drive = [&](int step) {
        const double share = rounding_headroom * std::min(step, table_steps) / table_steps;
        return gr_complex(rounding_headroom * curve.inverse_at(share * highest));
    };
    for (int step = 0; step <= table_steps; ++step)
        d_entries.push_back({drive(step), drive(step + 1) - drive(step)});
}

// The table holds the output for a real input, which each sample's own phase then rotates. Only the
// look-up goes sample by sample; the compiler vectorises the loops around it.
void predistortion_table::apply(const gr_complex* in, size_t count, gr_complex* out) const
{
    gr_complex usable[piece_size];
    int steps[piece_size];
    float fractions[piece_size], inverses[piece_size];
    entry found[piece_size];
    const float scale = d_steps_per_amplitude;
    for (size_t first = 0; first < count; first += piece_size) {
        const size_t size = std::min(piece_size, count - first);
        copy_usable(in + first, size, usable);
        const auto* parts = reinterpret_cast<const float*>(usable);
        for (size_t i = 0; i < size; ++i) {
            const float re = parts[2 * i], im = parts[2 * i + 1];
            // The least normal float keeps a sample of 0 from dividing by 0.
            const float amplitude = std::sqrt(re * re + im * im + FLT_MIN);
            fractions[i] = std::min(amplitude * scale, float{table_steps});
            inverses[i] = 1 / amplitude;
        }
        for (size_t i = 0; i < size; ++i) {
            steps[i] = static_cast<int>(fractions[i]);
            fractions[i] -= static_cast<float>(steps[i]);
        }
        for (size_t i = 0; i < size; ++i)
            found[i] = d_entries[steps[i]];
        const auto* entries = reinterpret_cast<const float*>(found);
        auto* result = reinterpret_cast<float*>(out + first);
        for (size_t i = 0; i < size; ++i) {
            const float re = (entries[4 * i] + fractions[i] * entries[4 * i + 2]) * inverses[i];
            const float im = (entries[4 * i + 1] + fractions[i] * entries[4 * i + 3]) * inverses[i];
            result[2 * i] = parts[2 * i] * re - parts[2 * i + 1] * im;
            result[2 * i + 1] = parts[2 * i] * im + parts[2 * i + 1] * re;
        }
    }
}

} // namespace gr::zrm
