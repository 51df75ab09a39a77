"""GNU Radio's own OFDM pair at its best settings, for the demo and the benchmarks."""

from functools import partial
from typing import Any
from unittest import mock

from gnuradio import blocks, digital, gr

LENGTH_TAG = "packet_length"
# Smaller buffers hang on long packets.
_BUFFER = 32768


def transmitter(packet_size: int, bits_per_carrier: int) -> list[Any]:
    """Scrambled, since plain zeros would peak at 17 dB."""
    modem = digital.ofdm_tx(
        packet_length_tag_key=LENGTH_TAG, bps_payload=bits_per_carrier, scramble_bits=True
    )
    modem.set_min_output_buffer(_BUFFER)
    return [blocks.stream_to_tagged_stream(gr.sizeof_char, 1, packet_size, LENGTH_TAG), modem]


def receiver(bits_per_carrier: int, threshold: float = 0.9) -> Any:
    """The block hides its detector's threshold. A lower one gains 4 dB."""
    ours = digital.ofdm_txrx.digital
    with mock.patch.object(
        ours, "ofdm_sync_sc_cfb", partial(ours.ofdm_sync_sc_cfb, threshold=threshold)
    ):
        modem = digital.ofdm_rx(
            packet_length_tag_key=LENGTH_TAG, bps_payload=bits_per_carrier, scramble_bits=True
        )
    modem.set_min_output_buffer(_BUFFER)
    return modem
