"""PAVA on arrays of integers gives the blocks and the values of the certified PAVA on rationals."""

from itertools import product

import numpy as np
import pytest

from isotruth import reference
from isotruth.oracle.cases.long import PATTERNS
from isotruth.problem import Problem
from isotruth.problem.numbers import nearest
from isotruth.reference.chain.integers import IntegerFit
from isotruth.reference.chain.pava import pool, stack_pava, violate
from isotruth.reference.chain.solve import Chain


def assert_as_on_rationals(problem):
    fit, exact = IntegerFit(problem), reference.solve(problem).values
    blocks = stack_pava(Chain(problem).first_blocks(), pool, violate)
    assert fit.values == exact
    assert fit.starts.tolist() == [0, *(block.stop for block in blocks)]
    assert fit.rounded("float64").tolist() == [nearest(block.value) for block in blocks]


def test_equal_neighbours_are_pooled_only_beside_a_fall():
    for y in product([0.0, 1.0, 2.0], repeat=5):
        assert_as_on_rationals(Problem(y))


@pytest.mark.parametrize("pattern", PATTERNS)
def test_every_long_pattern(pattern):
    rng = np.random.default_rng(0)
    y = PATTERNS[pattern](rng, 90)
    assert_as_on_rationals(Problem(y))
    assert_as_on_rationals(Problem(y, weights=rng.uniform(0.1, 3, 90)))
    assert_as_on_rationals(Problem(y, x=np.cumsum(rng.integers(0, 2, 90)), weights=rng.integers(1, 4, 90)))


@pytest.mark.parametrize("bits", range(54, 67))
def test_on_both_sides_of_the_range_of_64_bit_integers(bits):
    """Each half pools first, and then its total is multiplied by the weight of the other."""
    top = 2.0**bits
    for halves in ([top, top / 2, 1.0, -top], [-top / 2, -top, top, 1.0], [top, 1.0, top, top / 2]):
        assert_as_on_rationals(Problem(halves))
    assert_as_on_rationals(Problem([3.0, 1.0, -1.0, -3.0, 5.0], weights=[1.0, *[2.0 ** (bits // 2)] * 4]))
