"""Least squares on a long chain of floats, by PAVA on integers.

Floats are integers times a common power of two, and PAVA needs no division until the end. This spares
the rationals and the certificate of each point, and rests on the theorem `pava-optimal` instead.
By that theorem violators may be pooled in any order, so most are pooled together, by operations on arrays.
"""

from functools import cached_property
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from ...problem import Problem
from ...problem.column import Floats, Indices
from ...problem.formats import FORMATS
from ...problem.numbers import Rational, finite, nearest
from .pava import stack_pava

_Sums: TypeAlias = tuple[int, int, int]
"""One block on the stack: its index, its weight and its total. A `Block` takes far longer to build."""


class Blocks(NamedTuple):
    """The first position of each block, and as integers its weight and its weighted sum of y."""

    starts: Indices
    weights: NDArray[Any]
    totals: NDArray[Any]

    def joined(self, firsts: Indices) -> "Blocks":
        """With each block pooled into the last one before it that is among the `firsts`."""
        if len(firsts) == len(self.starts):
            return self
        return Blocks(self.starts[firsts], *(np.add.reduceat(sums, firsts) for sums in self[1:]))


def as_integers(floats: Floats) -> tuple[NDArray[Any], int]:
    """Integers, of 64 bits if they fit, and the power of two by which they are to be multiplied."""
    fractions, exponents = np.frexp(floats)
    whole = np.ldexp(fractions, 53).astype(np.int64)
    zeros = np.frexp((whole & -whole).astype(float))[1] - (whole != 0)  # The zero bits that end each.
    lowest = exponents + zeros - 53  # Each float is an odd number times 2 ** lowest, or else 0.
    least = int(lowest[whole != 0].min()) if whole.any() else 0
    if exponents.max() - least <= 63:
        return np.ldexp(floats, -least).astype(np.int64), least
    integers = (whole >> zeros).astype(object)
    integers <<= np.maximum(lowest - least, 0).astype(object)  # In place, as Python's integers are large.
    return integers, least


def _first_blocks(y: Floats, weights: Floats, starts: Indices) -> tuple[Blocks, int]:
    """A block for each tie that has weight, and the power of two of their values.

    A tie of no weight has no mean, so it rides with a neighbour. Floats alone show where one single point
    exceeds the next, and those are pooled at once.
    """
    single, firsts = (np.diff(starts) == 1) & (weights[starts[:-1]] > 0), y[starts[:-1]]
    known, lefts, rights = single[:-1] & single[1:], firsts[:-1], firsts[1:]
    # Any other step counts as a rise, so that nothing is pooled across it yet.
    starts = starts[_after_pooling(rises=~known | (lefts < rights), falls=known & (lefts > rights))]
    starts = starts[np.maximum.reduceat(weights, starts) > 0]
    starts[0] = 0
    # The weights go first, so that their work arrays are freed before the long integers of y are made.
    (masses, _), (values, exponent) = as_integers(weights), as_integers(y)
    # This bounds any total times any weight. If it fits, NumPy's own integers serve, and are far quicker.
    if (max(int(values.max()), -int(values.min())) + 1) * (int(masses.max()) * len(y)) ** 2 >= 2**63:
        values, masses = values.astype(object, copy=False), masses.astype(object, copy=False)
    totals = np.multiply(values, masses, out=values)
    return Blocks(np.arange(len(y)), masses, totals).joined(starts), exponent


def _after_pooling(rises: NDArray[np.bool_], falls: NDArray[np.bool_]) -> Indices:
    """The blocks that still start one, once each stretch that falls somewhere and never rises is pooled.

    Entry k of either argument is the step from block k to the next. PAVA can pool such a stretch from its
    fall outwards, as the pooled value stays below the block on its left and above the one on its right.
    """
    stretches = np.cumsum(rises)
    has_fall = np.zeros(len(rises) + 1, dtype=bool)
    has_fall[stretches[falls]] = True
    return np.flatnonzero(np.append(True, rises | ~has_fall[stretches]))


def _without_violators(blocks: Blocks) -> Blocks:
    """Pool in rounds while each leaves at most two thirds of the violators, and then on the stack.

    A round reads every block, and one low point after a long rise would need a round for each of them.
    """
    before = 2 * len(blocks.starts)
    while True:
        starts, weights, totals = blocks
        lefts, rights = totals[:-1] * weights[1:], totals[1:] * weights[:-1]
        if not (count := np.count_nonzero(falls := lefts > rights)):
            return blocks
        if 3 * count > 2 * before:
            break
        blocks, before = blocks.joined(_after_pooling(lefts < rights, falls)), int(count)
    stack = stack_pava(zip(range(len(starts)), weights.tolist(), totals.tolist()), _pool, _violate)
    return blocks.joined(np.array([first for first, _, _ in stack]))


def _pool(left: _Sums, right: _Sums) -> _Sums:
    return left[0], left[1] + right[1], left[2] + right[2]


def _violate(left: _Sums, right: _Sums) -> bool:
    return left[2] * right[1] > right[2] * left[1]


class IntegerFit:
    """The fit of a chain whose numbers are all floats, within any bounds that the points share.

    It rises along `points`, and block k is `points[starts[k]:starts[k + 1]]`.
    """

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        points, starts = problem.ranking.points, problem.ranking.starts
        if not problem.increasing:
            points, starts = points[::-1], problem.n - starts[::-1]
        if problem.ties == "primary":  # Then the fit rises with y inside each tie.
            ties = np.repeat(np.arange(len(starts) - 1), np.diff(starts))
            points, starts = points[np.lexsort((problem.y.floats[points], ties))], np.arange(problem.n + 1)
        y, weights = problem.y.floats[points], problem.weights.floats[points]
        blocks, self._exponent = _first_blocks(y, weights, starts)
        starts, *sums = _without_violators(blocks)
        self._weights, self._totals = (each.astype(object) for each in sums)
        self.points: Indices = points
        self.starts: Indices = np.append(starts, problem.n)

    def value_of(self, k: int) -> Rational:
        """The value of block k."""
        value = Rational(self._totals[k], self._weights[k]) * Rational(2) ** self._exponent
        lower, upper = self.problem.lower, self.problem.upper
        value = value if lower is None else max(value, finite(lower.exact[0]))
        return value if upper is None else min(value, finite(upper.exact[0]))

    @cached_property
    def values(self) -> tuple[Rational, ...]:
        """In the order of the input."""
        values = np.empty(self.problem.n, dtype=object)
        lengths = np.diff(self.starts)
        values[self.points] = np.repeat(np.array(list(map(self.value_of, range(len(lengths))))), lengths)
        return tuple(values)

    @cached_property
    def _doubles(self) -> Floats:
        """Python rounds a quotient of integers correctly, and neither scaling nor clipping rounds again."""
        doubles: Floats = np.ldexp((self._totals / self._weights).astype(float), self._exponent)
        lower, upper = self.problem.lower, self.problem.upper
        doubles = doubles if lower is None else np.maximum(doubles, lower.floats)
        return doubles if upper is None else np.minimum(doubles, upper.floats)

    def rounded(self, dtype: str) -> Floats:
        """The nearest float to the value of each block."""
        if dtype == "float64":
            return self._doubles
        narrow = FORMATS[dtype].rounded(self._doubles)
        # Rounding twice can go wrong only from a double half-way between two numbers of the format.
        halves = 2 ** (52 - FORMATS[dtype].precision)
        suspect = (self._doubles.view(np.int64) % halves == 0) & (narrow != self._doubles)
        for k in np.flatnonzero(suspect).tolist():
            narrow[k] = nearest(self.value_of(k), dtype)
        return narrow
