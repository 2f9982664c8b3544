"""Enclosures of irrational optima: recursive partitioning, with each derivative bounded to the safe side."""

from bisect import bisect_left, bisect_right
from collections.abc import Callable, Sequence
from math import inf
from typing import Any

from ...problem import LimitError, Problem, ProblemError, UnsupportedError
from ...problem.errors import Argument, Setting
from ...problem.losses import Irrational
from ...problem.numbers import ONE, ZERO, Extended, Rational, exact, finite
from ..enclosure import Enclosure
from ..kkt.certificate import EnclosureCertificate, require_accepted
from ..kkt.checker import derivatives
from ..kkt.objective import BITS, MAX_BITS
from ..orders.optima import with_weightless
from .dinic import cheapest_upper_set
from .multipliers import balance
from .node_losses import NodeLoss, node_losses_of
from .partition import whole

MAX_HALVINGS = 5_000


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
