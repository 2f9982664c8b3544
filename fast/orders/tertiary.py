"""Tertiary ties: fit the means of the ties, then move each tie to its fitted mean in the cheapest way.

For a loss of the residual that is a common shift. Poisson scales the tie, and Chebyshev gives each of its
points the same weighted error. Other losses with repeated measures need `TieLosses`, in rationals.
"""

from collections.abc import Callable
from itertools import groupby
from typing import cast

import numpy as np

from ...problem import Chebyshev, LimitError, Poisson, Problem
from ...problem.column import Floats, Indices
from ...problem.numbers import ZERO, Rational, nearest, total
from ...problem.reductions import TieLosses, needs_tie_losses
from ...problem.reductions.tie_losses import Polyline, average
from ..arrays import no_bounds, owners_of, ties_of
from ..mincut.node_losses import squared_losses
from ..mincut.partition import UNIQUE, block_values


def through_means(problem: Problem, solve: Callable[[Problem], Floats]) -> Floats:
    """The fit, given a solver of chains."""
    if needs_tie_losses(problem):
        ties = TieLosses(problem, lambda centre: Rational(nearest(centre)))
        fitted = solve(ties.plain)
        return np.array([nearest(value) for value in ties.restored(_unrounded(ties, fitted))])
    if (starts := problem.y.starts) is not None:
        return through_means(_at_point_means(problem), solve)[starts[:-1]]
    means = means_problem(problem)
    return moved_ties(problem, means, solve(means))


def _unrounded(ties: TieLosses, fitted: Floats) -> list[Rational]:
    """The fitted means, made exact wherever a light point would magnify their rounding.

    One point may have to move its tie's mean alone. Ties whose means round alike are pooled again, exactly.
    """
    means, weights = list(map(Rational, fitted.tolist())), ties.weights
    mass = [total(weights[i] for i in tie) for tie in ties.ties]
    rising = [k for k in range(len(means)) if mass[k]][:: 1 if ties.problem.increasing else -1]
    for mean, group in groupby(rising, key=list(means).__getitem__):
        run = list(group)
        if all(mass[k] <= 4 * len(ties.ties[k]) * weights[i] for k in run for i in ties.ties[k]):
            continue
        blocks: list[tuple[list[int], Polyline, Rational]] = []
        for k in run:
            members, price = [k], cast(Polyline, ties.prices[k])
            while blocks and blocks[-1][2] > _best_near(price, mean):
                earlier, other, _ = blocks.pop()
                price = average([other, price], [total(mass[j] for j in each) for each in (earlier, members)])
                members = earlier + members
            blocks.append((members, price, _best_near(price, mean)))
        for members, _, value in blocks:
            for k in members:
                means[k] = value
    return means


def _best_near(price: Polyline, mean: Rational) -> Rational:
    least, greatest = price.inverse().at(ZERO)
    return min(max(mean, least), greatest)


def _means(problem: Problem, groups: Indices) -> Floats:
    """For each observation, the rounded weighted mean of its group."""
    each = squared_losses(problem.y.floats, problem.weights.floats, *no_bounds(len(groups)))
    return block_values(each, groups, UNIQUE)[groups]


def _at_point_means(problem: Problem) -> Problem:
    """Each observation as a point of its own, at the mean of its row. Then a row moves as one."""
    owners, weights = owners_of(problem), problem.weights.floats
    y = np.where(np.bincount(owners, weights > 0)[owners] > 0, _means(problem, owners), problem.y.floats)
    return problem.replace(y=y, weights=weights, x=ties_of(problem)[owners])


def means_problem(problem: Problem) -> Problem:
    """Each point stands at the rounded mean of its tie. It keeps its weight, as a sum of them would round."""
    ties, weights = ties_of(problem), problem.weights.floats
    if isinstance(problem.loss, Chebyshev):
        weights = (np.bincount(ties, weights) / np.maximum(np.bincount(ties, weights > 0), 1))[ties]
        if np.isinf(weights).any():
            raise LimitError("the weights of a tie add up to more than a float holds: scale them")
    return problem.replace(y=_means(problem, ties), weights=weights, ties="secondary")


def moved_ties(problem: Problem, means: Problem, targets: Floats) -> Floats:
    y, weights, centres, ties = problem.y.floats, problem.weights.floats, means.y.floats, ties_of(problem)
    with np.errstate(all="ignore"):
        moved = np.where(targets == centres, y, (y - centres) + targets)
        if isinstance(problem.loss, Poisson):
            moved = np.where(centres == 0, targets, np.where(targets == centres, y, y / centres * targets))
        elif isinstance(problem.loss, Chebyshev):
            shares = np.where(weights > 0, means.weights.floats / weights, 1)
            moved = np.where(shares == 1, moved, y + (targets - centres) * shares)
    return np.where(np.bincount(ties, weights > 0)[ties] > 0, moved, targets)
