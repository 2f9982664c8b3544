"""The lines that sum a run up: how bad it is, what was tried, and what never was."""

import re
from collections.abc import Iterator

from ...problem.formats import FORMATS
from ..features import OPTIONS
from .records import DECLINED, Outcome


def one_line(text: str) -> str:
    """A subject's words, so that they cannot start a line, steer a terminal or command a CI service."""
    escaped = "".join(each if each.isprintable() else ascii(each)[1:-1] for each in text)
    return re.sub(r"#(?=#\w*\[)|^(\s*):(?=:)", lambda found: f"{found[0]}\\", escaped)


def counted(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'s' * (number != 1)}"


def headline(report: Outcome) -> str:
    subject = one_line(report.subject)
    if not report.conclusive:
        declined = report.mostly_declined and report.declined_long
        why = (
            "it declined most cases, and every long one"
            if declined
            else "nothing was judged that could fail it"
        )
        return f"NO VERDICT {subject}: {one_line('; '.join(report.no_verdict or [why]))}"
    faults, known = report.faults, sum(finding.excuse is not None for finding in report.findings)
    excused = sum(finding.count for finding in report.findings if finding.excuse is not None)
    scope = "" if report.strict or list(report.judged) == ["core"] else " in the core suite"
    right_on_ordinary = bool(faults and report.ordinary_cases) and not report.ordinary_failures
    return (
        f"{'PASSED' if report.passed else 'FAILED'} {subject}: "
        + (counted(len(faults), "fault") if faults else "no fault")
        + (" on ordinary data" if report.ordinary else scope)
        + (f", with a tolerance of {report.tolerance:g}" if report.tolerance else "")
        + (f", besides {known} expected, in {excused:,} of {counted(report.cases, 'case')}" if known else "")
        + ", none on ordinary data" * right_on_ordinary
        + "; but it declined most cases" * report.mostly_declined
        + "; but integer y gives a fit cut to integers" * bool(report.truncates and report.passed)
        + (f"; try {one_line(report.convention['flag'])}" if report.convention else "")
    )


def convention(report: Outcome) -> str:
    if not (found := report.convention):
        return ""
    return one_line(
        f"One convention explains every failure: {found['meaning']}. If that is meant, pass {found['flag']}"
    )


def summary(report: Outcome) -> list[str]:
    lines = [*_ordinary(report), *_counts(report), *_sizes(report)]
    if report.versions:
        lines += [
            f"Versions: {', '.join(map(' '.join, report.versions.items()))}",
            f"Command: {report.command}",
        ]
    if report.mended:
        lines.append(f"Now mended: {', '.join(report.mended)}")
    if report.mostly_declined:
        lines.append(f"note: most cases were {DECLINED}, so little was checked")
    if unsure := report.grades.get("inconclusive"):
        half = report.dtype in FORMATS and FORMATS[report.dtype].is_half
        why = (
            f"{report.dtype} has no tight bound there"
            if half
            else "far off, on input too ill-conditioned to blame"
        )
        lines.append(f"note: {counted(unsure, 'answer')} inconclusive: {why}")
    if report.tolerance:
        lines.append(f"note: errors up to {report.tolerance:g} of the data were admitted, on data near 1")
    return [one_line(line) for line in (*lines, *(f"note: {note}" for note in report.notes))]


def _ordinary(report: Outcome) -> Iterator[str]:
    if report.ordinary_cases:
        longest = counted(report.ordinary_largest or 0, "point")
        cases = f"{counted(report.ordinary_cases, 'case')} of up to {longest}"
        verdict = f"WRONG in {report.ordinary_failures:,} of" if report.ordinary_failures else "right in all"
        yield f"Ordinary data: {verdict} {cases}"


def _counts(report: Outcome) -> Iterator[str]:
    yield (
        f"{counted(report.cases, 'case')} in all, {report.skipped:,} skipped "
        f"(seed {report.seed}, {report.dtype}, supports: {', '.join(report.supports) or 'y alone'})"
    )
    for suite, count in report.judged.items():
        line = f"  {suite:8}{count:6,} cases, {report.failures[suite]:,} failed"
        if suite == "core" and report.grades:
            line += f": {', '.join(f'{number:,} {grade}' for grade, number in report.grades.items())}"
        elif report.failures[suite] and not report.strict:
            line += " (these count only with --strict)"
        yield line
    yield from (f"  skipped {count:6,}: {reason}" for reason, count in report.skips.items())


def _sizes(report: Outcome) -> Iterator[str]:
    if report.sizes is None:
        yield f"Largest size tried: {report.largest:,} points"
        return
    if report.sizes:
        yield "Largest size tried, in points:"
    for family, sizes in report.sizes.items():
        groups = (
            f"{size:,} with {', '.join(name for name in sizes if sizes[name] == size and name != 'all')}"
            for size in sorted({size for name, size in sizes.items() if name != "all"}, reverse=True)
        )
        yield f"  {family}: {'; '.join([format(sizes['all'], ','), *groups])}"
    if report.untried:
        yield f"Never tried, though declared: {', '.join(report.untried)}"
    tried = {name for sizes in report.sizes.values() for name in sizes}
    undeclared = [name for name in OPTIONS if name not in report.supports and name not in tried]
    yield f"Never tried, as not declared: {', '.join([*undeclared, 'other losses and shapes'])}"
