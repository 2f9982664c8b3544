"""Convex regression and ICM

A fit over x[0] < x[1] < ... is *convex* if its slopes q rise. The rising sequences form the *cone*. So convex
regression is a problem on the cone, though its objective F is not a sum over the coordinates.

The iterative convex minorant algorithm (ICM) solves any smooth convex problem there. At the *iterate* q, let
g be the gradient of F, choose positive weights w, and write |d|^2 for the sum of w d^2. The *model* of
F(q + d) - F(q) is g . d + |d|^2 / 2. Its minimum on the cone, the *target* t, is the isotonic fit of
q - g / w. ICM is *damped*: it tries the steps s = 1, 1/2, 1/4, ... towards t, until F falls by at least
sigma s |g . (t - q)|. That is Armijo's test of *sufficient decrease*, here with sigma = 1/10.
"""

from itertools import accumulate, pairwise
from typing import Any

from ..problem import Problem, Quadratic
from ..problem.iteration import SUFFICIENT
from ..problem.numbers import ONE, ZERO
from ..reference.convexity import cone, iterative_minorant, reparametrisation
from ..reference.convexity import support_reduction as knots
from .definitions import accepted, dot, minus, posed, rising, squared_error, uneven
from .theorem import Positives, Reals, Strength, Theorem, assume, bounded, coq, example


def expansion_is_exact(y: Reals, q: Reals, d: Reals, gaps: Positives) -> bool:
    """On any x, the shipped error, gradient and Hessian diagonal are those of that quadratic."""
    n, w, x, q, d = len(y), uneven(len(y)), list(accumulate(gaps)), q[1:], d[1:]

    def form(slopes: list[Any]) -> Any:
        z = [dot(gaps[1 : i + 1], slopes[:i]) for i in range(n)]
        return dot(w, [entry**2 for entry in z]) - dot(w, z) ** 2 / sum(w)

    here, there = (reparametrisation.squared_error(at, x, y, w) for at in (q, [a + b for a, b in zip(q, d)]))
    diagonal = [2 * form([int(j == k) for j in range(n - 1)]) for k in range(n - 1)]
    linear = dot(reparametrisation.gradient(q, x, y, w), d)
    return bool(there == here + linear + form(d) and reparametrisation.hessian_diagonal(x, w) == diagonal)


def spline_is_accepted(y: Reals) -> bool:
    """The checker accepts the shipped convex regression on uneven x."""
    problem = posed(y, shape="convex", x=[i * i for i in range(len(y))])
    x, w = problem.positions, problem.weights.exact
    fit = knots.heights(x, knots.convex_spline(knots.Points(x, y, w), y))
    gradient = [2 * weight * excess for weight, excess in zip(w, minus(fit, y))]
    return accepted(problem, fit, knots.bend_multipliers(x, gradient)[1:-1])


REPARAMETRISATION = Theorem(
    "convex-slopes",
    Strength.COQ,
    """
    Convex least squares is the minimum over the cone of a quadratic in the slopes q. Its matrix is
    K' (W - w w' / sum w) K, where K q sums each slope times its gap, and it is positive semidefinite.
    """,
    """
    Here W is the diagonal matrix of the weights w of the data. Any fit is a constant plus K q, and the best
    constant is the weighted mean of y - K q. What is left is the weighted sum of squares of y - K q about
    that mean, which is this quadratic.
    """,
    "by Coq, all four functions of reference/convexity/reparametrisation.py; support_reduction.py by the "
    "last check",
    (
        coq(
            "ConvexSlopes.best_slopes_give_convex_fit",
            "1cc6eb9dbc94",
            "The best slopes give the convex regression.",
        ),
        coq("ConvexSlopes.error_is_a_convex_quadratic", "d05ab8767eb9", "The gradient and the matrix."),
        coq(
            "ConvexSlopes.shipped_functions_agree",
            "4f885e839aa5",
            "The shipped fit, error and gradient are those.",
        ),
        coq(
            "ConvexSlopes.shipped_diagonal_agrees",
            "43c6f02dc2a1",
            "So is the shipped diagonal of the Hessian.",
        ),
        bounded(expansion_is_exact, 5, least=2),
        bounded(spline_is_accepted, 4, least=2),
    ),
)


def target_is_downhill(q: Reals, g: Reals) -> bool:
    """The shipped target is in the cone, and g . (target - q) <= -sum w (target - q)^2."""
    assume(rising(q))
    w = uneven(len(q))
    target = iterative_minorant.target(q, g, w)
    return rising(target) and bool(dot(g, minus(target, q)) <= -squared_error(w, target, q))


