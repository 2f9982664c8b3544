"""The primal active set method on the caller's own smooth objective.

The best fit for a set of blocks need not be rational, so Newton's method approaches it, with a Hessian from
differences of the gradient. For a quadratic objective those are exact, and so is a full step. There is no
certificate: the fit is an exact optimum once each derivative is changed by at most a tolerance times its
*scale*, which is its size plus the change that moving the fit by its own size would make.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from math import inf
from typing import Any, cast

from gmpy2 import mpfr

from ...problem import Differentiable, LimitError, Problem, ProblemError
from ...problem.column import read_column
from ...problem.errors import Argument
from ...problem.iteration import PROBE, SUFFICIENT
from ...problem.numbers import ONE, ZERO, Extended, Rational, exact, infinity_sign, is_finite, total
from ...problem.settings import own_settings
from ..fit import Fit, Step, blocks_of
from ..kkt.constraints import at_nodes
from ..mincut.multipliers import balance
from ..mincut.node_losses import NodeLoss, node_losses_of
from ..mincut.partition import split
from .active_set import feasible_start, free_blocks, step_length
from .linear import solution_of

BITS = 256
TOLERANCE, FLOAT_TOLERANCE = ONE / 2**70, ONE / 2**40
"""The second is for a gradient that returns floats."""
MAX_STEPS, MAX_HALVINGS = 1_000, 2_000


@own_settings
@dataclass(frozen=True)
class LastIterate(Fit):
    """A fit that, for a Differentiable loss, has no certificate and asks that loss for its objective."""

    @cached_property
    def objective(self) -> Rational:
        if isinstance(loss := self.problem.loss, Differentiable):
            return exact(loss.value(self.values), "the value of Differentiable")
        return super().objective


def value_of(loss: Differentiable, values: Sequence[Rational]) -> Extended:
    given = loss.value(tuple(values))
    return inf if infinity_sign(given) > 0 else exact(given, "the value of Differentiable")


def one_for_each(name: str, returned: Any, n: int) -> Sequence[Rational]:
    """What a function of the caller's returned for the n points."""
    if len(each := read_column(returned, name).exact) != n:
        raise ProblemError(Argument(name), f" returned {len(each)} numbers: return {n}, one for each point")
    return each


def shortened(point: list[Rational]) -> list[Rational]:
    """Exact iterates may grow exponentially long. Rounding keeps the order, and descent is tested after."""
    if all(value.denominator.bit_length() <= BITS for value in point):
        return point
    return [Rational(mpfr(value, BITS)) for value in point]


def newton_active_set(problem: Problem, start: Any = None) -> Iterator[Step]:
    """Yield each iterate, from the least-squares fit of y or from `start`. Invariant: primal feasibility."""
    loss, losses, n = cast(Differentiable, problem.loss), node_losses_of(problem), problem.n
    values = split(problem.replace(loss=None)) if start is None else feasible_start(problem, losses, start)
    if not is_finite(value_of(loss, values)):
        raise ProblemError("Differentiable is not finite at the start: give y in order, inside its domain")
    action, scale = "start", max(map(abs, problem.y.exact)) / 256
    for _ in range(MAX_STEPS):
        model = _Model(problem, losses, values, max(scale, *map(abs, values)) or ONE)
        lefts, rights = ([g + side * e for g, e in zip(model.gradient, model.errors)] for side in (-1, 1))
        multipliers, stuck = balance(problem, values, lefts, rights)
        yield Step(action, tuple(values), blocks_of(problem, values), tuple(multipliers))
        if not stuck:
            return
        nodes = list(at_nodes(problem, values))
        blocks, action = free_blocks(problem, nodes), "move the blocks"
        if all(map(model.is_level, blocks)):
            blocks, action = [stuck], f"release points {[v for v in stuck if v < n]}"
        goals = shortened([nodes[block[0]] + shift for block, shift in zip(blocks, model.shifts(blocks))])
        goal_of = {v: goal for block, goal in zip(blocks, goals) for v in block}
        target = [goal_of.get(v, value) for v, value in enumerate(nodes)]
        if (moved := model.line_search(target, step_length(problem, nodes, target))) is None:
            break
        values = moved
    raise LimitError(
        "the Differentiable objective did not converge: check that it is smooth, convex and bounded below, "
        "and that gradient is its gradient"
    )


