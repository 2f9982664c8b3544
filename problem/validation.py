"""What must hold between the values of a problem's arguments. kinds.py says which go together at all."""

import math

import numpy as np

from .column import Column
from .errors import Argument, Point, ProblemError, Setting, UnsupportedError
from .kinds import require_allowed
from .losses import Custom, Irrational, Likelihood, PerPoint, Piecewise, Quadratic
from .numbers import Rational, nearest, total
from .structure import Structure

_LOWER, _UPPER, _SLOPE = map(Argument, ("lower", "upper", "min_slope"))


def not_empty(y: Column) -> Column:
    if not len(y):
        raise ProblemError(Argument("y"), " is empty: give at least one point")
    return y


def validate(problem: Structure) -> None:
    _check_lengths(problem)
    require_allowed(problem)
    _check_loss(problem)
    _check_penalties(problem)
    _check_slope(problem)
    _check_bounds(problem)


def _check_lengths(problem: Structure) -> None:
    n, loss = problem.n, problem.loss
    lengths = {
        "x": n if problem.x is None else len(problem.x),
        "order": n if problem.order is None else problem.order.n,
        "lower": n if problem.lower is None or len(problem.lower) == 1 else len(problem.lower),
        "upper": n if problem.upper is None or len(problem.upper) == 1 else len(problem.upper),
        "loss": len(loss.losses) if isinstance(loss, PerPoint) else n,
        "matrix": len(loss.matrix) if isinstance(loss, Quadratic) else n,
    }
    for name, length in lengths.items():
        if length != n:
            raise ProblemError(Argument(name), f" has length {length} and y has length {n}: they must match")
    if problem.mode is not None and not 0 <= problem.mode < n:
        raise ProblemError(
            Argument("mode"), f" is {problem.mode}: give the index of a point, from 0 to {n - 1}"
        )


def _check_penalties(problem: Structure) -> None:
    if problem.shape.penalised and problem.lam is None:
        asked = Setting("shape", problem.shape)
        raise ProblemError(asked, " needs ", Argument("lam"), ": give the penalty, 0 or more")
    if problem.smooth < 0:
        raise ProblemError(
            Argument("smooth"), f" is {nearest(problem.smooth)}: a penalty must not be negative"
        )


def _check_loss(problem: Structure) -> None:
    loss, asked = problem.loss, Setting("loss", type(problem.loss))
    if isinstance(loss, PerPoint):
        for i, each in enumerate(loss.losses):
            if not (
                isinstance(each, Piecewise | Irrational) or (isinstance(each, Custom) and each.derivative)
            ):
                raise UnsupportedError(
                    Argument("loss").at(i),
                    f" is {type(each).__name__}, which does not mix with other losses: "
                    "use losses of the residual, or Custom with a derivative",
                )
    elif isinstance(loss, Likelihood):
        least, greatest = loss.domain
        domain = "0 or more" if math.isinf(greatest) else "from 0 to 1"
        y = problem.y.array
        if len(outside := np.flatnonzero((y < int(least)) | (y > float(greatest)))):
            raise ProblemError(
                problem.y.entry(outside[0]), f" is {y[outside[0]]}: ", asked, f" needs y {domain}"
            )
        if problem.upper is not None and min(problem.upper.exact) <= least:
            raise ProblemError(_UPPER, " leaves no room for ", asked, f": it must be above {least}")
        if problem.lower is not None and max(problem.lower.exact) >= greatest:
            raise ProblemError(_LOWER, " leaves no room for ", asked, f": it must be below {greatest}")


def _check_slope(problem: Structure) -> None:
    if problem.min_slope is None:
        return
    steps = len(problem.ranking.starts) - 2
    if len(problem.min_slope) not in (1, steps):
        raise ProblemError(
            _SLOPE,
            f" has length {len(problem.min_slope)}: give one number, or one for each of the {steps} steps",
            " between distinct x",
        )


def _least_span(problem: Structure, slope: Column | None) -> Rational:
    """The sum of the rises, without a rational for each point where one slope serves."""
    if slope is None:
        return Rational(0)
    if len(slope) > 1 or not len(slope):
        return total(problem.rises)
    x = np.array([0, problem.n - 1]) if problem.x is None else problem.x.array
    least, greatest = map(Rational, x[[x.argmin(), x.argmax()]].tolist())
    return slope.exact[0] * (greatest - least)


def _check_bounds(problem: Structure) -> None:
    if problem.lower is None or problem.upper is None:
        return
    highest, lowest = max(problem.lower.array.tolist()), min(problem.upper.array.tolist())
    if highest == -math.inf or lowest == math.inf:
        return
    if Rational(highest) + _least_span(problem, problem.min_slope) <= Rational(lowest):
        return
    lower, upper = problem.limits
    graph, (floors, ceilings) = problem.graph, problem.limits_less_ramp
    for j, i in enumerate(graph.highest_below(floors + [-math.inf] * (graph.size - problem.n))[: problem.n]):
        if i < problem.n and floors[i] > ceilings[j] and lower[i] <= upper[j]:
            raise ProblemError(
                (
                    _SLOPE,
                    " puts ",
                    Point(j),
                    f" at least {nearest(problem.ramp[j] - problem.ramp[i])} above ",
                ),
                (Point(i), ", and ", _LOWER, " and ", _UPPER, " leave less room: lessen it, or widen them"),
            )
        if i < problem.n and floors[i] > ceilings[j]:
            raise ProblemError(
                ("the bounds cross: ", _LOWER.at(i), f" = {nearest(lower[i])}"),
                (" exceeds ", _UPPER.at(j), f" = {nearest(upper[j])}"),
                "" if i == j else (", and the order puts ", Point(i), " below ", Point(j)),
                ": widen them",
            )
