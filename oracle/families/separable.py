"""A separable loss on any order: the answer must lie in an envelope.

Raising any y lowers no fitted value. So an answer that is exact for data within r of y lies between the least
fit of y - r and the greatest fit of y + r. Those two are the *envelope*, and `reference` finds them exactly.
Theorem `float-envelope` puts floating-point PAVA inside it. Nearly-isotonic fits rise with their data too.

Unless the loss gives a mean, an error in a weight is not an error in y, so the two sides also reweight the
loss. Such a loss may have several optima, and then the answer's objective is tested as well.
"""

from collections.abc import Callable, Collection, Sequence
from dataclasses import replace
from functools import cache, cached_property
from itertools import compress
from math import inf
from typing import Any

import numpy as np

from ...problem import Expectile, Order, Problem
from ...problem.column import Column
from ...problem.kinds import losses
from ...problem.losses import PARAMETERS, Likelihood, PerPoint, Piecewise, Separable
from ...problem.numbers import ZERO, Extended, Rational, finite, is_finite
from ...problem.shapes import Shape
from ...reference.kkt.constraints import arcs, at_nodes
from ...reference.kkt.objective import objective
from ...reference.orders.optima import graph_of_optima, picked_optimum
from ..cases.sampling import Sampler
from ..grading.blocks import Pooling
from ..grading.bound import FAR, Scope, Values, Violation, shown
from ..grading.feasibility import closest_between
from ..grading.fit_bound import FitBound
from ..grading.optimum import MIN_WARM, optimum_near
from ..grading.reweighting import is_mean, reweighted, weight_error
from ..keys import Request
from .registry import Spec

_LEVELS = (0.5, 0.25, 0.75, 0.1, 0.9, 0.3, 1 / 3, 0.01, 0.99, 0.001, 0.999)


def draw_loss(numbers: Sampler, request: Request, options: Collection[str] = ()) -> Request:
    """A parameter that is not a level or a share is taken for a width, in the units of y."""
    rng, (usual, tiny, width) = numbers.rng, numbers.parameter_scales(request["y"])
    draws: dict[str, Callable[[], float]] = {
        "level": lambda: rng.choice(
            (*_LEVELS, rng.randint(1, 99) / 100) if usual else (tiny, 1 - tiny, 0.5 + tiny)
        ),
        "beta": lambda: rng.choice((0.5, 1, 0.25, 0.8, 0.01)),
    }
    names = PARAMETERS[request["loss"]["name"]]
    parameters = {name: numbers.number(draws[name]() if name in draws else width) for name in names}
    if parameters.get("level") == 1:  # A level such as 0.999 rounds to 1 in bfloat16.
        parameters["level"] = 1 - numbers.format.ulp(0.5)
    return request | {"loss": request["loss"] | parameters}


