import zlib

import numpy as np
import pytest
from gnuradio import zrm
from gnuradio.zrm._zrm import _LdpcCode
from hypothesis import given
from hypothesis import strategies as st

sizes = st.integers(8, 8448)


def heard(code, bits, rate, ebn0_db, rng):
    """The LLRs of the codewords' first bits, as BPSK in white noise."""
    count = round(bits.shape[-1] / rate)
    variance = 10 ** (-ebn0_db / 10) / (2 * rate)
    llrs = 2 / variance * rng.normal(2.0 * code.encode(bits)[:, :count] - 1, np.sqrt(variance))
    return np.pad(llrs, [(0, 0), (0, code.length - count)])


# py3gpp 0.6 gave these, for a block in each set of lifting sizes of each graph.
@pytest.mark.parametrize(
    ("count", "crc"),
    [
        (2553, 0x60059535), (3833, 0xC21C370E), (3193, 0x8E1236C5), (2233, 0x532A90C7),
        (2873, 0x274B3439), (3513, 0x9F76D797), (2073, 0x1A782738), (2393, 0x1014CA22),
        (5625, 0x51AE93B6), (8441, 0x3BC0BF3E), (7033, 0x24BFD393), (4921, 0x279FABA3),
        (6329, 0x135728CB), (7737, 0x6FE1272C), (4569, 0x1809C885), (5273, 0xAC606356),
    ],
)  # fmt: skip
def test_codewords_are_the_standards(count, crc):
    assert zlib.crc32(_LdpcCode(count).encode(np.arange(count) ** 2 % 23 % 2)) == crc


@given(sizes, st.integers(0, 2**32))
def test_the_code_is_linear_and_systematic_and_its_words_meet_every_check(count, seed):
    code, (a, b) = _LdpcCode(count), np.random.default_rng(seed).integers(0, 2, (2, count))
    word = code.encode(a)
    assert np.array_equal(code.encode(a ^ b), word ^ code.encode(b))
    assert np.array_equal(word[: count - 2 * code.lifting_size], a[2 * code.lifting_size :])
    bits, iterations = code.decode(np.where(word, 5, -5), 2)
    assert np.array_equal(bits, a)
    assert iterations > 0


def test_the_decoder_is_within_a_tenth_of_a_decibel_of_the_published_curve(rng):
    """AFF3CT's sum-product decoder loses 7.4% of these words at 1.5 dB."""
    code, bits = _LdpcCode(512), rng.integers(0, 2, (3000, 512))
    decoded, iterations = code.decode(heard(code, bits, 1 / 2, 1.6, rng), 10)
    is_wrong = (decoded != bits).any(axis=1)
    assert 0.02 < is_wrong.mean() < 0.074
    assert not iterations[is_wrong].any()


@pytest.mark.parametrize(
    ("count", "rate", "ebn0_db"),
    [
        (8032, 1 / 3, 0.7),
        (8032, 1 / 2, 3),
        (8032, 5 / 6, 3.5),
        (8032, 3 / 4, 20),
        (1000, 1 / 5, 1.3),
    ],
)
def test_sums_that_saturate_make_no_floor_and_the_decoder_stops_early(count, rate, ebn0_db, rng):
    code, bits = _LdpcCode(count), rng.integers(0, 2, (100, count))
    decoded, iterations = code.decode(heard(code, bits, rate, ebn0_db, rng), 50)
    assert np.array_equal(decoded, bits)
    assert 0 < iterations.min() <= iterations.max() < 20


@pytest.mark.parametrize("count", [8, 100, 700, 5000])
def test_every_instruction_set_gives_the_same_bits_also_for_words_that_fail(count, rng):
    code, results = _LdpcCode(count), []
    llrs = heard(code, rng.integers(0, 2, (12, count)), 1 / 2, 0.8, rng)
    try:
        for target in zrm.simd_targets():
            zrm.set_simd_target(target)
            results.append(np.column_stack(code.decode(llrs, 8)))
    finally:
        zrm.set_simd_target()
    assert not results[0][:, -1].all()
    assert all(np.array_equal(each, results[0]) for each in results)


def test_nan_is_an_erasure_and_infinity_is_certainty(rng):
    code, bits = _LdpcCode(300), rng.integers(0, 2, 300)
    llrs = np.where(code.encode(bits), np.inf, -np.inf)
    llrs[::3] = np.nan
    assert np.array_equal(code.decode(llrs, 10)[0], bits)


@pytest.mark.parametrize("count", [7, 8449])
def test_a_block_that_no_graph_holds_is_refused(count):
    with pytest.raises(ValueError, match="from 8 to 8448"):
        _LdpcCode(count)
