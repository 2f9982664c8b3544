"""Each feature that a subject declares must have been judged, or a run without a fault is no pass."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import cycle, islice
from random import Random

from ..cases.recipes import Recipe
from ..cases.requests import Case
from ..features import IMPLIES, Family
from .recording import record
from .run import Run
from .tally import Tally

_OFFERS = 40
"""So many cases with a feature are offered, before the subject is taken to decline them all."""


def try_untried(run: Run, recipe: Recipe, rng: Random) -> Iterator[None]:
    """Offer a family's cases with each feature that a small budget has missed. Yields after each."""
    for name in run.tally.untried_in(recipe.family, run.features):
        for case in _offers(name, [recipe], rng):
            earlier, trial = run.conversation.history[-50:], run.attempt(case)
            if not trial.skipped:  # Or else our insisting would make it seem to decline most cases.
                record(run, trial, earlier)
            yield
            if name not in run.tally.untried_in(recipe.family, run.features):
                break


def never_judged(run: Run, chosen: Sequence[Family]) -> str | None:
    """The reason to give no verdict, if a declared feature was never judged in the `chosen` families.

    What is only read from a signature was not declared.
    """
    subject, features = run.conversation.subject, run.features
    if "core" not in run.tally.judged or (subject.supports is None and subject.command is None):
        return None
    # A loss or a shape is owed if none of its families was judged, and none was left out of the run.
    owed = {name for family in chosen for name in family.names if name in features}
    for family in features.families:
        if family not in chosen or str(family) in run.tally.sizes:
            owed -= family.names
    missed = sorted(owed) + [name for name in run.tally.untried(features, []) if _is_owed(run, name, chosen)]
    return f"it declares {', '.join(missed)}, and no such case was judged" if missed else None


def _is_owed(run: Run, name: str, chosen: Sequence[Family]) -> bool:
    """Whether the run must answer for an option that it never judged.

    A subject may take an option in some of its families only. pytest runs each family alone, so the others
    are asked here: or else an option that all of them decline would pass in each.
    """
    every = [Recipe(run.features, family, "core", run.conversation.dtype) for family in run.features.families]
    recipes = [recipe for recipe in every if _structures_with(name, recipe)]
    if not recipes:  # A program's own list may name what it can never be sent.
        return run.conversation.subject.supports is not None
    others = [recipe for recipe in recipes if recipe.family not in chosen]
    if len(others) == len(recipes):
        return False
    elsewhere = Tally(["core"])
    for case in _offers(name, others, Random(0)):
        elsewhere.add(run.attempt(case))
        if name not in elsewhere.untried(run.features, []):
            return False
    return True


def _offers(name: str, recipes: Sequence[Recipe], rng: Random) -> Iterator[Case]:
    """Small ordinary cases that have that feature and little else, from each recipe and structure in turn."""
    option = _option(name)
    wanted = {option, "x" if option == "predict" else IMPLIES.get(option)}
    ways = [(recipe, structure) for recipe in recipes for structure in _structures_with(name, recipe)]
    for recipe, structure in islice(cycle(ways), _OFFERS):
        options = [each for each in recipe.options(structure) if each in wanted]
        numbers = replace(recipe, ordinary=True).sampler(rng)
        case = Case(recipe.build(numbers, rng.randint(4, 12), structure, options), recipe.dtype)
        if case.suite == "core":
            yield case


def _option(name: str) -> str:
    return "predict" if name.startswith("outside:") else name


def _structures_with(name: str, recipe: Recipe) -> list[str]:
    return [each for each in recipe.structures if _option(name) in (each, *recipe.options(each))]
