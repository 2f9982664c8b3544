"""Source that imports a Python subject, and calls it as the worker in subjects/serving does."""

import ast
import os
from collections.abc import Collection, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from ...problem import Order
from ..keys import Request
from ..subjects.callables import Call
from ..subjects.conversation import Conversation
from ..subjects.serving.arrays import (
    ARRAYS,
    BFLOAT16,
    FILLER,
    mask_of,
    shuffled_index,
    with_arrays,
    with_masked_entry,
)
from ..subjects.serving.loading import module_of
from ..subjects.serving.parameters import passing
from ..subjects.subject import Subject


def importing(subject: Subject, call: Call) -> tuple[list[str], str]:
    """The lines that import the subject, and an expression for it, or for a new estimator."""
    target = subject.target
    if call.signature.estimator and not isinstance(target, str | type):
        return _configured(target)
    if isinstance(target, str):
        module, _, name = target.rpartition(":")
    else:
        module, name = call.module or "", call.name if call.name.isidentifier() else "subject"
    has_glue = subject._adapter and subject._adapter.has_glue
    lines = _source_of(name, Path(module)) if has_glue else _import(module, name.partition(".")[0])
    if not call.signature.estimator:
        return lines, name
    return lines, f"{name}()" if call.is_class else f"copy.deepcopy({name})"


def _import(module: str, name: str) -> list[str]:
    if not module:
        return [f"# Define or import {name} here."]
    if not module.endswith(".py"):
        return [f"from {module} import {name}"]
    folder, stem = os.path.split(module.removesuffix(".py"))
    line = f"from {stem} import {name}" if stem.isidentifier() else f"{name} = import_module({stem!r}).{name}"
    return [f"sys.path.insert(0, {folder or '.'!r})", line]


def _source_of(function: str, file: Path) -> list[str]:
    source = file.read_text(encoding="utf-8")
    [node] = [each for each in ast.parse(source).body if getattr(each, "name", "") == function]
    return (ast.get_source_segment(source, node) or "").splitlines()


def _configured(estimator: Any) -> tuple[list[str], str]:
    """An estimator that has no name: one of its class, if all of its settings can be written."""
    name, module = type(estimator).__name__, module_of(type(estimator))
    if module and hasattr(estimator, "get_params"):
        settings = estimator.get_params()
        if all(type(value) in (bool, int, float, str, type(None)) for value in settings.values()):
            arguments = ", ".join(f"{key}={value!r}" for key, value in settings.items())
            return _import(module, name), f"{name}({arguments})"
    return [f"# Define estimator here: the {name} that was checked."], "copy.deepcopy(estimator)"


