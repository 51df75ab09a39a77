#include "block_class.h"

#include <gnuradio/zrm/coset_encoder.h>
#include <gnuradio/zrm/fec_codec.h>
#include <gnuradio/zrm/ofdm_demapper.h>
#include <gnuradio/zrm/ofdm_mapper.h>
#include <gnuradio/zrm/ofdm_rx.h>
#include <gnuradio/zrm/ofdm_tx.h>
#include <gnuradio/zrm/pmepr_probe.h>
#include <gnuradio/zrm/soft_decoder.h>

namespace gr::zrm::bindings {

namespace {

template <class Block>
void add_layout_getters(block_class<Block>& type)
{
    type.def(
            "fft_len", [](const Block& self) { return self.layout().fft_len(); },
            "The bins in a vector.")
        .def(
            "carriers", [](const Block& self) { return self.layout().carriers(); },
            "Each subcarrier's bin, counted from DC.");
}

template <class Block>
block_class<Block>& add_code_setter(block_class<Block>& type)
{
    return type
        .def("code", &Block::code, "The code in use, or the one that it is about to change to.")
        .def(
            "set_code",
            [](Block& self, const py::object& code) {
                self.set_code(py::bytes(py::str(code).attr("encode")("ascii", "replace")));
            },
            "code"_a,
            "Changes to a code of the same length at the next word or packet, and tags that.");
}

constexpr auto mapper_doc = R"(Words to vectors of `fft_len` bins, for an inverse fft_vcc.

Symbol w_i becomes scale * exp(2 pi j w_i / q) on subcarrier i. `dc_gap` and `spacing`, or a list of
`carriers`, give each subcarrier's bin. A layout that loses the PMEPR bound is refused, unless
`keep_bound` is False. `shift` must match the FFT's. With `complementary_set`, each word becomes
2^(k+1) symbols whose envelope powers sum to a constant.

>>> zrm.ofdm_mapper("II:m=3,q=4", fft_len=16, dc_gap=1).carriers()
[-4, -3, -2, -1, 1, 2, 3, 4]
)";

constexpr auto demapper_doc = R"(Vectors from a forward fft_vcc to each word's subcarriers.

Give it the layout that ofdm_mapper has. It multiplies each subcarrier by `scale`.

>>> demapper = zrm.ofdm_demapper("standard")
>>> demapper.fft_len(), demapper.carriers() == zrm.ofdm_mapper("standard").carriers()
(64, True)
)";

constexpr auto decoder_doc = R"(Subcarriers, and optionally the channel's gains, to bits or LLRs.

It seeks the word x that maximises Re sum_i y_i conj(H_i x_i), as Code.decode does. With `soft`, each
bit becomes the float ln(P(1) / P(0)), for noise of `noise_variance` on subcarriers of amplitude 1.
Give it the `packed` and `length_tag` that coset_encoder has.

>>> from gnuradio import blocks, gr
>>> code, graph, sink = zrm.Code("standard"), gr.top_block(), blocks.vector_sink_b()
>>> sent = code.modulate(code.encode([1] * code.bits))
>>> source = blocks.vector_source_c(sent.tolist(), vlen=code.length)
>>> graph.connect(source, zrm.soft_decoder(code), sink)
>>> graph.run()
>>> list(sink.data()) == [1] * code.bits
True
)";

constexpr auto probe_doc = R"(True peak over mean power, of subcarrier vectors or of plain samples.

In the `mode` "carriers", a reading is pmepr() of a vector of `length` bins. In the mode "samples",
it is the interpolated peak of `length` samples over the stream's mean power. Readings and `bound`
are linear ratios. The port "stats" gives the statistics after every `report_every` readings.

>>> from gnuradio import blocks, gr
>>> graph, probe = gr.top_block(), zrm.pmepr_probe(4, bound=2)
>>> graph.connect(blocks.vector_source_c([1, 1, 1, -1, 1, 1, 1, 1], vlen=4), probe)
>>> graph.run()
>>> probe.count(), round(probe.maximum(), 2), probe.over_bound()
(2, 4.0, 1)
)";

constexpr auto ofdm_tx_doc = R"(PDUs, or a stream of bytes, to tagged bursts of samples.

