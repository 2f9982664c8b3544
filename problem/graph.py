"""The order of a problem as one directed graph, whichever arguments described it."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import Any

import numpy as np

from .column import Indices
from .frozen import HoldsArrays, ReadOnlyList


@dataclass(frozen=True, eq=False)
class Ranking(HoldsArrays):
    """The points by rising x, ties in input order. Tie k is `points[starts[k]:starts[k + 1]]`."""

    points: Indices
    starts: Indices

    @cached_property
    def ties(self) -> list[list[int]]:
        points = self.points.tolist()
        return ReadOnlyList(ReadOnlyList(points[a:b]) for a, b in pairwise(self.starts.tolist()))

    def tie_of(self, point: int) -> int:
        position = np.flatnonzero(self.points == point)[0]
        return int(np.searchsorted(self.starts, position, side="right")) - 1


@dataclass(frozen=True, eq=False)
class Graph(HoldsArrays):
    """`size` nodes, where each row (i, j) of `edges` means value[i] <= value[j].

    The nodes are the points, and after them any separators (see `layered`).
    """

    size: int
    edges: Indices

    def reversed(self) -> "Graph":
        return Graph(self.size, np.ascontiguousarray(self.edges[:, ::-1]))

    @cached_property
    def successors(self) -> list[list[int]]:
        successors: list[list[int]] = [[] for _ in range(self.size)]
        for i, j in self.edges.tolist():
            successors[i].append(j)
        return ReadOnlyList(map(ReadOnlyList, successors))

    def highest_below(self, values: Sequence[Any]) -> list[int]:
        """For each node, the node of greatest value among itself and all that precede it."""
        source = [-1] * self.size
        for start in sorted(range(self.size), key=values.__getitem__, reverse=True):
            stack = [start]
            while stack:
                if source[node := stack.pop()] < 0:
                    source[node] = start
                    stack += self.successors[node]
        return source

    def lowest_above(self, values: Sequence[Any]) -> list[int]:
        """For each node, the node of least value among itself and all that follow it."""
        return self.reversed().highest_below([-value for value in values])


def linked(ranking: Ranking, falls_from: int) -> Graph:
    """Neighbours in rank, rising up to position `falls_from` and falling after it, with ties held equal.

    Edge k < n - 1 joins positions k and k + 1. Then, for each tied pair, comes the opposite edge.
    """
    points = ranking.points
    links = np.column_stack([points[:-1], points[1:]])
    links[falls_from:] = links[falls_from:, ::-1].copy()
    tied = np.ones(len(links), dtype=bool)
    tied[ranking.starts[1:-1] - 1] = False
    return Graph(len(points), np.concatenate([links, links[tied, ::-1]]))


def layered(ranking: Ranking) -> Graph:
    """Each tie below the next, and free within: the primary rule.

    A separator, a node with no data, stands between two ties of several points, so the edges stay O(n).
    """
    size = len(ranking.points)
    edges: list[tuple[int, int]] = []
    for below, above in pairwise(ranking.ties):
        if len(below) > 1 and len(above) > 1:
            edges += [(i, size) for i in below] + [(size, j) for j in above]
            size += 1
        else:
            edges += [(i, j) for i in below for j in above]
    return Graph(size, np.array(edges, dtype=np.int64).reshape(-1, 2))


def components(size: int, links: Iterable[Sequence[int]]) -> list[list[int]]:
    """The connected parts, each sorted, in order of their first nodes."""
    leader = list(range(size))

    def find(node: int) -> int:
        while leader[node] != node:
            leader[node] = leader[leader[node]]
            node = leader[node]
        return node

    for link in links:
        leader[find(link[0])] = find(link[1])
    parts: dict[int, list[int]] = {}
    for node in range(size):
        parts.setdefault(find(node), []).append(node)
    return list(parts.values())
