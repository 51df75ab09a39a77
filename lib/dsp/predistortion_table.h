#pragma once

#include "dsp/transfer_curve.h"

namespace gr::zrm {

/// An amplifier's inverse as a look-up table over the input's amplitude (Cavers, 1990).
class ZRM_API predistortion_table
{
public:
    /// A sample of amplitude `peak` drives the amplifier to the most that it gives for that peak,
    /// and smaller ones come out of it in proportion. Larger ones are limited, so no sample that
    /// leaves passes `peak`. With a `peak` of 0, table and amplifier together have a gain of 1, up
    /// to the output for the curve's best peak. Throws std::invalid_argument.
    predistortion_table(const transfer_curve& curve, double peak);

    /// An I or Q that is not finite counts as 0.
    void apply(const gr_complex* in, size_t count, gr_complex* out) const;

private:
    struct entry {
        gr_complex value, slope;
    };

    float d_steps_per_amplitude;
    std::vector<entry> d_entries;
};

} // namespace gr::zrm
