#pragma once

#include <gnuradio/basic_block.h>
#include <gnuradio/zrm/api.h>

#include <chrono>
#include <map>
#include <mutex>

namespace gr::zrm {

/// A block's warnings. Each cause is logged at once, and from then on only now and then, with a
/// count of those held back. Any thread may call.
class ZRM_API rate_limited_log
{
public:
    explicit rate_limited_log(const basic_block& owner) : d_owner(owner) {}

    /// `cause` is one of a fixed set of texts. `detail` may differ each time.
    void warn(const std::string& cause, const std::string& detail = "");
    /// Logs the counts still held back. A block calls this as it stops.
    void flush();

    /// For setters, which must not end a flowgraph: if `change` throws, this warns instead.
    template <class Change>
    void try_to_set(const std::string& name, Change change)
    {
        try {
            change();
        } catch (const std::exception& error) {
            warn(name + " keeps its value", error.what());
        }
    }

private:
    using clock = std::chrono::steady_clock;
    struct history {
        clock::time_point quiet_until;
        uint64_t held_back = 0;
    };

    void write(const std::string& text) const;

    const basic_block& d_owner;
    std::mutex d_mutex;
    std::map<std::string, history> d_causes;
};

/// Lets the bindings warn through a block's own log, of a value that they cannot even convert.
class ZRM_API shares_log
{
public:
    virtual ~shares_log() = default;
    virtual rate_limited_log& shared_log() = 0;
};

} // namespace gr::zrm
