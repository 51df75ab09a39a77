#include "ofdm/receive/front_end/excision_mask.h"

namespace gr::zrm {

namespace {

/// Over the periodogram's ceiling, which is 1.25 times the mean of noise. A bin of noise or of our
/// own signal is exponential, and passes this once in 10^9. A tone 14 dB under the stream passes.
constexpr float seed_threshold = 17;
/// The same for a bin's average: where it begins to count as interference, and where it ceases to.
/// The gap keeps a notch in place while a stronger burst hides what it removes.
constexpr float persistent_from = 5, persistent_until = 2;
/// In frames, which overlap by three quarters. That is about six independent ones.
constexpr float mask_memory = 8;
/// For the mean of three bins, over the floor. Excising a bin loses about as much as leaving
/// interference of twice the signal's power in it.
constexpr float run_threshold = 2.5f;

} // namespace

excision_mask::excision_mask(const band_plan& plan, int size)
    : d_plan(plan),
      d_size(size),
      d_gains(size),
      d_average(size),
      d_is_raised(size),
      d_is_persistent(size)
{
}

void excision_mask::restart()
{
    std::fill(d_average.begin(), d_average.end(), 1);
    std::fill(d_is_persistent.begin(), d_is_persistent.end(), false);
}

void excision_mask::choose(const periodogram& spectrum)
{
    const int size = d_size, wrap = size - 1;
    const float* powers = spectrum.powers().data();
    const float raised = 3 * run_threshold * spectrum.floor();
    uint8_t* is_raised = d_is_raised.data();
    for (int i = 1; i < wrap; ++i)
        is_raised[i] = powers[i - 1] + powers[i] + powers[i + 1] > raised;
    for (int i : {0, wrap})
        is_raised[i] = powers[(i - 1) & wrap] + powers[i] + powers[(i + 1) & wrap] > raised;

    std::fill(d_gains.begin(), d_gains.end(), 1);
    for (int cell = 0; cell < d_plan.cells; ++cell) {
        const float seed = seed_threshold * spectrum.ceiling(cell);
        // Beside our band a notch costs nothing, so it need not wait for the bin to be strong.
        const bool is_free = !d_plan.is_in_band[cell];
        for (int i = spectrum.first_bin(cell), end = spectrum.first_bin(cell + 1); i < end; ++i) {
            const int bin = i & wrap;
            if ((powers[bin] > seed || d_is_persistent[bin]) && (is_raised[bin] || is_free) &&
                d_gains[bin] != 0)
                excise_run_at(bin);
        }
    }
    list_runs();
}

void excision_mask::excise_run_at(int bin)
{
    const int wrap = d_size - 1;
    d_gains[bin] = 0;
    for (int step : {-1, 1})
        for (int i = (bin + step) & wrap; d_is_raised[i] && d_gains[i] != 0; i = (i + step) & wrap)
            d_gains[i] = 0;
}

void excision_mask::list_runs()
{
    d_runs.clear();
    const auto begin = d_gains.begin(), end = d_gains.end();
    for (auto first = std::find(begin, end, 0); first != end;) {
        const auto last = std::find(first, end, 1);
        d_runs.push_back({static_cast<int>(first - begin), static_cast<int>(last - first)});
        first = std::find(last, end, 0);
    }
    if (d_runs.size() > 1 && d_gains.front() == 0 && d_gains.back() == 0) {
        d_runs.back().count += d_runs.front().count;
        d_runs.erase(d_runs.begin());
    }
}

void excision_mask::remember(const periodogram& spectrum)
{
    const float* powers = spectrum.powers().data();
    float* average = d_average.data();
    const auto add = [&](int first, int end, float scale) {
        // The limit lets a strong signal be forgotten as soon as a weak one.
        for (int i = first; i < end; ++i)
            average[i] += (std::min(scale * powers[i], seed_threshold) - average[i]) / mask_memory;
    };
    for (int cell = 0; cell < d_plan.cells; ++cell) {
        const int first = spectrum.first_bin(cell);
        const float scale =
            1 / (d_plan.is_in_band[cell] ? spectrum.ceiling(cell) : spectrum.floor());
        add(std::max(first, 0), spectrum.first_bin(cell + 1), scale);
        add(d_size + first, d_size, scale);
    }
    uint8_t* is_persistent = d_is_persistent.data();
    for (int i = 0, size = d_size; i < size; ++i)
        is_persistent[i] =
            (average[i] > persistent_from) | (is_persistent[i] & (average[i] > persistent_until));
}

} // namespace gr::zrm
