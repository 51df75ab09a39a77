#pragma once

#include "blocks/messages.h"
#include "blocks/warnings.h"
#include "dsp/require.h"

#include <gnuradio/zrm/coset_code.h>

#include <functional>
#include <optional>
#include <utility>

namespace gr::zrm {

/// A block's code, and the change to it that waits for a word's or a packet's boundary. Any thread
/// may ask for a change. The block's own thread takes it.
class code_change
{
public:
    /// `accept` sees each new code of the right length first, and throws to refuse it.
    using accept_function = std::function<void(const coset_code&)>;

    code_change(const coset_code& code, rate_limited_log& log, accept_function accept = {})
        : d_latest(code), d_log(log), d_accept(std::move(accept))
    {
    }

    /// The message port that asks for a change, and the tag that marks the first item after it.
    const pmt::pmt_t port = pmt::mp("code"), tag_key = pmt::mp("zrm_code");

    coset_code latest() const
    {
        const std::lock_guard lock(d_mutex);
        return d_latest;
    }

    void ask(const std::string& text)
    {
        d_log.try_to_set("the code", [&] {
            const coset_code code(text);
            if (const int length = latest().length(); code.length() != length)
                refuse("a running block needs a code of {} subcarriers, not {}", length,
                       code.length());
            if (d_accept)
                d_accept(code);
            const std::lock_guard lock(d_mutex);
            d_latest = code;
            d_is_waiting = true;
        });
    }

    /// Takes a message or a tag's value: the code's text, or a pair that ends in it.
    void ask(const pmt::pmt_t& message)
    {
        const pmt::pmt_t text = setting_in(message);
        if (pmt::is_symbol(text))
            ask(pmt::symbol_to_string(text));
        else
            d_log.warn("the code keeps its value", "give its text, or a pair that ends in that");
    }

    std::optional<coset_code> take()
    {
        const std::lock_guard lock(d_mutex);
        return std::exchange(d_is_waiting, false) ? std::optional(d_latest) : std::nullopt;
    }

private:
    mutable std::mutex d_mutex;
    coset_code d_latest;
    bool d_is_waiting = false;
    rate_limited_log& d_log;
    const accept_function d_accept;
};

} // namespace gr::zrm
