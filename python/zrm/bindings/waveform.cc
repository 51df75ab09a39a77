#include "arguments.h"
#include "ofdm/envelope_bound.h"

namespace gr::zrm::bindings {

namespace {

using mcs_like = std::variant<whole, std::string>;

/// The row that a number or a long code's name stands for.
const mcs_row& row_of(const mcs_like& mcs)
{
    const auto* name = std::get_if<std::string>(&mcs);
    return name ? mcs_named(*name) : mcs_at(std::get<whole>(mcs));
}

/// Takes "3/4", or any number that is such a fraction.
outer_coding coding_of(const py::object& outer_rate, optional_whole pilot_interval)
{
    py::object rate = outer_rate;
    if (py::isinstance<py::float_>(rate) && std::isfinite(rate.cast<double>()))
        rate =
            py::module_::import("fractions").attr("Fraction")(rate).attr("limit_denominator")(100);
    return outer_coding::parse(py::str(rate),
                               pilot_interval.value_or(whole{outer_coding{}.pilot_interval}));
}

waveform make_waveform(const code_like& given_code,
                       optional_whole fft_len,
                       optional_whole cp_len,
                       optional_whole rolloff,
                       optional_whole dc_gap,
                       whole spacing,
                       const optional_wholes& carriers,
                       const std::optional<mcs_like>& mcs,
                       const py::object& outer_rate,
                       optional_whole pilot_interval)
{
    coset_code code = code_of(given_code);
    std::optional<outer_coding> coding;
    if (mcs) {
        const mcs_row& row = row_of(*mcs);
        const bool is_other_code =
            code.text() != row.code.text() && code.text() != waveform().code().text();
        if (is_other_code || !outer_rate.is_none())
            refuse("mcs sets the code and outer_rate: give it, or them");
        code = row.code;
        coding = row.coding;
        if (pilot_interval)
            coding->pilot_interval = *pilot_interval;
    } else if (!outer_rate.is_none()) {
        coding = coding_of(outer_rate, pilot_interval);
    } else if (pilot_interval) {
        refuse("only burst format 2 has pilots: give an outer_rate too");
    }
    const waveform shape(code, layout_of(fft_len, dc_gap, spacing, carriers, true), cp_len, rolloff,
                         coding);
    if (const auto warning = crowded_fft_warning(shape))
        if (PyErr_WarnEx(PyExc_UserWarning, warning->c_str(), 1) < 0)
            throw py::error_already_set();
    return shape;
}

std::optional<std::string> outer_rate_of(const waveform& shape)
{
    return shape.coding() ? std::optional(shape.coding()->outer_rate()) : std::nullopt;
}

std::optional<int> pilot_interval_of(const waveform& shape)
{
    return shape.coding() ? std::optional(shape.coding()->pilot_interval) : std::nullopt;
}

py::tuple arguments_of(const waveform& shape)
{
    return py::make_tuple(shape.code(), shape.fft_len(), shape.cp_len(), shape.rolloff(),
                          py::none(), 1, py::tuple(py::cast(shape.layout().carriers())), py::none(),
                          outer_rate_of(shape), pilot_interval_of(shape));
}

std::string scheme_of(const waveform& shape)
{
    const std::string code = shape.code().text();
    if (!shape.coding())
        return code;
    const std::string parts = fmt::format("{}, outer rate {}, a pilot in {}", code,
                                          *outer_rate_of(shape), *pilot_interval_of(shape));
    return shape.mcs() ? fmt::format("MCS {} ({})", *shape.mcs(), parts) : parts;
}

py::list rows_of_table(bool long_codes)
{
    py::list rows;
    for (const mcs_row& row : long_codes ? long_code_table() : mcs_table())
        rows.append(py::make_tuple(row.name, row.code, row.coding.outer_rate(),
                                   row.coding.pilot_interval, row.snr_db));
    return rows;
}

} // namespace

void bind_waveform(py::module_& module)
{
    py::class_<waveform> type(module, "Waveform", R"(What a transmitter and its receivers agree on.

By default the FFT is twice the code's length, the cyclic prefix a quarter of the FFT, the roll-off
a quarter of the prefix, and the DC subcarrier is empty.

Bursts are of format 1 unless you give an `mcs`: a row's number in mcs_table(), or a long code's
name. For format 2 with any code, give an `outer_rate` from "1/2" to "8/9" instead. One symbol in
`pilot_interval` is then a pilot. A receiver takes both formats and every MCS unasked.

>>> shape = zrm.Waveform()
>>> shape.fft_len, shape.cp_len, shape.rolloff, shape.burst_len(100)
(64, 16, 4, 4800)
>>> zrm.Waveform(mcs=2) == zrm.Waveform("II:m=5,q=4", outer_rate="3/4", pilot_interval=12)
True
)");
    type.def(py::init(&make_waveform), "code"_a = waveform().code().text(),
             "fft_len"_a = py::none(), "cp_len"_a = py::none(), "rolloff"_a = py::none(),
             "dc_gap"_a = py::none(), "spacing"_a = 1, "carriers"_a = py::none(),
             "mcs"_a = py::none(), "outer_rate"_a = py::none(), "pilot_interval"_a = py::none())
        .def_property_readonly("code", &waveform::code, "The payload's code.")
        .def_property_readonly("fft_len", &waveform::fft_len, "The FFT's length, in samples.")
        .def_property_readonly("cp_len", &waveform::cp_len, "The cyclic prefix, in samples.")
        .def_property_readonly("rolloff", &waveform::rolloff,
                               "The samples of the prefix over which symbols overlap.")
        .def_property_readonly("symbol_len", &waveform::symbol_len,
                               "The FFT and the cyclic prefix, in samples.")
        .def_property_readonly("format_version", &waveform::format_version,
                               "The burst format: 1 or 2.")
        .def_property_readonly("mcs", &waveform::mcs, "Its row of mcs_table(), if it has one.")
        .def_property_readonly("outer_rate", &outer_rate_of,
                               "The outer code's rate as text; None in format 1.")
        .def_property_readonly("pilot_interval", &pilot_interval_of,
                               "One symbol in so many is a pilot; None in format 1.")
        .def_property_readonly("pmepr_bound", &envelope_bound,
                               R"(A bound on the bursts' PMEPR, between their samples too; linear.

It is a little over the code's, because of the window and the ringing where symbols meet.

>>> round(zrm.Waveform().pmepr_bound, 1), zrm.Waveform().code.pmepr_bound
(2.2, 2)
)")
        .def_property_readonly(
            "carriers",
            [](const waveform& shape) { return py::tuple(py::cast(shape.layout().carriers())); },
            "Each subcarrier's bin, counted from DC.")
        .def(
            "burst_len",
            [](const waveform& shape, whole size, optional_whole mcs) {
                return shape.burst_len(size, mcs);
            },
            "payload_bytes"_a, "mcs"_a = py::none(),
            "The samples in a burst, at another MCS if one is given.")
        .def("__repr__",
             [](const waveform& shape) {
                 const auto& bins = shape.layout().carriers();
                 return fmt::format("<Waveform {}, FFT {}, prefix {}, roll-off {}, bins {} to {}>",
                                    scheme_of(shape), shape.fft_len(), shape.cp_len(),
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
    module.def("mcs_rows", &rows_of_table, "long_codes"_a);
}

} // namespace gr::zrm::bindings
