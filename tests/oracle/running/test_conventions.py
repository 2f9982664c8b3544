"""A subject that follows a convention passes if it declares it, and is told to if it does not."""

import numpy as np
import pytest
from correct_subjects import running_sums, with_x
from faulty_subjects import FAULTY

from isotruth import oracle
from isotruth.oracle.cases.requests import Case
from isotruth.oracle.features import Features
from isotruth.oracle.running.conventions import Conventions
from isotruth.oracle.running.rules import Rules
from isotruth.oracle.running.trial import judge
from isotruth.oracle.subjects.wire import Reply
from isotruth.problem import ProblemError

QUICK = {"budget": 30, "suites": ["core"], "isolation": "fork", "arrays": "numpy"}


def predicting(rule):
    """From `rule(queries, x, values)`, where x is sorted and distinct."""

    def subject(y, x=None, predict_at=None):
        fit = np.array(with_x(y, x))
        if predict_at is None:
            return fit
        places, first = np.unique(x, return_index=True)
        return fit, rule(np.asarray(predict_at), places, fit[first])

    return subject


def better_direction(y):
    return min(
        (running_sums(y, increasing=up) for up in (True, False)), key=lambda fit: np.sum((y - fit) ** 2)
    )


def overwrites(y):
    y[:] = running_sums(y)
    return y


def labels_only(y):
    return running_sums(np.asarray(y) > 0)


def refuses_strays(queries, x, values):
    if queries.min() < x[0] or queries.max() > x[-1]:
        raise ValueError("out of range")
    return np.interp(queries, x, values)


def extends(queries, x, values):
    if len(x) == 1:
        return np.full(len(queries), values[0])
    k = np.clip(np.searchsorted(x, queries, side="right"), 1, len(x) - 1)
    return values[k - 1] + (queries - x[k - 1]) / (x[k] - x[k - 1]) * (values[k] - values[k - 1])


UNDECLARED = {
    "decreasing-only": lambda y: running_sums(y, increasing=False),
    "direction:auto": better_direction,
    "in-place": overwrites,
    "between:previous": predicting(lambda q, x, v: v[np.searchsorted(x, q, side="right") - 1]),
    "between:next": predicting(lambda q, x, v: v[np.searchsorted(x, q)]),
    "float32": lambda y: np.float32(running_sums(np.float32(y))),
    "y:nonnegative": lambda y: np.maximum(running_sums(y), 0),
    "y:unit": lambda y: np.clip(running_sums(y), 0, 1),
    "y:binary": labels_only,
}
OUTSIDE = {
    "clip": predicting(np.interp),
    "extend": predicting(extends),
    "nan": predicting(lambda q, x, v: np.interp(q, x, v, left=np.nan, right=np.nan)),
    "error": predicting(refuses_strays),
}


@pytest.mark.parametrize("name", UNDECLARED)
@pytest.mark.slow
def test_the_convention_that_explains_every_failure_comes_first_with_its_flag(name):
    report = oracle.check(UNDECLARED[name], **QUICK)
    first = str(report).splitlines()[0]
    assert not report.passed and report.convention["name"] == name, str(report)
    assert first.startswith("One convention") and first.endswith(report.convention["flag"])
    flag, value = report.convention["flag"].split()
    declared = {"dtype": value} if flag == "--dtype" else {"supports": value.split(",")}
    assert oracle.check(UNDECLARED[name], seed=1, **QUICK | {"budget": 12}, **declared).passed


@pytest.mark.parametrize("name", ["ignores_weights", "finite_sentinel"])
def test_a_plain_fault_is_put_down_to_no_convention(name):
    assert oracle.check(FAULTY[name][0], **QUICK).convention is None


@pytest.mark.parametrize(("fit", "suspected"), [([0.0, 0.0], False), ([np.float32(0.05)] * 2, True)])
def test_single_precision_is_suspected_only_of_errors_that_it_could_cause(fit, suspected):
    features, case = Features.read([]), Case({"y": [0.1, 0.0]}, "float64")
    conventions, trial = (
        Conventions(features, Rules()),
        judge(case, Reply(list(map(float, fit))), features, Rules()),
    )
    assert trial.failed and conventions._would_cause("float32", trial) == suspected


@pytest.mark.parametrize("name", ["decreasing-only", "direction:auto", "y:binary", "y:unit"])
def test_a_convention_excuses_no_fault(name):
    report = oracle.check(lambda y: sorted(y, reverse=True), supports=[name], fail_fast=True, **QUICK)
    assert report.faults and report.faults[0].ordinary


@pytest.mark.parametrize("declared", OUTSIDE)
@pytest.mark.slow
def test_each_rule_beyond_the_data_passes_only_the_subject_that_follows_it(declared):
    options = QUICK | {"supports": ["x", f"outside:{declared}"], "fail_fast": True}
    assert [rule for rule in OUTSIDE if oracle.check(OUTSIDE[rule], **options).passed] == [declared]


def test_conventions_that_disagree_are_refused():
    with pytest.raises(ProblemError, match="disagree"):
        oracle.check(sorted, supports=["outside:nan", "outside:clip"])
