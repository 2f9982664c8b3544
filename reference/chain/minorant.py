"""Two routes to least squares on a chain that pool nothing: the convex minorant, and the max-min formula.

De Leeuw, Hornik and Mair (2009) credit the view through the minorant to Barlow et al. (1972).
"""

from collections.abc import Callable, Sequence
from itertools import accumulate, pairwise

from ...problem.numbers import ZERO, Rational


def lower_hull(
    x: Sequence[Rational], y: Sequence[Rational], on_change: Callable[[list[int]], None] | None = None
) -> list[int]:
    """The corners of the greatest convex minorant of points with strictly rising x.

    `on_change` sees the corners up to the newest point, when that is reached and when one is dropped.
    """
    corners: list[int] = []
    for c in range(len(x)):
        if on_change:
            on_change([*corners, c])
        while len(corners) > 1:
            a, b = corners[-2:]
            if (y[b] - y[a]) * (x[c] - x[a]) < (y[c] - y[a]) * (x[b] - x[a]):
                break  # b is below the chord from a to c.
            corners.pop()
            if on_change:
                on_change([*corners, c])
        corners.append(c)
    return corners


def diagram(weights: Sequence[Rational], totals: Sequence[Rational]) -> tuple[list[Rational], list[Rational]]:
    """The cumulative sum diagram, from the origin. `totals` holds weight * y."""
    return list(accumulate(weights, initial=ZERO)), list(accumulate(totals, initial=ZERO))


def minorant_slopes(weights: Sequence[Rational], totals: Sequence[Rational]) -> list[Rational]:
    """The fit is the left slope of the greatest convex minorant of the diagram. Linear time."""
    x, y = diagram(weights, totals)
    return slopes(x, y, lower_hull(x, y))


def slopes(x: Sequence[Rational], y: Sequence[Rational], corners: Sequence[int]) -> list[Rational]:
    """The slope of the line through the corners, from each point to the next."""
    values: list[Rational] = []
    for a, b in pairwise(corners):
        values += [(y[b] - y[a]) / (x[b] - x[a])] * (b - a)
    return values


def max_min(weights: Sequence[Rational], totals: Sequence[Rational]) -> list[Rational]:
    """fit[i] is the greatest, over a <= i, of the least mean of positions a to b, over b >= i."""
    x, y = diagram(weights, totals)
    values: list[Rational] = []
    for a in range(len(weights)):
        means = ((y[b] - y[a]) / (x[b] - x[a]) for b in range(len(weights), a, -1))
        least = list(accumulate(means, min))[::-1]
        values[a:] = map(max, values[a:], least) if a else least
    return values
