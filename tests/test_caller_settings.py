"""No result depends on the caller's settings of gmpy2, NumPy or warnings, and no call changes them."""

import inspect
import subprocess
import sys
import warnings
from contextlib import contextmanager
from dataclasses import fields, is_dataclass, replace
from functools import partial
from itertools import islice, product
from random import Random

import gmpy2
import numpy as np
import pytest
from families import IRRATIONAL
from resources import LONG

from isotruth import fast, oracle, reference
from isotruth.estimators import IsotonicRegression
from isotruth.fast.arithmetic.jit import compiling
from isotruth.oracle import vectors
from isotruth.oracle.cases.recipes import Recipe
from isotruth.oracle.cases.requests import problem_of
from isotruth.oracle.features import FEATURES, Features
from isotruth.problem import Order, Poisson, Problem, ProblemError
from isotruth.problem.settings import unmarked

EVERYTHING = Features.read(set(FEATURES) - {"batch"})
TRAPS = {
    f"trap_{name}": True for name in ("underflow", "overflow", "inexact", "invalid", "erange", "divzero")
}
CONTEXTS = {
    "coarse": {"precision": 3, "round": gmpy2.RoundUp, "emin": -9, "emax": 9, "subnormalize": True},
    "trapping": TRAPS | {"precision": 200, "allow_complex": True, "rational_division": True},
}


def settings():
    """The text of a gmpy2 context includes its flags. SymPy adds a filter for its own warnings on import."""
    filters = [each for each in warnings.filters if not each[2].__module__.startswith("sympy.")]
    return repr(gmpy2.get_context()), np.geterr(), np.get_printoptions(), filters


@contextmanager
def hostile(context):
    printing = {"precision": 1, "threshold": 1, "legacy": "1.13", "formatter": {"all": lambda _: "?"}}
    with (
        gmpy2.context(**CONTEXTS[context]),
        np.errstate(all="raise"),
        np.printoptions(**printing),
        warnings.catch_warnings(action="error"),
    ):
        before = settings()
        yield
        assert settings() == before


def plain(value):
    """Data that are equal only if every bit is, and that hold nothing which is computed on demand."""
    if isinstance(value, np.ndarray | np.generic):
        return plain(value.tolist())
    if isinstance(value, tuple | list):
        return list(map(plain, value))
    if isinstance(value, reference.Fit | reference.Enclosure | fast.Fit):
        return plain(value.values)
    if is_dataclass(value):
        return [plain(getattr(value, field.name)) for field in fields(value)]
    return repr(value)


class Record(dict):
    """What each call gave, or what it raised. The test's own arithmetic stays outside the calls."""

    def call(self, function, *arguments, **options):
        name = f"{len(self)} {getattr(function, '__qualname__', '')} {arguments[-1:] * (function is getattr)}"
        try:
            self[name] = result = function(*arguments, **options)
        except Exception as error:
            self[name], result = f"{type(error).__name__}: {error}", None
        return result

    def read(self, owner, *names):
        return [self.call(getattr, owner, name) for name in names]

    def verdict(self, function, *arguments, **options):
        if (verdict := self.call(function, *arguments, **options)) is not None:
            self.popitem()
            self.read(verdict, "grade", "message", "error", "resolution", "ulps", "expected")
            self.call(str, verdict)


def use_fit(record, fit, y):
    record.read(fit, "objective", "blocks", "mode", "df", "variance", "multipliers", "width")
    record.call(fit.predict, [-1e300, 1e-310, 0.3, 2.5])
    for name in ("inverse", "vjp", "jvp"):
        record.call(lambda name: getattr(fit, name)(y), name)


def use_path(record, path):
    record.read(path, "knots")
    for method in (path.at, path.rss, path.df):
        record.call(method, 0.3)
    for method in (path.cp, path.aic, path.bic, partial(path.cross_validate, 2)):
        record.call(method)


def use_problem(record, request, dtype):
    if (problem := record.call(problem_of, request)) is None:
        return
    y = [row[0] if isinstance(row, list) else row for row in request["y"]]
    exact, rounded = (record.call(solver.solve, problem) for solver in (reference, fast))
    for solver, fit in ((reference, exact), (fast, rounded)):
        if fit is not None:
            use_fit(record, fit, y)
        if isinstance(exact, reference.Fit) and (multipliers := record.read(exact, "multipliers")[0]):
            record.call(solver.dual_objective, problem, multipliers)
            record.call(solver.duality_gap, problem, exact.values, multipliers)
        if problem.lam is not None and (path := record.call(solver.Path, problem.replace(lam="inf"))):
            use_path(record, path)
    if exact is not None:
        record.call(lambda: exact.certificate.check())
    record.call(lambda: [step.values for step in islice(reference.steps(problem, method="active-set"), 4)])
    record.call(fast.icm, problem, max_iterations=5)
    for values in [y] + ([] if rounded is None else [rounded.values.tolist()]):
        record.verdict(oracle.verify, problem, values, dtype=dtype)


