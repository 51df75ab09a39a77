#pragma once

#include "framing/packet_queue.h"

#include <chrono>
#include <mutex>
#include <utility>

namespace gr::zrm {

/// Tells whether a tx_time has passed, as far as a block can without asking the radio.
class burst_schedule
{
public:
    /// Says what the radio's clock reads at this moment. Any thread may call.
    void set_time_now(double seconds)
    {
        const std::lock_guard lock(d_mutex);
        d_radio_minus_steady = seconds - now<std::chrono::steady_clock>();
        d_previous.reset();
    }

    /// Call this once for each timed burst, in order. A radio sends bursts in order, so a time
    /// that is no later than the one before will have passed when its turn comes.
    bool has_passed(const radio_time& time)
    {
        const std::lock_guard lock(d_mutex);
        const std::optional<radio_time> previous = std::exchange(d_previous, time);
        if (previous && time <= *previous)
            return true;
        if (d_radio_minus_steady)
            return time.as_double() < now<std::chrono::steady_clock>() + *d_radio_minus_steady;
        return time.as_double() > earliest_unix_time &&
               time.as_double() < now<std::chrono::system_clock>();
    }

private:
    /// No radio has been on for 30 years, so a later time is from a clock set by the host or GPS.
    static constexpr double earliest_unix_time = 1e9;

    template <class Clock>
    static double now()
    {
        return std::chrono::duration<double>(Clock::now().time_since_epoch()).count();
    }

    std::mutex d_mutex;
    std::optional<double> d_radio_minus_steady;
    std::optional<radio_time> d_previous;
};

} // namespace gr::zrm
