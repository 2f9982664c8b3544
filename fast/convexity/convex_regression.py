"""Convex and concave regression, and the greatest convex minorant."""

import gmpy2
import numpy as np

from ...problem import Problem
from ...problem.column import Floats, Values
from ...problem.errors import Setting, require_choice, require_size
from ...problem.options import CONVEX_METHODS, ConvexMethod, curved_shape
from ...problem.settings import own_settings
from ..arithmetic.double_double import Numbers, as_mpfr
from ..fit import Fit
from .curve import SMALLEST, Curve, scaled
from .splines import heights, lower_hull

MAX_ICM_PLACES = 5_000


@own_settings
def convex(
    y: Values,
    *,
    x: Values | None = None,
    weights: Values | None = None,
    concave: bool = False,
    method: ConvexMethod = "auto",
) -> Fit:
    """The convex or concave function of x that is closest to y in least squares, in floats.

    Tied points share one value. Where there is no weight, the fit is straight between the points
    that have weight, and its end lines go on.

    Parameters
    ----------
    y : array_like
        The data: one number for each point.
    x : array_like, optional
        The place of each point, in any order. By default 0, 1, 2, ...
    weights : array_like, optional
        One for each point, 0 or more. By default all 1.
    concave : bool, default False
        True turns the shape upside down.
    method : {"auto", "active-set", "icm"}
        The first two are support reduction. "icm" starts that from the knots that `icm` finds.

    Returns
    -------
    Fit
        The `values` in the order of the input, with `objective`, `blocks` and `predict`.

    Raises
    ------
    ProblemError
        For bad input, or options that do not go together.
    LimitError
        Beyond 10,000,000 points; 50,000 if weights or gaps are too uneven for floats; 5,000 for "icm".

    Notes
    -----
    Each call checks that its error is within min(32 n^2 u, 2^-26) of y in the weighted 2-norm, where
    u = 2^-53. A round takes O(n) time.

    Examples
    --------
    >>> convex([3, 0, 2, 1, 4]).values.tolist()
    [3.0, 0.5, 1.0, 1.5, 4.0]
    """
    return solve_convex(Problem(y, x=x, weights=weights, shape=curved_shape(concave)), method)


def solve_convex(problem: Problem, method: str = "auto") -> Fit:
    require_choice("method", method, CONVEX_METHODS)
    if method != "icm":
        return Fit(problem, Curve(problem).solved())
    from .iterative_minorant import icm

    places = len(problem.ranking.starts) - 1
    require_size(Setting("method", "icm"), places, MAX_ICM_PLACES, "use the default method", "distinct x")
    return icm(problem, max_iterations=1_000 + 20 * places)


@own_settings
def greatest_convex_minorant(y: Values, *, x: Values | None = None) -> Floats:
    """The greatest convex function that is nowhere above the points (x, y).

    Parameters
    ----------
    y : array_like
        The data: one number for each point.
    x : array_like, optional
        The place of each point, in any order. By default 0, 1, 2, ...

    Returns
    -------
    ndarray
        Its height at each point, in the order of the input.

    Raises
    ------
    ProblemError
        For bad input, or options that do not go together.
    LimitError
        Beyond 10,000,000 points.

    Notes
    -----
    After sorting x it takes O(n) time. The error is at most 32 n u max |y|, where u = 2^-53.

    Examples
    --------
    >>> greatest_convex_minorant([3, 0, 2, 1, 4]).tolist()
    [3.0, 0.0, 0.5, 1.0, 4.0]
    """
    return _envelope(Curve(Problem(y, x=x, shape="convex")))


@own_settings
def least_concave_majorant(y: Values, *, x: Values | None = None) -> Floats:
    """The least concave function that is nowhere below the points (x, y).

    Parameters
    ----------
    y : array_like
        The data: one number for each point.
    x : array_like, optional
        The place of each point, in any order. By default 0, 1, 2, ...

    Returns
    -------
    ndarray
        Its height at each point, in the order of the input.

    Raises
    ------
    ProblemError
        For bad input, or options that do not go together.
    LimitError
        Beyond 10,000,000 points.

    Notes
    -----
    After sorting x it takes O(n) time. The error is at most 32 n u max |y|, where u = 2^-53.

    Examples
    --------
    >>> least_concave_majorant([3, 0, 2, 1, 4]).tolist()
    [3.0, 3.25, 3.5, 3.75, 4.0]
    """
    return _envelope(Curve(Problem(y, x=x, shape="concave")))


def _envelope(curve: Curve) -> Floats:
    lowest = np.minimum.reduceat(curve.y, curve.starts)
    with np.errstate(all="ignore"):
        (x, _), (y, exponent) = scaled(curve.places), scaled(lowest)
        if np.diff(x).min(initial=1) >= SMALLEST:
            hull = np.ldexp(_hull(x, y), exponent)
        else:
            with gmpy2.context(precision=53):  # For its range of exponents.
                hull = _hull(as_mpfr(curve.places), as_mpfr(lowest)).astype(np.float64)
    return curve.spread(np.minimum(hull, lowest))


def _hull(x: Numbers, y: Numbers) -> Numbers:
    corners = lower_hull(x, y)
    return heights(x, corners, y[corners])
