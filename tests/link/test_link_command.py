"""The link block and `zrm link`, in real time."""

import json
import random
import shutil
import signal
import socket
import struct
import subprocess
import sys
import time
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import pmt
import pytest
import stand_in_sound_card
import stand_ins
from gnuradio import blocks, gr, zrm
from gnuradio.zrm._cli import main
from gnuradio.zrm._cli.interruption import Interruption
from gnuradio.zrm._link.frames import Frame
from gnuradio.zrm._radio import running
from gnuradio.zrm._radio.keyer import Keyer
from gnuradio.zrm._radio.tcp_server import TcpServer
from gnuradio.zrm._recordings import audio
from gnuradio.zrm._simulation.shared_air import shared_air
from helpers import ROOT, ZRM, messages_of, payloads_in, pdu, wait_until
from scipy.signal import resample_poly

ADDRESSES = ["--address", "1", "--peer", "2"]


@contextmanager
def started(graph):
    graph.start()
    try:
        yield
    finally:
        graph.stop()
        graph.wait()


def post(block, port, message):
    block.to_basic_block()._post(pmt.intern(port), message)


def free_port(kind=socket.SOCK_STREAM):
    with socket.socket(type=kind) as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


def test_the_block_carries_pdus_through_the_modem_and_adapts():
    graph, a, b = gr.top_block(), zrm.link(1, 2, gap=1000), zrm.link(2, 1, gap=1000)
    inbox, stats = blocks.message_debug(), blocks.message_debug()
    for sender, listener in (a, b), (b, a):
        transmitter, receiver = zrm.ofdm_tx(pad_back=1000), zrm.ofdm_rx()
        graph.msg_connect(sender, "tx", transmitter, "pdus")
        graph.connect(transmitter, receiver)
        graph.msg_connect(receiver, "pdus", listener, "rx")
    graph.msg_connect(b, "data_out", inbox, "store")
    graph.msg_connect(a, "stats", stats, "store")
    sent = [bytes([number]) * 100 * number for number in range(12)]
    with started(graph):
        for each in sent:
            post(a, "data_in", pdu(each))
        wait_until(lambda: inbox.num_messages() == len(sent) and not a.stats()["queued"])
        wait_until(lambda: a.stats() in map(pmt.to_python, messages_of(stats)))
    assert [bytes(pmt.u8vector_elements(pmt.cdr(each))) for each in messages_of(inbox)] == sent
    assert a.stats()["state"] == "up"
    assert a.stats()["mcs"] > 5


def test_the_block_warns_once_of_each_cause_and_goes_on(capfd):
    graph, block, frames = gr.top_block(), zrm.link(1, 2, max_queue=10), blocks.message_debug()
    graph.msg_connect(block, "tx", frames, "store")
    odd_metadata = pmt.cons(pmt.cons(pmt.PMT_T, pmt.PMT_T), pmt.make_u8vector(40, 0))
    with started(graph):
        for message in 3 * [pmt.intern("text"), pdu(bytes(65536)), pdu(bytes(8))]:
            post(block, "data_in", message)
        for message in (pmt.PMT_NIL, odd_metadata, pdu(b"x", snr_db="high", mcs=-1)):
            post(block, "rx", message)
        wait_until(lambda: block.stats()["peer_silences"] and block.stats()["ignored"] == 2)
        wait_until(lambda: block._reported["peer_silences"])
    log = "".join(capfd.readouterr())
    for cause in ("at data_in", "at rx", "more than 65535", "queue is full", "does not answer"):
        assert log.count(cause) == 1
    assert (block.stats()["sent"], block.stats()["dropped"]) == (1, 5)


@contextmanager
def command(address, *words):
    addresses = ["--address", address, "--peer", 3 - address]
    words = ["link", *addresses, "--simulate", "air", "--rate", "400k", "--json", *words]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    with subprocess.Popen([*ZRM, *map(str, words)], **pipes) as process:
        try:
            assert "is ready on" in process.stderr.readline()
            yield process
        finally:
            process.kill()


def report_of(process):
    process.send_signal(signal.SIGTERM)
    return json.loads(process.communicate()[0])


def test_two_processes_carry_datagrams_and_survive_a_restart():
    ports = [free_port(socket.SOCK_DGRAM) for _ in range(2)]
    with (
        command(1, "--udp", ports[0]) as first,
        socket.socket(type=socket.SOCK_DGRAM) as one,
        socket.socket(type=socket.SOCK_DGRAM) as other,
    ):
        for client, port in zip((one, other), ports, strict=True):
            client.connect(("127.0.0.1", port))
            client.settimeout(60)
        one.send(b"")  # This tells the station where to deliver.
        for life in (b"first", b"second"):
            with command(2, "--udp", ports[1]):
                other.send(life)
                assert one.recv(9999) == life
                one.send(life * 500)
                while (answer := other.recv(9999)) != life * 500:
                    assert answer == b"first" * 500  # It was never acknowledged.
        report = report_of(first)
    assert (report["delivered"], report["peer_restarts"]) == (2, 1)
    assert not Path("air/station-1").exists()


