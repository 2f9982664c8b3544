"""Separable losses on orders: every method rounds the exact fit correctly, at any mix of magnitudes."""

import math
import random
from fractions import Fraction

import numpy as np
import pytest
from documented_bounds import assert_tertiary_chebyshev_bound
from gmpy2 import mpq
from hard_chains import CORE_WEIGHTS, CORE_Y, any_of
from resources import LONG, expected, table
from scaled_problems import PLAIN_ORDERS, half_ulp, in_order, is_nearest, numbers, scaled_problem
from small_problems import PIECEWISE, random_order, seeds, small_problem

from isotruth import fast, oracle, reference
from isotruth.fast.arithmetic.bigint import nearest_sums
from isotruth.fast.methods import methods_for
from isotruth.fast.mincut import guesses
from isotruth.fast.mincut import partition as splitting
from isotruth.problem import (
    SILF,
    Absolute,
    Bernoulli,
    Chebyshev,
    Custom,
    Expectile,
    Huber,
    LimitError,
    Order,
    Poisson,
    Power,
    Problem,
    ProblemError,
    Quadratic,
    Quantile,
    SmoothAbsolute,
    Squared,
    UnsupportedError,
)
from isotruth.problem.numbers import nearest


def require_nearest(problem, methods=None):
    """Returns whether the least and the greatest optimum differ."""
    ends = [reference.solve(problem, pick=pick).values for pick in ("least", "greatest")]
    for method in methods or methods_for(problem):
        for pick, exact in zip(("least", "greatest"), ends):
            values = fast.solve(problem, pick=pick, method=method).values.tolist()
            assert all(map(is_nearest, values, exact)), (problem, pick, method)
            assert in_order(problem, values), (problem, pick, method)
    middle = fast.solve(problem).values.tolist()
    assert in_order(problem, middle)
    for value, low, high in zip(middle, *ends):
        assert abs(mpq(value) - (low + high) / 2) <= 2 * half_ulp(nearest(max(abs(low), abs(high))))
    return ends[0] != ends[1]


@pytest.mark.parametrize(("decades", "count"), [(60, 80), (305, 30)])
def test_every_method_gives_the_nearest_floats_at_mixed_magnitudes(decades, count):
    losses = ["piecewise", "piecewise", "per-point", Poisson(), Bernoulli()]
    assert sum(require_nearest(scaled_problem(seed, losses, decades=decades)) for seed in seeds(count)) > 3


def test_scans_and_flows_agree_with_reference_on_larger_orders():
    for seed in seeds(25):
        require_nearest(scaled_problem(seed, ["piecewise"], most=70, decades=3), ["split"])
    y = np.random.default_rng(0).normal(size=120)
    for shape in [(10, 12), (1, 10, 12), (4, 5, 6)]:
        require_nearest(Problem(y, order=Order.grid(shape), increasing=len(shape) == 2), ["split"])


def test_quantiles_and_guessed_blocks_on_a_chain_give_the_nearest_floats():
    for seed in seeds(60):
        losses = [Absolute(), Quantile(0.1), Quantile("1/3")] if seed % 2 else ["piecewise"]
        problem = scaled_problem(seed, losses, ["chain", "secondary"], 30, decades=[1, 60, 300][seed % 3])
        require_nearest(problem.replace(lower=None, upper=None) if seed % 5 else problem, ["auto"])


@pytest.mark.parametrize(
    "loss", [Absolute(), Quantile(0.9), Huber(0.01), Huber("1/3"), Expectile(0.1), SILF(0.5, 0.5)], ids=repr
)
def test_on_long_chains_the_quick_ways_agree_with_partitioning(loss):
    for seed in seeds(len(CORE_Y)):
        rng, n = np.random.default_rng(seed), 700
        y, weights = list(CORE_Y.values())[seed % len(CORE_Y)](rng, n), any_of(CORE_WEIGHTS, rng, n)
        if seed % 3 == 0:
            weights = rng.integers(0, 3, n)
        x = rng.integers(0, rng.choice([3, n]), n) if seed % 2 else None
        problem = Problem(y, x=x, weights=weights, loss=loss, increasing=seed % 4 < 3)
        for pick in ("least", "greatest"):
            quick, plain = (fast.solve(problem, pick=pick, method=each).values for each in ("auto", "split"))
            assert np.array_equal(quick, plain), (seed, pick)


@pytest.mark.parametrize("loss", [Huber(0.01), Expectile(0.1)], ids=repr)
def test_a_bad_guess_costs_no_accuracy(loss, monkeypatch):
    def at_random(*arguments):
        *_, firsts, values = arguments
        firsts[:], values[:] = rng.random(len(firsts)) < rng.choice([0.05, 0.9]), rng.normal(size=len(firsts))

    rng = np.random.default_rng(0)
    monkeypatch.setattr(guesses, "_guess", at_random)
    for _ in seeds(20):
        require_nearest(Problem(np.arange(20) / 2 + rng.integers(0, 4, 20), loss=loss), ["auto"])


