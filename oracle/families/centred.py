"""Centred predictions. The curve jumps when two level sets merge, so the bound is on its knots.

The curve has a knot at the weighted mean x, or *centre*, of each level set. Rounding may cut a run of ties
between any of its pieces (see grading/cuts.py). However it does, the curve is flat from the first knot of the
run to the last, and each of those lies between the centre of the run and that of its outermost piece. The
earliest places of all knots give one curve and the latest another. A prediction must lie between the two.

Where rounding errors are large, a run may hold ties of visibly different heights. Joining those is an error
in the heights, and no jump. So errors are measured from the curves that join only ties of almost one height.
"""

from bisect import bisect_left, bisect_right
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cache, cached_property, partial
from itertools import accumulate, pairwise
from math import ceil, floor
from typing import NamedTuple, TypeAlias

from ...problem import Problem, UnsupportedError
from ...problem.numbers import ZERO, Extended, Rational, finite, total
from ...problem.prediction import Rule
from ...reference.methods import is_plain_chain
from ...reference.prediction import heights_of_ties
from ..grading.bound import FAR, VISIBLE, Scope, Values, Violation, shown
from ..grading.cuts import Cuts, Step, cuts_of, runs, visible_height
from ..grading.fit_bound import typical
from ..grading.precision import Tolerance, eps, half_ulp
from .predictions import PredictionBound

_SHARE = Rational(1, 10)
"""Level sets are of almost one height if they differ by at most this share of a visible error."""


class _Knot(NamedTuple):
    """A knot whose x is from `earliest` to `latest`. Its height is that of `tie`, which is in `run`."""

    earliest: Rational
    latest: Rational
    tie: int
    run: range


_KnotsOf: TypeAlias = Callable[[range, list[range]], Iterator[_Knot]]
"""The knots of a run, given those of its pieces that have weight."""


class _Span(NamedTuple):
    """The least and the greatest height of the curves at a query, and the runs that those come from."""

    low: Rational
    high: Rational
    runs: set[range]


