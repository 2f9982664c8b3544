"""Code that makes a finding's call again, with nothing of isotruth unless the subject itself takes it."""

import ast
import os
import re
import shlex
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from ...problem import Order
from ..keys import Request
from ..subjects.callables import Call
from ..subjects.conversation import Conversation
from ..subjects.serving.arrays import ARRAYS, mask_of, shuffled_index, with_arrays, with_masked_entry
from ..subjects.serving.loading import module_of
from ..subjects.serving.parameters import passing
from ..subjects.subject import Subject
from ..subjects.wire import request_line

_IMPORTS = {
    r"\bcopy\.\w+\(": "import copy",
    r"\bjson\.loads\(": "import json",
    r"\bos\.environ": "import os",
    r"\bsubprocess\.run\(": "import subprocess",
    r"\bsys\.\w": "import sys",
    r"\bimport_module\(": "from importlib import import_module",
    r"(?<![.\w'\"-])(inf|nan)\b|[\[ ]-inf\b": "from math import inf, nan",
    r": Any\b": "from typing import Any",
    r"\bnp\.": "import numpy as np",
    **{rf"\b{module}\.{function}\(": f"import {module}" for module, function in ARRAYS.values()},
    r"\bOrder\.": "from isotruth.problem import Order",
    r"[(=]decode\(": "from isotruth.problem.encoding import decode",
}


def code(
    conversation: Conversation, requests: Sequence[Request], reading: Mapping[str, Any] | None = None
) -> dict[str, str]:
    """Python, as `Finding.code` describes it. The `reading` is that of the last reply: see `Reply`."""
    if (call := conversation.call) is None:
        return _of_program(conversation, requests)
    reading = {"fit": "result", **conversation.reading, **(reading or {})}
    lines, name = _found(conversation.subject, call)
    if call.signature.estimator:
        lines.append(f"model = {name}")
    for request in requests[:-1]:
        setup, statements = _one_call(conversation, call, name, request, conversation.reading)
        lines += [*setup, "try:", *(f"    {line}" for line in statements)]
        lines += ["except Exception:", "    pass"]
    setup, statements = _one_call(conversation, call, name, requests[-1], reading)
    parts = {"setup": "\n".join([*lines, *setup]), "call": "\n".join(statements)}
    imports = [line for pattern, line in _IMPORTS.items() if re.search(pattern, "\n".join(parts.values()))]
    places = {key: reading[key] for key in ("fit", "predictions", "vjp") if key in reading}
    places |= {"fit": "y"} if "in-place" in conversation.features else {}
    asked = {"fit": True, "predictions": "predict_at" in requests[-1], "vjp": "cotangent" in requests[-1]}
    parts["setup"] = "\n".join([*imports, parts["setup"]])
    return parts | {key: place for key, place in places.items() if asked[key]}


def snippet(
    conversation: Conversation, requests: Sequence[Request], python: Mapping[str, str], all_digits: bool
) -> str:
    """A line for the shell if the subject is a program. Otherwise the `python`, and a line that prints."""
    if conversation.call is None:
        return (
            f"printf '%s\\n' {shlex.join(_lines(conversation, requests))} | ({_shell(conversation.subject)})"
        )
    return printing(python, all_digits)


def printing(python: Mapping[str, str], all_digits: bool = False) -> str:
    """NumPy prints eight digits unless it is told otherwise, which would hide a small error."""
    setup = python["setup"] + "\nnp.set_printoptions(floatmode='unique')" * (
        all_digits and "as np" in python["setup"]
    )
    shown = ", ".join(python[key] for key in ("fit", "predictions", "vjp") if key in python)
    if shown == "result" and "\n" not in python["call"]:
        return f"{setup}\nprint({python['call'].removeprefix('result = ')})"
    return f"{setup}\n{python['call']}\nprint({shown})"


def _lines(conversation: Conversation, requests: Sequence[Request]) -> list[str]:
    return [request_line(k + 1, request, conversation.hexadecimal) for k, request in enumerate(requests)]


def _shell(subject: Subject) -> str:
    return (
        subject.command if isinstance(subject.command, str) else shlex.join(map(str, subject.command or ()))
    )


def _of_program(conversation: Conversation, requests: Sequence[Request]) -> dict[str, str]:
    text = "".join(f"{line}\n" for line in _lines(conversation, requests))
    setup = [
        "import json\nimport subprocess",
        f"command, lines = {_shell(conversation.subject)!r}, {text!r}",
        "done = subprocess.run(command, shell=True, input=lines, capture_output=True, text=True, "
        f"timeout={conversation.timeout + 120})",
        "reply = json.loads(done.stdout.strip().splitlines()[-1])",
        f"assert reply.get('id') == {len(requests)}, done.stderr",
        "def numbers(key):",
        "    return [float.fromhex(v) if '0x' in str(v).lower() else float(v) for v in reply[key]]",
    ]
    asked = {"predictions": "predict_at", "vjp": "cotangent"}
    places = {key: f"numbers({key!r})" for key in asked if asked[key] in requests[-1]}
    return {"setup": "\n".join(setup), "call": "result = numbers('fit')", "fit": "result"} | places


