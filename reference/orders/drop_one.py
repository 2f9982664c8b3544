"""The active set method as de Leeuw, Hornik and Mair (2009, section 3.2) state it, for study.

The *working set* is a forest of tight edges, so its multipliers are unique once a subgradient is chosen.
One edge joins or leaves it at each step. Only one subgradient is tried, and a step may have length zero, so
nothing rules out a cycle. active_set.py has the rule that cannot cycle.
"""

from collections.abc import Iterator, Sequence
from typing import Any

from ...problem import Chebyshev, LimitError, Problem, Quadratic
from ...problem.errors import Setting
from ...problem.graph import components
from ...problem.numbers import ZERO, Rational, finite, total
from ..fit import Step
from ..kkt.checker import PRIMAL, derivatives
from ..kkt.constraints import at_nodes
from ..kkt.invariants import require, require_conditions
from ..mincut.multipliers import bound_multipliers
from ..mincut.node_losses import NodeLoss, node_losses_of
from .active_set import best_for, feasible_start, require_descent
from .block_solvers import block_solver

STEPS_PER_NODE = 100


def drop_one(problem: Problem, start: Any = None) -> Iterator[Step]:
    """Yield each iterate. The last is optimal. Multipliers are zero until the blocks are at their best.

    Invariant: primal feasibility, and the working set is tight. Exit: dual feasibility. There is no variant.
    """
    losses, edges, n = node_losses_of(problem), problem.graph.edges.tolist(), problem.n
    nodes, action = list(at_nodes(problem, feasible_start(problem, losses, start))), "start"
    working = _spanning_forest(edges, nodes)
    seen: set[tuple[frozenset[int], tuple[Rational, ...]]] = set()
    while (state := (frozenset(working), tuple(nodes))) not in seen and len(seen) < STEPS_PER_NODE * len(
        nodes
    ):
        seen.add(state)
        blocks = components(len(nodes), (edges[k] for k in working))
        target, flows = best_for(problem, block_solver(problem, losses), nodes, blocks), [ZERO] * len(edges)
        if target == nodes:
            flows = _forest_flows(edges, working, _subgradient(problem, losses, nodes, blocks))
        multipliers = flows + _of_bounds(problem, nodes[:n], flows)
        require_conditions(problem, nodes[:n], multipliers, (PRIMAL,))
        members = tuple(tuple(v for v in block if v < n) for block in blocks if block[0] < n)
        yield Step(action, tuple(nodes[:n]), members, tuple(multipliers))
        if target != nodes:
            moved, blocking = _step(edges, nodes, target)
            require_descent(problem, nodes[:n], moved[:n], strictly=False)
            nodes, action = moved, "move the blocks to their best"
            if blocking is not None:
                working.add(blocking)
                action = f"move the blocks, and add constraint {blocking}"
        elif min(flows, default=ZERO) >= 0:
            return
        else:
            working.remove(k := flows.index(min(flows)))
            action = f"drop constraint {k}, whose multiplier is {flows[k]}"
    raise LimitError(
        Setting("method", "drop-one"),
        f" cycles or stalls here, after {len(seen):,} steps: use ",
        Setting("method", "active-set"),
    )


def _spanning_forest(edges: Sequence[Sequence[int]], nodes: Sequence[Rational]) -> set[int]:
    """Of the tight edges, the first that join new blocks."""
    block, forest = list(range(len(nodes))), set()
    for k, (i, j) in enumerate(edges):
        if nodes[i] == nodes[j] and block[i] != block[j]:
            forest.add(k)
            block = [block[i] if each == block[j] else each for each in block]
    return forest


def _step(
    edges: Sequence[Sequence[int]], nodes: list[Rational], target: list[Rational]
) -> tuple[list[Rational], int | None]:
    """Go to the target, or as far as the first edge that would break, which is returned too."""
    slacks = ((nodes[j] - nodes[i], target[j] - target[i]) for i, j in edges)
    crossings = [(now / (now - then), k) for k, (now, then) in enumerate(slacks) if then < 0]
    if not crossings:
        return target, None
    length, k = min(crossings)
    return [value + length * (goal - value) for value, goal in zip(nodes, target)], k


def _subgradient(
    problem: Problem, losses: Sequence[NodeLoss], nodes: Sequence[Rational], blocks: Sequence[list[int]]
) -> list[Rational]:
    """One that sums to zero in each block (section 4). Points at a kink take up the excess in turn."""
    if isinstance(problem.loss, Chebyshev):
        return _of_worst_pair(losses, nodes, blocks)
    if isinstance(problem.loss, Quadratic):
        return [*map(finite, derivatives(problem, nodes[: problem.n])[0]), *[ZERO] * (len(nodes) - problem.n)]
    ranges = [node.derivatives(value) for node, value in zip(losses, nodes)]
    chosen = [finite(min(max(ZERO, left), right)) for left, right in ranges]
    for block in blocks:
        excess = total(chosen[v] for v in block)
        for v in block:
            taken = finite(min(max(chosen[v] - excess, ranges[v][0]), ranges[v][1]))
            excess, chosen[v] = excess + taken - chosen[v], taken
        require(excess == 0, "stationarity: each block is at its best")
    return chosen


def _of_worst_pair(
    losses: Sequence[NodeLoss], nodes: Sequence[Rational], blocks: Sequence[list[int]]
) -> list[Rational]:
    """For the Chebyshev loss: a mixture of the two observations that fix the midrange of the worst block."""
    errors = (
        [(t.weight * (nodes[v] - t.y), v, t.weight) for v in b for t in losses[v].terms] for b in blocks
    )
    worst = max(filter(None, errors), key=max)
    (_, under, under_weight), (error, over, over_weight) = min(worst), max(worst)
    force, chosen = 1 / (1 / under_weight + 1 / over_weight) if error else ZERO, [ZERO] * len(nodes)
    chosen[under] -= force
    chosen[over] += force
    return chosen


def _forest_flows(edges: Sequence[Sequence[int]], forest: set[int], wanted: list[Rational]) -> list[Rational]:
    """The flows along a forest that bring each node the inflow that it wants. A leaf has only one way."""
    flows, touching = [ZERO] * len(edges), [set[int]() for _ in wanted]
    for k in forest:
        for v in edges[k]:
            touching[v].add(k)
    for leaf in range(len(wanted)):
        while len(touching[leaf]) == 1:
            i, j = edges[k := touching[leaf].pop()]
            flows[k], other = (wanted[leaf], i) if leaf == j else (-wanted[leaf], j)
            wanted[other] += wanted[leaf]
            touching[other].remove(k)
            leaf = other
    return flows


def _of_bounds(problem: Problem, values: Sequence[Rational], flows: Sequence[Rational]) -> list[Rational]:
    return bound_multipliers(problem, values, flows, *derivatives(problem, values)) if problem.bounded else []
