"""What every right answer to a finding's request has, as lines of Python that need nothing of isotruth.

The lines read the lists `values`, `predictions` and `vjp`, and call the functions of `PRELUDE`. They must
hold for any correct algorithm, so they are often laxer than the oracle, and are meant never to be stricter.
"""

import math
import sys
import textwrap
from bisect import bisect_right
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise
from typing import Any, cast

import numpy as np

from ... import reference
from ...problem import Interval, Problem, ProblemError, Quadratic
from ...problem.formats import FORMATS
from ...problem.numbers import ONE, ZERO, Rational, exact, is_finite, nearest, total
from ...problem.prediction import read_queries
from ...reference.kkt.constraints import constraints
from ..cases.requests import Case, pairs_in_order, problem_of
from ..families.derivatives import MAX_PIECES
from ..features import Family, Features, beyond
from ..grading.bound import DirectBound
from ..grading.cuts import cuts_of, runs
from ..grading.grades import Verdict
from ..grading.operations import accepted_numbers
from ..grading.precision import eps
from ..keys import Request, flat
from ..verification import verify
from .records import Finding, Outcome

PRELUDE = '''def plain(value):
    """An array, a tensor or a data frame as lists."""
    value = value.to_numpy() if hasattr(value, "to_numpy") else value
    return value.tolist() if hasattr(value, "tolist") else value


def floats(answer):
    """The numbers in it, at any depth."""
    if isinstance(answer := plain(answer), str):
        return [float(Fraction(answer))]
    is_number = not hasattr(answer, "__iter__")
    return [float(answer)] if is_number else [value for each in answer for value in floats(each)]


def assert_close(values, exact, allowed):
    """`exact` holds fractions, or None for any number. `allowed` holds the error that each may have."""
    assert len(values) == len(exact)
    for i, (value, due, error) in enumerate(zip(values, exact, allowed)):
        assert abs(value) < inf, (i, value)
        assert due is None or abs(Fraction(value) - Fraction(due)) <= error, (i, value, due)


def assert_any(*checks):
    for check in checks[:-1]:
        try:
            return check()
        except AssertionError:
            pass
    checks[-1]()
'''
_LOSSES = {
    "squared": "r * r",
    "absolute": "abs(r)",
    "power": "abs(r)",  # Only the power 1 has several optima.
    "quantile": "abs(r) * (level if r > 0 else 1 - level)",
    "expectile": "r * r * (level if r > 0 else 1 - level)",
    "huber": "r * r / 2 if abs(r) <= delta else delta * (abs(r) - delta / 2)",
    "silf": "abs(r) - eps if abs(r) >= (1 + beta) * eps "
    "else max(abs(r) - (1 - beta) * eps, 0) ** 2 / (4 * beta * eps)",
    "chebyshev": "abs(r)",
}
"""The loss of the residual r, wherever a test may have to compare objectives."""
_NOT_STRICTLY_CONVEX = ("absolute", "quantile", "huber", "silf", "chebyshev")
_MAX_MODES = 64
"""Listing the optima of a free mode takes an exact fit for each place of the peak."""

Values = Sequence[Rational]


def assertions(finding: Finding, report: Outcome, by_value: bool = False) -> list[str]:
    """A loss that can have several optima is judged by its objective, as rounding can tip a median.

    The objective hides a small error. So with `by_value`, an optimum that is the only one is held to.
    """
    request, features = finding.request, Features.read(report.supports)
    case = Case(request, report.dtype)
    if "batch" in request:
        return _of_rows(finding, case, report, by_value)
    dtype, problem = case.precision, problem_of(request)
    admitted = FORMATS[dtype].ordinary_error if report.ordinary and finding.ordinary else 0
    if isinstance(case.bound, DirectBound):
        due, allowed = accepted_numbers(case.bound, Rational(max(report.tolerance, admitted)), report.strict)
        return _close("values", due, map(nearest, allowed))
    fit = [exact(text.partition("..")[0], "an expected value") for text in finding.expected or ()]
    optimum = _Optimum(finding, problem, fit, features, dtype, max(report.tolerance, admitted), report.strict)
    choices = [each.lines(by_value) for each in _directed(optimum)]
    return _any_of("direction", choices)