class _Model:
    """The objective near some values, whose size is `size`."""

    def __init__(
        self, problem: Problem, losses: Sequence[NodeLoss], values: list[Rational], size: Rational
    ) -> None:
        self.loss, self.losses, self.values = cast(Differentiable, problem.loss), losses, values
        self.n, self.size = problem.n, size
        returned = self.loss.gradient(tuple(values))
        self.gradient = one_for_each("gradient", returned, self.n)
        rounded = any(hasattr(each, "is_integer") and not hasattr(each, "denominator") for each in returned)
        self.hessian = [self._rates(i) for i in range(self.n)]
        self.errors = [
            (FLOAT_TOLERANCE if rounded else TOLERANCE)
            * (abs(g) + size * total(abs(r[i]) for r in self.hessian))
            for i, g in enumerate(self.gradient)
        ]

    def _gradient_at(self, values: Sequence[Rational]) -> Sequence[Rational]:
        return one_for_each("gradient", self.loss.gradient(tuple(values)), self.n)

    def _rates(self, i: int) -> list[Rational]:
        """How the gradient changes with point i. Of two moves the gentler counts: one may meet a pole."""
        found = []
        for move in (PROBE * self.size, -PROBE * self.size):
            probe = [value + move * (k == i) for k, value in enumerate(self.values)]
            if self.losses[i].clip(probe[i]) == probe[i] and is_finite(value_of(self.loss, probe)):
                found.append(
                    [(new - old) / move for new, old in zip(self._gradient_at(probe), self.gradient)]
                )
        return min(found, key=lambda rates: rates[i], default=[ZERO] * self.n)

    def _summed(self, numbers: Sequence[Rational], block: Sequence[int]) -> Rational:
        return total(numbers[v] for v in block if v < self.n)

    def is_level(self, block: Sequence[int]) -> bool:
        return abs(self._summed(self.gradient, block)) <= self._summed(self.errors, block)

    def shifts(self, blocks: Sequence[Sequence[int]]) -> list[Rational]:
        """Newton's step for the blocks. Where it is undefined or climbs, the model is made more curved."""
        slopes = shortened([self._summed(self.gradient, block) for block in blocks])
        columns = [[self._summed(rates, block) for rates in self.hessian] for block in blocks]
        hessian = [shortened([self._summed(column, block) for block in blocks]) for column in columns]
        more = [abs(slope) / self.size for slope in slopes]
        for damping in (0, 1):
            matrix = [
                [h + damping * more[a] * (a == b) for b, h in enumerate(row)] for a, row in enumerate(hessian)
            ]
            shifts = solution_of(matrix, [-slope for slope in slopes])
            if shifts and total(slope * shift for slope, shift in zip(slopes, shifts)) < 0:
                return shifts
        return [-slope / (abs(hessian[a][a]) + more[a]) if slope else ZERO for a, slope in enumerate(slopes)]

    def line_search(self, target: Sequence[Rational], length: Rational) -> list[Rational] | None:
        """Halve the step until it has descended enough, or is still descending when it arrives."""
        direction = [goal - value for value, goal in zip(self.values, target)]
        height, slope = (
            value_of(self.loss, self.values),
            total(g * d for g, d in zip(self.gradient, direction)),
        )
        for step in (length / 2**k for k in range(MAX_HALVINGS if slope < 0 else 0)):
            trial = [value + step * d for value, d in zip(self.values, direction)]
            if is_finite(reached := value_of(self.loss, trial)):
                arriving = total(g * d for g, d in zip(self._gradient_at(trial), direction))
                if arriving <= 0 or (reached <= height + step * SUFFICIENT * slope and arriving < -slope):
                    return trial
        return None
