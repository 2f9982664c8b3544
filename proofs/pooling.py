"""Pooling adjacent violators

A *block* is a run of neighbours that share one value, the weighted mean of their data. Two neighbouring
blocks *violate* the order if the first has the greater value. To *pool* them is to make them one block. The
pool adjacent violators algorithm (PAVA) starts from single points, and pools violators until none is left.
The *stack* PAVA always pools the leftmost, which takes linear time. As in [the first chapter](basics.md),
mu[k] is twice the sum of the residuals w (y - f) of points 0 to k.

**By hand.** Take y = (1, 3, 2, 0), with weights 1.

| Blocks | Fit | mu[0], ..., mu[3] | Next |
|---|---|---|---|
| 1, 3, 2, 0 | 1, 3, 2, 0 | 0, 0, 0, 0 | 3 > 2: pool them |
| 1, (3 2), 0 | 1, 5/2, 5/2, 0 | 0, 1, 0, 0 | 5/2 > 0: pool them |
| 1, (3 2 0) | 1, 5/3, 5/3, 5/3 | 0, 8/3, 10/3, 0 | no violators: stop |

No mu[k] ever falls, and it is 0 at the end of each block. `isotruth explain 1 3 2 0` shows these steps.

```pycon
>>> from isotruth import reference
>>> print(*reference.isotonic([1, 3, 2, 0]).values)
1 5/3 5/3 5/3

```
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
    The invariant is that each block has its weighted mean and no mu[k] is negative. As the residuals of a
    block cancel, mu is 0 between blocks.

    **Start.** Single points have no residuals, so every mu[k] is 0.

    **Step.** Pool violators with values v1 > v2. The new mean v lies between them. In the first block the
    fit falls, so the sums from the left grow. In the second, a sum from the left is minus the sum that
    remains to its right, and there the fit rises, so it grows too. Other blocks do not change.

    **End.** Each step loses a block. With no violators left the fit rises, so it meets `fit-conditions`.
    There is one such fit, and every order of pooling reaches it. The stack is one such order: the blocks
    behind its top are never violators.

    Coq keeps the invariant in an equivalent form: over each block, of value v, the sum of w (y - v) (g - v)
    is at most 0 for every rising g. A `while` loop is translated with `fuel`, a limit on its turns, and gives
    None if that runs out. So `= Some` says that it ends.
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
    This adds what `pava-optimal` leaves out: the way from a problem to blocks, and back to a fit with its
    multipliers. There is no argument on paper here.

    The code runs on symbols, and at each comparison Z3 says which
    outcomes real numbers allow. Every one is followed to its end. `--grow` tries a larger n.
    """,
    "reference/chain/pava.py, reference/chain/solve.py, reference/kkt/checker.py",
    (
        bounded(stack_is_accepted, 7),
        bounded(any_weights_are_accepted, 3),
        bounded(options_are_accepted, 5, least=2),
    ),
)
