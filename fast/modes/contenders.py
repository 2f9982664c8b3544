"""The ties that may be the best mode of a separable loss, from one pass that serves them all.

A tie is ruled out if a lower bound on the objective with that mode exceeds an upper bound on the best of all.

For the upper bound, allow the fit only the values of a grid of levels. Dynamic programming then gives the
least objective of every rising prefix and every falling suffix, as prefix isotonic regression does.

For the lower bounds, do the same with a piecewise linear function that lies below each loss f. Take a cell
[a, b] of the grid, and make its midpoint m a level too. Outside the two points that it joins, a chord lies
below a convex function. So on [a, m], f is above the line from 2 f(m) - f(b) to f(m), and on [m, b] it is
above that from f(m) to 2 f(m) - f(a). Where two cells meet, take the lower of their two values. These
functions bend only at levels, so holding the fit to the grid does not raise their least objective.

For a smooth loss the bounds differ by about n times the square of a cell's width, so O(sqrt(n)) cells rule
out all but a few modes. A poor grid, or a large rounding error, rules out fewer, and never the best.
"""

import math
from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from ...problem import Bernoulli, Problem
from ...problem.column import Floats, Indices
from ...problem.losses import Likelihood
from ..arrays import ROUNDOFF
from ..duality import point_losses

CELLS = 4
"""By default the grid has CELLS sqrt(n) evenly spaced levels, and as many again at quantiles of y."""
LOSS_ROUNDINGS = 2**12
"""More than the relative error of any named loss, in units of roundoff."""


def contenders(problem: Problem, ties: Indices | None = None, cells: float = CELLS) -> Indices:
    """Those of the `ties`, or of all, that may be the best mode, in order along x.

    No other tie may be a better mode than the best of the `ties`.
    The loss must be a named one of the residual, a mix of those, or a likelihood.
    """
    count, size = len(problem.ranking.starts) - 1, 0.0
    ties = np.arange(count) if ties is None else ties
    # least[bound, side, k] is the least objective of the first or the last k ties, on the levels so far.
    least = np.full((2, 2, count + 1), np.inf)
    least[..., 0], sums = 0, np.zeros_like(least)
    with np.errstate(all="ignore"):
        levels, edge_error = _grid(problem, cells)
        for losses in _losses_by_level(problem, levels):
            np.cumsum(losses, axis=1, out=sums[:, 0, 1:])
            np.cumsum(losses[:, ::-1], axis=1, out=sums[:, 1, 1:])
            # Each prefix has lower levels up to some tie, and this level from there on.
            least = sums + np.minimum.accumulate(least - sums, axis=2)
            size += np.abs(losses).sum()
        # Entry k is for the fits in which the first k ties rise and the others fall.
        lower, upper = least[:, 0] + least[:, 1, ::-1]
        # No sum above exceeds `size`, which so scales their rounding. The last term is for underflow.
        error = 8 * (len(problem.y) + LOSS_ROUNDINGS) * ROUNDOFF * size + edge_error + 1e-290
        # Both entry k and entry k + 1 admit a peak at tie k, so both bound its objective from below. Every
        # upper entry is the objective of some unimodal fit. After an overflow, NaN rules out nothing.
        best = np.maximum(upper[ties], upper[ties + 1]).min()
        return np.compress(~(np.maximum(lower[ties], lower[ties + 1]) > best + error), ties)


def _grid(problem: Problem, cells: float) -> tuple[Floats, float]:
    """Levels whose midpoints are floats, and the most that it costs to keep the fit within their range."""
    # Levels are worked out as whole numbers of a `unit`, of 4 ulps of the largest |y|.
    y, weights = problem.y.floats[problem.weights.floats > 0], problem.weights.floats
    shares = np.linspace(0, 1, math.ceil(cells * math.isqrt(len(y))) + 1)
    unit = 4 * np.spacing(np.abs(y).max())
    low, high = np.floor(y.min() / unit), np.ceil(y.max() / unit)
    levels = np.concatenate([[low, high], low + shares * (high - low), np.quantile(y / unit, shares)])
    if not isinstance(problem.loss, Likelihood):
        return np.unique(levels.round()) * unit, 0.0
    # A likelihood is infinite at 0, and Bernoulli's also at 1. Cells halve towards these poles, and stop one
    # unit short. Moving a value that far from its pole adds at most 2 units times its weight to the loss.
    near, pole = 2.0 ** np.arange(53), 1 / unit if isinstance(problem.loss, Bernoulli) else np.inf
    levels = np.clip(np.concatenate([levels, near, pole - near]), low, high)
    return np.unique(np.clip(levels.round(), 1, pole - 1)) * unit, float(2 * unit * weights.sum())


def _losses_by_level(problem: Problem, levels: Floats) -> Iterator[Floats]:
    """Two rows for each level and midpoint, from the lowest: each tie's lower bound, and its loss."""
    of_points, ranking = point_losses(problem), problem.ranking

    def loss(level: float) -> Floats:
        return np.add.reduceat(of_points(np.full(problem.n, level))[ranking.points], ranking.starts[:-1])

    lowered = start = loss(levels[0])
    for low, high in pairwise(levels):
        middle, end = loss((low + high) / 2), loss(high)
        yield np.array([np.minimum(lowered, 2 * middle - end), start])
        yield np.array([middle, middle])
        lowered, start = 2 * middle - start, end
    yield np.array([lowered, start])
