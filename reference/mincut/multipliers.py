"""The multipliers of a fit on an order, or else a set of nodes that should move.

Whichever method found the fit, its multipliers are a flow along the tight arcs that brings each node
a net *inflow*, (A' mu)_i, between its left and its right derivative.
"""

from collections.abc import Sequence
from math import inf
from typing import NamedTuple

from ...problem import Problem
from ...problem.numbers import ZERO, Extended, Rational, finite, is_finite
from ..kkt.constraints import arcs, at_nodes
from .dinic import Network, scan_order, without_infinities


class Balance(NamedTuple):
    """Multipliers for the constraints. They prove stationarity unless some nodes are `stuck`.

    The stuck nodes share one value, and moving them alone, up or else down, lowers the objective.
    """

    multipliers: list[Rational]
    stuck: list[int]


def balance(
    problem: Problem, values: Sequence[Rational], lefts: Sequence[Extended], rights: Sequence[Extended]
) -> Balance:
    """Seek multipliers for the given derivatives of the points."""
    nodes, all_arcs = at_nodes(problem, values), list(arcs(problem))
    spare = [ZERO] * (len(nodes) - problem.n)
    lower, upper = problem.limits
    floors = [-inf if value == bound else left for value, bound, left in zip(values, lower, lefts)]
    ceilings = [inf if value == bound else right for value, bound, right in zip(values, upper, rights)]
    flows = [capacity if is_finite(capacity) and nodes[i] > nodes[j] else ZERO for i, j, capacity in all_arcs]
    numbers = without_infinities([*floors, *spare, *ceilings, *spare, *flows])
    least, most = numbers[: len(nodes)], numbers[len(nodes) : 2 * len(nodes)]

    order, inflows = scan_order(problem.graph), inflows_of(problem, flows)
    tight = [k for k, (i, j, _) in enumerate(all_arcs) if nodes[i] == nodes[j]]
    network = Network(order, (all_arcs[k] for k in tight))
    # First bring every inflow up to the left derivative, then down to the right one without undoing that.
    excess = [inflows[v] - least[v] for v in order]
    network.drain(excess)
    stuck = network.reachable([v for v, e in enumerate(excess) if e < 0][:1], backwards=True)
    if not stuck:
        excess = [e - (most[v] - least[v]) for e, v in zip(excess, order)]
        network.drain(excess, spare_deficits=True)
        stuck = network.reachable([v for v, e in enumerate(excess) if e > 0][:1])
    for k, flow in zip(tight, network.flows):
        flows[k] = flow
    return Balance(flows + bound_multipliers(problem, values, flows, lefts, rights), stuck)


def inflows_of(problem: Problem, flows: Sequence[Rational]) -> list[Rational]:
    """The net flow into each node."""
    inflows = [ZERO] * problem.graph.size
    for (i, j, _), flow in zip(arcs(problem), flows):
        inflows[i] -= flow
        inflows[j] += flow
    return inflows


def bound_multipliers(
    problem: Problem,
    values: Sequence[Rational],
    flows: Sequence[Rational],
    lefts: Sequence[Extended],
    rights: Sequence[Extended],
) -> list[Rational]:
    """A tight bound supplies whatever inflow the arcs leave wanting."""
    if not problem.bounded:
        return []
    points = list(zip(values, inflows_of(problem, flows), lefts, rights, *problem.limits))
    return [
        finite(left) - inflow if value == lower and inflow < left else ZERO
        for value, inflow, left, _, lower, _ in points
        if lower != -inf
    ] + [
        inflow - finite(right) if value == upper and inflow > right else ZERO
        for value, inflow, _, right, _, upper in points
        if upper != inf
    ]
