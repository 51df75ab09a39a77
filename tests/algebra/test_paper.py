"""Each lemma, theorem and corollary of the paper, for even q that need be no power of two."""

import itertools

import numpy as np
import pytest
from gnuradio import zrm
from helpers import all_messages, codes, random_messages
from hypothesis import given
from hypothesis import strategies as st

Function = zrm.BooleanFunction
even_q = st.sampled_from([2, 4, 6, 8, 10])


@st.composite
def split_functions(draw, paths):
    """A function and variables to restrict; with `paths`, each restriction is a path form."""
    q, m = draw(even_q), draw(st.integers(1, 6))
    rng = np.random.default_rng(draw(st.integers(0, 2**32)))
    order = draw(st.permutations(range(m)))
    k = draw(st.integers(0, min(m - 1, 3)))
    if not paths:
        return Function.from_values(rng.integers(q, size=1 << m), q), order[:k]
    parts = [
        zrm.path_form(rng.permutation(order[k:]).tolist(), q, m)
        + Function(" + ".join(f"{rng.integers(q)}*x{j}" for j in order[k:]), q)
        + int(rng.integers(q))
        for _ in range(1 << k)
    ]
    return Function.reassemble(order[:k], parts), order[:k]


def assignments(variables):
    return [
        dict(zip(variables, d, strict=True))
        for d in itertools.product((0, 1), repeat=len(variables))
    ]


@given(split_functions(paths=False))
def test_a_function_is_reassembled_from_its_restrictions(case):
    f, variables = case
    assert Function.reassemble(variables, f.restrictions(variables)) == f
    assert sum(f.restricted_vector(d) for d in assignments(variables)) == pytest.approx(
        f.polyphase()
    )


@given(split_functions(paths=False))
def test_lemma_1_expands_the_autocorrelation(case):
    f, variables = case
    parts = [f.restricted_vector(d) for d in assignments(variables)]
    total = sum(map(zrm.autocorrelation, parts))
    total += sum(zrm.cross_correlation(a, b) for a, b in itertools.permutations(parts, 2))
    assert zrm.autocorrelation(f.polyphase()) == pytest.approx(total, abs=1e-9)


@given(split_functions(paths=True), st.integers(0, 9), st.booleans())
def test_theorem_on_pairs(case, constant, far_end):
    f, variables = case
    for d in assignments(variables):
        free = [j for j in range(f.m) if j not in d]
        short = Function.from_values(f.values[f.restricted_vector(d) != 0], f.q)
        end = zrm.find_restriction(short).paths[0][-1 if far_end else 0]
        assert zrm.is_complementary(
            [short.polyphase(), zrm.golay_mate(short, end, constant).polyphase()]
        )
        mate = f + Function(f"{f.q // 2}*x{free[end]} + {constant}", f.q)
        assert zrm.is_complementary([f.restricted_vector(d), mate.restricted_vector(d)])


@pytest.mark.parametrize(("m", "q"), [(2, 6), (3, 2), (3, 4)])
def test_remark_counts_the_sequences_in_pairs(m, q):
    everything = (
        itertools.product(range(q), repeat=1 << m)
        if q ** (1 << m) < 2000
        else ((0, 0, *rest) for rest in itertools.product(range(q), repeat=6))
    )
    found = [zrm.find_restriction(Function.from_values(values, q)) for values in everything]
    share = 1 if q ** (1 << m) < 2000 else q**2
    assert share * sum(bool(each) and each.k == 0 for each in found) == np.prod(
        range(1, m + 1)
    ) // 2 * q ** (m + 1)


@given(split_functions(paths=True))
def test_theorem_on_sets_and_the_bound_that_a_set_gives(case):
    f, variables = case
    members = zrm.complementary_set(f, variables)
    assert members[0] == f
    assert len(set(members)) == 2 ** (len(variables) + 1)
    vectors = [member.polyphase() for member in members]
    assert zrm.is_complementary(vectors)
    assert zrm.envelope(vectors).sum(axis=0) == pytest.approx(len(members))


