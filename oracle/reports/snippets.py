"""Code that reproduces a finding."""

import os
import re
import shlex
from collections.abc import Sequence
from typing import Any

import numpy as np

from ...problem import Order
from ..keys import Request
from ..subjects.callables import Call
from ..subjects.conversation import Conversation
from ..subjects.serving.arrays import ARRAYS, with_arrays
from ..subjects.wire import request_line


def snippet(conversation: Conversation, requests: Sequence[Request]) -> str:
    """A line for the shell if the subject is a command; a direct call if it can be written; else `replay`."""
    subject, call = conversation.subject, conversation.call
    if subject.command is not None and not subject._called:
        lines = [request_line(k + 1, request, conversation.hexadecimal) for k, request in enumerate(requests)]
        shell = subject.command if isinstance(subject.command, str) else shlex.join(map(str, subject.command))
        return f"printf '%s\\n' {shlex.join(lines)} | ({shell})"
    name, module = (call.name, call.module) if call else ("", None)
    name = name if name.isidentifier() else "subject"
    direct = call and not call.signature.estimator and call.signature.first != "problem"
    if call and direct and (module or not subject._called):
        code = "\n".join(_direct_call(conversation, call, name, request) for request in requests)
    else:
        name, module = (repr(subject._called), None) if subject._called else (name, module)
        code = f"print(oracle.replay({name}, {list(requests)!r}{_declarations(conversation)}))"
    return _with_imports(f"from {module} import {name}\n{code}" if module else code)


def _direct_call(conversation: Conversation, call: Call, name: str, request: Request) -> str:
    """The arguments are built as the worker builds them, and then written as source."""
    completed = call.signature.completed(dict(request), sorted(conversation.features.names))
    given = with_arrays(completed, conversation.dtype, "lists" if call.arrays == "lists" else "numpy")
    positional, named = call.signature.arguments(given)
    in_place = "in-place" in conversation.features

    def written(value: Any) -> str:
        return "y" if in_place and value is given["y"] else _literal(value, call.arrays)

    words = ", ".join(
        [*map(written, positional), *(f"{key}={written(value)}" for key, value in named.items())]
    )
    if in_place:
        return f"y = {_literal(given['y'], call.arrays)}\n{name}({words})\nprint(y)"
    return f"print({name}({words}))"


def _literal(value: Any, arrays: str) -> str:
    if isinstance(value, np.ndarray):
        if arrays == "numpy":
            return _array(value)
        return f"{'.'.join(ARRAYS[arrays])}({_array(np.array(value))})"
    if isinstance(value, np.generic):
        return f"np.{'bool_' if value.dtype == bool else value.dtype.name}({value.item()!r})"
    if isinstance(value, dict):
        return f"{{{', '.join(f'{key!r}: {_literal(item, arrays)}' for key, item in value.items())}}}"
    if isinstance(value, Order):
        return repr(value) if value.shape else f"Order.from_edges({value.n}, {value.edges.tolist()})"
    return repr(value)


def _array(array: np.ndarray[Any, Any]) -> str:
    """Source for an array with this dtype and layout. Broadcasting makes one that is read-only."""
    dtype = "" if array.dtype == float else f", dtype={array.dtype.name!r}"
    if not array.flags.writeable:
        return f"np.broadcast_to(np.array({array.tolist()}{dtype}), {array.shape})"
    if array.base is None:
        return f"np.array({array.tolist()}{dtype})"
    return f"np.array({array.base.tolist()}{dtype})[::{2 if array.strides[0] > 0 else -1}]"


def _declarations(conversation: Conversation) -> str:
    """The arguments of `replay` that the subject does not carry with it."""
    subject = conversation.subject
    own = subject._adapter.supports if subject._adapter else None
    declared = {
        "supports": None if subject.supports == own else sorted(conversation.features.names),
        "dtype": subject.dtype,
        "python": subject.python and os.fspath(subject.python),
        "arrays": subject.arrays or ("lists" if subject.lists else None),
        "parameters": subject.parameters and dict(subject.parameters),
    }
    return "".join(f", {key}={value!r}" for key, value in declared.items() if value not in (None, {}))


def _with_imports(code: str) -> str:
    needs = {
        r"\b(inf|nan)\b": "from math import inf, nan",
        r"\bnp\.": "import numpy as np",
        r"\boracle\.replay": "from isotruth import oracle",
        r"\bOrder\.": "from isotruth.problem import Order",
        **{rf"\b{module}\.{function}\(": f"import {module}" for module, function in ARRAYS.values()},
    }
    return "\n".join([*(line for pattern, line in needs.items() if re.search(pattern, code)), code])
