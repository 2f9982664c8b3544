"""A fit along x as a curve, and that curve's inverse.

The curve passes through *knots*. They are the fitted points; or, for the centred isotonic regression of
Oron and Flournoy, one point for each level set, at its weighted mean x.

A line to a knot at infinity is the limit of lines to distant knots: it is flat, at the height of its finite
end. From -inf to inf, with no knot in between, the curve is flat at the mean of the two heights.
"""

from bisect import bisect_left, bisect_right
from collections.abc import Sequence
from itertools import accumulate, groupby, pairwise
from math import inf
from typing import Any

from ..problem import Problem, UnsupportedError
from ..problem.errors import USE_FAST, Setting
from ..problem.numbers import ZERO, Rational, is_finite, nearest, total
from ..problem.prediction import (
    Rule,
    one_or_more,
    out_of_range,
    out_of_reach,
    read_breakpoints_rule,
    read_inverse_rule,
    read_queries,
    read_rule,
)

Knots = tuple[list[Rational], list[Rational]]
"""Their places, which rise strictly, and their heights. A place at either end may be an infinite float."""


def predict(
    problem: Problem,
    values: Sequence[Rational],
    x: Any,
    between: str = "linear",
    outside: str = "clip",
    keep: Any = None,
) -> tuple[Rational, ...]:
    """Interpolate any values of the points. A tie stands at the weighted mean of its values."""
    places, heights = knots(problem, values, read_rule(problem, between, outside, keep))

    def at(i: int, query: Rational) -> Rational:
        if not places[0] <= query <= places[-1]:
            if outside == "error":
                raise out_of_range(i)
            if outside == "clip":
                query = min(max(query, places[0]), places[-1])
        if between == "next":
            return heights[bisect_left(places, query)]
        k = bisect_right(places, query) - 1
        if between == "previous" or len(places) == 1 or query == places[k]:
            return heights[k]
        k = min(max(k, 0), len(places) - 2)
        if not is_finite(places[k]) or not is_finite(places[k + 1]):
            return heights[k if is_finite(places[k]) else k + 1]
        share = (query - places[k]) / (places[k + 1] - places[k])
        return heights[k] + share * (heights[k + 1] - heights[k])

    return tuple(at(i, query) for i, query in enumerate(read_queries(x, outside=outside).exact))


def inverse(
    problem: Problem, values: Sequence[Rational], levels: Any, between: str, outside: str, keep: Any
) -> tuple[Rational, ...]:
    """The least x at which the curve has risen, or fallen, from its first height to each level."""
    places, heights = knots(problem, values, read_inverse_rule(problem, between, outside, keep))
    # The greatest height so far, and the negative of the least, never fall.
    records = {sign: list(accumulate((sign * height for height in heights), max)) for sign in (1, -1)}

    def reach(i: int, level: Rational) -> Rational:
        sign = 1 if level > heights[0] else -1
        k = bisect_left(records[sign], sign * level)
        if k == len(places):
            if outside == "error":
                raise out_of_reach(i, nearest(min(heights)), nearest(max(heights)))
            closest = [x for x, height in zip(places, heights) if sign * height == records[sign][-1]]
            return closest[-1 if (sign > 0) == problem.increasing else 0]
        if k == 0 or between == "previous" or level == heights[k] or not is_finite(places[k]):
            return places[k]
        if not is_finite(places[k - 1]):  # The curve jumps over the level at -inf.
            return places[k - 1]
        share = (level - heights[k - 1]) / (heights[k] - heights[k - 1])
        return places[k - 1] + share * (places[k] - places[k - 1])

    return tuple(reach(i, level) for i, level in enumerate(one_or_more(levels, "levels").exact))


def breakpoints(problem: Problem, values: Sequence[Rational], between: str, keep: Any) -> Knots:
    """The knots at which the slope changes, given that the curve is flat beyond its ends."""
    places, heights = knots(problem, values, read_breakpoints_rule(problem, between, keep))
    inner = [k for k, place in enumerate(places) if is_finite(place)] or [0]
    slopes = [ZERO, *((heights[j] - heights[i]) / (places[j] - places[i]) for i, j in pairwise(inner)), ZERO]
    bends = [k for k, (before, after) in zip(inner, pairwise(slopes)) if before != after] or inner[:1]
    # An infinite end counts if the curve jumps there.
    jumps = [
        end for end, near in ((0, inner[0]), (len(places) - 1, inner[-1])) if heights[end] != heights[near]
    ]
    kept = sorted(bends + jumps)
    return [places[k] for k in kept], [heights[k] for k in kept]


def knots(problem: Problem, values: Sequence[Rational], rule: Rule) -> Knots:
    if rule.between == "smooth":
        raise UnsupportedError(Setting("between", "smooth"), " is computed in floats only: ", USE_FAST)
    heights = heights_of_ties(problem, values)
    if rule.between == "linear" and problem.positions == [-inf, inf]:
        first, last = problem.positions
        return [first, ZERO, last], [heights[0], total(heights) / 2, heights[1]]
    return _centres(problem, heights, rule.keep.exact) if rule.centred else (problem.positions, heights)


def _centres(problem: Problem, heights: list[Rational], keep: Sequence[Rational]) -> Knots:
    """The first and the last x keep their values. A level set of no weight has no centre."""
    x, weights = problem.positions, problem.point_weights
    masses = [total(weights[i] for i in tie) for tie in problem.ranking.ties]
    curve = {x[0]: heights[0]}
    for height, members in groupby(range(len(x)), heights.__getitem__):
        run = list(members)
        if height in keep:
            curve[x[run[0]]] = curve[x[run[-1]]] = height
        elif mass := total(masses[k] for k in run):
            curve[total(masses[k] * x[k] for k in run) / mass] = height
    curve[x[-1]] = heights[-1]
    return list(curve), list(curve.values())


def heights_of_ties(problem: Problem, values: Sequence[Rational]) -> list[Rational]:
    """Where the curve passes at each x. A tie with several values stands at their weighted mean."""
    if problem.ties == "secondary":
        return [values[tie[0]] for tie in problem.ranking.ties]
    weights = problem.point_weights

    def mean(tie: list[int]) -> Rational:
        if weight := total(weights[i] for i in tie):
            return total(weights[i] * values[i] for i in tie) / weight
        return total(values[i] for i in tie) / len(tie)

    return [mean(tie) for tie in problem.ranking.ties]
