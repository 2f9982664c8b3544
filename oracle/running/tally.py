"""Counting what was judged, what was skipped, and how far each family and feature was taken."""

from collections import Counter
from collections.abc import Collection, Iterator, Sequence

import numpy as np

from ...problem.graph import Graph
from ...problem.shapes import Shape
from ..cases.requests import MAX_SMALL, Case, in_container
from ..features import OPTIONS, Family, Features, beyond
from ..keys import flat
from ..reports.records import DECLINED
from .trial import Trial

REFUSED = "refused"
"""Counted beside the grades: a refusal that the protocol permits, as of a query beyond the data."""
_ONE_OPTIMUM = ("squared", "expectile", "poisson", "bernoulli")
_MAX_MEASURED = 1_000
"""Measuring the error of a longer answer in ulps costs as much as judging it."""


class Tally:
    def __init__(self, suites: Sequence[str]) -> None:
        self.judged, self.failures = dict.fromkeys(suites, 0), dict.fromkeys(suites, 0)
        self.grades: Counter[str] = Counter()
        self.skips: Counter[str] = Counter()
        self.sizes: dict[str, dict[str, int]] = {}
        self.small: Counter[Family] = Counter()
        """The small core cases of each family."""
        self.worst_ulps: float | None = None
        self.largest = self.changed = 0
        self.ordinary_cases = self.ordinary_failures = self.ordinary_largest = 0
        self.container_cases = self.container_failures = 0
        self.notes: dict[str, None] = {}
        self.truncates = self._long_offered = False

    def note(self, text: str) -> None:
        self.notes[text] = None

    def skip(self, reason: str, count: int = 1) -> None:
        if count > 0:
            self.skips[reason] += count

    def add(self, trial: Trial) -> None:
        size, suite = trial.case.size, trial.suite
        if trial.skipped:
            self.skip(trial.skipped)
            self._long_offered |= size > MAX_SMALL and trial.skipped == DECLINED
            return
        self.judged[suite] = self.judged.get(suite, 0) + 1
        self.failures[suite] = self.failures.get(suite, 0) + trial.failed
        self.largest = max(self.largest, size)
        if suite == "core":
            self._add_core(trial)

    def _add_core(self, trial: Trial) -> None:
        case, verdict, request = trial.case, trial.verdict, trial.case.request
        grade = verdict.grade if verdict is not None else "wrong" if trial.failed else REFUSED
        self.grades[grade] += 1
        self.small[case.family] += case.size <= MAX_SMALL
        if grade == "inconclusive" or (grade == REFUSED and "layouts" in request):
            return
        self.changed += grade != REFUSED and trial.reply.fit != request["y"]
        if verdict is not None and verdict.note:
            self.note("predictions can go against the fit's direction, by a rounding: --strict counts that")
        if case.ordinary:
            self.ordinary_cases += 1
            self.ordinary_failures += trial.wrong_on_ordinary
            self.ordinary_largest = max(self.ordinary_largest, case.size)
            if in_container(request):
                self.container_cases += 1
                self.container_failures += trial.wrong_on_ordinary
        sizes = self.sizes.setdefault(str(case.family), {})
        for name in ("all", *_features_of(case)):
            sizes[name] = max(sizes.get(name, 0), case.size)
        one = case.family.loss in _ONE_OPTIMUM and case.family.shape is not Shape.UNIMODAL
        one = one and not case.family.operation
        if verdict is not None and one and "dtypes" not in request and case.size <= _MAX_MEASURED:
            y = flat(request["y"])
            # Where values cancel, an error in ulps of the result says nothing about the algorithm.
            if (min(y) >= 0 or max(y) <= 0) and verdict.condition != "prediction" and verdict.expected:
                self.worst_ulps = max(self.worst_ulps or 0.0, verdict.ulps)

    @property
    def declined_long(self) -> bool:
        return self._long_offered and self.largest <= MAX_SMALL

    def untried(self, features: Features, families: Sequence[Family]) -> list[str]:
        """Those of the families, and the declared options, of which no case was judged."""
        tried = {name for sizes in self.sizes.values() for name in sizes}
        return [name for name in map(str, families) if name not in self.sizes] + _missing(features, tried)

    def untried_in(self, family: Family, features: Features) -> list[str]:
        """The declared options of which no case of that family was judged."""
        return _missing(features, self.sizes.get(str(family), {}))


def _missing(features: Features, tried: Collection[str]) -> list[str]:
    missing = [name for name in OPTIONS if name in features and name not in tried]
    if features.outside and "outside" not in tried:
        missing.append(f"outside:{features.outside}")
    return missing


def _features_of(case: Case) -> Iterator[str]:
    request = case.request
    yield from case.options
    if any(beyond(request)):
        yield "outside"
    if "edges" in request and "grid" not in request and _has_cycle(len(request["y"]), request["edges"]):
        yield "cycles"


def _has_cycle(n: int, edges: list[list[int]]) -> bool:
    """Kahn's topological sort leaves some point unplaced."""
    successors = Graph(n, np.array(edges, dtype=np.int64).reshape(-1, 2)).successors
    waiting = Counter(j for _, j in edges)
    placed = [i for i in range(n) if not waiting[i]]
    for i in placed:
        for j in successors[i]:
            waiting[j] -= 1
            placed += [j] * (not waiting[j])
    return len(placed) < n
