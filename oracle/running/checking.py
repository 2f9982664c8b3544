"""`check`: it reads its options, has search.py carry out the search, and makes the report."""

import os
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import Any

from ...problem.files import require_writable
from ...problem.numbers import integer
from ...problem.settings import own_settings
from ..cases.requests import SUITES
from ..reports.report import Report, with_files_saved
from ..subjects.subject import Subject, SubjectError
from .baseline import Baseline
from .carried_settings import settings_left_behind
from .coverage import never_judged
from .findings import report_of
from .recording import settle_baseline
from .rules import TIMEOUT, Rules
from .run import Run, declared_subject, running
from .search import Progress, Search

_BUDGET_OF_CONVENTION = 40


@own_settings
def check(
    subject: Any = None,
    *,
    command: str | Sequence[str] | None = None,
    supports: Iterable[str] | None = None,
    dtype: str | None = None,
    seed: int = 0,
    budget: int | None = None,
    thorough: bool = False,
    strict: bool = False,
    ordinary: bool = False,
    tolerance: Any = 0,
    timeout: float = TIMEOUT,
    expect: Mapping[str, str] | None = None,
    baseline: str | os.PathLike[str] | None = None,
    update_baseline: bool = False,
    markdown: str | os.PathLike[str] | None = None,
    regression: str | os.PathLike[str] | None = None,
    suites: Sequence[str] = SUITES,
    families: Sequence[str] | None = None,
    fail_fast: bool = False,
    progress: Progress | None = None,
    python: str | os.PathLike[str] | None = None,
    isolation: str | None = None,
    arrays: str | None = None,
    parameters: Mapping[str, str] | None = None,
    signature: str | None = None,
) -> Report:
    """Search for inputs on which an implementation is wrong, and shrink each distinct fault.

    Parameters
    ----------
    subject : callable, estimator, Subject or str
        A function of y; a class or object with `fit` and `predict`; an adapter's name such as "scipy";
        or a name such as "module:function", "./lib.so:f", "file.R:f" or "file.mjs:f": see `Subject`.
    command : str or sequence of str, optional
        Instead of `subject`, a program that speaks the protocol.
    supports : iterable of str, optional
        Its features, such as "weights", "loss:quantile" or "y:binary". By default, what its signature shows.
    dtype : {"float64", "float32", "float16", "bfloat16"}, optional
        The precision in which it works.
    seed : int
        The same seed gives the same cases.
    budget : int, optional
        The number of small random core cases: by default 600, and 200 for each further family.
        Below 200 a family, the exhaustive and long cases are cut too.
    thorough : bool
        Five times the default budget, more long cases, and sizes past 2**20. It takes minutes.
    strict : bool
        Let the extreme and invalid suites fail the run, and the grade "blockwise", and falling predictions.
    ordinary : bool
        Let only a wrong answer on ordinary data, such as a spreadsheet holds, fail the run.
    tolerance : number
        For an iterative solver: the error to admit, relative to the largest value of the data.
    timeout : float
        The seconds allowed for one call. A long case that needs more is skipped.
    expect : mapping, optional
        Known failures with their reasons. A key is what a report prints as a finding's id, "KIND", or
        "SUITE:KIND". A baseline is safer, as it excuses only the very cases that failed.
    baseline : path, optional
        A file of known faults. It excuses the cases that failed when it was recorded, if they fail as then.
    update_baseline : bool
        Record this run's faults in that file, instead of failing.
    markdown, regression : path, optional
        Where to write the faults as a bug report, and as pytest tests: see `Report`.
    suites : sequence of {"core", "extreme", "invalid"}
    families : sequence of str, optional
        Names like "isotonic-huber". By default all that the subject supports.
    fail_fast : bool
        Stop at the first fault.
    progress : callable, optional
        Called after each case with the suite, the number of cases done, and about how many are planned.
    python, isolation, arrays, parameters, signature : optional
        How the subject is run and called: see `Subject`.

    Returns
    -------
    Report
        True if the subject passed. A pass is evidence from the cases run, and no proof.

    Raises
    ------
    SubjectError
        If the subject cannot be loaded or started, or fails alike on even the simplest cases.
    ProblemError
        If an option has no meaning.

    See Also
    --------
    verify : Grade one answer.
    replay : Send the findings of a report again.

    Examples
    --------
    >>> from isotruth import oracle
    >>> finding = oracle.check(lambda y: sorted(y), fail_fast=True).faults[0]
    >>> finding.kind, finding.request, finding.expected
    ('suboptimal', {'y': [1.0, 0.0]}, ['1/2', '1/2'])
    """
    search = Search(integer(seed, "seed"), budget, thorough, suites, families, fail_fast)
    rules = Rules(strict, ordinary, tolerance, timeout, expect or {})
    require_writable(baseline, markdown, regression)
    known = Baseline(baseline, update_baseline)
    hook_up = {"python": python, "isolation": isolation, "arrays": arrays, "parameters": parameters}
    hook_up["signature"] = signature
    declared = declared_subject(subject, command=command, supports=supports, dtype=dtype, **hook_up)

    with running(declared, rules, suites, known) as run:
        search.carry_out(run, progress)
        recorded = settle_baseline(run)
        unjudged = None if run.failing else never_judged(run, search.chosen(run))
    report = _report(run, search, unjudged)
    if update_baseline and report.conclusive:
        covered = {(suite, str(family)) for suite in suites for family in search.chosen(run)}
        notes = known.write(recorded, search.settings(run), covered)
        report = replace(report, notes=[*report.notes, *notes])
    return with_files_saved(report, markdown=markdown, regression=regression)


def _report(run: Run, search: Search, unjudged: str | None) -> Report:
    """A run that fails may have a convention to explain it. One that does not may still be no pass."""
    # This comes first, as a run fails once it has lost an excuse.
    withdrawn = run.faults.withdraw_outgrown(run.tally.small)
    for note in (*withdrawn, *run.baseline.notes(search.settings(run), run.failing)):
        run.tally.note(note)
    report = report_of(run, search.seed, search.chosen(run), search.options | {"baseline": run.baseline.path})
    if not run.stopped:
        report = replace(report, mended=run.baseline.mended or None)
    if not run.failing:
        doubts = [doubt for doubt in (unjudged, settings_left_behind(run)) if doubt]
        return replace(report, no_verdict=doubts or None)
    if any(trial.suite == "core" for trial in run.faults.unexpected):
        passes = partial(_passes_short_run, search, run.rules)
        return replace(report, convention=run.conventions.confirmed(run.conversation, passes))
    return report


def _passes_short_run(search: Search, rules: Rules, subject: Subject) -> bool:
    short = replace(search, budget=_BUDGET_OF_CONVENTION, thorough=False, suites=["core"], fail_fast=True)
    with suppress(SubjectError), running(subject, rules, short.suites) as run:
        short.carry_out(run, None)
        return not run.failing and run.tally.changed > 0
    return False
