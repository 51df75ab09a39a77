#include "block_class.h"
#include "blocks/warnings.h"
#include "dsp/amplifier_model.h"
#include "dsp/predistortion_table.h"

#include <gnuradio/zrm/predistorter.h>

namespace gr::zrm::bindings {

namespace {

/// The default waveform peaks 3 dB over its mean, so this back-off puts its peak at saturation.
constexpr double default_backoff_db = 3;

/// Files are read in Python, by the one reader that the command line uses too.
py::object resolved(const char* resolver, const py::object& given)
{
    return py::module_::import("gnuradio.zrm._core.amplifier_curve").attr(resolver)(given);
}

amplifier_points points_in(const py::object& curve)
{
    return curve.attr("points").cast<amplifier_points>();
}

template <class Step>
array<gr_complex> each_sample(const py::handle& given, Step step)
{
    const auto samples = complex_batch(given, "samples", any_length);
    array<gr_complex> result(shape_like(samples, {samples.shape(samples.ndim() - 1)}));
    gr_complex* out = result.mutable_data();
    {
        const py::gil_scoped_release unlocked;
        step(samples.data(), samples.size(), out);
    }
    return result;
}

array<gr_complex> amplify(const py::handle& samples,
                          const py::object& model,
                          std::optional<double> backoff_db,
                          std::optional<double> input_power,
                          double smoothness)
{
    const py::object found = resolved("name_or_curve", model);
    std::optional<amplifier_model> device;
    if (py::isinstance<py::str>(found)) {
        device.emplace(found.cast<std::string>(), input_power.value_or(0), smoothness);
        backoff_db = backoff_db.value_or(default_backoff_db);
    } else {
        device.emplace(transfer_curve(points_in(found)),
                       backoff_db ? std::optional(input_power.value_or(0)) : std::nullopt);
    }
    return each_sample(samples, [&](const gr_complex* in, size_t count, gr_complex* out) {
        device->apply(backoff_db.value_or(0), in, count, out);
    });
}

/// Qt aborts a program whose callback raises, so a setter turns a bad value into a warning.
template <class Change>
void set_or_warn(predistorter& block, const std::string& name, Change change)
{
    try {
        change();
    } catch (const std::exception& error) {
        const std::string cause = error.what();
        dynamic_cast<shares_log&>(block).shared_log().warn(name + " keeps its value",
                                                           cause.substr(0, cause.find('\n')));
    }
}

void bind_predistorter(py::module_& module)
{
    block_class<predistorter>(module, "predistorter",
                              R"(Undoes an amplifier's AM/AM and AM/PM ahead of it.

`amplifier` is an AmplifierCurve or the file that `zrm amplifier` wrote. `peak` is the transmitter's:
the largest amplitude that comes in, and the largest that leaves. With no `peak`, predistorter and
amplifier together have a gain of 1 as far as the amplifier reaches. Feed it an oversampled signal.

>>> curve = zrm.AmplifierCurve.of_model("rapp", saturation=0.5)
>>> transmitter = zrm.ofdm_tx(zrm.Waveform(mcs=2, fft_len=256), curve.best_peak)
>>> round(zrm.predistorter(curve, curve.best_peak).peak(), 2)
0.87
)")
        .def(py::init([](const py::object& given, std::optional<double> peak, bool enabled) {
                 return predistorter::make(points_in(resolved("curve_of", given)), peak.value_or(0),
                                           enabled);
             }),
             "amplifier"_a, "peak"_a = py::none(), "enabled"_a = true)
        .def("peak", &predistorter::peak, "The largest amplitude in and out; 0 if none was given.")
        .def("enabled", &predistorter::enabled, "False while the block only copies its input.")
        .def(
            "set_amplifier",
            [](predistorter& self, const py::object& given) {
                set_or_warn(self, "the amplifier",
                            [&] { self.set_amplifier(points_in(resolved("curve_of", given))); });
            },
            "amplifier"_a,
            "Takes another curve or file. An invalid value is ignored with a warning.")
        .def(
            "set_peak",
            [](predistorter& self, const py::object& peak) {
                set_or_warn(self, "the peak",
                            [&] { self.set_peak(peak.is_none() ? 0 : double(py::float_(peak))); });
            },
            "peak"_a, "An invalid value is ignored with a warning.")
        .def(
            "set_enabled",
            [](predistorter& self, const py::object& enabled) {
                set_or_warn(self, "the switch", [&] { self.set_enabled(py::bool_(enabled)); });
            },
            "enabled"_a, "Switches between predistorting and copying.");
}

constexpr auto amplifier_doc =
    R"(A power amplifier that saturates `backoff_db` over `input_power`.

`model` is "rapp", "saleh" or "hard", whose back-off is 3 dB by default. It may also be a measured
AmplifierCurve or its file, which by default saturates where it was measured to. With an
`input_power` of None, the block measures the signal that it is fed, idle zeros left out.

>>> zrm.amplifier("rapp", input_power=None).backoff_db()
3.0
)";

amplifier::sptr amplifier_from(const py::object& model,
                               std::optional<double> backoff_db,
                               std::optional<double> input_power,
                               double smoothness)
{
    const py::object found = resolved("name_or_curve", model);
    if (!py::isinstance<py::str>(found))
        return amplifier::make_measured(points_in(found), backoff_db, input_power.value_or(0));
    return amplifier::make(found.cast<std::string>(), backoff_db.value_or(default_backoff_db),
                           input_power.value_or(0), smoothness);
}

} // namespace

void bind_amplifiers(py::module_& module)
{
    module.def("amplify", &amplify, "samples"_a, "model"_a = "rapp", "backoff_db"_a = py::none(),
               "input_power"_a = 1.0, "smoothness"_a = 2.0,
               R"(The amplifier block's AM/AM and AM/PM curves, on an array.

`model` is "rapp", "saleh", "hard", or a measured AmplifierCurve or its file. The output saturates
`backoff_db` over `input_power`: by default 3 dB for a model, and where it was measured to for a
curve. An `input_power` of None is measured as the samples go by.

With a saturation amplitude A, Rapp's model turns an amplitude a into a / (1 + (a/A)^2p)^(1/2p),
where p is `smoothness`. Saleh's gives a / (1 + (a/2A)^2), and shifts the phase too.

>>> abs(zrm.amplify([0.5, 2], "hard", backoff_db=0)).tolist()
[0.5, 1.0]
)");
    module.def(
        "best_peak",
        [](const amplifier_points& points) { return transfer_curve(points).best_peak(); },
        "points"_a);
    py::class_<predistortion_table>(module, "PredistortionTable")
        .def(py::init([](const amplifier_points& points, double peak) {
                 return predistortion_table(transfer_curve(points), peak);
             }),
             "points"_a, "peak"_a)
        .def(
            "apply",
            [](const predistortion_table& table, const py::handle& samples) {
                return each_sample(samples, [&](const gr_complex* in, size_t count,
                                                gr_complex* out) { table.apply(in, count, out); });
            },
            "samples"_a);
    block_class<amplifier>(module, "amplifier", amplifier_doc)
        .def(py::init(&amplifier_from), "model"_a = "rapp", "backoff_db"_a = py::none(),
             "input_power"_a = 1.0, "smoothness"_a = 2.0)
        .def("backoff_db", &amplifier::backoff_db, "How far saturation lies over the input power.")
        .def("set_backoff_db", lenient(&amplifier::set_backoff_db), "backoff_db"_a,
             "An invalid value is ignored with a warning.");
    bind_predistorter(module);
}

} // namespace gr::zrm::bindings
