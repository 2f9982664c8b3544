"""The soft rank: y / strength, less the fit of its sorted values less their ranks."""

from ... import reference
from ...problem.numbers import Rational, exact
from ..cases.sampling import Sampler
from ..grading.bound import DirectBound, labels
from ..grading.sorted_fits import errors_of_fit
from ..keys import Key, Request
from ..operations import Operation

STRENGTH = Key("strength", float, "Positive")
SHARES = (1, 2, 0.5, 0.25, 0.1, 4, 0.01, 100)
"""Of the strength at which two typical neighbours begin to pool."""


def _draw(numbers: Sampler, request: Request) -> Request:
    rng, y = numbers.rng, request["y"]
    gap = numbers.typical(y) / rng.choice((1, len(y)))
    return request | {"strength": numbers.number(gap * rng.choice(SHARES) if rng.random() > 0.2 else 1)}


def _bound(request: Request, dtype: str) -> DirectBound:
    y, n = request["y"], len(request["y"])
    ranks, places = reference.soft_rank(y, strength=request["strength"]), sorted(range(n), key=y.__getitem__)
    scaled = [exact(y[i], "y") / exact(request["strength"], "strength") for i in places]
    errors = errors_of_fit(scaled, [Rational(k + 1) for k in range(n)], places, dtype)
    return DirectBound((), dtype, labels("rank", n), ranks, errors, Rational(n))


OPERATION = Operation(
    "soft-rank",
    "The projection of y / strength on the convex hull of the reorderings of 1, ..., n",
    (STRENGTH,),
    _draw,
    _bound,
    options=("batch", "in-place"),
)
