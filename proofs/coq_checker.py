"""Compile the Coq modules, each after those that it requires, and ask Coq what each theorem assumes.

While writing a proof, `python -m isotruth.proofs.coq_checker FOLDER MODULE...` compiles into FOLDER
whatever has changed, and prints the pin and the axioms of each theorem.
"""

import hashlib
import os
import re
import shutil
import subprocess
import sys
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import suppress
from functools import cached_property
from pathlib import Path
from threading import Semaphore
from typing import NamedTuple, Self

from . import coq_sources
from .theorem import Failure, Formal

SECONDS = 600

# Rocq, as Coq is called from version 9, may be installed without the old command.
COMMANDS = (("coqc",), ("rocq", "compile"))

# Rocq's standard library is a package of its own. The wording of the error depends on the version.
_LIBRARIES = {"Flocq": "Flocq", "Stdlib": "Rocq's standard library"}
_NOT_FOUND = re.compile(r"(?:Cannot find a physical path|Unable to locate library) [\w ]+ with prefix (\w+)")


class Missing(Exception):
    """Coq, or a library of it, is not installed or does not run."""


class Compiler(NamedTuple):
    """The command that compiles a module, and the version of Coq that it runs."""

    command: tuple[str, ...]
    version: str

    def __str__(self) -> str:
        name = "Coq" if self.version.startswith("8.") else "Rocq"
        return f"{name} {self.version} (`{' '.join(self.command)}`)"


def compiler() -> Compiler:
    """The first of the commands that is on the PATH and tells its version. Missing, if there is none."""
    reason = "neither coqc nor rocq is installed"
    for command in COMMANDS:
        if shutil.which(command[0]):
            with suppress(OSError, subprocess.SubprocessError):
                printed = subprocess.run(
                    [*command, "--version"], capture_output=True, text=True, timeout=SECONDS, check=True
                ).stdout
                if found := re.search(r"version (\d\S*)", printed):
                    return Compiler(command, found[1])
            reason = f"`{' '.join(command)} --version` does not give a version"
    raise Missing(reason)


class Build:
    """Modules compiled into `folder` in the background. What is there already is kept if it is current."""

    def __init__(self, folder: Path, cores: int | None = None) -> None:
        self.folder = folder
        self._cores = Semaphore(cores or min(os.cpu_count() or 1, 4))
        self._threads = ThreadPoolExecutor(max_workers=256)  # Most only wait for another.
        self._jobs: dict[str, Future[str]] = {}
        self._abandoned = False

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._abandoned = True
        self._threads.shutdown()

    @cached_property
    def compiler(self) -> Compiler:
        return compiler()

    def start(self, module: str) -> Future[str]:
        """Begin to compile a module. The result is a digest of all that goes into it."""
        if module not in self._jobs:
            text = coq_sources.source(module)
            before = [self.start(other) for other in coq_sources.required(text)]
            self._jobs[module] = self._threads.submit(self._compile, module, text, before)
        return self._jobs[module]

    def run(self, script: str) -> str:
        """What Coq prints for a script, which may require our modules."""
        for job in [self.start(module) for module in coq_sources.required(script)]:
            job.result()
        return self._call("Query", script)

    def axioms(self, name: str) -> list[str]:
        """All that Module.theorem assumes, whether as an axiom or as a proof that was admitted."""
        self.start(name.partition(".")[0]).result()
        printed = (self.folder / f"{name}.out").read_text().strip()
        if printed == "Closed under the global context":
            return []
        if not (names := re.findall(r"^\S+", printed.removeprefix("Axioms:"), re.MULTILINE)):
            raise Failure(f"Coq did not say what {name} assumes")
        return sorted(names)

    def require_proved(self, theorem: Formal) -> list[str]:
        """The axioms that it uses. Failure, unless it is proved from those that it lists."""
        used = self.axioms(theorem.name)
        if unlisted := [axiom for axiom in used if axiom not in theorem.axioms]:
            raise Failure(f"it rests on assumptions that it does not list: {', '.join(unlisted)}")
        return used

    def _compile(self, module: str, text: str, before: list[Future[str]]) -> str:
        inputs = [self.compiler.version, text, *(job.result() for job in before)]
        digest = hashlib.sha256("".join(inputs).encode()).hexdigest()
        stamp = self.folder / f"{module}.digest"
        if not stamp.exists() or stamp.read_text() != digest:
            stamp.unlink(missing_ok=True)
            questions = (
                f'\nRedirect "{module}.{name}" Print Assumptions {name}.'
                for name in coq_sources.theorems(text)
            )
            self._call(module, text + "".join(questions) + "\n")
            stamp.write_text(digest)
        return digest

    def _call(self, module: str, text: str) -> str:
        (self.folder / f"{module}.v").write_text(text)
        # Warnings are off, or those on deprecation would bury an error.
        command = [*self.compiler.command, "-q", "-noglob", "-w", "-all", f"{module}.v"]
        with self._cores:
            if self._abandoned:
                raise Failure(f"{module}.v was not compiled")
            try:
                done = subprocess.run(
                    command, cwd=self.folder, capture_output=True, text=True, timeout=SECONDS
                )
            except subprocess.TimeoutExpired:
                raise Failure(f"Coq did not finish {module}.v in {SECONDS} seconds") from None
        if done.returncode:
            if (found := _NOT_FOUND.search(" ".join(done.stderr.split()))) and found[1] in _LIBRARIES:
                raise Missing(f"{_LIBRARIES[found[1]]} is not installed")
            raise Failure(f"Coq refused {module}.v: {done.stderr.strip()}")
        return done.stdout


def require_pinned(theorem: Formal) -> None:
    """Failure, if the statement or a definition under it has changed. This needs no Coq."""
    if (found := coq_sources.pin(theorem.name)) != theorem.pin:
        raise Failure(f"{theorem.name} no longer says what was pinned as {theorem.pin}: its pin is {found}")


def _main(folder: str, *modules: str) -> None:
    Path(folder).mkdir(parents=True, exist_ok=True)
    with Build(Path(folder), cores=1) as build:
        for module in modules:
            build.start(module).result()
            for name in (f"{module}.{each}" for each in coq_sources.theorems(coq_sources.source(module))):
                print(name, coq_sources.pin(name), *build.axioms(name))


if __name__ == "__main__":
    if len(sys.argv) < 3:
        sys.exit(__doc__)
    try:
        _main(*sys.argv[1:])
    except (Failure, Missing) as error:
        sys.exit(str(error))
