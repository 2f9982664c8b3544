"""Soft ranks, soft sorting and the sorted-L1 prox, in floats.

With z and w both sorted, the projection of z on the permutahedron of w is z less the rising fit of z - w.
As written, that loses w wherever z is much the larger. Two things prevent it.

The chain is cut into *runs* wherever no z - w before the cut exceeds one after it. No block crosses such a
cut, and adding a constant to z does not change a projection, so each run measures z from its own first point.
And z - w is never rounded: z and -w enter the fit as two observations of one tie.

One of z and w is evenly spaced, with a greatest value m. It is rounded by at most u m before the cuts are
found, so cutting moves the answer by at most 4 u m. Within a run z spans at most 2 m, because each of
its steps lies between two points that violate the order, across which z rises less than w does. The
bounds add the roundings of that z, of the fit and of their difference.
"""

import numpy as np

from ..problem.column import Floats, Indices, Values
from ..problem.errors import USE_REFERENCE, Argument, LimitError
from ..problem.numbers import Number, nearest
from ..problem.operations import read_penalties, read_strength, read_vector
from ..problem.settings import own_settings
from .arithmetic.compensated import HUGE, TINY, two_sum
from .chain.pava import ALL_ONES, Chain, nearest_fit
from .chain.rows import fit_rows

SHRINK = 2.0**-200
"""Scales a problem whose evenly spaced vector could overflow. What then underflows is far below u m."""


@own_settings
def soft_rank(y: Values, *, strength: Number = 1) -> Floats:
    """Ranks that vary smoothly with y: the projection of y / strength on the permutahedron of 1, ..., n.

    The permutahedron of a vector is the convex hull of all its reorderings.

    Parameters
    ----------
    y : array_like
        The numbers to rank, from 1 for the least. Equal numbers share a rank.
    strength : number, default 1
        Above 0. A small one gives the ordinary ranks, and a large one draws them to their mean.

    Returns
    -------
    numpy.ndarray
        A rank for each number, in the order of the input.

    Raises
    ------
    ProblemError
        For bad input.

    Notes
    -----
    Each rank is within 16 n u of the exact one, however large y / strength is. u is 2 ** -53.

    References
    ----------
    M. Blondel and others (2020), Fast differentiable sorting and ranking.

    Examples
    --------
    >>> soft_rank([1, -2, 2, 3, 0.5, -1]).tolist()
    [3.875, 1.0, 4.875, 5.875, 3.375, 2.0]
    """
    numbers, divisor = read_vector(y).floats, _strength(strength)
    if divisor > HUGE:
        numbers, divisor = numbers * SHRINK, divisor * SHRINK
    order, ranks = np.argsort(numbers), np.arange(1.0, len(numbers) + 1)
    rising = numbers[order]
    firsts = _firsts_of_runs(rising, ranks * divisor)
    return _put_back(_projection((rising - rising[firsts]) / divisor, ranks, firsts), order)


@own_settings
def soft_sort(y: Values, *, strength: Number = 1) -> Floats:
    """A sort that varies smoothly with y: the projection of (1, ..., n) / strength on the permutahedron of y.

    Parameters
    ----------
    y : array_like
        The numbers to sort.
    strength : number, default 1
        Above 0. A small one gives the ordinary sort, and a large one draws the values to their mean.

    Returns
    -------
    numpy.ndarray
        Rising values, each at most 1 / strength above the one before.

    Raises
    ------
    ProblemError
        For bad input.

    Notes
    -----
    Each value v is within 8 u (|v| + n / strength) of the exact one, apart from underflow. u is 2 ** -53.
    If no gap in the sorted y is near 1 / strength or above it, they are returned exactly, however small.

    Examples
    --------
    >>> soft_sort([5, 0, 1], strength=0.5).tolist()
    [0.0, 2.0, 4.0]
    """
    rising, divisor = np.sort(read_vector(y).floats), _strength(strength)
    scale, places = SHRINK if divisor < TINY else 1.0, np.arange(len(rising))
    firsts = _firsts_of_runs(places / (divisor / scale), rising * scale)
    if (firsts == places).all():
        return rising
    return _projection((places - firsts) / (divisor / scale), rising * scale, firsts) / scale


@own_settings
def sorted_l1_prox(y: Values, lam: Number | Values) -> Floats:
    """The proximal operator of the sorted L1 norm, which is the penalty of SLOPE and of OWL.

    It is the b that minimises sum((b - y) ** 2) / 2 + sum(lam[i] * (the i-th greatest |b|)).

    Parameters
    ----------
    y : array_like
        The numbers to shrink.
    lam : number or array_like
        One penalty for each number, 0 or more, from the greatest down. A single number gives the lasso.

    Returns
    -------
    numpy.ndarray
        b, in the order of the input.

    Raises
    ------
    ProblemError
        For bad input.

    Notes
    -----
    Each value is the float nearest to the exact one. Only beside numbers of 2 ** 1023 or more can a value
    below 2 ** -1021 be off, by one float.

    Examples
    --------
    >>> sorted_l1_prox([2, 5, 3], [1.5, 1, 0.5]).tolist()
    [1.5, 3.5, 2.0]
    """
    numbers = read_vector(y).floats
    penalties, order = read_penalties(lam, len(numbers)).floats, np.argsort(np.abs(numbers))
    fit = _fit_of_difference(np.abs(numbers)[order], penalties[::-1], np.array([len(numbers)]))
    return np.copysign(_put_back(np.maximum(fit, 0.0), order), numbers) + 0.0  # The sum turns -0.0 into 0.0.


def _strength(strength: Number) -> float:
    if not 0 < (rounded := nearest(read_strength(strength))) < np.inf:
        raise LimitError(Argument("strength"), " is outside the range of floats: ", USE_REFERENCE)
    return rounded


def _firsts_of_runs(z: Floats, w: Floats) -> Indices:
    """For each point, the first of its run. A run ends where the points so far have the least z - w."""
    head, tail = two_sum(z, -w)  # type: ignore[arg-type]
    places = np.arange(len(z))
    is_last = np.maximum.accumulate(np.lexsort((tail, head))) == places
    return np.maximum.accumulate(np.where(np.append(True, is_last[:-1]), places, 0))


def _projection(z: Floats, w: Floats, firsts: Indices) -> Floats:
    """The exact one rises, within the range of w. Making sure of that only lessens the error."""
    stops = np.append(np.flatnonzero(np.diff(firsts)) + 1, len(z))
    return np.clip(np.maximum.accumulate(z - _fit_of_difference(z, w, stops)), w[0], w[-1])


def _fit_of_difference(z: Floats, w: Floats, stops: Indices) -> Floats:
    """The floats nearest to the rising fit of z - w, in each run.

    A tie has the mean of its two observations, so they are doubled; or if that would overflow, the fit is.
    """
    pairs = np.column_stack([z, -w]).ravel()
    factor = 2.0 if np.abs(pairs).max() < 2.0**1023 else 1.0
    chain = Chain(factor * pairs, ALL_ONES, np.tile([False, True], len(z)))
    fit, undecided = fit_rows(chain, 2 * stops)
    for k in undecided:
        start, stop = 2 * stops[k - 1] if k else 0, 2 * stops[k]
        fit[start:stop] = nearest_fit(chain.part(start, stop))
    return fit[::2] * (2 / factor)


def _put_back(ranked: Floats, order: Indices) -> Floats:
    values = np.empty_like(ranked)
    values[order] = ranked
    return values
