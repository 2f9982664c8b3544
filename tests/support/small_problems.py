"""Small seeded problems on a coarse grid of numbers, so that ties and non-unique optima are common."""

import random
from fractions import Fraction

from resources import LONG

from isotruth.problem import (
    SILF,
    Absolute,
    Bernoulli,
    Chebyshev,
    Expectile,
    Huber,
    Order,
    Poisson,
    Problem,
    ProblemError,
    Quadratic,
    Quantile,
    Squared,
)

PIECEWISE = [
    Squared(),
    Absolute(),
    Quantile("1/4"),
    Expectile("4/5"),
    Huber("3/2"),
    SILF(1, "1/2"),
    SILF(1, 1),
]
EXACT = [*PIECEWISE, Poisson(), Bernoulli(), Chebyshev(), "quadratic", "per-point"]
ORDERS = ["chain", "secondary", "primary", "tertiary", "tree", "grid", "dominance", "edges"]
PLAIN_ORDERS = [order for order in ORDERS if order != "tertiary"]
"""Those that compare single values."""


def seeds(count):
    return range(count * (20 if LONG else 1))


def random_order(rng, kind, n):
    """The arguments that describe the order."""
    if kind == "chain":
        return {}
    if kind in ("secondary", "primary", "tertiary"):
        return {"x": [rng.randrange(n // 2 + 1) for _ in range(n)], "ties": kind}
    if kind == "tree":
        return {"order": Order.tree([rng.randrange(-1, i) if i else None for i in range(n)])}
    if kind == "grid":
        rows = rng.choice([d for d in range(1, n + 1) if n % d == 0])
        return {"order": Order.grid((rows, n // rows))}
    if kind == "dominance":
        return {"order": Order.dominance([[rng.randrange(4), rng.randrange(4)] for _ in range(n)])}
    edges = [[rng.randrange(n), rng.randrange(n)] for _ in range(rng.randrange(2 * n))]
    return {"order": Order.from_edges(n, [sorted(e) if rng.random() < 0.85 else e for e in edges])}


def small_problem(seed, losses=EXACT, orders=ORDERS, most=8, extras=True):
    """`extras` allows zero weights, bounds and repeated measures."""
    rng = random.Random(seed)
    while True:
        n, loss = rng.randint(1, most), rng.choice(losses)
        scale = Fraction(1, 5) if isinstance(loss, Bernoulli) else 1

        def number(scale=scale):
            return rng.randint(0, 5) * scale

        arguments = random_order(rng, rng.choice(orders), n) | {"increasing": rng.random() < 0.7}
        repeated = extras and rng.random() < 0.15
        y = [[number() for _ in range(rng.randint(1, 3))] if repeated else number() for _ in range(n)]
        if loss == "quadratic":
            factor = [[rng.randint(-2, 2) for _ in range(n)] for _ in range(rng.randint(1, n + 2))]
            loss = Quadratic([[sum(row[i] * row[j] for row in factor) for j in range(n)] for i in range(n)])
        elif rng.random() < 0.7:
            arguments["weights"] = [rng.randint(0 if extras else 1, 3) for _ in range(n)]
        if loss == "per-point":
            loss = [rng.choice(PIECEWISE) for _ in range(n)]
        for name in ("lower", "upper") if extras else ():
            if rng.random() < 0.25:
                each = [number() if rng.random() < 0.4 else None for _ in range(n)]
                arguments[name] = number() if rng.random() < 0.5 else each
        if repeated and arguments.get("ties") == "tertiary":
            continue  # `repeated_tertiary` draws those.
        try:
            return Problem(y, loss=loss, **arguments)
        except ProblemError:
            continue


def repeated_tertiary(seed):
    """Tertiary ties with ragged rows, and a weight for each observation."""
    rng = random.Random(seed)
    n = rng.randint(2, 7)
    y = [[rng.randint(0, 6) for _ in range(rng.randint(1, 3))] for _ in range(n)]
    weights = [[rng.randint(i == 0, 3) for _ in row] for i, row in enumerate(y)]
    loss, order = rng.choice([*PIECEWISE, Poisson()]), random_order(rng, "tertiary", n)
    return Problem(y, weights=weights, loss=loss, increasing=rng.random() < 0.7, **order)
