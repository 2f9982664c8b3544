"""A Coq theorem passes only if it is proved, from the axioms that it lists, and says what was pinned."""

import pytest

from isotruth.proofs import THEOREMS, coq_checker, coq_sources
from isotruth.proofs.checking import outcome
from isotruth.proofs.theorem import REAL_AXIOMS, Formal, coq

TERMS = """
Definition double (n : nat) := n + n.
Definition even (n : nat) := exists k, n = double k.
Record pair := Pair { first : nat; second : nat }.
Definition unused := 0.
"""
CLAIM = """
Require Import Terms.
Section Scene.
  Variable p : pair.
  Theorem claim : even (first p + first p).
  Proof. now exists (first p). Qed.
End Scene.
"""


@pytest.fixture
def judge(monkeypatch, tmp_path):
    """Write the two modules in folders of their own, and judge Claim.claim."""
    monkeypatch.setattr(coq_sources, "SOURCES", tmp_path / "sources")

    def judged(claim=CLAIM, terms=TERMS, pin=None, axioms=()):
        for name, text in {"Claim": claim, "Terms": terms}.items():
            (folder := coq_sources.SOURCES / name.lower()).mkdir(parents=True, exist_ok=True)
            (folder / f"{name}.v").write_text(text)
        with coq_checker.Build(tmp_path) as build:
            return str(outcome(coq("Claim.claim", pin or coq_sources.pin("Claim.claim"), "", axioms), build))

    return judged


@pytest.mark.parametrize(
    ("source", "message"),
    [
        ("Theorem claim : False. Admitted.", "does not list: claim"),
        ("Axiom wish : False. Theorem claim : 0 = 1. Proof. destruct wish. Qed.", "does not list: wish"),
        ("Theorem claim : 0 = 1. Proof. reflexivity. Qed.", "Coq refused Claim.v"),
    ],
)
def test_an_assumed_or_false_theorem_fails(real_coq, judge, source, message):
    assert (said := judge(source)).startswith("FAILED") and message in said


def test_a_listed_axiom_passes_and_is_named(real_coq, judge):
    source = "Require Classical_Prop. Theorem claim P : P \\/ ~ P. Proof. apply Classical_Prop.classic. Qed."
    assert judge(source, axioms=REAL_AXIOMS) == "passed: assuming Classical_Prop.classic"
    assert judge(source).startswith("FAILED")


def test_a_module_is_compiled_again_when_one_that_it_requires_changes(real_coq, judge):
    assert judge() == "passed: no axioms"
    assert "Coq refused Claim.v" in judge(terms=TERMS.replace("n + n", "S (n + n)"))


def test_a_missing_library_is_not_a_failure(real_coq, judge):
    assert judge("From Flocq Require Import Absent." + CLAIM) == "not checked here: Flocq is not installed"


@pytest.mark.parametrize(
    ("old", "new", "same"),
    [
        ("even (first p + first p)", "True", False),
        ("Variable p : pair.", "Variable p : pair. Hypothesis never : False.", False),
        ("exists k, n = double k", "True", False),
        ("n + n.", "n.", False),
        ("second : nat", "second : False", False),
        ("Section", 'Notation "a + b" := 0. Section', False),
        ("now exists (first p).", "exists (first p). reflexivity.", True),
        ("claim :", "claim (* Theorem claim : (* nested *) True. *)\n   :", True),
        ("unused := 0", "unused := 1", True),
    ],
)
def test_the_pin_follows_the_meaning_even_without_coq(judge, no_coq, old, new, same):
    judge()
    said = judge(CLAIM.replace(old, new), TERMS.replace(old, new), coq_sources.pin("Claim.claim"))
    assert said.startswith("not checked here" if same else "FAILED: Claim.claim no longer says")


def test_every_statement_is_as_pinned_and_lists_only_the_axioms_of_the_reals():
    subjects = [each.subject for theorem in THEOREMS.values() for each in theorem.obligations]
    formal = [subject for subject in subjects if isinstance(subject, Formal)]
    assert {each.name: each.pin for each in formal} == {
        each.name: coq_sources.pin(each.name) for each in formal
    }
    assert {axiom for each in formal for axiom in each.axioms} <= set(REAL_AXIOMS)
