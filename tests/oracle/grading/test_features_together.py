"""Verdicts where two features meet, and on each side of a length at which the route changes."""

from random import Random

import numpy as np
import pytest
from families import completed, example
from resources import LONG

from isotruth import fast, oracle, reference
from isotruth.oracle import verify
from isotruth.problem import SILF, Absolute, Bernoulli, Huber, Problem, Quantile, Rational
from isotruth.problem.encoding import encode
from isotruth.problem.numbers import nearest
from isotruth.reference.kkt.objective import objective_bounds


@pytest.mark.parametrize("loss", [Absolute(), Quantile(0.5), Huber(0.1), SILF(0.1, 0.5)], ids=repr)
def test_tertiary_ties_with_several_optima_have_a_resolution(loss):
    verdict = verify(Problem([4, 3], x=[0, 1], ties="tertiary", loss=loss), [3.5, 3.5])
    assert verdict.grade == "exact" and 0 < verdict.resolution < 1e-13


@pytest.mark.parametrize("n", [199, 200, 201, 2000])
def test_a_fit_that_is_half_its_bound_does_not_pass_at_any_length(n):
    problem = Problem(np.full(n, 1e4, np.float32), upper=1)
    assert verify(problem, np.full(n, 0.5, np.float32)).grade == "inconclusive"
    assert verify(problem, np.ones(n, np.float32)).grade == "exact"


@pytest.mark.parametrize("dtype", ["float64", "float32"])
@pytest.mark.parametrize("ulps", [0, 1, 30, 1e3, 1e5])
def test_a_point_far_above_the_rest_changes_no_grade(dtype, ulps):
    """It takes the chain from 199 points to 200, and is a block of its own."""
    for seed in range(40 if LONG else 4):
        rng = np.random.default_rng(seed)
        y = np.append(rng.normal(size=198) + np.linspace(0, seed % 4 * 5, 198), [20, 20]).astype(dtype)
        y[-1] = np.nextafter(y[-1], y[-1] + 1)
        fit = fast.isotonic(y).values.astype(dtype)
        block = fit == fit[rng.integers(198)]
        fit[block] += (ulps * np.spacing(fit[block])).astype(dtype)
        assert verify(Problem(y[:-1]), fit[:-1]).grade == verify(Problem(y), fit).grade


def test_centred_predictions_with_primary_ties_are_those_of_the_fit():
    problem = Problem([1, 0, 2], x=[0, 1, 1], ties="primary")
    assert list(map(float, reference.solve(problem).predict([0, 1], between="centred"))) == [0.5, 1.25]
    grades = [
        verify(problem, None, predict_at=[0, 1], predictions=predictions, between="centred").grade
        for predictions in ([0.5, 1.25], [1.0, 1.0])
    ]
    assert grades == ["exact", "wrong"]


@pytest.mark.parametrize("ties", ["primary", "secondary"])
def test_the_predictions_of_fast_pass_with_its_fit_and_without(ties):
    for seed in range(300 if LONG else 20):
        rng = np.random.default_rng(seed)
        problem = Problem(rng.normal(size=7), x=rng.integers(0, 4, 7), ties=ties, increasing=seed % 2 == 0)
        fit, at = fast.solve(problem), np.linspace(problem.x.floats.min(), problem.x.floats.max(), 5)
        right = fit.predict(at, between="centred")
        for values in (None, fit.values):
            options = {"predict_at": at, "between": "centred"}
            assert verify(problem, values, predictions=right, **options), seed
            assert not verify(problem, values, predictions=right + 1e-9, **options), seed


def test_a_direction_is_chosen_where_both_objectives_are_zero():
    arguments = {"x": [0, 0, 1], "weights": [1, 1, 0], "ties": "primary", "loss": Bernoulli()}
    for package in (reference, fast):
        assert list(package.isotonic([0, 1, 0], increasing="auto", **arguments).values) == [0, 1, 1]


def test_a_failure_gives_the_figures_of_the_point_that_failed():
    verdict = verify(Problem([-1, 1e-4]), [-1, 9.999999999998899e-05])
    assert (verdict.passed, verdict.position) == (False, 1)
    assert verdict.error == pytest.approx(1e-4 - 9.999999999998899e-05, abs=0)
    assert 1e-20 < verdict.resolution < verdict.error


@pytest.mark.parametrize("increasing", [True, False])
def test_predictions_that_turn_back_by_an_ulp_are_a_note_and_fail_if_strict(increasing):
    problem = Problem([1, 2] if increasing else [2, 1], x=[0, 1], increasing=increasing)
    at, back = [0.5, np.nextafter(0.5, 1)], np.nextafter(1.5, 0 if increasing else 2)

    def graded(predictions, **options):
        return verify(problem, problem.y.floats, predict_at=at, predictions=predictions, **options)

    assert graded([1.5, back]).grade == "stable" and "predictions[1]" in graded([1.5, back]).note
    assert not graded([1.5, back], strict=True)
    assert graded([1.5, 1.5], strict=True).passed and graded([1.5, 1.5]).note is None


def refuses_beyond_the_data(y, x, predict_at):
    fit = fast.isotonic(y, x=x)
    return fit.values, fit.predict(predict_at, outside="error")


def test_a_permitted_refusal_is_not_counted_as_an_exact_answer():
    request = {"y": [1.0, 2.0], "x": [0.0, 1.0]}
    requests = [request | {"predict_at": [at]} for at in (0.5, 2.0)]
    report = oracle.replay(refuses_beyond_the_data, requests, supports=["x", "outside:error"])
    assert report.passed and report.grades == {"exact": 1, "refused": 1}


LOSSES_OF_TIES = ("squared", "poisson", "absolute", "quantile", "expectile", "huber", "silf")
KINDS = [
    *(f"ties:tertiary repeated loss:{loss}" for loss in LOSSES_OF_TIES),
    *(
        f"ties:tertiary repeated decreasing min-slope zero-weights loss:{loss}"
        for loss in ("huber", "absolute")
    ),
    *(
        f"min-slope loss:chebyshev {more}"
        for more in ("", "x weights", "ties:primary bounds", "ties:tertiary")
    ),
    *(f"min-slope loss:quadratic {more}" for more in ("", "x decreasing", "ties:primary bounds")),
]


def rounded_fit(problem, dtype):
    return np.array([nearest(value, dtype) for value in reference.solve(problem).values], dtype)


def nudged(y, rng, unit):
    return [
        nudged(each, rng, unit)
        if isinstance(each, list)
        else Rational(each) * (1 + unit * rng.choice((-1, 1)))
        for each in y
    ]


@pytest.mark.parametrize("dtype", ["float64", "float32"])
@pytest.mark.parametrize("kind", KINDS)
def test_a_fit_of_data_within_rounding_passes_and_a_moved_one_only_if_it_is_as_good(kind, dtype):
    unit, failures = Rational(float(np.finfo(dtype).eps)), 0
    for seed in range(150 if LONG else 5):
        problem = example(completed(kind.split()), rng := Random(seed))
        values = rounded_fit(problem.replace(y=nudged(encode(problem)["y"], rng, unit)), dtype)
        assert (verdict := verify(problem, values)), (seed, verdict)

        step = rng.choice((-1, 1)) * 1e4 * float(unit) * max(1, abs(values).max())
        moved = (values + step * (values == values[np.argmax(problem.point_weights)])).astype(dtype)
        if verdict := verify(problem, moved):
            reached, least = (
                objective_bounds(problem, list(map(Rational, v.tolist()))).upper for v in (moved, values)
            )
            assert reached - least <= 100 * unit * max(least, 1), (seed, verdict)
        failures += not verdict
    assert failures
