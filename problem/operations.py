"""What `soft_rank`, `soft_sort` and `sorted_l1_prox` are given. There is no solver here."""

from typing import Any

import numpy as np

from .column import Column, is_sequence, read_column, widened
from .errors import Argument, ProblemError
from .numbers import Rational, exact
from .validation import not_empty

_LAM = Argument("lam")


def read_vector(y: Any) -> Column:
    """A flat y of at least one finite number."""
    return not_empty(read_column(y, "y"))


def read_strength(strength: Any) -> Rational:
    """The strength of the regularisation: finite, and above 0."""
    value = _one_number(strength, "strength")
    if value <= 0:
        raise ProblemError(Argument("strength"), f" is {strength}: give a number above 0")
    return value


def read_penalties(lam: Any, n: int) -> Column:
    """The n penalties of the sorted L1 norm, from the greatest down. One number stands for n equal ones."""
    if not (isinstance(lam, Column) or is_sequence(lam) or getattr(lam, "ndim", 0) > 0):
        if (value := _one_number(lam, "lam")) < 0:
            raise ProblemError(_LAM, f" is {lam}: a penalty must not be negative")
        return Column("lam", np.full(n, float(lam) if isinstance(lam, float) else value))
    column = read_column(lam, "lam")
    penalties = column.array
    if len(column) != n:
        raise ProblemError(
            _LAM, f" has length {len(column)} and y has length {n}: give one number, or one for each point"
        )
    if len(negative := np.flatnonzero(penalties < 0)):
        raise ProblemError(
            _LAM.at(negative[0]), f" is {penalties[negative[0]]}: a penalty must not be negative"
        )
    if len(rises := np.flatnonzero(penalties[:-1] < penalties[1:])):
        i = rises[0]
        raise ProblemError(
            (_LAM.at(i + 1), f" = {penalties[i + 1]} exceeds ", _LAM.at(i), f" = {penalties[i]}"),
            ": the penalties must not rise, so sort them from the greatest down",
        )
    return column


def _one_number(value: Any, name: str) -> Rational:
    """An array of no dimensions counts as the number that it holds."""
    is_array = hasattr(value, "__array__") and not np.ma.is_masked(value)
    return exact(np.asarray(widened(value))[()] if is_array else value, name)
