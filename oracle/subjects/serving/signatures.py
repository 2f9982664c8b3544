"""Which parameter of a subject takes which key of a request.

A signature is plain data, so the oracle can rebuild it to check the hook-up and to write snippets.
"""

from __future__ import annotations

import inspect
from collections.abc import Mapping
from importlib import import_module
from typing import Any, NamedTuple

from .parameters import ONLY_BY_NAME, PASSING, default_of, passing
from .results import floats


class Parameter(NamedTuple):
    kind: str
    """The name of inspect's kind, such as "KEYWORD_ONLY"; or "ATTRIBUTE" for a setting of an estimator."""
    default: str
    """What its default is: "required" if it has none, "None", "text or integer", or "other"."""

    @classmethod
    def of(cls, kind: str, default: Any) -> Parameter:
        if default is inspect.Parameter.empty and not kind.startswith("VAR"):
            return cls(kind, "required")
        if default is None:
            return cls(kind, "None")
        return cls(kind, "text or integer" if isinstance(default, (str, int)) else "other")


class Signature:
    """`names` holds the subject's own names for keys, as `--parameters` gives them."""

    def __init__(self, parameters: dict[str, Parameter], names: Mapping[str, str], estimator: bool) -> None:
        self.parameters, self.names, self.estimator = parameters, names, estimator
        self.takes_any_keyword = any(each.kind == "VAR_KEYWORD" for each in parameters.values())
        free = [name for name in parameters if name not in names.values()]
        usual = [name for name in ("y", *PASSING["y"].other_names) if name in free]
        self.first = "" if estimator else names.get("y") or next(iter(usual + free), "")
        """The parameter of a function that takes y, or the whole request or problem."""
        if self.first in free:
            free.remove(self.first)
        if "order" in free and parameters["order"].default == "text or integer":  # As order="increasing".
            free.remove("order")
        spellings = {key: (key, *row.other_names) for key, row in PASSING.items()}
        keys = {key: name for key in spellings for name in reversed(spellings[key]) if name in free}
        keys.update({name: name for name in sorted(set(free).difference(*spellings.values()))})
        keys.update(names)
        if "decreasing" in names:
            keys["increasing"] = keys.pop("decreasing")
        keys.pop("y", None)
        self.keys = {key: name for key, name in keys.items() if passing(key).is_setting or not estimator}
        """The parameter for each key but y. Any parameter may take a key of its own name."""

    @property
    def supports(self) -> list[str]:
        """The features that the names of the parameters imply."""
        lacking = {row.implies for key, row in PASSING.items() if key not in self.keys}
        implied = {row.implies for row in PASSING.values() if row.implies and row.implies not in lacking}
        return sorted(implied - {"shape:nearly-isotonic"} | {"x", "predict"} if self.estimator else implied)

    def _own_default(self, key: str) -> str | None:
        parameter = self.parameters.get(self.keys.get(key, ""))
        return parameter.default if parameter else None

    def completed(self, request: dict[str, Any], supports: list[str]) -> dict[str, Any]:
        """The request with the columns that the subject requires, and with the conventions it declares."""
        n, request = len(request["y"]), dict(request)
        if self.first in ("request", "problem"):
            return request
        if self.estimator or self._own_default("x") == "required":
            request.setdefault("x", default_of("x", n))
        if self._own_default("weights") == "required":
            request.setdefault("weights", default_of("weights", n))
        if "vjp" in supports and self._own_default("cotangent") == "required":
            request.setdefault("cotangent", [0.0] * n)
        if "min-slope" in supports and "min_slope" in self.keys and self._own_default("min_slope") != "None":
            request.setdefault("min_slope", default_of("min_slope", n))
        if "increasing" not in self.keys:
            if "decreasing-only" in supports:
                request.pop("increasing", None)
        elif "direction:auto" not in supports:
            request.setdefault("increasing", default_of("increasing", n))
        elif self._own_default("increasing") == "required":
            request["increasing"] = "auto"
        for key, _, rule in (feature.partition(":") for feature in supports):
            if key in ("between", "outside") and key in self.keys:
                request[key] = "raise" if (self.keys[key], rule) == ("out_of_bounds", "error") else rule
        return request

    def _needs_default(self, key: str, request: dict[str, Any]) -> bool:
        """Whether a missing key must be passed, as the parameter has no default or may have another one."""
        own = self._own_default(key)
        if key == "ties" and 0 < len(set(floats(request.get("x", ())))) < len(request["y"]):
            return True
        return own == "required" or (key in ("lower", "upper", "edges") and own not in (None, "None"))

    def keywords(self, request: dict[str, Any]) -> dict[str, Any]:
        """Every argument but y. The parameters of the loss are also offered one by one."""
        n, named = len(request["y"]), {}
        offered = {key: value for key, value in request.get("loss", {}).items() if key != "name"}
        if not self.estimator:
            offered["concave"] = request.get("shape", "").endswith("concave")
        offered.update(request)
        for key, name in self.keys.items():
            if key not in offered and not self._needs_default(key, request):
                continue
            value = offered[key] if key in offered else default_of(key, n)
            if key == "edges" and name == "order" and n:
                order = import_module("isotruth.problem").Order
                value = order.grid(request["grid"]) if "grid" in request else order.from_edges(n, value)
            if key == "increasing" and name == self.names.get("decreasing", "decreasing") and value != "auto":
                value = type(value)(not value)
            named[name] = value
        if self.takes_any_keyword:
            placed = ("y", *self.keys, *ONLY_BY_NAME)
            named.update({key: value for key, value in request.items() if key not in placed})
        return named

    def arguments(self, request: dict[str, Any]) -> tuple[list[Any], dict[str, Any]]:
        """Those to pass to a function by position, and those to pass by name."""
        if self.first == "request":
            return [request], {}
        if self.first == "problem":
            return [import_module("isotruth.problem.encoding").decode(request)], {}
        named = {self.first: request["y"], **self.keywords(request)}
        leading = [
            name
            for k, (name, each) in enumerate(self.parameters.items())
            if each.kind == "POSITIONAL_ONLY" or (k == 0 and each.kind != "KEYWORD_ONLY")
        ]
        return [named.pop(name) for name in leading if name in named], named