def test_a_good_guess_leaves_few_exact_cuts(monkeypatch):
    nodes, exact_cut = [], splitting.cut

    def counted(node_losses, network, subproblems):
        nodes.append((subproblems.pending["stop"] - subproblems.pending["start"]).sum())
        return exact_cut(node_losses, network, subproblems)

    monkeypatch.setattr(splitting, "cut", counted)
    y = np.linspace(0, 1, 5000) + np.random.default_rng(0).normal(size=5000)
    fast.isotonic(y, loss=Huber(0.5))
    assert 0 < sum(nodes) <= len(y) / 2
    nodes.clear()
    monkeypatch.setattr(guesses, "confirmed_values", lambda *arguments: np.full(len(arguments[4]), np.nan))
    fast.isotonic(y, loss=Huber(0.5))
    assert 2 * len(y) <= sum(nodes) <= 5 * len(y)


@pytest.mark.parametrize("weight", [2.0**7, 2.0**8, 2.0**9, 2.0**10, 2.0**11])
def test_quantiles_leave_machine_words_before_those_overflow(weight):
    for x in (None, [0, 0, 0, 0, 1, 1]):
        require_nearest(Problem([5, 4, 6, 3, 1, 2], x=x, weights=[weight] * 6, loss=Quantile(0.9)), ["auto"])


def test_a_light_block_is_not_stranded_between_heavy_ones():
    order = Order.from_edges(5, [(0, 1), (1, 2), (2, 3), (0, 3), (3, 4)])
    fit = fast.isotonic(
        [1e60, -1e60, 3e-60, 1e-60, 5e-60], weights=[1e60, 1e60, 1e-60, 1e-60, 1], order=order
    )
    light = nearest((mpq(3e-60) + mpq(1e-60)) / 2)
    assert fit.values.tolist() == [0, 0, light, light, 5e-60]


def test_a_unique_value_halfway_between_floats_goes_to_the_even_one():
    for low in (1.0, 1 + 2.0**-52, 0.0, 5e-324, -1.0):
        y = [math.nextafter(low, 2), low]
        assert fast.isotonic(y, method="split").values.tolist() == [nearest(sum(map(mpq, y)) / 2)] * 2


def test_penalised_splitting_gives_the_nearest_floats():
    for seed in seeds(80):
        rng = random.Random(seed)
        n, number = rng.randint(2, 12), numbers(rng, rng.choice([1, 60]))
        order = random_order(rng, rng.choice(["tree", "grid", "edges"]), n)["order"]
        y, weights = np.array([number() for _ in range(n)]), np.array([abs(number()) or 1 for _ in range(n)])
        lam = abs(number() * number())
        values = splitting.split_penalised(y, weights, order.edges, np.full(len(order.edges), lam))
        exact = reference.solve(Problem(y, weights=weights, order=order, shape="nearly-isotonic", lam=lam))
        assert values.tolist() == list(map(nearest, exact.values)), seed


def test_sums_with_rationals_are_rounded_once():
    rng = random.Random(0)
    for _ in seeds(200):
        number = numbers(rng, rng.choice([1, 300]))
        shifts = [mpq(number()) / rng.choice([1, 3]) + mpq(number()) / 2**53 for _ in range(3)]
        values = np.array([number(), -nearest(shifts[1]), number()])
        exact = [nearest(mpq(value) + shift) for value, shift in zip(values, shifts)]
        assert nearest_sums(values, shifts, np.arange(3)).tolist() == exact


@pytest.mark.parametrize("loss", [Power("4/3"), Power(1.0001), Power(100), SmoothAbsolute(1e-40)], ids=repr)
def test_irrational_fits_are_inside_the_envelope(loss):
    for seed in seeds(12):
        problem = scaled_problem(seed, [loss], most=5)
        verdict = oracle.verify(problem, fast.solve(problem).values)
        assert verdict.passed, (seed, verdict.message)


def test_irrational_losses_mix_with_others_and_every_method_agrees():
    for seed in seeds(3):
        rng = random.Random(seed)
        losses = [rng.choice([Power(3), SmoothAbsolute("1/100"), Huber("1/3"), Squared()]) for _ in range(5)]
        problem = Problem([rng.uniform(1, 9) for _ in range(6)], loss=[Power("3/2"), *losses])
        exact = list(map(nearest, reference.solve(problem, pick="least").lower))
        for method in methods_for(problem):
            assert fast.solve(problem, pick="least", method=method).values == pytest.approx(exact, rel=1e-14)


