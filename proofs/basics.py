"""The isotonic fit

The *data* are numbers y[0], ..., y[n-1], with positive *weights* w. A sequence f *rises* if
f[0] <= f[1] <= ... <= f[n-1]. The *isotonic fit*, iso(y), is the rising f that minimises the *objective*,
the sum of w (y - f)^2. Any other rising sequence is a *rival*. The *residual* of a point is w (y - f), and
mu[k] is twice the sum of the residuals of points 0 to k, with mu[-1] = 0. A *level set* is a longest run of
points with one fitted value.

The proofs in words hold for real numbers. Coq checks them for rational numbers, which is what `reference`
computes with, unless a theorem says otherwise.
"""

from itertools import accumulate, pairwise

from ..reference.chain.solve import Chain
from .definitions import fitted, mean, posed, rising
from .theorem import Reals, Strength, Theorem, bounded, coq


def conditions_hold(y: Reals) -> bool:
    """The shipped fit meets the conditions."""
    problem = posed(y)
    f = fitted(problem)
    *sums, last = accumulate(w * (a - b) for w, a, b in zip(problem.weights.exact, y, f))
    return bool(
        rising(f) and last == 0 and all(s == 0 if a < b else s >= 0 for s, (a, b) in zip(sums, pairwise(f)))
    )


CONDITIONS = Theorem(
    "fit-conditions",
    Strength.COQ,
    """
    There is exactly one isotonic fit. A rising f is the fit if and only if mu[n-1] = 0, no mu[k] is negative,
    and mu[k] = 0 wherever f[k] < f[k+1]. So each level set has the weighted mean of its points.
    """,
    """
    Lowering f[0] to f[k] changes the objective at the rate mu[k], so the conditions are necessary. They
    suffice because, when the square is expanded for any rival, summing by parts shows that the cross term is
    not negative. PAVA constructs such an f (`pava-optimal`).
    """,
    "none by Coq, as this is about the fit itself; reference/chain/pava.py by the bounded check",
    (
        coq(
            "Fit.fit_is_characterised",
            "53e07965e865",
            "The fit exists, is unique, and is what meets the conditions.",
        ),
        bounded(conditions_hold, 3),
    ),
)


def violators_are_level(y: Reals) -> bool:
    """The shipped fit is level wherever y does not rise."""
    return all(a < b or u == v for (a, b), (u, v) in zip(pairwise(y), pairwise(fitted(posed(y)))))


VIOLATORS = Theorem(
    "violators-share",
    Strength.COQ,
    "Neighbours that violate the order share a value: if y[i] >= y[i+1], then f[i] = f[i+1].",
    """
    If f[i] < f[i+1], then mu[i] = 0, while its neighbours are at least 0. The signs of the two residuals then
    give y[i] <= f[i] < f[i+1] <= y[i+1].
    """,
    "none by Coq, as this is about the fit itself; reference/chain/pava.py by the bounded check",
    (coq("Fit.violators_share_a_value", "80efc08ff8fb", "For every n."), bounded(violators_are_level, 3)),
)


def pairs_are_pooled(y: Reals) -> bool:
    """With x tied in pairs, the shipped fit is that of the pairs' weighted means."""
    problem = posed(y, x=[i // 2 for i in range(len(y))])
    w, pairs = problem.weights.exact, [slice(i, i + 2) for i in range(0, len(y), 2)]
    pooled = fitted(posed([mean(w[p], y[p]) for p in pairs], weights=[sum(w[p]) for p in pairs]))
    return Chain(problem).solved("stack") == [pooled[i // 2] for i in range(len(y))]


TIES = Theorem(
    "tied-points",
    Strength.COQ,
    """
    If observations at the same x must share a value, least squares may replace them by one point, with
    their total weight W and their weighted mean m. This holds under any constraint or penalty on the values.
    """,
    """
    For any value v, the loss of a group is its loss about its mean m, plus W (m - v)^2. Only the second term
    depends on v.
    """,
    "none by Coq, as this is an identity; reference/chain/solve.py by the bounded check",
    (
        coq("Ties.ties_can_be_pooled", "7c06b0a28570", "The objectives differ by a constant."),
        bounded(pairs_are_pooled, 5),
    ),
)
