"""A report's faults as a bug report in Markdown. Whatever came from the subject stands in a code span."""

import re

from .records import KINDS, Finding, Outcome
from .rendering import particulars, shown_code
from .summary import convention, counted, headline, one_line, summary

_NOT_FOR_MAINTAINERS = ("id", "expected")


def as_markdown(report: Outcome) -> str:
    findings = report.faults or [finding for finding in report.findings if finding.excuse is not None]
    parts = [f"# Isotonic regression: {counted(len(findings), 'fault')} in {_span(report.subject)}"]
    parts += [_fenced(convention(report))] * bool(report.convention)
    for k, finding in enumerate(findings, 1):
        parts += _section(k, finding)
    versions = (f"- {_span(f'{name} {version}')}" for name, version in (report.versions or {}).items())
    parts += ["## Versions", "\n".join(versions), "## How it was found"]
    parts += ["isotruth compares each answer with the exact one, in rational arithmetic."]
    parts += [
        _fenced(one_line(report.command or ""), "sh"),
        _fenced("\n".join([*summary(report), headline(report)])),
    ]
    return "\n\n".join(filter(None, parts)) + "\n"


def _section(k: int, finding: Finding) -> list[str]:
    rows = [f"{label:9}{text}" for label, text in particulars(finding) if label not in _NOT_FOR_MAINTAINERS]
    scope = {"core": "", "extreme": ", on extreme magnitudes", "invalid": ", on invalid input"}
    what = (
        KINDS.get(finding.kind, "a fault").capitalize().replace("nan", "NaN").replace("jacobian", "Jacobian")
    )
    where = ", on ordinary data" if finding.ordinary else scope.get(finding.suite, "")
    language = (
        "sh" if finding.snippet.startswith("printf") else (finding.code or {}).get("language", "python")
    )
    too_long = "The input is too long to show. `--regression FILE` writes a test that holds it."
    code = shown_code(finding, 20_000)
    return [
        f"## {k}. {what}{where}",
        _fenced(code, language) if code else too_long,
        _fenced("\n".join(rows)),
        f"{counted(finding.count, 'case')} showed it.",
    ]


def _ticks(text: str, least: int) -> str:
    """More backticks than the text has in a row, so that it cannot close its own span."""
    return "`" * max([least, *(len(run) + 1 for run in re.findall("`+", text))])


def _span(text: str) -> str:
    ticks, pad = _ticks(text, 1), " " * ("`" in text)
    return f"{ticks}{pad}{one_line(text)}{pad}{ticks}"


def _fenced(text: str, language: str = "text") -> str:
    return f"{_ticks(text, 3)}{language}\n{text}\n{_ticks(text, 3)}"
