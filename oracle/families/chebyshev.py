"""The Chebyshev loss: no weighted error may exceed the least possible greatest one.

An answer that is exact for nearby data has weighted errors, from those data, of at most their optimal
objective. So a value may be off by the move of its own datum, plus the most that the objective can rise when
all the data move, over its weight. The objective is set by two points in conflict, and is found exactly.
"""

from dataclasses import dataclass
from functools import cached_property
from math import inf

from ...problem.numbers import ZERO, Extended, Rational, is_finite
from ...reference.kkt.constraints import at_nodes
from ...reference.orders.chebyshev import Limit, meeting_error, minimax
from ..grading.bound import Scope, Values, Violation
from ..grading.feasibility import closest_between
from ..grading.fit_bound import FitBound
from .registry import Spec
from .separable import draw_loss


@dataclass(frozen=True)
class ChebyshevBound(FitBound):
    """`least` replaces the optimum's objective where another mode has a smaller one."""

    least: Rational | None = None

    def is_exact(self) -> bool:
        return self.rounds_from_closest()

    def violation(self, tolerance: Values, scope: Scope) -> Violation | None:
        if violation := self.infeasible(tolerance):
            return violation
        points = enumerate(zip(self.values, *self._ranges, self.with_rounding(tolerance)))
        beyond = {
            i: max(low - value, value - high) - more
            for i, (value, low, high, more) in points
            if not low <= value + more or not value - more <= high
        }
        allowed = self.allowed(scope) if beyond else []
        worst = max(beyond, key=lambda i: beyond[i] - allowed[i], default=None)
        return None if worst is None or beyond[worst] <= allowed[worst] else self.worse_objective(worst)

    def allowed(self, scope: Scope) -> Values:
        """The effect of rounding the data, and the rounding of y - objective / weight itself."""
        problem, counts = self.problem, self.pooling.sizes.counts
        moves: Values = [self.eps(count) * size for count, size in zip(counts, self.own.largest)]
        moves = moves if scope is Scope.POINT else self.pooling.running_mean(scope, counts)
        own = [ZERO] * problem.n
        for i, y, weight in zip(problem.owners, problem.y.exact, problem.weights.exact):
            if weight:
                own[i] = max(own[i], min(self._objective / weight, abs(y) + abs(self.values[i])))
        return [effect + self.eps(2) * size for effect, size in zip(self.effect_of(moves, scope), own)]

    def effect_of(self, moves: Values, scope: Scope) -> Values:
        problem, shares = self.problem, self.shares(scope, self.pooling.sizes.largest)
        rise, effects = self._greatest_objective(moves) - self.optimum.objective, [ZERO] * problem.n
        for i, weight in zip(problem.owners, problem.weights.exact):
            if weight:
                effects[i] = max(effects[i], moves[i] + shares[i] * rise / weight)
        return effects

    def intervals(self) -> list[tuple[Extended, Extended]] | None:
        if self.problem.y.starts is not None or self.problem.bounded:
            return None
        points = zip(*self._ranges, self.allowed(Scope.ANYWHERE))
        return [(low - by, high + by) if is_finite(low) else (low, high) for low, high, by in points]

    @cached_property
    def closest(self) -> Values:
        """The optima are the fits in order from the least to the greatest."""
        least, greatest = (minimax(self.problem, pick) for pick in ("least", "greatest"))
        return closest_between(self.problem.graph, at_nodes(self.problem, self.values), least, greatest)

    @property
    def _objective(self) -> Rational:
        return self.optimum.objective if self.least is None else self.least

    @cached_property
    def _ranges(self) -> tuple[list[Extended], list[Extended]]:
        """Where each value may be, if none of its weighted errors is to exceed the objective."""
        problem = self.problem
        lows: list[Extended] = [-inf] * problem.n
        highs: list[Extended] = [inf] * problem.n
        for i, y, weight in zip(problem.owners, problem.y.exact, problem.weights.exact):
            if weight:
                distance = self._objective / weight
                lows[i], highs[i] = max(lows[i], y - distance), min(highs[i], y + distance)
        return lows, highs

    def _greatest_objective(self, moves: Values) -> Rational:
        """The greatest optimal objective of any data within `moves` of y.

        For an objective e, a datum puts a floor at y - e / weight and a ceiling at y + e / weight. The
        optimum is the least e at which no floor is above a later ceiling. So raise the floors and lower the
        ceilings. One datum cannot move both ways, so a huge value that nothing contradicts adds nothing.
        """
        problem, graph = self.problem, self.problem.graph
        spare = graph.size - problem.n
        floors = [[Limit(bound, ZERO)] for bound in [*problem.limits[0], *[-inf] * spare]]
        ceilings = [[Limit(bound, ZERO)] for bound in [*problem.limits[1], *[inf] * spare]]
        for i, y, weight in zip(problem.owners, problem.y.exact, problem.weights.exact):
            if weight:
                floors[i].append(Limit(y + moves[i], 1 / weight))
                ceilings[i].append(Limit(y - moves[i], 1 / weight))
        inside = [
            (floor, ceiling)
            for node in zip(floors, ceilings)
            for a, floor in enumerate(node[0])
            for b, ceiling in enumerate(node[1])
            if a != b
        ]
        error: Rational = self.optimum.objective
        while True:  # Newton's method, as in reference. Variant: the error rises, among finitely many.
            top = [max(limits, key=lambda limit: limit.at(-error)) for limits in floors]
            bottom = [min(limits, key=lambda limit: limit.at(error)) for limits in ceilings]
            below = graph.highest_below([limit.at(-error) for limit in top])
            above = graph.lowest_above([limit.at(error) for limit in bottom])
            across = [(top[below[i]], bottom[above[j]]) for i, j in graph.edges.tolist()]
            crossed = [meeting_error(a, b) for a, b in inside + across if a.at(-error) > b.at(error)]
            if not crossed:
                return error
            error = max(crossed)


SPEC = Spec({"loss:chebyshev"}, draw=draw_loss, bound=ChebyshevBound)
