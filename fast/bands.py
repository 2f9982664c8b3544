"""Confidence limits for a monotone probability, in floats. reference/bands.py has the definitions.

Each search here finds lower limits, as odds. The upper limits are those of the mirrored counts.
"""

from statistics import NormalDist

import numpy as np

from ..problem import Band
from ..problem.band import Counts, read_band
from ..problem.column import Floats, Indices, Values
from ..problem.errors import require_size
from ..problem.numbers import Number, exact, nearest
from ..problem.settings import own_settings
from .arrays import Flags, positions
from .binomial import MARGIN, chances, half_deviance, lower_odds

MAX_ENDS = 50_000
"""With more distinct x, a run starts and ends only at this many places, evenly spread among them."""
MAX_POINTWISE = 10_000


@own_settings
def band(
    y: Values,
    x: Values | None = None,
    *,
    trials: Number | Values | None = None,
    confidence: Number = 0.95,
    simultaneous: bool = True,
    increasing: bool = True,
) -> Band[Floats]:
    """Confidence limits for a probability that is monotone in x, from independent trials.

    Parameters
    ----------
    y : array_like
        The number of successes at each point: without `trials`, 0 or 1.
    x : array_like, optional
        The doses or scores, in any order. The counts at equal x are added. They may be infinite.
    trials : number or array_like, default 1
        One for all points, or one for each.
    confidence : number, default 0.95
        The least chance that the limits hold, for any number of trials.
    simultaneous : bool, default True
        Whether they are to hold at every x at once (Dimitriadis, Dümbgen, Henzi, Puke and Ziegel, 2023),
        or at any one x (Morris, 1988).
    increasing : bool, default True
        False if the probability falls as x rises.

    Returns
    -------
    Band
        Floats. Each limit is moved outward by about 1e-12 of itself. Beyond 50,000 distinct x a simultaneous
        band uses only some of the runs of neighbours, and is wider for it, most of all at a steep step.

    Raises
    ------
    ProblemError
        For bad input, such as a fraction for a count, or more successes than trials.
    LimitError
        For pointwise limits beyond 10,000 distinct x.

    Examples
    --------
    >>> limits = band([1, 6, 5], [10, 20, 40], trials=10, confidence=0.9)
    >>> limits.lower.round(6).tolist()
    [0.000836, 0.210693, 0.273791]
    """
    problem, counts = read_band(y, x, trials, confidence, simultaneous, increasing)
    if not simultaneous:
        cure = "group x, or take the simultaneous band"
        require_size("a band of pointwise limits", len(counts.successes), MAX_POINTWISE, cure, "distinct x")
    limits, step = _over_runs if simultaneous else _morris, 1 if problem.increasing else -1
    of_success, of_failure = limits(counts)[::step], limits(counts.mirrored())[::-step]
    return Band(
        x=positions(problem),
        lower=of_success / (1 + of_success) * (1 - MARGIN),
        upper=np.minimum((1 + MARGIN) / (1 + of_failure), 1),
        confidence=nearest(exact(confidence, "confidence")),
        simultaneous=bool(simultaneous),
        increasing=problem.increasing,
    )


def _over_runs(counts: Counts) -> Floats:
    """At each point, the greatest Clopper-Pearson limit of any run that ends there or before.

    Leaving runs out can only lower a limit, so the band stays valid where they are thinned.
    """
    n = len(counts.successes)
    ends = np.arange(min(n, MAX_ENDS) + 1) * n // min(n, MAX_ENDS)
    sums = np.array([np.append(0, np.cumsum(column))[ends] for column in counts[:2]], dtype=np.float64)
    return _search(sums, nearest(counts.tail))[np.searchsorted(ends, np.arange(1, n + 1), "right") - 1]


