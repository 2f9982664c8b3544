"""The losses that are not one formula for each observation: coupled ones, and the caller's own."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, fields
from functools import cached_property
from typing import Any

from ..column import Values, is_sequence, read_column
from ..errors import Argument, ProblemError, UnsupportedError, require_size
from ..numbers import ONE, Interval, Rational, exact
from .base import Loss, Separable

MAX_MATRIX_ROWS = 200

_MATRIX = Argument("matrix")


@dataclass(frozen=True, repr=False)
class Chebyshev(Loss):
    """The minimax loss: the objective is the greatest weight * |y - fit|. `pick` chooses among its optima.

    Examples
    --------
    >>> from isotruth import reference
    >>> print(*reference.isotonic([4, 1, 0], loss=Chebyshev()).values)
    2 2 2
    """

    name = "chebyshev"


@dataclass(frozen=True, init=False, repr=False)
class Quadratic(Loss):
    """Generalised least squares: the objective is r' matrix r, where r = y - fit.

    Parameters
    ----------
    matrix : array_like of shape (n, n)
        Symmetric and positive semidefinite, with at most 200 rows. It takes the place of weights.
        If it is singular there may be many optima, and you get one of them.

    Examples
    --------
    >>> from isotruth import reference
    >>> print(*reference.isotonic([1, 0], loss=Quadratic([[2, 1], [1, 4]])).values)
    3/8 3/8
    """

    name = "quadratic"
    matrix: tuple[tuple[Rational, ...], ...]

    def __init__(self, matrix: Values) -> None:
        given: Any = matrix.__array__() if hasattr(matrix, "__array__") else matrix
        if not is_sequence(given):
            raise ProblemError(_MATRIX, f" is {given!r}: give a square matrix, row by row")
        listed = given.tolist() if hasattr(given, "tolist") else list(given)
        require_size("Quadratic", len(listed), MAX_MATRIX_ROWS, "use weights, or Differentiable", "rows")
        rows = tuple(read_column(row, _MATRIX.at(i)).exact for i, row in enumerate(listed))
        for i, row in enumerate(rows):
            if len(row) != len(rows):
                raise ProblemError(
                    _MATRIX.at(i), f" has {len(row)} entries: a square matrix needs {len(rows)}"
                )
            for j in range(i):
                if row[j] != rows[j][i]:
                    raise ProblemError(
                        _MATRIX.at(i, j), " differs from ", _MATRIX.at(j, i), ": pass (M + M.T) / 2"
                    )
        object.__setattr__(self, "matrix", rows)
        for k, pivot in enumerate(self.pivots):
            if pivot < 0:
                raise ProblemError(
                    _MATRIX,
                    f" is indefinite at row {k}, so the problem is not convex: "
                    "give a positive semidefinite one (rounding can spoil a singular matrix)",
                )

    @property
    def rank(self) -> int:
        """The rank of the matrix."""
        return sum(pivot > 0 for pivot in self.pivots)

    @cached_property
    def pivots(self) -> tuple[Rational, ...]:
        """Those of Bareiss's symmetric elimination. The matrix is semidefinite just if none is negative.

        A pivot of 0 in a row that is not all 0 counts as -1. Each of `rows` starts at the diagonal.
        The theorem `file-sound` is proved of a translation of this code.
        """
        rows = [list(row[i:]) for i, row in enumerate(self.matrix)]
        pivots: list[Rational] = []
        previous = ONE
        for _ in self.matrix:
            first = rows[0]
            rows = rows[1:]
            pivots.append(-ONE if first[0] == 0 and any(entry != 0 for entry in first) else first[0])
            if first[0] > 0:
                rows = [
                    [
                        (first[0] * rows[i][j] - first[i + 1] * first[i + 1 + j]) / previous
                        for j in range(len(rows) - i)
                    ]
                    for i in range(len(rows))
                ]
                previous = first[0]
        return tuple(pivots)


@dataclass(frozen=True, repr=False)
class Custom(Separable):
    """Your own convex loss of one observation, by its derivative, its block solver, or both.

    `reference` passes rationals to these functions, and `fast` floats. With only a derivative `reference`
    gives an Enclosure. With only a solver the order must be a chain, and the fit has no certificate.

    Parameters
    ----------
    derivative : callable, optional
        `derivative(y, fit)` returns the derivative in the fit, or the pair (left, right) at a kink.
    solver : callable, optional
        `solver(y, weights)` returns a value that minimises the weighted loss of those observations.
    value : callable, optional
        `value(y, fit)` returns the loss. It is needed only for `.objective` and for a free mode.

    Examples
    --------
    >>> from isotruth import reference
    >>> def mean(y, weights):
    ...     return sum(w * v for w, v in zip(weights, y)) / sum(weights)
    >>> print(*reference.isotonic([4, 1, 0], loss=Custom(lambda y, fit: fit - y, mean)).values)
    5/3 5/3 5/3
    """

    name = "custom"
    derivative: Callable[[Any, Any], Any] | None = None
    solver: Callable[[Any, Any], Any] | None = None
    value: Callable[[Any, Any], Any] | None = None

    def __post_init__(self) -> None:
        if self.derivative is None and self.solver is None:
            raise ProblemError("Custom has neither derivative nor solver: give at least one")
        _require_functions(self)

    def derivatives(self, y: Rational, fit: Rational) -> tuple[Rational, Rational]:
        if self.derivative is None:
            raise UnsupportedError("this needs the derivative of the Custom loss: give its derivative")
        derivative = self.derivative(y, fit)
        left, right = derivative if isinstance(derivative, tuple) else (derivative, derivative)
        return exact(left, "the derivative of Custom"), exact(right, "the derivative of Custom")

    def value_bounds(self, y: Rational, fit: Rational, bits: int) -> Interval:
        if self.value is None:
            raise UnsupportedError("the objective needs the value of the Custom loss: give its value")
        return Interval(value := exact(self.value(y, fit), "the value of Custom"), value)


@dataclass(frozen=True, repr=False)
class PerPoint(Loss):
    """A different loss at each point: what `Problem` makes of a sequence of losses."""

    name = "per-point"
    losses: Sequence[Separable]

    def __post_init__(self) -> None:
        object.__setattr__(self, "losses", tuple(self.losses))


@dataclass(frozen=True, repr=False)
class Differentiable(Loss):
    """Any smooth convex objective of the whole fit, for `fast` and for `icm`. y is only the starting point.

    Parameters
    ----------
    value : callable
        `value(fit)` returns the objective, or infinity outside its domain.
    gradient : callable
        `gradient(fit)` returns one number for each point.
    hessian_diagonal : callable, optional
        `hessian_diagonal(fit)` returns one number for each point. ICM takes them as its weights.

    Examples
    --------
    >>> from isotruth import reference
    >>> from isotruth.problem import Problem
    >>> loss = Differentiable(lambda f: (f[0] - 2) ** 2 + f[1] ** 2, lambda f: [2 * (f[0] - 2), 2 * f[1]])
    >>> print(*reference.icm(Problem([0, 0], loss=loss)).values)
    1 1
    """

    name = "differentiable"
    value: Callable[[Any], Any]
    gradient: Callable[[Any], Any]
    hessian_diagonal: Callable[[Any], Any] | None = None

    def __post_init__(self) -> None:
        _require_functions(self)


def _require_functions(loss: Loss) -> None:
    """Each field is a function, or None where that is its default."""
    for field in fields(loss):
        if (given := getattr(loss, field.name)) is not field.default and not callable(given):
            raise ProblemError(
                Argument(field.name), f" of {type(loss).__name__} is {given!r}: give a function"
            )
