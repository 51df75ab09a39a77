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

} // namespace

void bind_receiver(py::module_& module)
{
    py::class_<shared_receiver>(module, "Receiver", "The ofdm_rx block's receiver, on arrays.")
        .def(py::init([](const waveform_like& shape, double max_offset, whole retries) {
                 return make_one_at_a_time<receiver>(waveform_of(shape), max_offset, retries);
             }),
             "waveform"_a = waveform().code().text(), "max_offset"_a = rx_options{}.max_offset,
             "retries"_a = rx_options{}.retries)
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

} // namespace gr::zrm::bindings
