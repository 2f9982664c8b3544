"""Files that are read within a limit, and written whole or not at all."""

import json
import os
import secrets
import stat
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, BinaryIO

from .errors import LimitError, ProblemError

MAX_JSON_BYTES = 64 * 2**20


@contextmanager
def replacing(path: str | os.PathLike[str]) -> Iterator[BinaryIO]:
    """A stream whose contents become the file only if the block ends without an error."""
    descriptor = _descriptor(Path(path))
    if descriptor is not None:  # Replacing its file, or opening it anew, would lose what was written to it.
        if sys.stdout is not None:
            sys.stdout.flush()
        with open(descriptor, "wb", closefd=False) as stream:
            yield stream
        return
    if Path(path).exists() and not Path(path).is_file():  # A pipe or a device cannot be replaced.
        with open(path, "wb") as stream:
            yield stream
        return
    target = Path(path).resolve()
    draft = target.with_name(f".{secrets.token_hex(8)}.part")
    try:
        with open(draft, "xb") as stream:
            yield stream
        if target.exists():
            draft.chmod(stat.S_IMODE(target.stat().st_mode))
        draft.replace(target)
    except OSError as error:
        raise type(error)(error.errno, error.strerror, os.fspath(path)) from None
    finally:
        draft.unlink(missing_ok=True)


def _descriptor(path: Path) -> int | None:
    """The open descriptor that a name such as /dev/stdout or /dev/fd/3 stands for."""
    if not path.exists():  # This also rules out a cycle of links.
        return None
    if path.name.isdigit() and path.parent.resolve() == Path("/dev/fd").resolve():
        return int(path.name)
    return _descriptor(path.parent / path.readlink()) if path.is_symlink() else None


def require_writable(*paths: str | os.PathLike[str] | None) -> None:
    """Refuse, before the work is done, files that could not be written, or that would replace each other."""
    targets = [Path(path).resolve() for path in paths if path is not None]
    for path, target in zip(filter(None, paths), targets):
        if target.is_dir() or not target.parent.is_dir():
            raise ProblemError(f"cannot write {path}: name a file in a folder that exists")
        if targets.count(target) > 1 and (target.is_file() or not target.exists()):
            raise ProblemError(f"{path} is named twice: give each its own file")


def write_text(path: str | os.PathLike[str], text: str) -> None:
    with replacing(path) as stream:
        stream.write(text.encode(errors="backslashreplace"))


def read_document(
    path: str | os.PathLike[str], format: str, decimal: Callable[[str], Any] = float
) -> dict[str, Any]:
    """A saved JSON object whose key `format` is as given. `decimal` reads a number such as 0.1 or 1e3."""
    with open(path, "rb") as stream:
        data = stream.read(MAX_JSON_BYTES + 1)
    if len(data) > MAX_JSON_BYTES:
        raise LimitError(f"{path} is larger than the limit of {MAX_JSON_BYTES >> 20} MiB")
    try:
        document = json.loads(data, parse_float=decimal, object_pairs_hook=_without_repeats)
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        raise ProblemError(f"{path} is truncated, or line {line} is not in UTF-8: save it as that") from None
    except (ValueError, RecursionError) as error:
        raise ProblemError(f"{path} is truncated, or is not JSON: {error}") from None
    found = document.get("format") if isinstance(document, dict) else None
    if found != format:
        raise ProblemError(f"{path} has the format {found!r:.60}, and this needs {format!r}")
    return dict(document)


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    if len(unique := dict(pairs)) < len(pairs):
        raise ValueError("an object repeats a key")
    return unique
