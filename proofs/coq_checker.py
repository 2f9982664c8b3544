"""Compile the Coq proofs in a temporary folder, and ask Coq what each theorem assumes."""

import re
import shutil
import subprocess
from pathlib import Path

from .theorem import Failure

SOURCES = Path(__file__).parent / "coq"
SECONDS = 600


def installed() -> bool:
    return shutil.which("coqc") is not None


def statement(name: str) -> str:
    """The text of Module.theorem, up to its proof."""
    module, theorem = name.split(".")
    source = (SOURCES / f"{module}.v").read_text()
    return source[source.index(f"Theorem {theorem} ") :].partition("\nProof.")[0]


def run(script: str, folder: Path, name: str = "Query") -> str:
    """What Coq prints for a script. The modules of ours that it requires are first compiled into `folder`."""
    for line in re.findall(r"^Require (.*)\.$", script, re.MULTILINE):
        for module in line.split():
            if (source := SOURCES / f"{module}.v").exists() and not (folder / f"{module}.vo").exists():
                run(source.read_text(), folder, module)
    (folder / f"{name}.v").write_text(script)
    try:
        done = subprocess.run(
            ["coqc", "-q", f"{name}.v"], cwd=folder, capture_output=True, text=True, timeout=SECONDS
        )
    except subprocess.TimeoutExpired:
        raise Failure(f"Coq did not finish {name}.v in {SECONDS} seconds") from None
    if done.returncode:
        raise Failure(f"Coq refused {name}.v: {' '.join(done.stderr.split())}")
    return done.stdout


def require_closed(name: str, folder: Path) -> None:
    """Failure, unless Module.theorem is proved with no axiom and nothing admitted."""
    printed = run(f"Require {name.partition('.')[0]}.\nPrint Assumptions {name}.\n", folder).split()
    if " ".join(printed) != "Closed under the global context":
        raise Failure(f"it rests on assumptions: {' '.join(printed)}")
