#pragma once

// What a running block can learn from the flowgraph around it.

#include <gnuradio/block.h>

namespace gr::zrm {

/// For a block whose first input has ended: the block that ended it before its source had, or null.
///
/// The scheduler ends a stream for all of its readers as soon as one of them stops, so a Head on
/// another branch looks like the end of the file. A Head in line is the stream's source.
block_sptr block_that_cut_input(const block& reader);

/// Whether a block's samples reach a USRP sink.
bool feeds_usrp(const block& writer);

} // namespace gr::zrm
