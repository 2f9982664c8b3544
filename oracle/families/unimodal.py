"""Unimodal fits. With a given mode the problem is an order like any other, so this bounds only a free mode.

The answer must be right for a mode of its own. And no other mode may be better by more than rounding could
hide, since near-equal modes can have fits that are far apart.
"""

from collections.abc import Collection, Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any

from ...problem import Interval, Problem
from ...problem.losses import Likelihood
from ...problem.numbers import ZERO, Rational, total
from ...reference.kkt.objective import compare, objective_bounds
from ..cases.sampling import Sampler
from ..features import Family, Features
from ..grading.bound import FAR, Scope, Values, Violation
from ..grading.fit_bound import FitBound, costs_almost_nothing, steepness
from ..grading.grades import visible_points
from ..grading.precision import Tolerance
from ..keys import Request
from .chebyshev import ChebyshevBound
from .registry import Lengths, Spec, bound_for


def _draw(numbers: Sampler, request: Request, options: Collection[str]) -> Request:
    if "mode" in options or Family.of(request).needs_mode:
        return request | {"mode": numbers.rng.randrange(len(request["y"]))}
    return request


def _lengths(family: Family, features: Features, thorough: bool) -> Lengths:
    """The search for a mode is quick under another loss only if one peak is tall, which labels cannot be."""
    if family.loss == "squared":
        return Lengths(1024, 65536 if thorough else 4096)
    solved = 64 if "y:binary" in features else 1024
    return Lengths(solved, solved, share=0.2, least=1 + ("mode" in features))


class FreeModeBound(FitBound):
    """It is made of two bounds with fixed modes: the `_best` one, and the answer's `_own`."""

    may_jump = True

    def is_exact(self) -> bool:
        return self._own_is_best and self._own.is_exact()

    def violation(self, tolerance: Values, scope: Scope) -> Violation | None:
        if not (violation := self._own.violation(tolerance, scope) or self._worse_mode(tolerance, scope)):
            return None
        # Within rounding or the tolerance, the answer may be near the best fit and yet peak elsewhere.
        return violation if self._own is self._best or self._best.violation(tolerance, scope) else None

    def allowed(self, scope: Scope) -> Values:
        if self._own_is_best or self._worse_mode(Tolerance(self.problem.n), scope):
            return self._optimal.allowed(scope)
        return [
            by + abs(a - b) for by, a, b in zip(self._own.allowed(scope), self._own.closest, self.closest)
        ]

    def out_of_order(self) -> Violation | None:
        return self._own.out_of_order()

    def infeasible(self, tolerance: Values | None = None) -> Violation | None:
        """As in `violation`, the answer may keep the order of either mode."""
        violation = self._own.infeasible(tolerance)
        return violation if violation and self._best.infeasible(tolerance) else None

    @property
    def infeasibility(self) -> Rational:
        return self._own.infeasibility

    @cached_property
    def closest(self) -> Values:
        return self._optimal.closest

    def is_jump(self, points: Sequence[int], tolerance: Tolerance) -> bool:
        """Either the best fit jumps, or the answer is right for another mode that is almost as good."""
        own = self._own
        if self._optimal.is_jump(points, tolerance):
            return True
        if self._own_is_best or isinstance(own, ChebyshevBound) or visible_points(own, tolerance):
            return False
        return costs_almost_nothing(self.problem, own.closest, self.closest, self._differing)

    @property
    def _optimal(self) -> FitBound:
        return self._own if self._own_is_best else self._best

    @cached_property
    def _best(self) -> FitBound:
        return self._with_mode(self._best_mode, known=self.optimum)

    @property
    def _best_mode(self) -> int:
        mode = self.optimum.problem.mode
        return int(self.optimum.certificate.mode if mode is None else mode)

    @cached_property
    def _own(self) -> FitBound:
        """The bound for the mode that explains the answer best: the best mode, or an end of its plateau."""
        top, points = max(self.values), self.problem.ranking.points.tolist()
        plateau = [i for i in points if self.values[i] == top]
        modes = dict.fromkeys([*{self._best_mode}.intersection(plateau), plateau[0], plateau[-1]])
        bounds = [self._best if mode == self._best_mode else self._with_mode(mode) for mode in modes]
        if len(bounds) == 1:
            return bounds[0]
        none = Tolerance(self.problem.n)
        return next((b for b in bounds if b.is_exact() or not b.violation(none, Scope.BLOCK)), bounds[0])

    def _with_mode(self, mode: int, known: Any = None) -> FitBound:
        return bound_for(self.problem.replace(mode=mode), self.values, self.dtype, known=known)

    @cached_property
    def _own_is_best(self) -> bool:
        return self._own is self._best or compare(self.problem, self._own.expected, self.expected) == 0

    @cached_property
    def _differing(self) -> list[int]:
        return [i for i, (a, b) in enumerate(zip(self._own.expected, self.expected)) if a != b]

    def _worse_mode(self, tolerance: Values, scope: Scope) -> Violation | None:
        """A violation if the best mode beats the answer's own by more than rounding explains."""
        own = self._own
        if self._own_is_best:
            return None
        if isinstance(own, ChebyshevBound):
            if not replace(own, known=own.optimum, least=self.optimum.objective).violation(tolerance, scope):
                return None
        else:
            gap = self._objective(own.expected).lower - self._objective(self.expected).upper
            if gap <= self._error_of_gap(scope):
                return None
        peak, better = own.problem.mode, self.optimum.mode
        return Violation("mode", peak, f"the fit peaks at point {peak}, and a peak at {better} fits better")

    def _objective(self, fit: Values) -> Interval:
        return objective_bounds(self.problem, fit)

    def _error_of_gap(self, scope: Scope) -> Rational:
        """By how much rounding can change the difference between the objectives of the two modes.

        Moving a datum changes it by the move times the derivatives there, and only where the two fits
        differ. Summing each objective adds an error relative to the whole sum.
        """
        problem, own, best = self.problem, self._own.pooling.sizes, self._best.pooling.sizes
        steepest = steepness(problem, self._own.expected, self._best.expected)
        sizes, counts = map(max, own.largest, best.largest), list(map(max, own.counts, best.counts))
        moved = [self.eps(count) * size * steep for count, size, steep in zip(counts, sizes, steepest)]
        local, whole = total(moved[i] for i in self._differing), abs(self._objective(self.expected).upper)
        if scope is not Scope.ANYWHERE:
            summed = ZERO if isinstance(problem.loss, Likelihood) else self.eps(len(problem.y)) * whole
            return local + min(summed, FAR * local)
        if isinstance(problem.loss, Likelihood):  # Its terms have either sign.
            whole += total(w * (1 + y) for w, y in zip(problem.weights.exact, problem.y.exact))
        rounded = [value * (1 - self.eps(count)) for value, count in zip(self.expected, counts)]
        rounding = self._objective(rounded).upper - self._objective(self.expected).lower
        return total(moved) + 2 * self.eps(len(problem.y)) * whole + abs(rounding)


def _bound(problem: Problem, values: Values, dtype: str, **part: Any) -> FitBound | None:
    return FreeModeBound(problem, values, dtype, **part) if problem.mode is None else None


SPEC = Spec({"shape:unimodal"}, draw=_draw, bound=_bound, lengths=_lengths)
