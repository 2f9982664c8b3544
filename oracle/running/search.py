"""The search for faults: its stages, and the budget of each."""

import math
import os
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from random import Random
from typing import Any

from ... import __version__
from ...problem import ProblemError
from ...problem.errors import require_choice
from ...problem.files import require_writable
from ...problem.numbers import integer, nearest
from ...problem.settings import own_settings
from ..cases.recipes import Recipe
from ..cases.requests import SUITES
from ..cases.schedule import Schedule
from ..features import Family
from ..reports.report import Report
from ..subjects.subject import Subject, SubjectError
from .baseline import Baseline
from .coverage import doubts, try_untried
from .findings import report_of
from .first_calls import require_hooked_up
from .long_inputs import note_growth, try_long_cases
from .python_arguments import try_arguments, try_containers, try_masked_entries
from .recording import fault_of
from .rules import TIMEOUT, Rules
from .run import Run, declared_subject, running
from .small_cases import KEPT_DYING, random_stream, streams, try_small_cases

BUDGET = 600
BUDGET_OF_FURTHER_FAMILY = 200
"""With this many small cases, a family gets every other stage in full."""
THOROUGH = 5
"""The factor by which the default budget grows."""
_SHARE_OF_SUITE = {"core": 1, "extreme": 1 / 4, "invalid": 1 / 10}
_BUDGET_OF_CONVENTION = 40
_ARGUMENT_CASES = 132
"""Three rounds of every dtype."""

Progress = Callable[[str, int, int], None]
"""Told the suite, the number of cases done, and the number planned."""


