"""The search for faults: its stages, and the budget of each."""

import math
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from random import Random
from typing import Any

from ... import __version__
from ...problem import ProblemError
from ...problem.errors import require_choice
from ...problem.numbers import integer, nearest
from ..cases.recipes import Recipe
from ..cases.requests import SUITES
from ..cases.schedule import Schedule
from ..features import Family
from ..subjects.subject import SubjectError
from .coverage import try_untried
from .first_calls import require_hooked_up
from .long_inputs import note_growth, try_long_cases
from .python_arguments import try_arguments, try_containers, try_masked_entries
from .run import Run
from .small_cases import KEPT_DYING, Stream, random_stream, streams, try_small_cases

BUDGET = 600
BUDGET_OF_FURTHER_FAMILY = 200
"""With this many small cases, a family gets every other stage in full."""
THOROUGH = 5
"""The factor by which the default budget grows."""
_SHARE_OF_SUITE = {"core": 1, "extreme": 1 / 4, "invalid": 1 / 10}
_ARGUMENT_CASES = 132
"""Three rounds of every dtype."""

Progress = Callable[[str, int, int], None]
"""Told the suite, the number of cases done, and the number planned."""


@dataclass(frozen=True)
class Search:
    """The options of `check` that decide which cases are sent."""

    seed: int
    budget: int | None
    thorough: bool
    suites: Sequence[str]
    families: Sequence[str] | None
    fail_fast: bool

    def __post_init__(self) -> None:
        if self.budget is not None and integer(self.budget, "budget") < 1:
            raise ProblemError(f"budget is {self.budget}: give a number of cases, at least 1")
        if not self.suites:
            raise ProblemError(f"suites is empty: give some of {', '.join(SUITES)}")
        for suite in self.suites:
            require_choice("suite", suite, SUITES)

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
        effort = min(1, each / BUDGET_OF_FURTHER_FAMILY)
        for suite in (suite for suite in SUITES if suite in self.suites):
            count = math.ceil(each * _SHARE_OF_SUITE[suite])
            offers = {
                recipe: streams(recipe, count, self._rng(recipe, "small"), effort == 1, self.thorough)
                for recipe in (replace(recipe, suite=suite) for recipe in recipes)
            }
            planned = sum(stream.quota for offered in offers.values() for stream in offered)
            for recipe, offered in offers.items():
                yield from ((suite, planned) for _ in self._stages(run, recipe, offered, count, effort))

    def _stages(
        self, run: Run, recipe: Recipe, offered: Sequence[Stream], count: int, effort: float
    ) -> Iterator[None]:
        """One suite of one family. Its cases do not depend on which others are run, as a baseline needs."""
        suite, tally = recipe.suite, run.tally
        judged, lost = tally.judged[suite], tally.skips[KEPT_DYING]
        yield from try_small_cases(run, offered, suite)
        if suite == "invalid":
            yield from try_masked_entries(run, recipe, 4 + count // 6, self._rng(recipe, "masked"))
        elif suite == "core" and tally.judged[suite] == judged:
            tally.note(f"every case of the family {recipe.family} was declined")
        elif suite == "core":
            if tally.skips[KEPT_DYING] == lost:
                yield from self._further(run, recipe, count, effort)
            yield from try_untried(run, recipe, Random(self.seed))

    def _further(self, run: Run, recipe: Recipe, count: int, effort: float) -> Iterator[None]:
        """The rest of a family's core suite."""
        if run.conversation.is_python:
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
