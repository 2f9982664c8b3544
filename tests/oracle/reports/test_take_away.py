"""Bug reports and regression tests show a fault without isotruth, and the tests pass once it is mended."""

import ast
import os
import re
import subprocess
import sys
from dataclasses import replace
from fractions import Fraction
from types import SimpleNamespace

import breakable
import numpy as np
import pytest
from command import isotruth
from markdown_it import MarkdownIt
from resources import ROOT

from isotruth import __version__, oracle, reference
from isotruth.problem.encoding import decode

HOSTILE = "a`` ```\n# <script>alert(1)</script> [x](y) \"\"\" '''\nimport os; os.abort()"


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PYTHONPATH", str(ROOT / "tests" / "support"))


def outcomes(path="test_found.py"):
    """Each test is run as a plain function, which is much quicker than starting pytest."""
    tests = {"__file__": str(path)}
    with open(path) as stream:
        exec(stream.read(), tests)
    results = set()
    for test in (each for name, each in tests.items() if name.startswith("test_")):
        assert not hasattr(test, "pytestmark")
        try:
            results.add(test() or "passed")
        except (Exception, pytest.fail.Exception):
            results.add("failed")
    return results


def imports_isotruth(code):
    nodes = [node for node in ast.walk(ast.parse(code)) if isinstance(node, ast.Import | ast.ImportFrom)]
    return any("isotruth" in ast.unparse(node) for node in nodes)


FAULTS = [
    *((breakable.pava, bug, {}) for bug in ("weights", "negative", "overwrite", "series", "drift")),
    (breakable.pava, "seam", {"budget": 60}),
    (breakable.pava, "lax", {"suites": ["invalid"], "strict": True}),
    (breakable.pava, "weights", {"arrays": "pandas"}),
    (breakable.pava, "weights", {"arrays": "lists"}),
    (breakable.median, "mean", {"supports": ["weights", "loss:quantile"]}),
    (breakable.median, "mean", {"supports": ["loss:absolute"]}),
    *((breakable.Model, bug, {}) for bug in ("keeps", "rounds", "steps")),
    (f"{ROOT / 'tests' / 'support' / 'breakable.py'}:pava", "negative", {}),
]


@pytest.mark.parametrize(
    ("subject", "bug", "options"), FAULTS, ids=lambda each: str(each)[-30:].rstrip("0123456789abcdef>x")
)
def test_the_tests_fail_now_and_pass_after_the_fix(subject, bug, options, monkeypatch, tmp_path):
    monkeypatch.setenv("BUGS", bug)
    options = {"budget": 20, "suites": ["core"], "isolation": "fork", "fail_fast": True} | options
    report = oracle.check(subject, regression="test_found.py", **options)
    assert report.faults and not imports_isotruth((tmp_path / "test_found.py").read_text())
    assert outcomes() == {"failed"}
    monkeypatch.setenv("BUGS", "")
    for pick in ("least", "greatest"):
        monkeypatch.setenv("PICK", pick)
        assert outcomes() == {"passed"}


def as_floats(values):
    return [float(getattr(each, "lower", each)) for each in values]


def solver(request):
    """Wrong in the way that BUGS names. Otherwise right, with the optimum and the direction of PICK."""
    request = {key: np.ravel(each).tolist() if np.ndim(each) else each for key, each in request.items()}
    queries, g, pick = request.pop("predict_at", []), request.pop("cotangent", []), os.environ.get("PICK")
    if "AUTO" in os.environ:
        request["increasing"] = pick == "least"
    if g and pick:  # At a kink, the derivative of the side that splits or of the side that pools.
        tilt = Fraction(1 if pick == "least" else -1, 10**30)
        request["y"] = [Fraction(value) + i * tilt for i, value in enumerate(request["y"])]
    fit = reference.solve(decode(request), pick=pick or "middle")
    answers = {
        "fit": as_floats(fit.values),
        "predictions": as_floats(fit.predict(queries) if queries else []),
    }
    answers["vjp"] = as_floats(fit.vjp(g) if g else [])
    if bug := os.environ.get("BUGS"):
        answers[bug][-1] += 7
    return answers


ABSOLUTE = {"y": [3.0, 1.0, 0.0, 2.0], "x": [0.0, 1.0, 1.0, 2.0], "loss": {"name": "absolute"}}
SEVERAL_ANSWERS = [
    ("predictions", "x predict loss:absolute", ABSOLUTE | {"x": [0.0, 1.0, 2.0, 3.0], "predict_at": [0.5]}),
    (
        "predictions",
        "infinite-x predict",
        {"y": [0.0, 1.0, 3.0], "x": [-np.inf, 1.0, np.inf], "predict_at": [-np.inf, 1.0, np.inf]},
    ),
    ("fit", "min-slope loss:absolute", {"y": [3.0, 0.0], "min_slope": 0.5, "loss": {"name": "absolute"}}),
    ("fit", "ties:tertiary loss:absolute", ABSOLUTE | {"y": [3.0, 9.0, 9.0, 2.0], "ties": "tertiary"}),
    ("fit", "loss:power", {"y": [3.0, 0.0], "loss": {"name": "power", "p": 1.0}}),
    ("fit", "direction:auto", {"y": [1.0, 0.0]}),
    ("vjp", "vjp", {"y": [1.0, 1.0], "cotangent": [1.0, 0.0]}),
]


