"""A nearly-isotonic fit on a chain at one lambda: guessed in plain floats, and then checked.

The multiplier of the *seam* after a point is the sum of weight * (y - fit) so far. It lies from minus the
price of a rise to the price of a fall, and is at that end where the fit does so. The guess pulls a string
taut between those bounds, piece by piece, reading ahead as far as each piece might go: the direct method of
Condat (2013) for total variation. A fit is kept only if it is exact for data within rounding of y.
"""

import math
from functools import partial

import numpy as np
from numpy.typing import NDArray

from ...problem import Problem
from ...problem.column import Floats
from ...problem.numbers import nearest
from ..arithmetic.compensated import HUGE, TINY, fma, two_sum, weight_at
from ..arithmetic.jit import formula, kernel
from ..arrays import ROUNDOFF, gaps
from ..chain.ranking import ranking_of
from ..threads import even_stops, side_by_side
from .nodes import lam_of

RISE = 1
"""A seam is marked 0 if it is closed, this for a rise, and the next number for a fall."""
RANGES = np.array([[-math.inf, math.inf], [0.0, math.inf], [-math.inf, 0.0]])
"""By that mark. The value after a seam is held within this range of the one before."""
MARGIN = 2**14
"""A guess starts this far before its part, and by then has all but surely forgotten how it started."""
PATIENCE = 24
"""Reading ahead is quadratic at worst, so it ends after this many passes over the data."""
ROUNDINGS = 16
"""The check moves each weight * y by c u of its terms, where c is this or 2 n - 4, if that is less."""
MAX_SHIFT = 2.0**36
"""The most that a price over a weight may be, in ranges of y. 80 u of that is below 0.1% of the range."""


def taut_string(problem: Problem) -> Floats | None:
    """None if plain floats do not serve."""
    ranking = ranking_of(problem)
    y, weights, ends = ranking.floats()
    exact = problem.smooth, lam_of(problem) + problem.smooth if lam_of(problem) < math.inf else math.inf
    spacing = np.ones(1) if problem.x is None else gaps(problem)[:: 1 if problem.increasing else -1]
    with np.errstate(all="ignore"):
        prices = np.array([nearest(price) for price in exact]) / spacing[:, None]
    if len(y) < 3 or not (prices[:, [price != 0 for price in exact]] >= TINY).all():
        return None
    if len(weights) and _has_too_light_point(y, weights, prices):
        return None
    if len(ends):
        prices, between_ties = np.full((len(y) - 1, 2), math.inf), prices
        prices[ends[:-1]] = between_ties
    bounds, values = np.concatenate([prices * [-1, 1], [[0.0, 0.0]]]), np.empty(n := len(y))
    width = float(prices.sum(axis=1).max())
    for stops in dict.fromkeys([tuple(even_stops(n)), (n,)]):
        steps = np.zeros(n, dtype=np.uint8)
        if not all(side_by_side(partial(_guess, y, weights, bounds, width, steps), stops)):
            break
        ends_of_pieces = sorted({stop + int(np.argmax(steps[stop - 1 :] > 0)) for stop in stops})
        side_by_side(partial(_fit, y, weights, bounds, steps, values), ends_of_pieces)
        if all(side_by_side(partial(_is_optimal, y, weights, bounds, values), ends_of_pieces)):
            return ranking.of_points(values)
    return None


def _has_too_light_point(y: Floats, weights: Floats, prices: Floats) -> bool:
    """Whether a point's pull on the string could be lost in the rounding of a multiplier at its price.

    The check would then let that point join either neighbour, however far away. No multiplier exceeds the
    total weight times the range of y, and none reaches an infinite price.
    """
    with np.errstate(all="ignore"):
        limit = MAX_SHIFT * weights.min()
        return bool(
            weights.sum() > limit and prices.max(initial=0, where=prices < math.inf) > limit * np.ptp(y)
        )


@formula
def _row(bounds: Floats, seam: int, n: int) -> np.uint64:
    """`bounds` has the least and the greatest multiplier: for each seam, or once for all; and then zeros."""
    return np.uint64(min(seam, len(bounds) - 2) + int(seam == n - 1))


