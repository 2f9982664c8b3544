"""A harmful edit of the grading code gives a wrong verdict, and Coq then refuses the theorems."""

import os
import shutil
import subprocess
import sys

import pytest
from resources import LONG, ROOT

# The theorem that each edit makes false, and the edit.
EDITS = [
    ("sound", "chain.py", "yield highest <= value + more", "yield highest >= value - more"),
    ("complete", "precision.py", "math.ceil(error / step)", "math.floor(error / step)"),
    ("sound", "precision.py", "math.ceil(error / step)", "math.ceil(2 * error / step)"),
    ("sound", "blocks.py", "residual * 7 / 4", "residual * 7 / 2"),
    ("sound", "blocks.py", "return gap == 0 or", "return gap >= 0 or"),
    ("sound", "chain.py", "zip(self.errors, slack, distances)", "zip(self.errors[:4], slack, distances)"),
    ("sound", "chain.py", "if error > more + share and", "if error < more + share and"),
    ("sound", "chain.py", "if not self.is_in_envelope(", "if False and not self.is_in_envelope("),
    ("sound", "grades.py", '"stable", "tolerated") or', '"stable", "tolerated", "loose") or'),
    ("sound", "grades.py", '(earned == "blockwise" and not strict)', 'earned == "blockwise"'),
    ("complete", "grades.py", 'return "stable", []', 'return "tolerated", []'),
    ("complete", "chain.py", "[y + move for y, move", "[y for y, move"),
]

FAILS_BY_EXAMPLE = """
import sys
from isotruth.proofs import THEOREMS, Strength
examples = [each for each in THEOREMS[sys.argv[1]].obligations if each.strength is Strength.TESTED]
print(not all(each.subject() for each in examples))
"""


@pytest.fixture(scope="module")
def build(real_coq, tmp_path_factory):
    """One folder, so that what no edit touches is compiled once."""
    return tmp_path_factory.mktemp("coq")


@pytest.mark.slow
@pytest.mark.parametrize(("theorem", "file", "right", "wrong"), EDITS if LONG else EDITS[1:3])
def test_a_harmful_edit_breaks_the_proof(build, tmp_path, theorem, file, right, wrong):
    copy = tmp_path / "isotruth"
    for part in ("problem", "reference", "fast", "proofs", "oracle"):
        shutil.copytree(ROOT / part, copy / part, ignore=shutil.ignore_patterns("__pycache__"))
    shutil.copy(ROOT / "__init__.py", copy)
    edited = copy / "oracle" / "grading" / file
    assert edited.read_text().count(right) == 1
    edited.write_text(edited.read_text().replace(right, wrong))

    def run(*arguments):
        command, path = [sys.executable, "-P", *arguments], {"PYTHONPATH": str(tmp_path)}
        return subprocess.run(command, env=os.environ | path, capture_output=True, text=True)

    assert run("-c", FAILS_BY_EXAMPLE, f"verdict-{theorem}").stdout == "True\n"
    refusal = run(
        "-m", "isotruth.proofs.coq_checker", build, "Widths", "Clusters", "Grading", "Verdicts"
    ).stderr
    assert "Coq refused" in refusal and "ShippedGrading.v" not in refusal
