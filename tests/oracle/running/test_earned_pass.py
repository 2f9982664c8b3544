"""No pass for what was never judged, the inputs that callers send, hints that hold, and a quick loop."""

import sys
from random import Random

import breakable
import numpy as np
import pytest
from blind_callers_faulty import SUBJECTS as FAULTY
from blind_callers_honest import SUBJECTS as HONEST
from command import isotruth
from correct_subjects import running_sums
from hypothesis import given
from resources import LONG, ROOT

from isotruth import oracle, reference
from isotruth.oracle import strategies
from isotruth.oracle.cases.recipes import Recipe
from isotruth.oracle.cases.requests import Case
from isotruth.oracle.cases.schedule import Schedule
from isotruth.oracle.features import Features
from isotruth.reference.chain.pava import Block, pool, stack_pava, violate

QUICK = {"budget": 10, "suites": ["core"], "isolation": "fork"}


def declines_derivatives(y, cotangent=None):
    if cotangent is not None:
        raise NotImplementedError
    return breakable.pava(y)


def test_a_declared_feature_that_was_never_judged_gives_no_verdict():
    report = oracle.check(declines_derivatives, supports=["vjp"], **QUICK)
    assert not report.conclusive and "NO VERDICT" in str(report) and "declares vjp" in str(report)
    assert oracle.check(declines_derivatives, supports=[], **QUICK).passed
    flags = ["--supports", "mode", "--budget", "3", "--suites", "core", "--isolation", "fork"]
    assert isotruth("check", "isotruth.reference:solve", *flags).status == 2


def test_the_least_budget_still_judges_each_declared_feature():
    supports = (
        "x zero-weights decreasing point-bounds cycles grid ties:tertiary repeated min-slope outside:clip"
    )
    report = oracle.check(reference.solve, supports=supports.split(), **QUICK | {"budget": 1})
    assert report.passed and report.untried == []


def test_a_feature_of_another_family_is_not_missed():
    supports = ["shape:isotonic", "shape:unimodal", "mode"]
    assert oracle.check(reference.solve, supports=supports, families=["isotonic-squared"], **QUICK).passed


@pytest.mark.parametrize(("declining", "conclusive"), [({"squared"}, True), ({"squared", "absolute"}, False)])
def test_one_family_alone_gives_no_verdict_if_every_family_declines_a_feature(declining, conclusive):
    def fit(y, loss, weights=None):
        if weights is not None and loss["name"] in declining:
            raise NotImplementedError
        return breakable.pava(y) if loss["name"] == "squared" else breakable.median(y, weights)

    options = {"supports": ["weights", "loss:squared", "loss:absolute"], "families": ["isotonic-squared"]}
    assert oracle.check(fit, **QUICK | options | {"budget": 2}).conclusive == conclusive


@pytest.mark.slow
def test_a_setting_inside_an_installed_library_gives_no_pass(monkeypatch):
    def pava(y):
        import string

        return sorted(y) if "hasty" in vars(string).get("__all__") else breakable.pava(y)

    monkeypatch.setattr("string.__all__", ["hasty"])
    report = oracle.check(pava, budget=5, suites=["core"])
    assert not report.conclusive and "could not all be carried" in str(report)
    assert not oracle.replay(pava, [{"y": [2.0, 1.0]}]).conclusive


@pytest.mark.parametrize("result", [np.ndarray.tolist, tuple, np.copy, lambda y: y])
def test_an_overwritten_input_is_reported_whatever_is_returned(result):
    def pava(y):
        y = np.asarray(y, dtype=float)
        y[:] = running_sums(y)
        return result(y)

    assert oracle.replay(pava, [{"y": [2.0, 1.0]}], isolation="none").faults[0].kind == "modified-arguments"


def test_a_function_of_batches_is_not_blamed_for_a_column():
    report = oracle.check(lambda y: np.apply_along_axis(breakable.pava, -1, np.asarray(y)), **QUICK)
    assert report.passed and "each row" in str(report)


def test_a_wrong_answer_to_a_column_is_not_excused_by_a_right_one_to_a_row():
    report = oracle.check(lambda y: breakable.pava(np.flipud(y) if np.ndim(y) == 2 else y), **QUICK)
    assert "only on a column" in report.faults[0].hint
    replayed = oracle.replay(lambda y: -np.ravel(y), report, isolation="none")
    assert replayed.faults and "only on a column" not in str(replayed)


def test_scores_rounded_to_six_decimals_fail_on_ordinary_data(monkeypatch):
    monkeypatch.setenv("BUGS", "rounds")
    [fault, *_] = oracle.check(breakable.Model, ordinary=True, **QUICK).faults
    assert fault.ordinary and np.diff(sorted(fault.request["x"])).min() < 1e-6


