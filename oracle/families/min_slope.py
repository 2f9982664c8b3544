"""A least slope: the answer less the ramp must pass as the plain fit of y less the ramp.

The *ramp* is the running sum of the least rises that the slope demands from each x to the next.
A solver rounds the ramp, its difference from y, and the sum with it. Within a block of L observations a
running sum of rises drifts by L roundings, and pooling costs 4 L. So all that moves the data by eps(2 L + 2)
times the block's largest |y| or |fit| plus the size of the ramp. The plain bound says how far the
fit moves with them.
"""

import math
from collections.abc import Collection, Sequence
from functools import cached_property
from itertools import compress

from ...problem.numbers import ZERO, Rational, total
from ...problem.reductions import LessRamp
from ...reference import Enclosure
from ..cases.requests import suite_of
from ..cases.sampling import Sampler
from ..grading.blocks import Sizes, pooled_sizes
from ..grading.bound import Scope, Values, Violation, shown
from ..grading.feasibility import out_of_order
from ..grading.fit_bound import FitBound
from ..keys import Request, entries, flat
from .registry import Spec, bound_for
from .separable import SeparableBound


def _draw(numbers: Sampler, request: Request, options: Collection[str]) -> Request:
    """A slope near that of the data, unless the bounds or the suite leave no space for its ramp."""
    if "cotangent" in request:
        return request
    rng, y, x = numbers.rng, flat(request["y"]), request.get("x", [0.0, len(request["y"]) - 1.0])
    factor = rng.choice((1, 0.5, 0.25, 2, 0.1, 10, 1e-3, 0) if numbers.usual() else (1e-9, 1e-6, 1e3))
    span = max(x) - min(x)
    slope = numbers.number(float(f"{factor * numbers.typical(y) / (span or 1):.3g}"))
    sloped = request | {"min_slope": slope}
    bounds = [bound for each in entries(request, "lower", "upper").values() for bound in flat(each)]
    largest = max(abs(number) for number in (*y, *bounds) if math.isfinite(number))
    fits = slope * max(span, *map(abs, x)) + largest <= numbers.format.greatest / 2
    return sloped if fits and suite_of(sloped, numbers.dtype) in ("core", numbers.suite) else request


class MinSlopeBound(FitBound):
    @cached_property
    def _reduction(self) -> LessRamp:
        return LessRamp(self.problem)

    @cached_property
    def _plain(self) -> FitBound:
        return bound_for(self._reduction.plain, self._reduction.reduced(self.values), self.dtype)

    @cached_property
    def closest(self) -> Values:
        return self._reduction.restored(self._plain.closest)

    @cached_property
    def held(self) -> Sequence[bool]:
        """Under a loss that is not separable, the rounding of a clipped y moves other values too."""
        return self._plain.held if isinstance(self._plain, SeparableBound) else [False] * self.problem.n

    @property
    def may_jump(self) -> bool:
        return self._plain.may_jump

    @cached_property
    def spread(self) -> Rational:
        """The fit spreads by the whole rise, even if y does not."""
        return max(super().spread, total(self.problem.rises))

    def is_exact(self) -> bool:
        if isinstance(plain := self._plain.optimum, Enclosure):
            return all(self.rounds_from(self._reduction.restored(end)) for end in (plain.lower, plain.upper))
        # With a singular matrix, or tertiary ties, what is closest need not keep the constraints.
        return self.rounds_from(self.closest) and not self.infeasibility

    def allowed(self, scope: Scope) -> Values:
        return [a + b for a, b in zip(self._plain.allowed(scope), self._of_ramp(scope))]

    def violation(self, tolerance: Values, scope: Scope) -> Violation | None:
        if self.problem.is_order and (violation := out_of_order(self.problem, self.values, tolerance)):
            return violation
        tolerance = [a + b for a, b in zip(self.with_rounding(tolerance), self._of_ramp(scope))]
        violation = self._plain.violation(tolerance, scope)
        if violation is None or (i := violation.position) is None:
            return violation
        if violation.condition == "order":
            return self.at(i, " is closer to another value than min_slope allows", "slope")
        if violation.condition == "bounds":
            return self.at(i, " is outside its bounds", "bounds")
        return self.at(i, f" is too far from {shown(self.closest[i])}", violation.condition)

    def _of_ramp(self, scope: Scope) -> Values:
        """What rounding the ramp can do to each value. A ramp may start at either end, or be slope * x."""
        problem, rise = self.problem, total(self.problem.rises)
        data = self.capped_at_bounds(scope, self.own.largest)
        sizes = [max(largest, abs(best)) + rise for largest, best in zip(data, self.closest)]
        if scope > Scope.POINT and problem.min_slope is not None:
            slope = max(problem.min_slope.exact, default=ZERO)
            offset = slope * max(-problem.positions[0], problem.positions[-1])
            sizes = [each + self.distant(scope, offset, each) for each in sizes]
        if problem.is_order:
            own = Sizes(self.own.counts, sizes)
            counts, largest = pooled_sizes(self._plain.problem, self._plain.closest, own, self.dtype)
        else:  # A tie moves by the difference of two means.
            counts = [len(problem.y)] * problem.n
            largest = [2 * max(compress(sizes, self.determined))] * problem.n
        moves = [self.eps(2 * count + 2) * each for count, each in zip(counts, largest)]
        return list(map(max, moves, self._plain.effect_of(moves, scope)))


SPEC = Spec({"min-slope"}, draw=_draw, bound=MinSlopeBound)
