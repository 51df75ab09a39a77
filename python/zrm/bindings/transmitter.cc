#include "ofdm/transmitter.h"
#include "arguments.h"
#include "one_at_a_time.h"

namespace gr::zrm::bindings {

namespace {

using shared_transmitter = one_at_a_time<transmitter>;

byte_string bytes_of(const py::buffer& payload)
{
    if (payload.request().itemsize != 1)
        refuse("a payload must be bytes, or an array of uint8");
    const std::string bytes = py::bytes(py::memoryview(payload).attr("tobytes")());
    return {bytes.begin(), bytes.end()};
}

uint32_t checked_sequence(int64_t sequence)
{
    return static_cast<uint32_t>(require_range<int64_t>("sequence", sequence, 0, UINT32_MAX));
}

int64_t start_burst(shared_transmitter& self,
                    const py::buffer& payload,
                    int64_t sequence,
                    bool end_of_file,
                    optional_whole mcs,
                    whole frame_type)
{
    return self([&, bytes = bytes_of(payload)](transmitter& own) {
        return own.start(bytes, checked_sequence(sequence), end_of_file, mcs, frame_type);
    });
}

/// Starts and reads in one turn of the lock, so that no other thread's burst comes between.
array<gr_complex> whole_burst(shared_transmitter& self,
                              const py::buffer& payload,
                              int64_t sequence,
                              bool end_of_file,
                              optional_whole mcs,
                              whole frame_type)
{
    std::optional<array<gr_complex>> samples;
    self([&, bytes = bytes_of(payload)](transmitter& own) {
        const int64_t length =
            own.start(bytes, checked_sequence(sequence), end_of_file, mcs, frame_type);
        gr_complex* out = [&] {
            const py::gil_scoped_acquire locked;
            return samples.emplace(length).mutable_data();
        }();
        own.read(out, length);
    });
    return *samples;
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
        .def("burst", &whole_burst, "payload"_a, "sequence"_a = 0, "end_of_file"_a = false,
             "mcs"_a = py::none(), "frame_type"_a = 0,
             R"(One burst. With an `mcs` it is of format 2, whatever the waveform says.

Format 2 also carries a `frame_type` from 0 to 3, which the receiver passes on.

>>> burst = zrm.Transmitter().burst(b"hello", mcs=3)
>>> [(packet.payload, packet.mcs) for packet in zrm.Receiver().process(burst)]
[(b'hello', 3)]
)")
        .def("_start", &start_burst, "payload"_a, "sequence"_a, "end_of_file"_a,
             "mcs"_a = py::none(), "frame_type"_a = 0)
        .def("_read", &read_burst, "count"_a);
}

} // namespace gr::zrm::bindings