def test_the_smooth_absolute_value_is_decided_where_its_slope_rounds_to_one():
    assert fast.isotonic([3e20, 1e20], loss=SmoothAbsolute(1)).values == pytest.approx(
        [2e20, 2e20], rel=1e-15
    )


def test_a_custom_derivative_finds_the_least_and_the_greatest_optimum():
    median = Custom(derivative=lambda y, fit: (-1, 1) if fit == y else math.copysign(1, fit - y))
    for seed in seeds(10):
        problem = small_problem(seed, [Absolute()], PLAIN_ORDERS)
        for pick in ("least", "middle", "greatest"):
            exact = list(map(float, reference.solve(problem, pick=pick).values))
            for method in ("split", "active-set"):
                assert (
                    fast.solve(problem.replace(loss=median), pick=pick, method=method).values.tolist()
                    == exact
                )


def test_a_custom_derivative_is_asked_only_inside_the_data():
    y = [3.0, 1.0, 0.5, 4.0]
    fit = fast.isotonic(y, loss=Custom(derivative=lambda y, fit: math.log(fit) - math.log(y)))
    assert fit.values == pytest.approx([1.5 ** (1 / 3)] * 3 + [4], rel=1e-14)


def test_a_custom_solver_pools_like_the_loss_that_it_solves():
    mean = Custom(solver=lambda y, weights: sum(a * w for a, w in zip(y, weights)) / sum(weights))
    for seed in seeds(60):
        problem = small_problem(seed, [Squared()], ["chain", "secondary"])
        exact = list(map(float, reference.solve(problem).values))
        assert fast.solve(problem.replace(loss=mean)).values == pytest.approx(exact, rel=1e-15)


def test_the_active_set_method_ends_at_the_same_fit_from_any_start():
    for seed in seeds(50):
        problem = small_problem(seed, PIECEWISE, PLAIN_ORDERS)
        start = fast.solve(problem.replace(y=np.arange(problem.n) * 7 % 11 - 3, weights=None, loss=None))
        warm = fast.solve(problem, method="active-set", start=start).values
        assert warm == pytest.approx(list(map(float, reference.solve(problem).values)), abs=1e-15)


@pytest.mark.parametrize("pick", ["least", "middle", "greatest"])
def test_tertiary_ties_and_chebyshev_follow_reference_on_coarse_data(pick):
    for seed in seeds(50):
        for problem in (
            small_problem(seed, [*PIECEWISE, Poisson(), Chebyshev()], ["tertiary"]),
            small_problem(seed, [Chebyshev()]),
        ):
            exact = list(map(float, reference.solve(problem, pick=pick).values))
            assert fast.solve(problem, pick=pick).values == pytest.approx(exact, abs=1e-14), problem


def test_tertiary_ties_pass_the_oracle_at_mixed_magnitudes():
    """Under the Chebyshev loss a light point magnifies the rounding of its tie's mean, as in seed 253."""
    unsettled = []
    for seed in (every := {*seeds(80), 253}):
        problem = scaled_problem(seed, ["piecewise", Poisson(), Chebyshev()], ["tertiary"])
        verdict = oracle.verify(problem, values := fast.solve(problem).values)
        if isinstance(problem.loss, Chebyshev):
            assert_tertiary_chebyshev_bound(problem, values)
        if not verdict.passed:
            assert isinstance(problem.loss, Chebyshev) and verdict.condition == "resolution", (seed, verdict)
            unsettled.append(seed)
    assert len(unsettled) <= 1 + len(every) / 200, unsettled


def test_each_chebyshev_value_is_within_half_an_ulp_of_the_least_error():
    for seed in seeds(100):
        problem = scaled_problem(seed, [Chebyshev()])
        error = reference.solve(problem).objective
        for pick in ("least", "middle", "greatest"):
            values = fast.solve(problem, pick=pick).values.tolist()
            assert in_order(problem, values)
            for value, y, weight in zip(values, problem.y.exact, problem.weights.exact):
                assert weight * (abs(y - mpq(value)) - half_ulp(value)) <= error, (seed, pick)


@pytest.mark.parametrize("ties", ["primary", "secondary", "tertiary"])
def test_pituitary_data(ties):
    data = table("pituitary")
    fit = fast.isotonic(data["size"], x=data["age"], ties=ties)
    assert fit.values == pytest.approx(expected(f"pituitary_{ties}"), abs=1e-8)


def test_posturographic_data_by_mean_and_by_median():
    data = table("posturo")
    problem = Problem(list(zip(data["SOT.1"], data["SOT.2"], data["SOT.3"])), x=data["height"])
    mean = fast.solve(problem, method="split").values
    assert mean == pytest.approx(expected("posturo_mean_secondary"), abs=1e-8)
    require_nearest(problem.replace(loss=Absolute()))


