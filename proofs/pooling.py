"""Pooling adjacent violators

A *block* is a run of neighbours that share one value, the weighted mean of their data. Two neighbouring
blocks *violate* the order if the first has the greater value. To *pool* them is to make them one block. The
pool adjacent violators algorithm (PAVA) starts from single points, and pools violators until none is left.
The *stack* PAVA always pools the leftmost, which takes linear time. As in `fit-conditions`,
mu[k] is twice the sum of the residuals w (y - f) of points 0 to k.
"""

from typing import Any

from ..reference.chain import pava
from ..reference.chain import solve as chain
from ..reference.kkt import checker
from .definitions import accepted, fitted, mean, posed, uneven
from .theorem import Choice, Positive, Positives, Real, Reals, Strength, Theorem, bounded, coq, step

INVARIANT = (checker.STATIONARITY, checker.DUAL, checker.SLACKNESS)


def pool_is_mean(w1: Positive, v1: Real, w2: Positive, v2: Real) -> bool:
    """Violators are blocks whose values fall. Pooled, they span both and have their weighted mean."""
    left, right = pava.Block(2, 3, w1, w1 * v1), pava.Block(3, 7, w2, w2 * v2)
    block = pava.pool(left, right)
    has_mean = block[:3] == (2, 7, w1 + w2) and block.value == mean([w1, w2], [v1, v2])
    return has_mean and pava.violate(left, right) == (v1 > v2)


def any_order_agrees(y: Reals, choose: Choice) -> bool:
    """In every order of pooling, each step loses a block and keeps the invariant, and the fit is the same."""
    problem = posed(y)
    line = chain.Chain(problem)
    for count, blocks in enumerate(pava.pava(line.first_blocks(), choose, pava.pool, pava.violate)):
        if len(blocks) != len(y) - count or not accepted(
            problem, *line.answer(pava.spread(blocks)), INVARIANT
        ):
            return False
    return pava.spread(blocks) == fitted(problem)


def stack_is_accepted(y: Reals, **options: Any) -> bool:
    """The checker accepts the stack PAVA, with the weights 2, 3, 1, 5, 2, ..."""
    problem = posed(y, **options)
    line = chain.Chain(problem)
    return accepted(problem, *line.answer(line.solved("stack")))


def any_weights_are_accepted(y: Reals, w: Positives) -> bool:
    """The checker accepts the stack PAVA, with any positive weights."""
    return stack_is_accepted(y, weights=w)


def options_are_accepted(y: Reals, lower: Real) -> bool:
    """The checker accepts a falling fit with unsorted and tied x, a zero weight and any lower bound."""
    x, weights = [-(i // 2) for i in range(len(y))], [*uneven(len(y) - 1), 0]
    return stack_is_accepted(y, x=x, weights=weights, increasing=False, lower=[lower])


OPTIMAL = Theorem(
    "pava-optimal",
    Strength.COQ,
    """
    With positive weights, the shipped `pava` ends after at most n - 1 poolings at the least-squares isotonic
    fit, whichever violators it pools first. So does the shipped `stack_pava`. Any rising rival is worse by at
    least its weighted squared distance from the fit.
    """,
    """
    The invariant is that each block has its weighted mean and no mu[k] is negative. Pooling violators lowers
    the first block and raises the second, so no multiplier falls. Each step loses a block, and at the end the
    fit rises, so it meets `fit-conditions`.
    """,
    "pava, stack_pava, pool, violate and spread in reference/chain/pava.py",
    (
        step(pool_is_mean),
        bounded(any_order_agrees, 4),
        coq("PavaOptimal.any_order_is_optimal", "06edbba350bf", "In any order of pooling."),
        coq("PavaOptimal.stack_is_optimal", "09f5c2848f72", "With a stack."),
    ),
)

BRANCHES = Theorem(
    "pava-branches",
    Strength.BOUNDED,
    """
    The shipped checker accepts the shipped PAVA, down every branch of both: for all real y with fixed
    uneven weights, and up to a smaller n for all positive weights, and with ties and bounds.
    """,
    """
    There is no argument on paper. The code runs on symbols, and every outcome of a comparison that real
    numbers allow is followed to its end.
    """,
    "reference/chain/pava.py, reference/chain/solve.py, reference/kkt/checker.py",
    (
        bounded(stack_is_accepted, 7),
        bounded(any_weights_are_accepted, 3),
        bounded(options_are_accepted, 5, least=2),
    ),
)
