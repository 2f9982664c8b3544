"""Which long cases a family gets: their sizes, their patterns of data, and their options.

Code changes its path at sizes such as 64 or 1,024, so cases come in rounds, one for each of some powers of
two, with sizes on and around it. Each round opens with the same few patterns and options, so that a path that
only some sizes take is still tried with all of them.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from random import Random

from ...problem.formats import FORMATS
from ...problem.shapes import Shape
from ..families.registry import Lengths, specs_for
from ..features import LEAST_SQUARES, Family
from .long import OPENING, PATTERNS, LongSampler
from .orders import HUBS
from .planted import can_plant, plant
from .recipes import Recipe
from .requests import MAX_SMALL, Case

_OF_LEAST_SQUARES = {16: 60, 64: 36, 128: 24, 256: 24, 512: 10, 1024: 20, 2048: 5, 4096: 9}
_OF_LEAST_SQUARES |= {8192: 4, 16384: 3, 32768: 2, 2**17: 7}
"""For each power of two, the number of cases in its round; and likewise the next two."""
_OF_OTHERS = {16: 28, 64: 10, 128: 6, 256: 8, 1024: 6, 4096: 2}
_THOROUGH = {16384: 2, 65536: 2, 2**17: 2, 2**20: 2}
_MORE_ORDERS = 60
"""Greedy pooling is seldom wrong on a dozen points, so general orders get these in the first round too."""
_LONGEST_IN_HALF = 4096
"""Beyond this, nearly every block is too long for an error bound in half precision."""
_DISPLACING = ("zero-weights", "repeated", "point-bounds")
"""Options that hide what the others would show, or are slow to judge. They get cases of their own."""
SLOW_TO_JUDGE = frozenset({"min-slope", "vjp"})
"""These are judged in rationals at any length, so they get cases of their own, up to about 1,024 points."""
_OPTIONS_OF_TURN = (
    ("weights", "decreasing", "x", "bounds", "predict", "mode", "smooth", "cycles", "infinite-x"),
    ("x", "predict"),
    (),
    ("x", "weights", "bounds", "mode"),
    ("decreasing", "smooth"),
)


@dataclass(frozen=True)
class Plan:
    """One long case, before it is built. Its `turn` is its place in its round, which picks weights and x.

    `pattern` is one of the names in long.py, "planted", or "small" for those of the small cases.
    """

    size: int
    pattern: str
    options: frozenset[str]
    turn: int
    hub: int | None = None


@dataclass(frozen=True)
class Schedule:
    """The long cases of one family with one structure. `effort` is the share of the usual ones, up to 1."""

    recipe: Recipe
    structure: str
    effort: float = 1
    thorough: bool = False

    @property
    def is_least_squares(self) -> bool:
        return self.recipe.family == LEAST_SQUARES and self.structure == "chain"

    @cached_property
    def _lengths(self) -> Lengths:
        """As the plainest file that serves the family gives them."""
        recipe, loss = self.recipe, self.recipe.family.loss
        if self.is_least_squares:
            return Lengths(2**20, 2**20 if self.thorough else 2**17)
        for spec in specs_for(recipe.family.names):
            if spec.lengths:
                return spec.lengths(recipe.family, recipe.features, self.thorough)
        pools = recipe.family.shape is Shape.ISOTONIC and loss in ("squared", "poisson", "bernoulli")
        return Lengths(4096 if self.thorough or pools else 1024, 65536 if self.thorough else 4096)

    @property
    def _highest(self) -> int:
        plants = self.is_least_squares or can_plant(self.recipe, self.structure)
        return self._lengths.planted if plants else self._lengths.solved

    def counts(self) -> dict[int, int]:
        """For each power of two, the number of cases in its round."""
        counts = (_THOROUGH if self.thorough else {}) | (
            _OF_LEAST_SQUARES if self.is_least_squares else _OF_OTHERS
        )
        share, least = self.effort * (4 if self.thorough else 1), self._lengths.least
        if not self.is_least_squares:
            share /= math.sqrt(len(self.recipe.structures))
        share *= self._lengths.share
        if self.structure in ("order", "grid") and self._lengths.share == 1:
            counts[16] += _MORE_ORDERS
        # Long cases cost the most, so a smaller effort lowers the greatest size faster than the counts.
        top, main = max(16, self._highest * self.effort**3), min(self._lengths.solved, 1024)
        if FORMATS[self.recipe.dtype].is_half and not self.thorough:
            top = min(top, _LONGEST_IN_HALF)
        rounds = {
            power: max(round(counts[power] * share), least if power == main and self.effort == 1 else 1)
            for power in sorted(counts)
            if power <= top
        }
        return dict(sorted((dict.fromkeys(self._max_counts, 0) | rounds).items()))

    @property
    def _max_counts(self) -> list[int]:
        """The greatest count of the format, if a chain can be longer. It gets a round at any effort."""
        count = FORMATS[self.recipe.dtype].max_count
        return [count] if self.structure == "chain" and count <= 2 * self._lengths.solved else []

    def plans(self, power: int, count: int, rng: Random) -> Iterator[Plan]:
        """The cases of one round: `count` of them in turn, and then a few for options that need their own."""
        solved = self._lengths.solved
        offered, patterns = frozenset(self.recipe.options(self.structure)), list(PATTERNS)
        slow, offered = sorted(offered & SLOW_TO_JUDGE), offered - SLOW_TO_JUDGE
        plants = can_plant(self.recipe, self.structure)
        if power in self._max_counts:  # These come first, as a subject that hangs gets no later ones.
            wanted = ((), ("x",), ("weights", "decreasing"))[: 3 if self.is_least_squares else 2]
            for options in dict.fromkeys(map(offered.intersection, wanted)):
                yield Plan(power + 5, "past the count", options, 1)
        if not count:
            return
        # A round of few cases below the top starts further down PATTERNS, at those that the top omits.
        start = {8192: 5, 16384: 9, 32768: 7}.get(power, 0) if count < OPENING else 0
        for turn in range(start, start + count):
            size, pattern = self._size(power, turn - start, rng), patterns[turn % len(patterns)]
            if turn < OPENING:
                options = offered.intersection(_OPTIONS_OF_TURN[turn])
            else:
                chances = {name: 0.25 if name in _DISPLACING else 0.5 for name in sorted(offered)}
                options = frozenset(name for name, chance in chances.items() if rng.random() < chance)
                options -= {"point-bounds"} if power > 1024 else set()
                if self.structure in ("order", "grid") and turn % 4:
                    pattern = rng.choice(("noise", "flat noise"))
                pattern = "small" if power <= 256 and turn % 3 == 2 else pattern
            yield Plan(size, "planted" if power > solved else pattern, options, turn)
        for name in slow if power <= min(solved, 1024) else ():
            for turn in range(4 if power <= 64 else 1):
                options = offered.intersection(_OPTIONS_OF_TURN[turn]) - {"bounds"} | {name}
                yield Plan(self._size(power, 7 * turn, rng), "noise", options, turn)
        if power == 16 or (count < 2 and power < self._highest):
            return
        size = self._size(power, 0, rng)
        if power <= solved and (own := offered & {"zero-weights", "repeated"}):
            yield Plan(size, "noise", own | offered & {"weights", "x"}, 1)
        if power <= solved and "batch" in offered:
            yield Plan(size, "noise", offered & {"batch", "weights"}, 1)
        if "point-bounds" in offered and (plants or power <= 1024):
            yield Plan(
                size, "planted" if plants else "noise", offered & {"bounds", "point-bounds", "weights"}, 1
            )
        if self.structure == "order" and 256 <= power <= min(solved, 1024):
            # With 258 points a hub's count of neighbours wraps a byte to zero, which shows at once. Any other
            # count that wraps shows only with deeper branches.
            hubs = [(258, "two runs", hub) for hub in (0, 1)]
            hubs = hubs if power == 256 else [(size, "flat noise", hub) for hub in range(HUBS)]
            yield from (Plan(n, pattern, offered & {"weights"}, 0, hub) for n, pattern, hub in hubs)
        if self.recipe.family == Family(Shape.UNIMODAL, "squared") and power <= solved:
            yield Plan(size, "noise", offered & {"weights"}, 1)
        if self.structure == "chain" and power in (min(solved, 1024), min(solved, self._highest)):
            yield Plan(size, "two blocks", frozenset(), 2)
        if plants and power <= min(solved, 4096):
            yield Plan(size, "planted", frozenset(name for name in sorted(offered) if rng.random() < 0.5), 1)

    def _size(self, power: int, k: int, rng: Random) -> int:
        """Every size in turn in the first round. Later: just past it, on it, beside it, and round numbers."""
        scarce = self._lengths.solved <= 16
        if power == 16:
            return MAX_SMALL + 1 + k % (8 if scarce else 60)
        past = power + rng.randrange(3, 12 + power // 64, 2)
        unit = 10 ** (len(str(power)) - 1)
        decimal = 10 * unit if power > 6 * unit else math.ceil(power / unit) * unit
        if power in (8192, 32768):
            past = {8192: 10_000, 32768: 50_000}[power] + past - power
        if scarce:
            return past
        sizes = (
            past,
            past,
            past,
            power,
            power + 1,
            past,
            decimal,
            past,
            power - 1,
            power + rng.randrange(power // 2),
        )
        return sizes[k % len(sizes)] if power < 2**17 or k < 6 else past

    def build(self, plan: Plan, rng: Random) -> Case | None:
        """The opening cases are ordinary data, and so are half of the others."""
        recipe = replace(self.recipe, ordinary=plan.turn < OPENING or rng.random() < 0.5)
        if plan.pattern == "planted":
            return plant(recipe, rng, plan.size, self.structure, plan.options)
        numbers, options, (shape, loss, _) = recipe.sampler(rng), plan.options, recipe.family
        # The search for a mode is quick on any data only for least squares without ties.
        searched = shape is Shape.UNIMODAL and "mode" not in options and not recipe.family.needs_mode
        peaked = searched and plan.size > 40 and (loss != "squared" or bool(options - {"weights"}))
        if peaked:
            options -= {"zero-weights", "repeated"}
        if plan.pattern != "small" or peaked:
            pattern = "noise" if plan.pattern == "small" else plan.pattern
            numbers = LongSampler(
                **vars(numbers), pattern=pattern, shape=shape, turn=plan.turn, hub=plan.hub, peaked=peaked
            )
        return Case(recipe.build(numbers, plan.size, self.structure, options), recipe.dtype)
