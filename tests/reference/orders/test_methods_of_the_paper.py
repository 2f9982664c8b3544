"""What de Leeuw, Hornik and Mair run: each tie rule by PAVA, and each loss by the active set method."""

import math
import random
from fractions import Fraction
from itertools import pairwise

import brute_force
import numpy as np
import pytest
from small_problems import EXACT, ORDERS, PIECEWISE, random_order, repeated_tertiary, seeds, small_problem

from isotruth import fast, reference
from isotruth.fast.mincut.network import network_of
from isotruth.fast.mincut.node_losses import node_losses_of
from isotruth.fast.orders.drop_one import drop_one
from isotruth.fast.orders.generalised_pava import generalised_pava
from isotruth.fast.orders.midranges import minimax_active_set
from isotruth.problem import (
    Absolute,
    Chebyshev,
    Custom,
    Differentiable,
    Huber,
    LimitError,
    Order,
    Poisson,
    Power,
    Problem,
    ProblemError,
    SmoothAbsolute,
    Squared,
    UnsupportedError,
)
from isotruth.problem.numbers import ONE
from isotruth.problem.options import may_drop_one
from isotruth.reference.methods import methods_for

BOTH = pytest.mark.parametrize("package", [reference, fast], ids=["reference", "fast"])
TRUE_ORDERS = [kind for kind in ORDERS if kind != "tertiary"]
PICKS = ["least", "middle", "greatest"]


def floats(numbers):
    return np.array(numbers, dtype=float)


@BOTH
def test_pava_on_primary_ties_gives_the_fit_of_the_partial_order_that_they_are(package):
    for seed in seeds(32):
        problem = small_problem(seed, [loss for loss in EXACT if loss != "quadratic"], ["primary"])
        order = Order.from_edges(problem.n, brute_force.pairs(problem))
        as_order = problem.replace(x=None, ties="secondary", increasing=True, order=order)
        wanted = floats(reference.solve(as_order, pick=PICKS[seed % 3]).values)
        found = package.solve(problem, pick=PICKS[seed % 3], method=("stack", "pava")[seed % 2]).values
        assert floats(found) == pytest.approx(wanted, rel=1e-15, abs=1e-15), problem


@BOTH
def test_a_block_solver_alone_serves_primary_ties(package):
    mean = Custom(solver=lambda y, weights: sum(y) / len(y))
    fit = package.isotonic([5, 1, 9, 3], x=[0, 0, 1, 1], ties="primary", loss=mean)
    assert list(fit.values) == [4, 1, 9, 4]


def test_tertiary_ties_with_repeated_measures_agree_across_methods_and_packages():
    for seed in seeds(32):
        problem, pick = repeated_tertiary(seed), PICKS[seed % 3]
        fit = reference.solve(problem, pick=pick)
        assert (
            reference.solve(problem, pick=pick, method=("pava", "active-set")[seed % 2]).values == fit.values
        )
        assert fast.solve(problem, pick=pick).values == pytest.approx(floats(fit.values), abs=1e-13), problem


def test_rows_of_one_measure_give_the_fit_without_rows():
    for seed in seeds(40):
        problem = small_problem(seed, [*PIECEWISE, Poisson()], ["tertiary"], extras=False)
        doubled = problem.replace(y=[[y, y] for y in problem.y.exact])
        assert reference.solve(doubled).values == reference.solve(problem).values, problem


@BOTH
def test_a_tie_of_repeated_measures_need_not_move_as_one(package):
    """The first point is free from 0 to 8, so it alone gives way. A common shift would cost more."""
    fit = package.isotonic([[0, 8], [6, 6], [3, 3]], x=[0, 0, 1], ties="tertiary", loss=Absolute())
    assert (list(fit.values), fit.objective) == ([0, 6, 3], 8)


@pytest.mark.parametrize("loss", [Power(3), Chebyshev()])
def test_other_losses_refuse_tertiary_ties_with_repeated_measures(loss):
    with pytest.raises(UnsupportedError, match="repeated measures in y under loss"):
        Problem([[0, 8], [6, 6]], x=[0, 0], ties="tertiary", loss=loss)


