#pragma once

#include "ofdm/receive/channel/delay_transform.h"

namespace gr::zrm {

/// The delay, in samples, of the earliest path that has a tenth of the strongest one's power.
/// `noise` is the power of each gain's error.
///
/// Paths are added one at a time, and each is then fitted again with the others taken off, which
/// tells apart those that the bandwidth alone does not (RELAX: Li and Stoica, 1996).
ZRM_API double first_path(delay_transform& transform, std::vector<gr_complex> gains, double noise);

} // namespace gr::zrm
