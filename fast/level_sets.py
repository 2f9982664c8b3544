"""What the level sets of a fit tell: its degrees of freedom, the noise variance, and its derivatives.

`labels` holds the block of each point. Blocks are those of the rounded values, so two whose exact values
round to one float count as one. A derivative is a sum over a block of m observations, and its error is within
(2 m + 4) u of the same sum of magnitudes.
"""

import math
from typing import Any

import numpy as np

from ..problem import LimitError, Problem
from ..problem.column import Floats, Indices
from ..problem.errors import USE_REFERENCE
from ..problem.kinds import require_allowed
from ..problem.level_sets import read_cotangent, read_tangent, residual_df, undetermined
from .arrays import Flags, bounds_of, owners_of


def degrees_of_freedom(problem: Problem, labels: Indices) -> int:
    require_allowed(problem, "df")
    if problem.shape.curved:
        return min(int(labels.max()) + 2, len(problem.ranking.starts) - 1)
    return int(np.count_nonzero(np.bincount(labels[owners_of(problem)], problem.weights.floats > 0)))


def variance(problem: Problem, values: Floats, df: int) -> float:
    counted = problem.weights.floats > 0
    factors = np.sqrt(problem.weights.floats[counted]) / math.sqrt(residual_df(problem, df))
    with np.errstate(over="ignore"):
        return float((((problem.y.floats - values[owners_of(problem)])[counted] * factors) ** 2).sum())


def vjp(problem: Problem, values: Floats, labels: Indices, g: Any) -> Floats:
    sums = np.bincount(labels, read_cotangent(problem, g).floats)
    sums[_at_bound(problem, values, labels)] = 0
    owned = labels[owners_of(problem)]
    shares = _shares(problem, labels, needed=sums != 0)
    if not np.isfinite(sums).all():
        raise LimitError(
            "the sum of g over a block is outside the range of floats: scale it, or ", USE_REFERENCE
        )
    return shares * sums[owned]


def jvp(problem: Problem, values: Floats, labels: Indices, v: Any) -> Floats:
    changes, free = read_tangent(problem, v).floats, ~_at_bound(problem, values, labels)
    means = np.bincount(labels[owners_of(problem)], _shares(problem, labels, needed=free) * changes)
    return np.where(free, means, 0.0)[labels]


def _at_bound(problem: Problem, values: Floats, labels: Indices) -> Flags:
    lower, upper = bounds_of(problem, problem.n)
    return np.bincount(labels, (values <= lower) | (values >= upper)) > 0


def _shares(problem: Problem, labels: Indices, needed: Flags) -> Floats:
    """Each observation's share of the weight of its block. Scaled block by block, no sum overflows."""
    owned, heaviest = labels[owners_of(problem)], np.zeros(len(needed))
    np.maximum.at(heaviest, owned, problem.weights.floats)
    if len(weightless := np.flatnonzero((needed & (heaviest == 0))[labels])):
        raise undetermined(int(weightless[0]))
    weights = np.ldexp(problem.weights.floats, -np.frexp(heaviest)[1][owned])
    shares: Floats = weights / np.where(heaviest > 0, np.bincount(owned, weights), 1)[owned]
    return shares
