"""Centred predictions. The curve jumps when two level sets merge, so the bound is on its knots.

The curve has a knot at the weighted mean x, or *centre*, of each level set. Rounding may cut a run of ties
between any of its pieces (see grading/cuts.py). However it does, the curve is flat from the first knot of the
run to the last, and each of those lies between the centre of the run and that of its outermost piece. The
earliest places of all knots give one curve and the latest another. A prediction must lie between the two.
"""

from bisect import bisect_left, bisect_right
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from itertools import accumulate, pairwise
from math import ceil, floor
from typing import NamedTuple

from ...problem import Problem, UnsupportedError
from ...problem.numbers import ZERO, Rational, finite, total
from ...problem.prediction import Rule
from ...reference.methods import is_plain_chain
from ...reference.prediction import heights_of_ties
from ..grading.bound import VISIBLE, Scope, Values, Violation, shown
from ..grading.cuts import Step, cuts_of, runs
from ..grading.precision import Tolerance, eps, half_ulp
from .predictions import PredictionBound


class _Knot(NamedTuple):
    """A knot whose x is from `earliest` to `latest`. Its height is that of `tie`, which is in `run`."""

    earliest: Rational
    latest: Rational
    tie: int
    run: range


@dataclass(frozen=True)
class CentredBound(PredictionBound):
    """`steps` lie between the ties. The height of each tie may be off by its entry in `errors_of_ties`."""

    steps: list[Step]
    errors_of_ties: Values

    may_jump = True

    @cached_property
    def heights(self) -> Values:
        return heights_of_ties(self.problem, self.fit)

    def allowed(self, scope: Scope) -> Values:
        return [max(self.errors_of_ties)] * len(self.values)

    def violation(self, tolerance: Values, scope: Scope) -> Violation | None:
        found = self._knots(scope)
        early = list(accumulate((knot.earliest for knot in reversed(found)), min))[::-1]
        late = list(accumulate((knot.latest for knot in found), max))
        of_runs = {run: self._error_of(run) for run in {knot.run for knot in found}}

        def height(at: Rational) -> Rational:
            a, b = (self.heights[found[k].tie] for k in (floor(at), ceil(at)))
            return a + (at - floor(at)) * (b - a)

        for k, (query, value, more) in enumerate(
            zip(self.queries, self.values, self.with_rounding(tolerance))
        ):
            least, most = _progress(late, query, bisect_left), _progress(early, query, bisect_right)
            spanned = range(floor(least), ceil(most) + 1)
            heights = [height(least), height(most), *(self.heights[found[j].tie] for j in spanned[1:-1])]
            allowed = max(of_runs[found[j].run] for j in spanned) + more
            if not min(heights) - allowed <= value <= max(heights) + allowed:
                low, high = shown(min(heights)), shown(max(heights))
                due = low if low == high else f"from {low} to {high}"
                return self.at(k, f", where the centred curve has {due}")
        return None

    def _error_of(self, run: range) -> Rational:
        """The error of its ties' heights, their spread, and the rounding of interpolating them."""
        ties, heights = self.problem.ranking.ties, [self.heights[k] for k in run]
        error = max(self.errors_of_ties[k] + max(self.printed[i] for i in ties[k]) for k in run)
        return error + max(heights) - min(heights) + 2 * eps(2, self.dtype) * abs(heights[0])

    def _knots(self, scope: Scope) -> list[_Knot]:
        """The first and the last knot of each run, and a knot at each end of the data.

        A centre is rounded as a mean of x is. Only the widest scope lets that exceed 1% of the gap beside it.
        """
        x, found, every = self.problem.positions, [], runs(self.steps)
        for pieces in every:
            run, weighted = (
                range(pieces[0].start, pieces[-1].stop),
                [p for p in pieces if self._centre(p) is not None],
            )
            # A run at a level in `keep` stays flat from end to end, and one within rounding of it may.
            levels = self.rule.keep.exact
            may_be_kept = any(
                abs(self.heights[k] - level) <= self.errors_of_ties[k] for level in levels for k in run
            )
            if any(all(self.heights[k] == level for k in run) for level in levels):
                found += [_Knot(x[k], x[k], k, run) for k in (run[0], run[-1])]
            elif (middle := self._centre(run)) is not None:
                first, last = (self._centre(piece) or ZERO for piece in (weighted[0], weighted[-1]))
                first, last = (x[run[0]], x[run[-1]]) if may_be_kept else (first, last)
                count = sum(len(self.problem.ranking.ties[k]) for k in run)
                drift = eps(count, self.dtype, running=True) * max(-x[run[0]], x[run[-1]])
                drift += half_ulp(ZERO, self.dtype)
                if scope is not Scope.ANYWHERE:
                    beside = [middle - x[run[0] - 1]] if run[0] else []
                    beside += [x[run.stop] - middle] if run.stop < len(x) else []
                    drift = min(drift, min(beside, default=drift) * VISIBLE)
                found.append(_Knot(first - drift, middle + drift, run[0], run))
                found.append(_Knot(middle - drift, last + drift, run[-1], run))
        ends = [
            _Knot(x[k], x[k], k, range(p[0].start, p[-1].stop)) for k, p in ((0, every[0]), (-1, every[-1]))
        ]
        return [ends[0], *found, ends[1]]

    def _centre(self, ties: range) -> Rational | None:
        masses, moments = self._sums
        mass = masses[ties.stop] - masses[ties.start]
        return (moments[ties.stop] - moments[ties.start]) / mass if mass else None

    @cached_property
    def _sums(self) -> tuple[list[Rational], list[Rational]]:
        weights = self.problem.point_weights
        masses = [total(weights[i] for i in tie) for tie in self.problem.ranking.ties]
        moments = (mass * x for mass, x in zip(masses, self.problem.positions))
        return list(accumulate(masses, initial=ZERO)), list(accumulate(moments, initial=ZERO))


