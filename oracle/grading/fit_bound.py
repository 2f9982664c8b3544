"""What the bounds on a fit have in common: the exact fit, the constraints, and the scale of the data.

Each family derives from these how far its fit can move when the data move by a rounding error.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import compress
from typing import Any

from ...problem import Problem
from ...problem.numbers import ONE, ZERO, Extended, Rational, finite, total
from ...reference.kkt.checker import derivatives
from ...reference.kkt.objective import BITS, objective, objective_bounds
from .blocks import Pooling, Sizes, has_weight, own_sizes
from .bound import FAR, Bound, Scope, Values, Violation, shown
from .feasibility import infeasibility, out_of_both, out_of_bounds, out_of_order
from .optimum import optimum_near
from .precision import Tolerance, eps


@dataclass(frozen=True)
class FitBound(Bound):
    """The bound on `values` as a fit of `problem`.

    `known` is the exact Fit or Enclosure, if the caller has it already. Where each y is itself a mean, as
    for tertiary ties, `computed` has the count and the magnitude of the observations behind it.
    Where the problem is a part of a longer one, `typical_value` is that of the whole fit.
    """

    problem: Problem
    values: Values
    dtype: str
    known: Any = None
    computed: Sizes | None = None
    typical_value: Rational | None = None

    @cached_property
    def optimum(self) -> Any:
        return self.known or optimum_near(self.problem, self.values)

    @property
    def expected(self) -> tuple[Any, ...]:
        return tuple(self.optimum.values)

    @cached_property
    def spread(self) -> Rational:
        """The range of y. With bounds it is at most that of y clipped to them, or else the largest |fit|."""
        problem, (lower, upper) = self.problem, self.problem.limits
        data = list(compress(zip(problem.owners, problem.y.exact), has_weight(problem))) or [(0, ZERO)]
        y = [value for _, value in data]
        if not problem.bounded:
            return max(y) - min(y)
        clipped = [finite(min(max(value, lower[i]), upper[i])) for i, value in data]
        size = max(map(abs, compress(self.values, self.determined)))
        return min(max(y) - min(y), max(max(clipped) - min(clipped), size))

    @cached_property
    def determined(self) -> Sequence[bool]:
        """A point without weight may take any value that keeps the constraints."""
        if self.problem.weights.array.all():
            return [True] * self.problem.n
        return [count > 0 for count in self.own.counts]

    @property
    def infeasibility(self) -> Rational:
        return infeasibility(self.problem, self.values, self.dtype)

    @property
    def terms(self) -> int:
        return len(self.problem.y)

    def is_jump(self, points: Sequence[int], tolerance: Tolerance) -> bool:
        return self.may_jump and costs_almost_nothing(self.problem, self.values, self.closest, points)

    def rounds_from_closest(self) -> bool:
        """Whether the values are feasible, and those with weight are the closest optimum, rounded."""
        exact = [b if known else v for v, b, known in zip(self.values, self.closest, self.determined)]
        return self.rounds_from(exact) and not self.infeasible()

    def out_of_order(self) -> Violation | None:
        return out_of_order(self.problem, self.values, Tolerance(self.problem.n))

    def infeasible(self, tolerance: Values | None = None) -> Violation | None:
        problem, values, tolerance = self.problem, self.values, tolerance or Tolerance(self.problem.n)
        if not problem.is_order:
            return None
        if not problem.bounded:
            return out_of_order(problem, values, tolerance)
        rounded = self.with_rounding(tolerance)
        return (
            out_of_bounds(problem, values, rounded)
            or out_of_order(problem, values, tolerance)
            or out_of_both(problem, values, rounded)
        )

    def worse_objective(self, position: int | None = None) -> Violation:
        best = self.optimum.objective
        gap = objective(self.problem, self.values) - best
        detail = f"the objective exceeds its optimum, {shown(best)}, by {shown(gap)}"
        return Violation("objective", position, detail)

    def intervals(self) -> list[tuple[Extended, Extended]] | None:
        """For a test vector, the values to accept at each point. None unless that alone is a fair test."""
        return None

    def effect_of(self, moves: Values, scope: Scope) -> Values:
        """How far the fit may move if the data at each point move by so much: for most losses, no further."""
        return moves

    def eps(self, count: int, running: bool = False) -> Rational:
        return eps(count, self.dtype, running)

    @cached_property
    def own(self) -> Sizes:
        return self.computed or own_sizes(self.problem)

    @cached_property
    def pooling(self) -> Pooling:
        return Pooling(self.problem, self.own, self.expected, self.values, self.dtype)

    def distant(self, scope: Scope, magnitude: Rational, scale: Rational) -> Rational:
        """The `magnitude` of a number from elsewhere, capped at FAR times the `scale` of a point's own data.

        The cap stops one huge number from excusing errors everywhere. The widest scope has no cap.
        """
        return magnitude if scope is Scope.ANYWHERE else min(magnitude, FAR * max(scale, self._typical))

    def shares(self, scope: Scope, scales: Values) -> Values:
        """The factor, up to 1, by which `distant` cuts an error in proportion to the largest of `scales`."""
        top = max(scales)
        return [self.distant(scope, top, scale) / top if top else ZERO for scale in scales]

    @cached_property
    def _typical(self) -> Rational:
        """It stands in for the scale of data near zero."""
        return typical(self.own.largest)

    def capped_at_bounds(self, scope: Scope, magnitudes: Values) -> Values:
        """The magnitudes of data, each cut to FAR times the scale of the fit where a bound holds the point.

        Clipping undoes the rounding of a y far beyond the bound, so such a y is a distant number.
        """
        if scope is Scope.ANYWHERE or not self.problem.bounded:
            return magnitudes
        scale = self.typical_value
        scale = typical(compress(self.closest, self.determined)) if scale is None else scale
        points = zip(magnitudes, self.closest, self.held)
        return [min(size, FAR * max(abs(best), scale)) if held else size for size, best, held in points]

    @cached_property
    def held(self) -> Sequence[bool]:
        """Whether the block of each point lies at a bound."""
        at_bound = [ONE * (best in limits) for best, *limits in zip(self.closest, *self.problem.limits)]
        return list(map(bool, self.pooling.largest_in_block(self.closest, at_bound)))


def typical(numbers: Iterable[Rational]) -> Rational:
    """The lower quartile of the magnitudes that are not zero."""
    sizes = sorted(abs(number) for number in numbers if number) or [ZERO]
    return sizes[len(sizes) // 4]


def steepness(problem: Problem, first: Values, second: Values) -> list[Rational]:
    """For each point, the sum of the steepest finite derivatives of its loss at two fits."""
    one, other = (
        [max((abs(d) for d in pair if isinstance(d, Rational)), default=ZERO) for pair in zip(*sides)]
        for sides in (derivatives(problem, first, BITS), derivatives(problem, second, BITS))
    )
    return [a + b for a, b in zip(one, other)]


def costs_almost_nothing(problem: Problem, fit: Values, best: Values, points: Sequence[int]) -> bool:
    """Whether the excess objective of `fit` is at most sum(steepness * |fit - best|) / FAR over those points.

    The sum is what the move would cost if nothing cancelled. Moving a median across a gap costs far less, as
    it adds to the loss of some observations and takes as much from the others.
    """
    steepest = steepness(problem, fit, best)
    net = objective_bounds(problem, fit).lower - objective_bounds(problem, best).upper
    return FAR * net <= total(steepest[i] * abs(fit[i] - best[i]) for i in points)
