"""One case and the subject's reply to it, judged."""

import math
import re
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from itertools import compress

import numpy as np

from ...problem import LimitError, Problem, ProblemError
from ...problem.encoding import encode
from ...problem.formats import FORMATS
from ...problem.kinds import kind_of
from ..cases.requests import Case, in_container, may_be_declined
from ..families.centred import has_one_curve
from ..families.registry import specs_for
from ..features import Features, beyond
from ..grading.grades import GRADES, Verdict
from ..grading.operations import grade_numbers
from ..keys import entries
from ..reports.records import DECLINED
from ..subjects.wire import Reply
from ..verification import verify
from .rules import Rules

_KIND_OF_CONDITION = {
    "length": "wrong-length",
    "finite": "not-finite",
    "order": "out-of-order",
    "slope": "out-of-order",
    "ties": "ties-split",
    "bounds": "out-of-bounds",
    "mode": "wrong-mode",
    "prediction": "wrong-prediction",
    "derivative": "wrong-derivative",
}


@dataclass(frozen=True)
class Trial:
    """`symptom` is what was seen, if the reply failed. `skipped` is the reason, if it was not judged."""

    case: Case
    reply: Reply
    suite: str
    symptom: str | None = None
    verdict: Verdict | None = None
    skipped: str | None = None
    wrong_on_ordinary: bool = False

    @property
    def failed(self) -> bool:
        return self.symptom is not None

    @property
    def passed(self) -> bool:
        """Whether it was answered or refused rightly. An inconclusive answer neither passes nor fails."""
        return not (self.failed or self.skipped) and (self.verdict is None or self.verdict.passed)

    @property
    def signature(self) -> tuple[str | None, str]:
        """The symptom, and for an error its first words: different errors are different faults."""
        words = re.findall("[A-Za-z]{3,}", self.reply.detail) if self.symptom == "error" else []
        return self.symptom, " ".join(words[:7])

    @property
    def kind(self) -> str:
        """The symptom, except that wrong values on extreme input are named after the extreme."""
        if self.suite != "extreme" or self.reply.fault or self.symptom == "wrong-length":
            return self.symptom or ""
        tiny, huge = self.case.excess
        return "overflow" if huge > tiny or (huge > 0 and self.symptom == "not-finite") else "underflow"

    @property
    def message(self) -> str:
        if self.reply.fault:
            return self.reply.detail
        if self.verdict is None:
            return f"it answered, though {str(self.case.problem).partition(':')[0]}"
        return self.verdict.message


def judge(case: Case, reply: Reply, features: Features, rules: Rules) -> Trial:
    """A masked entry, or an undeclared zero weight, is invalid: a subject may refuse it, or get it right."""
    request, problem = case.request, case.problem
    undeclared = "zero-weights" not in features and 0 in request.get("weights", ())
    undeclared |= "masked-entry" in request.get("layouts", {}).values()
    trial = Trial(case, reply, "invalid" if undeclared else case.suite)
    refused = reply.fault == "error"
    if trial.suite != "invalid" and (limit := _limit_met(case)):
        return replace(trial, skipped=str(limit))
    if trial.suite == "invalid" and (
        refused or reply.fault == "unsupported" or reply.fit == request["y"] == []
    ):
        return trial
    if reply.fault == "unsupported" or (refused and may_be_declined(request)):
        return replace(trial, skipped=DECLINED)
    if refused and features.outside == "error" and any(beyond(request)):
        return trial
    if refused and in_container(request):
        return trial
    ordinary = trial.suite == "core" and case.ordinary
    if reply.fault or isinstance(problem, ProblemError):
        return replace(trial, symptom=reply.fault or "invalid-accepted", wrong_on_ordinary=ordinary)
    try:
        verdict = verdict_on(case, reply, features, rules)
        if verdict.condition == "finite" and case.may_overflow:
            verdict = replace(verdict, grade="inconclusive")
        if verdict.passed or verdict.grade == "inconclusive":
            return replace(trial, verdict=verdict)
        ordinary = ordinary and not _close_enough(case, problem, reply, features, rules, verdict)
    except LimitError:
        return replace(trial, skipped="too large to solve exactly")
    gross = "wrong-value" if case.family.operation else "suboptimal"
    otherwise = "precision-loss" if verdict.grade in ("loose", "blockwise") else gross
    symptom = _KIND_OF_CONDITION.get(verdict.condition or "", otherwise)
    return replace(trial, symptom=symptom, verdict=verdict, wrong_on_ordinary=ordinary)


def _limit_met(case: Case) -> LimitError | None:
    return next((row.bound for row in case.rows if isinstance(row.bound, LimitError)), None)


def _close_enough(
    case: Case, problem: Problem, reply: Reply, features: Features, rules: Rules, verdict: Verdict
) -> bool:
    """Whether an answer that failed is right by the laxer standard of ordinary data."""
    share = FORMATS[case.precision].ordinary_error
    if rules.tolerance >= share:
        return False
    if verdict.grade == "blockwise":
        return True
    only_fit = reply.predictions is None and reply.vjp is None and not entries(case.request, "batch", "op")
    if (
        only_fit
        and verdict._largest_error <= share * np.abs(problem.y.floats[problem.weights.floats > 0]).max()
    ):
        return True
    second = verdict_on(case, reply, features, replace(rules, tolerance=share, strict=False))
    return second.passed or second.grade == "inconclusive"


