"""What the exact solvers return."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import pairwise
from typing import TYPE_CHECKING, Any, Generic, cast, overload

from ..problem import Problem
from ..problem.column import Values, is_sequence
from ..problem.graph import components
from ..problem.losses import Likelihood
from ..problem.numbers import Number, Rational
from ..problem.options import Between, Outside
from ..problem.prediction import Keep
from ..problem.settings import own_settings
from . import level_sets
from .kkt.certificate import Certificate, require_accepted
from .kkt.constraints import at_nodes
from .kkt.objective import objective_bounds
from .prediction import breakpoints, inverse, predict

if TYPE_CHECKING:  # Python 3.11 has no default for a type variable, but every type checker does.
    from typing_extensions import TypeVar

    Value = TypeVar("Value", default=Rational, covariant=True)
else:
    from typing import TypeVar

    Value = TypeVar("Value", covariant=True)


@own_settings
@dataclass(frozen=True)
class Fit(Generic[Value]):
    """An exact optimum, which the checker has accepted.

    Attributes
    ----------
    problem : Problem
        What was asked.
    values : tuple of Rational
        One for each point, in the order of the input. They are gmpy2's `mpq`: `float(value)` rounds one.
    certificate : Certificate or None
        The proof of optimality. None only where a loss of your own gives nothing to check.

    Examples
    --------
    >>> from isotruth import reference
    >>> fit = reference.isotonic([1, 3, 2], weights=[1, 1, 2])
    >>> print(*fit.values, "|", fit.blocks, "|", fit.objective, "|", *fit.multipliers)
    1 7/3 7/3 | ((0,), (1, 2)) | 2/3 | 0 4/3
    """

    problem: Problem = field(repr=False)
    values: tuple[Rational, ...]
    certificate: Certificate | None = field(repr=False)

    @cached_property
    def objective(self) -> Value:
        """A rational; or an Interval for the Poisson and Bernoulli losses, which hold logarithms."""
        bounds = objective_bounds(self.problem, self.values)
        return cast(Value, bounds if isinstance(self.problem.loss, Likelihood) else bounds.upper)

    @cached_property
    def blocks(self) -> tuple[tuple[int, ...], ...]:
        """The points of each block: a connected set on which the fit is constant. Along x, in order of x.

        With `min_slope` it is a run along which the fit is as flat as it may be.
        For the convex shapes a block is a straight stretch, and a knot belongs to both its neighbours.
        """
        return blocks_of(self.problem, self.values)

    @property
    def multipliers(self) -> tuple[Rational, ...]:
        """The certificate's: one for each constraint. On a chain, the first n - 1 join neighbours along x.

        The tuple is empty if there is no certificate.
        """
        return self.certificate.multipliers if self.certificate else ()

    @property
    def mode(self) -> int:
        """The first point, along x, at which the fit is greatest."""
        return mode_of(self.problem, self.values)

    @overload
    def predict(
        self, x: Number, *, between: Between = ..., outside: Outside = ..., keep: Keep = ...
    ) -> Rational: ...
    @overload
    def predict(
        self, x: Values, *, between: Between = ..., outside: Outside = ..., keep: Keep = ...
    ) -> tuple[Rational, ...]: ...
    def predict(
        self, x: Number | Values, *, between: Between = "linear", outside: Outside = "clip", keep: Keep = None
    ) -> Rational | tuple[Rational, ...]:
        """The fit at new x. It needs points along one x, and not a partial order.

        Parameters
        ----------
        x : number or array_like
            Where to predict. A tie with several values stands at their weighted mean.
            Between a finite x of the fit and an infinite one, the straight line is flat.
        between : {"linear", "previous", "next", "centred"}
            Between fitted points: the straight line, the value on the left, or that on the right.
            "centred" (or "centered") joins the level sets by straight lines between their weighted mean x.
        outside : {"clip", "extend", "error"}
            Beyond them: the nearest value, the last line continued, or a ProblemError.
        keep : number or array_like, optional
            Values whose level sets stay flat when the others are centred, such as (0, 1) for proportions.

        Returns
        -------
        Rational or tuple of Rational
            One for a number, and a tuple for a sequence.

        Examples
        --------
        >>> from isotruth import reference
        >>> print(*reference.isotonic([1, 4], x=[0, 2]).predict([1, 9]))
        5/2 4
        >>> print(*reference.isotonic([1, 21, 41, 34]).predict([0, 1, 2, 3], between="centred"))
        1 21 32 75/2
        """
        predictions = predict(self.problem, self.values, x, between, outside, keep)
        return predictions if is_sequence(x) else predictions[0]

    @overload
    def inverse(
        self, levels: Number, *, between: Between = ..., outside: Outside = ..., keep: Keep = ...
    ) -> Rational: ...
    @overload
    def inverse(
        self, levels: Values, *, between: Between = ..., outside: Outside = ..., keep: Keep = ...
    ) -> tuple[Rational, ...]: ...
    def inverse(
        self,
        levels: Number | Values,
        *,
        between: Between = "linear",
        outside: Outside = "error",
        keep: Keep = None,
    ) -> Rational | tuple[Rational, ...]:
        """The least x at which the curve of `predict` reaches each level: the dose for a target response.

        Parameters
        ----------
        levels : number or array_like
            The targets. If one is below the first value of the curve, it is reached by falling to it.
        between : {"linear", "previous", "centred"}
            The curve, as for `predict`.
        outside : {"error", "clip"}
            For a level beyond the values of the fit: a ProblemError, or an x at which the curve comes
            closest. For the isotonic shape that is the first or the last x.
        keep : number or array_like, optional
            As for `predict`.

        Returns
        -------
        Rational or tuple of Rational
            One for a number, and several for a sequence. If the fit has an infinite x, so may the answer be.

        Examples
        --------
        >>> from isotruth import reference
        >>> fit = reference.isotonic([1, 21, 41, 34], x=[1, 2, 3, 4])
        >>> print(fit.inverse(37.5), fit.inverse(37.5, between="centred"))
        3 7/2
        """
        places = inverse(self.problem, self.values, levels, between, outside, keep)
        return places if is_sequence(levels) else places[0]

    def breakpoints(
        self, *, between: Between = "linear", keep: Keep = None
    ) -> tuple[tuple[Rational, ...], tuple[Rational, ...]]:
        """The curve of `predict` in as few points as possible, for `numpy.interp` or a spreadsheet.

        Parameters
        ----------
        between : {"linear", "centred"}
            The curve, as for `predict`.
        keep : number or array_like, optional
            As for `predict`.

        Returns
        -------
        x, values : tuple of Rational
            Join them by straight lines, and keep the first and the last value beyond them.

        Examples
        --------
        >>> from isotruth import reference
        >>> x, values = reference.isotonic([1, 0, 2, 3, 4, 4]).breakpoints()
        >>> print(*x, "|", *values)
        1 2 4 | 1/2 2 4
        """
        places, heights = breakpoints(self.problem, self.values, between, keep)
        return tuple(places), tuple(heights)

    @cached_property
    def df(self) -> int:
        """The degrees of freedom: the number of `blocks` with weight; for the convex shapes, one more."""
        return level_sets.degrees_of_freedom(self.problem, self.blocks)

    @cached_property
    def variance(self) -> Rational:
        """For least squares, the weighted residual sum of squares over n - `df`, where n counts the
        observations that have weight. It estimates the noise variance at weight 1, and is biased."""
        return level_sets.variance(self.problem, self.values, self.df)

    def vjp(self, g: Values) -> tuple[Rational, ...]:
        """The gradient of sum(g * values) with respect to y, for least squares on any order.

        Parameters
        ----------
        g : array_like
            One number for each fitted value.

        Returns
        -------
        tuple of Rational
            One number for each observation: its share of the weight of its block, times the sum of g there.
            It is 0 in a block that is at a bound.

        Notes
        -----
        Where a block could be cut at no cost, the fit has a kink. This is then the derivative on the side
        where the block stays whole.

        Examples
        --------
        >>> from isotruth import reference
        >>> print(*reference.isotonic([1, 3, 2], weights=[1, 1, 3]).vjp([5, 1, 0]))
        5 1/4 3/4
        """
        return level_sets.vjp(self.problem, self.values, self.blocks, g)

    def jvp(self, v: Values) -> tuple[Rational, ...]:
        """The rate at which the values change as y moves along v, for least squares on any order.

        Parameters
        ----------
        v : array_like
            One number for each observation.

        Returns
        -------
        tuple of Rational
            For each point, the weighted mean of v over its block, or 0 at a bound. For kinks, see `vjp`.

        Examples
        --------
        >>> from isotruth import reference
        >>> print(*reference.isotonic([1, 3, 2], weights=[1, 1, 3]).jvp([5, 1, 0]))
        5 1/4 1/4
        """
        return level_sets.jvp(self.problem, self.values, self.blocks, v)


@dataclass(frozen=True)
class Step:
    """The state of an algorithm, as `steps` yields it.

    Attributes
    ----------
    action : str
        What led to this state, in words.
    values : tuple of Rational
        The current fit, which need not be feasible yet.
    blocks : tuple of tuple of int
        The points of each block.
    multipliers : tuple of Rational
        One for each constraint of the problem.

    Examples
    --------
    >>> from isotruth import reference
    >>> for step in reference.steps(Problem([2, 1])):
    ...     print(step.action, "|", *step.values, "|", *step.multipliers)
    start | 2 1 | 0
    pool blocks 0 and 1 | 3/2 3/2 | 1
    """

    action: str
    values: tuple[Rational, ...]
    blocks: tuple[tuple[int, ...], ...]
    multipliers: tuple[Rational, ...]


def certified(
    problem: Problem, values: Sequence[Rational], multipliers: Sequence[Rational], **search: Any
) -> Fit:
    """The only way out of a solver: past the checker."""
    certificate = Certificate(problem, tuple(values), tuple(multipliers), **search)
    require_accepted(certificate)
    return Fit(problem, certificate.values, certificate)


def mode_of(problem: Problem, values: Sequence[Rational]) -> int:
    return int(max(problem.ranking.points.tolist(), key=values.__getitem__))


def blocks_of(problem: Problem, values: Sequence[Rational]) -> tuple[tuple[int, ...], ...]:
    if problem.shape.curved:
        x, ties = problem.positions, problem.ranking.ties
        rises = [
            (values[b[0]] - values[a[0]]) / (v - u) for (a, b), (u, v) in zip(pairwise(ties), pairwise(x))
        ]
        knots = [0, *(k for k in range(1, len(rises)) if rises[k - 1] != rises[k]), len(ties) - 1]
        return tuple(tuple(i for tie in ties[a : b + 1] for i in tie) for a, b in pairwise(knots))
    if problem.min_slope is not None:
        values = [value - height for value, height in zip(values, problem.ramp)]
    nodes, graph = at_nodes(problem, values), problem.graph
    level = [(i, j) for i, j in graph.edges.tolist() if nodes[i] == nodes[j]]
    rank = {point: place for place, point in enumerate(problem.ranking.points.tolist())}
    parts = (
        sorted((i for i in part if i in rank), key=rank.__getitem__) for part in components(graph.size, level)
    )
    return tuple(sorted(map(tuple, parts), key=lambda block: rank[block[0]]))
