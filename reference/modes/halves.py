"""The relaxations of a piecewise loss or a likelihood, from one pass over the data in each direction.

mode_search.py defines the relaxation of a span of ties. It is three fits that do not interact: one rises as
far as the first tie of the span, one falls from the last, and each tie between them is fitted alone. Prefix
isotonic regression (Stout, 2008) gives all the rising fits at once, and on the reversed data the falling.

The *level* of a tie is its value in the rising fit that ends with it. In a longer fit, its value is the least
of the levels from itself to the end. For least squares on 1, 5, 3, 1 the levels are 1, 5, 4, 3. So the fit of
the first three points is 1, 4, 4, and that of all four is 1, 3, 3, 3.
"""

from collections.abc import Iterator, Sequence
from heapq import heappop, heappush
from itertools import accumulate, pairwise
from math import inf
from typing import NamedTuple

from ...problem import Interval, Problem, Squared
from ...problem.losses import Likelihood
from ...problem.numbers import ZERO, Extended, Rational, finite, total
from ..kkt.certificate import Rival
from ..kkt.checker import derivatives
from ..kkt.objective import BITS
from ..mincut.node_losses import Term, node_losses_of

Tie = Sequence[Term]


class Prefix(NamedTuple):
    """Of the rising fit of some ties: the level of the last, and bounds on the objective."""

    level: Rational
    objective: Interval


class Halves:
    """For a span of two ties or more, the objective of its relaxation in O(1), and its optimum in O(n)."""

    def __init__(self, problem: Problem) -> None:
        self.problem, loss = problem, problem.loss
        # Every exponential family has the fit of the squared loss.
        losses = node_losses_of(problem.replace(loss=Squared()) if isinstance(loss, Likelihood) else problem)
        ties = [[term for i in tie for term in losses[i].terms] for tie in problem.ranking.ties]
        highest = max(problem.y.exact)

        def prefixes(ties: Sequence[Tie]) -> list[Prefix]:
            found = list(_prefixes(ties, highest))
            return list(_with_likelihoods(loss, ties, found)) if isinstance(loss, Likelihood) else found

        self.rising, self.falling = prefixes(ties), prefixes(ties[::-1])[::-1]
        self.alone = [prefixes([tie])[0] for tie in ties]
        # Running totals of the lower bounds, and of the upper ones.
        self.sums_alone = [list(accumulate(each.objective[end] for each in self.alone)) for end in (0, 1)]

    def objective(self, first: int, last: int) -> Interval:
        parts = zip(self.rising[first].objective, self.sums_alone, self.falling[last].objective)
        return Interval(*(before + sums[last - 1] - sums[first] + after for before, sums, after in parts))

    def rival(self, first: int, last: int) -> Rival:
        problem, ties = self.problem, self.problem.ranking.ties
        heights = list(accumulate((level for level, _ in self.rising[first::-1]), min))[::-1]
        heights += [level for level, _ in self.alone[first + 1 : last]]
        heights += accumulate((level for level, _ in self.falling[last:]), min)
        values = [ZERO] * problem.n
        for tie, height in zip(ties, heights):
            for i in tie:
                values[i] = height
        return Rival(first, last, tuple(values), _multipliers(problem, first, last, values))


def _prefixes(ties: Sequence[Tie], highest: Rational) -> Iterator[Prefix]:
    """The level and the least objective of each prefix, in O(n log n) operations in all.

    Let F(t) be the least objective of the prefix if no value exceeds t. Its derivative is rate * t + offset
    between knots, and zero to the right of the level. A heap holds the knots, greatest first, each with what
    the rate and the offset gain to the left of it.

    To extend the prefix, add the loss of the next tie to F. Start at `top`, which is beyond every knot, and
    move left while the derivative is positive, taking its integral off the objective. That ends at the
    greatest minimiser of the sum. The new F is flat from there on, so one knot replaces those passed.

    A level above the highest y is lowered to it. That costs nothing, as each loss is least at its own y.
    """
    top = highest + 1 + max((abs(k) for tie in ties for t in tie for k in t.loss.pieces.knots), default=ZERO)
    heap: list[tuple[Rational, Rational, Rational]] = []
    error = ZERO
    for tie in ties:
        level, rate, offset = top, ZERO, ZERO
        for loss, y, weight in tie:
            knots, rates, offsets = loss.pieces
            lines = [(weight * a, weight * (b - a * y)) for a, b in zip(rates, offsets)]
            for knot, (left, right) in zip(knots, pairwise(lines)):
                heappush(heap, (-(y + knot), left[0] - right[0], left[1] - right[1]))
            rate, offset = rate + lines[-1][0], offset + lines[-1][1]
            error += weight * loss.value(y, top)
        while rate * level + offset > 0:
            stop = finite(max(-heap[0][0] if heap else -inf, -offset / rate if rate else -inf))
            error -= (level - stop) * (rate * (level + stop) / 2 + offset)
            level = stop
            while heap and -heap[0][0] == level:
                _, more_rate, more_offset = heappop(heap)
                rate, offset = rate + more_rate, offset + more_offset
        heappush(heap, (-level, rate, offset))
        yield Prefix(min(level, highest), Interval(error, error))


