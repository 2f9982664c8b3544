"""Enclosures of irrational optima: recursive partitioning, with each derivative bounded to the safe side."""

from bisect import bisect_left, bisect_right
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from math import inf
from typing import Any, overload

from ...problem import Interval, LimitError, Problem, ProblemError, UnsupportedError
from ...problem.column import Values, is_sequence
from ...problem.errors import USE_FAST, Argument, Setting, clash
from ...problem.losses import Irrational
from ...problem.numbers import ONE, ZERO, Extended, Number, Rational, exact, finite
from ...problem.options import Between, Outside
from ...problem.settings import own_settings
from ..fit import blocks_of, mode_of
from ..kkt.certificate import EnclosureCertificate, require_accepted
from ..kkt.checker import derivatives
from ..kkt.objective import BITS, MAX_BITS
from ..orders.optima import with_weightless
from ..prediction import predict
from .dinic import cheapest_upper_set
from .multipliers import balance
from .node_losses import NodeLoss, node_losses_of
from .partition import whole

MAX_HALVINGS = 5_000


@own_settings
@dataclass(frozen=True)
class Enclosure:
    """Certified bounds on an optimum that need not be rational: lower[i] <= fit[i] <= upper[i].

    Attributes
    ----------
    problem : Problem
        What was asked.
    lower, upper : tuple of Rational
        One for each point, in the order of the input.
    certificate : EnclosureCertificate
        The proof of both bounds. With tertiary ties it is that of the means of the ties.

    Examples
    --------
    >>> from isotruth import reference
    >>> from isotruth.problem import Power
    >>> fit = reference.isotonic([1, 0], weights=[2, 1], loss=Power(3), width="1e-30")
    >>> (2 - fit.upper[0]) ** 2 < 2 < (2 - fit.lower[0]) ** 2
    True
    """

    problem: Problem = field(repr=False)
    lower: tuple[Rational, ...]
    upper: tuple[Rational, ...]
    certificate: EnclosureCertificate = field(repr=False)

    @property
    def values(self) -> tuple[Interval, ...]:
        """An Interval for each point."""
        return tuple(map(Interval, self.lower, self.upper))

    @property
    def width(self) -> Rational:
        """The greatest distance between a lower and an upper bound."""
        return max(upper - lower for lower, upper in self.values)

    @cached_property
    def blocks(self) -> tuple[tuple[int, ...], ...]:
        """Connected points that this width cannot tell apart. They need not be exactly equal."""
        return blocks_of(self.problem, self.lower)

    @property
    def mode(self) -> int:
        """The first point, along x, whose lower bound is greatest. None is above it by more than `width`."""
        return mode_of(self.problem, self.lower)

    @cached_property
    def objective(self) -> Interval:
        """Bounds on the least objective: a convex loss is above its tangent, and below its greater end."""
        problem, bits = self.problem, self.certificate.bits
        least = most = ZERO
        for i, loss, y, weight in zip(problem.owners, problem.losses, problem.y.exact, problem.weights.exact):
            first, last = (loss.value_bounds(y, end, bits) for end in (self.lower[i], self.upper[i]))
            derivative = finite(min(loss.derivative_bounds(y, self.lower[i], bits)[1], ZERO))
            least += weight * (first.lower + derivative * (self.upper[i] - self.lower[i]))
            most += weight * max(first.upper, last.upper)
        return Interval(least, most)

    @overload
    def predict(self, x: Number, *, between: Between = ..., outside: Outside = ...) -> Interval: ...
    @overload
    def predict(
        self, x: Values, *, between: Between = ..., outside: Outside = ...
    ) -> tuple[Interval, ...]: ...
    def predict(
        self, x: Number | Values, *, between: Between = "linear", outside: Outside = "clip"
    ) -> Interval | tuple[Interval, ...]:
        """As `Fit.predict`, with an Interval for each number."""
        if outside == "extend":
            raise clash(Setting("outside", "extend"), "an enclosure", "use 'clip' or 'error'")
        if between in ("centred", "centered", "smooth"):
            raise clash(
                Setting("between", between), "an enclosure", "its level sets are not certain: ", USE_FAST
            )
        ends = (predict(self.problem, end, x, between, outside) for end in (self.lower, self.upper))
        intervals = tuple(map(Interval, *ends))
        return intervals if is_sequence(x) else intervals[0]


