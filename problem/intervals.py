"""Rational bounds on irrational numbers. MPFR rounds each result in a stated direction, with a guarantee.

Each function is monotone in each argument, so rounding its arguments outwards too gives a rigorous bound.
Precision is always passed in, and the caller's own gmpy2 context is neither read nor changed.

`power` and `scale` are translated for the theorem `enclosure-sound`, which assumes only that `rounded`,
`rounded_sqrt` and `rounded_pow` round as they say.
"""

from functools import lru_cache
from typing import Any

import gmpy2

from .numbers import ZERO, Interval, Rational

GUARD_BITS = 64
"""Carried beyond the `bits` asked for, because a power magnifies the rounding of its base and exponent."""


def power(base: Rational, exponent: Rational, bits: int) -> Interval:
    """Bounds on base ** exponent, for base >= 0 and exponent > 0."""
    if base == 0:
        return Interval(ZERO, ZERO)
    low, high = rounded(base, bits, False), rounded(base, bits, True)
    if 2 * exponent == 1:
        return Interval(rounded_sqrt(low, bits, False), rounded_sqrt(high, bits, True))
    # Below 1, a power falls as its exponent rises.
    for_low, for_high = rounded(exponent, bits, base < 1), rounded(exponent, bits, base >= 1)
    return Interval(rounded_pow(low, for_low, bits, False), rounded_pow(high, for_high, bits, True))


def log(value: Rational, bits: int) -> Interval:
    """Bounds on the natural logarithm of value > 0."""
    down, up = _context(bits, False), _context(bits, True)
    return Interval(Rational(down.log(_mpfr(value, down))), Rational(up.log(_mpfr(value, up))))


def scale(factor: Rational, interval: Interval) -> Interval:
    one, other = factor * interval.lower, factor * interval.upper
    return Interval(min(one, other), max(one, other))


def rounded(value: Rational, bits: int, up: bool) -> Rational:
    """The value, rounded up or down to a binary float."""
    return Rational(_mpfr(value, _context(bits, up)))


def rounded_sqrt(value: Rational, bits: int, up: bool) -> Rational:
    """The root of a `rounded` number, rounded up or down."""
    context = _context(bits, up)
    return Rational(context.sqrt(_mpfr(value, context)))


def rounded_pow(base: Rational, exponent: Rational, bits: int, up: bool) -> Rational:
    """One `rounded` number to the power of another, rounded up or down."""
    context = _context(bits, up)
    return Rational(context.pow(_mpfr(base, context), _mpfr(exponent, context)))


@lru_cache(maxsize=32)
def _context(bits: int, up: bool) -> Any:
    """An underflow raises, so a positive number is never rounded to 0."""
    way = gmpy2.RoundUp if up else gmpy2.RoundDown
    return gmpy2.context(precision=bits + GUARD_BITS, round=way, trap_underflow=True)


def _mpfr(value: Rational, context: Any) -> Any:
    return gmpy2.mpfr(value, 0, context)
