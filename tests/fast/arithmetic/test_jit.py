"""Short input is interpreted, and gets the bits that compiled kernels give."""

import os
import subprocess
import sys

import numpy as np
import pytest
from convex_problems import convex_problem
from hard_chains import ALL_WEIGHTS, ALL_Y, any_of
from nearly_problems import KINDS, NUMBERS, nearly_problem
from scaled_problems import scaled_problem
from small_problems import seeds, small_problem

from isotruth import fast
from isotruth.fast.arithmetic.jit import compiling
from isotruth.problem import Absolute, Expectile, Huber, Problem, ProblemError, Quantile, Squared


def chain(seed):
    rng = np.random.default_rng(seed)
    n = 1500 if seed % 25 == 0 else rng.integers(1, 60)
    y, weights = any_of(ALL_Y, rng, n), any_of(ALL_WEIGHTS, rng, n)
    if weights is not None and seed % 5 == 1:
        weights[1:] *= rng.random(n - 1) < 0.7
    return {"y": y, "weights": weights, "x": rng.integers(n, size=n) if seed % 3 == 1 else None}


def solved(problem):
    return [fast.solve(problem).values]


def robust(seed):
    loss = [Absolute(), Quantile(0.9), Huber(0.3), Expectile(0.25)][seed % 4]
    return solved(Problem(**chain(25 * seed + 1 + seed % 24), loss=loss))


def unimodal(seed):
    return solved(Problem(**chain(seed + 1), shape="unimodal", loss=Squared() if seed % 9 else Absolute()))


def nearly(seed):
    problem = nearly_problem(seed, KINDS[seed % len(KINDS)], list(NUMBERS)[seed // len(KINDS) % len(NUMBERS)])
    path = fast.Path(problem)
    lam = path.knots[-1] / 3
    return [path.knots, path.at(lam).values, *solved(problem.replace(lam=lam)), *solved(problem)]


def by_icm(seed):
    fit = fast.icm(convex_problem(seed), max_iterations=20)
    return [fit.values, [step.objective for step in fit.run.history]]


FAMILIES = {
    "chain": (100, lambda seed: solved(Problem(**chain(seed)))),
    "robust": (24, robust),
    "unimodal": (30, unimodal),
    "orders": (30, lambda seed: solved(small_problem(seed))),
    "scaled orders": (20, lambda seed: solved(scaled_problem(seed))),
    "convex": (30, lambda seed: solved(convex_problem(seed, exponents=(0, 5, 60)))),
    "icm": (15, by_icm),
    "nearly": (len(KINDS) * len(NUMBERS), nearly),
}


def outcome(policy, solve, seed):
    with compiling(policy):
        try:
            return [[float(number).hex() for number in numbers] for numbers in solve(seed)]
        except ProblemError as error:
            return str(error)


@pytest.mark.parametrize("family", FAMILIES)
def test_interpreted_and_compiled_kernels_give_the_same_bits(family):
    count, solve = FAMILIES[family]
    answered = 0
    for seed in seeds(count):
        interpreted = outcome("never", solve, seed)
        assert interpreted == outcome("always", solve, seed), seed
        answered += isinstance(interpreted, list)
    assert answered > 0.7 * count


def python(code, **environment):
    given = {name: value for name, value in os.environ.items() if name != "ISOTRUTH_COMPILE"} | environment
    return subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, env=given)


def test_a_first_small_fit_does_not_even_import_the_compiler():
    code = """
import sys, numpy
from isotruth import fast
from isotruth.fast.arithmetic import jit
from isotruth.problem import Huber, Order, Problem, Quantile
jit.LOADING = jit.COMPILING = float("inf")  # So that the speed of the machine plays no part.
y = numpy.random.default_rng(0).normal(size=27)
fast.isotonic(y), fast.isotonic(y, loss=Quantile(0.9)), fast.isotonic(y, loss=Huber(1)), fast.unimodal(y)
fast.isotonic(y, order=Order.grid((3, 3, 3))), fast.convex(y), fast.icm(Problem(y[:9], shape="convex"))
fast.nearly_isotonic(y, 1), fast.nearly_convex(y, 1), fast.nearly_isotonic_path(y), fast.nearly_convex_path(y)
print(*(name in sys.modules for name in ("numba", "isotruth.reference")))
"""
    done = python(code)
    assert done.stdout.split() == ["False", "False"], done.stderr


def test_a_first_long_fit_by_least_squares_does_not_import_the_compiler():
    code = """
import sys, numpy
from isotruth import fast
x, y = numpy.random.default_rng(0).normal(size=(2, 200_000))
fast.isotonic(y), fast.isotonic(y, x=x.round(2), weights=abs(x), increasing=False, lower=0)
fast.isotonic_batch(y.reshape(-1, 16))
print("numba" in sys.modules)
"""
    done = python(code)
    assert done.stdout.split() == ["False"], done.stderr


def test_an_unknown_policy_is_refused():
    done = python("from isotruth.fast import isotonic", ISOTRUTH_COMPILE="sometimes")
    assert "ISOTRUTH_COMPILE is 'sometimes': use one of 'auto', 'always', 'never'" in done.stderr
