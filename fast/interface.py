"""The public functions for orders, and `solve` for any problem."""

from functools import partial
from typing import Any, cast

from ..problem import Order, Problem
from ..problem.column import Values
from ..problem.direction import both_directions
from ..problem.errors import USE_REFERENCE, Setting, clash, require_choice
from ..problem.numbers import Number
from ..problem.options import PICKS, Direction, Method, OrderMethod, Pick, Ties, is_automatic
from ..problem.problem import LossLike, require_problem
from ..problem.settings import own_settings
from ..problem.shapes import Shape
from .chain.solve import is_plain_chain, solve_arrays, solve_chain
from .direction import better
from .fit import Fit, Start
from .orders.ramp import solve_with_ramp


def isotonic(
    y: Values,
    *,
    x: Values | None = None,
    weights: Values | None = None,
    order: Order | None = None,
    loss: LossLike | None = None,
    increasing: Direction = True,
    ties: Ties = "secondary",
    lower: Number | Values | None = None,
    upper: Number | Values | None = None,
    min_slope: Number | Values | None = None,
    pick: Pick = "middle",
    method: OrderMethod = "auto",
    start: Start = None,
) -> Fit:
    """The fit closest to y that respects an order, in floats.

    It minimises sum(weights[i] * loss(y[i], fit[i])), with fit[i] <= fit[j] wherever i precedes j.

    Parameters
    ----------
    y : array_like
        One number for each point, or a row of repeated measures. On a grid, an array of its shape.
        To fit each row of an array by itself, use `isotonic_batch`.
    x : array_like, optional
        The place of each point, in any order. By default 0, 1, 2, ...
    weights : array_like, optional
        One for each point, 0 or more. By default all 1.
    order : Order, optional
        A partial order, in place of `x`: a grid, a tree or any edges.
    loss : Loss or sequence of Loss, default Squared()
        From `isotruth.problem`: one loss, or one for each point.
    increasing : bool or "auto", default True
        False gives a fit that falls. "auto" takes the direction with the lower objective, and rises if
        the two are equal. The choice is in `fit.problem.increasing`.
    ties : {"secondary", "primary", "tertiary"}
        Points of equal x share one value; or are free among themselves; or have only their means in order.
    lower, upper : number or array_like, optional
        Bounds on the fit: one for all points, or one for each.
    min_slope : number or array_like, optional
        The least rise (or fall) for each unit of x, 0 or more: one number, or one for each step from an x
        to the next. It needs a loss of y - fit.
    pick : {"middle", "least", "greatest"}
        Which optimum to return if there are several.
    method : {"auto", "stack", "pava", "split", "active-set", "drop-one"}
        The quickest that serves; PAVA with a stack, or in passes, on a chain; recursive partitioning by
        minimum cuts; the primal active set method; or, for study, that method with the rule of
        dropping one constraint at a time.
    start : array_like or Fit, optional
        A feasible fit from which method="active-set" starts.

    Returns
    -------
    Fit
        The `values` in the order of the input, with `objective`, `blocks` and `predict`.

    Raises
    ------
    ProblemError
        For bad input, or options that do not go together.
    LimitError
        If the problem is too large for the method, or floats cannot hold its fit.

    Notes
    -----
    The fit is exactly in order. For least squares and the piecewise losses, such as Quantile and Huber,
    each value is the float nearest to the exact one; with pick="middle", to the middle of two such floats.
    With `min_slope` the values, and so the slopes, are only within rounding of the largest |y| or |fit|.
    Least squares on a chain takes O(n) time. Other losses, trees and 2-D grids take O(n log n), and other
    orders O(log n) maximum flows.

    References
    ----------
    J. de Leeuw, K. Hornik and P. Mair (2009), on isotone optimization in R: PAVA and active set methods.

    Examples
    --------
    >>> isotonic([1, 3, 2], weights=[1, 1, 2]).values.tolist()
    [1.0, 2.3333333333333335, 2.3333333333333335]
    >>> from isotruth.problem import Quantile
    >>> isotonic([1, 9, 2, 3], loss=Quantile(0.5), pick="least").values.tolist()
    [1.0, 2.0, 2.0, 3.0]
    """
    plain = x is None and order is None and loss is None and lower is None and upper is None and start is None
    if plain and min_slope is None and (ties, pick, method) == ("secondary", "middle", "auto"):
        # This way comes before `own_settings`, which takes as long as a fit of 100 points.
        fit = solve_arrays(y, weights, increasing)
        if fit is not None:
            return fit
    given: dict[str, Any] = {"x": x, "weights": weights, "order": order, "loss": loss, "ties": ties}
    given |= {"lower": lower, "upper": upper, "min_slope": min_slope}
    return _isotonic(y, increasing, given, pick, method, start)


