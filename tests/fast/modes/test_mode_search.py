"""The search finds the mode that reference finds: the first of the best."""

from random import Random

import numpy as np
import pytest
from documented_bounds import passes_or_meets_the_bound_for_modes
from hard_chains import CORE_WEIGHTS, CORE_Y, any_of
from scaled_problems import is_nearest, scaled_problem
from small_problems import PIECEWISE, seeds, small_problem

from isotruth import fast, oracle, reference
from isotruth.fast.modes import prefix_errors
from isotruth.oracle.cases.recipes import Recipe
from isotruth.oracle.cases.requests import problem_of
from isotruth.oracle.features import Features
from isotruth.problem import (
    SILF,
    Absolute,
    Bernoulli,
    Chebyshev,
    Custom,
    Huber,
    LimitError,
    Poisson,
    Power,
    Problem,
    Squared,
    UnsupportedError,
)


def coarse(seed, losses):
    problem = small_problem(seed, losses, ["chain", "secondary"])
    return problem.replace(shape="unimodal", increasing=True, lower=None, upper=None)


def test_least_squares_gives_the_nearest_floats_for_the_first_best_mode():
    for seed in seeds(60):
        scaled = scaled_problem(seed, [Squared()], ["unimodal"], decades=60 if seed % 4 else 300)
        for problem in (coarse(seed, [Squared()]), scaled):
            values = fast.solve(problem, pick="least").values.tolist()
            assert all(map(is_nearest, values, reference.solve(problem, pick="least").values)), problem


def test_other_losses_find_the_first_best_mode_on_coarse_data():
    for seed in seeds(60):
        problem = coarse(seed, [*PIECEWISE, Poisson(), Bernoulli(), Chebyshev(), "per-point"])
        exact = list(map(float, reference.solve(problem).values))
        assert fast.solve(problem).values == pytest.approx(exact, abs=1e-14), problem


def test_other_losses_pass_the_oracle_at_mixed_magnitudes():
    """Seeds 103, 106 and 369 are so ill-conditioned that the documented bound is visibly wide."""
    passes = []
    for seed in {*seeds(30), 103, 106, 369}:
        problem = scaled_problem(
            seed, ["piecewise", Poisson(), Chebyshev(), "quadratic"], ["unimodal"], most=6
        )
        passes.append(passes_or_meets_the_bound_for_modes(problem, fast.solve(problem).values))
    assert passes.count(False) <= 3 + len(passes) / 50


def test_a_mode_that_only_light_points_decide_is_rarely_missed():
    y, weights = [[0, 9], [1, -8], [-3, 1, 2], [2, 2, -2]], [1e16, 100, 1e-6, 1]
    problems = [Problem(y, x=[2, 0, 0, 1], weights=weights, loss=Huber(3.5), shape="unimodal")]
    features = Features.read(["weights", "x", "repeated", "shape:unimodal", "loss:huber"])
    problems += [problem_of(Recipe(features, features.families[0]).sample(Random(s), 5)) for s in seeds(20)]
    passes = [
        passes_or_meets_the_bound_for_modes(problem, fast.solve(problem).values) for problem in problems
    ]
    assert passes.count(False) <= 1 + len(passes) / 100


def test_a_probability_that_rounds_to_one_still_has_a_finite_loss():
    fit = fast.unimodal([1, 0, 1, 0, 1], weights=[1e20, 3, 1e20, 2, 1e20], loss=Bernoulli())
    assert fit.values.tolist() == [1] * 5


def test_an_irrational_loss_gets_the_best_of_all_modes():
    y = [1, 7, 2, 6, 5.5, 0]
    fits = [reference.unimodal(y, loss=Power("3/2"), mode=mode) for mode in range(len(y))]
    best = min(fits, key=lambda fit: fit.objective.upper)
    assert fast.unimodal(y, loss=Power("3/2")).values == pytest.approx(
        list(map(float, best.lower)), rel=1e-14
    )


