"""Every small case of a kind: the ways to rank a few values, and the partial orders on a few points."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import permutations, product
from random import Random

from ..keys import Request
from .recipes import Recipe

MAX_RANKED = 5
MAX_BINARY = 8
MAX_ORDERED = 4


def rankings(n: int) -> list[tuple[int, ...]]:
    """The weak orders of n values, as ranks from 0: 1, 3, 13, 75 and 541 of them."""
    return [ranks for ranks in product(range(n), repeat=n) if len(set(ranks)) == max(ranks) + 1]


def partial_orders(n: int) -> Iterator[list[list[int]]]:
    """The partial orders on n numbered points, each by its covering pairs: 1, 3, 19 and 219 of them."""
    pairs = list(permutations(range(n), 2))
    for chosen in product((False, True), repeat=len(pairs)):
        below = {pair for pair, held in zip(pairs, chosen) if held}
        implied = {(i, k) for i, j in below for h, k in below if h == j}
        if implied <= below:
            yield [[i, j] for i, j in sorted(below - implied)]


def exhaustive(recipe: Recipe, rng: Random, thorough: bool) -> Iterator[Request]:
    """Every ranking of y on a chain, and every partial order, from the fewest points up.

    An order gets a y that breaks all its edges, and one at random. If `thorough`, it gets every ranking.
    """
    recipe = replace(recipe, ordinary=True)
    numbers, domain = recipe.sampler(rng), recipe.features.domain(recipe.family)

    def ranked(n: int) -> list[tuple[int, ...]]:
        return list(product((0, 1), repeat=n)) if domain == "binary" else rankings(n)

    def values(ranks: tuple[int, ...]) -> list[float]:
        """The ranks themselves, or whole numbers that are unevenly spaced and may be negative."""
        levels = list(range(10))
        if domain != "binary" and len(ranks) > 2 and rng.random() > 0.5:
            levels = sorted(rng.sample(range(-9 if domain == "real" else 0, 11), MAX_RANKED))
        return [numbers.number(levels[rank] / (10 if domain == "unit" else 1)) for rank in ranks]

    for n in range(1, (MAX_BINARY if domain == "binary" else MAX_RANKED) + 1):
        every = ranked(n)
        for ranks in every:
            yield recipe.completed(numbers, {"y": values(ranks)})
        for edges in partial_orders(n) if n <= MAX_ORDERED and "order" in recipe.structures else ():
            shuffled = rng.sample(every, len(every))
            sign = -1 if "decreasing-only" in recipe.features else 1
            worst = max(shuffled, key=lambda ranks: sum(sign * ranks[i] > sign * ranks[j] for i, j in edges))
            for ranks in every if thorough else dict.fromkeys((worst, shuffled[-1])):
                yield recipe.completed(numbers, {"y": values(ranks), "edges": edges})
