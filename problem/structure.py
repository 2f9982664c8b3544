"""The arguments of a problem once they are read, and what follows from them. `Problem` does the reading."""

import math
from dataclasses import dataclass
from functools import cached_property
from itertools import accumulate, pairwise
from typing import Any

import numpy as np

from .column import Column, ExtendedColumn
from .errors import Setting, UnsupportedError
from .frozen import ReadOnlyList
from .graph import Graph, Ranking, layered, linked
from .losses import Loss, PerPoint, Separable, Squared
from .numbers import ZERO, Extended, Rational, is_finite
from .options import Ties
from .order import Order
from .shapes import Shape


@dataclass(frozen=True, eq=False, init=False, repr=False)
class Structure:
    y: Column
    x: Column | None
    weights: Column
    """One for each observation; all 1 unless `weighted`."""
    weighted: bool
    order: Order | None
    loss: Loss
    increasing: bool
    ties: Ties
    lower: ExtendedColumn | None
    """One number for all points, or one for each; likewise `upper`."""
    upper: ExtendedColumn | None
    shape: Shape
    lam: Extended | None
    smooth: Rational
    mode: int | None
    min_slope: Column | None
    """One number for all steps along x, or one for each."""

    def arguments(self) -> dict[str, Any]:
        """The keyword arguments that differ from their defaults, y first."""
        given = {
            "y": self.y,
            "x": self.x,
            "weights": self.weights if self.weighted else None,
            "order": self.order,
            "loss": None if isinstance(self.loss, Squared) else self.loss,
            "increasing": None if self.increasing else False,
            "ties": None if self.ties == "secondary" else self.ties,
            "lower": self.lower,
            "upper": self.upper,
            "shape": None if self.shape is Shape.ISOTONIC else self.shape.value,
            "lam": self.lam,
            "smooth": self.smooth or None,
            "mode": self.mode,
            "min_slope": self.min_slope,
        }
        return {name: value for name, value in given.items() if value is not None}

    @property
    def n(self) -> int:
        """The number of points, and so of fitted values."""
        return len(self.y) if self.y.starts is None else len(self.y.starts) - 1

    @property
    def bounded(self) -> bool:
        return self.lower is not None or self.upper is not None

    @property
    def has_infinite_x(self) -> bool:
        return isinstance(self.x, ExtendedColumn)

    @property
    def is_order(self) -> bool:
        """Whether every constraint compares two values, rather than slopes or means."""
        return self.ties != "tertiary" and not self.shape.curved

    @cached_property
    def owners(self) -> list[int]:
        """The point of each observation."""
        if self.y.starts is None:
            return ReadOnlyList(range(self.n))
        return ReadOnlyList(np.repeat(np.arange(self.n), np.diff(self.y.starts)).tolist())

    @cached_property
    def point_weights(self) -> list[Rational]:
        """The weight of each point: with repeated measures, that of its whole row."""
        weights = [ZERO] * self.n
        for i, weight in zip(self.owners, self.weights.exact):
            weights[i] += weight
        return ReadOnlyList(weights)

    @cached_property
    def losses(self) -> list[Separable]:
        """The loss of each observation, where the objective is separable."""
        if isinstance(self.loss, PerPoint):
            return ReadOnlyList(self.loss.losses[point] for point in self.owners)
        if not isinstance(self.loss, Separable):
            raise UnsupportedError(Setting("loss", type(self.loss)), " is not a sum over the observations")
        return ReadOnlyList([self.loss] * len(self.y))

    @cached_property
    def limits(self) -> tuple[list[Extended], list[Extended]]:
        """The lower and the upper bound of each point, infinite where there is none."""

        def each(bound: ExtendedColumn | None, absent: float) -> list[Extended]:
            given: list[Extended] = [absent] if bound is None else list(bound.exact)
            return ReadOnlyList(given * self.n if len(given) == 1 else given)

        return each(self.lower, -math.inf), each(self.upper, math.inf)

    @cached_property
    def is_chain(self) -> bool:
        """Whether the points are ordered by `ranking` alone: by x, by position or by Order.chain."""
        if self.order is None:
            return True
        edges = self.order.edges
        return len(edges) == self.n - 1 and np.array_equal(edges, Order.chain(self.n).edges)

    @cached_property
    def ranking(self) -> Ranking:
        if self.x is None:
            return Ranking(np.arange(self.n, dtype=np.int64), np.arange(self.n + 1, dtype=np.int64))
        points = np.argsort(self.x.array, kind="stable")
        ranked = self.x.array[points]
        return Ranking(points, np.flatnonzero(np.concatenate([[True], ranked[1:] != ranked[:-1], [True]])))

    @cached_property
    def positions(self) -> list[Rational]:
        """The x of each tie of `ranking`. Without x, the points stand at 0, 1, 2, ...

        The first and the last may be infinite floats. kinds.py then rules out all that needs distances.
        """
        if self.x is None:
            return ReadOnlyList(map(Rational, range(self.n)))
        x = self.x.exact
        return ReadOnlyList(x[tie[0]] for tie in self.ranking.ties)

    @cached_property
    def rises(self) -> list[Rational]:
        """The least by which the fit must rise (or fall, if decreasing) along each edge of the order.

        Without `order`, edge k is the step from tie k of `ranking` to the next, under every tie rule.
        Only the isotonic shape may have a rise that is not zero.
        """
        if self.min_slope is None:
            count = len(self.ranking.starts) - 2 if self.order is None else len(self.order.edges)
            return ReadOnlyList([ZERO] * count)
        slopes, steps = self.min_slope.exact, list(pairwise(self.positions))
        each = slopes * len(steps) if len(slopes) == 1 else slopes
        return ReadOnlyList(slope * (b - a) for slope, (a, b) in zip(each, steps))

    @cached_property
    def ramp(self) -> list[Rational]:
        """At each point, the flattest fit that `min_slope` allows, from 0 at the least x."""
        ramp = [ZERO] * self.n
        if self.min_slope is not None:
            for tie, height in zip(self.ranking.ties[1:], accumulate(self.rises)):
                for i in tie:
                    ramp[i] = height if self.increasing else -height
        return ReadOnlyList(ramp)

    @property
    def limits_less_ramp(self) -> tuple[list[Extended], list[Extended]]:
        """The bounds on the fit less `ramp`."""
        lower, upper = (
            [bound - height if is_finite(bound) else bound for bound, height in zip(bounds, self.ramp)]
            for bounds in self.limits
        )
        return lower, upper

    @cached_property
    def graph(self) -> Graph:
        """The order, with direction, mode and tie rule applied.

        Tertiary ties and the convex shapes are not orders: for them this only says who is next to whom.
        """
        if self.mode is not None:
            return linked(self.ranking, int(self.ranking.starts[self.ranking.tie_of(self.mode)]))
        if self.order is not None:
            rising = Graph(self.n, self.order.edges)
        else:
            rising = layered(self.ranking) if self.ties == "primary" else linked(self.ranking, self.n)
        return rising if self.increasing else rising.reversed()
