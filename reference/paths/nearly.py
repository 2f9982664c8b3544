"""Nearly-isotonic and nearly-convex fits, at one lambda and along the whole path."""

from collections import deque
from collections.abc import Iterator
from functools import cached_property
from math import inf
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...problem import Order, Problem
from ...problem.column import Column, Values
from ...problem.errors import USE_FAST, require_choice, require_size
from ...problem.numbers import Number, Rational, total
from ...problem.options import curved_shape
from ...problem.problem import read_lam
from ...problem.selection import Selectable
from ...problem.settings import own_settings
from ..fit import Fit, certified
from ..kkt.checker import derivatives
from ..kkt.path_certificate import FixedEvidence, PathCertificate
from ..limits import require_short
from ..methods import require_within_limits
from ..mincut.multipliers import balance
from ..mincut.partition import split
from .dual_path import at_one_lambda, segments, solution
from .modified_pava import MergePath, trace

MAX_CHECKED = 2_000_000


@own_settings
def nearly_isotonic(
    y: Values,
    lam: Number,
    *,
    x: Values | None = None,
    weights: Values | None = None,
    order: Order | None = None,
    increasing: bool = True,
    smooth: Number | None = None,
) -> Fit:
    """The exact fit that pays for each descent, instead of being forbidden to descend [1]_.

        minimise sum_i weights[i] * (y[i] - fit[i]) ** 2 / 2 + lam * sum_i max(fit[i] - fit[i + 1], 0)

    Parameters
    ----------
    y : array_like
        One number for each point. A float is read as its binary value, and "0.1" or "1/3" as written.
    lam : number
        The penalty, from 0, which returns y, to infinity, which enforces the shape.
    x : array_like, optional
        The predictor, in any order. Each step is divided by its gap, and points of equal x share a value.
    weights : array_like, optional
        Positive. By default all are 1.
    order : Order, optional
        A partial order in place of x. Each edge is a step, so a repeated or implied edge counts.
    increasing : bool, default True
        False penalises rises instead.
    smooth : number, optional
        A further penalty on the size of every step, up or down.

    Returns
    -------
    Fit
        The certified optimum.

    Raises
    ------
    ProblemError
        For bad input, or options that do not go together.
    LimitError
        Beyond 20,000 points on an order that is not a forest.

    Notes
    -----
    The method is recursive partitioning by minimum cuts, where the penalties are the capacities.

    References
    ----------
    .. [1] R. J. Tibshirani, H. Hoefling and R. Tibshirani, "Nearly-isotonic regression", 2011.

    Examples
    --------
    >>> print(*nearly_isotonic([2, 1, 1, 0], "1/4").values)
    7/4 1 1 1/4
    """
    options: dict[str, Any] = {
        "x": x,
        "weights": weights,
        "order": order,
        "increasing": increasing,
        "smooth": smooth,
    }
    return solve_nearly(Problem(y, shape="nearly-isotonic", lam=lam, **options))


@own_settings
def nearly_convex(
    y: Values, lam: Number, *, x: Values | None = None, weights: Values | None = None, concave: bool = False
) -> Fit:
    """The exact fit that pays for each fall in its slope, instead of being forced to be convex [1]_.

        minimise sum_i weights[i] * (y[i] - fit[i]) ** 2 / 2 + lam * sum_k max(slope[k] - slope[k + 1], 0)

    Parameters
    ----------
    y : array_like
        One number for each point. A float is read as its binary value, and "0.1" or "1/3" as written.
    lam : number
        The penalty, from 0, which returns y, to infinity, which enforces the shape.
    x : array_like, optional
        The predictor, in any order. Without it the points stand at 0, 1, 2, ...
        Points of equal x share a value.
    weights : array_like, optional
        Positive. By default all are 1.
    concave : bool, default False
        Whether to penalise rises in slope instead.

    Returns
    -------
    Fit
        The certified optimum.

    Raises
    ------
    ProblemError
        For bad input, or options that do not go together.
    LimitError
        Beyond 500 points.

    Notes
    -----
    The method is an active set method on the dual problem, in O(n) operations for each pivot.
    It has taken up to about 2 n pivots.

    References
    ----------
    .. [1] R. J. Tibshirani, H. Hoefling and R. Tibshirani, "Nearly-isotonic regression", 2011.

    Examples
    --------
    >>> print(*nearly_convex([0, 3, 0], "1/2").values)
    1/2 2 1/2
    """
    return solve_nearly(
        Problem(y, x=x, weights=weights, shape=curved_shape(concave, penalised=True), lam=lam)
    )


@own_settings
def nearly_isotonic_path(
    y: Values,
    *,
    x: Values | None = None,
    weights: Values | None = None,
    order: Order | None = None,
    increasing: bool = True,
    smooth: Number | None = None,
) -> "Path":
    """`nearly_isotonic` for every lambda at once.

    Parameters
    ----------
    y : array_like
        One number for each point. A float is read as its binary value, and "0.1" or "1/3" as written.
    x : array_like, optional
        The predictor, in any order. Each step is divided by its gap, and points of equal x share a value.
    weights : array_like, optional
        Positive. By default all are 1.
    order : Order, optional
        A partial order in place of x. Each edge is a step, so a repeated or implied edge counts.
    increasing : bool, default True
        False penalises rises instead.
    smooth : number, optional
        A further penalty on the size of every step, up or down.

    Returns
    -------
    Path
        The `knots`, the fit `at` any lambda, and ways to choose one.

    Raises
    ------
    ProblemError
        For bad input, or options that do not go together.
    LimitError
        With uneven x, `order` or `smooth`: beyond 2,000 edges, or 100 at one point.

    Notes
    -----
    On an evenly spaced chain without `smooth` this is the modified PAVA of [1]_, in O(n log n) operations.
    Elsewhere pieces can split, and it follows the path of the dual problem.

    References
    ----------
    .. [1] R. J. Tibshirani, H. Hoefling and R. Tibshirani, "Nearly-isotonic regression", 2011.

    Examples
    --------
    >>> path = nearly_isotonic_path([1, 3, 2, 0])
    >>> print(*path.knots, "|", *path.at(1).values)
    0 1 5/3 | 1 2 2 1
    """
    options: dict[str, Any] = {
        "x": x,
        "weights": weights,
        "order": order,
        "increasing": increasing,
        "smooth": smooth,
    }
    return Path(Problem(y, shape="nearly-isotonic", lam=inf, **options))


