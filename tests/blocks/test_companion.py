import importlib
import os
import re
import shlex
import subprocess
import sys
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import pytest
import stand_ins
import yaml
from gnuradio import blocks, gr, zrm
from gnuradio.grc.core.platform import Platform
from helpers import ROOT, bursts_of, payloads_in, shell, wait_until

EXAMPLES = sorted((ROOT / "examples").glob("*.grc"))
DEFINITIONS = [yaml.safe_load(path.read_text()) for path in (ROOT / "grc").glob("*.block.yml")]
BLOCKS = sorted(each["id"] for each in DEFINITIONS)
WITH_WINDOWS = [path.stem for path in EXAMPLES if "generate_options: qt_gui" in path.read_text()]
pytestmark = pytest.mark.xdist_group("companion")


@pytest.fixture(scope="module")
def platform():
    platform = Platform(
        version=gr.version(), version_parts=gr.version().split(".")[:3], prefs=gr.prefs()
    )
    platform.build_library()
    return platform


@pytest.fixture(scope="module")
def compiled(tmp_path_factory):
    folder = tmp_path_factory.mktemp("compiled")
    shell(
        f"'{sys.executable}' \"$(command -v grcc)\" "
        + shlex.join(map(str, ["-o", folder, *EXAMPLES]))
    )
    return folder


@pytest.fixture(scope="module")
def qt():
    os.environ["QT_QPA_PLATFORM"] = "offscreen"
    from PyQt5 import Qt

    return Qt.QApplication([])


@pytest.fixture
def example(compiled, qt, monkeypatch):
    """Radios are replaced before any example is built."""
    stand_ins.install(monkeypatch)
    monkeypatch.syspath_prepend(compiled)

    def build(name, **parameters):
        module = importlib.import_module(name)
        graph = getattr(module, name)(**parameters)
        if hasattr(module, "snippets_main_after_init"):
            module.snippets_main_after_init(graph)
        return graph

    return build


@contextmanager
def running(graph):
    graph.start()
    if hasattr(graph, "flowgraph_started"):  # From GNU Radio 3.10.12, function probes wait for it.
        graph.flowgraph_started.set()
    try:
        yield
    finally:
        graph.stop()
        graph.wait()
        # A function probe's thread never ends, and must leave the widgets alone from now on.
        graph.set_counters = id


def tap(graph, block, length=1):
    sink = blocks.vector_sink_f(length)
    graph.connect(block, sink)
    return sink


def errors_of(platform, key, code="II:m=5,q=4", **values):
    graph = platform.make_flow_graph()
    graph.options_block.params["id"].set_value("test")
    variable = code and graph.new_block("variable_zrm_code")
    if variable:
        variable.params["id"].set_value("code")
        variable.params["text"].set_value(code)
    block = variable if variable and key == "variable_zrm_code" else graph.new_block(key)
    block.params["id"].set_value("code" if block is variable else "subject")
    for name, value in values.items():
        block.params[name].set_value(value)
    graph.rewrite()
    graph.validate()
    return block, " ".join(
        error for error in block.get_error_messages() if "not connected" not in error
    )


def test_every_block_is_in_one_category_documented_and_valid_by_default(platform):
    keys = sorted(key for key, block in platform.blocks.items() if block.category == ["ZRM"])
    assert keys == BLOCKS
    for key in keys:
        block, errors = errors_of(platform, key)
        assert errors == ""
        assert len(block.documentation[""]) > 100


@pytest.mark.parametrize("key", BLOCKS)
def test_a_block_on_an_empty_canvas_is_valid(platform, key):
    assert errors_of(platform, key, code=None)[1] == ""


def test_the_menus_offer_every_mcs_and_default_to_format_1():
    rows = [repr(row.mcs) for row in zrm.mcs_table() + zrm.mcs_table(long_codes=True)]
    menus = {
        each["id"]: parameter
        for each in DEFINITIONS
        for parameter in each["parameters"]
        if parameter["id"] == "mcs" and each["id"] in ("variable_zrm_waveform", "zrm_ofdm_tx")
    }
    assert sorted(menus["variable_zrm_waveform"]["options"]) == sorted(["None", *rows])
    assert menus["zrm_ofdm_tx"]["options"] == ["None", *filter(str.isdigit, rows)]
    assert {menu["default"] for menu in menus.values()} == {"None"}