def _found(subject: Subject, call: Call) -> tuple[list[str], str]:
    """The lines that import the subject, and an expression for it, or for a new estimator."""
    target, name = subject.target, call.name if call.name.isidentifier() else "subject"
    if call.signature.estimator and not isinstance(target, str | type):
        return _configured(target)
    module, _, name = target.rpartition(":") if isinstance(target, str) else (call.module or "", "", name)
    first = name.partition(".")[0]
    lines = [f"from {module} import {first}"] if module else [f"# Define or import {name} here."]
    if subject._adapter and subject._adapter.has_glue:
        source = Path(module).read_text()
        [glue] = [each for each in ast.parse(source).body if getattr(each, "name", "") == name]
        lines = (ast.get_source_segment(source, glue) or "").splitlines()
    elif module.endswith(".py"):
        folder, stem = os.path.split(module.removesuffix(".py"))
        found = f"from {stem} import {first}"
        found = found if stem.isidentifier() else f"{first} = import_module({stem!r}).{first}"
        lines = [f"sys.path.insert(0, {folder or '.'!r})", found]
    if not call.signature.estimator:
        return lines, name
    return lines, f"{name}()" if call.is_class else f"copy.deepcopy({name})"


def _configured(estimator: Any) -> tuple[list[str], str]:
    """An estimator that has no name: one of its class, with those of its settings that can be written."""
    kind, plain = type(estimator), (bool, int, float, str, type(None))
    if not (module := module_of(kind)) or not hasattr(estimator, "get_params"):
        return [f"# Define estimator here: the {kind.__name__} that was checked."], "copy.deepcopy(estimator)"
    settings = [f"{key}={value!r}" for key, value in estimator.get_params().items() if type(value) in plain]
    return [f"from {module} import {kind.__name__}"], f"{kind.__name__}({', '.join(settings)})"


def _one_call(
    conversation: Conversation, call: Call, name: str, request: Request, reading: Mapping[str, Any]
) -> tuple[list[str], list[str]]:
    """Lines that build the columns as the worker does, and lines that leave what came back in `result`."""
    signature, arrays = call.signature, reading.get("arrays", call.arrays)
    completed = with_masked_entry(signature.completed(request, sorted(conversation.features.names)))
    layouts = completed.pop("layouts", {})
    if "in-place" in conversation.features:
        layouts = {key: form for key, form in layouts.items() if form != "read-only"}
    given = with_arrays(completed, conversation.dtype, "lists" if arrays == "lists" else "numpy")
    columns = {key: value for key, value in given.items() if passing(key).is_array and np.iterable(value)}
    setup = [f"{key} = {_column(value, arrays, layouts.get(key))}" for key, value in columns.items()]

    def written(value: Any) -> str:
        if isinstance(value, dict):
            return f"{{{', '.join(f'{key!r}: {written(item)}' for key, item in value.items())}}}"
        return next((key for key, column in columns.items() if column is value), None) or _literal(value)

    if signature.first == "problem":
        return setup, [f"result = {name}(decode({written(given)}))"]
    if not signature.estimator:
        positional, named = signature.arguments(given)
        words = [*map(written, positional), *(f"{key}={written(value)}" for key, value in named.items())]
        return setup, [f"result = {name}({', '.join(words)})"]
    named = {key: written(value) for key, value in signature.keywords(given).items()}
    weights = (
        f", {signature.keys['weights']}={named.pop(signature.keys['weights'])}" if "weights" in given else ""
    )
    matrix = "{}.to_frame()" if arrays in ("pandas", "polars") else "np.reshape({}, (-1, 1))"
    shaped, method = matrix if reading.get("matrix") else "{}", reading.get("method", "predict")
    reused = [key for key, form in layouts.items() if form == "reused"]
    lines = [f"model.{key} = {value}" for key, value in named.items()]
    lines += ["at = x.copy()"] * bool(reused) + [f"model.fit({shaped.format('x')}, y{weights})"]
    lines += [f"{key}[:] = range({77 + len(given[key])}, 77, -1)  # The caller reuses it." for key in reused]
    lines.append(f"result = model.{method}({shaped.format('at' if reused else 'x')})")
    return setup, lines + [f"predictions = model.{method}({shaped.format('predict_at')})"] * (
        "predict_at" in given
    )


def _literal(value: Any) -> str:
    if isinstance(value, np.generic):
        return f"np.{'bool_' if value.dtype == bool else value.dtype.name}({value.item()!r})"
    if isinstance(value, Order):
        return repr(value) if value.shape else f"Order.from_edges({value.n}, {value.edges.tolist()})"
    return repr(value)


def _column(column: Any, arrays: str, layout: str | None) -> str:
    """Source for what serving/arrays.py makes of it. Broadcasting gives an array that is read-only."""
    if not isinstance(column, np.ndarray):
        return repr(column)

    def array(values: Any) -> str:
        return (
            f"np.array({values.tolist()}{'' if column.dtype == float else f', dtype={column.dtype.name!r}'})"
        )

    plain, spaced = array(column), column.repeat(2, axis=0)
    if layout == "series":
        return f"pandas.Series({plain}, index={shuffled_index(len(column))})"
    if arrays != "numpy":
        return f"{'.'.join(ARRAYS[arrays])}({plain})"
    if layout in ("masked", "masked-entry"):
        return f"np.ma.array({plain}, mask={mask_of(layout, len(column))})"
    spaced[1::2] = 77
    return {
        "strided": f"{array(spaced)}[::2]",
        "reversed": f"{array(column[::-1])}[::-1]",
        "read-only": f"np.broadcast_to({plain}, {column.shape})",
        "big-endian": f"{plain}.astype({column.dtype.newbyteorder('>').str!r})",
        "column": f"{plain}.reshape(-1, 1)",
    }.get(layout or "", plain)
