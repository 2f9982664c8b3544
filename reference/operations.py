"""Operations that are a sort and a certified fit: soft ranks, soft sorting and the sorted-L1 prox."""

from collections.abc import Sequence

from ..problem.column import Values
from ..problem.numbers import ZERO, Number, Rational
from ..problem.operations import read_penalties, read_strength, read_vector
from ..problem.settings import own_settings
from .interface import isotonic


@own_settings
def soft_rank(y: Values, *, strength: Number = 1) -> tuple[Rational, ...]:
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
    tuple of Rational
        A rank for each number, in the order of the input.

    Raises
    ------
    ProblemError
        For bad input.

    References
    ----------
    M. Blondel and others (2020), Fast differentiable sorting and ranking.

    Examples
    --------
    >>> print(*soft_rank([1, -2, 2, 3, 0.5, -1]))
    31/8 1 39/8 47/8 27/8 2
    """
    numbers, divisor = read_vector(y).exact, read_strength(strength)
    return _projection([number / divisor for number in numbers], _ranks(len(numbers)))


@own_settings
def soft_sort(y: Values, *, strength: Number = 1) -> tuple[Rational, ...]:
    """A sort that varies smoothly with y: the projection of (1, ..., n) / strength on the permutahedron of y.

    Parameters
    ----------
    y : array_like
        The numbers to sort.
    strength : number, default 1
        Above 0. A small one gives the ordinary sort, and a large one draws the values to their mean.

    Returns
    -------
    tuple of Rational
        Rising values, each at most 1 / strength above the one before.

    Raises
    ------
    ProblemError
        For bad input.

    Examples
    --------
    >>> print(*soft_sort([5, 0, 1], strength=0.5))
    0 2 4
    """
    numbers, divisor = read_vector(y).exact, read_strength(strength)
    return _projection([rank / divisor for rank in _ranks(len(numbers))], numbers)


@own_settings
def sorted_l1_prox(y: Values, lam: Number | Values) -> tuple[Rational, ...]:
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
    tuple of Rational
        b, in the order of the input.

    Raises
    ------
    ProblemError
        For bad input.

    Examples
    --------
    >>> print(*sorted_l1_prox([2, 5, 3], [1.5, 1, 0.5]))
    3/2 7/2 2
    """
    numbers = read_vector(y).exact
    fit = _sorted_fit([abs(number) for number in numbers], read_penalties(lam, len(numbers)).exact)
    return tuple(max(size, ZERO) * (-1 if number < 0 else 1) for number, size in zip(numbers, fit))


def _ranks(n: int) -> list[Rational]:
    return [Rational(rank) for rank in range(1, n + 1)]


def _projection(z: Sequence[Rational], w: Sequence[Rational]) -> tuple[Rational, ...]:
    """The point of the permutahedron of w that is nearest to z."""
    return tuple(number - fitted for number, fitted in zip(z, _sorted_fit(z, w)))


def _sorted_fit(z: Sequence[Rational], w: Sequence[Rational]) -> list[Rational]:
    """The rising fit of sorted(z) - sorted(w), with each value put back where its z came from."""
    order = sorted(range(len(z)), key=z.__getitem__)
    fit = isotonic([z[i] - least for i, least in zip(order, sorted(w))])
    return [value for _, value in sorted(zip(order, fit.values))]
