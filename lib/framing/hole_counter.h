#pragma once

#include <cstdint>

namespace gr::zrm {

/// Counts the packets that are missing from a run of files, by their sequence numbers.
class hole_counter
{
public:
    /// How many packets are missing before this one. It is a lower bound where the numbers start
    /// again before a file has ended, since nothing tells how long that file was.
    uint64_t missing_before(uint32_t sequence, bool end_of_file)
    {
        // Serial number arithmetic (RFC 1982): a step of half the range or more goes backwards.
        const uint32_t step = sequence - d_expected;
        const bool started_again = d_expected != 0 && step > UINT32_MAX / 2;
        d_expected = end_of_file ? 0 : sequence + 1;
        return started_again ? uint64_t{sequence} + 1 : step;
    }

private:
    uint32_t d_expected = 0;
};

} // namespace gr::zrm
