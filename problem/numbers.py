"""Single numbers: reading them exactly, and rounding them to floats."""

import math
import numbers
import operator
import re
from collections.abc import Iterable
from decimal import Decimal
from fractions import Fraction
from typing import Any, NamedTuple, TypeAlias, TypeGuard

import numpy as np
from gmpy2 import mpz

from .errors import LimitError, Phrase, ProblemError, mentioned
from .formats import FORMATS
from .rational import Rational as Rational

Extended: TypeAlias = Rational | float
"""A rational, or one of the two infinite floats."""
Number: TypeAlias = float | str | Fraction | Decimal | Rational | np.integer[Any] | np.floating[Any]
"""What a caller may give for one number."""

ZERO, ONE = Rational(0), Rational(1)
MAX_EXPONENT = 1_000
MAX_DIGITS = 1_000_000

_FRACTION = re.compile(r"([+-]?[0-9]+)/([0-9]+)")
_DECIMAL = re.compile(r"([+-]?)(?=\.?[0-9])([0-9]*)(?:\.([0-9]*))?(?:[eE]([+-]?[0-9]+))?")


class Interval(NamedTuple):
    """A number known only to lie between two rationals.

    Attributes
    ----------
    lower, upper : Rational
        The ends, which belong to the interval.

    Examples
    --------
    >>> from isotruth import reference
    >>> from isotruth.problem import Poisson
    >>> lower, upper = reference.isotonic([3, 1], loss=Poisson()).objective  # 4 - 4 log 2
    >>> round(float(lower), 6), 0 < upper - lower < 1e-30
    (1.227411, True)
    """

    lower: Rational
    upper: Rational


def exact(value: Any, name: Phrase) -> Rational:
    """Read a float as its binary value, and text such as "0.1" or "1/3" as written."""
    if isinstance(value, Rational):
        return value
    if isinstance(value, numbers.Integral | np.bool_):
        return Rational(int(value))
    if isinstance(value, numbers.Rational):
        return Rational(int(value.numerator), int(value.denominator))
    if isinstance(value, str | Decimal):
        return _parse(str(value).strip(), name)
    if is_bfloat16(value) and not value.ndim:
        value = float(value)
    if not hasattr(value, "as_integer_ratio"):
        raise ProblemError(mentioned(name), f" is {_brief(repr(value))}: give a real number")
    try:
        return Rational(*value.as_integer_ratio())
    except (ValueError, OverflowError):
        raise not_finite(name, value) from None


def is_bfloat16(value: Any) -> bool:
    """Whether it is an array or a scalar of that format, which other libraries have and NumPy lacks."""
    return str(getattr(value, "dtype", "")).endswith("bfloat16")


def integer(value: Any, name: Phrase) -> int:
    if not isinstance(value, bool):
        try:
            return operator.index(value)
        except TypeError:
            pass
    raise ProblemError(mentioned(name), f" is {value!r}: give an integer")


def total(terms: Iterable[Rational]) -> Rational:
    """The sum, which is a rational even if there are no terms."""
    return sum(terms, ZERO)


def is_finite(value: Extended) -> TypeGuard[Rational]:
    return -math.inf < value < math.inf


def finite(value: Extended) -> Rational:
    """A number that the mathematics says cannot be infinite."""
    if is_finite(value):
        return value
    raise ArithmeticError(f"expected a finite number, and got {value}")


def not_finite(name: Phrase, value: Any) -> ProblemError:
    cause = "NaN" if value != value else "infinite"
    return ProblemError(mentioned(name), f" is {cause}: remove it or give a finite number")


def infinity_sign(value: Any) -> int:
    """+1 or -1 for an infinity, as a number or as text, and 0 for all else."""
    if isinstance(value, str):
        return {"inf": 1, "+inf": 1, "-inf": -1}.get(value.strip().lower(), 0)
    if isinstance(value, float | np.floating | Decimal):
        return int(value == math.inf) - int(value == -math.inf)
    return 0


def _parse(text: str, name: Phrase) -> Rational:
    if len(text) > MAX_DIGITS:
        raise LimitError(mentioned(name), f" has {len(text):,} characters: the limit is {MAX_DIGITS:,}")
    if match := _FRACTION.fullmatch(text):
        if mpz(match[2]) == 0:
            raise ProblemError(mentioned(name), f" is {_brief(text)}: the denominator must not be zero")
        return Rational(mpz(match[1].lstrip("+")), mpz(match[2]))
    if not (match := _DECIMAL.fullmatch(text)):
        raise ProblemError(
            mentioned(name), f" is {_brief(text)!r}: write a finite number, such as 0.1, 2e-3 or 1/3"
        )
    sign, whole, decimals, exponent = match.groups("")
    power = mpz(exponent.lstrip("+") or 0)
    if abs(power) > MAX_EXPONENT:
        raise LimitError(mentioned(name), f" is {_brief(text)}: the limit of an exponent is {MAX_EXPONENT:,}")
    magnitude: Rational = mpz(whole + decimals) * Rational(10) ** int(power - len(decimals))
    return -magnitude if sign == "-" else magnitude


def _brief(text: str) -> str:
    return text if len(text) <= 40 else text[:37] + "..."


def nearest(value: Extended, dtype: str = "float64") -> float:
    """The number of that format nearest to `value`: ties go to even, and overflow to infinity."""
    if isinstance(value, float):
        if not math.isfinite(value):
            return value
        value = Rational(value)
    try:
        double = int(value.numerator) / int(value.denominator)
    except OverflowError:
        return math.inf if value > 0 else -math.inf
    if dtype == "float64":
        return double
    # Rounding twice is safe when the first rounding goes to an odd significand.
    if double != value and not np.float64(double).view(np.int64) & 1:
        double = math.nextafter(double, math.inf if value > double else -math.inf)
    return FORMATS[dtype].nearest(double)
