#include "ofdm/receive/scheduler.h"
#include "dsp/require.h"

namespace gr::zrm {

namespace {

/// For each thread. A hard burst now and then leaves a few waiting, and more are a backlog. The
/// most in hand lets one burst take several times as long as the rest without idling a thread.
constexpr size_t usual_waiting = 2, most_in_hand = 8;

} // namespace

scheduler::scheduler(const threading& options,
                     double work_limit,
                     const std::function<worker()>& hire)
    : d_options(options),
      d_work_limit(work_limit),
      d_workers(require_range("threads", options.threads, 1, threading::max_threads))
{
    std::generate(d_workers.begin(), d_workers.end(), hire);
    if (options.threads == 1 && !options.realtime)
        return;
    try {
        for (const worker& decode : d_workers)
            d_threads.emplace_back([this, &decode] { work(decode); });
    } catch (...) {
        stop(); // Destroying a thread that still runs would abort the process.
        throw;
    }
}

scheduler::~scheduler() { stop(); }

void scheduler::stop()
{
    {
        const std::lock_guard lock(d_mutex);
        d_is_behind = d_is_stopping = true;
    }
    d_has_work.notify_all();
    for (std::thread& thread : d_threads)
        thread.join();
}

/// The one rule for overload.
void scheduler::note_backlog()
{
    d_is_behind = d_options.realtime && d_waiting.size() > usual_waiting * d_workers.size();
}

void scheduler::submit(captured_burst* burst, reception result, std::vector<reception>& out)
{
    if (d_threads.empty()) {
        if (work_budget budget(d_work_limit); burst)
            d_workers.front()(*burst, result, budget);
        return out.push_back(std::move(result));
    }
    d_jobs.push_back({burst ? std::move(*burst) : captured_burst{}, std::move(result), !burst});
    if (burst) {
        const std::lock_guard lock(d_mutex);
        d_waiting.push_back(&d_jobs.back());
        note_backlog();
        d_has_work.notify_one();
    }
    collect(out, most_in_hand * d_workers.size());
}

void scheduler::collect(std::vector<reception>& out, size_t most_left)
{
    while (!d_jobs.empty()) {
        std::unique_lock lock(d_mutex);
        if (!d_jobs.front().is_done && d_jobs.size() <= most_left)
            return;
        d_has_result.wait(lock, [this] { return d_jobs.front().is_done; });
        job oldest = std::move(d_jobs.front());
        d_jobs.pop_front();
        if (oldest.failure)
            std::rethrow_exception(oldest.failure);
        out.push_back(std::move(oldest.result));
    }
}

std::optional<int64_t> scheduler::oldest_offset() const
{
    return d_jobs.empty() ? std::nullopt : std::optional(d_jobs.front().result.offset);
}

void scheduler::work(const worker& decode)
{
    for (std::unique_lock lock(d_mutex);;) {
        d_has_work.wait(lock, [this] { return d_is_stopping || !d_waiting.empty(); });
        if (d_is_stopping)
            return;
        job& next = *d_waiting.front();
        d_waiting.pop_front();
        note_backlog();
        lock.unlock();
        try {
            work_budget budget(d_work_limit, &d_is_behind);
            decode(next.burst, next.result, budget);
        } catch (...) {
            next.failure = std::current_exception();
        }
        lock.lock();
        next.is_done = true;
        d_has_result.notify_one();
        if (d_options.on_decoded)
            d_options.on_decoded();
    }
}

} // namespace gr::zrm
