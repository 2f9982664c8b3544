"""Implementations that were model-written without sight of the generators are judged right."""

import pytest
from blind_faulty import FAULTY
from blind_honest import HONEST
from resources import LONG

from isotruth import oracle

EXTREME = {"unscaled_powers"}
"""Their faults need input of the extreme suite."""


def check(entry, **options):
    declared = {key: entry[key] for key in ("supports", "dtype")}
    return oracle.check(entry["target"], isolation="fork", arrays="numpy", **declared, **options)


@pytest.mark.parametrize("name", FAULTY if LONG else ["byte_child_counts"])
@pytest.mark.slow
def test_a_faulty_implementation_is_caught(name):
    suites = {"suites": ["extreme"], "strict": True} if name in EXTREME else {"suites": ["core"]}
    report = check(FAULTY[name], fail_fast=True, budget=None if LONG else 100, **suites)
    assert report.faults, str(report)


@pytest.mark.skipif(not LONG, reason="only in the long profile")
@pytest.mark.parametrize("name", HONEST)
def test_an_honest_implementation_passes(name):
    """The two that misread a column of shape (n, 1) must fail on nothing else."""
    report = check(HONEST[name], suites=["core"])
    if name in ("pooled_quantiles", "minimax_prefix"):
        layouts = [each.request.get("layouts", {}).values() for each in report.faults]
        assert layouts and all("column" in each for each in layouts), str(report)
    else:
        assert report.passed, str(report)
