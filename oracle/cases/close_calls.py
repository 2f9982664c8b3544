"""Ordinary data on which a tolerance, or a rounding to a few digits, decides a close call wrongly."""

import math
from collections.abc import Iterator
from dataclasses import replace
from itertools import accumulate
from random import Random

from ..keys import Request
from .recipes import Recipe
from .requests import Case
from .sampling import Sampler


class _DenseSampler(Sampler):
    def places(self, n: int, crowded: bool) -> list[float]:
        """Neighbours among a million probabilities are typically 1e-6 apart, and the closest 1e-12."""
        rng = self.rng
        gaps = [rng.choice((1e-7, 1e-7, 1e-8, 1e-9, 1e-11, 0.01)) * rng.randint(1, 3) for _ in range(n - 1)]
        start = rng.choice((0.5, 0.25, 0.001, 0.999 - sum(gaps), round(rng.uniform(0.01, 0.6), 7)))
        x = list(map(self.number, accumulate(gaps, initial=start)))
        return x if rng.random() < 0.5 else rng.sample(x, n)


def close_calls(recipe: Recipe, count: int, rng: Random) -> Iterator[Request]:
    """Up to `count` of each kind that suits the family. The fit jumps at each, so no tolerance excuses it."""
    recipe = replace(recipe, ordinary=True)
    dense = "x" in recipe.options("chain") and recipe.family.shape.ordinal and recipe.dtype == "float64"
    median = recipe.family.loss in ("absolute", "quantile") and "weights" in recipe.features
    for draw in [_dense_scores] * dense + [_nearly_tied_median] * (median and not recipe.near_one):
        requests = (draw(recipe, rng) for _ in range(count))
        yield from (each for each in requests if Case(each, recipe.dtype).suite == "core")


def _dense_scores(recipe: Recipe, rng: Random) -> Request:
    others = [name for name in recipe.options("chain") if name in ("weights", "decreasing", "predict")]
    options = {"x", *(name for name in others if rng.random() < 0.4)}
    return recipe.build(_DenseSampler(**vars(recipe.sampler(rng))), rng.randint(2, 8), "chain", options)


def _nearly_tied_median(recipe: Recipe, rng: Random) -> Request:
    """One block, whose lower values hold almost exactly the share of its weight that the level asks for."""
    numbers, n = recipe.sampler(rng), rng.randint(2, 8)
    request = recipe.completed(numbers, {"y": numbers.values(n, recipe.features.domain(recipe.family))})
    y = sorted(request["y"], reverse=request.get("increasing", True))
    level, weights = request["loss"].get("level", 0.5), [float(rng.randint(1, 5)) for _ in y]
    lower = sorted(range(n), key=y.__getitem__)[: rng.randint(1, n - 1)]
    below = math.fsum(weights[i] for i in lower)
    digits = min(max(numbers.format.digits - 2, 2), 11)
    hair = rng.choice((1, -1)) * 10.0 ** -rng.randint(min(3, digits), digits)
    factor = level / (1 - level) * (math.fsum(weights) - below) / below * (1 + hair)
    return request | {
        "y": y,
        "weights": numbers.each(n, lambda i: weights[i] * (factor if i in lower else 1)),
    }
