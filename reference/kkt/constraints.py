"""Every convex problem as a loss plus linear constraints. Theorem `constraints-state-the-shape`.

A *constraint* asks that a . fit >= bound. Its *capacity* is the bound on its multiplier, which is also the
price of each unit by which the fit falls short: infinite if that is forbidden, and lambda for a penalty.
A *tie* is the points of one x. A *step* leads from a tie to the next, or along an edge of a given order.
"""

from collections.abc import Iterator, Sequence
from itertools import pairwise
from math import inf
from typing import TypeAlias

from ...problem.numbers import ONE, ZERO, Extended, Rational, is_finite, total
from .prepared import AnyProblem

Arc: TypeAlias = tuple[int, int, Extended]
"""(i, j, capacity), for a constraint on fit[j] - fit[i]."""
Terms: TypeAlias = Sequence[tuple[int, Rational]]
Constraint: TypeAlias = tuple[Terms, Rational, Extended]
"""The pairs (node, coefficient) of a, the bound, and the capacity."""

_MINUS_ONE = -ONE


def constraints(problem: AnyProblem) -> Iterator[Constraint]:
    """The constraints, in the order of a certificate's multipliers."""
    if problem.shape.curved:
        yield from _convexity_constraints(problem)
    elif problem.ties == "tertiary":
        yield from _mean_constraints(problem)
    else:
        yield from _order_constraints(problem)
    yield from _bound_constraints(problem)


def relaxed_constraints(problem: AnyProblem, first: int, last: int) -> Iterator[Constraint]:
    """What all fits that peak in ties `first` to `last` have in common: rising before, and falling after."""
    ties = problem.ranking.ties
    for k in range(first):
        yield _difference(ties[k][0], ties[k + 1][0], True), ZERO, inf
    for k in range(last, len(ties) - 1):
        yield _difference(ties[k][0], ties[k + 1][0], False), ZERO, inf
    for tie in ties:
        for i in tie[1:]:
            yield from _equal(tie[0], i)
    yield from _bound_constraints(problem)


def arcs(problem: AnyProblem) -> Iterator[Arc]:
    """An arc for each edge of the graph. With `smooth`, an opposite one follows each that is penalised."""
    for ((i, _), (j, _)), _, capacity in _order_constraints(problem):
        yield i, j, capacity


def at_nodes(problem: AnyProblem, values: Sequence[Rational]) -> Sequence[Rational]:
    """The values of the points, then of the separators, each as low as the points below it allow."""
    if problem.ties != "primary":
        return values
    separators = [
        max(values[i] for i in (before if problem.increasing else after))
        for before, after in pairwise(problem.ranking.ties)
        if len(before) > 1 and len(after) > 1
    ]
    return [*values, *separators]


def peak_of(problem: AnyProblem) -> int:
    """The tie up to which a chain rises, and after which it falls."""
    if problem.mode is not None:
        return next(k for k, tie in enumerate(problem.ranking.ties) if problem.mode in tie)
    return len(problem.ranking.ties) if problem.increasing else 0


def _difference(i: int, j: int, rising: bool) -> Terms:
    """fit[j] - fit[i], or its negative."""
    return ((i, _MINUS_ONE), (j, ONE)) if rising else ((j, _MINUS_ONE), (i, ONE))


def _equal(i: int, j: int) -> list[Constraint]:
    return [(_difference(i, j, True), ZERO, inf), (_difference(i, j, False), ZERO, inf)]


def _along(tie: Sequence[int], rising: bool) -> list[Constraint]:
    return [(_difference(i, j, rising), ZERO, inf) for i, j in pairwise(tie)]


