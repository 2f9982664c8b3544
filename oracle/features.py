"""What a subject says it supports, and so which requests it may be sent."""

import math
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from difflib import get_close_matches
from functools import cached_property
from typing import Any, NamedTuple, cast

from ..problem import ProblemError
from ..problem.column import is_sequence
from ..problem.kinds import allows
from ..problem.losses import NAMED_LOSSES
from ..problem.options import Between, Outside
from ..problem.shapes import SHAPES, Shape
from .keys import KEYS, Request, flat
from .operations import Operation, operations, places_in

OPTIONS = tuple({name: None for key in KEYS.values() for name in (key.feature, *key.more_features) if name})
FEATURES = (*OPTIONS, *(f"loss:{name}" for name in NAMED_LOSSES), *(f"shape:{shape}" for shape in SHAPES))
"""Each adds to what a subject may be asked."""
_ALTERNATIVES = (
    ("y:binary", "y:unit", "y:nonnegative"),
    ("decreasing-only", "direction:auto"),
    ("in-place",),
    ("between:previous", "between:next", "between:centred"),
    ("outside:clip", "outside:extend", "outside:nan", "outside:error"),
)
CONVENTIONS = tuple(name for group in _ALTERNATIVES for name in group)
"""Each changes what a subject is asked, or what it should answer."""
IMPLIES = {name: key.feature for key in KEYS.values() if key.feature for name in key.more_features}
IMPLIES |= {name: "predict" for name in CONVENTIONS if name.startswith(("between:", "outside:"))}
_SYNONYMS = {"ties:secondary": "x", "between:centered": "between:centred"}
_DOMAINS: dict[Any, str] = {(0, math.inf): "nonnegative", (0, 1): "unit"}


def _names() -> list[str]:
    return [*FEATURES, *(each.feature for each in operations().values()), *CONVENTIONS]


class Family(NamedTuple):
    """A shape with a loss. If `op` names an operation, they are those of the fit that it contains."""

    shape: Shape
    loss: str
    op: str | None = None

    def __str__(self) -> str:
        if self.operation and "loss" not in self.operation.options:
            return self.operation.name
        return f"{self.op or self.shape}-{self.loss}"

    @property
    def operation(self) -> Operation | None:
        return operations()[self.op] if self.op else None

    @classmethod
    def of(cls, request: Mapping[str, Any]) -> "Family":
        loss = request.get("loss", {"name": "squared"})
        return cls(
            Shape(request.get("shape", "isotonic")),
            loss["name"] if isinstance(loss, Mapping) else "per-point",
            request.get("op"),
        )

    @property
    def names(self) -> frozenset[str]:
        """As a kind of problem, in problem/kinds.py."""
        return frozenset({f"op:{self.op}" if self.op else f"shape:{self.shape}", f"loss:{self.loss}"})

    def takes(self, name: str) -> bool:
        """Whether a feature can apply to it. A fit takes all, and problem/kinds.py says which go together."""
        if (operation := self.operation) is None or name in ("dtypes", *_ALTERNATIVES[0]):
            return True
        return ("loss" if name.startswith("loss:") else name) in {*operation.options, *operation.own_features}

    @property
    def needs_mode(self) -> bool:
        return not allows(self.names, "check") and allows({*self.names, "mode"}, "check")

    @property
    def has_direction(self) -> bool:
        return self.takes("decreasing") and allows({*self.names, "decreasing"})


LEAST_SQUARES = Family(Shape.ISOTONIC, "squared")


