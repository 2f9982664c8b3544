"""`isotruth prove` says what it checked, and what it could not."""

import pytest
from command import isotruth

from isotruth import proofs
from isotruth.proofs import THEOREMS, checking


@pytest.mark.slow
def test_an_id_shows_the_proof_and_each_check():
    outcome = isotruth("prove", "max-min", "--grow", -1)
    assert outcome.status == 0
    assert THEOREMS["max-min"].proof in outcome.out and "docs/proofs/formulas.md" in outcome.out
    assert "[all reals, n <= 3] The shipped `max_min` equals PAVA. => passed: 17 branches" in outcome.out


def test_without_coq_its_theorems_are_not_checked_and_the_rest_still_run(no_coq, monkeypatch):
    few = {name: THEOREMS[name] for name in ("pava-optimal", "pava-branches", "float-envelope")}
    monkeypatch.setattr(proofs, "THEOREMS", few)
    outcome = isotruth("prove", "--grow", -4)
    headings = [line for line in outcome.out.splitlines() if line and not line.startswith(" ")]
    assert outcome.status == 0
    assert headings[:3] + headings[-1:] == [
        "pava-optimal: not checked here",
        "pava-branches: passed",
        "float-envelope: not checked here",
        "2 not checked here, 1 passed",
    ]
    assert headings[3].startswith(
        "NOT PROVED HERE, because neither coqc nor rocq is installed: pava-optimal, float-envelope."
    )
    assert "Strength: checked for all real inputs up to n = 3." in outcome.out
    assert THEOREMS["pava-optimal"].statement.splitlines()[0] in outcome.out


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["weak-duality"], "no theorem could be checked"),
        (["max-min", "--require-coq"], "needs coqc"),
        (["pava"], "'certificate-sound'"),
    ],
)
def test_a_run_that_cannot_check_what_was_asked_is_no_pass(no_coq, arguments, message):
    outcome = isotruth("prove", *arguments)
    assert outcome.status == 2
    assert message in outcome.err


def test_a_former_id_leads_to_the_theorem_that_took_its_place(no_coq):
    assert THEOREMS["coq-certificate"] is THEOREMS["certificate-sound"]
    assert "pava-optimal: not checked here" in isotruth("prove", "coq-pava", "--grow", -2).out
    with pytest.raises(KeyError):
        THEOREMS["coq"]


def test_without_z3_it_names_the_extra(monkeypatch):
    monkeypatch.setattr(checking, "find_spec", lambda name: None)
    outcome = isotruth("prove")
    assert (outcome.status, outcome.out) == (2, "")
    assert "isotruth[proofs]" in outcome.err
