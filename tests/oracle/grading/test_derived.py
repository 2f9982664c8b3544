"""The bounds on least slopes, centred curves, derivatives, decompositions and Venn-Abers pairs.

Each is tested from both sides: plain float code passes, and an error just past the bound does not.
"""

import random
from fractions import Fraction
from itertools import groupby, product

import numpy as np
import pytest
from scipy.optimize import isotonic_regression, linprog
from small_problems import PIECEWISE, seeds, small_problem

from isotruth import fast, oracle, reference
from isotruth.problem import (
    Bernoulli,
    Expectile,
    Order,
    Poisson,
    Power,
    Problem,
    ProblemError,
    Quantile,
    Squared,
)

DTYPES = pytest.mark.parametrize("dtype", [np.float64, np.float32])


def pava(y, weights):
    """In the arithmetic of its arguments."""
    stack = []
    for value, weight in zip(y, weights):
        count = 1
        while stack and stack[-1][0] > value:
            before, mass, more = stack.pop()
            value, weight, count = (
                (before * mass + value * weight) / (mass + weight),
                mass + weight,
                count + more,
            )
        stack.append((value, weight, count))
    return np.array([value for value, _, count in stack for _ in range(count)], y.dtype)


def level_sets(fit):
    return [list(run) for _, run in groupby(range(len(fit)), fit.__getitem__)]


