#include "arguments.h"
#include "ofdm/receive/receiver.h"
#include "ofdm/transmitter.h"
#include "one_at_a_time.h"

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

using shared_transmitter = one_at_a_time<transmitter>;

int64_t
start_burst(shared_transmitter& self, const py::buffer& payload, int64_t sequence, bool end_of_file)
{
    if (payload.request().itemsize != 1)
        refuse("a payload must be bytes, or an array of uint8");
    const std::string bytes = py::bytes(py::memoryview(payload).attr("tobytes")());
    require_range<int64_t>("sequence", sequence, 0, UINT32_MAX);
    return self([&](transmitter& own) {
        return own.start({bytes.begin(), bytes.end()}, static_cast<uint32_t>(sequence),
                         end_of_file);
    });
}

array<gr_complex> read_burst(shared_transmitter& self, int64_t count)
{
    array<gr_complex> samples(count);
    self([count, out = samples.mutable_data()](transmitter& own) {
        own.read(out, require_range<int64_t>("count", count, 0, own.remaining()));
    });
    return samples;
}

void bind_transmitter(py::module_& module)
{
    py::class_<shared_transmitter>(
        module, "Transmitter",
        R"(The ofdm_tx block's bursts, as arrays. No sample's magnitude passes `peak`.

>>> burst = zrm.Transmitter().burst(b"hello")
>>> [packet.payload for packet in zrm.Receiver().process(burst)]
[b'hello']
)")
        .def(py::init([](const waveform_like& shape, float peak) {
                 return make_one_at_a_time<transmitter>(waveform_of(shape), peak);
             }),
             "waveform"_a = waveform().code().text(), "peak"_a = 0.7)
        .def(
            "burst",
            [](shared_transmitter& self, const py::buffer& payload, int64_t sequence,
               bool end_of_file) {
                return read_burst(self, start_burst(self, payload, sequence, end_of_file));
            },
            "payload"_a, "sequence"_a = 0, "end_of_file"_a = false)
        .def("_start", &start_burst, "payload"_a, "sequence"_a, "end_of_file"_a)
        .def("_read", &read_burst, "count"_a);
}

using shared_receiver = one_at_a_time<receiver>;

template <class Receive>
std::vector<reception> packets_from(shared_receiver& self, Receive receive)
{
    std::vector<reception> bursts;
    self([&](receiver& own) { receive(own, bursts); });
    bursts.erase(std::remove_if(bursts.begin(), bursts.end(),
                                [](const reception& burst) { return !burst.payload; }),
                 bursts.end());
    return bursts;
}

void bind_receiver(py::module_& module)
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

    py::class_<shared_receiver>(module, "Receiver", "The ofdm_rx block's receiver, on arrays.")
        .def(py::init([](const waveform_like& shape, double max_offset, whole retries) {
                 return make_one_at_a_time<receiver>(waveform_of(shape), max_offset, retries);
             }),
             "waveform"_a = waveform().code().text(), "max_offset"_a = 4.0, "retries"_a = 1024)
        .def(
            "process",
            [](shared_receiver& self, const py::handle& given) {
                const auto samples = complex_stream(given, "samples");
                return packets_from(self, [&](receiver& own, auto& out) {
                    own.process(samples.data(), samples.size(), out);
                });
            },
            "samples"_a,
            "Takes a stream's next samples, and returns the packets that they complete.")
        .def(
            "flush",
            [](shared_receiver& self) {
                return packets_from(self, [](receiver& own, auto& out) { own.flush(out); });
            },
            "Ends the stream, and returns any last packet.")
        .def("counters", [](shared_receiver& self) {
            return self([](receiver& own) { return own.counters().by_name(); });
        });
}

} // namespace

void bind_modem(py::module_& module)
{
    bind_waveform(module);
    bind_transmitter(module);
    bind_receiver(module);
}

} // namespace gr::zrm::bindings
