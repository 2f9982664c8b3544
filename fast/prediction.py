"""The fit between and beyond the fitted x, and the x at which it reaches a level.

A query is placed among the fitted x exactly. On a line from a to b, the prediction
a + share * (b - a) is then within 7 u (|a| + |share * (b - a)|) of the exact one, and never leaves
[a, b] unless the query does. Where a step of that would overflow or underflow, or x is not a float,
the prediction is computed in rationals and rounded once. The inverse is the same with x and y exchanged.
The centre of a level set is the float nearest to its weighted mean x, or exact where x is not a float.
reference/prediction.py defines the curve next to an infinite x.
"""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..problem import LimitError, Problem
from ..problem.column import Column, Floats, Indices, are_infinite
from ..problem.errors import Argument, Setting
from ..problem.numbers import ONE, ZERO, Rational, nearest, total
from ..problem.prediction import out_of_range, out_of_reach
from ..problem.shapes import Shape
from .arrays import SMALLEST_NORMAL, Flags, are_floats, owners_of, ties_of
from .chain.pava import Chain, nearest_fit, rational_pava
from .cubic import end_slopes, hermite, inverse_hermite

STRAIGHT = 2.0**-49
"""A point this close to a line, relative to the values on it, is taken to lie on it."""


def predict(
    places: NDArray[Any], heights: Floats, queries: NDArray[Any], between: str, outside: str
) -> Floats:
    queries, places = comparable(queries, places)
    if outside == "error" and len(beyond := np.flatnonzero((queries < places[0]) | (queries > places[-1]))):
        raise out_of_range(beyond[0])
    if len(places) == 1:
        return np.full(len(queries), heights[0])
    if outside == "clip":
        queries = np.minimum(np.maximum(queries, places[:1]), places[-1:])
    if between == "next":
        return heights[np.searchsorted(places, queries, side="left")]
    previous = np.searchsorted(places, queries, side="right") - 1
    if between == "previous":
        return heights[previous]
    k = np.clip(previous, 0, len(places) - 2)
    if between != "smooth":
        return _on_lines(queries, places[k], places[k + 1], heights[k], heights[k + 1])
    zeros, ones, (first, last) = np.zeros(len(k)), np.ones(len(k)), end_slopes(places, heights)
    shares = hermite(_on_lines(queries, places[k], places[k + 1], zeros, ones), first[k], last[k])
    return _on_lines(shares, zeros, ones, heights[k], heights[k + 1])


def inverse(
    problem: Problem, places: NDArray[Any], heights: Floats, levels: Floats, between: str, outside: str
) -> Floats:
    """The least x at which the curve through the knots has risen, or fallen, to each level."""
    if problem.shape is Shape.ISOTONIC:  # Means of ties may be out of order by an ulp.
        heights = (np.maximum if problem.increasing else np.minimum).accumulate(heights)
    x, rises = Column("x", places.view()).floats, levels > heights[0]
    k = np.where(
        rises,
        np.searchsorted(np.maximum.accumulate(heights), levels),
        np.searchsorted(np.maximum.accumulate(-heights), -levels),
    )
    if outside == "error" and len(beyond := np.flatnonzero(k == len(x))):
        raise out_of_reach(beyond[0], heights.min(), heights.max())
    top = np.flatnonzero(heights == heights.max())[-1 if problem.increasing else 0]
    bottom = np.flatnonzero(heights == heights.min())[0 if problem.increasing else -1]
    found = x[np.where(k < len(x), k, np.where(rises, top, bottom))]
    if between == "previous":
        return found
    inside = (k > 0) & (k < len(x))
    if x[0] == -np.inf and len(x) > 1:  # There the curve jumps over each level short of the second height.
        found[(k == 1) & (levels != heights[1])] = -np.inf
    inside &= np.isfinite(found)
    k, levels = k[inside] - 1, levels[inside]
    left, right = heights[k], heights[k + 1]
    if between == "smooth" and len(k):
        zeros, ones, (first, last) = (
            np.zeros(len(k)),
            np.ones(len(k)),
            end_slopes(comparable(x, places)[1], heights),
        )
        levels = inverse_hermite(_on_lines(levels, left, right, zeros, ones), first[k], last[k])
        left, right = zeros, ones
    signs = np.where(left < right, 1, -1)
    found[inside] = _on_lines(signs * levels, signs * left, signs * right, x[k], x[k + 1])
    return found


