"""The losses whose values are irrational: powers, roots and likelihoods."""

import math
from dataclasses import dataclass
from typing import ClassVar

from ..intervals import log, power, scale
from ..numbers import ONE, ZERO, Extended, Interval, Number, Rational
from .base import Separable

MAX_POWER = 100


class Irrational(Separable):
    """A strictly convex loss of r whose optimum is not rational in general."""


@dataclass(frozen=True, init=False, repr=False)
class Power(Irrational):
    """|r| ** p, where r = y - fit. The optimum may be irrational, so `reference` gives an Enclosure.

    Parameters
    ----------
    p : number
        From 1 to 100. Power(1) is read as Absolute(), and gives a Fit: write that in typed code.

    Examples
    --------
    >>> from isotruth import reference
    >>> fit = reference.isotonic([1, 0], weights=[2, 1], loss=Power(3))  # 2 - sqrt(2)
    >>> round(float(fit.lower[0]), 6)
    0.585786
    """

    name = "power"
    p: Rational

    def __init__(self, p: Number) -> None:
        self._set("p", p, lambda p: 1 <= p <= MAX_POWER, f"from 1 to {MAX_POWER}")

    def derivative_bounds(self, y: Rational, fit: Rational, bits: int) -> tuple[Rational, Rational]:
        bounds = scale(self.p if fit > y else -self.p, power(abs(fit - y), self.p - 1, bits))
        return bounds.upper, bounds.lower

    def value_bounds(self, y: Rational, fit: Rational, bits: int) -> Interval:
        return power(abs(fit - y), self.p, bits)


@dataclass(frozen=True, init=False, repr=False)
class SmoothAbsolute(Irrational):
    """The root of r ** 2 + eps, where r = y - fit. `reference` gives an Enclosure.

    Parameters
    ----------
    eps : number
        Positive. The smaller it is, the closer this is to Absolute().

    Examples
    --------
    >>> from isotruth import reference
    >>> fit = reference.isotonic([1, 0], loss=SmoothAbsolute(1))
    >>> fit.lower[0] <= 0.5 <= fit.upper[0]
    True
    """

    name = "smooth-absolute"
    eps: Rational

    def __init__(self, eps: Number) -> None:
        self._set("eps", eps, lambda eps: eps > 0, "positive")

    def derivative_bounds(self, y: Rational, fit: Rational, bits: int) -> tuple[Rational, Rational]:
        root = power((fit - y) ** 2 + self.eps, ONE / 2, bits)
        one, other = (fit - y) / root.lower, (fit - y) / root.upper
        return max(one, other), min(one, other)

    def value_bounds(self, y: Rational, fit: Rational, bits: int) -> Interval:
        return power((fit - y) ** 2 + self.eps, ONE / 2, bits)


class Likelihood(Separable):
    """A negative log-likelihood in the mean. Its derivative is (fit - y) / variance(fit), on `domain`."""

    domain: ClassVar[tuple[Extended, Extended]]

    def variance(self, fit: Rational) -> Rational:
        raise NotImplementedError

    def derivatives(self, y: Rational, fit: Rational) -> tuple[Extended, Extended]:
        least, greatest = self.domain
        if least < fit < greatest:
            derivative = (fit - y) / self.variance(fit)
            return derivative, derivative
        if fit == y:
            return (-math.inf, ONE) if fit == least else (-ONE, math.inf)
        return (-math.inf, -math.inf) if fit <= least else (math.inf, math.inf)


def _times_log(factor: Rational, value: Rational, bits: int) -> Interval:
    return scale(factor, log(value, bits)) if factor else Interval(ZERO, ZERO)


@dataclass(frozen=True, repr=False)
class Poisson(Likelihood):
    """fit - y log(fit), for y >= 0. The fit is that of least squares; its exact objective is an Interval.

    Examples
    --------
    >>> from isotruth import reference
    >>> print(*reference.isotonic([4, 1, 0], loss=Poisson()).values)
    5/3 5/3 5/3
    """

    name = "poisson"
    domain = (ZERO, math.inf)

    def variance(self, fit: Rational) -> Rational:
        return fit

    def value_bounds(self, y: Rational, fit: Rational, bits: int) -> Interval:
        return Interval(*(fit + bound for bound in _times_log(-y, fit, bits)))


@dataclass(frozen=True, repr=False)
class Bernoulli(Likelihood):
    """-y log(fit) - (1 - y) log(1 - fit), for y from 0 to 1.

    The fit is that of least squares. Its exact objective is an Interval.

    Examples
    --------
    >>> from isotruth import reference
    >>> print(*reference.isotonic([0, 1, 0, 1], loss=Bernoulli()).values)
    0 1/2 1/2 1
    """

    name = "bernoulli"
    domain = (ZERO, ONE)

    def variance(self, fit: Rational) -> Rational:
        return fit * (1 - fit)

    def value_bounds(self, y: Rational, fit: Rational, bits: int) -> Interval:
        successes, failures = _times_log(-y, fit, bits), _times_log(y - 1, 1 - fit, bits)
        return Interval(successes.lower + failures.lower, successes.upper + failures.upper)
