"""The sums and means of compensated.py, for many blocks at once, in NumPy.

The sums of some blocks are an array with a column for each. Its six rows are the head, the tail and the
error of the total, and then those of the weight, each three being a `Sum`.

Every weight, and every y but zero, must be from LEAST to GREATEST in size. Then all terms are multiples of
2^-604, nothing overflows, and each product whose rounding error is needed is far from underflow.
"""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from ...problem.column import Floats, Indices
from .compensated import Sum, enclosure, two_sum

LEAST, GREATEST = 2.0**-250, 2.0**250
_two_sum: Callable[[Any, Any], Any] = two_sum
"""It only adds and subtracts, so it serves for arrays too."""


def are_in_range(y: Floats, weights: Floats) -> bool:
    sizes = np.abs(y)
    least = np.minimum(np.where(y == 0, 1.0, sizes).min(), weights.min())
    return bool(least >= LEAST and np.maximum(sizes.max(), weights.max()) <= GREATEST)


def totals_of(owners: Indices, terms: Floats) -> Floats:
    """The sum of each owner's terms, in plain floats."""
    return np.asarray(np.bincount(owners, terms), np.float64)


def sums_of_points(y: Floats, weights: Floats) -> Floats:
    sums = np.zeros((6, len(y)))
    (sums[0], sums[1]), sums[3] = _two_product(weights, y), weights
    return sums


def weights_of(sums: Floats) -> Floats:
    return np.asarray(sums[3] + sums[4], np.float64)


def joined_sums(sums: Floats, lengths: Indices) -> Floats:
    """Add up each run of columns. The runs have these lengths.

    The leading bits of the terms give the head, and the next bits the tail. The error is what is left.
    """
    owners, rows = np.repeat(np.arange(len(lengths)), lengths), []
    for head, tail, error in (sums[:3], sums[3:]):
        terms = np.array([head, tail])
        rows += [_take_leading_bits(terms, owners), _take_leading_bits(terms, owners)]
        rows.append(totals_of(owners, error + np.abs(terms).sum(axis=0)))
    return np.array(rows)


def _take_leading_bits(terms: Floats, owners: Indices) -> Floats:
    """Subtract the leading bits from the terms, and return their exact sum for each owner.

    Let s be a power of two, above twice the computed sum of the sizes of an owner's terms. Adding and
    subtracting s rounds a term to a multiple of u s, and what that loses is a float. Sums of those multiples
    stay below s, so they are exact.
    """
    if not terms.any():
        return np.zeros(owners[-1] + 1)
    _, exponents = np.frexp(totals_of(owners, np.abs(terms).sum(axis=0)))
    shifts = np.ldexp(2.0, exponents)[owners]
    leading = (terms + shifts) - shifts
    terms -= leading
    return totals_of(owners, leading.sum(axis=0))


def nearest_means(sums: Floats) -> Floats:
    """The float nearest to each mean, or NaN where the sums leave that undecided.

    The steps and the bound are those of `mean_of`. Without a fused operation, r has one more rounding, which
    turns its 11 u^2 |t| into 12, and the bound allows for that. Its checks of range are not needed: the data
    are in range, and weights do not cancel, so the error of their sum is far below that sum.
    """
    (t, t_tail), (w, w_tail) = _two_sum(sums[0], sums[1]), _two_sum(sums[3], sums[4])
    q = t / w
    remainder, lost = _two_sum(_remainder(t, q, w), t_tail)
    r = remainder - q * w_tail
    d = r / w
    error = 2.0**-100 * np.abs(q) + 2 * (sums[2] + np.abs(q) * sums[5]) / w
    is_exact = (sums[2] + sums[5] == 0) & (w_tail == 0) & (lost == 0) & (_remainder(r, d, w) == 0)
    low, high = enclosure(Sum(q, d, np.where(is_exact, 0.0, error)))  # type: ignore[arg-type]
    return np.where(low == high, low, math.nan)


def _remainder(dividend: Floats, quotient: Floats, divisor: Floats) -> Floats:
    """dividend - quotient * divisor, which for the rounded quotient is a float."""
    product, lost = _two_product(quotient, divisor)
    return (dividend - product) - lost


def _two_product(a: Floats, b: Floats) -> tuple[Floats, Floats]:
    """The rounded product, and exactly what the rounding lost (Dekker, 1971)."""
    (a_high, a_low), (b_high, b_low), product = _halves(a), _halves(b), a * b
    return product, ((a_high * b_high - product) + a_high * b_low + a_low * b_high) + a_low * b_low


def _halves(a: Floats) -> tuple[Floats, Floats]:
    """Two numbers of 26 bits each, whose sum is a."""
    scaled = (2.0**27 + 1) * a
    high = scaled - (scaled - a)
    return high, a - high
