#include "dsp/require.h"

#include <gnuradio/zrm/carrier_layout.h>

namespace gr::zrm {

namespace {

constexpr int max_fft_len = carrier_layout::max_fft_len;

std::vector<int> two_halves(int length, int spacing, int dc_gap)
{
    const int upper = (dc_gap + 1) / 2, lower = upper - 1 - dc_gap, half = length / 2;
    std::vector<int> carriers;
    for (int i = 0; i < length; ++i)
        carriers.push_back(i < half ? lower - (half - 1 - i) * spacing
                                    : upper + (i - half) * spacing);
    return carriers;
}

int shortest_fft(const std::vector<int>& carriers)
{
    const auto [low, high] = std::minmax_element(carriers.begin(), carriers.end());
    return std::max(-2 * *low, 2 * *high + 1);
}

std::vector<int> regular_carriers(int length, int fft_len, const layout_spec& spec)
{
    if (spec.dc_gap)
        return two_halves(length, spec.spacing,
                          require_range("dc_gap", *spec.dc_gap, 0, max_fft_len));
    const auto open = two_halves(length, spec.spacing, std::max(spec.spacing - 1, 1));
    return shortest_fft(open) <= fft_len ? open
                                         : two_halves(length, spec.spacing, spec.spacing - 1);
}

std::vector<int> listed_carriers(int length, const layout_spec& spec)
{
    if (spec.dc_gap || spec.spacing != 1)
        refuse("carriers lists every bin; leave dc_gap and spacing out");
    if (spec.carriers.size() != static_cast<size_t>(length))
        refuse("carriers must list the code's {} bins, not {}", length, spec.carriers.size());
    std::vector<int> sorted = spec.carriers;
    std::sort(sorted.begin(), sorted.end());
    for (int end : {sorted.front(), sorted.back()})
        require_range("carriers", end, -max_fft_len / 2, max_fft_len / 2 - 1);
    if (auto twice = std::adjacent_find(sorted.begin(), sorted.end()); twice != sorted.end())
        refuse("carriers must differ, but bin {} is there twice", *twice);
    return spec.carriers;
}

void check_bound_is_kept(const std::vector<int>& carriers)
{
    for (size_t i = 3; i < carriers.size(); ++i) {
        const size_t rest = i & (i - 1);
        const int needed = carriers[rest] + carriers[i - rest] - carriers[0];
        if (carriers[i] != needed)
            refuse("this layout loses the PMEPR bound, as holes off centre and pilots do: "
                   "bin(i) must be offset + sum of w_j * (bit j of i), so subcarrier {} belongs in "
                   "bin {}, not {}. A DC gap or a comb keeps the bound; the mapper and demapper "
                   "take keep_bound=False to do without it",
                   i, needed, carriers[i]);
    }
}

} // namespace

carrier_layout::carrier_layout(const coset_code& code, const layout_spec& spec)
{
    const int length = code.length();
    require_range("spacing", spec.spacing, 1, max_fft_len / length);
    d_fft_len = spec.fft_len.value_or(std::min(2 * length * spec.spacing, max_fft_len));
    require_range("fft_len", d_fft_len, length, max_fft_len,
                  " (it must hold the code's subcarriers)");
    d_carriers = spec.carriers.empty() ? regular_carriers(length, d_fft_len, spec)
                                       : listed_carriers(length, spec);
    const int needed = shortest_fft(d_carriers);
    if (needed > max_fft_len)
        refuse("this layout spans {} bins, but an FFT may have {}", needed, max_fft_len);
    while (!spec.fft_len && d_fft_len < needed)
        d_fft_len = std::min(2 * d_fft_len, max_fft_len);
    require_range("fft_len", d_fft_len, needed, max_fft_len,
                  " (it must hold the layout, whose bins count from DC)");
    if (spec.keep_bound && code.spec().kind != code_kind::zrm)
        check_bound_is_kept(d_carriers);
}

std::vector<int> carrier_layout::indices(bool shift) const
{
    std::vector<int> places;
    for (int carrier : d_carriers)
        places.push_back(shift ? carrier + d_fft_len / 2 : (carrier + d_fft_len) % d_fft_len);
    return places;
}

} // namespace gr::zrm