def _step(problem: AnyProblem, k: int, i: int, j: int, rising: bool) -> list[Constraint]:
    """Step k, from point i to point j, has its least rise. Or else its slope is penalised."""
    lam, smooth = problem.lam, problem.smooth
    if lam is None:
        return [(_difference(i, j, rising), problem.rises[k], inf)]
    spacing = problem.positions[k + 1] - problem.positions[k] if problem.order is None else ONE
    against: Constraint = _difference(i, j, rising), ZERO, (lam + smooth) / spacing if is_finite(lam) else inf
    return [against, (_difference(j, i, rising), ZERO, smooth / spacing)] if smooth != 0 else [against]


def _order_constraints(problem: AnyProblem) -> Iterator[Constraint]:
    if problem.order is not None:
        for k, (i, j) in enumerate(problem.order.pairs):
            yield from _step(problem, k, i, j, problem.increasing)
    elif problem.ties == "primary":
        yield from _primary_constraints(problem)
    else:
        yield from _chain_constraints(problem)


def _chain_constraints(problem: AnyProblem) -> Iterator[Constraint]:
    """Each point with the next along x. Then each tied pair the other way, which makes them equal."""
    ties, peak = problem.ranking.ties, peak_of(problem)
    for k, tie in enumerate(ties):
        if len(tie) > 1:
            yield from _along(tie, k < peak)
        if k + 1 < len(ties):
            yield from _step(problem, k, tie[-1], ties[k + 1][0], k < peak)
    for k, tie in enumerate(ties):
        if len(tie) > 1:
            yield from _along(tie, k >= peak)


def _primary_constraints(problem: AnyProblem) -> Iterator[Constraint]:
    """Each tie with the next. Between two large ties stands a *separator*, a node with no data."""
    rising, separator = problem.increasing, problem.n
    for k, (before, after) in enumerate(pairwise(problem.ranking.ties)):
        rise = problem.rises[k]
        if len(before) > 1 and len(after) > 1:
            yield from ((_difference(i, separator, rising), ZERO if rising else rise, inf) for i in before)
            yield from ((_difference(separator, j, rising), rise if rising else ZERO, inf) for j in after)
            separator += 1
        else:
            yield from ((_difference(i, j, rising), rise, inf) for i in before for j in after)


def _mean_constraints(problem: AnyProblem) -> Iterator[Constraint]:
    """The weighted means of the ties are in order. A tie of no weight has no mean."""
    ties, sign = problem.ranking.ties, ONE if problem.increasing else -ONE
    weights = [ZERO] * problem.n
    for i, weight in zip(problem.owners, problem.weights.exact, strict=True):
        weights[i] += weight
    totals = [total(weights[i] for i in tie) for tie in ties]
    for a, b in pairwise([k for k in range(len(ties)) if totals[k] != 0]):
        before = [(i, -sign * weights[i] / totals[a]) for i in ties[a]]
        after = [(i, sign * weights[i] / totals[b]) for i in ties[b]]
        yield before + after, total(problem.rises[k] for k in range(a, b)), inf


def _convexity_constraints(problem: AnyProblem) -> Iterator[Constraint]:
    """The slope does not fall at any inner x (or rise, if concave). Then: tied points are equal."""
    sign = -ONE if problem.shape.concave else ONE
    capacity = inf if problem.lam is None else problem.lam
    x, ties = problem.positions, problem.ranking.ties
    for k in range(len(ties) - 2):
        before, after = sign / (x[k + 1] - x[k]), sign / (x[k + 2] - x[k + 1])
        terms = [(ties[k][0], before), (ties[k + 1][0], -before - after), (ties[k + 2][0], after)]
        yield terms, ZERO, capacity
    for tie in ties:
        for i, j in pairwise(tie):
            yield from _equal(i, j)


def _bound_constraints(problem: AnyProblem) -> Iterator[Constraint]:
    if problem.bounded:
        lower, upper = problem.limits
        for i, bound in enumerate(lower):
            if is_finite(bound):
                yield [(i, ONE)], bound, inf
        for i, bound in enumerate(upper):
            if is_finite(bound):
                yield [(i, _MINUS_ONE)], -bound, inf
