"""Python functions and estimators as subjects: reading their features, and calling them."""

import copy
import inspect
import json
import math
import warnings
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any, TextIO

import numpy as np

from ..problem import Order, ProblemError
from ..problem.numbers import exact, nearest
from .features import Family, Features, Request
from .requests import problem_of
from .wire import from_json, to_json

_NAMES = {
    "weights": ("weights", "weight", "w", "ws", "wt", "sample_weight", "sample_weights"),
    "x": ("x", "X", "xs"),
    "increasing": ("increasing", "decreasing"),
    "lower": ("lower", "y_min", "ymin", "lower_bound", "lo", "lb"),
    "upper": ("upper", "y_max", "ymax", "upper_bound", "hi", "ub"),
    "edges": ("edges", "order"),
    "lam": ("lam", "lambda_", "lamb", "lmbda"),
    **{key: (key,) for key in ("predict_at", "ties", "loss", "shape", "grid", "mode", "smooth")},
}
"""For each key of a request, the parameters that may take it."""

_FEATURE_OF_KEY = {
    "weights": "weights",
    "x": "x",
    "increasing": "decreasing",
    "edges": "order",
    "predict_at": "predict",
}
_ARRAYS = ("y", "x", "weights", "lower", "upper", "predict_at")
_LOSS_PARAMETERS = ("level", "delta", "eps", "beta", "p", "matrix")


def _features_of(keys: Mapping[str, str]) -> list[str]:
    names = [feature for key, feature in _FEATURE_OF_KEY.items() if key in keys]
    return names + ["bounds"] * ("lower" in keys and "upper" in keys)


def _keys_taken(parameters: Any) -> dict[str, str]:
    return {key: name for key, names in _NAMES.items() for name in reversed(names) if name in parameters}


