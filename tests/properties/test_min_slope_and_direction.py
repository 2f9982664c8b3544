"""min_slope and increasing="auto", in both packages."""

import random
from fractions import Fraction
from itertools import pairwise, product

import numpy as np
import pytest
from small_problems import PIECEWISE, seeds, small_problem

from isotruth import fast, reference
from isotruth.problem import (
    Absolute,
    Bernoulli,
    Chebyshev,
    Custom,
    Differentiable,
    LimitError,
    Order,
    Poisson,
    Power,
    Problem,
    ProblemError,
    Quadratic,
    SmoothAbsolute,
    Squared,
)

CHAINS = ["chain", "secondary", "primary", "tertiary"]
BOTH = pytest.mark.parametrize("package", [reference, fast], ids=["reference", "fast"])


def sloped(seed, losses):
    rng = random.Random(seed)
    while True:
        problem = small_problem(rng.random(), losses, CHAINS)
        steps = len(problem.positions) - 1
        slope = rng.choice([rng.randint(1, 15) / 10, [rng.randint(0, 9) / 7 for _ in range(steps)]])
        try:
            return problem.replace(min_slope=slope)
        except ProblemError:
            continue


def by_partitions(y, x, weights, slopes):
    """The best feasible fit in which each step is either free or exactly at its least rise."""
    candidates = []
    for tight in product([False, True], repeat=len(y) - 1):
        fit, offsets = [], [0]
        for k in range(len(y)):
            if k + 1 < len(y) and tight[k]:
                offsets.append(offsets[-1] + slopes[k] * (x[k + 1] - x[k]))
                continue
            run = range(len(fit), k + 1)
            base = Fraction(
                sum(weights[i] * (y[i] - d) for i, d in zip(run, offsets)), sum(weights[i] for i in run)
            )
            fit, offsets = fit + [base + d for d in offsets], [0]
        if all(b - a >= s * (v - u) for (a, b), (u, v), s in zip(pairwise(fit), pairwise(x), slopes)):
            candidates.append((sum(w * (a - b) ** 2 for w, a, b in zip(weights, y, fit)), fit))
    return min(candidates)[1]


def test_the_fit_is_the_best_of_all_sets_of_tight_steps():
    for seed in seeds(60):
        rng = random.Random(seed)
        n = rng.randint(1, 6)
        x, y = sorted(rng.sample(range(-9, 9), n)), [rng.randint(0, 9) for _ in range(n)]
        weights, slopes = [rng.randint(1, 3) for _ in y], [Fraction(rng.randint(0, 4), 3) for _ in y[1:]]
        due = by_partitions(y, x, weights, slopes)
        assert list(reference.isotonic(y, x=x, weights=weights, min_slope=slopes).values) == due
        backwards = {"x": x[::-1], "weights": weights[::-1], "min_slope": slopes, "increasing": False}
        assert [-v for v in reference.isotonic([-v for v in y[::-1]], **backwards).values] == due[::-1]


def test_the_saved_certificate_proves_the_sloped_problem_and_no_other(tmp_path):
    refused = 0
    for seed in seeds(40):
        fit = reference.solve(problem := sloped(seed, [*PIECEWISE, Chebyshev(), "per-point", "quadratic"]))
        fit.certificate.save(tmp_path / "proof.json")
        loaded = reference.load_certificate(tmp_path / "proof.json")
        loaded.check()
        assert (loaded.problem.rises, loaded.values) == (problem.rises, fit.values)
        plain = reference.solve(problem.replace(min_slope=None))
        if plain.objective < fit.objective:
            refused += 1
            for claim in ((problem, plain), (plain.problem, fit)):
                with pytest.raises(reference.CertificateError):
                    reference.Certificate(claim[0], claim[1].values, claim[1].multipliers).check()
    assert refused > 10


def test_fast_is_within_its_bound_and_exactly_in_order_and_bounds():
    for seed in seeds(60):
        problem = sloped(seed, [Squared(), Squared(), *PIECEWISE[3:4]])
        exact, values = reference.solve(problem).values, fast.solve(problem).values.tolist()
        scale = sum(problem.rises) + max(map(abs, (*problem.y.exact, *exact)))
        roundings = 16 if problem.ties == "tertiary" else 13
        assert all(abs(Fraction(a) - b) <= roundings * scale / 2**53 for a, b in zip(values, exact))
        assert all(low <= value <= high for value, low, high in zip(values, *problem.limits))
        if problem.ties != "tertiary":
            sign, ties = 1 if problem.increasing else -1, problem.ranking.ties
            assert all(sign * (values[j] - values[i]) >= 0 for a, b in pairwise(ties) for i in a for j in b)


def test_fast_reaches_the_objective_for_every_loss():
    for seed in seeds(20):
        problem = sloped(seed, [*PIECEWISE, Chebyshev(), "per-point"])
        assert fast.solve(problem).objective == pytest.approx(
            float(reference.solve(problem).objective), abs=1e-12
        )


