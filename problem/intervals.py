"""Rational bounds on irrational numbers, by mpmath's interval arithmetic. Precision is always passed in."""

from typing import Any

from gmpy2 import mpq
from mpmath import libmp

from .numbers import ZERO, Interval, Rational


def power(base: Rational, exponent: Rational, bits: int) -> Interval:
    """Bounds on base ** exponent, for base >= 0 and exponent > 0."""
    if base == 0:
        return Interval(ZERO, ZERO)
    if exponent.denominator == 2 and exponent < 1:
        return _rationals(libmp.mpi_sqrt(_floats(base, bits), bits))
    scaled = libmp.mpi_mul(libmp.mpi_log(_floats(base, bits), bits), _floats(exponent, bits), bits)
    return _rationals(libmp.mpi_exp(scaled, bits))


def log(value: Rational, bits: int) -> Interval:
    return _rationals(libmp.mpi_log(_floats(value, bits), bits))


def scale(factor: Rational, interval: Interval) -> Interval:
    return Interval(*sorted((factor * interval.lower, factor * interval.upper)))


def _floats(value: Rational, bits: int) -> tuple[Any, ...]:
    directions = (libmp.round_floor, libmp.round_ceiling)
    return tuple(libmp.from_rational(value.numerator, value.denominator, bits, way) for way in directions)


def _rationals(bounds: tuple[Any, ...]) -> Interval:
    return Interval(*(mpq(*libmp.to_rational(bound)) for bound in bounds))
