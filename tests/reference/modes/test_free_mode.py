"""The search gives the fit of the first best mode, as trying every mode does, and fits only a few of them."""

from fractions import Fraction
from itertools import pairwise

import numpy as np
import pytest
from small_problems import EXACT, seeds, small_problem

from isotruth import reference
from isotruth.problem import (
    Absolute,
    Custom,
    Differentiable,
    Huber,
    LimitError,
    Poisson,
    Quadratic,
    UnsupportedError,
)
from isotruth.reference.kkt.certificate import relaxation
from isotruth.reference.kkt.objective import compare
from isotruth.reference.modes import mode_search
from isotruth.reference.orders import active_set


def mean(y, weights):
    return sum(w * v for w, v in zip(weights, y)) / sum(weights)


OWN = Custom(lambda y, fit: 2 * (fit - y), mean, lambda y, fit: (fit - y) ** 2)


@pytest.mark.parametrize("loss", [*EXACT, pytest.param(OWN, id="custom")], ids=str)
def test_the_fit_is_that_of_the_first_best_of_all_modes(loss):
    for seed in seeds(12):
        problem = small_problem(f"{loss!s:.6} {seed}", [loss], ["chain", "secondary"], most=9)
        problem = problem.replace(shape="unimodal", increasing=True, lower=None, upper=None)
        pick = "middle" if loss in ("quadratic", OWN) else ("middle", "least", "greatest")[seed % 3]
        best, *others = (reference.solve(problem.replace(mode=t[0]), pick=pick) for t in problem.ranking.ties)
        for other in others:
            best = other if compare(problem, other.values, best.values) < 0 else best
        fit = reference.solve(problem, pick=pick)
        assert (fit.certificate.mode, fit.values) == (best.problem.mode, best.values), problem


def counted(monkeypatch, module, name):
    calls, function = [], getattr(module, name)
    monkeypatch.setattr(module, name, lambda *arguments: calls.append(1) or function(*arguments))
    return calls


@pytest.mark.parametrize("loss", [Absolute(), Poisson()], ids=str)
def test_a_separable_loss_is_fitted_for_two_modes_at_most(loss, monkeypatch):
    fits = counted(monkeypatch, mode_search, "solve_ordered")
    fit = reference.unimodal(np.random.default_rng(0).random(80), loss=loss)
    assert len(fits) <= 2 < len(fit.certificate.rivals)


@pytest.mark.parametrize("loss", [Absolute(), Huber(1)], ids=str)
def test_no_span_of_rivals_could_take_in_the_next_tie(loss):
    """Each relaxation is solved here on its own."""
    fit = reference.unimodal(np.random.default_rng(0).integers(0, 9, 24), loss=loss)
    _, *others = fit.certificate.rivals
    assert len(others) > 2
    for before, after in pairwise(others):
        assert (
            reference.solve(relaxation(fit.problem, before.first, before.last + 1)).objective < fit.objective
        )
        assert after.first > before.last or after.last - after.first == 1


def test_the_whole_search_under_a_quadratic_loss_takes_fewer_steps_than_two_cold_fits(monkeypatch):
    y = np.random.default_rng(0).integers(0, 9, 16) + 9 * np.minimum(range(16), range(15, -1, -1))
    loss = Quadratic([[Fraction(1, 2 ** abs(i - j)) for j in range(16)] for i in range(16)])
    steps = counted(monkeypatch, active_set, "step_length")
    mode = reference.unimodal(y, loss=loss).mode
    searching = len(steps)
    reference.unimodal(y, loss=loss, mode=mode)
    assert searching < 2 * (len(steps) - searching)


def test_searches_that_cannot_be_made_are_refused(monkeypatch):
    with pytest.raises(LimitError, match=r"at most 10,000 points.*give mode"):
        reference.unimodal(np.zeros(10_001))
    with pytest.raises(UnsupportedError, match="cannot be compared exactly: give mode"):
        reference.unimodal([1, 2], loss=Differentiable(sum, lambda fit: [1, 1]), method="active-set")
    monkeypatch.setattr(mode_search, "MAX_RIVAL_VALUES", 1_000)
    with pytest.raises(LimitError, match=r"certificate of a mode takes at most 1,000 values.*give mode"):
        reference.unimodal(np.random.default_rng(0).random(200))
