"""Least squares on a chain in NumPy alone: the bits of rounded_pava.py, with nothing to compile.

Each pooling here is of neighbours whose exact means do not rise, so it keeps the invariant of
rounded_pava.py. violators.py does nearly all of them, in plain floats. Then each block gets its *value*, the
float nearest to its mean, from array_sums.py or else from rationals. Blocks whose values still fall are
pooled too. The rows of a batch are laid end to end, and a *wall* before each row keeps them from pooling.

The chain is read in chunks, so that little memory is needed beside the output. Until the end, the output has
each block's value at its last point, and NaN elsewhere. While a chunk violates what precedes it, the blocks
before it are taken back and pooled with it. A long block keeps its sums, and short ones are summed again.
Each such step but a chunk's last absorbs all that it took back, so the time is linear.
"""

import math
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ...problem.column import Floats, Indices
from ...problem.numbers import ZERO, Rational, nearest
from ...problem.settings import own_settings
from ..arithmetic.array_sums import are_in_range, joined_sums, nearest_means, sums_of_points, weights_of
from ..arrays import Flags
from .violators import ROUNDS, pooled_cuts

CHUNK = 2**15
LONG = 2**12
"""A block of more points keeps its sums. A chunk and twice this many must be within the N of violators.py."""
SHORT = 100
"""Fewer points than this are quicker in the interpreted kernel."""
SECONDS_PER_CALL, SECONDS_PER_POINT = 5e-4, 2e-7
"""Roughly what a fit takes here."""


def expected_seconds(n: int) -> float:
    return SECONDS_PER_CALL + n * SECONDS_PER_POINT


@own_settings
def vectorised_pava(y: Floats, weights: Floats, ends: Flags, starts: Indices, out: Floats) -> bool:
    """Write the rising fit of each row to `out`. Rows begin at `starts`; `weights` and `ends` may be empty.

    The weights must be positive and finite. Returns False, and leaves the fit to the kernels, if a number is
    outside the range of array_sums.py, or if too many means are too close for floats.
    """
    # The mean of two points of equal weight is often half-way between floats, which only exact sums decide.
    # Equal weights change no mean, and without them the sums are nearly always exact.
    if len(weights) and weights.min() == weights.max():
        weights = weights[:0]
    try:
        _Pooling(y, weights, ends, starts, out).run()
    except _UndecidedError:
        return False
    return True


class _UndecidedError(Exception):
    """The fit is left to the kernels."""


class _Blocks(NamedTuple):
    """Block k runs from cuts[k] to cuts[k + 1]."""

    cuts: Indices
    sums: Floats
    values: Floats

    def only(self, k: int) -> "_Blocks":
        return _Blocks(self.cuts[[k, k + 1]], self.sums[:, [k]], self.values[[k]])

    def followed_by(self, others: "_Blocks") -> "_Blocks":
        cuts, values = np.append(self.cuts[:-1], others.cuts), np.append(self.values, others.values)
        return _Blocks(cuts, np.hstack([self.sums, others.sums]), values)


