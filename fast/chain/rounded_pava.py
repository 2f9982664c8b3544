"""PAVA (Ayer and others, 1955), arranged so that every value is the float nearest to the exact fit.

The idea: compare blocks by their *values*, the floats nearest to their exact means. Then near-ties need
no extra precision, and all that has to be exact is the rounding of one mean.

Invariant: in a block of value v, the mean of each prefix rounds to v or more, and that of each suffix
to v or less. Pooling A and B with values a >= b keeps it. The new value v is from b to a. A prefix
inside A rounds to a or more. A longer one is A with a prefix of B: if v = b, both parts round to v or
more; if v > b, the rest of B is below the mean, so the prefix is above it. Suffixes are alike.
Exit: the values rise. The exact fit at i is the greatest over s <= i of the least over t >= i of the
mean from s to t. With s at the start of i's block, every such mean rounds to v or more; with t at its
end, to v or less. So the fit rounds to v. With ties, read "prefix" as a prefix of whole ties.
"""

import math

import numpy as np
from numpy.typing import NDArray

from ...problem.column import Floats
from ..arithmetic.compensated import sums_of
from ..arithmetic.jit import kernel, loop
from ..arrays import Flags
from .chunks import CHUNK, new_chunk, pool_chunk, sums_in
from .stack import LONG, Block, fill, leap, new_stack, push, save

PATIENCE = 16
"""Undecided blocks are summed again until that has cost this many passes over the data."""


@kernel
def rounded_pava(
    y: Floats, weights: Floats, ends: Flags, out: Floats, y_copy: Floats, weights_copy: Floats, table: Floats
) -> int:
    """Write the rising fit to `out`. `ends` marks the last point of each tie; it and `weights` may be empty.

    Unless they are empty, the two copies receive the data, and the rows of `table` the long blocks.
    Returns the number of those; or -1 if a number is not finite, a weight is not positive, or the fit
    takes rational arithmetic.
    """
    n, chunk, long_blocks = len(y), new_chunk(len(y), len(weights) > 0), new_stack()
    budget, stop = PATIENCE * (n + CHUNK), 0
    while stop < n and budget >= 0:
        start, stop = stop, _chunk_stop(ends, stop, n)
        if not screen(y[start:stop], -math.inf, y_copy[start:stop]):
            return -1
        if not screen(weights[start:stop], 0.0, weights_copy[start:stop]):
            return -1
        block = leap(long_blocks[-1], y, y, weights, start, min(stop, start + CHUNK))
        if stop - start > CHUNK:
            tie = Block(start, stop, math.nan, sums_of(y, weights, start, stop))
            budget = push(tie, long_blocks, y, weights, out, budget)
        elif block.stop == stop:
            long_blocks.pop()
            budget = push(block, long_blocks, y, weights, out, budget)
        elif not len(ends) and (start == 0 or out[start - 1] <= y[start]) and _is_rising(y[start:stop]):
            _copy(y[start:stop], out[start:stop])
        else:
            count, total_error, weight_error = pool_chunk(
                y[start:stop], weights[start:stop], ends[start:stop], chunk
            )
            k = _write_short(chunk.cuts, chunk.values, 0, count, out, start)
            while k < count and budget >= 0:
                sums = sums_in(chunk, k, total_error, weight_error)
                first, last = int(np.int64(chunk.cuts[k])), int(np.int64(chunk.cuts[k + 1]))
                block = Block(start + first, start + last, chunk.values[k], sums)
                budget = push(block, long_blocks, y, weights, out, budget)
                k = _write_short(chunk.cuts, chunk.values, k + 1, count, out, start)
    for k in range(1, len(long_blocks)):
        fill(out, long_blocks[k])
        if len(table):
            save(long_blocks[k], table[k - 1])
    return len(long_blocks) - 1 if budget >= 0 else -1


@loop
def _chunk_stop(ends: Flags, start: int, n: int) -> int:
    """As many whole ties as fit in a chunk, or else one tie that is longer."""
    stop = min(start + CHUNK, n)
    if len(ends):
        while stop > start and not ends[stop - 1]:
            stop -= 1
        while stop == start or not ends[stop - 1]:
            stop += 1
    return stop


@loop
def screen(numbers: Floats, floor: float, copy: Floats) -> bool:
    """Whether the numbers are finite and above the floor. Copying as well takes little longer."""
    sound = 0
    for i in range(len(numbers)):
        sound += (floor < numbers[i]) & (numbers[i] < math.inf)
        if len(copy):
            copy[i] = numbers[i]
    return sound == len(numbers)


@loop
def _is_rising(y: Floats) -> bool:
    if y[0] > y[-1]:
        return False
    falls = 0
    for i in range(len(y) - 1):
        falls += y[i] > y[i + 1]
    return falls == 0


@loop
def _copy(source: Floats, target: Floats) -> None:
    for i in range(len(source)):
        target[i] = source[i] + 0.0  # As every other route does, give 0.0 for -0.0.


@loop
def _write_short(
    cuts: NDArray[np.uint16], values: Floats, first: int, count: int, out: Floats, offset: int
) -> int:
    """The quick way to push blocks that are short, decided and in order. Returns the first that is not.

    Four places are written whatever the length, which saves a branch. Later blocks write over the excess.
    """
    ahead = out[offset:]
    place = offset + np.int64(cuts[first])
    top = out[place - 1] if place else -math.inf
    for k in range(first, count):
        start, stop = np.int64(cuts[np.uint64(k)]), np.int64(cuts[np.uint64(k + 1)])
        value = values[np.uint64(k)]
        if not value >= top or stop - start >= LONG or start + 4 > len(ahead):
            return k
        ahead[start] = ahead[start + 1] = ahead[start + 2] = ahead[start + 3] = top = value
        for i in range(start + 4, stop):
            ahead[i] = value
    return count
