#include "ofdm/receive/format_2/decoder_pool.h"

namespace gr::zrm::format_2 {

namespace {

/// A hard burst now and then leaves a few waiting. More than this for each thread is a backlog.
constexpr size_t usual_waiting = 2;

} // namespace

decoder_pool::decoder_pool(const waveform& shape, int retries, const threading& options)
    : d_options(options)
{
    for (int thread = 0; thread < options.threads; ++thread)
        d_decoders.emplace_back(shape, retries);
    if (options.threads == 1 && !options.realtime)
        return;
    try {
        for (payload_decoder& decoder : d_decoders)
            d_threads.emplace_back([this, &decoder] { work(decoder); });
    } catch (...) {
        stop(); // Destroying a thread that still runs would abort the process.
        throw;
    }
}

decoder_pool::~decoder_pool() { stop(); }

void decoder_pool::stop()
{
    {
        const std::lock_guard lock(d_mutex);
        d_is_stopping = true;
    }
    d_has_work.notify_all();
    for (std::thread& thread : d_threads)
        thread.join();
}

std::future<burst_outcome> decoder_pool::decode(captured_burst& burst, reception header)
{
    if (d_threads.empty())
        return ready(d_decoders.front().decode(burst, std::move(header), [] { return false; }));
    const std::lock_guard lock(d_mutex);
    d_waiting.push_back({std::move(burst), std::move(header), {}});
    d_has_work.notify_one();
    return d_waiting.back().outcome.get_future();
}

bool decoder_pool::is_behind()
{
    const std::lock_guard lock(d_mutex);
    return d_is_stopping ||
           (d_options.realtime && d_waiting.size() > usual_waiting * d_decoders.size());
}

void decoder_pool::work(payload_decoder& decoder)
{
    for (;;) {
        std::unique_lock lock(d_mutex);
        d_has_work.wait(lock, [this] { return d_is_stopping || !d_waiting.empty(); });
        if (d_is_stopping)
            return;
        job next = std::move(d_waiting.front());
        d_waiting.pop_front();
        lock.unlock();

        try {
            next.outcome.set_value(
                decoder.decode(next.burst, std::move(next.header), [this] { return is_behind(); }));
        } catch (...) {
            next.outcome.set_exception(std::current_exception());
        }
        if (d_options.on_decoded)
            d_options.on_decoded();
    }
}

} // namespace gr::zrm::format_2