def corners(places: NDArray[Any], heights: Floats, scale: float) -> Flags:
    """Marks the knots without which `predict` would differ by more than STRAIGHT allows.

    That is relative to the heights at the two ends of the line that replaces a knot, or to `scale`.
    """
    places, knots = comparable(places, places)[0], np.arange(len(places))

    def off_the_line(before: Indices, after: Indices) -> Flags:
        a, b = heights[before], heights[after]
        lines = _on_lines(places, places[before], places[after], a, b)
        with np.errstate(over="ignore"):
            return np.abs(lines - heights) > STRAIGHT * np.maximum(np.maximum(np.abs(a), np.abs(b)), scale)

    # A knot at either end has one neighbour, and the curve is flat on its other side.
    before, after = np.abs(knots - 1) % len(knots), knots[-1] - np.abs(knots[-1] - knots - 1) % len(knots)
    kept = off_the_line(before, after)
    if not (kept & (finite := ~are_infinite(places))).any():
        kept[finite.argmax()] = True
    while True:  # Knots that are each nearly on the line of their neighbours can still make a curve together.
        chosen = np.flatnonzero(kept)
        after = np.searchsorted(chosen, knots)
        missed = off_the_line(chosen[np.maximum(after - 1, 0)], chosen[np.minimum(after, len(chosen) - 1)])
        if not missed.any():
            return kept
        kept |= missed


def centres(
    problem: Problem, places: NDArray[Any], heights: Floats, keep: Floats
) -> tuple[NDArray[Any], Floats]:
    """A knot at the weighted mean x of each level set, and at the first and the last x.

    A level set whose value is in `keep` has a knot at each end instead, and another of no weight has none.
    """
    steps = heights[1:] != heights[:-1]
    runs, kept = np.append(0, np.cumsum(steps)), np.isin(heights, keep)
    fixed = kept & (np.append(True, steps) | np.append(steps, True))
    fixed[[0, -1]] = True
    ties = ties_of(problem)[owners_of(problem)]
    chosen = np.flatnonzero((problem.weights.array > 0) & ~kept[ties])
    chosen = chosen[np.argsort(ties[chosen], kind="stable")]
    ties = ties[chosen]
    ends = np.diff(runs[ties], append=-1) != 0
    # The means of x rise from run to run, so a fit of x that treats each run as a tie pools nothing.
    chain = Chain(places[ties], problem.weights.array[chosen], ends)
    means: NDArray[Any]
    if are_floats(places) and len(ties):
        means = nearest_fit(chain)[ends]
    else:
        means = np.array([moment / mass for _, moment, mass in rational_pava(chain)], dtype=object)
    knots, first = np.unique(np.concatenate([places[fixed], means]), return_index=True)
    return knots, np.concatenate([heights[fixed], heights[ties[ends]]])[first]


def comparable(first: NDArray[Any], second: NDArray[Any]) -> tuple[NDArray[Any], NDArray[Any]]:
    """Both as floats if that rounds nothing, and else as Python numbers, which compare exactly."""
    dtype = np.float64 if are_floats(first) and are_floats(second) else object
    return first.astype(dtype, copy=False), second.astype(dtype, copy=False)


def _on_lines(x: NDArray[Any], left: NDArray[Any], right: NDArray[Any], a: Floats, b: Floats) -> Floats:
    """The height at each x of the line from (left, a) to (right, b)."""
    heights = np.where((x == right) | ((left == -np.inf) & (x != left)), b, a)
    pending = (x != left) & (x != right) & (a != b) & (left != -np.inf) & (right != np.inf)
    if x.dtype != object:
        with np.errstate(all="ignore"):
            share = (x - left) / (right - left)
            line = a + share * (b - a)
        line = np.where((left < x) & (x < right) & np.isfinite(line), _between(line, a, b), line)
        safe = pending & np.isfinite(line) & (np.abs(share) >= SMALLEST_NORMAL)
        heights[safe], pending[safe] = line[safe], False
    for i in np.flatnonzero(pending).tolist():
        start, rise = Rational(a[i]), Rational(b[i]) - Rational(a[i])
        heights[i] = nearest(
            start + rise * (Rational(x[i]) - Rational(left[i])) / (Rational(right[i]) - Rational(left[i]))
        )
        if math.isinf(heights[i]):
            raise LimitError(
                "the prediction at ",
                Argument("x").at(int(i)),
                " is outside the range of floats: use ",
                Setting("outside", "clip"),
            )
    return heights


def _between(values: Floats, a: Floats, b: Floats) -> Floats:
    return np.clip(values, np.minimum(a, b), np.maximum(a, b))


def tie_heights(problem: Problem, values: Floats) -> Floats:
    """A tie stands at the weighted mean of its values."""
    points, starts = problem.ranking.points, problem.ranking.starts
    heights = values[points[starts[:-1]]]
    if problem.ties == "secondary":
        return heights
    weights = [ZERO] * problem.n
    for i, weight in zip(problem.owners, problem.weights.exact):
        weights[i] += weight
    for k in np.flatnonzero(np.diff(starts) > 1):
        tie = points[starts[k] : starts[k + 1]].tolist()
        shares = [weights[i] for i in tie] if any(weights[i] for i in tie) else [ONE] * len(tie)
        heights[k] = nearest(
            total(share * Rational(values[i]) for share, i in zip(shares, tie)) / total(shares)
        )
    return heights
