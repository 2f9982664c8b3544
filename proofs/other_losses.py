"""Other losses on a chain

A *loss* says what it costs to fit the value v to a point: w (y - v)^2 so far, but now any *convex* function
of v, that is, one that lies nowhere above its chords. The objective is the sum of the losses, except that
the *Chebyshev* objective is the greatest w |y - v|. A *minimiser* of a block is a best single value for it.
PAVA needs only a way to find one. For a whole family of losses it is the weighted mean.
"""

from ..problem import Chebyshev, losses
from ..problem.numbers import ZERO
from ..reference.chain import solve as chain
from ..reference.mincut import node_losses
from ..reference.orders import block_solvers, chebyshev
from ..reference.orders import generalised_pava as pooling
from .definitions import LOSSES, accepted, minus, posed
from .theorem import REAL_AXIOMS, Positive, Real, Reals, Strength, Theorem, assume, bounded, coq, step

FAMILIES = {"Poisson": (lambda f: f), "Bernoulli": (lambda f: f * (1 - f))}
"""The variance as a function of the mean."""


def family_is_accepted(y: Reals, name: str = "") -> bool:
    """{name}: the checker accepts the least-squares fit, on the boundary too."""
    assume(all(value >= 0 and (name == "Poisson" or value <= 1) for value in y))
    line = chain.Chain(posed(y))
    values, multipliers = line.answer(line.solved("stack"))
    scaled = [m / (2 * FAMILIES[name](value)) if m else ZERO for m, value in zip(multipliers, values)]
    return accepted(posed(y, loss=getattr(losses, name)()), values, scaled)


FAMILY = Theorem(
    "exponential-family",
    Strength.COQ,
    """
    The least-squares isotonic fit is the maximum likelihood estimate of ordered means in every
    one-parameter exponential family, provided that each fitted value is a possible mean.
    """,
    """
    Minus the log likelihood is convex in the natural parameters, so it lies above its tangent at the
    least-squares fit. Summing by parts, as in `fit-conditions`, shows that this tangent does not fall towards
    any rival. Coq does not cover a mean on the boundary, such as a Poisson mean of 0.
    """,
    "none by Coq, as this is about the fit itself; problem/losses/ by the bounded checks",
    (
        coq(
            "Families.fit_maximises_likelihood",
            "1881623a002d",
            "For any b, and rivals with real values.",
            REAL_AXIOMS,
        ),
        *(bounded(family_is_accepted, 3, name=name) for name in FAMILIES),
    ),
)


def minimisers_are_right(y: Reals, v: Real, name: str = "") -> bool:
    """With the {name} loss, `minimisers` gives exactly the values whose derivatives straddle 0."""
    block = node_losses.joined(node_losses.node_losses_of(posed(y, loss=LOSSES[name])))
    (least, greatest), (left, right) = node_losses.minimisers(block.terms), block.derivatives(v)
    return bool((least <= v <= greatest) == (left <= 0 <= right))


def generalised_is_accepted(y: Reals, name: str = "") -> bool:
    """With the {name} loss, pooled values lie between their parts, and the checker accepts the fit."""
    problem = posed(y, loss=LOSSES.get(name, Chebyshev()))
    runs, n = pooling.Runs(problem), len(y)
    for k in range(1, n):
        parts = runs.run(0, k), runs.run(k, n)
        if runs.violate(*parts) and not parts[1].value <= runs.pool(*parts).value <= parts[0].value:
            return False
    values = pooling.generalised_stack(problem)
    return accepted(problem, values, block_solvers.balance_of(problem, values).multipliers)


GENERALISED = Theorem(
    "generalised-pava",
    Strength.COQ,
    """
    For any sum of finite convex losses whose blocks have minimisers, PAVA ends at an optimum,
    whichever violators it pools and whichever minimiser it gives a block.
    """,
    """
    The invariant is that no rising sequence costs less on a block than its constant value. When violators are
    pooled, convexity shows that some constant between their values does as well as any given rising sequence
    on both. Bounds and the Chebyshev objective are not covered.
    """,
    "by Coq, the shipped `stack_pava` and `pava`, given any block solver that is right; the shipped solvers "
    "and reference/orders/generalised_pava.py by the bounded checks",
    (
        coq("Generalised.shipped_pooling_is_optimal", "6f4eacdd416c", "For any order of pooling."),
        *(bounded(minimisers_are_right, 2 if name == "Huber" else 3, name=name) for name in LOSSES),
        *(
            bounded(generalised_is_accepted, 2 if name in ("Huber", "expectile") else 3, name=name)
            for name in [*LOSSES, "Chebyshev"]
        ),
    ),
)


def pair_meets(y1: Real, w1: Positive, y2: Real, w2: Positive, error: Real) -> bool:
    """The floor of one observation is at most the ceiling of another from w1 w2 (y1 - y2) / (w1 + w2) on."""
    floor, ceiling = chebyshev.Limit(y1, 1 / w1), chebyshev.Limit(y2, 1 / w2)
    meeting = chebyshev.meeting_error(floor, ceiling)
    return bool(
        meeting == w1 * w2 * (y1 - y2) / (w1 + w2)
        and (floor.at(-error) <= ceiling.at(error)) == (error >= meeting)
        and floor.at(-meeting) == (w1 * y1 + w2 * y2) / (w1 + w2)
    )


def midrange_is_best(y: Reals) -> bool:
    """The shipped midrange attains the greatest error that a pair forces."""
    problem = posed(y)
    w, value = (
        problem.weights.exact,
        chebyshev.midrange(node_losses.joined(node_losses.node_losses_of(problem))),
    )
    forced = max(a * b * (u - v) / (a + b) for a, u in zip(w, y) for b, v in zip(w, y))
    return all(-forced <= weight * r <= forced for weight, r in zip(w, minus(y, [value] * len(y))))


def minimax_is_accepted(y: Reals) -> bool:
    """The checker accepts the shipped Chebyshev fit on a chain."""
    problem = posed(y, loss=Chebyshev())
    values = chebyshev.minimax(problem, "middle")
    return accepted(problem, values, chebyshev.chebyshev_balance(problem, values).multipliers)


MIDRANGE = Theorem(
    "weighted-midrange",
    Strength.COQ,
    """
    The least possible maximum of w |y - v| over a block is the greatest, over pairs, of
    w1 w2 (y1 - y2) / (w1 + w2). It is attained only at the weighted mean of such a pair.
    """,
    """
    An error of at most E confines v to an interval around each y. The intervals have a common point exactly
    when each pair of them has.
    """,
    "none by Coq, as this is a formula; reference/orders/chebyshev.py by the other checks",
    (
        coq("Midrange.midrange_is_best", "db6bd625d99a", "For a block of any size."),
        step(pair_meets),
        bounded(midrange_is_best, 3),
        bounded(minimax_is_accepted, 3),
    ),
)