def test_a_tcp_stream_waits_for_the_queue_and_for_its_reader():
    data, ports = random.Random(0).randbytes(20_000), [free_port(), free_port()]
    with command(1, "--tcp", ports[0], "--queue", "5k"), command(2, "--tcp", ports[1]) as second:
        with socket.create_connection(("127.0.0.1", ports[1])) as rude:
            rude.setsockopt(socket.SOL_SOCKET, socket.SO_LINGER, struct.pack("ii", 1, 0))
        with socket.create_connection(("127.0.0.1", ports[0]), 60) as talker:
            talker.sendall(data)
            talker.shutdown(socket.SHUT_WR)
            assert talker.recv(1) == b""
        with socket.create_connection(("127.0.0.1", ports[1]), 60) as listener:
            assert listener.makefile("rb").read(len(data)) == data
        report = report_of(second)
        assert (report["bytes_delivered"], report["unread_bytes"]) == (len(data), 0)
        assert second.returncode == 0


def test_bytes_that_no_tcp_client_took_are_reported(monkeypatch, capfd):
    def has_delivered(_, seconds):
        post(servers[0], "pdus", pdu(b"hello"))
        wait_until(lambda: servers[0].unread_bytes)
        return True

    servers, start = [], TcpServer.start
    monkeypatch.setattr(TcpServer, "start", lambda self: servers.append(self) or start(self))
    monkeypatch.setattr(Interruption, "wait", has_delivered)
    assert main(["link", *ADDRESSES, "--simulate", "air", "--tcp", str(free_port())]) == 0
    assert "no TCP client took the last 5 bytes" in capfd.readouterr().err


def test_ping_and_tcp_cross_between_two_namespaces(monkeypatch):
    tools = all(map(shutil.which, ["ping", "ip", "nsenter", "unshare"]))
    probe = ["unshare", "--map-root-user", "--net", "ip", "tuntap", "add", "zrm0", "mode", "tun"]
    if not tools or subprocess.run(probe, capture_output=True).returncode:
        pytest.skip("it needs ping, and a TUN device in a network namespace")
    monkeypatch.setenv("PYTHON", sys.executable)
    output = subprocess.check_output([ROOT / "tools/link_demo.sh", "--rate", "1M"], text=True)
    assert "5 received" in output
    assert "the file came whole" in output


def test_a_simulated_station_is_deaf_while_it_transmits():
    with (
        shared_air(Path("air"), 1, 2, 1e3, 0, 0) as open_one,
        shared_air(Path("air"), 2, 1, 1e3, 0, 0) as open_other,
    ):
        with (
            pytest.raises(ValueError, match="running already"),
            shared_air(Path("air"), 1, 2, 1e3, 0, 0),
        ):
            pass
        graph, heard = gr.top_block(), blocks.vector_sink_c()
        devices = [open_one(True), open_other(True), open_other(False)]
        for device, length in zip(devices, (1500, 500), strict=False):
            tagger = blocks.stream_to_tagged_stream(8, 1, length, "packet_len")
            graph.connect(blocks.vector_source_c([1] * length), tagger, device.block)
        graph.connect(devices[2].block, heard)
        with started(graph):
            wait_until(lambda: np.count_nonzero(heard.data()))
            time.sleep(0.1)
    assert 1000 <= np.count_nonzero(heard.data()) < 1400


def test_the_keyer_leads_each_turn_in_and_out_and_paces_its_zeros():
    keyer = Keyer(audio.Keying(np.full(50, 9, "c8"), np.full(30, 8, "c8")), 4e4)
    graph, card = gr.top_block(), blocks.vector_sink_c()
    transmitter, turns = zrm.ofdm_tx(), 2
    graph.connect(transmitter, keyer, card)
    start = time.monotonic()
    with started(graph):
        for turn in range(1, turns + 1):
            post(transmitter, "pdus", pdu(bytes(400)))
            post(transmitter, "pdus", pdu(b"end"))
            wait_until(lambda turn=turn: transmitter.counters()["sent"] == 2 * turn)
            wait_until(lambda: np.any(card.data()) and not np.any(card.data()[-400:]))
            time.sleep(0.7)
    sound = np.array(card.data())
    assert len(sound) < 4e4 * (time.monotonic() - start + 1)
    assert np.count_nonzero(sound == 9) == 50 * turns
    assert np.count_nonzero(sound == 8) == 30 * turns
    assert payloads_in(np.where(sound.real >= 8, 0, sound)) == [bytes(400), b"end"] * turns