def verdict_on(case: Case, reply: Reply, features: Features, rules: Rules) -> Verdict:
    """On the numbers that came back. It raises ProblemError if the case has no exact answer."""
    if isinstance(case.problem, ProblemError):
        raise case.problem
    if "batch" in case.request:
        return _worst_row(case, reply, features, rules)
    if isinstance(case.bound, ProblemError):
        raise case.bound
    if case.bound:
        return grade_numbers(case.bound, reply.fit or [], rules.tolerance, rules.strict)
    return _best_verdict(case, case.problem, reply, features, rules)


def _worst_row(case: Case, reply: Reply, features: Features, rules: Rules) -> Verdict:
    """Each row is judged alone, so a large value in one excuses nothing in another."""
    values, n = reply.fit or [], case.rows[0].size
    if len(values) != case.size:
        return Verdict("wrong", f"the batch has {len(values)} values where {case.size} are due", "length")
    verdicts = [
        verdict_on(row, replace(reply, fit=values[k * n : (k + 1) * n]), features, rules)
        for k, row in enumerate(case.rows)
    ]
    badness = [
        (not each.passed and each.grade != "inconclusive", GRADES.index(each.grade)) for each in verdicts
    ]
    worst = verdicts[k := badness.index(max(badness))]
    position = None if worst.position is None else k * n + worst.position
    return replace(worst, message=f"in row {k}, {worst.message}", position=position)


def _best_verdict(case: Case, problem: Problem, reply: Reply, features: Features, rules: Rules) -> Verdict:
    """A subject that picks its own direction is judged by the one that it came closer to."""
    if "direction:auto" not in features or not case.family.has_direction:
        return _verdict(case, problem, reply, features, rules)
    fit, ranked = reply.fit or [], problem.ranking.points
    falls = len(fit) == problem.n and fit[ranked[0]] > fit[ranked[-1]]
    verdicts = []
    for increasing in (not falls, falls):
        try:
            directed = problem.replace(increasing=increasing)
        except ProblemError:  # Bounds on single points may allow only one direction.
            continue
        verdicts.append(_verdict(replace(case, optimum=None), directed, reply, features, rules))
        if verdicts[-1].passed:
            return verdicts[-1]
    return min(verdicts, key=lambda verdict: (GRADES.index(verdict.grade), verdict._largest_error))


def _verdict(case: Case, problem: Problem, reply: Reply, features: Features, rules: Rules) -> Verdict:
    """On the fit with its predictions, and then on whatever else the request asked for."""
    queries, predictions, stray = _within_data(case, reply, features)
    judged = partial(verify, dtype=case.precision, tolerance=rules.tolerance, strict=rules.strict)
    verdict = judged(
        problem,
        reply.fit,
        optimum=case.optimum,
        predict_at=queries,
        predictions=predictions,
        between=features.between,
        outside=features.continuation,
    )
    if not verdict.passed and features.between == "centred":
        verdict = _as_curve(judged, problem, reply.fit or [], queries or [], predictions or [], verdict)
    for spec in specs_for(frozenset(case.options)):
        if verdict.passed and spec.judge:
            other = spec.judge(problem, case.request, reply, case.precision, rules.tolerance)
            if other is not None and not other.passed:
                told = {name: getattr(other, name) for name in ("grade", "message", "condition", "position")}
                verdict = replace(verdict, **told)
    return stray if verdict.passed and stray is not None else verdict


def _within_data(
    case: Case, reply: Reply, features: Features
) -> tuple[list[float] | None, list[float] | None, Verdict | None]:
    """The queries at which a number is due, the predictions there, and a verdict on any given elsewhere."""
    queries, predictions, strays = case.request.get("predict_at"), reply.predictions, beyond(case.request)
    if features.outside not in ("nan", "error") or not queries or len(predictions or ()) != len(strays):
        return queries, predictions, None
    wrong = None
    for k, value in compress(enumerate(predictions or ()), strays):
        if wrong is None and (features.outside == "error" or not math.isnan(value)):
            due = "NaN" if features.outside == "nan" else "an error"
            message = f"predictions[{k}] = {value!r} for a query beyond the data, where {due} is due"
            wrong = Verdict("wrong", message, "prediction", k)
    inside = [not stray for stray in strays]
    queries, predictions = (list(compress(each or (), inside)) or None for each in (queries, predictions))
    return queries, predictions, wrong


def _as_curve(
    judged: Callable[..., Verdict],
    problem: Problem,
    fit: list[float],
    queries: list[float],
    predictions: list[float],
    as_fit: Verdict,
) -> Verdict:
    """An estimator has no fit but its answer at x, and a centred curve does not pass through the fit.

    So what it gave as the fit is judged again, as further predictions, at the points that have weight.
    """
    if len(fit) != problem.n or len(predictions) != len(queries):
        return as_fit
    if as_fit.condition == "prediction" and as_fit.grade == "inconclusive":
        return as_fit
    kept = [i for i, weight in enumerate(problem.point_weights) if weight]
    x = [i if problem.x is None else problem.x.exact[i] for i in kept]
    if len(kept) < problem.n and not {"order", "point-bounds"} & kind_of(problem):
        rows = entries(encode(problem), "y", "weights")
        problem = problem.replace(x=x, **{key: [column[i] for i in kept] for key, column in rows.items()})
    if not has_one_curve(problem) or problem.ties != "secondary":
        return as_fit
    got = [*(fit[i] for i in kept), *predictions]
    verdict = judged(problem, None, predict_at=[*x, *queries], predictions=got, between="centred")
    if as_fit.condition == "prediction" and not verdict.passed:
        return as_fit
    names = [*(f"fit[{i}]" for i in kept), *(f"predictions[{k}]" for k in range(len(queries)))]
    message = re.sub(r"predictions\[(\d+)\]", lambda found: names[int(found[1])], verdict.message)
    return Verdict(verdict.grade, message, verdict.condition, note=verdict.note)