@pytest.mark.parametrize(("bug", "supports", "request_"), SEVERAL_ANSWERS)
def test_every_right_answer_passes(bug, supports, request_, monkeypatch):
    monkeypatch.setenv("BUGS", bug)
    if supports == "direction:auto":
        monkeypatch.setenv("AUTO", "")
    oracle.replay(solver, [request_], supports=supports.split(), isolation="none").save_regression("found.py")
    assert outcomes("found.py") == {"failed"}
    monkeypatch.setenv("BUGS", "")
    for pick in ("least", "greatest"):
        monkeypatch.setenv("PICK", pick)
        assert outcomes("found.py") == {"passed"}


def refuses_columns(y):
    if np.ndim(y) == 2 and not breakable.has("on"):
        raise ValueError("a column")
    return np.ravel(y)


def empties_edges(y, edges=None):
    if breakable.has("on"):
        edges.clear()
    return breakable.pava(y)


def cannot_predict(y, x):
    def predict(queries):
        return {}[0] if breakable.has("on") else [1.5]

    return SimpleNamespace(values=breakable.pava(y), predict=predict)


def has_nine_digits(y):
    return [value + (1 if breakable.has("on") else 1e-10) for value in breakable.pava(y)]


@pytest.mark.parametrize(
    ("subject", "request_", "options"),
    [
        (refuses_columns, {"layouts": {"y": "column"}}, {}),
        (empties_edges, {"edges": [[0, 1]]}, {}),
        (cannot_predict, {"x": [0.0, 1.0], "predict_at": [0.5]}, {"supports": ["x", "predict"]}),
        (has_nine_digits, {}, {"ordinary": True}),
    ],
)
def test_a_test_fails_and_passes_as_the_check_does(subject, request_, options, monkeypatch):
    monkeypatch.setenv("BUGS", "on")
    report = oracle.replay(subject, [{"y": [2.0, 1.0]} | request_], isolation="none", **options)
    report.save_regression("found.py")
    assert outcomes("found.py") == {"failed"}
    monkeypatch.setenv("BUGS", "")
    assert outcomes("found.py") == {"passed"}


def test_a_subject_that_ends_its_process_with_status_0_fails_its_test(tmp_path, monkeypatch):
    (tmp_path / "quits.py").write_text(
        "import os\ndef fit(y):\n    return os._exit(0) if os.environ['BUGS'] and y[0] else y\n"
    )
    monkeypatch.setenv("BUGS", "on")
    report = oracle.replay("quits.py:fit", [{"y": [0.0]}, {"y": [1.0]}], isolation="fork", arrays="lists")
    report.save_regression("found.py")
    assert outcomes("found.py") == {"failed"}
    monkeypatch.setenv("BUGS", "")
    assert outcomes("found.py") == {"passed"}


def test_a_test_in_its_own_process_keeps_its_assertions(tmp_path, monkeypatch):
    source = "from scipy.optimize import isotonic_regression\nseen = {}\ndef fit(y):\n    return "
    (tmp_path / "caches.py").write_text(source + "seen.setdefault(len(y), isotonic_regression(y).x).copy()\n")
    report = oracle.check("caches.py:fit", budget=4, fail_fast=True, regression="test_found.py")
    assert [fault.kind for fault in report.faults] == ["stateful"]
    monkeypatch.setenv("PYTHONOPTIMIZE", "1")
    assert outcomes() == {"failed"}
    (tmp_path / "caches.py").write_text(source + "isotonic_regression(y).x\n")
    assert outcomes() == {"passed"}


def test_the_same_tests_are_written_by_an_interpreter_that_drops_assertions(tmp_path):
    options = ["builtins:sorted", "--fail-fast", "--isolation", "none", "--regression", "test_sorted.py"]
    written = []
    for flags in ([], ["-O"]):
        subprocess.run([sys.executable, *flags, "-m", "isotruth", "check", *options], cwd=tmp_path)
        written.append((tmp_path / "test_sorted.py").read_text())
    assert written[0] == written[1] and "skip" not in written[1]


def test_a_crash_in_writing_the_tests_does_not_lose_the_verdict(tmp_path, monkeypatch):
    options = {"budget": 2, "fail_fast": True, "isolation": "fork", "regression": "found.py"}
    monkeypatch.setattr("isotruth.oracle.reports.regression.assertions", None)
    assert oracle.check(sorted, **options).faults and "mark.skip" in (tmp_path / "found.py").read_text()
    monkeypatch.setattr("isotruth.oracle.reports.report.as_regression", None)
    assert "cannot write found.py" in str(oracle.check(sorted, **options))
    flags = ["--fail-fast", "--isolation", "fork", "--regression", "found.py"]
    outcome = isotruth("check", "builtins:sorted", *flags)
    assert outcome.status == 1 and "cannot write found.py" in outcome.err