def parabola() -> cone.Objective:
    """q^2, as the convex regression of two points."""
    return cone.on_cone(posed([0, 0], shape="convex", weights=[2, 2]))


def halving_descends() -> bool:
    """On q^2 from 1, the shipped search halves a step that overshoots until the decrease is sufficient."""
    return all(
        iterative_minorant.damped_step(parabola(), [ONE], [ONE - reach], ONE, -2 * reach * SUFFICIENT)
        == ([ZERO], ZERO, ONE / reach)
        for reach in (1, 2, 8)
    )


DESCENT = Theorem(
    "icm-descent",
    Strength.COQ,
    """
    Unless q is its own target, the way to the target is downhill, and halving finds a step that stays in
    the cone and decreases a differentiable objective sufficiently.
    """,
    """
    The model is least at the target, so g . (t - q) <= -|t - q|^2 < 0. The cone holds the whole step. As s
    shrinks, the change in F divided by s tends to g . (t - q), and so passes the test.
    """,
    "by Coq, a model of reference/convexity/iterative_minorant.py; that file by the other checks",
    (
        coq("Icm.icm_descends", "063ac06be621", "For any objective with that derivative."),
        bounded(target_is_downhill, 3),
        example(halving_descends),
    ),
)


def fixed_is_fenchel(q: Reals, g: Reals) -> bool:
    """A point of the cone is its own shipped target exactly when the shipped Fenchel conditions hold."""
    assume(rising(q))
    total, tails, inner = iterative_minorant.fenchel(q, g)
    fixed = iterative_minorant.target(q, g, uneven(len(q))) == q
    return fixed == (total == 0 and all(tail >= 0 for tail in tails) and inner == 0)


FIXED_POINTS = Theorem(
    "icm-fenchel",
    Strength.COQ,
    """
    A point q of the cone is its own target, for any weights, exactly when the Fenchel conditions hold:
    g sums to 0, no sum of g from a coordinate on is negative, and q . g = 0. Then q is optimal.
    """,
    """
    For the data q - g / w, the residuals of q are -g, so these are the conditions of `fit-conditions`.
    Summing by parts, g . (x - q) >= 0 for every x in the cone, and a convex F lies above its tangent.
    """,
    "by Coq, the shipped `newton_point` and `fenchel`; `target` by the bounded check",
    (
        coq("Icm.fixed_points_are_fenchel", "c90d21d40e86", "The equivalence, and optimality."),
        coq("Icm.shipped_terms_agree", "222d148877d6", "The shipped functions compute these terms."),
        bounded(fixed_is_fenchel, 4),
    ),
)


def run_keeps_the_rate() -> bool:
    """On a quadratic with m = 1/2 and M = 6, the shipped iterates close the gap at that rate or faster."""
    problem = Problem([3, 0, 1], loss=Quadratic([[1, 0, 0], [0, 12, 0], [0, 0, 5]]))
    fit = iterative_minorant.icm(problem, weights=[4, 4, 4], start=[-9, 0, 9], max_iterations=12)
    gaps = [iteration.objective - fit.objective for iteration in fit.run.history]
    rate = 1 - SUFFICIENT * (1 - SUFFICIENT) / 12
    return len(gaps) > 2 and rate < 1 and all(0 <= after <= rate * gap for gap, after in pairwise(gaps))


CONVERGENCE = Theorem(
    "icm-convergence",
    Strength.COQ,
    """
    At each iterate, let F(q + d) - F(q) - g . d lie between m |d|^2 / 2 and M |d|^2 / 2 on the cone, where
    0 < m <= 1 <= M. Then each step of damped ICM multiplies the gap F - min F by at most
    1 - sigma (1 - sigma) m / M. So the objective converges to its minimum geometrically.
    """,
    """
    By the upper bound, halving stops at a step s of at least (1 - sigma) / M. By the lower bound, g . (t - q)
    <= -m (F(q) - min F). The step delivers the share sigma s of that. The shipped rounding of long iterates
    to 256 bits is not covered.
    """,
    "by Coq, a model of reference/convexity/iterative_minorant.py; that file by the test",
    (
        coq("Icm.icm_converges", "2637dde5fa18", "The weights may change at every step."),
        example(run_keeps_the_rate),
    ),
)
