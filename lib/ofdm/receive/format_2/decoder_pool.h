#pragma once

#include "ofdm/receive/format_2/payload_decoder.h"
#include "ofdm/receive/threading.h"

#include <condition_variable>
#include <deque>
#include <mutex>
#include <thread>

namespace gr::zrm::format_2 {

/// Decodes captured bursts, at once or on a pool of threads. The caller bounds their number.
class decoder_pool
{
public:
    decoder_pool(const waveform& shape, int retries, const threading& options);
    /// Drops the bursts that no thread has begun.
    ~decoder_pool();

    /// `burst` may be moved from.
    std::future<burst_outcome> decode(captured_burst& burst, reception header);

private:
    struct job {
        captured_burst burst;
        reception header;
        std::promise<burst_outcome> outcome;
    };

    void stop();
    void work(payload_decoder& decoder);
    bool is_behind();

    const threading d_options;
    std::deque<payload_decoder> d_decoders;
    std::mutex d_mutex;
    std::condition_variable d_has_work;
    std::deque<job> d_waiting;
    bool d_is_stopping = false;
    std::vector<std::thread> d_threads;
};

} // namespace gr::zrm::format_2
