"""Nearly-isotonic and nearly-convex fits, at one lambda and along the whole path. See docs/paths.md."""

from collections.abc import Iterator
from math import inf
from typing import Any

from numpy.typing import NDArray

from ...problem import Order, Problem
from ...problem.column import Column, Values
from ...problem.errors import require_choice
from ...problem.numbers import Number, nearest
from ...problem.options import curved_shape
from ...problem.problem import read_lam
from ...problem.selection import Selectable
from ...problem.settings import own_settings
from ..fit import Fit
from .dual_path import DualPath
from .modified_pava import MergePath
from .nodes import Nodes, lam_of
from .one_lambda import curved_fit, fit_at_lam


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
    """The fit that pays for each descent instead of being forbidden it, in floats.

    It minimises sum(weights * (y - fit) ** 2) / 2 + lam * sum(descents) + smooth * sum(|steps|).
    With `x`, a step is divided by its gap, and equal x get equal values. With `order`, each edge is a step.

    Parameters
    ----------
    y : array_like
        The data: one number for each point.
    lam : number
        The price of a violation, from 0 to infinity.
    x : array_like, optional
        The place of each point, in any order. By default 0, 1, 2, ...
    weights : array_like, optional
        One for each point, and positive. By default all 1.
    order : Order, optional
        A partial order, in place of `x`: a grid, a tree or any edges.
    increasing : bool, default True
        False gives a fit that falls.
    smooth : number, optional
        A further price on the size of every step, up or down.

    Returns
    -------
    Fit
        The `values` in the order of the input, with `objective`, `blocks` and `predict`.

    Raises
    ------
    ProblemError
        For bad input, or options that do not go together.
    LimitError
        If lam or smooth, over a gap of x, is too small for a float.

    Notes
    -----
    A chain takes O(n) time. The fit is exact for data within 4 n u (|y| + multipliers / weights) of y,
    where u = 2^-53.

    References
    ----------
    R. J. Tibshirani, H. Hoefling and R. Tibshirani (2011), Nearly-isotonic regression.

    Examples
    --------
    >>> nearly_isotonic([2, 1, 1, 0], 0.25).values.tolist()
    [1.75, 1.0, 1.0, 0.25]
    """
    return solve_nearly(
        Problem(
            y,
            x=x,
            weights=weights,
            order=order,
            increasing=increasing,
            smooth=smooth,
            shape="nearly-isotonic",
            lam=lam,
        )
    )


@own_settings
def nearly_convex(
    y: Values, lam: Number, *, x: Values | None = None, weights: Values | None = None, concave: bool = False
) -> Fit:
    """The fit that pays for each fall in slope instead of being forbidden it, in floats.

    It minimises sum(weights * (y - fit) ** 2) / 2 + lam * sum(falls in slope).

    Parameters
    ----------
    y : array_like
        The data: one number for each point.
    lam : number
        The price of a violation, from 0 to infinity.
    x : array_like, optional
        The place of each point, in any order. By default 0, 1, 2, ...
    weights : array_like, optional
        One for each point, and positive. By default all 1.
    concave : bool, default False
        True turns the shape upside down.

    Returns
    -------
    Fit
        The `values` in the order of the input, with `objective`, `blocks` and `predict`.

    Raises
    ------
    ProblemError
        For bad input, or options that do not go together.
    LimitError
        Beyond 100,000 points, or 500 if the weights or the gaps of x are extremely uneven.

    Notes
    -----
    A primal active set method, in double-doubles or more. A step takes O(n) time.

    References
    ----------
    R. J. Tibshirani, H. Hoefling and R. Tibshirani (2011), Nearly-isotonic regression.

    Examples
    --------
    >>> nearly_convex([0, 3, 0], 0.5).values.tolist()
    [0.5, 2.0, 0.5]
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
    """`nearly_isotonic` for every lambda.

    Parameters
    ----------
    y : array_like
        The data: one number for each point.
    x : array_like, optional
        The place of each point, in any order. By default 0, 1, 2, ...
    weights : array_like, optional
        One for each point, and positive. By default all 1.
    order : Order, optional
        A partial order, in place of `x`: a grid, a tree or any edges.
    increasing : bool, default True
        False gives a fit that falls.
    smooth : number, optional
        A further price on the size of every step, up or down.

    Returns
    -------
    Path
        With `knots`, `at`, `df`, `rss`, `cp` and `cross_validate`.

    Raises
    ------
    ProblemError
        For bad input, or options that do not go together.
    LimitError
        Beyond 20,000 edges, unless it is a chain with even gaps and no `smooth`.

    Notes
    -----
    Such a chain takes O(n log n) time, by the modified PAVA. Other paths pivot on the multipliers.

    References
    ----------
    R. J. Tibshirani, H. Hoefling and R. Tibshirani (2011), Nearly-isotonic regression.

    Examples
    --------
    >>> path = nearly_isotonic_path([1, 4, 3, 0])
    >>> path.knots.tolist(), path.at(2).values.tolist()
    ([0.0, 1.0, 2.3333333333333335], [1.0, 2.5, 2.5, 2.0])
    """
    return Path(
        Problem(
            y,
            x=x,
            weights=weights,
            order=order,
            increasing=increasing,
            smooth=smooth,
            shape="nearly-isotonic",
            lam=inf,
        )
    )


@own_settings
def nearly_convex_path(
    y: Values, *, x: Values | None = None, weights: Values | None = None, concave: bool = False
) -> "Path":
    """`nearly_convex` for every lambda.

    Parameters
    ----------
    y : array_like
        The data: one number for each point.
    x : array_like, optional
        The place of each point, in any order. By default 0, 1, 2, ...
    weights : array_like, optional
        One for each point, and positive. By default all 1.
    concave : bool, default False
        True turns the shape upside down.

    Returns
    -------
    Path
        With `knots`, `at`, `df`, `rss`, `cp` and `cross_validate`.

    Raises
    ------
    ProblemError
        For bad input, or options that do not go together.
    LimitError
        Beyond 5,002 distinct x.

    Notes
    -----
    It pivots on the multipliers, in O(n) time for each pivot.

    References
    ----------
    R. J. Tibshirani, H. Hoefling and R. Tibshirani (2011), Nearly-isotonic regression.

    Examples
    --------
    >>> path = nearly_convex_path([0, 3, 0])
    >>> path.knots.tolist(), path.at(0.5).values.tolist()
    ([0.0, 1.0], [0.5, 2.0, 0.5])
    """
    return Path(Problem(y, x=x, weights=weights, shape=curved_shape(concave, penalised=True), lam=inf))


def solve_nearly(problem: Problem, method: str = "auto") -> Fit:
    """The fit at the problem's lambda: without the path, unless `method` is "path"."""
    on_order = not problem.shape.curved
    require_choice("method", method, ("auto", "split", "path") if on_order else ("auto", "path"))
    if method == "path":
        return Path(problem).at(lam_of(problem))
    return fit_at_lam(problem, method)


