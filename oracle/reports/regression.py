"""A report's faults as pytest tests that do not import isotruth.

Each test makes a finding's call, as snippets.py wrote it, and then asserts what assertions.py says of every
right answer. A test that would pass on the finding's own wrong answer is marked as skipped.
"""

import math
import re
import textwrap
from collections.abc import Iterator, Mapping
from fractions import Fraction

from ...problem import ProblemError
from ..cases.requests import in_container, may_be_declined
from ..features import beyond
from .assertions import PRELUDE, assertions
from .records import Finding, Outcome
from .summary import one_line

_IMPORTS = """from copy import deepcopy
from fractions import Fraction
from math import inf

import pytest
"""
_APART = '''def apart(test):
    """Run the test in a process of its own, as it may die, hang, or depend on earlier calls."""

    def run():
        import os
        import subprocess
        import sys

        load = f"import runpy, sys; sys.path[:0] = {sys.path}; found = runpy.run_path({__file__!r})"
        code = f"{load}; found[{test.__name__!r}].body(); sys.exit(77)"  # A subject may end it with 0.
        env = {**os.environ, "PYTHONOPTIMIZE": ""}  # Or else the test could lose its assertions.
        process = subprocess.Popen([sys.executable, "-c", code], env=env, start_new_session=True)
        try:
            assert process.wait(timeout=60) == 77
        finally:
            if process.poll() is None:
                os.killpg(process.pid, 9) if hasattr(os, "killpg") else process.kill()
                process.wait()

    run.body = test
    return run
'''
_VARIABLES = {"fit": "values", "predictions": "predictions", "vjp": "vjp"}
"""What a test calls each answer of `Finding.code`."""
_WIDTH = 85
_TOKEN = re.compile(
    r"""  \#.*                       # A comment,
        | '(?:\\.|[^'\\])*'          # a string,
        | "(?:\\.|[^"\\])*"
        | ,[ ]                       # a place to break the line,
        | [^\#'",()\[\]]+ | .        # or anything else. A bracket stands alone.
    """,
    re.VERBOSE,
)


def as_regression(report: Outcome) -> str:
    """Findings that are excused become strict expected failures."""
    findings = [each for each in report.findings if each in report.faults or each.excuse is not None]
    if any(finding.code is None for finding in findings):
        raise ProblemError("this report was saved without the code of its calls: replay it first")
    head = [
        f"Faults of {report.subject}, found by isotruth. Each test fails until its fault is mended.",
        f"Versions: {', '.join(map(' '.join, (report.versions or {}).items()))}",
        f"Command: {report.command}",
    ]
    parts = [_IMPORTS, PRELUDE]
    if any(map(_runs_apart, findings)):
        parts.append(_APART)
    parts += [_test(k, finding, report) for k, finding in enumerate(findings, 1)]
    return "".join(f"# {one_line(line)}\n" for line in head) + "\n" + "\n\n".join(parts)


def _test(k: int, finding: Finding, report: Outcome) -> str:
    code, must_refuse = finding.code or {}, _must_be_refused(finding, report)
    checks, skipped = ([], None) if must_refuse else _checks(finding, report)
    if finding.kind == "stateful" and not finding.history:
        skipped = "the calls that must come before it were not found"
    marks = []
    if skipped:
        marks.append(f"@pytest.mark.skip(reason={skipped!r})")
    if finding.excuse is not None:
        marks.append(f"@pytest.mark.xfail(strict=True, reason={finding.excuse!r})")
    if _runs_apart(finding):
        marks.append("@apart")
    about = textwrap.fill(one_line(finding.message), 96, initial_indent="# ", subsequent_indent="# ")
    before, after = _side_effects(code)
    lines = [about, code["setup"], *before, *_call(finding, must_refuse), *after, *checks]
    body = "\n".join(map(_wrapped, "\n".join(lines).split("\n")))
    name = re.sub(r"\W", "_", f"test_{k}_{finding.kind}", flags=re.ASCII)
    return "\n".join([*marks, f"def {name}():", _indented(body)]) + "\n"


def _runs_apart(finding: Finding) -> bool:
    return finding.kind in ("crash", "hang") or bool(finding.history)


def _must_be_refused(finding: Finding, report: Outcome) -> bool:
    is_invalid = finding.suite == "invalid" and finding.expected is None
    return is_invalid or ("outside:error" in report.supports and any(beyond(finding.request)))


def _call(finding: Finding, must_refuse: bool) -> Iterator[str]:
    """Reading the answers is a part of the call, as it may run a method of the result."""
    code = finding.code or {}
    reads = [f"{name} = floats({code[key]})" for key, name in _VARIABLES.items() if key in code]
    call = "\n".join([code["call"], *reads])
    if must_refuse and finding.request["y"]:
        yield f"with pytest.raises(Exception):\n{_indented(call)}"
    elif finding.suite == "invalid" or in_container(finding.request) or may_be_declined(finding.request):
        yield f"try:\n{_indented(call)}\nexcept Exception:\n    return  # It may refuse this input."
        if must_refuse and "fit" in code:
            yield "assert values == []"
    else:
        yield call


def _side_effects(code: Mapping[str, str]) -> tuple[list[str], list[str]]:
    """Lines for before the call and after it, which see that it leaves arguments and results alone."""
    before, after = [], []
    if "changed" in code:
        before.append(f"given = deepcopy([plain(each) for each in [{code['changed']}]])")
        after.append(f"assert [plain(each) for each in [{code['changed']}]] == given")
    if "earlier" in code:
        before += [f"earlier = {code['earlier']}", "kept = str(floats(earlier))"]
        after.append("assert str(floats(earlier)) == kept")
    return before, after


def _checks(finding: Finding, report: Outcome) -> tuple[list[str], str | None]:
    """The assertions on the answer, and the reason to skip the test if it would pass before the fix."""
    code = finding.code or {}
    fails_anyway = finding.got is None or "changed" in code or "earlier" in code
    lines: list[str] = []
    try:
        for by_value in (False, True) if finding.expected is not None and "fit" in code else ():
            lines = assertions(finding, report, by_value)
            if fails_anyway or _catches(lines, finding):
                return lines, None
    except Exception as error:  # As a limit of the exact solvers. The other tests are still worth having.
        return [], None if fails_anyway else f"its assertions could not be written ({error!r:.200})"
    return lines, None if fails_anyway else "only the oracle can see this error: use --replay"


def _catches(lines: list[str], finding: Finding) -> bool:
    """Whether these assertions fail on the answer that the subject gave."""
    answers = {"values": finding.got, "predictions": finding.got_predictions, "vjp": finding.got_vjp}
    # Under `python -O` the assertions would otherwise be left out.
    test = compile("\n".join([PRELUDE, *lines]), "<assertions>", "exec", optimize=0)
    try:
        exec(test, {"Fraction": Fraction, "inf": math.inf} | answers)
    except AssertionError:
        return True
    return False


def _indented(code: str) -> str:
    return textwrap.indent(code, "    ")


def _wrapped(line: str) -> str:
    """A long line, broken after commas that lie inside brackets."""
    if len(line) <= _WIDTH + 20:
        return line
    margin = " " * (len(line) - len(line.lstrip()) + 4)
    rows, depth = [""], 0
    for token in _TOKEN.findall(line):
        depth += (token in "([") - (token in ")]")
        if token == ", " and depth > 0 and len(rows[-1]) > _WIDTH:
            rows[-1] += ","
            rows.append(margin)
        else:
            rows[-1] += token
    return "\n".join(rows)