@dataclass(frozen=True)
class Function:
    """A function of y and keywords; or of one argument named `request` (a dict) or `problem` (a Problem)."""

    function: Callable[..., Any]

    @cached_property
    def parameters(self) -> dict[str, inspect.Parameter]:
        try:
            return dict(inspect.signature(self.function).parameters)
        except (TypeError, ValueError):  # Compiled functions may have no signature.
            kinds = {"y": inspect.Parameter.POSITIONAL_ONLY, "options": inspect.Parameter.VAR_KEYWORD}
            return {name: inspect.Parameter(name, kind) for name, kind in kinds.items()}

    @cached_property
    def first(self) -> str:
        """The parameter that takes y."""
        return (
            "y"
            if "y" in self.parameters
            else "ys"
            if "ys" in self.parameters
            else next(iter(self.parameters), "")
        )

    @cached_property
    def keys(self) -> dict[str, str]:
        return _keys_taken([name for name in self.parameters if name != self.first])

    @property
    def supports(self) -> list[str]:
        return _features_of(self.keys) + ["shape:nearly-isotonic"] * ("lam" in self.keys)

    @property
    def wants_lists(self) -> bool:
        annotation = str(self.parameters[self.first].annotation).lower()
        return ("list" in annotation or "sequence" in annotation) and "array" not in annotation

    def require_callable_with(self, features: Features) -> None:
        """A mismatch of signature and features is the user's slip, and no fault of the subject."""
        if not self.first:
            raise ProblemError("the function takes no argument: it must take y")
        if self.first in ("request", "problem"):
            return
        known = {
            self.first,
            *self.keys.values(),
            "concave",
            *(_LOSS_PARAMETERS if features.listed("loss:") else ()),
        }
        for name, parameter in self.parameters.items():
            if _is_required(parameter) and name not in known:
                raise ProblemError(f"the function needs {name!r}, which no request holds: give it a default")
        if any(parameter.kind is parameter.VAR_KEYWORD for parameter in self.parameters.values()):
            return
        needed = {key: feature in features for key, feature in _FEATURE_OF_KEY.items() if key != "predict_at"}
        needed |= dict.fromkeys(("lower", "upper"), "bounds" in features)
        needed |= {key: key in features for key in ("mode", "smooth")}
        needed |= {"ties": len(features.tie_rules) > 1, "loss": len(features.listed("loss:")) > 1}
        needed |= {"lam": any(family.shape.startswith("nearly-") for family in features.families)}
        needed |= {"shape": len(features.listed("shape:")) > 1 + ("concave" in self.parameters)}
        for key in (key for key, need in needed.items() if need and key not in self.keys):
            raise ProblemError(f"the declared features need a parameter {key!r}, which the function lacks")

    def arguments(self, request: Request) -> tuple[list[Any], dict[str, Any]]:
        n = len(request["y"])
        if self.first in ("request", "problem"):
            return [request if self.first == "request" else problem_of(request)], {}
        defaults = {
            "increasing": True,
            "lower": -math.inf,
            "upper": math.inf,
            "ties": "secondary",
            "smooth": 0.0,
        }
        defaults |= {
            "loss": {"name": "squared"},
            "shape": "isotonic",
            "edges": [[i - 1, i] for i in range(1, n)],
        }
        open_ended = any(parameter.kind is parameter.VAR_KEYWORD for parameter in self.parameters.values())
        named = {key: value for key, value in request.items() if open_ended and key not in ("y", *self.keys)}
        named |= {
            key: value
            for key, value in request.get("loss", {}).items()
            if key in _LOSS_PARAMETERS and key in self.parameters
        }
        named |= (
            {"concave": Family.of(request).shape.endswith("concave")} if "concave" in self.parameters else {}
        )
        for key, name in self.keys.items():
            # The function's own default need not be the protocol's, so where it matters that is spelled out.
            matters = key == "increasing" or (key == "ties" and 0 < len(set(request.get("x", ()))) < n)
            if key in request or matters or _is_required(self.parameters[name]):
                value = request.get(key, defaults.get(key))
                if name == "order" and n:
                    value = Order.grid(request["grid"]) if "grid" in request else Order.from_edges(n, value)
                named[name] = not value if name == "decreasing" else value
        named[self.first] = request["y"]
        leading = [
            name for name, p in self.parameters.items() if p.kind is p.POSITIONAL_ONLY and name in named
        ]
        if not leading and self.first == next(iter(self.parameters)):
            leading = [self.first] * (self.parameters[self.first].kind is not inspect.Parameter.KEYWORD_ONLY)
        return [named.pop(name) for name in leading], named

    def completed(self, request: Request) -> Request:
        """With the columns that the function cannot do without."""
        n = len(request["y"])
        neutral = {"weights": [1.0] * n, "x": [float(i) for i in range(n)]}
        lacking = [
            key for key in neutral if key in self.keys and _is_required(self.parameters[self.keys[key]])
        ]
        return {key: neutral[key] for key in lacking} | request

    def __call__(self, request: Request) -> tuple[Any, Any]:
        positional, named = self.arguments(request)
        result = self.function(*positional, **named)
        wanted = "predict_at" in request
        if isinstance(result, Mapping) and "fit" in result:
            return result["fit"], result.get("predictions")
        if wanted and hasattr(result, "predict"):
            return _values_of(result), result.predict(request["predict_at"])
        if isinstance(result, tuple) and result and np.ndim(result[0]):
            return result[0], result[1] if wanted else None
        return _values_of(result), None

    def snippet(self, name: str, request: Request) -> str:
        positional, named = self.arguments(request)
        words = [*map(_literal, positional), *(f"{key}={_literal(value)}" for key, value in named.items())]
        return f"print({name}({', '.join(words)}))"


@dataclass(frozen=True)
class Estimator:
    """A class or an object with fit(x, y) and predict(x). Its fit is its prediction at the given x."""

    estimator: Any
    wants_lists = False

    @cached_property
    def keys(self) -> dict[str, str]:
        model = self._fresh()
        settings = _keys_taken(getattr(model, "__dict__", {}))
        keys = {key: settings[key] for key in ("increasing", "lower", "upper") if key in settings}
        weights = _keys_taken(inspect.signature(model.fit).parameters).get("weights")
        return keys | ({"weights": weights} if weights else {})

    @property
    def supports(self) -> list[str]:
        return ["x", "predict", *_features_of(self.keys)]

    def _fresh(self) -> Any:
        try:
            return self.estimator() if isinstance(self.estimator, type) else copy.deepcopy(self.estimator)
        except Exception as error:
            raise ProblemError(
                f"the estimator cannot be made afresh ({error}): pass a configured one"
            ) from None

    def require_callable_with(self, features: Features) -> None:
        for feature in {"weights", "decreasing", "bounds"} & features.names - set(self.supports):
            raise ProblemError(f"{feature!r} is declared, and the estimator has no setting for it")

    def completed(self, request: Request) -> Request:
        return {"x": [float(i) for i in range(len(request["y"]))]} | request

    def __call__(self, request: Request) -> tuple[Any, Any]:
        try:
            return self._run(request, (-1,))
        except Exception as error:
            try:  # General estimators insist on a matrix of predictors.
                return self._run(request, (-1, 1))
            except Exception:
                raise error from None

    def _run(self, request: Request, shape: tuple[int, ...]) -> tuple[Any, Any]:
        model, named = self._fresh(), {}
        for key, name in self.keys.items():
            if key == "increasing":
                setattr(model, name, request.get(key, True) == (name == "increasing"))
            elif key == "weights" and key in request:
                named[name] = request[key]
            elif key in request:
                setattr(model, name, request[key])
        x = np.reshape(request["x"], shape)
        model.fit(x, request["y"], **named)
        queries = request.get("predict_at")
        return np.ravel(model.predict(x)), None if queries is None else np.ravel(
            model.predict(np.reshape(queries, shape))
        )