def _of_rows(finding: Finding, batch: Case, report: Outcome, by_value: bool) -> list[str]:
    lines, n = ["rows = values", f"assert len(rows) == {batch.size}"], batch.rows[0].size
    for k, row in enumerate(batch.rows):
        alone = replace(finding, request=row.request, expected=(finding.expected or [])[k * n : (k + 1) * n])
        lines += [f"values = rows[{k * n} : {(k + 1) * n}]", *assertions(alone, report, by_value)]
    return lines


def _any_of(name: str, choices: Sequence[list[str]]) -> list[str]:
    if len(choices) == 1:
        return choices[0]
    named = {f"{name}_{k}": "\n".join(lines) for k, lines in enumerate(choices, 1)}
    functions = [f"def {each}():\n{textwrap.indent(body, '    ')}" for each, body in named.items()]
    return [*functions, f"assert_any({', '.join(named)})"]


def _solved(problem: Problem, **options: Any) -> Values:
    values = reference.solve(problem, **options).values
    return [each.lower if isinstance(each, Interval) else each for each in values]


def _directed(optimum: "_Optimum") -> Iterator["_Optimum"]:
    """A subject that picks the direction itself may give the fit of either."""
    if "direction:auto" not in optimum.features or not Family.of(optimum.request).has_direction:
        yield optimum
        return
    for increasing in (True, False):
        with suppress(ProblemError):  # Bounds on single points may allow only one direction.
            problem = optimum.problem.replace(increasing=increasing)
            yield replace(optimum, problem=problem, fit=_solved(problem))


def _close(name: str, due: Iterable[Rational | None], allowed: Iterable[float]) -> list[str]:
    return [
        f"exact = {[None if each is None else str(each) for each in due]}",
        f"allowed = {list(map(_rounded_up, allowed))}",
        f"assert_close({name}, exact, allowed)",
    ]


def _rounded_up(error: float) -> float:
    """To three digits. It stays finite, and half of the least float does not round to zero."""
    return min(float(f"{1.005 * error + math.ulp(0):.3g}"), sys.float_info.max)


