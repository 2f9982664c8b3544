"""Confirming a finding by calling the library directly, in a program that holds nothing of isotruth."""

import math
import subprocess
import tempfile
from pathlib import Path

import numpy as np

from isotruth.oracle.keys import flat
from isotruth.oracle.subjects.adapters import ADAPTERS

_NOT_IN_THE_ANSWER = ("hang", "stateful", "modified-arguments", "bad-reply")


def confirmed(entry, python, dtype, findings):
    """For each finding, whether the direct call gives the same numbers, or fails or dies as it did."""
    alone = [[each] for each in findings if each.kind == "crash" or entry.language == "Java"]
    together = [each for each in findings if [each] not in alone and each.kind not in _NOT_IN_THE_ANSWER]
    answers = {}
    for batch in filter(None, [together, *alone]):
        lines, status = _run(entry, python, dtype, [_names(each.request) for each in batch])
        died = "error" if entry.language == "Java" else "crash"
        answers |= dict(zip(map(id, batch), lines or [[died]] * (status != 0 and batch in alone)))
    return [id(each) in answers and _agrees(each, answers[id(each)]) for each in findings]


def _agrees(finding, words):
    if finding.got is None or words in (["error"], ["crash"]):
        return words == [finding.kind]
    numbers = [math.nan if word == "NA" else float(word) for word in words]
    return np.array_equal(numbers, finding.got + (finding.got_predictions or []), equal_nan=True)


def _names(request):
    n, loss = len(request["y"]), request.get("loss", {})
    x = request.get("x", [float(i) for i in range(n)])
    names = {key: request.get(key) for key in ("y", "lower", "upper", "lam", "mode", "grid")}
    names |= {"x": x, "at": x + request.get("predict_at", []), "increasing": request.get("increasing", True)}
    names |= {"w": request.get("weights"), "w1": request.get("weights", [1.0] * n)}
    names |= {"loss": loss.get("name", "squared"), "level": loss.get("level")}
    names |= {"edges": flat(request["edges"]) if "edges" in request else None}
    dtypes = request.get("dtypes", {})
    dtypes = dtypes | dict.fromkeys(["w", "w1"], dtypes.get("weights")) | {"at": dtypes.get("x")}
    return names | {"ties": request.get("ties", "secondary")}, dtypes


def _python(entry, dtype, cases):
    lines = ["import numpy as np", "from math import inf, nan", entry.setup]
    for names, dtypes in cases:
        for name, value in names.items():
            array = f"np.array({value!r}, {dtypes.get(name) or dtype!r})"
            lines.append(f"{name} = {array if isinstance(value, list) else repr(value)}")
        lines.append(f"try: print('answer', *np.asarray({entry.direct}, float).ravel().tolist())")
        lines.append("except Exception: print('answer error')")
    return "\n".join(lines)


def _in_r(value):
    """R's decimal parser is not correctly rounded, so write a whole number and a power of 2."""
    if isinstance(value, list):
        return f"as.numeric(c({', '.join(map(_in_r, value))}))"
    if isinstance(value, float) and math.isfinite(value):
        fraction, power = math.frexp(value)
        return f"{fraction * 2**53:.0f} / 2^52 * 2^{power - 1}"
    return {"None": "NULL", "True": "TRUE", "False": "FALSE", "nan": "NaN"}.get(
        repr(value), repr(value).replace("inf", "Inf")
    )


def _r(entry, cases):
    lines = []
    for names, _ in cases:
        lines += [f"{name} <- {_in_r(value)}" for name, value in names.items()]
        numbers = f'sprintf("%.17g", as.double(unlist({entry.direct})))'
        lines.append(f'cat("\\nanswer", tryCatch({numbers}, error = function(e) "error"), "\\n")')
    return "\n".join(lines)


def _run(entry, python, dtype, cases):
    """The words of each answer, and the exit status."""
    if entry.language == "Java":
        [(names, _)] = cases
        rows = [f"{x!r},{y!r},{{{w!r}}}" for x, y, w in zip(names["x"], names["y"], names["w1"])]
        rows = [row.replace("inf", "Infinity").replace("nan", "?") for row in rows]
        name, code, before, after = "Direct.java", entry.direct, ADAPTERS["weka"].program[:-1], rows
    elif entry.language == "R":
        name, code, before, after = "direct.R", _r(entry, cases), ["Rscript"], []
    else:
        name, code, before, after = "direct.py", _python(entry, dtype, cases), [python], []
    with tempfile.TemporaryDirectory() as folder:
        (path := Path(folder) / name).write_text(code + "\n")
        result = subprocess.run([*before, path, *after], capture_output=True, text=True, timeout=600)
    lines = [line.split()[1:] for line in result.stdout.splitlines() if line.startswith("answer")]
    return lines, result.returncode
