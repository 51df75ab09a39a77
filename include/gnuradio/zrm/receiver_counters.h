#pragma once

#include <cstdint>
#include <map>
#include <string>

namespace gr::zrm {

/// What became of the bursts that a receiver saw, and what its front end found.
struct receiver_counters {
    uint64_t packets = 0;      ///< delivered
    uint64_t mended = 0;       ///< of those, how many needed list decoding
    uint64_t bad_headers = 0;  ///< a preamble, but no header whose CRC holds
    uint64_t unsupported = 0;  ///< a header of another version, or with an unknown code
    uint64_t bad_payloads = 0; ///< read to the end, but the CRC fails
    uint64_t abandoned = 0;    ///< too weak for its code, or cut off
    uint64_t sightings = 0;    ///< times that the detector woke the synchroniser

    uint64_t tones = 0;              ///< each counts once, however long it lasts
    uint64_t narrowband_signals = 0; ///< the same for modulated signals among our subcarriers
    uint64_t neighbours = 0;         ///< and for those beside them
    uint64_t impulses = 0;           ///< blanked, with the clicks of keyed signals
    uint64_t gain_steps = 0;         ///< undone inside a burst

    uint64_t hurried = 0; ///< given up early to keep up with a radio; also counted as abandoned

    std::map<std::string, uint64_t> by_name() const
    {
        return {{"packets", packets},
                {"mended", mended},
                {"bad_headers", bad_headers},
                {"unsupported", unsupported},
                {"bad_payloads", bad_payloads},
                {"abandoned", abandoned},
                {"sightings", sightings},
                {"tones", tones},
                {"narrowband_signals", narrowband_signals},
                {"neighbours", neighbours},
                {"impulses", impulses},
                {"gain_steps", gain_steps},
                {"hurried", hurried}};
    }
};

} // namespace gr::zrm
