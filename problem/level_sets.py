"""When the level sets of a fit give its derivatives, its degrees of freedom and the noise variance."""

from typing import Any

from .column import Column, read_column, read_rows
from .errors import Argument, Point, ProblemError, UnsupportedError
from .kinds import require_allowed
from .problem import Problem, flat_on_grid


def residual_df(problem: Problem, df: int) -> int:
    """The observations with weight, less `df`: the divisor of the noise variance."""
    require_allowed(problem, "variance")
    count = int((problem.weights.array > 0).sum())
    if count <= df:
        raise UnsupportedError(
            f"the variance needs more observations than degrees of freedom, and there are {count} and {df}"
        )
    return count - df


def read_cotangent(problem: Problem, g: Any) -> Column:
    """One number for each fitted value."""
    require_allowed(problem, "vjp")
    return _of_length(read_column(flat_on_grid(g, problem.order), "g"), problem.n, "fitted value")


def read_tangent(problem: Problem, v: Any) -> Column:
    """One number for each observation."""
    require_allowed(problem, "jvp")
    column = read_rows(flat_on_grid(v, problem.order), "v")
    starts = problem.y.starts
    if column.starts is not None and (starts is None or column.starts.tolist() != starts.tolist()):
        raise ProblemError(Argument("v"), " and y differ in shape: give one number for each observation")
    return _of_length(column, len(problem.y), "observation")


def undetermined(point: int) -> UnsupportedError:
    return UnsupportedError(
        Point(point),
        " and its whole level set have zero ",
        Argument("weights"),
        ", so the data do not determine its value or its derivative: drop that point",
    )


def _of_length(column: Column, length: int, each: str) -> Column:
    if len(column) != length:
        raise ProblemError(
            Argument(column.name), f" has length {len(column)}: give {length} numbers, one for each {each}"
        )
    return column
