"""Rounds of pooling in NumPy and in plain floats. Only neighbours that certainly violate are pooled.

The input is a row of at most N = 2^16 blocks, each with its mean and its weight to within a relative
u = 2^-53. One of the means, c, is subtracted from all, which then are at most R in size. A mean of pooled
blocks comes from two sums of up to N terms, so it errs by less than 2^-35 R + u |c|. `slack` is four times
that, and a mean that exceeds the next by `slack` is certainly the greater.

A round pools every such pair. Where a long rise ends in a drop, that would take a round for each block. So
once the pairs are few, each also *leaps* back: it takes in the blocks before it, for as long as each is
certainly above the mean of those already taken. Every other round, the row is mirrored, so that the leaps
go forwards. Where a leap reaches the pair before it, pooling that pair first only raises the block it takes.

The test of a leap is (mean - slack) * weight - total > margin. That weight and total, of the blocks already
taken, are differences of running sums. With W the weight of the row, they err by 2 N u W and 2 N u R W.
A factor mean - slack below -3 R passes no more easily than -3 R would, so the test errs by little over
8 N u R W. `margin` is twice that.
"""

import numpy as np

from ...problem.column import Floats, Indices
from ..arithmetic.array_sums import LEAST, totals_of
from ..arrays import Flags
from .chunks import WORTHWHILE

ROUNDS = 32
"""The most rounds of pooling on one row. A limit keeps the time linear."""


def pooled_cuts(means: Floats, weights: Floats, pooled: Flags, walls: Flags) -> Indices:
    """The places from 0 to len(means) that lie between blocks afterwards. Some violators may remain.

    Both flags are about the place between blocks k and k + 1. Those that are `pooled` are pooled to begin
    with, and `walls` are never crossed.
    """
    centre, cuts = means[len(means) // 2], np.arange(len(means) + 1)
    spread = max(np.abs(means - centre).max(), LEAST)  # So that underflow is far below the slack.
    slack, margin = 2.0**-33 * spread + 2.0**-51 * abs(centre), 2.0**-33 * spread * weights.sum()
    totals = weights * (means - centre)
    for turn in range(ROUNDS):
        kept = np.concatenate([[True], ~pooled | walls, [True]])
        owners, places = np.cumsum(kept[:-1]) - 1, np.flatnonzero(kept)
        totals, weights = totals_of(owners, totals), totals_of(owners, weights)
        means, cuts, walls = totals / weights, cuts[places], walls[places[1:-1] - 1]
        pooled = (means[:-1] - slack > means[1:]) & ~walls
        if not (count := np.count_nonzero(pooled)):
            break
        if count * WORTHWHILE < len(means):
            step = -1 if turn % 2 else 1
            mirrored = step * totals[::step], weights[::step], pooled[::step], walls[::step]
            pooled = _with_leaps(*mirrored, slack, margin)[::step]
    return cuts


def _with_leaps(
    totals: Floats, weights: Floats, falls: Flags, walls: Flags, slack: float, margin: float
) -> Flags:
    """Block k is taken if all are from k + 1 to the next fall, and it is above their mean."""
    next_fall = _next_of(falls)
    last = np.minimum(next_fall + 1, len(falls))
    total, weight = (sums[last] - sums[:-1] for sums in (np.cumsum(totals), np.cumsum(weights)))
    above = (totals[:-1] / weights[:-1] - slack) * weight - total > margin
    return next_fall < _next_of(walls | ~(above | falls))


def _next_of(flags: Flags) -> Indices:
    """For each place, the first from there on that is flagged, or else len(flags)."""
    places = np.append(np.flatnonzero(flags), len(flags))
    return np.repeat(places, np.diff(places, prepend=-1))[:-1]
