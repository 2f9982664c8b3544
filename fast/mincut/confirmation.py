"""The value of a block on a chain, confirmed in double-doubles. Only what that leaves open needs exact cuts.

Take the levels half-way from a float v to its two neighbours. If the derivative of every prefix of the block
is negative at the lower level, and that of every suffix is positive at the upper, then every optimum of the
block by itself lies between the levels (theorem `level-cut`), and so rounds to v.

An operation on double-doubles errs by at most e = 2^-102 of its result. A term takes four operations and two
rounded parameters, so it errs by less than 6 e of its size, weight * (|rate * residual| + |offset|). Adding
it errs by e of the running sum. The bound is 16 e of both, which covers its own rounding, and it allows
TINY for each underflow. A level that underflows moves to v, which only makes the test stricter. Overflow
leaves NaN, which confirms nothing, and nor does a residual that may be on either side of a knot.
"""

import math
from collections.abc import Sequence

import numpy as np

from ...problem.column import Floats, Indices
from ...problem.losses import Pieces
from ...problem.numbers import Rational, nearest
from ..arithmetic.bigint import float_at, ordinal_of
from ..arithmetic.compensated import TINY, two_sum
from ..arithmetic.double_double import Numbers, plus, times
from ..arithmetic.jit import kernel, loop

ERROR = 2.0**-98
"""16 e."""


def confirmed_values(
    y: Floats, weights: Floats, starts: Indices, cuts: Indices, guesses: Floats, pieces: Pieces
) -> Floats:
    """For each block, the float nearest to its optimum, or NaN. A guess need only be close.

    Node v has the observations from starts[v] to starts[v + 1], and block k the nodes from cuts[k] to
    cuts[k + 1].
    """
    values = guesses.copy()
    _confirm(y, weights, starts, cuts, tuple(map(_double_doubles, pieces)), values)
    return values


def _double_doubles(numbers: Sequence[Rational]) -> Numbers:
    heads = map(nearest, numbers)
    pairs = [
        complex(head, nearest(number - Rational(head))) if math.isfinite(head) else math.nan
        for number, head in zip(numbers, heads)
    ]
    return np.array(pairs, np.complex128)


@kernel
def _confirm(
    y: Floats, weights: Floats, starts: Indices, cuts: Indices, pieces: tuple[Numbers, ...], values: Floats
) -> None:
    """One step of Newton's method takes a guess to the nearest float, unless a knot lies between."""
    for k in range(len(values)):
        nodes = starts[cuts[k] : cuts[k + 1] + 1]
        value = values[k] - _sweep(y, weights, nodes, pieces, values[k], 0)[1]
        is_confirmed = True
        for side in range(-1, 2, 2):
            is_confirmed = is_confirmed and _sweep(y, weights, nodes, pieces, value, side)[0]
        values[k] = value if is_confirmed else math.nan


@loop
def _sweep(
    y: Floats, weights: Floats, starts: Indices, pieces: tuple[Numbers, ...], value: float, side: int
) -> tuple[bool, float]:
    """Sum the derivatives at the level on one side of a value: -1 for below, 1 for above, or 0 for at it.

    Says whether each prefix (below) or suffix (above) certainly has the sign of that side. Also returns the
    derivative of the whole over its rate of change.
    """
    (knots, rates, offsets), count = pieces, len(starts) - 1
    shift = complex((float_at(ordinal_of(value) + side) - value) / 2)
    total, rate, error, is_certain = 0j, 0.0, 0.0, True
    for k in range(count):
        v = count - 1 - k if side > 0 else k
        for i in range(starts[v], starts[v + 1]):
            head, tail = two_sum(value, -y[i])
            residual, w, piece = plus(complex(head, tail), shift), weights[i], 0
            distance = abs(residual.real)
            for j in range(len(knots)):
                beyond = plus(residual, -knots[j]).real
                piece += int(beyond > 0)
                is_certain &= abs(beyond) > ERROR * (distance + abs(knots[j].real)) + TINY
            total = plus(total, times(complex(w), plus(times(rates[piece], residual), offsets[piece])))
            size = w * (abs(rates[piece].real) * distance + abs(offsets[piece].real))
            error += ERROR * (size + abs(total.real)) + TINY * (1 + w) * (1 + distance)
            rate += w * rates[piece].real
        is_certain &= side * total.real > error
    return is_certain, total.real / np.float64(rate)
