"""Soft ranks, soft sorting and the sorted-L1 prox: their definitions, and the error bounds of `fast`."""

import math
from itertools import permutations

import numpy as np
import pytest
from small_problems import seeds

from isotruth import fast, reference
from isotruth.problem import LimitError, ProblemError, Rational
from isotruth.problem.numbers import nearest

U = Rational(1, 2**53)
both = pytest.mark.parametrize("solver", [reference, fast])


def small(seed):
    rng = np.random.default_rng(seed)
    y = [Rational(int(k), 4) for k in rng.integers(-12, 13, size=rng.integers(1, 6))]
    return rng, y, Rational(int(rng.integers(1, 9)), int(rng.integers(1, 5)))


def is_projection(p, z, w):
    """p is in the permutahedron of w (it is majorised by w), and no vertex lies beyond it as seen from z."""
    inside = sum(p) == sum(w) and all(sum(sorted(p)[:k]) >= sum(sorted(w)[:k]) for k in range(len(w)))
    return inside and all(
        sum((a - b) * (v - b) for a, b, v in zip(z, p, each)) <= 0 for each in permutations(w)
    )


def test_soft_ranks_and_sorts_are_the_projections_that_define_them():
    for seed in seeds(60):
        _, y, strength = small(seed)
        ranks = range(1, len(y) + 1)
        assert is_projection(reference.soft_rank(y, strength=strength), [a / strength for a in y], ranks)
        assert is_projection(reference.soft_sort(y, strength=strength), [k / strength for k in ranks], y)
    assert not is_projection([1, 2], [0, 0], [1, 2]) and not is_projection([0, 0], [0, 0], [1, 2])


def test_the_prox_leaves_a_subgradient_of_the_norm():
    """y - b is in the dual ball, and its product with b is the norm of b."""
    for seed in seeds(100):
        rng, y, _ = small(seed)
        lam = sorted((Rational(int(k), 4) for k in rng.integers(0, 10, size=len(y))), reverse=True)
        b = reference.sorted_l1_prox(y, lam)
        rest = sorted((abs(p - q) for p, q in zip(y, b)), reverse=True)
        assert all(sum(rest[:k]) <= sum(lam[:k]) for k in range(1, len(y) + 1))
        norm = sum(penalty * size for penalty, size in zip(lam, sorted(map(abs, b), reverse=True)))
        assert sum((p - q) * q for p, q in zip(y, b)) == norm


@both
def test_known_values(solver):
    assert list(solver.soft_rank([1, -2, 2, 3, 0.5, -1])) == [3.875, 1, 4.875, 5.875, 3.375, 2]
    assert list(solver.sorted_l1_prox([2, 5, 3], [1.5, 1, 0.5])) == [1.5, 3.5, 2]
    for lam in (1, 1.0, "1", np.array(1.0), np.float32(1)):
        assert list(solver.sorted_l1_prox([2, -5, -0.5], lam)) == [1, -4, 0]


@both
def test_where_the_textbook_formula_cancels_or_overflows(solver):
    assert list(solver.soft_rank([1.7e308, -1.7e308, 0, 0], strength=5e-324)) == [4, 1, 2.5, 2.5]
    assert list(solver.soft_rank([1e17, 1e17 + 16], strength=32)) == [1.25, 1.75]
    assert list(solver.soft_rank([2.0**1023, -(2.0**1022), 0], strength=2.0**1023)) == pytest.approx(
        [2 + 5 / 6, 2 - 2 / 3, 2 - 1 / 6]
    )
    for strength in (1, 1e-300, 5e-324):
        assert list(solver.soft_sort([3e-300, 5e-324, -1e-200], strength=strength)) == [
            -1e-200,
            5e-324,
            3e-300,
        ]
    assert list(solver.soft_sort([1.7e308, -1.7e308])) == [-0.5, 0.5]
    assert list(solver.sorted_l1_prox([1.7e308, -1.7e308], [0, 0])) == [1.7e308, -1.7e308]


def hard(seed):
    """Clusters at any scale and offset, with a step near their gaps or far from them."""
    rng = np.random.default_rng(seed)
    n, scale = int(rng.integers(1, 40)), 2.0 ** int(rng.choice([0, 0, 60, -60, 1000, 1015, -1000, -1070]))
    y = rng.normal(size=n) * rng.choice([1, n]) + rng.choice([0, 2.0**30, 2.0**52]) * rng.integers(
        -1, 2, size=n
    )
    if seed % 4 == 0:
        y = np.arange(n) * (1 + 2.0**-50 * rng.integers(-2, 3, size=n))
    step = scale * rng.choice([1, 1, 0.3, 7.1, 1e-20, 1e20])
    return rng, np.clip(y * scale, -1.7e308, 1.7e308), float(np.clip(step, 5e-324, 1.7e308))


def test_fast_keeps_its_error_bounds():
    for seed in seeds(200):
        with np.errstate(all="ignore"):
            rng, y, step = hard(seed)
        n, inverse = len(y), min(1 / step, 1.7e308)
        for got, exact in zip(fast.soft_rank(y, strength=step), reference.soft_rank(y, strength=step)):
            assert abs(Rational(got) - exact) <= 16 * n * U, seed
        values = fast.soft_sort(y, strength=inverse)
        assert (values[:-1] <= values[1:]).all()
        for got, exact in zip(values, reference.soft_sort(y, strength=inverse)):
            bound = 8 * U * (abs(exact) + n / Rational(inverse)) + Rational(1, 2**1072)
            assert abs(Rational(got) - exact) <= bound, seed
        lam = np.sort(np.abs(y) * rng.choice([1, 1 - 2.0**-52, 0.3, 0], size=n))[::-1]
        assert fast.sorted_l1_prox(y, lam).tolist() == list(map(nearest, reference.sorted_l1_prox(y, lam)))


@both
@pytest.mark.parametrize(
    ("name", "y", "argument", "message"),
    [
        ("soft_rank", [], 1, "y is empty"),
        ("soft_rank", [[1, 2]], 1, "y has more than one dimension"),
        ("soft_sort", [1, math.nan], 1, r"y\[1\] is NaN"),
        ("soft_rank", [1], 0, "strength is 0: give a number above 0"),
        ("soft_sort", [1], -1.5, "strength is -1.5"),
        ("soft_rank", [1], math.inf, "strength is infinite"),
        ("soft_sort", [1], math.nan, "strength is NaN"),
        ("soft_sort", [1], [1], "strength is .*: give a real number"),
        ("sorted_l1_prox", [1, 2], -1, "lam is -1: a penalty must not be negative"),
        ("sorted_l1_prox", [1, 2], [1, -1], r"lam\[1\] is -1"),
        ("sorted_l1_prox", [1, 2], [1, 2], r"lam\[1\] = 2 exceeds lam\[0\] = 1"),
        ("sorted_l1_prox", [1, 2], [1], "lam has length 1 and y has length 2"),
        ("sorted_l1_prox", [1, 2], [math.nan, 1], r"lam\[0\] is NaN"),
    ],
)
def test_bad_input_is_refused_by_name(solver, name, y, argument, message):
    with pytest.raises(ProblemError, match=message):
        getattr(solver, name)(y, **{"lam" if name == "sorted_l1_prox" else "strength": argument})


def test_fast_refuses_a_strength_that_is_no_float():
    for strength in ("1e-400", "1e400"):
        with pytest.raises(LimitError, match="strength is outside the range of floats"):
            fast.soft_rank([1, 2], strength=strength)
