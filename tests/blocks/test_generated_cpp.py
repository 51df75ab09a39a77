"""Companion's C++ for our blocks compiles, and does what the Python blocks do."""

import sys
from itertools import pairwise
from pathlib import Path

import numpy as np
import pytest
import yaml
from gnuradio import zrm
from helpers import BUILD, receive, shell

ODD_TAG = 'len "%s" \\ é'


def block(name, kind, **parameters):
    states = {"coordinate": [0, 0], "rotation": 0, "state": "enabled"}
    settings = {key: str(value) for key, value in parameters.items()}
    return {"name": name, "id": kind, "parameters": settings, "states": states}


def flowgraph():
    options = block(
        "",
        "options",
        id="generated",
        output_language="cpp",
        generate_options="no_gui",
        run_options="run",
    )
    listed = [
        block("code", "variable_zrm_code", text="III:m=5,q=4,k=1"),
        block("waveform", "variable_zrm_waveform", mcs=2, fft_len=128),
        block("peak", "variable", value=0.5),
        block("source", "blocks_file_source", file='"in"', type="byte", repeat=False),
        block("encoder", "zrm_coset_encoder", packed=True),
        block("mapper", "zrm_ofdm_mapper", carriers="range(-16, 16)"),
        block("demapper", "zrm_ofdm_demapper", dc_gap=0),
        block("decoder", "zrm_soft_decoder", packed=True),
        block(
            "transmitter",
            "zrm_ofdm_tx",
            waveform="waveform",
            source="stream",
            peak="peak",
            packet_size=100,
            length_tag=repr(ODD_TAG),
        ),
        block("probe", "zrm_pmepr_probe", bound="waveform.pmepr_bound"),
        block("samples", "blocks_file_sink", file="samples"),
        block("receiver", "zrm_ofdm_rx", waveform="waveform"),
        block("sink", "blocks_file_sink", file="out", type="byte"),
    ]
    line = ["source", "encoder", "mapper", "demapper", "decoder", "transmitter", "receiver", "sink"]
    pairs = [
        *pairwise(line),
        ("transmitter", "probe"),
        ("transmitter", "samples"),
    ]
    return {
        "options": {key: options[key] for key in ("parameters", "states")},
        "blocks": listed,
        "connections": [[a, "0", b, "0"] for a, b in pairs],
        "metadata": {"file_format": 1},
    }


@pytest.mark.timeout(600)
@pytest.mark.xdist_group("companion")
def test_a_generated_program_builds_against_the_installed_package_and_carries_a_file(rng):
    Path("in").write_bytes(data := rng.bytes(27 * 20))
    Path("generated.grc").write_text(yaml.safe_dump(flowgraph()))
    prefix = Path("prefix").resolve()
    shell(f"DESTDIR='{prefix}' cmake --install '{BUILD}' --prefix /usr")
    shell(f"'{sys.executable}' \"$(command -v grcc)\" -o . generated.grc")
    shell(f"cmake -G Ninja -S generated -B built -DCMAKE_PREFIX_PATH='{prefix}/usr'")
    shell("cmake --build built")
    shell("built/generated", timeout=60)
    assert Path("out").read_bytes() == data
    samples = np.fromfile("samples", "c8")
    assert {packet.mcs for packet in receive(samples, zrm.Waveform(fft_len=128))} == {2}
    assert np.abs(samples).max() == pytest.approx(0.5, abs=0.01)
