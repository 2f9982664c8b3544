"""The grades, and how an answer gets one: it is tried against its bound in ever wider scopes.

The narrowest scope that explains the answer gives the grade. A bound that is derived from an ill-conditioned
input can be so wide that it explains anything, so last of all a visible error turns a pass into no verdict.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Literal, NamedTuple, TypeAlias, get_args

import numpy as np

from ...problem.column import Floats
from ...problem.formats import FORMATS
from ...problem.numbers import ZERO, Rational, nearest
from ...problem.settings import own_settings
from .bound import VISIBLE, Bound, Scope, Values, Violation, shown
from .long_blocks import has_long_blocks, one_rounding, violation_elsewhere
from .precision import Tolerance, as_floats, eps, ulps_of

Grade: TypeAlias = Literal["exact", "stable", "blockwise", "tolerated", "inconclusive", "loose", "wrong"]
GRADES: tuple[Grade, ...] = get_args(Grade)
"""From best to worst. The first four pass, though "blockwise" not if the verdict is strict."""


@own_settings
@dataclass(frozen=True)
class Verdict:
    """The grade of one answer, as `verify` gives it. It is true if the answer passed.

    Attributes
    ----------
    passed : bool
    grade : str
        One that passes: "exact" (the nearest floats to an optimum), "stable" (exact for data within
        rounding), "blockwise" (within rounding of the largest y in each block; not if strict) or
        "tolerated". Or one that does not: "inconclusive" (rounding could explain it, but only by a bound
        too wide to mean anything), "loose" (small only beside the largest y of all) or "wrong".
    message : str
        The reason, in words.
    condition : str or None
        What a failing answer breaks, such as "order", "bounds", "envelope" or "objective".
    position : int or None
        The point at which it does.
    error, resolution : float
        The largest distance of a value from the closest optimum, and the largest that would have passed at
        any point, in the units of y. If the answer fails because values are too far off, both figures are
        those of the worst of these values. If it is the predictions that fail, they are of a prediction.
    note : str or None
        What is amiss in an answer that passes, and would not if strict.
    ulps : float
        The largest error in units in the last place.
    expected : tuple
        An optimum: rationals, or Intervals where it is irrational.

    Examples
    --------
    >>> from isotruth.oracle import verify
    >>> from isotruth.problem import Problem
    >>> verdict = verify(Problem([1, 3, 2]), [1.0, 2.5, 2.75])
    >>> verdict.passed, verdict.position, verdict.error, f"{verdict.resolution:.0e}"
    (False, 2, 0.25, '4e-15')
    """

    grade: Grade
    message: str
    condition: str | None = None
    position: int | None = None
    note: str | None = field(default=None, repr=False)
    _bound: Bound | None = field(default=None, repr=False, compare=False)
    _tolerance: Values = field(default=(), repr=False, compare=False)
    _strict: bool = field(default=False, repr=False)
    _readable: bool = field(default=True, repr=False, compare=False)
    _predictions: "Verdict | None" = field(default=None, repr=False, compare=False)
    """The verdict on the predictions, if it is they that fail. The other private figures are of the fit."""

    @property
    def passed(self) -> bool:
        return passes(self.grade, self._strict)

    def __bool__(self) -> bool:
        return self.passed

    def __str__(self) -> str:
        return f"{self.grade}: {self.message}" + (f"; but {self.note}" if self.note else "")

    @property
    def expected(self) -> tuple[Any, ...]:
        return self._bound.expected if self._bound else ()

    @property
    def error(self) -> float:
        if self._predictions is not None:
            return self._predictions.error
        if self._bound is None or self._worst is None:
            return self._largest_error
        return nearest(self._bound.error_at(self._worst))

    @property
    def resolution(self) -> float:
        if self._predictions is not None:
            return self._predictions.resolution
        if self._worst is not None:
            return float(self._limits[self._worst])
        return float(max([*self._limits, *[self.error] * self.passed], default=math.inf))

    @cached_property
    def ulps(self) -> float:
        if self._predictions is not None:
            return self._predictions.ulps
        if self.grade == "exact":
            return 0.0
        if self._bound is None or not self._readable:
            return math.inf
        with np.errstate(all="ignore"):
            return float((self._errors / _ulps(self._bound)).max(initial=0))

    @cached_property
    def _errors(self) -> Floats:
        return as_floats(self._bound.errors if self._bound else ())

    @cached_property
    def _largest_error(self) -> float:
        if self._bound is None or not self._readable:
            return math.inf
        largest = self._bound.error_at(int(self._errors.argmax())) if len(self._errors) else ZERO
        return nearest(max(largest, self._bound.infeasibility))

    @cached_property
    def _limits(self) -> Floats:
        """The largest error that passes at each point."""
        if (bound := self._bound) is None:
            return np.empty(0)
        with np.errstate(all="ignore"):
            allowed = as_floats(bound.allowed(Scope.POINT if self._strict else Scope.BLOCK))
            allowed = allowed if bound.may_jump else np.minimum(allowed, visible_at(bound))
            allowed = np.minimum(allowed, _nearly_exact(bound))
            limits = allowed + as_floats(self._tolerance) + ulps_of(as_floats(bound.values), bound.dtype) / 2
        return np.where(bound.determined, limits, 0)

    @cached_property
    def _worst(self) -> int | None:
        """In an answer that fails, the point with the largest error among those that are too far off."""
        if self.passed or not self._readable or not (too_far := self._errors > self._limits).any():
            return None
        return int(np.argmax(np.where(too_far, self._errors, 0)))


@dataclass(frozen=True)
class Admitted:
    """What the caller admits besides rounding, and whether they are `strict` about the grade "blockwise".

    `printed` is for the digits that printing dropped. The `relative` tolerance is a share of `scale`.
    """

    printed: Tolerance
    relative: Rational = ZERO
    scale: Rational = ZERO
    strict: bool = False

    @property
    def in_all(self) -> Tolerance:
        return self.printed + self.relative * self.scale


class Tests(NamedTuple):
    """All that a grade depends on: see `Bound.is_exact`, `Bound.violation` and `visible_points`."""

    is_exact: bool
    violation: Callable[[Values, Scope], Violation | None]
    visible: Callable[[Values], Sequence[int]]


class Tolerances(NamedTuple):
    """`Admitted`, as amounts at each point. It is `tolerant` if it has a relative tolerance.

    An error that not even `gross` covers is "wrong".
    """

    printed: Values
    in_all: Values
    gross: Values
    tolerant: bool
    strict: bool


def passes(earned: Grade, strict: bool) -> bool:
    return earned in ("exact", "stable", "tolerated") or (earned == "blockwise" and not strict)


def decide(tests: Tests, tolerances: Tolerances) -> tuple[Grade, list[Violation]]:
    """The grade, and the violations that kept it from being better.

    Theorems `verdict-sound` and `verdict-complete` are about this code, with the tests of chain.py.
    """
    if tests.is_exact:
        return "exact", []
    earned, violations = _narrowest(tests, tolerances)
    if passes(earned, False) and tests.visible(tolerances.in_all):  # Strictness does not make it a fault.
        return "inconclusive", []
    return earned, violations


def _narrowest(tests: Tests, tolerances: Tolerances) -> tuple[Grade, list[Violation]]:
    """It tests "wrong" before the grades in between, so that a gross error is spared their bounds."""
    at_point = tests.violation(tolerances.printed, Scope.POINT)
    if at_point is None:
        return "stable", []
    far_off = tests.violation(tolerances.gross, Scope.ANYWHERE)
    if far_off is not None:
        return "wrong", [at_point, far_off]
    in_block = tests.violation(tolerances.printed, Scope.BLOCK)
    passing = Scope.POINT if tolerances.strict else Scope.BLOCK
    needs_tolerance = tolerances.tolerant and (in_block is not None or tolerances.strict)
    if needs_tolerance and tests.violation(tolerances.in_all, passing) is None:
        return "tolerated", []
    if in_block is None:
        return "blockwise", [at_point]
    anywhere = tests.violation(tolerances.in_all, Scope.ANYWHERE)
    if anywhere is None:
        return "inconclusive", [in_block]
    return "loose", [anywhere]


_REMARKS: dict[Grade, str] = {
    "exact": "every value is the float nearest to an optimum",
    "stable": "the error is no more than rounding explains",
    "blockwise": "the error is within rounding of the largest value in its block",
    "tolerated": "the error is within the tolerance of {}",
    "inconclusive": "rounding could explain it, but only by too wide a bound",
    "loose": "the error is small only beside the largest value of the data",
    "wrong": "",
}


def grade(bound: Bound, admitted: Admitted, loose: Rational = ZERO, tests: Tests | None = None) -> Verdict:
    """The verdict on any answer. One that fails by no more than `loose` is "loose", and not "wrong"."""
    in_all = admitted.in_all
    tests = tests or Tests(bound.is_exact(), bound.violation, lambda _: visible_points(bound, in_all))
    tolerances = Tolerances(admitted.printed, in_all, in_all + loose, admitted.relative > 0, admitted.strict)
    earned, violations = decide(tests, tolerances)
    remark = _REMARKS[earned].format(shown(admitted.relative))
    if passes(earned, admitted.strict):
        verdict = Verdict(earned, remark)
    elif violations:
        # If two violations are the same, report the one whose message quotes the narrower bound.
        first, last = violations[0], violations[-1]
        same = (first.condition, first.position) == (last.condition, last.position)
        verdict = failed(earned, first if same else last, remark)
    else:
        i = max(sorted(tests.visible(in_all)), key=as_floats(bound.errors).item)
        detail = f"{bound.label(i)} is off by over 1% of the spread of y, yet rounding could explain it"
        verdict = Verdict(earned, detail, "resolution", i)
    if earned != "exact" and has_long_blocks(bound):
        verdict = _with_long_blocks(verdict, bound, admitted)
    return with_figures(verdict, bound, admitted)


def loose_share(count: int, dtype: str) -> Rational:
    """The rounding of a sum over all the data, as a share of the largest. An error within it is "loose".

    In half precision that is soon as large as the data, and an error that is visible is not called small.
    """
    return min(eps(count, dtype), VISIBLE) if FORMATS[dtype].is_half else eps(count, dtype)


def _with_long_blocks(verdict: Verdict, bound: Bound, admitted: Admitted) -> Verdict:
    """A pass or an accusation stands only if it does not rest on a void bound: see long_blocks.py."""
    remark = f"so many values are pooled that {bound.dtype} has no error bound"
    if verdict.passed:
        excess = as_floats(bound.errors) - as_floats(admitted.in_all) - _nearly_exact(bound)
        if excess[i := int(excess.argmax())] > 0:
            return failed("inconclusive", bound.at(i, " is not nearly exact", "resolution"), remark)
    elif verdict.grade != "inconclusive":
        scope = Scope.POINT if verdict.grade == "blockwise" else Scope.ANYWHERE
        if violation := violation_elsewhere(bound, admitted.in_all, scope):
            return failed(verdict.grade, violation)
        detail = verdict.message.partition(";")[0]
        return replace(verdict, grade="inconclusive", message=f"{detail}; {remark}")
    return verdict


def _nearly_exact(bound: Bound) -> Floats:
    return np.maximum(one_rounding(bound), FORMATS[bound.dtype].visible_ulps * _ulps(bound))


def visible_points(bound: Bound, tolerance: Tolerance) -> list[int]:
    """Those that are off by over 1% of the spread and by many ulps, unless a jump accounts for them."""
    if bound.is_within(tolerance + VISIBLE * bound.spread):
        return []
    with np.errstate(all="ignore"):
        points = np.flatnonzero(as_floats(bound.errors) > as_floats(tolerance) + visible_at(bound)).tolist()
    return [] if not points or bound.is_jump(points, tolerance) else points


def visible_at(bound: Bound) -> Floats:
    """The error at each point beyond which it is visible."""
    return np.maximum(nearest(VISIBLE * bound.spread), FORMATS[bound.dtype].visible_ulps * _ulps(bound))


def _ulps(bound: Bound) -> Floats:
    return ulps_of(as_floats(bound.closest), bound.dtype)


def failed(grade: Grade, violation: Violation, remark: str = "") -> Verdict:
    message = "; ".join(filter(None, [violation.detail, remark]))
    return Verdict(grade, message, violation.condition, violation.position)


def with_figures(verdict: Verdict, bound: Bound, admitted: Admitted, readable: bool = True) -> Verdict:
    """Attach what `error` and `resolution` need. The error of values that are not `readable` is infinite."""
    return replace(
        verdict, _bound=bound, _tolerance=admitted.in_all, _strict=admitted.strict, _readable=readable
    )
