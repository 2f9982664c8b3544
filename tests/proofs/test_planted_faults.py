"""The proofs bind the code that ships: change a line of it, and the theorem fails."""

import inspect
import os
import pkgutil
import shutil
import subprocess
import sys
import textwrap
from dataclasses import replace
from pathlib import Path

import pytest
from resources import LONG, ROOT

from isotruth.problem import Problem
from isotruth.problem.shapes import Shape
from isotruth.proofs import THEOREMS, Strength, forgeries, prove, untranslated
from isotruth.proofs.coq_checker import Build
from isotruth.proofs.theorem import Failure
from isotruth.proofs.translator import translated
from isotruth.proofs.translator.kinds import Untranslatable
from isotruth.proofs.translator.program import program
from isotruth.reference import Certificate

UNWEIGHTED = "left.total + right.total", "(left.value + right.value) / 2 * (left.weight + right.weight)"

SHAPES = "constraints-state-the-shape"
TIES_AT_A_PRICE = "[(terms, b, problem.lam or inf) for terms, b, _ in _along(tie, k >= peak)]"

FAULTS = [
    ("pava-optimal", "reference.chain.pava:pool", *UNWEIGHTED),
    (
        "pava-optimal",
        "reference.chain.pava:violate",
        "* right.weight > right.total * left.weight",
        "> right.total",
    ),
    ("pava-optimal", "reference.chain.pava:multipliers", "2 * running", "running"),
    ("pava-optimal", "reference.chain.pava:pava", "len(blocks) - 1", "len(blocks) - 2"),
    ("pava-branches", "reference.chain.pava:stack_pava", "while stack", "if stack"),
    ("pava-branches", "reference.chain.solve:Chain.answer", "max(-flows[k], ZERO)", "ZERO"),
    (
        "certificate-sound",
        "reference.kkt.certificate:_require_optimal",
        "raise CertificateError(str(violation))",
        "pass",
    ),
    (
        "certificate-sound",
        "reference.kkt.certificate:_require_best_mode",
        "if fits_better",
        "if False and fits_better",
    ),
    (
        "certificate-sound",
        "reference.kkt.checker:check_constraints",
        "if not penalty",
        "if k < 8 and not penalty",
    ),
    ("path-certificate", "reference.kkt.path_certificate:_check_between", "if found", "if False"),
    (SHAPES, "reference.kkt.constraints:_convexity_constraints", "-ONE if", "ONE if"),
    (SHAPES, "reference.kkt.constraints:_convexity_constraints", "_equal(i, j)", "_equal(i, j)[:1]"),
    (SHAPES, "reference.kkt.constraints:_mean_constraints", "else -ONE", "else ONE"),
    (SHAPES, "reference.kkt.constraints:_chain_constraints", "_along(tie, k >= peak)", TIES_AT_A_PRICE),
    (
        "loss-slopes",
        "problem.losses:Likelihood.derivatives",
        "(-math.inf, -math.inf)",
        "(-math.inf, math.inf)",
    ),
    ("enclosure-sound", "reference.kkt.checker:violations_under", "side > 0 or", "side != 0 or"),
    ("loss-slopes", "problem.losses:Piecewise.derivatives", "rates[right] * excess + offsets[right]", "2"),
    ("loss-slopes", "problem.losses:Bernoulli.variance", "fit * (1 - fit)", "fit"),
    (
        "convex-minorant",
        "reference.chain.minorant:lower_hull",
        "while len(corners) > 1",
        "for _ in corners[1:2]",
    ),
    ("max-min", "reference.chain.minorant:max_min", "map(max,", "map(min,"),
    ("exponential-family", "problem.losses:Poisson.variance", "return fit", "return fit * fit"),
    ("generalised-pava", "reference.mincut.node_losses:minimisers", "steeper * y", "0"),
    ("weighted-midrange", "reference.orders.chebyshev:meeting_error", "(floor.give + ceiling.give)", "2"),
    ("active-set", "reference.orders.active_set:step_length", "now / (now - then)", "now / -then"),
    ("level-cut", "reference.mincut.dinic:cheapest_upper_set", "if largest:", "if not largest:"),
    ("path-optimal", "reference.paths.modified_pava:slope", "/ weight", "/ (weight + 1)"),
    ("path-optimal", "reference.paths.modified_pava:collision_time", "lam + ", ""),
    ("path-optimal", "reference.paths.modified_pava:join", "left.before", "left.after"),
    ("path-squares", "reference.paths.modified_pava:MergePath.profile", "curved * now**2", "curved * now"),
    ("general-path", "reference.paths.dual_path:Dual._event", "if bound is not None", "if False"),
    ("convex-slopes", "reference.convexity.reparametrisation:hessian_diagonal", "(whole - before)", "whole"),
    ("convex-slopes", "reference.convexity.reparametrisation:gradient", "2 * (b - a)", "2"),
    ("icm-descent", "reference.convexity.iterative_minorant:newton_point", "value - slope", "value + slope"),
    ("icm-fenchel", "reference.convexity.iterative_minorant:fenchel", "tails[:-1]", "tails[1:-1]"),
    ("degrees-of-freedom", "reference.paths.modified_pava:MergePath.profile", "count - 1", "count"),
    ("level-cut", "reference.orders.optima:picked", 'low if pick == "least"', 'high if pick == "least"'),
    ("tied-points", "reference.chain.solve:Chain.first_blocks", "self.problem.x is None and ", ""),
    ("running-mean", "problem.rounding:running_width", "RUNNING_CONSTANT", "ENVELOPE_CONSTANT"),
    ("float-envelope", "problem.rounding:envelope_width", "ENVELOPE_CONSTANT", "3"),
]


