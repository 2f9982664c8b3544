"""A hint at the cause of a fault: a *misreading* of the request, under which the answers are right.

An example is that the weights are ignored. On a tiny input a wrong answer fits many misreadings, so one must
also explain the fault's other failures, and the cases that passed.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from ...problem import ProblemError
from ...problem.numbers import Rational
from ..cases.requests import Case
from ..features import Features
from ..keys import ARGUMENT_KEYS, Request, entries, without
from ..subjects.wire import Reply
from .faults import Fault
from .rules import Rules
from .trial import Trial, verdict_on

Misreading = Callable[[Request], Request | None]


def _without(*keys: str) -> Misreading:
    return lambda r: without(r, *keys) if set(keys) & set(r) else None


def _sorted_by_x(request: Request) -> Request | None:
    if "x" not in request:
        return None
    order = sorted(range(len(request["x"])), key=request["x"].__getitem__)
    columns = entries(request, "x", "y", "weights")
    return request | {key: [column[i] for i in order] for key, column in columns.items()}


def _tie_means(weighted: bool = True, summed: bool = True) -> Misreading:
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
"""These are no guesses if the fault was shrunk, as that tries the same numbers in a plain array."""
_SLIGHT = 1e-4
"""An error is slight below this share of the largest |y|. A misreading of a larger one may leave a tenth."""
_MAX_EXPLAINED = 50
"""In points. Each misreading costs an exact fit."""
_MAX_CONSULTED = 400
"""Of the cases that passed, and that a misreading would change."""
_MISREADINGS: dict[str, Misreading] = {
    "the weights are ignored": _without("weights"),
    "the rows are fitted as one chain, so that each leaks into the next": _without("batch"),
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
    "tied points are replaced by their mean, which is right only for the squared loss": _tie_means(),
    "tied points are replaced by their unweighted mean": _tie_means(weighted=False),
    "a tie gets the mean of its weights, not their sum": _tie_means(summed=False),
    # Of these, the finest that explains the answers comes first.
    **{f"x within about 1e-{k} are taken for equal": _merged_x(10.0**-k, False) for k in range(16, 2, -1)},
    **{
        f"x within about 1e-{k} of their size are taken for equal": _merged_x(10.0**-k, True)
        for k in range(16, 2, -1)
    },
    **{f"x is rounded to about {digits} decimals": _rounded_x(digits) for digits in range(15, -1, -1)},
    "x is rounded to single precision": _single_x,
}


def likely_cause(fault: Fault, passed: Sequence[Trial], tolerance: Rational, is_batch: bool) -> str | None:
    """A guess that explains the fault's small failures, and the cases of its family that `passed`."""
    smallest = fault.smallest
    if smallest.suite != "core" or smallest.symptom in ("wrong-derivative", "wrong-prediction"):
        return None
    if smallest.reply.fault or not _can_be_explained(smallest):
        return None
    failed = [smallest, *filter(_can_be_explained, fault.witnesses)]
    for layout, words in _OF_LAYOUT.items() if fault.is_shrunk else ():
        if all(layout in trial.case.request.get("layouts", {}).values() for trial in failed):
            return words
    passed = [trial for trial in passed if trial.case.family == smallest.case.family]
    if is_batch and all(_is_right_along_first_axis(trial, tolerance) for trial in (*failed, *passed[:50])):
        return "it fits along the first axis, and the rows of a batch lie along the last"
    are_slight = all(_passes(trial.case.request, trial, _SLIGHT) for trial in failed)
    # A slight violation of the order would be put down to any misreading that relaxes it.
    is_relaxed = are_slight and smallest.symptom in ("out-of-order", "ties-split")
    if not (is_relaxed or smallest.case.family.operation):  # The misreadings are those of a fit.
        laxer = tolerance if are_slight or tolerance > _SLIGHT / 10 else _SLIGHT / 10
        for words, misread in _MISREADINGS.items():
            if _explains(misread, failed, passed, laxer):
                return words
    return _of_arithmetic(failed, passed, are_slight)


def _can_be_explained(trial: Trial) -> bool:
    return trial.verdict is not None and trial.case.size <= _MAX_EXPLAINED


def _explains(
    misread: Misreading, failed: Sequence[Trial], passed: Sequence[Trial], tolerance: Rational | float
) -> bool:
    """Whether the answers are right for the requests as misread."""
    if not all(_passes(misread(trial.case.request), trial, tolerance) for trial in failed):
        return False
    readings = [(misread(trial.case.request), trial) for trial in passed]
    changed = [(request, trial) for request, trial in readings if request not in (None, trial.case.request)]
    sample = changed[:: len(changed) // _MAX_CONSULTED + 1]
    return all(_passes(request, trial, tolerance) for request, trial in sample)


def _is_right_along_first_axis(trial: Trial, tolerance: Rational) -> bool:
    request, fit = trial.case.request, trial.reply.fit or []
    if len(fit) != trial.case.size:
        return False
    places = np.moveaxis(np.arange(len(fit)).reshape(*request.get("batch", [1]), -1), 0, -1)
    turned = {
        key: np.take(column, places.ravel()).tolist()
        for key, column in entries(request, "y", "weights").items()
    }
    answer = replace(trial, reply=Reply(np.take(fit, places.ravel()).tolist()))
    return _passes(request | turned | {"batch": list(places.shape[:-1])}, answer, tolerance)


def _of_arithmetic(failed: Sequence[Trial], passed: Sequence[Trial], are_slight: bool) -> str | None:
    smallest = failed[0]
    fits = [trial.reply.fit or [] for trial in (*failed, *passed)]
    if are_slight and smallest.case.dtype == "float64" and any(fits[0]) and all(map(is_single, fits)):
        return "it works in single precision: if that is meant, declare the dtype float32"
    if smallest.symptom == "precision-loss" and not any(map(_keeps_small_beside_large, passed)):
        return "sums run across blocks, or a difference cancels, so large values swamp small ones"
    if are_slight:
        return "the errors are small: if a tolerance or an early stop is meant, give --tolerance"
    return None


def _keeps_small_beside_large(trial: Trial) -> bool:
    """Whether it was right on a value that a sum from the first point on would have lost altogether."""
    request, sizes = trial.case.request, np.abs(trial.reply.fit or [0])
    is_plain = request.keys() <= {"y", "loss", "shape"}
    return is_plain and bool(np.any((sizes > 0) & (sizes < sizes[0] * 2.0**-60)))


def _passes(request: Request | None, trial: Trial, tolerance: Rational | float) -> bool:
    if request is None:
        return False
    try:
        case = Case(without(request, "predict_at", "cotangent", *ARGUMENT_KEYS), "float64")
        return verdict_on(
            case, Reply(trial.reply.fit), Features(frozenset()), Rules(tolerance=tolerance)
        ).passed
    except ProblemError:
        return False


def is_single(fit: list[float]) -> bool:
    with np.errstate(all="ignore"):
        return bool(np.array_equal(fit, np.array(fit, dtype=np.float32), equal_nan=True))
