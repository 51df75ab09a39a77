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

/// What a message to a setter holds: a bare value, or a pair that ends in it, as Companion's
/// widgets send.
inline pmt::pmt_t setting_in(const pmt::pmt_t& message)
{
    return pmt::is_pair(message) ? pmt::cdr(message) : message;
}

} // namespace gr::zrm
