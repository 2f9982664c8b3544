"""Code that makes a finding's call again, with nothing of isotruth unless the subject itself takes it.

`code` writes it in parts, from which come both the snippet of a report and a regression test.
python_calls.py writes the lines that import a Python subject and call it, and foreign_calls.py the programs
that call a function in C, R or JavaScript.
"""

import re
import shlex
from collections.abc import Mapping, Sequence

from ..keys import Request
from ..subjects.callables import Call
from ..subjects.conversation import Conversation
from ..subjects.serving.arrays import ARRAYS
from ..subjects.wire import OVERWROTE, Reply, request_line
from .foreign_calls import ASKED_BY, program_of
from .python_calls import PythonCalls, importing

_IMPORTS = {
    r"\bcopy\.\w+\(": "import copy",
    r"\bjson\.loads\(": "import json",
    r"\bos\.environ": "import os",
    r"\bsubprocess\.run\(": "import subprocess",
    r"\bsys\.\w": "import sys",
    r"\bimport_module\(": "from importlib import import_module",
    r"(?<![.\w'\"-])(inf|nan)\b|[\[ =]-inf\b": "from math import inf, nan",
    r": Any\b": "from typing import Any",
    r"\bnp\.": "import numpy as np",
    **{rf"\b{module}\.{function}\(": f"import {module}" for module, function in ARRAYS.values()},
    r"\bOrder\.": "from isotruth.problem import Order",
    r"[(=]decode\(": "from isotruth.problem.encoding import decode",
}
"""Each import is added if the code, which may hold an adapter's glue, matches its pattern."""


def code(
    conversation: Conversation, requests: Sequence[Request], reply: Reply | None = None
) -> dict[str, str]:
    """Python, as `Finding.code` describes it. The `reply` is that to the last request."""
    if (call := conversation.call) is None:
        return _of_program(conversation, requests)
    if not conversation.is_python:
        return program_of(conversation, call, requests, reply or Reply()).python()
    reply, (*history, request) = reply or Reply(), requests
    lines, name = importing(conversation.subject, call)
    calls = PythonCalls(conversation, call, name)
    lines += calls.opening(requests)
    for earlier in history:
        setup, statements = calls.lines(earlier, conversation.reading_for(earlier))
        lines += [*setup, "try:", *(f"    {line}" for line in statements), "except Exception:", "    pass"]
    reading = reply.reading or conversation.reading_for(request)
    setup, statements = calls.lines(request, reading, reply.modified)
    places = _places(conversation, call, request, reading)
    if "fit" not in places:
        statements += _uses_of_unknown_result(request)
    if reply.modified:
        places["changed"] = ", ".join(reply.modified)
    if reply.detail == OVERWROTE and history:
        places["earlier"] = conversation.reading_for(history[-1]).get("fit", "result")
    text = "\n".join([*lines, *setup, *statements])
    imports = [line for pattern, line in _IMPORTS.items() if re.search(pattern, text)]
    return {"setup": "\n".join([*imports, *lines, *setup]), "call": "\n".join(statements)} | places


def _places(
    conversation: Conversation, call: Call, request: Request, reading: Mapping[str, str]
) -> dict[str, str]:
    """An expression for each answer that was asked for, if it is known where that lies."""
    known = dict(reading)
    if call.signature.estimator:
        known = {"fit": "result", "predictions": "predictions"} | known
    if "in-place" in conversation.features:
        known["fit"] = "y"
    return {answer: known[answer] for answer, key in ASKED_BY.items() if key in request and answer in known}


def _uses_of_unknown_result(request: Request) -> list[str]:
    """If no such request was ever answered, what failed may be a method of the result."""
    methods = {"predict_at": "predict", "cotangent": "vjp"}
    return [
        f"if callable(getattr(result, {method!r}, None)):\n    result.{method}({key})"
        for key, method in methods.items()
        if key in request
    ]


def snippet(
    conversation: Conversation,
    requests: Sequence[Request],
    reply: Reply,
    python: Mapping[str, str],
    all_digits: bool,
) -> str:
    """In the subject's language, or the shell's for a program. Python's is the `python`, and a print."""
    if conversation.is_python:
        return printing(python, all_digits)
    if conversation.call:
        return program_of(conversation, conversation.call, requests, reply).source()
    return f"printf '%s\\n' {shlex.join(_lines(conversation, requests))} | ({conversation.subject._shell})"


def printing(python: Mapping[str, str], all_digits: bool = False) -> str:
    """NumPy prints eight digits unless it is told otherwise, which would hide a small error."""
    lines = [python["setup"]]
    if all_digits and "import numpy as np" in python["setup"]:
        lines.append("np.set_printoptions(floatmode='unique')")
    shown = ", ".join(python[key] for key in ASKED_BY if key in python) or "result"
    if "earlier" in python:
        lines += [f"earlier = {python['earlier']}", "print(earlier)"]
        shown = "earlier"
    if shown == "result" and "\n" not in python["call"]:
        lines.append(f"print({python['call'].removeprefix('result = ')})")
    else:
        lines += [python["call"], f"print({shown})"]
    if "changed" in python:
        lines.append(f"print({python['changed']})  # Changed by the call.")
    return "\n".join(lines)


def _lines(conversation: Conversation, requests: Sequence[Request]) -> list[str]:
    return [request_line(k + 1, request, conversation.hexadecimal) for k, request in enumerate(requests)]


def _of_program(conversation: Conversation, requests: Sequence[Request]) -> dict[str, str]:
    """The setup fails if the program breaks the protocol, and the call only if it refuses the request."""
    text, n = "".join(f"{line}\n" for line in _lines(conversation, requests)), len(requests)
    asked = [answer for answer, key in ASKED_BY.items() if key in requests[-1]]
    setup = [
        "import json",
        "import subprocess",
        f"command, lines = {conversation.subject._shell!r}, {text!r}",
        "done = subprocess.run(command, shell=True, input=lines, capture_output=True, text=True, "
        f"timeout={conversation.timeout + 120})",
        "replies = [line for line in done.stdout.split('\\n') if line.strip()]",
        f"assert len(replies) > {n}, done.stderr",
        f"reply = json.loads(replies[{n}])",
        f"assert reply.get('id') == {n} and not reply.get('modified') and not reply.get('overwrote')",
        "refused = reply.get('error') is not None or reply.get('unsupported')",
        "def number(item):",
        "    is_hex = isinstance(item, str) and ('0x' in item.lower() or item in ('nan', 'inf', '-inf'))",
        "    return float.fromhex(item) if is_hex else float('nan') if item is None else item + 0.0",
        f"result = {{key: list(map(number, reply[key])) for key in {asked} if not refused}}",
    ]
    places = {answer: f"result[{answer!r}]" for answer in asked}
    return {"setup": "\n".join(setup), "call": "assert not refused, reply"} | places
