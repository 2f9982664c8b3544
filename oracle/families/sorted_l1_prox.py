"""The prox of the sorted L1 norm: the fit of the sorted |y| less lam, held at 0 or more, with y's signs."""

from ... import reference
from ...problem.numbers import exact
from ..cases.sampling import Sampler
from ..grading.bound import DirectBound, labels
from ..grading.sorted_fits import errors_of_fit
from ..keys import Key, Request
from ..operations import Operation


def _draw(numbers: Sampler, request: Request) -> Request:
    """Penalties that fall evenly (OSCAR), at random, in a few steps, or after the first; or not at all."""
    rng, n = numbers.rng, len(request["y"])
    size = max(map(abs, request["y"])) if rng.random() > 0.3 else numbers.typical(request["y"])
    size = (size or 1) * rng.choice((1, 0.5, 0.25, 0.1, 1.5))
    patterns = (
        lambda i: (n - i) / n,
        lambda _: rng.randint(0, 100) / 100,
        lambda _: rng.randint(0, 3) / 4,
        lambda i: i == 0,
        lambda _: 0.5,
    )
    share = rng.choice(patterns)
    return request | {"lam": sorted(numbers.each(n, lambda i: size * share(i)), reverse=True)}


def _bound(request: Request, dtype: str) -> DirectBound:
    due = reference.sorted_l1_prox(request["y"], request["lam"])
    sizes, lam = ([abs(exact(each, key)) for each in request[key]] for key in ("y", "lam"))
    places = sorted(range(len(sizes)), key=sizes.__getitem__)
    errors = errors_of_fit([sizes[i] for i in places], lam[::-1], places, dtype)
    return DirectBound((), dtype, labels("prox", len(sizes)), due, errors, max(sizes))


OPERATION = Operation(
    "sorted-l1-prox",
    "The prox of SLOPE and OWL, in which the greatest penalty is on the value of the greatest size",
    (Key("lam", list[float], "One for each point: 0 or more, and never rising", per_point=True, unit="y"),),
    _draw,
    _bound,
    options=("batch", "in-place"),
)
