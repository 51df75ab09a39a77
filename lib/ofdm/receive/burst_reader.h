#pragma once

#include "framing/burst_format.h"
#include "ofdm/receive/reception.h"
#include "ofdm/receive/synchroniser.h"

#include <future>

namespace gr::zrm {

enum class header_status {
    no_signal,   ///< the preamble was too weak for any header
    unreadable,  ///< the CRC fails
    unsupported, ///< the CRC holds, but the version or the code is unknown
    read,
};

enum class payload_status {
    waiting,
    captured,  ///< whole, and yet to be decoded
    abandoned, ///< too weak for its code, or cut off
    hurried,   ///< given up early, to keep up with a radio
    bad,       ///< the CRC fails
    delivered,
};

struct burst_outcome {
    reception burst;
    payload_status status;
};

inline std::future<burst_outcome> ready(burst_outcome outcome)
{
    std::promise<burst_outcome> promise;
    promise.set_value(std::move(outcome));
    return promise.get_future();
}

/// The stages after the synchroniser, for one burst format.
///
/// The search for preambles goes on during a payload, which may never come to its end. So reading
/// a header must not disturb the payload that is under way: only begin_payload() replaces that.
class burst_reader
{
public:
    virtual ~burst_reader() = default;

    /// Reads no sample from `horizon` on.
    virtual header_status
    read_header(const sample_history& samples, const burst_lock& lock, int64_t horizon) = 0;
    /// The SNR per sample at the header that was just read, from a format that works below 0 dB.
    virtual std::optional<double> header_snr() const { return std::nullopt; }
    /// Goes on to the payload of the header that was just read.
    virtual header begin_payload() = 0;
    /// Reads the symbols that end by `horizon`, but stops early where is_undisturbed() changes.
    virtual payload_status read_payload(const sample_history& samples, int64_t horizon) = 0;
    /// While the receiver is behind, a reader that decodes on its thread makes no retries.
    virtual void set_behind(bool) {}
    /// Whether the payload's latest symbols are so clean that no preamble can lie among them.
    virtual bool is_undisturbed() const { return false; }
    /// No preamble begins in the last stretch of such symbols before this sample.
    virtual int64_t undisturbed_until() const { return 0; }
    /// Ends the payload. The outcome of a captured one may come later, from another thread.
    virtual std::future<burst_outcome> conclude(reception burst, payload_status status)
    {
        report(burst);
        return ready({std::move(burst), status});
    }

private:
    /// Fills in the payload, if it was delivered, and what was measured.
    virtual void report(reception& burst) = 0;
};

} // namespace gr::zrm
