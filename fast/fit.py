"""What the float solvers return."""

from dataclasses import dataclass, field
from functools import cached_property
from itertools import pairwise
from typing import Any, Protocol, TypeAlias, overload

import numpy as np
from numpy.typing import NDArray

from ..problem import Problem
from ..problem.column import Column, Floats, Indices, Values, is_sequence
from ..problem.graph import components
from ..problem.numbers import Number, Rational, nearest, total
from ..problem.options import Between, Outside
from ..problem.prediction import (
    Keep,
    Rule,
    one_or_more,
    read_breakpoints_rule,
    read_inverse_rule,
    read_queries,
    read_rule,
)
from ..problem.settings import own_settings
from . import level_sets
from .arrays import gaps, positions
from .objective import objective
from .prediction import STRAIGHT, centres, corners, inverse, predict, tie_heights


@own_settings
@dataclass(frozen=True, eq=False, repr=False)
class Fit:
    """An optimum in floats.

    Attributes
    ----------
    problem : Problem
        What was solved.
    values : ndarray
        The fitted value of each point, in the order of the input.
    objective : float
        The loss, plus any penalty.
    blocks : tuple of tuple of int
        The points of each set on which the fit is constant; for the convex shapes, straight.
    mode : int
        The first point, along x, at which the fit is greatest.
    df : int
        The degrees of freedom: the number of blocks.
    variance : float
        For least squares, the residual sum of squares over n - df.

    Examples
    --------
    >>> from isotruth import fast
    >>> fit = fast.isotonic([1, 4, 2])
    >>> fit.values.tolist(), fit.objective, fit.blocks
    ([1.0, 3.0, 3.0], 2.0, ((0,), (1, 2)))
    """

    problem: Problem = field(repr=False)
    values: Floats

    def __repr__(self) -> str:
        return f"Fit(values={self.values!r})"

    @cached_property
    def objective(self) -> float:
        """The loss of `values`, plus the penalties that they incur."""
        return objective(self.problem, self.values)

    @cached_property
    def blocks(self) -> tuple[tuple[int, ...], ...]:
        """The points of each block: a connected set on which the fit is constant. Along x, in order of x.

        With `min_slope` it is a run along which the fit is as flat as it may be.
        For the convex shapes a block is a straight stretch, and a knot belongs to both its neighbours.
        """
        problem, values = self.problem, self._plain.values
        if problem.shape.curved:
            return _straight_stretches(problem, values)
        return _level_runs(problem, values) if _has_runs(problem) else _level_components(problem, values)

    @property
    def mode(self) -> int:
        """The first point, along x, at which the fit is greatest."""
        points = self.problem.ranking.points
        return int(points[np.argmax(self.values[points])])

    @overload
    def predict(
        self, x: Number, *, between: Between = ..., outside: Outside = ..., keep: Keep = ...
    ) -> float: ...
    @overload
    def predict(
        self, x: Values, *, between: Between = ..., outside: Outside = ..., keep: Keep = ...
    ) -> Floats: ...
    def predict(
        self, x: Number | Values, *, between: Between = "linear", outside: Outside = "clip", keep: Keep = None
    ) -> float | Floats:
        """The fit at new x.

        Parameters
        ----------
        x : number or array_like
            Where to predict. Between a finite x of the fit and an infinite one, the straight line is flat.
        between : {"linear", "previous", "next", "centred", "smooth"}
            Between fitted points: the straight line, or the value on that side. "centred" (or "centered")
            joins the level sets by straight lines between their weighted mean x, and "smooth" by a
            monotone cubic.
        outside : {"clip", "extend", "error"}
            Beyond them: the nearest value, the last line continued, or a ProblemError.
        keep : number or array_like, optional
            Values whose level sets stay flat when the others are centred, such as (0, 1) for proportions.

        Returns
        -------
        float or ndarray
            A float for one number, and an array for a sequence.

        Raises
        ------
        ProblemError
            For bad input, or options that do not go together.
        LimitError
            If an extended line leaves the range of floats.

        Examples
        --------
        >>> from isotruth import fast
        >>> fit = fast.isotonic([1, 4, 2], x=[0, 2, 4])
        >>> fit.predict(1), fit.predict([1, 9], between="previous").tolist()
        (2.0, [1.0, 3.0])
        >>> fit.predict([0, 1.5, 3, 4], between="centred").tolist()
        [1.0, 2.0, 3.0, 3.0]
        """
        rule = read_rule(self.problem, between, outside, keep)
        predictions = predict(
            *self._knots(rule), read_queries(x, outside=outside).array, rule.between, outside
        )
        return predictions if is_sequence(x) else float(predictions[0])

    @overload
    def inverse(
        self, levels: Number, *, between: Between = ..., outside: Outside = ..., keep: Keep = ...
    ) -> float: ...
    @overload
    def inverse(
        self, levels: Values, *, between: Between = ..., outside: Outside = ..., keep: Keep = ...
    ) -> Floats: ...
    def inverse(
        self,
        levels: Number | Values,
        *,
        between: Between = "linear",
        outside: Outside = "error",
        keep: Keep = None,
    ) -> float | Floats:
        """The least x at which the curve of `predict` reaches each level: the dose for a target response.

        Parameters
        ----------
        levels : number or array_like
            The targets. If one is below the first value of the curve, it is reached by falling to it.
        between : {"linear", "previous", "centred", "smooth"}
            The curve, as for `predict`.
        outside : {"error", "clip"}
            For a level beyond the values of the fit: a ProblemError, or an x at which the curve comes
            closest. For the isotonic shape that is the first or the last x.
        keep : number or array_like, optional
            As for `predict`.

        Returns
        -------
        float or ndarray
            One for a number, and several for a sequence. If the fit has an infinite x, so may the answer be.

        Examples
        --------
        >>> from isotruth import fast
        >>> fit = fast.isotonic([1, 21, 41, 34], x=[1, 2, 3, 4])
        >>> print(fit.inverse(37.5), fit.inverse(37.5, between="centred"))
        3.0 3.5
        """
        rule = read_inverse_rule(self.problem, between, outside, keep)
        targets = one_or_more(levels, "levels").floats
        places = inverse(self.problem, *self._knots(rule), targets, rule.between, outside)
        return places if is_sequence(levels) else float(places[0])

    def breakpoints(self, *, between: Between = "linear", keep: Keep = None) -> tuple[Floats, Floats]:
        """The curve of `predict` in as few points as possible, for `numpy.interp` or a spreadsheet.

        Parameters
        ----------
        between : {"linear", "centred"}
            The curve, as for `predict`.
        keep : number or array_like, optional
            As for `predict`.

        Returns
        -------
        x, values : ndarray
            Join them by straight lines, and keep the first and the last value beyond them.
            A point that is within rounding of such a line is left out.

        Examples
        --------
        >>> from isotruth import fast
        >>> x, values = fast.isotonic([1, 0, 2, 3, 4, 4]).breakpoints()
        >>> x.tolist(), values.tolist()
        ([1.0, 2.0, 4.0], [0.5, 2.0, 4.0])
        """
        places, heights = self._knots(read_breakpoints_rule(self.problem, between, keep))
        # The values on a straight stretch of these fits have errors in proportion to the largest value.
        has_lines = self.problem.shape.curved or self.problem.min_slope is not None
        kept = corners(places, heights, np.abs(heights).max() if has_lines else 0.0)
        return Column("x", places[kept]).floats.copy(), heights[kept]

    @cached_property
    def df(self) -> int:
        """The degrees of freedom: the number of `blocks` with weight; for the convex shapes, one more."""
        return level_sets.degrees_of_freedom(self.problem, self._labels)

    @cached_property
    def variance(self) -> float:
        """For least squares, the weighted residual sum of squares over n - `df`, where n counts the
        observations that have weight. It estimates the noise variance at weight 1, and is biased."""
        return level_sets.variance(self.problem, self.values, self.df)

    def vjp(self, g: Values) -> Floats:
        """The gradient of sum(g * values) with respect to y, for least squares on any order.

        Parameters
        ----------
        g : array_like
            One number for each fitted value.

        Returns
        -------
        ndarray
            One number for each observation: its share of the weight of its block, times the sum of g there.
            It is 0 in a block that is at a bound.

        Notes
        -----
        Where a block could be cut at no cost, the fit has a kink. This is then the derivative on the side
        where the block stays whole.

        Examples
        --------
        >>> from isotruth import fast
        >>> print(*fast.isotonic([1, 3, 2], weights=[1, 1, 3]).vjp([5, 1, 0]))
        5.0 0.25 0.75
        """
        return level_sets.vjp(self._plain.problem, self._plain.values, self._labels, g)

    def jvp(self, v: Values) -> Floats:
        """The rate at which the values change as y moves along v, for least squares on any order.

        Parameters
        ----------
        v : array_like
            One number for each observation.

        Returns
        -------
        ndarray
            For each point, the weighted mean of v over its block, or 0 at a bound. For kinks, see `vjp`.

        Examples
        --------
        >>> from isotruth import fast
        >>> print(*fast.isotonic([1, 3, 2], weights=[1, 1, 3]).jvp([5, 1, 0]))
        5.0 0.25 0.25
        """
        return level_sets.jvp(self._plain.problem, self._plain.values, self._labels, v)

    @property
    def _plain(self) -> "Fit":
        """The fit whose level sets are the blocks. With `min_slope` it is another."""
        return self

    @cached_property
    def _labels(self) -> Indices:
        """The block of each point; of a knot, the later of its two."""
        labels = np.zeros(self.problem.n, dtype=np.int64)
        if _has_runs(self.problem):
            points = self.problem.ranking.points
            ranked = self._plain.values[points]
            labels[points[1:]] = np.cumsum(ranked[1:] != ranked[:-1])
        else:
            for k, block in enumerate(self.blocks):
                labels[list(block)] = k
        return labels

    def _knots(self, rule: Rule) -> tuple[NDArray[Any], Floats]:
        places, heights = self._graph
        if rule.between == "linear" and len(places) == 2 and places.tolist() == [-np.inf, np.inf]:
            mean = nearest(total(map(Rational, heights)) / 2)
            return np.insert(places, 1, 0), np.insert(heights, 1, mean)
        if not rule.centred:
            return places, heights
        if (keep := tuple(rule.keep.floats.tolist())) not in self._centres:
            self._centres[keep] = centres(self.problem, places, heights, rule.keep.floats)
        return self._centres[keep]

    @cached_property
    def _centres(self) -> dict[tuple[float, ...], tuple[NDArray[Any], Floats]]:
        return {}

    @cached_property
    def _graph(self) -> tuple[NDArray[Any], Floats]:
        return positions(self.problem), tie_heights(self.problem, self.values)


