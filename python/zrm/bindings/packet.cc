#include "arguments.h"
#include "ofdm/receive/receiver.h"

namespace gr::zrm::bindings {

void bind_packet(py::module_& module)
{
    py::class_<reception>(module, "Packet", "A payload whose CRC holds, and how it came.")
        .def_property_readonly("payload",
                               [](const reception& packet) {
                                   return py::bytes(
                                       std::string(packet.payload->begin(), packet.payload->end()));
                               })
        .def_property_readonly("sequence",
                               [](const reception& packet) { return packet.fields.sequence; })
        .def_property_readonly("end_of_file",
                               [](const reception& packet) { return packet.fields.end_of_file; })
        .def_property_readonly("code", [](const reception& packet) { return packet.fields.code; })
        .def_readonly("offset", &reception::offset,
                      "The burst's first sample, by the strongest path.")
        .def_readonly("snr_db", &reception::snr_db, "Mean power over the noise's, per sample.")
        .def_readonly("frequency_offset", &reception::frequency_offset, "In FFT bins.")
        .def_readonly("retries", &reception::retries,
                      "How many changes were tried before the CRC held.")
        .def_property_readonly(
            "carriers", [](const reception& packet) { return copy_of(packet.constellation); },
            "The first equalised carriers of the payload.")
        .def("__repr__", [](const reception& packet) {
            return fmt::format("<Packet {}: {} bytes at sample {}, {:.1f} dB>",
                               packet.fields.sequence, packet.payload->size(), packet.offset,
                               packet.snr_db);
        });
}

} // namespace gr::zrm::bindings
