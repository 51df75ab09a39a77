import subprocess
import sys
import warnings

import numpy as np
import pytest
from gnuradio import zrm
from gnuradio.zrm._simulation.words import random_trial
from helpers import all_messages, codes, noise, random_messages, small_codes
from hypothesis import example, given


@pytest.fixture(params=zrm.simd_targets())
def target(request):
    zrm.set_simd_target(request.param)
    assert zrm.simd_target() == request.param
    yield
    zrm.set_simd_target()


def metric(code, y, bits):
    return (y * code.modulate(code.encode(bits)).conj()).real.sum(axis=-1)


@given(codes(max_m=10))
@example(zrm.Code("III", m=9, q=4, k=3))
@example(zrm.Code("II", m=12, q=64))
@example(zrm.Code("III", m=12, q=64, k=9, p=4))
@example(zrm.Code("III", m=12, q=2, k=8))
@example(zrm.Code("ZRM", m=12, q=64, r=6, p=3))
def test_noiseless_words_decode(code):
    bits = np.concatenate(
        [random_messages(code, 2), np.ones((1, code.bits)), np.zeros((1, code.bits))]
    )
    y = code.modulate(code.encode(bits))
    assert np.array_equal(code.decode(y), bits)
    assert np.array_equal(code.decode(y, list_size=1), bits)


def test_every_target_matches_an_exhaustive_decoder(target, rng):
    for code in small_codes(12):
        book = code.modulate(code.encode(all_messages(code)))
        y = book[rng.integers(len(book), size=40)] + noise(rng, (40, code.length), 1 / code.rate)
        best = (y @ book.conj().T).real.max(axis=1)
        assert metric(code, y, code.decode(y)) == pytest.approx(best, abs=1e-3), code


@pytest.mark.parametrize("channel", ["awgn", "fading", "erasures"])
@pytest.mark.parametrize(
    ("text", "ebn0_db"),
    [
        ("II:m=5,q=4", 2.5),
        ("II:m=6,q=2", 2),
        ("II:m=6,q=8,k=2,p=1", 5.5),
        ("III:m=6,q=4,k=1", 2.5),
        ("III:m=6,q=8,k=2,p=3", 3),
        ("III:m=5,q=4,k=1,p=2", 3),
        ("ZRM:m=6,q=4,r=2,p=1", 1.5),
    ],
)
def test_errors_are_nearly_all_those_of_maximum_likelihood(text, ebn0_db, channel, rng):
    code = zrm.Code(text)
    bits = random_messages(code, 4000)
    shape = (len(bits), code.length)
    gains = {"awgn": 1.0, "fading": 1.2 * noise(rng, shape), "erasures": rng.random(shape) > 0.05}[
        channel
    ]
    y = gains * code.modulate(code.encode(bits)) + noise(
        rng, shape, 10 ** (-ebn0_db / 10) / code.rate
    )
    y *= np.conj(gains)
    decoded = code.decode(y)
    wrong = (decoded != bits).any(axis=1)
    unavoidable = (
        metric(code, y[wrong], decoded[wrong]) >= metric(code, y[wrong], bits[wrong]) - 1e-4
    )
    assert 20 < wrong.sum() <= 1.25 * unavoidable.sum()


@pytest.mark.parametrize(
    ("text", "ebn0_db"),
    [
        ("II:m=4,q=4", 2),
        ("II:m=5,q=4", 1),
        ("II:m=4,q=8", 3),
        ("II:m=5,q=8", 3),
        ("II:m=5,q=4", 30),
    ],
)
@pytest.mark.parametrize("outlier", [1, 30, 1e4])
def test_sixteen_bits_decide_as_floats_do(text, ebn0_db, outlier, target, rng):
    code = zrm.Code(text)
    y = random_trial(code, ebn0_db, 100, rng).weighted
    y[:, 5] *= outlier
    # decode_list() always searches in floats.
    in_floats = code.decode_list(y, 1, 1)[0][:, 0]
    assert (metric(code, y, code.decode(y)) >= metric(code, y, in_floats) - 1e-5 * outlier).all()


@pytest.mark.parametrize(
    ("text", "ebn0_db", "count", "most_errors"),
    [("II:m=8,q=4", 1.2, 500, 8), ("II:m=9,q=4", 1.5, 200, 4), ("II:m=10,q=4", 2.0, 120, 3)],
)
def test_long_codes_lose_about_one_word_in_a_hundred(text, ebn0_db, count, most_errors, rng):
    code = zrm.Code(text)
    trial = random_trial(code, ebn0_db, count, rng)
    assert (code.decode(trial.weighted) != trial.bits).any(axis=1).sum() <= most_errors


