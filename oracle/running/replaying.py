"""Sending saved findings, or any requests, to a subject again."""

import os
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any

from ...problem.settings import own_settings
from ..keys import ARGUMENT_KEYS, Request, entries
from ..operations import require_request
from ..reports.records import Finding
from ..reports.rendering import name_of
from ..reports.report import Report, load_report
from ..subjects.subject import resolve
from .carried_settings import settings_left_behind
from .findings import report_of
from .recording import record
from .rules import TIMEOUT, Rules
from .run import declared_subject, running


@own_settings
def replay(
    subject: Any,
    saved: str | os.PathLike[str] | Report | Iterable[Finding | Request],
    *,
    command: str | Sequence[str] | None = None,
    supports: Iterable[str] | None = None,
    dtype: str | None = None,
    strict: bool | None = None,
    ordinary: bool | None = None,
    tolerance: Any = None,
    timeout: float = TIMEOUT,
    expect: Mapping[str, str] | None = None,
    python: str | os.PathLike[str] | None = None,
    isolation: str | None = None,
    arrays: str | None = None,
    parameters: Mapping[str, str] | None = None,
    signature: str | None = None,
) -> Report:
    """Send the findings of a report again, or any requests, and judge the answers.

    Parameters
    ----------
    subject : callable, estimator, Subject or str
        As for `check`, or None with `command`.
    saved : path, Report, or iterable of Finding or dict
        A report or its JSON file; or findings, or requests in the keys of the protocol.
    supports, dtype, strict, ordinary, tolerance : optional
        As for `check`, and by default those of the report. With no report, every suite counts.
    command, timeout, expect, python, isolation, arrays, parameters, signature : optional
        As for `check`.

    Returns
    -------
    Report
        Nothing is shrunk. A request that needs a feature that the subject lacks is skipped.

    Raises
    ------
    SubjectError
        If the subject cannot be loaded or started.
    ProblemError
        If the report or a request is damaged.

    Examples
    --------
    >>> from isotruth import oracle
    >>> oracle.replay(sorted, [{"y": [1.0, 2.0]}]).passed, oracle.replay(sorted, [{"y": [2.0, 1.0]}]).passed
    (True, False)
    """
    report = load_report(saved) if isinstance(saved, str | os.PathLike) else saved
    cases = list(report.findings if isinstance(report, Report) else report)
    hook_up = {"python": python, "isolation": isolation, "arrays": arrays, "parameters": parameters}
    hook_up["signature"] = signature
    if isinstance(report, Report):
        ordinary = report.ordinary and not strict if ordinary is None else ordinary
        strict = report.strict and not ordinary if strict is None else strict
        tolerance = report.tolerance if tolerance is None else tolerance
        dtype = dtype or report.dtype
        if supports is None and command is None:
            subject = resolve(subject, **hook_up)
            supports = report.supports if subject.command is None and subject.supports is None else None
    # Without a report every suite counts, which is no reason to hold each answer to a stricter grade.
    rules = Rules(bool(strict), bool(ordinary), tolerance, timeout, expect or {})
    declared = declared_subject(subject, command=command, supports=supports, dtype=dtype, **hook_up)
    mended = []
    with running(declared, rules, ()) as run:
        for case in cases:
            history, request = (case.history, case.request) if isinstance(case, Finding) else ([], case)
            for each in (*history, request) if isinstance(history, list) else [history]:
                require_request(each)
            lacking = run.features.lacks(request)
            if lacking == "zero-weights" and not (isinstance(case, Finding) and case.suite != "invalid"):
                lacking = None
            if not run.conversation.is_python and entries(request, *ARGUMENT_KEYS):
                lacking = "a Python subject"
            if lacking:
                run.tally.skip(f"needs {'the feature ' * (' ' not in lacking)}{lacking}")
                continue
            if isinstance(case, Finding):
                run.conversation.reset()
            for earlier in history:
                run.conversation.ask(earlier)
            trial = record(run, run.attempt(run.case(request)), history, shrinking=False)
            if isinstance(case, Finding) and trial.passed:
                mended.append(name_of(replace(case, share=None)))
    outcome = report_of(run, 0, [], {"replay": saved if isinstance(saved, str | os.PathLike) else "REPORT"})
    outcome = replace(outcome, strict=strict is not False and not ordinary, untried=[])
    if not outcome.faults and (doubt := settings_left_behind(run)):
        return replace(outcome, no_verdict=[doubt])
    return replace(outcome, mended=mended or None)
