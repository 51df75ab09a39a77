// Quantises words for the 16-bit searches. Highway compiles this file once for each instruction
// set.
#if defined(ZRM_FIXED_POINT_INL_H) == defined(HWY_TARGET_TOGGLE)
#ifdef ZRM_FIXED_POINT_INL_H
#undef ZRM_FIXED_POINT_INL_H
#else
#define ZRM_FIXED_POINT_INL_H
#endif

#include "code/search/coset_transform-inl.h"
#include "code/search/fixed_greedy-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::zrm::HWY_NAMESPACE {

#if !ZRM_TARGET_HAS_VECTORS

fixed_point_kernels* new_fixed_point_kernels(const code_structure&, int) { return nullptr; }

#else

template <int Q, int M>
class fixed_point final : public fixed_point_kernels
{
public:
    fixed_point(const code_structure& code, int most_places)
        : d_words(batch_size * parts), d_greedy(code), d_transform(code, most_places)
    {
    }

    void load(const gr_complex* carriers, int count, float* steps) override
    {
        const hn::Rebind<int16_t, float_tag> narrow;
        const auto* in = reinterpret_cast<const float*>(carriers);
        for (int word = 0; word < count; ++word, in += parts) {
            // As integers, the magnitudes keep their order, with infinity and NaN on top.
            ints largest = all(0);
            for (int i = 0; i < parts; i += row)
                largest = hn::Max(largest, hn::BitCast(di, hn::Abs(hn::LoadU(df, in + i))));
            const float peak = hn::GetLane(hn::BitCast(df, hn::MaxOfLanes(di, largest)));
            int16_t* out = &d_words[word * parts];
            if (!(peak > 1 / largest_peak && peak < largest_peak)) {
                steps[word] = 0;
                std::fill_n(out, parts, 0);
                continue;
            }
            steps[word] = peak * (1 / full_scale);
            const floats gain = all(full_scale / peak);
            for (int i = 0; i < parts; i += row) {
                const ints rounded = hn::NearestInt(hn::Mul(hn::LoadU(df, in + i), gain));
                hn::Store(hn::DemoteTo(narrow, rounded), narrow, out + i);
            }
        }
    }

    float deviation(int word) const override
    {
        const int16_t* values = &d_words[word * parts];
        int energy = 0;
        for (int i = 0; i < parts; ++i)
            energy += values[i] * values[i];
        return std::sqrt(energy / 2.0f);
    }

    void run_greedy(int count, greedy_answer* answers) override
    {
        for (int first = 0; first < count; first += short_lanes)
            d_greedy.run(&d_words[first * parts], std::min(short_lanes, count - first),
                         answers + first);
    }

    exact_list list(int word, int floor, int margin, int places) override
    {
        return d_transform.list(&d_words[word * parts], deviation(word), floor, margin, places);
    }

private:
    static constexpr int parts = 2 << M;
    /// The largest part is scaled to this, so that no sum over the word overflows. A diagonal
    /// symbol of 8-PSK can collect √2 times as much, and 32000 leaves room for rounding.
    static constexpr float full_scale = (Q == 4 ? 32000 : 22600) >> M;
    /// Up to this peak, and down to its reciprocal, the gain and the step are normal floats.
    static constexpr float largest_peak = 1e30f;

    aligned_array<int16_t> d_words;
    fixed_greedy<Q, M> d_greedy;
    coset_transform<Q, M> d_transform;
};

fixed_point_kernels* new_fixed_point_kernels(const code_structure& code, int most_places)
{
    if (code.blocks > 1 || code.shift(1) > 0)
        return nullptr;
    if (code.q == 4 && code.m == 4)
        return new fixed_point<4, 4>(code, most_places);
    if (code.q == 4 && code.m == 5)
        return new fixed_point<4, 5>(code, most_places);
    if (code.q == 8 && code.m == 4)
        return new fixed_point<8, 4>(code, most_places);
    if (code.q == 8 && code.m == 5)
        return new fixed_point<8, 5>(code, most_places);
    return nullptr;
}

#endif

} // namespace gr::zrm::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
