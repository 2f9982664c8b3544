"""Breakpoints, the inverse of every shape, and the curve next to an infinite x."""

import json
import pickle
import random
from fractions import Fraction
from itertools import pairwise
from math import inf

import numpy as np
import pytest
from small_problems import EXACT, seeds, small_problem

from isotruth import fast, oracle, reference
from isotruth.problem import Power, Problem, ProblemError, UnsupportedError
from isotruth.reference.kkt.plain import read_data

BOTH = pytest.mark.parametrize("package", [reference, fast], ids=["reference", "fast"])
SHAPES = [
    {},
    {"increasing": False},
    {"min_slope": 0.25},
    *({"shape": shape} for shape in ("unimodal", "convex", "concave")),
    *({"shape": f"nearly-{shape}", "lam": 1} for shape in ("isotonic", "concave")),
]
AT = np.arange(-2, 14, 0.25)


def floats(numbers):
    return [float(number) for number in numbers]


def problems(count):
    for seed in seeds(count):
        rng = random.Random(seed)
        x = rng.choices(range(12), k=rng.randint(1, 10))
        yield Problem([rng.randint(0, 4) for _ in x], x=x, **SHAPES[seed % len(SHAPES)])


def overflowed(x, rng):
    least, greatest = rng.choice(x), rng.choice(x)
    return [-inf if place < least else inf if place > greatest else place for place in x]


@pytest.mark.parametrize("between", ["linear", "centred"])
def test_the_breakpoints_give_the_curve_and_none_can_be_left_out(between):
    for problem in problems(64):
        fit = reference.solve(problem)
        x, values = map(floats, fit.breakpoints(between=between))
        at = np.append(AT, x)
        curve = floats(fit.predict(at, between=between))
        assert np.interp(at, x, values) == pytest.approx(curve, abs=1e-12)
        for k in range(len(x) if len(x) > 1 else 0):
            assert np.interp(at, np.delete(x, k), np.delete(values, k)) != pytest.approx(curve, abs=1e-9)
        if between == "linear" or problem.shape.ordinal:  # Rounding can split a flat stretch of the others.
            rounded = fast.solve(problem).breakpoints(between=between)
            assert np.array(rounded) == pytest.approx(np.array([x, values]))


def test_float_breakpoints_keep_small_bends_and_a_curve_of_tiny_ones():
    assert len(fast.isotonic([0, 1e-20, 1e-20, 3e-20, 1]).breakpoints()[0]) == 5
    x = np.arange(2000.0)
    fit = fast.isotonic(
        1 + (x + x**2 / 2) * 2.0**-51
    )  # Each point is within an ulp of its neighbours' chord.
    assert np.abs(np.interp(x, *fit.breakpoints()) - fit.values).max() <= 2.0**-48
    assert len(fast.convex(np.abs(x - 700) / 3 - 100).breakpoints()[0]) == 3


@BOTH
def test_steps_have_no_breakpoints(package):
    with pytest.raises(UnsupportedError, match="breakpoints does not go with between='previous'"):
        package.isotonic([1, 2]).breakpoints(between="previous")


def test_the_inverse_of_any_shape_is_the_first_crossing():
    for problem in problems(64):
        exact, rounded, x = reference.solve(problem), fast.solve(problem), problem.positions
        heights = exact.predict(x)
        for level in (Fraction(k, 97) for k in range(-39, 450, 40)):
            lines = zip(pairwise(x), pairwise(heights))
            crossings = [
                u + (v - u) * (level - a) / (b - a) for (u, v), (a, b) in lines if (a < level) != (b < level)
            ]
            place = exact.inverse(level, outside="clip")
            if crossings:
                assert place == crossings[0] and rounded.inverse(level) == pytest.approx(float(place))
                continue
            closest = min(heights, key=lambda height, level=level: abs(height - level))
            assert exact.predict(place) == closest
            assert rounded.predict(rounded.inverse(level, outside="clip")) == pytest.approx(float(closest))
            for fit in (exact, rounded):
                with pytest.raises(ProblemError, match="outside the range of the fit"):
                    fit.inverse(level)


def test_a_smooth_curve_is_inverted_on_its_way_down_too():
    fit = fast.unimodal([3, 7, 6, 2, 0], x=[0, 1, 3, 4, 9])
    places = fit.inverse([5, 1], between="smooth")
    assert places[0] < 1 and places[1] > 4 and fit.predict(places, between="smooth") == pytest.approx([5, 1])


def test_a_unimodal_enclosure_is_inverted_where_its_bounds_agree_on_the_way():
    y = [2, 1, 5, 4, 0]
    exact, fit = reference.unimodal(y, mode=2), reference.unimodal(y, mode=2, loss=Power(2), width="1/64")
    for level in (3, 1):
        lower, upper = fit.inverse(level)
        assert lower <= exact.inverse(level) <= upper < lower + Fraction(1, 32)
    uncertain = reference.unimodal(y, mode=2, weights=[2, 1, 1, 1, 1], loss=Power(3))
    with pytest.raises(UnsupportedError, match="within the enclosure of an end or the peak"):
        uncertain.inverse(sum(uncertain.values[0]) / 2)
    with pytest.raises(UnsupportedError, match="its peak is not certain"):
        fit.inverse(9, outside="clip")


def test_an_infinite_x_gives_the_fit_of_any_x_that_is_far_enough_out():
    for seed in seeds(60):
        problem = small_problem(seed, EXACT, ["secondary", "primary", "tertiary"], extras=False)
        x = overflowed(problem.x.array.tolist(), random.Random(seed))
        due = reference.solve(problem.replace(x=np.clip(x, -99, 99)))
        for given in (x, list(map(str, x))):
            fit = reference.solve(infinite := problem.replace(x=given))
            assert (fit.values, fit.blocks) == (due.values, due.blocks)
            oracle.assert_fit(infinite, fast.solve(infinite).values)


