"""Any order

An *order* is now any set of *edges* i -> j, each of which asks for f[i] <= f[j]. An edge is *tight* if the
fit is level across it. An *upper set* holds, with each point, all the points that its edges lead to.
An *arc* is an edge with a *capacity*: what it costs to violate it by one unit, which is infinite for a
constraint. A loss is *separable* if it is a sum over the points.

The multipliers form a *flow* along the arcs. The *inflow* of a point is what enters it less what leaves it.
A fit is optimal if the flow is full across each violated arc and 0 across each arc with slack, and each
inflow is a *subgradient* of its point's loss: a number from its left derivative to its right derivative.
"""

from itertools import pairwise
from math import inf
from typing import Any

from ..problem import Squared
from ..problem.numbers import ZERO
from ..reference.kkt import checker, constraints, objective
from ..reference.mincut import dinic as flow
from ..reference.mincut import node_losses
from ..reference.mincut import partition as splitting
from ..reference.orders import active_set, block_solvers, optima
from .definitions import LOSSES, accepted, accepted_combination, arc, diamond, dot, posed, rising, upper_sets
from .theorem import REAL_AXIOMS, Choice, Positive, Real, Reals, Strength, Theorem, assume, bounded, coq, step


def step_is_longest(f0: Real, f1: Real, t0: Real, t1: Real, choose: Choice) -> bool:
    """If the target keeps a tight edge or bound, the step is positive and feasible, and whole or blocked."""
    kind = choose(["edge", "lower", "upper"])
    problem = posed([0, 0]) if kind == "edge" else posed([0], **{kind: [f0 if kind == "lower" else f1]})
    now, goal = {"edge": ([f0, f1], [t0, t1]), "lower": ([f1], [t1]), "upper": ([f0], [t0])}[kind]
    slack, then = f1 - f0, (f1 if kind == "upper" else t1) - (f0 if kind == "lower" else t0)
    assume(slack > 0 or (slack == 0 and then >= 0))
    length = active_set.step_length(problem, now, goal)
    left = slack + length * (then - slack)
    return bool(0 < length <= 1 and left >= 0 and (length == 1 or left == 0))


def part_way_descends(start: Real, middle: Real, end: Real, slope: Real, length: Positive) -> bool:
    """A convex function is lower on the way to a lower point, and no higher on the way to a level one."""
    assume(length <= 1 and start >= middle - length * slope and end >= middle + (1 - length) * slope)
    assume(end <= start)
    return bool(middle < start if end < start else middle <= start)


def stuck_set_descends(y: Reals, name: str = "") -> bool:
    """With the {name} loss on a level diamond, the flow proves optimality, or its cut descends."""
    order, n = diamond(len(y)), len(y)
    problem, level = posed(y, order=order, loss=LOSSES.get(name)), [ZERO] * n
    multipliers, stuck = block_solvers.balance_of(problem, level)
    if not stuck:
        return accepted(problem, level, multipliers)
    left, right = node_losses.joined([node_losses.node_losses_of(problem)[v] for v in stuck]).derivatives(
        ZERO
    )
    uppers = upper_sets(order)
    return bool((set(stuck) in uppers and right < 0) or (set(range(n)) - set(stuck) in uppers and left > 0))


def active_set_ends(y: Reals, name: str = "") -> bool:
    """With the {name} loss, the shipped method descends at every step, and ends at an accepted fit."""
    problem = posed(y, order=diamond(len(y)), loss=LOSSES.get(name))
    steps = [step for step, _ in zip(active_set.active_set(problem), range(4 ** len(y)))]
    heights = [objective.objective(problem, step.values) for step in steps]
    return all(a >= b for a, b in pairwise(heights)) and accepted(
        problem, steps[-1].values, steps[-1].multipliers
    )


ACTIVE_SET = Theorem(
    "active-set",
    Strength.COQ,
    """
    On any order, for a separable or quadratic convex loss whose blocks have minimisers, the active set
    method stays feasible, never climbs, and ends at an optimum. Kinks and degeneracy do not make it cycle.
    This is proved of the shipped loop, given that four functions which it calls do their jobs.
    """,
    """
    If the fit is not optimal, some points of one value are *stuck*: they can move up, or down, to a feasible
    fit of lower loss. A *move* heads for the best fit that keeps the blocks, and makes a new edge tight if it
    is cut short. From that best fit a *release* of stuck points descends strictly. So no set of tight edges
    is at its best twice. The Chebyshev loss is not covered.
    """,
    "a translation of `iterates` in reference/orders/active_set.py, with `next_iterate`, `free_blocks`, "
    "`best_for`, `step_length` and the constraints. Four functions that it calls are not translated. Each "
    "is modelled as any function that meets a hypothesis: `balance_of`, the maximum flow, names a stuck set "
    "unless there is none (`finds_stuck`); `best_value` minimises a block's loss (`finds_minimisers`); "
    "`solve_linear` solves a system that has a solution (`finds_solutions`); and `components` finds the "
    "connected parts (`finds_components`). That the Python ones do so, and end, is tested only, as are the "
    "multipliers of each iterate and that the start is feasible",
    (
        step(step_is_longest),
        step(part_way_descends),
        *(bounded(stuck_set_descends, 4, name=name) for name in ("squared", "quantile")),
        *(bounded(active_set_ends, 3, name=name) for name in ("squared", "quantile")),
        *(
            coq(name, pin, text, REAL_AXIOMS)
            for name, pin, text in [
                ("ActiveSet.separable_method_ends", "450c70a95e3a", "For any finite separable convex loss."),
                ("ActiveSet.quadratic_method_ends", "4c53e4ef2c11", "For any semidefinite quadratic form."),
                (
                    "ActiveSet.piecewise_is_separable",
                    "008b007d7b11",
                    "The piecewise losses are of the first kind.",
                ),
                ("ActiveSetExample.kinked_hypotheses_can_be_met", "512ca2254314", "An example with kinks."),
                (
                    "ActiveSetExample.quadratic_hypotheses_can_be_met",
                    "5c4fc92655aa",
                    "An example with a matrix.",
                ),
            ]
        ),
    ),
)


