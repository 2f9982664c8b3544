"""The keys of the protocol's requests: a row for each, and the few things that are done with any request.

Suites, shrinking, the reading of saved requests, the schema of vectors and the manual's table read the rows.
After a change here, `make tables` rewrites the last two.
"""

from dataclasses import dataclass
from functools import cached_property
from types import UnionType
from typing import Any, TypeAlias, get_args, get_origin

Request: TypeAlias = dict[str, Any]
"""A problem in the keys of the protocol, with floats for numbers and without its id."""

_Numbers: TypeAlias = list[float]
_Rows: TypeAlias = list[list[float]]


@dataclass(frozen=True)
class Key:
    name: str
    type: Any
    meaning: str
    feature: str | None = None
    """What a subject must list to be sent the key."""
    more_features: tuple[str, ...] = ()
    """Features that let the key take further values."""
    per_point: bool = False
    """Whether a list under this key has an entry for each point."""
    unit: str | None = None
    """The key with whose numbers its own are scaled, when a request is shrunk."""
    needs: str | None = None
    """The key without which it has no meaning."""
    shrink_order: int | None = None
    """Shrinking tries to leave keys out in the order of this number, and never a key without one."""
    python_only: bool = False
    """Whether it only says how a Python subject's arguments are built. No program is sent such a key."""
    schema: dict[str, Any] | None = None
    """Its JSON Schema in a file of vectors, where that says more than its type."""

    @cached_property
    def is_numeric(self) -> bool:
        """Whether it holds floats and nothing else."""
        return bool({float, _Numbers} & {self.type, *get_args(self.type)})


# fmt: off
KEYS = {key.name: key for key in (
    Key("y", _Numbers | _Rows, "The data. With `repeated`, a list for each point, which still has one weight",
        more_features=("repeated",), per_point=True, unit="y"),
    Key("x", _Numbers, "The predictor: unsorted, and with secondary ties unless `ties` says otherwise. "
        'With `infinite-x`, it and the queries may hold `"-inf"` and `"inf"`',
        "x", ("infinite-x",), per_point=True, unit="x", shrink_order=13),
    Key("weights", _Numbers, "Positive, or with `zero-weights` 0 or more",
        "weights", ("zero-weights",), per_point=True, shrink_order=8),
    Key("increasing", bool, "False for a fit that falls", "decreasing", shrink_order=7,
        schema={"const": False}),
    Key("ties", str, '`"primary"` or `"tertiary"`. Either feature brings `x` with it',
        more_features=("ties:primary", "ties:tertiary"), needs="x", shrink_order=12,
        schema={"const": "primary"}),
    Key("lower", float | _Numbers, 'A bound on the fit; with `point-bounds`, one for each point, or `"-inf"`',
        "bounds", ("point-bounds",), per_point=True, unit="y", shrink_order=5),
    Key("upper", float | _Numbers, 'Likewise, with `"inf"` for no bound',
        "bounds", ("point-bounds",), per_point=True, unit="y", shrink_order=6),
    Key("edges", list[list[int]], "Pairs `[i, j]` from 0, for fit[i] <= fit[j]. They may repeat, be implied, "
        "or with `cycles` form cycles. Without them, a chain", "order", ("cycles",), shrink_order=14,
        schema={"$ref": "#/$defs/pairs"}),
    Key("grid", list[int], "`[rows, columns]`, with y row by row. `edges` then holds the same order",
        "grid", needs="edges", shrink_order=15,
        schema={"type": "array", "items": {"type": "integer", "minimum": 1}}),
    Key("loss", dict[str, str | float | _Rows],
        'With `loss:NAME`: such as `{"name": "huber", "delta": 0.5}`',
        schema={"type": "object", "required": ["name"], "properties": {"name": {"type": "string"}}}),
    Key("shape", str, "With `shape:NAME`: that name"),
    Key("mode", int, "The index of a unimodal fit's peak", "mode", schema={"type": "integer", "minimum": 0}),
    Key("predict_at", _Numbers, "Queries within the range of x. The reply adds `predictions`, linear between "
        "fitted points", "predict", unit="x", needs="x", shrink_order=4),
    Key("cotangent", _Numbers, "One number for each point. The reply adds `vjp`, the gradient of their "
        "product with the fit", "vjp", per_point=True, shrink_order=10),
    Key("lam", float, 'With a nearly- shape: its penalty, which may be `"inf"`', unit="y",
        schema={"oneOf": [{"type": "number"}, {"const": "inf"}]}),
    Key("smooth", float, "A further penalty on every step of a nearly-isotonic fit",
        "smooth", unit="y", shrink_order=9, schema={"type": "number"}),
    Key("min_slope", float, "The least rise for each unit of x: 0 or more",
        "min-slope", unit="y", shrink_order=11),
    Key("batch", list[int], "The leading axes of y, such as `[2]` for two rows: see [batches](#batches)",
        "batch", schema={"type": "array", "minItems": 1, "items": {"type": "integer", "minimum": 1}}),
    Key("op", str, "With `op:NAME`: that name. It asks for [an operation](#operations), and not a fit"),
    Key("dtypes", dict[str, str], "The NumPy dtype of each column named. If `dtypes` is not listed, a "
        "failure on these is only a note", "dtypes", shrink_order=1, python_only=True),
    Key("layouts", dict[str, str], 'For each column named: `"strided"`, `"read-only"`, `"series"` or '
        "[another form](validating.md#python-arguments)",
        shrink_order=2, python_only=True),
    Key("scalars", str, 'Flags and parameters come as `"numpy"` scalars, or where they are whole as `"int"`',
        shrink_order=3, python_only=True),
)}
# fmt: on

ARGUMENT_KEYS = tuple(name for name, key in KEYS.items() if key.python_only)
CONTAINERS = ("series", "masked", "big-endian", "column")
"""The layouts that any subject may refuse, even one that lists `dtypes`."""


def conforms(value: object, hint: Any) -> bool:
    """Whether a value from JSON has this type."""
    origin, parts = get_origin(hint), get_args(hint)
    if origin is UnionType:
        return any(conforms(value, part) for part in parts)
    if origin is list:
        return isinstance(value, list) and all(conforms(item, parts[0]) for item in value)
    if origin is dict:
        return isinstance(value, dict) and all(conforms(item, parts[1]) for item in value.values())
    kinds = (int, float) if hint is float else hint
    return hint is Any or (isinstance(value, kinds) and isinstance(value, bool) == (hint is bool))


def entries(request: Request, *keys: str) -> dict[str, Any]:
    """Those of the keys that the request holds, with their values."""
    return {key: value for key in keys if (value := request.get(key)) is not None}


def without(request: Request, *keys: str) -> Request:
    return {key: value for key, value in request.items() if key not in keys}


def flat(value: Any) -> list[Any]:
    """The numbers in a number, a list or a list of lists."""
    if not isinstance(value, list):
        return [value]
    return [item for row in value for item in row] if value and isinstance(value[0], list) else value
