"""A report's faults as pytest tests that do not import isotruth.

Each test makes a finding's call, and asserts what every right answer has. Where there is one optimum, that is
its exact values within the oracle's error bound. Where there are several, it is the order and the objective.
"""

import re
import textwrap
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

import numpy as np

from ... import reference
from ...problem import Problem, ProblemError
from ...problem.kinds import kind_of
from ..cases.requests import Case, pairs_in_order, problem_of
from ..grading.precision import eps
from ..keys import entries, flat
from ..verification import verify
from .records import Finding, Outcome
from .rendering import as_float
from .summary import one_line

_PRELUDE = '''from fractions import Fraction
from math import inf

import pytest


def floats(answer):
    """The numbers of a list, an array or a tensor."""
    answer = answer.tolist() if hasattr(answer, "tolist") else answer
    return [float(each[0] if isinstance(each, list) else each) for each in answer]


def assert_close(values, exact, allowed):
    """`exact` holds fractions, and `allowed` the error that rounding can explain in each."""
    assert len(values) == len(exact)
    for i, (value, due, error) in enumerate(zip(values, exact, allowed)):
        assert abs(value) < inf and abs(Fraction(value) - Fraction(due)) <= error, (i, value, due)
'''
_APART = '''

def apart(test):
    """Run the test in a process of its own, as it may die or hang."""

    def run():
        import subprocess
        import sys

        load = f"import runpy, sys; sys.path[:0] = {sys.path}; found = runpy.run_path({__file__!r})"
        code = f"{load}; found[{test.__name__!r}].body()"
        subprocess.run([sys.executable, "-c", code], check=True, timeout=60)

    run.body = test
    return run
'''
_LOSSES = {
    "squared": "r * r",
    "absolute": "abs(r)",
    "quantile": "abs(r) * (level if r > 0 else 1 - level)",
    "expectile": "r * r * (level if r > 0 else 1 - level)",
    "huber": "r * r / 2 if abs(r) <= delta else delta * (abs(r) - delta / 2)",
    "silf": "abs(r) - eps if abs(r) >= (1 + beta) * eps "
    "else max(abs(r) - (1 - beta) * eps, 0) ** 2 / (4 * beta * eps)",
    "chebyshev": "abs(r)",
}
"""Of the residual r, for the losses under which a fit may have rivals that are as good."""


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
    tests = [_test(k, finding, report) for k, finding in enumerate(findings, 1)]
    prelude = _PRELUDE + _APART * any(finding.kind in ("crash", "hang") for finding in findings)
    return "".join(f"# {one_line(line)}\n" for line in head) + "\n" + "\n\n".join([prelude, *tests])


def _test(k: int, finding: Finding, report: Outcome) -> str:
    code, marks = finding.code or {}, []
    lines = [code["setup"]]
    if finding.message.startswith("it overwrote"):
        lines.append(f"earlier = {code['fit']}\nkept = floats(earlier)")
    if finding.expected is None:
        lines.append(f"with pytest.raises(Exception):\n{textwrap.indent(code['call'], '    ')}")
    elif finding.suite == "invalid":  # Zero weights may be refused.
        lines.append(f"try:\n{textwrap.indent(code['call'], '    ')}\nexcept Exception:\n    return")
    else:
        lines.append(code["call"])
    if finding.expected is not None:
        checks = list(_checks(finding, report))
        if _is_missed(finding, checks):
            marks.append("@pytest.mark.skip(reason='only the oracle can see this error: use --replay')")
        lines += [
            f"{key} = floats({code[key]})".replace("fit =", "values =", 1)
            for key in _answers(finding)
            if key in code
        ]
        lines += checks
    if finding.excuse is not None:
        marks.append(f"@pytest.mark.xfail(strict=True, reason={finding.excuse!r})")
    marks += ["@apart"] * (finding.kind in ("crash", "hang"))
    name = re.sub(r"\W", "_", f"test_{k}_{finding.kind}", flags=re.ASCII)
    about = textwrap.fill(one_line(finding.message), 96, initial_indent="# ", subsequent_indent="# ")
    body = textwrap.indent(_wrapped("\n".join([about, *lines])), "    ")
    return "\n".join([*marks, f"def {name}():", body]) + "\n"


def _answers(finding: Finding) -> dict[str, Any]:
    """What came back, of that which its test looks at."""
    answers = {
        "wrong-prediction": {"predictions": finding.got_predictions},
        "wrong-derivative": {"vjp": finding.got_vjp},
    }
    return answers.get(finding.kind, {"fit": finding.got})


def _is_missed(finding: Finding, checks: list[str]) -> bool:
    """Whether the wrong answer would pass these assertions, which are plainer than the oracle's."""
    if finding.got is None or finding.kind in ("modified-arguments", "stateful"):
        return False
    try:
        exec(
            "\n".join([_PRELUDE.replace("import pytest", ""), *checks]),
            {"values": finding.got} | _answers(finding),
        )
    except (AssertionError, ArithmeticError, LookupError, ValueError):
        return False
    return True


