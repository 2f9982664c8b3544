"""Single numbers: reading them exactly, and rounding them to floats."""

import math
import numbers
import re
from decimal import Decimal
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from gmpy2 import mpq, mpz

from .errors import LimitError, ProblemError

Rational: TypeAlias = mpq
Extended: TypeAlias = mpq | float
"""A rational, or one of the two infinite floats."""

ZERO, ONE = mpq(0), mpq(1)
MAX_EXPONENT = 1_000
MAX_DIGITS = 1_000_000

_FRACTION = re.compile(r"([+-]?[0-9]+)/([0-9]+)")
_DECIMAL = re.compile(r"([+-]?)(?=\.?[0-9])([0-9]*)(?:\.([0-9]*))?(?:[eE]([+-]?[0-9]+))?")


class Interval(NamedTuple):
    """A number known only to lie between two rationals."""

    lower: Rational
    upper: Rational


def exact(value: Any, name: str) -> Rational:
    """Read a float as its binary value, and text such as "0.1" or "1/3" as written."""
    if isinstance(value, mpq):
        return value
    if isinstance(value, numbers.Integral | np.bool_):
        return mpq(int(value))
    if isinstance(value, numbers.Rational):
        return mpq(int(value.numerator), int(value.denominator))
    if isinstance(value, str | Decimal):
        return _parse(str(value).strip(), name)
    if not hasattr(value, "as_integer_ratio"):
        raise ProblemError(f"{name} is {_brief(repr(value))}: give a real number")
    try:
        return mpq(*value.as_integer_ratio())
    except (ValueError, OverflowError):
        raise not_finite(name, value) from None


def not_finite(name: str, value: Any) -> ProblemError:
    cause = "NaN" if value != value else "infinite"
    return ProblemError(f"{name} is {cause}: remove it or give a finite number")


def infinity_sign(value: Any) -> int:
    """+1 or -1 for an infinity, as a number or as text, and 0 for all else."""
    if isinstance(value, str):
        return {"inf": 1, "+inf": 1, "-inf": -1}.get(value.strip().lower(), 0)
    if isinstance(value, float | np.floating | Decimal):
        return int(value == math.inf) - int(value == -math.inf)
    return 0


def _parse(text: str, name: str) -> Rational:
    if len(text) > MAX_DIGITS:
        raise LimitError(f"{name} has {len(text):,} characters: the limit is {MAX_DIGITS:,}")
    if match := _FRACTION.fullmatch(text):
        if mpz(match[2]) == 0:
            raise ProblemError(f"{name} is {_brief(text)}: the denominator must not be zero")
        return mpq(mpz(match[1].lstrip("+")), mpz(match[2]))
    if not (match := _DECIMAL.fullmatch(text)):
        raise ProblemError(f"{name} is {_brief(text)!r}: write a finite number, such as 0.1, 2e-3 or 1/3")
    sign, whole, decimals, exponent = match.groups("")
    power = mpz(exponent.lstrip("+") or 0)
    if abs(power) > MAX_EXPONENT:
        raise LimitError(f"{name} is {_brief(text)}: the limit of an exponent is {MAX_EXPONENT:,}")
    magnitude = mpz(whole + decimals) * mpq(10) ** int(power - len(decimals))
    return -magnitude if sign == "-" else magnitude


def _brief(text: str) -> str:
    return text if len(text) <= 40 else text[:37] + "..."


def nearest(value: Extended, dtype: str = "float64") -> float:
    """The float64 or float32 nearest to `value`: ties go to even, and overflow to infinity."""
    if isinstance(value, float):
        if not math.isfinite(value):
            return value
        value = mpq(value)
    try:
        double = int(value.numerator) / int(value.denominator)
    except OverflowError:
        return math.inf if value > 0 else -math.inf
    if dtype == "float64":
        return double
    # Rounding twice is safe when the first rounding goes to an odd significand.
    if double != value and not np.float64(double).view(np.int64) & 1:
        double = math.nextafter(double, math.inf if value > double else -math.inf)
    with np.errstate(over="ignore", under="ignore"):
        return float(np.float32(double))
