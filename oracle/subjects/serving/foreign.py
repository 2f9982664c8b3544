"""What the callers of functions in C, R and JavaScript share.

The worker stands between the oracle and such a function, so keys are matched to parameters as for Python.
c_functions.py calls a library in the worker's own process. interpreters.py has R or Node.js make the call.
"""

from __future__ import annotations

import re
from collections.abc import Iterable, Mapping
from typing import Any

from .parameters import PASSING
from .signatures import Signature

OWN_NAMES = ("fit", "predictions", "n")
"""What `--parameters` may name besides the keys of a request: where answers lie, and in C the length of y."""


class Refusal(Exception):
    """An error of the function, in its own words, and the calls that led to it."""

    def __init__(self, message: str, traceback: str = "") -> None:
        super().__init__(message)
        self.traceback = traceback


class Overrun(Exception):
    """The function wrote or read outside an array."""


class Foreign:
    """Called as the callers in calls.py are. It copies what the function changed into the request's lists."""

    signature: Signature
    annotation = "list"
    conventions: tuple[str, ...] = ()
    """Those that hold whatever the user declares."""
    dtype: str | None = None
    details: dict[str, Any]
    """Plain data from which a snippet can be written."""
    versions: dict[str, str]
    release: str | None = None
    remedy: str
    """What to try if it refuses even the simplest cases."""
    overwrote = False
    """Whether the last call overwrote the result of the call before."""

    def __call__(self, request: dict[str, Any], reused: list[str]) -> tuple[dict[str, Any], dict[str, Any]]:
        raise NotImplementedError


def names_of_keys(parameters: Iterable[str], names: Mapping[str, str]) -> dict[str, str]:
    """The user's `names` for keys, and the usual names as other languages spell them: yMin, or y.min."""
    found = {}
    for name in parameters:
        plain = re.sub(r"(?<=[a-z])(?=[A-Z])|\.", "_", name).lower()
        if "_" in plain and plain != name and name not in names.values():
            found.update({key: name for key, row in PASSING.items() if plain in (key, *row.other_names)})
    return {key: name for key, name in {**found, **names}.items() if key not in OWN_NAMES}


def by_parameter(signature: Signature, request: dict[str, Any]) -> dict[str, Any]:
    """Every argument, under the name of its parameter."""
    positional, named = signature.arguments(request)
    return {**dict(zip(signature.parameters, positional)), **named}


def row_by_row(value: Any) -> list[Any]:
    """The numbers in a number or in nested lists, row by row."""
    if not isinstance(value, list):
        return [value]
    return (
        [item for row in value for item in row_by_row(row)] if value and isinstance(value[0], list) else value
    )
