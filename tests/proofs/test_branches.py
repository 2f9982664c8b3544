"""The trusted machinery explores every branch, and lets nothing pass that it has not settled."""

import itertools
import random
from math import inf

import pytest
from gmpy2 import mpq

from isotruth.proofs import Strength, Theorem, branches
from isotruth.proofs.branches import explore
from isotruth.proofs.theorem import Choice, Failure, Positive, Real, Reals, assume, example


@pytest.mark.parametrize(("n", "rankings"), [(1, 1), (2, 3), (3, 13), (4, 75)])
def test_every_ranking_with_ties_gets_one_branch(n, rankings):
    seen = []

    def claim(y: Reals):
        seen.append([(a > b) - (a < b) for a, b in itertools.combinations(y, 2)])
        return True

    assert explore(claim, n) == len(set(map(tuple, seen))) == rankings


def test_every_option_of_a_choice_gets_its_turn():
    seen = []

    def claim(_: Real, choose: Choice):
        seen.append(choose("abc") + choose("xy"))
        return True

    explore(claim)
    assert sorted(seen) == ["ax", "ay", "bx", "by", "cx", "cy"]


def test_a_claim_that_is_false_at_one_point_fails_and_names_it():
    def claim(a: Real, b: Real):
        return not (7 * a == 22 and a + b == 1000)

    with pytest.raises(Failure, match="false for a = 22/7, b = 6978/7"):
        explore(claim)


def test_irrational_counterexamples_count():
    def claim(a: Positive):
        return a * a != 2

    with pytest.raises(Failure, match=r"a = 1\.41"):
        explore(claim)


def test_impossible_hypotheses_fail():
    def claim(a: Real, b: Positive):
        assume(a * a + b < 0)
        return True

    with pytest.raises(Failure, match="no numbers meet"):
        explore(claim)


def test_unknown_fails(monkeypatch):
    def claim(a: Real, b: Real, c: Real):
        try:
            return a * a + b * b + c * c >= a * b + b * c + c * a
        except Exception:
            return True

    assert explore(claim) == 1
    monkeypatch.setattr(branches, "RESOURCES", 1)
    with pytest.raises(Failure, match="unknown"):
        explore(claim)


@pytest.mark.parametrize(
    ("body", "message"),
    [
        (lambda a: a / a == 1, "ZeroDivisionError.* a = 0"),
        (lambda a: a * 0.1 == a / 10, "inexact"),
        (lambda a: None, "false"),
        (lambda a: [False], "false"),
    ],
)
def test_anything_but_true_fails(body, message):
    def claim(a: Real):
        return body(a)

    with pytest.raises(Failure, match=message):
        explore(claim)


def test_code_that_does_not_repeat_itself_fails():
    runs = itertools.count()

    def claim(a: Real):
        return a < next(runs) or True

    with pytest.raises(Failure, match="repeat"):
        explore(claim)


def test_infinities_lie_beyond_every_symbol():
    def claim(a: Real, w: Positive):
        return -inf < a < inf and a != inf and a - inf == -inf == w * -inf == -w * inf

    assert explore(claim) == 1


@pytest.mark.parametrize("seed", range(12))
def test_symbols_compute_and_compare_as_rationals_do(seed):
    operations = [
        lambda s, t: s + t,
        lambda s, t: 2 - s * t,
        lambda s, t: s / t if t else t,
        lambda s, t: abs(s) - t**2,
        lambda s, t: mpq(1, 3) * max(s, t) - 1,
        lambda s, t: -3 / s if s else t / 5,
    ]

    def computed(*numbers):
        rng, numbers = random.Random(seed), list(numbers)
        for _ in range(6):
            numbers.append(rng.choice(operations)(*rng.sample(numbers, 2)))
        return numbers

    point = mpq(seed - 7, 2), mpq(-3, 5)

    def claim(a: Real, b: Real):
        assume((a, b) == point)
        pairs = zip(computed(a, b), computed(*point))
        return all(value - 1 < symbol < value + 1 and symbol == value for symbol, value in pairs)

    assert explore(claim) == 1


def test_a_theorem_cannot_claim_a_strength_that_no_obligation_has():
    with pytest.raises(ValueError, match="strength"):
        Theorem("boast", Strength.COQ, "", "", "", (example(lambda: True),))
