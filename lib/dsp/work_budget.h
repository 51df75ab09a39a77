#pragma once

#include <atomic>
#include <cmath>

namespace gr::zrm {

/// How much work one burst may still cause. Each stage counts its own operations, and prices them
/// in nanoseconds of a recent core. No clock is read, so a result is the same on every machine.
class work_budget
{
public:
    /// While `is_behind` is set, only the first attempt is made, on a quarter of the `limit`.
    explicit work_budget(double limit = INFINITY, const std::atomic<bool>* is_behind = nullptr)
        : d_limit(limit), d_is_behind(is_behind)
    {
    }

    void spend(double nanoseconds) { d_spent += nanoseconds; }
    bool is_spent() { return d_spent > d_limit || (d_spent > d_limit / 4 && must_hurry()); }
    bool allows_retry() { return d_spent <= d_limit && !must_hurry(); }
    /// Whether something was left undone to keep up.
    bool was_hurried() const { return d_was_hurried; }

private:
    bool must_hurry() { return d_was_hurried |= d_is_behind && *d_is_behind; }

    const double d_limit;
    const std::atomic<bool>* const d_is_behind;
    double d_spent = 0;
    bool d_was_hurried = false;
};

} // namespace gr::zrm
