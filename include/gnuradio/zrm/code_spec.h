#pragma once

#include <gnuradio/zrm/api.h>

#include <optional>
#include <string>
#include <vector>

namespace gr::zrm {

enum class code_kind { zrm, class_i, class_ii, class_iii };

/// "ZRM", "I", "II" or "III".
ZRM_API std::string to_string(code_kind kind);

/// What a user says about a code. coset_code checks it and fills in what is left out.
struct ZRM_API code_spec {
    code_kind kind = code_kind::class_ii;
    std::optional<int> m; ///< 2^m subcarriers
    std::optional<int> q; ///< q-ary PSK
    std::optional<int> k; ///< restricted variables: PMEPR at most 2^(k+1). Default 0
    std::optional<int> r; ///< highest order of a monomial. Default k + 1
    std::optional<int> p; ///< how many of the top orders are thinned. Default 0; Class III: 1
    std::optional<std::vector<int>> restricted; ///< Default: the k lowest
    /// Class I's coset: one path, or one for each restriction. Default: the ascending path.
    std::vector<std::vector<int>> paths;

    /// Reads text such as "III:m=6,q=4,k=1", or a profile's name. Throws std::invalid_argument.
    static code_spec parse(const std::string& text);
};

struct code_profile {
    std::string name;
    std::string code;
};

/// Named codes, from the most robust to the fastest. All have 32 subcarriers.
ZRM_API const std::vector<code_profile>& code_profiles();

} // namespace gr::zrm
