#pragma once

// What the bindings of all blocks share.

#include "arguments.h"

#include <gnuradio/block.h>

namespace gr::zrm::bindings {

template <class Block>
using block_class = py::class_<Block, block, basic_block, std::shared_ptr<Block>>;

/// Qt aborts a program whose slider callback raises. So what is not a number reaches a setter as
/// NaN, which the block ignores with a warning.
inline double number_or_nan(const py::object& value)
{
    const double number = PyFloat_AsDouble(value.ptr());
    if (!PyErr_Occurred())
        return number;
    PyErr_Clear();
    return NAN;
}

template <class Block, class Value>
auto lenient(void (Block::*setter)(Value))
{
    return [setter](Block& self, const py::object& value) {
        (self.*setter)(static_cast<Value>(number_or_nan(value)));
    };
}

} // namespace gr::zrm::bindings
