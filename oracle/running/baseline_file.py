"""The file of a baseline: reading it, and replacing some of its entries. docs/protocol.md has the format."""

import json
import os
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field, replace
from typing import Any

from ...problem import ProblemError
from ...problem.files import read_document, write_text
from ..keys import conforms

FORMAT = "isotruth-baseline/1"
_TEXTS = ("name", "suite", "family", "reason", "example")
_CASES_IN_A_LINE = 6
_SECONDS_FOR_LOCK = 10


@dataclass(frozen=True, order=True)
class Entry:
    """One known fault, as it shows in one suite and family. Entries are equal if those three are."""

    suite: str
    family: str
    name: str
    example: str = field(compare=False)
    reason: str = field(default="", compare=False)
    cases: set[tuple[str, float]] = field(default_factory=set, compare=False)
    """The hash and the checksum of each failure. A case that was sent twice may have failed in two ways."""


@dataclass(frozen=True)
class Contents:
    entries: list[Entry] = field(default_factory=list)
    settings: dict[str, Any] = field(default_factory=dict)
    """Those of the run that recorded it which decide the cases."""
    too_slow_from: dict[str, int] = field(default_factory=dict)
    """For each family, the least size that the recording had no time for."""


def read(path: str | os.PathLike[str]) -> Contents:
    saved = read_document(path, FORMAT)
    try:
        settings, too_slow_from = dict(saved["recorded_with"]), saved["too_slow_from"]
        counts = [settings["cases_per_family"], *too_slow_from.values()]
        if not conforms(counts, list[int]) or min(counts) < 1:
            raise ValueError("a count is not a positive whole number")
        return Contents(list(map(_entry, saved["faults"])), settings, too_slow_from)
    except KeyError as error:
        raise ProblemError(f"{path} is not a whole baseline: it lacks the key {error}") from None
    except (AttributeError, TypeError, ValueError) as error:
        raise ProblemError(f"{path} is not a whole baseline: {error}") from None


def _entry(saved: dict[str, Any]) -> Entry:
    texts = {key: saved[key] for key in _TEXTS}
    if not conforms([*texts.values(), *saved["cases"]], list[str]):
        raise TypeError(f"the fault {saved['name']!r:.40} holds something that is not text")
    words = (word.partition(":") for line in saved["cases"] for word in line.split())
    return Entry(**texts, cases={(case, float(checksum)) for case, _, checksum in words})


def update(path: str | os.PathLike[str], new: Contents, covered: set[tuple[str, str]]) -> Contents:
    """Replace the entries of the suites and families that were `covered`, and keep their reasons.

    Returns the entries that were left as they were, with the settings that the file had.
    """
    with _locked(path):  # pytest may be recording other families at this moment.
        old = read(path) if os.path.exists(path) else Contents()
        reasons = {entry: entry.reason for entry in old.entries}
        kept = [each for each in old.entries if (each.suite, each.family) not in covered]
        entries = kept + [replace(entry, reason=reasons.get(entry, "")) for entry in new.entries]
        sizes = {family: n for family, n in old.too_slow_from.items() if ("core", family) not in covered}
        document = {
            "format": FORMAT,
            "recorded_with": new.settings,
            "too_slow_from": dict(sorted((sizes | new.too_slow_from).items())),
            "faults": list(map(_saved, sorted(entries))),
        }
        write_text(path, json.dumps(document, indent=1, ensure_ascii=False) + "\n")
    return Contents(kept, old.settings)


def _saved(entry: Entry) -> dict[str, Any]:
    words = sorted({f"{case}:{checksum:.4f}" for case, checksum in entry.cases})
    lines = [" ".join(words[k : k + _CASES_IN_A_LINE]) for k in range(0, len(words), _CASES_IN_A_LINE)]
    return {key: getattr(entry, key) for key in _TEXTS} | {"count": len(words), "cases": lines}


@contextmanager
def _locked(path: str | os.PathLike[str]) -> Iterator[None]:
    """Making a folder is atomic on every system."""
    lock, deadline = f"{os.fspath(path)}.lock", time.monotonic() + _SECONDS_FOR_LOCK
    while True:
        with suppress(FileExistsError):
            os.mkdir(lock)
            break
        if time.monotonic() > deadline:
            raise ProblemError(f"another run is writing {path}: if there is none, remove {lock}")
        time.sleep(0.02)
    try:
        yield
    finally:
        os.rmdir(lock)
