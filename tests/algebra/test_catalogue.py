import csv
import io
import json
from pathlib import Path

import numpy as np
import pytest
from gnuradio import zrm
from helpers import all_messages, refusal, run_zrm


def words_of(code):
    return frozenset(map(bytes, code.encode(all_messages(code))))


def test_every_code_is_listed_once():
    listed = [
        words_of(c) for c in zrm.find_codes(16, q=[2, 4], include_beaten=True) if c.bits <= 14
    ]
    assert len(listed) == len(set(listed))
    for kind, q, k, r, p in np.ndindex(4, 2, 4, 5, 3):
        try:
            code = zrm.Code(["ZRM", "I", "II", "III"][kind], m=4, q=2 << q, k=k, r=r, p=p)
        except ValueError:
            continue
        assert code.bits > 14 or words_of(code) in listed, code


def test_the_default_is_exactly_the_unbeaten():
    def merits(code):
        return (
            code.bits,
            -code.pmepr_bound,
            round(code.euclidean_distance, 6),
            code.hamming_distance,
            code.lee_distance,
        )

    def beats(a, b):
        return a > b and all(x >= y for x, y in zip(a[:3], b[:3], strict=True))

    everything = zrm.find_codes(32, include_beaten=True)
    figures = list(map(merits, everything))
    assert zrm.find_codes(32) == [
        c for c in everything if not any(beats(other, merits(c)) for other in figures)
    ]


def test_limits_are_met():
    found = zrm.find_codes(
        [32, 64], q=[4, 8], max_pmepr_db=6, min_rate=0.5, min_distance=3, min_hamming=8, min_lee=16
    )
    assert {(code.length, code.pmepr_bound) for code in found} == {(32, 2), (32, 4), (64, 4)}
    assert all(
        c.rate >= 0.5 and c.euclidean_distance >= 3 and c.hamming_distance >= 8 for c in found
    )


def test_profiles_are_unbeaten_and_run_from_robust_to_fast():
    profiles = zrm.profiles()
    assert [(name, code.bits) for name, code in profiles.items()] == [
        ("robust", 7),
        ("standard", 17),
        ("brisk", 27),
        ("fast", 51),
    ]
    assert set(profiles.values()) <= set(zrm.find_codes(32))


def test_table_csv_json_and_plot_list_the_same_codes():
    limits = ["codes", "--carriers", "16:32", "--max-pmepr", "3", "--q", "4"]
    expected = [str(code) for code in zrm.find_codes([16, 32], q=4, max_pmepr_db=3)]
    table = run_zrm(*limits, "--plot", "codes.png").stdout.decode().splitlines()
    assert [line.split()[0] for line in table[1:]] == expected
    assert [
        row["code"]
        for row in csv.DictReader(io.StringIO(run_zrm(*limits, "--csv").stdout.decode()))
    ] == expected
    rows = json.loads(run_zrm(*limits, "--json").stdout)
    assert [row["code"] for row in rows] == expected
    assert rows[-1] == {
        "code": "II:m=5,q=4",
        "carriers": 32,
        "q": 4,
        "bits": 17,
        "rate": 17 / 32,
        "pmepr_bound": 2,
        "pmepr_db": 3.01,
        "hamming_distance": 8,
        "lee_distance": 16,
        "euclidean_distance": 5.657,
        "profile": "standard",
    }
    assert Path("codes.png").read_bytes().startswith(b"\x89PNG")


def test_impossible_limits_say_so():
    assert "no code" in run_zrm("codes", "--max-pmepr", "2", "--carriers", "32", status=1).stderr
    assert "nearest valid choice is 64" in refusal("codes", "--carriers", "52")
    with pytest.raises(ValueError, match="NaN"):
        zrm.find_codes(min_rate=np.nan)
