"""Whole requests, built for a subject's features.

This file draws what every family has: the order, y, the weights and the bounds. Which options go together is
read from problem/kinds.py, and each file of ../families adds its own keys.
"""

import math
from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from random import Random
from typing import Any

import numpy as np

from ...problem import Order
from ...problem.kinds import allows
from ..families.registry import specs_for
from ..features import CONVENTIONS, IMPLIES, OPTIONS, Family, Features, goes_with_batch
from ..keys import ARGUMENT_KEYS, Request, entries, flat, without
from .batches import rows_of, split
from .orders import sample_grid, sample_order
from .requests import share_of_range, suite_of
from .sampling import Sampler

_SIZES = (1, 2, 2, 3, 3, 3, 4, 4, 4, 5, 5, 5, 6, 6, 7, 8, 9, 10, 11, 12)
_STRUCTURES: dict[str, set[str]] = {
    "chain": set(),
    "ties:primary": {"ties:primary"},
    "ties:tertiary": {"ties:tertiary"},
    "order": {"order", "partial-order"},
    "grid": {"order", "partial-order"},
}
"""The ways in which points may be ordered, each as a kind of problem. A chain may have x, and ties in it."""
_CHANCES = {
    **{"decreasing": 0.35, "x": 0.65, "cycles": 0.3, "repeated": 0.3, "weights": 0.65, "zero-weights": 0.35},
    **{"mode": 0.5, "smooth": 0.4, "bounds": 0.35, "point-bounds": 0.5, "predict": 0.5},
    **{"min-slope": 0.5, "vjp": 0.6, "infinite-x": 0.35},
}
"""How often a case has each option that it may have. Any other option has an even chance."""
_CHANCES |= {name: 0.5 for name in OPTIONS if name not in {*_CHANCES, *_STRUCTURES, *ARGUMENT_KEYS}}


