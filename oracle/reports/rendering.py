"""A report as plain text, and as JUnit XML."""

import json
import math
from collections.abc import Callable, Mapping, Sequence
from typing import Any
from xml.etree import ElementTree

import numpy as np

from ...problem.numbers import exact, nearest
from ..subjects.wire import to_json
from .records import KINDS, Finding, Outcome
from .summary import convention, counted, headline, one_line, summary

MAX_SHOWN = 12


def title(finding: Finding) -> str:
    scope = "ordinary" if finding.ordinary else finding.suite
    return one_line(f"[{scope}] {finding.kind}: {KINDS.get(finding.kind, '')}")


def name_of(finding: Finding) -> str:
    """As `expect` takes it."""
    share = "" if finding.share is None else f"@{finding.share}%"
    return f"{finding.kind}:{finding.id}{share}" if finding.id else finding.kind


def stretch(finding: Finding, length: int = MAX_SHOWN) -> range:
    """So many points, around the one at which the fit goes wrong."""
    n, got, exact = len(finding.request["y"]), finding.got or [], finding.expected or []
    i = None if finding.condition == "prediction" else finding.position
    if i is None and n > length and len(got) == len(exact):
        errors = [abs(value - as_float(text)) for value, text in zip(got, exact)]
        i = int(np.argmax(errors)) if errors else None
    return _around(i, n, length)


def _around(i: int | None, n: int, length: int = MAX_SHOWN) -> range:
    start = max(min((i or 0) - length // 2, n - length), 0)
    return range(start, min(start + length, n))


def particulars(finding: Finding) -> list[tuple[str, str]]:
    request, points = finding.request, stretch(finding)
    queries = _around(finding.position, len(request.get("predict_at", ())))
    rows = [("after", as_line(earlier)) for earlier in finding.history[:3]]
    rows.append(("sent", as_line(request, points.start, queries.start * (finding.condition == "prediction"))))
    if rows_in_batch := math.prod(request.get("batch", [0])):
        length = counted(len(request["y"]) // rows_in_batch, "point")
        rows.append(("rows", f"{rows_in_batch:,} of {length} each, one after another"))
    if len(points) < len(request["y"]):
        rows.append(("shown", f"points {points[0]:,} to {points[-1]:,}, counting from 0"))
    if finding.got is not None:
        rows.append(("got", _list(finding.got, start=points.start)))
    if finding.expected is not None:
        rows.append(("exact", _list(finding.expected, _exact, points.start)))
    elif finding.suite == "invalid":
        rows.append(("exact", "a refusal"))
    if finding.got_predictions is not None and finding.expected_predictions is not None:
        start = queries.start * (finding.condition == "prediction")
        got, due = (
            _list(finding.got_predictions, start=start),
            _list(finding.expected_predictions, _exact, start),
        )
        rows.append(("predicts", f"{got}, and the exact fit {due}"))
    if finding.got_vjp is not None and finding.expected_vjp is not None:
        got, due = (
            _list(finding.got_vjp, start=points.start),
            _list(finding.expected_vjp, _exact, points.start),
        )
        rows.append(("vjp", f"{got}, and the exact fit {due}"))
    if finding.error:
        passing = "" if finding.resolution is None else f", where up to {finding.resolution:.2g} would pass"
        rows.append(("error", f"{finding.error:.2g}{passing}"))
    optional = [
        ("likely", finding.hint),
        ("expected", finding.excuse),
        ("id", finding.id and name_of(finding)),
    ]
    rows += [("broken", finding.message), *((label, text) for label, text in optional if text)]
    return [(label, one_line(text)) for label, text in rows]


def shown_code(finding: Finding, most: int) -> str:
    """Its snippet, if that is no longer than so many characters."""
    return "\n".join(map(one_line, finding.snippet.split("\n"))) if len(finding.snippet) <= most else ""


def describe(finding: Finding) -> str:
    snippet = shown_code(finding, 1500) or "too long to show: use --regression, or --json and --replay"
    rows = [*particulars(finding), ("rerun", snippet.replace("\n", "\n" + " " * 11))]
    lines = [f"{title(finding)} ({counted(finding.count, 'case')})"]
    return "\n".join(lines + [f"  {label:9}{text}" for label, text in rows])


def as_text(report: Outcome) -> str:
    """Findings that do not fail the run get one line each."""
    faults = report.faults
    brief = [
        one_line(
            f"[{f.suite}] {name_of(f)}{f' (expected: {f.excuse})' if f.excuse else ''}: {as_line(f.request)}"
        )
        for f in report.findings
        if f not in faults
    ]
    end = [*summary(report), headline(report)]
    return "\n\n".join(
        filter(None, [convention(report), *map(describe, faults), "\n".join(brief), "\n".join(end)])
    )


def as_junit(report: Outcome) -> str:
    """One test case for each suite, and one for each finding."""
    root = ElementTree.Element("testsuites")
    suite = ElementTree.SubElement(root, "testsuite", name=one_line(f"isotruth: {report.subject}"))

    def case(name: str, outcome: str | None = None, message: str = "", text: str = "") -> None:
        element = ElementTree.SubElement(
            suite, "testcase", classname=one_line(report.subject), name=one_line(name)
        )
        if outcome:
            ElementTree.SubElement(element, outcome, message=one_line(message)).text = text

    for name, count in report.judged.items():
        if count > report.failures[name]:
            case(f"{name}: cases without a fault")
    if not report.conclusive:
        case("verdict", "error", headline(report))
    for k, finding in enumerate(report.findings, 1):
        fails, name = finding in report.faults, f"{finding.suite}: {finding.kind} ({k})"
        reason = finding.message if fails else finding.excuse or "does not fail the run"
        case(name, "failure" if fails else "skipped", reason, describe(finding))
    suite.set("tests", str(len(suite)))
    for attribute, tag in (("failures", "failure"), ("errors", "error"), ("skipped", "skipped")):
        suite.set(attribute, str(len(suite.findall(f"testcase/{tag}"))))
    ElementTree.SubElement(suite, "system-out").text = "\n".join(
        filter(None, [convention(report), *summary(report)])
    )
    ElementTree.indent(root)
    return ElementTree.tostring(root, encoding="unicode", xml_declaration=True) + "\n"


def as_float(text: str) -> float:
    """An exact value, or an end of an enclosure."""
    fraction = text.partition("..")[0]
    return nearest(exact(fraction, "an expected value"))


def _exact(text: str) -> str:
    """A fraction if it is short, or else its nearest float, marked ~ unless equal."""
    if len(text) <= 12:
        return text
    value = as_float(text)
    return repr(value) if ".." not in text and exact(text, "an expected value") == value else f"~{value!r}"


def _list(items: Sequence[Any], show: Callable[[Any], str] = str, start: int = 0) -> str:
    start = max(min(start, len(items) - MAX_SHOWN), 0)
    words = ["..."] * bool(start) + [show(item) for item in items[start : start + MAX_SHOWN]]
    words += ["..."] * (start + MAX_SHOWN < len(items))
    return f"[{', '.join(words)}]" + f" ({len(items):,} in all)" * (len(items) > MAX_SHOWN)


def as_line(request: Mapping[str, Any], start: int = 0, first_query: int = 0) -> str:
    """Long columns are shown from the point `start` on."""

    def text(key: str, value: Any) -> str:
        if not isinstance(value, list):
            return json.dumps(to_json(value)).strip('"')
        return _list(value, start={"predict_at": first_query, "edges": 0}.get(key, start))

    return ", ".join(f"{key}={text(key, value)}" for key, value in request.items())
