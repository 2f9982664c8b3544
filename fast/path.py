"""The modified PAVA: the nearly-isotonic path on even steps, in O(n log n) time and O(n) memory.

Pieces meet at *seams*: seam k lies before node k. The *pull* of a piece is 1 in a valley of the fit, -1 on a
peak and otherwise 0, and its value is (total + lambda * pull) / weight. Sums are kept in two floats. The
time of a meeting comes from those alone, never from an earlier time, so errors do not build up along the path.
"""

from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..problem.column import Floats, Indices
from .jit import kernel, subroutine
from .nodes import Nodes, node_sums
from .precision import Wides, over, plus, rounded, times

BRANCHES = 8
"""Of the tournament of meetings: the children of one match share a cache line."""
NOISE = 2.0**-96
AT_ONCE = 1 + 2.0**-50


class Pieces(NamedTuple):
    """A piece's weight and total are in `sums` at its first node, and each of its ends names the `other`."""

    sums: Wides
    other: Indices
    falls: NDArray[np.int8]
    """For each seam, 1 if the fit falls across it. That never changes until the seam closes."""


@subroutine
def _rise(left: Wides, right: Wides) -> complex:
    """The right mean less the left, times both weights. What is only rounding is zero."""
    higher, lower = times(right[1], left[0]), times(left[1], right[0])
    rise: complex = plus(higher, -lower)
    return rise if abs(rise.real) > NOISE * abs(higher.real) else 0j


@subroutine
def _sides(pieces: Pieces, seam: int) -> tuple[Wides, Wides, float, float]:
    """The sums, and then the pulls, of the two pieces at a seam."""
    start, stop, falls = pieces.other[seam - 1], pieces.other[seam] + 1, pieces.falls
    pulls = float(falls[start] - falls[seam]), float(falls[seam] - falls[stop])
    return pieces.sums[start], pieces.sums[seam], pulls[0], pulls[1]


@subroutine
def _meeting(pieces: Pieces, seam: int, now: float) -> float:
    """The pulls of neighbours never agree in sign, so only the rise can cancel."""
    left, right, left_pull, right_pull = _sides(pieces, seam)
    rise = _rise(left, right)
    if left_pull == 0 and right_pull == 0:
        return now if (rise.real >= 0 if pieces.falls[seam] else rise.real <= 0) else np.inf
    return max(now, float(over(rise, plus(left_pull * right[0], -right_pull * left[0])).real))


@subroutine
def _height(pieces: Pieces, seam: int) -> float:
    """The value at which two pieces meet, if one of them moves."""
    left, right, left_pull, right_pull = _sides(pieces, seam)
    a, b = abs(right_pull), abs(left_pull)
    return float((a * left[1].real + b * right[1].real) / (a * left[0].real + b * right[0].real))


@subroutine
def _first_of_close(pieces: Pieces, meetings: Floats, seam: int, now: float) -> int:
    """A light piece can pass both its neighbours within one float of lambda. Heights say whom it meets first."""
    while True:
        _, _, left_pull, right_pull = _sides(pieces, seam)
        for rival, pull in ((pieces.other[seam - 1], left_pull), (pieces.other[seam] + 1, right_pull)):
            close = pull != 0 and meetings[rival] <= now * AT_ONCE
            if close and pull * (_height(pieces, rival) - _height(pieces, seam)) < 0:
                seam = rival
                break
        else:
            return seam


@subroutine
def _enter(tournament: Floats, leaf: int, time: float) -> None:
    """Each match holds the earliest time among its children."""
    while tournament[leaf] != time:
        tournament[leaf] = time
        if leaf == 0:
            return
        leaf = (leaf - 1) // BRANCHES
        for child in range(BRANCHES * leaf + 1, BRANCHES * leaf + BRANCHES + 1):
            time = min(time, tournament[child])


@subroutine
def _winner(tournament: Floats, matches: int) -> int:
    place = 0
    while place < matches:
        place = BRANCHES * place + 1
        while tournament[place] != tournament[0]:
            place += 1
    return place - matches


