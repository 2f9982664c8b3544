"""Confirms a finding: runs the program that the scoreboard prints for it, which holds nothing of isotruth."""

import re
import shlex
import subprocess
import tempfile
from pathlib import Path

import numpy as np

from isotruth.oracle.subjects.adapters import ADAPTERS

_SECONDS = 120
_PYTHON = """
import sys
import numpy as np
def exactly(*arrays):
    print("\\nnumbers:", *(number for each in arrays for number in np.array(each, float).ravel().tolist()))
exec(sys.stdin.read(), {"print": exactly})
"""
"""Runs a program with a `print` that shows every digit, as that of an array or a tensor does not."""
_WEKA = """\
import weka.core.Instances;
class Call {
  public static void main(String[] arguments) throws Exception {
    String head = "@relation r\\n@attribute x real\\n@attribute y real\\n@data\\n";
    Instances data = new Instances(new java.io.StringReader(head + "ROWS"));  // x,y,{weight}
    data.setClassIndex(1);
    var model = new weka.classifiers.functions.IsotonicRegression();
    model.buildClassifier(data);
    for (int i = 0; i < data.numInstances(); i++)
      System.out.println("fit: " + model.classifyInstance(data.instance(i)));
  }
}"""


def program(entry, finding):
    """Its language, and its source. That is the report's snippet, unless this goes through the protocol."""
    if entry.arguments != "weka":
        return finding.code.get("language", "python"), finding.snippet or entry.long_call
    y = finding.request["y"]
    x, weights = finding.request.get("x", range(len(y))), finding.request.get("weights", [1] * len(y))
    return "java", _WEKA.replace("ROWS", "".join(f"{a},{b},{{{w}}}\\n" for a, b, w in zip(x, y, weights)))


def confirms(language, source, finding, python):
    """Whether the program gives the very numbers that `check` got, or the same error, or dies as it did."""
    try:
        done = _run(language, source, python)
    except subprocess.TimeoutExpired:
        return finding.kind == "hang"
    if finding.kind in ("crash", "overrun"):  # The snippet of an overrun asserts that its guards are whole.
        return done.returncode < 0
    if finding.kind == "error":
        return done.returncode > 0 and _words(finding.message.partition(": ")[2]) in _words(done.stderr)
    printed = " ".join(re.findall(r"(?m)^\w+:(.*)", done.stdout)).replace(",", " ").split()
    numbers = [float("nan" if word == "NA" else word) for word in printed]
    return np.array_equal(numbers, answer(finding), equal_nan=True) and bool(numbers)


def answer(finding):
    return [*(finding.got or []), *(finding.got_predictions or []), *(finding.got_vjp or [])]


def _words(text):
    return " ".join(text.split())


def _run(language, source, python):
    with tempfile.TemporaryDirectory() as folder:
        file = Path(folder, {"r": "call.R", "c": "call.c", "java": "Call.java"}.get(language, "unused"))
        file.write_text(source + "\n")
        if language == "c":  # Its first line says how to build and run it.
            building = source.removeprefix("// ").partition(" && ")[0]
            words = [word.replace("./call", f"{folder}/call") for word in shlex.split(building)]
            subprocess.run(words, check=True)
        command = {
            "python": [python, "-c", _PYTHON],
            "r": ["Rscript", file],
            "js": ["node", "--input-type=module"],
            "c": [file.with_suffix("")],
            "java": [*ADAPTERS["weka"].program[:-1], file],
        }[language]
        return subprocess.run(command, input=source, capture_output=True, text=True, timeout=_SECONDS)
