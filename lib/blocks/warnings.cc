#include "blocks/warnings.h"

#include <fmt/format.h>
#include <gnuradio/prefs.h>

#include <utility>

namespace gr::zrm {

void rate_limited_log::warn(const std::string& cause, const std::string& detail)
{
    // Often enough to show that a fault goes on, and seldom enough to leave a console readable.
    constexpr std::chrono::seconds quiet_time(10);

    const std::lock_guard lock(d_mutex);
    history& past = d_causes[cause];
    if (clock::now() < past.quiet_until) {
        ++past.held_back;
        return;
    }
    past.quiet_until = clock::now() + quiet_time;
    std::string text = detail.empty() ? cause : cause + ": " + detail;
    if (const uint64_t count = std::exchange(past.held_back, 0))
        text += fmt::format(" ({} more since the last warning)", count);
    write(text);
}

void rate_limited_log::flush()
{
    const std::lock_guard lock(d_mutex);
    for (auto& [cause, past] : d_causes)
        if (const uint64_t count = std::exchange(past.held_back, 0))
            write(fmt::format("{} ({} more since the last warning)", cause, count));
}

void rate_limited_log::write(const std::string& text) const
{
    // GNU Radio logs to stdout by default, where a flowgraph's samples or bytes may be going.
    if (prefs::singleton()->get_string("LOG", "log_file", "stdout") != "stdout")
        logger(d_owner.alias()).warn("{}", text);
    else if (logging::singleton().default_level() <= log_level::warn)
        std::fputs(fmt::format("{} :warning: {}\n", d_owner.alias(), text).c_str(), stderr);
}

} // namespace gr::zrm
