"""The primal active set method on an order, after de Leeuw, Hornik and Mair (2009).

The active set is every tight edge and bound. The textbook method tests one subgradient and drops one
edge, which fails at kinks and can cycle. Here a flow tests all subgradients at once, and when it fails
its cut is a direction of strict descent. So there is no step of length zero (theorem `active-set`).

That theorem is proved of a translation of `iterates` and what it calls, so keep those to the subset of
Python in docs/proofs/translator.md.
"""

from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import Any, NamedTuple, TypeAlias

from ...problem import Chebyshev, Custom, Problem, ProblemError, Quadratic
from ...problem.column import Values, read_column
from ...problem.errors import Argument
from ...problem.graph import components
from ...problem.numbers import ONE, ZERO, Rational, finite, total
from ..fit import Fit, Step, blocks_of
from ..kkt.checker import DUAL, PRIMAL, SLACKNESS, derivatives
from ..kkt.constraints import Constraint, at_nodes, constraints
from ..kkt.invariants import require, require_conditions
from ..kkt.objective import objective
from ..mincut.multipliers import Balance
from ..mincut.node_losses import NodeLoss, node_losses_of
from .block_solvers import BlockSolver, balance_of, block_solver
from .chebyshev import worst_error
from .linear import solve_linear

Start: TypeAlias = Values | Fit[Any] | None
Balancer: TypeAlias = Callable[[list[Rational]], Balance]


class Iterate(NamedTuple):
    """A fit, and the step to it: the nodes that it released, if any, and how much of the way it went."""

    values: list[Rational]
    balance: Balance
    released: list[int]
    length: Rational


def active_set(problem: Problem, start: Any = None) -> Iterator[Step]:
    """Yield each iterate, once its invariant has been checked. The last is optimal."""
    losses = node_losses_of(problem)
    before, action = feasible_start(problem, losses, start), "start"
    steps = iterates(problem, before, partial(balance_of, problem), block_solver(problem, losses))
    for k, (values, balance, released, length) in enumerate(steps):
        if k > 0:
            require(length > 0, "the step has positive length")
            require_descent(problem, before, values, strictly=bool(released))
            points = [v for v in released if v < problem.n]
            what = f"release points {points}" if released else "move the blocks"
            before, action = values, what + (" to their best" if length == 1 else f" {length} of the way")
        require_conditions(problem, values, balance.multipliers, (PRIMAL, DUAL, SLACKNESS))
        yield Step(action, tuple(values), blocks_of(problem, values), tuple(balance.multipliers))


def iterates(
    problem: Problem, start: list[Rational], balance: Balancer, best_value: BlockSolver
) -> Iterator[Iterate]:
    """Move the blocks until they are at their best, then release some stuck nodes, until none are stuck.

    Invariant: primal and dual feasibility, and complementary slackness. Exit: stationarity.
    Variant: a *move* ends at the best fit for its blocks, or makes a new edge or bound tight.
    A *release* from that best fit descends strictly, so no set of blocks is at its best twice.
    """
    now = Iterate(start, balance(start), [], ONE)
    yield now
    while now.balance.stuck:
        now = next_iterate(problem, now, balance, best_value)
        yield now


def next_iterate(problem: Problem, now: Iterate, balance: Balancer, best_value: BlockSolver) -> Iterate:
    """A move, or a release if the move would change nothing."""
    nodes = at_nodes(problem, now.values)
    target = best_for(problem, best_value, nodes, free_blocks(problem, nodes))
    released: list[int] = []
    if all(goal == value for value, goal in zip(now.values, target)):
        released = now.balance.stuck
        target = best_for(problem, best_value, nodes, [released])
    length = step_length(problem, nodes, target)
    moved = [value + length * (goal - value) for value, goal in zip(now.values, target)]
    return Iterate(moved, balance(moved), released, length)


def slack_of(constraint: Constraint, nodes: Sequence[Rational]) -> Rational:
    terms, bound, _ = constraint
    slack = -bound
    for i, coefficient in terms:
        slack += coefficient * nodes[i]
    return slack