def test_the_tutorial_names_blocks_and_settings_as_companion_does(platform):
    tutorial = (ROOT / "docs/tutorial.md").read_text()
    keys = {block.label: key for key, block in platform.blocks.items()}
    rows = re.findall(r"^\|(.*)\| (.+?)(?:, on .*)? \| [`*].*\|$", tutorial, re.MULTILINE)
    assert len(rows) > 20
    for label, setting in rows:
        if label.strip():
            block = platform.make_flow_graph().new_block(keys[label.strip()])
        [parameter] = [each for each in block.params.values() if each.name == setting]
        if parameter.key == "id" and parameter.hide == "all":
            assert "Show All Block IDs" in tutorial


def test_vector_lengths_follow_the_code(platform):
    mapper, _ = errors_of(platform, "zrm_ofdm_mapper", "III:m=7,q=4,k=1")
    assert (mapper.sinks[0].vlen, mapper.sources[0].vlen) == (128, 256)


@pytest.mark.parametrize(
    ("key", "values", "reason"),
    [
        ("variable_zrm_code", {"code": "II:m=5,q=6"}, "power of two"),
        ("variable_zrm_waveform", {"cp_len": "100"}, "cp_len=64"),
        ("zrm_ofdm_mapper", {"fft_len": "16"}, "fft_len=32"),
        ("zrm_ofdm_demapper", {"carriers": "[-20, *range(-15, 16)]"}, "loses the PMEPR bound"),
        ("zrm_soft_decoder", {"noise_variance": "0"}, "must be positive"),
        ("zrm_pmepr_probe", {"length": "0"}, "must be from 1"),
        ("zrm_amplifier", {"input_power": "-1"}, "must be positive"),
        ("zrm_ofdm_tx", {"code": "ZRM:m=5,q=4"}, "Class I, II or III"),
        ("zrm_ofdm_rx", {"max_offset": "99"}, "max_offset=32"),
    ],
)
def test_a_wrong_setting_turns_the_block_red_with_its_reason(platform, key, values, reason):
    assert reason in errors_of(platform, key, **values)[1]


def test_the_chain_corrects_errors_and_its_slider_works(example):
    graph = example("coded_ofdm")
    rates = tap(graph, graph.bit_ber)
    with running(graph):
        wait_until(lambda: len(rates.data()) > 1)
        assert 5e-4 < np.mean(rates.data()) < 6e-3
        graph.set_snr_db(10)
        wait_until(lambda: rates.data()[-1] == 0)


def test_the_lab_shows_a_lower_peak_and_fewer_errors(example):
    graph = example("amplifier_lab")
    coded, plain, ccdf = (
        tap(graph, graph.coded_ber),
        tap(graph, graph.plain_ber),
        tap(graph, graph.coded_ccdf, 128),
    )
    with running(graph):
        wait_until(lambda: len(coded.data()) > 2 and ccdf.data())
    assert graph.coded_probe.maximum() < 2.1 < 8 < graph.plain_probe.maximum()
    assert np.mean(coded.data()) < 1e-3 < 0.01 < np.mean(plain.data()) < 0.03
    assert ccdf.data()[25] > -0.1 > -3 > ccdf.data()[35]


def test_the_modem_delivers_packets(example):
    graph = example("packet_modem")
    with running(graph):
        wait_until(lambda: graph.show_counters.get("packets", 0) >= 3)
    assert graph.receiver.counters()["packets"] >= graph.transmitter.counters()["sent"] - 2
    assert graph.probe.over_bound() == 0 < graph.probe.count()


def test_sounding_finds_the_multipath_with_a_flat_sum(example):
    graph = example("channel_sounding")
    response, power = tap(graph, graph.response, 128), tap(graph, graph.power_sum, 128)
    with running(graph):
        wait_until(lambda: len(response.data()) > 128 * 50)
    assert power.data()[:128] == pytest.approx([4] * 128, abs=1e-3)
    assert np.reshape(response.data(), (-1, 128)).mean(axis=0)[[6, 14, 22, 60]] == pytest.approx(
        [1, 0.5, 0.25, 0], abs=0.05
    )


@pytest.mark.parametrize("name", WITH_WINDOWS)
def test_a_window_opens_uncropped_on_a_small_screen(name, example, qt):
    """1366 x 768, less a title bar and a panel."""
    graph = example(name)
    graph.set_counters = id
    graph.show()
    qt.processEvents()
    needed, shown = graph.top_widget.minimumSizeHint(), graph.top_scroll.viewport().size()
    graph.hide()
    assert needed.width() <= shown.width() <= graph.width() <= 1366
    assert needed.height() <= shown.height() <= graph.height() <= 700


