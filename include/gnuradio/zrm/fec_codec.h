#pragma once

// A coset code with q = 2 or 4 as a gr-fec codec. Its coded bits are each word's symbols, for q = 4
// in Gray code, so BPSK or a Gray-coded QPSK on the subcarriers keeps the PMEPR bound.
//
// A frame of `frame_bits` is padded with zeros to whole words, and 0 stands for one word. The
// tagged and async wrappers set each packet's size themselves. Its length then comes back rounded
// up to whole words, unless it takes as many words as `frame_bits` does: then it is `frame_bits`.

#include <gnuradio/fec/generic_decoder.h>
#include <gnuradio/fec/generic_encoder.h>
#include <gnuradio/zrm/coset_code.h>

namespace gr::zrm {

/// Both throw std::invalid_argument.
ZRM_API fec::generic_encoder::sptr make_fec_encoder(const coset_code& code, int frame_bits = 0);
/// The decoder takes floats that are positive for 1. A `list_size` of 0 is the default.
ZRM_API fec::generic_decoder::sptr
make_fec_decoder(const coset_code& code, int frame_bits = 0, int list_size = 0);

} // namespace gr::zrm
