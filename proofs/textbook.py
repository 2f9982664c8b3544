"""The definitions of coq/checker/Textbook.v in Python, for the checks that run without Coq.

They read x itself, and use none of the checker's code.
"""

from collections.abc import Sequence
from itertools import pairwise, product
from math import inf
from typing import Any

from ..problem import Chebyshev, Problem, Quadratic
from ..problem.numbers import ZERO, Rational, finite, total
from .slopes import cost

Fit = Sequence[Rational]


def ties(problem: Problem) -> dict[Rational, list[int]]:
    """The points at each x, from the least x to the greatest."""
    x = problem.x.exact if problem.x is not None else [ZERO + i for i in range(problem.n)]
    return {position: [i for i in range(problem.n) if x[i] == position] for position in sorted(set(x))}


def trends(problem: Problem, f: Fit) -> list[Rational]:
    """The numbers that a convex, concave or nearly- shape wants to be at least 0."""
    sign = -1 if problem.shape.endswith("concave") or not problem.increasing else 1
    if problem.order is not None:
        return [sign * (f[j] - f[i]) for i, j in problem.order.edges.tolist()]
    slopes = [sign * (f[b[0]] - f[a[0]]) / (v - u) for (u, a), (v, b) in pairwise(ties(problem).items())]
    return slopes if problem.shape.endswith("isotonic") else [b - a for a, b in pairwise(slopes)]


def has_shape(problem: Problem, f: Fit) -> bool:
    groups, sign = list(ties(problem).values()), 1 if problem.increasing else -1
    if problem.ties == "secondary" and any(f[i] != f[tie[0]] for tie in groups for i in tie):
        return False
    if problem.shape == "unimodal":
        heights = [f[tie[0]] for tie in groups]
        peaks = [k for k, tie in enumerate(groups) if problem.mode is None or problem.mode in tie]
        return any(all(side == sorted(side) for side in (heights[: k + 1], heights[k:][::-1])) for k in peaks)
    if problem.shape != "isotonic":
        return problem.lam not in (None, inf) or all(trend >= 0 for trend in trends(problem, f))
    if problem.order is not None:
        return all(trend >= rise for trend, rise in zip(trends(problem, f), problem.rises))
    if problem.ties != "tertiary":
        steps = zip(pairwise(groups), problem.rises)
        return all(sign * (f[j] - f[i]) >= rise for pair, rise in steps for i, j in product(*pair))
    weighed = [
        [(w, f[i]) for i, w in zip(problem.owners, problem.weights.exact) if i in tie and w] for tie in groups
    ]
    means = [
        (k, total(w * v for w, v in tie) / total(w for w, _ in tie)) for k, tie in enumerate(weighed) if tie
    ]
    return all(sign * (v - u) >= total(problem.rises[a:b]) for (a, u), (b, v) in pairwise(means))


def is_feasible(problem: Problem, f: Fit) -> bool:
    return has_shape(problem, f) and all(a <= value <= b for value, a, b in zip(f, *problem.limits))


def penalty(problem: Problem, f: Fit) -> Rational:
    if problem.lam is None:
        return ZERO
    lam = ZERO if problem.lam == inf else finite(problem.lam)
    return total(lam * max(-trend, ZERO) + problem.smooth * abs(trend) for trend in trends(problem, f))


def misfit(problem: Problem, f: Fit) -> Any:
    """Exact, but for a likelihood. That is a float, and may be infinite."""
    observations = list(zip(problem.weights.exact, problem.y.exact, (f[i] for i in problem.owners)))
    if isinstance(problem.loss, Chebyshev):
        return max(w * abs(y - v) for w, y, v in observations)
    if isinstance(problem.loss, Quadratic):
        r = [y - v for _, y, v in observations]
        return total(a * m * b for a, row in zip(r, problem.loss.matrix) for m, b in zip(row, r))
    return sum(w * cost(loss, y, v) for (w, y, v), loss in zip(observations, problem.losses) if w)
