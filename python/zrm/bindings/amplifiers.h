#pragma once

#include "arguments.h"

#include <gnuradio/zrm/amplifier.h>

namespace gr::zrm::bindings {

/// `model` is a model's name, an AmplifierCurve, or the name of an amplifier file.
amplifier::sptr amplifier_from(const py::object& model,
                               std::optional<double> backoff_db,
                               std::optional<double> input_power,
                               double smoothness);
extern const char* const amplifier_doc;

void bind_amplifiers(py::module_& module);

} // namespace gr::zrm::bindings
