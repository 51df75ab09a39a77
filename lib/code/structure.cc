#include "code/structure.h"
#include "code/message.h"

#include <algorithm>
#include <cmath>

namespace gr::zrm {

namespace {

/// Every subset of the variables as a mask, in the order of counting.
std::vector<uint16_t> subsets(const std::vector<int>& variables)
{
    std::vector<uint16_t> masks = {0};
    for (int variable : variables)
        for (size_t i = 0, half = masks.size(); i < half; ++i)
            masks.push_back(masks[i] | 1 << variable);
    return masks;
}

void lay_out_coefficients(code_structure& code)
{
    const int free_mask = code.block_offset.back();
    code.allowed.assign(code.length, 0);
    for (int monomial = 0; monomial < code.length; ++monomial) {
        const int free = monomial & free_mask;
        if (free & (free - 1))
            continue;
        const int lowest = code.shift(__builtin_popcount(monomial));
        for (int shift = code.h - 1; shift >= lowest; --shift)
            code.places.push_back({static_cast<uint16_t>(monomial), static_cast<uint8_t>(shift)});
        code.allowed[monomial] = code.q - (1 << lowest);
    }
}

void choose_cosets(code_structure& code)
{
    const code_kind kind = code.spec.kind;
    if (kind == code_kind::zrm || kind == code_kind::class_i || path_count(code.free_count) == 1) {
        code.cosets = coset_choice::fixed;
        code.paths = code.coset_bits = 0;
        return;
    }
    code.paths = kind == code_kind::class_iii ? code.blocks : 1;
    code.cosets = code.paths > 1 ? coset_choice::path_per_block : coset_choice::one_path;
    code.coset_bits = whole_bits_of_power(path_count(code.free_count), code.paths);
    code.last_ranks.resize(code.paths);
    const std::vector<uint8_t> ones(code.coset_bits, 1);
    read_ranks(code, ones.data(), code.last_ranks.data());
}

void evaluate_path(const code_structure& code,
                   const std::vector<int>& path,
                   std::vector<uint8_t>& form)
{
    std::fill(form.begin(), form.end(), 0);
    for (size_t i = 1; i < path.size(); ++i) {
        const uint16_t edge = 1 << path[i - 1] | 1 << path[i];
        std::transform(form.begin(), form.end(), code.block_offset.begin(), form.begin(),
                       [edge, half = code.q / 2](uint8_t sum, uint16_t offset) {
                           return sum ^ ((offset & edge) == edge ? half : 0);
                       });
    }
}

std::vector<uint8_t> fixed_representative(const code_structure& code)
{
    std::vector<uint8_t> word(code.length, 0);
    if (code.cosets != coset_choice::fixed)
        return word;
    const auto& paths = code.spec.paths;
    std::vector<uint8_t> form(code.block_length);
    for (size_t block = 0; block < code.block_start.size(); ++block) {
        if (block == 0 || block < paths.size())
            evaluate_path(code, paths.empty() ? code.free : paths[block], form);
        for (int i = 0; i < code.block_length; ++i)
            word[code.block_start[block] + code.block_offset[i]] = form[i];
    }
    return word;
}

/// exp(2πj·symbol/q), exact on the axes.
gr_complex root_of_unity(int symbol, int q)
{
    const auto snapped = [](double x) { return std::abs(x) < 1e-9 ? 0.0f : static_cast<float>(x); };
    const double angle = 2 * M_PI * symbol / q;
    return {snapped(std::cos(angle)), snapped(std::sin(angle))};
}

} // namespace

code_structure::code_structure(const code_spec& given)
    : spec(completed(given)),
      m(*spec.m),
      h(floor_log2(*spec.q)),
      q(*spec.q),
      length(1 << m),
      r(*spec.r),
      p(*spec.p - (spec.kind == code_kind::class_iii)),
      restricted(*spec.restricted),
      free(free_variables(spec))
{
    if (spec.kind == code_kind::zrm)
        std::swap(restricted, free);
    free_count = static_cast<int>(free.size());
    block_length = 1 << free_count;
    blocks = length / block_length;
    block_start = subsets(restricted);
    block_offset = subsets(free);

    lay_out_coefficients(*this);
    choose_cosets(*this);
    bits = coset_bits + static_cast<int>(places.size());
    representative = fixed_representative(*this);
    for (int symbol = 0; symbol < max_q; ++symbol)
        roots[symbol] = symbol < q ? root_of_unity(symbol, q) : roots[symbol - q];
    table = word_table(*this);
}

int code_structure::shift(int order) const
{
    return order > r ? h : std::clamp(order - (r - p), 0, h);
}

code_structure code_structure::single_block() const
{
    code_spec block_spec;
    block_spec.m = free_count;
    block_spec.q = q;
    code_structure block(block_spec);
    block.last_ranks = {path_count(free_count) - 1};
    return block;
}

} // namespace gr::zrm