`waveform` is a Waveform or a code, and an `mcs` from mcs_table() overrides its scheme. No sample's
magnitude passes `peak`. Up to `max_queue` PDUs wait at the port "pdus". A byte stream is cut into
packets of `packet_size`, or with 0 at its length tags. Each burst gets `pad_front` and `pad_back`
zeros, and more up to a multiple of `pad_multiple` samples.

>>> from gnuradio import blocks, gr
>>> graph, sink = gr.top_block(), blocks.vector_sink_c()
>>> graph.connect(blocks.vector_source_b(list(b"hello")), zrm.ofdm_tx(mcs=2), sink)
>>> graph.run()
>>> [packet.payload for packet in zrm.Receiver().process(np.pad(sink.data(), 500))]
[b'hello']
)";

constexpr auto ofdm_rx_doc = R"(Samples to the PDUs whose CRC holds, on the port "pdus".

It takes both burst formats and every MCS unasked, and its settings are those of Receiver. A
`sample_rate` lets it give times and hertz. The optional output has the payloads as bytes.
The port "busy" gives true or false whenever the channel becomes busy or free.

>>> from gnuradio import blocks, gr
>>> heard = zrm.Channel(snr_db=0).apply(zrm.Transmitter().burst(b"hello", mcs=2))
>>> graph, receiver, sink = gr.top_block(), zrm.ofdm_rx(), blocks.vector_sink_b()
>>> graph.connect(blocks.vector_source_c(heard.tolist()), receiver, sink)
>>> graph.run()
>>> bytes(sink.data()), receiver.counters()["packets"]
(b'hello', 1)
)";

void bind_chain(py::module_& module)
{
    add_code_setter(
        block_class<coset_encoder>(module, "coset_encoder",
                                   R"(Bits to vectors of code.length symbols.

The bits are one to a byte, or eight with `packed`. With a `length_tag`, each packet is padded to
whole words, and soft_decoder gives back exactly what went in.

>>> from gnuradio import blocks, gr
>>> graph, sink = gr.top_block(), blocks.vector_sink_b()
>>> graph.connect(
...     blocks.vector_source_b(list(b"hello")),
...     blocks.stream_to_tagged_stream(1, 1, 5, "packet_len"),
...     zrm.coset_encoder("standard", packed=True, length_tag="packet_len"),
...     zrm.ofdm_mapper("standard"),
...     zrm.ofdm_demapper("standard"),
...     zrm.soft_decoder("standard", packed=True, length_tag="packet_len"),
...     sink,
... )
>>> graph.run()
>>> bytes(sink.data())
b'hello'
)")
            .def(py::init([](const code_like& code, bool packed, const std::string& length_tag) {
                     return coset_encoder::make(code_of(code), packed, length_tag);
                 }),
                 "code"_a, "packed"_a = false, "length_tag"_a = ""));

    add_layout_getters(add_code_setter(
        block_class<ofdm_mapper>(module, "ofdm_mapper", mapper_doc)
            .def(py::init([](const code_like& code, optional_whole fft_len, optional_whole dc_gap,
                             whole spacing, const optional_wholes& carriers, bool keep_bound,
                             bool shift, float scale, bool complementary_set,
                             const std::string& length_tag) {
                     return ofdm_mapper::make(
                         code_of(code), layout_of(fft_len, dc_gap, spacing, carriers, keep_bound),
                         shift, scale, complementary_set, length_tag);
                 }),
                 "code"_a, "fft_len"_a = py::none(), "dc_gap"_a = py::none(), "spacing"_a = 1,
                 "carriers"_a = py::none(), "keep_bound"_a = true, "shift"_a = true,
                 "scale"_a = 1.0, "complementary_set"_a = false, "length_tag"_a = "")));

    add_layout_getters(
        block_class<ofdm_demapper>(module, "ofdm_demapper", demapper_doc)
            .def(py::init([](const code_like& code, optional_whole fft_len, optional_whole dc_gap,
                             whole spacing, const optional_wholes& carriers, bool keep_bound,
                             bool shift, float scale) {
                     return ofdm_demapper::make(
                         code_of(code), layout_of(fft_len, dc_gap, spacing, carriers, keep_bound),
                         shift, scale);
                 }),
                 "code"_a, "fft_len"_a = py::none(), "dc_gap"_a = py::none(), "spacing"_a = 1,
                 "carriers"_a = py::none(), "keep_bound"_a = true, "shift"_a = true,
                 "scale"_a = 1.0));

    block_class<soft_decoder> decoder(module, "soft_decoder", decoder_doc);
    add_code_setter(decoder)
        .def(py::init([](const code_like& code, optional_whole list_size, bool soft,
                         float noise_variance, bool packed, const std::string& length_tag) {
                 return soft_decoder::make(code_of(code), list_size.value_or(whole{}), soft,
                                           noise_variance, packed, length_tag);
             }),
             "code"_a, "list_size"_a = py::none(), "soft"_a = false, "noise_variance"_a = 1.0,
             "packed"_a = false, "length_tag"_a = "")
        .def("noise_variance", &soft_decoder::noise_variance,
             "The noise that LLRs and probabilities assume.")
        .def("set_noise_variance", lenient(&soft_decoder::set_noise_variance), "noise_variance"_a,
             "An invalid value is ignored with a warning.");
}