@dataclass(frozen=True)
class CentredBound(PredictionBound):
    """`steps` lie between the ties. The height of each tie may be off by its entry in `errors_of_ties`.

    Clipping at a bound leaves only `clipped_errors`. `close_steps` are undecided only where that takes no
    visible change in the data. Level sets whose heights differ by at most `width` are of almost one height.
    """

    steps: list[Step]
    errors_of_ties: Values
    clipped_errors: Values
    close_steps: list[Step]
    width: Rational

    @property
    def terms(self) -> int:
        return len(self.problem.y)

    @cached_property
    def heights(self) -> Values:
        return heights_of_ties(self.problem, self.fit)

    @cached_property
    def closest(self) -> Values:
        points = zip(self.values, self.expected, self._spans(self.close_steps, self._knots_of_jumps))
        return [min(max(value, min(low, best)), max(high, best)) for value, best, (low, high, _) in points]

    def allowed(self, scope: Scope) -> Values:
        return [
            error + max(high - best if value >= best else best - low, ZERO)
            for value, best, (low, high, error) in zip(self.values, self.closest, self._ranges(scope))
        ]

    def violation(self, tolerance: Values, scope: Scope) -> Violation | None:
        points = zip(self.values, self.with_rounding(tolerance), self._ranges(scope))
        for k, (value, more, (low, high, error)) in enumerate(points):
            if not low - error - more <= value <= high + error + more:
                due = shown(low) if shown(low) == shown(high) else f"from {shown(low)} to {shown(high)}"
                return self.at(k, f", where the centred curve has {due}")
        return None

    def _ranges(self, scope: Scope) -> Iterator[tuple[Rational, Rational, Rational]]:
        """For each query, the least and the greatest height of the curves, and the error of those."""
        error_of = cache(partial(self._error_of, scope))
        for low, high, spanned in self._spans(self.steps, partial(self._outer_knots, scope)):
            yield low, high, max(map(error_of, spanned))

    def _error_of(self, scope: Scope, run: range) -> Rational:
        """The error of its ties' heights, their spread, and the rounding of interpolating them."""
        ties, heights = self.problem.ranking.ties, [self.heights[k] for k in run]
        errors = self.errors_of_ties if scope is Scope.ANYWHERE else self.clipped_errors
        error = max(errors[k] + max(self.printed[i] for i in ties[k]) for k in run)
        return error + max(heights) - min(heights) + 2 * eps(2, self.dtype) * abs(heights[0])

    def _spans(self, steps: list[Step], knots_of: _KnotsOf) -> Iterator[_Span]:
        found = self._knots(steps, knots_of)
        early = list(accumulate((knot.earliest for knot in reversed(found)), min))[::-1]
        late = list(accumulate((knot.latest for knot in found), max))

        def height(at: Rational) -> Rational:
            a, b = (self.heights[found[k].tie] for k in (floor(at), ceil(at)))
            return a + (at - floor(at)) * (b - a)

        for query in self.queries:
            least, most = _progress(late, query, bisect_left), _progress(early, query, bisect_right)
            spanned = found[floor(least) : ceil(most) + 1]
            heights = [height(least), height(most), *(self.heights[knot.tie] for knot in spanned[1:-1])]
            yield _Span(min(heights), max(heights), {knot.run for knot in spanned})

    def _knots(self, steps: list[Step], knots_of: _KnotsOf) -> list[_Knot]:
        """The knots of each run, and a knot at each end of the data."""
        x, found, every = self.problem.positions, [], runs(steps)
        for pieces in every:
            run = range(pieces[0].start, pieces[-1].stop)
            # A run at a level in `keep` stays flat from end to end.
            if any(all(self.heights[k] == level for k in run) for level in self.rule.keep.exact):
                found += [_Knot(x[k], x[k], k, run) for k in (run[0], run[-1])]
            elif weighted := [piece for piece in pieces if self._mass(piece)]:
                found += knots_of(run, weighted)
        ends = [
            _Knot(x[k], x[k], k, range(p[0].start, p[-1].stop)) for k, p in ((0, every[0]), (-1, every[-1]))
        ]
        return [ends[0], *found, ends[1]]

    def _outer_knots(self, scope: Scope, run: range, pieces: list[range]) -> Iterator[_Knot]:
        """The first and the last knot of a run.

        A centre is rounded as a mean of x is. Only the widest scope lets that exceed 1% of the gap beside it.
        """
        x = self.problem.positions
        first, middle, last = map(self._centre, (pieces[0], run, pieces[-1]))
        if any(self._may_be_kept(k, self.errors_of_ties[k]) for k in run):
            first, last = x[run[0]], x[run[-1]]
        count = sum(len(self.problem.ranking.ties[k]) for k in run)
        drift = eps(count, self.dtype, running=True) * max(-x[run[0]], x[run[-1]])
        drift += half_ulp(ZERO, self.dtype)
        if scope is not Scope.ANYWHERE:
            beside = [middle - x[run[0] - 1]] if run[0] else []
            beside += [x[run.stop] - middle] if run.stop < len(x) else []
            drift = min(drift, min(beside, default=drift) * VISIBLE)
        yield _Knot(first - drift, middle + drift, run[0], run)
        yield _Knot(middle - drift, last + drift, run[-1], run)

    def _knots_of_jumps(self, run: range, pieces: list[range]) -> Iterator[_Knot]:
        """The knot of each piece, which may join the pieces on either side that are of almost its height."""
        x, heights = self.problem.positions, [self.heights[piece.start] for piece in pieces]
        climbs = list(accumulate((abs(b - a) for a, b in pairwise(heights)), initial=ZERO))
        for piece, climb in zip(pieces, climbs):
            start = pieces[bisect_left(climbs, climb - self.width)].start
            stop = pieces[bisect_right(climbs, climb + self.width) - 1].stop
            earliest, latest = self._centre(range(start, piece.stop)), self._centre(range(piece.start, stop))
            if self._may_be_kept(piece.start, min(self.errors_of_ties[piece.start], self.width)):
                yield _Knot(x[start], latest, piece.start, run)
                latest = x[stop - 1]
            yield _Knot(earliest, latest, piece.start, run)

    def _may_be_kept(self, tie: int, error: Rational) -> bool:
        return any(abs(self.heights[tie] - level) <= error for level in self.rule.keep.exact)

    def _mass(self, ties: range) -> Rational:
        return self._sums[0][ties.stop] - self._sums[0][ties.start]

    def _centre(self, ties: range) -> Rational:
        return (self._sums[1][ties.stop] - self._sums[1][ties.start]) / self._mass(ties)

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
    none, width = [ZERO] * len(own), _SHARE * visible_height(problem, line.fit, line.dtype)
    return CentredBound(
        **vars(line), steps=steps, errors_of_ties=none, clipped_errors=none, close_steps=steps, width=width
    )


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
    cuts, (lower, upper) = cuts_of(problem, dtype, tolerance), (bounds[0] for bounds in problem.limits)
    place = {i: k for k, tie in enumerate(cuts.chain.ranking.ties) for i in tie}
    fit = [finite(min(max(cuts.values[place[i]], lower), upper)) for i in range(problem.n)]
    spans = [sorted(place[i] for i in tie) for tie in problem.ranking.ties]

    def of_ties(errors: Values) -> Values:
        return [max(errors[k] for k in span) for span in spans]

    def steps_of(cuts: Cuts) -> list[Step]:
        steps = _clipped_steps(cuts, lower, upper)
        if cuts.chain is problem:
            return steps
        return _between_primary_ties(steps, spans, heights_of_ties(problem, fit), of_ties(cuts.allowed))

    errors, visible = [error - tolerance for error in cuts.allowed], visible_height(problem, fit, dtype)
    clipped, scale = list(errors), typical(fit)
    for k, (value, error) in enumerate(zip(cuts.values, errors)):
        if value + error < lower or value - error > upper:  # As in `FitBound.capped_at_bounds`.
            size = max(abs(finite(lower if value < lower else upper)), scale)
            clipped[k] = min(error, eps(1, dtype, running=True) * FAR * size)
    return CentredBound(
        **vars(PredictionBound(problem, rule, fit, Tolerance(problem.n), queries, got, dtype)),
        steps=steps_of(cuts),
        errors_of_ties=of_ties(errors),
        clipped_errors=of_ties(clipped),
        close_steps=steps_of(cuts.within(visible + 2 * tolerance)),
        width=_SHARE * visible + 2 * tolerance,
    )


def _clipped_steps(cuts: Cuts, lower: Extended, upper: Extended) -> list[Step]:
    """Level sets that a bound clips become one."""
    steps, (lows, highs) = cuts.steps, cuts.ends
    for k, (low, high) in enumerate(zip(pairwise(lows), pairwise(highs))):
        if max(high) < lower or min(low) > upper or lower == upper:
            steps[k] = Step.LEVEL
        elif (max(low) <= lower or min(high) >= upper) and steps[k] is Step.CUT:
            steps[k] = Step.UNDECIDED
    return steps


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
