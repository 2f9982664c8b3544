"""Where a least-squares fit on a chain steps up, where it is level, and where rounding could decide either.

Fit the ties before a step and those after it separately. The whole fit is cut there just if the first of
those fits ends below the start of the second. Each end is a mean, so it moves no further than the data do.
"""

from collections.abc import Iterable
from enum import Enum
from itertools import compress
from typing import NamedTuple

from ...problem import Problem
from ...problem.formats import FORMATS
from ...problem.numbers import ZERO, Rational
from ...reference.chain.pava import Block, pool, spread, stack_pava, violate
from ...reference.chain.solve import Chain
from ...reference.orders.primary import as_chain, has_layers
from .blocks import clusters, own_sizes
from .bound import VISIBLE, Values
from .fit_bound import FitBound
from .precision import eps, half_ulp


class Step(Enum):
    CUT = "cut"
    LEVEL = "level"
    UNDECIDED = "undecided"


class Cuts(NamedTuple):
    """For each tie of `chain`, its value before bounds, and its error.

    `chain` is the problem itself, except that primary ties are sorted into a chain of single points. `gaps`
    has, for each step, by how much the fit after it starts above the end of the fit before it.
    """

    chain: Problem
    gaps: list[Rational]
    values: list[Rational]
    allowed: list[Rational]

    @property
    def steps(self) -> list[Step]:
        return [
            Step.UNDECIDED if abs(gap) <= first + second else Step.CUT if gap > 0 else Step.LEVEL
            for gap, first, second in zip(self.gaps, self.allowed, self.allowed[1:])
        ]

    @property
    def ends(self) -> tuple[Values, Values]:
        """The least and the greatest value that each tie may have."""
        pairs = list(zip(self.values, self.allowed))
        return [value - error for value, error in pairs], [value + error for value, error in pairs]

    def within(self, height: Rational) -> "Cuts":
        """With errors so small that a step is undecided only if its gap is at most that height."""
        return self._replace(allowed=[min(error, height / 2) for error in self.allowed])


def visible_height(problem: Problem, fit: Values, dtype: str) -> Rational:
    """The difference of fitted values beyond which it is visible: 1% of the spread, and many ulps."""
    bound = FitBound(problem, fit, dtype)
    ulp = 2 * half_ulp(max(map(abs, compress(fit, bound.determined))), dtype)
    return max(VISIBLE * bound.spread, FORMATS[dtype].visible_ulps * ulp)


def cuts_of(problem: Problem, dtype: str, tolerance: Rational = ZERO) -> Cuts:
    """For positive weights. `tolerance` is how far the caller lets each y move, besides rounding."""
    if has_layers(problem):
        unbounded = as_chain(problem.replace(loss=None, lower=None, upper=None))
        problem = problem.replace(x=unbounded.x, ties="secondary")
    singles = [Block(k, k + 1, tie.weight, tie.total) for k, tie in enumerate(Chain(problem).first_blocks())]
    blocks = stack_pava(singles, pool, violate)
    allowed = [error + tolerance for error in _allowed_errors(problem, blocks, dtype)]
    ends = _last_values(singles)
    # The first value of the fit of each suffix, negated: it is the last value of the mirrored problem.
    starts = _last_values(block._replace(total=-block.total) for block in reversed(singles))[::-1]
    gaps = [-start - end for end, start in zip(ends, starts[1:])]
    return Cuts(problem, gaps, [value if problem.increasing else -value for value in spread(blocks)], allowed)


def runs(steps: list[Step]) -> list[list[range]]:
    """The *runs* of ties between certain cuts. Each is split into *pieces* at its undecided steps."""
    found: list[list[range]] = [[]]
    start = 0
    for stop, step in enumerate([*steps, Step.CUT], 1):
        if step is not Step.LEVEL:
            found[-1].append(range(start, start := stop))
        if step is Step.CUT:
            found.append([])
    return found[:-1]


def _last_values(singles: Iterable[Block]) -> list[Rational]:
    """The last value of the fit of each prefix."""
    stack: list[Block] = []
    values = []
    for block in singles:
        while stack and violate(stack[-1], block):
            block = pool(stack.pop(), block)
        stack.append(block)
        values.append(block.value)
    return values


def _allowed_errors(problem: Problem, blocks: list[Block], dtype: str) -> list[Rational]:
    """What a running mean may lose over each tie's cluster, which covers sums and pooled means too."""
    counts, largest = own_sizes(problem)
    members = [[i for tie in problem.ranking.ties[block.start : block.stop] for i in tie] for block in blocks]
    sizes = [max(largest[i] for i in points) for points in members]
    lengths = [sum(counts[i] for i in points) for points in members]
    allowed: list[Rational] = []
    unit = eps(1, dtype, running=True)
    for start, stop, count, size, *_ in clusters(
        (b.value for b in blocks), sizes, lengths, lambda k: k * unit
    ):
        error = eps(count, dtype, running=True) * size + half_ulp(ZERO, dtype)
        allowed += [error] * (blocks[stop - 1].stop - blocks[start].start)
    return allowed
