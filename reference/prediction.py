"""A fit along x as a curve, and that curve's inverse.

The curve passes through *knots*. They are the fitted points; or, for the centred isotonic regression of
Oron and Flournoy, one point for each level set, at its weighted mean x.
"""

from bisect import bisect_left, bisect_right
from collections.abc import Sequence
from itertools import groupby
from typing import Any

from ..problem import Problem, UnsupportedError
from ..problem.errors import USE_FAST, Setting
from ..problem.numbers import Rational, nearest, total
from ..problem.prediction import Rule, one_or_more, out_of_range, out_of_reach, read_inverse_rule, read_rule

Knots = tuple[list[Rational], list[Rational]]
"""Their places, which rise strictly, and their heights."""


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
        if len(places) == 1:
            return heights[0]
        k = min(max(bisect_right(places, query), 1), len(places) - 1)
        share = (query - places[k - 1]) / (places[k] - places[k - 1])
        if between in ("previous", "next"):
            return heights[k if (share == 1 if between == "previous" else share > 0) else k - 1]
        return heights[k - 1] + share * (heights[k] - heights[k - 1])

    return tuple(at(i, query) for i, query in enumerate(one_or_more(x, "x").exact))


def inverse(
    problem: Problem, values: Sequence[Rational], levels: Any, between: str, outside: str, keep: Any
) -> tuple[Rational, ...]:
    """The least x at which the curve has risen, or fallen, to each level."""
    places, heights = knots(problem, values, read_inverse_rule(problem, between, outside, keep))
    sign = 1 if problem.increasing else -1
    rising = [sign * height for height in heights]

    def reach(i: int, level: Rational) -> Rational:
        if outside == "error" and not rising[0] <= level <= rising[-1]:
            raise out_of_reach(i, nearest(heights[0]), nearest(heights[-1]))
        k = bisect_left(rising, level)
        if k in (0, len(places)) or between == "previous":
            return places[min(k, len(places) - 1)]
        share = (level - rising[k - 1]) / (rising[k] - rising[k - 1])
        return places[k - 1] + share * (places[k] - places[k - 1])

    return tuple(reach(i, sign * level) for i, level in enumerate(one_or_more(levels, "levels").exact))


def knots(problem: Problem, values: Sequence[Rational], rule: Rule) -> Knots:
    if rule.between == "smooth":
        raise UnsupportedError(Setting("between", "smooth"), " is computed in floats only: ", USE_FAST)
    heights = heights_of_ties(problem, values)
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
