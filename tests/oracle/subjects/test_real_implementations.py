"""The oracle finds, unaided, the faults that real libraries are known to have."""

import subprocess

import numpy as np
import pytest
from correct_subjects import running_sums, with_x
from resources import LONG, missing, program
from scipy.optimize import isotonic_regression
from sklearn.isotonic import IsotonicRegression

from isotruth import oracle
from isotruth.oracle.reports.records import KINDS
from isotruth.oracle.subjects.adapters import ADAPTERS, Adapter
from isotruth.oracle.subjects.conversation import Conversation
from isotruth.oracle.subjects.subject import resolve

BUDGET = None if LONG else 60


def r_package(name, *, required=True):
    if subprocess.run([program("Rscript"), "-e", f"library({name})"], capture_output=True).returncode:
        missing(f"the R package {name}") if required else pytest.skip(
            f"the R package {name} is not installed"
        )


def found(report, suite):
    """Each kind, with the number of points of its smallest example."""
    findings = sorted((f for f in report.findings if f.suite == suite), key=lambda f: -len(f.request["y"]))
    return {finding.kind: len(finding.request["y"]) for finding in findings}


def test_scipy_passes_the_core_suite():
    assert oracle.check("scipy", suites=["core"], budget=BUDGET).passed


def scipy_fit(y, weights=None):
    return isotonic_regression(y, weights=weights).x


def sklearn_fit(y, x):
    return IsotonicRegression().fit(x, y).predict(x)


def merges_close_x(y, x):
    """As scikit-learn 1.9 does: an x within 1e-15 of the one that began its group joins that group."""
    starts = []
    for place in sorted(x):
        starts += [place] * (not starts or place - starts[-1] >= 1e-15)
    return with_x(y, [max(start for start in starts if start <= place) for place in x])


@pytest.mark.parametrize(
    ("name", "direct", "alike", "request_", "right", "suite", "kind"),
    [
        ("scipy", scipy_fit, running_sums, {"y": [1.7e308, 1.6e308]}, [1.65e308] * 2, "extreme", "overflow"),
        (
            *("scipy", scipy_fit, running_sums, {"y": [2e-200, 1e-200], "weights": [1e-200] * 2}),
            *([1.5e-200] * 2, "extreme", "underflow"),
        ),
        (
            *("sklearn", sklearn_fit, merges_close_x, {"y": [0.0, 1.0, 2.0], "x": [1e-20, 2e-20, 3e-20]}),
            *([0, 1, 2], "core", "suboptimal"),
        ),
    ],
)
@pytest.mark.slow
def test_a_known_fault_is_found_for_as_long_as_it_lasts(name, direct, alike, request_, right, suite, kind):
    """A direct call says whether the installed release has the fault. Code of ours has it for good."""
    mended = np.allclose(direct(**request_), right, rtol=1e-15, atol=0)
    assert oracle.replay(name, [request_], isolation="none").passed == mended
    others = dict.fromkeys(set(KINDS) - {kind}, "so that the search goes on to this fault")
    options = {"suites": [suite], "strict": suite != "core", "expect": others, "fail_fast": True}
    for subject in [alike] if mended else [alike, name]:
        assert found(oracle.check(subject, isolation="none", **options), suite)[kind] <= 3


def test_tensorly_is_caught_on_ordinary_data_with_no_glue():
    options = {"ordinary": True, "fail_fast": True, "isolation": "none"}
    report = oracle.check("tensorly.tenalg.proximal:monotonicity_prox", **options)
    [finding] = report.faults
    assert finding.ordinary and len(finding.request["y"]) == 2 and min(finding.request["y"]) < 0


def test_an_adapter_serves_fewer_features_than_it_has_and_refuses_more():
    plain = {"y": [4.0, 1.0, 7.0, 2.0], "increasing": False}
    assert oracle.replay("model-diagnostics", [plain], supports=["decreasing"], isolation="none").passed
    quantile = plain | {"loss": {"name": "quantile", "level": 0.25}}
    assert oracle.replay("model-diagnostics", [quantile], isolation="none").passed
    program("Rscript")
    with pytest.raises(oracle.SubjectError, match="does not pass on weights"):
        oracle.check("r:isoreg", supports=["weights"])


def test_an_error_is_the_subjects_only_if_it_arises_in_the_library(tmp_path, monkeypatch):
    (tmp_path / "glue.py").write_text(
        "import statistics, numpy\n"
        "def f(y):\n    return numpy.reshape(y, 5) if y[0] else statistics.mean([])\n"
    )
    monkeypatch.setitem(ADAPTERS, "glued", Adapter(f"{tmp_path}/glue.py:f", (), library="statistics"))
    with Conversation(resolve("glued"), 20) as conversation:
        assert conversation.ask({"y": [0.0]}).fault == "error"
        with pytest.raises(oracle.SubjectError, match="no fault of the subject: ValueError"):
            conversation.ask({"y": [1.0]})


def test_glue_that_fails_on_a_form_of_argument_costs_only_that_case(tmp_path, monkeypatch):
    (tmp_path / "glue.py").write_text("def f(y):\n    assert y.ndim == 1\n    return y\n")
    monkeypatch.setitem(ADAPTERS, "glued", Adapter(f"{tmp_path}/glue.py:f", (), library="statistics"))
    plain = {"y": [0.0, 1.0]}
    report = oracle.replay("glued", [plain | {"layouts": {"y": "column"}}, plain], isolation="none")
    assert (report.skipped, report.cases) == (1, 1)