def enclose(
    problem: Problem, pick: str, width: Any, rounding: Callable[..., list[Rational]] | None = None
) -> Enclosure:
    """Raise the precision until the two sides are within `width`: by default 2 ** -70 of the greatest |y|.

    `rounding` is another method's `round_to_levels`.
    """
    rounding = rounding or round_to_levels
    width = (max(map(abs, problem.y.exact)) or ONE) / 2**70 if width is None else exact(width, "width")
    if width <= 0:
        raise ProblemError(Argument("width"), f" is {width}: it must be positive")
    losses = node_losses_of(problem)
    low, high = _bracket(losses)
    halvings = int((high - low) / width).bit_length()
    if halvings > MAX_HALVINGS:
        raise LimitError(
            Argument("width"), f" is below 2 ** -{MAX_HALVINGS} of the range of the data: ask for a wider one"
        )
    levels = sorted({low, high, *(bound for node in losses for bound in node.bounds())})
    strict = all(isinstance(loss, Irrational) for loss in problem.losses)
    bits = halvings + BITS
    while bits <= MAX_BITS:
        lower = rounding(problem, levels, -1, bits, width / 4, largest=pick == "greatest")
        # The upper end is nearly always within a step of the lower, and looking there first saves the search.
        near = {value + k * width / 4 for value in lower for k in (-1, 0, 1)}
        guided = sorted({*levels, *(level for level in near if low < level < high)})
        upper = rounding(problem, guided, +1, bits, width / 4, largest=pick != "least")
        lower, upper = with_weightless(problem, lower, pick), with_weightless(problem, upper, pick)
        if all(b - a <= width for a, b in zip(lower, upper)):
            return _certified(problem, lower, upper, bits)
        if not strict and pick == "middle":
            raise UnsupportedError(
                "the optimum is not unique, and an enclosure needs ",
                Setting("pick", "least"),
                " or 'greatest'",
            )
        bits *= 2
    raise LimitError(f"{MAX_BITS:,} bits do not reach this width: ask for a wider one")


def round_to_levels(
    problem: Problem, levels: Sequence[Rational], side: int, bits: int, step: Extended = inf, *, largest: bool
) -> list[Rational]:
    """Round the least or the largest optimum down (side -1) or up (+1) to the sorted levels.

    The first and the last level must bracket it. Gaps between levels are halved until at most `step`.
    """
    losses = node_losses_of(problem)
    values = [ZERO] * len(losses)
    pending = [whole(problem, levels[0], levels[-1])]
    while pending:
        subproblem = pending.pop()
        first, stop = bisect_right(levels, subproblem.low), bisect_left(levels, subproblem.high)
        low, high = finite(subproblem.low), finite(subproblem.high)
        if first >= stop and high - low <= step:
            for v in subproblem.nodes:
                values[v] = low if side < 0 else high
            continue
        level = levels[(first + stop) // 2] if first < stop else (low + high) / 2
        costs = [losses[v].derivatives(level, bits)[side > 0] for v in subproblem.nodes]
        pending += subproblem.divided(
            cheapest_upper_set(subproblem.nodes, subproblem.arcs, costs, largest=largest), level
        )
    return values[: problem.n]


def _bracket(losses: Sequence[NodeLoss]) -> tuple[Rational, Rational]:
    """Levels between which every observation has its own minimisers, and all bounds lie strictly."""
    terms = [term for node in losses for term in node.terms]

    def beyond(side: int) -> Rational:
        outermost = min if side < 0 else max
        end, reach = outermost(term.y for term in terms), ONE
        for _ in range(200):
            if all(side * term.loss.derivative_bounds(term.y, end, BITS)[side > 0] >= 0 for term in terms):
                # A loss may be undefined a little further out, so levels stay close until a bound is past.
                bounds = [
                    bound + side for node in losses for bound in node.bounds() if side * (bound - end) >= 0
                ]
                return outermost([end, *bounds])
            end, reach = end + side * reach, 4 * reach
        raise ProblemError("the Custom loss has no minimiser: its derivative must change sign")

    return beyond(-1), beyond(+1)


def _certified(problem: Problem, lower: list[Rational], upper: list[Rational], bits: int) -> Enclosure:
    below = balance(problem, lower, derivatives(problem, lower, bits)[0], [inf] * problem.n).multipliers
    above = balance(problem, upper, [-inf] * problem.n, derivatives(problem, upper, bits)[1]).multipliers
    certificate = EnclosureCertificate(problem, tuple(lower), tuple(upper), tuple(below), tuple(above), bits)
    require_accepted(certificate)
    return Enclosure(problem, certificate.lower, certificate.upper, certificate)