def test_data_that_are_steep_enough_come_back_as_they_are():
    y = [-1e9, 1e-20, 0.3, 7.1]
    assert fast.isotonic(y, x=[-1e9, 0, 1, 2], min_slope=0.1).values.tolist() == y


@BOTH
def test_bounds_that_leave_exactly_enough_room_give_the_ramp(package):
    fit = package.isotonic([5, 0, 9, 1], lower=0, upper=1, min_slope="1/3")
    assert list(map(float, fit.values)) == pytest.approx([0, 1 / 3, 2 / 3, 1], abs=1e-15)


@BOTH
def test_a_block_is_a_run_at_the_least_slope(package):
    fit = package.isotonic([3, 0, 9], min_slope=1)
    assert (list(fit.values), fit.blocks, fit.df) == ([1, 2, 9], ((0, 1), (2,)), 2)
    assert list(fit.vjp([1, 0, 1])) == [0.5, 0.5, 1]


def test_enclosures_steps_and_starts_carry_the_ramp():
    enclosure = reference.isotonic([3, 0], loss=Power(3), min_slope=1)
    assert (
        enclosure.certificate.problem is enclosure.problem and enclosure.lower[1] <= 2 <= enclosure.upper[1]
    )
    assert [step.values for step in reference.steps(Problem([3, 0], min_slope=1))] == [(3, 0), (1, 2)]
    assert reference.isotonic([3, 0], min_slope=1, method="active-set", start=[0, 1]).values == (1, 2)
    with pytest.raises(ProblemError, match="start"):
        reference.isotonic([3, 0], min_slope=1, method="active-set", start=[0, 0])


@BOTH
@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"min_slope": -1}, "min_slope is negative"),
        ({"min_slope": [1, -1]}, r"min_slope\[1\] is negative"),
        ({"min_slope": float("nan")}, "min_slope is NaN"),
        ({"min_slope": [1, 1, 1]}, "min_slope has length 3.* 2 steps"),
        ({"min_slope": 1, "order": Order.tree([None, 0, 0])}, "min_slope does not go with order"),
        ({"min_slope": 1, "loss": Poisson()}, "min_slope does not go with loss=Poisson"),
        ({"min_slope": 1, "loss": Custom(derivative=lambda y, f: f - y)}, "min_slope does not go with loss"),
        ({"min_slope": 1, "lower": 0, "upper": 1.5}, "min_slope puts point 2 at least 2.0 above point 0"),
        ({"increasing": "up"}, "increasing is 'up': give True, False or 'auto'"),
        ({"increasing": "auto", "start": [0, 0, 0]}, "start does not go with increasing='auto'"),
        ({"increasing": "auto", "lower": 2, "upper": 1}, "the bounds cross"),
    ],
)
def test_bad_input_is_refused_by_name(package, options, words):
    with pytest.raises(ProblemError, match=words):
        package.isotonic([1, 2, 3], **options)


@BOTH
def test_what_cannot_serve_a_slope_says_so(package):
    with pytest.raises(ProblemError, match="min_slope"):
        package.icm(Problem([2, 1], loss=Quadratic([[1, 0], [0, 1]]), min_slope=1))
    with pytest.raises(ProblemError, match="min_slope does not go with shape"):
        Problem([2, 1], shape="unimodal", min_slope=1)


def test_the_automatic_direction_has_the_lower_objective_and_rises_on_a_tie():
    seen = set()
    for seed in seeds(30):
        problem = small_problem(seed, [*PIECEWISE, Squared(), Chebyshev()], most=6)
        objectives = {}
        for increasing in (True, False):
            try:
                objectives[increasing] = reference.solve(problem.replace(increasing=increasing)).objective
            except ProblemError:
                objectives[increasing] = np.inf
        seen.add(np.sign(float(objectives[True] - objectives[False])))
        for package in (reference, fast):
            fit = package.isotonic(**problem.arguments() | {"increasing": "auto"})
            assert fit.problem.increasing == (objectives[True] <= objectives[False]), (seed, package)
    assert seen == {-1, 0, 1}


@BOTH
@pytest.mark.parametrize("loss", [Squared(), Absolute()], ids=str)
@pytest.mark.parametrize("scale", [1e-300, 1, 1e300])
def test_the_direction_is_found_at_any_scale_and_by_the_last_bit(package, loss, scale):
    def rises(*y):
        return package.isotonic(np.array(y) * scale, loss=loss, increasing="auto").problem.increasing

    assert [rises(3, 2, 1), rises(1, 2, 3), rises(0.1, 0.7, 0.3, 0.7, 0.1)] == [False, True, True]
    assert loss == Absolute() or not rises(1 + 2**-50, 2, 1)