def serve(call: Function | Estimator, dtype: str, lists: bool, lines: TextIO, out: TextIO) -> None:
    """Answer requests, and report changed arguments and overwritten results, which only this side can see."""
    warnings.simplefilter("ignore")
    previous: Any = None
    for line in lines:
        request = call.completed(from_json(json.loads(line)))
        reply: dict[str, Any] = {"id": request.pop("id")}
        try:
            given, fit, predictions = _attempt(call, request, dtype, lists)
            reply["fit"] = _floats(fit)
            reply["predictions"] = None if predictions is None else _floats(predictions)
            before = as_arguments(request, dtype, not isinstance(given["y"], np.ndarray))
            reply["modified"] = [key for key in before if _bytes(given.get(key)) != _bytes(before[key])]
            reply["overwrote"] = previous is not None and _bytes(previous[0]) != previous[1]
            previous = fit, _bytes(fit)
        except NotImplementedError:
            reply["unsupported"] = True
        except (Exception, SystemExit) as error:
            reply["error"] = f"{type(error).__name__}: {error}"
        print(json.dumps(to_json(reply)), file=out, flush=True)


def _attempt(
    call: Function | Estimator, request: Request, dtype: str, lists: bool
) -> tuple[Request, Any, Any]:
    """With arrays; and again with lists if the error says that the function took them for lists."""
    given = as_arguments(request, dtype, lists)
    try:
        return given, *call(given)
    except (AttributeError, TypeError, ValueError) as error:
        if lists or "dtypes" in request or not ("ndarray" in str(error) or "truth value" in str(error)):
            raise
    given = as_arguments(request, dtype, True)
    return given, *call(given)


def as_arguments(request: Request, dtype: str, lists: bool) -> Request:
    given = {key: copy.deepcopy(value) if key not in _ARRAYS else value for key, value in request.items()}
    dtypes = given.pop("dtypes", {})
    for key in (key for key in _ARRAYS if isinstance(given.get(key), list)):
        column = given[key]
        rows = bool(column) and isinstance(column[0], list)
        if lists or (rows and len(set(map(len, column))) > 1):
            given[key] = [list(row) for row in column] if rows else list(column)
        else:
            given[key] = np.array(column, dtype=dtypes.get(key, dtype))
    return given


def _is_required(parameter: inspect.Parameter) -> bool:
    return parameter.default is parameter.empty and parameter.kind not in (
        parameter.VAR_POSITIONAL,
        parameter.VAR_KEYWORD,
    )


def _values_of(result: Any) -> Any:
    for attribute in ("values", "x"):
        if not callable(values := getattr(result, attribute, callable)):
            return values
    return result


def _floats(values: Any) -> list[float]:
    if values is None:
        raise TypeError("it returned None, not the fit")
    if isinstance(values, np.ndarray) and values.dtype.kind in "fiu":
        return list(values.astype(float).ravel().tolist())
    return [
        float(v) if isinstance(v, float | np.floating) else nearest(exact(v, "a fitted value"))
        for v in values
    ]


def _bytes(value: Any) -> bytes:
    return (
        value.tobytes() if isinstance(value, np.ndarray) and value.dtype != object else repr(value).encode()
    )


def _literal(value: Any) -> str:
    if isinstance(value, np.ndarray):
        return f"np.array({value.tolist()}{'' if value.dtype == float else f', dtype={value.dtype.name!r}'})"
    if isinstance(value, Order):
        return repr(value) if value.shape else f"Order.from_edges({value.n}, {value.edges.tolist()})"
    return repr(value)
