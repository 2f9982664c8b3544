"""Most of the pooling, done in chunks that fit the cache, by loops whose branches do not depend on the data.

A block is the stretch between two *cuts*, and its sums are differences of running sums. So to pool is
to drop a cut. Only neighbours that certainly violate are pooled here; the stack does the rest.

Running sums in floats would lose the small terms, so each term is split. Let the terms be at most a
power of two B, and N <= 2^10 in number. The *head* of a term is its nearest multiple of g = 2^-43 B.
Sums of heads are multiples of g up to 2^53 g, and so exact. The *tail* is the rest, at most g / 2.
Running sums of tails are at most 2^9 g, so each addition errs by at most 2^8 u g. With the rounding of
the tail itself and of the difference, a block's sum errs by less than 2^9 u g = 2^-87 B for each point.
Rounding each tail to a multiple of 2^-87 B and summing those exactly is within the same bound.
If all terms are multiples of 2^-87 B, as counts and most unweighted data are, it does not err at all.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...problem.column import Floats
from ..arithmetic.compensated import Sum, Sums, fma, nearest_mean, weight_at
from ..arithmetic.jit import formula, loop, subroutine
from ..arrays import Flags

CHUNK = 2**10
SPLITTER = 1.5 * 2**9
"""Floats near SPLITTER * B are g apart, so adding and subtracting it leaves the head."""
LEAST_BOUND, GREATEST_BOUND = 2.0**-300, 2.0**300
"""Within these nothing overflows, and what underflows is far below the error allowed."""
WORTHWHILE = 16
"""Once fewer than one cut in this many can be dropped, a stack is quicker than more rounds."""


class Scale(NamedTuple):
    """The bound B of some terms, and a power of two of which they are all multiples."""

    bound: float
    unit: float


class Chunk(NamedTuple):
    """Space for one chunk, used again for the next. Block k runs from cuts[k] to cuts[k + 1].

    The four running sums are those at the cuts. Until the pooling is over, the tails are kept at every point.
    """

    weighted: bool
    cuts: NDArray[np.uint16]
    kept: Flags
    total_heads: Floats
    total_tails: Floats
    weight_heads: Floats
    weight_tails: Floats
    values: Floats


@subroutine
def new_chunk(n: int, weighted: bool) -> Chunk:
    size = min(n, CHUNK) + 1
    cuts, kept, space = np.empty(size, np.uint16), np.empty(size, np.bool_), np.empty((5, size))
    cuts[0] = space[0, 0] = space[1, 0] = space[2, 0] = space[3, 0] = 0
    return Chunk(weighted, cuts, kept, space[0], space[1], space[2], space[3], space[4])


@loop
def pool_chunk(y: Floats, weights: Floats, ends: Flags, chunk: Chunk) -> tuple[int, float, float]:
    """Fill in the cuts, sums and values. Returns the number of blocks, and the two errors for each point."""
    of_totals, of_weights = _scales(y, weights)
    count = _mark_ends(y, ends, chunk.kept)
    if count > 1:
        _accumulate(y, weights, of_totals.bound, of_weights.bound, chunk)
    else:
        _sum_whole(y, weights, of_totals.bound, of_weights.bound, chunk)
    margin = 2.0**-41 * of_totals.bound * of_weights.bound
    violations = _mark_violations(chunk, count, margin)
    while violations * WORTHWHILE >= count:
        count = _drop_marked(chunk, count)
        violations = _mark_violations(chunk, count, margin)
    if violations:
        count = _pool_on_stack(chunk, count, margin)
    total_error, weight_error = _error(of_totals), _error(of_weights)
    _round_means(chunk, count, total_error, weight_error)
    return count, total_error, weight_error


@loop
def pool_rows(y: Floats, weights: Floats, ends: Flags, walls: Flags, chunk: Chunk) -> int:
    """As `pool_chunk`, for short rows laid end to end. No block crosses a cut i for which walls[i] is set.

    A row needs fewer rounds than it has points, so there is no stack. Returns the number of blocks.
    """
    of_totals, of_weights = _scales(y, weights)
    _mark_ends(y, ends, chunk.kept)
    for i in range(len(y)):
        chunk.kept[i] |= walls[i + 1]
    _accumulate(y, weights, of_totals.bound, of_weights.bound, chunk)
    margin, count = 2.0**-41 * of_totals.bound * of_weights.bound, 0
    for i in range(len(y)):
        count += int(chunk.kept[i])
    before = count + 1
    while count < before:
        _mark_violations(chunk, count, margin)
        for k in range(count):
            chunk.kept[k] |= walls[chunk.cuts[k + 1]]
        before, count = count, _drop_marked(chunk, count)
    _round_means(chunk, count, _error(of_totals), _error(of_weights))
    return count


@formula
def sums_in(chunk: Chunk, k: int, total_error: float, weight_error: float) -> Sums:
    total, weight, length = _heads(chunk, k, k + 1)
    total_tail = chunk.total_tails[k + 1] - chunk.total_tails[k]
    weight_tail = chunk.weight_tails[k + 1] - chunk.weight_tails[k] if chunk.weighted else 0.0
    return Sums(Sum(total, total_tail, length * total_error), Sum(weight, weight_tail, length * weight_error))


@loop
def chunk_sums(y: Floats, weights: Floats) -> Sums:
    """Of up to CHUNK points, by vector instructions."""
    (of_totals, of_weights), n = _scales(y, weights), float(len(y))
    total, total_tail = _split_sum(y, weights, of_totals.bound)
    weight, weight_tail = _split_sum(weights, weights[:0], of_weights.bound) if len(weights) else (n, 0.0)
    return Sums(
        Sum(total, total_tail, n * _error(of_totals)), Sum(weight, weight_tail, n * _error(of_weights))
    )


@loop
def _scales(y: Floats, weights: Floats) -> tuple[Scale, Scale]:
    """Of weight * y, and of the weights."""
    of_y, of_weights = _scale(y), _scale(weights) if len(weights) else Scale(1.0, 1.0)
    return Scale(of_y.bound * of_weights.bound, of_y.unit * of_weights.unit), of_weights


@loop
def _scale(terms: Floats) -> Scale:
    """Read off the bits, as integer maxima use vector instructions. Too great a bound becomes NaN."""
    greatest, least, used = 0, 2**63 - 1, 2**52
    for i in range(len(terms)):
        magnitude = _bits(abs(terms[i]))
        greatest = max(greatest, magnitude)
        least = min(least, magnitude if magnitude else 2**63 - 1)
        used |= magnitude
    bound = max(2 * math.ldexp(1.0, min(greatest >> 52, 2046) - 1023), LEAST_BOUND)
    unit = float(used & -used) * 2.0**-52 * math.ldexp(1.0, min(least >> 52, 2046) - 1023)
    return Scale(bound if bound <= GREATEST_BOUND else math.nan, unit)


@formula
def _error(scale: Scale) -> float:
    error = 2.0**-87 * scale.bound
    return 0.0 if scale.unit >= error else error


@loop
def _mark_ends(y: Floats, of_ties: Flags, kept: Flags) -> int:
    """The first blocks are the ties, or without ties, the runs in which y does not rise. Returns how many."""
    count = 1
    for i in range(len(y) - 1):
        kept[i] = is_end = of_ties[i] if len(of_ties) else y[i] < y[i + 1]
        count += is_end
    kept[len(y) - 1] = True
    return count


@loop
def _accumulate(y: Floats, weights: Floats, total_bound: float, weight_bound: float, chunk: Chunk) -> None:
    """The running sums, and a cut after each end."""
    total_shift, weight_shift = SPLITTER * total_bound, SPLITTER * weight_bound
    total_head = total_tail = weight_head = weight_tail = 0.0
    count = 0
    for i in range(len(y)):
        w, cut = weight_at(weights, i), np.uint64(count + 1)
        head = fma(w, y[i], total_shift) - total_shift
        chunk.total_tails[i + 1] = total_tail = total_tail + fma(w, y[i], -head)
        chunk.total_heads[cut] = total_head = total_head + head
        if len(weights):
            head = (w + weight_shift) - weight_shift
            chunk.weight_tails[i + 1] = weight_tail = weight_tail + (w - head)
            chunk.weight_heads[cut] = weight_head = weight_head + head
        chunk.cuts[cut] = i + 1
        count += chunk.kept[i]


@loop
def _sum_whole(y: Floats, weights: Floats, total_bound: float, weight_bound: float, chunk: Chunk) -> None:
    """The quick way for a chunk that is one block, and needs no running sums."""
    n = chunk.cuts[1] = len(y)
    chunk.total_heads[1], chunk.total_tails[n] = _split_sum(y, weights, total_bound)
    if chunk.weighted:
        chunk.weight_heads[1], chunk.weight_tails[n] = _split_sum(weights, weights[:0], weight_bound)


@loop
def _split_sum(terms: Floats, weights: Floats, bound: float) -> tuple[float, float]:
    """The sum of the heads, and that of the tails, each tail rounded to a multiple of 2^-87 B.

    They are counted in integers, because a sum of floats may not be reordered for vector instructions.
    """
    shift, fine_shift = SPLITTER * bound, 2.0**-44 * SPLITTER * bound
    heads = tails = 0
    for i in range(len(terms)):
        shifted = fma(weight_at(weights, i), terms[i], shift)
        heads += _bits(shifted) - _bits(shift)
        tails += _bits(fma(weight_at(weights, i), terms[i], shift - shifted) + fine_shift) - _bits(fine_shift)
    return heads * 2.0**-43 * bound, tails * 2.0**-87 * bound


@formula
def _bits(number: float) -> int:
    return int(np.float64(number).view(np.int64))


@formula
def _heads(chunk: Chunk, first: int, last: int) -> tuple[float, float, float]:
    """Between two cuts: the heads of the total and of the weight, and the length."""
    length = float(np.int32(chunk.cuts[last])) - float(np.int32(chunk.cuts[first]))
    weight = chunk.weight_heads[last] - chunk.weight_heads[first] if chunk.weighted else length
    return chunk.total_heads[last] - chunk.total_heads[first], weight, length


@formula
def _violate(chunk: Chunk, first: int, middle: int, last: int, margin: float) -> bool:
    """Whether the mean before the middle cut is certainly above that after it, by cross products of heads.

    Each head is within 2^-44 of its bound, so the difference errs by little over 2^-42 of the product
    of the two bounds and the two lengths. `margin` is twice that for lengths of 1.
    """
    total, weight, length = _heads(chunk, first, middle)
    next_total, next_weight, next_length = _heads(chunk, middle, last)
    return total * next_weight - next_total * weight > margin * length * next_length


@formula
def _move_cut(chunk: Chunk, source: int, target: int) -> None:
    place = np.uint64(target)
    chunk.cuts[place], chunk.total_heads[place] = chunk.cuts[source], chunk.total_heads[source]
    if chunk.weighted:
        chunk.weight_heads[place] = chunk.weight_heads[source]


@loop
def _mark_violations(chunk: Chunk, count: int, margin: float) -> int:
    """Clear kept[k] where blocks k and k + 1 violate. Returns how many do."""
    violations = 0
    for k in range(count - 1):
        violate = _violate(chunk, k, k + 1, k + 2, margin)
        chunk.kept[k] = not violate
        violations += violate
    chunk.kept[count - 1] = True
    return violations


@loop
def _drop_marked(chunk: Chunk, count: int) -> int:
    """A round: a run of falling means pools into one block. Returns the number of blocks left."""
    left = 0
    for k in range(count):
        _move_cut(chunk, k + 1, left + 1)
        left += chunk.kept[k]
    return left


@loop
def _pool_on_stack(chunk: Chunk, count: int, margin: float) -> int:
    """Two blocks need comparing only if they are marked, or the first is new. Returns the number left."""
    top, is_new = 1, False
    for k in range(count - 1):
        if is_new or not chunk.kept[k]:
            before = top
            while top and _violate(chunk, top - 1, top, k + 2, margin):
                top -= 1
            is_new = top < before
        top += 1
        _move_cut(chunk, k + 2, top)
    return top


@loop
def _round_means(chunk: Chunk, count: int, total_error: float, weight_error: float) -> None:
    """The tails are gathered first, so that the divisions can use vector instructions."""
    for k in range(count):
        cut = chunk.cuts[k + 1]
        chunk.total_tails[k + 1] = chunk.total_tails[cut]
        if chunk.weighted:
            chunk.weight_tails[k + 1] = chunk.weight_tails[cut]
    for k in range(count):
        chunk.values[k] = nearest_mean(sums_in(chunk, k, total_error, weight_error))
