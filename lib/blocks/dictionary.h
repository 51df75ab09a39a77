#pragma once

#include <pmt/pmt.h>

#include <initializer_list>

namespace gr::zrm {

inline pmt::pmt_t dictionary(std::initializer_list<std::pair<const char*, pmt::pmt_t>> entries)
{
    pmt::pmt_t result = pmt::make_dict();
    for (const auto& [key, value] : entries)
        result = pmt::dict_add(result, pmt::mp(key), value);
    return result;
}

} // namespace gr::zrm
