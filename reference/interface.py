"""The public functions for orders, and `solve` for any problem."""

from collections.abc import Iterable, Iterator, Sequence
from typing import Any, Literal, TypedDict, Unpack, cast, overload

from ..problem import Chebyshev, Interval, Order, Problem, Quadratic, UnsupportedError
from ..problem.column import Values
from ..problem.direction import both_directions
from ..problem.errors import Setting, clash, require_choice, require_size
from ..problem.losses import Irrational, Likelihood, Piecewise
from ..problem.numbers import Number
from ..problem.options import (
    ACTIVE_SET,
    PICKS,
    Choice,
    Direction,
    Method,
    OrderMethod,
    Pick,
    Ties,
    is_automatic,
)
from ..problem.problem import LossLike, require_problem
from ..problem.settings import own_settings
from ..problem.shapes import Shape
from .chain.pava import Chooser
from .convexity.convex_regression import solve_convex
from .enclosure import Enclosure
from .fit import Fit, Step
from .kkt.objective import compare
from .methods import MAX_POINTS, choose_method
from .modes.mode_search import search_mode
from .orders.active_set import Start
from .orders.generalised_pava import chooser
from .orders.solve import solve_ordered, steps_of
from .paths.nearly import solve_nearly

_RationalLoss = Piecewise | Chebyshev | Quadratic | Iterable[Piecewise]


class _Options(TypedDict, total=False):
    """The keywords that have no say in the class of the result."""

    x: Values | None
    weights: Values | None
    pick: Pick
    method: OrderMethod
    width: Number | None


class _IsotonicOptions(_Options, total=False):
    order: Order | None
    increasing: Direction
    min_slope: Number | Values | None
    ties: Ties
    lower: Number | Values | None
    upper: Number | Values | None
    start: Start
    choose: Choice | Chooser


class _UnimodalOptions(_Options, total=False):
    mode: int | None


@overload
def isotonic(y: Values, *, loss: _RationalLoss | None = None, **options: Unpack[_IsotonicOptions]) -> Fit: ...
@overload
def isotonic(y: Values, *, loss: Likelihood, **options: Unpack[_IsotonicOptions]) -> Fit[Interval]: ...
@overload
def isotonic(y: Values, *, loss: Irrational, **options: Unpack[_IsotonicOptions]) -> Enclosure: ...
@overload
def isotonic(
    y: Values, *, loss: LossLike | None, **options: Unpack[_IsotonicOptions]
) -> Fit[Any] | Enclosure: ...
@own_settings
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
    width: Number | None = None,
    choose: Choice | Chooser = "leftmost",
) -> Fit[Any] | Enclosure:
    """The exact fit closest to y that respects an order.

        minimise sum_i weights[i] * loss(y[i], fit[i])
        subject to fit[i] <= fit[j] wherever i precedes j, and lower <= fit <= upper

    Parameters
    ----------
    y : array_like
        One number for each point. A float is read as its binary value, and "0.1" or "1/3" as written.
        A row for each point gives repeated measures. To fit each row by itself, use `isotonic_batch`.
    x : array_like, optional
        The predictor, in any order. Without it the points stand at 0, 1, 2, ...
    weights : array_like, optional
        0 or more, and not all 0. By default all are 1.
    order : Order, optional
        A partial order on the points, in place of x.
    loss : Loss or sequence of Loss, default Squared()
        From `isotruth.problem`: one loss, or one for each point.
    increasing : bool or "auto", default True
        False gives a fit that falls. "auto" takes the direction with the lower objective, and rises if
        the two are equal, or if enclosures cannot tell them apart. See `fit.problem.increasing`.
    ties : {"secondary", "primary", "tertiary"}
        Points of equal x share one value; or are free of each other; or are ordered only in their mean.
    lower, upper : number or array_like, optional
        Bounds on the fit: one for all points, or one for each, with None or an infinity for none.
    min_slope : number or array_like, optional
        The least rise (or fall) for each unit of x, 0 or more: one number, or one for each step from an x
        to the next. It needs a loss of y - fit.
    pick : {"middle", "least", "greatest"}
        Which optimum to return if there are several.
    method : {"auto", "stack", "pava", "minorant", "maxmin", "split", "active-set", "drop-one"}
        See the notes. A method that cannot serve the problem is refused, with a list of those that can.
    start : array_like or Fit, optional
        A feasible fit from which method="active-set" starts.
    width : number, optional
        The greatest width of an Enclosure. By default 2 ** -70 of the largest |y|.
    choose : {"leftmost", "rightmost", "random"} or callable
        Which violators method="pava" pools first. See `steps`.

    Returns
    -------
    Fit or Enclosure
        A certified optimum. Where it may be irrational (Power, SmoothAbsolute, Custom without a solver),
        certified bounds on it.

    Raises
    ------
    ProblemError
        For bad input, or options that do not go together.
    LimitError
        If the problem is too large for the method, or its exact numbers would be too long.

    Notes
    -----
    Least squares on a chain uses "stack": the pool adjacent violators algorithm (PAVA), in O(n) operations.
    Most else uses "split": recursive partitioning by minimum cuts [2]_, which takes about O(n log n) on a
    chain or a forest. "pava" and "active-set" are the generalised PAVA and the primal active set method
    of [1]_, with their invariants checked at each step. "minorant" takes the slopes of the greatest convex
    minorant, and "maxmin" the max-min formula. "drop-one" is the active set method with the paper's own
    rule, for study: it drops the constraint with the most negative multiplier. It may cycle.

    References
    ----------
    .. [1] J. de Leeuw, K. Hornik and P. Mair, "Isotone optimization in R: pool-adjacent-violators algorithm
       (PAVA) and active set methods", Journal of Statistical Software, 2009.
    .. [2] J.-H. Won and J. Jung, "On the correctness of the generalized isotonic recursive partitioning
       algorithm", arXiv:2401.04847, 2024.

    Examples
    --------
    >>> print(*isotonic([1, 3, 2], weights=[1, 1, 2]).values)
    1 7/3 7/3
    >>> from isotruth.problem import Absolute
    >>> print(*isotonic([4, 0, 9], loss=Absolute(), upper=8, pick="greatest").values)
    4 4 8
    """
    given: dict[str, Any] = {"x": x, "weights": weights, "order": order, "loss": loss, "ties": ties}
    given |= {"lower": lower, "upper": upper, "min_slope": min_slope}
    if is_automatic(increasing):
        problems = both_directions(start, y, **given)
        return _better(
            [solve(each, pick=pick, method=method, width=width, choose=choose) for each in problems]
        )
    problem = Problem(y, increasing=cast(bool, increasing), **given)
    return solve(problem, pick=pick, method=method, start=start, width=width, choose=choose)