def _checks(finding: Finding, report: Outcome) -> Iterator[str]:
    request, exact = finding.request, [as_float(text) for text in finding.expected or ()]
    problem, dtype = problem_of(request), Case(request, report.dtype).precision
    if (
        "direction:auto" in report.supports
        and exact[problem.ranking.points[0]] > exact[problem.ranking.points[-1]]
    ):
        problem = problem.replace(increasing=False)
    options: dict[str, Any] = {"dtype": dtype, "tolerance": report.tolerance, "strict": report.strict}
    allowed = verify(problem, np.array(exact, dtype), **options)._limits.tolist()
    if finding.kind == "wrong-prediction":
        error = max(allowed) + 2 * float(eps(2, dtype)) * max(map(abs, exact))
        yield from _close("predictions", finding.expected_predictions or [], error)
    elif finding.kind == "wrong-derivative":
        error = (float(eps(problem.n + 1, dtype)) + report.tolerance) * sum(map(abs, request["cotangent"]))
        yield from _close("vjp", finding.expected_vjp or [], error)
    else:
        yield from _of_fit(finding, problem, allowed, report.tolerance)
    if finding.kind == "modified-arguments":
        changed = entries(request, *finding.message.split())
        yield from (
            f"assert floats({key}) == {flat(value)}" for key, value in changed.items() if key != "edges"
        )
    if finding.message.startswith("it overwrote"):
        yield "assert floats(earlier) == kept"


def _close(name: str, exact: Sequence[str], allowed: float | list[float], weights: Any = 1) -> Iterator[str]:
    """Where NaN or an error is due, or a point has no weight, there is no value to compare."""
    errors, weights = (np.broadcast_to(each, len(exact)).tolist() for each in (allowed, weights))
    kept = [i for i, text in enumerate(exact) if text not in ("nan", "error") and weights[i]]
    yield f"exact = {[exact[i] if '..' not in exact[i] else repr(as_float(exact[i])) for i in kept]}"
    yield f"allowed = {_rounded_up(errors[i] for i in kept)}"
    chosen = name if len(kept) == len(exact) else f"[{name}[i] for i in {kept}]"
    yield f"assert_close({chosen}, exact, allowed)"


def _rounded_up(errors: Iterable[float]) -> list[float]:
    return [float(f"{1.005 * error:.3g}") for error in errors]


def _of_fit(finding: Finding, problem: Problem, allowed: list[float], tolerance: float) -> Iterator[str]:
    request, pairs = finding.request, [] if problem.ties == "tertiary" else pairs_in_order(problem)
    if not _may_have_rivals(problem):
        yield from _close("values", finding.expected or [], allowed, problem.point_weights)
    else:
        yield f"assert len(values) == {problem.n} and all(abs(value) < inf for value in values)"
        yield from _as_good(finding, problem, allowed)
    slack = f" + {2 * max(allowed):.2g}" if tolerance or "min_slope" in request else ""
    if problem.shape == "unimodal" and problem.mode is None:
        yield f"along = [values[i] for i in {problem.ranking.points.tolist()}]"
        yield "peak = along.index(max(along))"
        yield "assert along == sorted(along[:peak]) + sorted(along[peak:], reverse=True)"
    elif pairs and (finding.condition in ("order", "ties") or _may_have_rivals(problem)):
        yield f"assert all(values[i] <= values[j]{slack} for i, j in {pairs})"
    for key, sign in (("lower", ">="), ("upper", "<=")):
        if key in request and (finding.condition == "bounds" or _may_have_rivals(problem)):
            bounds = np.broadcast_to(request[key], problem.n) + (key == "upper" or -1) * 2 * max(
                allowed
            ) * bool(slack)
            yield f"assert all(value {sign} bound for value, bound in zip(values, {bounds.tolist()}))"


def _may_have_rivals(problem: Problem) -> bool:
    if problem.loss.name not in _LOSSES or not problem.is_order or "min-slope" in kind_of(problem):
        return False
    if problem.loss.name == "chebyshev" or (problem.shape == "unimodal" and problem.mode is None):
        return True
    least, greatest = (
        reference.solve(problem, pick="least").values,
        reference.solve(problem, pick="greatest").values,
    )
    return any(a != b and weight for a, b, weight in zip(least, greatest, problem.point_weights))


def _as_good(finding: Finding, problem: Problem, allowed: list[float]) -> Iterator[str]:
    """The objective may exceed the least by what the allowed errors can add to it."""
    parameters = {key: value for key, value in finding.request.get("loss", {}).items() if key != "name"}
    data = list(zip(problem.owners, problem.y.floats.tolist(), problem.weights.floats.tolist()))
    combine = "max" if problem.loss.name == "chebyshev" else "sum"
    yield from (f"{key} = Fraction({value!r})" for key, value in parameters.items())
    yield f"data = {data}  # Each point, y and weight."
    yield f"def loss(r):\n    return {_LOSSES[problem.loss.name]}"
    yield "def objective(fit, errors):"
    yield "    residuals = [(w, Fraction(y) - Fraction(fit[i]), Fraction(errors[i])) for i, y, w in data]"
    yield f"    return {combine}(Fraction(w) * max(loss(r - e), loss(r + e)) for w, r, e in residuals)"
    yield f"exact = {finding.expected}  # Other fits may be as good."
    yield f"allowed = {_rounded_up(allowed)}"
    yield "assert objective(values, [0] * len(values)) <= objective(exact, allowed)"


def _wrapped(code: str) -> str:
    """Long lines are broken after commas that lie inside brackets."""
    text, depth, width = [], 0, 0
    for token in re.findall(
        r"""#.*|'(?:\\.|[^'\\\n])*'|"(?:\\.|[^"\\\n])*"|, |\n|[^#'",\n()\[\]]+|.""", code
    ):
        depth += (token in "([") - (token in ")]")
        token = ",\n    " if token == ", " and depth and width > 85 else token
        width = len(token) - token.index("\n") if "\n" in token else width + len(token)
        text.append(token)
    return "".join(text)
