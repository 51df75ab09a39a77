#pragma once

#include <gnuradio/io_signature.h>

namespace gr::zrm {

/// One port whose items are vectors of `length`.
template <class Item>
io_signature::sptr port_of(int length = 1)
{
    return io_signature::make(1, 1, length * sizeof(Item));
}

template <class Item>
io_signature::sptr optional_port_of()
{
    return io_signature::make(0, 1, sizeof(Item));
}

} // namespace gr::zrm
