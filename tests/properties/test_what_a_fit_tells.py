"""Centred and smooth curves, their inverses, derivatives, df and variance, in both packages."""

import random
from fractions import Fraction

import numpy as np
import pytest
from scipy.interpolate import PchipInterpolator
from small_problems import seeds, small_problem

from isotruth import fast, reference
from isotruth.problem import Absolute, Order, Power, Problem, ProblemError, Squared
from isotruth.problem.column import Column

BOTH = pytest.mark.parametrize("package", [reference, fast], ids=["reference", "fast"])
ORDERS = ["chain", "secondary", "primary", "tree", "grid", "dominance", "edges"]


def floats(numbers):
    return [float(number) for number in numbers]


def shrunk(x, y, weights):
    """Centred isotonic regression as first defined: violators are pooled in x as well as in y."""
    points = [[Fraction(a), Fraction(b), w] for a, b, w in zip(x, y, weights)]
    while (
        k := next((k for k in range(len(points) - 1) if points[k][1] >= points[k + 1][1]), None)
    ) is not None:
        (a, b, v), (c, d, w) = points[k : k + 2]
        points[k : k + 2] = [[(v * a + w * c) / (v + w), (v * b + w * d) / (v + w), v + w]]
    curve = {x[0]: points[0][1]} | {a: b for a, b, _ in points} | {x[-1]: points[-1][1]}
    return floats(curve), floats(curve.values())


