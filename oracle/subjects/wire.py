"""Requests and replies as the lines of protocol version 1. docs/protocol.md defines them."""

import json
import math
from array import array
from dataclasses import dataclass, replace
from typing import Any

from ...problem.formats import FORMATS
from ...problem.numbers import nearest
from ..keys import Request
from .serving.lines import NOT_FINITE, PROTOCOL, decoded, encoded, from_json, to_json

__all__ = ["PROTOCOL", "Reply", "from_json", "read_object", "read_reply", "request_line", "to_json"]

OVERWROTE = "it overwrote the result of the call before"


@dataclass(frozen=True)
class Reply:
    """What came back. `fault` is None for an answer, "unsupported", "adapter", or the kind of a finding."""

    fit: list[float] | None = None
    predictions: list[float] | None = None
    fault: str | None = None
    detail: str = ""
    seconds: float = 0.0
    traceback: str = ""
    """The subject's own, for an error."""
    cure: str = ""
    """What the user might change, if the error is one of hook-up."""
    y_after: list[float] | None = None
    """y as the call left it, if the call changed it."""
    vjp: list[float] | None = None
    modified: tuple[str, ...] = ()
    """The keys whose arguments the call changed."""
    reading: dict[str, Any] | None = None
    """From a Python subject: the arrays that it took, and where in its result each answer lay."""


def request_line(number: int, request: Request, hexadecimal: bool = False) -> str:
    return encoded({"id": number} | request, hexadecimal=hexadecimal).decode().rstrip()


def read_object(line: bytes, packs: bool = False) -> dict[str, Any]:
    try:
        message = decoded(line) if packs else json.loads(line)
    except (ValueError, RecursionError):
        message = None
    if not isinstance(message, dict):
        raise ValueError(f"it printed {line[:80].decode(errors='replace')!r}, which is not a JSON object")
    return message


def read_reply(line: bytes, number: int, request: Request, dtype: str, packs: bool = False) -> Reply:
    """Raises ValueError for a line that is not a reply to this request."""
    message = read_object(line, packs)
    if message.get("id") != number:
        raise ValueError(f"the reply has the id {message.get('id')!r:.40}, not that of the request")
    if message.get("unsupported") is True:
        return Reply(fault="unsupported")
    if isinstance(message.get("overrun"), str):
        return Reply(fault="overrun", detail=message["overrun"][:300])
    y_after = (
        _numbers(message, "y_after", dtype) if isinstance(message.get("y_after"), list | array) else None
    )
    if message.get("error") is not None:
        ours = message.get("adapter") is True
        return Reply(
            fault="adapter" if ours else "error",
            detail=f"{'' if ours else 'it refused or failed: '}{message['error']!s:.300}",
            traceback=str(message.get("traceback") or "")[-8000:],
            cure=str(message.get("cure") or "")[:200],
            y_after=y_after,
        )
    fit = _numbers(message, "fit", dtype)
    predictions = _numbers(message, "predictions", dtype) if "predict_at" in request else None
    reading = message.get("reading")
    reply = Reply(fit, predictions, reading=reading if isinstance(reading, dict) else None)
    if isinstance(changed := message.get("modified"), list) and changed:
        keys = tuple(map(str, changed))
        detail = f"it changed {' and '.join(keys):.80}"
        return replace(reply, fault="modified-arguments", detail=detail, y_after=y_after, modified=keys)
    if message.get("overwrote") is True:
        return replace(reply, fault="stateful", detail=OVERWROTE)
    return replace(reply, vjp=_numbers(message, "vjp", dtype)) if "cotangent" in request else reply


def _numbers(message: dict[str, Any], key: str, dtype: str) -> list[float]:
    if isinstance(items := message.get(key), list):
        items = [item if type(item) is float else _number(item, key) for item in items]
    elif not isinstance(items, array):
        raise ValueError(f"the reply has no list {key!r}")
    # A float32's shortest decimal is not that of the same float64.
    numbers: list[float] = FORMATS[dtype].rounded(items).tolist()
    return numbers


def _number(item: Any, key: str) -> float:
    if type(item) is int:
        return nearest(item)
    if item is None:  # What JavaScript writes for NaN.
        return math.nan
    if isinstance(item, str) and (item in NOT_FINITE or "0x" in item.lower()):
        try:
            return float.fromhex(item)
        except (ValueError, OverflowError):
            pass
    raise ValueError(f"{key} holds {item!r:.40}, which is not a number")