def test_deep_orders_match_the_chain_that_they_imply():
    n = 200_000 if LONG else 20_000
    y, links = np.linspace(0, 3, n) + np.random.default_rng(0).normal(size=n), Order.chain(n).edges
    chain = fast.isotonic(y).values
    shortcuts = np.concatenate([links, links[:-1] + np.array([0, 1])])
    assert np.array_equal(fast.isotonic(y, order=Order.from_edges(n, shortcuts)).values, chain)
    assert np.array_equal(fast.isotonic(y[::-1], order=Order.tree([*range(1, n), None])).values, chain[::-1])
    ring = Order.from_edges(n, np.concatenate([links, [[n - 1, 0]]]))
    assert (fast.isotonic(np.arange(n), order=ring).values == (n - 1) / 2).all()


def test_a_large_grid_of_equal_rows_matches_their_chain():
    side = 1000 if LONG else 200
    row = np.linspace(0, 3, side) + np.random.default_rng(0).normal(size=side)
    fit = fast.isotonic(np.tile(row, (side, 1)), order=Order.grid((side, side)))
    assert np.array_equal(fit.values, np.tile(fast.isotonic(row).values, side))


@pytest.mark.parametrize("loss", [Squared(), Expectile(0.3), Absolute()], ids=repr)
def test_the_rounds_stay_few_where_means_split_unevenly(loss, monkeypatch):
    rounds, cut = [], splitting.cut
    monkeypatch.setattr(splitting, "cut", lambda *arguments: rounds.append(1) or cut(*arguments))
    y = 4.0 ** np.arange(-250, 250)
    assert np.array_equal(
        fast.isotonic(y, weights=1 / y**1.5, loss=loss, method="split", pick="least").values, y
    )
    assert len(rounds) < 100


GRID = {"order": Order.grid((2, 2))}
SOLVER = Custom(solver=lambda y, weights: y[0])


@pytest.mark.parametrize(
    ("arguments", "error", "message"),
    [
        ({"method": "minorant"}, UnsupportedError, "method='minorant' does not go with"),
        ({"method": "quick"}, ProblemError, "method is 'quick'"),
        ({"method": "pava", **GRID}, UnsupportedError, "use 'split' or 'active-set'"),
        ({"method": "split", "loss": Chebyshev()}, UnsupportedError, "loss=Chebyshev"),
        ({"loss": SOLVER, **GRID}, UnsupportedError, "needs a chain"),
        ({"loss": SOLVER, "pick": "least"}, UnsupportedError, "Custom solver"),
        ({"loss": Quadratic(np.ones((4, 4))), "pick": "least"}, UnsupportedError, "singular"),
        ({"start": [1, 2, 3, 4]}, UnsupportedError, "start does not go with method='stack'"),
        ({"start": [1, 2, 3, 4], "x": [0, 0, 1, 1], "ties": "tertiary"}, UnsupportedError, "tertiary"),
        ({"start": [1, 2], "method": "active-set"}, ProblemError, "start has length 2"),
        ({"start": [1, 3, 2, 4], "method": "active-set"}, ProblemError, r"start\[2\] breaks"),
        ({"start": [1, 2, 3, 4], "method": "active-set", "upper": 3}, ProblemError, r"start\[3\] breaks"),
        ({"loss": Custom(derivative=lambda y, fit: math.nan)}, ProblemError, "derivative of Custom is NaN"),
        ({"loss": Custom(derivative=lambda y, fit: 1)}, ProblemError, "no minimiser"),
        ({"loss": Custom(solver=lambda y, weights: None)}, ProblemError, "solver of Custom is None"),
        ({"loss": SmoothAbsolute("1e-400")}, LimitError, "eps of SmoothAbsolute"),
        ({"y": [1e308, -1e308], "loss": Power(3)}, LimitError, "y spans"),
        ({"y": [1e308, 1], "loss": SILF(1e308, 0.5)}, LimitError, "outside the range of floats"),
        ({"y": [1e300, 0, 1], "weights": [1, 1, 1e-300], "loss": Chebyshev()}, LimitError, r"fit\[2\]"),
        ({"y": np.zeros(2001), "method": "active-set"}, LimitError, "at most 2,000"),
        ({"y": np.zeros(5001), "method": "pava"}, LimitError, "at most 5,000"),
        (
            {"y": np.zeros(500), "loss": [Expectile(Fraction(1, 2**60 + k)) for k in range(500)]},
            LimitError,
            "bits",
        ),
    ],
)
def test_what_is_not_served_is_refused_by_name(arguments, error, message):
    with pytest.raises(error, match=message):
        fast.isotonic(**({"y": [4, 1, 3, 2]} | arguments))