class PythonCalls:
    """The calls of one snippet, in turn. `name` is the expression that `importing` gave."""

    def __init__(self, conversation: Conversation, call: Call, name: str) -> None:
        self._features, self._dtype = conversation.features, conversation.dtype
        self._signature, self._arrays, self._name = call.signature, call.arrays, name
        self._settings: set[str] = set()
        """The attributes of an estimator that earlier calls have set."""

    def opening(self, requests: Sequence[Request]) -> list[str]:
        if not self._signature.estimator:
            return []
        remembering = ["initial = dict(vars(model))"] if len(requests) > 1 else []
        return [f"model = {self._name}", *remembering]

    def lines(
        self, request: Request, reading: Mapping[str, Any], changed: Collection[str] = ()
    ) -> tuple[list[str], list[str]]:
        """Lines that build the arguments, and lines that leave what came back in `result`.

        Each column gets a variable named after its key, and so does any other argument that is `changed`.
        """
        arrays = reading.get("arrays", self._arrays)
        completed = with_masked_entry(self._signature.completed(request, sorted(self._features.names)))
        layouts = completed.pop("layouts", {})
        if "in-place" in self._features:
            layouts = {key: form for key, form in layouts.items() if form != "read-only"}
        given = with_arrays(completed, self._dtype, "lists" if arrays == "lists" else "numpy")
        variables = {
            key: value
            for key, value in given.items()
            if key in changed or (passing(key).is_array and np.iterable(value))
        }
        setup = []
        for key, value in variables.items():
            setup.append(f"{key} = {_column(value, arrays, layouts.get(key), 'batch' in given)}")
            if completed.get("dtypes", {}).get(key, self._dtype) == "bfloat16" and isinstance(
                value, np.ndarray
            ):
                method, arguments = BFLOAT16[arrays]
                setup[-1] += f".{method}({', '.join(map(repr, arguments))})"
        if self._signature.estimator:
            reused = [key for key, form in layouts.items() if form == "reused"]
            return setup, self._of_estimator(given, variables, reused, {**reading, "arrays": arrays})
        return setup, [f"result = {self._name}({self._arguments(given, variables)})"]

    def _arguments(self, given: Request, variables: Request) -> str:
        if self._signature.first == "problem":
            return f"decode({_written(given, variables)})"
        positional, named = self._signature.arguments(given)
        words = [_written(value, variables) for value in positional]
        return ", ".join(words + [f"{key}={_written(value, variables)}" for key, value in named.items()])

    def _of_estimator(
        self, given: Request, variables: Request, reused: list[str], reading: Mapping[str, Any]
    ) -> list[str]:
        def shaped(column: str) -> str:
            if not reading.get("matrix"):
                return column
            is_series = reading["arrays"] in ("pandas", "polars")
            return f"{column}.to_frame()" if is_series else f"np.reshape({column}, (-1, 1))"

        named = {key: _written(value, variables) for key, value in self._signature.keywords(given).items()}
        arguments, method = [shaped("x"), "y"], reading.get("method", "predict")
        if "weights" in given:
            parameter = self._signature.keys["weights"]
            arguments.append(f"{parameter}={named.pop(parameter)}")
        lines = [f"model.{key} = initial[{key!r}]" for key in sorted(self._settings - named.keys())]
        lines += [f"model.{key} = {value}" for key, value in named.items()]
        self._settings.update(named)
        if reused:
            lines.append("at = x.copy()")
        lines.append(f"model.fit({', '.join(arguments)})")
        for key in reused:
            lines.append(
                f"{key}[:] = range({FILLER + len(given[key])}, {FILLER}, -1)  # The caller reuses it."
            )
        lines.append(f"result = model.{method}({shaped('at' if reused else 'x')})")
        if "predict_at" in given:
            lines.append(f"predictions = model.{method}({shaped('predict_at')})")
        return lines


def _written(value: Any, variables: Request) -> str:
    """The variable that holds the value, or else an expression for it."""
    if name := next((key for key, each in variables.items() if each is value), None):
        return name
    if isinstance(value, dict):
        items = ", ".join(f"{key!r}: {_written(item, variables)}" for key, item in value.items())
        return f"{{{items}}}"
    if isinstance(value, np.generic):
        return f"np.{'bool_' if value.dtype == bool else value.dtype.name}({value.item()!r})"
    if isinstance(value, Order) and not value.shape:
        return f"Order.from_edges({value.n}, {value.edges.tolist()})"
    return repr(value)


def _column(column: Any, arrays: str, layout: str | None, is_batch: bool = False) -> str:
    """Source for what serving/arrays.py makes of it."""
    if not isinstance(column, np.ndarray):
        return _written(column, {})

    if layout == "column-major" and arrays == "numpy" and column.ndim > 1:
        return f"np.asfortranarray({_column(column, arrays, None)})"
    if layout and arrays == "numpy" and is_batch:
        return f"{_column(column.ravel(), arrays, layout)}.reshape{column.shape}"

    def array(values: Any) -> str:
        dtype = "" if column.dtype == float else f", dtype={column.dtype.name!r}"
        return f"np.array({values.tolist()}{dtype})"

    if layout == "series":
        return f"pandas.Series({array(column)}, index={shuffled_index(len(column))})"
    if arrays != "numpy":
        return f"{'.'.join(ARRAYS[arrays])}({array(column)})"
    match layout:
        case "masked" | "masked-entry":
            return f"np.ma.array({array(column)}, mask={mask_of(layout, len(column))})"
        case "strided":
            spaced = column.repeat(2, axis=0)
            spaced[1::2] = FILLER
            return f"{array(spaced)}[::2]"
        case "reversed":
            return f"{array(column[::-1])}[::-1]"
        case "read-only":  # As every broadcast array is.
            return f"np.broadcast_to({array(column)}, {column.shape})"
        case "big-endian":
            return f"{array(column)}.astype({column.dtype.newbyteorder('>').str!r})"
        case "column":
            return f"{array(column)}.reshape(-1, 1)"
    return array(column)
