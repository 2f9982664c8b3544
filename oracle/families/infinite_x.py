"""Infinite x, as scores that are log-odds have. A fit needs only their order, so its bound is unchanged.

A query is never finite and next to an infinite x, as implementations may differ on the curve there.
"""

import math
from collections.abc import Collection

from ..cases.sampling import Sampler
from ..keys import Request
from ..operations import places_in
from .registry import Spec


def _draw(numbers: Sampler, request: Request, options: Collection[str]) -> Request:
    """As when log-odds overflow: x and the queries become infinite below one x, and above another."""
    if "x" not in request or "min_slope" in request:
        return request
    rng, places = numbers.rng, sorted(set(request["x"]))
    depths = (1, 0, 1, 2, len(places) // 3)
    low, high = (min(rng.choice(depths), len(places)) for _ in range(2))
    high = high if low else max(high, 1)
    least, greatest = [*places, math.inf][low], [-math.inf, *places][-1 - high]

    def overflowed(place: float) -> float:
        return -math.inf if place < least else math.inf if place > greatest else place

    return request | {key: list(map(overflowed, column)) for key, column in places_in(request).items()}


SPEC = Spec({"infinite-x"}, draw=_draw, draws_last=True)
