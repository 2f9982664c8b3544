"""A harmful edit of the enclosure's check, or of the active set method, breaks its proof in Coq."""

import os
import re
import shutil
import subprocess
import sys

import pytest
from resources import LONG, ROOT

from isotruth.proofs import coq_sources
from isotruth.proofs.coq_checker import Build
from isotruth.proofs.theorem import Failure

pytestmark = pytest.mark.slow

METHOD = "reference/orders/active_set.py"
# fmt: off
EDITS = [
    ("Mpfr", "problem/intervals.py", "bits, base < 1)", "bits, False)"),
    ("Steps", METHOD, "now / (now - then)", "now / -then"),
    *[
        ("Mpfr", "problem/losses/smooth.py", "max(one, other), min(one, other)", "one, other"),
        ("Enclosure", "reference/kkt/certificate.py", "upper_multipliers, 1,", "upper_multipliers, -1,"),
        ("Enclosure", "reference/kkt/certificate.py", "if lower > upper:", "if lower > upper + 1:"),
        ("EnclosureFile", "reference/kkt/certificate.py", "loss.p > 1", "loss.p > 0"),
        ("Targets", METHOD, "(y[j] - nodes[j])", "(nodes[j] - y[j])"),
        ("Steps", METHOD, "if not any(v in pinned", "if not all(v in pinned"),
        ("ActiveSet", METHOD, "if all(goal == value", "if any(goal == value"),
        ("ActiveSet", METHOD, "nodes, [released])", "nodes, [released[:1]])"),
    ] * LONG,
]
"""The module whose proof must fail, the file, and the text that is replaced in it."""
# fmt: on


@pytest.fixture(scope="module")
def build_folder(real_coq, tmp_path_factory):
    return tmp_path_factory.mktemp("orders")


def translation_after(edit, module, folder):
    file, right, wrong = edit
    for part in ("problem", "reference", "oracle", "proofs"):
        shutil.copytree(ROOT / part, folder / "isotruth" / part, ignore=shutil.ignore_patterns("__pycache__"))
    shutil.copy(ROOT / "__init__.py", folder / "isotruth")
    source = (ROOT / file).read_text()
    assert source.count(right) == 1
    (folder / "isotruth" / file).write_text(source.replace(right, wrong))
    script = f"from isotruth.proofs.translator import translated; print(translated({module!r}))"
    paths = os.environ | {"PYTHONPATH": str(folder)}
    return subprocess.check_output([sys.executable, "-c", script], env=paths, cwd=folder, text=True)


@pytest.mark.parametrize("edit", EDITS, ids=lambda edit: edit[-1])
def test_a_harmful_edit_breaks_the_proof(build_folder, edit, monkeypatch, tmp_path):
    broken, *change = edit
    shipped = "ShippedActiveSet" if change[0] == METHOD else "ShippedEnclosure"
    texts, source = {}, coq_sources.source

    def quick_source(module):
        """To save time, other modules are taken as proved. In a section that could change a lemma's type."""
        text = texts.get(module) or source(module)
        return text if module == broken else re.sub(r"(?ms)^Proof\..*?Qed\.", "Admitted.", text)

    def compile_it():
        with Build(build_folder, cores=1) as build:
            build.start(broken).result()

    monkeypatch.setattr(coq_sources, "source", quick_source)
    monkeypatch.setattr(coq_sources, "theorems", lambda text: {})  # Nor are their axioms asked for.
    compile_it()
    texts[shipped] = translation_after(change, shipped, tmp_path)
    with pytest.raises(Failure, match=f"Coq refused {broken}.v"):
        compile_it()
