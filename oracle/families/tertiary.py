"""Tertiary ties, under which only the means of the ties are in order.

The problem splits in two (see problem/reductions/tie_means.py), and so does the test. The answer's means must
pass as a fit on a chain. And each tie must reach its mean at least cost, within the rounding of y - mean.

With repeated measures a tie does not move as one, and the test is that of the optimality conditions: see
`RepeatedTertiaryBound`.
"""

from collections.abc import Sequence
from functools import cached_property
from math import inf
from typing import Any, cast

from ...problem import Chebyshev, Poisson, Problem
from ...problem.losses import Piecewise
from ...problem.numbers import ONE, ZERO, Extended, Rational, finite, is_finite, total
from ...problem.reductions import TieLosses, TieMeans, needs_tie_losses
from ...reference.kkt.objective import compare
from ...reference.mincut.node_losses import Term, minimisers
from ..grading.blocks import Sizes
from ..grading.bound import Scope, Values, Violation
from ..grading.feasibility import broken_constraint
from ..grading.fit_bound import FitBound
from ..grading.precision import Tolerance
from ..grading.reweighting import weight_error
from .registry import Spec, bound_for

Ranges = dict[int, tuple[Extended, Extended]]
"""For each point with weight, the least and the greatest value that it may have."""


class TertiaryBound(FitBound):
    """A tie without weight has no mean, so the lists of means here leave it out."""

    condition = "objective"

    def is_exact(self) -> bool:
        if super().is_exact():
            return True
        if not isinstance(self.problem.loss, Piecewise | Chebyshev):  # Only these have several optima.
            return False
        in_order = not self._means_out_of_order(Tolerance(self.problem.n))
        return in_order and compare(self.problem, self.values, self.expected) == 0

    def violation(self, tolerance: Values, scope: Scope) -> Violation | None:
        tolerance = [more + move for more, move in zip(self.with_rounding(tolerance), self._moves(scope))]
        return self._means_out_of_order(tolerance) or self._not_optimal(tolerance, scope)

    def _means_out_of_order(self, tolerance: Values) -> Violation | None:
        what = "the means of the ties are not in order"
        return broken_constraint(self.problem, self.values, tolerance, what)

    def _not_optimal(self, tolerance: Values, scope: Scope) -> Violation | None:
        of_means = self._means(tolerance)
        if violation := self._chain.violation(of_means, scope):
            return self._wrong_mean(violation.position or 0, violation.condition)
        if isinstance(self.problem.loss, Chebyshev):
            of_means = [a + b for a, b in zip(of_means, self._chain.allowed(scope))]
        for i, (low, high) in self._ranges(self._chain.values, of_means).items():
            if self.values[i] + tolerance[i] < low or self.values[i] - tolerance[i] > high:
                return self.at(i, " moves unlike the rest of its tie")
        return None

    def _wrong_mean(self, k: int, condition: str) -> Violation:
        i = self._ties[k][0]
        return Violation(condition, i, f"the means of the ties are not optimal, at that of point {i}")

    def allowed(self, scope: Scope) -> Values:
        moves, means = self._moves(scope), self._chain.closest
        of_means = [a + 2 * b for a, b in zip(self._chain.allowed(scope), self._means(moves))]
        narrow, wide = (self._ranges(means, each) for each in (Tolerance(len(means)), of_means))
        more = [ZERO] * self.problem.n
        for i in wide:
            for old, new in zip(narrow[i], wide[i]):
                if old != new:  # A range that has no end counts as the spread of the data.
                    width = abs(new - old) if is_finite(old) and is_finite(new) else self.spread
                    more[i] = max(more[i], min(width, self.spread))
        return [a + b for a, b in zip(moves, more)]

    def effect_of(self, moves: Values, scope: Scope) -> Values:
        effects = list(moves)
        for tie, effect in zip(self._ties, self._chain.effect_of(self._means(moves), scope)):
            for i in tie:
                effects[i] = max(effects[i], effect)
        return effects

    @property
    def may_jump(self) -> bool:
        return self._chain.may_jump

    @cached_property
    def closest(self) -> Values:
        fit, means = list(self.values), self._chain.closest
        for i, (low, high) in self._ranges(means, Tolerance(len(means))).items():
            fit[i] = finite(min(max(fit[i], low), high))
        if not isinstance(self.problem.loss, Chebyshev):  # Each tie must also reach its mean.
            for tie, mean, best in zip(self._ties, self._means(fit), means):
                for i in tie:
                    fit[i] += best - mean
        return fit

    def _moves(self, scope: Scope) -> Values:
        """The rounding of a value computed as its y, less the mean of its tie, plus the fitted mean."""
        moves, own = [ZERO] * self.problem.n, self.own
        for tie in self._ties:
            others = ZERO if scope is Scope.POINT else max(own.largest[i] for i in tie)
            unit = self.eps(sum(max(own.counts[i], 1) for i in tie) + 1)
            for i in tie:
                moves[i] = unit * (abs(self.values[i]) + max(own.largest[i], others))
        return moves

    @cached_property
    def _reduction(self) -> TieMeans | TieLosses:
        return TieLosses(self.problem) if needs_tie_losses(self.problem) else TieMeans(self.problem)

    @cached_property
    def _ties(self) -> list[list[int]]:
        return self._weighted(self.problem.ranking.ties)

    def _weighted(self, of_ties: Sequence[Any]) -> list[Any]:
        return [each for each, weight in zip(of_ties, self._reduction.plain.weights.exact) if weight]

    def _means(self, numbers: Values) -> list[Rational]:
        return self._weighted(self._reduction.reduced(numbers))

    @cached_property
    def _chain(self) -> FitBound:
        """The bound on the answer's means."""
        plain = self._reduction.plain
        loss = self._weighted(plain.losses) if isinstance(self._reduction, TieLosses) else plain.loss
        y, weights = self._weighted(plain.y.exact), self._weighted(plain.weights.exact)
        counts = [sum(self.own.counts[i] for i in tie) for tie in self._ties]
        sizes = Sizes(counts, self._means(self.own.largest))
        chain = plain.replace(y=y, weights=weights, loss=loss)
        return bound_for(chain, self._means(self.values), self.dtype, computed=sizes)

    def _ranges(self, means: Values, distances: Values) -> Ranges:
        """The values at which each tie comes within its distance of its mean, at least cost."""
        problem, w, reduction = self.problem, self.problem.point_weights, self._reduction
        if isinstance(problem.loss, Chebyshev):  # Any move within the least objective will do.
            ranges: Ranges = {}
            for tie, by, weight in zip(self._ties, distances, self._chain.problem.weights.exact):
                error, y = self.optimum.objective + by * weight, problem.y.exact
                ranges |= {i: (y[i] - error / w[i], y[i] + error / w[i]) for i in tie if w[i]}
            return ranges
        targets = iter(zip(means, distances))
        pairs = [next(targets) if weight else (ZERO, ZERO) for weight in reduction.plain.weights.exact]
        lows, highs = (reduction.restored([mean + side * by for mean, by in pairs]) for side in (-1, 1))
        ties = zip(problem.ranking.ties, reduction.plain.y.exact)
        return {i: self._equally_cheap(i, mean, lows[i], highs[i]) for tie, mean in ties for i in tie if w[i]}

    def _equally_cheap(
        self, i: int, mean: Rational, low: Rational, high: Rational
    ) -> tuple[Extended, Extended]:
        """Where the loss is straight, a point may move more or less than the others at no cost."""
        loss, y = self.problem.loss, self.problem.y.exact[i]
        if isinstance(loss, Piecewise) and self.problem.y.starts is None:
            term = [Term(loss, y, ONE)]
            least, greatest = loss.derivatives(y, low)[0], loss.derivatives(y, high)[1]
            return minimisers(term, least)[0], minimisers(term, greatest)[1]
        return (ZERO, inf) if isinstance(loss, Poisson) and mean == 0 else (low, high)


