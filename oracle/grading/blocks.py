"""What the rounding error of a pooled value grows with: how many observations it pools, and how large.

A sum of L numbers carries about L roundings, each relative to the largest of them. So the bounds take L and
that magnitude from the point's own block, and a huge value elsewhere excuses nothing.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple, TypeVar

import numpy as np
from numpy.typing import NDArray

from ...problem import Problem, Quadratic
from ...problem.numbers import ZERO, Rational
from ...reference.fit import blocks_of
from .bound import Scope, Values
from .precision import eps, is_void

Real = TypeVar("Real", Rational, float)


class Sizes(NamedTuple):
    """For each point, a number of observations and the largest of their magnitudes."""

    counts: Sequence[int]
    largest: Values


def has_weight(problem: Problem) -> NDArray[np.bool_]:
    """Which observations the fit depends on. A row of zeros in a matrix is a weight of zero too."""
    if isinstance(problem.loss, Quadratic):
        return np.array([row[i] > 0 for i, row in enumerate(problem.loss.matrix)])
    return np.asarray(problem.weights.array > 0)


def own_sizes(problem: Problem) -> Sizes:
    """The count and the largest |y| of each point's own observations, leaving out those without weight."""
    counts, largest = [0] * problem.n, [ZERO] * problem.n
    for i, y, weight in zip(problem.owners, problem.y.exact, problem.weights.exact):
        if weight:
            counts[i], largest[i] = counts[i] + 1, max(largest[i], abs(y))
    return Sizes(counts, largest)


def pooled_sizes(problem: Problem, fit: Values, own: Sizes, dtype: str) -> Sizes:
    """The count of each point's cluster in this fit (see `clusters`), and the largest size in its block."""
    blocks = list(blocks_of(problem, fit))
    if not problem.is_chain or problem.ties == "primary":
        blocks.sort(key=lambda block: fit[block[0]])
    sizes = [max(own.largest[i] for i in block) for block in blocks]
    lengths = [sum(own.counts[i] for i in block) for block in blocks]
    counts, largest = [0] * problem.n, [ZERO] * problem.n
    for start, stop, count in clusters((fit[block[0]] for block in blocks), sizes, lengths, eps(1, dtype)):
        # Where the bound of a cluster is void, those of its blocks still hold for PAVA.
        apart = is_void(count, dtype, running=True)
        for block, size, length in zip(blocks[start:stop], sizes[start:stop], lengths[start:stop]):
            for i in block:
                counts[i], largest[i] = max(length if apart else count, 1), size
    return Sizes(counts, largest)


def clusters(
    values: Iterable[Real], sizes: Iterable[Real], lengths: Iterable[int], unit: Real
) -> list[tuple[int, int, int]]:
    """The *clusters*: runs of blocks that rounding cannot tell apart, each as its start, stop and count.

    A run may be off by `unit` times its observations times its largest magnitude. Neighbours that are
    closer than that may be pooled by mistake, which makes the run longer, so this is PAVA again.
    """
    stack: list[tuple[int, int, Real, Real, Real]] = []  # Start, count, size, first value and last value.
    for k, (value, size, count) in enumerate(zip(values, sizes, lengths)):
        start, first = k, value
        while stack and abs(first - stack[-1][4]) <= unit * (count * size + stack[-1][1] * stack[-1][2]):
            start, more, other, first, _ = stack.pop()
            count, size = count + more, max(size, other)
        stack.append((start, count, size, first, value))
    stops = [run[0] for run in stack[1:]] + [k + 1]
    return [(run[0], stop, run[1]) for run, stop in zip(stack, stops)]


@dataclass(frozen=True)
class Pooling:
    """What is pooled with each point, in the `exact` fit and in someone's `answer`."""

    problem: Problem
    own: Sizes
    exact: Values
    answer: Values
    dtype: str

    @cached_property
    def sizes(self) -> Sizes:
        """Rounding accumulates over the blocks of the answer or of the exact fit, whichever are longer.

        Magnitudes are those of the exact blocks, so that an answer cannot choose its own excuse.
        """
        exact, answered = (
            pooled_sizes(self.problem, fit, self.own, self.dtype) for fit in (self.exact, self.answer)
        )
        return Sizes(list(map(max, exact.counts, answered.counts)), exact.largest)

    def largest_in_block(self, fit: Values, amounts: Values) -> Values:
        """For each point, the largest of the amounts in its block of that fit."""
        return pooled_sizes(self.problem, fit, Sizes(self.own.counts, amounts), self.dtype).largest

    @cached_property
    def largest_met(self) -> Values:
        """The largest magnitude in any exact block that the point's block in the answer meets."""
        return self.largest_in_block(self.answer, self.sizes.largest)

    def running_mean(self, scope: Scope, counts: Sequence[int]) -> Values:
        """How far a running mean may in effect move the data at each point, after so many poolings."""
        if scope is Scope.ANYWHERE:
            return [eps(k, self.dtype, running=True) * size for k, size in zip(counts, self.sizes.largest)]
        return [eps(k, self.dtype) * scale for k, scale in zip(counts, self._scales)]

    @cached_property
    def _scales(self) -> Values:
        problem, residuals = self.problem, [ZERO] * self.problem.n
        for i, y, weight in zip(problem.owners, problem.y.exact, problem.weights.exact):
            residuals[i] = max(residuals[i], abs(y - self.exact[i]) if weight else ZERO)
        columns = self.sizes.largest, self.largest_in_block(self.exact, residuals)
        return list(running_mean_scale(*(np.fromiter(each, dtype=object) for each in columns)))


def running_mean_scale(largest: Any, residual: Any) -> Any:
    """The magnitude by which to multiply `eps` for a running mean, given arrays of either kind of number.

    It rounds 11 times for each pooling where a sum rounds 4 times. The other 7 are roundings of differences
    of means, which the block's largest residual limits.
    """
    return largest + np.minimum(largest, residual) * 7 / 4