def data(seed, dtype):
    """With many exact ties and near-ties, at several scales and offsets."""
    rng = np.random.default_rng(seed)
    n = rng.integers(2, 30)
    y = (rng.integers(0, 5, n) + np.arange(n) // 4) / 10 if seed % 2 else rng.normal(np.arange(n) / 8)
    x = np.cumsum(rng.integers(1, 9, n)) / 10 + rng.choice([0, -5, 300])
    weights = rng.integers(1, 4, n) / rng.choice([1, 10])
    return (y * rng.choice([1, 1e-6, 1e6])).astype(dtype), x.astype(dtype), weights.astype(dtype)


def nudged(values, k, by):
    values = np.array(values, dtype=np.float64)
    values[k] += by
    return values


@DTYPES
def test_every_usual_ramp_passes_and_an_error_past_the_resolution_fails(dtype):
    for seed in seeds(12):
        y, x, weights = data(seed, dtype)
        slope = dtype(np.abs(y).max() / 7)
        problem = Problem(y, x=x, weights=weights, min_slope=slope)
        for ramp in (slope * x, slope * (x - x[-1]), np.cumsum(slope * np.diff(x, prepend=x[0]))):
            verdict = oracle.verify(problem, fit := pava(y - ramp, weights) + ramp)
            assert verdict.passed, (seed, verdict)
        assert verdict.resolution < 1e3 * len(y) * np.finfo(dtype).eps * (
            np.abs(fit).max() + slope * np.abs(x).max()
        )
        assert not oracle.verify(problem, nudged(fit, -1, 3 * verdict.resolution), dtype=dtype.__name__)


def test_sloped_fits_of_every_loss_and_tie_rule_pass_and_plain_ones_fail():
    failed = 0
    for seed in seeds(50):
        plain = small_problem(
            seed,
            [*PIECEWISE, Power(3)][: 7 + (seed % 10 == 0)],
            ["chain", "secondary", "primary", "tertiary"],
        )
        try:
            problem = plain.replace(min_slope=0.3)
        except ProblemError:
            continue
        assert oracle.verify(problem, fast.solve(problem).values), seed
        if fast.solve(plain).objective < fast.solve(problem).objective - 1e-6:
            failed += 1
            assert oracle.verify(problem, fast.solve(plain).values).grade == "wrong", seed
    assert failed > 15


def test_a_slope_is_judged_on_long_input_and_named_when_broken():
    problem = Problem(y := np.zeros(300), min_slope=1)
    assert oracle.verify(problem, np.arange(300) - 149.5).grade == "exact"
    assert "than min_slope allows" in oracle.verify(problem, y).message


def centred(y, x, weights, at):
    fit = pava(y, weights)
    knots = [(np.dot(weights[run], x[run]) / weights[run].sum(), fit[run[0]]) for run in level_sets(fit)]
    return fit, np.interp(at, *zip(*knots)).astype(y.dtype)


@DTYPES
@pytest.mark.parametrize("alone", [False, True])
def test_a_centred_curve_in_floats_passes_and_a_slightly_moved_one_fails(dtype, alone):
    for seed in seeds(16):
        y, x, weights = data(seed, dtype)
        at = np.linspace(x[0], x[-1], 15).astype(dtype)
        problem, (fit, curve) = Problem(y, x=x, weights=weights), centred(y, x, weights, at)
        asked = {"predict_at": at, "between": "centred", "dtype": dtype.__name__}
        verdict = oracle.verify(problem, None if alone else fit, predictions=curve, **asked)
        assert verdict.passed or (dtype == np.float32 and x[0] > 100 and verdict.grade == "inconclusive"), (
            seed
        )
        if seed % 2 == 0 and x[0] < 100:
            moved = nudged(curve, 7, 3e4 * np.finfo(dtype).eps * np.abs(y).max())
            verdict = oracle.verify(problem, None if alone else fit, predictions=moved, **asked)
            assert (verdict.passed, verdict.condition, verdict.position) == (False, "prediction", 7)


@pytest.mark.parametrize(
    ("y", "options", "curve", "with_fit", "alone"),
    [
        ([1, 21, 41, 34], {}, [1, 21, 32, 37.5], True, True),
        ([1, 21, 41, 34], {}, [1, 21, 37.5, 37.5], False, False),
        ([1, 21, 41, 34], {"keep": 37.5}, [1, 21, 37.5, 37.5], True, True),
        ([1, 21, 41, 34], {"keep": 37.5}, [1, 21, 32, 37.5], False, False),
        ([0, 3, 3, 6], {}, [0, 2, 4, 6], True, True),
        (
            [0, 3, 3, 6],
            {},
            [0, 3, 3, 6],
            False,
            True,
        ),  # Data within rounding have this curve, but not this fit.
        ([0, 3, 3, 6], {}, [0, 3.1, 3, 6], False, False),
        ([0, 3, 3, 6], {}, [0, 1.9, 4, 6], False, False),
    ],
)
def test_equal_neighbours_and_kept_levels(y, options, curve, with_fit, alone):
    asked = options | {"predict_at": range(4), "predictions": curve, "between": "centered"}
    verdicts = [oracle.verify(Problem(y), values, **asked) for values in (fast.isotonic(y).values, None)]
    assert [verdict.passed for verdict in verdicts] == [with_fit, alone]


def test_our_own_centred_curves_pass_with_bounds_zero_weights_and_other_losses():
    at = np.arange(-1, 8, 0.5)
    for seed in seeds(40):
        problem = small_problem(
            seed, [Squared(), Squared(), *PIECEWISE[:4]], ["chain", "secondary", "primary"]
        )
        fit, rule = fast.solve(problem), {"between": "centred", "keep": [0, 5][: seed % 3]}
        assert oracle.verify(
            problem, fit.values, predict_at=at, predictions=fit.predict(at, **rule), **rule
        ), seed


@DTYPES
def test_a_derivative_in_floats_passes_and_an_error_past_the_resolution_fails(dtype):
    for seed in seeds(20):
        y, _, weights = data(seed, dtype)
        g, vjp = np.random.default_rng(seed).normal(size=len(y)).astype(dtype), np.empty_like(y)
        for run in level_sets(pava(y, weights)):
            vjp[run] = weights[run] * (g[run].sum() / weights[run].sum())
        verdict = oracle.verify_vjp(problem := Problem(y, weights=weights), g, vjp)
        assert verdict.passed and verdict.resolution < 4 * len(y) * np.finfo(dtype).eps * np.abs(g).sum(), (
            seed
        )
        moved = nudged(vjp, 0, 2 * len(y) * verdict.resolution)
        assert not oracle.verify_vjp(problem, g, moved, dtype=dtype.__name__)


def ways_to_cut(weights, g):
    for cuts in product([0, 1], repeat=len(g) - 1):
        labels = np.cumsum([0, *cuts])
        yield weights * (np.bincount(labels, g) / np.bincount(labels, weights))[labels]


def test_at_a_kink_just_the_mixtures_pass_as_another_solver_finds_them():
    seen = set()
    for seed in seeds(40):
        rng = np.random.default_rng(seed)
        n = rng.integers(2, 6)
        weights, g = rng.integers(1, 4, n), rng.integers(-4, 5, n)
        ways = np.array(list(ways_to_cut(weights, g)))
        shares = rng.dirichlet(np.ones(len(ways)))
        shares += seed % 2 * (spread := rng.normal(size=len(ways))) - seed % 2 * spread.mean()
        vjp = shares @ ways
        inside = linprog(np.zeros(len(ways)), A_eq=[*ways.T, np.ones(len(ways))], b_eq=[*vjp, 1]).success
        assert (
            oracle.verify_vjp(Problem([7] * n, weights=weights), g, vjp, tolerance=1e-12).passed == inside
        ), seed
        seen.add(inside)
    assert seen == {True, False}


@pytest.mark.parametrize(
    ("y", "options", "vjp", "grade"),
    [
        ([1, 2], {}, [2, 2], "wrong"),
        ([2, 1], {}, [4, 0], "wrong"),
        ([1, 1 + 2**-52], {}, [2, 2], "stable"),
        ([1, 1 + 2**-45], {}, [2, 2], "wrong"),
        ([1, 1 - 2**-45], {}, [4, 0], "wrong"),
        ([1, 2], {"lower": 1.5}, [0, 0], "exact"),
        ([1, 2], {"lower": 1.5}, [2, 0], "wrong"),
        ([1, 2], {"lower": 1}, [2, 0], "stable"),
        ([1, 2], {"lower": 1}, [5, 0], "wrong"),
        ([2, 1], {"upper": 2, "increasing": False}, [4, 0], "stable"),
        ([1, 2], {}, [4, np.nan], "wrong"),
        ([1, 2], {}, [4], "wrong"),
    ],
)
def test_near_ties_and_bounds(y, options, vjp, grade):
    assert oracle.verify_vjp(Problem(y, **options), [4, 0], vjp).grade == grade


def test_a_long_kink_passes_any_one_way_and_never_blames_a_mixture():
    problem, g = Problem(np.ones(40)), np.random.default_rng(0).integers(-9, 9, 40) * 1.0
    pairs = np.repeat(g.reshape(-1, 2).mean(axis=1), 2)
    grades = [oracle.verify_vjp(problem, g, vjp).grade for vjp in (g, pairs, (g + pairs) / 2, g + 1)]
    assert grades == ["stable", "stable", "inconclusive", "wrong"]


TERMS = {
    Squared(): lambda y, f: (y - f) ** 2,
    Bernoulli(): lambda y, f: -np.log(np.where(y == 1, f, 1 - f)),
    Poisson(): lambda y, f: f - np.log(np.where(y == 1, f, 1)),
}


@DTYPES
@pytest.mark.parametrize("loss", TERMS, ids=str)
def test_a_decomposition_in_floats_passes_and_an_error_past_the_resolution_fails(dtype, loss):
    for seed in seeds(4):
        rng = np.random.default_rng(seed)
        forecast = np.sort(rng.uniform(0.01, 0.99, 25)).astype(dtype)
        y, weights = (rng.random(25) < forecast).astype(dtype), rng.uniform(1, 3, 25).astype(dtype)
        fits = forecast, pava(y, weights), np.full_like(y, np.average(y, weights=weights))
        score, best, constant = (np.average(TERMS[loss](y, fit), weights=weights) for fit in fits)
        parts = {
            "score": score,
            "miscalibration": score - best,
            "discrimination": constant - best,
            "uncertainty": constant,
        }
        given = {"weights": weights, "loss": loss, "dtype": dtype.__name__}
        verdict = oracle.verify_decomposition(y, forecast, parts, **given)
        assert verdict.passed and verdict.resolution < 2e3 * np.finfo(dtype).eps
        moved = parts | {(name := list(parts)[seed % 4]): float(parts[name]) + 2 * verdict.resolution}
        verdict = oracle.verify_decomposition(y, forecast, moved, **given)
        assert (verdict.grade, verdict.position) == ("wrong", seed % 4)
        assert oracle.verify_decomposition(y, forecast, moved, **given, tolerance=0.01).grade == "tolerated"


@pytest.mark.parametrize("loss", [Quantile(0.1), Expectile(0.8), Power(3)], ids=str)
def test_our_own_decompositions_pass(loss):
    y, x, weights = (each[:8] for each in data(2, np.float64))
    assert oracle.verify_decomposition(
        y, x, fast.decompose(y, x, weights=weights, loss=loss), weights=weights, loss=loss
    )


def test_venn_abers_pairs_by_refitting_pass_and_a_wrong_neighbour_fails():
    rng = random.Random(0)
    y, at = [int(rng.random() < k / 30) for k in range(30)], [-1, 7.5, 14.5, 22.5, 40]
    p0, p1 = (
        [isotonic_regression([*y[:k], label, *y[k:]]).x[k] for k in (0, 8, 15, 23, 30)] for label in (0, 1)
    )
    verdict = oracle.verify_venn_abers(y, range(30), at, p0, p1)
    assert verdict.passed and verdict.resolution < 4e-14
    assert verdict.expected == sum(reference.venn_abers(y, range(30), at), ())
    assert oracle.verify_venn_abers(y, range(30), at, p0, nudged(p1, 1, 2 * verdict.resolution)).position == 6
    assert oracle.verify_venn_abers(y, range(30), at, p1, p0).grade == "wrong"
    rough = oracle.verify_venn_abers(y, range(30), at, nudged(p0, 0, 1e-16), p1, strict=True)
    assert (rough.grade, rough.passed) == ("blockwise", False)
    assert oracle.verify_venn_abers([1], [0], 0, Fraction(1, 2), 1).grade == "exact"


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (
            lambda: oracle.verify(Problem([1]), [1], predict_at=[0], predictions=[1], between="smooth"),
            "smooth",
        ),
        (
            lambda: oracle.verify(
                Problem([1], loss=Quantile(0.5)), None, predict_at=[0], predictions=[1], between="centred"
            ),
            "give the values too",
        ),
        (
            lambda: oracle.verify_vjp(Problem([1, 0, 2], order=Order.tree([None, 0, 0])), [1] * 3, [1] * 3),
            "on a chain",
        ),
        (lambda: oracle.verify_vjp(Problem([1, 0]), [1], [1, 1]), "g has length 1"),
        (lambda: oracle.verify_decomposition([0], [0], {"score": 0}), "parts has no miscalibration"),
        (lambda: oracle.verify_venn_abers([2], [0], 0, 0, 1), r"y\[0\] is 2"),
    ],
)
def test_what_has_no_bound_is_refused_and_never_judged(call, words):
    with pytest.raises(ProblemError, match=words):
        call()


def test_means_and_centres_that_underflow_are_no_fault():
    tiny = 5e-324
    problem = Problem([0, 2 * tiny, 0], weights=[1, 1, 99])
    assert oracle.verify_vjp(problem, [1, 0, 0], fast.solve(problem).vjp([1, 0, 0]))
    problem, at = Problem([0, 9, 3, 20], x=np.array([0, 700, 1001, 2000]) * tiny), [300 * tiny]
    curve = fast.solve(problem).predict(at, between="centred")
    assert oracle.verify(problem, None, predict_at=at, predictions=curve, between="centred")