@dataclass(frozen=True)
class Recipe:
    """What to sample. With `near_one`, y and weights stay near 1; `ordinary` aims at ordinary data."""

    features: Features
    family: Family
    suite: str = "core"
    dtype: str = "float64"
    near_one: bool = False
    ordinary: bool = False

    @cached_property
    def structures(self) -> list[str]:
        offered = (name for name in _STRUCTURES if name == "chain" or self._may_use(name))
        return [name for name in offered if self._allows(_STRUCTURES[name])]

    def options(self, structure: str) -> list[str]:
        """The subject's features that a request of this family and structure may use."""
        conventions = self.features.names.intersection(CONVENTIONS)
        fitting = {"x": structure == "chain", "cycles": structure == "order", "predict": "x" in self.features}
        return [
            name
            for name in _CHANCES
            if self._may_use(name)
            and fitting.get(name, True)
            and self._allows({*_STRUCTURES[structure], name, IMPLIES.get(name, name)})
            and allows({name, *conventions}, "check")
        ]

    def _may_use(self, name: str) -> bool:
        own = self.family.operation.own_features if self.family.operation else ()
        return name in own or (name in self.features and self.family.takes(name))

    def _allows(self, options: set[str]) -> bool:
        return allows([*self.family.names, *options, *["mode"] * self.family.needs_mode], "check")

    def sampler(self, rng: Random) -> Sampler:
        return Sampler.for_suite(rng, self.dtype, self.suite, self.near_one, self.ordinary)

    def sample(self, rng: Random, n: int | None = None) -> Request:
        """A request of about n points, or of a few. It is invalid only in the suite of that name."""
        if self.suite == "invalid":
            return self._spoil(rng, replace(self, suite="core", near_one=True).sample(rng, rng.randint(1, 4)))
        size = n or rng.choice(_SIZES)
        shares = {"chain": 1 + 2 * ("x" in self.features), "order": 3, "grid": 3}
        structure = rng.choice([name for name in self.structures for _ in range(shares.get(name, 2))])
        # Some faults need many options at once, which independent choices would seldom bring together.
        eager = rng.random() > 0.75
        options = [
            name for name in self.options(structure) if rng.random() > (0.2 if eager else 1 - _CHANCES[name])
        ]
        return self.build(self.sampler(rng), size, structure, options)

    def generic(self, rng: Random) -> Request:
        """Unpatterned data on an order or a tie rule, where only some arrangements trip a heuristic."""
        structure = rng.choice([*self.structures[1:], *["order"] * 2 * ("order" in self.structures)])
        numbers = replace(replace(self, ordinary=True).sampler(rng), patterned=False)
        options = [name for name in self.options(structure) if rng.random() < _CHANCES[name] / 2]
        return self.build(numbers, rng.randint(6, 12), structure, options)

    def build(self, numbers: Sampler, n: int, structure: str, options: Collection[str]) -> Request:
        """A request with those options. One that depends on another that is absent is left out."""
        if "batch" in options:
            options = [name for name in options if goes_with_batch([name])]
        keys, sequence = self.order(numbers, n, structure, options)
        y = self._responses(numbers, len(sequence), "repeated" in options)
        if numbers.follows_order():
            y = y if keys.get("increasing", True) else y[::-1]
            y = y if sequence == range(len(y)) else [y[k] for k in np.argsort(sequence).tolist()]
        request = {"y": y} | keys
        if "weights" in options:
            self._add_weights(numbers, request, "zero-weights" in options)
        if self.suite == "core" and numbers.format.is_half:
            _scale_into_range(numbers, request)
        if "batch" in options:
            request = split(request, numbers.rng)
        request = self.completed(numbers, request, options)
        if "bounds" in options:
            request = self._bounded(numbers, request, "point-bounds" in options)
        return self.with_keys_of(options, numbers, request, options)

    def completed(self, numbers: Sampler, request: Request, options: Collection[str] = ()) -> Request:
        """With the keys that every request of this family holds for this subject."""
        request, operation = request.copy(), self.family.operation
        if "decreasing-only" in self.features and self.family.has_direction:
            request["increasing"] = False
        if self.features.listed("loss:") and self.family.takes(f"loss:{self.family.loss}"):
            request["loss"] = {"name": self.family.loss}
            request = self.with_keys_of([f"loss:{self.family.loss}"], numbers, request, options)
        row = rows_of(request)[0]  # The remaining keys may depend on the length of a row.
        if operation:
            row = operation.draw(numbers, row | {"op": operation.name})
        elif self.features.listed("shape:"):
            row |= {"shape": self.family.shape.value}
            row = self.with_keys_of([f"shape:{self.family.shape}"], numbers, row, options)
        return row | entries(request, "y", "weights", "batch") if "batch" in request else row

    def with_keys_of(
        self, names: Collection[str], numbers: Sampler, request: Request, options: Collection[str]
    ) -> Request:
        """With what the files of ../families that serve those names add."""
        chosen = {*options, *self.features.names.intersection(CONVENTIONS)}
        for spec in sorted(specs_for(frozenset(names)), key=lambda spec: spec.draws_last):
            request = spec.draw(numbers, request, chosen) if spec.draw else request
        return request

    def without(self, *features: str) -> "Recipe":
        return replace(self, features=Features(self.features.names - set(features)))

    def order(
        self, numbers: Sampler, n: int, structure: str, options: Collection[str]
    ) -> tuple[dict[str, Any], Sequence[int]]:
        """The keys that order the points, and the points roughly from the lowest to the highest."""
        rng, shape = numbers.rng, self.family.shape
        falls = "decreasing" in options or ("decreasing-only" in self.features and self.family.has_direction)
        keys: dict[str, Any] = {"increasing": False} if falls else {}
        if structure == "grid":
            sides = sample_grid(rng, n, numbers.opening())
            return keys | {"edges": Order.grid(sides).edges.tolist(), "grid": sides}, range(math.prod(sides))
        if structure == "order":
            keys["edges"], sequence = sample_order(rng, n, "cycles" in options, numbers.opening())
            return keys, sequence
        if structure == "chain" and "x" not in options:
            return keys, range(n)
        # A tolerance is no reason to spare x, where only its ranks matter.
        free = shape.ordinal and self.near_one and not numbers.ordinary
        places = replace(numbers, decades=round(math.log10(numbers.greatest))) if free else numbers
        x = keys["x"] = places.places(n, crowded=shape.ordinal or not self.near_one)
        keys |= {} if structure == "chain" else {"ties": structure.removeprefix("ties:")}
        return keys, sorted(range(n), key=x.__getitem__)

    def _responses(self, numbers: Sampler, n: int, repeated: bool) -> list[Any]:
        rng, domain = numbers.rng, self.features.domain(self.family)
        if not repeated:
            return numbers.values(n, domain)
        most = 2 if n > 100 else rng.choice((2, 3, 3, 5))
        y, ragged = numbers.values(n * most, domain), rng.random() > 0.5
        rows = [y[i * most : i * most + (rng.randint(1, most) if ragged else most)] for i in range(n)]
        if 60 < n <= 100:  # More measures of one point than a byte can count.
            rows[rng.randrange(n)] = rng.choices(y, k=300)
        return rows

    def _add_weights(self, numbers: Sampler, request: Request, zeros: bool) -> None:
        rng, y = numbers.rng, request["y"]
        weights = numbers.weights(len(y))
        if len(y) <= 100 and rng.random() > 0.8:
            # A heavy point pins the fit near zero, where the rounding of any other datum would show.
            pinned = rng.randrange(len(y))
            y[pinned] = [0.0] * len(y[pinned]) if isinstance(y[pinned], list) else 0.0
            weights[pinned] = numbers.far_above(max(weights))
        if zeros:
            weights = [0.0 if zero else weight for weight, zero in zip(weights, numbers.zeros(len(y)))]
        request["weights"] = weights

    def _bounded(self, numbers: Sampler, request: Request, each_point: bool) -> Request:
        """With bounds, unless they would make it invalid or take it out of its suite."""
        rng, y = numbers.rng, request["y"]
        levels = [numbers.number(level) for level in numbers.levels(flat(y))]
        shared = sorted(rng.choice(levels) for _ in range(2)) if len(y) <= 100 else [min(levels), max(levels)]
        bounds: dict[str, Any] = dict(zip(("lower", "upper"), shared))
        if each_point:
            middle, share = rng.choice(levels) if rng.random() > 0.5 else None, min(0.4, 20 / len(y))
            for key, absent, side in (("lower", -math.inf, min), ("upper", math.inf, max)):
                drawn = [rng.choice(levels) if rng.random() > 1 - share else absent for _ in y]
                bounds[key] = drawn if middle is None else [side(bound, middle) for bound in drawn]
        both = ["lower", "upper"]
        for keys in (rng.choice((["lower"], ["upper"], both)) if len(y) <= 100 else both, ["lower"]):
            bounded = request | {key: bounds[key] for key in keys}
            plain = self.family.loss == "squared" and not each_point
            if plain or suite_of(bounded, self.dtype) in ("core", self.suite):
                return bounded
        return request

    def _spoil(self, rng: Random, request: Request) -> Request:
        """NaN, an infinity, a weight or a parameter that is not positive, or no point at all."""
        n = len(request["y"])
        spoilers = [("y", value) for value in (math.nan, math.inf, -math.inf, math.inf, None)]
        if "weights" in self.options("chain"):
            spoilers += [("weights", value) for value in (-1.0, math.nan, math.inf, 0.0, 0.0)]
        spoilers += [("x", math.nan)] * ("x" in request) + [("lam", -1.0)] * ("lam" in request)
        own = self.family.operation.keys if self.family.operation else ()
        spoilers += [(key.name, value) for key in own for value in (math.nan, -1.0)]
        key, value = rng.choice(spoilers)
        if value is None:
            kept = entries(request, "increasing", "loss", "shape", "lam", "op", *(key.name for key in own))
            return {"y": []} | kept | {key.name: [] for key in own if key.per_point}
        if isinstance(request.get(key), float):
            return request | {key: value}
        column = list(request.get(key, [1.0] * n))
        first = rng.randrange(len(column))
        for i in range(first, min(len(column), first + rng.choice((1, 1, 2, 4)))):
            column[i] = [value] if isinstance(column[i], list) else value
        return without(request, "predict_at") | {key: column}


def _scale_into_range(numbers: Sampler, request: Request) -> None:
    """Halve y, and then the weights, until no sum can overflow. They keep their digits."""

    def halved(item: Any) -> Any:
        return list(map(halved, item)) if isinstance(item, list) else numbers.number(item / 2)

    for key in entries(request, "y", "weights"):
        while share_of_range(request, numbers.dtype) > 1 and max(map(abs, flat(request[key]))) > 1:
            request[key] = halved(request[key])
