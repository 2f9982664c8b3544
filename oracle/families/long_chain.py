"""Least squares on a long chain: the bound of separable.py, asked only about the points that are in doubt.

The exact blocks come from `reference`, in integers. Arrays of floats then pick out the values that are not
plainly near them. Whole blocks can be left out without changing the exact fit of the others, so the clusters
that hold those values make a shorter problem, and `SeparableBound` grades that.
"""

from collections.abc import Callable, Sequence
from functools import cache, cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...problem import Problem
from ...problem.column import Column, Floats, Indices
from ...problem.kinds import kind_of
from ...problem.numbers import ZERO, Rational, nearest
from ...reference.chain.integers import IntegerFit
from ...reference.methods import is_plain_chain
from ..grading.blocks import clusters, running_mean_scale
from ..grading.bound import FAR, Bound, Scope, Values, Violation, shown
from ..grading.fit_bound import typical
from ..grading.precision import Tolerance, as_floats, eps, is_void, ulps_of
from .separable import SeparableBound

MIN_POINTS = 200
_RANGE = 1e70
"""With magnitudes from 1 / _RANGE to _RANGE, no sum or mean of floats overflows or underflows."""
_OPTIONS = {"decreasing", "x", "order", "ties:primary", "weights", "zero-weights", "bounds"}


def is_long_chain(problem: Problem, answer: Column) -> bool:
    if problem.n < MIN_POINTS or not is_plain_chain(problem):
        return False
    plain = all(name in _OPTIONS or name.startswith(("shape:", "loss:")) for name in kind_of(problem))
    columns = filter(None, (problem.y, problem.weights, answer, problem.lower, problem.upper))
    return plain and all(map(_holds_floats, columns))


def _holds_floats(column: Column) -> bool:
    if column.array.dtype == object:
        return False
    sizes, most = (
        np.abs(column.floats[column.floats != 0]),
        _RANGE if column.array.dtype.kind == "f" else 2**53 - 1,
    )
    return bool(np.all((sizes >= 1 / _RANGE) & (sizes <= most)))


