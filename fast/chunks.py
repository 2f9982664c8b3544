"""Most of the pooling, done in chunks that fit the cache, by loops whose branches do not depend on the data.

A block is the stretch between two *cuts*, and its sums are differences of running sums. So to pool is
to drop a cut. Only neighbours that certainly violate are pooled here; the stack does the rest.

Running sums in floats would lose the small terms, so each term is split. Let the terms be at most a
power of two B, and N <= 2^10 in number. The *head* of a term is its nearest multiple of g = 2^-43 B.
Sums of heads are multiples of g up to 2^53 g, and so exact. The *tail* is the rest, at most g / 2.
Running sums of tails are at most 2^9 g, so each addition errs by at most 2^8 u g. With the rounding of
the tail itself and of the difference, a block's sum errs by less than 2^9 u g = 2^-87 B for each point.
If all terms are multiples of 2^-87 B, as counts and most unweighted data are, it does not err at all.
"""

import math
from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from ..problem.column import Floats
from .block_sums import Sum, Sums, fma, nearest_mean, weight_at
from .jit import formula, subroutine

Flags: TypeAlias = NDArray[np.bool_]

CHUNK = 2**10
SPLITTER = 1.5 * 2**9
"""Floats near SPLITTER * B are g apart, so adding and subtracting it leaves the head."""
LEAST_BOUND, GREATEST_BOUND = 2.0**-300, 2.0**300
"""Within these nothing overflows, and what underflows is far below the error allowed."""
WORTHWHILE = 16
"""A round that drops fewer than one cut in this many costs more than it saves the stack."""


class Scale(NamedTuple):
    """The bound B of some terms, and a power of two of which they are all multiples."""

    bound: float
    unit: float


class Chunk(NamedTuple):
    """Room for one chunk, used again for the next. Block k runs from cuts[k] to cuts[k + 1]."""

    ends: Flags
    cuts: NDArray[np.uint16]
    running: tuple[Floats, Floats, Floats, Floats]
    """Before each point: the heads and the tails of the total, and those of the weight."""
    sums: Floats
    """The same four for each block, and its length."""
    values: Floats


@subroutine
def new_chunk(n: int) -> Chunk:
    """The running weights start as those of weights that are all 1."""
    size = min(n, CHUNK) + 1
    room = np.empty((10, size))
    for i in range(size):
        room[0, i], room[1, i], room[2, i], room[3, i] = 0.0, 0.0, i, 0.0
    running = room[0], room[1], room[2], room[3]
    return Chunk(np.empty(size, np.bool_), np.empty(size, np.uint16), running, room[4:9], room[9])


@subroutine
def pool_chunk(y: Floats, weights: Floats, ends: Flags, chunk: Chunk) -> tuple[int, float, float]:
    """Fill in the cuts, sums and values. Returns the number of blocks, and the two errors for each point."""
    of_y, of_weights = _scale(y), _scale(weights) if len(weights) else Scale(1.0, 1.0)
    of_totals = Scale(of_y.bound * of_weights.bound, of_y.unit * of_weights.unit)
    _mark_ends(y, ends, chunk.ends)
    count = _accumulate(y, weights, of_totals.bound, of_weights.bound, chunk)
    margin = 2.0**-41 * of_totals.bound * of_weights.bound
    while count > 1:
        before, count = count, _pool_round(chunk, count, margin)
        if (before - count) * WORTHWHILE < before:
            count = _pool_rest(chunk, count, margin) if count < before else count
            break
    total_error, weight_error = _error(of_totals), _error(of_weights)
    _round_means(chunk, count, total_error, weight_error)
    return count, total_error, weight_error


@formula
def sums_in(sums: Floats, k: int, total_error: float, weight_error: float) -> Sums:
    total = Sum(sums[0, k], sums[1, k], sums[4, k] * total_error)
    return Sums(total, Sum(sums[2, k], sums[3, k], sums[4, k] * weight_error))


@subroutine
def _scale(terms: Floats) -> Scale:
    """Read off the bits, as integer maxima use vector instructions. Too great a bound becomes NaN."""
    greatest, least, used = 0, 2**63 - 1, 2**52
    for i in range(len(terms)):
        magnitude = int(np.float64(abs(terms[i])).view(np.int64))
        greatest = max(greatest, magnitude)
        least = min(least, magnitude if magnitude else 2**63 - 1)
        used |= magnitude
    bound = max(math.ldexp(1.0, (greatest >> 52) - 1022), LEAST_BOUND)
    unit = math.ldexp(float(used & -used), (least >> 52) - 1075)
    return Scale(bound if bound <= GREATEST_BOUND else math.nan, unit)


