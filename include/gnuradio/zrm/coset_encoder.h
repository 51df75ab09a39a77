#pragma once

#include <gnuradio/block.h>
#include <gnuradio/zrm/coset_code.h>

namespace gr::zrm {

/// Bits, one to a byte, in; words, as vectors of code.length() bytes, out.
/// A tag on any of a word's bits moves to that word.
class ZRM_API coset_encoder : virtual public block
{
public:
    using sptr = std::shared_ptr<coset_encoder>;

    /// With `packed`, each byte holds eight bits, the most significant first. With a `length_tag`,
    /// each packet is padded to whole words so that soft_decoder finds its length again, and the
    /// tag then counts words.
    static sptr
    make(const coset_code& code, bool packed = false, const std::string& length_tag = "");

    virtual coset_code code() const = 0;
    /// Takes a code of the same length, as the message port "code" does. It holds from the next
    /// word or packet on, which gets a tag "zrm_code" that the mapper and decoder follow.
    virtual void set_code(const std::string& text) = 0;
};

} // namespace gr::zrm
