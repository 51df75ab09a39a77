#pragma once

#include <gnuradio/block.h>
#include <gnuradio/zrm/api.h>
#include <gnuradio/zrm/peak_report.h>

namespace gr::zrm {

/// Measures the peak-to-mean envelope power ratio (PMEPR), which is the PAPR of the complex
/// envelope, between the samples too. The optional output has one linear float for each vector or
/// window. The message port "stats" sends stats() now and then, and when the input ends.
class ZRM_API pmepr_probe : virtual public block
{
public:
    using sptr = std::shared_ptr<pmepr_probe>;

    /// With `mode` "carriers", items are vectors of `length` bins, lowest frequency first. With
    /// "samples" they are plain samples, measured `length` at a time against the mean of the whole
    /// stream; idle zeros do not count. `bound` is linear, and 0 is none. A report goes out after
    /// every `report_every` readings.
    static sptr make(int length,
                     const std::string& mode = "carriers",
                     double bound = 0,
                     int report_every = 1000);

    virtual peak_report report() const = 0;
    /// The report as a dictionary: count, max, max_db, bound, over_bound, levels_db and ccdf.
    virtual pmt::pmt_t stats() const = 0;
    /// The latest reading.
    virtual float last() const = 0;
    /// An invalid value is ignored with a warning.
    virtual void set_bound(double bound) = 0;
    virtual void reset() = 0;
};

} // namespace gr::zrm