def test_two_blocks_merge_whose_lengths_multiply_past_32_bits():
    schedule = Schedule(Recipe(features := Features.read([]), features.families[0]), "chain")
    [plan] = [each for each in schedule.plans(2**17, 2, Random(0)) if each.pattern == "two blocks"]
    case, products = schedule.build(plan, Random(0)), []

    def counting(left, right):
        products.append(left.weight * right.weight)
        return pool(left, right)

    stack_pava((Block(i, i + 1, 1, int(y)) for i, y in enumerate(case.request["y"])), counting, violate)
    assert case.ordinary and max(products) > 2**32


QUICKLY_FOUND = ("series_weights_realigned", "big_endian_sort_keys", "column_looks_sorted", "KeepsSortedX")
QUICKLY_FOUND += ("median_weights_in_single", "mask_only_put_back", "masked_weights_shifted")


@pytest.mark.parametrize("name", FAULTY if LONG else QUICKLY_FOUND)
def test_a_fault_that_callers_trigger_is_caught(name):
    subject, supports = FAULTY[name]
    options = {
        "supports": supports + ["dtypes"] * (name == "unsigned_negated"),
        "budget": None if LONG else 40,
    }
    options |= {"suites": ["invalid"], "strict": True} if "mask" in name else {}
    faults = oracle.check(subject, **QUICK | options | {"fail_fast": "mask" not in name}).faults
    assert faults and ("mask" not in name or any("layouts" in each.request for each in faults))


@pytest.mark.parametrize(
    "name", HONEST if LONG else ["same_container", "refuses_subclasses", "LazyEstimator"]
)
def test_a_subject_that_answers_or_refuses_each_container_passes(name):
    subject, supports = HONEST[name]
    options = {"suites": ["core", "invalid"], "budget": 100 if LONG else 10}
    report = oracle.check(subject, supports=supports, **QUICK | options)
    assert report.passed and not any("layouts" in each.request for each in report.findings), str(report)


def test_predictions_that_fall_are_a_note_and_a_fault_if_strict():
    def wobbles(y, x, predict_at=None):
        fit = reference.isotonic(y, x=x)
        values = list(map(float, fit.values))
        line = np.array([] if predict_at is None else fit.predict(predict_at), dtype=float)
        return values, np.where((np.arange(len(line)) % 2) * line != 0, np.nextafter(line, -np.inf), line)

    report = oracle.check(wobbles, **QUICK)
    assert report.passed and "against the fit's direction" in str(report)
    assert oracle.check(wobbles, strict=True, **QUICK).faults[0].kind == "wrong-prediction"


def hints(subject, **options):
    return {each.hint for each in oracle.check(subject, **QUICK | {"budget": 40} | options).faults}


def test_a_hint_must_explain_the_cases_that_passed():
    assert hints(lambda y, weights=None: breakable.pava(y)) == {"the weights are ignored"}
    assert hints(lambda y, weights=None: breakable.pava(y, weights if len(y) > 2 else None)) == {None}


def test_single_precision_is_not_suggested_to_code_that_mostly_has_double():
    def pava(y):
        fit = breakable.pava(y)
        return np.float32(fit).astype(float) if len(y) == 3 and max(map(abs, y)) < 1e30 else fit

    assert not any("single" in str(hint) for hint in hints(pava, ordinary=True))
    assert any(
        "single" in str(hint) for hint in hints(lambda y: np.float32(breakable.pava(y)), ordinary=True)
    )


@pytest.mark.skipif(sys.platform != "linux", reason="only there can a worker count its threads")
def test_a_fault_that_kills_the_worker_costs_one_restart(tmp_path, monkeypatch):
    starts = tmp_path / "starts"
    (tmp_path / "dies.py").write_text(f"from breakable import pava\nopen({str(starts)!r}, 'a').write('.')\n")
    monkeypatch.syspath_prepend(ROOT / "tests" / "support")
    monkeypatch.setenv("BUGS", "crash")
    [fault] = oracle.check(f"{tmp_path / 'dies.py'}:pava", budget=60, suites=["core"], supports=[]).faults
    assert (fault.kind, fault.request["y"], starts.read_text()) == ("crash", [1.0, 1.0, 0.0], "..")
    assert "Abort" in fault.message


@given(strategies.requests(suite="ordinary", supports=["weights", "x", "bounds", "loss:huber"]))
def test_the_ordinary_strategy_draws_only_ordinary_data(request_):
    assert Case(request_, "float64").ordinary
