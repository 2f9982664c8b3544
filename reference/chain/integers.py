"""Least squares on a long chain of floats, by the stack PAVA on integers.

Floats are integers times a common power of two, and PAVA needs no division until the end. This spares
the rationals and the certificate of each point, and rests on the theorem `pava-optimal` instead.
"""

from collections.abc import Iterator
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...problem import Problem
from ...problem.column import Floats, Indices
from ...problem.formats import FORMATS
from ...problem.numbers import Rational, finite, nearest
from .pava import Block, pool, stack_pava, violate


def as_integers(floats: Floats) -> tuple[NDArray[Any], int]:
    """Python integers, and the power of two by which they are to be multiplied."""
    fractions, exponents = np.frexp(floats)
    whole = np.ldexp(fractions, 53).astype(np.int64)
    zeros = np.frexp((whole & -whole).astype(float))[1] - (whole != 0)
    exponents += zeros - 53
    least = int(exponents[whole != 0].min()) if whole.any() else 0
    return (whole >> zeros).astype(object) << np.maximum(exponents - least, 0).astype(object), least


def first_blocks(y: Floats, weights: Floats, starts: Indices) -> tuple[Iterator[Block], int]:
    """A block for each tie that has weight, and the power of two of their values.

    A tie of no weight has no mean, so it rides with a neighbour.
    """
    starts = starts[:-1][np.maximum.reduceat(weights, starts[:-1]) > 0]
    starts[0] = 0
    (totals, exponent), (masses, _) = as_integers(y), as_integers(weights)
    totals *= masses
    if len(starts) < len(y):
        totals, masses = np.add.reduceat(totals, starts), np.add.reduceat(masses, starts)
    return map(Block, map(int, starts), map(int, np.append(starts[1:], len(y))), masses, totals), exponent


def _with_falls_pooled(y: Floats, weights: Floats, starts: Indices) -> Indices:
    """Violators may be pooled in any order, and floats alone show where one single point exceeds the next."""
    single = (np.diff(starts) == 1) & (weights[starts[:-1]] > 0)
    falls = single[:-1] & single[1:] & (y[starts[:-2]] > y[starts[1:-1]])
    return np.delete(starts, 1 + np.flatnonzero(falls))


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
        blocks, self._exponent = first_blocks(y, weights, _with_falls_pooled(y, weights, starts))
        self._blocks = stack_pava(blocks, pool, violate)
        self.points: Indices = points
        self.starts: Indices = np.array([0, *(block.stop for block in self._blocks)])

    def _value(self, block: Block) -> Rational:
        value = Rational(block.total, block.weight) * Rational(2) ** self._exponent
        lower, upper = self.problem.lower, self.problem.upper
        value = value if lower is None else max(value, finite(lower.exact[0]))
        return value if upper is None else min(value, finite(upper.exact[0]))

    def value_of(self, k: int) -> Rational:
        """The value of block k."""
        return self._value(self._blocks[k])

    @cached_property
    def values(self) -> tuple[Rational, ...]:
        """In the order of the input."""
        values = np.empty(self.problem.n, dtype=object)
        values[self.points] = np.repeat(np.array(list(map(self._value, self._blocks))), np.diff(self.starts))
        return tuple(values)

    @cached_property
    def _doubles(self) -> Floats:
        """Python rounds a quotient of integers correctly, and neither scaling nor clipping rounds again."""
        doubles: Floats = np.ldexp(
            np.array([block.total / block.weight for block in self._blocks]), self._exponent
        )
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
