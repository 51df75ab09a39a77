#pragma once

#include <gnuradio/gr_complex.h>
#include <gnuradio/zrm/api.h>
#include <gnuradio/zrm/peak_report.h>

#include <memory>
#include <string>
#include <unordered_map>

namespace gr::zrm {

/// Measures the peaks (PMEPR, or PAPR) of a stream, and keeps their CCDF in bounded memory.
class ZRM_API peak_meter
{
public:
    struct reading {
        float pmepr;
        uint64_t end; ///< how many items had come when it was complete
    };

    /// In the mode "carriers", items are vectors of `length`, each measured against its own mean.
    /// In "samples", each `length` of them are measured against the mean of the stream so far;
    /// idle zeros are left out of both.
    static std::unique_ptr<peak_meter> make(int length, const std::string& mode);
    virtual ~peak_meter() = default;

    virtual int item_length() const = 0;
    virtual void measure(const gr_complex* items, size_t count, std::vector<reading>& out) = 0;
    /// Ends the stream.
    virtual void flush(std::vector<reading>&) {}

    /// `bound` is a linear PMEPR to count the peaks against, or 0 for none.
    peak_report report(double bound) const;
    virtual void reset();

protected:
    void record(float peak);
    /// What the recorded peaks are divided by.
    virtual double mean_power() const { return 1; }

private:
    std::unordered_map<int, uint64_t> d_histogram;
    float d_highest = 0;
};

} // namespace gr::zrm
