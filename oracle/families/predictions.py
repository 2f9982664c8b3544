"""Predictions between and beyond the points of a fit that has passed. centred.py has the centred curve.

A prediction must follow from the answer's own fit. Interpolating takes at most eight roundings of each of the
two neighbouring values. A line that goes on beyond the data magnifies their errors by how far it goes.
"""

from bisect import bisect_left, bisect_right
from collections.abc import Collection
from dataclasses import dataclass
from functools import cache, cached_property
from itertools import compress

import numpy as np

from ...problem import Problem
from ...problem.column import Column
from ...problem.numbers import ONE, ZERO, Rational, nearest
from ...problem.prediction import Rule
from ...problem.shapes import Shape
from ...reference.prediction import predict
from ..cases.sampling import Sampler
from ..grading.bound import Bound, Scope, Values, Violation, shown
from ..grading.fit_bound import FitBound
from ..grading.precision import eps
from ..keys import Request
from .registry import Spec


def _draw(numbers: Sampler, request: Request, options: Collection[str]) -> Request:
    """Queries at the points, between them, just beside them, and if the subject allows it, beyond them.

    None is drawn if a weight is zero, as implementations differ on whether the line passes through it.
    """
    if "x" not in request or 0 in request.get("weights", []):
        return request
    rng, places = numbers.rng, sorted(set[float](request["x"]))
    least, greatest = places[0], places[-1]
    strays = any(name.startswith("outside:") for name in options) and rng.random() > 0.4
    near = 1e-3 if numbers.ordinary else 1e-9

    def query(_: int) -> float:
        if strays and rng.random() > 0.6:
            distance = (greatest - least or abs(least) or 1) * rng.choice((1, 0.5, 3, near))
            return rng.choice((greatest + distance, least - distance))
        k, share = rng.randrange(len(places)), rng.choice((0, 0.5, 0.25, near, 1 - near, rng.random()))
        other = rng.choice((places[min(k + 1, len(places) - 1)], rng.choice(places)))
        return min(max(places[k] * (1 - share) + other * share, least), greatest)

    queries = numbers.each(numbers.query_count(len(request["x"])), query)
    queries = queries if strays else [min(max(each, least), greatest) for each in queries]
    return request | {"predict_at": sorted(queries) if rng.random() > 0.8 else queries}


@dataclass(frozen=True)
class PredictionBound(Bound):
    """The `values` are predictions at `queries`, from a `fit` that printing may have moved by `printed`."""

    problem: Problem
    rule: Rule
    fit: Values
    printed: Values
    queries: Values
    values: Values
    dtype: str

    condition, name, due = "prediction", "predictions", "the fit's line has {}"

    @cached_property
    def expected(self) -> tuple[Rational, ...]:
        rule = self.rule
        return predict(self.problem, self.fit, self.queries, rule.between, rule.outside, rule.keep.array)

    @cached_property
    def spread(self) -> Rational:
        """That of the data, as for a fit, or that of the fit if a bound or a least slope makes it wider."""
        bound = FitBound(self.problem, self.fit, self.dtype)
        fit = list(compress(self.fit, bound.determined))
        return max(bound.spread, max(fit) - min(fit))

    def allowed(self, scope: Scope) -> Values:
        return self._allowed

    def is_within(self, distances: Values) -> bool:
        printed = max(self.printed)
        return super().is_within([distance + printed for distance in distances])

    def violation(self, tolerance: Values, scope: Scope) -> Violation | None:
        if self.rule.outside == "extend":
            tolerance = [more * self._neighbours(query)[1] for more, query in zip(tolerance, self.queries)]
        return super().violation(tolerance, scope)

    @cached_property
    def _allowed(self) -> Values:
        """The bound on each prediction. To save time, an exact prediction gets zero."""

        @cache
        def of_tie(k: int) -> Rational:
            tie = self.problem.ranking.ties[k]
            return max(self.printed[i] + 2 * eps(2, self.dtype) * abs(self.fit[i]) for i in tie)

        def of_query(query: Rational) -> Rational:
            ties, factor = self._neighbours(query)
            return factor * max(map(of_tie, ties))

        return [of_query(query) if error else ZERO for query, error in zip(self.queries, self.errors)]

    def _neighbours(self, query: Rational) -> tuple[range, Rational]:
        """The ties that the prediction may be computed from, and the factor on their errors."""
        x = self.problem.positions
        first, last = max(bisect_left(x, query) - 1, 0), min(bisect_right(x, query), len(x) - 1)
        if self.rule.outside != "extend" or first < last or len(x) == 1:
            return range(first, last + 1), ONE
        first, last = (0, 1) if query < x[0] else (last - 1, last)
        return range(first, last + 1), (abs(query - x[first]) + abs(query - x[last])) / (x[last] - x[first])


def not_monotone(problem: Problem, queries: Column, got: Column, tolerance: Rational) -> Violation | None:
    """Two predictions of a monotone fit that go the wrong way, however slightly.

    Each may be within rounding, and yet the pair can break a later sort, or the logarithm of a difference.
    """
    if problem.shape is not Shape.ISOTONIC or problem.ties == "tertiary":
        return None
    rising = got.floats if problem.increasing else -got.floats
    order = np.argsort(rising)
    order = order[np.argsort(queries.array[order], kind="stable")]
    with np.errstate(over="ignore"):
        falls = np.flatnonzero(np.maximum.accumulate(rising[order]) - rising[order] > 2 * nearest(tolerance))
    if not len(falls):
        return None
    j, i = int(order[falls[0]]), int(order[np.argmax(rising[order[: falls[0]]])])
    way = "fall" if problem.increasing else "rise"
    pair = f"from predictions[{i}] = {shown(got.exact[i])} to predictions[{j}] = {shown(got.exact[j])}"
    return Violation("prediction", j, f"the predictions {way} as x rises, {pair}")


SPEC = Spec({"predict"}, draw=_draw)
