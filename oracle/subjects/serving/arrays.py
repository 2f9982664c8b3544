"""Turns the lists of a request into the arrays that a subject takes."""

from __future__ import annotations

import copy
import math
import re
import sys
from array import array as Packed
from importlib import import_module
from importlib.util import find_spec
from typing import Any

from .parameters import STACKED, passing

ARRAYS = {
    "numpy": ("numpy", "asarray"),
    "torch": ("torch", "from_numpy"),
    "jax": ("jax.numpy", "asarray"),
    "pandas": ("pandas", "Series"),
    "polars": ("polars", "Series"),
}
"""For each kind of array but lists, the function that makes one from a NumPy array."""
BFLOAT16 = {"torch": ("bfloat16", ()), "jax": ("astype", ("bfloat16",))}
"""The kinds that have this dtype, with the method that converts to it and its arguments. NumPy lacks it."""
FILLER = 77
"""What stands where a subject should not read."""
_ANNOTATIONS = {
    "torch": r"torch\.|^tensor",
    "jax": r"jax|jnp\.",
    "pandas": r"pandas|pd\.|^series",
    "polars": r"polars|pl\.|^series",
}


def arrays_for(annotation: Any) -> str:
    """The kind of array that an annotation asks for. It may be a class, or its name as text."""
    text = str(annotation).lower()
    if not re.search("numpy|ndarray|arraylike", text) or "jnp." in text:
        for kind, pattern in _ANNOTATIONS.items():
            if kind in sys.modules and re.search(pattern, text):
                return kind
    if re.search("list|sequence", text) and "array" not in text:
        return "lists"
    return "numpy" if "numpy" in sys.modules or find_spec("numpy") else "lists"


def with_arrays(request: dict[str, Any], dtype: str, arrays: str) -> dict[str, Any]:
    """A copy with arrays for columns, in the forms that its keys dtypes, layouts and scalars ask for."""
    given = dict(request)
    dtypes, layouts, scalars = given.pop("dtypes", {}), given.pop("layouts", {}), given.pop("scalars", None)
    for key, value in given.items():
        if passing(key).is_array and isinstance(value, (list, Packed)):
            axes = request.get("batch", []) if key in STACKED else []
            given[key] = _column(value, axes, arrays, dtypes.get(key, dtype), layouts.get(key))
        elif key == "loss":
            given[key] = {name: _option(item, scalars, arrays) for name, item in value.items()}
        else:
            given[key] = _option(value, scalars, arrays)
    return given


def with_masked_entry(request: dict[str, Any]) -> dict[str, Any]:
    """With one more point in front if the layout asks for it. It would change the fit, but it is masked."""
    if request.get("layouts", {}).get("y") != "masked-entry":
        return request
    hidden = (max if request.get("increasing", True) else min)(request["y"])
    firsts = {"y": hidden, "x": min(request.get("x", [0.0])), "weights": 1.0}
    return {**request, **{key: [first, *request[key]] for key, first in firsts.items() if key in request}}


def _column(values: Any, axes: list[int], arrays: str, dtype: str, layout: str | None) -> Any:
    """With the leading `axes` of a batch. Repeated measures of unequal lengths stay lists."""
    plain = {"lists": list, "tuples": tuple}.get(arrays)
    if values and isinstance(values[0], list) and (plain or len(set(map(len, values))) > 1):
        return [list(row) for row in values]
    if plain:
        return nested(values, axes, plain)
    array = import_module("numpy").array(values, dtype="float32" if dtype == "bfloat16" else dtype)
    if arrays == "numpy" or (arrays, layout) == ("pandas", "series"):
        array = _laid_out(array, layout)
    if axes:
        array = array.reshape(*axes, len(values) // math.prod(axes))
        array = array.copy(order="F") if layout == "column-major" else array
    if arrays == "numpy" or (arrays, layout) == ("pandas", "series"):
        return array
    module, function = ARRAYS[arrays]
    array = getattr(import_module(module), function)(array)
    if dtype == "bfloat16":
        method, arguments = BFLOAT16[arrays]
        return getattr(array, method)(*arguments)
    return array


def nested(values: list[Any], axes: list[int], plain: Any = list) -> Any:
    if not axes:
        return plain(values)
    n = len(values) // axes[0]
    return plain(nested(values[k * n : (k + 1) * n], axes[1:], plain) for k in range(axes[0]))


def _option(value: Any, scalars: str | None, arrays: str) -> Any:
    if scalars == "numpy" and arrays != "lists" and isinstance(value, (int, float)):
        return import_module("numpy").array(value)[()]
    is_whole = isinstance(value, float) and value.is_integer()
    return int(value) if scalars == "int" and is_whole else copy.deepcopy(value)


def _laid_out(array: Any, layout: str | None) -> Any:
    if layout == "strided":
        spaced = array.repeat(2, axis=0)
        spaced[1::2] = FILLER  # Code that ignores the stride reads these, and so goes wrong.
        return spaced[::2]
    if layout == "read-only":
        array.flags.writeable = False
    if layout == "series":
        return import_module("pandas").Series(array, index=shuffled_index(len(array)))
    if layout in ("masked", "masked-entry"):
        return import_module("numpy.ma").array(array, mask=mask_of(layout, len(array)))
    if layout == "big-endian":
        return array.astype(array.dtype.newbyteorder(">"))
    if layout in ("column", "row"):
        return array.reshape((-1, 1) if layout == "column" else (1, -1))
    return array[::-1].copy()[::-1] if layout == "reversed" else array


def mask_of(layout: str | None, n: int) -> list[bool]:
    return [layout == "masked-entry" and i == 0 for i in range(n)]


def shuffled_index(n: int) -> list[int]:
    """As sorting a data frame leaves it. Every column of one length has the same."""
    return sorted(range(n), key=lambda i: -(i * 0.618034 % 1))