def use_functions(record, y, x, labels):
    record.call(Order.dominance, list(zip(x, y)))
    for solver in (reference, fast):
        for name in ("isotonic", "unimodal", "convex", "greatest_convex_minorant", "least_concave_majorant"):
            record.call(getattr(solver, name), y, x=x)
        record.call(solver.isotonic, y, increasing="auto")
        record.call(solver.soft_rank, y, strength=0.1)
        record.call(solver.soft_sort, y, strength=0.1)
        record.call(solver.sorted_l1_prox, y, 0.1)
        record.call(solver.isotonic_batch, [y, x])
        record.call(solver.nearly_isotonic, y, 0.1)
        record.call(solver.nearly_convex, y, 0.1, x=x)
        record.call(solver.icm, Problem(y), max_iterations=3)
        record.call(solver.isotonic, y, increasing=np.array(x))  # The message quotes the array.
        record.call(solver.isotonic, np.array(y), lower=np.float64(1 / 3), upper=np.float64(1 / 7))
        parts, pair = record.call(solver.decompose, y, x), record.call(solver.venn_abers, labels, x, 0.3)
        record.verdict(oracle.verify_decomposition, y, x, parts)
        record.verdict(oracle.verify_venn_abers, labels, x, 0.3, *pair)
    record.verdict(oracle.verify_vjp, Problem(y), x, x)
    record.call(oracle.assert_fit, Problem(y), y)


def assert_independent(use, *arguments):
    records = {context: Record() for context in (*CONTEXTS, None)}
    with compiling("never"):
        for context in CONTEXTS:  # First, so that anything which is cached is computed under them.
            with hostile(context):
                use(records[context], *arguments)
        use(records[None], *arguments)
    usual, *others = (
        {name: plain(each) for name, each in record.items()} for record in reversed(records.values())
    )
    for other in others:
        assert [
            (name, other.get(name), usual[name]) for name in usual if other.get(name) != usual[name]
        ] == []
    return records[None]


@pytest.mark.parametrize("family", EVERYTHING.families, ids=str)
@pytest.mark.slow
def test_fits_and_verdicts_of_every_family(family):
    rng, fits = Random(str(family)), 0
    suites = [("core", "float64"), ("core", "float32"), ("extreme", "float64"), ("invalid", "float64")]
    for suite, dtype in suites * (4 if LONG else 1):
        if not (family.loss in IRRATIONAL and suite == "extreme"):  # Such an enclosure takes seconds.
            request = Recipe(EVERYTHING, family, suite, dtype).without("predict", "vjp").sample(rng, 4)
            record = assert_independent(use_problem, request, dtype)
            fits += sum(
                isinstance(each, reference.Fit | reference.Enclosure | fast.Fit) for each in record.values()
            )
    assert fits >= 2


@pytest.mark.parametrize("scale", [1, 1e-310, 1e307])
def test_the_other_functions(scale):
    rng = Random(scale)
    y, x = [scale * rng.uniform(-9, 9) for _ in range(6)], [rng.random() for _ in range(6)]
    assert_independent(use_functions, y, x, [0, 1, 0, 0, 1, 1])


def test_long_input_vectors_and_reports(tmp_path):
    def use(record):
        record.verdict(oracle.verify, Problem(y), np.sort(y))
        record.call(vectors.vectors, ["weights", "x", "shape:convex"], count=5, dtype="float32")
        report = oracle.check(sorted, budget=10, fail_fast=True, isolation="none")
        report.save(tmp_path / "report.json")
        report.save_html(tmp_path / "report.html")
        record.call((tmp_path / "report.html").read_text)
        again = oracle.replay(sorted, oracle.load_report(tmp_path / "report.json"), isolation="none")
        record.call(lambda: [(each.id, each.request, each.error) for each in again.findings])

    y = np.random.default_rng(0).normal(size=3000) * 1e-308
    assert_independent(use)


def test_a_check_of_a_correct_subject_in_single_precision():
    def use(record):
        report = oracle.check(
            reference.isotonic,
            supports=["weights"],
            dtype="float32",
            suites=["extreme", "invalid"],
            budget=40,
            strict=True,
            isolation="none",
        )
        record.read(report, "passed", "cases", "skipped", "worst_ulps", "findings")

    assert next(iter(assert_independent(use).values())) is True


