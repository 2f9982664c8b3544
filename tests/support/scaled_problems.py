"""Small seeded problems in badly scaled floats, and what it means to round an exact fit correctly."""

import math
import random

import numpy as np
from gmpy2 import mpq
from small_problems import ORDERS, random_order

from isotruth.problem import (
    SILF,
    Absolute,
    Bernoulli,
    Expectile,
    Huber,
    Poisson,
    Problem,
    ProblemError,
    Quadratic,
    Quantile,
    Squared,
)

PLAIN_ORDERS = [kind for kind in ORDERS if kind != "tertiary"]


def numbers(rng, decades):
    """A source of floats on a few far-apart scales, with ties, near-ties and opposites."""
    scales = [
        rng.uniform(1, 10) * 10.0 ** rng.randint(-decades, decades - 1) for _ in range(rng.randint(1, 4))
    ]

    def number():
        return rng.choice(scales) * rng.choice(
            [1, 1, -1, -1, 0, 2, 1 + 2.0**-52, 1 - 2.0**-53, rng.uniform(-1, 1)]
        )

    return number


def piecewise_loss(rng, number):
    reach, level = abs(number()) or 1, rng.choice([0.1, 0.5, "1/3", rng.random(), 1e-30])
    return rng.choice(
        [
            Squared(),
            Squared(),
            Absolute(),
            Quantile(level),
            Expectile(level),
            Huber(reach),
            SILF(reach, level),
        ]
    )


def scaled_matrix(rng, n):
    """Powers of two scale it exactly, so a singular matrix stays semidefinite."""
    factor = np.array(
        [[rng.choice([0, rng.randint(-9, 9)]) for _ in range(n)] for _ in range(rng.randint(1, n + 3))]
    )
    scales = np.array([2.0 ** rng.choice([0, rng.randint(-95, 95)]) for _ in range(n)])
    return Quadratic(factor.T @ factor * np.outer(scales, scales))


def scaled_problem(seed, losses=("piecewise", "per-point"), orders=PLAIN_ORDERS, most=9, decades=60):
    rng = random.Random(seed)
    while True:
        n, loss, number, weight = (
            rng.randint(1, most),
            rng.choice(losses),
            numbers(rng, decades),
            numbers(rng, decades),
        )
        order = rng.choice(orders)
        arguments = {"shape": "unimodal"} if order == "unimodal" else {"increasing": rng.random() < 0.7}
        arguments |= random_order(
            rng, rng.choice(["chain", "secondary"]) if order == "unimodal" else order, n
        )
        y = [number() for _ in range(n)]
        if isinstance(loss, Poisson | Bernoulli):
            y = [abs(value) if isinstance(loss, Poisson) else min(abs(value), 1.0) for value in y]
        if loss == "quadratic":
            loss = scaled_matrix(rng, n)
        elif rng.random() < 0.8:
            arguments["weights"] = [abs(weight()) for _ in range(n)]
        if loss == "piecewise":
            loss = piecewise_loss(rng, number)
        elif loss == "per-point":
            loss = [piecewise_loss(rng, number) for _ in range(n)]
        for name in ("lower", "upper"):
            if rng.random() < 0.2:
                arguments[name] = rng.choice([number(), [rng.choice([number(), None]) for _ in range(n)]])
        try:
            return Problem(y, loss=loss, **arguments)
        except ProblemError:
            continue


def half_ulp(value):
    return mpq(math.ulp(value)) / 2


def is_nearest(value, exact):
    """Either float will do for a number that is halfway between two."""
    beyond = math.nextafter(value, math.inf if exact > value else -math.inf)
    return exact == value or abs(exact - mpq(value)) <= abs(exact - mpq(beyond))


def in_order(problem, values):
    graph, (lower, upper) = problem.graph, problem.limits
    nodes = [*values, *[-math.inf] * (graph.size - problem.n)]
    return all(
        nodes[i] == value and float(low) <= value <= float(high)
        for i, value, low, high in zip(graph.highest_below(nodes), values, lower, upper)
    )
