"""Confidence limits for a monotone probability, by their definitions and in integers.

A lower limit is the p at which the chance of an outcome at least as high as the one seen has risen to a
given small `tail`. That chance is a polynomial in p, so at p = k / 2^BITS it is computed exactly, and
bisection finds the greatest k at which it is still at most `tail`. The true limit is then below the next k.
An upper limit comes from the lower limit for the chance of a failure.
"""

from collections.abc import Callable
from functools import partial
from itertools import accumulate

from gmpy2 import mpz

from ..problem import Band
from ..problem.band import Counts, read_band
from ..problem.column import Values
from ..problem.errors import USE_FAST, require_size
from ..problem.numbers import ONE, ZERO, Number, Rational, exact, nearest
from ..problem.settings import own_settings

BITS = 80
SCALE = 2**BITS
MAX_PLACES, MAX_TRIALS = 500, 20_000


@own_settings
def band(
    y: Values,
    x: Values | None = None,
    *,
    trials: Number | Values | None = None,
    confidence: Number = 0.95,
    simultaneous: bool = True,
    increasing: bool = True,
) -> Band[tuple[Rational, ...]]:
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
        Rationals. Each limit lies outside the true one, by less than 2^-80.

    Raises
    ------
    ProblemError
        For bad input, such as a fraction for a count, or more successes than trials.
    LimitError
        Beyond 500 distinct x, or 20,000 trials in all.

    Examples
    --------
    >>> limits = band([1, 6, 5], [10, 20, 40], trials=10, confidence="0.9", simultaneous=False)
    >>> [round(float(limit), 6) for limit in limits.lower]
    [0.005116, 0.304885, 0.297491]
    """
    problem, counts = read_band(y, x, trials, confidence, simultaneous, increasing)
    require_size("an exact band", len(counts.successes), MAX_PLACES, USE_FAST, "distinct x")
    require_size("an exact band", (counts.successes + counts.failures).sum(), MAX_TRIALS, USE_FAST, "trials")
    limits, step = _over_runs if simultaneous else _morris, 1 if problem.increasing else -1
    lower = [Rational(k, SCALE) for k in limits(counts)]
    upper = [1 - Rational(k, SCALE) for k in limits(counts.mirrored())[::-1]]
    return Band(
        x=tuple(problem.positions),
        lower=tuple(lower[::step]),
        upper=tuple(upper[::step]),
        confidence=nearest(exact(confidence, "confidence")),
        simultaneous=bool(simultaneous),
        increasing=problem.increasing,
    )


def _over_runs(counts: Counts) -> list[int]:
    """At each point, the greatest Clopper-Pearson limit of any run of neighbours that ends there or before.

    The probability at that point is at least the probability at each point of such a run.
    """
    successes, failures = ([0, *accumulate(column.tolist())] for column in counts[:2])

    def is_unlikely(run: tuple[int, int], k: int) -> bool:
        if run[0] * SCALE <= sum(run) * k:  # The run is not above its mean, so its chance is at least 1/2.
            return False
        return sum(_chances(*run, k), ZERO) <= counts.tail

    limits, best = [], 0
    for stop in range(1, len(successes)):
        for start in range(stop):
            run = successes[stop] - successes[start], failures[stop] - failures[start]
            if is_unlikely(run, best + 1):
                best = _greatest(partial(is_unlikely, run))
        limits.append(best)
    return limits


def _morris(counts: Counts) -> list[int]:
    """Outcomes are ranked by the count at the point itself, then by that at the point before, and so on."""
    points = list(zip(counts.successes.tolist(), counts.failures.tolist()))

    def is_unlikely(last: int, k: int) -> bool:
        higher, level = ZERO, ONE
        for point in points[last::-1]:
            more, same = _chances(*point, k)
            higher, level = higher + level * more, level * same
            if not higher <= counts.tail < higher + level:  # The points before cannot change the answer.
                break
        return higher + level <= counts.tail

    return [_greatest(partial(is_unlikely, last)) for last in range(len(points))]


def _greatest(is_unlikely: Callable[[int], bool]) -> int:
    """Invariant: the true limit is from low / SCALE to high / SCALE."""
    low, high = 0, SCALE
    while high - low > 1:
        middle = (low + high) // 2
        low, high = (middle, high) if is_unlikely(middle) else (low, middle)
    return low


def _chances(successes: int, failures: int, k: int) -> tuple[Rational, Rational]:
    """The binomial chances of more successes than these, and of just as many, at p = k / SCALE."""
    n, p, q = successes + failures, mpz(k), mpz(SCALE - k)

    def terms(first: int, stop: int) -> tuple[int, int, int]:
        """The chance of j + 1 failures is that of j times (n - j) q / ((j + 1) p).

        For j in this range: the product of the numerators, that of the denominators, and the sum of the
        chances over the first one, times the latter product. Halving the range keeps the factors balanced.
        """
        if stop - first == 1:
            return (n - first) * q, stop * p, stop * p
        middle = (first + stop) // 2
        (above, below, total), (above2, below2, total2) = terms(first, middle), terms(middle, stop)
        return above * above2, below * below2, total * below2 + above * total2

    above, below, total = terms(0, failures) if failures else (1, 1, 0)
    all_succeed, unit = p**n, mpz(1) << BITS * n
    return Rational(all_succeed * total // below, unit), Rational(all_succeed * above // below, unit)