@pytest.mark.parametrize("context", CONTEXTS)
def test_the_checker_where_a_weight_meets_an_infinite_derivative(context):
    certificate = reference.isotonic([0, 1], weights=["1e-60", "1/3"], loss=Poisson()).certificate
    with hostile(context):
        certificate.check()
        with pytest.raises(reference.CertificateError, match="stationarity"):
            replace(certificate, values=certificate.values[:1] * 2).check()


def test_the_estimator_on_subnormal_numbers():
    """`predict` ends with a cast by scikit-learn itself, which does heed the settings."""

    def use(record):
        record["predictions"] = IsotonicRegression().fit(x, y).f_(at)

    x, y, at = np.float32([[0, 1, 3], [3e-45, 1e-45, 1e-44], [0.5, 2, 2.5]])
    assert_independent(use)


def test_every_public_function_is_marked():
    """`oracle.tests` only makes tests, which call `check`. `fast.isotonic` has its own test below."""
    public = [getattr(package, name) for package in (reference, fast, oracle) for name in package.__all__]
    functions = [each for each in public if inspect.isfunction(each)]
    assert [each for each in functions if unmarked(each) is each] == [fast.isotonic, oracle.tests]


@pytest.mark.parametrize(("policy", "n"), [("never", 30), ("never", 300), ("always", 300)])
def test_the_short_way_for_arrays(policy, n):
    def use(record):
        with compiling(policy):
            for scale in (1, 1e-74, 1e-300, 1e307):
                for weights in (None, np.full(n, 1e-74 / 3), np.arange(n) % 3):
                    fit = fast.isotonic(scale * y, weights=weights)
                    record[f"{scale} {weights is None or weights[1]}"] = fit.values, fit.objective
            with pytest.raises(ProblemError, match="is NaN"):
                fast.isotonic(np.full(n, 0x7F800001, np.uint32).view(np.float32))

    y = np.random.default_rng(0).uniform(0.1, 1, n)
    assert_independent(use)


def test_the_callers_settings_hold_between_the_steps_of_a_generator():
    with hostile("coarse"):
        before = settings()
        assert [settings() for _ in reference.steps(Problem([3, 2, 1]))] == [before] * 3


def right_only_under_the_callers_numpy(y):
    return reference.isotonic(y).values if np.geterr()["under"] == "raise" else y


def right_only_under_the_callers_gmpy2(y):
    return reference.isotonic(y).values if gmpy2.get_context().precision == 200 else y


@pytest.mark.parametrize(
    ("subject", "isolation"),
    [
        *product([right_only_under_the_callers_numpy], ["none", "fork", "process"]),
        *product([right_only_under_the_callers_gmpy2], ["none", "fork"]),
    ],
)
def test_a_subject_runs_under_the_callers_settings_and_not_ours(subject, isolation):
    requests = [{"y": [1.0, 0.0]}]
    with hostile("trapping"):
        assert oracle.replay(subject, requests, isolation=isolation).passed
    assert not oracle.replay(subject, requests, isolation="none").passed


def test_what_a_subject_sets_holds_for_it_and_not_for_the_grading():
    seen = []

    def subject(y):
        seen.append(gmpy2.get_context().precision)
        gmpy2.set_context(gmpy2.context(precision=3, **TRAPS))
        return reference.convex(y).values

    requests = [{"y": [0.1, 0.7, last], "shape": "convex"} for last in (0.2, 0.3)]
    with gmpy2.context(precision=99):
        assert oracle.replay(subject, requests, supports=["shape:convex"], isolation="none").passed
    assert seen[:2] == [99, 3]


def test_importing_and_running_compiled_neither_read_nor_change_the_settings():
    code = f"""
import gmpy2, numpy, pkgutil, importlib, warnings
gmpy2.set_context(gmpy2.context(**{CONTEXTS["coarse"] | TRAPS}))
numpy.seterr(all="raise")
settings = lambda: (repr(gmpy2.get_context()), numpy.geterr(), numpy.get_printoptions(), warnings.filters[0])
before = settings()
from isotruth import fast, oracle, reference
for package in (fast, oracle, reference):
    for module in pkgutil.walk_packages(package.__path__, package.__name__ + "."):
        importlib.import_module(module.name)
values = fast.isotonic([1.0, 0.0, 0.0] * 2000).values
print(*set(values.tolist()), settings() == before)
"""
    result = subprocess.run([sys.executable, "-W", "error", "-c", code], capture_output=True, text=True)
    assert result.stdout.split() == [repr(1 / 3), "True"], result.stderr
