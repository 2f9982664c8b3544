"""A problem: data, an order, a loss and a shape, read once and never modified."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np

from .column import Column, ExtendedColumn, Values, is_sequence, read_column, read_places, read_rows
from .errors import Argument, ProblemError, require_choice
from .losses import Absolute, HalfSquared, Loss, PerPoint, Power, Squared, loss_from
from .numbers import ZERO, Extended, Number, exact, infinity_sign, integer
from .options import TIES, ShapeName, Ties, read_flag
from .order import Order
from .settings import own_settings
from .shapes import SHAPES, Shape
from .structure import Structure
from .validation import not_empty, validate

LossLike: TypeAlias = Loss | Iterable[Loss | Mapping[str, Any] | None] | Mapping[str, Any]
"""A loss, one for each point, or a loss as the protocol writes it."""

_WEIGHTS = Argument("weights")


@dataclass(frozen=True, eq=False, init=False, repr=False)
class Problem(Structure):
    """Data, an order, a loss and a shape: find the fit of that shape that is closest to y.

    It is read once and never modified. Solve it with `reference.solve` or `fast.solve`.

    Parameters
    ----------
    y : array_like
        One number for each point, or one row of repeated measures for each. A float is read as its
        binary value, and text such as "0.1" or "1/3" as written.
    x : array_like, optional
        The predictor, in any order. Without it the points stand at 0, 1, 2, ...
        It may be infinite, as log-odds are, unless the shape or `min_slope` needs distances.
    weights : array_like, optional
        One for each point or for each observation: 0 or more, and not all 0.
    order : Order, optional
        A partial order on the points, in place of x.
    loss : Loss or sequence of Loss, default Squared()
        One loss, or one for each point.
    increasing : bool, default True
        False reverses the order.
    ties : {"secondary", "primary", "tertiary"}
        Points of equal x share one value; or are free of each other; or are ordered only in their mean.
    lower, upper : number or array_like, optional
        Bounds on the fit: one for all points, or one for each, with None or an infinity for none.
    shape : str, default "isotonic"
        Or "unimodal", "convex", "concave", "nearly-isotonic", "nearly-convex" or "nearly-concave".
    lam : number, optional
        For the nearly- shapes, the penalty on each unit by which the shape is broken, from 0 to infinity.
    smooth : number, optional
        For "nearly-isotonic", a penalty on the size of every step.
    mode : int, optional
        For "unimodal", the index of the peak. By default it is free.
    min_slope : number or array_like, optional
        For "isotonic" along x, the least rise (or fall, if decreasing) for each unit of x: 0 or more.
        One for all steps from an x to the next, or one for each, in order of x.

    Attributes
    ----------
    n : int
        The number of points. Each argument is an attribute too, and a column such as `y` gives its
        numbers as `.exact` or `.floats`.

    Raises
    ------
    ProblemError
        If an argument is malformed, or the bounds leave no fit.
    UnsupportedError
        If arguments do not go together, as `lower` with a convex shape.

    Examples
    --------
    >>> problem = Problem([1, 3, 2], weights=[1, 1, 2])
    >>> problem.n, problem.y.floats.tolist()
    (3, [1.0, 3.0, 2.0])
    """

    @own_settings
    def __init__(
        self,
        y: Values,
        *,
        x: Values | None = None,
        weights: Values | None = None,
        order: Order | None = None,
        loss: LossLike | None = None,
        increasing: bool = True,
        ties: Ties = "secondary",
        lower: Number | Values | None = None,
        upper: Number | Values | None = None,
        shape: ShapeName | Shape = "isotonic",
        lam: Number | None = None,
        smooth: Number | None = None,
        mode: int | None = None,
        min_slope: Number | Values | None = None,
    ) -> None:
        require_choice("ties", ties, TIES)
        require_choice("shape", shape, SHAPES)
        if order is not None and not isinstance(order, Order):
            raise ProblemError(
                Argument("order"), f" is of type {type(order).__name__}: use Order.from_edges(n, edges)"
            )
        observed = not_empty(read_rows(flat_on_grid(y, order), "y"))
        vars(self).update(
            y=observed,
            x=None if x is None else read_places(x, "x"),
            weights=_read_weights(flat_on_grid(weights, order), observed),
            weighted=weights is not None,
            order=order,
            loss=_read_loss(loss, Shape(shape)),
            increasing=read_flag(increasing, "increasing"),
            ties=ties,
            lower=_read_bound(flat_on_grid(lower, order), "lower", -math.inf),
            upper=_read_bound(flat_on_grid(upper, order), "upper", math.inf),
            shape=Shape(shape),
            lam=None if lam is None else read_lam(lam),
            smooth=ZERO if smooth is None else exact(smooth, "smooth"),
            mode=None if mode is None else integer(mode, "mode"),
            min_slope=_read_slope(min_slope),
        )
        validate(self)

    def replace(self, **changes: Any) -> "Problem":
        """A copy with some arguments changed. None removes an optional one.

        Examples
        --------
        >>> Problem([1, 3, 2], lower=0).replace(increasing=False, lower=None)
        Problem(y=[1, 3, 2], increasing=False)
        """
        return Problem(**(self.arguments() | changes))

    def __repr__(self) -> str:
        return f"Problem({', '.join(f'{name}={value!r}' for name, value in self.arguments().items())})"


def require_problem(problem: object) -> None:
    if not isinstance(problem, Problem):
        kind = type(problem).__name__
        raise ProblemError(Argument("problem"), f" is of type {kind}: give a Problem, such as Problem(y)")


def read_lam(lam: Any) -> Extended:
    """A penalty from zero to infinity, where infinity makes it a constraint."""
    sign = infinity_sign(lam)
    value = sign * math.inf if sign else exact(lam, "lam")
    if value < 0:
        raise ProblemError(Argument("lam"), f" is {lam}: a penalty must not be negative")
    return value


def flat_on_grid(values: Any, order: Order | None) -> Any:
    """An array in the shape of the grid stands for its cells, row by row."""
    if order is None or order.shape is None or len(order.shape) == 1 or isinstance(values, Column):
        return values
    cells = np.array(values, dtype=object) if isinstance(values, list | tuple) else values
    if getattr(cells, "shape", None) != order.shape:
        return values
    return cells.ravel() if isinstance(cells, np.ma.MaskedArray) else np.asarray(cells).ravel()


def _read_weights(weights: Any, y: Column) -> Column:
    if weights is None:
        return Column("weights", np.broadcast_to(np.float64(1), len(y)), y.starts)
    column = read_rows(weights, "weights")
    if len(negative := np.flatnonzero(column.array < 0)):
        i = int(negative[0])
        raise ProblemError(column.entry(i), f" is negative ({column.array[i]}): weights must be 0 or more")
    n = len(y) if y.starts is None else len(y.starts) - 1
    if column.starts is None:
        if len(column) != n:
            raise ProblemError(
                _WEIGHTS, f" has length {len(column)} and y has length {n}: give one for each point"
            )
        if y.starts is not None:
            column = Column("weights", np.repeat(column.array, np.diff(y.starts)), y.starts)
    elif y.starts is None or not np.array_equal(column.starts, y.starts):
        raise ProblemError(
            _WEIGHTS, " and y differ in shape: give one weight for each point, or each observation"
        )
    if not (column.array > 0).any():
        raise ProblemError(_WEIGHTS, " are all zero: give at least one point a positive weight")
    return column


def _read_bound(bound: Any, name: str, absent: float) -> ExtendedColumn | None:
    if bound is None:
        return None
    if not (isinstance(bound, Column) or is_sequence(bound)):
        bound = [bound]
    column = read_column(bound, name, infinities=(absent,))
    return None if len(column) == 1 and column.array[0] == absent else ExtendedColumn(name, column.array)


def _read_slope(slope: Any) -> Column | None:
    if slope is None:
        return None
    if several := isinstance(slope, Column) or is_sequence(slope):
        column = read_column(slope, "min_slope")
    else:
        exact(slope[()] if isinstance(slope, np.ndarray) else slope, "min_slope")
        column = read_column([slope], "min_slope")
    if len(negative := np.flatnonzero(column.array < 0)):
        raise ProblemError(
            column.entry(negative[0]) if several else Argument("min_slope"),
            f" is negative ({column.array[negative[0]]}): give its size, for a falling fit too",
        )
    return None if len(column) == 1 and column.array[0] == 0 else column


def _read_loss(loss: Any, shape: Shape) -> Loss:
    if isinstance(loss, Mapping):
        loss = loss_from(loss)
    if loss is None or isinstance(loss, Squared):
        return HalfSquared() if shape.penalised else Squared()
    if is_sequence(loss):
        return PerPoint(tuple(_read_loss(each, Shape.ISOTONIC) for each in loss))  # type: ignore[misc]
    if not isinstance(loss, Loss):
        raise ProblemError(
            Argument("loss"), f" is {loss!r}: give a loss object, such as Absolute() or Quantile(0.9)"
        )
    return Absolute() if isinstance(loss, Power) and loss.p == 1 else loss
