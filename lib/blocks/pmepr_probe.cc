#include "blocks/messages.h"
#include "blocks/ports.h"
#include "blocks/stream_end.h"
#include "blocks/warnings.h"
#include "dsp/peak_meter.h"
#include "dsp/require.h"

#include <gnuradio/zrm/pmepr_probe.h>

#include <atomic>
#include <deque>
#include <mutex>

namespace gr::zrm {

namespace {

/// Tags wait for the next reading, which an idle stream never gives. This limit bounds their
/// memory, and is far more than one window of a real signal has.
constexpr size_t max_waiting_tags = 4096;

double checked_bound(double bound)
{
    return require_range("bound", bound, 0.0, 1e9, " (linear; 0 is none)");
}

class pmepr_probe_impl final : public pmepr_probe
{
public:
    pmepr_probe_impl(std::unique_ptr<peak_meter> meter, int length, double bound, int report_every)
        : block(
              "pmepr_probe", port_of<gr_complex>(meter->item_length()), optional_port_of<float>()),
          d_items_per_reading(length / meter->item_length()),
          d_report_every(require_range("report_every", report_every, 1, 1 << 30)),
          d_bound(checked_bound(bound)),
          d_meter(std::move(meter))
    {
        set_tag_propagation_policy(TPP_DONT);
        message_port_register_out(d_port);
    }

    peak_report report() const override
    {
        const std::lock_guard lock(d_mutex);
        return d_meter->report(d_bound);
    }

    pmt::pmt_t stats() const override
    {
        const peak_report now = report();
        return dictionary({{"count", pmt::from_uint64(now.count)},
                           {"max", pmt::from_double(now.maximum)},
                           {"max_db", pmt::from_double(10 * std::log10(now.maximum))},
                           {"bound", pmt::from_double(d_bound)},
                           {"over_bound", pmt::from_uint64(now.over_bound)},
                           {"levels_db", pmt::init_f32vector(now.levels_db.size(), now.levels_db)},
                           {"ccdf", pmt::init_f32vector(now.ccdf.size(), now.ccdf)}});
    }

    float last() const override { return d_last; }
    void set_bound(double bound) override
    {
        d_log.try_to_set("the bound", [&] { d_bound = checked_bound(bound); });
    }

    void reset() override
    {
        const std::lock_guard lock(d_mutex);
        d_meter->reset();
    }

    bool stop() override
    {
        d_log.flush();
        return true;
    }

    void forecast(int, gr_vector_int& needed) override
    {
        needed[0] = d_readings.empty() ? d_end.needed(*this) : 0;
    }

    int general_work(int room,
                     gr_vector_int& offered,
                     gr_vector_const_void_star& in,
                     gr_vector_void_star& out) override
    {
        if (d_readings.empty()) {
            const int64_t wanted = d_end.held(*this) + int64_t{room} * d_items_per_reading;
            read(static_cast<const gr_complex*>(in[0]), std::min<int64_t>(offered[0], wanted),
                 !out.empty());
        }
        if (!out.empty())
            return write(static_cast<float*>(out[0]), room);
        d_readings.clear();
        return 0;
    }

private:
    void read(const gr_complex* items, int count, bool keep_tags)
    {
        const int held = d_end.held(*this);
        const bool at_end = input_ends_after(*this, count);
        {
            const std::lock_guard lock(d_mutex);
            d_meter->measure(items + held * d_meter->item_length(), count - held, d_readings);
            if (at_end)
                d_meter->flush(d_readings);
        }
        if (keep_tags)
            hold_tags(held, count);
        d_seen += count - held;
        d_end.consume(*this, count, at_end);

        if (!d_readings.empty())
            d_last = d_readings.back().pmepr;
        d_unreported += d_readings.size();
        if (at_end || d_unreported >= d_report_every) {
            d_unreported = 0;
            message_port_pub(d_port, stats());
        }
    }

    void hold_tags(int first, int end)
    {
        std::vector<tag_t> tags;
        get_tags_in_window(tags, 0, first, end);
        if (d_tags.size() > max_waiting_tags) {
            d_log.warn("dropped tags, because too many wait for the next reading");
            d_tags.erase(d_tags.begin(), d_tags.end() - max_waiting_tags);
        }
        for (tag_t& tag : tags) {
            tag.offset = d_seen + (tag.offset - nitems_read(0) - first);
            d_tags.push_back(tag);
        }
    }

    int write(float* out, int room)
    {
        const int count = std::min<size_t>(room, d_readings.size());
        for (int i = 0; i < count; ++i) {
            out[i] = d_readings[i].pmepr;
            for (; !d_tags.empty() && d_tags[0].offset < d_readings[i].end; d_tags.pop_front())
                add_item_tag(0, nitems_written(0) + i, d_tags[0].key, d_tags[0].value,
                             d_tags[0].srcid);
        }
        d_readings.erase(d_readings.begin(), d_readings.begin() + count);
        return count;
    }

    const pmt::pmt_t d_port = pmt::mp("stats");
    rate_limited_log d_log{*this};
    const int d_items_per_reading;
    const size_t d_report_every;
    std::atomic<double> d_bound;
    std::atomic<float> d_last = 0;

    mutable std::mutex d_mutex;
    const std::unique_ptr<peak_meter> d_meter;

    stream_end d_end;
    uint64_t d_seen = 0;
    size_t d_unreported = 0;
    std::vector<peak_meter::reading> d_readings;
    std::deque<tag_t> d_tags; ///< with offsets that count as the meter does
};

} // namespace

pmepr_probe::sptr
pmepr_probe::make(int length, const std::string& mode, double bound, int report_every)
{
    return gnuradio::make_block_sptr<pmepr_probe_impl>(peak_meter::make(length, mode), length,
                                                       bound, report_every);
}

} // namespace gr::zrm
