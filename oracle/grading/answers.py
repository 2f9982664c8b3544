"""Reading someone's answer, and what they admit of it. A malformed answer is wrong, and raises no error."""

from typing import Any

import numpy as np

from ...problem import Problem, ProblemError
from ...problem.column import Column, is_sequence, read_column, widened
from ...problem.formats import FORMATS, read_format
from ...problem.numbers import Rational, exact, infinity_sign
from .bound import Values, Violation
from .precision import Tolerance


def read_numbers(values: Any, name: str, count: int, dtype: str | None) -> tuple[Values | Violation, str]:
    """Someone's answer, or what is wrong with its form; and the precision in which it was computed."""
    values = list(values) if is_sequence(values) and not hasattr(values, "__array__") else values
    dtype = dtype_of(values, dtype)
    column = read_answer(values, name, count)
    return column if isinstance(column, Violation) else column.exact, dtype


def read_answer(values: Any, name: str, count: int) -> Column | Violation:
    if not is_sequence(values):
        raise ProblemError(f"{name} is of type {type(values).__name__}: give the sequence of values")
    items = widened(values) if hasattr(values, "__array__") else list(values)
    if len(items) != count:
        return Violation("length", None, f"{name} has {len(items)} values where {count} are due")
    try:
        return read_column(items, name)
    except ProblemError:
        for i, item in enumerate(items):
            if not is_sequence(item) and (infinity_sign(item) or str(item).lower() == "nan"):
                return Violation("finite", i, f"{name}[{i}] is {item}")
        raise


def as_flat(problem: Problem, values: Any) -> Any:
    """The values as an array or a list. Those in the shape of the grid stand for its cells, row by row."""
    if not is_sequence(values):
        raise ProblemError(f"fit is of type {type(values).__name__}: give the sequence of values")
    items = values if hasattr(values, "__array__") else list(values)
    if problem.order is None or len(sides := problem.order.shape or ()) < 2 or len(items) != sides[0]:
        return items
    if not isinstance(items, list):
        return np.asarray(items).ravel() if np.shape(items) == sides else items
    cells = items
    for side in sides[1:]:
        if not all(is_sequence(row) and len(row) == side for row in cells):
            return items
        cells = [cell for row in cells for cell in row]
    return cells


def dtype_of(values: Any, declared: str | None) -> str:
    """Unless one is declared, the format of the array, or of all the floats in the list; or else float64."""
    if declared is not None:
        return read_format(declared).name
    if isinstance(values, list) or getattr(values, "dtype", None) == np.dtype(object):
        names = {kind.__name__ for kind in set(map(type, values)) - {int}}
    else:
        names = {str(getattr(values, "dtype", "")).lower().rpartition(".")[2]}
    return next((name for name in FORMATS if names == {name}), "float64")


def read_tolerance(tolerance: Any) -> Rational:
    if not 0 <= (value := exact(tolerance or 0, "tolerance")) < 1:
        raise ProblemError(f"tolerance is {tolerance}: it is relative, so give a number from 0 to below 1")
    return value


def read_printed(printed: Any, n: int) -> Tolerance:
    if printed is None:
        return Tolerance(n)
    amounts = read_column(printed, "printed")
    if len(amounts) != n or amounts.array.min() < 0:
        raise ProblemError(f"printed must hold {n} amounts, none of them negative")
    return Tolerance(n, amounts if amounts.array.any() else None)
