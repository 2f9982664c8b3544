"""Finds the numbers in whatever a subject returns."""

from __future__ import annotations

import math
from collections.abc import Mapping
from fractions import Fraction
from importlib import import_module
from typing import Any


def fit_and_predictions(result: Any, predict_at: Any) -> tuple[Any, Any]:
    """The result may be a dict, a tuple that starts with the fit, an object that holds it, or the fit."""
    if isinstance(result, Mapping) and "fit" in result:
        return result["fit"], result.get("predictions")
    predicts = predict_at is not None and hasattr(result, "predict")
    first = result[0] if isinstance(result, tuple) and result and not predicts else None
    if getattr(first, "ndim", hasattr(first, "__len__")):  # Otherwise the tuple is itself the fit.
        return first, None if predict_at is None else result[1]
    attributes = (getattr(result, name) for name in ("values", "x") if hasattr(result, name))
    fit = next((each for each in attributes if not callable(each)), result)
    return fit, result.predict(predict_at) if predicts else None


def vector_jacobian_product(result: Any, cotangent: Any) -> Any:
    if hasattr(result, "vjp"):
        return result.vjp(cotangent) if callable(result.vjp) else result.vjp
    if isinstance(result, Mapping):
        return result.get("vjp")
    return result[-1] if isinstance(result, tuple) else None


def floats(values: Any) -> list[float]:
    """The numbers in a sequence, an array or tensor of any library, or a column of a data frame."""
    if values is None:
        raise TypeError("it returned None, not the fit")
    if hasattr(values, "detach"):
        values = values.detach().reshape(-1).tolist()
    elif hasattr(values, "__array__") or hasattr(values, "__dlpack__"):
        numpy = import_module("numpy")
        array = numpy.asanyarray(values) if hasattr(values, "__array__") else numpy.from_dlpack(values)
        values = (array.astype(float) if array.dtype.kind in "fiub" else array).ravel().tolist()
    return [value if type(value) is float else _float(value) for value in values]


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
