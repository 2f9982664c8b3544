"""The stretch of the data that decides between the modes that still contend.

Let those lie in ties `first` to `last`. Suppose that the rising fit of the ties up to `last` steps up into
some tie s <= first. The ties before s are then at their own optimum. Under any of those modes, the values
from s to the mode are no lower than in that fit, as the ties after the mode can only push them up. So the
step remains, and the ties before s cost the same under all those modes, and can be left out. So can the ties
after a step of the falling fit.

What remains has fewer points and a narrower range, so its grid is finer, and rules out more modes.
"""

from typing import Any

import numpy as np

from ...problem import Problem
from ...problem.column import Indices
from ...problem.losses import PerPoint
from ..arrays import owners_of
from ..methods import choose_method
from ..mincut.network import network_of
from ..orders.solve import optimum
from .contenders import CELLS, contenders

MIN_TIES = 200
"""Shorter problems are searched whole."""
FEW_CELLS = 1 / 2
"""A coarse grid is tried first. Where the data have a clear peak, it leaves a short stretch."""
REAL_STEP = 2.0**-30
"""A step in a computed fit is believed if it exceeds this share of the largest |y|."""


def narrowed(problem: Problem) -> tuple[Problem, int, Indices]:
    """The problem on a stretch, the number of ties before that, and its ties that may be the best mode."""
    skipped, ties = 0, np.arange(len(problem.ranking.starts) - 1)
    for cells in (FEW_CELLS, CELLS) if len(ties) >= MIN_TIES else (CELLS,):
        ties = contenders(problem, ties, cells) if len(ties) > 1 else ties
        while stretch := _stretch(problem, ties):
            problem, start = stretch
            skipped, ties = skipped + start, contenders(problem, ties - start, cells)
    return problem, skipped, ties


def _stretch(problem: Problem, ties: Indices) -> tuple[Problem, int] | None:
    """The problem without the shared ties, and its first tie. None if that would spare too little."""
    count, first, last = len(problem.ranking.starts) - 1, int(ties[0]), int(ties[-1])
    if len(ties) <= 2 or count < MIN_TIES or 2 * (last - first) > count:
        return None
    start = _shared(_part(problem, 0, last + 1), first)
    stop = count - _shared(_part(problem, first, count, backwards=True), count - 1 - last)
    part = _part(problem, start, stop) if 4 * (stop - start) <= 3 * count else None
    return None if part is None else (part.replace(shape="unimodal"), start)


def _shared(rising: Problem | None, first: int) -> int:
    """The last tie, up to `first`, into which the fit steps up. It is 0 if there is none."""
    if rising is None:
        return 0
    values = optimum(rising, network_of(rising), "least", choose_method(rising, "auto"))
    heights = values[rising.ranking.points[rising.ranking.starts[: first + 1]]]
    steps = np.flatnonzero(np.diff(heights) > REAL_STEP * np.abs(rising.y.floats).max())
    return int(steps[-1]) + 1 if len(steps) else 0


def _part(problem: Problem, start: int, stop: int, backwards: bool = False) -> Problem | None:
    """The isotonic problem on those ties, with a point for each observation. None if they have no weight."""
    ranking, tie_of = problem.ranking, np.empty(problem.n, dtype=np.int64)
    tie_of[ranking.points] = np.repeat(np.arange(len(ranking.starts) - 1), np.diff(ranking.starts))
    x = tie_of[owners_of(problem)]
    kept = np.flatnonzero((start <= x) & (x < stop))
    if not (weights := problem.weights.floats[kept]).any():
        return None
    loss: Any = problem.loss
    if isinstance(loss, PerPoint):
        loss = [problem.losses[k] for k in kept.tolist()]
    return Problem(problem.y.floats[kept], x=-x[kept] if backwards else x[kept], weights=weights, loss=loss)
