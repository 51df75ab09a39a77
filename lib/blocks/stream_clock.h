#pragma once

#include "blocks/warnings.h"

#include <gnuradio/tags.h>

#include <cmath>
#include <deque>

namespace gr::zrm {

/// Tells the time of a sample from a radio's rx_time and rx_rate tags.
class stream_clock
{
public:
    /// A rate of 0 leaves it to the tags.
    explicit stream_clock(double rate) : d_rate(rate), d_rate_is_given(rate > 0) {}

    double rate() const { return d_rate; }

    /// Ignores other tags, and warns of those of the wrong form.
    void read(const tag_t& tag, int64_t sample, rate_limited_log& log)
    {
        try {
            if (pmt::eq(tag.key, d_rate_key) && !d_rate_is_given)
                d_rate = pmt::to_double(tag.value);
            if (pmt::eq(tag.key, d_time_key))
                d_marks.push_back({sample, pmt::to_uint64(pmt::tuple_ref(tag.value, 0)),
                                   pmt::to_double(pmt::tuple_ref(tag.value, 1))});
        } catch (const std::exception&) {
            log.warn("ignored a tag of the wrong form",
                     "rx_rate is a number, and rx_time a tuple of whole seconds and a fraction");
        }
        if (d_marks.size() > max_marks) {
            log.warn("dropped rx_time tags, because one burst has too many");
            d_marks.erase(d_marks.begin() + 1);
        }
    }

    /// No earlier sample will be asked about.
    void forget_before(int64_t sample)
    {
        while (d_marks.size() > 1 && d_marks[1].sample <= sample)
            d_marks.pop_front();
    }

    /// A tuple of whole seconds and their fraction, or null if the time is not known.
    pmt::pmt_t time_of(int64_t sample)
    {
        forget_before(sample);
        if (d_marks.empty() || !(d_rate > 0))
            return nullptr;
        const mark& last = d_marks.front();
        const double after = last.fraction + (sample - last.sample) / d_rate,
                     whole = std::floor(after);
        if (!(std::abs(whole) < max_seconds_after_mark) || last.seconds + whole < 0)
            return nullptr;
        return pmt::make_tuple(pmt::from_uint64(last.seconds + static_cast<int64_t>(whole)),
                               pmt::from_double(after - whole));
    }

private:
    struct mark {
        int64_t sample;
        uint64_t seconds;
        double fraction;
    };
    /// Bounds the memory. A radio sends a tag only after a retune or an overflow.
    static constexpr size_t max_marks = 1 << 16;
    /// Below this a double counts whole seconds exactly. Only a nonsensical rate gives more.
    static constexpr double max_seconds_after_mark = 1e15;

    const pmt::pmt_t d_time_key = pmt::mp("rx_time"), d_rate_key = pmt::mp("rx_rate");
    double d_rate;
    const bool d_rate_is_given;
    std::deque<mark> d_marks;
};

} // namespace gr::zrm
