"""The guess in plain floats serves ordinary data, and its check lets nothing else through."""

import math

import numpy as np
import pytest
from hard_chains import CORE_WEIGHTS, CORE_Y, any_of
from nearly_problems import assert_within_the_bound
from small_problems import seeds

from isotruth import fast
from isotruth.fast import threads
from isotruth.fast.arithmetic.jit import compiling
from isotruth.fast.arrays import frozen
from isotruth.fast.chain.pava import ALL_ONES
from isotruth.fast.paths import taut_string
from isotruth.fast.paths.chain_dp import sweep
from isotruth.problem import Problem

U = 2.0**-53


def ordinary(seed, n):
    rng = np.random.default_rng(seed)
    y = np.round(np.linspace(0, 3, n) + rng.normal(size=n), rng.choice([0, 1, 15])) + rng.choice([0, 1e6])
    return Problem(
        y,
        x=rng.integers(0, n, n) / 4 if seed % 3 == 0 else None,
        weights=rng.uniform(0.5, 2, n) if seed % 2 else None,
        increasing=seed % 5 > 0,
        shape="nearly-isotonic",
        lam=rng.choice([0, 0.1, 0.5, 3, 40]),
        smooth=rng.choice([0, 0, 0.25]),
    )


@pytest.mark.parametrize("count", [1, 3])
def test_ordinary_data_are_settled_in_plain_floats_to_the_last_bits(count, monkeypatch):
    """Partitioning gives the nearest floats, for prices that are rounded as the guess rounds them."""
    monkeypatch.setattr(threads, "PART", 8)
    monkeypatch.setenv("ISOTRUTH_THREADS", str(count))
    for seed in seeds(40):
        problem = ordinary(seed, 1000)
        exact = fast.solve(problem, method="split").values
        for values in (taut_string.taut_string(problem), sweep(problem)):
            assert np.abs(values - exact).max() <= 4 * U * np.abs(exact).max(), seed


def test_a_part_that_starts_wrongly_is_noticed(monkeypatch):
    problem = ordinary(1, 1000).replace(lam=40)
    alone = taut_string.taut_string(problem)
    monkeypatch.setattr(threads, "PART", 8)
    monkeypatch.setattr(taut_string, "MARGIN", 0)
    monkeypatch.setenv("ISOTRUTH_THREADS", "5")
    with compiling("never"):  # Compiled code has the constant built in.
        assert np.array_equal(taut_string.taut_string(problem), alone)


@pytest.mark.parametrize("family", CORE_Y)
def test_what_passes_the_check_on_hard_data_is_within_the_bound(family):
    for seed in seeds(5):
        rng = np.random.default_rng(seed)
        y, weights = CORE_Y[family](rng, 12), any_of(CORE_WEIGHTS, rng, 12)
        lam = [abs(rng.choice(y)), abs(y[0] - y[1]), 1e-17, 1e17, math.inf][seed % 5]
        fit = fast.nearly_isotonic(y, lam, weights=weights)
        assert_within_the_bound(fit.problem, fit.values)


@pytest.mark.parametrize(
    ("values", "optimal"),
    [
        ([1, 2.5, 2.5, 2, 7, 7], True),
        ([1, 2.5, 2.5, 2 + 8 * U, 7, 7], True),
        ([1, 2.5, 2.5, 2 + 200 * U, 7, 7], False),
        ([1, 2.5, 2.5 + 4 * U, 2, 7, 7], False),
        ([1, 7 / 3, 7 / 3, 7 / 3, 7, 7], False),
        ([1, 2, 3, 2, 7, 7], False),
        ([1, 2.5, 2.5, 2, 7, math.nan], False),
        ([1, 2.5, 2.5, 2, 7, math.inf], False),
    ],
)
def test_the_check_allows_rounding_and_no_more(values, optimal):
    y, bounds = frozen([1, 4, 3, 0, 7, 7]), np.array([[0.0, 2.0], [0.0, 0.0]])
    assert taut_string._is_optimal(y, ALL_ONES, bounds, np.array(values, float), 0, 6) == optimal
    in_parts = (
        taut_string._is_optimal(y, ALL_ONES, bounds, np.array(values, float), *part)
        for part in [(0, 3), (3, 6)]
    )
    assert all(in_parts) == optimal


@pytest.mark.parametrize("smooth", [0, 1e17])
@pytest.mark.parametrize("weight", [1e-6, 1e-12, 1e-18, 1e-60])
def test_a_light_point_between_two_paid_falls_keeps_its_value(weight, smooth):
    """The two penalties cancel at it, and its own pull is lost in the rounding of either."""
    weights = [1e18, 1e18 * weight, 1e18, 1e18]
    values = fast.nearly_isotonic([9, 4, 0, 0], 1e18, weights=weights, smooth=smooth).values
    assert values[1] == pytest.approx(4, rel=1e-9, abs=0)


def test_light_points_alone_do_not_rule_out_the_guess():
    problem = ordinary(1, 1000)
    weights = np.where(np.arange(1000) == 7, 1e-9, problem.weights.floats)
    assert taut_string.taut_string(problem.replace(weights=weights, lam=0.5)) is not None


def test_products_that_underflow_do_not_pass_for_zero():
    problem = Problem([3e-200, 1e-200, 5e-200], weights=[1e-200] * 3, shape="nearly-isotonic", lam=1)
    assert taut_string.taut_string(problem) is None
    assert fast.solve(problem).values.tolist() == pytest.approx([2e-200, 2e-200, 5e-200], rel=2 * U, abs=0)


def test_reading_ahead_is_given_up_before_it_is_quadratic():
    problem = Problem(np.arange(2000.0), shape="nearly-isotonic", lam=math.inf)
    assert taut_string.taut_string(problem) is None
    assert np.array_equal(fast.solve(problem).values, np.arange(2000))
