"""A baseline: the cases that failed when it was recorded, and the way in which each failed.

A case is known by a hash of its request. The way in which it failed is one number, a checksum of the symptom
and the answer. That is compared within a tolerance, so another machine's rounding makes no new failure.
"""

import hashlib
import json
import os
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from typing import Any, cast

import numpy as np

from ...problem import ProblemError
from ...problem.files import read_document, write_text
from ..keys import Request, conforms, flat
from ..reports.rendering import as_line
from ..subjects.wire import to_json
from .faults import Fault
from .trial import Trial

FORMAT = "isotruth-baseline/1"
_SAME_WAY = 2e-4
"""A checksum changes by about so much if one value moves by that share of the largest |y|."""
_CASES_IN_A_LINE = 6


@dataclass
class Entry:
    """One known fault. `cases` has the checksum of each case that showed it."""

    suite: str
    family: str
    name: str
    example: str
    reason: str = ""
    cases: dict[str, float] = field(default_factory=dict)
    fault: Fault | None = None
    """Its cases that have failed in this run, in the same way."""
    passed: set[str] = field(default_factory=set)
    """Those that have passed in this run."""

    @property
    def key(self) -> tuple[str, str, str]:
        return self.suite, self.family, self.name


class Baseline:
    """With no path it covers nothing. While it is `recording` it covers every failure, and keeps them."""

    def __init__(self, path: str | os.PathLike[str] | None = None, recording: bool = False) -> None:
        if recording and path is None:
            raise ProblemError("--update-baseline needs a file: give --baseline too")
        self.path, self.recording = path, recording
        self.entries: list[Entry] = []
        self.settings: dict[str, Any] = {}
        """Those of the run that recorded it which decide the cases."""
        self.too_slow_from: dict[str, int] = {}
        """For each family, the least size that the recording had no time for."""
        self.failures: list[tuple[Trial, list[Request]]] = []
        """Those to record, each with the requests that came before it."""
        if path is not None and (os.path.exists(path) or not recording):
            self._read(path)
        if recording:
            self.entries, self.settings, self.too_slow_from = [], {}, {}
        self._entry_of = {case: entry for entry in self.entries for case in entry.cases}

    def _read(self, path: str | os.PathLike[str]) -> None:
        if not os.path.exists(path):
            raise ProblemError(f"there is no baseline {path}: record one with --update-baseline")
        saved = read_document(path, FORMAT)
        try:
            self.settings, self.too_slow_from = dict(saved["recorded_with"]), saved["too_slow_from"]
            for each in saved["faults"]:
                texts = [each[key] for key in ("suite", "family", "name", "example", "reason")]
                if not conforms([*texts, *each["cases"]], list[str]):
                    raise TypeError(f"the fault {each['name']!r:.40} holds something that is not text")
                pairs = (word.split(":") for line in each["cases"] for word in line.split())
                self.entries.append(entry := Entry(*texts))
                entry.cases = {case: float(way) for case, way in pairs}
            if not conforms([self.settings["cases_per_family"], *self.too_slow_from.values()], list[int]):
                raise TypeError("a count is not a whole number")
        except (AttributeError, LookupError, TypeError, ValueError) as error:
            raise ProblemError(f"{path} is not a whole baseline: {type(error).__name__}: {error}") from None

    def has_faults_in(self, family: object) -> bool:
        return self.recording or any(entry.family == str(family) for entry in self.entries)

    def covers(self, trial: Trial) -> bool:
        entry = self._entry_of.get(case := _case(trial)) if self._entry_of else None
        return self.recording or bool(entry and abs(entry.cases[case] - _checksum(trial)) <= _SAME_WAY)

    def add(self, trial: Trial, earlier: list[Request]) -> None:
        """Count a trial that passed, or a failure that it covers."""
        if self.recording:
            self.failures += [(trial, earlier)] * trial.failed
        elif self._entry_of and (entry := self._entry_of.get(_case(trial))):
            if not trial.failed:
                entry.passed |= set() if trial.skipped else {_case(trial)}
                return
            shown = Fault(trial, reason=entry.reason or "in the baseline", name=entry.name)
            entry.fault = entry.fault or shown
            entry.fault.prefer(shown)
            entry.fault.count_in(trial)

    def skips(self, family: object, size: int) -> bool:
        """A quicker machine must not try the long cases on which the known faults were never recorded."""
        too_slow = size >= self.too_slow_from.get(str(family), size + 1)
        return too_slow and not self.recording and self.has_faults_in(family)

    def note_too_slow(self, family: object, size: int) -> None:
        if self.recording:
            self.too_slow_from[str(family)] = min(size, self.too_slow_from.get(str(family), size))

    @property
    def mended(self) -> list[str]:
        """The names of the entries of which some case has passed, and none has failed as it did."""
        still = {entry.name for entry in self.entries if entry.fault}
        return sorted({entry.name for entry in self.entries if entry.passed} - still)

    def notes(self, settings: dict[str, Any], failing: bool) -> Iterator[str]:
        for entry in self.entries:
            if entry.passed and entry.name not in self.mended:
                counts = f"{len(entry.passed):,} of its {len(entry.cases):,} cases"
                yield f"{entry.name} is partly mended: {counts} now pass"
        if failing and self.entries:
            yield "these failures are not in the baseline, or are not as they were. They have not been shrunk"
        other = [f"{key} {value}" for key, value in self.settings.items() if settings.get(key) != value]
        if other and failing:
            yield f"the baseline knows other cases than these, as it was recorded with {', '.join(other)}"

    def write(
        self, failures: list[tuple[Trial, Fault]], settings: dict[str, Any], covered: set[tuple[str, str]]
    ) -> None:
        """Replace the entries of the suites and families that were `covered`, and keep their reasons."""
        path = cast(str, self.path)
        new: dict[tuple[str, str, str], Entry] = {}
        for trial, fault in failures:
            key = trial.suite, str(trial.case.family), fault.identity.names[0]
            new.setdefault(key, Entry(*key, _example(fault.smallest))).cases[_case(trial)] = _checksum(trial)
        with _locked(path):  # pytest may be recording other families at this moment.
            old = Baseline(path) if os.path.exists(path) else Baseline()
            for entry in old.entries:
                if entry.key in new:
                    new[entry.key].reason = entry.reason
                elif (entry.suite, entry.family) not in covered:
                    new[entry.key] = entry
            kept = {family: n for family, n in old.too_slow_from.items() if ("core", family) not in covered}
            document = {
                "format": FORMAT,
                "recorded_with": settings,
                "too_slow_from": dict(sorted((kept | self.too_slow_from).items())),
                "faults": [_saved(new[key]) for key in sorted(new)],
            }
            write_text(path, json.dumps(document, indent=1, ensure_ascii=False) + "\n")