class SeparableBound(FitBound):
    condition = "envelope"

    def is_exact(self) -> bool:
        rounded = all(self.determined) and self.rounds_from(self.expected) and not self.out_of_order()
        return rounded or self.rounds_from_closest()

    def violation(self, tolerance: Values, scope: Scope) -> Violation | None:
        if violation := self.infeasible(tolerance):
            return violation
        tolerance = self.with_rounding(tolerance)
        if self.is_within([more + near for more, near in zip(tolerance, self._quick_bound(scope))]):
            return None
        if violation := self._outside(tolerance, scope):
            return violation
        return (self._objective_too_high if self.may_jump else self._too_far)(tolerance, scope)

    def allowed(self, scope: Scope) -> Values:
        if not self.may_jump and self.problem.n >= MIN_WARM:  # A mean moves no further than its data.
            moves = self.pooling.largest_in_block(self.expected, self._point_moves(scope))
            return list(map(max, self._quick_bound(scope), self._capped(scope, moves)))
        ends = zip(self._quick_bound(scope), *self._envelope(scope), *self._optima)
        return [max(near, least - low, high - greatest) for near, low, high, least, greatest in ends]

    def intervals(self) -> list[tuple[Extended, Extended]] | None:
        narrow = FAR**2 * self.eps(self.problem.n) * max(self.own.largest)
        if self._optima[0] != self._optima[1] or (
            self.may_jump and max(self.allowed(Scope.ANYWHERE)) > narrow
        ):
            return None
        ends = zip(
            self.closest, self._rounding_of(Scope.BLOCK), *self._envelope(Scope.ANYWHERE), self.determined
        )
        return [
            (min(low, best - near), max(high, best + near)) if determined else (-inf, inf)
            for best, near, low, high, determined in ends
        ]

    @cached_property
    def pooled(self) -> tuple[Sequence[int], Values]:
        """If a long block of the answer takes part of an exact block, the rest of that is disturbed too."""
        counts = list(map(Rational, self.counts(Scope.ANYWHERE)))
        lengths = self.pooling.largest_in_block(self.pooling.exact, counts)
        return list(map(int, lengths)), self.pooling.sizes.largest

    @cached_property
    def may_jump(self) -> bool:
        return not all(map(is_mean, self._distinct_losses))

    @property
    def _distinct_losses(self) -> Sequence[Separable]:
        loss = self.problem.loss
        return loss.losses if isinstance(loss, PerPoint) else self.problem.losses[:1]

    # The optima

    @cached_property
    def _optima(self) -> tuple[Values, Values]:
        """The least optimum and the greatest."""
        if not self.may_jump:
            return self.expected, self.expected
        problem, multipliers = self.problem, self.optimum.multipliers
        return picked_optimum(problem, multipliers, "least"), picked_optimum(problem, multipliers, "greatest")

    @cached_property
    def closest(self) -> Values:
        return self._optimum_near(self.values) if self.may_jump else self.expected

    def _optimum_near(self, fit: Values) -> Values:
        """All optima are level where a multiplier is positive, and lie between the least and the greatest."""
        graph, nodes = graph_of_optima(self.problem, self.optimum.multipliers), at_nodes(self.problem, fit)
        return closest_between(graph, nodes, *self._optima)

    def _quick_bound(self, scope: Scope) -> Values:
        """A distance from an optimum that passes at once, without solving for the envelope."""
        return self._capped(scope, self._rounding_of(scope))

    def _capped(self, scope: Scope, errors: Values) -> Values:
        """Each error is `eps` times a magnitude, which counts only so far where a bound holds the point."""
        if not self.problem.bounded:
            return errors
        units = list(map(self.eps, self.pooling.sizes.counts))
        sizes = self.capped_at_bounds(scope, [error / unit for error, unit in zip(errors, units)])
        return [unit * size for unit, size in zip(units, sizes)]

    def _rounding_of(self, scope: Scope) -> Values:
        """The rounding of each value itself, or in the wider scopes that of a running mean of its block."""
        counts = self.pooling.sizes.counts
        own = [self.eps(count) * abs(best) for count, best in zip(counts, self.closest)]
        return own if scope is Scope.POINT else list(map(max, own, self.pooling.running_mean(scope, counts)))

    # The envelope

    def _outside(self, tolerance: Values, scope: Scope) -> Violation | None:
        if scope > Scope.POINT and not self.may_jump:
            # A mean moves no further than its data. Beyond that, the envelope already found will do.
            furthest = max(self._moves(scope))
            scope = scope if self.is_within([more + furthest for more in tolerance]) else Scope.POINT
        lows, highs = self._envelope(scope)
        if (i := self.furthest_outside(tolerance, lows, highs)) is None:
            return None
        return self.at(i, f" is outside the envelope [{shown(lows[i])}, {shown(highs[i])}]")

    def furthest_outside(self, tolerance: Values, lows: Values, highs: Values) -> int | None:
        points = compress(enumerate(zip(self.values, tolerance, lows, highs)), self.determined)
        misses = {
            i: max(low - value, value - high)
            for i, (value, more, low, high) in points
            if not low - more <= value <= high + more
        }
        return max(misses, key=misses.__getitem__, default=None)

    def _envelope(self, scope: Scope) -> tuple[Values, Values]:
        if scope not in self._envelopes:
            low = optimum_near(self.moved(-1, scope), self.values, "least")
            high = optimum_near(self.moved(+1, scope), self.values, "greatest")
            self._envelopes[scope] = low.values, high.values
        return self._envelopes[scope]

    @cached_property
    def _envelopes(self) -> dict[Scope, tuple[Values, Values]]:
        return {}

    def moved(self, side: int, scope: Scope) -> Problem:
        """The problem with its data and its weights moved as far as rounding could: down (-1) or up (+1)."""
        y = [y + side * by for y, by in zip(self.problem.y.exact, self._moves(scope))]
        problem = self.problem.replace(y=Column("y", np.array(y, dtype=object), self.problem.y.starts))
        if not self.may_jump:
            return problem
        shared = cache(lambda loss, error: reweighted(loss, side * error))
        by_point = dict(zip(problem.owners, map(shared, problem.losses, self._weight_errors(scope))))
        return problem.replace(loss=list(by_point.values()))

    # How far rounding moves the data

    def counts(self, scope: Scope) -> Sequence[int]:
        """The poolings behind each value. A path algorithm also updates a moving value at every merge."""
        counts = self.pooling.sizes.counts
        if self.problem.lam is None or scope is Scope.POINT:
            return counts
        joins = self.problem.n - len(self.optimum.blocks)
        return [k + joins * (best != y) for k, best, y in zip(counts, self.expected, self.problem.y.exact)]

    def _weight_errors(self, scope: Scope) -> Values:
        """One for each observation."""
        counts, error = self.counts(scope), cache(weight_error)
        observations = zip(self.problem.owners, self.problem.losses)
        return [error(loss, counts[i], self.dtype, scope) for i, loss in observations]

    def _moves(self, scope: Scope) -> Values:
        """How far rounding may in effect have moved each observation: the r of the envelope."""
        problem, counts = self.problem, self.counts(scope)
        sizes = [abs(y) for y in problem.y.exact] if self.computed is None else self.own.largest
        if any(isinstance(loss, Expectile) for loss in self._distinct_losses):
            moves = [error * size for error, size in zip(self._weight_errors(scope), sizes)]
        else:
            moves = [self.eps(counts[i]) * size for i, size in zip(problem.owners, sizes)]
        if scope > Scope.POINT:
            wider = self._block_moves(self.pooling, scope)
            if scope is Scope.BLOCK and problem.bounded:
                wider = list(map(min, wider, self._block_moves(self._unclipped, scope)))
            moves = [max(move, wider[i]) for i, move in zip(problem.owners, moves)]
        more = self._penalty_moves(scope) if problem.lam is not None else self._breakpoint_moves(scope)
        return [move + each for move, each in zip(moves, more)] if more else moves

    def _block_moves(self, pooling: Pooling, scope: Scope) -> Values:
        """How far the rounding of a running mean, or of a block pooled by mistake, may move each point.

        Say that the other block's largest |y| is M. For a mean, the widest scope allows its whole error,
        eps * M. Otherwise the move is eps**2 * M.
        """
        counts, power = self.counts(scope), 2 if scope is Scope.BLOCK or self.may_jump else 1
        points = zip(pooling.running_mean(scope, counts), counts, pooling.largest_met)
        return [max(move, self.eps(k, running=True) ** power * size) for move, k, size in points]

    @cached_property
    def _unclipped(self) -> Pooling:
        """With the blocks of the fit without bounds. Blocks that only a bound makes level share no sum."""
        fit = optimum_near(self.problem.replace(lower=None, upper=None), self.values)
        return replace(self.pooling, exact=getattr(fit, "lower", fit.values))

    def _point_moves(self, scope: Scope) -> Values:
        moves = [ZERO] * self.problem.n
        for i, move in compress(zip(self.problem.owners, self._moves(scope)), self.problem.weights.exact):
            moves[i] = max(moves[i], move)
        return moves

    def _penalty_moves(self, scope: Scope) -> Values:
        """The penalty of an edge whose multiplier equals it enters a value as the datum lam / weight would.

        Dynamic programs and total variation solvers add and subtract the other penalties too.
        """
        problem, largest = self.problem, self.pooling.sizes.largest
        paid, prices = [ZERO] * problem.n, [ZERO] * problem.n
        for (i, j, price), multiplier in zip(arcs(problem), self.optimum.multipliers):
            if is_finite(price):
                for end in (i, j):
                    paid[end] += price * (multiplier == price)
                    prices[end] += price * (scope > Scope.POINT)
        points = zip(paid, prices, problem.weights.exact, self.counts(scope), largest)
        return [
            self.eps(count) * some / weight + self.eps(2) * self.distant(scope, price / weight, scale)
            for some, price, weight, count, scale in points
        ]

    def _breakpoint_moves(self, scope: Scope) -> Values:
        """Solvers round y plus a width, such as Huber's delta. `distant` caps one beyond all residuals."""
        problem = self.problem
        if not any(isinstance(loss, Piecewise) and any(loss.pieces.knots) for loss in self._distinct_losses):
            return []
        counts, largest = self.pooling.sizes
        moves = []
        for i, loss in zip(problem.owners, problem.losses):
            width = max(loss.pieces.knots, default=ZERO) if isinstance(loss, Piecewise) else ZERO
            residual = largest[i] + max(abs(self._optima[0][i]), abs(self._optima[1][i]))
            capped = self.distant(Scope.BLOCK, width, largest[i]) if scope > Scope.POINT else ZERO
            moves.append(self.eps(counts[i]) * max(min(width, residual), capped))
        return moves

    # What lies in the envelope, and is wrong all the same

    def _too_far(self, tolerance: Values, scope: Scope) -> Violation | None:
        """For a mean, a value must also be within the rounding of the blocks that it is in.

        The envelope can be wider: its sides may pool a huge y with points that neither fit pools it with.
        """
        if scope is Scope.ANYWHERE or self.problem.lam is not None:
            return None
        weight_errors = dict(zip(self.problem.owners, self._weight_errors(scope)))
        pooling = self.pooling
        points = zip(self.errors, tolerance, pooling.sizes.counts, pooling.largest_met, self.expected)
        for i, (error, more, count, size, best) in enumerate(points):
            if error > more + max(weight_errors[i], self.eps(count, running=True)) * max(size, abs(best)):
                return self.at(i, f" is too far from {shown(best)}")
        return None

    def _objective_too_high(self, tolerance: Values, scope: Scope) -> Violation | None:
        """Not every fit between the least and the greatest optimum is optimal.

        So take the best fit within rounding of the answer. If it is optimal for weights that are off by a
        relative t, it exceeds the optimum by at most the sum of t * weight * derivative * distance.
        """
        problem = self.problem
        # A value may have moved with any datum of its block, but only as far as it lies outside the optima.
        furthest = self.pooling.largest_in_block(self.values, self._point_moves(scope))
        ends = zip(self.values, *self._optima, furthest)
        outside = [min(max(low - value, value - high, ZERO), 2 * most) for value, low, high, most in ends]
        nearby = self._best_within(
            [sum(each, ZERO) for each in zip(tolerance, self._quick_bound(scope), outside)]
        )
        best, explained = self._optimum_near(nearby), ZERO
        observations = zip(problem.owners, problem.losses, problem.y.exact, problem.weights.exact)
        for (i, loss, y, weight), error in zip(observations, self._weight_errors(scope)):
            steepest = max(abs(finite(d)) for fit in (nearby[i], best[i]) for d in loss.derivatives(y, fit))
            explained += 2 * error * weight * steepest * abs(nearby[i] - best[i])
        if objective(problem, nearby) - self.optimum.objective <= explained:
            return None
        return self.worse_objective()

    def _best_within(self, distances: Values) -> Values:
        problem, values = self.problem, self.values
        if problem.mode is not None:  # A unimodal problem takes no bounds, but the order of its mode does.
            order = Order(problem.n, problem.graph.edges)
            problem = problem.replace(shape=Shape.ISOTONIC, mode=None, x=None, order=order)
        lower = [max(value - by, bound) for value, by, bound in zip(values, distances, problem.limits[0])]
        upper = [min(value + by, bound) for value, by, bound in zip(values, distances, problem.limits[1])]
        return tuple(optimum_near(problem.replace(lower=lower, upper=upper), values).values)


def _bound(problem: Problem, values: Values, dtype: str, **part: Any) -> SeparableBound:
    if isinstance(problem.loss, Likelihood):  # Every exponential family has the fit of the squared loss.
        problem = problem.replace(loss=None)
    return SeparableBound(problem, values, dtype, **part)


SPEC = Spec(losses(Piecewise, Likelihood, PerPoint), draw=draw_loss, bound=_bound)
