import json
import runpy
from fractions import Fraction
from functools import cache
from importlib import import_module
from itertools import islice
from random import Random

import jsonschema
import numpy as np
import operation_subjects as subjects
import pytest
from operation_subjects import FAULTY, HONEST
from resources import LONG

from isotruth import fast, oracle, reference
from isotruth.oracle import vectors
from isotruth.oracle.cases.arguments import argument_cases
from isotruth.oracle.cases.recipes import Recipe
from isotruth.oracle.cases.requests import Case, suite_of
from isotruth.oracle.features import Features, used_by
from isotruth.oracle.grading.bound import Scope
from isotruth.oracle.operations import operations
from isotruth.problem import ProblemError
from isotruth.problem.encoding import decode
from isotruth.problem.losses import NAMED_LOSSES

HERE = {"isolation": "none", "budget": None if LONG else 24, "suites": ["core"]}


@cache
def caught(name):
    function, supports = FAULTY[name]
    return oracle.check(function, supports=supports, fail_fast=True, isolation="none", budget=80)


def grade_of(request, answer):
    supports = [f"op:{request['op']}"] if "op" in request else ["batch"]
    report = oracle.replay(lambda request: answer, [request], supports=supports, isolation="none")
    return next(iter(report.grades), "skipped")


@pytest.mark.parametrize("name", HONEST)
def test_a_textbook_implementation_passes(name):
    function, supports = HONEST[name]
    report = oracle.check(function, supports=supports, **HERE)
    assert report.passed and report.changed > 20, report


@pytest.mark.parametrize("name", FAULTY)
def test_each_fault_is_caught_and_shrunk(name):
    [fault] = caught(name).faults
    assert len(fault.request["y"]) <= 6 and len(fault.got) == len(fault.expected)


@pytest.mark.parametrize("operation", operations().values(), ids=lambda each: each.name)
@pytest.mark.slow
def test_each_operation_is_drawn_validly_with_all_that_it_goes_with(operation):
    options = {*operation.options} - {"loss", "in-place", "decreasing-only"}
    losses = [f"loss:{name}" for name in NAMED_LOSSES] * ("loss" in operation.options)
    features, rng = Features.read([operation.feature, *options, *losses]), Random(0)
    for recipe in (Recipe(features, family) for family in features.families):
        requests = [*islice(argument_cases(recipe, rng), 15), *(recipe.sample(rng) for _ in range(10))]
        assert [each for each in requests if suite_of(each, "float64") == "invalid"] == []
        assert {name for each in requests for name in used_by(each)} >= options - {"zero-weights"}
        assert not any(map(features.lacks, requests))


def test_the_strength_may_have_the_name_that_libraries_give_it():
    def soft_sort(values, regularization_strength=1.0):
        return subjects.soft_sort(values, regularization_strength)

    request = {"op": "soft-sort", "y": [5.0, 0.0, 1.0], "strength": 0.5}
    assert (
        oracle.replay(soft_sort, [request], supports=["op:soft-sort"], isolation="none").grades["exact"] == 1
    )


@pytest.mark.parametrize(
    ("function", "feature"),
    [(reference.soft_sort, "op:soft-sort"), (reference.sorted_l1_prox, "op:sorted-l1-prox")],
)
@pytest.mark.slow
def test_an_operation_that_was_not_declared_is_named(function, feature):
    report = oracle.check(function, fail_fast=True, isolation="none")
    assert not report.passed and report.convention["flag"] == f"--supports {feature}"


def test_a_wrong_axis_and_a_leak_are_named():
    assert "first axis" in caught("wrong axis").faults[0].hint
    assert "leaks" in caught("rows leak").faults[0].hint
    assert caught("first weights for all").faults[0].hint is None


@pytest.mark.parametrize(
    ("request_", "right", "wrong"),
    [
        ({"op": "sorted-l1-prox", "y": [2, 5, 3], "lam": [1.5, 1, 0.5]}, [1.5, 3.5, 2], [3.5, 2, 1.5]),
        ({"op": "inverse", "y": [0, 1, 1], "x": [1, 2, 3], "levels": [1]}, [2], [3]),
        ({"batch": [2], "y": [1, 2, 0, 3]}, [1, 2, 0, 3], [1, 1, 1, 3]),
        ({"batch": [2], "y": [1e30, 0, 1, 2]}, [5e29, 5e29, 1, 2], [5e29, 5e29, 1, 2.001]),
        ({"op": "soft-rank", "y": [3, 0], "strength": 6}, [1.75, 1.25], [1.75]),
        ({"op": "soft-sort", "y": [3, 0], "strength": 1}, [1, 2], [1, float("nan")]),
    ],
)
def test_faults_from_the_field_fail_on_their_own_input(request_, right, wrong):
    assert grade_of(request_, right) == "exact"
    assert grade_of(request_, wrong) in ("wrong", "loose")


