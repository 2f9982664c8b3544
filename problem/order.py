"""Partial orders on the points."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Any, cast

import numpy as np

from .column import Indices, Values, is_sequence, read_rows
from .errors import Argument, Phrase, ProblemError, mentioned, require_size
from .frozen import HoldsArrays, read_only
from .numbers import integer
from .settings import own_settings

MAX_POINTS = 100_000_000
MAX_DOMINANCE_POINTS = 20_000
MAX_DOMINANCE_EDGES = 2_000_000

_EDGES, _PARENTS, _POINTS, _SHAPE = map(Argument, ("edges", "parents", "points", "shape"))


@own_settings
@dataclass(frozen=True, eq=False)
class Order(HoldsArrays):
    """A partial order on `n` points, for the argument `order`. Build one with the class methods.

    Attributes
    ----------
    n : int
        The number of points.
    edges : ndarray of shape (m, 2)
        A read-only copy. Each row (i, j) means fit[i] <= fit[j], counting from 0.
    shape : tuple of int or None
        The lengths of the axes, for a grid.

    Examples
    --------
    >>> from isotruth import reference
    >>> print(*reference.isotonic([3, 1, 5], order=Order.tree([None, 0, 0])).values)
    2 2 5
    """

    n: int
    edges: Indices
    shape: tuple[int, ...] | None = None

    def __post_init__(self) -> None:
        n = _count(self.n, "n")
        shape = None if self.shape is None else tuple(_count(side, _SHAPE) for side in self.shape)
        vars(self).update(n=n, edges=_read_edges(n, self.edges), shape=shape)

    @property
    def pairs(self) -> list[tuple[int, int]]:
        """The edges as a new list of pairs."""
        return list(zip(*self.edges.T.tolist()))

    def __repr__(self) -> str:
        if self.shape:
            return f"Order.grid({self.shape})"
        shown = ", ".join(f"({i}, {j})" for i, j in self.edges[:12].tolist())
        return f"Order.from_edges({self.n}, [{shown}{', ...' if len(self.edges) > 12 else ''}])"

    @classmethod
    def chain(cls, n: int) -> "Order":
        """The total order fit[0] <= fit[1] <= ... <= fit[n - 1].

        Parameters
        ----------
        n : int
            The number of points, at least 1.

        Examples
        --------
        >>> Order.chain(3).edges.tolist()
        [[0, 1], [1, 2]]
        """
        points = np.arange(_count(n, "n"), dtype=np.int64)
        return cls(len(points), np.column_stack([points[:-1], points[1:]]))

    @classmethod
    def tree(cls, parents: Iterable[int | None]) -> "Order":
        """A tree or a forest, in which fit[parents[i]] <= fit[i].

        Parameters
        ----------
        parents : sequence of int or None
            The parent of each point. A root has None or -1, and there may be several.

        Examples
        --------
        >>> Order.tree([None, 0, 0]).edges.tolist()
        [[0, 1], [0, 2]]
        """
        if not is_sequence(parents):
            raise ProblemError(_PARENTS, f" is {parents!r}: give a sequence, with None for a root")
        listed = [-1 if p is None else integer(p, _PARENTS.at(i)) for i, p in enumerate(parents)]
        n = _count(len(listed), "the length of parents")
        for i, parent in enumerate(listed):
            if not -1 <= parent < n:
                raise ProblemError(_PARENTS.at(i), f" is {parent}: give a point from 0 to {n - 1}, or None")
        reached_from = [-1] * n
        for start in range(n):
            point = start
            while point != -1 and reached_from[point] == -1:
                reached_from[point], point = start, listed[point]
            if point != -1 and reached_from[point] == start:
                raise ProblemError(_PARENTS.at(point), " is on a cycle: use Order.from_edges for cycles")
        return cls.from_edges(n, [(parent, i) for i, parent in enumerate(listed) if parent != -1])

    @classmethod
    def grid(cls, shape: Iterable[int]) -> "Order":
        """The fit rises along every axis.

        Parameters
        ----------
        shape : sequence of int
            The length of each of 1 to 32 axes. Points are numbered row by row, as NumPy does.
            y, weights and bounds may be flat or have this shape. The fit is flat.

        Examples
        --------
        >>> Order.grid((2, 2)).edges.tolist()
        [[0, 2], [1, 3], [0, 1], [2, 3]]
        """
        listed = list(shape) if is_sequence(shape) else []
        if not 1 <= len(listed) <= 32:
            raise ProblemError(
                _SHAPE, f" is {shape!r}: give the length of each of 1 to 32 axes, such as (3, 4)"
            )
        sides = tuple(_count(side, _SHAPE.at(i)) for i, side in enumerate(listed))
        points = np.arange(_count(math.prod(sides), "the size of the grid"), dtype=np.int64).reshape(sides)
        steps = [
            np.column_stack([np.delete(points, -1, axis).ravel(), np.delete(points, 0, axis).ravel()])
            for axis in range(len(sides))
        ]
        return cls(points.size, np.concatenate(steps), sides)

    @classmethod
    def dominance(cls, points: Values) -> "Order":
        """fit[i] <= fit[j] where no coordinate of points[i] exceeds that of points[j].

        Parameters
        ----------
        points : array_like of shape (n, d)
            The predictors of up to 20,000 points. Points with the same coordinates get the same value.

        Examples
        --------
        >>> Order.dominance([(0, 0), (1, 2), (2, 1)]).edges.tolist()
        [[0, 1], [0, 2]]
        """
        table = read_rows(points, "points")
        widths = np.ones(len(table), dtype=np.int64) if table.starts is None else np.diff(table.starts)
        n = _count(len(widths), "the number of points")
        require_size("Order.dominance", n, MAX_DOMINANCE_POINTS, "list the edges, or use Order.grid")
        if len(ragged := np.flatnonzero(widths != widths[0])):
            i = ragged[0]
            raise ProblemError(
                _POINTS.at(i), f" has {widths[i]} coordinates: give {widths[0]}, like points[0]"
            )
        ranks = np.unique(table.array, return_inverse=True)[1].reshape(n, -1)
        distinct, first, which = np.unique(ranks, axis=0, return_index=True, return_inverse=True)
        edges = [(first[i], first[j]) for i, j in _covers(distinct)]
        for i, twin in enumerate(first[which.ravel()]):
            if twin != i:
                edges += [(twin, i), (i, twin)]
        return cls(n, np.array(edges, dtype=np.int64).reshape(-1, 2))

    @classmethod
    def from_edges(cls, n: int, edges: Values) -> "Order":
        """Any order, by its edges.

        Parameters
        ----------
        n : int
            The number of points.
        edges : sequence of pairs of int
            (i, j) means fit[i] <= fit[j]. Repeated and implied edges do no harm. A cycle forces equality.

        Examples
        --------
        >>> Order.from_edges(3, [(0, 2), (1, 2)])
        Order.from_edges(3, [(0, 2), (1, 2)])
        """
        return cls(n, cast(Indices, edges))


def _read_edges(n: int, edges: Any) -> Indices:
    """A read-only copy: the caller keeps the array that they gave, and may go on changing it."""
    if isinstance(edges, np.ndarray) and edges.dtype.kind in "iu" and edges.shape[1:] == (2,):
        pairs = edges
    elif isinstance(edges, Iterable) and not isinstance(edges, str):
        pairs = np.array([_edge(edge, k) for k, edge in enumerate(edges)], dtype=object).reshape(-1, 2)
    else:
        raise ProblemError(_EDGES, f" is {edges!r}: give pairs (i, j)")
    if pairs.size and not 0 <= pairs.min() <= pairs.max() < n:
        k = np.flatnonzero(((pairs < 0) | (pairs >= n)).any(axis=1))[0]
        raise ProblemError(_EDGES.at(k), f" is {tuple(pairs[k].tolist())}: points count from 0 to {n - 1}")
    return read_only(np.array(pairs, dtype=np.int64, order="C"))


def _count(value: Any, name: Phrase) -> int:
    count = integer(value, name)
    if count < 1:
        raise ProblemError(mentioned(name), f" is {count}: it must be at least 1")
    require_size("an order", count, MAX_POINTS, "split the problem")
    return count


def _edge(edge: Any, k: int) -> list[int]:
    ends = list(edge) if is_sequence(edge) else []
    if len(ends) != 2:
        raise ProblemError(_EDGES.at(k), f" is {edge!r}: give a pair (i, j)")
    return [integer(end, _EDGES.at(k, side)) for side, end in enumerate(ends)]


def _covers(points: Indices) -> Iterator[tuple[int, int]]:
    """The pairs with no point between them, among distinct points in lexicographic order."""
    above = [
        int.from_bytes(np.packbits((points >= point).all(axis=1), bitorder="little").tobytes(), "little")
        for point in points
    ]
    count = 0
    for i, successors in enumerate(above):
        remaining = successors & ~(1 << i)
        while remaining:
            # The lexicographically first of the remaining successors is minimal among them.
            j = (remaining & -remaining).bit_length() - 1
            remaining &= ~above[j]
            count += 1
            yield i, j
        require_size("Order.dominance", count, MAX_DOMINANCE_EDGES, "use fewer points", "edges")