class RepeatedTertiaryBound(TertiaryBound):
    """For a piecewise loss other than least squares.

    A fit is optimal if two things hold. The points of each tie share one derivative for each unit of weight,
    the tie's *price*. And the running sum of weight times price, which is minus a multiplier, is never
    positive, and is zero at the end and wherever the means rise. Rounding leaves each price in an interval,
    so the test carries the interval of possible multipliers along the chain.
    """

    def _not_optimal(self, tolerance: Values, scope: Scope) -> Violation | None:
        sign = 1 if self.problem.increasing else -1
        means, of_means = self._means(self.values), self._means(tolerance)
        prices = self._prices(tolerance, scope)
        least = most = ZERO  # The interval of the multiplier between the last tie and this one.
        low = high = means[0]  # The level that the means of the present block must share.
        for k, (tie, mean, by) in enumerate(zip(self._ties, means, of_means)):
            if max(low, mean - by) > min(high, mean + by):
                most = min(most, ZERO)  # The means rise here.
            if least > most:
                return self._wrong_mean(k - 1, "objective")
            low, high = (max(low, mean - by), min(high, mean + by)) if least else (mean - by, mean + by)
            dearest = max((i for i in tie if i in prices), key=lambda i: prices[i][0])
            ends = prices[dearest][0], min(prices[i][1] for i in tie if i in prices)
            if ends[0] > ends[1]:
                return self.at(dearest, " moves unlike the rest of its tie")
            steps = sorted(-sign * total(self.problem.point_weights[i] for i in tie) * end for end in ends)
            least, most = max(least + steps[0], ZERO), most + steps[1]
        return self._wrong_mean(len(means) - 1, "objective") if least > 0 or most < 0 else None

    def _ranges(self, means: Values, distances: Values) -> Ranges:
        reduction = cast(TieLosses, self._reduction)
        ranges: Ranges = {}
        ties, prices = self._weighted(reduction.ties), self._weighted(reduction.prices)
        for tie, price, mean, by in zip(ties, prices, means, distances):
            ranges |= {i: reduction.values_between(i, price, mean - by, mean + by) for i in tie}
        return ranges

    def _prices(self, tolerance: Values, scope: Scope) -> dict[int, tuple[Rational, Rational]]:
        """For each point with weight, the least and the greatest price that rounding allows."""
        problem, loss, prices = self.problem, cast(Piecewise, self.problem.loss), {}
        width, rows = max(loss.pieces.knots, default=ZERO), cast(TieLosses, self._reduction).rows
        for tie, count, largest in zip(self._ties, *self._chain.pooling.sizes):
            error = weight_error(loss, count, self.dtype, scope)
            for i in (i for i in tie if problem.point_weights[i]):
                size = max(self.own.largest[i], ZERO if scope is Scope.POINT else largest)
                knot = min(width, size + abs(self.values[i]))
                by = tolerance[i] + self.eps(count, running=scope > Scope.POINT) * (size + knot)
                lefts = [weight * loss.derivatives(y, self.values[i] - by)[0] for y, weight in rows[i]]
                rights = [weight * loss.derivatives(y, self.values[i] + by)[1] for y, weight in rows[i]]
                least, most = (
                    total(d - error * abs(d) for d in lefts),
                    total(d + error * abs(d) for d in rights),
                )
                prices[i] = least / problem.point_weights[i], most / problem.point_weights[i]
        return prices


def _bound(problem: Problem, values: Values, dtype: str, **part: Any) -> FitBound:
    return (RepeatedTertiaryBound if needs_tie_losses(problem) else TertiaryBound)(
        problem, values, dtype, **part
    )


SPEC = Spec({"ties:tertiary"}, bound=_bound)
