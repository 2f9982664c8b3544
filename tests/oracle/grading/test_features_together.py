"""Verdicts where two features meet, and on each side of a length at which the route changes."""

from random import Random

import numpy as np
import pytest
from families import completed, example
from resources import LONG

from isotruth import fast, oracle, reference
from isotruth.oracle import verify, verify_vjp
from isotruth.problem import (
    SILF,
    Absolute,
    Bernoulli,
    Expectile,
    Huber,
    Power,
    Problem,
    Quadratic,
    Quantile,
    Rational,
)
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


RAMP = np.float32(np.linspace(290, 291, 3000))
"""So long, and so far from zero, that rounding in float32 could explain any pooling of its points."""


def centred(y, at, predictions, values=None, dtype=np.float32, tolerance=0, keep=None, **options):
    problem = Problem(y, x=np.arange(len(y), dtype=float), **options)
    rule = {"between": "centred", "keep": keep, "predict_at": at}
    return verify(problem, values, predictions=dtype(predictions), tolerance=tolerance, **rule)


@pytest.mark.parametrize(
    ("at", "predictions", "error"),
    [([0, 2999], [291.5, 289.5], 1.5), ([0, 2999], [290.5, 290.5], 0.5), ([1500], [290.54], 0.04)],
)
def test_visibly_wrong_heights_of_a_centred_curve_do_not_pass(at, predictions, error):
    verdict = centred(RAMP, at, predictions)
    assert verdict.grade == "inconclusive" and verdict.error == pytest.approx(error, abs=0.002)
    assert verdict.resolution < verdict.error
    assert centred(RAMP, at, RAMP[at] + np.float32(0.005))


def test_a_tolerance_does_not_add_up_along_a_centred_curve():
    y = np.linspace(0, 1, 1001)
    assert centred(y, [500], [0.5009], dtype=np.float64, tolerance=1e-3)
    assert not centred(y, [500], [0.52], dtype=np.float64, tolerance=1e-3)


def test_a_centred_curve_may_jump_at_a_tie_but_not_inside_a_block_that_falls_visibly():
    """The first level set has its knot at 1499.5 if it is whole, and the curve then rises to 293 at 3000."""
    level, falling = (np.append(y, np.float32(293)) for y in (np.full_like(RAMP, 290.5), RAMP[::-1]))
    whole, cut = 290.5 + 2.5 * 1499.5 / 1500.5, 290.5
    assert centred(level, [2999], [whole]) and centred(falling, [2999], [whole])
    assert centred(level, [2999], [cut]).grade == "stable"
    assert centred(falling, [2999], [cut]).grade == "inconclusive"


@pytest.mark.parametrize("with_fit", [False, True])
@pytest.mark.parametrize("dtype", [np.float32, np.float64])
def test_a_centred_curve_may_jump_where_values_are_an_ulp_apart(dtype, with_fit):
    y = np.array([0, 1, np.nextafter(dtype(1), 2), 2], dtype)
    pooled = np.array([0, 1, 1, 2], dtype) if with_fit else None
    assert centred(y, [1, 2], [2 / 3, 4 / 3], pooled, dtype) and centred(y, [1, 2], [1, 1], pooled, dtype)
    assert centred(y, [1, 2], [0.6, 4 / 3], pooled, dtype).grade == "wrong"


def test_a_centred_curve_may_jump_beside_a_level_that_is_kept():
    y = [1e-17, 1, -1, 3]
    assert centred(y, [2], [0], dtype=np.float64, keep=0) and centred(y, [2], [1.5], dtype=np.float64, keep=0)
    assert not centred(y, [2], [0], dtype=np.float64)


def test_the_derivative_of_a_visibly_wrong_fit_does_not_pass():
    g = np.float32(np.arange(3000))
    pooled, pairs = np.full_like(g, 1499.5), np.repeat(g.reshape(-1, 2).mean(axis=1), 2)
    assert verify_vjp(Problem(RAMP), g, pooled).grade == "inconclusive"
    assert verify_vjp(Problem(RAMP[::-1]), g, g).grade == "inconclusive"
    assert verify_vjp(Problem(RAMP, upper=290.5), g, g).grade == "inconclusive"
    assert verify_vjp(Problem(RAMP), g, pairs).grade == "stable"
    assert verify_vjp(Problem(np.full_like(RAMP, 290)), g, pairs).grade == "stable"


@pytest.mark.parametrize(
    ("y", "value"), [([1e15], 0.995), ([2, 1e15], 0.995), ([2, 1e30], 0.995), ([1e15], 1 - 1e-9)]
)
@pytest.mark.parametrize("n", [4, 199, 200, 500])
@pytest.mark.parametrize("sign", [1, -1])
def test_a_huge_y_beyond_a_bound_excuses_no_error_at_the_bound(y, value, n, sign):
    free = np.linspace(0, 0.5, n - len(y))
    options = {"upper": 1} if sign > 0 else {"lower": -1, "increasing": False}
    problem = Problem(sign * np.append(free, y), **options)

    def graded(first):
        return verify(problem, sign * np.concatenate([free, [first], np.ones(len(y) - 1)]))

    assert graded(value).grade == "inconclusive" and graded(value).resolution < 1e-9
    assert graded(1).grade == "exact" and graded(1 - 2**-52)


