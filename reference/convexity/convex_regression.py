"""Convex and concave regression, and the greatest convex minorant."""

from typing import Literal, overload

from ...problem import Problem
from ...problem.column import Values
from ...problem.errors import require_choice
from ...problem.numbers import ZERO, Rational
from ...problem.options import CONVEX_METHODS, ConvexMethod, curved_shape
from ...problem.settings import own_settings
from ..chain.minorant import lower_hull
from ..fit import Fit
from .curve import Curve
from .iterative_minorant import IteratedFit, icm
from .support_reduction import heights


@overload
def convex(
    y: Values,
    *,
    x: Values | None = ...,
    weights: Values | None = ...,
    concave: bool = ...,
    method: Literal["icm"],
) -> IteratedFit: ...
@overload
def convex(
    y: Values,
    *,
    x: Values | None = ...,
    weights: Values | None = ...,
    concave: bool = ...,
    method: ConvexMethod = ...,
) -> Fit: ...
@own_settings
def convex(
    y: Values,
    *,
    x: Values | None = None,
    weights: Values | None = None,
    concave: bool = False,
    method: ConvexMethod = "auto",
) -> Fit:
    """The exact convex or concave function of x that is closest to y in least squares.

        minimise sum_i weights[i] * (y[i] - fit[i]) ** 2, subject to slopes that never fall along x

    Parameters
    ----------
    y : array_like
        One number for each point. A float is read as its binary value, and "0.1" or "1/3" as written.
    x : array_like, optional
        The predictor, in any order. Without it the points stand at 0, 1, 2, ...
        Points of equal x share a value.
    weights : array_like, optional
        0 or more, and not all 0. By default all are 1. Where there is none, the fit is straight between
        the points that have weight, and its end lines go on.
    concave : bool, default False
        Whether the slopes never rise instead.
    method : {"auto", "active-set", "icm"}
        "icm" runs `icm` first, and adds its `run` to the same fit. It is far slower.

    Returns
    -------
    Fit
        The certified optimum. Its `blocks` are its straight stretches.

    Raises
    ------
    ProblemError
        For bad input, or options that do not go together.
    LimitError
        Beyond 10,000 distinct x, or 200 for "icm".

    Notes
    -----
    The default is an active set method on the knots, known as support reduction. Each round takes O(n).

    Examples
    --------
    >>> print(*convex([3, 0, 2, 1, 4]).values)
    3 1/2 1 3/2 4
    """
    return solve_convex(Problem(y, x=x, weights=weights, shape=curved_shape(concave)), method)


def solve_convex(problem: Problem, method: str = "auto") -> Fit:
    require_choice("method", method, CONVEX_METHODS)
    if method == "icm":
        return icm(problem)
    curve = Curve(problem)
    return curve.solved(curve.points.y)


@own_settings
def greatest_convex_minorant(y: Values, *, x: Values | None = None) -> tuple[Rational, ...]:
    """The greatest convex function that is nowhere above the points (x, y). Linear time after sorting.

    Parameters
    ----------
    y : array_like
        One number for each point. A float is read as its binary value, and "0.1" or "1/3" as written.
    x : array_like, optional
        The predictor, in any order. Without it the points stand at 0, 1, 2, ...
        Of points with equal x, the lowest counts.

    Returns
    -------
    tuple of Rational
        Its value at each point, in the order of the input.

    Examples
    --------
    >>> print(*greatest_convex_minorant([3, 0, 2, 1, 4]))
    3 0 1/2 1 4
    """
    return _envelope(Problem(y, x=x, shape="convex"), 1)


@own_settings
def least_concave_majorant(y: Values, *, x: Values | None = None) -> tuple[Rational, ...]:
    """The least concave function that is nowhere below the points (x, y). Linear time after sorting.

    Parameters
    ----------
    y : array_like
        One number for each point. A float is read as its binary value, and "0.1" or "1/3" as written.
    x : array_like, optional
        The predictor, in any order. Without it the points stand at 0, 1, 2, ...
        Of points with equal x, the highest counts.

    Returns
    -------
    tuple of Rational
        Its value at each point, in the order of the input.

    Examples
    --------
    >>> print(*least_concave_majorant([3, 0, 2, 1, 4]))
    3 13/4 7/2 15/4 4
    """
    return _envelope(Problem(y, x=x, shape="concave"), -1)


def _envelope(problem: Problem, sign: int) -> tuple[Rational, ...]:
    x, y, ties = problem.positions, problem.y.exact, problem.ranking.ties
    lowest = [min(sign * y[i] for i in tie) for tie in ties]
    values = [ZERO] * problem.n
    for tie, height in zip(ties, heights(x, {k: lowest[k] for k in lower_hull(x, lowest)})):
        for i in tie:
            values[i] = sign * height
    return tuple(values)
