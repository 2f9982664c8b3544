"""Least squares on a chain, from a problem to blocks and back: ties, direction, zero weights, bounds."""

import numpy as np

from ..problem import Problem, Squared
from ..problem.losses import Likelihood
from .fit import Fit
from .pava import nearest_fit


def is_plain_chain(problem: Problem) -> bool:
    """Whether least squares on a chain, clipped to shared bounds, solves it."""
    return (
        problem.shape == "isotonic"
        and isinstance(problem.loss, Squared | Likelihood)
        and all(bound is None or len(bound) == 1 for bound in (problem.lower, problem.upper))
        and problem.is_chain
        and (problem.ties == "secondary" or problem.x is None or len(problem.ranking.starts) > problem.n)
    )


def solve_chain(problem: Problem, pick: str) -> Fit:
    points, starts = problem.ranking.points, problem.ranking.starts
    tie = np.empty(problem.n, dtype=np.int64)
    tie[points] = np.repeat(np.arange(len(starts) - 1), np.diff(starts))
    sign, of = 1 if problem.increasing else -1, tie[problem.owners]
    masses = np.bincount(of, problem.weights.floats)
    totals = np.bincount(of, problem.weights.floats * problem.y.floats * sign)
    kept = np.flatnonzero(masses)
    fit = sign * nearest_fit(totals[kept] / masses[kept], masses[kept])
    fit = np.clip(
        fit, *(-s * np.inf if b is None else b.floats for b, s in ((problem.lower, 1), (problem.upper, -1)))
    )
    before = fit[np.maximum(np.searchsorted(kept, tie, side="right") - 1, 0)]
    after = fit[np.minimum(np.searchsorted(kept, tie), len(kept) - 1)]
    low, high = np.minimum(before, after), np.maximum(before, after)
    return Fit(problem, low if pick == "least" else high if pick == "greatest" else (low + high) / 2)
