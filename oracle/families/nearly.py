"""The penalties of the nearly- shapes. Their bounds are in separable.py and convex.py."""

import math
from collections.abc import Collection

from ...problem.kinds import shapes
from ..cases.sampling import Sampler
from ..keys import Request, entries
from .registry import Spec


def _draw(numbers: Sampler, request: Request, options: Collection[str]) -> Request:
    """Lambda has the units of y times a weight times x."""
    rng, unit = numbers.rng, math.prod(map(numbers.typical, entries(request, "y", "weights", "x").values()))
    usual, unusual = (1, 0.5, 0.25, 0.1, 0.01, 0, 2, 5, 1000), (math.inf, math.inf, 1e6, 1e20, 1e-9)
    factor = rng.choice(usual if numbers.usual() else unusual)
    penalties = {"lam": factor if factor == math.inf else numbers.number(unit * factor)}
    if "smooth" in options:
        penalties["smooth"] = numbers.number(unit * rng.choice((0.5, 0.25, 0.1, 0.01, 2, 100)))
    return request | penalties


SPEC = Spec(shapes(lambda shape: shape.penalised), draw=_draw)