def call_from_station_2():
    caller = zrm.Link(2, 1)
    caller.send(b"hello")
    [(payload, mcs)] = caller.poll(0)
    return np.pad(zrm.Transmitter().burst(payload, mcs=mcs), 2000)


@pytest.mark.parametrize(
    ("radio", "factor"), [("uhd", 1), ("soapy:driver=plutosdr", 1), ("soapy:driver=bladerf", 2)]
)
def test_it_answers_through_a_radio_and_ends_when_that_fails(radio, factor, monkeypatch, capfd):
    call = resample_poly(call_from_station_2(), factor, 1)
    devices = stand_ins.install(monkeypatch, call, stand_ins.Trouble("errors", len(call)))
    monkeypatch.setattr(running, "STALL_SECONDS", 1.5)
    settings = ["--radio", radio, "--freq", "915M", "--gain", "40", "--rx-gain", "20"]
    assert main(["link", *ADDRESSES, "--udp", str(free_port(socket.SOCK_DGRAM)), *settings]) == 2
    assert "gave no sample for 2 s: Soapy" in capfd.readouterr().err
    sink, source = devices
    assert (sink.gain, source.gain, sink.block.faults) == (40, 20, [])
    [answer] = map(Frame.decode, payloads_in(resample_poly(sink.block.on_air(), 1, factor)))
    assert (answer.source, answer.destination) == (1, 2)


@pytest.mark.parametrize("swap", [[], ["--swap-iq"]], ids=["same sideband", "other sideband"])
def test_it_answers_through_a_sound_card(swap, monkeypatch):
    rates, call = (audio.MODEM_RATE, audio.SOUND_RATE), call_from_station_2()
    call = np.concatenate(list(audio.upconverted([call.conj() if swap else call], *rates))).real
    # The stand-in would give its endless noise as fast as the receiver can take it.
    work = stand_in_sound_card.Source.work
    monkeypatch.setattr(
        stand_in_sound_card.Source, "work", lambda *each: time.sleep(0.02) or work(*each)
    )
    cards = stand_in_sound_card.install(monkeypatch, call)

    def answers():
        sound = cards[0].played
        sound = sound * np.exp(-2j * np.pi * audio.CENTRE / rates[1] * np.arange(len(sound)))
        return payloads_in(resample_poly(sound, 1, round(rates[1] / rates[0])))

    def has_answered(_, seconds):
        time.sleep(seconds)
        return bool(cards[0].nitems_read(0) > rates[1] and answers())

    monkeypatch.setattr(Interruption, "wait", has_answered)
    port = str(free_port(socket.SOCK_DGRAM))
    options = ["--udp", port, "--radio", "audio", "--turnaround", "0", *swap]
    assert main(["link", *ADDRESSES, *options]) == 0
    [answer] = map(Frame.decode, answers())
    assert (answer.source, answer.destination) == (1, 2)


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ([], "either --radio or --simulate"),
        (["--simulate", "air", "--peer", "1"], "must differ"),
        (["--simulate", "air", "--mcs", "long256"], "32 subcarriers"),
        (["--simulate", "air", "--code", "I:m=5,q=4"], "picks its own code"),
        (["--simulate", "air", "--rx-gain", "3"], "need --radio"),
        (["--simulate", "x" * 120], "cannot listen at"),
        (["--radio", "soapy:driver=hackrf", "--freq", "915M"], "cannot take turns"),
        (["--radio", "--freq", "915M", "--snr", "3"], "needs --simulate"),
        (["--radio", "--freq", "915M", "--peak", "1.1"], "would clip"),
        (["--radio", "audio", "--peak", "1"], "would clip"),
    ],
)
def test_a_bad_option_is_refused_with_its_cause(words, cause, monkeypatch, capfd):
    stand_ins.install(monkeypatch)
    stand_in_sound_card.install(monkeypatch)
    monkeypatch.setattr(Interruption, "wait", lambda *_: True)
    assert main(["link", *ADDRESSES, "--udp", str(free_port(socket.SOCK_DGRAM)), *words]) == 2
    assert cause in capfd.readouterr().err


def test_a_port_in_use_is_named(capfd):
    with socket.create_server(("127.0.0.1", 0)) as server:
        port = server.getsockname()[1]
        assert main(["link", *ADDRESSES, "--simulate", "air", "--tcp", str(port)]) == 2
    assert f"cannot listen on 127.0.0.1:{port}" in capfd.readouterr().err
