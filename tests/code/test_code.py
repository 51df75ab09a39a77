"""The paper's claims about the codes, and the encoder's contract."""

import itertools
import math
import pickle

import numpy as np
import pytest
from gnuradio import zrm
from helpers import all_messages, codes, random_messages, small_codes
from hypothesis import given


def zrm_bits(h, p, r, m):
    return sum(math.comb(m, i) * (h - max(i - (r - p), 0)) for i in range(r + 1))


@given(codes(max_m=12))
def test_size_follows_the_papers_formulas(code):
    h, k, free = code.q.bit_length() - 1, code.k, code.m - code.k
    p = code.p - (code.kind == "III")
    linear = zrm_bits(h, p, code.r, k) + free * zrm_bits(h, p, code.r - 1, k)
    cosets = max(math.factorial(free) // 2, 1) ** {"II": 1, "III": 1 << k}.get(code.kind, 0)
    expected = (
        zrm_bits(h, p, code.r, code.m) if code.kind == "ZRM" else linear + cosets.bit_length() - 1
    )
    assert code.bits == expected
    assert code.rate == code.bits / 2**code.m


def test_known_sizes():
    sizes = [[zrm.Code("II", m=m, q=q).bits for q in (2, 4, 8)] for m in (4, 5, 6)]
    assert sizes == [[8, 13, 18], [11, 17, 23], [15, 22, 29]]
    assert [zrm.Code("III", m=6, q=4, k=k).bits for k in (1, 2)] == [35, 54]


@pytest.mark.parametrize("code", small_codes(10), ids=str)
def test_distances_by_exhaustion(code):
    words = code.encode(all_messages(code)).astype(np.int8)
    first, second = np.triu_indices(len(words), 1)
    differences = (words[first] - words[second]) % code.q
    squares = (np.abs(zrm.polyphase(range(code.q), code.q) - 1) ** 2)[differences].sum(axis=1)
    assert (differences != 0).sum(axis=1).min() == code.hamming_distance
    assert np.minimum(differences, code.q - differences).sum(axis=1).min() == code.lee_distance
    assert squares.min() == pytest.approx(code.euclidean_distance**2)


@given(codes(kinds=("I", "II", "III"), max_m=9))
def test_every_class_keeps_its_bound(code):
    assert code.pmepr_bound == 2 ** (code.k + 1)
    carriers = code.modulate(code.encode(random_messages(code, 10)))
    assert zrm.envelope(carriers).max() <= code.pmepr_bound * (1 + 1e-6)


@pytest.mark.parametrize("kind", ["I", "II", "III"])
@pytest.mark.parametrize("k", [0, 1, 2])
def test_two_free_variables_still_get_their_one_path(kind, k):
    code = zrm.Code(kind, m=k + 2, q=4, k=k)
    assert str(zrm.function_of(code, code.encode([0] * code.bits))) == f"2*x{k}*x{k + 1}"


@pytest.mark.parametrize(
    "text", ["II:m=3,q=4", "III:m=4,q=2,k=1", "I:m=3,q=4,k=1,p=1", "ZRM:m=2,q=8,r=2,p=2"]
)
def test_contains_exactly_what_encode_gives(text):
    code = zrm.Code(text)
    everything = np.array(list(itertools.product(range(code.q), repeat=code.length)), np.uint8)
    inside = everything[code.contains(everything)]
    assert len(inside) == 1 << code.bits
    assert np.array_equal(inside, np.unique(code.encode(all_messages(code)), axis=0))


def davis_jedwab(m, q):
    affine = zrm.Code("ZRM", m=m, q=q, r=1)
    offsets = affine.encode(all_messages(affine))
    forms = [zrm.path_form(path, q).values for path in itertools.permutations(range(m))]
    return {bytes(word) for form in forms for word in ((form + offsets) % q).astype(np.uint8)}


def test_class_ii_with_k_0_is_davis_and_jedwabs_code():
    code, theirs = zrm.Code("II", m=4, q=4), davis_jedwab(4, 4)
    assert len(theirs) == 12 * 4**5
    assert {bytes(word) for word in code.encode(all_messages(code))} < theirs


@pytest.mark.parametrize("k", [1, 2])
def test_class_iii_with_p_1_interleaves_their_words(k):
    code, theirs = zrm.Code("III", m=3 + k, q=4, k=k), davis_jedwab(3, 4)
    words = code.encode(random_messages(code, 3000))
    assert {bytes(word[d :: 1 << k]) for word in words for d in range(1 << k)} == theirs


def test_class_ii_with_r_2_is_a_second_order_subcode_like_patersons():
    code = zrm.Code("II", m=6, q=4, k=2, r=2, restricted=(0, 3))
    words = code.encode(random_messages(code, 200))
    assert zrm.Code("ZRM", m=6, q=4, r=2).contains(words).all()
    assert not zrm.Code("ZRM", m=6, q=4, r=1).contains(words).any()


def test_class_i_on_three_variables_is_cck():
    code = zrm.Code("I", m=3, q=4, path=(0, 1, 2))
    a, b, c, d = np.array(list(itertools.product(range(4), repeat=4))).T
    chips = np.stack(
        [a + b + c + d, a + c + d, a + b + d, a + d + 2, a + b + c, a + c, a + b + 2, a], 1
    )
    assert len(np.unique(chips % 4, axis=0)) == 1 << code.bits
    assert code.contains(chips % 4).all()


@pytest.mark.parametrize(
    ("text", "bits", "function"),
    [
        ("II:m=3,q=4", "1 01 10 11 00", "2*x0*x2 + 2*x1*x2 + 2*x0 + 3*x1 + 1"),
        ("ZRM:m=2,q=8,r=2,p=2", "101 11 01 1", "4*x0*x1 + 6*x0 + 2*x1 + 5"),
        ("II:m=4,q=2", "111 0 0 0 0 0", "x0*x1 + x0*x3 + x2*x3"),
        ("III:m=4,q=2,k=1", "011 00000000", "x0*x1*x2 + x0*x1*x3 + x1*x3 + x2*x3"),
    ],
)
def test_bit_order_is_fixed(text, bits, function):
    word = zrm.Code(text).encode([int(bit) for bit in bits.replace(" ", "")])
    assert str(zrm.function_of(text, word)) == function


@given(codes())
def test_text_and_pickle_give_the_same_code(code):
    bits = random_messages(code, 3)
    for copy in (zrm.Code(str(code)), pickle.loads(pickle.dumps(code)), zrm.Code(code)):
        assert copy == code
        assert hash(copy) == hash(code)
        assert np.array_equal(copy.encode(bits), code.encode(bits))


@pytest.mark.parametrize(
    "text",
    ["ii:M=5,Q=4", " 2 : m = 5 , q = 4 ", "II:q=4,m=5,k=0,r=1,p=0", "Standard", "II m=5 q=4"],
)
def test_text_takes_any_case_and_spacing(text):
    assert str(zrm.Code(text)) == "II:m=5,q=4"


def test_batches_keep_their_leading_axes():
    code = zrm.Code("standard")
    for shape in [(), (0,), (2, 3)]:
        words = code.encode(np.zeros((*shape, 17), bool))
        carriers = code.modulate(words)
        assert (words.shape, words.dtype, carriers.dtype) == ((*shape, 32), np.uint8, np.complex64)
        assert code.decode(carriers).shape == code.decode_soft(carriers, 1).shape == (*shape, 17)
        assert np.shape(code.contains(words)) == np.shape(zrm.pmepr(carriers)) == shape


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"kind": "IV", "m": 5, "q": 4}, "I, II, III or ZRM"),
        ({"kind": "II"}, "needs m"),
        ({"kind": "II", "m": 13, "q": 4}, "nearest valid choice is m=12"),
        ({"kind": "II", "m": 10**30, "q": 4}, "whole number"),
        ({"kind": "II", "m": 4.5, "q": 4}, "whole number"),
        ({"kind": "II", "m": 5, "q": 7}, "power of two.*q=8"),
        ({"kind": "II", "m": 5, "q": 4, "k": 5}, "k=4"),
        ({"kind": "II", "m": 5, "q": 4, "p": 2}, "p=1"),
        ({"kind": "III", "m": 5, "q": 4, "p": 0}, "p=1"),
        ({"kind": "III", "m": 5, "q": 4, "k": 1, "r": 1}, "r=2"),
        ({"kind": "II", "m": 5, "q": 4, "k": 2, "restricted": (1, 1)}, "twice"),
        ({"kind": "I", "m": 3, "q": 4, "path": (0, 1, 1)}, "each unrestricted variable once"),
        ({"kind": "II", "m": 3, "q": 4, "path": (0, 1, 2)}, "only Class I"),
        ({"kind": "II:m=5,q=4,z=1"}, "no parameter"),
        ({"kind": "II:m=5,q=" + "9" * 30}, "II:m=5"),
        ({"kind": "II:m=5,q=4" + " " * 10**6}, "characters"),
    ],
)
def test_bad_parameters_name_their_rule(arguments, message):
    with pytest.raises(ValueError, match=message):
        zrm.Code(**arguments)


@pytest.mark.parametrize("wrong", [2, -1, 256, 0.5, np.nan, 1j, "1", None])
def test_bits_must_be_0_or_1(wrong):
    with pytest.raises(ValueError, match="bits must be"):
        zrm.Code("standard").encode([0] * 16 + [wrong])


def test_wrong_shapes_and_symbols_are_refused():
    code = zrm.Code("standard")
    for method in (code.encode, code.modulate, code.contains, code.decode):
        for wrong in (np.zeros(31), np.zeros((32, 2)), 0):
            with pytest.raises(ValueError, match="shape"):
                method(wrong)
    with pytest.raises(ValueError, match="0 to 3"):
        code.modulate([4] * 32)
    assert not code.contains(code.encode([0] * 17).astype(int) + 256)
