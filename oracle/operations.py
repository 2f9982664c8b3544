"""Operations: functions that contain a fit, such as a soft rank, and that `check` judges in place of the fit.

Each is one file in families/, which defines an `OPERATION`. Its feature, its keys, its cases, their
shrinking, its vectors and its row in the manual all come from that record.
"""

import pkgutil
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass
from functools import cache, cached_property
from importlib import import_module
from pathlib import Path
from types import ModuleType
from typing import Any

from ..problem import ProblemError
from .cases.batches import rows_of
from .cases.sampling import Sampler
from .grading.bound import DirectBound
from .keys import KEYS, Key, Request, conforms


@dataclass(frozen=True)
class Operation:
    name: str
    meaning: str
    """What its answer is, for the manual."""
    keys: tuple[Key, ...]
    """What it always takes, besides y."""
    draw: Callable[[Sampler, Request], Request]
    """Adds those keys to a request that has y and its options."""
    bound: Callable[[Request, str], DirectBound]
    """The exact answer to a request, and the error that each of its numbers may have in that dtype.

    The bound has no `values` yet. It raises LimitError for a request on which no answer could be blamed, and
    any other ProblemError for one that is invalid.
    """
    options: Collection[str] = ()
    """The other features that it goes with. "loss" stands for the losses that problem/kinds.py allows it."""
    parts: tuple[str, ...] = ()
    """The names of the parts of its answer, if there are several."""
    domain: str | None = None
    """The y that it takes, if not all: as in the feature y:binary."""

    @property
    def feature(self) -> str:
        return f"op:{self.name}"

    @cached_property
    def all_keys(self) -> dict[str, Key]:
        return KEYS | {key.name: key for key in self.keys}

    @cached_property
    def own_features(self) -> frozenset[str]:
        """Those of its keys, which a subject that lists the operation need not list too."""
        return frozenset(key.feature for key in self.keys if key.feature)


@cache
def family_files() -> list[ModuleType]:
    """They are imported on first use, as they import most of the oracle."""
    files = pkgutil.iter_modules([str(Path(__file__).parent / "families")])
    return [import_module(f"{__package__}.families.{file.name}") for file in files]


@cache
def operations() -> dict[str, Operation]:
    return {file.OPERATION.name: file.OPERATION for file in family_files() if hasattr(file, "OPERATION")}


def operation_of(request: Mapping[str, Any]) -> Operation | None:
    return operations()[request["op"]] if "op" in request else None


def keys_of(request: Request) -> dict[str, Key]:
    """The keys that the request may hold. An operation can give an old name a new type, as to `lam`."""
    return operation.all_keys if (operation := operation_of(request)) else KEYS


def places_in(request: Request) -> dict[str, list[float]]:
    """Its x, and its queries on the same scale."""
    keys = keys_of(request)
    return {name: column for name, column in request.items() if name in keys and keys[name].unit == "x"}


def require_request(request: Any) -> None:
    """Invalid numbers are for the subject to refuse. Anything else that is amiss is a damaged request."""
    if not isinstance(request, dict) or "y" not in request:
        raise ProblemError(f"{request!r:.60} is not a request: give an object with a list y")
    if "op" in request and request["op"] not in list(operations()):
        raise ProblemError(f"op of a request is {request['op']!r:.60}: use {', '.join(operations())}")
    keys, operation = keys_of(request), operation_of(request)
    for name in [*request.keys() & keys.keys(), *(key.name for key in (operation.keys if operation else ()))]:
        value = request.get(name)
        if not conforms(value, keys[name].type) or (name == "loss" and "name" not in request[name]):
            raise ProblemError(f"{name} of a request is {value!r:.60}: see docs/protocol.md")
    rows_of(request)