class _Pooling:
    def __init__(self, y: Floats, weights: Floats, ends: Flags, starts: Indices, out: Floats) -> None:
        self.y, self.weights = y, weights if len(weights) else np.broadcast_to(1.0, len(y))
        self.ends, self.out = ends, out
        self.walls = np.zeros(len(y) + 1, np.bool_)
        self.walls[starts] = True
        self.long_blocks: list[_Blocks] = []
        self.budget = 2 * len(y)
        """How many more points may be summed in rationals."""

    def run(self) -> None:
        """Pool chunk after chunk. Then copy each value back over its block, from the end."""
        out, stop = self.out, 0
        out[:] = math.nan
        while stop < len(out):
            blocks = self._pooled(self._chunk(stop))
            while not self.walls[start := blocks.cuts[0]] and out[start - 1] > blocks.values[0]:
                blocks = self._pooled(self._taken_back(start).followed_by(blocks))
            out[blocks.cuts[1:] - 1], stop = blocks.values, blocks.cuts[-1]
            self.long_blocks += map(blocks.only, np.flatnonzero(np.diff(blocks.cuts) > LONG).tolist())
        for stop in range(len(out), 0, -CHUNK):
            part = out[max(stop - CHUNK, 0) : stop + 1]
            lasts = np.flatnonzero(~np.isnan(part))
            part[:] = np.repeat(part[lasts], np.diff(lasts, prepend=-1))

    def _chunk(self, start: int) -> _Blocks:
        """As many whole ties as fit in a chunk, pooled where that is certain; or one tie that is longer."""
        stop = min(start + CHUNK, len(self.y))
        if len(self.ends):
            if not self.ends[start:stop].any():
                return self._summed(np.array([start, stop + np.argmax(self.ends[stop:]) + 1]))
            stop = start + int(np.flatnonzero(self.ends[start:stop])[-1]) + 1
        y, weights = self._points(start, stop)
        pooled = ~self.ends[start : stop - 1] if len(self.ends) else y[:-1] >= y[1:]
        return self._summed(start + pooled_cuts(y, weights, pooled, self.walls[start + 1 : stop]))

    def _taken_back(self, stop: int) -> _Blocks:
        """The long block that ends here, or else some short ones."""
        floor = self.long_blocks[-1].cuts[-1] if self.long_blocks else 0
        if floor == stop:
            blocks = self.long_blocks.pop()
        else:
            start = max(stop - 2 * LONG - 1, floor)
            cuts = start + 1 + np.flatnonzero(~np.isnan(self.out[start:stop]))
            blocks = self._summed(np.append(floor, cuts) if start == floor else cuts)
        self.out[blocks.cuts[1:] - 1] = math.nan
        return blocks

    def _pooled(self, blocks: _Blocks) -> _Blocks:
        """Until the values rise between walls."""
        for _ in range(ROUNDS):
            cuts, sums, values = blocks
            walls = self.walls[cuts[1:-1]]
            if not (falls := (values[:-1] > values[1:]) & ~walls).any():
                return blocks
            kept = pooled_cuts(values, weights_of(sums), falls, walls)
            blocks = self._rounded(cuts[kept], joined_sums(sums, np.diff(kept)))
        raise _UndecidedError

    def _points(self, start: int, stop: int) -> tuple[Floats, Floats]:
        points = self.y[start:stop], self.weights[start:stop]
        if not are_in_range(*points):
            raise _UndecidedError
        return points

    def _summed(self, cuts: Indices) -> _Blocks:
        """From the points. They fit in a chunk, unless they are one block."""
        start, stop = cuts[0], cuts[-1]
        if stop - start <= CHUNK:
            return self._rounded(cuts, joined_sums(sums_of_points(*self._points(start, stop)), np.diff(cuts)))
        parts = [
            joined_sums(sums_of_points(*self._points(first, last)), np.array([last - first]))
            for first, last in pairwise([*range(start, stop, CHUNK), stop])
        ]
        return self._rounded(cuts, joined_sums(np.hstack(parts), np.array([len(parts)])))

    def _rounded(self, cuts: Indices, sums: Floats) -> _Blocks:
        values = nearest_means(sums)
        undecided = np.flatnonzero(np.isnan(values))
        starts, stops = cuts[undecided], cuts[undecided + 1]
        self.budget -= int((stops - starts).sum())
        if self.budget < 0:
            raise _UndecidedError
        values[undecided] = list(map(self._exact_mean, starts.tolist(), stops.tolist()))
        return _Blocks(cuts, sums, values)

    def _exact_mean(self, start: int, stop: int) -> float:
        total = weight = ZERO
        for i in range(start, stop):
            w = Rational(self.weights.item(i))
            total, weight = total + w * Rational(self.y.item(i)), weight + w
        return nearest(total / weight)
