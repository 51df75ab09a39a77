#pragma once

#include "dsp/work_budget.h"
#include "ofdm/receive/acquire/capture.h"
#include "ofdm/receive/reception.h"

#include <condition_variable>
#include <deque>
#include <functional>
#include <mutex>
#include <thread>

namespace gr::zrm {

/// How a receiver shares out the decoding of payloads, which is most of its work on a weak signal.
struct threading {
    static constexpr int max_threads = 64;

    /// With more than one, a packet may come from a later call than the one that completed it.
    int threads = 1;
    /// For a radio, which cannot wait. When bursts queue up, each gets one attempt and no more.
    bool realtime = false;
    /// Called from another thread when a burst is decoded, so that the owner can collect it.
    std::function<void()> on_decoded = {};
};

/// Decodes captured bursts, at once or on its threads, and hands the results back in order.
class ZRM_API scheduler
{
public:
    /// Completes a reception from its burst. Each thread has one of its own.
    using worker = std::function<void(const captured_burst&, reception&, work_budget&)>;

    /// No burst gets more than `work_limit`, in the units of work_budget.
    scheduler(const threading& options, double work_limit, const std::function<worker()>& hire);
    /// Drops the bursts that are not yet decoded.
    ~scheduler();

    /// With no `burst`, the reception is complete and only takes its place in the order. The burst
    /// may be moved from. Waits while too many are in hand, which bounds their memory.
    void submit(captured_burst* burst, reception result, std::vector<reception>& out);
    /// Passes on those that are ready. Waits while more than `most_left` remain.
    void collect(std::vector<reception>& out, size_t most_left = SIZE_MAX);
    /// The first sample of the oldest burst in hand.
    std::optional<int64_t> oldest_offset() const;

private:
    struct job {
        captured_burst burst;
        reception result;
        bool is_done;
        std::exception_ptr failure = {};
    };

    void stop();
    void work(const worker& decode);
    void note_backlog();

    const threading d_options;
    const double d_work_limit;
    std::vector<worker> d_workers;
    std::mutex d_mutex;
    std::condition_variable d_has_work, d_has_result;
    std::deque<job> d_jobs; ///< only the owner's thread adds and removes them
    std::deque<job*> d_waiting;
    std::atomic<bool> d_is_behind = false;
    bool d_is_stopping = false;
    std::vector<std::thread> d_threads;
};

} // namespace gr::zrm