@pytest.mark.parametrize(
    "request_",
    [
        {"op": "soft-rank", "y": [0.3, 0.1, 0.7], "strength": 0.3},
        {"op": "soft-sort", "y": [0.3, 0.1, 0.7], "strength": 3.0},
        {"op": "sorted-l1-prox", "y": [0.3, -0.8, 0.7], "lam": [0.4, 0.1, 0.1]},
        {"op": "venn-abers", "y": [1.0, 0.0], "x": [0.1, 0.2], "at": [0.3]},
        {"op": "decompose", "y": [0.3, 0.1, 0.7], "forecast": [0.2, 0.4, 0.5]},
        {"op": "inverse", "y": [0.3, 0.1, 0.7], "x": [1.0, 2.0, 3.0], "levels": [0.4]},
    ],
    ids=lambda request: request["op"],
)
def test_each_bound_is_a_few_roundings_and_holds_from_both_sides(request_):
    bound = Case(request_, "float64").bound
    for i, allowed in enumerate(bound.allowed(Scope.BLOCK)):
        assert 0 < allowed < 1e-13
        for share, passes in ((0.8, True), (-0.8, True), (1.2, False), (-1.2, False)):
            answer = [float(each + share * allowed * (k == i)) for k, each in enumerate(bound.exact)]
            assert (grade_of(request_, answer) in ("stable", "blockwise")) == passes


def test_a_soft_sort_may_be_minus_the_falling_one_of_minus_y():
    y = np.arange(1, 201) / 100
    answer = -subjects.soft_sort(-y, 1.0)[::-1]
    assert abs(answer[0] - y[0]) > 8e-15  # It has been rounded beside 200, and not beside 1.
    assert grade_of({"op": "soft-sort", "y": y.tolist(), "strength": 1.0}, answer) == "stable"


def test_the_cancellation_of_the_textbook_soft_rank_is_neither_passed_nor_blamed():
    request = {"op": "soft-rank", "y": [1e20, 3e20], "strength": 1.0}
    assert list(subjects.soft_rank(np.array(request["y"]), 1.0)) == [0, 0]
    assert (grade_of(request, [0, 0]), grade_of(request, [1, 2])) == ("inconclusive", "exact")


def test_a_level_that_rounding_could_put_out_of_reach_is_not_judged():
    request = {"op": "inverse", "y": [0.0, 0.7, 0.2], "x": [1.0, 2.0, 3.0], "levels": [0.7 / 2 + 0.1]}
    assert grade_of(request, [99]) == "skipped"
    assert grade_of(request | {"levels": [0.3]}, [99]) == "wrong"


def decomposition(y, forecast, weights=None, loss=None):
    return fast.decompose(y, forecast, weights=weights, loss=decode({"y": [0], "loss": loss}).loss)


def inverse(y, x, levels, weights=None, increasing=True):
    return fast.isotonic(y, x=x, weights=weights, increasing=increasing).inverse(levels)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("function", "supports"),
    [
        (fast.soft_rank, "op:soft-rank"),
        (fast.soft_sort, "op:soft-sort"),
        (fast.sorted_l1_prox, "op:sorted-l1-prox"),
        (fast.venn_abers, "op:venn-abers"),
        (decomposition, "op:decompose weights zero-weights loss:squared loss:bernoulli loss:quantile"),
        (inverse, "op:inverse weights decreasing"),
        (fast.isotonic_batch, "batch weights zero-weights decreasing"),
        (reference.isotonic_batch, "batch weights"),
    ],
)
def test_our_own_functions_pass_and_refuse_invalid_input(function, supports):
    report = oracle.check(function, supports=supports.split(), **HERE | {"suites": ["core", "invalid"]})
    assert report.passed and report.judged["invalid"] and not report.findings, report


def test_a_subject_may_offer_several_operations_and_the_fit():
    def serve(y, op=None, strength=None, shape=None):
        return (
            {"soft-rank": subjects.soft_rank, "soft-sort": subjects.soft_sort}[op](y, strength) if op else y
        )

    supports = ["op:soft-rank", "op:soft-sort", "shape:isotonic"]
    report = oracle.check(serve, supports=supports, arrays="numpy", **HERE | {"budget": 15})
    assert list(report.sizes) == ["isotonic-squared", "soft-rank", "soft-sort"]
    assert report.faults and all("op" not in fault.request for fault in report.faults)