/// gr-fec binds the classes that these return. It is slow to import, so that waits for a call.
void bind_fec_codec(py::module_& module)
{
    module.def(
        "fec_encoder",
        [](const code_like& code, whole frame_bits) {
            py::module_::import("gnuradio.fec");
            return make_fec_encoder(code_of(code), frame_bits);
        },
        "code"_a, "frame_bits"_a = 0, R"(A gr-fec encoder object for a code with q = 2 or 4.

Its coded bits are each word's symbols, for q = 4 in Gray code. A frame of `frame_bits` is padded
with zeros to whole words, and 0 stands for one word.

>>> from gnuradio import fec
>>> encoder = zrm.fec_encoder("II:m=5,q=4")
>>> fec.get_encoder_input_size(encoder), fec.get_encoder_output_size(encoder)
(17, 64)
>>> block = fec.extended_encoder(encoder, threading=None, puncpat="11")
)");
    module.def(
        "fec_decoder",
        [](const code_like& code, whole frame_bits, optional_whole list_size) {
            py::module_::import("gnuradio.fec");
            return make_fec_decoder(code_of(code), frame_bits, list_size.value_or(whole{}));
        },
        "code"_a, "frame_bits"_a = 0, "list_size"_a = py::none(),
        R"(The gr-fec decoder object for fec_encoder's frames. It takes floats, positive for 1.

In the tagged and async wrappers, a packet comes back with zeros up to a whole word, unless its
length is `frame_bits`.

>>> from gnuradio import fec
>>> decoder = zrm.fec_decoder("II:m=5,q=4", frame_bits=800)
>>> fec.get_decoder_input_size(decoder), fec.get_decoder_output_size(decoder)
(3072, 800)
)");
}

void bind_probe(py::module_& module)
{
    block_class<pmepr_probe>(module, "pmepr_probe", probe_doc)
        .def(py::init([](whole length, const std::string& mode, double bound, whole report_every) {
                 return pmepr_probe::make(length, mode, bound, report_every);
             }),
             "length"_a, "mode"_a = "carriers", "bound"_a = 0.0, "report_every"_a = 1000)
        .def("report", &pmepr_probe::report, "A PeakReport of all readings so far.")
        .def("stats", &pmepr_probe::stats, "The report as a pmt dictionary.")
        .def(
            "count", [](const pmepr_probe& self) { return self.report().count; },
            "How many vectors or windows were measured.")
        .def(
            "maximum", [](const pmepr_probe& self) { return self.report().maximum; },
            "The highest PMEPR so far, as a linear ratio.")
        .def(
            "over_bound", [](const pmepr_probe& self) { return self.report().over_bound; },
            "How many readings passed the bound.")
        .def("last", &pmepr_probe::last, "The latest reading, as a linear ratio.")
        .def("set_bound", lenient(&pmepr_probe::set_bound), "bound"_a,
             "Linear; 0 is none. An invalid value is ignored with a warning.")
        .def("reset", &pmepr_probe::reset, "Forgets all readings.");
}

