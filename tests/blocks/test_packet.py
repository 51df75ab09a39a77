import copy
import io
import pickle

import numpy as np
import pmt
import pytest
from gnuradio import blocks, gr, zrm
from gnuradio.zrm._link.packets import packets_of
from helpers import bursts_of, messages_of, pdu, receive, source_of


@pytest.fixture
def stream():
    samples = bursts_of([b"", b"a longer payload"], "brisk", gap=500)
    return zrm.Channel(snr_db=12, frequency_offset=1.5).apply(samples)


def packets_from(*chain):
    graph, inbox = gr.top_block(), blocks.message_debug()
    graph.connect(*chain)
    graph.msg_connect(chain[-1], "pdus", inbox, "store")
    graph.run()
    return [zrm.Packet.from_pdu(each) for each in messages_of(inbox)]


@pytest.mark.parametrize("protocol", range(pickle.HIGHEST_PROTOCOL + 1))
def test_a_packet_comes_back_equal_from_a_pickle(stream, protocol):
    first, packet = receive(stream)
    back = pickle.loads(pickle.dumps(packet, protocol))
    assert back == packet == copy.deepcopy(packet) != first
    assert len({back, packet, first}) == 2
    assert np.array_equal(back.carriers, packet.carriers)
    assert (back.snr_db, back.offset, back.code) == (packet.snr_db, packet.offset, packet.code)


def test_every_field_is_pickled_and_compared():
    fields = {
        "payload": b"x",
        "sequence": 1,
        "end_of_file": True,
        "code": zrm.Code("brisk"),
        "offset": 2,
        "snr_db": 3,
        "frequency_offset": 4,
        "retries": 5,
        "format_version": 2,
        "mcs": 0,
        "evm_db": -6,
        "frame_type": 1,
    }
    back = pickle.loads(pickle.dumps(zrm.Packet(**fields)))
    assert {name: getattr(back, name) for name in fields} == fields
    for name, value in fields.items():
        assert zrm.Packet(**{"payload": b"", name: value}) != zrm.Packet(b"")


def test_the_repr_says_what_came_and_how():
    packet = zrm.Packet(b"a longer payload", 3, True, "brisk", 500, 11.96, -1.5)
    assert repr(packet) == (
        "<Packet 3 (end of file): 16 bytes b'a longer pay'... at sample 500, III:m=5,q=4,k=1, "
        "SNR 12.0 dB, CFO -1.50 bins>"
    )


def test_the_blocks_pdus_are_the_receivers_packets(stream):
    assert packets_from(source_of(stream), zrm.ofdm_rx()) == receive(stream)


@pytest.mark.parametrize(
    ("message", "cause"), [(pmt.PMT_T, "not a PDU"), (pdu(b"x"), "not from ofdm_rx")], ids=["", ""]
)
def test_another_message_is_refused(message, cause):
    with pytest.raises(ValueError, match=cause):
        zrm.Packet.from_pdu(message)


@pytest.mark.parametrize("size", [0, 1, 20, 21, 60])
def test_the_block_and_the_command_cut_a_file_alike(size, rng):
    data = rng.bytes(size)
    pieces = [data[first : first + 20] for first in range(0, size, 20)] or [b""]
    expected = [(piece, i, i == len(pieces) - 1) for i, piece in enumerate(pieces)]
    chain = source_of(np.frombuffer(data, "u1")), zrm.ofdm_tx(packet_size=20), zrm.ofdm_rx()
    assert [(p.payload, p.sequence, p.end_of_file) for p in packets_from(*chain)] == expected
    assert list(packets_of(io.BytesIO(data), 20)) == expected
