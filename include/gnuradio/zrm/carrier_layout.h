#pragma once

#include <gnuradio/zrm/coset_code.h>

namespace gr::zrm {

/// Where a user wants a word's subcarriers. By default they fill the middle half of the band.
struct layout_spec {
    std::optional<int> fft_len; ///< Default: twice what the subcarriers span
    std::optional<int> dc_gap;  ///< Empty bins between the two halves. Default: 1 if it fits
    int spacing = 1;            ///< More than 1 makes a comb
    /// Each subcarrier's bin, counted from DC. Takes the place of dc_gap and spacing.
    std::vector<int> carriers;
    /// False admits layouts under which the PMEPR bound does not hold.
    bool keep_bound = true;
};

/// The FFT bin of each subcarrier. The bound holds if bin(i) = offset + Σ w_j·(bit j of i).
class ZRM_API carrier_layout
{
public:
    static constexpr int max_fft_len = 65536;

    /// Throws std::invalid_argument if the subcarriers do not fit, or would lose the bound.
    carrier_layout(const coset_code& code, const layout_spec& spec);

    int fft_len() const { return d_fft_len; }
    /// From -fft_len/2 up.
    const std::vector<int>& carriers() const { return d_carriers; }
    /// Places in an FFT's vector: with DC in the middle if `shift`, else first.
    std::vector<int> indices(bool shift) const;

private:
    int d_fft_len;
    std::vector<int> d_carriers;
};

} // namespace gr::zrm
