"""Build the checker that is extracted from Coq, keep it on disk, and run it on a file.

The name of a kept program holds a digest of its sources, its tools and its own bytes. So a program that is
outdated or damaged is never run, and costs only another build. Each is written whole or not at all, so
processes that build at the same time need no lock.
"""

import hashlib
import os
import platform
import shutil
import subprocess
import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from ..problem import UnsupportedError
from ..problem.files import replacing
from . import coq_checker, coq_sources
from .extracted import SOUNDNESS
from .theorem import Failure, Formal

REMEDY = "on Debian or Ubuntu, apt install coq ocaml ocaml-findlib libzarith-ocaml-dev"

_FILES = "big.ml program.mli program.ml reader.ml main.ml"
_COMPILE = f"ocamlopt -package zarith,str -linkpkg -w -a {_FILES} -o checker"

# The extracted functions recurse as deep as a list is long, and OCaml 4 uses the system's stack.
_WITH_ALL_THE_STACK = 'ulimit -s "$(ulimit -H -s)" 2>/dev/null; exec "$0"'


def verdict_on(certificate: Path, note: Callable[[str], None]) -> tuple[int, str]:
    """Status 0 if it is proved or 1 if it is refused, and the verdict. Without one, UnsupportedError."""
    with certificate.open("rb") as stream, checker(note) as program:
        command = ["/bin/sh", "-c", _WITH_ALL_THE_STACK, str(program)]
        done = subprocess.run(command, stdin=stream, capture_output=True, text=True, errors="replace")
    if (done.returncode, done.stdout.partition(":")[0]) in ((0, "CERTIFIED"), (1, "REFUSED")):
        return done.returncode, done.stdout.rstrip()
    reason = done.stderr.strip() or f"the extracted checker ended with status {done.returncode}"
    raise UnsupportedError(f"no verdict on {certificate}: {reason}")


@contextmanager
def checker(note: Callable[[str], None]) -> Iterator[Path]:
    """The path of the program, while the block lasts. `note` is told if it must first be built."""
    key, cache = _key(), _cache()
    if cache and (whole := [path for path in _kept(cache, key) if _is_whole(path, key)]):
        yield whole[0]
        return
    note("building the extracted checker and checking its proof, which takes about a minute the first time")
    with tempfile.TemporaryDirectory(prefix="isotruth-extracted-") as folder:
        program = _built(Path(folder))
        if not (cache and _keep(program.read_bytes(), cache, key)):
            note("cannot keep the extracted checker: set XDG_CACHE_HOME to a folder that can be written")
        yield program


def _built(folder: Path) -> Path:
    try:
        with coq_checker.Build(folder) as build:
            build.start("Extract")
            for theorem in (each.subject for each in SOUNDNESS if isinstance(each.subject, Formal)):
                build.require_proved(theorem)
            build.start("Extract").result()
    except coq_checker.Missing as reason:
        raise _lacking("Coq", reason) from None
    except Failure as failure:
        raise UnsupportedError(
            f"the extracted checker was not built, as its proof failed. {failure}"
        ) from None
    for path in coq_sources.SOURCES.rglob("*.ml"):
        shutil.copyfile(path, folder / path.name)
    _ocamlfind(_COMPILE, "an OCaml that can link Zarith", folder)
    return folder / "checker"


def _ocamlfind(arguments: str, needed: str, folder: Path | None = None) -> str:
    reason = "ocamlfind is not installed"
    with suppress(FileNotFoundError):
        command = ["ocamlfind", *arguments.split()]
        done = subprocess.run(command, cwd=folder, stdin=subprocess.DEVNULL, capture_output=True, text=True)
        if not done.returncode:
            return done.stdout
        reason = f"`ocamlfind {arguments}` failed ({done.stderr.strip()})"
    raise _lacking(needed, reason)


def _lacking(needed: str, reason: object) -> UnsupportedError:
    return UnsupportedError(f"the extracted checker needs {needed}, but {reason}: {REMEDY}")


def _key() -> str:
    """A digest of the tools' versions and of the sources."""
    try:
        tools = [str(coq_checker.compiler()), platform.machine(), _COMPILE]
    except coq_checker.Missing as reason:
        raise _lacking("Coq", reason) from None
    tools += [_ocamlfind("ocamlopt -version", "OCaml"), _ocamlfind("query -format %v zarith", "Zarith")]
    sources = sorted(path for kind in ("*.v", "*.ml") for path in coq_sources.SOURCES.rglob(kind))
    return hashlib.sha256(repr([tools, *(path.read_bytes() for path in sources)]).encode()).hexdigest()


def _cache() -> Path | None:
    """None if the user has no home. A relative XDG_CACHE_HOME is ignored, as its specification says."""
    folders = os.environ.get("XDG_CACHE_HOME", ""), os.path.expanduser("~/.cache")
    return next((Path(folder, "isotruth") for folder in folders if os.path.isabs(folder)), None)


def _name(contents: bytes, key: str) -> str:
    return f"checker-{key[:16]}-{hashlib.sha256(key.encode() + contents).hexdigest()[:32]}"


def _kept(cache: Path, key: str) -> list[Path]:
    with suppress(OSError):
        return sorted(cache.glob(f"checker-{key[:16]}-*"))
    return []


def _is_whole(path: Path, key: str) -> bool:
    with suppress(OSError):
        return os.access(path, os.X_OK) and path.name == _name(path.read_bytes(), key)
    return False


def _keep(contents: bytes, cache: Path, key: str) -> bool:
    with suppress(OSError):
        cache.mkdir(parents=True, exist_ok=True)
        for path in _kept(cache, key):
            if not _is_whole(path, key):  # Or the new file would take over its permissions.
                path.unlink(missing_ok=True)
        with replacing(cache / _name(contents, key)) as stream:
            stream.write(contents)
            os.fchmod(stream.fileno(), 0o700)
        return True
    return False
