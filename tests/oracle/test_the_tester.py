"""Every faulty implementation is caught within the default budget, and no correct one is ever failed."""

import pytest
from correct_subjects import CORRECT
from faulty_subjects import FAULTY
from resources import LONG

from isotruth import oracle

SEEDS = range(10 if LONG else 1)


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("name", FAULTY)
def test_a_faulty_implementation_is_caught(name, seed):
    subject, kind = FAULTY[name]
    report = oracle.check(subject, seed=seed, suites=["core"], fail_fast=True)
    assert report.faults, str(report)
    assert kind in (None, report.faults[0].kind) or seed, str(report)
    assert oracle.replay(subject, report).faults


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("name", CORRECT)
def test_a_correct_implementation_passes(name, seed):
    report = oracle.check(CORRECT[name], seed=seed, suites=["core"], budget=None if LONG else 100)
    assert report.passed, str(report)
    assert report.cases >= 90
