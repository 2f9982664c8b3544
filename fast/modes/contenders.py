"""The ties that may be the best mode of a separable loss, from one pass that serves them all.

Hold the fit to a grid of levels. Dynamic programming then gives the least objective of every rising prefix
and every falling suffix, as prefix isotonic regression does, and so an upper bound on the best of all modes.

For lower bounds, each cell of the grid has its midpoint as a level too. A convex loss is above the chord of
one half of a cell throughout the other half. So lowering it at the ends of the cell, to where those chords
lead, gives a broken line below it. Some best fit for those broken lines is on the grid, as they all bend
only there. The two bounds differ by about n times the square of a cell's width, so sqrt(n) cells rule out
all but a few modes. A poor grid, or a large rounding error, rules out fewer, and never the best.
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
"""Times sqrt(n), of equal width; and as many again that hold equal shares of y."""
LOSS_ROUNDINGS = 2**12
"""More than the relative error of any named loss, in units of roundoff."""


def contenders(problem: Problem) -> Indices:
    """In order along x. The loss must be a named one of the residual, a mix of those, or a likelihood."""
    count, size = len(problem.ranking.starts) - 1, 0.0
    least = np.full((2, 2, count + 1), np.inf)  # By bound, by direction, and by the number of ties taken.
    least[..., 0], sums = 0, np.zeros_like(least)
    with np.errstate(all="ignore"):
        levels, edge_error = _grid(problem)
        for losses in _losses_by_level(problem, levels):
            np.cumsum(losses, axis=1, out=sums[:, 0, 1:])
            np.cumsum(losses[:, ::-1], axis=1, out=sums[:, 1, 1:])
            # Each prefix has lower levels up to some tie, and this level from there on.
            least = sums + np.minimum.accumulate(least - sums, axis=2)
            size += np.abs(losses).sum()
        lower, upper = least[:, 0] + least[:, 1, ::-1]
        error = 8 * (len(problem.y) + LOSS_ROUNDINGS) * ROUNDOFF * size + edge_error + 1e-290
        # A fit that peaks at a tie may turn on either side of it. After an overflow, NaN rules out nothing.
        return np.flatnonzero(~(np.maximum(lower[:-1], lower[1:]) > upper.min() + error))


def _grid(problem: Problem) -> tuple[Floats, float]:
    """Levels whose midpoints are floats, and the most that it costs to keep the fit within their range."""
    y, weights = problem.y.floats[problem.weights.floats > 0], problem.weights.floats
    shares, unit = np.linspace(0, 1, CELLS * math.isqrt(len(y)) + 1), 4 * np.spacing(np.abs(y).max())
    low, high = np.floor(y.min() / unit), np.ceil(y.max() / unit)
    levels = np.concatenate([[low, high], low + shares * (high - low), np.quantile(y / unit, shares)])
    if not isinstance(problem.loss, Likelihood):
        return np.unique(levels.round()) * unit, 0.0
    # A likelihood has poles. Cells shrink towards them, and stop a unit short, which costs 2 units at most.
    near, pole = 2.0 ** np.arange(53), 1 / unit if isinstance(problem.loss, Bernoulli) else np.inf
    levels = np.clip(np.concatenate([levels, near, pole - near]), low, high)
    return np.unique(np.clip(levels.round(), 1, pole - 1)) * unit, float(2 * unit * weights.sum())


def _losses_by_level(problem: Problem, levels: Floats) -> Iterator[Floats]:
    """For each level and each midpoint, from the lowest: the broken line of each tie, and its loss."""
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
