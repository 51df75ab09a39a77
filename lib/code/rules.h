#pragma once

#include <gnuradio/zrm/code_spec.h>

namespace gr::zrm {

constexpr int max_variables = 12;
constexpr int max_length = 1 << max_variables;
constexpr int max_q = 64;

/// Checks the paper's rules and ours, fills in the defaults, and puts lists in canonical form.
code_spec completed(code_spec spec);

/// The variables that are not restricted, ascending.
std::vector<int> free_variables(const code_spec& spec);

constexpr int floor_log2(unsigned value) { return 31 - __builtin_clz(value); }

} // namespace gr::zrm