@pytest.mark.parametrize(
    ("subject", "options", "words"),
    [
        (subjects.soft_rank, {}, "give --supports op:soft-rank or op:soft-sort"),
        (subjects.pava, {"supports": ["op:soft-rank"]}, "need a parameter 'strength'"),
        (subjects.soft_rank, {"supports": ["op:soft-rank", "op:soft-sort"]}, "need a parameter 'op'"),
        (
            subjects.soft_rank,
            {"supports": ["op:soft-rank", "weights"]},
            "weights, which op:soft-rank does not",
        ),
        (
            subjects.inverse,
            {"supports": ["op:inverse", "between:centred"]},
            "between:centred, which op:inverse",
        ),
        (
            lambda y, x, at: np.column_stack(reference.venn_abers(y, x, at)),
            {"supports": ["op:venn-abers"]},
            r"gives a row \(p0, p1\) for each .* transpose",
        ),
        (
            lambda y, forecast: {"MCB": 0.0, "DSC": 0.0},
            {"supports": ["op:decompose"]},
            "holds MCB, DSC, and must hold score, miscalibration",
        ),
        (subjects.soft_rank, {"supports": ["op:softrank"]}, "did you mean 'op:soft-rank'"),
        ("sklearn.isotonic:IsotonicRegression", {"supports": ["batch"]}, "batch needs a function"),
        (subjects.rows, {"supports": ["batch"], "arrays": "pandas"}, "cannot hold a batch"),
    ],
)
def test_what_does_not_go_together_is_refused_by_name(subject, options, words):
    with pytest.raises(oracle.SubjectError, match=words):
        oracle.check(subject, **options, **HERE)


@pytest.mark.parametrize(
    ("request_", "words"),
    [
        ({"y": [1.0], "op": "sort"}, "use decompose"),
        ({"y": [1.0], "op": "soft-rank"}, "strength of a request is None"),
        ({"y": [1.0], "op": "sorted-l1-prox", "lam": 1.0}, "lam of a request is 1.0"),
        ({"y": [1.0, 2.0, 3.0], "batch": [2]}, "whole rows"),
    ],
)
def test_a_damaged_request_is_an_error(request_, words):
    with pytest.raises(ProblemError, match=words):
        oracle.replay(subjects.rows, [request_], supports=["batch"], isolation="none")


@pytest.mark.parametrize(
    ("faulty", "mended"),
    [
        ("prox, sort not undone", "prox"),
        ("venn-abers, swapped", "venn-abers"),
        ("decompose, unweighted constant", "decompose"),
        ("inverse, far end of a flat stretch", "inverse"),
        ("second axis", "rows"),
        ("wrong axis", "only matrices"),
        ("order of memory", "rows"),
    ],
)
def test_a_finding_can_be_rerun_saved_replayed_and_kept_as_a_test(
    faulty, mended, tmp_path, monkeypatch, capsys
):
    (function, supports), module = FAULTY[faulty], import_module("operation_subjects")
    monkeypatch.setattr(module, "subject", function, raising=False)
    report = oracle.replay("operation_subjects:subject", caught(faulty), isolation="none")
    [fault] = report.faults
    exec(fault.snippet, {})
    assert capsys.readouterr().out
    for save, name in (
        (report.save, "r.json"),
        (report.save_html, "r.html"),
        (report.save_regression, "t.py"),
    ):
        save(tmp_path / name)
    [test] = [
        each for name, each in runpy.run_path(str(tmp_path / "t.py")).items() if name.startswith("test")
    ]
    assert not hasattr(test, "pytestmark")
    with pytest.raises(AssertionError):
        test()
    monkeypatch.setattr(module, "subject", HONEST[mended][0])
    test()
    assert oracle.replay(
        "operation_subjects:subject", tmp_path / "r.json", supports=supports, isolation="none"
    )


def passes_vector(function, vector):
    request = dict(vector["request"])
    axes, _ = request.pop("batch", [1]), request.pop("op", None)
    given = {key: np.array(value) if isinstance(value, list) else value for key, value in request.items()}
    if "op" not in vector["request"]:
        given |= {key: given[key].reshape(*axes, -1) for key in given.keys() & {"y", "weights"}}
    answer = function(**given)
    parts = operations()["decompose"].parts
    values = np.ravel([answer[name] for name in parts] if isinstance(answer, dict) else answer)
    assert all(
        low <= float(Fraction(due)) <= high for due, (low, high) in zip(vector["exact"], vector["accepted"])
    )
    is_near = all(low <= value <= high for value, (low, high) in zip(values, vector["accepted"], strict=True))
    return is_near and all(values[i] <= values[j] for i, j in vector["in_order"])


@pytest.mark.parametrize(
    ("honest", "faulty"),
    [
        ("soft rank", "soft rank, sort not undone"),
        ("soft sort", "soft sort, nothing pooled"),
        ("prox", "prox, clipped first"),
        ("venn-abers", "venn-abers, never tied"),
        ("decompose", "decompose, unweighted constant"),
        ("inverse", "inverse, far end of a flat stretch"),
        ("rows", "first weights for all"),
    ],
)
@pytest.mark.slow
def test_vectors_follow_the_schema_and_tell_right_from_wrong(honest, faulty):
    function, supports = FAULTY[faulty]
    saved = json.loads(vectors.vectors(supports, count=30))
    jsonschema.validate(saved, json.loads(vectors.schema()))
    core = [vector for vector in saved["vectors"] if vector["suite"] == "core"]
    assert len(core) == 30 and all(passes_vector(HONEST[honest][0], vector) for vector in core)
    assert not all(passes_vector(function, vector) for vector in core)
