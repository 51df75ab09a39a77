#include "arguments.h"

namespace gr::zrm::bindings {

namespace {

waveform make_waveform(const code_like& code,
                       optional_whole fft_len,
                       optional_whole cp_len,
                       optional_whole rolloff,
                       optional_whole dc_gap,
                       whole spacing,
                       const optional_wholes& carriers)
{
    return waveform(code_of(code), layout_of(fft_len, dc_gap, spacing, carriers, true), cp_len,
                    rolloff);
}

py::tuple arguments_of(const waveform& shape)
{
    return py::make_tuple(shape.code(), shape.fft_len(), shape.cp_len(), shape.rolloff(),
                          py::none(), 1, py::tuple(py::cast(shape.layout().carriers())));
}

} // namespace

void bind_waveform(py::module_& module)
{
    py::class_<waveform> type(module, "Waveform", R"(What a transmitter and its receivers agree on.

By default the FFT is twice the code's length, the prefix a quarter of the FFT, the roll-off a
quarter of the prefix, and the DC carrier is empty.

>>> shape = zrm.Waveform()
>>> shape.fft_len, shape.cp_len, shape.rolloff, shape.burst_len(100)
(64, 16, 4, 4800)
)");
    type.def(py::init(&make_waveform), "code"_a = waveform().code().text(),
             "fft_len"_a = py::none(), "cp_len"_a = py::none(), "rolloff"_a = py::none(),
             "dc_gap"_a = py::none(), "spacing"_a = 1, "carriers"_a = py::none())
        .def_property_readonly("code", &waveform::code)
        .def_property_readonly("fft_len", &waveform::fft_len)
        .def_property_readonly("cp_len", &waveform::cp_len)
        .def_property_readonly("rolloff", &waveform::rolloff)
        .def_property_readonly("symbol_len", &waveform::symbol_len)
        .def_property_readonly(
            "carriers",
            [](const waveform& shape) { return py::tuple(py::cast(shape.layout().carriers())); },
            "Each carrier's bin, counted from DC.")
        .def(
            "burst_len", [](const waveform& shape, whole size) { return shape.burst_len(size); },
            "payload_bytes"_a)
        .def("__repr__",
             [](const waveform& shape) {
                 const auto& bins = shape.layout().carriers();
                 return fmt::format("<Waveform {}, FFT {}, prefix {}, roll-off {}, bins {} to {}>",
                                    shape.code().text(), shape.fft_len(), shape.cp_len(),
                                    shape.rolloff(), bins.front(), bins.back());
             })
        .def(
            "__eq__",
            [](const waveform& a, const waveform& b) {
                return arguments_of(a).equal(arguments_of(b));
            },
            py::is_operator())
        .def("__hash__", [](const waveform& shape) { return py::hash(arguments_of(shape)); })
        .def("__reduce__", [](const waveform& shape) {
            return py::make_tuple(py::type::of<waveform>(), arguments_of(shape));
        });
    type.attr("max_payload") = waveform::max_payload;
}

} // namespace gr::zrm::bindings
