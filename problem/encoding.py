"""Problems as JSON objects, in the keys of the protocol. Requests and certificates share them."""

import math
from collections.abc import Callable, Mapping
from dataclasses import fields
from inspect import signature
from itertools import pairwise
from typing import Any

from .column import Column, is_sequence
from .errors import Argument, ProblemError, Setting, UnsupportedError
from .losses import NAMED_LOSSES, Loss, PerPoint
from .numbers import Extended, nearest
from .order import Order
from .problem import Problem

_KEYS = set(signature(Problem).parameters) - {"order"}
ASKED = ("id", "predict_at", "cotangent")
"""The keys of a request that are no part of its problem."""


def encode(problem: Problem, number: Callable[[Extended], Any] = nearest) -> dict[str, Any]:
    """The keys that differ from their defaults. With `number=str` nothing is rounded."""
    encoded: dict[str, Any] = {}
    for name, value in problem.arguments().items():
        if isinstance(value, Column):
            items = [number(item) for item in value.exact]
            if value.starts is not None:
                items = [items[start:stop] for start, stop in pairwise(value.starts.tolist())]
            encoded[name] = items[0] if name in ("lower", "upper", "min_slope") and len(items) == 1 else items
        elif isinstance(value, Order):
            encoded["edges"] = value.edges.tolist()
            if value.shape:
                encoded["grid"] = list(value.shape)
        elif isinstance(value, Loss):
            encoded[name] = _encode_loss(value, number)
        else:
            encoded[name] = number(value) if name in ("lam", "smooth") else value
    return encoded


def decode(encoded: Mapping[str, Any]) -> Problem:
    """The problem in a request or a certificate. A request's `ASKED` keys are passed over."""
    if not isinstance(encoded, Mapping) or not is_sequence(encoded.get("y")):
        raise ProblemError("the problem is not an object with a list y: see docs/protocol.md")
    if unknown := sorted(set(encoded) - _KEYS - {"edges", "grid", *ASKED}):
        raise ProblemError(f"the problem has the unknown key {unknown[0]!r}: see docs/protocol.md")
    arguments = {key: value for key, value in encoded.items() if key in _KEYS}
    n = len(encoded["y"])
    if "edges" in encoded and n:
        arguments["order"] = Order.from_edges(n, encoded["edges"])
    if "grid" in encoded:
        sides = encoded["grid"]
        if (
            not is_sequence(sides)
            or not all(isinstance(side, int) for side in sides)
            or math.prod(sides) != n
        ):
            raise ProblemError(
                Argument("grid"), f" is {sides!r}: give the lengths of the axes, whose product is {n}"
            )
        grid = Order.grid(sides)
        listed = arguments.get("order", grid)  # A certificate's multipliers follow the edges as listed.
        if sorted(listed.pairs) != sorted(grid.pairs):
            raise ProblemError("grid and edges describe different orders: give one of them")
        arguments["order"] = Order(n, listed.edges, grid.shape)
    return Problem(**arguments)


def _encode_loss(loss: Loss, number: Callable[[Extended], Any]) -> Any:
    def parameter(value: Any) -> Any:
        return [parameter(item) for item in value] if isinstance(value, tuple) else number(value)

    if isinstance(loss, PerPoint):
        return [_encode_loss(each, number) for each in loss.losses]
    if type(loss) not in NAMED_LOSSES.values():
        raise UnsupportedError(Setting("loss", type(loss)), " is code, and cannot be saved: use a named loss")
    return {"name": loss.name} | {field.name: parameter(getattr(loss, field.name)) for field in fields(loss)}