def test_an_error_in_r_is_the_subjects_only_if_it_arises_in_the_package():
    r_package("Iso")
    with Conversation(resolve("r:biviso"), 20) as conversation:
        assert conversation.ask({"y": [float("nan")] * 4, "grid": [2, 2]}).fault == "error"
        with pytest.raises(oracle.SubjectError, match="no fault of the subject"):
            conversation.ask({"y": [0.0] * 4, "grid": [2, float("nan")]})


@pytest.mark.parametrize("start_up_file", ["R_ENVIRON_USER", "R_PROFILE_USER"])
def test_r_finds_packages_where_the_user_keeps_them(start_up_file, tmp_path, monkeypatch):
    source, library = tmp_path / "monotone", tmp_path / "library"
    (source / "R").mkdir(parents=True)
    library.mkdir()
    (source / "DESCRIPTION").write_text("Package: monotone\nVersion: 99.0\n")
    (source / "NAMESPACE").write_text("export(monotone)\n")
    (source / "R" / "stub.R").write_text("monotone <- function(x, w) x\n")
    quick = ["--no-test-load", "--no-byte-compile", "--no-docs"]
    subprocess.run([program("R"), "CMD", "INSTALL", *quick, "-l", library, source], check=True)
    text = {"R_ENVIRON_USER": f"R_LIBS={library}", "R_PROFILE_USER": f'cat("Hi"); .libPaths("{library}")'}
    (tmp_path / "file").write_text(text[start_up_file] + "\n")
    monkeypatch.setenv(start_up_file, str(tmp_path / "file"))
    assert oracle.replay("r:monotone", [{"y": [1.0]}]).subject == "R monotone::monotone 99.0"


@pytest.mark.slow
def test_isoreg_loses_small_values_and_dies_on_infinity():
    program("Rscript")
    assert found(oracle.check("r:isoreg", suites=["core"], budget=BUDGET), "core")["precision-loss"] <= 4
    assert oracle.replay("r:isoreg", [{"y": [4.0, 2.0, float("inf")]}]).faults[0].kind == "crash"
    if LONG:
        assert found(oracle.check("r:isoreg", suites=["invalid"]), "invalid")["crash"] <= 3


def test_iso_pava_passes():
    r_package("Iso")
    assert oracle.check("r:iso", suites=["core"], budget=BUDGET).passed


@pytest.mark.parametrize(
    ("name", "package", "request_"),
    [
        ("r:isoreg", "stats", {"x": [3.0, 1.0, 1.0, 2.0]}),
        (
            "r:fdrtool",
            "fdrtool",
            {"x": [3.0, 1.0, 1.0, 2.0], "weights": [1.0, 2.0, 2.0, 4.0], "increasing": False},
        ),
        ("r:biviso", "Iso", {"grid": [2, 2], "edges": [[0, 1], [0, 2], [1, 3], [2, 3]]}),
        ("r:ufit", "Iso", {"shape": "unimodal", "mode": 2}),
        ("r:gpava", "isotone", {"loss": {"name": "squared"}, "x": [3.0, 1.0, 1.0, 2.0], "ties": "primary"}),
        ("r:activeset", "isotone", {"loss": {"name": "squared"}, "edges": [[0, 1], [1, 3], [1, 2]]}),
        ("r:monotone", "monotone", {"weights": [1.0, 2.0, 2.0, 4.0]}),
        ("r:unimonotone", "monotone", {"shape": "unimodal"}),
        ("r:bimonotone", "monotone", {"grid": [2, 2], "edges": [[0, 1], [0, 2], [1, 3], [2, 3]]}),
        ("r:reg_1d", "UniIsoRegression", {"loss": {"name": "absolute"}, "increasing": False}),
        ("r:cir", "cir", {"y": [0.5, 0.25, 1.0, 0.0], "weights": [1.0, 2.0, 2.0, 4.0], "increasing": False}),
        ("r:neariso", "neariso", {"shape": "nearly-isotonic", "lam": 0.5}),
        (
            "r:dosefind",
            "cir",
            {"y": [0.5, 0.25, 1.0, 0.0], "x": [2.0, 3.0, 4.0, 1.0], "op": "inverse", "levels": [0.75]},
        ),
    ],
)
def test_each_r_adapter_passes_on_every_part_of_an_easy_request(name, package, request_):
    r_package(package, required=package in ("stats", "Iso", "fdrtool"))
    report = oracle.replay(name, [{"y": [4.0, 1.0, 7.0, 2.0]} | request_], tolerance=1e-6)
    assert report.passed, str(report)


def test_ufit_is_asked_for_a_weighted_fit_only_with_a_given_mode():
    r_package("Iso")
    free = {"y": [1.0, 0.0, 0.0], "weights": [1.0, 1.0, 2.0], "shape": "unimodal"}
    report = oracle.replay("r:ufit", [free, free | {"mode": 1}])
    assert (report.skipped, report.cases) == (1, 1)


def test_javascript_glue_finds_its_package_from_the_current_folder_and_is_quoted(tmp_path, monkeypatch):
    (package := tmp_path / "node_modules" / "webcola").mkdir(parents=True)
    (package / "index.js").write_text(
        "exports.Variable = class { constructor(y) { this.position = () => y; } };\n"
        "exports.Constraint = exports.Solver = class { solve() {} };\n"
    )
    monkeypatch.chdir(tmp_path)
    node = [program("node"), "--input-type=module"]
    [finding] = oracle.replay("webcola", [{"y": [2.0, 1.0]}]).findings
    done = subprocess.run(node, input=finding.snippet, capture_output=True, text=True)
    assert done.stdout == "fit: 2,1\n" and "peers.mjs" not in finding.snippet
