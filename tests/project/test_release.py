"""Flowgraphs, calls and files of release 1.0.0 keep working.

test_pickles.py holds its pickles, and tests/simulation its saved curves.
"""

import doctest
import json
import subprocess
import sys
from pathlib import Path

import numpy as np
from helpers import ROOT, run_zrm, shell

RELEASE = ROOT / "tests/data/release-1.0.0"


def test_its_flowgraphs_compile_and_the_headless_one_passes():
    shell(f"'{sys.executable}' \"$(command -v grcc)\" -o . '{RELEASE}'/*.grc")
    flowgraphs = {path.stem for path in RELEASE.glob("*.grc")}
    assert len(flowgraphs) == 9
    assert flowgraphs <= {path.stem for path in Path().glob("*.py")}
    assert b"passed" in subprocess.check_output([sys.executable, "headless_test.py"])


def test_its_manuals_calls_give_what_they_gave():
    # The release ran on numpy 1, which prints its scalars as plain numbers.
    with np.printoptions(legacy=False if np.__version__.startswith("1.") else "1.25"):
        failed, tried = doctest.testfile(str(RELEASE / "calls.txt"), module_relative=False)
    assert (failed, tried) == (0, 49)


def test_its_recording_of_another_waveform_opens_with_no_option():
    report = json.loads(run_zrm("rx", RELEASE / "brisk.sigmf-meta", "-o", "copy", "--json").stdout)
    assert Path("copy").read_bytes() == b"written by release 1.0.0"
    assert report["packets"] == 2
