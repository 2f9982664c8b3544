"""From plain data to what the checker reads: test that they state a problem, then work out what follows.

A `Problem` works out the same things with NumPy, for the solvers. The check of a certificate uses none of
that. It uses this code, of which the theorem `file-sound` is proved, so keep to the subset of Python in
docs/proofs/translator.md.
"""

from collections.abc import Iterator, Sequence
from itertools import pairwise
from math import inf
from typing import NamedTuple, TypeAlias, TypeVar

from ...problem import SILF, Chebyshev, Expectile, Huber, Problem, Quadratic, Quantile, Squared
from ...problem.losses import HalfSquared, Likelihood, Loss, PerPoint, Separable
from ...problem.numbers import ZERO, Extended, Rational
from ...problem.shapes import Shape
from .plain import Data

Item = TypeVar("Item")

_HALF_SQUARED, _PER_POINT = HalfSquared(), PerPoint(())


class Numbers(NamedTuple):
    exact: Sequence[Rational]


class Edges(NamedTuple):
    pairs: Sequence[tuple[int, int]]


class Ties(NamedTuple):
    ties: Sequence[Sequence[int]]


class Prepared(NamedTuple):
    """The attributes of a `Problem` that the checker reads, under the same names.

    `Numbers`, `Edges` and `Ties` only keep those names, such as `y.exact`. There is one item of `y`,
    `weights` and `losses` for each observation, and `owners` gives its point. `positions` are the distinct x
    in order, `rises` the least rise of each step, and `limits` the lower and the upper bound of each point.
    """

    n: int
    y: Numbers
    weights: Numbers
    owners: Sequence[int]
    loss: Loss
    losses: Sequence[Separable]
    shape: Shape
    order: Edges | None
    ranking: Ties
    positions: Sequence[Rational]
    ties: str
    increasing: bool
    rises: Sequence[Rational]
    bounded: bool
    limits: tuple[Sequence[Extended], Sequence[Extended]]
    lam: Extended | None
    smooth: Rational
    mode: int | None


AnyProblem: TypeAlias = Prepared | Problem
"""The solvers call the checker's functions too, with their own `Problem`."""


def prepared(data: Data) -> Prepared:
    """For data that have no `flaws`."""
    n = len(data.y)
    owners = [i for i, row in enumerate(data.y) for _ in row]
    weights, losses = _each(data.weights, n), _each(data.loss, n)
    whole = data.loss[0] if len(data.loss) == 1 else _PER_POINT
    ties, positions = _ties(data), _positions(data)
    lower: list[Extended] = [-inf if bound is None else bound for bound in data.lower]
    upper: list[Extended] = [inf if bound is None else bound for bound in data.upper]
    return Prepared(
        n=n,
        y=Numbers([value for row in data.y for value in row]),
        weights=Numbers([w for i, row in enumerate(data.y) for w in _each(weights[i], len(row))]),
        owners=owners,
        loss=_HALF_SQUARED if data.shape.penalised else whole,
        losses=[_HALF_SQUARED] * len(owners) if data.shape.penalised else [losses[i] for i in owners],  # type: ignore[misc]
        shape=data.shape,
        order=None if data.edges is None else Edges(data.edges),
        ranking=Ties(ties),
        positions=positions,
        ties=data.ties,
        increasing=data.increasing,
        rises=_rises(data, positions),
        bounded=any(b is not None for b in data.lower) or any(b is not None for b in data.upper),
        limits=(_each(lower, n), _each(upper, n)),
        lam=(inf if data.lam is None else data.lam) if data.shape.penalised else None,
        smooth=data.smooth,
        mode=data.mode,
    )


def flaws(data: Data) -> Iterator[str]:
    """The ways in which the data fail to state a problem that the checker can judge."""
    if not _lengths_agree(data):
        yield "the lengths of its lists do not agree"
    elif not _options_agree(data):
        yield "its options do not go together"
    elif not all(w >= 0 for row in data.weights for w in row):
        yield "a weight is negative"
    elif not all(_is_convex(loss, data) for loss in data.loss):
        yield "its loss is not convex, or does not suit the data"
    elif not _is_ranked(data):
        yield "the ranking of x is wrong"


def _each(items: Sequence[Item], count: int) -> Sequence[Item]:
    return [items[0]] * count if len(items) == 1 else items