def arc_prices_a_cut(f0: Real, f1: Real, m: Real, price: Positive, t: Real, choose: Choice) -> bool:
    """An accepted arc charges any set at least 0, and the set above t exactly 0. Moving a set that it charges
    nothing across t keeps it accepted."""
    capacity = choose([inf, price])
    inflows = accepted_combination(arc(capacity), [f0, f1], m)
    inside = [choose([0, 1]), choose([0, 1])]
    charge = dot(inflows, inside) + (capacity if inside == [1, 0] else 0)
    if inside == [f0 > t, f1 > t] and charge != 0:
        return False
    moved = [max(f, t) if member else min(f, t) for f, member in zip([f0, f1], inside)]
    return bool(charge > 0 or (charge == 0 and not checker.check_constraints([arc(capacity)], moved, [m])[0]))


def derivative_orders_a_point(y: Real, f: Real, inflow: Real, t: Real, name: str = "") -> bool:
    """With the {name} loss, the right derivative at t is at most the inflow if f > t, else at least."""
    [node] = node_losses.node_losses_of(posed([y], loss=LOSSES.get(name, Squared())))
    left, right = node.derivatives(f)
    assume(left <= inflow <= right)
    return rising([node.derivatives(t)[1], inflow] if f > t else [inflow, node.derivatives(t)[1]])


def cut_is_cheapest(costs: Reals, largest: bool = False) -> bool:
    """On a diamond, with largest={largest}, the shipped cut is the extreme one of the cheapest upper sets."""
    problem = posed(costs, order=diamond(len(costs)))
    nodes, arcs = flow.scan_order(problem.graph), list(constraints.arcs(problem))
    cut = flow.cheapest_upper_set(nodes, arcs, [costs[v] for v in nodes], largest=largest)
    uppers = upper_sets(diamond(len(costs)))
    for other in uppers:
        excess = sum(costs[v] for v in other) - sum(costs[v] for v in cut)
        if not (excess >= 0 if (other <= cut if largest else cut <= other) else excess > 0):
            return False
    return cut in uppers


def split_is_accepted(y: Reals, name: str = "") -> bool:
    """With the {name} loss on a diamond, the checker accepts the shipped splitting."""
    problem = posed(y, order=diamond(len(y)), loss=LOSSES.get(name))
    values = splitting.split(problem)
    return accepted(problem, values, block_solvers.balance_of(problem, values).multipliers)


def penalised_split_is_accepted(y: Reals, lam: Positive) -> bool:
    """With any penalty in place of the constraints, the checker accepts the shipped splitting."""
    problem = posed(y, lam, shape="nearly-isotonic", order=diamond(len(y)))
    values = splitting.split(problem)
    return accepted(problem, values, block_solvers.balance_of(problem, values).multipliers)


def bounded_split_is_accepted(y: Reals, bound: Real, choose: Choice) -> bool:
    """With any lower or upper bound on any one point, the checker accepts the shipped splitting."""
    side, far = choose([("lower", min(bound, *y) - 1), ("upper", max(bound, *y) + 1)])
    point = choose(range(len(y)))
    limits: dict[str, Any] = {side: [bound if i == point else far for i in range(len(y))]}
    problem = posed(y, order=diamond(len(y)), **limits)
    values = splitting.split(problem)
    return accepted(problem, values, block_solvers.balance_of(problem, values).multipliers)


def picks_are_extreme(y: Reals, rival: Reals) -> bool:
    """With the absolute loss, every optimum lies between the shipped least and greatest, which are optima."""
    assume(rising(rival))
    problem = posed(y, loss=LOSSES["absolute"], weights=[1] * len(y))
    multipliers = block_solvers.balance_of(problem, splitting.split(problem)).multipliers
    least, greatest = (optima.picked_optimum(problem, multipliers, pick) for pick in ("least", "greatest"))
    if not (accepted(problem, least, multipliers) and accepted(problem, greatest, multipliers)):
        return False
    worse = objective.objective(problem, rival) > objective.objective(problem, least)
    return bool(worse or all(map(rising, zip(least, rival, greatest))))


LEVEL_CUT = Theorem(
    "level-cut",
    Strength.STEPS,
    """
    Take a separable convex loss on any order, with any bounds, and a level t. Let a set cost the right
    derivatives of its points at t, plus the capacities of the arcs that leave it. The points above t in any
    optimum are a cheapest set, and those of the least optimum are the smallest cheapest set.
    Recursive partitioning by such cuts ends, for every piecewise quadratic loss.
    """,
    """
    Subtract the inflows of an optimum from the costs. The set above t then takes every negative term and no
    positive one, and by complementary slackness it pays nothing for its arcs. Each cut of the partitioning
    halves the knots of the losses or, when none is left, leaves fewer points. The max-flow min-cut theorem is
    taken from the textbook.
    """,
    "reference/mincut/partition.py and dinic.py, reference/orders/optima.py",
    (
        bounded(picks_are_extreme, 2, least=2),
        step(arc_prices_a_cut),
        *(step(derivative_orders_a_point, name=name) for name in ("squared", *LOSSES)),
        *(bounded(cut_is_cheapest, 4, largest=largest) for largest in (False, True)),
        bounded(split_is_accepted, 4, name="squared"),
        bounded(split_is_accepted, 3, name="quantile"),
        bounded(penalised_split_is_accepted, 3),
        bounded(bounded_split_is_accepted, 2),
    ),
)