@BOTH
def test_the_direction_for_likelihoods_enclosures_and_iterators(package):
    for loss in (Poisson(), Power("3/2")):
        assert not package.isotonic([5, 6, 1], loss=loss, increasing="auto").problem.increasing
        assert package.isotonic([1, 6, 1], loss=loss, increasing="auto").problem.increasing
    fit = package.isotonic(iter([1, 2]), lower=iter([5, None]), upper=iter([None, 3]), increasing="auto")
    assert list(fit.values) == [5, 2]


def directions(problem):
    """Those of reference and of fast."""
    arguments = problem.arguments() | {"increasing": "auto"}
    return [package.isotonic(**arguments).problem.increasing for package in (reference, fast)]


@pytest.mark.parametrize(
    "loss",
    [
        Bernoulli(),
        Poisson(),
        Chebyshev(),
        Power("3/2"),
        SmoothAbsolute(1),
        [Absolute(), Power(3), Squared()],
        Custom(lambda y, fit: fit - y, value=lambda y, fit: (fit - y) ** 2 / 2),
    ],
    ids=lambda loss: type(loss).__name__,
)
def test_two_perfect_fits_that_differ_at_a_point_of_no_weight_are_equally_good(loss):
    arguments = {"x": [0, 0, 1], "weights": [1, 1, 0], "ties": "primary", "loss": loss}
    assert fast.isotonic([0, 1, 0], increasing="auto", **arguments).values.tolist() == [0, 1, 1]


@pytest.mark.parametrize(
    "problem",
    [
        pytest.param(Problem(1e9 + np.array([5.0, 6, 1]), loss=Poisson()), id="an offset"),
        pytest.param(Problem([5e306, 6e306, 1e306], loss=Poisson()), id="minus infinity"),
        pytest.param(Problem([5e-324, 0, 0], loss=Poisson()), id="a mean that rounds to 0"),
        pytest.param(
            Problem([1e-300, 0, 0], x=[0, 1, 1], weights=[1e-90, 1, 1], ties="tertiary", loss=Poisson()),
            id="a tie that rounds to 0",
        ),
        pytest.param(Problem([0, 1, 0], weights=[1, 1e20, 9], loss=Bernoulli()), id="both round to 1"),
        pytest.param(Problem([0, 1, 0], weights=[1, 1e20, 1e9], loss=Bernoulli()), id="one rounds to 1"),
        pytest.param(Problem([5e-9, 6e-9, 1e-9], loss=SmoothAbsolute(1)), id="a large constant"),
        pytest.param(Problem([1, -1], loss=Quadratic([[1e40, 1], [1, 1]])), id="a graded matrix"),
        *(
            pytest.param(Problem(scale * np.array([5, 6, 1]), **options), id=f"{name} at {scale}")
            for scale in (1e-200, 1e200)
            for name, options in {
                "Power": {"loss": Power(3)},
                "Chebyshev": {"loss": Chebyshev(), "weights": [scale] * 3},
                "Quadratic": {"loss": Quadratic([[2, 1, 0], [1, 2, 1], [0, 1, 2]])},
                "a mix": {"loss": [Squared(), Power(2), Squared()]},
            }.items()
        ),
    ],
)
def test_a_fall_is_found_where_the_objectives_in_floats_cannot_show_it(problem):
    assert directions(problem) == [False, False]


def test_fast_takes_the_direction_of_reference_for_the_losses_that_are_not_piecewise():
    seen = set()
    for seed in seeds(150):
        problem = small_problem(seed, [Poisson(), Bernoulli(), "quadratic", "per-point"], most=4)
        due, found = directions(problem)
        assert found == due, problem
        seen.add(due)
    assert seen == {True, False}


def test_a_loss_of_your_own_may_be_zero_or_negative_but_not_infinite_both_ways():
    def rises(value):
        loss = Differentiable(value, lambda fit: 2 * (fit - [3, 1]))
        return fast.isotonic([3, 1], loss=loss, increasing="auto").problem.increasing

    assert not rises(lambda fit: ((fit - [3, 1]) ** 2).sum() - 2)
    huge = Custom(lambda y, fit: fit - y, value=lambda y, fit: (fit - y) * (fit - y) / 2)
    with pytest.raises(LimitError, match="outside the range of floats"):
        fast.isotonic([5e200, 6e200, 1e200], loss=huge, increasing="auto")


def test_a_loss_of_your_own_that_underflows_both_ways_is_refused_and_not_taken_to_rise():
    loss = Custom(lambda y, fit: fit - y, value=lambda y, fit: (fit - y) ** 2 / 2)
    assert not fast.isotonic([5, 6, 1], loss=loss, increasing="auto").problem.increasing
    with pytest.raises(LimitError, match="outside the range of floats"):
        fast.isotonic([5e-200, 6e-200, 1e-200], loss=loss, increasing="auto")
