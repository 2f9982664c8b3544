"""A loss whose optimum is irrational: the envelope of separable.py, tested without being found.

The sides of the envelope cannot be written down. But minimum cuts round them exactly to any given levels, and
a number is at most a level just if it still is when rounded up to the levels. So with each value of the
answer, less and plus its tolerance, as the levels, the rounded sides decide whether it is in the envelope.
"""

from collections.abc import Collection, Sequence
from dataclasses import fields
from functools import cached_property
from itertools import cycle
from math import inf

from ...problem import Problem
from ...problem.kinds import losses
from ...problem.losses import NAMED_LOSSES, Irrational
from ...problem.numbers import Extended, Rational, is_finite
from ...reference.kkt.objective import BITS
from ...reference.mincut.enclosure import round_to_levels
from ..cases.requests import suite_of
from ..cases.sampling import Sampler
from ..features import Family, Features
from ..grading.blocks import Pooling, Sizes, pooled_sizes
from ..grading.bound import Scope, Values, Violation
from ..grading.optimum import optimum_near
from ..grading.precision import Tolerance
from ..keys import Request
from .registry import Lengths, Spec
from .separable import SeparableBound

_POWERS = (1.5, 3, 2, 1.2, 2.5, 4, 1, 1.05, 6, 10)
_UNUSUAL_POWERS = (16, 25, 50, 100, 1.001, 2.00001)


def _draw(numbers: Sampler, request: Request, options: Collection[str]) -> Request:
    """A parameter is a power, or else the square of a width in the units of y."""
    rng, loss, (usual, _, width) = numbers.rng, request["loss"], numbers.parameter_scales(request["y"])
    for name in (field.name for field in fields(NAMED_LOSSES[loss["name"]])):
        value = rng.choice(_POWERS if usual else _UNUSUAL_POWERS) if name == "p" else width * width
        loss = loss | {name: numbers.number(value)}
    if loss.get("p", 0) > 3 and suite_of({"y": request["y"], "loss": loss}, numbers.dtype) != numbers.suite:
        loss = loss | {"p": float(rng.choice(_POWERS[:5]))}  # The higher power would overflow.
    return request | {"loss": loss}


def _lengths(family: Family, features: Features, thorough: bool) -> Lengths:
    return Lengths(solved := 1024 if thorough else 256, solved, share=0.6, least=2)


class IrrationalBound(SeparableBound):
    def is_exact(self) -> bool:
        return self.is_within(self._rounding) and not self.infeasible()

    def violation(self, tolerance: Values, scope: Scope) -> Violation | None:
        if violation := self.infeasible(tolerance):
            return violation
        tolerance = self.with_rounding(tolerance)
        lows = self._on_levels(self.moved(-1, scope), tolerance, +1, largest=False)
        highs = self._on_levels(self.moved(+1, scope), tolerance, -1, largest=True)
        i = self.furthest_outside(tolerance, lows, highs)
        return None if i is None else self.at(i, " is outside the envelope")

    def is_within(self, distances: Values) -> bool:
        lows, highs = (self._on_levels(self.problem, distances, side, largest=side < 0) for side in (-1, +1))
        points = zip(self.values, distances, lows, highs, self.determined)
        return all(v - by <= low and high <= v + by for v, by, low, high, determined in points if determined)

    def allowed(self, scope: Scope) -> Values:
        return [max(best - low, high - best) for best, low, high in zip(self.closest, *self._envelope(scope))]

    def intervals(self) -> list[tuple[Extended, Extended]] | None:
        points = zip(zip(*self._envelope(Scope.ANYWHERE)), self.determined)
        return [ends if determined else (-inf, inf) for ends, determined in points]

    def _envelope(self, scope: Scope) -> tuple[Values, Values]:
        """Enclosures of its sides. They are slow to find, and only the figures of a verdict need them."""
        lowered, raised = (optimum_near(self.moved(side, scope), self.values) for side in (-1, +1))
        return lowered.lower, raised.upper

    @cached_property
    def closest(self) -> Values:
        return [min(max(value, low), high) for value, (low, high) in zip(self.values, self.expected)]

    @cached_property
    def pooling(self) -> Pooling:
        """With the blocks of the optimum, as far as cuts just beside the answer's values tell them apart."""
        beside = [2 * self.eps(count, running=True) * size for count, size in zip(*self._answered)]
        blocks = self._on_levels(self.problem, [*self._rounding, *beside], -1, largest=True)
        return Pooling(self.problem, self.own, blocks, self.values, self.dtype)

    def counts(self, scope: Scope) -> Sequence[int]:
        return self._answered.counts

    @cached_property
    def _answered(self) -> Sizes:
        return pooled_sizes(self.problem, self.values, self.own, self.dtype)

    @property
    def _rounding(self) -> Values:
        return self.with_rounding(Tolerance(self.problem.n))

    def _on_levels(self, problem: Problem, distances: Values, side: int, *, largest: bool) -> list[Rational]:
        """The least or `largest` optimum, rounded down (-1) or up (+1) to the levels value +/- distance.

        `distances` may hold several for each point: n of them, then n more, and so on.
        """
        levels = {bound for limit in problem.limits for bound in limit if is_finite(bound)}
        levels |= {value + sign * by for value, by in zip(cycle(self.values), distances) for sign in (-1, 1)}
        outermost = 2 * max(map(abs, (*levels, *problem.y.exact))) + 1
        return round_to_levels(problem, sorted({-outermost, *levels, outermost}), side, BITS, largest=largest)


SPEC = Spec(losses(Irrational), draw=_draw, bound=IrrationalBound, lengths=_lengths)
