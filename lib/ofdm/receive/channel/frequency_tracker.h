#pragma once

#include "ofdm/receive/channel/demodulator.h"

namespace gr::zrm {

/// Follows a carrier frequency that moves within a burst, by a Kalman smoother of its phase, its
/// frequency and its drift. Each cyclic prefix measures the frequency, coarsely but with no
/// ambiguity, and each known symbol the phase. Of several models, from a steady drift to a dial
/// that moves in steps, the one is taken under which the measurements are likeliest.
///
/// The demodulator must have been started on the burst. Returns each symbol's offset.
ZRM_API std::vector<symbol_offset>
track_frequency(const waveform& shape, const captured_burst& burst, demodulator& symbols);

} // namespace gr::zrm
