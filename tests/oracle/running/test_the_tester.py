"""Every faulty implementation is caught within the default budget, and no correct one is ever failed."""

import pytest
from correct_subjects import CORRECT
from faulty_subjects import FAULTY
from resources import LONG
from subtle_subjects import SUBTLE

from isotruth import oracle

SEEDS = range(10 if LONG else 1)
FIRST_FAULT = {"suites": ["core"], "fail_fast": True, "isolation": "fork", "arrays": "numpy"}
"""These subjects are for NumPy's arrays. Many would fail on a Series, and so be caught by accident."""
SLOW = {
    "gives_up_on_long_cascades",
    "forgets_to_join_its_chunks",
    "recurses_on_each_point",
    "pools_edges_greedily",
}
WRONG_AT_SEED = {"modified_pava": 1, "hinges": 2}
"""These were meant to be correct, and go wrong with weights 1e17 or more apart, which that seed draws."""
QUICK_SUBTLE = (
    *("unrolled_loop_drops_a_remainder", "swaps_bounds_in_one_branch", "pools_in_a_good_topological_order"),
    *("takes_nearly_equal_weights_for_equal", "negates_its_input_and_restores_it"),
)


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("name", FAULTY if LONG else [name for name in FAULTY if name not in SLOW][::2])
@pytest.mark.slow
def test_a_faulty_implementation_is_caught(name, seed):
    subject, kind = FAULTY[name]
    report = oracle.check(subject, seed=seed, **FIRST_FAULT)
    assert report.faults, str(report)
    assert kind in (None, report.faults[0].kind) or seed, str(report)
    assert oracle.replay(subject, report, isolation="fork").faults


@pytest.mark.parametrize("seed", SEEDS[:2])
@pytest.mark.parametrize("name", SUBTLE if LONG else QUICK_SUBTLE)
@pytest.mark.slow
def test_a_subtle_fault_is_caught_and_not_by_accident(name, seed):
    subject, least = SUBTLE[name]
    unplanned = {"out-of-order:0d3b5d20": "np.diff of a column is empty, so a column looks sorted"}
    report = oracle.check(subject, seed=seed, expect=unplanned, **FIRST_FAULT)
    assert report.faults and len(report.faults[0].request["y"]) >= least, str(report)


@pytest.mark.parametrize("seed", SEEDS[:3])
@pytest.mark.parametrize("name", CORRECT if LONG else list(CORRECT)[::2])
def test_a_correct_implementation_passes(name, seed):
    options = {} if LONG else {"suites": ["core"], "budget": 30}
    report = oracle.check(CORRECT[name], seed=seed, isolation="fork", arrays="numpy", **options)
    assert report.passed == (WRONG_AT_SEED.get(name) != seed), str(report)
    assert report.judged["core"] >= 45 and not report.ordinary_failures
