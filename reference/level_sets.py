"""What the level sets of a fit tell: its degrees of freedom, the noise variance, and its derivatives.

A least-squares fit is the weighted mean of y on each level set B, unless a bound holds it. So wherever small
changes of y keep the level sets, d fit[i] / d y[j] is weights[j] / weights[B] for i and j in B, and else 0.
"""

from collections.abc import Iterator, Sequence
from typing import Any

from ..problem import Problem
from ..problem.kinds import require_allowed
from ..problem.level_sets import read_cotangent, read_tangent, residual_df, undetermined
from ..problem.numbers import ZERO, Rational, total

Blocks = Sequence[Sequence[int]]


def degrees_of_freedom(problem: Problem, blocks: Blocks) -> int:
    require_allowed(problem, "df")
    if problem.shape.curved:
        return min(len(blocks) + 1, len(problem.positions))
    weights = problem.point_weights
    return sum(any(weights[i] for i in block) for block in blocks)


def variance(problem: Problem, values: Sequence[Rational], df: int) -> Rational:
    terms = zip(problem.owners, problem.y.exact, problem.weights.exact)
    return total(weight * (y - values[i]) ** 2 for i, y, weight in terms) / residual_df(problem, df)


def vjp(problem: Problem, values: Sequence[Rational], blocks: Blocks, g: Any) -> tuple[Rational, ...]:
    cotangent, rates = read_cotangent(problem, g).exact, [ZERO] * problem.n
    for block, weight in _free_blocks(problem, values, blocks):
        if pull := total(cotangent[i] for i in block):
            if not weight:
                raise undetermined(block[0])
            for i in block:
                rates[i] = pull / weight
    return tuple(weight * rates[i] for i, weight in zip(problem.owners, problem.weights.exact))


def jvp(problem: Problem, values: Sequence[Rational], blocks: Blocks, v: Any) -> tuple[Rational, ...]:
    totals, changes = [ZERO] * problem.n, [ZERO] * problem.n
    for i, weight, change in zip(problem.owners, problem.weights.exact, read_tangent(problem, v).exact):
        totals[i] += weight * change
    for block, weight in _free_blocks(problem, values, blocks):
        if not weight:
            raise undetermined(block[0])
        mean = total(totals[i] for i in block) / weight
        for i in block:
            changes[i] = mean
    return tuple(changes)


def _free_blocks(
    problem: Problem, values: Sequence[Rational], blocks: Blocks
) -> Iterator[tuple[Sequence[int], Rational]]:
    """Each level set that is at no bound, with its weight."""
    weights, (lower, upper) = problem.point_weights, problem.limits
    for block in blocks:
        if all(lower[i] < values[i] < upper[i] for i in block):
            yield block, total(weights[i] for i in block)