def _search(sums: Floats, tail: float) -> Floats:
    """Branch and bound over runs. Column k of `sums` has the successes and the failures before place k.

    The places are cut into blocks, and a pair of blocks stands for all runs from the one to the other. Each
    round halves the blocks, tries one run of each pair, and drops the pairs that cannot raise any limit.
    `best[k]` is the greatest limit found so far for a run that ends by place k, so it is valid at all times.
    """
    # The threshold is lowered a little, so that its rounding does not drop a run.
    count, threshold = sums.shape[1], NormalDist().inv_cdf(tail) ** 2 / 2 * (1 - 2.0**-20)

    def may_raise(run: Floats, odds: Floats) -> Flags:
        """False only for a run whose limit is at most those odds.

        Above the mean, the chance of z or more successes is at least the normal tail beyond sqrt(2 D), where
        D is `half_deviance` (Zubkov and Serov, 2013). The runs (z, f) for which this is False form a convex
        set, so if it is False at each corner of a polygon, it is False inside.
        """
        z, f = run
        possible: Flags = (z > f * odds) & (half_deviance(z, f, odds) > threshold)
        return possible

    # A run gains by taking in a neighbour with only successes, and by leaving out an end with no success.
    succeeds, fails = np.diff(sums) > 0
    may_start, may_stop = (
        np.append(succeeds, False) & np.append(True, fails | ~succeeds),
        np.append(False, succeeds),
    )
    best: Floats = np.zeros(count)
    size = 1 << count.bit_length()
    first: Indices = np.zeros(1, dtype=np.int64)
    last = first
    while size > 1:
        size //= 2
        first = np.add.outer(2 * first, [0, 0, 1, 1]).ravel()
        last = np.add.outer(2 * last, [0, 1, 0, 1]).ravel()
        inside = (first <= last) & (last * size < count)
        first, last = first[inside], last[inside]
        has_start, has_stop = (
            np.logical_or.reduceat(may, range(0, count, size)) for may in (may_start, may_stop)
        )
        useful = has_start[first] & has_stop[last]
        first, last = first[useful], last[useful]
        runs = sums[:, last * size] - sums[:, first * size]
        tried = may_raise(runs, best[last * size])
        np.maximum.at(best, last[tried] * size, lower_odds(runs[0, tried], runs[1, tried], tail))
        best = np.maximum.accumulate(best)
        if size > 1:
            starts, stops = _corners(sums, size)
            kept, known = first == last, best[last * size]
            for start in starts:
                for stop in stops:
                    kept |= may_raise(np.maximum(stop[:, last] - start[:, first], 0), known)
            first, last = first[kept], last[kept]
    return best


def _corners(sums: Floats, size: int) -> tuple[list[Floats], list[Floats]]:
    """Two starts and two ends for each block. No place in the block beats the segment between such a pair.

    Drawn as successes against failures, the places of a block are a staircase in a box. Cut off the two empty
    corners of that box, parallel to its diagonal. Any place then has no more successes and no fewer failures
    than some point on the upper cut, and the opposite holds for the lower cut. These are their ends.
    """
    blocks = np.pad(sums, ((0, 0), (0, -sums.shape[1] % size)), "edge").reshape(2, -1, size)
    low, high = blocks[:, :, 0], blocks[:, :, -1]
    shares = (blocks - low[:, :, None]) / np.maximum(high - low, 1)[:, :, None]
    lead = shares[0] - shares[1]  # How far above the diagonal each place is, as a share of the box.
    successes, failures = (high - low) * [[1], [0]], (high - low) * [[0], [1]]
    above, below = lead.max(axis=1), -lead.min(axis=1)
    starts = [low + below * failures, high - below * successes]
    return starts, [low + above * successes, high - above * failures]


def _morris(counts: Counts) -> Floats:
    """A search on the log-odds, for all points at once. Without a success so far, the limit is 0."""
    z, f, before = _merged(counts)
    tail = nearest(counts.tail) * (1 - MARGIN)

    def are_unlikely(points: Indices, odds: Floats) -> Flags:
        higher, level = np.zeros(len(odds)), np.ones(len(odds))
        while len(unsure := np.flatnonzero((points >= 0) & (higher <= tail) & (tail < higher + level))):
            more, same = chances(z[points[unsure]], f[points[unsure]], odds[unsure])
            higher[unsure] += level[unsure] * more
            level[unsure] *= same
            points[unsure] = before[points[unsure]]
        return higher + level <= tail

    # The limits of `read_band` keep the odds from 2^-128 to 2^128. Each round cuts the range that is left
    # into equal parts, and into more of them if there are few points, as NumPy is slow on short arrays.
    odds, octaves, parts = np.full(len(z), 2.0**-128), 256.0, max(2, 512 // len(z))
    while octaves > MARGIN / 16:
        octaves /= parts
        greater = np.outer(odds, 2 ** (octaves * np.arange(1, parts)))
        unlikely = are_unlikely(np.repeat(np.arange(len(z)), parts - 1), greater.ravel())
        odds = np.where(unlikely.reshape(greater.shape), greater, odds[:, None]).max(axis=1)
    return np.where(np.cumsum(counts.successes) > 0, odds, 0)


def _merged(counts: Counts) -> tuple[Floats, Floats, Indices]:
    """For each point: the counts of the run that ends there, and the point before that run.

    Neighbours with no failure, or with no success, rank outcomes just as their sum would. So they are one
    run, and every second run at least halves the chance of a tie with the outcome seen. A point with no
    trial adds nothing, and joins the run before it.
    """
    tried = np.flatnonzero(counts.successes + counts.failures)
    kinds = np.sign(counts.successes[tried]) - np.sign(counts.failures[tried])
    fresh = tried[1:][(kinds[1:] != kinds[:-1]) | (kinds[1:] == 0)]
    starts = np.append(0, fresh)[np.searchsorted(fresh, np.arange(len(counts.successes)), "right")]
    sums = (np.append(0.0, np.cumsum(column)) for column in counts[:2])
    z, f = (each[1:] - each[starts] for each in sums)
    return z, f, starts - 1