class LongChainBound(Bound):
    """Its lists are arrays of floats, in the order of the input."""

    values: Any

    def __init__(self, problem: Problem, answer: Column, dtype: str) -> None:
        self.problem, self.values, self.dtype = problem, answer.floats, dtype
        self._fit, self._parts = IntegerFit(problem), dict[bytes, SeparableBound]()
        self._block = np.empty(problem.n, dtype=np.int64)
        self._block[self._fit.points] = np.repeat(
            np.arange(len(self._fit.starts) - 1), np.diff(self._fit.starts)
        )

    @property
    def expected(self) -> tuple[Rational, ...]:
        return self._fit.values

    @cached_property
    def closest(self) -> Any:
        return self._fit.rounded("float64")[self._block]

    @cached_property
    def determined(self) -> Any:
        return self.problem.weights.floats > 0

    @cached_property
    def errors(self) -> Any:
        """To within half an ulp of a float64."""
        return np.abs(self.values - self.closest) * self.determined

    def error_at(self, i: int) -> Rational:
        error = abs(Rational(self.values[i]) - self._fit.value_of(self._block[i]))
        return error if self.determined[i] else ZERO

    @cached_property
    def spread(self) -> Rational:
        """It depends on three points alone: the least y, the greatest y and the largest value."""
        y, sizes = self.problem.y.floats, np.abs(self.values)
        ends = [np.argmax(np.where(self.determined, each, -np.inf)) for each in (y, -y, sizes)]
        return self._part(np.unique(ends)).spread

    @property
    def infeasibility(self) -> Rational:
        points = self._worst_violators(np.zeros(self.problem.n))
        return self._part(points, weighted=False).infeasibility if len(points) else ZERO

    @property
    def terms(self) -> int:
        return self.problem.n

    @cached_property
    def pooled(self) -> tuple[Any, Any]:
        """As `SeparableBound.pooled`, but a block of the answer counts only within one cluster."""
        points, answered = self._fit.points, np.empty(self.problem.n, dtype=np.int64)
        steps = (np.diff(self.values[points]) != 0) | (np.diff(self._cluster[points]) != 0)
        runs = np.append(0, np.cumsum(steps))
        answered[points] = np.bincount(runs[self.determined[points]], minlength=runs[-1] + 1)[runs]
        return np.maximum(self._sizes[0], self._of_blocks(np.maximum, answered))[self._block], self._largest

    def is_exact(self) -> bool:
        rounded = self._fit.rounded(self.dtype)[self._block]
        return not np.any((rounded != self.values) & self.determined) and not self.infeasible()

    def is_within(self, distances: Values) -> bool:
        return bool(np.all(self.errors <= as_floats(distances)))

    def allowed(self, scope: Scope) -> Any:
        starts, stops, counts = self._clusters(lambda count: eps(count, self.dtype))
        scale = self._mean_size if scope is Scope.POINT else self._running_mean_scale
        counts = np.repeat(counts, stops - starts)
        counts = np.where(is_void(counts, self.dtype, running=True), self._sizes[0], counts)
        return self._eps(counts) * self._capped_at_bounds(scope, scale)

    def out_of_order(self) -> Violation | None:
        points = self._worst_violators(np.zeros(self.problem.n))
        violation = self._part(points, weighted=False).out_of_order() if len(points) else None
        return violation and violation.among(points.tolist())

    def infeasible(self, tolerance: Values | None = None) -> Violation | None:
        tolerance = tolerance or Tolerance(self.problem.n)
        if not len(points := self._worst_violators(as_floats(tolerance))):
            return None
        violation = self._part(points, weighted=False).infeasible([tolerance[i] for i in points])
        return violation and violation.among(points.tolist())

    def violation(self, tolerance: Values, scope: Scope) -> Violation | None:
        if violation := self.infeasible(tolerance):
            return violation
        excess, ulps = self.errors - as_floats(tolerance), ulps_of(self.closest, "float64")
        # The margins cover the roundings of this very arithmetic.
        doubtful = (excess > 0) & (excess + ulps > self._quick_bound(scope) * (1 - 2.0**-20))
        if not doubtful.any():
            return None
        i = int(np.argmax(np.where(doubtful, excess, -np.inf)))
        # No fit moves further than its data, so this value is outside every envelope. That spares solving.
        furthest = 2 * nearest(eps(self.problem.n, self.dtype, running=True)) * self._largest.max()
        if excess[i] > furthest + ulps_of(self.closest, self.dtype)[i]:
            return self.at(i, f" is too far from {shown(float(self.closest[i]))}", "envelope")
        return self._in_clusters([i], tolerance, scope) or self._in_clusters(doubtful, tolerance, scope)

    def _in_clusters(
        self, doubtful: Sequence[int] | NDArray[np.bool_], tolerance: Values, scope: Scope
    ) -> Violation | None:
        points = np.flatnonzero(np.isin(self._cluster, self._cluster[doubtful]))
        violation = self._part(points).violation([tolerance[i] for i in points.tolist()], scope)
        return violation and violation.among(points.tolist())

    def _part(self, points: Indices, weighted: bool = True) -> SeparableBound:
        """The bound on these points alone. The constraints do not need the weights, which may all be zero."""
        if (key := bytes([weighted]) + points.tobytes()) not in self._parts:
            problem = self.problem
            columns = {"y": problem.y, "weights": problem.weights if weighted else None, "x": problem.x}
            picked = {name: None if each is None else each.array[points] for name, each in columns.items()}
            values = tuple(map(Rational, self.values[points].tolist()))
            self._parts[key] = SeparableBound(
                problem.replace(loss=None, order=None, **picked),
                values,
                self.dtype,
                typical_value=self._typical_value if problem.bounded else None,
            )
        return self._parts[key]

    def _worst_violators(self, tolerance: Floats) -> Indices:
        """The two points that break the order by most, and likewise one for each bound that is broken."""
        problem, points = self.problem, self._fit.points
        lows, highs = ((self.values + side * tolerance)[points] for side in (-1, 1))
        starts = problem.ranking.starts if problem.increasing else problem.n - problem.ranking.starts[::-1]
        # No value may be below one before its tie, nor, unless ties are primary, below one in its tie.
        stops = np.repeat(starts[:-1] if problem.ties == "primary" else starts[1:], np.diff(starts))
        drops = np.concatenate([[-np.inf], np.maximum.accumulate(lows)])[stops] - highs
        j = np.argmax(drops)
        ranks = [np.argmax(lows[: stops[j]]), j] if drops[j] > 0 else []
        ranks += [np.argmin(highs)] if problem.lower and highs.min() < problem.lower.floats[0] else []
        ranks += [np.argmax(lows)] if problem.upper and lows.max() > problem.upper.floats[0] else []
        return np.unique(points[ranks])

    def _quick_bound(self, scope: Scope) -> Floats:
        """At most the `_quick_bound` of `SeparableBound`, so a value within it needs no exact test."""
        scale = np.abs(self.closest)
        scale = scale if scope is Scope.POINT else np.maximum(scale, self._running_mean_scale)
        return np.asarray(self._eps(self._sizes[0]) * self._capped_at_bounds(scope, scale))

    def _capped_at_bounds(self, scope: Scope, magnitudes: Floats) -> Floats:
        """As `FitBound.capped_at_bounds`."""
        problem = self.problem
        if scope is Scope.ANYWHERE or not problem.bounded:
            return magnitudes
        held = np.isin(self.closest, [each.floats[0] for each in (problem.lower, problem.upper) if each])
        caps = FAR * np.maximum(np.abs(self.closest), nearest(self._typical_value))
        return np.where(held, np.minimum(magnitudes, caps), magnitudes)

    @cached_property
    def _typical_value(self) -> Rational:
        return Rational(typical(self.closest[self.determined].tolist()))

    def _of_blocks(self, combine: np.ufunc, amounts: NDArray[Any]) -> NDArray[Any]:
        """The amounts of the points with weight, combined over each block."""
        return combine.reduceat((amounts * self.determined)[self._fit.points], self._fit.starts[:-1])

    @cached_property
    def _sizes(self) -> tuple[Indices, Floats]:
        """The observations in each block, and the largest of them."""
        return self._of_blocks(np.add, np.array(1)), self._of_blocks(
            np.maximum, np.abs(self.problem.y.floats)
        )

    def _eps(self, counts: Indices) -> Floats:
        """`eps` at each point, given a count for each block."""
        lengths, which = np.unique(counts, return_inverse=True)
        return as_floats(eps(k, self.dtype) for k in lengths.tolist())[which][self._block]

    @cached_property
    def _largest(self) -> Floats:
        return self._sizes[1][self._block]

    @cached_property
    def _mean_size(self) -> Any:
        """The weighted mean of |y| in each point's block, or the size of its value if that is more."""
        weights = self.problem.weights.floats
        totals = self._of_blocks(np.add, weights * np.abs(self.problem.y.floats))
        return np.maximum((totals / self._of_blocks(np.add, weights))[self._block], np.abs(self.closest))

    @cached_property
    def _running_mean_scale(self) -> Any:
        residuals = self._of_blocks(np.maximum, np.abs(self.problem.y.floats - self.closest))
        largest: Any = self._largest
        return running_mean_scale(largest, np.minimum(largest, residuals[self._block]))

    @cached_property
    def _cluster(self) -> Indices:
        """For each point, the number of a run of blocks that no rounding mixes with the others."""
        starts, stops, _ = self._clusters(lambda count: 2 * count * eps(1, self.dtype, running=True))
        return np.repeat(np.arange(len(starts)), stops - starts)[self._block]

    def _clusters(self, error: Callable[[int], Rational]) -> Indices:
        """Their starts, stops and lengths, found in floats."""
        counts, largest = self._sizes
        in_floats: Any = cache(lambda count: nearest(error(count)))
        found = clusters(self._fit.rounded("float64").tolist(), largest.tolist(), counts.tolist(), in_floats)
        return np.array([cluster[:3] for cluster in found]).T