@own_settings
def nearly_convex_path(
    y: Values, *, x: Values | None = None, weights: Values | None = None, concave: bool = False
) -> "Path":
    """`nearly_convex` for every lambda at once.

    Parameters
    ----------
    y : array_like
        One number for each point. A float is read as its binary value, and "0.1" or "1/3" as written.
    x : array_like, optional
        The predictor, in any order. Without it the points stand at 0, 1, 2, ...
        Points of equal x share a value.
    weights : array_like, optional
        Positive. By default all are 1.
    concave : bool, default False
        Whether to penalise rises in slope instead.

    Returns
    -------
    Path
        The `knots`, the fit `at` any lambda, and ways to choose one.

    Raises
    ------
    ProblemError
        For bad input, or options that do not go together.
    LimitError
        Beyond 500 points.

    Examples
    --------
    >>> path = nearly_convex_path([0, 3, 0])
    >>> print(*path.knots, "|", *path.at(1).values)
    0 1 | 1 1 1
    """
    return Path(Problem(y, x=x, weights=weights, shape=curved_shape(concave, penalised=True), lam=inf))


def solve_nearly(problem: Problem, method: str = "auto") -> Fit:
    """The fit at the problem's lambda: by "split" on an order, along the "path", or else from the dual."""
    lam = read_lam(problem.lam)
    on_order = not problem.shape.curved
    require_choice("method", method, ("auto", "split", "path") if on_order else ("auto", "path"))
    if on_order and method != "path":
        require_within_limits(problem, "split")
        values = split(problem)
        return certified(problem, values, balance(problem, values, *derivatives(problem, values)).multipliers)
    if method == "auto":
        return certified(problem, *at_one_lambda(problem))
    [last] = deque(segments(problem, lam), maxlen=1)
    return certified(problem, *solution(problem, last, lam))


@own_settings
class Path(Selectable):
    """The exact fit of a nearly- shape for every lambda.

    Parameters
    ----------
    problem : Problem
        Of a nearly- shape. Its own lam plays no part.

    Attributes
    ----------
    knots : tuple of Rational
        0, and each lambda at which the fit bends. It is linear between them, and constant after the last.

    Examples
    --------
    >>> path = nearly_isotonic_path([1, 3, 2, 0])
    >>> print(*path.knots, "| df", path.df(1), "| rss", path.rss(1), "| best", path.cp(variance=1).best)
    0 1 5/3 | df 3 | rss 2 | best 0
    """

    knots: tuple[Rational, ...]

    def __init__(self, problem: Problem) -> None:
        super().__init__(problem)
        self._route = trace(problem)
        self.knots = self._route.knots

    def at(self, lam: Number) -> Fit:
        """The certified fit at any lambda from 0 to infinity, in linear time."""
        penalty = read_lam(lam)
        return certified(self.problem.replace(lam=penalty), *self._route.solution(penalty))

    def rss(self, lam: Number) -> Rational:
        """The weighted residual sum of squares."""
        return _rss(self.at(lam))

    def df(self, lam: Number) -> int:
        return _df(self.at(lam))

    @cached_property
    def certificate(self) -> PathCertificate:
        """Proof for every lambda at once. It is checked on first use, which costs one fit for each knot."""
        stops, cure = self._route.stops, "use the certificate of the fit at each lambda you need"
        require_size("a path's certificate", len(stops) * self.problem.n, MAX_CHECKED, cure, "values")
        certificate = PathCertificate(self.problem, stops, FixedEvidence(self._route.solution))
        certificate.check()
        return certificate

    def _numbers(self, column: Column) -> NDArray[Any]:
        return np.array(column.exact, dtype=object)

    def _fits(self, problem: Problem, lams: NDArray[Any]) -> Iterator[Fit]:
        return map(Path(problem).at, lams)

    def _profile(self) -> tuple[NDArray[Any], NDArray[Any]]:
        rss, df = zip(*(self._route.profile() if isinstance(self._route, MergePath) else self._one_by_one()))
        return np.array(rss), np.array(df)

    def _one_by_one(self) -> Iterator[tuple[Rational, int]]:
        count = len(self.knots)
        require_size("cp on the general path", count * self.problem.n, MAX_CHECKED, USE_FAST, "values")
        for fit in map(self.at, self.knots):
            require_short(count, rss := _rss(fit))
            yield rss, _df(fit)


def _rss(fit: Fit) -> Rational:
    problem = fit.problem
    return total(
        w * (y - value) ** 2 for w, y, value in zip(problem.weights.exact, problem.y.exact, fit.values)
    )


def _df(fit: Fit) -> int:
    straight = fit.problem.shape.curved and len(fit.problem.positions) > 1
    return len(fit.blocks) + straight
