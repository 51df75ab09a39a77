#pragma once

#include "fec/iterative_decoder.h"
#include "framing/burst_format.h"

namespace gr::zrm::format_2 {

/// Decides a payload's words one by one, in a decision-directed phase-locked loop that starts anew
/// at each pilot.
///
/// Phase noise can wander further between two pilots than a dense code allows. A word decided at
/// such a phase is another codeword, and would confirm the error. The loop's decisions keep the
/// phase continuous, so the channel estimator can be started on them.
class ZRM_API phase_loop
{
public:
    explicit phase_loop(const coset_code& code);

    /// Takes the equalised payload. Returns the subcarriers of each decided word.
    std::vector<gr_complex> decide(const std::vector<symbol_role>& roles,
                                   const equalised_words& words,
                                   const iterative_decoder::checkpoint& check_time);

private:
    /// At a pilot the loop's `phase` should be back at 0. If it is whole PSK steps away, this
    /// rotates the words since the slip, which end at `end`.
    void undo_slip(double phase, const std::vector<double>& errors, gr_complex* end) const;

    const coset_code d_code;
    decoder d_decoder;
};

} // namespace gr::zrm::format_2
