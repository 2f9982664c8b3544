"""Partial orders on the points."""

import math
import operator
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from .column import Indices, is_sequence, read_rows
from .errors import ProblemError, require_size

MAX_POINTS = 100_000_000
MAX_DOMINANCE_POINTS = 20_000
MAX_DOMINANCE_EDGES = 2_000_000


@dataclass(frozen=True, eq=False)
class Order:
    """An order on `n` points. Each row (i, j) of `edges` means fit[i] <= fit[j], counting from 0.

    Build one with the class methods. `shape` is set for a grid.
    """

    n: int
    edges: Indices
    shape: tuple[int, ...] | None = None

    def __post_init__(self) -> None:
        self.edges.flags.writeable = False

    def __repr__(self) -> str:
        if self.shape:
            return f"Order.grid({self.shape})"
        shown = ", ".join(f"({i}, {j})" for i, j in self.edges[:12].tolist())
        return f"Order.from_edges({self.n}, [{shown}{', ...' if len(self.edges) > 12 else ''}])"

    @classmethod
    def chain(cls, n: int) -> "Order":
        """fit[0] <= fit[1] <= ... <= fit[n - 1]."""
        points = np.arange(_count(n, "n"), dtype=np.int64)
        return cls(len(points), np.column_stack([points[:-1], points[1:]]))

    @classmethod
    def tree(cls, parents: Iterable[int | None]) -> "Order":
        """fit[parents[i]] <= fit[i]. A root has the parent None or -1, and there may be several."""
        if not is_sequence(parents):
            raise ProblemError(f"parents is {parents!r}: give a sequence, with None for a root")
        listed = [-1 if p is None else integer(p, f"parents[{i}]") for i, p in enumerate(parents)]
        n = _count(len(listed), "the length of parents")
        for i, parent in enumerate(listed):
            if not -1 <= parent < n:
                raise ProblemError(f"parents[{i}] is {parent}: give a point from 0 to {n - 1}, or None")
        reached_from = [-1] * n
        for start in range(n):
            point = start
            while point != -1 and reached_from[point] == -1:
                reached_from[point], point = start, listed[point]
            if point != -1 and reached_from[point] == start:
                raise ProblemError(f"parents[{point}] is on a cycle: use Order.from_edges for cycles")
        return cls.from_edges(n, [(parent, i) for i, parent in enumerate(listed) if parent != -1])

    @classmethod
    def grid(cls, shape: Iterable[int]) -> "Order":
        """The fit rises along every axis. Points are numbered row by row, as NumPy does."""
        listed = list(shape) if is_sequence(shape) else []
        if not 1 <= len(listed) <= 32:
            raise ProblemError(f"shape is {shape!r}: give the length of each of 1 to 32 axes, such as (3, 4)")
        sides = tuple(_count(side, f"shape[{i}]") for i, side in enumerate(listed))
        points = np.arange(_count(math.prod(sides), "the size of the grid"), dtype=np.int64).reshape(sides)
        steps = [
            np.column_stack([np.delete(points, -1, axis).ravel(), np.delete(points, 0, axis).ravel()])
            for axis in range(len(sides))
        ]
        return cls(points.size, np.concatenate(steps), sides)

    @classmethod
    def dominance(cls, points: Any) -> "Order":
        """fit[i] <= fit[j] where no coordinate of points[i] exceeds that of points[j]."""
        table = read_rows(points, "points")
        widths = np.ones(len(table), dtype=np.int64) if table.starts is None else np.diff(table.starts)
        n = _count(len(widths), "the number of points")
        require_size("Order.dominance", n, MAX_DOMINANCE_POINTS, "list the edges, or use Order.grid")
        if len(ragged := np.flatnonzero(widths != widths[0])):
            i = ragged[0]
            raise ProblemError(f"points[{i}] has {widths[i]} coordinates: give {widths[0]}, like points[0]")
        ranks = np.unique(table.array, return_inverse=True)[1].reshape(n, -1)
        distinct, first, which = np.unique(ranks, axis=0, return_index=True, return_inverse=True)
        edges = [(first[i], first[j]) for i, j in _covers(distinct)]
        for i, twin in enumerate(first[which.ravel()]):
            if twin != i:
                edges += [(twin, i), (i, twin)]
        return cls(n, np.array(edges, dtype=np.int64).reshape(-1, 2))

    @classmethod
    def from_edges(cls, n: int, edges: Any) -> "Order":
        """Any edges. Duplicate and implied ones are harmless, and a cycle forces equality."""
        n = _count(n, "n")
        if isinstance(edges, np.ndarray) and edges.dtype.kind in "iu" and edges.shape[1:] == (2,):
            pairs = edges
        elif isinstance(edges, Iterable) and not isinstance(edges, str):
            pairs = np.array([_edge(edge, k) for k, edge in enumerate(edges)], dtype=object).reshape(-1, 2)
        else:
            raise ProblemError(f"edges is {edges!r}: give pairs (i, j)")
        if len(outside := np.flatnonzero(((pairs < 0) | (pairs >= n)).any(axis=1))):
            k = outside[0]
            raise ProblemError(f"edges[{k}] is {tuple(pairs[k].tolist())}: points count from 0 to {n - 1}")
        return cls(n, np.array(pairs, dtype=np.int64, order="C"))


def integer(value: Any, name: str) -> int:
    if not isinstance(value, bool):
        try:
            return operator.index(value)
        except TypeError:
            pass
    raise ProblemError(f"{name} is {value!r}: give an integer")


def _count(value: Any, name: str) -> int:
    count = integer(value, name)
    if count < 1:
        raise ProblemError(f"{name} is {count}: it must be at least 1")
    require_size("an order", count, MAX_POINTS, "split the problem")
    return count


def _edge(edge: Any, k: int) -> list[int]:
    ends = list(edge) if is_sequence(edge) else []
    if len(ends) != 2:
        raise ProblemError(f"edges[{k}] is {edge!r}: give a pair (i, j)")
    return [integer(end, f"edges[{k}][{side}]") for side, end in enumerate(ends)]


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
