"""The feature infinite-x, from the request to the finding and what is written from it."""

import json
import math
from random import Random

import numpy as np
import pytest
from resources import program

from isotruth import fast, oracle
from isotruth.oracle.cases.recipes import Recipe
from isotruth.oracle.cases.schedule import Plan, Schedule
from isotruth.oracle.features import LEAST_SQUARES, Features, used_by
from isotruth.oracle.vectors import vectors
from isotruth.problem import ProblemError

QUICK = {"suites": ["core"], "budget": 40, "isolation": "none"}
PREDICTS = ["weights", "infinite-x", "outside:clip"]


def right(y, x=None, weights=None, predict_at=None):
    fit = fast.isotonic(y, x=x, weights=weights)
    return fit.values if predict_at is None else (fit.values, fit.predict(predict_at))


def clips(y, x=None, weights=None, predict_at=None):
    """Another curve next to an infinite x, which is no fault."""
    x, predict_at = (each if each is None else np.clip(each, -1e200, 1e200) for each in (x, predict_at))
    return right(y, x, weights, predict_at)


def splits_infinite_ties(y, x=None):
    """It finds ties by subtracting, and inf - inf is NaN."""
    if x is None:
        return right(y)
    order = np.argsort(np.asarray(x), kind="stable")
    with np.errstate(invalid="ignore"):
        ranks = np.cumsum(np.append(0, np.diff(np.array(x, dtype=float)[order]) != 0))
    return right(y, ranks[np.argsort(order)])


def predicts_nan(y, x=None, weights=None, predict_at=None):
    answer = right(y, x, weights, predict_at)
    return answer if predict_at is None else (answer[0], np.where(np.isinf(predict_at), np.nan, answer[1]))


def pairs(y, x, at):
    return fast.venn_abers(y, x, at)


@pytest.mark.parametrize(
    ("subject", "supports"), [(right, PREDICTS), (clips, PREDICTS), (pairs, ["op:venn-abers", "infinite-x"])]
)
def test_right_subjects_pass_with_it_tried(subject, supports):
    report = oracle.check(subject, supports=supports, **QUICK)
    assert report.passed and not report.untried, str(report)


@pytest.mark.parametrize(
    ("subject", "supports"), [(splits_infinite_ties, ["infinite-x"]), (predicts_nan, PREDICTS)]
)
def test_a_fault_is_found_only_if_it_is_declared(subject, supports, tmp_path):
    undeclared = ["x" if name == "infinite-x" else name for name in supports]
    assert oracle.check(subject, supports=undeclared, **QUICK).passed
    report = oracle.check(subject, supports=supports, fail_fast=True, **QUICK)
    [finding] = report.faults
    assert "infinite-x" in used_by(finding.request) and len(finding.request["y"]) <= 2 and finding.ordinary
    assert report.ordinary_failures and "none on ordinary data" not in str(report)
    report.save(tmp_path / "report.json")
    assert oracle.load_report(tmp_path / "report.json").findings[0].request == finding.request


def test_the_cases_have_each_pattern_of_infinities_and_no_query_next_to_one():
    features, rng = Features.read([*PREDICTS, "ties:primary", "min-slope"]), Random(0)
    requests = [Recipe(features, LEAST_SQUARES).sample(rng) for _ in range(1500)]
    assert not any(map(features.lacks, requests))
    seen = {
        (min(x.count(-math.inf), 2), min(x.count(math.inf), 2), any(map(math.isfinite, x)))
        for x in (request.get("x", []) for request in requests)
    }
    assert {(1, 0, True), (0, 1, True), (2, 2, True), (1, 1, False), (2, 0, False), (0, 2, False)} <= seen
    assert features.lacks({"y": [0.0, 1.0], "x": [0.0, math.inf], "predict_at": [1.0]})


@pytest.mark.parametrize("pattern", ["noise", "planted"])
def test_long_cases_have_it_and_are_judged(pattern):
    schedule = Schedule(Recipe(Features.read(["infinite-x"]), LEAST_SQUARES), "chain")
    case = schedule.build(Plan(1000, pattern, frozenset({"x", "infinite-x"}), 0), Random(1))
    fit = right(case.request["y"], case.request["x"])
    assert "infinite-x" in used_by(case.request) and oracle.verify(case.problem, fit, optimum=case.optimum)
    assert not oracle.verify(case.problem, fit + 1, optimum=case.optimum)


def test_it_is_refused_with_a_curve_that_needs_distances():
    with pytest.raises(ProblemError, match="infinite-x and between:centred"):
        oracle.check(right, supports=["infinite-x", "between:centred"])


def test_vectors_hold_it_as_text_and_do_not_call_it_a_near_tie():
    made = json.loads(vectors(["infinite-x"], count=30))["vectors"]
    assert any("inf" in vector["request"].get("x", ()) and vector["suite"] == "core" for vector in made)
    few = [vector for vector in made if len(set(vector["request"].get("x", ())) - {"-inf", "inf"}) == 1]
    assert any("-inf" in vector["request"]["x"] for vector in few)
    assert not any("near-tied-x" in vector["flags"] for vector in few)


def test_it_crosses_to_javascript(tmp_path):
    program("node")
    (file := tmp_path / "mean.mjs").write_text(
        "export function f(y, x) { if (x?.includes(-Infinity)) throw Error('it came'); return y; }"
    )
    request = {"y": [0.0, 1.0], "x": [-math.inf, math.inf]}
    assert "it came" in str(oracle.replay(f"{file}:f", [request], supports=["infinite-x"]))
