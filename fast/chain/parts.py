"""A long chain in parts, and the pooling across their seams. Any order of pooling gives the same fit."""

import numpy as np

from ...problem.column import Floats, Indices
from ..arithmetic.compensated import sums_of
from ..arithmetic.jit import is_worth_calling, kernel
from ..arrays import Flags
from ..threads import PART, even_stops, side_by_side
from .chunks import CHUNK
from .rounded_pava import PATIENCE, rounded_pava
from .stack import FIELDS, LONG, Block, fill, leap, new_stack, push, restored
from .vectorised import SHORT, expected_seconds, vectorised_pava

NOWHERE, NO_TABLE = np.empty(0), np.empty((0, FIELDS))


def threaded_pava(
    y: Floats,
    weights: Floats,
    ends: Flags,
    out: Floats,
    y_copy: Floats = NOWHERE,
    weights_copy: Floats = NOWHERE,
) -> bool:
    """`rounded_pava` by the quickest route: in NumPy until compiling pays, and then on threads if they pay.

    Says whether it succeeded.
    """
    arguments, n = (y, weights, ends, out, y_copy, weights_copy, NO_TABLE), len(y)
    if n >= SHORT and not is_worth_calling(rounded_pava, arguments, expected_seconds(n)):
        if not (np.isfinite(y).all() and np.isfinite(weights).all() and (weights > 0).all()):
            return False
        if vectorised_pava(y, weights, ends, np.array([0]), out):
            y_copy[:], weights_copy[:] = y[: len(y_copy)], weights[: len(weights_copy)]
            return True
    if n < 2 * PART or len(stops := even_stops(n)) == 1:
        return rounded_pava(*arguments) >= 0

    def solved(start: int, stop: int) -> Floats | None:
        table, part = np.empty(((stop - start) // LONG + 1, FIELDS)), slice(start, stop)
        rows = rounded_pava(
            y[part], weights[part], ends[part], out[part], y_copy[part], weights_copy[part], table
        )
        table[: max(rows, 0), :2] += start
        return table[:rows] if rows >= 0 else None

    if len(ends):
        stops = sorted({stop + int(np.argmax(ends[stop - 1 :])) for stop in stops})
    tables = [table for table in side_by_side(solved, stops) if table is not None]
    return len(tables) == len(stops) and _join(y, weights, out, np.array(stops), np.concatenate(tables))


@kernel
def _join(y: Floats, weights: Floats, out: Floats, seams: Indices, known: Floats) -> bool:
    """Push the blocks after each seam until they stop violating. `known` has the long blocks of all parts."""
    n, long_blocks = len(y), new_stack()
    budget, k, stop, tried = PATIENCE * (n + CHUNK), 0, 0, 0
    for seam in seams:
        while k < len(known) and known[k, 0] < seam:
            long_blocks.append(restored(known[k]))
            k += 1
        stop = max(stop, seam)
        while stop < n and out[stop] < out[stop - 1]:
            start, limit = stop, int(known[k, 0]) if k < len(known) else n
            if start == limit:
                block, k = restored(known[k]), k + 1
            else:
                block = long_blocks[-1]
                if start >= tried:
                    tried = min(start + CHUNK, limit)
                    while start + 1 < tried < limit and out[tried - 1] == out[tried]:
                        tried -= 1
                    if tried > start + 1:
                        block = leap(block, out, y, weights, start, tried)
                if block.stop > start:
                    long_blocks.pop()
                else:
                    while stop < limit and out[stop] == out[start]:
                        stop += 1
                    block = Block(start, stop, out[start], sums_of(y, weights, start, stop))
            stop, budget = block.stop, push(block, long_blocks, y, weights, out, budget)
            if budget < 0:
                return False
        if long_blocks[-1].stop == stop > seam:
            fill(out, long_blocks[-1])
    return True