@own_settings
def check(
    subject: Any = None,
    *,
    command: str | Sequence[str] | None = None,
    supports: Iterable[str] | None = None,
    dtype: str | None = None,
    seed: int = 0,
    budget: int | None = None,
    thorough: bool = False,
    strict: bool = False,
    ordinary: bool = False,
    tolerance: Any = 0,
    timeout: float = TIMEOUT,
    expect: Mapping[str, str] | None = None,
    baseline: str | os.PathLike[str] | None = None,
    update_baseline: bool = False,
    markdown: str | os.PathLike[str] | None = None,
    regression: str | os.PathLike[str] | None = None,
    suites: Sequence[str] = SUITES,
    families: Sequence[str] | None = None,
    fail_fast: bool = False,
    progress: Progress | None = None,
    python: str | os.PathLike[str] | None = None,
    isolation: str | None = None,
    arrays: str | None = None,
    parameters: Mapping[str, str] | None = None,
) -> Report:
    """Search for inputs on which an implementation is wrong, and shrink each distinct fault.

    Parameters
    ----------
    subject : callable, estimator, Subject or str
        A function of y; a class or object with `fit` and `predict`; an adapter's name such as "scipy";
        or "module:function".
    command : str or sequence of str, optional
        Instead of `subject`, a program that speaks the protocol.
    supports : iterable of str, optional
        Its features, such as "weights", "loss:quantile" or "y:binary". By default, what its signature shows.
    dtype : {"float64", "float32"}, optional
        The precision in which it works.
    seed : int
        The same seed gives the same cases.
    budget : int, optional
        The number of small random core cases: by default 600, and 200 for each further family.
        Below 200 a family, the exhaustive and long cases are cut too.
    thorough : bool
        Five times the default budget, more long cases, and sizes past 2**20. It takes minutes.
    strict : bool
        Let the extreme and invalid suites fail the run, and the grade "blockwise", and falling predictions.
    ordinary : bool
        Let only a wrong answer on ordinary data, such as a spreadsheet holds, fail the run.
    tolerance : number
        For an iterative solver: the error to admit, relative to the largest value of the data.
    timeout : float
        The seconds allowed for one call. A long case that needs more is skipped.
    expect : mapping, optional
        Known failures with their reasons. A key is what a report prints as a finding's id, "KIND", or
        "SUITE:KIND". A baseline is safer, as it excuses only the very cases that failed.
    baseline : path, optional
        A file of known faults. It excuses the cases that failed when it was recorded, if they fail as then.
    update_baseline : bool
        Record this run's faults in that file, instead of failing.
    markdown, regression : path, optional
        Where to write the faults as a bug report, and as pytest tests: see `Report`.
    suites : sequence of {"core", "extreme", "invalid"}
    families : sequence of str, optional
        Names like "isotonic-huber". By default all that the subject supports.
    fail_fast : bool
        Stop at the first fault.
    progress : callable, optional
        Called after each case with the suite, the number of cases done, and about how many are planned.
    python, isolation, arrays, parameters : optional
        How a Python subject is run and called: see `Subject`.

    Returns
    -------
    Report
        True if the subject passed. A pass is evidence from the cases run, and no proof.

    Raises
    ------
    SubjectError
        If the subject cannot be loaded or started, or fails alike on even the simplest cases.
    ProblemError
        If an option has no meaning.

    See Also
    --------
    verify : Grade one answer.
    replay : Send the findings of a report again.

    Examples
    --------
    >>> from isotruth import oracle
    >>> finding = oracle.check(lambda y: sorted(y), fail_fast=True).faults[0]
    >>> finding.kind, finding.request, finding.expected
    ('suboptimal', {'y': [1.0, 0.0]}, ['1/2', '1/2'])
    """
    if budget is not None and integer(budget, "budget") < 1:
        raise ProblemError(f"budget is {budget}: give a number of cases, at least 1")
    if not suites:
        raise ProblemError(f"suites is empty: give some of {', '.join(SUITES)}")
    for suite in suites:
        require_choice("suite", suite, SUITES)
    rules = Rules(strict, ordinary, tolerance, timeout, expect or {})
    require_writable(baseline, markdown, regression)
    known = Baseline(baseline, update_baseline)
    search = _Search(integer(seed, "seed"), budget, thorough, suites, families, fail_fast)
    hook_up = {"python": python, "isolation": isolation, "arrays": arrays, "parameters": parameters}
    declared = declared_subject(subject, command=command, supports=supports, dtype=dtype, **hook_up)

    def passes(changed: Subject) -> bool:
        short = replace(search, budget=_BUDGET_OF_CONVENTION, thorough=False, suites=["core"], fail_fast=True)
        with suppress(SubjectError), running(changed, rules, short.suites) as trial_run:
            short.carry_out(trial_run, None)
            return not trial_run.failing and trial_run.tally.changed > 0
        return False

    with running(declared, rules, suites, known) as run:
        search.carry_out(run, progress)
        recorded = [(trial, fault_of(run, trial, earlier)) for trial, earlier in known.failures]
    for _, fault in recorded:
        fault.reason = "in the baseline"
    chosen, settings = search.chosen(run), search.settings(run)
    for note in (*run.faults.withdraw_outgrown(run.tally.small), *known.notes(settings, run.failing)):
        run.tally.note(note)
    core_fails = run.failing and any(trial.suite == "core" for trial in run.faults.unexpected)
    report = replace(
        report_of(run, search.seed, chosen, search.options | {"baseline": baseline}),
        convention=run.conventions.confirmed(declared, passes) if core_fails else None,
        no_verdict=None if run.failing else doubts(run, chosen) or None,
        mended=known.mended or None,
    )
    if update_baseline and report.conclusive:
        covered = {(suite, str(family)) for suite in suites for family in chosen}
        known.write(recorded, settings, covered)
    for path, save in ((markdown, report.save_markdown), (regression, report.save_regression)):
        if path is not None:
            save(path)
    return report


