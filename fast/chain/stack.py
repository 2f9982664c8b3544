"""The stack of blocks, and pooling on it. rounded_pava.py has the invariant that each pooling keeps.

The stack is the output itself: by the invariant, a run of equal values is a block. A short block is
summed again when it is pooled, and a long one keeps its sums, so the time is linear.

A long pooling *leaps*: it tries many neighbours at once, and keeps the result if their values are all
strictly on their own side of the new value v. Say that they precede the block, and exceed v. Then each prefix
inside them is above the mean, and so each suffix that starts there is below it. So is the block as a
whole, which settles its prefixes and suffixes as in any pooling. Neighbours that follow are alike.
"""

import math
from typing import NamedTuple

from ...problem.column import Floats
from ..arithmetic.compensated import Sum, Sums, nearest_mean, pooled, sums_of
from ..arithmetic.expansions import exact_mean
from ..arithmetic.jit import loop, subroutine
from .chunks import CHUNK, chunk_sums

LONG = 24
"""A block of this many points keeps its sums."""
FIELDS = 9
"""Of a block that is saved as a row of floats."""


class Block(NamedTuple):
    start: int
    stop: int
    value: float
    """NaN until it is decided."""
    sums: Sums


@subroutine
def new_stack() -> list[Block]:
    """The long blocks, above an empty one."""
    nothing = Sum(0.0, 0.0, 0.0)
    return [Block(0, 0, -math.inf, Sums(nothing, nothing))]


@subroutine
def push(block: Block, long_blocks: list[Block], y: Floats, weights: Floats, out: Floats, budget: int) -> int:
    """Pool a block with those before it while they violate. Returns what is left of the budget, or -1.

    A leap is at most twice as long as the last, so those that fail cost a constant share of the time.
    """
    start, stop, value, sums = block
    reach = 0
    while True:
        if math.isnan(value):
            budget -= stop - start
            value, sums = _decided(y, weights, start, stop)
            if math.isnan(value) or budget < 0:
                return -1
        if start == 0 or out[start - 1] <= value:
            break
        floor = long_blocks[-1].stop
        if floor == start:
            below = long_blocks.pop()
            start, sums = below.start, pooled(below.sums, sums)
        elif reach >= LONG:
            first, reach = max(start - reach, floor), reach // 4
            while floor < first < start and out[first - 1] == out[first]:
                first += 1
            if first < start and out[first] > value:
                longer = pooled(chunk_sums(y[first:start], weights[first:start]), sums)
                mean = nearest_mean(longer)
                if mean < out[first]:
                    start, value, sums, reach = first, mean, longer, min(8 * reach, CHUNK)
            continue
        else:
            end, reach = start, reach + 4
            while start > floor and out[start - 1] == out[end - 1]:
                start -= 1
            sums = pooled(sums_of(y, weights, start, end), sums)
        value = nearest_mean(sums)
    if stop - start >= LONG:
        long_blocks.append(Block(start, stop, value, sums))
        start = stop - 1  # Its last value is there to be compared with. The rest can wait.
    for i in range(start, stop):
        out[i] = value
    return budget


@loop
def leap(top: Block, values: Floats, y: Floats, weights: Floats, start: int, stop: int) -> Block:
    """The top block with up to a chunk after it, whose blocks have these `values`; or else the top block."""
    if top.stop == start and values[start] < top.value and _all_below(values[start:stop], top.value):
        sums = pooled(top.sums, chunk_sums(y[start:stop], weights[start:stop]))
        value = nearest_mean(sums)
        if _all_below(values[start:stop], value):
            return Block(top.start, stop, value, sums)
    return top


@loop
def _all_below(values: Floats, ceiling: float) -> bool:
    below = 0
    for i in range(len(values)):
        below += values[i] < ceiling
    return below == len(values)


@subroutine
def _decided(y: Floats, weights: Floats, start: int, stop: int) -> tuple[float, Sums]:
    """Sum a block by itself, free of the scale of its chunk, and if that is not enough, exactly."""
    sums = sums_of(y, weights, start, stop)
    value = y[start] + 0.0 if stop - start == 1 else nearest_mean(sums)
    return exact_mean(y, weights, start, stop) if math.isnan(value) else (value, sums)


@loop
def fill(out: Floats, block: Block) -> None:
    target = out[block.start : block.stop]
    for i in range(len(target)):
        target[i] = block.value


@loop
def save(block: Block, row: Floats) -> None:
    row[0], row[1], row[2], ((row[3], row[4], row[5]), (row[6], row[7], row[8])) = block


@loop
def restored(row: Floats) -> Block:
    sums = Sums(Sum(row[3], row[4], row[5]), Sum(row[6], row[7], row[8]))
    return Block(int(row[0]), int(row[1]), row[2], sums)
