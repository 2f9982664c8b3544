"""`fast` passes the core suite in every family."""

import pytest
from resources import LONG

from isotruth import fast, oracle
from isotruth.oracle.cases.requests import problem_of
from isotruth.oracle.features import FEATURES, Features

SUPPORTS = [feature for feature in FEATURES if feature not in ("dtypes", "batch")]


def solve(request):
    fit = fast.solve(problem_of(request))
    return {
        "fit": fit.values,
        "predictions": fit.predict(request["predict_at"]) if "predict_at" in request else None,
        "vjp": fit.vjp(request["cotangent"]) if "cotangent" in request else None,
    }


FAMILIES = list(map(str, Features.read(SUPPORTS).families))


@pytest.mark.parametrize(
    "families", [[family] for family in FAMILIES] if LONG else [FAMILIES], ids=lambda f: f[-1]
)
@pytest.mark.slow
def test_fast_passes_the_core_suite(families):
    budget = (600 if LONG else 15) * len(families)
    report = oracle.check(solve, supports=SUPPORTS, families=families, suites=["core"], budget=budget)
    assert report.passed and "declined by the subject" not in report.skips, str(report)
