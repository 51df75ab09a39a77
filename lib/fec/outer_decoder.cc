#include "fec/outer_decoder.h"
#include "code/rules.h"

#include <algorithm>

namespace gr::zrm {

namespace {

/// No odds to or from a symbol pass e^12, so that one wrong and confident symbol can be overruled
/// by two others.
constexpr double most_symbol_odds = 162755;
/// The most that the BCJR decoder takes.
constexpr double largest_odds = 1e20;

double limited(double odds, double most) { return std::clamp(odds, 1 / most, most); }

} // namespace

const std::vector<uint8_t>& outer_decoder::decode(const double* odds, double* extrinsic)
{
    const std::vector<uint32_t>& sources = d_order.sources();
    d_coded.assign(2 * (d_order.frame_bits() + tail_bits), 1);
    for (size_t i = 0; i < sources.size(); ++i)
        d_coded[sources[i]] =
            limited(d_coded[sources[i]] * limited(odds[i], most_symbol_odds), largest_odds);
    d_trellis.decode(d_coded, d_extrinsic);
    for (size_t i = 0; i < sources.size(); ++i)
        extrinsic[i] = limited(d_extrinsic[sources[i]] * d_coded[sources[i]] /
                                   limited(odds[i], most_symbol_odds),
                               most_symbol_odds);
    d_frame.resize(d_order.frame_bits());
    for (size_t i = 0; i < d_frame.size(); ++i)
        d_frame[i] = d_coded[2 * i] * d_extrinsic[2 * i] > 1;
    return d_frame;
}

bool outer_decoder::flip_uncertain_bits(
    int tries, const std::function<bool(const std::vector<uint8_t>&)>& is_intact)
{
    if (tries < 2)
        return false;
    std::vector<std::pair<double, size_t>> by_certainty(d_frame.size());
    for (size_t bit = 0; bit < d_frame.size(); ++bit) {
        const double odds = d_coded[2 * bit] * d_extrinsic[2 * bit];
        by_certainty[bit] = {std::max(odds, 1 / odds), bit};
    }
    const int count = floor_log2(tries);
    std::partial_sort(by_certainty.begin(), by_certainty.begin() + count, by_certainty.end());
    // In the order of a Gray code, each pattern is one flip from the last.
    for (int pattern = 1; pattern < 1 << count; ++pattern) {
        d_frame[by_certainty[__builtin_ctz(pattern)].second] ^= 1;
        if (is_intact(d_frame))
            return true;
    }
    return false;
}

} // namespace gr::zrm
