"""GNU Radio's own OFDM pair at its best settings, for the demo and the benchmarks."""

from typing import Any

from gnuradio import blocks, digital, gr

LENGTH_TAG = "packet_length"
# A tagged stream block needs a whole packet in its buffer, and hangs on long ones with the default.
_BUFFER = 32768


class _TunableReceiver(digital.ofdm_rx):
    """The stock block hides its Schmidl and Cox detector, so this notes it as it is connected."""

    def connect(self, *points: Any) -> None:
        for point in points:
            if isinstance(point, digital.ofdm_sync_sc_cfb):
                self.detector = point
        super().connect(*points)


def transmitter(packet_size: int, bits_per_subcarrier: int) -> list[Any]:
    """A chain of blocks. It scrambles, since a packet of zeros would have a PAPR of 17 dB."""
    modem = digital.ofdm_tx(
        packet_length_tag_key=LENGTH_TAG, bps_payload=bits_per_subcarrier, scramble_bits=True
    )
    modem.set_min_output_buffer(_BUFFER)
    return [blocks.stream_to_tagged_stream(gr.sizeof_char, 1, packet_size, LENGTH_TAG), modem]


class _UncheckedReceiver(_TunableReceiver):
    """Leaves the CRC's block out, so that a code outside can correct a packet's errors."""

    def connect(self, *points: Any) -> None:
        super().connect(*(each for each in points if not isinstance(each, digital.crc32_bb)))


def receiver(bits_per_subcarrier: int, threshold: float = 0.9, check_crc: bool = True) -> Any:
    """A detector threshold under the stock 0.9 gains up to 4 dB."""
    modem = (_TunableReceiver if check_crc else _UncheckedReceiver)(
        packet_length_tag_key=LENGTH_TAG, bps_payload=bits_per_subcarrier, scramble_bits=True
    )
    modem.detector.set_threshold(threshold)
    modem.set_min_output_buffer(_BUFFER)
    return modem
