"""The grid rules out most modes, and never a best one."""

import numpy as np
import pytest
from scaled_problems import scaled_problem
from small_problems import PIECEWISE, seeds, small_problem

from isotruth import fast, reference
from isotruth.fast.modes import mode_search
from isotruth.fast.modes.contenders import contenders
from isotruth.problem import Absolute, Bernoulli, Huber, LimitError, Poisson, Power, Problem, SmoothAbsolute
from isotruth.reference.kkt.objective import compare

LOSSES = [Absolute(), Huber(1), Power("3/2"), Power(4), SmoothAbsolute("1/10"), Poisson(), Bernoulli()]


def noisy(loss, n, seed, trend=0):
    rng = np.random.default_rng(seed)
    heights = trend * np.sin(np.linspace(0, 3, n)) + rng.normal(size=n)
    if isinstance(loss, Bernoulli):
        return (heights > 1).astype(float)
    return rng.poisson(np.exp(heights / 2)) if isinstance(loss, Poisson) else heights


def test_every_exactly_best_mode_contends():
    losses = [*PIECEWISE, Poisson(), Bernoulli(), "per-point"]
    for seed in seeds(40):
        coarse = small_problem(seed, losses, ["chain", "secondary"])
        coarse = coarse.replace(shape="unimodal", increasing=True, lower=None, upper=None)
        for problem in (coarse, scaled_problem(seed, ["piecewise", Poisson()], ["unimodal"], most=6)):
            best, ties = reference.solve(problem).values, problem.ranking.ties
            for k in set(range(len(ties))) - set(contenders(problem).tolist()):
                assert compare(problem, best, reference.solve(problem.replace(mode=ties[k][0])).values) < 0


@pytest.mark.parametrize("loss", LOSSES, ids=repr)
def test_the_fit_is_that_of_the_first_best_of_all_modes(loss):
    for seed in seeds(2):
        rng, y = np.random.default_rng(seed), noisy(loss, 24, seed, trend=seed % 3)
        x, weights = rng.integers(0, 10, 12), np.append(rng.integers(0, 4, 11), 1)
        problem = Problem(y.reshape(12, 2), x=x, weights=weights, loss=loss, shape="unimodal")
        fits = [fast.solve(problem.replace(mode=tie[0])) for tie in problem.ranking.ties]
        least = min(fit.objective for fit in fits)
        first = next(fit for fit in fits if fit.objective == pytest.approx(least, rel=1e-13))
        assert fast.solve(problem).values.tolist() == first.values.tolist(), seed


@pytest.mark.parametrize("loss", LOSSES, ids=repr)
@pytest.mark.parametrize("trend", [0, 2])
def test_few_modes_of_noisy_data_contend(loss, trend):
    assert len(contenders(Problem(noisy(loss, 1000, 0, trend), loss=loss, shape="unimodal"))) < 100


def test_a_search_that_the_grid_cannot_shorten_is_limited(monkeypatch):
    monkeypatch.setattr(mode_search, "MAX_FITTED", 100)
    with pytest.raises(LimitError, match=r"at most 100 fitted values.*give mode"):
        fast.unimodal([1e18, *noisy(None, 40, 0)], weights=[1e-20, *[1] * 40], loss=Absolute())
