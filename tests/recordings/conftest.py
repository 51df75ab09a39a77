import json
from pathlib import Path

import numpy as np
import pytest
from gnuradio.zrm._cli import main
from sample_files import CLEAN, PAYLOADS, PEAK_DB


@pytest.fixture
def zrm_here(capfd):
    """In this process, since there are many cases."""

    def run(*words, status=0):
        assert main(list(map(str, words))) == status, capfd.readouterr().err
        return capfd.readouterr()

    return run


@pytest.fixture
def assert_opens(zrm_here):
    def check(*words, degraded=False):
        """Eight bits, or a band that cuts the skirts, truly change the peak a little."""
        messages = zrm_here("rx", *words, "-o", "out").err
        assert Path("out").read_bytes() == b"".join(PAYLOADS)
        [peaks] = json.loads(zrm_here("pmepr", *words, "--json").out)["curves"]
        assert peaks["max_db"] == pytest.approx(PEAK_DB, abs=0.2 if degraded else 0.1)
        zrm_here("channel", *words, "-o", "through.cf32")
        through = np.append(np.fromfile("through.cf32", "c8"), 0)[: len(CLEAN)]
        assert abs(np.vdot(through, CLEAN)) > 0.999 * np.linalg.norm(through) * np.linalg.norm(
            CLEAN
        )
        return messages

    return check