@given(split_functions(paths=True))
def test_corollary_bounds_the_pmepr(case):
    f, variables = case
    found = zrm.find_restriction(f)
    if found is None:
        assert len(variables) == f.m - 1
    else:
        assert found.k <= len(variables)
        assert zrm.envelope(f.polyphase()).max() <= found.pmepr_bound + 1e-9
    assert zrm.is_complementary([member.polyphase() for member in zrm.complementary_set(f)])


def is_path_form(part, free):
    """Its nonlinear terms are q/2 times the edges of a connected graph with no branch or cycle."""
    masks = [int(mask) for mask in np.flatnonzero(part.coefficients) if mask & (mask - 1)]
    edges = np.array([[mask >> j & 1 for j in free] for mask in masks]).reshape(-1, len(free))
    reach = np.linalg.matrix_power(edges.T @ edges + np.eye(len(free)), len(free))
    return (
        len(edges) == len(free) - 1
        and (part.coefficients[masks] == part.q // 2).all()
        and (edges.sum(axis=1) == 2).all()
        and (edges.sum(axis=0) <= 2).all()
        and (reach > 0).all()
    )


def check_smallest_restriction(f):
    def serves(variables):
        free = [j for j in range(f.m) if j not in variables]
        return all(is_path_form(f.restrict(d), free) for d in assignments(variables))

    sizes = (
        k for k in range(max(f.m - 1, 1)) if any(map(serves, itertools.combinations(range(f.m), k)))
    )
    found = zrm.find_restriction(f)
    assert (found and found.k) == next(sizes, None)
    if found:
        for part, path in zip(f.restrictions(found.variables), found.paths, strict=True):
            assert sorted(path + found.variables) == list(range(f.m))
            assert (part - zrm.path_form(path, f.q, f.m)).order <= 1
    return found


@given(st.booleans().flatmap(split_functions))
def test_the_restriction_that_is_found_is_the_smallest(case):
    check_smallest_restriction(case[0])


@pytest.mark.parametrize("m", [5, 6, 7, 8])
@pytest.mark.parametrize("k", [0, 1, 2, 3])
def test_restrictions_are_found_among_more_than_four_variables(m, k, rng):
    restricted = rng.permutation(m)[:k].tolist()
    code = zrm.Code("III", m=m, q=4, restricted=restricted)
    f = zrm.function_of(code, code.encode(random_messages(code, 1)[0]))
    assert check_smallest_restriction(f).k <= k
    # A cubic term in the free variables spoils every path, so more must be restricted.
    cubic = "*".join([f"x{j}" for j in range(m) if j not in restricted][:3])
    spoilt = check_smallest_restriction(f + Function(cubic, 4))
    assert spoilt is None or set(spoilt.variables) != set(restricted)


@pytest.mark.parametrize("m", [5, 9, 16])
def test_restricting_fixes_those_variables_and_no_others(m, rng):
    f = Function.from_values(rng.integers(6, size=1 << m), 6)
    fixed = dict(zip([m - 1, 0, 3], [1, 0, 1], strict=True))
    part = f.restrict(fixed)
    for bits in rng.integers(2, size=(50, m)).tolist():
        assert part(*bits) == f(*(fixed.get(j, bit) for j, bit in enumerate(bits)))


@given(codes(kinds=("ZRM",), max_m=4, max_h=3).filter(lambda code: code.bits <= 16))
def test_theorem_on_the_distances_of_zrm(code):
    words = code.encode(all_messages(code))[1:]
    assert zrm.hamming_weight(words).min() == 2 ** (code.m - code.r)
    assert zrm.lee_weight(words, code.q).min() == 2 ** (code.m - code.r + code.p)


@given(codes(kinds=("I", "II", "III")))
def test_theorem_on_cosets(code):
    f = zrm.function_of(code, code.encode(random_messages(code, 1)[0]))
    members = zrm.complementary_set(f, code.restricted)
    assert len(members) == code.pmepr_bound
    assert zrm.is_complementary([member.polyphase() for member in members])


@given(codes(kinds=("III",)).filter(lambda code: code.k + 2 <= code.m and 1 << code.p < code.q))
def test_class_iii_lies_inside_zrm(code):
    outer = zrm.Code("ZRM", m=code.m, q=code.q, r=code.k + 2, p=code.p)
    assert outer.contains(code.encode(random_messages(code, 20))).all()
