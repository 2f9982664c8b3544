"""What a pass must have covered: each feature that was declared, and the settings that the caller made."""

import sys
import time
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import cycle, islice
from random import Random

from ..cases.recipes import Recipe
from ..features import IMPLIES, Family
from ..subjects.conversation import Conversation
from ..subjects.subject import SubjectError
from .recording import examine
from .run import Run
from .trial import judge

_OFFERS = 40
_SECONDS_IN_A_FORK = 2


def try_untried(run: Run, recipes: Sequence[Recipe], rng: Random) -> Iterator[None]:
    """Offer cases with each feature that a small budget has missed. Yields after each."""
    for name in run.tally.untried(run.features, []):
        feature = "predict" if name.startswith("outside:") else name
        ways = [(each, structure) for each in recipes for structure in _structures_with(feature, each)]
        for recipe, structure in islice(cycle(ways), _OFFERS):
            if name not in run.tally.untried(run.features, []):
                break
            wanted = {feature, IMPLIES.get(feature), *["x"] * (feature == "predict")}
            options = [each for each in recipe.options(structure) if each in wanted]
            numbers = replace(recipe, ordinary=True).sampler(rng)
            case = run.case(recipe.build(numbers, rng.randint(4, 12), structure, options))
            if case.suite == "core":
                examine(run, case)
                yield


def _structures_with(feature: str, recipe: Recipe) -> list[str]:
    return [each for each in recipe.structures if feature == each or feature in recipe.options(each)]


def doubts(run: Run, chosen: Sequence[Family]) -> list[str]:
    """The reasons to give no verdict on a run that found no fault."""
    missed = ", ".join(_never_judged(run, chosen))
    return list(
        filter(
            None,
            [missed and f"it declares {missed}, and no such case was judged", _settings_left_behind(run)],
        )
    )


def _never_judged(run: Run, chosen: Sequence[Family]) -> list[str]:
    """The declared features of which no case was judged, but for those that a family left out could show.

    What is only read from a signature was not declared. A program is held to what it could be sent.
    """
    subject, features = run.conversation.subject, run.features
    if "core" not in run.tally.judged or (subject.supports is None and subject.command is None):
        return []

    def families_with(name: str) -> set[Family]:
        feature = "predict" if name.startswith("outside:") else name
        return {
            family
            for family in features.families
            if name in family.names or _structures_with(feature, Recipe(features, family))
        }

    judged = {name for family in chosen if str(family) in run.tally.sizes for name in family.names}
    names = sorted({name for family in chosen for name in family.names if name in features} - judged)
    return [
        name
        for name in (*names, *run.tally.untried(features, []))
        if families_with(name) <= set(chosen) and (subject.supports is not None or families_with(name))
    ]


def _settings_left_behind(run: Run) -> str | None:
    """Why the subject that passed may not be the caller's, if it was sent to a fresh interpreter.

    Not every setting can be found and sent, but a fork has them all. So a fork is asked some of the cases.
    """
    launcher, remedy = run.conversation.launcher, "set it on import, or use --isolation fork or none"
    if launcher.left_behind:
        return f"it ran without your value of {', '.join(launcher.left_behind):.200}: {remedy}"
    # Only on Linux is a fork harmless. A known fault that depends on earlier calls would show anywhere.
    if not launcher.was_sent or sys.platform != "linux" or run.has_stateful_fault:
        return None
    with suppress(SubjectError), Conversation(replace(run.conversation.subject, isolation="fork"), 1) as fork:
        deadline, lost_threads = time.monotonic() + _SECONDS_IN_A_FORK, fork.lost_threads
        for known in run.passed[:: len(run.passed) // 300 + 1]:
            reply = fork.ask_once(known.case.request)
            # A crash, a hang, or an error after threads were lost, may be the fork's doing.
            if time.monotonic() > deadline or reply.fault in (
                "crash",
                "hang",
                "bad-reply",
                "error" * lost_threads,
            ):
                break
            if reply.fault or (reply.fit, reply.predictions) != (known.reply.fit, known.reply.predictions):
                trial = judge(known.case, reply, run.features, run.rules)
                if trial.failed and run.rules.counts(trial.suite, trial.wrong_on_ordinary):
                    return f"it fails with your settings, which could not all be carried to it: {remedy}"
    return None
