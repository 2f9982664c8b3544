"""Leaving out the ties that all contending modes share changes no mode, and leaves little to fit."""

import numpy as np
import pytest
from small_problems import seeds

from isotruth import fast, reference
from isotruth.fast.modes import stretch
from isotruth.problem import SILF, Absolute, Bernoulli, Huber, LimitError, Poisson, Power, Problem, Quantile

MIXED = [Absolute(), Huber(1), Quantile("1/4")]


def hump(n, noise, rng):
    return np.sin(np.linspace(0, 3, n)) + noise * rng.normal(size=n)


@pytest.mark.parametrize("loss", [*MIXED, SILF(1, "1/2"), Poisson(), Bernoulli(), "per-point"], ids=repr)
def test_the_mode_is_the_first_best_with_ties_repeats_zero_weights_and_equal_objectives(loss, monkeypatch):
    monkeypatch.setattr(stretch, "MIN_TIES", 4)
    shortened = 0
    for seed in seeds(6):
        rng, n = np.random.default_rng(seed), 36
        x = rng.integers(0, 30, n)
        y = (np.minimum(x, 29 - x).clip(0, 12)[:, None] * 2 + rng.integers(0, 4, (n, 2))) / 32
        problem = Problem(
            y if loss == Bernoulli() else 32 * y,
            x=x,
            weights=np.append(rng.integers(0, 4, n - 1), 1),
            loss=[MIXED[k] for k in rng.integers(0, 3, n)] if loss == "per-point" else loss,
            shape="unimodal",
        )
        exact = list(map(float, reference.solve(problem).values))
        assert fast.solve(problem).values == pytest.approx(exact, rel=1e-14), seed
        shortened += stretch.narrowed(problem)[1] > 0
    assert shortened


@pytest.mark.parametrize("loss", [Absolute(), Power("3/2")], ids=repr)
def test_a_clear_peak_is_decided_on_a_short_stretch_as_on_the_whole(loss, monkeypatch):
    problem = Problem(hump(600, 0.003, np.random.default_rng(0)), loss=loss, shape="unimodal")
    values = fast.solve(problem).values
    assert stretch.narrowed(problem)[0].n < 200
    monkeypatch.setattr(stretch, "MIN_TIES", 601)
    assert stretch.narrowed(problem)[0] is problem
    assert np.array_equal(fast.solve(problem).values, values)


@pytest.mark.parametrize("loss", [Huber(1), Power(3)], ids=repr)
def test_modes_are_not_called_equal_because_all_the_terms_of_a_stretch_underflow(loss):
    slope, top = np.arange(-400, 0) / 10, 1e-170 * np.array([1, 0, 0, 0, 3, 0, 0, 0, 9, 0, 2, 0])
    with pytest.raises(LimitError, match="modes cannot be compared"):
        fast.unimodal(np.concatenate([slope, top, slope[::-1]]), loss=loss)


@pytest.mark.parametrize("loss", [Huber(1), Power(3)], ids=repr)
@pytest.mark.parametrize("length", [5, 400])
def test_terms_that_underflow_decide_the_mode_beside_a_large_one_that_is_shared(loss, length):
    slope, top = np.arange(-length, 0.0), np.array([1, 0, 0, 0, 3, 0, 0, 0, 9, 0, 2, 0])
    fit = fast.unimodal(np.concatenate([[0.5 - length], slope, 1e-170 * top, slope[::-1]]), loss=loss)
    assert fit.mode == 1 + length + top.argmax()


def test_a_peak_among_points_without_weight_is_found():
    y = np.minimum(np.arange(400), np.arange(400)[::-1])
    fit = fast.unimodal(y, weights=y < 190, loss=Absolute())
    assert np.array_equal(fit.values[y < 190], y[y < 190])
