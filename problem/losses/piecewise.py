"""The losses with a piecewise linear derivative. The solvers and the checker read only their `pieces`."""

from bisect import bisect_left, bisect_right
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

from ..numbers import ONE, ZERO, Interval, Number, Rational
from .base import Separable


class Pieces(NamedTuple):
    """A piecewise linear derivative: rates[k] * (fit - y) + offsets[k], from knots[k - 1] to knots[k]."""

    knots: tuple[Rational, ...]
    rates: tuple[Rational, ...]
    offsets: tuple[Rational, ...]


class Piecewise(Separable):
    """A loss that is zero at fit = y and has a piecewise linear derivative."""

    @cached_property
    def pieces(self) -> Pieces:
        raise NotImplementedError

    def derivatives(self, y: Rational, fit: Rational) -> tuple[Rational, Rational]:
        knots, rates, offsets = self.pieces
        excess = fit - y
        left, right = bisect_left(knots, excess), bisect_right(knots, excess)
        derivative = rates[left] * excess + offsets[left]
        return derivative, derivative if left == right else rates[right] * excess + offsets[right]

    def value(self, y: Rational, fit: Rational) -> Rational:
        """The integral of the derivative from y to the fit."""
        knots, rates, offsets = self.pieces
        low, high = min(ZERO, fit - y), max(ZERO, fit - y)
        area = ZERO
        for start, stop in pairwise([low, *(knot for knot in knots if low < knot < high), high]):
            k = bisect_right(knots, start)
            area += (stop - start) * (rates[k] * (start + stop) / 2 + offsets[k])
        return abs(area)

    def value_bounds(self, y: Rational, fit: Rational, bits: int) -> Interval:
        return Interval(value := self.value(y, fit), value)


@dataclass(frozen=True, repr=False)
class Squared(Piecewise):
    """Least squares, the default: r ** 2, where r = y - fit. A block takes its weighted mean.

    Examples
    --------
    >>> from isotruth import reference
    >>> print(*reference.isotonic([4, 1, 0], loss=Squared()).values)
    5/3 5/3 5/3
    """

    name = "squared"
    pieces = Pieces((), (2 * ONE,), (ZERO,))

    def derivatives(self, y: Rational, fit: Rational) -> tuple[Rational, Rational]:
        derivative = (fit - y) * self.pieces.rates[0]
        return derivative, derivative

    def value(self, y: Rational, fit: Rational) -> Rational:
        return (fit - y) ** 2 * self.pieces.rates[0] / 2


@dataclass(frozen=True, repr=False)
class HalfSquared(Squared):
    """r ** 2 / 2: what `Problem` makes of the squared loss in the nearly- shapes."""

    pieces = Pieces((), (ONE,), (ZERO,))


@dataclass(frozen=True, repr=False)
class Absolute(Piecewise):
    """|r|, where r = y - fit. A block takes a weighted median, and `pick` says which.

    Examples
    --------
    >>> from isotruth import reference
    >>> print(*reference.isotonic([4, 1, 0], loss=Absolute()).values)
    1 1 1
    """

    name = "absolute"
    pieces = Pieces((ZERO,), (ZERO, ZERO), (-ONE, ONE))


@dataclass(frozen=True, init=False, repr=False)
class _Asymmetric(Piecewise):
    level: Rational

    def __init__(self, level: Number) -> None:
        self._set("level", level, lambda level: 0 < level < 1, "strictly between 0 and 1")


@dataclass(frozen=True, init=False, repr=False)
class Quantile(_Asymmetric):
    """The pinball loss: with r = y - fit, level * r where r > 0, and (1 - level) * |r| elsewhere.

    Parameters
    ----------
    level : number
        Strictly between 0 and 1. A block takes this weighted quantile.

    Examples
    --------
    >>> from isotruth import reference
    >>> print(*reference.isotonic([4, 1, 0], loss=Quantile("0.9")).values)
    4 4 4
    """

    name = "quantile"

    @cached_property
    def pieces(self) -> Pieces:
        return Pieces((ZERO,), (ZERO, ZERO), (-self.level, 1 - self.level))


@dataclass(frozen=True, init=False, repr=False)
class Expectile(_Asymmetric):
    """Asymmetric least squares: level * r ** 2 where r = y - fit > 0, and (1 - level) * r ** 2 elsewhere.

    Parameters
    ----------
    level : number
        Strictly between 0 and 1. One half gives the least-squares fit.

    Examples
    --------
    >>> from isotruth import reference
    >>> print(*reference.isotonic([4, 1, 0], loss=Expectile("0.9")).values)
    37/11 37/11 37/11
    """

    name = "expectile"

    @cached_property
    def pieces(self) -> Pieces:
        return Pieces((ZERO,), (2 * self.level, 2 * (1 - self.level)), (ZERO, ZERO))


@dataclass(frozen=True, init=False, repr=False)
class Huber(Piecewise):
    """With r = y - fit: r ** 2 / 2 up to |r| = delta, and delta * (|r| - delta / 2) beyond.

    Parameters
    ----------
    delta : number
        Positive. Residuals beyond it count linearly.

    Examples
    --------
    >>> from isotruth import reference
    >>> print(*reference.isotonic([4, 1, 0], loss=Huber(2)).values)
    3/2 3/2 3/2
    """

    name = "huber"
    delta: Rational

    def __init__(self, delta: Number) -> None:
        self._set("delta", delta, lambda delta: delta > 0, "positive")

    @cached_property
    def pieces(self) -> Pieces:
        return Pieces((-self.delta, self.delta), (ZERO, ONE, ZERO), (-self.delta, ZERO, self.delta))


@dataclass(frozen=True, init=False, repr=False)
class SILF(Piecewise):
    """The soft insensitive loss of r = y - fit.

    It is 0 up to |r| = (1 - beta) eps, then (|r| - (1 - beta) eps) ** 2 / (4 beta eps) up to
    (1 + beta) eps, and |r| - eps beyond.

    Parameters
    ----------
    eps : number
        Positive: the middle of the quadratic part.
    beta : number
        Above 0 and at most 1: half the width of that part, as a share of eps.

    Examples
    --------
    >>> from isotruth import reference
    >>> print(*reference.isotonic([4, 1, 0], loss=SILF(1, "1/2")).values)
    3/2 3/2 3/2
    """

    name = "silf"
    eps: Rational
    beta: Rational

    def __init__(self, eps: Number, beta: Number) -> None:
        self._set("eps", eps, lambda eps: eps > 0, "positive")
        self._set("beta", beta, lambda beta: 0 < beta <= 1, "above 0 and at most 1")

    @cached_property
    def pieces(self) -> Pieces:
        inner, outer = (1 - self.beta) * self.eps, (1 + self.beta) * self.eps
        rate = 1 / (outer - inner)
        return Pieces(
            (-outer, -inner, inner, outer),
            (ZERO, rate, ZERO, rate, ZERO),
            (-ONE, rate * inner, ZERO, -rate * inner, ONE),
        )
