#include "ofdm/transmitter.h"
#include "arguments.h"
#include "one_at_a_time.h"

namespace gr::zrm::bindings {

namespace {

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

} // namespace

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

} // namespace gr::zrm::bindings
