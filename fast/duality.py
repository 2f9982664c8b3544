"""The Lagrange dual of a separable loss on an order, in floats. reference/duality.py has the definitions.

Each point's tilted loss is minimised by a search on its values. That finds the least value to within its
rounding errors, though not where it is taken. A fall no greater than those errors counts as none, so
multipliers that were rounded from feasible ones do not make the dual objective infinite.
"""

import math
from collections.abc import Callable

import numpy as np

from ..problem import Chebyshev, Problem, Quadratic, UnsupportedError
from ..problem.column import Floats, Values
from ..problem.duality import not_dual_feasible, not_feasible, read_point, require_dual
from ..problem.errors import USE_REFERENCE
from ..problem.losses import Likelihood
from ..problem.settings import own_settings
from .arrays import ROUNDOFF, bounds_of, owners_of
from .mincut.network import constraints
from .mincut.node_losses import kinds_of
from .objective import loss_terms, objective

NOISE = 16 * ROUNDOFF
RATIO, NARROWINGS = 2.0**16, 120
with np.errstate(under="ignore"):  # An import runs under the caller's settings.
    MAGNITUDES = RATIO ** np.arange(-67, 64)


@own_settings
def dual_objective(problem: Problem, multipliers: Values) -> float:
    """The Lagrange dual function in floats: up to rounding, a lower bound on the objective of every fit.

    Parameters
    ----------
    problem : Problem
        A loss that is a sum over the observations, on an order, with or without bounds.
    multipliers : array_like
        0 or more, in the order of the multipliers of `reference`: for the edges (on a chain, first the
        n - 1 that join neighbours), then for the finite lower bounds, then for the finite upper ones.

    Returns
    -------
    float
        The least over all fits of loss(fit) - multipliers . (A fit - b), which may be minus infinity.

    Raises
    ------
    ProblemError
        If the multipliers are not feasible, or the problem is of a kind that only `reference` serves.

    Notes
    -----
    There is no proved error bound. For a rigorous one use `reference.dual_objective`.

    Examples
    --------
    >>> round(dual_objective(Problem([2, 0]), [1]), 12)
    1.5
    """
    require_dual(problem)
    coupled = isinstance(problem.loss, Chebyshev | Quadratic)
    if coupled or not problem.is_order or problem.shape.penalised or any(problem.rises):
        raise UnsupportedError("the dual in fast needs a separable loss on a plain order: ", USE_REFERENCE)
    size, edges, (lower, upper) = problem.graph.size, problem.graph.edges, bounds_of(problem, problem.n)
    floored, capped = np.flatnonzero(np.isfinite(lower)), np.flatnonzero(np.isfinite(upper))
    given = read_point(
        multipliers, "multipliers", len(edges) + len(floored) + len(capped), "constraint"
    ).floats
    if len(negative := np.flatnonzero(given < 0)):
        raise not_dual_feasible(int(negative[0]))
    flows, lifts, caps = np.split(given, [len(edges), len(edges) + len(floored)])
    inflows = np.bincount(np.append(edges[:, 1], floored), np.append(flows, lifts), size)
    outflows = np.bincount(np.append(edges[:, 0], capped), np.append(flows, caps), size)
    tilts, errors = inflows - outflows, NOISE * (inflows + outflows)
    weighted = np.bincount(owners_of(problem), problem.weights.floats > 0, size) > 0
    if (np.abs(tilts) > errors)[~weighted].any():
        return -math.inf
    with np.errstate(all="ignore"):
        least = _least_tilted(problem, np.where(weighted, tilts, 0)[: problem.n], errors[: problem.n])
    return float(least.sum() + lifts @ lower[floored] - caps @ upper[capped])


@own_settings
def duality_gap(problem: Problem, values: Values, multipliers: Values) -> float:
    """The objective of a feasible fit less the dual objective, in floats.

    Parameters
    ----------
    problem : Problem
        As for `dual_objective`.
    values : array_like
        One for each point: exactly in order, and within the bounds.
    multipliers : array_like
        As for `dual_objective`.

    Returns
    -------
    float
        0 or more, and perhaps infinite. At an optimal pair it is the rounding error of the two objectives.

    Raises
    ------
    ProblemError
        If the values or the multipliers are not feasible.

    Examples
    --------
    >>> round(duality_gap(Problem([2, 0]), [0, 1], [1]), 12)
    3.5
    """
    dual = dual_objective(problem, multipliers)
    fit, (lower, upper) = (
        read_point(values, "values", problem.n, "point").floats,
        bounds_of(problem, problem.n),
    )
    raised = constraints(problem.graph.size, problem.graph.edges).raised(fit)[: problem.n]
    if len(broken := np.flatnonzero((raised != fit) | (fit < lower) | (fit > upper))):
        raise not_feasible(f"the order or a bound at point {broken[0]}")
    least, greatest = _domain(problem)
    outside = ((fit < least) | (fit > greatest))[owners_of(problem)] & (problem.weights.floats > 0)
    if outside.any():
        raise not_feasible(f"the domain of the likelihood at point {owners_of(problem)[np.argmax(outside)]}")
    return max(objective(problem, fit) - dual, 0.0)


def _domain(problem: Problem) -> tuple[float, float]:
    least, greatest = problem.loss.domain if isinstance(problem.loss, Likelihood) else (-math.inf, math.inf)
    return float(least), float(greatest)


def point_losses(problem: Problem) -> Callable[[Floats], Floats]:
    """A function from any values to the loss of each point."""
    (losses, kinds), owners, weights = kinds_of(problem), owners_of(problem), problem.weights.floats
    groups = [np.flatnonzero((kinds[owners] == kind) & (weights > 0)) for kind in range(len(losses))]

    def at(fit: Floats) -> Floats:
        terms = np.zeros(len(owners))
        for loss, some in zip(losses, groups):
            terms[some] = loss_terms(loss, problem.y.floats[some], fit[owners[some]], weights[some])
        return np.bincount(owners, terms, problem.n).astype(np.float64)

    return at


def _least_tilted(problem: Problem, tilts: Floats, errors: Floats) -> Floats:
    """For each point: try every magnitude of a move from its first y, then narrow the best by thirds."""
    loss, y, domain = point_losses(problem), problem.y.floats, _domain(problem)
    centre = y if problem.y.starts is None else y[problem.y.starts[:-1]]

    def moved(move: Floats) -> Floats:
        return np.clip(centre + move, *domain)

    def tilted(fit: Floats, doubt: int = 0) -> Floats:
        """With `doubt` times its rounding error."""
        each = loss(fit)
        return each - tilts * fit + doubt * (NOISE * np.abs(each) + errors * np.abs(fit))

    best, lowest = np.zeros(problem.n), tilted(centre, +1)
    for side in (-1, +1):
        searching = np.ones(problem.n, dtype=bool)
        for move in side * MAGNITUDES:
            value = tilted(moved(np.where(searching, move, 0)), +1)
            lower = value < lowest
            best, lowest = np.where(lower, move, best), np.where(lower, value, lowest)
            if not (searching := searching & (value <= lowest + np.abs(lowest) / 2**20)).any():
                break
    unbounded = (best != 0) & ~np.isfinite(tilts * moved(best * RATIO))
    best[unbounded] = 0
    low, high = moved(best / RATIO), moved(best * RATIO)
    for _ in range(NARROWINGS):
        first, second = low + (high - low) / 3, high - (high - low) / 3
        nearer = ~(tilted(second, +1) < tilted(first, +1))
        low, high = np.where(nearer, low, first), np.where(nearer, second, high)
    return np.where(unbounded, -np.inf, np.fmin(tilted(low), tilted(high)))
