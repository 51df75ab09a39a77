#include "arguments.h"

PYBIND11_MODULE(_zrm, module)
{
    using namespace gr::zrm::bindings;
    // The blocks' base classes are bound there.
    py::module_::import("gnuradio.gr");
    module.attr("__version__") = ZRM_VERSION;
    bind_code(module);
    bind_ldpc(module);
    bind_signals(module);
    bind_amplifiers(module);
    bind_waveform(module);
    bind_transmitter(module);
    bind_packet(module);
    bind_receiver(module);
    bind_blocks(module);
}
