"""The protocol's lines: JSON with floats that are not finite, on standard input and output.

Between the oracle and its own worker, a message may be *packed*, which is far quicker than decimals. Its line
then starts with a zero byte, a count and a space, and that many bytes follow the line. They hold the float64
of each list that stands in the JSON as {"packed": LENGTH}, in order. No other program is sent such a message.
"""

from __future__ import annotations

import json
import math
import os
import re
from array import array
from typing import IO, Any

PROTOCOL = 1
NOT_FINITE = ("nan", "inf", "-inf")
_PACKED = re.compile(rb"\0([0-9]{1,12}) ")
_END = b";\n"
"""It closes a packed message, so that stripping the newline strips no byte of a number."""


def to_json(value: Any, hexadecimal: bool = False) -> Any:
    """The value with a string for each float that JSON cannot hold; or, in hexadecimal, for every float."""
    if isinstance(value, dict):
        return {key: to_json(item, hexadecimal) for key, item in value.items()}
    if isinstance(value, (list, tuple, array)):
        if not hexadecimal and set(map(type, value)) == {float} and math.isfinite(sum(value)):
            return value.tolist() if isinstance(value, array) else value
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


def encoded(message: dict[str, Any], packs: bool = False, hexadecimal: bool = False) -> bytes:
    """With its newline. If it `packs`, then arrays and long lists of floats go as their bytes."""
    columns = {key: array("d", value) for key, value in message.items() if packs and _is_packed(value)}
    lengths = {key: {"packed": len(column)} for key, column in columns.items()}
    line = json.dumps(to_json({**message, **lengths}, hexadecimal)).encode() + b"\n"
    if not columns:
        return line
    size = 8 * sum(map(len, columns.values())) + len(_END)
    return b"".join([b"\0%d " % size, line, *columns.values(), _END])


def _is_packed(value: Any) -> bool:
    if isinstance(value, list):
        return len(value) > 64 and set(map(type, value)) == {float}
    return isinstance(value, array)


def next_message(stream: IO[bytes], limit: int = -1) -> bytes:
    """A line, with the bytes that follow it if it is packed. It is empty if the stream ends too soon."""
    line = stream.readline(limit)
    if not (packed := _PACKED.match(line)) or 0 <= limit < int(packed[1]):
        return line
    rest = stream.read(int(packed[1]))
    return line + rest if len(rest) == int(packed[1]) else b""


def decoded(message: bytes) -> Any:
    """Each list that was packed becomes an `array`."""
    if not (packed := _PACKED.match(message)):
        return json.loads(message)
    start = message.index(b"\n") + 1
    found = json.loads(message[packed.end() : start])
    for key, value in found.items():
        if isinstance(value, dict) and "packed" in value:
            stop, found[key] = start + 8 * value["packed"], array("d")
            found[key].frombytes(memoryview(message)[start:stop])
            start = stop
    return found


class Channel:
    """Standard input and output, taken for the protocol. What the subject prints goes to standard error."""

    def __init__(self) -> None:
        self._input, self._output = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
        os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
        os.dup2(2, 1)

    def receive(self) -> Any:
        message = next_message(self._input)
        return decoded(message) if message else None

    def send(self, message: dict[str, Any], packs: bool = False) -> None:
        self._output.write(encoded(message, packs))
        self._output.flush()