@pytest.mark.parametrize(
    "options",
    [
        *({"loss": loss} for loss in (Absolute(), Huber(5), Expectile(0.3), Power(1.5))),
        {"min_slope": 1 / 1024},
        {"upper": [None, None, 1]},
    ],
    ids=str,
)
def test_nor_does_it_under_other_losses_and_options(options):
    problem = Problem([0, 0.5, 1e15], **{"upper": 1} | options)
    assert verify(problem, [0, 0.5, 1]) and not verify(problem, [0, 0.5, 0.995])


def test_nor_does_it_on_a_centred_curve():
    def graded(prediction):
        return centred([0, 0.5, 1e15], [2], [prediction], dtype=np.float64, upper=1).grade

    assert [graded(1), graded(1 - 2**-52), graded(0.995)] == ["exact", "stable", "inconclusive"]


@pytest.mark.parametrize("n", [4, 500])
def test_rounding_at_a_bound_still_passes(n):
    rest = np.linspace(2, 3, n - 2)
    # A step from y to the bound can miss it by a rounding of y.
    assert verify(Problem([-6, -5, *rest], lower=0), [1e-15, 1e-15, *rest]).grade == "blockwise"
    # A running mean of these two loses 1e-10, and their exact mean is just below the bound.
    y, weights = [1e6, 0, *rest], [1, 1e6 - 1 + 1e-6, *np.ones(n - 2)]
    assert verify(Problem(y, weights=weights, lower=1), [1 + 1e-10, 1 + 1e-10, *rest]).grade == "blockwise"


@pytest.mark.parametrize("n", [3, 300])
def test_a_y_without_weight_sets_no_scale(n):
    y = np.append(np.linspace(1, 2, n - 1), 1e12)
    problem, fit = Problem(y, weights=y < 3), np.minimum(y, 2)
    assert verify(problem, np.zeros(n), tolerance=1e-6).grade == "wrong"
    assert verify(problem, fit + 1.9e-6, tolerance=1e-6).grade == "tolerated"
    assert verify(problem, fit + 2.1e-6, tolerance=1e-6).grade == "wrong"
    assert verify(problem, fit + 1e-6).grade == "wrong"


def test_nor_does_a_y_that_a_matrix_ignores_or_a_free_value_in_a_tie():
    ignoring = Problem([1, 2, 1e12], loss=Quadratic(np.diag([1, 1, 0])))
    assert verify(ignoring, [1, 2, 2]) and not verify(ignoring, [0, 0, 0], tolerance=1e-6)
    tied = Problem([1, 2, 1e15], x=[0, 1, 1], weights=[1, 1, 0], ties="tertiary", min_slope=0.1)
    assert verify(tied, [1, 2, 1e15]) and verify(tied, [1, 2.005, 1e15]).grade == "wrong"


@pytest.mark.parametrize("between", ["linear", "centred"])
def test_failed_predictions_give_their_own_figures(between):
    def graded(values, predictions):
        problem = Problem([1, 2], x=[0, 1])
        return verify(problem, values, predict_at=[0.25, 0.5], predictions=predictions, between=between)

    verdict, right = graded([1, 2], [1.25, 100]), graded([1, 2], [1.25, 1.5])
    assert (verdict.grade, verdict.position, verdict.error) == ("wrong", 1, 98.5)
    assert 0 < verdict.resolution < 1e-13 and verdict.ulps > 1e15
    assert verdict.expected == (1, 2) and verdict._largest_error == 0 and verdict._bound.name == "fit"
    assert list(verdict._limits) == list(right._limits) and right.error == 0
    assert graded([1, 2], [1.25, np.nan]).error == np.inf
    assert graded([1, 2.5], [1.25, 100]).error == 0.5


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


def test_rounding_errors_pass_in_a_bounded_fit_that_is_zero():
    loss = Quadratic([[5, -2, -5], [-2, 8, 2], [-5, 2, 5]])
    assert verify(Problem([2, 0, 2], loss=loss, increasing=False, lower=0), [6e-16, 3e-16, 3e-16])
    assert verify(Problem([0.1 + 0.2, -0.3], lower=-5), [5e-17, 5e-17]).grade == "stable"


@pytest.mark.parametrize("loss", [Quantile(0.75), Absolute(), Huber(1e-13)], ids=repr)
def test_a_light_point_in_a_heavy_tie_of_repeated_measures_keeps_its_digits(loss):
    for seed in range(300 if LONG else 15):
        rng = Random(seed)
        y = [[1 + rng.randint(0, 9) * 1e-12 for _ in range(1 + i % 2)] for i in range(6)]
        options = {"x": [0, 0, 1, 1, 2, 2], "weights": [rng.choice((1, 1e6, 1e9)) for _ in y]}
        problem = Problem(y, loss=loss, ties="tertiary", increasing=seed % 2 == 0, **options)
        oracle.assert_fit(problem, fast.solve(problem).values)
