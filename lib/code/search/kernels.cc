// Highway compiles this file once for each instruction set, and picks one at run time.

#include "code/search/kernels.h"
#include "dsp/require.h"

#include <gnuradio/zrm/decoder.h>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "code/search/kernels.cc"
#include <hwy/foreach_target.h>

#include "code/search/component_code-inl.h"
#include "code/search/fixed_point-inl.h"
#include "code/search/selection-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::zrm::HWY_NAMESPACE {

template <int Q>
class step_kernels final : public selection
{
public:
    explicit step_kernels(const search_plan& plan)
        : selection(plan), d_folding(plan), d_block_scores(max_variables * max_q * row)
    {
    }

    void score(const step& now, float* tile, float* bounds, float* scores) override
    {
        for (int i = now.first_operation; i < now.end_operation; ++i)
            do_operation(d_plan.operations[i], tile, bounds);
        if (now.decides == step::leaf)
            return component_code(d_plan, tile).score_leaf(now, load(bounds), scores);

        const float* carriers = tile + d_plan.carrier_row * row;
        for (int i = 0; i < now.starts; ++i) {
            const int start = now.starts > 1 ? i : now.variables - 1;
            float* out = scores + i * (now.choices / now.starts) * row;
            if (now.decides == step::fold)
                d_folding.score(carriers, now.variables, start, now.slots, now.shift, out);
            else
                score_edges(now, carriers, start, out);
        }
    }

    void apply(const step& now, float* tile, const int32_t* choices) override
    {
        const ints choice = hn::Load(di, choices);
        if (now.decides == step::leaf)
            return component_code(d_plan, tile).set_leaf(now, choice);

        float* carriers = tile + d_plan.carrier_row * row;
        const int variables = now.variables, half = 1 << (variables - 1);
        const ints slot = hn::And(hn::ShiftRight<slot_position>(choice), all(15));
        const ints neighbour = now.slots ? hn::Shl(all(1), slot) : all(0);
        if (now.starts > 1)
            d_folding.move_to_top(carriers, variables, 2 * half,
                                  hn::ShiftRight<start_position>(choice));
        float* upper = d_folding.upper_half(carriers, variables);
        for (int block = 0; block < d_plan.side_by_side; ++block)
            d_folding.derotate(upper + block * carrier, half, choice, neighbour);
        if (now.decides == step::fold)
            d_folding.add_halves(carriers, variables);
        if (now.slots)
            d_folding.move_to_top(carriers, variables - 1,
                                  now.decides == step::fold ? half : 2 * half, slot);
    }

private:
    static constexpr int carrier = folding<Q>::carrier;

    /// Each block takes its best coefficient here. Later steps apply the component code's checks.
    void score_edges(const step& now, const float* carriers, int start, float* scores)
    {
        const int phases = d_plan.code.q >> now.shift;
        float* const table = d_block_scores.data();
        for (int block = 0; block < d_plan.side_by_side; ++block) {
            d_folding.score(carriers + block * carrier, now.variables, start, now.slots, now.shift,
                            table);
            for (int slot = 0; slot < now.slots; ++slot) {
                const floats best = best_of(table + slot * phases * row, phases, 1);
                store(block ? hn::Add(load(scores + slot * row), best) : best, scores + slot * row);
            }
        }
    }

    static floats best_of(const float* scores, int count, int stride)
    {
        floats best = load(scores);
        for (int i = stride; i < count; i += stride)
            best = hn::Max(best, load(scores + i * row));
        return best;
    }

    /// Scores the digit's values in each block, with the digits above it free.
    floats
    open_digit(const component_op& work, const float* carriers, const component_code& component)
    {
        const int phases = d_plan.code.q >> work.shift, values = 1 << work.bits;
        float* const table = d_block_scores.data();
        floats bound = hn::Zero(df), scores[1 << max_digit_bits];
        for (int block = 0; block < d_plan.side_by_side; ++block) {
            d_folding.score(carriers + block * carrier, work.variables, work.variables - 1, 0,
                            work.shift, table);
            for (int value = 0; value < values; ++value)
                scores[value] = best_of(table + value * row, phases, values);
            bound = hn::Add(bound, component.set_table(d_plan.side_by_side, block, scores, values));
        }
        return bound;
    }

