#include "ofdm/receive/receiver.h"
#include "arguments.h"
#include "one_at_a_time.h"

#include <gnuradio/zrm/ofdm_rx.h>

namespace gr::zrm::bindings {

namespace {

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

py::list interference_of(shared_receiver& self)
{
    py::list found;
    for (const interference& each : self([](receiver& own) { return own.interference(); }))
        found.append(py::dict("kind"_a = each.kind_name(), "frequency"_a = each.frequency,
                              "bandwidth"_a = each.bandwidth, "inr_db"_a = each.inr_db,
                              "first_seen"_a = each.first_seen, "last_seen"_a = each.last_seen));
    return found;
}

py::list marks_of(shared_receiver& self)
{
    py::list marks;
    for (const stream_mark& each : self([](receiver& own) { return own.take_marks(); }))
        marks.append(py::make_tuple(each.kind, each.first, each.end, each.low, each.high));
    return marks;
}

/// For the diagnosis: what was measured on the bursts of a whole stream whose payloads failed.
py::list failures_in(shared_receiver& self, const py::handle& given)
{
    const auto samples = complex_stream(given, "samples");
    std::vector<reception> bursts;
    self([&](receiver& own) {
        own.process(samples.data(), samples.size(), bursts);
        own.flush(bursts);
    });
    py::list failures;
    for (const reception& burst : bursts)
        if (!burst.payload)
            failures.append(
                py::make_tuple(burst.offset, burst.length, burst.fields.code, burst.header_snr_db));
    return failures;
}

constexpr auto receiver_doc =
    R"(Finds and decodes the bursts in a stream, as the ofdm_rx block does.

`max_offset` is the largest carrier frequency offset (CFO) to search, in FFT bins. `retries` is how
many candidates to try by list decoding when a packet's CRC fails. The `front_end` removes tones,
neighbours, impulses and gain steps.

`threads` shares out the decoding. Packets keep their order, but with more than one
thread a packet may come from a later process() or flush(). `realtime` is for a radio, which cannot
wait: when the receiver falls behind, it gives the hardest bursts up early, as "hurried".

>>> receiver = zrm.Receiver()
>>> heard = zrm.Channel(snr_db=5).apply(zrm.Transmitter().burst(b"hello"))
>>> [packet.payload for packet in receiver.process(heard) + receiver.flush()]
[b'hello']
)";

constexpr auto interference_doc =
    R"(The signals that the front end has removed, the strongest first.

Each is a dictionary. Its `kind` is "tone", "narrowband" or "neighbour". `frequency` and `bandwidth`
are in FFT bins, `inr_db` is its power over the noise's, and `first_seen` and `last_seen` are sample
numbers. The latest 32 are kept.

>>> receiver = zrm.Receiver()
>>> channel = zrm.Channel(snr_db=8, impairments=[zrm.Tone(5.4, 20)])
>>> len(receiver.process(channel.apply(zrm.Transmitter().burst(bytes(500)))) + receiver.flush())
1
>>> [(each["kind"], round(each["frequency"], 1)) for each in receiver.interference()]
[('tone', 5.4)]
)";

} // namespace

void bind_receiver(py::module_& module)
{
    py::class_<shared_receiver>(module, "Receiver", receiver_doc)
        .def(py::init([](const waveform_like& shape, double max_offset, whole retries,
                         whole threads, bool realtime, bool front_end) {
                 return make_one_at_a_time<receiver>(waveform_of(shape), max_offset, retries,
                                                     threading{threads, realtime}, front_end);
             }),
             "waveform"_a = waveform().code().text(), "max_offset"_a = rx_options{}.max_offset,
             "retries"_a = rx_options{}.retries, "threads"_a = 1, "realtime"_a = false,
             "front_end"_a = true)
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
        .def(
            "counters",
            [](shared_receiver& self) {
                return self([](receiver& own) { return own.counters().by_name(); });
            },
            "What became of the bursts so far, and how much interference of each kind was found.")
        .def_property_readonly(
            "busy",
            [](shared_receiver& self) { return self([](receiver& own) { return own.is_busy(); }); },
            "Whether a burst or another signal is on the channel at the latest sample.")
        .def("_failures_in", &failures_in, "samples"_a)
        .def("interference", &interference_of, interference_doc)
        .def("_wait_for_threads",
             [](shared_receiver& self) {
                 return packets_from(self,
                                     [](receiver& own, auto& out) { own.collect(out, true); });
             })
        .def("_take_marks", &marks_of);
}

} // namespace gr::zrm::bindings
