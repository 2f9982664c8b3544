"""`fast` passes the core suite in every family."""

import pytest
from resources import LONG

from isotruth import fast, oracle
from isotruth.oracle.features import FEATURES, Features
from isotruth.oracle.requests import problem_of

SUPPORTS = [feature for feature in FEATURES if feature != "dtypes"]


def solve(request):
    fit = fast.solve(problem_of(request))
    return {
        "fit": fit.values,
        "predictions": fit.predict(request["predict_at"]) if "predict_at" in request else None,
    }


@pytest.mark.parametrize("family", list(map(str, Features.read(SUPPORTS).families)))
def test_fast_passes_the_core_suite(family):
    options = {"families": [family], "suites": ["core"], "budget": 600 if LONG else 15}
    report = oracle.check(solve, supports=SUPPORTS, **options)
    assert report.passed and not report.skips.get("declined by the subject"), report
