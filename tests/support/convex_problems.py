"""Seeded convex problems, and a route to their fits that shares nothing with the solvers."""

import random
from fractions import Fraction
from itertools import combinations

import sympy

from isotruth.problem import Problem


def convex_problem(seed, most=12, exponents=(0,), zero_weights=True):
    """Ties, near-ties and uneven x. Each column spans ten to the plus or minus one of `exponents`."""
    rng = random.Random(seed)
    n = rng.randint(1, most)

    def column(signs=(1,)):
        span = rng.choice(exponents)
        kinds = [lambda: rng.randint(1, 6), lambda: rng.uniform(0.1, 1) * 10.0 ** rng.randint(-span, span)]
        draw = rng.choice(kinds + [lambda: 1 + rng.randint(0, 5) * 2.0**-52] * bool(span))
        return [rng.choice(signs) * draw() for _ in range(n)]

    weights = column((0, 1, 1) if zero_weights and rng.random() < 0.3 else (1,))
    weights[rng.randrange(n)] = 1
    return Problem(
        column(rng.choice([(1,), (1, -1)])),
        x=column((1, 1, -1)) if rng.random() < 0.7 else None,
        weights=weights,
        shape=rng.choice(["convex", "concave"]),
    )


def by_enumeration(problem):
    """The best least-squares sum of a line and hinges, over every set of hinges that bend the right way."""
    x = problem.positions if problem.x is None else problem.x.exact
    x, y, weights = (
        [sympy.Rational(str(v)) for v in each] for each in (x, problem.y.exact, problem.weights.exact)
    )
    sign, places = -1 if problem.shape == "concave" else 1, sorted({a for a, w in zip(x, weights) if w})
    y, weights, fits = sympy.Matrix(y), sympy.diag(*weights), []
    for size in range(max(len(places) - 1, 1)):
        for hinges in combinations(places[1:-1], size):
            basis = sympy.Matrix([[1, a][: len(places)] + [sign * max(a - h, 0) for h in hinges] for a in x])
            coefficients = (basis.T * weights * basis).LUsolve(basis.T * weights * y)
            if all(bend >= 0 for bend in coefficients[2:]):
                fits.append(basis * coefficients)
    best = min(fits, key=lambda fit: ((fit - y).T * weights * (fit - y))[0])
    return [Fraction(str(value)) for value in best]