def test_every_method_encloses_the_optimum_that_partitioning_does():
    losses = [Power("1.2"), Power(40), SmoothAbsolute("1e-4"), SmoothAbsolute("1e-60")]
    for seed in seeds(24):
        problem, pick = small_problem(seed, losses, most=5), PICKS[seed % 3]
        method = random.Random(seed).choice([*methods_for(problem)[1:], "drop-one"])
        one, other = (
            reference.solve(problem, pick=pick, method=each, width="1e-4") for each in (method, "split")
        )
        assert one.width <= Fraction("1e-4")
        assert all(a.lower <= b.upper and b.lower <= a.upper for a, b in zip(one.values, other.values)), (
            problem
        )


@pytest.mark.parametrize("method", ["stack", "pava", "active-set", "drop-one"])
def test_each_method_encloses_a_closed_form_and_honours_the_pick(method):
    fit = reference.isotonic([1, 0], weights=[2, 1], loss=Power(3), method=method)
    assert all((2 - lower) ** 2 > 2 > (2 - upper) ** 2 for lower, upper in fit.values)
    assert fit.width <= Fraction(1, 2**70)
    absolute = Custom(lambda y, fit: (1 if fit > y else -1, 1 if fit >= y else -1))
    for pick, value in (("least", 0), ("greatest", 1)):
        ends = reference.isotonic([1, 0], loss=[absolute, Absolute()], pick=pick, method=method).values[0]
        assert ends.lower <= value <= ends.upper < ends.lower + 1e-15


def droppable(count, *arguments):
    problems = (small_problem(seed, *arguments) for seed in seeds(count))
    return [problem for problem in problems if may_drop_one(problem.loss, problem.bounded)]


def test_dropping_one_constraint_in_floats_reaches_the_optimum_before_it_is_rounded():
    own = Custom(lambda y, fit: fit - y, value=lambda y, fit: (fit - y) ** 2 / 2)
    for problem in droppable(36, [*EXACT, Power(1.5), own], TRUE_ORDERS, 6):
        values = drop_one(problem, network_of(problem), None)[: problem.n]
        wanted = fast.solve(problem).objective
        bounds = {key: each.floats for key in ("lower", "upper") if (each := getattr(problem, key))}
        rounded = problem.replace(
            **{key: each[0] if len(each) == 1 else each for key, each in bounds.items()}
        )
        assert brute_force.is_feasible(rounded, values, brute_force.pairs(problem)), problem
        assert fast.Fit(problem, values).objective == pytest.approx(wanted, abs=1e-9), problem


def test_dropping_one_constraint_reaches_the_optimum():
    for problem in droppable(70):
        assert reference.solve(problem, method="drop-one").objective == reference.solve(problem).objective


def test_a_run_of_the_textbook_rule_that_does_not_end_is_refused(monkeypatch):
    monkeypatch.setattr("isotruth.reference.orders.drop_one._subgradient", lambda *_: [ONE, -ONE])
    with pytest.raises(LimitError, match="cycles or stalls here, after 2 steps"):
        reference.isotonic([1, 0], method="drop-one", start=["1/2", "1/2"])


def test_the_constraint_dropped_is_that_of_the_most_negative_multiplier():
    steps = list(reference.steps(Problem([1, 0, 5, 2]), method="drop-one"))
    assert steps[0].multipliers == (-2, -6, 0)  # Twice the partial sums of y less its mean.
    assert [step.action for step in steps[1:]] == [
        "drop constraint 1, whose multiplier is -6",
        "move the blocks to their best",
    ]
    assert steps[-1].values == (0.5, 0.5, 3.5, 3.5)


def test_each_step_of_the_textbook_rule_joins_or_parts_at_most_one_pair_of_blocks():
    for seed in seeds(30):
        problem = small_problem(seed, [Squared(), Huber(1)], ["chain", "tree", "grid"])
        counts = [len(step.blocks) for step in reference.steps(problem, method="drop-one")]
        assert all(abs(a - b) <= 1 for a, b in pairwise(counts))


