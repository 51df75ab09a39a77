#pragma once

#include <gnuradio/block.h>
#include <gnuradio/zrm/coset_code.h>

namespace gr::zrm {

/// Vectors of subcarriers in, with the channel's gain on each as an optional second input. Bits
/// out, one to a byte, or with `soft` their LLRs as floats, positive for 1. An optional second
/// output gives the probability that each word is right. A word's tags move to its first bit.
class ZRM_API soft_decoder : virtual public block
{
public:
    using sptr = std::shared_ptr<soft_decoder>;

    /// A `list_size` of 0 is the default. Only LLRs and probabilities depend on `noise_variance`.
    /// `packed` and `length_tag` undo what they do in coset_encoder.
    static sptr make(const coset_code& code,
                     int list_size = 0,
                     bool soft = false,
                     float noise_variance = 1,
                     bool packed = false,
                     const std::string& length_tag = "");

    virtual float noise_variance() const = 0;
    /// A value that is not positive and finite is ignored with a warning.
    virtual void set_noise_variance(float noise_variance) = 0;

    virtual coset_code code() const = 0;
    /// Takes a code of the same length, as the message port "code" does. So does a tag
    /// "zrm_code". It holds from the next word or packet on, which gets that tag.
    virtual void set_code(const std::string& text) = 0;
};

} // namespace gr::zrm
