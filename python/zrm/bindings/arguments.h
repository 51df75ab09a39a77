#pragma once

// Python's arguments, checked, as the library wants them.

#include "dsp/require.h"

#include <gnuradio/zrm/waveform.h>
#include <pybind11/complex.h>
#include <pybind11/numpy.h>
#include <pybind11/stl.h>

#include <variant>

namespace gr::zrm::bindings {

namespace py = pybind11;
using namespace py::literals;

/// An int that raises ValueError, not TypeError, for a number that does not fit.
struct whole {
    int value = 0;
    operator int() const { return value; }
};

using optional_whole = std::optional<whole>;
using optional_wholes = std::optional<std::vector<whole>>;

inline std::vector<int> ints(const std::vector<whole>& values)
{
    return {values.begin(), values.end()};
}

using code_like = std::variant<std::string, coset_code>;
using waveform_like = std::variant<std::string, coset_code, waveform>;

coset_code code_of(const code_like& code);
waveform waveform_of(const waveform_like& shape);
layout_spec layout_of(optional_whole fft_len,
                      optional_whole dc_gap,
                      whole spacing,
                      const optional_wholes& carriers,
                      bool keep_bound);

template <class T>
using array = py::array_t<T, py::array::c_style | py::array::forcecast>;

/// For a last axis of any length.
constexpr int any_length = -1;

array<gr_complex> complex_batch(const py::handle& given, const char* name, int length);
/// One axis only.
array<gr_complex> complex_stream(const py::handle& given, const char* name);
/// Whatever is not a whole number from 0 to 254 becomes 255.
array<uint8_t> symbol_batch(const py::handle& given, const char* name, int length);
array<uint8_t>
checked_symbol_batch(const py::handle& given, const char* name, int length, int limit);

/// The shape of `batch` with `tail` in place of its last axis.
std::vector<py::ssize_t> shape_like(const py::array& batch,
                                    std::initializer_list<py::ssize_t> tail);

inline size_t rows_of(const py::array& batch)
{
    return batch.size() / batch.shape(batch.ndim() - 1);
}

/// A result without axes becomes a plain number.
inline py::object unwrapped(const py::array& result)
{
    return result.ndim() ? py::object(result) : result.attr("item")();
}

template <class T>
array<T> copy_of(const std::vector<T>& items)
{
    return array<T>(items.size(), items.data());
}

void bind_code(py::module_& module);
void bind_ldpc(py::module_& module);
void bind_signals(py::module_& module);
void bind_amplifiers(py::module_& module);
void bind_waveform(py::module_& module);
void bind_transmitter(py::module_& module);
void bind_packet(py::module_& module);
void bind_receiver(py::module_& module);
void bind_blocks(py::module_& module);

} // namespace gr::zrm::bindings

template <>
struct pybind11::detail::type_caster<gr::zrm::bindings::whole> {
    PYBIND11_TYPE_CASTER(gr::zrm::bindings::whole, _("int"));

    bool load(handle source, bool)
    {
        if (!PyIndex_Check(source.ptr()) && !PyFloat_Check(source.ptr()))
            return false;
        const double number = PyFloat_AsDouble(source.ptr());
        const bool failed = PyErr_Occurred();
        PyErr_Clear();
        if (failed || !(std::abs(number) <= INT_MAX) || number != std::floor(number))
            gr::zrm::refuse("expected a whole number of at most {}, not {}", INT_MAX,
                            failed ? INFINITY : number);
        value.value = static_cast<int>(number);
        return true;
    }

    static handle cast(gr::zrm::bindings::whole source, return_value_policy, handle)
    {
        return PyLong_FromLong(source);
    }
};
