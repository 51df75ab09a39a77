#pragma once

#include "arguments.h"

#include <gnuradio/zrm/decoder.h>

#include <atomic>
#include <future>

namespace gr::zrm::bindings {

/// Calls decode(decoder, first, count) on pieces of a batch, without the GIL, in up to `threads`
/// threads. Ctrl-C stops it between pieces.
template <class Decode>
void decode_in_pieces(
    const coset_code& code, optional_whole list_size, int threads, size_t words, Decode decode)
{
    require_range("threads", threads, 1, 256);
    if (list_size)
        require_range("list_size", list_size->value, 1, decoder::max_list_size(code),
                      " (a decoder has 256 MB)");
    const size_t piece = (1 << 17) / code.length();
    std::atomic<size_t> next = 0;
    bool interrupted = false;
    const auto work = [&](bool watches_signals) {
        decoder own(code, list_size.value_or(whole{}));
        for (size_t first; (first = next.fetch_add(piece)) < words;) {
            decode(own, first, std::min(piece, words - first));
            if (!watches_signals || first + piece >= words)
                continue;
            const py::gil_scoped_acquire gil;
            if ((interrupted = PyErr_CheckSignals()))
                next = words;
        }
    };
    {
        const py::gil_scoped_release unlocked;
        std::vector<std::future<void>> helpers;
        for (size_t i = 1; i < static_cast<size_t>(threads) && i * piece < words; ++i)
            helpers.push_back(std::async(std::launch::async, work, false));
        work(true);
        for (auto& helper : helpers)
            helper.get();
    }
    if (interrupted)
        throw py::error_already_set();
}

} // namespace gr::zrm::bindings