def _better(fits: Sequence[Fit[Any] | Enclosure]) -> Fit[Any] | Enclosure:
    """The first, unless the last certainly has the lower objective."""
    first, last = fits[0], fits[-1]
    if isinstance(first, Fit) and isinstance(last, Fit):
        return last if compare(first.problem, last.values, first.values) < 0 else first
    return last if last.objective.upper < first.objective.lower else first


@overload
def unimodal(y: Values, *, loss: _RationalLoss | None = None, **options: Unpack[_UnimodalOptions]) -> Fit: ...
@overload
def unimodal(y: Values, *, loss: Likelihood, **options: Unpack[_UnimodalOptions]) -> Fit[Interval]: ...
@overload
def unimodal(y: Values, *, loss: Irrational, **options: Unpack[_UnimodalOptions]) -> Enclosure: ...
@overload
def unimodal(
    y: Values, *, loss: LossLike | None, **options: Unpack[_UnimodalOptions]
) -> Fit[Any] | Enclosure: ...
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
    width: Number | None = None,
) -> Fit[Any] | Enclosure:
    """The exact fit closest to y that rises to a peak and then falls.

    Parameters
    ----------
    y : array_like
        One number for each point. A float is read as its binary value, and "0.1" or "1/3" as written.
        A row for each point gives repeated measures.
    x : array_like, optional
        The predictor, in any order. Without it the points stand at 0, 1, 2, ...
        Points of equal x share a value.
    weights : array_like, optional
        0 or more, and not all 0. By default all are 1.
    loss : Loss or sequence of Loss, default Squared()
        From `isotruth.problem`: one loss, or one for each point.
    mode : int, optional
        The index of the peak. By default the best, and of equally good ones the first along x.
        A loss that gives an Enclosure needs it, as its objectives cannot be compared exactly.
    pick : {"middle", "least", "greatest"}
        Which optimum to return if there are several.
    method : str, default "auto"
        As for `isotonic` on a partial order.
    width : number, optional
        The greatest width of an Enclosure. By default 2 ** -70 of the largest |y|.

    Returns
    -------
    Fit or Enclosure
        A certified optimum. Where it may be irrational (Power, SmoothAbsolute, Custom without a solver),
        certified bounds on it.

    Raises
    ------
    ProblemError
        For bad input, or options that do not go together.
    LimitError
        If `mode` is free and there are more than 10,000 points, or the certificate would hold more than
        4,000,000 values. Pure noise can reach that at about 5,000 points.

    Notes
    -----
    A given mode is a partial order. A free one is found by branch and bound over spans of x, and the
    certificate holds a fit that bounds each span. For the piecewise losses and the likelihoods, prefix
    isotonic regression gives all those bounds in O(n log n), and checking takes O(n) for each span.

    Examples
    --------
    >>> fit = unimodal([1, 3, 2, 5, 0])
    >>> print(fit.mode, "|", *fit.values)
    3 | 1 5/2 5/2 5 0
    """
    problem = Problem(y, x=x, weights=weights, loss=loss, shape="unimodal", mode=mode)
    return solve(problem, pick=pick, method=method, width=width)


