"""The verdict on a vector-Jacobian product of a least-squares fit on a chain.

In a level set it is each point's weight times one *rate*, (sum of g) / (sum of weights), and may be off by
the rounding of that formula. Where rounding could cut a run of ties in several ways (see grading/cuts.py),
the fit has a kink or nearly so, and any convex combination of those ways is accepted.
"""

from collections.abc import Collection, Iterator
from dataclasses import dataclass, replace
from functools import cached_property, partial
from itertools import accumulate, combinations
from math import inf
from typing import Any, cast

from ... import reference
from ...problem import Problem
from ...problem.kinds import allows, kind_of, require_allowed
from ...problem.level_sets import read_cotangent
from ...problem.numbers import ZERO, Extended, Number, Rational, total
from ...problem.problem import require_problem
from ...problem.settings import own_settings
from ..cases.sampling import Sampler
from ..grading.answers import read_numbers, read_tolerance
from ..grading.bound import DirectBound, Values, Violation, labels
from ..grading.cuts import Cuts, cuts_of, runs, visible_height
from ..grading.grades import Admitted, Verdict, grade, loose_share
from ..grading.mixtures import Group, distance
from ..grading.precision import Tolerance, eps, half_ulp
from ..keys import Request
from .registry import Spec

MAX_PIECES = 16
"""Mixtures are searched only in a run of at most so many pieces."""


def _draw(numbers: Sampler, request: Request, options: Collection[str]) -> Request:
    """One row of the Jacobian, or a mixture of rows. Equal entries would hide most faults.

    No cotangent is drawn with an option that rules a derivative out. If that is a least slope, half of the
    cases keep the slope and half get the cotangent.
    """
    rng, n = numbers.rng, len(request["y"])
    if not allows(set(options) - {"min-slope"}, "verify") or ("min-slope" in options and rng.random() >= 0.5):
        return request
    row = rng.randrange(n)
    patterns = (lambda i: i == row, lambda _: rng.randint(-9, 9), lambda _: rng.randint(-999, 999) / 100)
    return request | {"cotangent": numbers.each(n, rng.choice(patterns))}


def _judge(problem: Problem, request: Request, reply: Any, dtype: str, tolerance: Any) -> Verdict | None:
    if not allows({*kind_of(problem), "vjp"}, "verify"):
        return None
    verdict = verify_vjp(problem, request["cotangent"], reply.vjp, dtype=dtype, tolerance=tolerance)
    return replace(verdict, condition="derivative")


@own_settings
def verify_vjp(
    problem: Problem, g: Any, vjp: Any, *, dtype: str | None = None, tolerance: Number | None = 0
) -> Verdict:
    """Grade the gradient of sum(g * fit) with respect to y, as back-propagation through a fit gives it.

    Parameters
    ----------
    problem : Problem
        Least squares on a chain, with positive weights, one y for each point, and any bounds shared.
    g : array_like
        The cotangent: one number for each point.
    vjp : array_like
        The gradient to judge.
    dtype : {"float64", "float32", "float16", "bfloat16"}, optional
        The precision in which it was computed. By default, that of `vjp`.
    tolerance : number, default 0
        A further error to admit: in the gradient relative to the largest |g|, and in y to the largest |y|.

    Returns
    -------
    Verdict
        Its `error` is the distance from the accepted gradient that it was held to.

    Raises
    ------
    ProblemError
        If an argument is malformed, or the problem is not of that kind.

    Examples
    --------
    >>> verify_vjp(Problem([1, 3, 2]), [5, 1, 0], [5.0, 0.5, 0.5]).grade
    'exact'
    >>> verify_vjp(Problem([2, 2]), [1, 0], [0.75, 0.25]).grade  # A kink: half pooled, and half apart.
    'stable'
    >>> print(verify_vjp(Problem([1e-10, 2e-10]), [1, 0], [0.5, 0.5]))
    wrong: vjp[0] = 0.5, where 1.0 is exact
    """
    require_problem(problem)
    cotangent, share = read_cotangent(problem, g).exact, read_tolerance(tolerance)
    require_allowed(problem, "vjp", by="verify")
    got, dtype = read_numbers(vjp, "vjp", problem.n, dtype)
    if isinstance(got, Violation):
        return Verdict("wrong", got.detail, "derivative", got.position)
    moved = share * max(map(abs, problem.y.exact))
    cuts, fit = cuts_of(problem, dtype, moved), cast(reference.Fit, reference.solve(problem))
    graded = partial(_graded, problem, cotangent, fit.vjp(cotangent), got, dtype, share)
    verdict = graded(cuts, inf)
    # Where rounding errors are large, a way to cut may be that of a fit which is visibly wrong.
    width = visible_height(problem, fit.values, dtype) + 2 * moved
    visible = 2 * total(cuts.allowed) > width
    if verdict and verdict.grade != "exact" and visible and not (close := graded(cuts.within(width), width)):
        detail = "is that of a fit which is off by over 1% of the spread of y, yet rounding could explain it"
        return replace(
            close, grade="inconclusive", message=f"vjp[{close.position}] {detail}", condition="resolution"
        )
    return verdict