@formula
def _error(scale: Scale) -> float:
    error = 2.0**-87 * scale.bound
    return 0.0 if scale.unit >= error else error


@subroutine
def _mark_ends(y: Floats, of_ties: Flags, ends: Flags) -> None:
    """The first blocks are the ties, or without ties, the runs in which y does not rise."""
    for i in range(len(y) - 1):
        ends[i] = of_ties[i] if len(of_ties) else y[i] < y[i + 1]
    ends[len(y) - 1] = True


@subroutine
def _accumulate(y: Floats, weights: Floats, total_bound: float, weight_bound: float, chunk: Chunk) -> int:
    """The running sums, and a cut after each end. Returns the number of blocks."""
    total_heads, total_tails, weight_heads, weight_tails = chunk.running
    total_shift, weight_shift = SPLITTER * total_bound, SPLITTER * weight_bound
    total_head = total_tail = weight_head = weight_tail = 0.0
    cuts, ends = chunk.cuts, chunk.ends
    cuts[0] = count = 0
    for i in range(len(y)):
        w = weight_at(weights, i)
        head = fma(w, y[i], total_shift) - total_shift
        total_tails[i + 1] = total_tail = total_tail + fma(w, y[i], -head)
        total_heads[i + 1] = total_head = total_head + head
        if len(weights):
            head = (w + weight_shift) - weight_shift
            weight_tails[i + 1] = weight_tail = weight_tail + (w - head)
            weight_heads[i + 1] = weight_head = weight_head + head
        cuts[np.uint64(count + 1)] = i + 1
        count += ends[i]
    return count


@formula
def _heads(chunk: Chunk, start: int, stop: int) -> tuple[float, float, int]:
    """The heads of a block's total and weight, and its length."""
    totals, _, weights, _ = chunk.running
    return totals[stop] - totals[start], weights[stop] - weights[start], int(np.int64(stop) - np.int64(start))


@formula
def _violate(left: tuple[float, float, int], right: tuple[float, float, int], margin: float) -> bool:
    """Whether the left mean is certainly the greater, judged by cross products of heads.

    Each head is within 2^-44 of its bound, so the difference errs by little over 2^-42 of the product
    of the two bounds and the two lengths. `margin` is twice that for lengths of 1.
    """
    return left[0] * right[1] - right[0] * left[1] > margin * (left[2] * right[2])


@subroutine
def _pool_round(chunk: Chunk, count: int, margin: float) -> int:
    """Pool each run of blocks whose means certainly fall. Returns the number of blocks left."""
    cuts, later_cuts = chunk.cuts, chunk.cuts[2:]
    cut, left, kept = cuts[1], _heads(chunk, cuts[0], cuts[1]), 1
    for k in range(count - 1):
        next_cut = later_cuts[k]
        right = _heads(chunk, cut, next_cut)
        cuts[np.uint64(kept)] = cut
        kept += not _violate(left, right, margin)
        cut, left = next_cut, right
    cuts[kept] = cut
    return kept


@subroutine
def _pool_rest(chunk: Chunk, count: int, margin: float) -> int:
    """Pool on a stack of cuts, which is quick once few violate. Returns the number of blocks left."""
    cuts, top = chunk.cuts, 1
    for k in range(2, count + 1):
        cut = cuts[k]
        while top and _violate(
            _heads(chunk, cuts[top - 1], cuts[top]), _heads(chunk, cuts[top], cut), margin
        ):
            top -= 1
        top += 1
        cuts[top] = cut
    return top


@subroutine
def _round_means(chunk: Chunk, count: int, total_error: float, weight_error: float) -> None:
    """The sums are gathered first, so that the divisions can use vector instructions."""
    running, cuts, sums, values = chunk.running, chunk.cuts, chunk.sums, chunk.values
    for k in range(count):
        start, stop = cuts[k], cuts[k + 1]
        sums[0, k], sums[2, k], sums[4, k] = _heads(chunk, start, stop)
        sums[1, k], sums[3, k] = running[1][stop] - running[1][start], running[3][stop] - running[3][start]
    for k in range(count):
        values[k] = nearest_mean(sums_in(sums, k, total_error, weight_error))
