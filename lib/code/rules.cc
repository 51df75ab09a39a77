#include "code/rules.h"
#include "dsp/require.h"

#include <numeric>

namespace gr::zrm {

namespace {

void check_alphabet(int q)
{
    const int below = 1 << floor_log2(std::clamp(q, 2, max_q));
    const int nearest = q > below * 3 / 2 && below < max_q ? 2 * below : below;
    if (q != nearest)
        refuse("q must be a power of two from 2 to {}, not {}; the nearest valid choice is q={}",
               max_q, q, nearest);
}

/// The linear code has no restrictions: k only stands for its default order, k + 1.
void complete_zrm(code_spec& spec)
{
    if (spec.restricted && !spec.restricted->empty())
        refuse("a ZRM code has no restricted variables; leave restricted out, or use Class I");
    const int k = require_range("k", spec.k.value_or(0), 0, *spec.m - 1, " (m - 1)");
    if (k != 0 && spec.r.value_or(k + 1) != k + 1)
        refuse("a ZRM code has no restricted variables; keep r={} and leave k out", *spec.r);
    spec.r = spec.r.value_or(k + 1);
    spec.k = 0;
    spec.restricted.emplace();
}

void complete_restricted(code_spec& spec)
{
    const int listed = spec.restricted ? static_cast<int>(spec.restricted->size()) : 0;
    spec.k = require_range("k", spec.k.value_or(listed), 0, *spec.m - 1, " (m - 1)");
    if (!spec.restricted) {
        spec.restricted.emplace(*spec.k);
        std::iota(spec.restricted->begin(), spec.restricted->end(), 0);
        return;
    }
    auto& variables = *spec.restricted;
    if (listed != *spec.k)
        refuse("restricted must list k={} variables, not {}; leave k out, or correct the list",
               *spec.k, listed);
    for (int variable : variables)
        require_range("restricted", variable, 0, *spec.m - 1, " (m - 1)");
    std::sort(variables.begin(), variables.end());
    if (auto twice = std::adjacent_find(variables.begin(), variables.end());
        twice != variables.end())
        refuse("restricted variables must differ, but {} is there twice", *twice);
}

void complete_orders(code_spec& spec)
{
    const int h = floor_log2(*spec.q), k = *spec.k;
    spec.r = spec.r.value_or(k + 1);
    if (spec.kind == code_kind::class_iii) {
        if (*spec.r != k + 1)
            refuse("Class III has r = k + 1, not {}; the nearest valid choice is r={}", *spec.r,
                   k + 1);
        spec.p = require_range("p", spec.p.value_or(1), 1, std::min(h, k + 2),
                               " (Class III needs p <= log2(q) and p <= k + 2)");
        return;
    }
    require_range("r", *spec.r, 0, *spec.m, " (m)");
    spec.p = require_range("p", spec.p.value_or(0), 0, std::min(h - 1, *spec.r),
                           " (p < log2(q) and p <= r)");
}

void complete_paths(code_spec& spec)
{
    auto& paths = spec.paths;
    if (spec.kind != code_kind::class_i) {
        if (!paths.empty())
            refuse("only Class I has a fixed path; leave path out, or use Class I");
        return;
    }
    const std::vector<int> free = free_variables(spec);
    if (paths.empty())
        paths = {free};
    if (paths.size() != 1 && paths.size() != size_t{1} << *spec.k)
        refuse("give one path, or one for each of the 2^k = {} restrictions, not {}", 1 << *spec.k,
               paths.size());
    for (auto& path : paths) {
        if (path.size() != free.size() ||
            !std::is_permutation(path.begin(), path.end(), free.begin()))
            refuse("a path must visit each unrestricted variable once, as path={} does",
                   fmt::join(free, "-"));
        if (path.front() > path.back())
            std::reverse(path.begin(), path.end());
    }
    if (std::equal(paths.begin() + 1, paths.end(), paths.begin()))
        paths.resize(1);
}

} // namespace

std::vector<int> free_variables(const code_spec& spec)
{
    std::vector<int> free;
    for (int variable = 0; variable < *spec.m; ++variable)
        if (!std::binary_search(spec.restricted->begin(), spec.restricted->end(), variable))
            free.push_back(variable);
    return free;
}

code_spec completed(code_spec spec)
{
    if (!spec.m || !spec.q)
        refuse("a code needs m (for 2^m subcarriers) and q (for q-ary PSK), as in {}:m={},q={}",
               to_string(spec.kind), spec.m.value_or(5), spec.q.value_or(4));
    require_range("m", *spec.m, 1, max_variables);
    check_alphabet(*spec.q);
    if (spec.kind == code_kind::zrm)
        complete_zrm(spec);
    else
        complete_restricted(spec);
    complete_orders(spec);
    complete_paths(spec);
    return spec;
}

} // namespace gr::zrm
