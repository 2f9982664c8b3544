"""Convex least squares by an active set method on the knots, with a bound on its own error."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from ..problem.column import Indices
from .splines import ROUNDINGS, Numbers, examine, heights, improve

MAX_ROUNDS = 1_000


@dataclass(frozen=True, eq=False)
class Points:
    """Strictly rising x and positive weights, in an arithmetic whose unit roundoff is `unit`."""

    x: Numbers
    y: Numbers
    weights: Numbers
    unit: Any


class Spline(NamedTuple):
    knots: Indices
    levels: Numbers


def convex_spline(points: Points, knots: Indices, allowed: Any) -> tuple[Spline, bool]:
    """A convex spline sought from `knots`, and whether its squared distance from the best is `allowed`.

    In exact arithmetic every round lowers the squared error. A round that does not is chasing
    rounding errors, so the multipliers are then given twice the benefit of the doubt.
    """
    spline, nudge = pruned(points, knots), ROUNDINGS * points.unit / 4
    for _ in range(MAX_ROUNDS):
        wanted, error = examine(points.x, points.y, points.weights, *spline, nudge, points.unit)
        if not len(wanted) or nudge**2 > points.unit:
            return spline, bool(not len(wanted) and error <= allowed)
        knots = np.sort(np.concatenate([spline.knots, wanted]))
        better = pruned(points, knots)
        if not descends(points, spline, better):
            better = walked(points, spline, knots)
            if not descends(points, spline, better):
                nudge *= 2
        spline = better
    return spline, False


def pruned(points: Points, knots: Indices) -> Spline:
    """Refit without the knots that bend the wrong way, until none does. Quick, but it may not descend."""
    while True:
        spline = best_spline(points, knots)
        if (right := bends(points, spline) > 0).all():
            return spline
        knots = _keeping(knots, right)


def walked(points: Points, spline: Spline, knots: Indices) -> Spline:
    """Walk towards the best spline for the knots, and drop each as it straightens. Slow, but it descends."""
    now = np.zeros(len(knots) - 2, dtype=points.x.dtype)
    now[np.searchsorted(knots, spline.knots[1:-1]) - 1] = bends(points, spline)
    while True:
        best = best_spline(points, knots)
        then = bends(points, best)
        if not len(wrong := np.flatnonzero(~(then > 0))):
            return best
        rooms = np.where(now[wrong] > 0, now[wrong] / (now[wrong] - then[wrong]), 0)
        kept = np.ones(len(now), dtype=bool)
        kept[wrong[~(rooms > rooms.min())]] = False
        now, knots = (now + rooms.min() * (then - now))[kept], _keeping(knots, kept)


def best_spline(points: Points, knots: Indices) -> Spline:
    """Least squares with these knots, convex or not. The second pass removes the rounding of the first."""
    levels = np.zeros(len(knots), dtype=points.x.dtype)
    for _ in range(2):
        improve(points.x, points.y, points.weights, knots, levels)
    return Spline(knots, levels)


def bends(points: Points, spline: Spline) -> Numbers:
    """A lower bound on the bend at each inner knot. A computed slope errs by 3 u."""
    slopes = np.diff(spline.levels) / np.diff(points.x[spline.knots])
    doubt = 4 * points.unit * np.abs(slopes)
    lowered: Numbers = np.diff(slopes) - (doubt[:-1] + doubt[1:])
    return lowered


def descends(points: Points, old: Spline, new: Spline) -> bool:
    """Whether the squared error falls. The difference is summed, so that what has not moved adds no noise."""
    before, after = heights(points.x, *old), heights(points.x, *new)
    return bool((points.weights * (after - before) * ((after - points.y) + (before - points.y))).sum() < 0)


def _keeping(knots: Indices, inner: Numbers) -> Indices:
    return np.concatenate([knots[:1], knots[1:-1][inner], knots[-1:]])