def plant(monkeypatch, place, right, wrong):
    """Swap the function's code, so that the fault is seen however the function was imported."""
    function = pkgutil.resolve_name(f"isotruth.{place}")
    source = textwrap.dedent(inspect.getsource(function))
    assert right in source
    scope = dict(function.__globals__)
    exec(source.replace(right, wrong), scope)
    monkeypatch.setattr(function, "__code__", scope[function.__name__].__code__)


def fails(theorem):
    """Whether any obligation fails, stopping at the first."""
    for each in theorem.obligations:
        if each.strength is not Strength.COQ:
            [result] = prove([replace(theorem, obligations=(each,), strength=each.strength)])
            if result.status == "FAILED":
                return True
    return False


@pytest.mark.parametrize(("name", "place", "right", "wrong"), FAULTS)
def test_a_planted_fault_fails_its_theorem(monkeypatch, name, place, right, wrong):
    plant(monkeypatch, place, right, wrong)
    assert fails(THEOREMS[name].grown(-2 if name == "pava-branches" else 0))


def test_planting_alone_fails_nothing(monkeypatch):
    plant(monkeypatch, "reference.chain.pava:pool", UNWEIGHTED[0], "right.total + left.total")
    assert not fails(THEOREMS["pava-optimal"])


@pytest.mark.slow
def test_the_command_fails_when_the_pooled_mean_is_edited_to_be_unweighted(tmp_path):
    copy = tmp_path / "isotruth"
    for part in ("problem", "reference", "fast", "proofs", "oracle", "cli"):
        shutil.copytree(ROOT / part, copy / part, ignore=shutil.ignore_patterns("__pycache__"))
    shutil.copy(ROOT / "__init__.py", copy)
    pava = copy / "reference" / "chain" / "pava.py"
    pava.write_text(pava.read_text().replace(*UNWEIGHTED))
    command = [sys.executable, "-m", "isotruth.cli", "prove", "pava-optimal"]
    done = subprocess.run(
        command, env=os.environ | {"PYTHONPATH": str(tmp_path)}, capture_output=True, text=True
    )
    assert done.returncode == 1
    assert "FAILED: false for w1 = " in " ".join(done.stdout.split())


@pytest.fixture
def edited(monkeypatch, tmp_path):
    """Give a function the code of an edited copy of its file, which is what the translator then reads."""

    def edit(place, right, wrong):
        found = pkgutil.resolve_name(f"isotruth.{place}")
        function = getattr(found, "fget", None) or getattr(found, "func", found)
        old = inspect.getsource(function)
        assert right in old
        source = Path(function.__code__.co_filename).read_text().replace(old, old.replace(right, wrong))
        (copy := tmp_path / "edited.py").write_text(source)
        codes = [compile(source, str(copy), "exec")]
        for code in codes:
            codes += filter(inspect.iscode, code.co_consts)
        monkeypatch.setattr(
            function, "__code__", next(c for c in codes if c.co_qualname == function.__qualname__)
        )

    program.cache_clear()
    yield edit
    program.cache_clear()


