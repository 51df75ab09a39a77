#pragma once

#include <chrono>
#include <cmath>

namespace gr::zrm {

/// The share of recent time that a thread has spent at work, as an exponential average.
///
/// This tells that a receiver is falling behind better than a full input buffer would, since some
/// radios fill that with every USB transfer.
class duty_cycle
{
public:
    using clock = std::chrono::steady_clock;

    /// Adds a stretch of work, and the rest since the last one.
    void add_work(clock::time_point start, clock::time_point end)
    {
        d_share *= decay_over(start - d_last_end);
        d_share = 1 - (1 - d_share) * decay_over(end - start);
        d_last_end = end;
    }

    bool is_saturated() const { return d_share > most_share; }

private:
    /// Work without rest saturates in 0.12 s. That is longer than one hard burst takes, and about
    /// what the input buffer holds at 500 kS/s.
    static constexpr double memory_seconds = 0.05, most_share = 0.9;

    static double decay_over(std::chrono::duration<double> time)
    {
        return std::exp(-time.count() / memory_seconds);
    }

    clock::time_point d_last_end{};
    double d_share = 0;
};

} // namespace gr::zrm