@dataclass(frozen=True)
class _Optimum:
    """One exact `fit` of a finding's problem, and the rules by which the subject was judged."""

    finding: Finding
    problem: Problem
    fit: Values
    features: Features
    dtype: str
    tolerance: float
    strict: bool

    @property
    def request(self) -> Request:
        return self.finding.request

    @cached_property
    def allowed(self) -> list[float]:
        """The oracle's error bound at each point."""
        return list(self._verdict_on(self.fit)._limits.tolist())

    def _verdict_on(self, fit: Values) -> Verdict:
        values = [nearest(each, self.dtype) for each in fit]
        return verify(self.problem, values, dtype=self.dtype, tolerance=self.tolerance, strict=self.strict)

    def lines(self, by_value: bool) -> list[str]:
        if optima := self._all_optima(by_value):
            choices = [each.value_lines() + each.further_lines(is_unique=True) for each in optima]
            return _any_of("optimum", choices)
        return [*self._objective_lines(), *self._constraint_lines(), *self.further_lines(is_unique=False)]

    @property
    def _has_free_mode(self) -> bool:
        return self.problem.shape == "unimodal" and self.problem.mode is None

    def _all_optima(self, by_value: bool) -> list["_Optimum"]:
        """None are listed if the objective is to be compared instead."""
        problem, loss = self.problem, self.request.get("loss", {"name": "squared"})
        if isinstance(problem.loss, Quadratic):
            is_strictly_convex = problem.loss.rank == problem.n
        else:
            is_strictly_convex = loss["name"] not in _NOT_STRICTLY_CONVEX and loss.get("p") != 1
        if not is_strictly_convex:
            return [self] if by_value and self._is_only_optimum() else []
        if not self._has_free_mode:
            return [self]
        if problem.n > _MAX_MODES:
            return [] if loss["name"] in _LOSSES else [self]
        fits = {tuple(_solved(problem.replace(mode=tie[0]))): None for tie in problem.ranking.ties}
        return [replace(self, fit=fit) for fit in fits if self._verdict_on(fit).passed] or [self]

    def _is_only_optimum(self) -> bool:
        """The least and the greatest optimum enclose all others, if the loss is a sum over points."""
        problem = self.problem
        if self._has_free_mode or not problem.is_order or problem.loss.name in ("chebyshev", "quadratic"):
            return False
        ends = zip(_solved(problem, pick="least"), _solved(problem, pick="greatest"), problem.point_weights)
        return all(least == greatest for least, greatest, weight in ends if weight)

    def value_lines(self) -> list[str]:
        """A point without weight has no one value. The constraints are left out where they add nothing."""
        weights = self.problem.point_weights
        lines = _close("values", [v if w else None for v, w in zip(self.fit, weights)], self.allowed)
        if self.finding.condition in ("order", "ties", "bounds") or not all(weights):
            lines += self._constraint_lines()
        if self.features.between != "centred":
            return lines
        # An estimator has no fit but its predictions at x, and a centred curve does not pass through the fit.
        x = self.request.get("x", range(self.problem.n))
        with suppress(ProblemError):
            return _any_of("curve", [lines, self._centred_lines("values", x)])
        return lines

    def _objective_lines(self) -> Iterator[str]:
        """Moved within the allowed errors, the answer at its best must match the optimum at its worst."""
        problem, loss = self.problem, self.request.get("loss", {})
        yield f"assert len(values) == {problem.n} and all(abs(value) < inf for value in values)"
        yield f"exact = {list(map(str, self.fit))}  # Other fits may be as good."
        yield f"allowed = {list(map(_rounded_up, replace(self, strict=False).allowed))}"
        yield "def objective(fit, pick):"
        if "matrix" in loss:
            yield f"    r = [Fraction(y) - Fraction(value) for y, value in zip({self.request['y']}, fit)]"
            yield "    e = list(map(Fraction, allowed))"
            yield f"    matrix = enumerate({loss['matrix']})"
            yield "    terms = [(Fraction(m), i, j) for i, row in matrix for j, m in enumerate(row)]"
            yield "    slack = sum(abs(m) * (2 * abs(r[i]) + e[i]) * e[j] for m, i, j in terms)"
            yield "    return sum(m * r[i] * r[j] for m, i, j in terms) + pick(-slack, slack)"
        else:
            data = list(zip(problem.owners, problem.y.floats.tolist(), problem.weights.floats.tolist()))
            combine = "max" if problem.loss.name == "chebyshev" else "sum"
            yield from (f"    {key} = Fraction({value!r})" for key, value in loss.items() if key != "name")
            yield f"    def loss(r):\n        return {_LOSSES[problem.loss.name]}"
            yield f"    data = {data}  # Each point, y and weight."
            yield f"    fit, rounding = list(map(Fraction, fit)), Fraction({_rounded_up(self._rounding)})"
            yield "    errors = [Fraction(error) + rounding * abs(v) for error, v in zip(allowed, fit)]"
            yield "    terms = [(Fraction(w), Fraction(y) - fit[i], errors[i]) for i, y, w in data]"
            yield f"    return {combine}(w * pick(map(loss, (r - e, r, r + e))) for w, r, e in terms)"
        yield "assert objective(values, min) <= objective(exact, max)"

    def _constraint_lines(self) -> Iterator[str]:
        """An order and bounds hold exactly, unless a tolerance is given or the constraints hold sums."""
        problem = self.problem
        has_sums = problem.ties == "tertiary" or "min_slope" in self.request
        slack = f" + {_rounded_up(2 * max(self.allowed))}" if self.tolerance or has_sums else ""
        if has_sums:
            yield f"constraints = {self._linear_constraints()}  # Each (point, coefficient), and a bound."
            yield "for terms, least in constraints:"
            yield "    rise = sum(Fraction(a) * Fraction(values[i]) for i, a in terms)"
            yield f"    assert Fraction(least) - rise <= 0{slack}"
        elif self._has_free_mode:
            yield f"along = [values[i] for i in {problem.ranking.points.tolist()}]"
            yield "peak = along.index(max(along))"
            yield "for side in along[: peak + 1], along[peak:][::-1]:"
            yield f"    assert all(a <= b{slack} for a, b in zip(side, side[1:]))"
            if tied := [pair for tie in problem.ranking.ties for pair in pairwise(tie)]:
                yield f"assert all(abs(values[i] - values[j]) <= 0{slack} for i, j in {tied})"
        elif pairs := pairs_in_order(problem):
            yield f"assert all(values[i] <= values[j]{slack} for i, j in {pairs})"
        for key, holds in (("lower", "bound <= value"), ("upper", "value <= bound")):
            if key in self.request:
                bounds = np.broadcast_to(self.request[key], problem.n).tolist()
                yield f"assert all({holds}{slack} for value, bound in zip(values, {bounds}))"

    def _linear_constraints(self) -> list[tuple[list[tuple[int, str]], str]]:
        """Between primary ties the checker puts points that have no value, so those go pair by pair."""
        problem = self.problem.replace(lower=None, upper=None)
        if problem.ties != "primary":
            return [([(i, str(a)) for i, a in terms], str(least)) for terms, least, _ in constraints(problem)]
        step = {i: k for k, tie in enumerate(problem.ranking.ties) for i in tie}
        return [
            ([(i, "-1"), (j, "1")], str(problem.rises[min(step[i], step[j])]))
            for i, j in pairs_in_order(problem)
        ]

    def further_lines(self, is_unique: bool) -> list[str]:
        """Of the predictions and the product, if the test can get at them."""
        lines: list[str] = []
        code = self.finding.code or {}
        if "predictions" in code:
            lines += self._prediction_lines(is_unique)
        if "vjp" in code:
            lines += self._vjp_lines()
        return lines

    def _prediction_lines(self, is_unique: bool) -> Iterator[str]:
        queries, name = self.request["predict_at"], "predictions"
        yield f"assert len(predictions) == {len(queries)}"
        if self.features.outside == "nan" and any(strays := beyond(self.request)):
            inside = [k for k, stray in enumerate(strays) if not stray]
            yield f"assert [k for k, each in enumerate(predictions) if each == each] == {inside}  # Not NaN."
            queries, name = [queries[k] for k in inside], f"[predictions[k] for k in {inside}]"
        if not queries:
            return
        if self.features.between == "centred":
            yield from self._centred_lines(name, queries) if is_unique else ()
            return
        places = [self._place_of(query) for query in read_queries(queries).exact]
        if is_unique:
            due = [(1 - t) * self.fit[i] + t * self.fit[j] for i, j, t, _ in places]
            yield from _close(name, due, (error for *_, error in places))
            return
        yield f"places = {[(i, j, str(t)) for i, j, t, _ in places]}  # Each lies t of the way from i to j."
        yield "places = [(Fraction(values[i]), Fraction(values[j]), Fraction(t)) for i, j, t in places]"
        yield f"allowed = {[_rounded_up(error) for *_, error in places]}"
        yield f"rounding = Fraction({_rounded_up(self._rounding)}) * max(abs(Fraction(v)) for v in values)"
        yield "allowed = [Fraction(e) + rounding * (1 + 2 * abs(t)) for e, (_, _, t) in zip(allowed, places)]"
        yield f"assert_close({name}, [a + t * (b - a) for a, b, t in places], allowed)"

    @property
    def _rounding(self) -> float:
        """The relative error of a few operations, such as interpolating."""
        return 3 * nearest(eps(2, self.dtype))

    def _place_of(self, query: Rational) -> tuple[int, int, Rational, float]:
        """(i, j, t, error): the prediction is (1 - t) fit[i] + t fit[j], within that error."""
        x, points = self.problem.positions, [tie[0] for tie in self.problem.ranking.ties]
        left = max(min(bisect_right(x, query), len(x) - 1) - 1, 0)
        right = min(left + 1, len(x) - 1)
        if left < right and all(map(is_finite, (query, x[left], x[right]))):
            t = (query - x[left]) / (x[right] - x[left])
        else:  # Next to an infinite x, only the ends themselves are sent as queries.
            t = ONE if query >= x[right] else ZERO
        if self.features.continuation != "extend":
            t = min(max(t, ZERO), ONE)
        if self.features.between != "linear":
            t = Rational(math.floor(t) if self.features.between == "previous" else math.ceil(t))
        # At a point itself, the line from the point before will do as well.
        near = points[max(left - (t == 0), 0) : right + 1]
        error = max(self.allowed[i] + self._rounding * abs(nearest(self.fit[i])) for i in near)
        return points[left], points[right], t, nearest(abs(1 - t) + abs(t)) * error

    def _centred_lines(self, name: str, queries: Sequence[float]) -> list[str]:
        """Rounding also moves the centres along x, so the laxer standard of ordinary data is used."""
        due = cast(reference.Fit, reference.solve(self.problem)).predict(queries, between="centred")
        error = max(self.allowed) + FORMATS[self.dtype].ordinary_error * max(
            map(abs, flat(self.request["y"]))
        )
        return _close(name, due, [error] * len(due))

    def _vjp_lines(self) -> list[str]:
        """At a kink, each entry may be anywhere between those of the ways to cut: see derivatives.py."""
        problem, g = self.problem, [exact(each, "cotangent") for each in self.request["cotangent"]]
        weights, (lower, upper) = problem.weights.exact, (bounds[0] for bounds in problem.limits)
        moved = exact(self.tolerance, "tolerance") * max(map(abs, problem.y.exact))
        cuts = cuts_of(problem, self.dtype, moved)
        error = (nearest(eps(problem.n + 2, self.dtype)) + self.tolerance) * nearest(total(map(abs, g)))
        due, allowed, (lows, highs) = [ZERO] * problem.n, [0.0] * problem.n, cuts.ends
        for pieces in runs(cuts.steps):
            members = [[i for tie in piece for i in cuts.chain.ranking.ties[tie]] for piece in pieces]
            sums = [(total(g[i] for i in each), total(weights[i] for i in each)) for each in members]
            for k, piece in enumerate(pieces):
                low, high = min(lows[tie] for tie in piece), max(highs[tie] for tie in piece)
                # Where a bound holds the fit, the derivative is zero.
                rates = _rates_with(k, sums) if high >= lower and low <= upper else []
                if low <= lower or high >= upper:
                    rates.append(ZERO)
                for i in members[k]:
                    due[i] = weights[i] * (min(rates) + max(rates)) / 2
                    allowed[i] = error + nearest(weights[i] * (max(rates) - min(rates)) / 2)
        return _close("vjp", due, allowed)


def _rates_with(k: int, sums: Sequence[tuple[Rational, Rational]]) -> list[Rational]:
    """(Sum of g) / (sum of weights) of each level set that piece k may be in, or else rates around those."""
    if len(sums) > MAX_PIECES:
        return [g / weight for g, weight in sums]
    spans = (sums[start:stop] for start in range(k + 1) for stop in range(k + 1, len(sums) + 1))
    return [total(g for g, _ in span) / total(weight for _, weight in span) for span in spans]
