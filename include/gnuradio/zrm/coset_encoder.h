#pragma once

#include <gnuradio/sync_decimator.h>
#include <gnuradio/zrm/coset_code.h>

namespace gr::zrm {

/// Bits, one to a byte, in; words, as vectors of code.length() bytes, out.
/// A tag on any of a word's bits moves to that word.
class ZRM_API coset_encoder : virtual public sync_decimator
{
public:
    using sptr = std::shared_ptr<coset_encoder>;
    static sptr make(const coset_code& code);
};

} // namespace gr::zrm