@own_settings
class Path(Selectable):
    """The fit of a nearly- shape for every lambda, in floats.

    Parameters
    ----------
    problem : Problem
        Nearly-isotonic, nearly-convex or nearly-concave. Its own lam plays no part.

    Attributes
    ----------
    knots : ndarray
        0, and then each lambda at which the fit changes direction. It is linear between them, and
        constant after the last.

    Examples
    --------
    >>> path = Path(Problem([1, 4, 3, 0], shape="nearly-isotonic", lam=0))
    >>> path.knots.tolist(), float(path.rss(1))
    ([0.0, 1.0, 2.3333333333333335], 2.0)
    """

    def __init__(self, problem: Problem) -> None:
        super().__init__(problem)
        nodes = Nodes(problem)
        plain = not problem.shape.curved and problem.is_chain and not problem.smooth
        self._route = MergePath(nodes) if plain and (nodes.gaps == nodes.gaps[:1]).all() else DualPath(nodes)
        self.knots = self._route.knots
        self.knots.flags.writeable = False

    def at(self, lam: Number) -> Fit:
        """The fit at one lambda.

        Parameters
        ----------
        lam : number
            The price of a violation, from 0 to infinity.

        Returns
        -------
        Fit
            The `values` in the order of the input, with `objective`, `blocks` and `predict`.

        Examples
        --------
        >>> nearly_isotonic_path([1, 4, 3, 0]).at(1).values.tolist()
        [1.0, 3.0, 3.0, 1.0]
        """
        problem = self.problem.replace(lam=lam)
        if isinstance(self._route, MergePath):
            return Fit(problem, self._route.values(nearest(lam_of(problem))))
        if problem.shape.curved:
            return curved_fit(problem, self._route.nodes, self._route.states(nearest(lam_of(problem))))
        return solve_nearly(problem)  # That bounds the error of each value, and pivoting only the norm.

    def df(self, lam: Number) -> int:
        """The number of pieces; for the convex shapes, one more. Its mean is the degrees of freedom.

        Parameters
        ----------
        lam : number
            The price of a violation, from 0 to infinity.

        Returns
        -------
        int
            At a knot, the pieces that meet there count as one.

        Examples
        --------
        >>> nearly_isotonic_path([1, 4, 3, 0]).df(1)
        3
        """
        return self._route.df(nearest(read_lam(lam)))

    def _numbers(self, column: Column) -> NDArray[Any]:
        return column.floats

    def _fits(self, problem: Problem, lams: NDArray[Any]) -> Iterator[Fit]:
        return (solve_nearly(problem.replace(lam=lam)) for lam in lams)

    def _profile(self) -> tuple[NDArray[Any], NDArray[Any]]:
        return self._route.profile
