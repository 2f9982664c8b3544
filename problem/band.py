"""What `band` is given, and what it returns. No limit is computed here."""

import math
from dataclasses import dataclass
from typing import Any, Generic, NamedTuple, TypeVar

import numpy as np
from numpy.typing import NDArray

from .column import Column, Indices, Values, is_sequence, read_column
from .errors import Argument, ProblemError, require_size
from .frozen import HoldsArrays
from .numbers import Number, Rational, exact, nearest
from .options import read_flag
from .prediction import read_queries
from .problem import Problem

Limits = TypeVar("Limits", bound=NDArray[Any] | tuple[Any, ...], covariant=True)

MAX_TRIALS = 10**12


@dataclass(frozen=True, eq=False)
class Band(HoldsArrays, Generic[Limits]):
    """Confidence limits for a probability that is monotone in x.

    Attributes
    ----------
    x : sequence
        The distinct x, from the least.
    lower, upper : sequence
        The limits at each, rounded outward: arrays from `fast`, and tuples of Rational from `reference`.
        A simultaneous lower limit above the upper one is evidence that the probability is not monotone.
    confidence : float
        The least chance that the limits hold.
    simultaneous : bool
        Whether that is the chance that they hold at every x at once, or at any one x chosen beforehand.
    increasing : bool
        Whether the probability is taken to rise with x, or to fall.

    Examples
    --------
    >>> from isotruth import fast
    >>> limits = fast.band([1, 6, 5], [10, 20, 40], trials=10, confidence=0.9)
    >>> limits.lower.round(3).tolist(), limits.upper.round(3).tolist()
    ([0.001, 0.211, 0.274], [0.515, 0.805, 0.856])
    """

    x: Limits
    lower: Limits
    upper: Limits
    confidence: float
    simultaneous: bool
    increasing: bool

    def at(self, x: Number | Values) -> tuple[Any, Any]:
        """The limits at any x. A monotone curve is held by those of the nearest x on either side.

        Parameters
        ----------
        x : number or array_like
            The places. They may lie beyond the data, where one limit is 0 or 1.

        Returns
        -------
        lower, upper : number or sequence
            One each for a number, and several for a sequence.

        Examples
        --------
        >>> from isotruth import fast
        >>> lower, upper = fast.band([1, 6, 5], [10, 20, 40], trials=10, confidence=0.9).at([30, 50])
        >>> lower.round(3).tolist(), upper.round(3).tolist()
        ([0.211, 0.274], [0.856, 1.0])
        """
        places, queries = np.asarray(self.x), read_queries(x).array
        if places.dtype != queries.dtype:  # Python's numbers compare exactly.
            places, queries = places.astype(object), queries.astype(object)
        # With a further limit at each end, these are the indices of the x before and after each query.
        before, after = np.searchsorted(places, queries, "right"), np.searchsorted(places, queries) + 1
        below, above = (before, after) if self.increasing else (after, before)
        number = Rational if isinstance(self.lower, tuple) else float
        lower = np.array([number(0), *self.lower, number(0)])[below]
        upper = np.array([number(1), *self.upper, number(1)])[above]
        if not is_sequence(x):
            return lower.item(), upper.item()
        return (tuple(lower), tuple(upper)) if isinstance(self.lower, tuple) else (lower, upper)

    def inverse(self, level: Number) -> tuple[Any, Any]:
        """The interval of x that may have this probability, such as the doses that may give a response.

        Parameters
        ----------
        level : number
            A probability, from 0 to 1.

        Returns
        -------
        low, high : number
            With the band's confidence, every finite x that has it lies strictly between them. Each is one of
            `x`, or infinite if no x on that side is ruled out. If low >= high, every finite x is ruled out.

        Examples
        --------
        >>> from isotruth import fast
        >>> fast.band([0, 4, 11, 20], [10, 20, 40, 80], trials=20).inverse(0.5)
        (10, 80)
        """
        if not 0 <= (target := exact(level, "level")) <= 1:
            raise ProblemError(Argument("level"), f" is {level}: give a probability, from 0 to 1")
        too_low, too_high = (
            np.asarray(self.upper) < np.asarray(target),
            np.asarray(self.lower) > np.asarray(target),
        )
        on_the_left, on_the_right = (too_low, too_high) if self.increasing else (too_high, too_low)
        # Pointwise limits need not be monotone. To keep the confidence, each side ends at its first x that
        # is not ruled out.
        left, right = (int(np.append(side, False).argmin()) for side in (on_the_left, on_the_right[::-1]))
        places = [-math.inf, *np.asarray(self.x).tolist(), math.inf]
        return places[left], places[-1 - right]


class Counts(NamedTuple):
    """The successes and failures at each distinct x, in the order in which the probability rises."""

    successes: Indices
    failures: Indices
    tail: Rational
    """The greatest chance with which each one-sided limit may fail."""

    def mirrored(self) -> "Counts":
        """The upper limits are 1 less the lower limits of these, in the opposite order."""
        return Counts(self.failures[::-1], self.successes[::-1], self.tail)


def read_band(
    y: Any, x: Any, trials: Any, confidence: Any, simultaneous: Any, increasing: Any
) -> tuple[Problem, Counts]:
    """Check the arguments of `band`. The Problem serves only for x, its ranking and the direction."""
    level = exact(confidence, "confidence")
    if not 0 < nearest(level) < 1:
        raise ProblemError(Argument("confidence"), f" is {confidence}: give a number between 0 and 1")
    problem = Problem(read_column(y, "y"), x=x, increasing=increasing)
    points, starts = problem.ranking.points, problem.ranking.starts[:-1]
    successes, totals = (
        np.add.reduceat(column[points], starts)[:: 1 if problem.increasing else -1]
        for column in read_counts(problem.y, trials)
    )
    # Bonferroni's rule: each of the N (N + 1) / 2 runs of neighbours has a lower and an upper limit.
    limits = len(starts) ** 2 + len(starts) if read_flag(simultaneous, "simultaneous") else 2
    return problem, Counts(successes, totals - successes, (1 - level) / limits)


def read_counts(y: Column, trials: Any) -> tuple[Indices, Indices]:
    """Successes out of trials, as integers. There is one number of trials for all, or one for each."""
    several = is_sequence(trials) or isinstance(trials, Column)
    given = read_column(trials if several else [1 if trials is None else trials], "trials")
    if several and len(given) != len(y):
        raise ProblemError(
            Argument("trials"), f" has length {len(given)} and y has length {len(y)}: they must match"
        )
    for column, what in ((given, "trials"), (y, "successes")):
        if len(wrong := np.flatnonzero((column.array < 0) | (column.array % 1 != 0))):
            where = column.entry(wrong[0]) if several or column is y else Argument("trials")
            value = str(nearest(column.exact[wrong[0]])).removesuffix(".0")
            raise ProblemError(where, f" is {value}: the number of {what} must be whole, and 0 or more")
    totals = np.broadcast_to(given.array, len(y))
    if len(wrong := np.flatnonzero(y.array > totals)):
        count = int(totals[wrong[0]])
        cure = ("without ", Argument("trials"), " each y is 0 or 1") if trials is None else "check the counts"
        excess = f" is {int(y.array[wrong[0]])}, which is more successes than trials ({count}): "
        raise ProblemError(y.entry(wrong[0]), excess, cure)
    require_size(Argument("trials"), sum(map(int, totals.tolist())), MAX_TRIALS, "check the counts", "in all")
    return y.array.astype(np.int64), totals.astype(np.int64)