def _graded(
    problem: Problem,
    cotangent: Values,
    usual: Values,
    got: Values,
    dtype: str,
    share: Rational,
    cuts: Cuts,
    width: Extended,
) -> Verdict:
    """The verdict if level sets may be joined only where their values differ by at most `width`."""
    scale, (lower, upper) = max(map(abs, cotangent)), (bounds[0] for bounds in problem.limits)
    due, allowed, unsearched, unmixed = list(usual), [ZERO] * problem.n, set[int](), set[int]()
    lows, highs = cuts.ends
    for pieces in _runs(problem, cuts):
        # The derivative is zero where a bound is sure to hold the fit.
        if not (pieces := [p for p in pieces if any(highs[k] >= lower and lows[k] <= upper for k in p)]):
            continue
        ties, order = [k for piece in pieces for k in piece], 1 if problem.increasing else -1
        members = [[i for k in piece for i in cuts.chain.ranking.ties[k]] for piece in pieces]
        clips = (min(lows[k] for k in ties) <= lower, max(highs[k] for k in ties) >= upper)[::order]
        values = [cuts.values[piece.start] for piece in pieces]
        run = _Run(members, values, width, problem.weights.exact, cotangent, got, clips, dtype, share * scale)
        for i, error in run.allowed.items():
            allowed[i] = error
        if (len(pieces) > 1 or any(clips)) and not run.is_near(due):
            if (accepted := run.accepted()) is None:
                too_long = len(pieces) > MAX_PIECES and run.may_be_mixture()
                (unsearched if too_long else unmixed).update(run.allowed)
            for i, value in (accepted or {}).items():
                due[i] = value
    widest = [abs(got[i] - due[i]) if i in unsearched else error for i, error in enumerate(allowed)]
    names = labels("vjp", problem.n)
    bound = DirectBound(
        got, dtype, names, tuple(due), (allowed, allowed, widest), scale, "derivative", observations=problem.n
    )
    loose = loose_share(problem.n, dtype) * total(map(abs, cotangent))
    verdict = grade(bound, Admitted(Tolerance(problem.n), share, scale), loose)
    if verdict.grade == "inconclusive" and verdict.position in unsearched:
        return replace(
            verdict, message=f"vjp[{verdict.position}] is at a kink with too many ways to cut to search"
        )
    if not verdict and verdict.position in unmixed:
        return replace(verdict, message=f"{verdict.message}; nor is it any mixture of the ways to cut there")
    if verdict.grade == "exact" and tuple(due) != usual:
        return replace(
            verdict, grade="stable", message="it is a derivative at a kink, or within rounding of one"
        )
    return verdict


def _runs(problem: Problem, cuts: Cuts) -> Iterator[list[range]]:
    """Points of one primary tie do not constrain each other, so alone they never pool, however close."""
    for pieces in runs(cuts.steps):
        first, last = (cuts.chain.ranking.ties[k][0] for k in (pieces[0].start, pieces[-1].stop - 1))
        free = cuts.chain is not problem and problem.x and problem.x.array[first] == problem.x.array[last]
        yield from ([piece] for piece in pieces) if free else [pieces]