def _progress(places: Values, query: Rational, search: Callable[[Values, Rational], int]) -> Rational:
    """How far along its knots a curve is at the query: 2.5 is half-way from knot 2 to knot 3."""
    if (k := search(places, query)) in (0, len(places)):
        return Rational(max(k - 1, 0))
    return k - 1 + (query - places[k - 1]) / (places[k] - places[k - 1])


def through_answer(line: PredictionBound, optimum: Values) -> CentredBound:
    """The curve of a fit that has passed. A step is undecided only if it and the optimum disagree there."""
    problem, steps = line.problem, []
    own, exact = (heights_of_ties(problem, values) for values in (line.fit, optimum))
    for (a, b), (c, d) in zip(pairwise(own), pairwise(exact)):
        if a == b:
            steps.append(Step.LEVEL if c == d else Step.UNDECIDED)
        else:
            clear = abs(a - b) > eps(len(problem.y), line.dtype, running=True) * max(abs(a), abs(b))
            steps.append(Step.CUT if c != d or clear else Step.UNDECIDED)
    return CentredBound(**vars(line), steps=steps, errors_of_ties=[ZERO] * len(own))


def has_one_curve(problem: Problem) -> bool:
    """Whether predictions can be judged without the fit that they came from."""
    return is_plain_chain(problem) and problem.min_slope is None and bool(problem.weights.array.all())


def through_optimum(
    problem: Problem, rule: Rule, queries: Values, got: Values, dtype: str, tolerance: Rational
) -> CentredBound:
    """The curves of all data within rounding, and within the tolerance."""
    if not has_one_curve(problem):
        raise UnsupportedError(
            "predictions alone are judged only for least squares on a chain, with positive weights, shared "
            "bounds and no least slope: give the values too"
        )
    chain, steps, values, errors = cuts_of(problem, dtype, tolerance)
    lower, upper = (bounds[0] for bounds in problem.limits)
    for k, (pair, error) in enumerate(zip(pairwise(values), map(max, errors, errors[1:]))):
        beyond = max(lower - max(pair), min(pair) - upper)  # Level sets that a bound clips become one.
        if beyond > error or lower == upper:
            steps[k] = Step.LEVEL
        elif beyond >= -error and steps[k] is Step.CUT:
            steps[k] = Step.UNDECIDED
    place = {i: k for k, tie in enumerate(chain.ranking.ties) for i in tie}
    fit = [finite(min(max(values[place[i]], lower), upper)) for i in range(problem.n)]
    spans = [sorted(place[i] for i in tie) for tie in problem.ranking.ties]
    errors = [max(errors[k] for k in span) for span in spans]
    if chain is not problem:
        steps = _between_primary_ties(steps, spans, heights_of_ties(problem, fit), errors)
    errors = [error - tolerance for error in errors]
    return CentredBound(problem, rule, fit, Tolerance(problem.n), queries, got, dtype, steps, errors)


def _between_primary_ties(
    steps: list[Step], spans: list[list[int]], heights: Values, errors: Values
) -> list[Step]:
    """A tie stands at the mean of its values, so two ties are level only if all their points are."""
    found = []
    for k, (first, second) in enumerate(pairwise(spans)):
        among = set(steps[first[0] : second[-1]])
        apart = Step.CUT in among and abs(heights[k + 1] - heights[k]) > errors[k] + errors[k + 1]
        found.append(Step.LEVEL if among == {Step.LEVEL} else Step.CUT if apart else Step.UNDECIDED)
    return found
