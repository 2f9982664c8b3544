"""A baseline in use: it excuses the cases that failed when it was recorded, if they fail in the same way.

A case is known by a hash of its request. The way in which it failed is one number, a checksum of the symptom
and the answer. That is compared within a tolerance, so another machine's rounding makes no new failure.
"""

import hashlib
import os
from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import Any, cast

import numpy as np

from ...problem import ProblemError
from ...problem.column import Floats
from ..grading.grades import Verdict
from ..keys import Request, flat
from ..reports.rendering import as_line
from . import baseline_file
from .baseline_file import Contents, Entry
from .faults import Fault
from .trial import Trial

EXCUSE = "in the baseline"
_SAME_WAY = 2e-4
"""A checksum changes by about so much if one value moves by that share of the largest |y|."""


class Baseline:
    """With no path it covers nothing. While it is `recording` it covers every failure, and keeps them."""

    def __init__(self, path: str | os.PathLike[str] | None = None, recording: bool = False) -> None:
        if recording and path is None:
            raise ProblemError("--update-baseline needs a file: give --baseline too")
        if path is not None and not recording and not os.path.exists(path):
            raise ProblemError(f"there is no baseline {path}: record one with --update-baseline")
        saved = baseline_file.read(path) if path is not None and os.path.exists(path) else Contents()
        self.path, self.recording, self.settings = path, recording, saved.settings
        self.entries = [] if recording else saved.entries
        self._too_slow_from = {} if recording else saved.too_slow_from
        self._known: dict[str, list[tuple[float, Entry]]] = defaultdict(list)
        """For each case, the ways in which it failed."""
        for entry in self.entries:
            for case, checksum in entry.cases:
                self._known[case].append((checksum, entry))
        self.faults: dict[Entry, Fault] = {}
        """The entries that have shown again in this run."""
        self.to_record: list[tuple[Trial, list[Request]]] = []
        """Each failure, with the requests that came before it."""
        self._passed: set[str] = set()
        self._failed: set[str] = set()

    @property
    def has_stateful_fault(self) -> bool:
        return any(entry.name.startswith("stateful:") for entry in self.entries)

    def has_faults_in(self, family: object) -> bool:
        return self.recording or any(entry.family == str(family) for entry in self.entries)

    def covers(self, trial: Trial) -> bool:
        return self.recording or self._entry_for(trial) is not None

    def _entry_for(self, trial: Trial) -> Entry | None:
        ways = self._known.get(_case(trial), []) if self._known else []
        return next((entry for way, entry in ways if abs(way - _checksum(trial)) <= _SAME_WAY), None)

    def observe(self, trial: Trial, ordinary: bool) -> None:
        """Note how any trial went. A pass counts only if it is strict, as the recording may have been.

        In a run that asks only about `ordinary` data, an answer that is right by that standard is no failure.
        """
        if not self._known or _case(trial) not in self._known:
            return
        verdict, is_close_enough = trial.verdict, trial.case.ordinary and not trial.wrong_on_ordinary
        if trial.failed and not (ordinary and is_close_enough):
            self._failed.add(_case(trial))
        elif trial.failed or (trial.passed and not (verdict and _fails_if_strict(verdict))):
            self._passed.add(_case(trial))

    def excuse(self, trial: Trial, earlier: Sequence[Request]) -> None:
        """Count a failure that it covers. What came `earlier` is kept if the failure may depend on it."""
        if (entry := self._entry_for(trial)) is None:
            self.to_record.append((trial, list(earlier)))
            return
        history = list(earlier) if self.has_stateful_fault else []
        shown = Fault(trial, history, reason=entry.reason or EXCUSE, name=entry.name)
        fault = self.faults.setdefault(entry, shown)
        fault.prefer(shown)
        fault.count_in(trial)

    def skips(self, family: object, size: int) -> bool:
        """A quicker machine must not try the long cases on which the known faults were never recorded."""
        too_slow = size >= self._too_slow_from.get(str(family), size + 1)
        return too_slow and not self.recording and self.has_faults_in(family)

    def note_too_slow(self, family: object, size: int) -> None:
        if self.recording:
            self._too_slow_from[str(family)] = min(size, self._too_slow_from.get(str(family), size))

    def _now_passing(self, entry: Entry) -> set[str]:
        return (_cases_of(entry) & self._passed) - self._failed

    @property
    def mended(self) -> list[str]:
        """The names of the entries of which some case has passed, and none has failed in any way."""
        failing = {entry.name for entry in self.entries if _cases_of(entry) & self._failed}
        return sorted({entry.name for entry in self.entries if self._now_passing(entry)} - failing)

    def notes(self, settings: dict[str, Any], failing: bool) -> Iterator[str]:
        mended = self.mended
        for entry in self.entries:
            if entry.name not in mended and (passing := self._now_passing(entry)):
                counts = f"{len(passing):,} of its {len(_cases_of(entry)):,} cases"
                yield f"{entry.name} is partly mended: {counts} now pass"
        if failing and self.entries:
            yield "these failures are not in the baseline, or not as they were, and may not have been shrunk"
            if other := _differing(self.settings, settings):
                yield f"the baseline knows other cases than these, as it was recorded with {other}"

    def write(
        self, failures: Sequence[tuple[Trial, Fault]], settings: dict[str, Any], covered: set[tuple[str, str]]
    ) -> list[str]:
        """Record the failures in place of those of the `covered` suites and families. Returns notes."""
        entries: dict[Entry, Entry] = {}
        for trial, fault in failures:
            entry = Entry(trial.suite, str(trial.case.family), fault.identity.names[0], _example(fault))
            entries.setdefault(entry, entry).cases.add((_case(trial), _checksum(trial)))
        new = Contents(list(entries), settings, self._too_slow_from)
        kept = baseline_file.update(cast(str, self.path), new, covered)
        if kept.entries and (other := _differing(kept.settings, settings)):
            return [f"the baseline's other suites or families were recorded with {other}: record them again"]
        return []


