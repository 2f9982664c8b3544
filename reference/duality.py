"""The Lagrange dual of every convex problem (de Leeuw, Hornik and Mair 2009, equations 9 to 13).

For constraints A fit >= b and a loss f, the dual objective is b . multipliers - f*(A' multipliers). Here
-f*(c) is the least *tilted* loss, f(fit) - c . fit, over all fits. A penalty only caps its multiplier.
"""

from collections.abc import Sequence
from itertools import combinations
from math import inf
from typing import Any

from ..problem import Chebyshev, Interval, Problem, Quadratic
from ..problem.column import Values
from ..problem.duality import not_dual_feasible, not_feasible, read_point, require_dual
from ..problem.losses import Likelihood
from ..problem.numbers import ONE, ZERO, Extended, Rational, finite, is_finite, total
from ..problem.settings import own_settings
from .kkt.checker import DUAL, PRIMAL, check_constraints
from .kkt.constraints import at_nodes, constraints
from .kkt.objective import BITS, has_rational_values, objective_bounds
from .methods import require_within_limits
from .mincut.node_losses import NodeLoss, Term, minimisers, node_losses_of
from .orders.chebyshev import midrange
from .orders.linear import solution_of

HALVINGS, MAX_DOUBLINGS = 100, 2_200


@own_settings
def dual_objective(problem: Problem, multipliers: Values) -> Extended | Interval:
    """The Lagrange dual function: a lower bound on the objective of every feasible fit.

        g(multipliers) = least over all fits of  loss(fit) - multipliers . (A fit - b)

    Parameters
    ----------
    problem : Problem
        With the constraints A fit >= b. Any but a Differentiable loss or a free mode.
    multipliers : array_like
        One for each constraint, in the order of `Fit.multipliers`: 0 or more, and at most the penalty
        if the constraint has one.

    Returns
    -------
    Rational, -inf or Interval
        Minus infinity if the Lagrangian has no lower bound, as when a multiplier outweighs an absolute
        loss. For a loss with irrational values, or a Custom one, an Interval whose lower end may be that.

    Raises
    ------
    ProblemError
        If the multipliers are not feasible, or not as many as the constraints.

    Examples
    --------
    >>> print(*(dual_objective(Problem([2, 0]), [multiplier]) for multiplier in (0, 1, 2, 3)))
    0 3/2 2 3/2
    """
    require_dual(problem)
    rows = list(constraints(problem))
    given = read_point(multipliers, "multipliers", len(rows), "constraint").exact
    found, tilts = check_constraints(rows, at_nodes(problem, [ZERO] * problem.n), given)
    for violation in found:
        if violation.condition == DUAL:
            raise not_dual_feasible(violation.position)
    offset = total(multiplier * bound for multiplier, (_, bound, _) in zip(given, rows))
    lower, upper = (end + offset if is_finite(end) else end for end in _least_tilted(problem, tilts))
    return lower if has_rational_values(problem) else _interval(lower, upper)


@own_settings
def duality_gap(problem: Problem, values: Values, multipliers: Values) -> Extended | Interval:
    """The objective of a feasible fit less the dual objective: a bound on how far each is from optimal.

    Parameters
    ----------
    problem : Problem
        As for `dual_objective`.
    values : array_like
        One for each point. They must meet every constraint that is not a penalty, exactly.
    multipliers : array_like
        As for `dual_objective`.

    Returns
    -------
    Rational, inf or Interval
        Never negative, and zero only if both are optimal. An Interval where `dual_objective` gives one.

    Raises
    ------
    ProblemError
        If the values or the multipliers are not feasible.

    Examples
    --------
    >>> problem = Problem([2, 0])
    >>> print(duality_gap(problem, [0, 1], [1]), duality_gap(problem, [1, 1], [2]))
    7/2 0
    """
    dual = dual_objective(problem, multipliers)
    fit, rows = read_point(values, "values", problem.n, "point").exact, list(constraints(problem))
    for violation in check_constraints(rows, at_nodes(problem, fit), [ZERO] * len(rows))[0]:
        if violation.condition == PRIMAL:
            raise not_feasible(f"constraint {violation.position}")
    if isinstance(loss := problem.loss, Likelihood):
        for i, y, weight in zip(problem.owners, problem.y.exact, problem.weights.exact):
            if weight and not any(map(is_finite, loss.derivatives(y, fit[i]))):
                raise not_feasible(f"the domain of the likelihood at point {i}")
    least, most = objective_bounds(problem, fit)
    if isinstance(dual, Interval):
        return _interval(max(_less(least, dual.upper), ZERO), _less(most, dual.lower))
    return _less(most, dual)