def test_the_stock_ofdm_blocks_carry_our_codes_packets(example):
    graph = example("stock_ofdm")
    with running(graph):
        wait_until(lambda: graph.counters >= 96 * 20)
    # Words in, and bytes whose CRC holds out: 100 bytes take 48 words.
    assert graph.received.nitems_read(0) / 96 >= graph.decoder.nitems_read(0) / 48 - 10


def test_gr_fecs_wrappers_correct_errors(example):
    graph = example("fec_wrappers")
    rates = tap(graph, graph.bit_ber)
    with running(graph):
        wait_until(lambda: len(rates.data()) > 1)
    # Uncoded, 19% of the bits would be wrong.
    assert 1e-3 < np.mean(rates.data()) < 0.03


@pytest.mark.parametrize("name", ["usrp_rx", "soapy_rx", "usrp_tx", "soapy_tx"])
def test_sliders_tune_the_radio(name, example):
    graph = example(name)
    graph.set_counters = id
    assert (graph.radio.frequency, graph.radio.gain) == (915e6, 20)
    graph.set_tuning(915.25)
    graph.set_level(31)
    assert (graph.radio.frequency, graph.radio.gain) == (915.25e6, 31)


def test_the_headless_example_passes_and_can_fail(compiled):
    command = [sys.executable, compiled / "headless_test.py"]
    assert b"passed" in subprocess.check_output(command)
    assert b"FAILED" in subprocess.run([*command, "--snr-db=-9"], capture_output=True).stderr


@pytest.mark.parametrize("name", ["usrp_tx", "soapy_tx"])
def test_transmitters_refuse_a_frequency_that_the_radio_cannot_make(name, example):
    with pytest.raises(SystemExit, match="915 Hz"):
        example(name, freq=915)


def test_each_burst_leaves_a_hackrf_without_waiting_for_the_next(example):
    graph = example("soapy_tx")
    sink = graph.radio.block
    with running(graph):
        wait_until(lambda: len(sink.on_air()))
    assert sink.length_tag == ""
    assert len(payloads_in(sink.on_air()[:131072])) == 1


@pytest.mark.parametrize("name", ["soapy_rx", "soapy_tx"])
def test_a_pluto_is_given_a_bandwidth(name, platform):
    listed = platform.parse_flow_graph(str(ROOT / f"examples/{name}.grc"))["blocks"]
    [pluto] = [block for block in listed if block["name"] == "pluto"]
    assert pluto["parameters"]["bandwidth"] == "samp_rate"


@pytest.mark.parametrize("name", ["usrp_tx", "soapy_tx"])
def test_transmitters_send_bursts_to_a_stand_in(name, example):
    graph = example(name)
    sink = graph.radio.block
    graph.clock.set_period(20)
    with running(graph):
        wait_until(lambda: len(payloads_in(sink.on_air())) > 2)
    assert sink.faults == []
    assert {len(payload) for payload in payloads_in(sink.on_air())} == {100}


@pytest.mark.parametrize("name", ["usrp_rx", "soapy_rx"])
def test_receivers_hear_a_stand_in(name, example, monkeypatch):
    stand_ins.install(monkeypatch, bursts_of([b"one", b"two"], gap=100))
    graph = example(name)
    with running(graph):
        wait_until(lambda: graph.receiver.counters()["packets"] == 2)
    assert "EVM" in graph._show_quality_formatter(graph.receiver.counters())


@pytest.mark.parametrize("blocks_path", ["", str(ROOT / "grc")], ids=["unset", "set"])
def test_companion_itself_opens_the_examples_with_our_blocks_found_once(blocks_path):
    environment = os.environ | {
        "HOME": str(Path.cwd()),
        "GRC_BLOCKS_PATH": blocks_path,
        "PYTHONUNBUFFERED": "1",
    }
    script = """"$0" -m gnuradio.zrm grc "$@" > log 2>&1 &
for _ in $(seq 600); do [ "$(grep -c '>>> Done' log)" -ge $# ] && break; sleep 0.1; done; kill $!"""
    subprocess.run(
        ["xvfb-run", "-a", "bash", "-c", script, sys.executable, *EXAMPLES],
        env=environment,
        check=True,
    )
    log = Path("log").read_text()
    assert log.count(">>> Done") == len(EXAMPLES) >= 11
    assert (blocks_path or "gnuradio/zrm/grc") in log
    assert "overwritten" not in log
    assert "not found" not in log