def doses(seed):
    rng = random.Random(seed)
    x = sorted(rng.sample(range(-20, 20), rng.randint(2, 12)))
    return x, [rng.randint(0, 6) + k // 2 for k in range(len(x))], [rng.randint(1, 4) for _ in x]


@BOTH
def test_the_centred_curve_is_that_of_pooling_x_with_y(package):
    for seed in seeds(40):
        x, y, weights = doses(seed)
        at, fit = np.linspace(-22, 22, 45), package.isotonic(y, x=x, weights=weights)
        assert floats(fit.predict(at, between="centered")) == pytest.approx(
            np.interp(at, *shrunk(x, y, weights))
        )


def test_the_smooth_curve_is_scipys_pchip_through_the_centres():
    for seed in seeds(60):
        x, y, weights = doses(seed)
        at, due = np.linspace(x[0], x[-1], 41), PchipInterpolator(*shrunk(x, y, weights))
        got = fast.isotonic(y, x=x, weights=weights).predict(at, between="smooth")
        assert got == pytest.approx(due(at), abs=1e-12)
        for wide, tall in ((2.0**1019, -(2.0**-1000)), (2.0**-1000, 2.0**1018)):
            scaled = fast.isotonic(
                np.multiply(y, tall), x=np.multiply(x, wide), weights=weights, increasing=tall > 0
            )
            assert scaled.predict(at * wide, between="smooth") / tall == pytest.approx(got, abs=1e-12)


def test_the_smooth_curve_turns_with_a_unimodal_fit():
    x, y, at = [0, 1, 3, 4, 9], [1, 7, 6, 2, 0], np.linspace(0, 9, 37)
    assert fast.unimodal(y, x=x).predict(at, between="smooth") == pytest.approx(PchipInterpolator(x, y)(at))


@BOTH
def test_kept_levels_stay_flat(package):
    fit = package.isotonic([0, 0, 1, 0, 1, 1])
    assert floats(fit.predict(range(6), between="centred", keep=(0, 1))) == [0, 0, 1 / 3, 2 / 3, 1, 1]
    assert floats(fit.predict(range(6), between="centred")) == [0, 1 / 8, 3 / 8, 5 / 8, 7 / 8, 1]
    assert floats(package.isotonic([0, 0, 1]).predict([1, 1.5], between="centred", keep=(0, 1))) == [0, 0.5]


def test_fast_follows_reference_through_ties_zero_weights_and_bounds():
    for seed in seeds(50):
        problem = small_problem(seed, [Squared(), Absolute()], ["chain", "secondary", "primary"])
        exact, rounded, at = reference.solve(problem), fast.solve(problem), np.arange(-1, 9, 0.25)
        for rule in ({"between": "centred"}, {"between": "centred", "keep": [0, 2, 5]}):
            assert rounded.predict(at, **rule) == pytest.approx(floats(exact.predict(at, **rule)))
        for between in ("linear", "previous", "centred"):
            rule = {"between": between, "outside": "clip"}
            assert rounded.inverse(at, **rule) == pytest.approx(floats(exact.inverse(at, **rule)))


def test_x_that_no_float_holds_is_centred_exactly():
    x = [2**60 + k for k in range(4)]
    assert fast.isotonic([1, 21, 41, 34], x=x).predict(x, between="centred").tolist() == [1, 21, 32, 37.5]
    smooth = fast.isotonic([1, 21, 41, 34]).predict(range(4), between="smooth")
    assert fast.isotonic([1, 21, 41, 34], x=x).predict(x, between="smooth") == pytest.approx(smooth)


@pytest.mark.parametrize("between", ["linear", "previous", "centred"])
def test_the_inverse_reaches_the_level_and_nothing_before_it_does(between):
    for seed in seeds(40):
        fit = reference.solve(problem := small_problem(seed, [Squared()], ["chain", "secondary", "primary"]))
        sign, heights = 1 if problem.increasing else -1, fit.predict(problem.positions)
        for level in {*heights, (heights[0] + 2 * heights[-1]) / 3}:
            x = fit.inverse(level, between=between)
            before, there = fit.predict([x - Fraction(1, 10**9), x], between=between)
            assert there == level or (between == "previous" and sign * there > sign * level)
            assert x == problem.positions[0] or sign * before < sign * level


def test_the_smooth_inverse_undoes_the_smooth_curve():
    for seed in seeds(20):
        x, y, weights = doses(seed)
        fit = fast.isotonic(y, x=x, weights=weights)
        levels = np.linspace(fit.values[0], fit.values[-1], 9)
        places = fit.inverse(levels, between="smooth")
        assert fit.predict(places, between="smooth") == pytest.approx(levels, abs=1e-12)
        assert places[[0, -1]].tolist() == fit.inverse(levels[[0, -1]], between="centred").tolist()


def moved(problem, changes):
    y = np.array([value + change for value, change in zip(problem.y.exact, changes)], dtype=object)
    return problem.replace(y=Column("y", y, problem.y.starts))


def test_derivatives_are_exact_difference_quotients_and_adjoint():
    """The fit is piecewise linear, so away from kinks a small enough step has no error."""
    clipped = 0
    for seed in seeds(100):
        rng, problem = random.Random(seed), small_problem(seed, [Squared()], ORDERS)
        problem = moved(problem, [Fraction(rng.randrange(1, 2**20), 2**21) for _ in range(len(problem.y))])
        problem = problem if problem.weights.array.all() else problem.replace(weights=None)
        v, g = [rng.randint(-3, 3) for _ in problem.owners], [rng.randint(-3, 3) for _ in range(problem.n)]
        fit, step = reference.solve(problem), Fraction(1, 10**15)
        after = reference.solve(moved(problem, [step * change for change in v])).values
        assert fit.jvp(v) == tuple((b - a) / step for a, b in zip(fit.values, after))
        assert np.dot(fit.vjp(g), v) == np.dot(g, fit.jvp(v))
        rounded = fast.solve(problem)
        assert rounded.jvp(v) == pytest.approx(floats(fit.jvp(v)))
        assert rounded.vjp(g) == pytest.approx(floats(fit.vjp(g)))
        clipped += 0 in fit.jvp([1] * len(v))
    assert clipped > 10


def test_df_is_the_trace_of_the_jacobian_and_variance_the_residual_mean_square():
    for seed in seeds(60):
        problem = small_problem(seed, [Squared()], ORDERS, extras=False)
        exact, rounded = reference.solve(problem), fast.solve(problem)
        trace = sum(exact.jvp(row)[i] for i, row in enumerate(np.eye(problem.n, dtype=int)))
        assert exact.df == rounded.df == trace
        if trace < problem.n:
            assert exact.variance == exact.objective / (problem.n - trace)
            assert rounded.variance == pytest.approx(float(exact.variance))


@BOTH
def test_weightless_points_count_for_nothing(package):
    fit = package.isotonic([1, 3, 2, 9, 4], weights=[1, 1, 1, 0, 1])
    assert (fit.df, floats(fit.vjp([1, 1, 0, 0, 1]))) == (3, [1, 0.5, 0.5, 0, 1])
    assert float(fit.variance) == pytest.approx(0.5)
    assert fit.predict(3, between="centred") == package.isotonic([1, 3, 2, 4], x=[0, 1, 2, 4]).predict(
        3, between="centred"
    )
    with pytest.raises(ProblemError, match="point 3 and its whole level set have zero weights"):
        fit.jvp([1] * 5)


@BOTH
def test_df_of_a_penalised_fit_is_that_of_its_path(package):
    y = [1, 4, 2, 3, 9, 5, 6]
    for path in (package.nearly_isotonic_path(y), package.nearly_convex_path(y)):
        assert [path.at(lam).df for lam in (0.3, 1.1, 50)] == [path.df(lam) for lam in (0.3, 1.1, 50)]


def test_huge_weights_do_not_overflow_a_derivative():
    assert fast.isotonic([2, 1], weights=[1e308, 1e308]).vjp([1, 0]).tolist() == [0.5, 0.5]


@BOTH
@pytest.mark.parametrize(
    ("options", "use", "words"),
    [
        ({}, lambda fit: fit.predict(1, keep=0), "keep does not go with between='linear'"),
        ({}, lambda fit: fit.predict(1, between="centred", keep=[np.nan]), r"keep\[0\] is NaN"),
        ({}, lambda fit: fit.predict(1, between="centred", outside="extend"), "outside='extend'"),
        ({}, lambda fit: fit.inverse([2, 3]), r"levels\[1\] is outside the range of the fit.* 1.0 to 2.5"),
        ({}, lambda fit: fit.inverse(2, between="next"), "between='next'"),
        ({}, lambda fit: fit.vjp([1]), "g has length 1: give 3"),
        ({}, lambda fit: fit.jvp([1, np.inf, 1]), r"v\[1\] is infinite"),
        ({}, lambda fit: fit.jvp([[1, 1], [1]]), "v and y differ in shape"),
        ({"weights": [1, 1, 0]}, lambda fit: fit.variance, "more observations than degrees of freedom"),
        ({"loss": Absolute()}, lambda fit: fit.variance, "variance does not go with loss=Absolute"),
        ({"loss": Absolute()}, lambda fit: fit.vjp([1] * 3), "vjp does not go with loss=Absolute"),
        ({"shape": "convex"}, lambda fit: fit.jvp([1] * 3), "jvp does not go with shape='convex'"),
        ({"order": Order.tree([None, 0, 0])}, lambda fit: fit.inverse(2), "inverse does not go with order"),
        ({"x": [0, 0, 1], "ties": "tertiary"}, lambda fit: fit.df, "df does not go with ties='tertiary'"),
    ],
)
def test_bad_input_is_refused_by_name(package, options, use, words):
    fit = package.solve(Problem([1, 3, 2], **options))
    with pytest.raises(ProblemError, match=words):
        use(fit)


def test_reference_leaves_to_fast_what_it_cannot_do_exactly():
    with pytest.raises(ProblemError, match=r"between='smooth'.* use fast"):
        reference.isotonic([1, 2]).predict(0, between="smooth")
    with pytest.raises(ProblemError, match="level sets are not certain"):
        reference.isotonic([1, 2], loss=Power(3)).predict(0, between="centred")