def _ties(data: Data) -> Sequence[Sequence[int]]:
    return [(i,) for i in range(len(data.y))] if data.x is None else data.ranking


def _positions(data: Data) -> Sequence[Rational]:
    if data.x is None:
        return [ZERO + i for i in range(len(data.y))]
    return [data.x[tie[0]] for tie in data.ranking]


def _is_sloped(data: Data) -> bool:
    return any(slope != 0 for slope in data.min_slope)


def _rises(data: Data, positions: Sequence[Rational]) -> Sequence[Rational]:
    if not _is_sloped(data):
        return [ZERO] * (len(positions) if data.edges is None else len(data.edges))
    slopes = _each(data.min_slope, len(positions))
    return [slopes[k] * (positions[k + 1] - positions[k]) for k in range(len(positions) - 1)]


def _lengths_agree(data: Data) -> bool:
    n = len(data.y)
    places = n if data.x is None else len(data.ranking)
    return (
        n > 0
        and all(count in (1, n) for count in [len(data.weights), len(data.loss), len(data.lower)])
        and len(data.upper) in (1, n)
        and (len(data.min_slope) == 1 or len(data.min_slope) + 1 == places)
        and all(
            len(given) == 1 or len(given) == len(row) for given, row in zip(_each(data.weights, n), data.y)
        )
    )


def _options_agree(data: Data) -> bool:
    shape = data.shape
    return (
        (data.ties == "secondary" or (data.ties in ("primary", "tertiary") and shape is Shape.ISOTONIC))
        and (shape is Shape.ISOTONIC or not _is_sloped(data))
        and (shape is Shape.NEARLY_ISOTONIC or data.smooth == 0)
        and (not shape.penalised or all(isinstance(loss, Squared) for loss in data.loss))
        and (True if data.mode is None else shape is Shape.UNIMODAL and data.mode < len(data.y))
        and (True if data.edges is None else _suit_edges(data, data.edges))
    )


def _suit_edges(data: Data, edges: Sequence[tuple[int, int]]) -> bool:
    """A least slope needs the edges of a chain."""
    n = len(data.y)
    return (
        data.x is None
        and data.ties == "secondary"
        and data.shape in (Shape.ISOTONIC, Shape.NEARLY_ISOTONIC)
        and all(i < n and j < n for i, j in edges)
        and (not _is_sloped(data) or all(i == k and j == k + 1 for k, (i, j) in enumerate(edges)))
    )


def _is_convex(loss: Loss, data: Data) -> bool:
    """Whether its parameters are in range. A loss that is not of the residual alone must be the only one."""
    if isinstance(loss, Quantile | Expectile):
        return 0 < loss.level < 1
    if isinstance(loss, Huber):
        return loss.delta > 0
    if isinstance(loss, SILF):
        return loss.eps > 0 and 0 < loss.beta <= 1
    if isinstance(loss, Likelihood):
        least, greatest = loss.domain
        return len(data.loss) == 1 and all(least <= value <= greatest for row in data.y for value in row)
    if isinstance(loss, Quadratic):
        points, matrix = range(len(data.y)), loss.matrix
        return (
            len(data.loss) == 1
            and len(matrix) == len(data.y)
            and all(len(data.y[i]) == 1 and len(matrix[i]) == len(matrix) for i in points)
            and all(matrix[i][j] == matrix[j][i] for i in points for j in points)
            and all(pivot >= 0 for pivot in loss.pivots)
        )
    return (
        len(data.loss) == 1 if isinstance(loss, Chebyshev) else not isinstance(loss, HalfSquared | PerPoint)
    )


def _is_ranked(data: Data) -> bool:
    """Each point is in just one tie, the points of a tie have one x, and that x rises from tie to tie."""
    if data.x is None:
        return True
    members = [i for tie in data.ranking for i in tie]
    seen = [False] * len(data.y)
    for i in members:
        seen[i] = True
    return (
        len(data.x) == len(members) == len(data.y)
        and all(seen)
        and all(len(tie) > 0 for tie in data.ranking)
        and all(data.x[i] == data.x[tie[0]] for tie in data.ranking if len(tie) > 1 for i in tie)
        and all(a < b for a, b in pairwise(_positions(data)))
    )