void bind_packet_blocks(py::module_& module)
{
    const std::string standard = waveform().code().text();
    const tx_options tx;
    block_class<ofdm_tx> sender(module, "ofdm_tx", ofdm_tx_doc);
    add_code_setter(sender)
        .def(py::init([](const waveform_like& shape, float peak, const std::string& length_tag,
                         whole pad_front, whole pad_back, whole pad_multiple, whole max_queue,
                         whole packet_size, optional_whole mcs) {
                 return ofdm_tx::make(waveform_of(shape),
                                      {peak, length_tag, pad_front, pad_back, pad_multiple,
                                       max_queue, packet_size, mcs});
             }),
             "waveform"_a = standard, "peak"_a = tx.peak, "length_tag"_a = tx.length_tag,
             "pad_front"_a = tx.pad_front, "pad_back"_a = tx.pad_back,
             "pad_multiple"_a = tx.pad_multiple, "max_queue"_a = tx.max_queue,
             "packet_size"_a = tx.packet_size, "mcs"_a = py::none())
        .def("mcs", &ofdm_tx::mcs,
             "The row of mcs_table() that is set, or None for the waveform's own.")
        .def(
            "set_mcs",
            [](ofdm_tx& self, const py::object& mcs) {
                // The block warns of -1, as of any other number that is no row.
                const double row = number_or_nan(mcs);
                const bool is_int = std::abs(row) <= INT_MAX && row == std::floor(row);
                self.set_mcs(mcs.is_none() ? std::nullopt
                                           : std::optional(is_int ? static_cast<int>(row) : -1));
            },
            "mcs"_a,
            R"(Changes to a row of mcs_table(), or with None to the waveform's own, at the next burst.

>>> transmitter = zrm.ofdm_tx(mcs=2)
>>> transmitter.set_mcs(5)
>>> transmitter.mcs()
5
)")
        .def("peak", &ofdm_tx::peak, "No sample's magnitude passes it.")
        .def("set_peak", lenient(&ofdm_tx::set_peak), "peak"_a,
             "Holds from the next burst on; 0 mutes.")
        .def("set_time_now", lenient(&ofdm_tx::set_time_now), "seconds"_a,
             R"(Says what the radio's clock reads now, so that a late tx_time can be told.

>>> zrm.ofdm_tx().set_time_now(12.5)  # on a USRP: usrp.get_time_now().get_real_secs()
)")
        .def(
            "counters",
            [](const ofdm_tx& self) {
                const transmitter_counters now = self.counters();
                return py::dict("offered"_a = now.offered, "sent"_a = now.sent,
                                "dropped"_a = now.dropped, "refused"_a = now.refused,
                                "queued"_a = now.queued);
            },
            "What became of the packets: offered = sent + dropped + refused + queued.");

    const rx_options rx;
    module.attr("DEFAULT_MAX_OFFSET") = rx.max_offset;
    module.attr("DEFAULT_RETRIES") = rx.retries;
    block_class<ofdm_rx>(module, "ofdm_rx", ofdm_rx_doc)
        .def(py::init([](const waveform_like& shape, double max_offset, optional_whole retries,
                         double sample_rate, whole threads, bool realtime, bool front_end) {
                 return ofdm_rx::make(waveform_of(shape),
                                      {max_offset, retries.value_or(whole{rx_options{}.retries}),
                                       sample_rate, threads, realtime, front_end});
             }),
             "waveform"_a = standard, "max_offset"_a = rx.max_offset, "retries"_a = rx.retries,
             "sample_rate"_a = rx.sample_rate, "threads"_a = rx.threads, "realtime"_a = rx.realtime,
             "front_end"_a = rx.front_end)
        .def(
            "quality",
            [](const ofdm_rx& self) {
                const packet_quality now = self.quality();
                return py::dict("snr_db"_a = now.snr_db, "evm_db"_a = now.evm_db,
                                "frequency_offset"_a = now.frequency_offset);
            },
            R"(The latest packet's SNR, EVM and CFO, for a display. They are NaN until one has come.

>>> zrm.ofdm_rx().quality()
{'snr_db': nan, 'evm_db': nan, 'frequency_offset': nan}
)")
        .def(
            "counters", [](const ofdm_rx& self) { return self.counters().by_name(); },
            "What became of the bursts so far, and how much interference of each kind was found.");
}

} // namespace

void bind_blocks(py::module_& module)
{
    bind_chain(module);
    bind_fec_codec(module);
    bind_probe(module);
    bind_packet_blocks(module);
}

} // namespace gr::zrm::bindings
