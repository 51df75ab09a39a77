#include "arguments.h"
#include "dsp/envelope.h"
#include "dsp/interpolator.h"
#include "dsp/peak_meter.h"
#include "dsp/samples.h"
#include "one_at_a_time.h"

namespace gr::zrm::bindings {

namespace {

py::object pmepr(const py::handle& given)
{
    const auto carriers = complex_batch(given, "carriers", any_length);
    const int length =
        static_cast<int>(std::min<py::ssize_t>(carriers.shape(carriers.ndim() - 1), INT_MAX));
    array<double> peaks(shape_like(carriers, {}));
    double* out = peaks.mutable_data();
    {
        const py::gil_scoped_release unlocked;
        envelope_meter meter(length);
        for (size_t i = 0, count = rows_of(carriers); i < count; ++i)
            out[i] = meter.pmepr(carriers.data() + i * length);
    }
    return unwrapped(peaks);
}

array<gr_complex> usable(const py::handle& given)
{
    const auto samples = complex_stream(given, "samples");
    array<gr_complex> cleaned(samples.size());
    copy_usable(samples.data(), samples.size(), cleaned.mutable_data());
    return cleaned;
}

using report_state = std::tuple<uint64_t, uint64_t, double, std::vector<float>, std::vector<float>>;

report_state state_of(const peak_report& report)
{
    return {report.count, report.over_bound, report.maximum, report.levels_db, report.ccdf};
}

peak_report report_from(const report_state& state)
{
    const auto& [count, over_bound, maximum, levels_db, ccdf] = state;
    return {count, over_bound, maximum, levels_db, ccdf};
}

void bind_peak_report(py::module_& module)
{
    py::class_<peak_report>(module, "PeakReport",
                            R"(What a probe knows of a signal's peaks so far, with their CCDF.

>>> zrm.pmepr_probe(32).report()
<PeakReport count=0, over_bound=0, maximum=0>
)")
        .def_readonly("count", &peak_report::count, "How many vectors or windows were measured.")
        .def_readonly("over_bound", &peak_report::over_bound, "How many of them passed the bound.")
        .def_readonly("maximum", &peak_report::maximum, "The highest PMEPR, as a linear ratio.")
        .def_property_readonly("levels_db",
                               [](const peak_report& report) { return copy_of(report.levels_db); })
        .def_property_readonly(
            "ccdf", [](const peak_report& report) { return copy_of(report.ccdf); },
            "The share of the peaks that pass each of levels_db.")
        .def("__repr__",
             [](const peak_report& report) {
                 return fmt::format("<PeakReport count={}, over_bound={}, maximum={:.4g}>",
                                    report.count, report.over_bound, report.maximum);
             })
        .def(py::pickle(&state_of, &report_from))
        // Without this, pybind11 aborts the process under pickle's protocols 0 and 1.
        .def("__reduce__", [](const peak_report& report) {
            return py::make_tuple(py::module_::import("copyreg").attr("__newobj__"),
                                  py::make_tuple(py::type::of<peak_report>()), state_of(report));
        });
}

void bind_peak_meter(py::module_& module)
{
    using meter = one_at_a_time<peak_meter>;
    py::class_<meter>(module, "PeakMeter")
        .def(py::init([](whole length, const std::string& mode) {
                 return std::make_unique<meter>(peak_meter::make(length, mode));
             }),
             "length"_a, "mode"_a)
        .def(
            "measure",
            [](meter& self, const py::handle& given) {
                const auto items = complex_batch(given, "items", any_length);
                self([&](peak_meter& own) {
                    std::vector<peak_meter::reading> readings;
                    own.measure(items.data(), items.size() / own.item_length(), readings);
                });
            },
            "items"_a)
        .def(
            "finish",
            [](meter& self, double bound) {
                return self([&](peak_meter& own) {
                    std::vector<peak_meter::reading> readings;
                    own.flush(readings);
                    return own.report(bound);
                });
            },
            "bound"_a);
}

} // namespace

void bind_signals(py::module_& module)
{
    module.def("pmepr", &pmepr, "carriers"_a,
               R"(The peak-to-mean envelope power ratio (PMEPR) of evenly spaced subcarriers.

It is the PAPR of the complex baseband symbol, between its samples too, as a linear ratio: the
maximum over t of |sum_i c_i exp(2 pi j i t)|^2 / sum_i |c_i|^2, true to 0.01 dB. An array of shape
(..., n) gives one of shape (...).

>>> round(zrm.pmepr([1, 1, 1, 1]), 3), round(zrm.pmepr([1, 1, 1, -1]), 3)
(4.0, 1.77)
)");
    module.def("usable", &usable, "samples"_a,
               "A copy in which each I or Q that is NaN, infinite, huge or vanishing is 0.");
    bind_peak_report(module);
    bind_peak_meter(module);

    using stream = one_at_a_time<resampler>;
    py::class_<stream>(module, "Resampler")
        .def(py::init(&make_one_at_a_time<resampler, double>), "step"_a)
        .def(
            "process",
            [](stream& self, const py::handle& given) {
                const auto samples = complex_stream(given, "samples");
                return copy_of(self(
                    [&](resampler& own) { return own.process(samples.data(), samples.size()); }));
            },
            "samples"_a)
        .def("flush", [](stream& self) {
            return copy_of(self([](resampler& own) { return own.flush(); }));
        });
}

} // namespace gr::zrm::bindings
