"""The proved code grades the plain chains, and the routes that are not proved agree with it."""

from fractions import Fraction
from random import Random

import numpy as np
import pytest
from gmpy2 import mpq
from small_problems import seeds

from isotruth import reference
from isotruth.oracle import verification, verify
from isotruth.oracle.cases.recipes import Recipe
from isotruth.oracle.cases.requests import problem_of
from isotruth.oracle.families import long_chain
from isotruth.oracle.families.plain_chain import ChainBound
from isotruth.oracle.features import Features
from isotruth.oracle.grading.grades import GRADES
from isotruth.problem import Absolute, Problem, Quadratic
from isotruth.problem.formats import FORMATS
from isotruth.problem.numbers import nearest

FEATURES = Features.read(["decreasing"])


def around_the_bounds(rng, problem, dtype):
    """The fit of data that have moved by some roundings, or the fit with one block moved; and options."""
    u = mpq(1, 2 ** FORMATS[dtype].precision)
    step = u * rng.choice([-1, 1]) * rng.choice([0, 2, 4, 8, 9, 12, 16, 22, 24, 40, 100, 10_000])
    if rng.random() < 0.5:
        moved = [y * (1 + step * rng.choice([1, 1, -1])) for y in problem.y.exact]
        values = reference.solve(problem.replace(y=moved)).values
    else:
        exact = reference.solve(problem).values
        level = rng.choice([rng.choice(exact), min(exact, key=abs)])
        block = [y for y, value in zip(problem.y.exact, exact) if value == level]
        scale = rng.choice([rng.choice(problem.y.exact), max(map(abs, block)) * len(block) / 2])
        values = [value + step * scale * (value == level) for value in exact]
    options = [{}, {}, {"strict": True}, {"tolerance": 30 * u}, {"printed": [8 * u * abs(v) for v in values]}]
    return np.array([nearest(value, dtype) for value in values]), rng.choice(options) | {"dtype": dtype}


def test_the_envelope_on_any_order_gives_the_same_verdicts(monkeypatch):
    grades = set()
    for rng in map(Random, seeds(200)):
        dtype = rng.choice(list(FORMATS))
        problem = problem_of(Recipe(FEATURES, FEATURES.families[0], dtype=dtype).sample(rng))
        problem = problem.replace(x=rng.choice([None, rng.sample(range(problem.n), problem.n)]))
        values, options = around_the_bounds(rng, problem, dtype)
        proved = verify(problem, values, **options)
        with monkeypatch.context() as patch:
            patch.setattr(verification, "is_proved_chain", lambda *_: False)
            general = verify(problem, values, **options)
        assert (proved, proved.expected) == (general, general.expected), (problem, values, options)
        if isinstance(proved._bound, ChainBound):
            grades.add(proved.grade)
    assert grades == set(GRADES)


@pytest.mark.slow
def test_the_route_on_arrays_gives_the_same_grades_on_long_chains(monkeypatch):
    grades = set()
    for seed in seeds(48):
        rng, numbers, dtype = Random(seed), np.random.default_rng(seed), ["float64", "float32"][seed % 2]
        n, increasing = rng.randint(200, 260), rng.random() < 0.5
        y = np.linspace(-1, 1, n) * (1 if increasing else -1) + numbers.normal(size=n) / rng.choice([3, 100])
        y *= np.where(numbers.random(n) < 0.01, rng.choice([1, 1e4]), 1)
        problem = Problem(y.astype(dtype), weights=numbers.integers(1, 9, n), increasing=increasing)
        values, options = around_the_bounds(rng, problem, dtype)
        on_arrays = verify(problem, values, **options)
        with monkeypatch.context() as patch:
            patch.setattr(long_chain, "MIN_POINTS", 10**9)
            proved = verify(problem, values, **options)
        assert (type(on_arrays._bound), type(proved._bound)) == (long_chain.LongChainBound, ChainBound)
        assert (on_arrays.grade, on_arrays.passed) == (proved.grade, proved.passed), seed
        grades.add(proved.grade)
    assert grades >= {"exact", "stable", "blockwise", "loose", "wrong"}


@pytest.mark.parametrize(
    ("options", "is_proved"),
    [
        ({}, True),
        ({"weights": [1, 2, "1/3"], "x": [5, 1, 3], "increasing": False}, True),
        ({"weights": [1, 0, 1]}, False),
        ({"x": [1, 1, 2]}, False),
        ({"lower": 0}, False),
        ({"min_slope": 1}, False),
        ({"loss": Absolute()}, False),
    ],
)
def test_the_proved_code_grades_just_the_problems_of_the_theorems(options, is_proved):
    assert isinstance(verify(Problem([1, 3, 2], **options), [1, 2, 2])._bound, ChainBound) == is_proved


@pytest.mark.parametrize(("dtype", "longest"), [("float16", 93), ("bfloat16", 11), ("float64", 199)])
def test_the_proved_code_grades_floats_up_to_the_stated_length(dtype, longest):
    for n in (longest, longest + 1):
        verdict = verify(Problem(np.ones(n)), np.ones(n), dtype=dtype)
        assert isinstance(verdict._bound, ChainBound) == (n == longest)


def test_a_long_answer_in_fractions_is_graded_by_the_proved_code():
    y = np.arange(300) / 7
    assert isinstance(verify(Problem(y), list(map(Fraction, y)))._bound, ChainBound)


@pytest.mark.parametrize("loss", [None, Absolute(), Quadratic([[1, 0], [0, 1]])], ids=repr)
def test_an_exact_value_beside_its_own_rounding_is_out_of_order(loss):
    verdict = verify(Problem(["1/3", "1/3"], loss=loss), [Fraction(1, 3), 1 / 3])
    assert (verdict.passed, verdict.condition) == (False, "order")


@pytest.mark.parametrize("strict", [False, True])
def test_a_visible_error_within_the_rounding_of_its_block_is_inconclusive(strict):
    assert verify(Problem([1, -1]), [1 / 16] * 2, dtype="bfloat16", strict=strict).grade == "inconclusive"


@pytest.mark.slow
@pytest.mark.parametrize("least_for_arrays", [200, 10**9])
def test_a_cluster_reaches_as_far_as_the_compounded_error_of_a_long_block(least_for_arrays, monkeypatch):
    """The answer is exact if y[1] moves by gamma(4 L), which exceeds 4 L u by 64 u. That frees point 0."""
    monkeypatch.setattr(long_chain, "MIN_POINTS", least_for_arrays)
    u, length = 2.0**-24, 2**13
    first, level = -1 + 48 * u, -1 + (4 * length + 64) * u
    weights = [2.0**-20, *[1] * (length + 1)]
    problem = Problem([first, -1, *[level] * (length - 1), 1], weights=weights)
    assert verify(problem, np.float32([first, *[level] * length, 1])).grade == "stable"
