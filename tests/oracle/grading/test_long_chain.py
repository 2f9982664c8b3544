"""The route on arrays gives the verdicts of the envelope."""

from random import Random

import numpy as np
import pytest
from small_problems import seeds

from isotruth import fast, oracle, reference
from isotruth.oracle.cases.recipes import Recipe
from isotruth.oracle.cases.requests import problem_of
from isotruth.oracle.families import long_chain
from isotruth.oracle.features import Features
from isotruth.problem import Absolute, Huber, LimitError, Order, Problem
from isotruth.problem.numbers import nearest

FEATURES = Features.read(["zero-weights", "decreasing", "x", "ties:primary", "bounds"])


@pytest.mark.parametrize("dtype", ["float64", "float32"])
def test_both_routes_agree_on_answers_spoiled_at_every_scale(dtype, monkeypatch):
    grades, routes = set(), []
    for seed in seeds(250):
        rng = Random(seed)
        problem = problem_of(Recipe(FEATURES, FEATURES.families[0], dtype=dtype).sample(rng))
        exact = reference.solve(problem).values
        values = np.array([nearest(value, dtype) for value in exact], dtype=dtype)
        i, scale = rng.randrange(problem.n), rng.choice([*values, *problem.y.floats])
        step = scale * np.finfo(dtype).eps * rng.choice([0, 1, -1, 3, -6, 20, 100, -1e4, 1e8])
        values[values == values[i] if seed % 4 else i] += step
        options = rng.choice([{}, {}, {"strict": True}, {"tolerance": 1e-5}, {"printed": abs(values) * 1e-6}])
        verdicts = []
        for least in (1, 10**9):
            monkeypatch.setattr(long_chain, "MIN_POINTS", least)
            verdicts.append(oracle.verify(problem, values, **options))
        on_arrays, general = verdicts
        routes.append(isinstance(on_arrays._bound, long_chain.LongChainBound))
        assert (on_arrays.grade, on_arrays.passed) == (general.grade, general.passed), (
            problem,
            values,
            options,
        )
        assert on_arrays.error == pytest.approx(general.error, abs=np.spacing(float(max(map(abs, exact)))))
        assert all(a == b for a, b, w in zip(on_arrays.expected, exact, problem.weights.exact) if w)
        grades.add(general.grade)
    assert grades >= {"exact", "stable", "blockwise", "tolerated", "loose", "wrong"}
    assert np.mean(routes) > 0.95  # An answer beyond the range of the arrays takes the general route.


def test_one_value_among_many_is_found_and_named_by_its_own_index():
    rng = np.random.default_rng(0)
    x = rng.permutation(20_000).astype(float)
    y = x + 1e6 * (x == 19_999)
    values = y.copy()
    values[(i := int(np.argmax(x == 1234)))] *= 1 + 1e-14
    verdict = oracle.verify(Problem(y, x=x), values)
    assert (verdict.grade, verdict.position) == ("loose", i) and f"fit[{i}]" in verdict.message


@pytest.mark.parametrize("kind", ["unimodal", "convex", "grid"])
def test_a_verdict_reaches_past_the_limits_of_a_cold_start(kind, monkeypatch):
    for limit in ("modes.mode_search.MAX_SEARCH", "convexity.curve.MAX_PLACES", "methods.MAX_FLOW"):
        monkeypatch.setattr(f"isotruth.reference.{limit}", 100)
    y = np.linspace(-1, 2, 400) ** 2 + np.random.default_rng(0).normal(size=400)
    problem = Problem(y, **({"order": Order.grid((20, 20))} if kind == "grid" else {"shape": kind}))
    with pytest.raises(LimitError):
        reference.solve(problem)
    values = fast.solve(problem).values
    assert oracle.verify(problem, values).passed
    assert oracle.verify(problem, values + 1e-6).grade == "wrong"


@pytest.mark.parametrize("loss", [None, Absolute(), Huber(1)], ids=repr)
def test_a_long_fit_with_a_minimum_slope_gets_a_verdict_and_its_figures(loss):
    y = np.linspace(0, 3, 300) + np.random.default_rng(0).normal(size=300)
    problem = Problem(y, loss=loss, min_slope=0.005)
    values = fast.solve(problem).values
    right, wrong = oracle.verify(problem, values), oracle.verify(problem, values + 10)
    assert right.passed and right.error <= right.resolution < 1e-10
    assert wrong.grade == "wrong" and wrong.expected == reference.solve(problem).values
