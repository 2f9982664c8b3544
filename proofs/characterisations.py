"""Two formulas for the fit

The *cumulative sum diagram* is the broken line from the origin through the points (sum of w, sum of w y),
one for each prefix of the data. The slope of a chord of it is the weighted mean of the points under the
chord. A *convex minorant* is a line over the same abscissae whose slopes rise, and which is nowhere above
the diagram. The greatest is the shape of a string pulled tight from below. mu[k] is twice the sum of the
residuals of points 0 to k, as in `fit-conditions`.
"""

from ..reference.chain import minorant
from .definitions import fitted, posed
from .theorem import Reals, Strength, Theorem, bounded, coq


def route_agrees(y: Reals, route: str = "") -> bool:
    """The shipped `{route}` equals PAVA."""
    problem = posed(y)
    weights = problem.weights.exact
    return bool(getattr(minorant, route)(weights, [w * v for w, v in zip(weights, y)]) == fitted(problem))


MINORANT = Theorem(
    "convex-minorant",
    Strength.COQ,
    "The fit is the left slope of the greatest convex minorant of the cumulative sum diagram.",
    """
    The diagram of the fit is convex, and lies below that of y by mu[k] / 2. It touches at both ends of each
    level set and is straight between them, so no convex minorant is higher.
    """,
    "none by Coq, as this is about the fit itself; reference/chain/minorant.py by the bounded check",
    (
        coq(
            "Minorant.fit_is_greatest_minorant",
            "d30a4642bd66",
            "The diagram of the fit is the greatest convex minorant.",
        ),
        bounded(route_agrees, 5, route="minorant_slopes"),
    ),
)

MAX_MIN = Theorem(
    "max-min",
    Strength.COQ,
    """
    fit[i] is the greatest, over a <= i, of the least, over b >= i, of the weighted mean of points a to b.
    So the fit rises with the data, and no value of it moves further than the data do.
    """,
    """
    Let the level set of i have the value v. By the signs of the multipliers, every run from its start has a
    mean of at least v, and every run to its end has a mean of at most v.
    """,
    "none by Coq, as this is about the fit itself; reference/chain/minorant.py by the bounded check",
    (
        coq("MaxMin.fit_is_max_min", "d14880040319", "The formula."),
        coq("MaxMin.fit_rises_with_data", "0517163bd1b9", "The fit is monotone and non-expansive."),
        bounded(route_agrees, 4, route="max_min"),
    ),
)
