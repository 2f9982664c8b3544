"""The best place for the peak of a unimodal fit. Among equally good modes, the first along x."""

from bisect import insort
from functools import cmp_to_key
from typing import NamedTuple

import numpy as np

from ..problem import Chebyshev, Custom, LimitError, Problem, Quadratic, Squared, UnsupportedError
from ..problem.column import Floats
from ..problem.errors import require_size
from ..problem.graph import linked
from ..problem.losses import Differentiable
from ..problem.numbers import nearest
from .chebyshev import minimax
from .fit import Fit
from .methods import choose_method
from .network import Network, constraints
from .objective import _terms
from .ordered import optimum, solve_ordered
from .prefix_errors import first_best_turn
from .sites import kinds_of, owners_of, sites_of

MAX_SEARCH = 5_000
NOISE = 2.0**-50
"""Two objectives are equal if they differ by this share of the terms that they do not have in common."""


class Relaxation(NamedTuple):
    """The terms of the least objective that rises up to tie `first`, and falls from tie `last`."""

    first: int
    last: int
    terms: Floats


def search_mode(problem: Problem, pick: str, method: str) -> Fit:
    choose_method(problem, method)
    tie = first_best_turn(problem) if isinstance(problem.loss, Squared) else _branch_and_bound(problem)
    mode = int(problem.ranking.points[problem.ranking.starts[tie]])
    return Fit(problem, solve_ordered(problem.replace(mode=mode), pick, method).values)


def _branch_and_bound(problem: Problem) -> int:
    """Keep halving the span of ties whose relaxation is least, until that is one tie."""
    if isinstance(problem.loss, Custom) and problem.loss.value is None:
        raise UnsupportedError("modes are compared by the value of the Custom loss: give its value, or mode")
    require_size("the search for a mode with this loss", problem.n, MAX_SEARCH, "give mode")
    spans = [_relaxed(problem, 0, len(problem.ranking.starts) - 2)]
    while (best := spans.pop(0)).first < best.last:
        middle = (best.first + best.last) // 2
        for half in (_relaxed(problem, best.first, middle), _relaxed(problem, middle + 1, best.last)):
            insort(spans, half, key=cmp_to_key(_precedes))
    return best.first


def _relaxed(problem: Problem, first: int, last: int) -> Relaxation:
    starts = problem.ranking.starts
    edges = np.delete(linked(problem.ranking, starts[first]).edges, starts[first + 1 : last + 1] - 1, axis=0)
    terms = _least_objective(problem, constraints(problem.n, edges))
    if not np.abs(terms).max() < 1e300:
        raise LimitError(
            "the objective is too large to compare modes in floats: scale the data, or give mode"
        )
    return Relaxation(first, last, terms)


def _least_objective(problem: Problem, network: Network) -> Floats:
    """Term by term, where it has terms."""
    if isinstance(problem.loss, Chebyshev):
        return np.array([nearest(minimax(sites_of(problem, problem.n), network)[0])])
    values = optimum(problem, network, "least", choose_method(problem, "auto"))
    if isinstance(problem.loss, Quadratic | Differentiable):
        return np.array([Fit(problem, values).objective])
    (losses, kinds), owners, weights = kinds_of(problem), owners_of(problem), problem.weights.floats
    groups = (np.flatnonzero((kinds[owners] == kind) & (weights > 0)) for kind in range(len(losses)))
    with np.errstate(all="ignore"):
        return np.concatenate(
            [
                _terms(loss, problem.y.floats[i], values[owners[i]], weights[i])
                for loss, i in zip(losses, groups)
            ]
        )


def _precedes(one: Relaxation, other: Relaxation) -> float:
    differ = one.terms != other.terms
    these, those = one.terms[differ], other.terms[differ]
    gap = float((these - those).sum())
    return gap if abs(gap) > NOISE * (np.abs(these) + np.abs(those)).sum() else one.first - other.first
