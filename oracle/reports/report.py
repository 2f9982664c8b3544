"""A report, and its saved forms."""

import json
import os
from collections.abc import Mapping
from dataclasses import fields, replace
from typing import Any, TypeVar, get_type_hints

from ...problem import ProblemError
from ...problem.files import read_document, write_text
from ...problem.settings import own_settings
from ..keys import conforms
from ..operations import require_request
from ..subjects.wire import from_json, to_json
from .html import as_html
from .markdown import as_markdown
from .records import Finding, Outcome
from .regression import as_regression
from .rendering import as_junit, as_text

FORMAT = "isotruth-report/1"
_SAVED_IF_NULL = {"got", "expected", "got_predictions", "expected_predictions", "condition", "position"}
_SAVED_IF_NULL |= {"hint", "excuse", "worst_ulps"}
"""The first reports of this format have these keys. Any other is written only where it has a value."""
Record = TypeVar("Record", Finding, "Report")


@own_settings
class Report(Outcome):
    """The outcome of `check` or `replay`. It is true if the subject passed, and prints as text for people.

    Attributes
    ----------
    passed, conclusive : bool
        The verdict; and whether enough was judged to give one.
    findings, faults : list of Finding
        Every distinct fault, worst first; and those that fail the run.
    subject, supports, dtype, seed, strict, ordinary, tolerance
        What was run, and what decides the verdict.
    ordinary_cases, ordinary_failures, ordinary_largest : int
        The cases of ordinary data, those on which the subject was wrong, and the longest.
    container_cases, container_failures : int
        How many of those came as a Series, a masked or big-endian array, or a column of shape (n, 1).
    cases, skipped, largest, changed : int
        The cases judged and not judged; the longest; the core answers that were not simply the data.
    judged, failures, skips, grades : dict
        Counts by suite, by reason for skipping, and by grade in the core suite.
    sizes : dict
        For each family, the longest case judged: in "all", and with each feature.
    untried : list of str
        Families and features that the subject declares, and of which no case was judged.
    worst_ulps : float or None
        The worst error in the core suite, among small problems with one rational optimum and y of one sign.
    convention : dict or None
        If one convention explains every failure: its "name", its "meaning" and the "flag" that declares it.
    declined_long, truncates : bool
        Whether every long case was declined; whether integer y gave a fit cut to integers.
    versions : dict
        Of the subject's package, its interpreter, isotruth and the system.
    command : str
        What runs this check again.
    no_verdict : list of str or None
        Why a run that found no fault does not pass, such as a declared feature that was never judged.
    mended : list of str or None
        The faults of the baseline, or of the report that was replayed, that no longer show.
    notes : list of str

    Examples
    --------
    >>> from isotruth import oracle
    >>> report = oracle.check(sorted, budget=20)
    >>> report.passed, report.faults[0].kind
    (False, 'suboptimal')
    >>> report.save_html("report.html")
    """

    def __str__(self) -> str:
        return as_text(self)

    def to_json(self) -> str:
        """The text that `save` writes."""
        summary = {"format": FORMAT, "passed": self.passed, "cases": self.cases, "skipped": self.skipped}
        saved = summary | _saved(self) | {"findings": list(map(_saved, self.findings))}
        long = any(len(finding.request["y"]) > 10_000 for finding in self.findings)
        return json.dumps(to_json(saved), indent=None if long else 1) + "\n"

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write it as JSON, which `load_report` reads and `replay` runs again."""
        write_text(path, self.to_json())

    def save_junit(self, path: str | os.PathLike[str]) -> None:
        """Write it as JUnit XML: a test case for each suite, and for each finding."""
        write_text(path, as_junit(self))

    def save_html(self, path: str | os.PathLike[str]) -> None:
        """Write it as one HTML page, with a plot of each counterexample."""
        write_text(path, as_html(self))

    def save_markdown(self, path: str | os.PathLike[str]) -> None:
        """Write its faults as a bug report: code that shows each, the versions and the command."""
        write_text(path, as_markdown(self))

    def save_regression(self, path: str | os.PathLike[str]) -> None:
        """Write its faults as pytest tests, which fail until they are mended and do not import isotruth.

        With no fault to write, a file that is already there is kept: its tests now guard the fix.
        """
        if self.faults or any(each.excuse is not None for each in self.findings) or not os.path.exists(path):
            write_text(path, as_regression(self))


def with_files_saved(report: Report, **paths: str | os.PathLike[str] | None) -> Report:
    """Save it in each form that has a path. A file that cannot be written is a note, and costs no verdict."""
    notes = list(report.notes)
    for form, path in paths.items():
        try:
            if path is not None:
                getattr(report, f"save_{form}")(path)
        except Exception as error:
            notes.append(f"cannot write {path}: {getattr(error, 'strerror', None) or repr(error)}")
    return replace(report, notes=notes)


@own_settings
def load_report(path: str | os.PathLike[str]) -> Report:
    """Read a report that `Report.save` or `isotruth check --json` wrote, in this release or an earlier one.

    Parameters
    ----------
    path : str or path

    Returns
    -------
    Report

    Raises
    ------
    ProblemError
        If the file cannot be read, or is not a whole report.

    Examples
    --------
    >>> from isotruth import oracle
    >>> oracle.check(sorted, fail_fast=True).save("report.json")
    >>> oracle.load_report("report.json").faults[0].request
    {'y': [1.0, 0.0]}
    """
    saved = read_document(path, FORMAT)
    try:
        numeric = ("request", "got", "got_predictions", "got_vjp", "history", "error", "resolution")
        findings = [_record(Finding, each, numeric) for each in saved["findings"]]
        report = _record(Report, saved | {"findings": findings}, ("worst_ulps",))
        as_html(report)  # It reads every part, and so shows that they agree with each other.
    except (LookupError, TypeError, ValueError, ArithmeticError, RecursionError) as error:
        raise ProblemError(f"{path} is not a whole report: {error}") from None
    return report


def _saved(record: Finding | Report) -> dict[str, Any]:
    values = {each.name: getattr(record, each.name) for each in fields(record)}
    return {name: value for name, value in values.items() if value is not None or name in _SAVED_IF_NULL}


def _record(kind: type[Record], saved: Mapping[str, Any], numeric: tuple[str, ...]) -> Record:
    hints = get_type_hints(kind)
    values = {
        name: from_json(saved[name]) if name in numeric else saved[name] for name in hints if name in saved
    }
    for name, value in values.items():
        if not conforms(value, hints[name]):
            raise TypeError(f"{name} is {value!r:.60}")
    if "request" in values:
        require_request(values["request"])
    return kind(**values)
