"""The two sources of error that an answer is allowed: rounding, and whatever more the caller admits.

`eps` bounds the relative error of a mean of floats. Theorems `float-envelope` and `running-mean` prove it.
"""

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cache
from itertools import repeat
from typing import Any

import numpy as np

from ...problem.column import Column, Floats, Indices
from ...problem.formats import FORMATS
from ...problem.numbers import ONE, ZERO, Rational, nearest
from ...problem.rounding import ENVELOPE_CONSTANT, PRECISION, RUNNING_CONSTANT, envelope_width, running_width


@cache
def eps(count: int, dtype: str, running: bool = False) -> Rational:
    """The relative error of pooling `count` observations: by sums or means, or by a `running` mean.

    To first order it is 4 * count * u, or 11 * count * u if `running`, where u is the unit roundoff.
    """
    return (running_error if running else summing_error)(count, PRECISION[dtype])


def summing_error(count: int, bits: int) -> Rational:
    return _rounded_up(envelope_width(_capped(count, ENVELOPE_CONSTANT, bits), bits), bits)


def running_error(count: int, bits: int) -> Rational:
    return _rounded_up(running_width(_capped(count, RUNNING_CONSTANT, bits), bits), bits)


def _capped(count: int, constant: int, bits: int) -> Rational:
    """A relative error stops growing just below 1."""
    return min(ONE * count, math.floor(ONE * 2**bits / (2 * constant)) - ONE)


def _rounded_up(error: Rational, bits: int) -> Rational:
    """To a binary fraction, which keeps exact sums short."""
    step: Rational = ONE / 2**bits / 2**16
    return math.ceil(error / step) * step


def is_void(count: int | Indices, dtype: str, running: bool = False) -> Any:
    """Whether the bound for so many observations would be 100% or more, so that `eps` has stopped growing."""
    return 2 * (RUNNING_CONSTANT if running else ENVELOPE_CONSTANT) * count >= FORMATS[dtype].max_count


def half_ulp(value: Rational, dtype: str) -> Rational:
    """The most by which rounding a number near this one to `dtype` can move it."""
    return Rational(FORMATS[dtype].ulp(nearest(value))) / 2


def ulps_of(values: Floats, dtype: str) -> Floats:
    """The unit in the last place of each value."""
    return FORMATS[dtype].ulps(values)


def as_floats(numbers: Iterable[Any]) -> Floats:
    """The nearest floats. They serve a verdict's figures, and never a bound."""
    if isinstance(numbers, Tolerance):
        printed = np.zeros(numbers.n) if numbers.printed is None else numbers.printed.floats
        return np.asarray(printed + nearest(numbers.uniform))
    return numbers if isinstance(numbers, np.ndarray) else np.array(list(map(nearest, numbers)), dtype=float)


@dataclass(frozen=True)
class Tolerance(Sequence[Rational]):
    """By how much each of n values may be off, besides rounding.

    That is an amount for each value's `printed` digits, and one `uniform` amount for all of them.
    """

    n: int
    printed: Column | None = None
    uniform: Rational = ZERO

    def __len__(self) -> int:
        return self.n

    def __getitem__(self, i: Any) -> Any:
        return self.uniform if self.printed is None else self.uniform + Rational(self.printed.array[i])

    def __iter__(self) -> Iterator[Rational]:
        if self.printed is None:
            return repeat(self.uniform, self.n)
        return (self.uniform + amount for amount in self.printed.exact)

    def __add__(self, more: Rational) -> "Tolerance":
        return Tolerance(self.n, self.printed, self.uniform + more) if more else self