def test_pooling_and_the_active_set_method_find_the_least_chebyshev_error_in_floats():
    for seed in seeds(40):
        problem = small_problem(seed, [Chebyshev()], TRUE_ORDERS)
        network, exact = network_of(problem), reference.solve(problem, pick="least")
        node_losses = node_losses_of(problem, network.size)
        fits = [minimax_active_set(node_losses, network, None)]
        fits += [generalised_pava(problem, node_losses, 0)] if problem.is_chain else []
        for values in fits:
            assert fast.Fit(problem, values[: problem.n]).objective == pytest.approx(float(exact.objective))
        assert (
            fast.solve(problem, pick="least", method="active-set").values.tolist()
            == floats(exact.values).tolist()
        )


def as_differentiable(problem):
    matrix, y = np.array(problem.loss.matrix), np.array(problem.y.exact)
    return problem.replace(
        loss=Differentiable(lambda f: (f - y) @ matrix @ (f - y), lambda f: 2 * matrix @ (f - y))
    )


@BOTH
def test_a_quadratic_objective_of_ones_own_reaches_the_exact_optimum(package):
    for seed in seeds(25):
        problem = small_problem(seed, ["quadratic"], TRUE_ORDERS, most=5)
        fit, exact = package.solve(as_differentiable(problem), method="active-set"), reference.solve(problem)
        assert brute_force.is_feasible(problem, fit.values, brute_force.pairs(problem))
        assert fit.objective == (
            exact.objective if package is reference else pytest.approx(float(exact.objective), abs=1e-9)
        )


@BOTH
def test_a_likelihood_of_ones_own_reaches_the_least_squares_fit_of_the_counts(package):
    for seed in seeds(12):
        rng = random.Random(seed)
        counts, order = [rng.randint(0, 9) for _ in range(6)], random_order(rng, rng.choice(TRUE_ORDERS), 6)
        loss = Differentiable(
            lambda f, y=counts: sum(v - k * math.log(v) for v, k in zip(f, y)) if min(f) > 0 else math.inf,
            lambda f, y=counts: [1 - k / float(v) for v, k in zip(f, y)],
        )
        fit = package.isotonic([1] * 6, loss=loss, lower=0.125, method="active-set", **order)
        wanted = reference.isotonic(counts, lower=0.125, **order).values
        assert floats(fit.values) == pytest.approx(floats(wanted), rel=1e-9)


def test_an_irrational_optimum_of_ones_own_objective_is_approached_without_a_certificate():
    loss = Differentiable(
        lambda f: sum(v**4 / 4 for v in f) - 3 * f[0] - f[1], lambda f: [f[0] ** 3 - 3, f[1] ** 3 - 1]
    )
    fit = reference.isotonic([0, 1], loss=loss, method="active-set", start=[-5, 9])
    assert fit.certificate is None and fit.values[0] == fit.values[1] and abs(fit.values[0] ** 3 - 2) < 1e-20


@BOTH
@pytest.mark.parametrize(
    ("loss", "options", "message"),
    [
        (Differentiable(sum, lambda f: [1, 1]), {}, "did not converge"),
        (Differentiable(lambda f: math.inf, lambda f: [1, 1]), {}, "not finite at the start"),
        (Differentiable(sum, lambda f: [1]), {}, "one (number )?for each point"),
        (Differentiable(sum, lambda f: [1, 1]), {"start": [1, 0]}, r"start\[1\] breaks the order"),
        (Differentiable(sum, lambda f: [1, 1]), {"pick": "least"}, "no such optimum"),
    ],
)
def test_a_bad_objective_or_option_is_named(package, loss, options, message):
    with pytest.raises(ProblemError, match=message):
        package.isotonic([0, 1], loss=loss, method="active-set", **options)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"loss": Power(3), "method": "pava"}, "an enclosure by method"),
        ({"loss": Differentiable(sum, sum), "method": "active-set"}, "Differentiable"),
        ({"loss": Differentiable(sum, sum)}, "no exact optimum to certify"),
        ({"loss": Chebyshev(), "lower": 0, "method": "drop-one"}, "with these bounds"),
    ],
)
def test_what_reference_cannot_do_is_refused(arguments, message):
    with pytest.raises(ProblemError, match=message):
        reference.isotonic(range(201), **arguments)