@pytest.mark.parametrize("list_size", [1, 2, 16])
def test_a_long_code_answers_even_if_only_unused_cosets_fit(list_size):
    code = zrm.Code("II:m=7,q=4")
    unused = zrm.path_form([5, 4, 3, 2, 1, 0, 6], 4).values
    assert not code.contains(unused)
    y = code.modulate(unused)
    assert metric(code, y, code.decode(y, list_size)) > 0


def test_a_longer_list_makes_fewer_errors(rng):
    code = zrm.Code("II:m=6,q=4")
    bits = random_messages(code, 2000)
    y = code.modulate(code.encode(bits)) + noise(rng, (2000, 64), 1.6)
    errors = [(code.decode(y, size) != bits).any(axis=1).sum() for size in (1, 4, 64)]
    assert errors[0] > 2 * errors[1] > 3 * errors[2]


@pytest.mark.parametrize(
    "text", ["standard", "III:m=6,q=8,k=2,p=2", "ZRM:m=4,q=2,r=2", "I:m=4,q=16"]
)
def test_erasures_give_no_confidence_and_spoil_no_neighbour(text, target):
    code = zrm.Code(text)
    bits = random_messages(code, 9)
    y = code.modulate(code.encode(bits))
    y[1], y[3], y[5] = np.nan, np.inf, 0
    y[2] *= 1e36
    y[4] *= 1e-36
    y[6, 3], y[7, 0] = np.nan, -np.inf
    llrs, reliability = code.decode_soft(y, 0.1, return_reliability=True)
    intact = [0, 2, 4, 6, 7, 8]
    assert np.array_equal(code.decode(y)[intact], bits[intact])
    assert np.isin(code.decode(y), (0, 1)).all()
    assert np.isfinite(llrs).all()
    assert not llrs[[1, 3, 5]].any()
    assert reliability[[1, 3, 5]] == pytest.approx(2.0**-code.bits)


def test_threads_change_nothing(rng):
    code, y = zrm.Code("standard"), noise(rng, (10_000, 32))
    assert np.array_equal(code.decode(y, 8, threads=3), code.decode(y, 8))
    assert np.array_equal(code.decode_soft(y, 1, 8, threads=3), code.decode_soft(y, 1, 8))


@pytest.mark.parametrize(
    "text", ["II:m=10,q=4", "II:m=12,q=64", "III:m=12,q=8,k=6,p=2", "ZRM:m=12,q=64,r=2"]
)
def test_the_longest_list_reserves_under_256_mb_and_a_clean_word_touches_little(text):
    script = f"""
import re
from gnuradio import zrm
def kilobytes(key): return int(re.search(key + r":\\s*(\\d+)", open("/proc/self/status").read())[1])
code = zrm.Code("{text}")
y = code.modulate(code.encode([1] * code.bits))
reserved, touched = kilobytes("VmSize"), kilobytes("VmRSS")
decoder = zrm.soft_decoder(code, code.max_list_size)
reserved = kilobytes("VmSize") - reserved
code.decode(y, code.max_list_size)
print(reserved, kilobytes("VmHWM") - touched)"""
    reserved, touched = map(int, subprocess.check_output([sys.executable, "-c", script]).split())
    assert 50e6 < 1024 * reserved < 256e6
    assert 1024 * touched < 16e6


@pytest.mark.parametrize("text", ["standard", "II:m=4,q=2"])
@pytest.mark.parametrize("convert", [np.asarray, np.float32, np.ndarray.tolist])
def test_symbols_in_place_of_subcarriers_get_a_warning(text, convert):
    code = zrm.Code(text)
    words = code.encode(random_messages(code, 3))
    for call in (
        code.decode,
        lambda y: code.decode_soft(y, 1),
        lambda y: code.decode_list(y, 1, 2),
    ):
        with pytest.warns(UserWarning, match=r"code\.modulate"):
            call(convert(words))
        with warnings.catch_warnings():
            warnings.simplefilter("error")
            call(code.modulate(words))
            call(convert(1 - 2 * (words % 2).astype(int)))
            call(convert(np.ones_like(words)))


def test_bad_settings_are_refused():
    code, y = zrm.Code("standard"), np.ones(32)
    for call in (
        lambda: code.decode(y, 0),
        lambda: code.decode(y, 10**9),
        lambda: code.decode(y, threads=0),
        lambda: code.decode_soft(y, 0),
        lambda: code.decode_soft(y, np.nan),
        lambda: code.decode_list(y, 1, 0),
        lambda: code.decode_list(y, 1, 9, list_size=8),
        lambda: zrm.set_simd_target("MMX"),
    ):
        with pytest.raises(ValueError, match=r"must be|targets are"):
            call()
