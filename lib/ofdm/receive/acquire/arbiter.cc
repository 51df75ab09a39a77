#include "ofdm/receive/acquire/arbiter.h"

namespace gr::zrm {

namespace {

/// A payload now and then repeats itself a little. This is in units of that correlation's variance,
/// so it is passed about once in e^10 symbols.
constexpr float threshold_in_payload = 10;
/// Under this strength, an SNR of -3 dB, a payload repeats itself less than the noise does.
constexpr float loud_payload = 1 / 3.0f;
/// So many headers' retries take some 30 ms.
constexpr int most_false_alarms = 100;

} // namespace

/// A weak burst must be found during a payload that has vanished, or that a header lied about.
bool arbiter::is_in_loud_payload(const detection& found) const
{
    return is_within_latest(found.start) && d_latest->found.strength > loud_payload &&
           found.power > d_latest->found.power / 2;
}

bool arbiter::is_worth_a_look(const detection& found) const
{
    if (!is_within_latest(found.start))
        return true;
    const detection& latest = d_latest->found;
    // A preamble also matches the others' patterns in part.
    if (found.start <= d_latest->start + latest.symbols * d_symbol_len)
        return found.strength > std::min(latest.strength, detection::dominant);
    return !is_in_loud_payload(found) ||
           found.strength * found.strength * (found.symbols - 1) * d_subcarriers >
               threshold_in_payload;
}

bool arbiter::is_doubtful(const detection& found) const
{
    return is_in_loud_payload(found) ||
           (is_within_latest(found.start) && d_false_alarms > most_false_alarms);
}

/// A header can be read under a stronger signal, and a short CRC now and then passes a piece of a
/// payload. Neither may end a burst that is still coming in, and nor may that burst's own header.
bool arbiter::lies_under_latest(const detection& found, int64_t start, double snr) const
{
    if (!is_within_latest(start))
        return false;
    const detection& latest = d_latest->found;
    if (found.preamble == latest.preamble && std::abs(start - d_latest->start) < d_symbol_len / 2)
        return true;
    // A long preamble's header comes after that of a short one which began later. That one stays if
    // it is the clearer, or stronger than all else on its subcarriers.
    if (start < d_latest->start)
        return d_latest->snr > std::min(snr, 1.0 * d_subcarriers / d_fft_len);
    // What the header saw as noise holds at least half of that burst's signal.
    return snr <= 1 && latest.strength > loud_payload &&
           found.power / (1 + snr) > latest.power * (1 - latest.strength / 2);
}

void arbiter::note_header(const extent& burst, bool takes_over)
{
    if (d_unreadable && d_unreadable->end > burst.start - d_symbol_len)
        d_unreadable.reset();
    if (takes_over || !is_within_latest(burst.start)) {
        d_latest = burst;
        d_false_alarms = 0;
    }
}

void arbiter::note_bad_header(const detection& found, int64_t start)
{
    d_false_alarms += is_within_latest(start);
    if (is_within_latest(start) || (d_unreadable && start < d_unreadable->end))
        return;
    if (d_unreadable)
        d_bad_headers.push_back(d_unreadable->start);
    d_unreadable = {found, start, start + found.symbols * d_symbol_len};
}

std::vector<int64_t> arbiter::take_bad_headers(int64_t position)
{
    if (d_unreadable && d_unreadable->end <= position)
        d_bad_headers.push_back(std::exchange(d_unreadable, {})->start);
    return std::exchange(d_bad_headers, {});
}

} // namespace gr::zrm
