"""Paths

The *nearly-isotonic* fit minimises half the weighted squared error, plus lambda times the sum of the *falls*
max(0, f[k] - f[k+1]). At lambda = 0 it is y, and for large lambda it is the isotonic fit. Its *path* is the
fit as a function of lambda, and a *knot* is a lambda at which the path bends.

As the error is halved, the multiplier mu[k] is the sum of the residuals of points 0 to k, and not twice that.
A fit is optimal if mu[n-1] = 0 and each mu[k] is from 0 to lambda, being lambda at a fall and 0 at a rise.
These are the *subgradient equations*. A *piece* is a block of the fit, with weight W and weighted total T.
Its `before` is 1 if the fit falls into it, and its `after` is 1 if it falls out of it. Otherwise they are 0.
"""

from itertools import pairwise
from math import inf

from ..problem.numbers import ONE
from ..reference.paths import dual_path
from ..reference.paths import modified_pava as path
from .definitions import accepted, posed, rising, squared_error
from .theorem import Choice, Positive, Real, Reals, Strength, Theorem, assume, bounded, coq, step

COVERS = (
    "by Coq, the shipped `Piece`, `meeting` and `join` of reference/paths/modified_pava.py, in a model of "
    "its loop; the heap and the rest of that file by the bounded check"
)


def path_is_accepted(y: Reals, lam: Real) -> bool:
    """The checker accepts the shipped path at every lambda."""
    assume(lam >= 0)
    problem = posed(y, lam, shape="nearly-isotonic")
    return accepted(problem, *path.trace(problem).solution(lam))


PIECES = Theorem(
    "path-optimal",
    Strength.COQ,
    """
    On a chain with unit steps, a piece has the value (T + lambda (before - after)) / W. Start from single
    points, let lambda grow, and join neighbours when they meet. Pieces never split. This gives the optimum
    for every lambda, and ends at the isotonic fit.
    """,
    """
    The invariant is the subgradient equations. Inside a piece, each multiplier grows at a rate between before
    and after, so it stays from 0 to lambda. Joining equal neighbours changes no value and no multiplier.
    While there is a fall, two pieces will meet, so the path ends in order.
    """,
    COVERS,
    (
        coq("Path.path_is_optimal", "3ca51b23e746", "Every state of the algorithm is the one optimum."),
        coq(
            "Path.path_is_complete", "bee69a8e8802", "It reaches every lambda, and ends at the isotonic fit."
        ),
        bounded(path_is_accepted, 4),
    ),
)


def profile_is_right(y: Reals) -> bool:
    """The shipped profile is the squared error at each knot."""
    problem = posed(y, inf, shape="nearly-isotonic")
    route = path.MergePath(problem, ONE)
    errors = [squared_error(problem.weights.exact, y, route.solution(lam)[0]) for lam in route.knots]
    return [error for error, _ in route.profile()] == errors and rising(route.knots)


SQUARES = Theorem(
    "path-squares",
    Strength.COQ,
    """
    Between two knots of that path, the residual sum of squares is a constant plus c lambda^2, where c > 0.
    """,
    """
    A piece stands at lambda (before - after) / W from its mean, and W times the square of that is added to
    its squared error. Before the last knot, the first piece with a fall moves.
    """,
    COVERS,
    (
        coq("Path.squares_are_quadratic", "d4aacfbffd26", "The formula, and c > 0."),
        bounded(profile_is_right, 3),
    ),
)


def piece_follows_a_point(
    w: Positive, rest: Real, total: Real, move: Real, lam: Real, choose: Choice
) -> bool:
    """If a point of weight w moves, the value of its piece moves by the share w / W of that."""
    assume(rest >= 0)
    before, after = choose([0, 1]), choose([0, 1])
    here, there = (path.piece_value(t, w + rest, before, after, lam) for t in (total, total + w * move))
    return bool(there - here == move * w / (w + rest))


def pieces_are_counted(y: Reals) -> bool:
    """At each knot, the shipped count of pieces is the number of level sets."""
    route = path.MergePath(posed(y, inf, shape="nearly-isotonic"), ONE)
    counts = [1 + sum(a != b for a, b in pairwise(route.solution(lam)[0])) for lam in route.knots]
    return [count for _, count in route.profile()] == counts


FREEDOM = Theorem(
    "degrees-of-freedom",
    Strength.STEPS,
    """
    Let the y be independent and normal, with variances sigma^2 / w. For any fixed lambda, and for the
    isotonic fit, the expected number of pieces is the degrees of freedom, sum w cov(fit, y) / sigma^2.
    """,
    """
    The fit is Lipschitz in the data. So by Stein's lemma, which is taken from the textbook, the degrees of
    freedom are the expected sum of the derivatives of f[i] by y[i]. Almost everywhere each is w[i] / W, and
    these add up to 1 over a piece. No machine checks the probability theory.
    """,
    "reference/paths/modified_pava.py",
    (
        coq("Nearly.nearly_fit_is_nonexpansive", "89b9063ce4f0", "The fit is Lipschitz in the data."),
        step(piece_follows_a_point),
        bounded(pieces_are_counted, 3),
    ),
)


def general_path_is_accepted(y: Reals, lam: Positive, shape: str = "") -> bool:
    """The checker accepts the general {shape} path on uneven x at every lambda."""
    problem = posed(y, lam, shape=shape, x=[i**3 for i in range(len(y))])
    route = dual_path.DualPath(problem)
    return all(a < b for a, b in pairwise(route.stops)) and accepted(problem, *route.solution(lam))


GENERAL = Theorem(
    "general-path",
    Strength.BOUNDED,
    """
    With uneven x, or a penalty on concavity, pieces can split. The shipped path for those problems ends,
    and is optimal at every lambda.
    """,
    """
    There is no argument on paper that its pivoting ends. The code runs on symbols, down every branch.
    For a larger n, `path-certificate` vouches for each path whose certificate is checked.
    """,
    "reference/paths/dual_path.py",
    (
        bounded(general_path_is_accepted, 3, shape="nearly-isotonic"),
        bounded(general_path_is_accepted, 4, shape="nearly-convex"),
    ),
)
