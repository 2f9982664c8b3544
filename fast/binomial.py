"""Binomial tails and Clopper-Pearson limits, on arrays. Below there are z successes and f failures.

A probability p is held as its odds, p / q with q = 1 - p, so that p and q both have a small relative error.
The *excess* of successes over their mean is d = z q - f p.

The logarithm of a tail is computed to within a few roundings of d and of itself, and a few
for each step of a continued fraction whose terms are all positive. Its slope in the log-odds is at least d,
and at a limit also at least 1/2. So the odds of a limit are out by a few hundred roundings at most, and
MARGIN is 8,192 of them. That assumes NumPy's logarithm to be good to a few ulps. It is tested, not proved.
"""

import math

import numpy as np

from ..problem.column import Floats, Indices
from .arrays import ROUNDOFF

MARGIN = 2.0**-40
"""The share by which a limit is moved outward."""

_LOG_TWO_PI = math.log(2 * math.pi)
_SMALL_REMAINDERS = np.array(
    [
        0,
        *(
            math.log(math.factorial(n) / n**n * math.e**n) - (_LOG_TWO_PI + math.log(n)) / 2
            for n in range(1, 16)
        ),
    ]
)


def half_deviance(z: Floats, f: Floats, odds: Floats) -> Floats:
    """It is z log(z / mean of z) + f log(f / mean of f)."""
    n, q = z + f, 1 / (1 + odds)
    p = odds * q
    return _times_log(z, n * p, z * q - f * p) + _times_log(f, n * q, f * p - z * q)


def _times_log(count: Floats, mean: Floats, excess: Floats) -> Floats:
    with np.errstate(divide="ignore", invalid="ignore"):
        logarithm = np.where(count > mean / 2, np.log1p(excess / mean), np.log(count / mean))
        return np.where(count > 0, count * logarithm, 0)


def log_chance(z: Floats, f: Floats, odds: Floats) -> Floats:
    """For just z successes, by Stirling's formula with its remainders, in which no large terms cancel."""
    mixed = (z > 0) & (f > 0)
    a, b = np.where(mixed, z, 1), np.where(mixed, f, 1)
    factor = _remainder(a + b) - _remainder(a) - _remainder(b) + (np.log(1 / a + 1 / b) - _LOG_TWO_PI) / 2
    return np.where(mixed, factor, 0) - half_deviance(z, f, odds)


def _remainder(n: Floats) -> Floats:
    """log n! less Stirling's formula. From 16 on, the first term that is left out is below 2^-52."""
    r = 1 / n**2
    series = (1 / 12 - (1 / 360 - (1 / 1260 - (1 / 1680 - r / 1188) * r) * r) * r) / n
    return np.where(n < 16, _SMALL_REMAINDERS[np.minimum(n, 15).astype(np.int64)], series)


def tail_ratio(z: Floats, f: Floats, odds: Floats) -> Floats:
    """The chance of z or more successes over that of just z, for z >= 1 and an excess above -q.

    It is z q / (b0 + a1 / (b1 + a2 / (b2 + ...))), the even part of the continued fraction of the incomplete
    beta function. With positive terms the convergents lie on alternate sides, and each step bounds the rest.
    """
    q = 1 / (1 + odds)
    p = odds * q
    lead = z * q - f * p + q
    value = z * lead / (z + 1)
    ratios = np.empty(len(z))
    waiting, numerators, denominators, k = np.arange(len(z)), value, np.zeros(len(z)), 0
    while len(waiting):
        k += 1
        shared = k * np.maximum(f + 1 - k, 0) * p / (z + 2 * k - 1)
        a = (z + k - 1) * (z + f + k) * p * shared / (z + 2 * k - 1)
        b = k + shared + (z + k) * (lead + k * (1 + q)) / (z + 2 * k + 1)
        numerators, denominators = b + a / numerators, 1 / (b + a * denominators)  # Lentz's method.
        value = value * (step := numerators * denominators)
        done = np.abs(step - 1) <= 8 * ROUNDOFF
        ratios[waiting[done]] = (z * q / value)[done]
        state = (waiting, z, f, p, q, lead, value, numerators, denominators)
        waiting, z, f, p, q, lead, value, numerators, denominators = (each[~done] for each in state)
    return ratios


def chances(z: Floats, f: Floats, odds: Floats) -> tuple[Floats, Floats]:
    """The chances of more than z successes, and of just z. `tail_ratio` gets the tail away from the mean."""
    same, more = np.exp(log_chance(z, f, odds)), np.zeros(len(z))
    high = (f > 0) & (z + 1 > (f - 1) * odds)
    next_up = z[high] + 1, f[high] - 1, odds[high]
    more[high] = np.exp(log_chance(*next_up)) * tail_ratio(*next_up)
    low = (f > 0) & ~high
    more[low] = 1 - same[low] * tail_ratio(f[low], z[low], 1 / odds[low])
    return more, same


def lower_odds(z: Floats, f: Floats, tail: float) -> Floats:
    """The odds at which z or more successes have that chance, for z >= 1 and a tail below 1/2.

    The logarithm of the chance is concave in the log-odds. So after one step Newton's method stays below
    the root, and once a step is below 2^-30 the next would be lost in rounding.
    """
    # The start is the limit that a normal approximation to the log-odds would give, or a little lower.
    odds: Floats = z / (f + 1) * np.exp(-np.sqrt(-2 * math.log(tail) * (1 / z + 1 / (f + 1))))
    waiting: Indices = np.arange(len(z))
    while len(waiting):
        now = odds[waiting]
        ratio = tail_ratio(z, f, now)
        step = (math.log(tail) - log_chance(z, f, now) - np.log(ratio)) * ratio * (1 + now) / z
        odds[waiting] = now * np.exp(step)
        moving = np.abs(step) > 2.0**-30
        waiting, z, f = waiting[moving], z[moving], f[moving]
    return odds