@pytest.mark.slow
def test_a_program_gets_tests_too_and_an_excused_fault_is_an_expected_failure(tmp_path, monkeypatch):
    command = [sys.executable, str(ROOT / "oracle" / "subjects" / "worker.py"), "breakable:pava"]
    monkeypatch.setenv("BUGS", "weights")
    options = {"budget": 5, "suites": ["core"], "expect": {"suboptimal": HOSTILE}}
    oracle.check(command=command, **options).save("report.json")
    oracle.load_report("report.json").save_regression("test_found.py")

    def last_line():
        done = subprocess.run([sys.executable, "-m", "pytest", "-q"], capture_output=True, text=True)
        return done.stdout.splitlines()[-1]

    assert "1 xfailed" in last_line()
    monkeypatch.setenv("BUGS", "")
    assert "1 failed" in last_line()


@pytest.mark.parametrize(
    ("subject", "request_"),
    [
        ("sklearn", {"y": [0.0, 1.0], "x": [0.0, 1e-16], "weights": [1.0, 2.0], "lower": -1.0}),
        ("scipy", {"y": [1.7e308, 1.6e308], "layouts": {"y": "big-endian"}}),
        ("model-diagnostics", {"y": [1.7e308, 1.6e308], "loss": {"name": "squared"}}),
    ],
)
def test_the_snippet_of_an_adapter_calls_the_library_alone(subject, request_, capsys, recwarn):
    [finding] = oracle.replay(subject, [request_], isolation="none").faults
    assert not imports_isotruth(finding.snippet)
    exec(finding.snippet, {})
    assert [float(word) for word in capsys.readouterr().out.strip("[]\n").split()] == pytest.approx(
        finding.got
    )


def test_a_bug_report_has_code_versions_and_a_command_that_finds_the_fault_again(
    tmp_path, monkeypatch, capsys
):
    monkeypatch.setenv("BUGS", "weights")
    flags = ["--budget", "7", "--seed", "3", "--suites", "core", "--isolation", "fork"]
    first = isotruth("check", "breakable:pava", *flags, "--markdown", "bug.md")
    text = (tmp_path / "bug.md").read_text()
    blocks = {each.info: each.content for each in MarkdownIt().parse(text) if each.type == "fence"}
    assert f"isotruth {__version__}" in text and f"Python {sys.version.split()[0]}" in text
    assert isotruth(*blocks["sh"].split()[1:]) == first and first.status == 1
    capsys.readouterr()
    exec(blocks["python"], {})
    assert f"got      {capsys.readouterr().out}" in text


def test_the_words_of_a_subject_stay_text(tmp_path):
    def refuses(y):
        if len(y) == 3:
            raise ValueError(HOSTILE)
        return breakable.pava(y)

    report = oracle.check(oracle.Subject(refuses, name=HOSTILE), fail_fast=True, isolation="fork")
    report = replace(report, versions={HOSTILE: HOSTILE}, command=HOSTILE)
    report.save_markdown("bug.md")
    report.save_regression("test_found.py")
    page = MarkdownIt().render((tmp_path / "bug.md").read_text())
    assert page.count("<h1>") == 1 and "<script" not in page and "<a " not in page
    assert "abort" not in ast.unparse(ast.parse((tmp_path / "test_found.py").read_text()))


def test_a_long_witness_shows_where_it_goes_wrong():
    y = [float(i) for i in range(500)]
    [finding] = (
        report := oracle.replay(lambda y: [*y[:400], 399.5, *y[401:]], [{"y": y}], isolation="none")
    ).faults
    rows = dict(re.findall(r"^  (\w+) +(.*)", str(report), re.MULTILINE))
    assert finding.position == 400 and rows["shown"].startswith("points 394 to 405")
    assert "399.0, 399.5, 401.0" in rows["got"] and "399, 400, 401" in rows["exact"]


def test_a_replay_says_which_findings_are_mended(monkeypatch):
    monkeypatch.setenv("BUGS", "weights negative")
    report = oracle.check(breakable.pava, budget=20, suites=["core"], isolation="fork")
    monkeypatch.setenv("BUGS", "negative")
    weighted = [f"{each.kind}:{each.id}" for each in report.findings if "weights" in each.request]
    assert oracle.replay(breakable.pava, report, isolation="fork").mended == weighted != []


def test_a_run_without_a_fault_keeps_the_tests_that_were_written(tmp_path):
    (tmp_path / "test_found.py").write_text("kept")
    oracle.replay(sorted, [{"y": [1.0]}], isolation="none").save_regression("test_found.py")
    assert (tmp_path / "test_found.py").read_text() == "kept"
