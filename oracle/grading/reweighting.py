"""Losses that are reweighted as far as rounding errors in the weights could do it.

With a relative error of t, each observation above the fit may weigh 1 + t times as much, and each below it
1 - t times. No other such errors can raise the fit further, and those of -t lower it the furthest.
"""

from bisect import bisect_right
from dataclasses import dataclass
from functools import cached_property

from ...problem import Expectile, Squared
from ...problem.losses import Irrational, Pieces, Piecewise, Separable
from ...problem.numbers import ONE, ZERO, Extended, Rational
from .bound import FAR, Scope
from .precision import eps


def is_mean(loss: Separable) -> bool:
    """Whether a block's value is a weighted mean, in which errors of the weights are errors of y."""
    return isinstance(loss, Squared | Expectile)


def weight_error(loss: Separable, count: int, dtype: str, scope: Scope) -> Rational:
    """The relative error of a sum of `count` weights, as the loss magnifies it.

    The weight on one side of a quantile may be computed as a difference, and a power p multiplies it by p.
    """
    level = getattr(loss, "level", None)
    factor = getattr(loss, "p", ONE) if level is None else 1 / min(level, 1 - level)
    return min(eps(count, dtype) * (factor if scope is Scope.ANYWHERE else min(factor, FAR)), ONE / 2)


def reweighted(loss: Separable, error: Rational) -> Separable:
    if isinstance(loss, Piecewise):
        return loss if is_mean(loss) else _ReweightedPiecewise(loss, error)
    return _ReweightedIrrational(loss, error)


@dataclass(frozen=True, repr=False)
class _ReweightedPiecewise(Piecewise):
    loss: Piecewise
    error: Rational

    @cached_property
    def pieces(self) -> Pieces:
        knots, rates, offsets = self.loss.pieces
        k = bisect_right(knots, 0)
        factors = [1 + self.error] * (k + 1) + [1 - self.error] * (len(knots) - k + 1)

        def scaled(numbers: tuple[Rational, ...]) -> tuple[Rational, ...]:
            return tuple(f * number for f, number in zip(factors, numbers[: k + 1] + numbers[k:]))

        return Pieces((*knots[:k], ZERO, *knots[k:]), scaled(rates), scaled(offsets))


@dataclass(frozen=True, repr=False)
class _ReweightedIrrational(Irrational):
    loss: Separable
    error: Rational

    def derivative_bounds(self, y: Rational, fit: Rational, bits: int) -> tuple[Extended, Extended]:
        left, right = self.loss.derivative_bounds(y, fit, bits)
        factor = 1 + self.error if fit < y else 1 - self.error
        return factor * left, factor * right
