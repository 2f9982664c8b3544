"""The isotonic fit

The *data* are numbers y[0], ..., y[n-1], with positive *weights* w. A sequence f *rises* if
f[0] <= f[1] <= ... <= f[n-1]. The *isotonic fit*, iso(y), is the rising f that minimises the *objective*,
the sum of w (y - f)^2. Any other rising sequence is a *rival*. The *residual* of a point is w (y - f), and
mu[k] is twice the sum of the residuals of points 0 to k, with mu[-1] = 0. A *level set* is a longest run of
points with one fitted value.

The proofs in words hold for real numbers. Coq checks them for rational numbers, which is what `reference`
computes with, unless a theorem says otherwise.

**By hand.** Take y = (1, 3, 2) and w = (1, 1, 2). The last two points are out of order, so try one value v
for both. Their loss (3 - v)^2 + 2 (2 - v)^2 has the derivative 6 v - 14, which is 0 at their weighted mean,
7/3. For f = (1, 7/3, 7/3) the residuals are (0, 2/3, -2/3), so mu = (0, 4/3, 0).
By the first theorem, those three numbers prove that f is the fit.

```pycon
>>> from isotruth import reference
>>> print(*reference.isotonic([1, 3, 2], weights=[1, 1, 2]).values)
1 7/3 7/3

```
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
    Expand the square. For any rival g,

        objective(g) = objective(f) + sum w (g - f)^2 - 2 gain,    where gain = sum w (y - f) (g - f).

    **Sufficient.** Write d = g - f. Twice a residual is mu[k] - mu[k-1], and mu[n-1] = 0, so summing by parts
    gives 2 gain = -sum mu[k] (d[k+1] - d[k]). Where f steps up, mu[k] is 0. Where it does not, d rises as g
    does, and mu[k] >= 0. So the gain is at most 0, and any other rival is strictly worse.

    **Necessary.** Lower f[0] to f[k] by t. At t = 0 the objective has the derivative mu[k]. Any positive t
    keeps the order, so mu[k] >= 0. A small negative t keeps it too if f[k] < f[k+1] or k = n - 1,
    and then the derivative must be 0.

    **Existence.** PAVA constructs such an f (`pava-optimal`).

    These are the Karush-Kuhn-Tucker (KKT) conditions of the problem, and mu[k] is the Lagrange *multiplier*
    of the constraint f[k] <= f[k+1].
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
    Suppose f[i] < f[i+1]. Then mu[i] = 0, while mu[i-1] and mu[i+1] are at least 0. So the residual of i is
    at most 0 and that of i + 1 at least 0. That gives y[i] <= f[i] < f[i+1] <= y[i+1], a contradiction.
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
    For one group and any value v, write y - v = (y - m) + (m - v) and expand. The sum of w (y - m) is 0, so

        sum w (y - v)^2 = sum w (y - m)^2 + W (m - v)^2.

    The first term on the right does not depend on v, and the second is the loss of the one point.

    With `violators-share` this explains PAVA: violators share a value, so they can be made one point, and the
    smaller problem has the same fit. Other losses do not allow it. Under the absolute loss, the group
    (0, 0, 3) is best fitted by 0, not by its mean.
    """,
    "none by Coq, as this is an identity; reference/chain/solve.py by the bounded check",
    (
        coq("Ties.ties_can_be_pooled", "7c06b0a28570", "The objectives differ by a constant."),
        bounded(pairs_are_pooled, 5),
    ),
)