def _with_likelihoods(loss: Likelihood, ties: Sequence[Tie], squares: Sequence[Prefix]) -> Iterator[Prefix]:
    """The prefixes of least squares, with the objectives of the likelihood in place of theirs.

    A likelihood is linear in y, so a block of weight W at its mean m costs W loss(m, m). As in PAVA, a new
    tie pools the blocks that stand above its level.
    """
    stack = [(ZERO, ZERO, Interval(ZERO, ZERO))]  # A block's level, its weight, and the objective so far.
    for tie, (level, _) in zip(ties, squares):
        weight = total(term.weight for term in tie)
        while stack[-1][0] > level:
            weight += stack.pop()[1]
        ends = zip(stack[-1][2], loss.value_bounds(level, level, BITS))
        stack.append((level, weight, Interval(*(before + weight * each for before, each in ends))))
        yield Prefix(level, stack[-1][2])


def _multipliers(problem: Problem, first: int, last: int, values: list[Rational]) -> tuple[Rational, ...]:
    """In the order of `relaxed_constraints`: the rising steps, the falling ones, and the ties.

    Read a multiplier as a flow along its constraint. Stationarity asks that the net inflow of each point lie
    between the left and the right derivative of its loss. The flows between ties are found first, with each
    tie as one point. Then the inflow of a tie is shared among its points, by flows to and from the first.
    """
    ties, (lefts, rights) = problem.ranking.ties, derivatives(problem, values)
    slopes = [(lefts[tie[0]], rights[tie[0]]) for tie in ties]
    tied = [(k, tie) for k, tie in enumerate(ties) if len(tie) > 1]
    for k, tie in tied:
        slopes[k] = sum((lefts[i] for i in tie), ZERO), sum((rights[i] for i in tie), ZERO)
    rising, falling = _least_flows(slopes[: first + 1]), _least_flows(slopes[last:][::-1])[::-1]
    # What passes from each tie to the next. The difference between two of these is a tie's subgradient.
    onwards = [ZERO, *rising, *[ZERO] * (last - first), *(-flow for flow in falling), ZERO] if tied else []
    within: list[Rational] = []
    for k, tie in tied:
        # Each point starts with the inflow nearest to 0 that it allows, and takes what it can of the rest.
        shares = [finite(min(max(ZERO, lefts[i]), rights[i])) for i in tie]
        rest = onwards[k] - onwards[k + 1] - total(shares)
        for place, (i, share) in enumerate(zip(tie, shares)):
            inflow = finite(min(max(share + rest, lefts[i]), rights[i]))
            rest -= inflow - share
            within += [max(inflow, ZERO), max(-inflow, ZERO)] if place else []
    return (*rising, *falling, *within)


def _least_flows(slopes: Sequence[tuple[Extended, Extended]]) -> list[Rational]:
    """The least multipliers along a rising chain that leave each tie an inflow between its two derivatives.

    With flows[k] entering tie k, its inflow is flows[k] - flows[k + 1]. The forward pass raises flows until
    no inflow exceeds its right derivative, and the backward pass until none is below its left one.
    The values are optimal, so some such flows are zero at every strict rise. The least are then zero too.
    """
    flows: list[Extended] = [ZERO]
    for _, right in slopes[:-1]:
        flows.append(max(flows[-1] - right, ZERO))
    flows.append(ZERO)
    for k in range(len(slopes) - 1, 0, -1):
        flows[k] = max(flows[k], flows[k + 1] + slopes[k][0])
    return list(map(finite, flows[1:-1]))
