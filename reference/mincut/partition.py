"""Recursive partitioning by minimum cuts: any separable convex loss on any order.

The nodes fitted above a level are the upper set that is cheapest when each node costs its derivative at
that level (theorem `level-cut`). After the cut the two sides no longer interact.

Won and Jung (arXiv:2401.04847) credit the method for general losses to Luss and Rosset (2014) and
Painsky and Rosset (2016). Departure: we cut at the median knot of the losses while there is one, and
only then at the best common value.
"""

from collections.abc import Callable, Sequence
from math import inf
from typing import NamedTuple

from ...problem import Problem
from ...problem.numbers import ZERO, Extended, Rational, finite, total
from ..kkt.constraints import Arc, arcs
from ..kkt.invariants import require
from .dinic import cheapest_upper_set, scan_order
from .node_losses import NodeLoss, joined, minimisers, node_losses_of


class Subproblem(NamedTuple):
    """Nodes whose values lie from `low` to `high`, and the arcs among them."""

    nodes: list[int]
    arcs: list[Arc]
    low: Extended
    high: Extended

    def divided(self, above: set[int], level: Rational) -> list["Subproblem"]:
        """The non-empty sides of a cut."""
        sides = [(False, self.low, level), (True, level, self.high)]
        parts = [
            Subproblem(
                [v for v in self.nodes if (v in above) == side],
                [arc for arc in self.arcs if (arc[0] in above) == side == (arc[1] in above)],
                low,
                high,
            )
            for side, low, high in sides
        ]
        return [part for part in parts if part.nodes]


class Cut(NamedTuple):
    """One turn of `split`. The values of nodes that are still `pending` mean nothing yet."""

    subproblem: Subproblem
    level: Rational
    at_knot: bool
    costs: list[Extended]
    above: set[int]
    pending: list[Subproblem]
    values: list[Rational]


def whole(problem: Problem, low: Extended, high: Extended) -> Subproblem:
    return Subproblem(scan_order(problem.graph), list(arcs(problem)), low, high)


def split(
    problem: Problem, parts: Sequence[Subproblem] | None = None, on_cut: Callable[[Cut], None] | None = None
) -> list[Rational]:
    """An optimum of a piecewise loss, or of each of these `parts` alone. Arcs may be penalties.

    Invariant: the least optimum has the nodes of each subproblem above its `low`, and at most at its `high`.
    Variant: a cut halves the knots inside a subproblem or, when none is left, takes nodes from it.
    """
    losses = node_losses_of(problem)
    knots = [
        [*node.bounds(), *(t.y + knot for t in node.terms for knot in t.loss.pieces.knots)] for node in losses
    ]
    values = [ZERO] * len(losses)
    inflows = [ZERO] * len(losses)  # From the penalties that cuts have left violated.
    pending = [whole(problem, -inf, inf)] if parts is None else list(parts)
    while pending:
        subproblem = pending.pop()
        inside = sorted(
            knot for v in subproblem.nodes for knot in knots[v] if subproblem.low < knot < subproblem.high
        )
        level = inside[len(inside) // 2] if inside else _common_value(subproblem, losses, inflows)
        # At the top of the subproblem, ask instead who presses against it from below.
        side = 0 if level == subproblem.high else 1
        costs = [_less(losses[v].derivatives(level)[side], inflows[v]) for v in subproblem.nodes]
        above = cheapest_upper_set(subproblem.nodes, subproblem.arcs, costs)
        for i, j, capacity in subproblem.arcs:
            if i in above and j not in above:
                require(capacity != inf, "a cut breaks no constraint")
                inflows[i] -= finite(capacity)
                inflows[j] += finite(capacity)
        for part in subproblem.divided(above, level):
            if part.low == part.high or not (inside or above):
                for v in part.nodes:
                    values[v] = level
            else:
                require(
                    inside or len(part.nodes) < len(subproblem.nodes), "a subproblem without knots shrinks"
                )
                pending.append(part)
        if on_cut:
            on_cut(Cut(subproblem, level, bool(inside), costs, above, list(pending), list(values)))
    return values[: problem.n]


def _common_value(
    subproblem: Subproblem, losses: Sequence[NodeLoss], inflows: Sequence[Rational]
) -> Rational:
    """The best single value for a subproblem with no knot inside."""
    block = joined([losses[v] for v in subproblem.nodes])
    least, _ = minimisers(block.terms, total(inflows[v] for v in subproblem.nodes))
    return finite(
        subproblem.high if block.lower >= subproblem.high or least == -inf else min(least, subproblem.high)
    )


def _less(derivative: Extended, inflow: Rational) -> Extended:
    return derivative - inflow if inflow else derivative
