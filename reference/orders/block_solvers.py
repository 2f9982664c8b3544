"""What generalised PAVA and the active set method ask of a loss: a block's best value, and multipliers."""

from collections.abc import Callable, Sequence
from typing import TypeAlias

from ...problem import Chebyshev, Custom, Problem
from ...problem.numbers import Rational, exact, finite
from ..kkt.checker import derivatives
from ..mincut.multipliers import Balance, balance
from ..mincut.node_losses import NodeLoss, joined
from .chebyshev import chebyshev_balance, midrange
from .staircase import block_minimisers

BlockSolver: TypeAlias = Callable[[list[int], Rational], Rational]
"""`best_value`, for a block that is given by its nodes."""


def best_value(problem: Problem, block: NodeLoss, near: Rational) -> Rational:
    """A minimiser within the block's bounds: where there is a choice, the closest to `near`."""
    loss = problem.loss
    if not block.terms:
        return finite(block.clip(near))
    if isinstance(loss, Chebyshev):
        return midrange(block)
    if isinstance(loss, Custom) and loss.solver:
        value = loss.solver([term.y for term in block.terms], [term.weight for term in block.terms])
        return finite(block.clip(exact(value, "the result of the solver of Custom")))
    least, greatest = block_minimisers(block.terms)
    return finite(block.clip(min(max(near, least), greatest)))


def block_solver(problem: Problem, losses: Sequence[NodeLoss]) -> BlockSolver:
    return lambda block, near: best_value(problem, joined([losses[v] for v in block]), near)


def balance_of(problem: Problem, values: Sequence[Rational]) -> Balance:
    if isinstance(problem.loss, Chebyshev):
        return chebyshev_balance(problem, values)
    return balance(problem, values, *derivatives(problem, values))