    void close_digit(const component_op& work, float* carriers, const component_code& component)
    {
        float* upper = d_folding.upper_half(carriers, work.variables);
        const int count = ((1 << work.variables) + 1) / 2;
        for (int block = 0; block < d_plan.side_by_side; ++block)
            d_folding.derotate(upper + block * carrier, count, component.symbol(block), all(0));
    }

    void do_operation(const component_op& work, float* tile, float* bounds)
    {
        const component_code component(d_plan, tile);
        float* carriers = tile + d_plan.carrier_row * row;
        switch (work.what) {
        case component_op::open_digit:
            return store(open_digit(work, carriers, component), bounds);
        case component_op::to_v: {
            const floats cost = work.bits == 1   ? component.to_v<2>(work)
                                : work.bits == 2 ? component.to_v<4>(work)
                                                 : component.to_v<8>(work);
            return store(hn::Add(load(bounds), cost), bounds);
        }
        case component_op::to_u:
            return work.bits == 1   ? component.to_u<2>(work)
                   : work.bits == 2 ? component.to_u<4>(work)
                                    : component.to_u<8>(work);
        case component_op::join_uv:
            return component.join_uv(work);
        case component_op::close_digit:
            return close_digit(work, carriers, component);
        case component_op::add_halves:
            return d_folding.add_halves(carriers, work.variables);
        }
    }

    folding<Q> d_folding;
    aligned_array<float> d_block_scores;
};

kernels* new_kernels(const search_plan& plan)
{
    switch (plan.code.q) {
    case 2:
        return new step_kernels<2>(plan);
    case 4:
        return new step_kernels<4>(plan);
    case 8:
        return new step_kernels<8>(plan);
    default:
        return new step_kernels<0>(plan);
    }
}

int64_t this_target() { return HWY_TARGET; }

} // namespace gr::zrm::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
#if HWY_ARCH_ARM && HWY_OS_LINUX
#include <sys/auxv.h>
#endif

namespace gr::zrm {

HWY_EXPORT(new_kernels);
HWY_EXPORT(new_fixed_point_kernels);
HWY_EXPORT(this_target);

namespace {

/// What to tell Highway that the processor has, or 0 to let it find out.
///
/// Before 1.0.4 it never finds NEON on 32-bit ARM. On 64-bit ARM it warns and falls back to scalar
/// code unless there is AES too, which a Raspberry Pi 3 or 4 lacks and the kernels do not use.
int64_t known_targets()
{
#if HWY_ARCH_ARM && HWY_OS_LINUX && !defined(HWY_NEON_WITHOUT_AES)
#if HWY_ARCH_ARM_V7
    constexpr unsigned long needed = HWCAP_ARM_NEON | HWCAP_ARM_VFPv4;
    if ((getauxval(AT_HWCAP) & needed) != needed)
        return 0;
#endif
    return HWY_NEON | HWY_EMU128 | HWY_SCALAR;
#else
    return 0;
#endif
}

/// The list is made as the library loads: before any dispatch, and before set_simd_target().
const std::vector<int64_t> available_targets = [] {
    hwy::SetSupportedTargetsForTest(known_targets());
    return hwy::SupportedAndGeneratedTargets();
}();

} // namespace

std::unique_ptr<kernels> kernels::make(const search_plan& plan)
{
    return std::unique_ptr<kernels>(HWY_DYNAMIC_DISPATCH(new_kernels)(plan));
}

std::unique_ptr<fixed_point_kernels> fixed_point_kernels::make(const code_structure& code,
                                                               int most_places)
{
    return std::unique_ptr<fixed_point_kernels>(
        HWY_DYNAMIC_DISPATCH(new_fixed_point_kernels)(code, most_places));
}

std::vector<std::string> simd_targets()
{
    std::vector<std::string> names;
    for (int64_t target : available_targets)
        names.emplace_back(hwy::TargetName(target));
    return names;
}

std::string simd_target() { return hwy::TargetName(HWY_DYNAMIC_DISPATCH(this_target)()); }

void set_simd_target(const std::string& name)
{
    const std::vector<std::string> names = simd_targets();
    const auto found = std::find(names.begin(), names.end(), name);
    if (!name.empty() && found == names.end())
        refuse("this machine's SIMD targets are {}, not '{}'", fmt::join(names, ", "), name);
    hwy::SetSupportedTargetsForTest(name.empty() ? known_targets()
                                                 : available_targets[found - names.begin()]);
}

} // namespace gr::zrm
#endif
