#include "arguments.h"
#include "blocks/pdu.h"
#include "framing/packet_cutter.h"

namespace gr::zrm::bindings {

namespace {

py::bytes as_bytes(const std::vector<uint8_t>& data)
{
    return py::bytes(std::string(data.begin(), data.end()));
}

std::vector<gr_complex> values_of(const py::object& given, const char* name)
{
    if (given.is_none())
        return {};
    const auto values = complex_stream(given, name);
    return {values.data(), values.data() + values.size()};
}

reception make_packet(const py::bytes& payload,
                      int64_t sequence,
                      bool end_of_file,
                      const code_like& code,
                      int64_t offset,
                      double snr_db,
                      double frequency_offset,
                      whole retries,
                      const py::object& carriers,
                      whole format_version,
                      optional_whole mcs,
                      double evm_db,
                      whole frame_type,
                      const py::object& channel,
                      std::optional<double> arrival)
{
    const std::string bytes = payload;
    require_range<size_t>("a payload's length", bytes.size(), 0, waveform::max_payload);
    require_range<int64_t>("sequence", sequence, 0, UINT32_MAX);
    reception packet = delivered({bytes.begin(), bytes.end()}, code_of(code),
                                 static_cast<uint32_t>(sequence), end_of_file);
    packet.offset = offset;
    packet.snr_db = snr_db;
    packet.frequency_offset = frequency_offset;
    packet.retries = retries;
    packet.format_version = format_version;
    packet.mcs = mcs;
    packet.evm_db = evm_db;
    packet.fields.frame_type = frame_type;
    packet.constellation = values_of(carriers, "carriers");
    packet.channel = values_of(channel, "channel");
    packet.arrival = arrival.value_or(offset);
    return packet;
}

/// A pickle is a call of the constructor. New arguments go last, so old pickles stay valid.
py::tuple packet_arguments(const reception& packet, const py::object& carriers)
{
    return py::make_tuple(
        as_bytes(*packet.payload), packet.fields.sequence, packet.fields.end_of_file,
        packet.fields.code, packet.offset, packet.snr_db, packet.frequency_offset, packet.retries,
        carriers, packet.format_version, packet.mcs, packet.evm_db, packet.fields.frame_type);
}

/// What two equal packets share. A PDU has no constellation, so that is left out.
py::tuple packet_identity(const reception& packet) { return packet_arguments(packet, py::none()); }

void bind_cutter(py::module_& module)
{
    py::class_<packet_cutter>(module, "PacketCutter")
        .def(py::init([](whole size) {
                 return packet_cutter(require_range<int>("size", size, 1, waveform::max_payload));
             }),
             "size"_a)
        .def(
            "fill",
            [](packet_cutter& self, const py::bytes& data) {
                const std::string bytes = data;
                return self.fill(reinterpret_cast<const uint8_t*>(bytes.data()), bytes.size());
            },
            "data"_a)
        .def("release", [](packet_cutter& self) { return as_bytes(self.release()); });
}

} // namespace

void bind_packet(py::module_& module)
{
    bind_cutter(module);
    py::class_<reception>(module, "Packet", R"(A payload whose CRC holds, and how it came.

Packets are equal if all is but their `carriers`, `channel` and `arrival`. To test code that takes
them, make your own.

>>> [packet] = zrm.Receiver().process(zrm.Transmitter().burst(b"hello", sequence=7))
>>> packet.payload, packet.sequence, packet.end_of_file
(b'hello', 7, False)
>>> zrm.Packet(b"hello", sequence=7, snr_db=12)
<Packet 7: 5 bytes b'hello' at sample 0, II:m=5,q=4, SNR 12.0 dB, CFO +0.00 bins>
)")
        .def(py::init(&make_packet), "payload"_a, "sequence"_a = 0, "end_of_file"_a = false,
             "code"_a = waveform().code().text(), "offset"_a = 0, "snr_db"_a = 0.0,
             "frequency_offset"_a = 0.0, "retries"_a = 0, "carriers"_a = py::none(),
             "format_version"_a = 1, "mcs"_a = py::none(), "evm_db"_a = 0.0, "frame_type"_a = 0,
             "channel"_a = py::none(), "arrival"_a = py::none())
        .def_static("from_pdu", &reception_of, "pdu"_a.none(false),
                    R"(The packet in a PDU from the ofdm_rx block. Its `carriers` are empty.

>>> from gnuradio import blocks, gr
>>> graph, receiver, inbox = gr.top_block(), zrm.ofdm_rx(), blocks.message_debug()
>>> graph.connect(blocks.vector_source_b(list(b"hello")), zrm.ofdm_tx(), receiver)
>>> graph.msg_connect(receiver, "pdus", inbox, "store")
>>> graph.run()
>>> zrm.Packet.from_pdu(inbox.get_message(0)).payload
b'hello'
)")
        .def_property_readonly(
            "payload", [](const reception& packet) { return as_bytes(*packet.payload); },
            "The bytes that were sent.")
        .def_property_readonly(
            "sequence", [](const reception& packet) { return packet.fields.sequence; },
            "The transmitter's number for it.")
        .def_property_readonly(
            "end_of_file", [](const reception& packet) { return packet.fields.end_of_file; },
            "True for a file's last packet.")
        .def_property_readonly(
            "code", [](const reception& packet) { return packet.fields.code; },
            "The code that carried the payload.")
        .def_readonly("offset", &reception::offset,
                      "The burst's first sample, by the strongest path.")
        .def_readonly("snr_db", &reception::snr_db, "Mean power over the noise's, per sample.")
        .def_readonly("frequency_offset", &reception::frequency_offset, "The CFO, in FFT bins.")
        .def_readonly("retries", &reception::retries,
                      "The candidates that were tried before the CRC held, or in format 2 "
                      "the outer code's rounds.")
        .def_readonly("format_version", &reception::format_version, "The burst format: 1 or 2.")
        .def_readonly("mcs", &reception::mcs, "Its row of mcs_table(), or None if it has none.")
        .def_property_readonly(
            "frame_type", [](const reception& packet) { return packet.fields.frame_type; },
            "0 for data. Format 2's header has room for other kinds of packet.")
        .def_readonly("evm_db", &reception::evm_db, "The payload's error vector magnitude.")
        .def_property_readonly(
            "carriers", [](const reception& packet) { return copy_of(packet.constellation); },
            "The first equalised subcarriers of the payload.")
        .def_property_readonly(
            "channel", [](const reception& packet) { return copy_of(packet.channel); },
            "Each subcarrier's complex gain, averaged over the burst. Delays count from `offset`.")
        .def_readonly("arrival", &reception::arrival,
                      "Where the burst starts on its first path, in fractional samples.")
        .def(
            "__eq__",
            [](const reception& a, const reception& b) {
                return packet_identity(a).equal(packet_identity(b));
            },
            py::is_operator())
        .def("__hash__",
             [](const reception& packet) {
                 return py::hash(py::make_tuple(as_bytes(*packet.payload), packet.offset));
             })
        .def("__reduce__",
             [](const reception& packet) {
                 return py::make_tuple(py::type::of<reception>(),
                                       packet_arguments(packet, copy_of(packet.constellation)) +
                                           py::make_tuple(copy_of(packet.channel), packet.arrival));
             })
        .def("__repr__", [](const reception& packet) {
            constexpr size_t shown = 12; // bytes; more would not leave the rest on one line
            const std::vector<uint8_t>& data = *packet.payload;
            const std::string start =
                py::repr(as_bytes({data.begin(), data.begin() + std::min(shown, data.size())}));
            return fmt::format(
                "<Packet {}{}: {} bytes {}{} at sample {}, {}, SNR {:.1f} dB, CFO {:+.2f} bins>",
                packet.fields.sequence, packet.fields.end_of_file ? " (end of file)" : "",
                data.size(), start, data.size() > shown ? "..." : "", packet.offset,
                packet.mcs ? fmt::format("MCS {}", *packet.mcs) : packet.fields.code.text(),
                packet.snr_db, packet.frequency_offset);
        });
}

} // namespace gr::zrm::bindings