def step_length(problem: Problem, nodes: Sequence[Rational], target: Sequence[Rational]) -> Rational:
    """How much of the way to the target keeps every edge and bound."""
    length = ONE
    for constraint in constraints(problem):
        then = slack_of(constraint, target)
        if then < 0:
            now = slack_of(constraint, nodes)
            length = min(length, now / (now - then))
    return length


def free_blocks(problem: Problem, nodes: Sequence[Rational]) -> list[list[int]]:
    """The blocks of the tight edges, but for those that a tight bound pins."""
    tight = [each for each in constraints(problem) if slack_of(each, nodes) == 0]
    ends = [[i for i, _ in terms] for terms, _, _ in tight]  # An edge has two, and a bound one.
    blocks = components(len(nodes), [link for link in ends if len(link) == 2])
    pinned = [bound[0] for bound in ends if len(bound) == 1]
    return [block for block in blocks if not any(v in pinned for v in block)]


def best_for(
    problem: Problem, best_value: BlockSolver, nodes: Sequence[Rational], blocks: Sequence[list[int]]
) -> list[Rational]:
    """The best fit if each of these blocks moves as one, and the other nodes stay."""
    target = [*nodes]
    for block, value in zip(blocks, _best_values(problem, best_value, nodes, blocks), strict=True):
        for v in block:
            target[v] = value
    return target


def _best_values(
    problem: Problem, best_value: BlockSolver, nodes: Sequence[Rational], blocks: Sequence[list[int]]
) -> list[Rational]:
    """Under a quadratic loss the blocks pull on each other, and their shifts solve the normal equations."""
    if isinstance(problem.loss, Quadratic):
        matrix, y, n = problem.loss.matrix, problem.y.exact, problem.n
        members = [[v for v in block if v < n] for block in blocks]
        hessian = [[total(total(matrix[i][j] for j in b) for i in a) for b in members] for a in members]
        pulls = [total(total(matrix[i][j] * (y[j] - nodes[j]) for j in range(n)) for i in a) for a in members]
        shifts = solve_linear(hessian, pulls)
        return [nodes[block[0]] + shift for block, shift in zip(blocks, shifts, strict=True)]
    return [best_value(block, nodes[block[0]]) for block in blocks]


def require_descent(problem: Problem, old: list[Rational], new: list[Rational], *, strictly: bool) -> None:
    losses = getattr(problem.loss, "losses", [problem.loss])
    if any(isinstance(loss, Custom) and loss.value is None for loss in losses):
        # By convexity, a step that is still not climbing when it arrives has not climbed.
        arriving = zip(old, new, *derivatives(problem, new))
        require(sum((b - a) * (left if b > a else right) for a, b, left, right in arriving) <= 0, "descent")
        return
    before, after = (
        worst_error(problem, values)
        if isinstance(problem.loss, Chebyshev)
        else (objective(problem, values), 0)
        for values in (old, new)
    )
    require(after < before if strictly else after <= before, "descent")


def feasible_start(problem: Problem, losses: Sequence[NodeLoss], start: Any) -> list[Rational]:
    if start is None:
        lower, upper = (
            [node.lower for node in losses],
            [node.upper for node in losses],
        )
        level = sum(problem.y.exact, ZERO) / len(problem.y)
        limits = zip(problem.graph.highest_below(lower), problem.graph.lowest_above(upper))
        return [finite(min(max(level, lower[i]), upper[j])) for i, j in limits][: problem.n]
    values = list(read_column(getattr(start, "values", start), "start").exact)
    if len(values) != problem.n:
        raise ProblemError(
            Argument("start"), f" has length {len(values)} and y has length {problem.n}: they must match"
        )
    nodes = at_nodes(problem, values)
    broken = [j for i, j in problem.graph.edges.tolist() if nodes[i] > nodes[j]]
    broken += [i for i, value in enumerate(values) if losses[i].clip(value) != value]
    if broken:
        raise ProblemError(
            Argument("start").at(broken[0]), " breaks the order or a bound: give a feasible start, or none"
        )
    return values
