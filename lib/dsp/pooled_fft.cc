#include "dsp/pooled_fft.h"

#include <algorithm>
#include <deque>
#include <mutex>

namespace gr::zrm {

namespace {

/// The sizes of the idle plans add up to no more than this, which keeps their buffers to 8 MB.
constexpr int most_idle_points = 1 << 19;

template <bool forward>
class plan_pool
{
public:
    using plan = fft::fft<gr_complex, forward>;

    /// The pool is never destroyed, because a static object may give its plan back at exit.
    static plan_pool& shared()
    {
        static auto* const pool = new plan_pool;
        return *pool;
    }

    std::unique_ptr<plan> take(int size)
    {
        std::unique_lock lock(d_mutex);
        const auto found = std::find_if(d_idle.begin(), d_idle.end(), [size](const auto& idle) {
            return idle->inbuf_length() == size;
        });
        if (found == d_idle.end()) {
            lock.unlock();
            return std::make_unique<plan>(size);
        }
        std::unique_ptr<plan> taken = std::move(*found);
        d_idle.erase(found);
        d_points -= size;
        return taken;
    }

    void give_back(std::unique_ptr<plan> used)
    {
        const std::lock_guard lock(d_mutex);
        d_points += used->inbuf_length();
        d_idle.push_back(std::move(used));
        for (; d_points > most_idle_points; d_idle.pop_front())
            d_points -= d_idle.front()->inbuf_length();
    }

private:
    std::mutex d_mutex;
    std::deque<std::unique_ptr<plan>> d_idle; ///< the oldest first
    int d_points = 0;
};

} // namespace

template <bool forward>
pooled_fft<forward>::pooled_fft(int size) : d_plan(plan_pool<forward>::shared().take(size))
{
    std::fill_n(get_inbuf(), size, 0);
    std::fill_n(get_outbuf(), size, 0);
}

template <bool forward>
pooled_fft<forward>::~pooled_fft()
{
    plan_pool<forward>::shared().give_back(std::move(d_plan));
}

template class pooled_fft<true>;
template class pooled_fft<false>;

} // namespace gr::zrm
