"""The relaxations of a piecewise loss or a likelihood, from one pass over the data in each direction.

A relaxation is three fits that do not interact: one rises up to the span, one falls after it, and each tie
inside the span is fitted alone. Prefix isotonic regression (Stout, 2008) gives all the rising ones at once.
The *level* of a tie is its value in the rising fit that ends with it. In a longer fit, a tie has the least
level from itself to the end.
"""

from collections.abc import Iterator, Sequence
from heapq import heappop, heappush
from itertools import accumulate, pairwise
from math import inf

from ...problem import Interval, Problem, Squared
from ...problem.losses import Likelihood
from ...problem.numbers import ZERO, Extended, Rational, finite, total
from ..kkt.certificate import Rival
from ..kkt.checker import derivatives
from ..kkt.objective import BITS
from ..mincut.node_losses import Term, node_losses_of

Tie = Sequence[Term]
Prefix = tuple[Rational, Interval]
"""The level of the last tie, and bounds on the least objective."""


class Halves:
    """For a span of two ties or more, the objective of its relaxation in O(1), and its optimum in O(n)."""

    def __init__(self, problem: Problem) -> None:
        self.problem, loss = problem, problem.loss
        # Every exponential family has the fit of the squared loss.
        losses = node_losses_of(problem.replace(loss=Squared()) if isinstance(loss, Likelihood) else problem)
        ties = [[term for i in tie for term in losses[i].terms] for tie in problem.ranking.ties]
        highest = max(problem.y.exact)

        def prefixes(ties: Sequence[Tie]) -> list[Prefix]:
            found = [
                (min(level, highest), Interval(error, error)) for level, error in _prefixes(ties, highest)
            ]
            return list(_with_likelihoods(loss, ties, found)) if isinstance(loss, Likelihood) else found

        self.rising, self.falling = prefixes(ties), prefixes(ties[::-1])[::-1]
        self.alone = [prefixes([tie])[0] for tie in ties]
        self.sums_alone = [list(accumulate(error[end] for _, error in self.alone)) for end in (0, 1)]

    def objective(self, first: int, last: int) -> Interval:
        parts = zip(self.rising[first][1], self.sums_alone, self.falling[last][1])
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


def _prefixes(ties: Sequence[Tie], highest: Rational) -> Iterator[tuple[Rational, Rational]]:
    """The level and the least objective of each prefix, in O(n log n) operations in all.

    Let F(t) be the least objective of the prefix if no value exceeds t. Its derivative is piecewise linear,
    and zero to the right of the level. A heap holds its knots, greatest first, each with what the rate and
    the offset of the derivative gain to the left of it. Add the loss of the next tie, walk down from `top`
    to the greatest minimiser of the sum, and replace the knots that were passed by one knot there.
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
        yield level, error


def _with_likelihoods(loss: Likelihood, ties: Sequence[Tie], squares: Sequence[Prefix]) -> Iterator[Prefix]:
    """A likelihood is linear in y, so a block costs as much as one observation at its mean."""
    stack = [(ZERO, ZERO, Interval(ZERO, ZERO))]  # A block's level, its weight, and the objective so far.
    for tie, (level, _) in zip(ties, squares):
        weight = total(term.weight for term in tie)
        while stack[-1][0] > level:
            weight += stack.pop()[1]
        ends = zip(stack[-1][2], loss.value_bounds(level, level, BITS))
        stack.append((level, weight, Interval(*(before + weight * each for before, each in ends))))
        yield level, stack[-1][2]


def _multipliers(problem: Problem, first: int, last: int, values: list[Rational]) -> tuple[Rational, ...]:
    """In the order of `relaxed_constraints`: the rising steps, the falling ones, and the ties."""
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
        shares = [finite(min(max(ZERO, lefts[i]), rights[i])) for i in tie]
        rest = onwards[k] - onwards[k + 1] - total(shares)
        for place, (i, share) in enumerate(zip(tie, shares)):
            inflow = finite(min(max(share + rest, lefts[i]), rights[i]))
            rest -= inflow - share
            within += [max(inflow, ZERO), max(-inflow, ZERO)] if place else []
    return (*rising, *falling, *within)


def _least_flows(slopes: Sequence[tuple[Extended, Extended]]) -> list[Rational]:
    """The least multipliers along a rising chain that leave each tie an inflow between its two derivatives.

    Being least, they are zero wherever those of the optimum have to be.
    """
    flows: list[Extended] = [ZERO]
    for _, right in slopes[:-1]:
        flows.append(max(flows[-1] - right, ZERO))
    flows.append(ZERO)
    for k in range(len(slopes) - 1, 0, -1):
        flows[k] = max(flows[k], flows[k + 1] + slopes[k][0])
    return list(map(finite, flows[1:-1]))