class _Fitted(Protocol):
    @property
    def values(self) -> Values: ...


Start: TypeAlias = Values | _Fitted | None
"""Where the active set method starts: values, or a fit of either package."""


def _has_runs(problem: Problem) -> bool:
    return problem.is_chain and problem.ties != "primary" and not problem.shape.curved


def _level_runs(problem: Problem, values: Floats) -> tuple[tuple[int, ...], ...]:
    ranked, points = values[problem.ranking.points], problem.ranking.points.tolist()
    starts = np.flatnonzero(ranked[1:] != ranked[:-1]) + 1
    return tuple(tuple(points[a:b]) for a, b in pairwise([0, *starts.tolist(), len(points)]))


def _level_components(problem: Problem, values: Floats) -> tuple[tuple[int, ...], ...]:
    """A separator of primary ties stands as low as the points below it allow."""
    n, graph = problem.n, problem.graph
    nodes = np.concatenate([values, np.full(graph.size - n, -np.inf)])
    below, above = graph.edges.T
    np.maximum.at(nodes, above[above >= n], nodes[below[above >= n]])
    rank = np.argsort(problem.ranking.points).tolist()
    level = graph.edges[nodes[below] == nodes[above]].tolist()
    parts = (
        sorted((i for i in part if i < n), key=rank.__getitem__) for part in components(graph.size, level)
    )
    return tuple(sorted(map(tuple, parts), key=lambda block: rank[block[0]]))


def _straight_stretches(problem: Problem, values: Floats) -> tuple[tuple[int, ...], ...]:
    points, starts = problem.ranking.points, problem.ranking.starts
    heights, spacing = values[points[starts[:-1]]] / 4, gaps(problem)
    with np.errstate(all="ignore"):
        share = 1 / (1 + spacing[1:] / spacing[:-1])
        off_chord = np.abs(heights[1:-1] - heights[:-2] - share * (heights[2:] - heights[:-2]))
        knots = np.flatnonzero(off_chord > STRAIGHT * np.abs(heights).max()) + 1
    ends = pairwise([0, *knots.tolist(), len(heights) - 1])
    return tuple(tuple(points[starts[a] : starts[b + 1]].tolist()) for a, b in ends)
