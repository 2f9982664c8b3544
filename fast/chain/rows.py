"""Many chains laid end to end, each fitted alone.

Short rows are pooled together, a chunk at a time. That pools only certain violators, so a row whose values
come out decided and in order has the nearest floats, by the argument of rounded_pava.py. Any other row is
given to `rounded_pava` itself.
"""

import math

import numpy as np

from ...problem.column import Floats, Indices
from ..arithmetic.jit import is_worth_calling, kernel, loop
from ..arrays import Flags, frozen
from ..threads import even_stops, side_by_side
from .chunks import CHUNK, Chunk, new_chunk, pool_rows
from .parts import NO_TABLE, NOWHERE
from .pava import Chain
from .rounded_pava import rounded_pava, screen
from .vectorised import SHORT, expected_seconds, vectorised_pava

SHORT_ROW = 64
"""A longer row could take too many rounds, and pays for a call of its own."""


def fit_rows(chain: Chain, stops: Indices) -> tuple[Floats, list[int]]:
    """The floats nearest to the fit of each row, and the rows that `rounded_pava` leaves to the caller."""
    out, left = np.empty(len(chain.y)), np.zeros(len(stops), np.bool_)
    y, weights, ends = frozen(chain.y), frozen(chain.weights), frozen(chain.ends, np.bool_)
    starts = np.append(0, stops)
    arguments = y, weights, ends, starts, out, left, NOWHERE, NO_TABLE
    if len(y) >= SHORT and not is_worth_calling(_fit_rows, arguments, expected_seconds(len(y))):
        if not weights.all():  # Those rows are left to the caller, so any other weights will do here.
            left[:] = np.logical_or.reduceat(weights == 0, starts[:-1])
        if vectorised_pava(y, weights + (weights == 0) if left.any() else weights, ends, starts, out):
            return out, np.flatnonzero(left).tolist()

    def solve(first: int, last: int) -> None:
        _fit_rows(y, weights, ends, starts[first : last + 1], out, left[first:last], NOWHERE, NO_TABLE)

    side_by_side(solve, np.searchsorted(starts, even_stops(len(y))).tolist())
    return out, np.flatnonzero(left).tolist()


@kernel
def _fit_rows(
    y: Floats,
    weights: Floats,
    ends: Flags,
    starts: Indices,
    out: Floats,
    left: Flags,
    no: Floats,
    table: Floats,
) -> None:
    """Row k runs from starts[k] to starts[k + 1]. `no` and `table` are empty."""
    chunk, walls, first = new_chunk(len(y), len(weights) > 0), np.empty(CHUNK + 1, np.bool_), 0
    while first < len(left):
        last = _mark_walls(starts, first, walls)
        a, b = starts[first], starts[last]
        pooled = last > first and screen(y[a:b], -math.inf, no) and screen(weights[a:b], 0.0, no)
        if pooled:
            _write(chunk, pool_rows(y[a:b], weights[a:b], ends[a:b], walls, chunk), walls, out[a:b])
        last = max(last, first + 1)
        for k in range(first, last):
            a, b = starts[k], starts[k + 1]
            if not (pooled and _is_settled(out[a:b])):
                left[k] = rounded_pava(y[a:b], weights[a:b], ends[a:b], out[a:b], no, no, table) < 0
        first = last


@loop
def _mark_walls(starts: Indices, first: int, walls: Flags) -> int:
    """Mark the ends of as many short rows as fit in a chunk. Returns the first row that is not among them."""
    walls[:], k = False, first
    while k + 1 < len(starts) and starts[k + 1] <= min(starts[k] + SHORT_ROW, starts[first] + CHUNK):
        k += 1
        walls[starts[k] - starts[first]] = True
    return k


@loop
def _write(chunk: Chunk, count: int, walls: Flags, out: Floats) -> None:
    """With a wall at every cut, finding the block of each point takes no branch."""
    for k in range(count):
        walls[chunk.cuts[k + 1]] = True
    k = 0
    for i in range(len(out)):
        k += int(walls[i])
        out[i] = chunk.values[np.uint64(k)]


@loop
def _is_settled(fit: Floats) -> bool:
    """Whether the fit is decided and in order."""
    faults, before = 0, -math.inf
    for i in range(len(fit)):
        faults += int(not before <= fit[i])
        before = fit[i]
    return faults == 0