def _less(primal: Rational, dual: Extended) -> Extended:
    return primal - dual if is_finite(dual) else inf


def _interval(lower: Any, upper: Any) -> Interval:
    """Its ends may be infinite."""
    return Interval(lower, upper)


def _least_tilted(problem: Problem, tilts: Sequence[Rational]) -> tuple[Extended, Extended]:
    """Bounds on it, which are equal for a loss with rational values."""
    if isinstance(problem.loss, Quadratic):
        least = _of_quadratic(problem, problem.loss, tilts)
        return least, least
    nodes = list(zip((node.terms for node in node_losses_of(problem)), tilts, strict=True))
    if any(tilt and not terms for terms, tilt in nodes):
        return -inf, -inf
    nodes = [(terms, tilt) for terms, tilt in nodes if terms]
    if isinstance(problem.loss, Chebyshev):
        return (least := _of_chebyshev(nodes)), least
    if has_rational_values(problem):
        return (least := _sum([_of_piecewise(*node) for node in nodes])), least
    lowers, uppers = zip(*(_by_bisection(*node) for node in nodes))
    return _sum(lowers), _sum(uppers)


def _sum(numbers: Sequence[Extended]) -> Extended:
    return total(map(finite, numbers)) if all(map(is_finite, numbers)) else -inf


def _of_piecewise(terms: Sequence[Term], tilt: Rational) -> Extended:
    """It is least where the tilt is a subgradient."""
    for fit in filter(is_finite, minimisers(terms, tilt)):
        return total(weight * loss.value(y, fit) for loss, y, weight in terms) - tilt * finite(fit)
    return -inf


def _of_quadratic(problem: Problem, loss: Quadratic, tilts: Sequence[Rational]) -> Extended:
    """It is least at y + d, where 2 M d is the tilt."""
    require_within_limits(problem, "active-set")
    halves = solution_of(loss.matrix, tilts[: problem.n])
    if halves is None or any(tilts[problem.n :]):
        return -inf
    return -total(tilt * (y + twice / 4) for tilt, y, twice in zip(tilts, problem.y.exact, halves))


def _of_chebyshev(nodes: Sequence[tuple[Sequence[Term], Rational]]) -> Extended:
    """With error E allowed, each point goes as far as it may with its tilt. What is left is convex in E.

    It is least at the first feasible E, or where another observation takes over as the limit of a point.
    """
    if total(abs(tilt) / max(term.weight for term in terms) for terms, tilt in nodes) > 1:
        return -inf
    centres = [midrange(NodeLoss(list(terms), -inf, inf)) for terms, _ in nodes]
    first = max(w * abs(y - centre) for (terms, _), centre in zip(nodes, centres) for _, y, w in terms)
    changes = {
        abs((a.y - b.y) / (1 / a.weight - 1 / b.weight))
        for terms, _ in nodes
        for a, b in combinations(terms, 2)
        if a.weight != b.weight
    }
    return min(
        error - total(min(tilt * y + abs(tilt) * error / w for _, y, w in terms) for terms, tilt in nodes)
        for error in {first, *(change for change in changes if change > first)}
    )


def _by_bisection(terms: Sequence[Term], tilt: Rational) -> tuple[Extended, Extended]:
    """Close in on a minimiser. The value there is an upper bound, and its tangents give a lower one."""
    node = NodeLoss(list(terms), -inf, inf)

    def value(fit: Rational, end: int) -> Rational:
        return total(w * loss.value_bounds(y, fit, BITS)[end] for loss, y, w in terms) - tilt * fit

    def beyond(side: int) -> Rational | None:
        end = (max if side > 0 else min)(term.y for term in terms)
        reach = max(abs(term.y) for term in terms) or ONE
        for _ in range(MAX_DOUBLINGS):
            if side * node.derivatives(end, BITS)[side > 0] >= side * tilt:
                return end
            end, reach = end + side * reach, 2 * reach
        return None

    low, high = beyond(-1), beyond(+1)
    if low is None or high is None:
        return -inf, value(total(w * y for _, y, w in terms) / total(w for _, _, w in terms), 1)
    halvings = 0
    while True:
        left, right = node.derivatives(middle := (low + high) / 2, BITS)
        halvings += is_finite(left) or is_finite(right)  # Outside the domain of a likelihood, go on.
        if (left <= tilt) == (tilt <= right) or halvings > HALVINGS:
            steepest = finite(max(max(left, tilt) - tilt, tilt - min(right, tilt)))
            return value(middle, 0) - steepest * (high - low), value(middle, 1)
        low, high = (middle, high) if left <= tilt else (low, middle)
