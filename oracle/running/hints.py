"""Hints at the cause of a failure: some other reading of the request, under which the answers are right.

A *misreading* explains one fault, as when the weights are ignored. On a tiny input a wrong answer fits many,
so it must explain the fault's other failures, and the cases that passed too. A *convention* explains the
whole run, as when the subject always fits a falling curve. It is no fault, so a short run under it must pass
before it is named.
"""

import math
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from ...problem import ProblemError
from ...problem.numbers import Rational
from ..cases.requests import MAX_SMALL, Case, problem_of
from ..features import CONVENTIONS, Features, in_domain
from ..keys import Request, entries, without
from ..subjects.subject import Subject
from ..verification import verify
from .rules import Rules
from .trial import Trial, judge

Misreading = Callable[[Request], Request | None]


def _without(*keys: str) -> Misreading:
    return lambda r: without(r, *keys) if set(keys) & set(r) else None


def _sorted_by_x(request: Request) -> Request | None:
    if "x" not in request:
        return None
    order = sorted(range(len(request["x"])), key=request["x"].__getitem__)
    columns = entries(request, "x", "y", "weights")
    return request | {key: [column[i] for i in order] for key, column in columns.items()}


def _tie_means(weighted: bool, summed: bool) -> Misreading:
    """Ties replaced by a mean of their y, and a sum or mean of their weights."""

    def misread(request: Request) -> Request | None:
        if "x" not in request or isinstance(request["y"][0], list):
            return None
        y, weights = np.array(request["y"]), np.array(request.get("weights", [1.0] * len(request["y"])))
        same = np.equal.outer(request["x"], request["x"])
        shares = same * weights if weighted else same
        with np.errstate(all="ignore"):
            means = shares @ y / shares.sum(axis=1)
        weights = weights / (1 if summed else same.sum(axis=1))
        return request | {"y": means.tolist(), "weights": weights.tolist()}

    return misread


def _mirrored_level(request: Request) -> Request | None:
    loss = request.get("loss", {})
    return request | {"loss": loss | {"level": 1 - loss["level"]}} if "level" in loss else None


def _scaled_lam(factor: float) -> Misreading:
    return lambda r: r | {"lam": r["lam"] * factor} if "lam" in r else None


def _with_ties(rule: str) -> Misreading:
    return lambda r: r | {"ties": rule} if "x" in r and r.get("ties", "secondary") != rule else None


def _slope_by_step(request: Request) -> Request | None:
    if "min_slope" not in request or "x" not in request:
        return None
    return request | {"x": np.unique(request["x"], return_inverse=True)[1].astype(float).tolist()}


def _rounded_x(digits: int) -> Misreading:
    return lambda r: r | {"x": [round(x, digits) for x in r["x"]]} if "x" in r else None


def _single_x(request: Request) -> Request | None:
    return request | {"x": np.float32(request["x"]).astype(float).tolist()} if "x" in request else None


def _merged_x(gap: float, relative: bool) -> Misreading:
    """Each x that is within the gap of the first of its run is taken for that one."""

    def misread(request: Request) -> Request | None:
        first: dict[float, float] = {}
        last = -math.inf
        for x in sorted(request.get("x", ())):
            last = first[x] = last if x - last < gap * (abs(x) if relative else 1) else x
        return request | {"x": [first[x] for x in request["x"]]} if first else None

    return misread


_OF_LAYOUT = {
    "series": "it goes wrong only on a Series, where y[i] goes by label. Convert with np.asarray, or if it "
    "is never given one, pass --arrays numpy or --lists",
    "column": "it goes wrong only on a column of shape (n, 1): flatten that, or refuse it",
    "reused": "it goes wrong only if the caller's array changes after fit: keep a copy",
}
"""These are no guesses: shrinking has tried the same numbers in a plain array."""
_MAX_CONSULTED = 400
"""Of the cases that passed, and that a misreading would change."""
_MISREADINGS: dict[str, Misreading] = {
    "the weights are ignored": _without("weights"),
    "the direction is ignored": _without("increasing"),
    "the bounds are ignored": _without("lower", "upper"),
    "the least slope is ignored": _without("min_slope"),
    "the least slope is taken for each step, and not for each unit of x": _slope_by_step,
    "x is ignored, or taken to be sorted and distinct": _without("x", "ties"),
    "the edges are ignored, and the points taken as a chain": _without("edges", "grid"),
    "the fit comes back in order of x, not in the order of the input": _sorted_by_x,
    "the squared loss is used": _without("loss"),
    "the level is taken from the other side, as 1 - level": _mirrored_level,
    "lam is halved: the squared error lacks its factor 1/2": _scaled_lam(0.5),
    "lam is doubled": _scaled_lam(2),
    **{f"ties follow the {rule} rule": _with_ties(rule) for rule in ("secondary", "primary", "tertiary")},
    "tied points are replaced by their mean, which is right only for the squared loss": _tie_means(
        True, True
    ),
    "tied points are replaced by their unweighted mean": _tie_means(False, True),
    "a tie gets the mean of its weights, not their sum": _tie_means(True, False),
    # Of these, the finest that explains the answers comes first.
    **{
        f"x within about 1e-{digits}{' of their size' * relative} are taken for equal": _merged_x(
            10.0**-digits, relative
        )
        for relative in (False, True)
        for digits in range(16, 2, -1)
    },
    **{f"x is rounded to about {digits} decimals": _rounded_x(digits) for digits in range(15, -1, -1)},
    "x is rounded to single precision": _single_x,
}