def test_long_unimodal_data_are_their_own_fit_though_floats_cannot_rank_the_modes():
    y = np.sin(np.linspace(0, 3, 20_000))
    assert np.array_equal(fast.unimodal(y).values, y)


@pytest.mark.parametrize("family", CORE_Y)
def test_least_squares_finds_the_first_best_mode_on_hard_data(family):
    for seed in seeds(4):
        rng = np.random.default_rng(seed)
        y, weights = CORE_Y[family](rng, 14), any_of(CORE_WEIGHTS, rng, 14)
        arguments = {"x": rng.integers(0, 9, 14) if seed % 2 else None, "weights": weights}
        if seed % 4 == 3:
            arguments["weights"] = np.append(rng.integers(0, 2, 13), 1)
        values = fast.unimodal(y, pick="least", **arguments).values.tolist()
        assert all(map(is_nearest, values, reference.unimodal(y, pick="least", **arguments).values)), seed


def test_an_offset_leaves_the_mode_to_floats(monkeypatch):
    y = np.round(np.sin(np.linspace(0, 3, 5000)) + np.random.default_rng(0).normal(size=5000), 3)
    monkeypatch.delattr(prefix_errors, "_decided")
    assert fast.unimodal(y + 1e9).mode == fast.unimodal(y).mode


def test_floats_try_again_near_a_flat_peak(monkeypatch):
    y = -((np.arange(20_000) - 7000.25) ** 2)
    monkeypatch.delattr(prefix_errors, "_decided")
    y[7001] = y[6998]
    assert np.flatnonzero(fast.unimodal(y).values != y).tolist() == [7001, 7002]


def test_searches_that_cannot_be_made_are_refused():
    with pytest.raises(LimitError, match=r"at most 50,000 points.*give mode"):
        fast.unimodal(np.zeros(50_001), loss=Absolute())
    with pytest.raises(UnsupportedError, match="give its value, or mode"):
        fast.unimodal([1, 2], loss=Custom(derivative=lambda y, fit: fit - y))
    with pytest.raises(LimitError, match="objective is outside"):
        fast.unimodal([1e60, 0, 1e60], loss=Power(100))
    with pytest.raises(LimitError, match="objective is outside"):
        fast.unimodal([1e-60, 0, 2e-60], loss=Power(100))


@pytest.mark.parametrize("loss", [Poisson(), Bernoulli()], ids=repr)
def test_an_offset_does_not_hide_the_most_likely_mode(loss):
    y = 0.1 + 1e-11 * np.array([1.0, 0, 0, 0, 9, 0])
    assert fast.unimodal(y, loss=loss).mode == reference.unimodal(y, loss=loss).mode == 4


@pytest.mark.parametrize("loss", [Huber(2), Absolute()], ids=repr)
def test_a_far_outlier_does_not_hide_the_best_mode(loss):
    for y in ([0, -1e20, 1, 0], [3, 0, -1e30, 1, 2, 0]):
        oracle.assert_fit(Problem(y, loss=loss, shape="unimodal"), fast.unimodal(y, loss=loss).values)


def test_a_likelihood_whose_modes_only_a_light_point_tells_apart_meets_the_bound():
    y = [[1 + 1e-9 * (2 * i + j) for j in range(2)] for i in range(7)]
    weights, x = [1, 1, 1, 1, 0, 1e-30, 1], [0, 0, 0, 0, 1, 1, 2]
    problem = Problem(y, x=x, weights=weights, loss=Poisson(), shape="unimodal")
    assert not passes_or_meets_the_bound_for_modes(problem, fast.solve(problem).values)


def test_the_edge_of_a_flat_zone_does_not_outweigh_a_light_point():
    assert fast.unimodal([3, 2, 0], weights=[1, 1, 1e-32], loss=SILF(1.3, 0.5)).values.tolist() == [3, 2, 0]
