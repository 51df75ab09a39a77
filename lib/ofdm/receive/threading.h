#pragma once

#include <functional>

namespace gr::zrm {

/// How a receiver shares out the decoding of format 2's payloads, which is most of its work on a
/// weak signal. Packets keep their order whatever is set here.
struct threading {
    static constexpr int max_threads = 64;

    /// With more than one, a packet may come from a later call than the one that completed it.
    int threads = 1;
    /// For a radio, which cannot wait. When bursts of format 2 queue up, the hardest are given up
    /// early. When the calling thread has no time to spare, those of format 1 get no retries.
    bool realtime = false;
    /// Called from another thread when a burst is decoded, so that the owner can collect it.
    std::function<void()> on_decoded = {};
};

} // namespace gr::zrm
