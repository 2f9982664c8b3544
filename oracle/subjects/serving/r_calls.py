"""Writes calls in R, for runner.R and for snippets."""

from __future__ import annotations

import json
import math
import os
import re
from array import array
from collections.abc import Callable, Mapping
from decimal import Decimal
from typing import Any

from .foreign import by_parameter, row_by_row
from .interpreters import Language, variables_of
from .signatures import Parameter

_INDICES = ("edges", "mode")
"""The keys whose numbers are places in y, which R counts from 1."""
_RESERVED = ("if", "else", "repeat", "while", "function", "for", "next", "break", "in")


class R(Language):
    program = "Rscript"
    missing = "R is not installed: Rscript must be on the PATH (Debian: r-base-core)"

    @staticmethod
    def start(options: Mapping[str, Any]) -> tuple[list[str], str]:
        # Not --vanilla: the user's .Renviron and .Rprofile may say where packages are.
        arguments = ["--no-save", "--no-restore", os.path.join(os.path.dirname(__file__), "runner.R")]
        wanted = {key: options[key] for key in ("place", "is_package", "library", "distribution")}
        return arguments, _literal({**wanted, "name": options["function"]}, _vector)

    @staticmethod
    def described(hello: Mapping[str, Any], options: Mapping[str, Any]) -> tuple[dict[str, Parameter], Any]:
        defaults = hello["parameters"]
        if next(iter(defaults), "") == "...":
            defaults = {"y": "required", **defaults}
        parameters = {
            name: Parameter("VAR_KEYWORD" if name == "..." else "POSITIONAL_OR_KEYWORD", default)
            for name, default in defaults.items()
        }
        package = options["place"] + hello["colons"] if options["is_package"] else ""
        return parameters, {"function": package + _name(options["function"])}

    def lines(
        self, request: dict[str, Any], vector: Callable[[list[Any]], str]
    ) -> tuple[dict[str, str], str]:
        """The source of each variable, and of the call."""
        request = {key: _from_one(value) if key in _INDICES else value for key, value in request.items()}
        variables = variables_of(request)
        given = by_parameter(self.signature, request)
        edges = self.signature.keys.get("edges", "edges")
        if edges in given and "edges" not in request:
            variables["edges"] = given[edges] = _from_one(given[edges])
        sources = {key: _literal(value, vector) for key, value in variables.items()}
        if variables.get("edges") == []:
            sources["edges"] = "matrix(0, 0, 2)"
        first = next(iter(self.signature.parameters))
        arguments = [
            ("" if name == first else f"{_name(name)} = ") + _literal(value, vector, variables)
            for name, value in given.items()
        ]
        return sources, f"{self.details['function']}({', '.join(arguments)})"

    def written(self, request: dict[str, Any]) -> tuple[dict[str, str], str]:
        return self.lines(request, _vector)

    def message(self, request: dict[str, Any]) -> str:
        variables, call = self.lines(
            request, lambda values: f'doubles("{array("d", values).tobytes().hex()}")'
        )
        given = ", ".join(f"{key} = {source}" for key, source in variables.items())
        return f"list(given = list({given}), call = quote({call}))"

    def member(self, expression: str, name: str | int) -> str:
        return f"{expression}[[{name + 1 if isinstance(name, int) else text(name)}]]"

    def joined(self, expressions: list[str]) -> str:
        return f"c({', '.join(expressions)})"

    def at_each_x(self, fit: str) -> str:
        return f"{fit}[match(x, result$x)]"


def text(words: str) -> str:
    return json.dumps(words, ensure_ascii=False)


def _name(name: str) -> str:
    is_plain = re.fullmatch(r"[A-Za-z][\w.]*", name, re.ASCII) and name not in _RESERVED
    return name if is_plain else "`" + text(name)[1:-1].replace("`", "\\`") + "`"


def _from_one(places: Any) -> Any:
    return list(map(_from_one, places)) if isinstance(places, list) else places + 1


def _literal(
    value: Any, vector: Callable[[list[Any]], str], variables: Mapping[str, Any] | None = None
) -> str:
    """Rows of equal length make a matrix or an array, and others a list."""
    if name := next((key for key, each in (variables or {}).items() if each is value), None):
        return name
    if isinstance(value, dict):
        items = (f"{_name(key)} = {_literal(item, vector, variables)}" for key, item in value.items())
        return f"list({', '.join(items)})"
    if value is None or isinstance(value, bool):
        return {None: "NULL", True: "TRUE", False: "FALSE"}[value]
    if not isinstance(value, list):
        return text(value) if isinstance(value, str) else _number(value)
    if (shape := _shape(value)) is None or (value and isinstance(value[0], str)):
        return f"list({', '.join(_literal(row, vector) for row in value)})"
    if len(shape) > 2:
        return f"aperm(array({vector(row_by_row(value))}, {_vector(shape[::-1])}))"
    numbers = vector(row_by_row(value))
    return f"matrix({numbers}, {shape[0]}, {shape[1]}, byrow = TRUE)" if len(shape) == 2 else numbers


def _shape(rows: list[Any]) -> list[int] | None:
    if not rows or not isinstance(rows[0], list):
        return [len(rows)]
    first, *others = map(_shape, rows)
    return [len(rows), *first] if first and all(other == first for other in others) else None


def _vector(values: list[Any]) -> str:
    return f"c({', '.join(map(_number, values))})" if values else "numeric(0)"


def _number(value: float) -> str:
    """Source that R reads as exactly this float.

    R does not round decimals correctly. With at most 15 digits and a small exponent, it makes one operation
    on exact numbers, perhaps in extended precision. Rounding that again goes wrong only near a midpoint.
    """
    if not math.isfinite(value):
        return {"nan": "NaN", "inf": "Inf", "-inf": "-Inf"}[repr(value)]
    short, (mantissa, exponent) = Decimal(repr(value)), math.frexp(value)
    if abs(value) < 1e15 and value == int(value):
        return f"{value:.0f}"
    is_clear = abs(short - Decimal(value)) < Decimal(math.ldexp(0.49, exponent - 53 - (abs(mantissa) == 0.5)))
    if len(short.as_tuple().digits) <= 15 and abs(int(short.as_tuple().exponent)) <= 22 and is_clear:
        return repr(value)
    if exponent < -960:  # Nor does every R read tiny numbers in hexadecimal.
        return f"{(2 * mantissa).hex()} * 2^{exponent - 1}"
    return float(value).hex()
