"""The frames of recursive partitioning. Its stack holds the subproblems that are still to be cut."""

from collections.abc import Iterator, Sequence
from math import inf

from ...problem import Problem, Squared
from ...problem.numbers import ZERO, finite, total
from ...reference import Step
from ...reference.fit import blocks_of
from ...reference.mincut.partition import Cut, Subproblem, split, whole
from ...reference.orders.block_solvers import balance_of
from .frames import Frame, listed, named, operand, weight_of

START = (
    "Nothing is known of any value yet. A point can rise only with all those that the order puts above it.",
    "Such a set is an upper set, and a minimum cut finds the one that gains most by rising from a level.",
)


def split_frames(problem: Problem) -> Iterator[Frame]:
    cuts: list[Cut] = []
    split(problem, on_cut=cuts.append)
    pending = [whole(problem, -inf, inf)]
    yield Frame(
        problem, Step("start", (ZERO,) * problem.n, (), ()), START, (), _stack(pending), pending=pending
    )
    for cut in cuts:
        action, values = f"cut {named(sorted(cut.subproblem.nodes))} at {cut.level}", tuple(cut.values)
        step, why = Step(action, values, (), ()), [_why_this_level(problem, cut), *_why_this_cut(cut)]
        if not cut.pending:
            multipliers = tuple(balance_of(problem, values).multipliers)
            step = Step(action, values, blocks_of(problem, values), multipliers)
            why.append(
                "Every point has its value, and a flow along the tight constraints gives the multipliers."
            )
        costs = listed(f"[{i}] = {cost}" for i, cost in sorted(zip(cut.subproblem.nodes, cut.costs)))
        facts = [("costs", costs), ("cheapest upper set", named(sorted(cut.above)) if cut.above else "empty")]
        yield Frame(problem, step, why, facts, _stack(cut.pending), pending=cut.pending, cut=cut)


def _stack(pending: Sequence[Subproblem]) -> list[str]:
    return [
        f"{named(sorted(part.nodes))} in ({part.low}, {part.high}{')' if part.high == inf else ']'}"
        for part in pending
    ]


def _why_this_level(problem: Problem, cut: Cut) -> str:
    points = cut.subproblem.nodes
    if cut.at_knot:
        return f"The level {cut.level} is a median of the places in their range where a loss has a knot."
    if cut.level == cut.subproblem.high:
        return f"The level {cut.level} is the best single value in their range, and is its top."
    if isinstance(problem.loss, Squared):
        summed = total(problem.weights.exact[i] * problem.y.exact[i] for i in points)
        mean = f"{operand(summed)} / {operand(weight_of(problem, points))} = {cut.level}"
        return f"The level is their weighted mean, {mean}."
    return f"The level {cut.level} is the best single value for these points."


def _why_this_cut(cut: Cut) -> Iterator[str]:
    at_top, level = cut.level == cut.subproblem.high, cut.level
    yield f"The cost of a point is the derivative of its loss just {'below' if at_top else 'above'} {level}."
    if not cut.above:
        outcome = "all lie at or below" if cut.at_knot else "none gains by rising, and all are fitted at"
        yield f"No upper set has a negative cost, so {outcome} {level}."
        return
    cost = total(finite(cost) for i, cost in zip(cut.subproblem.nodes, cut.costs) if i in cut.above)
    outcome = f"loses by falling, and is fitted at {level}" if at_top else f"gains by rising above {level}"
    yield f"The cheapest upper set, {named(sorted(cut.above))}, costs {cost} < 0, so it {outcome}."
    if rest := sorted(set(cut.subproblem.nodes) - cut.above):
        yield f"The rest, {named(rest)}, lies at or below {level}, so each side can be solved alone."