def likely_cause(
    smallest: Trial, others: Sequence[Trial], passed: Sequence[Trial], tolerance: Rational
) -> str | None:
    """A guess that explains the `smallest` failure of a fault, the `others`, and the cases that `passed`."""
    failed = [trial for trial in (smallest, *others) if trial.verdict is not None and trial.case.size <= 50]
    if smallest.suite != "core" or smallest.symptom in ("wrong-derivative", "wrong-prediction"):
        return None
    if not failed or failed[0] is not smallest:
        return None
    for layout in smallest.case.request.get("layouts", {}).values():
        if layout in _OF_LAYOUT and all(
            layout in each.case.request.get("layouts", {}).values() for each in failed
        ):
            return _OF_LAYOUT[layout]
    passed = [trial for trial in passed if trial.case.family == smallest.case.family]
    close = all(_passes(trial.case.request, trial, 1e-4) for trial in failed)
    laxer = max(tolerance, 0 if close else 1e-5)
    # A laxer reading passes any tiny violation of the order.
    for words, misread in (
        {} if close and smallest.symptom in ("out-of-order", "ties-split") else _MISREADINGS.items()
    ):
        if all(_passes(misread(trial.case.request), trial, laxer) for trial in failed):
            readings = [(misread(trial.case.request), trial) for trial in passed]
            telling = [(read, trial) for read, trial in readings if read not in (None, trial.case.request)]
            if all(
                _passes(read, trial, laxer) for read, trial in telling[:: len(telling) // _MAX_CONSULTED + 1]
            ):
                return words
    fits = [trial.reply.fit or [] for trial in (*failed, *passed)]
    if close and smallest.case.dtype == "float64" and all(map(_is_single, fits)) and any(fits[0]):
        return "it works in single precision: if that is meant, declare the dtype float32"
    if smallest.symptom == "precision-loss" and not any(map(_keeps_small_beside_large, passed)):
        return "sums run across blocks, or a difference cancels, so large values swamp small ones"
    return (
        "the errors are small: if a tolerance or an early stop is meant, give --tolerance" if close else None
    )


def _keeps_small_beside_large(trial: Trial) -> bool:
    """Whether it was right on a value that a sum from the first point on would have lost altogether."""
    request, sizes = trial.case.request, np.abs(trial.reply.fit or [0])
    is_plain = request.keys() <= {"y", "loss", "shape"}
    return is_plain and bool(np.any((sizes > 0) & (sizes < sizes[0] * 2.0**-60)))


def _passes(request: Request | None, trial: Trial, tolerance: Rational | float) -> bool:
    try:
        return (
            request is not None and verify(problem_of(request), trial.reply.fit, tolerance=tolerance).passed
        )
    except ProblemError:
        return False


def _is_single(fit: list[float]) -> bool:
    with np.errstate(all="ignore"):
        return bool(np.array_equal(fit, np.array(fit, dtype=np.float32), equal_nan=True))


_CONVENTIONS = {
    "in-place": "it writes the fit into y",
    "decreasing-only": "it always fits a falling curve",
    "direction:auto": "it picks the direction itself",
    "between:previous": "it predicts in steps, by the previous fitted point",
    "between:next": "it predicts in steps, by the next fitted point",
    "between:centred": "it predicts by the centred curve",
    "float32": "it works in single precision",
    "y:nonnegative": "it is right only where no y is negative",
    "y:unit": "it is right only for y from 0 to 1",
    "y:binary": "it is right only where each y is 0 or 1",
}


class Conventions:
    """Those that would cause every failure so far."""

    def __init__(self, features: Features, rules: Rules) -> None:
        self._features, self._rules = features, rules
        directed = {"decreasing", "decreasing-only", "direction:auto"} & features.names
        self._names = [
            name
            for name in _CONVENTIONS
            if name not in features
            and not (directed and name in ("decreasing-only", "direction:auto"))
            and not (
                name.startswith("between:") and (features.listed("between:") or "outside:extend" in features)
            )
        ]
        self._outside: Counter[tuple[str, bool]] = Counter()
        """For each domain, the small cases outside it that passed and that failed."""

    def add(self, trial: Trial) -> None:
        if trial.suite != "core" or trial.skipped:
            return
        if trial.failed:
            self._names = [name for name in self._names if self._would_cause(name, trial)]
        for name in self._names if trial.case.size <= MAX_SMALL else ():
            if name.startswith("y:") and not in_domain(trial.case.request, name[2:]):
                self._outside[name, trial.failed] += 1

    def _would_cause(self, name: str, trial: Trial) -> bool:
        case, reply = trial.case, trial.reply
        if name == "in-place":
            return reply.y_after is not None or trial.symptom == "modified-arguments"
        if name.startswith("y:"):
            return not in_domain(case.request, name[2:])
        if name == "float32":
            return case.dtype == "float64" and (_is_single(reply.fit) if reply.fit else not case.ordinary)
        if name == "decreasing-only":
            case = Case(case.request | {"increasing": False}, case.dtype)
        features = Features(self._features.names | {name})
        under = judge(case, reply, features, self._rules)
        return under.suite == "core" and not under.failed

    def confirmed(self, subject: Subject, passes: Callable[[Subject], bool]) -> dict[str, str] | None:
        """The first under which the subject `passes`, as a report has it."""
        for name in self._names:
            failed = self._outside[name, True]
            # A rare fault also spares a narrow domain, but a convention fails most cases outside it.
            if name.startswith("y:") and failed < max(5, self._outside[name, False]):
                continue
            supports = sorted(self._features.names | {name})
            if name in CONVENTIONS:
                changed, flag = replace(subject, supports=supports), f"--supports {','.join(supports)}"
            else:
                changed, flag = replace(subject, dtype=name), f"--dtype {name}"
            if passes(changed):
                return {"name": name, "meaning": _CONVENTIONS[name], "flag": flag}
        return None
