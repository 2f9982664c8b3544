"""Bounds of docs/accuracy.md, checked in rationals without the oracle.

On ill-conditioned input they are visibly wide, and then the oracle rightly gives no verdict.
"""

import math
from functools import cmp_to_key
from itertools import combinations, pairwise, product

import numpy as np
from gmpy2 import mpq
from scaled_problems import half_ulp, in_order, is_nearest

from isotruth import oracle, reference
from isotruth.problem import Chebyshev, Quadratic, Squared
from isotruth.reference.kkt.objective import compare

U = mpq(1, 2**53)


def rationals(values):
    return np.array([mpq(float(value)) for value in values])


def assert_tertiary_chebyshev_bound(problem, values):
    """The weighted errors and the order of the means, for ties whose means and weights are rounded."""
    y, w, fit = np.array(problem.y.exact), np.array(problem.weights.exact), rationals(values)
    ties = [points for tie in problem.ranking.ties if (points := [i for i in tie if w[i]])]
    ties, eps = ties if problem.increasing else ties[::-1], (problem.n + 4) * U

    def means(numbers):
        return [w[tie] @ numbers[tie] / w[tie].sum() for tie in ties]

    weights = [w[tie].sum() / len(tie) for tie in ties]
    pairs = combinations(zip(means(y), weights), 2)
    objective = max([0, *((a - b + U * (abs(a) + abs(b))) * p * q / (p + q) for (a, p), (b, q) in pairs)])
    drifts = [eps * size for size in means(abs(y) + abs(fit))]
    for tie, weight, drift in zip(ties, weights, drifts):
        for i in tie:
            assert w[i] * (abs(y[i] - fit[i]) - half_ulp(values[i])) <= (1 + eps) * objective + weight * drift
    assert all(a - p <= b + q for (a, p), (b, q) in pairwise(zip(means(fit), drifts)))


def passes_or_meets_the_bound_for_modes(problem, values):
    """Whether a fit with a free mode passes. If it does not, it must be inconclusive and within the bound."""
    if verdict := oracle.verify(problem, values):
        return True
    assert verdict.grade == "inconclusive" and not isinstance(problem.loss, Squared), (problem, verdict)
    within = {Chebyshev: _within_chebyshev, Quadratic: _within_quadratic}.get(
        type(problem.loss), _within_terms
    )
    fixed = [problem.replace(mode=mode) for mode in range(problem.n)]
    pick = "middle" if isinstance(problem.loss, Quadratic) else "least"
    fits = [reference.solve(each, pick=pick) for each in fixed]
    best = min(fits, key=cmp_to_key(lambda one, other: compare(problem, one.values, other.values)))
    values = values.tolist()
    assert any(in_order(each, values) and within(each, values, best) for each in fixed), (problem, verdict)
    return False


def _within_terms(problem, values, best):
    """The values round an optimum for this mode, whose objective counts as equal to the best."""
    least, greatest = (reference.solve(problem, pick=pick).values for pick in ("least", "greatest"))
    for value, low, high in zip(values, least, greatest):
        if abs(mpq(value) - (low + high) / 2) > math.ulp(max(abs(low), abs(high))):
            return False
    observations = list(zip(problem.owners, problem.losses, problem.y.exact, problem.weights.exact))
    own, other = (
        np.array([weight and weight * _excess(loss, y, fit[i]) for i, loss, y, weight in observations])
        for fit in (rationals(least), rationals(best.values))
    )
    differ = (own != other) | [_is_halfway(least[i]) or _is_halfway(best.values[i]) for i in problem.owners]
    return (own - other).sum() <= 8 * U * (own + other)[differ].sum()


def _excess(loss, y, fit):
    """The loss less its least value, which is not zero for a likelihood."""
    return loss.value_bounds(y, fit, 1024).lower - loss.value_bounds(y, y, 1024).lower


def _is_halfway(exact):
    """Such a value may round either way, and then the terms of two fits may differ by that alone."""
    return any(is_nearest(math.nextafter(float(exact), side), exact) for side in (-math.inf, math.inf))


def _within_chebyshev(problem, values, best):
    objective = reference.solve(problem).objective
    observations = zip(problem.owners, problem.y.exact, problem.weights.exact)
    errors = (weight * (abs(y - mpq(values[i])) - half_ulp(values[i])) for i, y, weight in observations)
    return max(errors) <= objective and objective - best.objective <= 8 * U * (objective + best.objective)


def _within_quadratic(problem, values, best):
    """No set of points that is free to move gains by it, beyond the error allowed to the gradient."""
    matrix, y, fit = np.array(problem.loss.matrix), np.array(problem.y.exact), rationals(values)
    gradient, errors = matrix @ (fit - y), 8 * problem.n * U * abs(matrix) @ (abs(y) + abs(fit))
    tight = [(i, j) for i, j in problem.graph.edges.tolist() if values[i] == values[j]]
    for sign, members in product((1, -1), product((0, 1), repeat=problem.n)):
        moves = sign * np.array(members, dtype=object)
        if all(moves[i] <= moves[j] for i, j in tight) and gradient @ moves < -errors @ abs(moves):
            return False
    return (fit - y) @ gradient - best.objective <= 2 * errors @ abs(fit - np.array(best.values))
