#pragma once

#include <gnuradio/zrm/amplifier.h>

namespace gr::zrm {

/// Undoes a memoryless amplifier's AM/AM and AM/PM ahead of it. Its output is several times as wide
/// as its input's band, so feed it an oversampled signal. Tags pass through.
class ZRM_API predistorter : virtual public sync_block
{
public:
    using sptr = std::shared_ptr<predistorter>;

    /// `peak` is the largest amplitude that comes in, and the largest that leaves. With a `peak` of
    /// 0, predistorter and amplifier together have a gain of 1, as far as the amplifier reaches.
    /// While it is not `enabled`, the block copies its input.
    static sptr make(const amplifier_points& points, double peak = 0, bool enabled = true);

    virtual double peak() const = 0;
    virtual bool enabled() const = 0;
    /// An invalid value is ignored with a warning.
    virtual void set_amplifier(const amplifier_points& points) = 0;
    virtual void set_peak(double peak) = 0;
    virtual void set_enabled(bool enabled) = 0;
};

} // namespace gr::zrm