def _example(trial: Trial) -> str:
    got = {} if trial.reply.fit is None else {"fit": trial.reply.fit}
    return f"{as_line(trial.case.request)} gives {as_line(got) or trial.symptom}"


def _saved(entry: Entry) -> dict[str, Any]:
    words = [f"{case}:{way:.4f}" for case, way in sorted(entry.cases.items())]
    lines = [" ".join(words[k : k + _CASES_IN_A_LINE]) for k in range(0, len(words), _CASES_IN_A_LINE)]
    texts = {key: getattr(entry, key) for key in ("name", "suite", "family", "reason", "example")}
    return texts | {"count": len(words), "cases": lines}


def _hash(text: str) -> str:
    return hashlib.sha256(text.encode(errors="replace")).hexdigest()[:8]


def _case(trial: Trial) -> str:
    return _hash(json.dumps([trial.case.dtype, to_json(trial.case.request)], sort_keys=True))


def _checksum(trial: Trial) -> float:
    """The weights alternate in sign, so that the rounding errors of a long block cancel."""
    reply, y = trial.reply, np.abs(flat(trial.case.request["y"]))
    numbers = np.array([*(reply.fit or ()), *(reply.predictions or ()), *(reply.vjp or ())])
    shares = np.arcsinh(numbers / (y[np.isfinite(y)].max(initial=0) or 1))
    k = np.arange(1, len(numbers) + 1)
    weights = (-1) ** k * (0.5 + k * 0.618034 % 1)
    symptom = int(_hash(f"{trial.signature} {len(numbers)}"), 16) / 2**32
    return float(symptom + weights @ np.nan_to_num(shares, nan=2, posinf=3, neginf=-3))


@contextmanager
def _locked(path: str | os.PathLike[str]) -> Iterator[None]:
    """Making a folder is atomic on every system."""
    lock, deadline = f"{os.fspath(path)}.lock", time.monotonic() + 10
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