@pytest.mark.parametrize(
    ("place", "right", "wrong", "reason"),
    [
        ("problem.losses:Squared.value", "** 2", "** 2.0", "2.0"),
        ("problem.numbers:is_finite", "math.inf", "1.7976931348623157e308", "is_finite"),
        ("problem.numbers:is_finite", "math.inf", "(MAX_DIGITS * ONE)", "no longer means"),
        ("problem.numbers:total", "ZERO", "ONE", "no longer means"),
        ("reference.kkt.certificate:require_proved", "_require_best", "yield from _require_best", "yield"),
        (
            "reference.kkt.certificate:require_flawless",
            "for flaw in",
            "yield from []\n    for flaw in",
            "yield",
        ),
        ("reference.kkt.checker:violations_under", "yield from _cheb", "_cheb", "_chebyshev_violations"),
    ],
)
def test_an_edit_that_coq_would_misread_is_not_translated(edited, place, right, wrong, reason):
    edited(place, right, wrong)
    with pytest.raises(Untranslatable, match=reason):
        translated("ShippedCertificates")


def test_a_property_that_becomes_a_method_is_not_translated(edited, monkeypatch):
    monkeypatch.setattr(Shape, "curved", Shape.curved.fget)
    with pytest.raises(Untranslatable, match="is not called"):
        translated("ShippedCertificates")


@pytest.mark.parametrize(
    ("place", "right", "wrong", "options", "false", "true"),
    [
        ("bounded", " or ", " and ", {"lower": 1}, ([0, 2], [0]), ([1, 2], [0, 2, 0])),
        ("rises", " * (b - a)", "", {"x": [0, 4], "min_slope": 1}, ([0, 2], [0]), ([-1, 3], [2])),
        ("limits", "self.lower", "None", {"lower": 1}, ([0, 2], [0]), ([1, 2], [0, 2, 0])),
    ],
)
def test_a_fault_in_what_a_problem_computes_does_not_reach_the_check(
    edited, place, right, wrong, options, false, true
):
    edited(f"problem.structure:Structure.{place}", right, wrong)
    verdicts = [forgeries.accepts(Certificate(Problem([0, 2], **options), *each)) for each in (false, true)]
    assert verdicts == [False, True]


@pytest.fixture(scope="module")
def compiled(real_coq, tmp_path_factory):
    return tmp_path_factory.mktemp("coq")


ONLY_IF_LONG = pytest.mark.skipif(not LONG, reason="it compiles more of the proof")


@pytest.mark.slow
@pytest.mark.parametrize(
    ("place", "right", "wrong", "module"),
    [
        ("problem.losses:Quadratic.pivots", "any(entry != 0", "all(entry != 0", "Pivots"),
        ("reference.kkt.prepared:prepared", "data.lower) or", "data.lower) and", "Observations"),
        pytest.param("reference.kkt.prepared:flaws", "w >= 0", "w >= -1", "Observations", marks=ONLY_IF_LONG),
        pytest.param(
            *("reference.kkt.prepared:_rises", " * (positions[k + 1] - positions[k])", "", "Places"),
            marks=ONLY_IF_LONG,
        ),
        pytest.param("reference.kkt.prepared:_is_ranked", "a < b", "a <= b", "Places", marks=ONLY_IF_LONG),
    ],
)
def test_a_harmful_edit_breaks_the_proof_of_file_sound(compiled, edited, place, right, wrong, module):
    edited(place, right, wrong)
    with Build(compiled, cores=1) as build, pytest.raises(Failure, match=f"Coq refused {module}.v"):
        build.start(module).result()


@pytest.mark.parametrize(
    ("file", "right", "wrong", "check"),
    [
        ("reference/kkt/plain.py", 'keys.get("lower")', "None", untranslated.is_as_pinned),
        ("problem/numbers.py", "[0-9]+)/", "[0-9])[0-9]*/", untranslated.is_as_pinned),
        (
            "problem/settings.py",
            "result = entry(*arguments, **options)",
            "result = 0",
            untranslated.is_as_pinned,
        ),
        ("reference/kkt/objective.py", "second) < 0", "second) < -1", untranslated.is_as_pinned),
        (
            "reference/fit.py",
            "    require_accepted(",
            "    Certificate.check = id\n    id(",
            untranslated.nothing_is_rebound,
        ),
    ],
)
def test_an_edit_outside_the_translation_is_noticed(monkeypatch, tmp_path, file, right, wrong, check):
    for each in {file, *(part.file for part in untranslated.PARTS)}:
        (tmp_path / each).parent.mkdir(parents=True, exist_ok=True)
        shutil.copy(ROOT / each, tmp_path / each)
    monkeypatch.setattr(untranslated, "ROOT", tmp_path)
    assert check()
    (tmp_path / file).write_text((ROOT / file).read_text().replace(right, wrong))
    with pytest.raises(Failure, match=file):
        check()
