"""From a run to its report: each fault as a finding, with the exact answer beside what came back."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, cast

from ...problem import Interval, ProblemError, UnsupportedError
from ...problem.kinds import allows, kind_of
from ...problem.numbers import Rational, nearest
from ...reference.fit import Fit
from ...reference.interface import solve
from ..cases.requests import SUITES, Case
from ..features import Family, Features, beyond
from ..grading.grades import GRADES, Verdict
from ..keys import Request, flat
from ..reports.provenance import command, versions
from ..reports.records import Finding
from ..reports.report import Report
from ..reports.snippets import code, snippet
from .faults import Fault
from .hints import likely_cause
from .run import Run
from .tally import REFUSED
from .trial import Trial

_MAX_SNIPPET = 2_000


def report_of(run: Run, seed: int, families: Sequence[Family], options: Mapping[str, Any]) -> Report:
    """The `options` are those of the search, by their keywords."""
    conversation, tally = run.conversation, run.tally
    faults, whole = [*run.faults, *run.baseline.faults.values()], bool(families) and not run.stopped
    unneeded = [f"the expected failure {name} did not occur" for name in run.faults.not_seen]
    findings = sorted((_finding(run, fault, whole) for fault in faults), key=_badness)
    # Shrinking can lead to ordinary data, on which the subject must not then be called right.
    shrunk = 0 if tally.ordinary_failures else sum(not each.excuse for each in findings if each.ordinary)
    return Report(
        subject=conversation.name,
        supports=sorted(conversation.features.names),
        dtype=conversation.dtype,
        seed=seed,
        strict=run.rules.strict,
        tolerance=nearest(run.rules.tolerance),
        judged=tally.judged,
        failures=tally.failures,
        grades={grade: tally.grades[grade] for grade in (*GRADES, REFUSED) if tally.grades[grade]},
        worst_ulps=tally.worst_ulps,
        largest=tally.largest,
        changed=tally.changed,
        skips=dict(tally.skips),
        notes=[*tally.notes, *conversation.notes, *unneeded],
        findings=findings,
        ordinary=run.rules.ordinary,
        ordinary_cases=tally.ordinary_cases + shrunk,
        ordinary_failures=tally.ordinary_failures + shrunk,
        ordinary_largest=tally.ordinary_largest,
        container_cases=tally.container_cases,
        container_failures=tally.container_failures,
        sizes=tally.sizes,
        untried=tally.untried(conversation.features, families) if "core" in tally.judged else [],
        declined_long=tally.declined_long,
        truncates=tally.truncates,
        versions=versions(conversation),
        command=command(conversation, {**options, **run.rules.options}),
    )


def _badness(finding: Finding) -> tuple[int, bool, bool, int, str]:
    """Worst first: by suite, on ordinary data, gross before slight, and then the shortest."""
    slight = _is_slight(finding.error, finding.request)
    slight &= finding.kind not in ("wrong-prediction", "wrong-derivative")
    size = len(flat(finding.request["y"]))
    return SUITES.index(finding.suite), not finding.ordinary, slight, size, finding.kind


def _is_slight(error: float | None, request: Request) -> bool:
    return error is not None and error <= 1e-6 * max(map(abs, flat(request["y"])), default=0)


def _finding(run: Run, fault: Fault, whole: bool) -> Finding:
    """The share of cases that show a fault means something only after a `whole` search."""
    trial = fault.smallest
    requests = list(map(run.features.as_sent, [*fault.history, trial.case.request]))
    expected, predictions = exact_answer(trial.case, run.features, trial.verdict)
    short = sum(len(request["y"]) for request in requests) <= _MAX_SNIPPET
    python, small = code(run.conversation, requests, trial.reply), run.tally.small[trial.case.family]
    is_sent_as_batch = "batch" in requests[-1]
    slight = short and trial.verdict is not None and _is_slight(trial.verdict.error, trial.case.request)
    finding = Finding(
        suite=trial.suite,
        kind=trial.kind,
        request=trial.case.request,
        got=trial.reply.fit,
        expected=expected,
        message=trial.message,
        got_predictions=trial.reply.predictions,
        expected_predictions=predictions,
        got_vjp=trial.reply.vjp,
        expected_vjp=_exact_vjp(trial),
        hint=likely_cause(fault, run.passed, run.rules.tolerance, is_sent_as_batch),
        snippet=snippet(run.conversation, requests, trial.reply, python, slight) if short else "",
        code=python,
        share=round(100 * fault.small / small) if whole and small and trial.suite == "core" else None,
        count=max(fault.count, 1),
        history=fault.history,
        excuse=run.faults.excuse(fault),
        id=fault.name.rpartition(":")[2] if fault.name else fault.identity.id,
        ordinary=trial.wrong_on_ordinary,
    )
    if (verdict := trial.verdict) is None:
        return finding
    finding = replace(finding, grade=verdict.grade, condition=verdict.condition, position=verdict.position)
    if verdict.condition in ("prediction", "derivative") or not math.isfinite(verdict._largest_error):
        return finding
    if not short:  # The resolution takes further exact fits.
        return replace(finding, error=verdict._largest_error)
    return replace(finding, error=verdict.error, resolution=verdict.resolution)


def _exact_vjp(trial: Trial) -> list[str] | None:
    """As text, with every level set whole. The verdict tells the direction."""
    problem, verdict = trial.case.problem, trial.verdict
    if (
        trial.reply.vjp is None
        or verdict is None
        or isinstance(problem, ProblemError)
        or not allows({*kind_of(problem), "vjp"}, "verify")
    ):
        return None
    fit = Fit(problem, verdict.expected, None) if verdict.expected else solve(problem)
    return list(map(str, cast(Fit, fit).vjp(trial.case.request["cotangent"])))


def exact_answer(
    case: Case, features: Features | None = None, verdict: Verdict | None = None
) -> tuple[list[str] | None, list[str] | None]:
    """The fit and any predictions, as text. Neither, if there is none. The `verdict` tells the direction."""
    if isinstance(problem := case.problem, ProblemError):
        return None, None
    if "batch" in case.request:
        rows = [exact_answer(row)[0] for row in case.rows]
        return None if None in rows else flat(rows), None
    if case.bound is not None:
        return None if isinstance(case.bound, ProblemError) else _texts(case.bound.exact), None
    try:
        fit = case.optimum or solve(problem)
        if (
            features
            and "direction:auto" in features
            and verdict is not None
            and verdict.expected not in ((), fit.values)
        ):
            fit = solve(problem.replace(increasing=not problem.increasing))
    except ProblemError:
        return None, None
    if features is None or "predict_at" not in case.request:
        return _texts(fit.values), None
    try:
        queries: list[float] = case.request["predict_at"]
        due = fit.predict(queries, between=features.between, outside=features.continuation)
    except UnsupportedError:  # An enclosure gives no centred or extended curve.
        return _texts(fit.values), None
    predictions = _texts(due)
    if features.outside in ("nan", "error"):
        predictions = [
            features.outside if out else text for text, out in zip(predictions, beyond(case.request))
        ]
    return _texts(fit.values), predictions


def _texts(values: Sequence[Rational | Interval]) -> list[str]:
    return [f"{v.lower}..{v.upper}" if isinstance(v, Interval) else str(v) for v in values]