@dataclass(frozen=True)
class _Run:
    """`members` has each piece's points. `clips` says if a bound may hold the first pieces, or the last.

    Pieces may form one level set only if their `values` differ by at most `width`.
    """

    members: list[list[int]]
    values: Values
    width: Extended
    weights: Values
    g: Values
    got: Values
    clips: tuple[bool, ...]
    dtype: str
    tolerance: Rational

    @cached_property
    def allowed(self) -> dict[int, Rational]:
        """Two sums, a quotient and a product, however the run is cut; and as much again for mixing."""
        sizes = self._sums([abs(each) for each in self.g])
        steepest, whole = max(size / weight for size, weight in zip(sizes, self._masses)), total(sizes)
        unit = eps(sum(map(len, self.members)) + 1, self.dtype)
        return {i: unit * min(self.weights[i] * steepest, whole) for piece in self.members for i in piece}

    def is_near(self, due: Values | dict[int, Rational]) -> bool:
        return all(abs(self.got[i] - due[i]) <= self._limit(i) for i in self.allowed)

    def accepted(self) -> dict[int, Rational] | None:
        """One way to cut that is within rounding of the answer; or else a mixture, if one is found."""
        if (rates := self._one_way()) is None and len(self.members) <= MAX_PIECES and self.may_be_mixture():
            sums = self._sums(self.got)
            if distance(list(self._groups()), self._masses, sums) <= total(map(self._limit, self.allowed)):
                rates = [
                    min(max(each / mass, low), high)
                    for each, mass, (low, high) in zip(sums, self._masses, self._ranges)
                ]
        if rates is None:
            return None
        return {i: self.weights[i] * rate for piece, rate in zip(self.members, rates) for i in piece}

    def may_be_mixture(self) -> bool:
        """Every way to cut keeps the sum of g, and gives each piece one rate, in the range of their own."""
        rates = [each / mass for each, mass in zip(self._sums(self.g), self._masses)] + [ZERO] * any(
            self.clips
        )
        least, most = min(rates), max(rates)
        lost = abs(total(self.g[i] - self.got[i] for i in self.allowed))
        return (any(self.clips) or lost <= total(map(self._limit, self.allowed))) and all(
            max(low, least) <= min(high, most) for low, high in self._ranges
        )

    @cached_property
    def _ranges(self) -> list[tuple[Rational, Rational]]:
        """For each piece, the rates that are within rounding of the answer at all of its points."""
        return [
            (
                max((self.got[i] - self._limit(i)) / self.weights[i] for i in piece),
                min((self.got[i] + self._limit(i)) / self.weights[i] for i in piece),
            )
            for piece in self.members
        ]

    def _one_way(self) -> list[Rational] | None:
        """The rate of each piece under one way to cut that matches the answer, if there is one.

        A group can only span pieces whose own ranges of rates meet, which keeps the search short.
        """
        k, ranges = len(self.members), self._ranges
        last: dict[int, Group | None] = {0: None}
        pending = [0]
        while pending and k not in last:
            start = pending.pop()
            low, high = ranges[start]
            for stop in range(start + 1, k + 1):
                low, high = max(low, ranges[stop - 1][0]), min(high, ranges[stop - 1][1])
                if low > high:
                    break
                for group in () if stop in last else self._groups_of(start, stop):
                    if low <= group.rate <= high and stop not in last:
                        last[stop] = group
                        pending.append(stop)
        if k not in last:
            return None
        rates: list[Rational] = []
        while before := last[k - len(rates)]:
            rates += [before.rate] * len(before.pieces)
        return rates[::-1]

    def _groups(self) -> Iterator[Group]:
        spans = sorted(combinations(range(len(self.members) + 1), 2), key=lambda span: span[1] - span[0])
        every = [self._groups_of(start, stop) for start, stop in spans]
        yield from (groups[0] for groups in every if groups)
        yield from (group for groups in every for group in groups[1:])

    def _groups_of(self, start: int, stop: int) -> list[Group]:
        if abs(self.values[stop - 1] - self.values[start]) > self.width:
            return []
        totals, masses = self._prefix_sums
        rates = [(totals[stop] - totals[start]) / (masses[stop] - masses[start])]
        rates += [ZERO] * ((self.clips[0] and start == 0) or (self.clips[1] and stop == len(self.members)))
        return [Group(range(start, stop), rate) for rate in rates]

    @cached_property
    def _prefix_sums(self) -> list[list[Rational]]:
        return [list(accumulate(each, initial=ZERO)) for each in (self._sums(self.g), self._masses)]

    @cached_property
    def _masses(self) -> Values:
        return self._sums(self.weights)

    def _sums(self, numbers: Values) -> Values:
        return [total(numbers[i] for i in piece) for piece in self.members]

    def _limit(self, i: int) -> Rational:
        return self.allowed[i] + half_ulp(self.got[i], self.dtype) + self.tolerance


SPEC = Spec({"vjp"}, draw=_draw, judge=_judge)