@dataclass(frozen=True)
class Features:
    names: frozenset[str]

    @classmethod
    def read(cls, supports: Iterable[str]) -> "Features":
        if not (is_sequence(supports) or isinstance(supports, set | frozenset)):
            raise ProblemError(f'supports is {supports!r}: give a list, such as ["weights", "decreasing"]')
        names = [_SYNONYMS.get(name, name) if isinstance(name, str) else name for name in supports]
        for name in names:
            if name not in _names():
                guess = get_close_matches(str(name), _names(), n=1)
                cure = f"did you mean {guess[0]!r}?" if guess else f"use {', '.join(_names())}"
                raise ProblemError(f"supports lists {name!r}, which is not a feature: {cure}")
        for group in (  # Of several domains of y, the narrowest holds.
            *_ALTERNATIVES[1:],
            ("between:previous", "between:next", "between:centred", "outside:extend"),
            *(("infinite-x", name) for name in CONVENTIONS if not allows({"infinite-x", name})),
        ):
            if len(rivals := [name for name in group if name in names]) > 1:
                raise ProblemError(f"supports lists {' and '.join(rivals)}, which disagree: keep one")
        if "decreasing-only" in names or "direction:auto" in names:
            names = [name for name in names if name != "decreasing"]  # The direction is not ours to choose.
        features = cls(frozenset(names) | {IMPLIES[name] for name in names if name in IMPLIES})
        if not features.families:
            raise ProblemError("supports lists no loss that the oracle can judge with its shapes")
        for name in (name for name in names if not name.startswith("op:") and name != "loss:squared"):
            if not any(family.takes(name) for family in features.families):
                raise ProblemError(f"supports lists {name}, which op:{features.families[0].op} does not take")
        return features

    def __contains__(self, name: str) -> bool:
        return name in self.names

    def listed(self, prefix: str) -> list[str]:
        return [name.removeprefix(prefix) for name in self._in_order if name.startswith(prefix)]

    @cached_property
    def _in_order(self) -> list[str]:
        return [name for name in _names() if name in self.names]

    @property
    def tie_rules(self) -> list[str]:
        return ["secondary"] * ("x" in self) + self.listed("ties:")

    @cached_property
    def families(self) -> list[Family]:
        """Each shape, and then each operation, with each loss that goes with it."""
        losses, named = self.listed("loss:") or ["squared"], self.listed("op:")
        shapes = self.listed("shape:") or ([] if named else ["isotonic"])
        pairs = [Family(Shape(shape), loss) for shape in shapes for loss in losses]
        for name in named:
            own = losses if "loss" in operations()[name].options else ["squared"]
            pairs += [Family(Shape.ISOTONIC, loss, name) for loss in own if allows({name, f"loss:{loss}"})]
        return [each for each in pairs if allows(each.names, "check") or (each.needs_mode and "mode" in self)]

    @property
    def between(self) -> Between:
        """How the subject predicts between fitted points."""
        return cast(Between, next(iter(self.listed("between:")), "linear"))

    @property
    def outside(self) -> str | None:
        """How it predicts beyond them, if it may be asked to."""
        return next(iter(self.listed("outside:")), None)

    @property
    def continuation(self) -> Outside:
        """The rule for those predictions beyond them that are numbers."""
        return "extend" if "outside:extend" in self else "clip"

    def domain(self, family: Family) -> str:
        """The narrowest of "binary", "unit", "nonnegative" and "real" to which y is held."""
        held = {*self.listed("y:"), _DOMAINS.get(getattr(NAMED_LOSSES[family.loss], "domain", ()))}
        held.add(family.operation.domain if family.operation else None)
        return next((name for name in ("binary", "unit", "nonnegative") if name in held), "real")

    def lacks(self, request: Request) -> str | None:
        """What the request needs and the subject does not have: a feature, or else a few words."""
        if (family := Family.of(request)) not in self.families:
            if family.op and f"op:{family.op}" not in self:
                return f"op:{family.op}"
            if not family.op and all(each.op for each in self.families):
                return f"shape:{family.shape}"
            return f"loss:{family.loss}" if family.shape is Shape.ISOTONIC else f"shape:{family.shape}"
        falls = "decreasing-only" in self and family.has_direction
        if falls and request.get("increasing", True):
            return "increasing fits"
        if self.listed("y:") and not in_domain(request, domain := self.listed("y:")[0]):
            return f"y that are not {domain}"
        if self.outside is None and any(beyond(request)):
            return "queries beyond the data"
        if _has_query_next_to_infinity(request):
            return "queries next to an infinite x"
        optional = ("dtypes", "cycles", *["decreasing"] * falls)
        given = {*self.names, *optional, *(family.operation.own_features if family.operation else ())}
        return next((name for name in used_by(request) if name not in given), None)

    def as_sent(self, request: Request) -> Request:
        """With what a subject is told besides the case.

        That is the names of the parts of an answer; and for a subject that takes batches, that this is one
        of a single row, as many such subjects take nothing else.
        """
        family = Family.of(request)
        if family.operation and family.operation.parts:
            request = request | {"parts": list(family.operation.parts)}
        if "batch" in self and "batch" not in request and family.takes("batch"):
            kind = {*family.names, *used_by(request), *self.names.intersection(CONVENTIONS)}
            request = request | {"batch": [1]} if goes_with_batch(kind) else request
        return request


def goes_with_batch(names: Iterable[str]) -> bool:
    return all(allows({"batch", name}, "check") for name in names)


def used_by(request: Request) -> Iterator[str]:
    """The options that a request makes use of. Cycles are not looked for."""
    ties = request.get("ties", "secondary")
    uses = {key.feature: False for key in KEYS.values() if key.feature}
    uses |= {key.feature: True for key in KEYS.values() if key.feature and key.name in request}
    uses |= {
        "x": "x" in request and ties == "secondary",
        f"ties:{ties}": "x" in request and ties != "secondary",
        "infinite-x": any(
            math.inf in column or -math.inf in column for column in places_in(request).values()
        ),
        "decreasing": not request.get("increasing", True),
        "order": "edges" in request and "grid" not in request,
        "point-bounds": any(isinstance(request.get(key), list) for key in ("lower", "upper")),
        "repeated": any(isinstance(row, list) for row in request["y"][:1]),
        "zero-weights": 0 in flat(request.get("weights", [])),
    }
    return (name for name, used in uses.items() if used)


def in_domain(request: Request, domain: str) -> bool:
    """Whether every finite y is "binary", "unit" or "nonnegative"."""
    values = {value for value in flat(request["y"]) if math.isfinite(value)}
    if domain == "binary":
        return values <= {0, 1}
    return min(values, default=0) >= 0 and (domain != "unit" or max(values, default=0) <= 1)


def beyond(request: Request) -> list[bool]:
    """For each query, whether it lies outside the range of x."""
    if not (request.get("predict_at") and request.get("x")):
        return []
    least, greatest = min(request["x"]), max(request["x"])
    return [query < least or query > greatest for query in request["predict_at"]]


def _has_query_next_to_infinity(request: Request) -> bool:
    """Whether one is finite, and lies between the finite x and an infinite one."""
    if not (queries := request.get("predict_at")) or not any(map(math.isinf, request["x"])):
        return False
    finite = list(filter(math.isfinite, request["x"]))
    least, greatest = min(finite, default=math.inf), max(finite, default=-math.inf)
    inside = (query for query, stray in zip(queries, beyond(request)) if not stray)
    return any(math.isfinite(query) and not least <= query <= greatest for query in inside)
