import itertools
import subprocess
import sys

import numpy as np
import pytest
from gnuradio import zrm
from helpers import codes, noise, random_messages
from hypothesis import given
from hypothesis import strategies as st

Function = zrm.BooleanFunction


@st.composite
def functions(draw, count):
    q, m = draw(st.sampled_from([2, 4, 6, 10, 64])), draw(st.integers(0, 5))
    values = st.lists(st.integers(0, q - 1), min_size=1 << m, max_size=1 << m)
    return [Function.from_values(draw(values), q) for _ in range(count)]


@given(functions(1))
def test_text_coefficients_and_values_agree(fs):
    [f] = fs
    assert Function(str(f), f.q, f.m) == Function.from_coefficients(f.coefficients, f.q) == f
    for index, bits in enumerate(itertools.product((0, 1), repeat=f.m)):
        names = {f"x{j}": bit for j, bit in enumerate(bits[::-1])}
        assert f(*bits[::-1]) == f.values[index] == eval(str(f), names) % f.q


@given(functions(3))
def test_arithmetic_is_pointwise_and_the_parser_does_the_same(fs):
    f, g, h = fs
    result = 3 - f * (g - 2 * h) + -g
    assert np.array_equal(
        result.values, (3 - f.values * (g.values - 2 * h.values) - g.values) % f.q
    )
    assert Function(f"3 - ({f})(({g}) - 2({h})) + -({g})", f.q, f.m) == result
    assert (f * g).order <= f.order + g.order


def test_formulas_take_print_notation():
    assert Function("2x_0 X1 − x2·x2 + 7", 4) == Function("2*x0*x1 + 3*x2 + 3", 4)
    assert str(Function("x0", 4) + Function("x3", 4)) == "x0 + x3"
    assert Function("6*x0*x1 + x1", 6).order == 1


@pytest.mark.parametrize(
    ("formula", "message"),
    [
        ("", "position 1 .* the end"),
        ("2*x0 + y", "position 8 .* 'y'"),
        ("x0 +", "position 5"),
        ("(x0", r"'\)' at position 4"),
        ("x0)", "position 3"),
        ("x0 ** 2", "position 5"),
        ("1.5*x0", "position 2"),
        ("x0 + x99", "x99 at position 6"),
        ("9" * 5000, "position 1"),
        ("(" * 100 + "1" + ")" * 100, "32 brackets"),
        ("(x15)" * 300, "256 brackets"),
        ("x0+" * 10**6, "262144 characters"),
        ("__import__('os')", "position 1"),
    ],
    ids=lambda text: text[:12],
)
def test_a_bad_formula_gets_one_line_with_its_position(formula, message):
    with pytest.raises(ValueError, match=message) as refusal:
        Function(formula, 4)
    assert "\n" not in str(refusal.value)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: Function("x0", 3), "even"),
        (lambda: Function("x3", 4, m=3), "among the 3"),
        (lambda: Function.from_values([0, 1, 2], 4), r"2\^m"),
        (lambda: Function.from_values([0, 0.5], 4), "whole"),
        (lambda: Function("x0", 4) + Function("x0", 6), "same q"),
        (lambda: Function("x0", 4).restrict({1: 0}), "variable"),
        (lambda: Function("x0", 4).restrict({0: 2}), "0 to 1"),
        (lambda: zrm.golay_mate(Function("x0*x1", 4)), "path"),
        (lambda: zrm.golay_mate(Function("x0*x1 + x1*x2", 2), end=1), "0 or 2"),
        (lambda: zrm.golay_mate(Function("x0*x1 + x1*x2 + x0*x2", 2, m=4)), "path"),
        (lambda: zrm.complementary_set(Function("x0*x1*x2", 2), [0]), "x0=0"),
        (lambda: zrm.is_complementary([[1, 1], [1]]), "one length"),
        (lambda: zrm.is_complementary([1, 1]), "members"),
        (lambda: zrm.lee_distance([1], [1, 2], 4), "one length"),
        (lambda: zrm.function_of("standard", [0] * 32), "not one word"),
    ],
)
def test_bad_input_names_its_cause(call, message):
    with pytest.raises(ValueError, match=message):
        call()


@pytest.mark.parametrize("length", [1, 2, 10, 27])
def test_correlation_follows_its_definition(length, rng):
    a, b = noise(rng, (2, length))
    assert zrm.cross_correlation(a, b) == pytest.approx(np.correlate(a, b, "full"), abs=1e-5)


def test_formulas_at_and_past_their_limits_end_under_a_cap():
    script = """
import resource
from gnuradio import zrm
resource.setrlimit(resource.RLIMIT_AS, (2 << 30, 2 << 30))
resource.setrlimit(resource.RLIMIT_CPU, (20, 20))
print(zrm.BooleanFunction("(x15)+" * 256 + "x0+" * 86_000 + "1", q=4))
zrm.BooleanFunction("x0+" * 10**8, q=4)"""
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert done.stdout == "1\n"
    assert "may have 262144 characters" in done.stderr


def test_pairs_of_any_length_are_told_from_others():
    a, b = np.array([1, 1, -1]), np.array([1, 1j, 1])
    assert zrm.is_complementary([a, b])
    assert zrm.is_complementary([[*a, *b], [*a, *-b]])
    assert not zrm.is_complementary([a, a])
    assert not zrm.is_complementary([a, b * [1, 1, np.exp(0.01j)]])


@given(codes(max_m=6))
def test_generator_matrix_and_representatives_make_the_code(code):
    matrix = zrm.generator_matrix(code).astype(int)
    orders = code.q // matrix.max(axis=1)
    assert np.log2(orders).sum() == code.bits - code.coset_bits
    weights = np.random.default_rng(0).integers(code.q, size=(5, len(matrix)))
    for representative in itertools.islice(zrm.coset_representatives(code), 4):
        assert code.contains((representative + weights @ matrix) % code.q).all()
    word = code.encode(random_messages(code, 1)[0])
    assert np.array_equal(zrm.function_of(code, word).values, word)


def test_representatives_are_lazy_and_as_many_as_the_coset_bits_say():
    assert len({bytes(word) for word in zrm.coset_representatives("II:m=5,q=4")}) == 32
    assert len(next(zrm.coset_representatives("III:m=12,q=4,k=6"))) == 4096