@kernel
def modified_pava(sums: Wides) -> tuple[NDArray[np.int8], Indices, Floats, Floats]:
    """Where y falls; then, for each merge in turn, its seam, its lambda, and its loss of weight * slope ** 2."""
    n = len(sums)
    pieces = Pieces(sums.copy(), np.arange(n), np.zeros(n + 1, dtype=np.int8))
    matches = n // (BRANCHES - 1) + 1
    tournament = np.full(BRANCHES * matches + 1, np.inf)
    for seam in range(1, n):
        pieces.falls[seam] = _rise(sums[seam - 1], sums[seam]).real < 0
    for seam in range(1, n):
        _enter(tournament, matches + seam, _meeting(pieces, seam, 0.0))
    seams, lams, slowing = np.empty(n, dtype=np.int64), np.empty(n), np.empty(n)
    count = 0
    while tournament[0] < np.inf:
        now = tournament[0]
        seam = _first_of_close(pieces, tournament[matches:], _winner(tournament, matches), now)
        left, right, left_pull, right_pull = _sides(pieces, seam)
        a, b = left[0].real, right[0].real
        seams[count], lams[count] = seam, now
        slowing[count] = (left_pull / a - right_pull / b) ** 2 * a * b / (a + b)
        count += 1
        left[0], left[1] = plus(left[0], right[0]), plus(left[1], right[1])
        first, last = pieces.other[seam - 1], pieces.other[seam]
        pieces.other[first], pieces.other[last] = last, first
        for neighbour in (first, last + 1):
            if 0 < neighbour < n:
                _enter(tournament, matches + neighbour, _meeting(pieces, neighbour, now))
        _enter(tournament, matches + seam, np.inf)
    return pieces.falls, seams[:count], lams[:count], slowing[:count]


@kernel
def piece_values(sums: Wides, falls: NDArray[np.int8], closed: NDArray[np.bool_], lam: complex) -> Floats:
    values, start, weight, total = np.empty(len(sums)), 0, 0j, 0j
    for v in range(len(sums)):
        weight, total = plus(weight, sums[v, 0]), plus(total, sums[v, 1])
        if not closed[v + 1]:
            value = over(plus(total, lam * (falls[start] - falls[v + 1])), weight).real
            for member in range(start, v + 1):
                values[member] = value
            start, weight, total = v + 1, 0j, 0j
    return values


class MergePath:
    """The path as its merges. Every gap between the nodes must be the same."""

    def __init__(self, nodes: Nodes) -> None:
        self.nodes, self.spacing = nodes, float(nodes.gaps[0]) if len(nodes) > 1 else 1.0
        self.sums = node_sums(nodes.y.astype(complex), nodes.weights.astype(complex), nodes.starts)
        self.falls, self.seams, self.times, self.slowing = modified_pava(self.sums)
        self.lams = self.times * self.spacing
        self.knots = np.concatenate([[0.0], self.lams[np.diff(self.lams, prepend=0.0) > 0]])

    def values(self, lam: float) -> Floats:
        closed = np.zeros(len(self.nodes) + 1, dtype=bool)
        closed[self.seams[: np.searchsorted(self.lams, lam, side="right")]] = True
        ended = lam >= self.knots[-1]
        values = piece_values(self.sums, self.falls, closed, complex(0.0 if ended else lam / self.spacing))
        return self.nodes.spread(np.maximum.accumulate(values) if ended else values)

    def df(self, lam: float) -> int:
        return len(self.nodes) - int(np.searchsorted(self.lams, lam, side="right"))

    @cached_property
    def profile(self) -> tuple[Floats, Indices]:
        """At each knot, the pieces and the residual sum of squares: slowing * min(lambda, time) ** 2, summed."""
        done, now = np.searchsorted(self.lams, self.knots, side="right"), self.knots / self.spacing
        past = np.cumsum(np.concatenate([[0.0], self.slowing * self.times * self.times]))
        to_come = np.cumsum(np.concatenate([[0.0], self.slowing[::-1]]))[::-1]
        within_ties = self.nodes.rss(rounded(self.sums[:, 1]) / rounded(self.sums[:, 0]))
        return within_ties + past[done] + to_come[done] * now * now, len(self.nodes) - done