@own_settings
def _isotonic(
    y: Values, increasing: Direction, given: dict[str, Any], pick: Pick, method: OrderMethod, start: Start
) -> Fit:
    if is_automatic(increasing):
        return better([solve(each, pick=pick, method=method) for each in both_directions(start, y, **given)])
    problem = Problem(y, increasing=cast(bool, increasing), **given)
    return solve(problem, pick=pick, method=method, start=start)


@own_settings
def unimodal(
    y: Values,
    *,
    x: Values | None = None,
    weights: Values | None = None,
    loss: LossLike | None = None,
    mode: int | None = None,
    pick: Pick = "middle",
    method: OrderMethod = "auto",
) -> Fit:
    """The closest fit that rises to a mode and then falls, in floats.

    Parameters
    ----------
    y : array_like
        The data: one number for each point.
    x : array_like, optional
        The place of each point, in any order. By default 0, 1, 2, ...
    weights : array_like, optional
        One for each point, 0 or more. By default all 1.
    loss : Loss or sequence of Loss, default Squared()
        From `isotruth.problem`: one loss, or one for each point.
    mode : int, optional
        The index of the peak. By default the best, and of equally good ones the first along x.
    pick : {"middle", "least", "greatest"}
        Which optimum to return if there are several.
    method : str, default "auto"
        As for `isotonic` on a partial order.

    Returns
    -------
    Fit
        As from `isotonic`. Its `mode` is the first point at which it is greatest.

    Raises
    ------
    ProblemError
        For bad input, or options that do not go together.
    LimitError
        If `mode` is free, the loss is not Squared, and there are more than 50,000 points; or if the spans
        of modes that stay in contention, times the points, pass 25,000,000.

    Notes
    -----
    Least squares takes O(n) time, and gives the nearest floats. Other losses search by branch and bound.
    For a named loss that is a sum, one pass of O(n ** 1.5) first rules out most modes.

    References
    ----------
    Q. F. Stout (2008), Unimodal regression via prefix isotonic regression.

    Examples
    --------
    >>> fit = unimodal([1, 3, 2, 5, 0])
    >>> fit.mode, fit.values.tolist()
    (3, [1.0, 2.5, 2.5, 5.0, 0.0])
    """
    problem = Problem(y, x=x, weights=weights, loss=loss, shape="unimodal", mode=mode)
    return solve(problem, pick=pick, method=method)


@own_settings
def solve(problem: Problem, *, pick: Pick = "middle", method: Method = "auto", start: Start = None) -> Fit:
    """Solve a `Problem` of any shape in floats.

    Parameters
    ----------
    problem : Problem
        The data, the order, the loss and the shape.
    pick : {"middle", "least", "greatest"}
        Which optimum to return if there are several.
    method : str, default "auto"
        One of those of `isotonic` or `convex`, by the shape. The nearly- shapes take "path", which
        follows the whole path, and on an order "split".
    start : array_like or Fit, optional
        A feasible fit from which method="active-set" starts.

    Returns
    -------
    Fit
        The `values` in the order of the input, with `objective`, `blocks` and `predict`.

    Raises
    ------
    ProblemError
        For bad input, or options that do not go together.
    LimitError
        If the problem is too large for the method, or floats cannot hold its fit.

    Examples
    --------
    >>> solve(Problem([0, 3, 0], shape="convex")).values.tolist()
    [1.0, 1.0, 1.0]
    """
    require_problem(problem)
    require_choice("pick", pick, PICKS)
    if problem.min_slope is not None:
        if start is not None:
            raise clash("start", "min_slope", "floats cannot tell whether it is feasible: ", USE_REFERENCE)
        return solve_with_ramp(problem, problem.min_slope.floats, partial(solve, pick=pick, method=method))
    if start is None and method in ("auto", "stack") and is_plain_chain(problem):
        return solve_chain(problem, pick)
    if problem.shape is Shape.ISOTONIC or problem.mode is not None:
        from .orders.solve import solve_ordered

        return solve_ordered(problem, pick, method, start)
    if start is not None:
        raise clash("start", Setting("shape", problem.shape), "leave it out")
    if problem.shape is Shape.UNIMODAL:
        from .modes.mode_search import search_mode

        return search_mode(problem, pick, method)
    if problem.lam is None:
        from .convexity.convex_regression import solve_convex

        return solve_convex(problem, method)
    from .paths.nearly import solve_nearly

    return solve_nearly(problem, method)
