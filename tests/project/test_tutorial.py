"""docs/tutorial.md is true. test_docs.py runs its commands, and tests/blocks its last step."""

import importlib
import os
import re
import subprocess
import sys

import pytest
from gnuradio import blocks, zrm
from helpers import ROOT, messages_of, shell, wait_until


def packets_of(graph, bursts):
    """What has arrived once so many bursts have passed the receiver."""
    inbox = blocks.message_debug()
    graph.msg_connect(graph.receiver, "pdus", inbox, "store")
    graph.clock.set_period(5)
    length = zrm.Waveform().burst_len(5, graph.transmitter.mcs()) + 500
    graph.start()
    try:
        wait_until(lambda: graph.receiver.nitems_read(0) > (bursts + 2) * length)
    finally:
        graph.stop()
        graph.wait()
    return [zrm.Packet.from_pdu(pdu) for pdu in messages_of(inbox)][:bursts]


def follow_the_first_two_steps():
    from PyQt5 import Qt

    application = Qt.QApplication([])
    windows = [importlib.import_module("tutorial_1").tutorial_1()]
    assert [packet.payload for packet in packets_of(windows[0], 5)] == [b"hello"] * 5
    for mcs, snr_db, arrive in (2, -3, 10), (2, -12, 0), (8, 12, 10), (8, -3, 0):
        windows.append(graph := importlib.import_module("tutorial_2").tutorial_2())
        graph.transmitter.set_mcs(mcs)
        graph.set_snr_db(snr_db)
        packets = packets_of(graph, 10)
        assert [packet.payload for packet in packets] == [b"hello"] * arrive, (mcs, snr_db)
        told_snr_db = snr_db - 6 if mcs == 8 else snr_db
        assert all(abs(packet.snr_db - told_snr_db) < 2 for packet in packets), (mcs, snr_db)
        application.processEvents()
    # Qt may crash when Python destroys its objects in no set order.
    os._exit(0)


def test_the_steps_and_their_experiments_end_as_told():
    shell(f"'{sys.executable}' \"$(command -v grcc)\" -o . '{ROOT}'/examples/tutorial_?.grc")
    paths = os.pathsep.join(map(str, [ROOT / "tests", ROOT / "tests/project"]))
    printed = shell(
        f"'{sys.executable}' -uc 'import test_tutorial as t; t.follow_the_first_two_steps()'",
        env=os.environ | {"PYTHONPATH": paths, "QT_QPA_PLATFORM": "offscreen"},
    )
    assert "68 65 6c 6c 6f" in printed
    failed = subprocess.run([sys.executable, "tutorial_3.py", "--snr-db=-12"], capture_output=True)
    assert failed.returncode == 1 and b"'packets': 0" in failed.stderr


@pytest.mark.parametrize("number", [1, 2, 3])
def test_the_values_to_type_are_those_of_the_finished_flowgraph(number):
    section = (ROOT / "docs/tutorial.md").read_text().split("\n## ")[number]
    values = re.findall(r"^\|.*\| `(.*)` \|$", section, re.MULTILINE)
    flowgraph = (ROOT / f"examples/tutorial_{number}.grc").read_text()
    assert len(values) > 3
    for value in values:
        assert re.search(rf": '?{re.escape(value)}'?$", flowgraph, re.MULTILINE), value