@own_settings
def solve(
    problem: Problem,
    *,
    pick: Pick = "middle",
    method: Method = "auto",
    start: Start = None,
    width: Number | None = None,
    choose: Choice | Chooser = "leftmost",
) -> Fit[Any] | Enclosure:
    """Solve a `Problem` of any shape exactly.

    Parameters
    ----------
    problem : Problem
        The data, the order, the loss and the shape.
    pick : {"middle", "least", "greatest"}
        Which optimum to return if there are several.
    method : str, default "auto"
        One of those of `isotonic` or `convex`, by the shape. The nearly- shapes take "path", which
        follows the path up to lam, and on an order "split".
    start, width, choose
        As for `isotonic`.

    Returns
    -------
    Fit or Enclosure
        A certified optimum. Where it may be irrational (Power, SmoothAbsolute, Custom without a solver),
        certified bounds on it.

    Raises
    ------
    ProblemError
        For bad input, or options that do not go together.
    LimitError
        If the problem is too large for the method.

    Examples
    --------
    >>> print(*solve(Problem([0, 3, 0], shape="convex")).values)
    1 1 1
    """
    require_problem(problem)
    require_choice("pick", pick, PICKS)
    if choose != "leftmost" and method != "pava":
        raise clash("choose", Setting("method", method), "use ", Setting("method", "pava"))
    if problem.shape is Shape.ISOTONIC or problem.mode is not None:
        return solve_ordered(problem, pick, method, start, width, chooser(choose))
    if start is not None or (width is not None and problem.shape is not Shape.UNIMODAL):
        raise clash("width" if start is None else "start", Setting("shape", problem.shape), "leave it out")
    if problem.shape is Shape.UNIMODAL:
        return search_mode(problem, pick, method)
    if problem.lam is None:
        return solve_convex(problem, method)
    return solve_nearly(problem, method)


@own_settings
def steps(
    problem: Problem,
    *,
    method: Literal["pava", "stack", "active-set", "drop-one"] = "pava",
    choose: Choice | Chooser = "leftmost",
    seed: int = 0,
    start: Start = None,
) -> Iterator[Step]:
    """Watch a method work, with its invariant checked at each step.

    Parameters
    ----------
    problem : Problem
        Isotonic, or unimodal with a given mode. "pava" and "stack" need a chain.
    method : {"pava", "stack", "active-set", "drop-one"}
        The textbook PAVA, the PAVA with a stack, the primal active set method, or that method with its
        textbook rule. With primary ties, PAVA's multipliers are those of the chain that it sorts them into.
    choose : {"leftmost", "rightmost", "random"} or callable
        Which violators "pava" pools. A function is given the list of every i whose blocks i and i + 1
        violate the order, and returns one of them.
    seed : int, default 0
        For choose="random".
    start : array_like or Fit, optional
        A feasible fit from which "active-set" starts.

    Yields
    ------
    Step
        The state after each action. The last is an optimum.

    Raises
    ------
    ProblemError
        For bad input, or options that do not go together.
    LimitError
        Beyond 1,000 points, or 500 for "active-set".

    Examples
    --------
    >>> [step.action for step in steps(Problem([3, 2, 1]), choose="rightmost")]
    ['start', 'pool blocks 1 and 2', 'pool blocks 0 and 1']
    """
    require_problem(problem)
    require_choice("method", method, ("pava", "stack", *ACTIVE_SET))
    if problem.shape is not Shape.ISOTONIC and problem.mode is None:
        raise clash(("steps",), Setting("shape", problem.shape), "it needs an order")
    if problem.ties == "tertiary" or isinstance(problem.loss, Likelihood):
        raise UnsupportedError(
            "this problem is solved through a simpler one: step through that with squared loss"
        )
    if start is not None and method not in ACTIVE_SET:
        raise clash("start", Setting("method", method), "use ", Setting("method", "active-set"))
    if choose != "leftmost" and method != "pava":
        raise clash("choose", Setting("method", method), "use ", Setting("method", "pava"))
    require_size("steps", problem.n, MAX_POINTS["pava"], "use solve")
    return steps_of(problem, choose_method(problem, method), start, chooser(choose, seed))
