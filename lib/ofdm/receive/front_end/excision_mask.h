#pragma once

#include "ofdm/receive/front_end/periodogram.h"

namespace gr::zrm {

/// Adjacent bins of a frame. They may wrap around its end.
struct bin_run {
    int first, count;
};

/// Chooses the bins of each frame that interference has spoilt.
///
/// This is double thresholding, as in the LAD method: bins over a low threshold form runs, and a
/// run is excised if it holds a bin over a high one. So each notch is just as wide as it must be.
class excision_mask
{
public:
    excision_mask(const band_plan& plan, int size);

    void restart();
    /// May be called again for the same frame, once its impulses are gone.
    void choose(const periodogram& spectrum);
    /// Adds the frame to the average, which finds weaker signals than one frame can.
    void remember(const periodogram& spectrum);

    bool is_empty() const { return d_runs.empty(); }
    /// 0 for each excised bin, and 1 for the others.
    const std::vector<float>& gains() const { return d_gains; }
    const std::vector<bin_run>& runs() const { return d_runs; }

private:
    void excise_run_at(int bin);
    void list_runs();

    const band_plan& d_plan;
    const int d_size;
    std::vector<float> d_gains, d_average;
    std::vector<uint8_t> d_is_raised, d_is_persistent;
    std::vector<bin_run> d_runs;
};

} // namespace gr::zrm
