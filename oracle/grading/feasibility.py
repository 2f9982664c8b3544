"""Whether an answer keeps the constraints, given a tolerance at each point.

Rounding to the nearest float never reverses an order, so with no tolerance the order must hold exactly. A
bound, or a constraint that mixes several values, cannot survive rounding exactly: callers add half an ulp.
"""

import math

import numpy as np

from ...problem import Problem
from ...problem.graph import Graph
from ...problem.numbers import ZERO, Rational, total
from ...reference.kkt.constraints import arcs, at_nodes, constraints
from .bound import Values, Violation, shown
from .precision import half_ulp


def out_of_order(problem: Problem, values: Values, tolerance: Values) -> Violation | None:
    """Any two points are compared, and not only neighbours, so small steps down cannot add up."""
    graph = problem.graph
    if problem.lam is not None:
        hard = [(i, j) for i, j, limit in arcs(problem) if limit == math.inf]
        graph = Graph(problem.n, np.array(hard, dtype=np.int64).reshape(-1, 2))
    if graph.size == problem.n and all(values[i] <= values[j] for i, j in zip(*graph.edges.T.tolist())):
        return None
    lows = [value - more for value, more in zip(values, tolerance)] + [-math.inf] * (graph.size - problem.n)
    for j, i in enumerate(graph.highest_below(lows)[: problem.n]):
        if lows[i] > values[j] + tolerance[j]:
            pair = f"fit[{i}] = {shown(values[i])} exceeds fit[{j}] = {shown(values[j])}"
            if problem.x is not None and problem.x.exact[i] == problem.x.exact[j]:
                return Violation("ties", j, f"{pair}, though their x are equal")
            return Violation("order", j, f"{pair}, against the order")
    return None


def out_of_bounds(problem: Problem, values: Values, tolerance: Values) -> Violation | None:
    for i, (value, more, lower, upper) in enumerate(zip(values, tolerance, *problem.limits)):
        if value + more < lower or value - more > upper:
            side, bound = ("below its lower", lower) if value < lower else ("above its upper", upper)
            return Violation("bounds", i, f"fit[{i}] = {shown(value)} is {side} bound, {shown(bound)}")
    return None


def out_of_both(problem: Problem, values: Values, tolerance: Values) -> Violation | None:
    """A violation if no one fit within the tolerance keeps the bounds and the order together."""
    lows = [max(value - more, bound) for value, more, bound in zip(values, tolerance, problem.limits[0])]
    lows += [-math.inf] * (problem.graph.size - problem.n)
    points = zip(problem.graph.highest_below(lows), values, tolerance, problem.limits[1])
    if any(lows[i] > min(value + more, bound) for i, value, more, bound in points):
        return Violation("order", None, "no fit near this one keeps both the order and the bounds")
    return None


def broken_constraint(problem: Problem, values: Values, tolerance: Values, what: str) -> Violation | None:
    """The first constraint that fails even if each of its values moves in its favour."""
    for terms, bound, limit in constraints(problem):
        if limit == math.inf and total(a * values[i] + abs(a) * tolerance[i] for i, a in terms) < bound:
            i = terms[len(terms) // 2][0]
            return Violation("order", i, f"{what} at point {i}")
    return None


def infeasibility(problem: Problem, values: Values, dtype: str) -> Rational:
    """How far some value must move to mend a constraint, beyond its own rounding."""
    nodes, worst = at_nodes(problem, values), ZERO
    for terms, bound, limit in constraints(problem):
        if limit == math.inf and (short := bound - total(a * nodes[i] for i, a in terms)) > 0:
            rounding = max(half_ulp(nodes[i], dtype) for i, _ in terms)
            worst = max(worst, short / total(abs(a) for _, a in terms) - rounding)
    return worst


def closest_between(graph: Graph, nodes: Values, least: Values, greatest: Values) -> Values:
    """The fit in order that is closest to these values in its worst point, kept between two others."""
    ends = zip(graph.highest_below(nodes), graph.lowest_above(nodes), least, greatest)
    return [min(max((nodes[i] + nodes[j]) / 2, low), high) for i, j, low, high in ends]
