"""Tertiary ties with repeated measures: the loss of a whole tie, as a function of its mean.

A point with several observations has a loss of its own, so a tie no longer moves as one. It reaches a mean
most cheaply when all its points have the same derivative for each unit of weight, the *price*. For piecewise
losses the price is a rising broken line in a point's value. Averaging the points' values at each price gives
the price of the tie's mean, which is the derivative of another piecewise loss. Both solvers fit those.
"""

from bisect import bisect_left, bisect_right
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from math import inf
from typing import NamedTuple, cast

from ..losses import Pieces, Piecewise
from ..numbers import ZERO, Extended, Rational, total
from ..problem import Problem
from .tie_means import ChainOfTies


class Polyline(NamedTuple):
    """A line through the corners (across[k], up[k]) that never falls, and may be upright between two.

    It goes on at the rate `before` the first corner, and `after` the last.
    """

    across: list[Rational]
    up: list[Rational]
    before: Rational
    after: Rational

    def at(self, place: Rational) -> tuple[Rational, Rational]:
        """Its least and its greatest height there."""
        across, up = self.across, self.up
        k, stop = bisect_left(across, place), bisect_right(across, place)
        if k < stop:
            return up[k], up[stop - 1]
        if 0 < k < len(across):
            rate = (up[k] - up[k - 1]) / (across[k] - across[k - 1])
        else:
            k, rate = (0, self.before) if k == 0 else (-1, self.after)
        return (height := up[k] + rate * (place - across[k])), height

    def inverse(self) -> "Polyline":
        """A flat end would become upright. It is left flat, as no price lies beyond it."""
        return Polyline(self.up, self.across, *(rate and 1 / rate for rate in (self.before, self.after)))


def average(lines: Sequence[Polyline], weights: Sequence[Rational]) -> Polyline:
    """The weighted mean height of lines that have the same rates at their ends."""
    if (half := len(lines) // 2) == 0:
        return lines[0]
    first, second = average(lines[:half], weights[:half]), average(lines[half:], weights[half:])
    share = total(weights[half:]) / total(weights)
    corners = dict.fromkeys(
        (place, a + share * (b - a))
        for place in sorted({*first.across, *second.across})
        for a, b in zip(first.at(place), second.at(place))
    )
    return Polyline([place for place, _ in corners], [height for _, height in corners], *first[2:])


@dataclass(frozen=True, eq=False, repr=False)
class TieLoss(Piecewise):
    """The loss whose derivative at fit - y is `factor` times the price at that distance from `centre`."""

    price: Polyline
    centre: Rational
    factor: Rational

    __eq__, __hash__ = object.__eq__, object.__hash__

    @cached_property
    def pieces(self) -> Pieces:
        corners = [(a - self.centre, self.factor * b) for a, b in zip(self.price.across, self.price.up)]
        lines = [
            (self.factor * self.price.before, *corners[0]),
            *(((d - b) / (c - a), a, b) for (a, b), (c, d) in pairwise(corners) if a < c),
            (self.factor * self.price.after, *corners[-1]),
        ]
        knots = tuple(place for _, place, _ in lines[1:])
        return Pieces(knots, tuple(rate for rate, _, _ in lines), tuple(b - rate * a for rate, a, b in lines))


class TieLosses(ChainOfTies):
    """Each y of the plain problem is a best mean of its tie, or any number that this is `rounded` to.

    `values_at` has each point's value as a function of the price, and `prices` each tie's price as a
    function of its mean.
    """

    def __init__(self, problem: Problem, rounded: Callable[[Rational], Rational] = Rational) -> None:
        self.problem, self.loss = problem, cast(Piecewise, problem.loss)
        self.rows: list[list[tuple[Rational, Rational]]] = [[] for _ in range(problem.n)]
        for i, y, weight in zip(problem.owners, problem.y.exact, problem.weights.exact):
            self.rows[i].append((y, weight))
        self.weights = problem.point_weights
        self.values_at = {i: self._price(self.rows[i]).inverse() for i in range(problem.n) if self.weights[i]}
        self.ties = [[i for i in tie if self.weights[i]] for tie in problem.ranking.ties]
        self.prices = [
            average([self.values_at[i] for i in tie], [self.weights[i] for i in tie]).inverse()
            if tie
            else None
            for tie in self.ties
        ]
        self.plain = self._chain(rounded)

    def _price(self, row: Sequence[tuple[Rational, Rational]]) -> Polyline:
        """The price of a point with these pairs of y and weight, as a function of its value."""
        knots, rates, _ = self.loss.pieces
        corners = [
            (knot, price) for knot in sorted({ZERO, *knots}) for price in self.loss.derivatives(ZERO, knot)
        ]
        lines = [
            Polyline([y + knot for knot, _ in corners], [price for _, price in corners], rates[0], rates[-1])
            for y, weight in row
            if weight
        ]
        return average(lines, [weight for _, weight in row if weight])

    def _chain(self, rounded: Callable[[Rational], Rational]) -> Problem:
        y, losses = [], []
        for tie, price in zip(self.ties, self.prices):
            y.append(rounded(price.inverse().at(ZERO)[0]) if price else ZERO)
            losses.append(TieLoss(price, y[-1], total(self.weights[i] for i in tie)) if price else self.loss)
        weights = [int(bool(tie)) for tie in self.ties]
        return Problem(y, weights=weights, loss=losses, increasing=self.problem.increasing)

    def values_between(
        self, i: int, price: Polyline, low: Rational, high: Rational
    ) -> tuple[Extended, Extended]:
        """The least and the greatest value of point i, among the cheapest ways to a mean from low to high.

        At a price that the loss keeps for ever, as |r| keeps 1, the point may go on without end.
        """
        line, least, most = self.values_at[i], price.at(low)[0], price.at(high)[1]
        return (
            -inf if not line.before and least <= line.across[0] else line.at(least)[0],
            inf if not line.after and most >= line.across[-1] else line.at(most)[1],
        )

    def restored(self, values: Sequence[Rational]) -> list[Rational]:
        """The cheapest values with these means. Points that have a choice go the same share of their way.

        Past the last corner they all go as far. A point of no weight moves as the mean does.
        """
        fit, w = [ZERO] * self.problem.n, self.weights
        for points, tie, price, mean in zip(self.problem.ranking.ties, self.ties, self.prices, values):
            if price is None:
                for i in points:
                    fit[i] = mean
                continue
            ranges = {i: self.values_at[i].at(price.at(mean)[0]) for i in tie}
            weight = total(w[i] for i in tie)
            low, high = (total(w[i] * ranges[i][end] for i in tie) / weight for end in (0, 1))
            reached = min(max(mean, low), high)
            share = (reached - low) / (high - low) if low < high else ZERO
            shift = mean - total(y * each for i in tie for y, each in self.rows[i]) / weight
            for i in points:
                fit[i] = self.rows[i][0][0] + shift
            for i, (least, greatest) in ranges.items():
                fit[i] = least + share * (greatest - least) + mean - reached
        return fit