@kernel
def _guess(
    y: Floats, weights: Floats, bounds: Floats, width: float, steps: NDArray[np.uint8], first: int, stop: int
) -> bool:
    """Mark the seams of a part across which the fit steps. Says whether it got to the end.

    No two multipliers differ by more than `width`, so a value is within width / weight of its y. Where y
    jumps by more than that on both sides together, so does the fit, and there is no need to read ahead.
    """
    n, start, multiplier = len(y), max(first - MARGIN, 0), 0.0
    budget = PATIENCE * (stop - start + 100)
    while start < stop and budget > 0:
        while first <= start < stop - 1:
            here, after = np.uint64(start), np.uint64(start + 1)
            w, next_w, drop = weight_at(weights, here), weight_at(weights, after), y[here] - y[after]
            if not abs(drop) * (w * next_w) > width * (w + next_w):
                break
            steps[here], multiplier = RISE + int(drop > 0), bounds[_row(bounds, start, n), int(drop > 0)]
            start += 1
        # The value of the piece is from `low` to `high`, as the seams `low_at` and `high_at` require.
        total, weight, low, high, least = multiplier, 0.0, -math.inf, math.inf, 0.0
        k = low_at = high_at = start
        while k < n:
            w, row = weight_at(weights, np.uint64(k)), _row(bounds, k, n)
            total, weight = total + w * y[np.uint64(k)], weight + w
            least, greatest = (total - bounds[row, 1]) * (1 / weight), (total - bounds[row, 0]) * (1 / weight)
            if max(least - high, low - greatest) > 0:
                break
            low_at, high_at = k if least >= low else low_at, k if greatest <= high else high_at
            low, high, k = least if least > low else low, greatest if greatest < high else high, k + 1
        falls, budget = int(not least > high), budget - (k - start)
        end = high_at + falls * (low_at - high_at)
        if first <= end < stop:
            steps[np.uint64(end)] = RISE + falls
        start, multiplier = end + 1, bounds[_row(bounds, end, n), np.uint64(falls)]
    return start >= stop


@kernel
def _fit(
    y: Floats,
    weights: Floats,
    bounds: Floats,
    steps: NDArray[np.uint8],
    values: Floats,
    start: int,
    stop: int,
) -> None:
    """The values of a part of whole pieces, from compensated sums. A step the wrong way is closed."""
    n, tail, weight, weight_tail = len(y), 0.0, 0.0, 0.0
    total = bounds[_row(bounds, start - 1, n), steps[start - 1] >> 1] if start else 0.0
    first, value, last_step = max(start, 0), 0.0, np.uint8(0)  # An index that cannot be negative is quicker.
    for k in range(first, stop):
        w = weight_at(weights, k)
        total, lost = two_sum(total, w * y[k])
        weight, weight_lost = two_sum(weight, w)
        if len(weights):
            lost, weight_tail = lost + fma(w, y[k], -(w * y[k])), weight_tail + weight_lost
        tail += lost
        if not steps[k]:
            continue
        multiplier, per = bounds[_row(bounds, k, n), steps[k] >> 1], 1 / weight
        head, lost = two_sum(total, -multiplier)
        quotient = head * per
        own = quotient + (fma(-quotient, weight, head) + ((tail + lost) - quotient * weight_tail)) * per
        values[k] = value = min(max(own, value + RANGES[last_step, 0]), value + RANGES[last_step, 1])
        for i in range(first, k):
            values[i] = value
        first, last_step, total, tail, weight, weight_tail = k + 1, steps[k], multiplier, 0.0, 0.0, 0.0


@kernel
def _is_optimal(y: Floats, weights: Floats, bounds: Floats, values: Floats, start: int, stop: int) -> bool:
    """Whether some multipliers suit a part of the values, once each weight * y moves by c u T.

    Those that could are an interval, carried from seam to seam. Let T be |weight * y| plus the multipliers on
    both sides. A step rounds by less than 6 u T, and |weight * value| is at most about T. So with the
    prices' own rounding, the fit is exact for a move of (2 c + 8) u T, which is within 4 n u T.
    """
    n, sound = len(y), 0
    low = high = _pinned(bounds, values, start - 1) if start else 0.0
    slack = min(ROUNDINGS, 2 * n - 4) * ROUNDOFF
    for k in range(max(start, 0), stop):
        w, row, value = weight_at(weights, k), _row(bounds, k, n), values[k]
        residual, size = w * (y[k] - value), w * (abs(y[k]) + abs(value))
        low = fma(-slack, abs(low), low + (residual - slack * size))
        high = fma(slack, abs(high), high + (residual + slack * size))
        following = values[np.uint64(min(k + 1, n - 1))]
        least, greatest = (
            bounds[row, np.uint64(following < value)],
            bounds[row, np.uint64(following <= value)],
        )
        low, high = low if low > least else least, high if high < greatest else greatest
        sound += (low <= high) & (size < HUGE) & ((size > TINY) | ((y[k] == 0) & (value == 0)))
    return sound == stop - start and low <= _pinned(bounds, values, stop - 1) <= high


@formula
def _pinned(bounds: Floats, values: Floats, seam: int) -> float:
    """The multiplier that the parts on both sides of a seam agree on. It suits the step there, if any."""
    n = len(values)
    return float(bounds[_row(bounds, seam, n), int(values[min(seam + 1, n - 1)] < values[seam])])
