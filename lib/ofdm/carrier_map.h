#pragma once

#include <gnuradio/zrm/carrier_layout.h>

namespace gr::zrm {

/// Puts a word's symbols into the bins of an FFT's vector.
class ZRM_API carrier_map
{
public:
    carrier_map(const coset_code& code, const carrier_layout& layout, bool shift, float scale);

    /// Leaves the empty bins as they are.
    void place(const uint8_t* word, gr_complex* bins) const;

private:
    std::vector<int> d_indices;
    std::vector<gr_complex> d_points; ///< for every byte, so that no symbol is out of range
};

} // namespace gr::zrm