@BOTH
def test_the_curve_next_to_an_infinite_x_is_the_limit_of_those_for_distant_x(package):
    at, levels = [-inf, *AT, inf], np.arange(0.013, 4, 0.3)
    for seed in seeds(40):
        rng = random.Random(seed)
        x = overflowed(rng.choices(range(12), k=rng.randint(1, 7)), rng)
        y = [rng.randint(0, 4) for _ in x]
        fit, far = (
            package.isotonic(y, x=each, increasing=seed % 3 > 0) for each in (x, np.clip(x, -1e30, 1e30))
        )
        for between in ("linear", "previous", "next"):
            assert floats(fit.predict(at, between=between)) == pytest.approx(
                floats(far.predict(at, between=between))
            )
        assert np.interp(at, *map(floats, fit.breakpoints())) == pytest.approx(floats(fit.predict(at)))
        assert floats(fit.breakpoints()[0]) == floats(reference.solve(fit.problem).breakpoints()[0])
        places, due = (np.array(floats(each.inverse(levels, outside="clip"))) for each in (fit, far))
        assert places == pytest.approx(np.where(abs(due) > 99, np.copysign(inf, due), due))


@BOTH
def test_the_value_of_a_finite_x_is_inverted_to_that_x_and_not_to_an_infinite_one(package):
    for sign in (1, -1):
        fit = package.isotonic([sign, 2 * sign, 3 * sign], x=[-inf, 7, inf], increasing=sign > 0)
        assert floats(fit.inverse(sign * np.array([1, 1.5, 2, 2.5, 3]))) == [-inf, -inf, 7, inf, inf]


@BOTH
def test_a_pickle_that_has_the_earlier_name_for_the_class_of_bounds_still_opens(package):
    saved = pickle.dumps(package.isotonic([3, 1], upper=[1, None]), protocol=2)
    earlier = saved.replace(b"\nExtendedColumn\n", b"\nBounds\n")
    assert earlier != saved and pickle.loads(earlier).problem.limits[1] == [1, inf]


def test_an_infinite_x_is_read_again_in_another_role():
    x = Problem([1, 2], x=[-inf, 0]).x
    with pytest.raises(ProblemError, match=r"upper\[0\] is infinite"):
        Problem([1, 2], upper=x)
    with pytest.raises(ProblemError, match=r"the infinite predict_at\[0\] does not go with outside"):
        oracle.verify(Problem([1, 2]), [1, 2], predict_at=x, predictions=[0, 1], outside="extend")


@BOTH
def test_log_odds_of_certainty_are_scores_like_any_other(package):
    fit = package.isotonic([1, 0, 1], x=[-inf, 0, inf])
    assert floats(fit.values) == [0.5, 0.5, 1] and floats(fit.predict([1e308, inf])) == [0.5, 1]
    assert package.isotonic([0, 1], x=["-inf", "inf"]).predict(7) == 0.5
    assert package.isotonic([0, 1]).predict(inf) == 1
    infinite = package.venn_abers([0, 1, 0, 1], [-inf, 2, 3, inf], [-inf, 0, 9, inf])
    assert np.array_equal(infinite, package.venn_abers([0, 1, 0, 1], [1, 2, 3, 4], [1, 1.5, 3.5, 4]))


@BOTH
@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda p, x: p.convex([1, 2, 3], x=x), r"the infinite x\[2\] does not go with shape='convex'"),
        (lambda p, x: p.isotonic([1, 2, 3], x=x, min_slope=1), "does not go with min_slope"),
        (lambda p, x: p.nearly_isotonic_path([1, 2, 3], x=x), "does not go with shape='nearly-isotonic'"),
        (lambda p, x: p.isotonic([1, 2, 3], x=x).predict(0, between="centred"), "between='centred'"),
        (lambda p, x: p.isotonic([1, 2, 3], x=x).predict(0, outside="extend"), "outside='extend'"),
        (
            lambda p, x: p.isotonic([1, 2, 3]).predict(x, outside="extend"),
            r"infinite x\[2\] .* outside='extend'",
        ),
        (lambda p, x: p.isotonic([1, 2, 3]).predict(x, outside="error"), r"x\[2\] is outside the range"),
        (lambda p, x: p.decompose([1, 2, 3], Problem([1, 2, 3], x=x).x), r"forecast\[2\] is infinite"),
        (lambda p, x: p.isotonic([1, 2, 3], x=[None, *x[1:]]), r"x\[0\] is None"),
    ],
)
def test_what_needs_distances_refuses_an_infinite_x_by_name(package, call, words):
    with pytest.raises(ProblemError, match=words):
        call(package, [0, 1, inf])


def test_the_checker_reads_an_infinite_x_only_where_its_order_is_all_that_counts(tmp_path):
    fit = reference.isotonic([1, 0, 1, 5], x=["-inf", -(10**400), "inf", 10**400])
    fit.certificate.save(file := tmp_path / "proof.json")
    reference.load_certificate(file).check()
    saved = json.loads(file.read_text())
    for more in ({"shape": "convex"}, {"min_slope": "1"}, {"shape": "nearly-isotonic", "lam": "1"}):
        with pytest.raises(ProblemError, match=r"x\[0\] is '-inf'"):
            read_data(saved["problem"] | more, fit.problem)
    file.write_text(json.dumps(saved).replace('"-inf"', '"inf"'))
    with pytest.raises(ProblemError):
        reference.load_certificate(file).check()
