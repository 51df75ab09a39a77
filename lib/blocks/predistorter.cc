#include "blocks/ports.h"
#include "blocks/warnings.h"
#include "dsp/predistortion_table.h"

#include <gnuradio/zrm/predistorter.h>

#include <algorithm>
#include <atomic>

namespace gr::zrm {

namespace {

class predistorter_impl final : public predistorter, public shares_log
{
public:
    predistorter_impl(const transfer_curve& curve, double peak, bool enabled)
        : sync_block("predistorter", port_of<gr_complex>(), port_of<gr_complex>()),
          d_curve(curve),
          d_table(curve, peak),
          d_peak(peak),
          d_enabled(enabled)
    {
    }

    rate_limited_log& shared_log() override { return d_log; }
    double peak() const override { return d_peak; }
    bool enabled() const override { return d_enabled; }
    void set_enabled(bool enabled) override { d_enabled = enabled; }

    void set_amplifier(const amplifier_points& points) override
    {
        d_log.try_to_set("the amplifier", [&] {
            const std::lock_guard lock(d_mutex);
            d_curve = transfer_curve(points);
            d_table = predistortion_table(d_curve, d_peak);
        });
    }

    void set_peak(double peak) override
    {
        d_log.try_to_set("the peak", [&] {
            const std::lock_guard lock(d_mutex);
            d_table = predistortion_table(d_curve, peak);
            d_peak = peak;
        });
    }

    bool stop() override
    {
        d_log.flush();
        return true;
    }

    int work(int count, gr_vector_const_void_star& in, gr_vector_void_star& out) override
    {
        const auto* samples = static_cast<const gr_complex*>(in[0]);
        auto* result = static_cast<gr_complex*>(out[0]);
        const std::lock_guard lock(d_mutex);
        if (d_enabled)
            d_table.apply(samples, count, result);
        else
            std::copy_n(samples, count, result);
        return count;
    }

private:
    rate_limited_log d_log{*this};
    std::mutex d_mutex;
    transfer_curve d_curve;
    predistortion_table d_table;
    std::atomic<double> d_peak;
    std::atomic<bool> d_enabled;
};

} // namespace

predistorter::sptr predistorter::make(const amplifier_points& points, double peak, bool enabled)
{
    return gnuradio::make_block_sptr<predistorter_impl>(transfer_curve(points), peak, enabled);
}

} // namespace gr::zrm
