"""Finds the numbers in whatever a subject returns."""

from __future__ import annotations

import math
import sys
from array import array
from collections.abc import Mapping, Sequence
from fractions import Fraction
from importlib import import_module
from typing import Any

from .loading import HookUpError


def answers_in(result: Any, request: dict[str, Any]) -> dict[str, tuple[str, Any]]:
    """The fit, and the predictions and the product if they were asked for, each after an expression for it.

    The result may be a dict, a tuple that starts with the fit, an object that holds it, or the fit.
    """
    if "parts" in request:
        return {"fit": _parts(result, request["parts"])}
    found, at = {"fit": ("result", result)}, request.get("predict_at")
    predicts = at is not None and hasattr(result, "predict")
    first = result[0] if isinstance(result, tuple) and result and not predicts else None
    if "batch" in request and first is not None and len(flattened(first)) < len(flattened(request["y"])):
        first = None  # It is a tuple of rows.
    if "cotangent" in request:
        found["vjp"] = _product(result, request["cotangent"])
    if isinstance(result, Mapping) and "fit" in result:
        found.update({key: (f"result[{key!r}]", result.get(key)) for key in ("fit", "predictions")})
    elif getattr(first, "ndim", hasattr(first, "__len__")):  # Otherwise the tuple is itself the fit.
        found.update(fit=("result[0]", first), predictions=("result[1]", None if at is None else result[1]))
    else:
        names = (name for name in ("values", "x") if not callable(getattr(result, name, callable)))
        if name := next(names, None):
            found["fit"] = f"result.{name}", getattr(result, name)
        if predicts:
            found["predictions"] = "result.predict(predict_at)", result.predict(at)
    return found


def _parts(result: Any, names: list[str]) -> tuple[str, Any]:
    """They are its items or its attributes of those names. Or else it holds them in that order."""
    if isinstance(result, Mapping):
        require_parts(result, names)
        return f"[result[name] for name in {names}]", [result[name] for name in names]
    if all(hasattr(result, name) for name in names):
        return f"[getattr(result, name) for name in {names}]", [getattr(result, name) for name in names]
    return "result", result


def require_parts(members: Mapping[Any, Any], parts: list[str]) -> None:
    if not all(part in members for part in parts):
        held = ", ".join(map(str, members))
        raise HookUpError(f"its result holds {held:.100}, and must hold {', '.join(parts)}")


def _product(result: Any, cotangent: Any) -> tuple[str, Any]:
    if callable(getattr(result, "vjp", None)):
        return "result.vjp(cotangent)", result.vjp(cotangent)
    if hasattr(result, "vjp"):
        return "result.vjp", result.vjp
    if isinstance(result, Mapping):
        return "result['vjp']", result.get("vjp")
    return "result[-1]", result[-1] if isinstance(result, tuple) else None


def floats(values: Any) -> list[float]:
    """The numbers in a sequence, an array or tensor of any library, or a column of a data frame."""
    if values is None:
        raise TypeError("it returned None, not the fit")
    if hasattr(values, "detach"):
        values = values.detach().reshape(-1).tolist()
    elif hasattr(values, "__array__") or hasattr(values, "__dlpack__"):
        numpy = import_module("numpy")
        cells = numpy.asanyarray(values) if hasattr(values, "__array__") else numpy.from_dlpack(values)
        values = (cells.astype(float) if cells.dtype.kind in "fiub" else cells).ravel().tolist()
    return [value if type(value) is float else _float(value) for value in values]


def doubles(values: Any) -> Sequence[float] | None:
    """The `floats` of a plain NumPy array of numbers, without an object for each. None for anything else."""
    is_plain = type(values) is getattr(sys.modules.get("numpy"), "ndarray", None)
    if not is_plain or values.dtype.kind not in "fiub":
        return None
    return array("d", values.astype(float).tobytes())


def flattened(values: Any) -> list[float]:
    """The numbers in sequences at any depth: the rows of a batch, or the parts of an answer."""
    if isinstance(values, (list, tuple)):
        return [number for each in values for number in flattened(each)]
    return floats(values if values is None or hasattr(values, "__len__") else [values])


def _float(value: Any) -> float:
    if value is None:  # A masked or missing value.
        return math.nan
    if isinstance(value, list) and len(value) == 1:
        return _float(value[0])
    if isinstance(value, complex) or not (isinstance(value, str) or hasattr(value, "__float__")):
        raise TypeError(f"a fitted value is {value!r:.40}, which is not a real number")
    value = Fraction(value) if isinstance(value, str) else value
    try:
        if hasattr(value, "denominator"):  # Dividing integers rounds correctly. Not every float() does.
            return int(value.numerator) / int(value.denominator)
        return float(value)
    except OverflowError:
        return math.inf if value > 0 else -math.inf
