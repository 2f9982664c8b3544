"""What the rounding error of a pooled value grows with: how many observations it pools, and how large.

A sum of L numbers carries about L roundings, each relative to the largest of them. So the bounds take L and
that magnitude from the point's own block, and a huge value elsewhere excuses nothing.
"""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...problem import Problem, Quadratic
from ...problem.numbers import ZERO, Rational
from ...reference.chain.pava import stack_pava
from ...reference.fit import blocks_of
from .bound import Scope, Values
from .precision import eps, is_void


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
    values = (fit[block[0]] for block in blocks)
    for start, stop, count, *_ in clusters(values, sizes, lengths, lambda count: eps(count, dtype)):
        # Where the bound of a cluster is void, those of its blocks still hold for PAVA.
        apart = is_void(count, dtype, running=True)
        for block, size, length in zip(blocks[start:stop], sizes[start:stop], lengths[start:stop]):
            for i in block:
                counts[i], largest[i] = max(length if apart else count, 1), size
    return Sizes(counts, largest)


class Cluster(NamedTuple):
    """Blocks `start` to `stop` - 1, which rounding cannot tell apart, with their first and last values.

    They hold `length` observations, none larger than `size`. Pooling so many errs by `eps(length) * size`.
    """

    start: int
    stop: int
    length: int
    size: Rational
    first: Rational
    last: Rational
    eps: Callable[[int], Rational]


def clusters(
    values: Iterable[Rational],
    sizes: Iterable[Rational],
    lengths: Iterable[int],
    eps: Callable[[int], Rational],
) -> list[Cluster]:
    """Neighbours that are closer than their rounding errors may be pooled by mistake.

    That makes them longer, and their error greater, so this is PAVA again.
    """
    blocks = [
        Cluster(k, k + 1, length, size, value, value, eps)
        for k, (value, size, length) in enumerate(zip(values, sizes, lengths))
    ]
    return stack_pava(blocks, _joined, _too_close)


def _too_close(left: Cluster, right: Cluster) -> bool:
    gap = abs(right.first - left.last)
    return gap == 0 or gap <= left.eps(left.length) * left.size + right.eps(right.length) * right.size


def _joined(left: Cluster, right: Cluster) -> Cluster:
    length, size = left.length + right.length, max(left.size, right.size)
    return Cluster(left.start, right.stop, length, size, left.first, right.last, left.eps)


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
        columns = zip(self.sizes.largest, self.largest_in_block(self.exact, residuals))
        return [running_mean_scale(size, min(size, residual)) for size, residual in columns]


def running_mean_scale(largest: Rational, residual: Rational) -> Rational:
    """The magnitude by which to multiply `eps` for a running mean.

    It rounds 11 times for each pooling where a sum rounds 4 times. The other 7 are roundings of differences
    of means, which the block's largest residual limits. Give the `largest` |y| for that, if it is less.
    """
    return largest + residual * 7 / 4
