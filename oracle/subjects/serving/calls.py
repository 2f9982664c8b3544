"""Calls a function or an estimator.

Either gives its answers by the keys of a reply, and its *reading*: what a snippet needs to get at them.
"""

from __future__ import annotations

import copy
import inspect
from collections.abc import Callable, Mapping
from contextlib import suppress
from typing import Any

from .arrays import FILLER
from .foreign import Foreign
from .loading import HookUpError
from .parameters import PASSING
from .results import answers_in
from .signatures import Parameter, Signature


def caller_of(target: Any, names: Mapping[str, str]) -> Function | Estimator | Foreign:
    if isinstance(target, Foreign):
        return target
    transforms = hasattr(target, "transform") and (isinstance(target, type) or not callable(target))
    if hasattr(target, "fit") and (hasattr(target, "predict") or transforms):
        return Estimator(target, names)
    if callable(target):
        return Function(target, names)
    raise HookUpError(f"the subject is of type {type(target).__name__}: give a function or an estimator")


class Function:
    """A function of y and keywords; or of one argument named `request` (a dict) or `problem` (a Problem)."""

    def __init__(self, function: Any, names: Mapping[str, str]) -> None:
        self.function, found = function, _parameters_of(function)
        parameters = {name: Parameter.of(each.kind.name, each.default) for name, each in found.items()}
        self.signature = Signature(parameters, names, estimator=False)
        self.annotation = found[self.signature.first].annotation if self.signature.first in found else ""

    def __call__(self, request: dict[str, Any], reused: list[str]) -> tuple[dict[str, Any], dict[str, Any]]:
        positional, named = self.signature.arguments(request)
        found = answers_in(self.function(*positional, **named), request)
        return {key: each[1] for key, each in found.items()}, {key: each[0] for key, each in found.items()}


class Estimator:
    """A class or an object with fit(x, y), and predict(x) or transform(x), whose answer at x is its fit.

    The weights go to `fit`, and other keys to attributes. One copy is fitted again and again, to find out
    whether fitting forgets what came before.
    """

    def __init__(self, estimator: Any, names: Mapping[str, str]) -> None:
        try:
            self.model = estimator() if isinstance(estimator, type) else copy.deepcopy(estimator)
        except Exception as error:
            raise HookUpError(f"the estimator cannot be made ({error}): pass a configured one") from None
        of_fit = _parameters_of(self.model.fit)
        weights = ("weights", *PASSING["weights"].other_names, names.get("weights"))
        attributes = getattr(self.model, "__dict__", {})
        self._initial = {name: value for name, value in attributes.items() if name not in weights}
        parameters = {name: Parameter.of("ATTRIBUTE", value) for name, value in self._initial.items()}
        for name in of_fit.keys() & weights:
            parameters[name] = Parameter.of(of_fit[name].kind.name, of_fit[name].default)
        self.signature = Signature(parameters, names, estimator=True)
        self.annotation = next((each.annotation for each in of_fit.values()), "")
        self._settings = {name for key, name in self.signature.keys.items() if key in PASSING}
        """The attributes that requests set. Only these are reset, so that other state is seen to leak."""

    def __call__(self, request: dict[str, Any], reused: list[str]) -> tuple[dict[str, Any], dict[str, Any]]:
        """The caller puts the `reused` columns to another use, between fitting and predicting."""
        try:
            return self._fit(request, reused, lambda column: column)
        except Exception as error:
            with suppress(Exception):  # General estimators insist on a matrix of predictors.
                return self._fit(request, reused, _as_matrix)
            raise error

    def _fit(
        self, request: dict[str, Any], reused: list[str], shaped: Callable[[Any], Any]
    ) -> tuple[dict[str, Any], dict[str, Any]]:
        given = {**request, **{key: copy.copy(request[key]) for key in reused}}
        model, keys, named = self.model, self.signature.keys, self.signature.keywords(given)
        weights = {keys["weights"]: named.pop(keys["weights"])} if "weights" in request else {}
        self._settings.update(named)
        initial = {name: value for name, value in self._initial.items() if name in self._settings}
        getattr(model, "__dict__", {}).update(initial, **named)
        model.fit(shaped(given["x"]), given["y"], **weights)
        for key in reused:
            given[key][:] = range(FILLER + len(given[key]), FILLER, -1)
        method = "predict" if hasattr(model, "predict") else "transform"
        queries = {"fit": request["x"], "predictions": request.get("predict_at")}
        answers = {key: getattr(model, method)(shaped(at)) for key, at in queries.items() if at is not None}
        return answers, {"predictions": "predictions", "method": method, "matrix": shaped is _as_matrix}


def _parameters_of(function: Any) -> Mapping[str, inspect.Parameter]:
    try:
        return inspect.signature(function).parameters
    except (TypeError, ValueError):  # Compiled functions may have no signature.
        return inspect.signature(lambda y, /, **options: None).parameters


def _as_matrix(column: Any) -> Any:
    if isinstance(column, list):
        return [[value] for value in column]
    return column.to_frame() if hasattr(column, "to_frame") else column.reshape(-1, 1)
