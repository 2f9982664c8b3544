"""The protocol's lines: JSON with floats that are not finite, on standard input and output."""

from __future__ import annotations

import base64
import json
import math
import os
from array import array
from typing import Any

PROTOCOL = 1
NOT_FINITE = ("nan", "inf", "-inf")


def to_json(value: Any, hexadecimal: bool = False) -> Any:
    """The value with a string for each float that JSON cannot hold; or, in hexadecimal, for every float."""
    if isinstance(value, dict):
        return {key: to_json(item, hexadecimal) for key, item in value.items()}
    if isinstance(value, (list, tuple)):
        if not hexadecimal and set(map(type, value)) == {float} and math.isfinite(sum(value)):
            return value
        return [to_json(item, hexadecimal) for item in value]
    if isinstance(value, float) and (hexadecimal or not math.isfinite(value)):
        return value.hex()
    return value


def from_json(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: from_json(item) for key, item in value.items()}
    if isinstance(value, list):
        return [item if type(item) is float else from_json(item) for item in value]
    return float(value) if value in NOT_FINITE else value


def packed(message: dict[str, Any]) -> dict[str, Any]:
    """With each long list of floats as its bytes, which is far quicker than decimals. Only for our worker."""
    return {
        key: {"packed": base64.b64encode(array("d", value)).decode()}
        if isinstance(value, list) and len(value) > 64 and set(map(type, value)) == {float}
        else value
        for key, value in message.items()
    }


def unpacked(message: dict[str, Any]) -> dict[str, Any]:
    return {
        key: array("d", base64.b64decode(value["packed"])).tolist()
        if isinstance(value, dict) and "packed" in value
        else value
        for key, value in message.items()
    }


class Channel:
    """Standard input and output, taken for the protocol. What the subject prints goes to standard error."""

    def __init__(self) -> None:
        self._input, self._output = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
        os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
        os.dup2(2, 1)

    def receive(self) -> Any:
        line = self._input.readline()
        return json.loads(line) if line else None

    def send(self, message: dict[str, Any]) -> None:
        self._output.write(json.dumps(to_json(message)).encode() + b"\n")
        self._output.flush()