@dataclass(frozen=True)
class _Search:
    seed: int
    budget: int | None
    thorough: bool
    suites: Sequence[str]
    families: Sequence[str] | None
    fail_fast: bool

    def chosen(self, run: Run) -> list[Family]:
        offered = run.conversation.features.families
        for name in self.families or ():
            require_choice("family", name, list(map(str, offered)))
        return [family for family in offered if not self.families or str(family) in self.families]

    @property
    def options(self) -> dict[str, Any]:
        """As the keywords of `check`."""
        return vars(self) | {"suites": None if set(self.suites) == set(SUITES) else self.suites}

    def cases_per_family(self, run: Run) -> int:
        """By default that of the baseline, so that a run of one family has the cases that it knows."""
        count = len(self.chosen(run))
        usual = (BUDGET + BUDGET_OF_FURTHER_FAMILY * (count - 1)) * (THOROUGH if self.thorough else 1)
        if self.budget is None and run.baseline.settings.get("thorough") == self.thorough:
            return int(run.baseline.settings["cases_per_family"])
        return max(1, (self.budget or usual) // count)

    def settings(self, run: Run) -> dict[str, Any]:
        """All that decides which cases are sent."""
        return {
            "isotruth": __version__,
            "seed": self.seed,
            "cases_per_family": self.cases_per_family(run),
            "thorough": self.thorough,
            "supports": ",".join(sorted(run.features.names)),
            "dtype": run.conversation.dtype,
            "tolerance": nearest(run.rules.tolerance),
        }

    def carry_out(self, run: Run, progress: Progress | None) -> None:
        conversation, near_one = run.conversation, bool(run.rules.tolerance)
        recipes = [
            Recipe(conversation.features, f, "core", conversation.dtype, near_one) for f in self.chosen(run)
        ]
        require_hooked_up(run, recipes)
        try:
            for suite, planned in self._cases_judged(run, recipes, self.cases_per_family(run)):
                if progress:
                    progress(suite, run.tally.judged[suite], planned)
                if reason := self._reason_to_stop(run):
                    run.stopped = True
                    run.tally.note(f"the search stopped {reason}")
                    break
        except SubjectError as error:
            if not run.failing:
                raise
            run.stopped = True
            run.tally.note(f"the search stopped, as the subject could not be run again: {error}")
        if "predict" in conversation.features and "x" not in conversation.features:
            run.tally.note("predictions were not checked: they need the feature x")

    def _reason_to_stop(self, run: Run) -> str | None:
        if self.fail_fast and run.failing:
            return "at the first fault"
        if run.restarts_slowly and run.failing and any(t.symptom == "crash" for t in run.faults.unexpected):
            return "at a crash, as the subject is slow to start again"
        return None

    def _cases_judged(self, run: Run, recipes: Sequence[Recipe], each: int) -> Iterator[tuple[str, int]]:
        """Yields after each case its suite, and the number of small cases planned in that."""
        effort, tally = min(1, each / BUDGET_OF_FURTHER_FAMILY), run.tally
        for suite in (suite for suite in SUITES if suite in self.suites):
            count = math.ceil(each * _SHARE_OF_SUITE[suite])
            offers = {
                recipe: streams(recipe, count, self._rng(recipe, "small"), effort == 1, self.thorough)
                for recipe in (replace(recipe, suite=suite) for recipe in recipes)
            }
            planned = sum(stream.quota for offered in offers.values() for stream in offered)
            for recipe, offered in offers.items():
                judged, lost = tally.judged[suite], tally.skips[KEPT_DYING]
                yield from ((suite, planned) for _ in try_small_cases(run, offered, suite))
                if suite == "invalid":
                    masked = try_masked_entries(run, recipe, 4 + count // 6, self._rng(recipe, "masked"))
                    yield from ((suite, planned) for _ in masked)
                elif suite == "core" and tally.judged[suite] == judged:
                    run.tally.note(f"every case of the family {recipe.family} was declined")
                elif suite == "core" and tally.skips[KEPT_DYING] == lost:
                    yield from ((suite, planned) for _ in self._further(run, recipe, count, effort))
            if suite == "core":
                yield from ((suite, planned) for _ in try_untried(run, recipes, Random(self.seed)))

    def _further(self, run: Run, recipe: Recipe, count: int, effort: float) -> Iterator[None]:
        """The rest of a family's core suite."""
        if run.conversation.call:
            forms = max(round(_ARGUMENT_CASES * effort**2), count // 5, 2)
            yield from try_arguments(run, recipe, forms, self._rng(recipe, "arguments"))
            yield from try_containers(run, recipe, 2 + forms // 12, self._rng(recipe, "containers"))
        for structure in recipe.structures:
            schedule, rng = Schedule(recipe, structure, effort, self.thorough), self._rng(recipe, structure)
            yield from try_long_cases(run, schedule, rng)
            # A workspace that has grown may still hold what a longer case left in it.
            after = random_stream(
                replace(recipe, ordinary=True), round(10 * effort), self._rng(recipe, "after")
            )
            yield from try_small_cases(run, [after], "core")
            if schedule.is_least_squares and effort == 1:
                with suppress(SubjectError):
                    note_growth(run, schedule)

    def _rng(self, recipe: Recipe, stage: str) -> Random:
        return Random(f"{self.seed} {recipe.suite} {recipe.family} {stage}")
