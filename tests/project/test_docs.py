"""The manual's examples, the docstrings' and the demo all run."""

import doctest
import importlib
import inspect
import re
import runpy
import shlex
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import stand_ins
from gnuradio import zrm
from gnuradio.zrm._cli import _parse, main
from helpers import ROOT, ZRM, bursts_of, shell

MANUAL = sorted((ROOT / "docs").glob("*.md"))
PAGES = [ROOT / "README.md", ROOT / "CONTRIBUTING.md", *MANUAL]
each_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)


def examples_in(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text(), re.DOTALL | re.MULTILINE)


def pages_with(language):
    return pytest.mark.parametrize(
        "page", [page for page in PAGES if examples_in(page, language)], ids=lambda page: page.name
    )


def assert_doctest_passes(text, name, names):
    test = doctest.DocTestParser().get_doctest(text, names, name, name, 0)
    assert doctest.DocTestRunner().run(test).failed == 0


@pages_with("pycon")
def test_python_examples(page):
    assert_doctest_passes("\n".join(examples_in(page, "pycon")), page.name, {})


@pages_with("sh")
def test_shell_examples(page):
    script = "\n".join(examples_in(page, "sh"))
    assert "--radio" not in script
    for name in ("run", "LICENSE", "examples"):
        Path(name).symlink_to(ROOT / name)
    shell(f'zrm() {{ {shlex.join(ZRM)} "$@"; }}\n{script}')


def test_commands_that_cannot_run_here_at_least_parse():
    lines = [
        line for page in PAGES for block in examples_in(page, "bash") for line in block.splitlines()
    ]
    commands = [
        found[1] for line in lines if (found := re.match(r"(?:\S*/|\./run )?zrm (.*)", line))
    ]
    assert len(commands) > 5
    for command in commands:
        assert _parse(shlex.split(command, comments=True)).run
    for script in re.findall(r"(?:bench|examples|tests|tools)/[\w/]+\.\w+", "\n".join(lines)):
        assert (ROOT / script).exists()


def test_the_checklists_radio_commands_run_on_stand_ins(monkeypatch):
    script = "\n".join(examples_in(ROOT / "docs/on-the-air.md", "bash"))
    commands = re.findall(r"^zrm (.*--radio.*)", script, re.MULTILINE)
    assert len(commands) > 3
    Path("LICENSE").write_text("a short file")
    for command in commands:
        devices = stand_ins.install(monkeypatch, bursts_of([b"hello"], gap=300))
        assert main(shlex.split(command)) == 0, command
        assert len(devices) == 1


def anchors_of(page):
    headings = re.findall(r"^#+ (.*)", page.read_text(), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


@each_page
def test_links_lead_somewhere(page):
    for path, anchor in re.findall(r"\]\(([^)#]*)#?([^)]*)\)", page.read_text()):
        target = page.parent / path if path else page
        assert target.exists(), path
        assert not anchor or anchor in anchors_of(target), f"{path}#{anchor}"


def test_the_readme_and_the_site_list_every_page():
    readme, site = ((ROOT / name).read_text() for name in ("README.md", "mkdocs.yml"))
    for page in MANUAL:
        assert f"](docs/{page.name})" in readme.partition("## Manual")[2]
        assert f"- {page.name}" in site


def test_the_readmes_table_is_the_mcs_table():
    rows = [
        f"| {row.mcs} | {row.peak_db:.0f} | {row.snr_db:.1f} | {row.bit_rate(1e6):,.0f} "
        f"| {row.bit_rate(4e3):,.0f} |".replace("-", "−")
        for row in zrm.mcs_table(long_codes=True) + zrm.mcs_table()
    ]
    table = "\n".join(["| --- | --- | --- | --- | --- |", *rows, "\n"])
    assert table in (ROOT / "README.md").read_text(), f"its rows should be:\n{table}"


def test_one_script_remakes_every_picture():
    known = runpy.run_path(str(ROOT / "tools/pictures.py"))["PICTURES"]
    assert set(known) == {picture.stem for picture in (ROOT / "docs").glob("*.png")}


@pytest.mark.parametrize("name", [name for name in zrm.__all__ if name != "__version__"])
def test_public_names_have_docstrings_whose_examples_run(name):
    subject = getattr(zrm, name)
    assert len(subject.__doc__) > 30 and ">>> " in subject.__doc__
    members = vars(subject) if inspect.isclass(subject) else {}
    for each in (subject, *(getattr(subject, member) for member in members if member[0] != "_")):
        assert_doctest_passes(inspect.getdoc(each) or "", name, {"zrm": zrm, "np": np})


@pytest.mark.parametrize("data", [b"", b"x"])
def test_the_demo_sends_the_smallest_files(data, monkeypatch):
    monkeypatch.syspath_prepend(ROOT / "examples")
    demo = importlib.import_module("demo")
    assert b"".join(demo.send_with_zrm(data, demo.FILE_PEAK_SNR_DB)) == data


def test_the_demo_brings_a_file_back_whole_and_races_at_equal_rate():
    report = subprocess.check_output([sys.executable, ROOT / "examples/demo.py"], text=True)
    assert "the file came back whole" in report
    assert f"SIMD target: {zrm.simd_target()}" in report
    ours, stock = (
        re.search(rf"{name} .* dB (.*)", report)[1].split() for name in ("zrm,", "stock")
    )
    assert ours[0] == stock[0], "their rates differ"
    assert int(ours[2]) > 27 > 3 > int(stock[2]) and int(stock[-1]) > 24
    assert Path("zrm-demo.png").stat().st_size > 10_000


@pytest.mark.parametrize("script", sorted(ROOT.glob("examples/*.py")), ids=lambda path: path.name)
def test_examples_use_only_public_names(script):
    assert not re.search(r"zrm(\.| import )_[a-z]", script.read_text())
