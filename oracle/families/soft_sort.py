"""The soft sort: (1, ..., n) / strength, less the fit of that less the sorted y."""

from ... import reference
from ...problem.numbers import exact
from ..cases.sampling import Sampler
from ..grading.bound import DirectBound, labels
from ..grading.sorted_fits import errors_of_fit
from ..keys import Request
from ..operations import Operation
from .soft_rank import SHARES, STRENGTH


def _draw(numbers: Sampler, request: Request) -> Request:
    """Two neighbours in the sorted y pool if their gap exceeds 1 / strength."""
    rng, y = numbers.rng, request["y"]
    steps = rng.choice((1, len(y))) * rng.choice(SHARES)
    return request | {"strength": numbers.number(steps / numbers.typical(y) if rng.random() > 0.2 else 1)}


def _bound(request: Request, dtype: str) -> DirectBound:
    due = reference.soft_sort(request["y"], strength=request["strength"])
    y, strength = sorted(exact(each, "y") for each in request["y"]), exact(request["strength"], "strength")
    steps = [(k + 1) / strength for k in range(len(y))]
    # Minus the falling soft sort of -y is the same, and is how its authors compute it. That pairs the least y
    # with the largest step, and so each y may meet the step from either end.
    sizes = [max(pair) for pair in zip(steps, reversed(steps))]
    errors = errors_of_fit(steps, y, range(len(y)), dtype, sizes)
    return DirectBound((), dtype, labels("sorted", len(y)), due, errors, y[-1] - y[0])


OPERATION = Operation(
    "soft-sort",
    "The projection of (1, ..., n) / strength on the convex hull of the reorderings of y",
    (STRENGTH,),
    _draw,
    _bound,
    options=("batch", "in-place"),
)
