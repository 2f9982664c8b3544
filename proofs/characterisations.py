"""Two formulas for the fit

The *cumulative sum diagram* is the broken line from the origin through the points (sum of w, sum of w y),
one for each prefix of the data. The slope of a chord of it is the weighted mean of the points under the
chord. A *convex minorant* is a line over the same abscissae whose slopes rise, and which is nowhere above
the diagram. The greatest is the shape of a string pulled tight from below. mu[k] is twice the sum of the
residuals of points 0 to k, as in `fit-conditions`.

**By hand.** With unit weights, y = (1, 3, 2, 6) has the diagram (0, 0), (1, 1), (2, 4), (3, 6), (4, 12).
The string misses (2, 4), so its slopes are 1, 5/2, 5/2, 6. For the second formula take i = 1. The runs
through it that start at 0 have the means 2, 2, 3, and those that start at 1 have 3, 5/2, 11/3.
The greater of the two least means is 5/2.

```pycon
>>> from isotruth import reference
>>> print(*reference.isotonic([1, 3, 2, 6], method="minorant").values)
1 5/2 5/2 6

```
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
    Draw the diagram of the fit as well. Its slopes are the fitted values, which rise, so it is convex. It
    lies below the diagram of y by mu[k] / 2, which is not negative, so it is a minorant. It touches at both
    ends of each level set, where mu[k] = 0, and is straight between them. No convex minorant can rise above
    such a chord. So it is the greatest.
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
    Let the level set of i have the value v, and take a at its start, so mu[a-1] = 0. The residuals from there
    to any b add up to at least 0. The fit is at least v on that run, so the mean of y on it is too.
    Now take b at the end of the level set. The residuals from any a to there add up to at most 0, and the
    fit is at most v, so the mean is at most v. Thus one a guarantees v, and one b stops any a from doing
    better.

    Means, minima and maxima all rise with the data, and follow a common shift. So y <= z + t gives
    iso(y) <= iso(z) + t. Take t = 0, and then t = max |y - z|.
    """,
    "none by Coq, as this is about the fit itself; reference/chain/minorant.py by the bounded check",
    (
        coq("MaxMin.fit_is_max_min", "d14880040319", "The formula."),
        coq("MaxMin.fit_rises_with_data", "0517163bd1b9", "The fit is monotone and non-expansive."),
        bounded(route_agrees, 4, route="max_min"),
    ),
)
