#include "ofdm/carrier_map.h"
#include "code/structure.h"

#include <cstring>

namespace gr::zrm {

carrier_map::carrier_map(const coset_code& code,
                         const carrier_layout& layout,
                         bool shift,
                         float scale)
    : d_indices(layout.indices(shift))
{
    for (int symbol = 0; symbol < 256; ++symbol)
        d_points.push_back(scale * code.structure().roots[symbol % code.q()]);
}

void carrier_map::place(const uint8_t* word, gr_complex* bins) const
{
    const gr_complex* points = d_points.data();
    const int* indices = d_indices.data();
    // Copying the bytes moves both parts at once, where assignment would move each float.
#pragma GCC unroll 8
    for (size_t i = 0, length = d_indices.size(); i < length; ++i)
        std::memcpy(bins + indices[i], points + word[i], sizeof(gr_complex));
}

} // namespace gr::zrm