def _fails_if_strict(verdict: Verdict) -> bool:
    return verdict.grade == "blockwise" or verdict.note is not None


def _cases_of(entry: Entry) -> set[str]:
    return {case for case, _ in entry.cases}


def _differing(recorded: dict[str, Any], settings: dict[str, Any]) -> str:
    return ", ".join(f"{key} {value}" for key, value in recorded.items() if settings.get(key) != value)


def _example(fault: Fault) -> str:
    trial = fault.smallest
    got = trial.symptom if trial.reply.fit is None else as_line({"fit": trial.reply.fit})
    return f"{as_line(trial.case.request)} gives {got}"


def _hash(text: str) -> str:
    return hashlib.sha256(text.encode(errors="replace")).hexdigest()[:8]


def _case(trial: Trial) -> str:
    return trial.case.digest[:8]


def _checksum(trial: Trial) -> float:
    """A number from 0 to 1 for the symptom, plus a weighted sum of the answer's numbers.

    The weights have no pattern, so that values cannot change places unseen. They alternate in sign, so that
    the rounding errors of a long block cancel.
    """
    reply, request = trial.reply, trial.case.request
    values = _scaled([*(reply.fit or ()), *(reply.predictions or ())], request["y"])
    numbers = np.concatenate([values, _scaled(reply.vjp or (), request.get("cotangent", []))])
    k = np.arange(1, len(numbers) + 1)
    weights = (-1) ** k * (0.5 + k * 0.618034 % 1)
    symptom = _hash(" ".join([str(trial.signature), str(len(numbers)), *reply.modified]))
    return float(int(symptom, 16) / 2**32 + weights @ numbers)


def _scaled(answer: Sequence[float], data: list[Any]) -> Floats:
    """Relative to the largest of the data, and tamed by arcsinh, so that one wild value hides no other."""
    sizes = np.abs(flat(data))
    shares = np.arcsinh(np.array(answer) / (sizes[np.isfinite(sizes)].max(initial=0) or 1))
    scaled: Floats = np.nan_to_num(shares, nan=2, posinf=3, neginf=-3)
    return scaled
