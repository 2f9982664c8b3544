"""Small cases, exhaustive and random, for as many as the subject will take."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial
from itertools import islice
from random import Random
from typing import NamedTuple

from ..cases.close_calls import close_calls
from ..cases.exhaustive import exhaustive
from ..cases.recipes import Recipe
from ..cases.requests import Case
from ..cases.shrinking import fewer_features, fewer_points
from ..keys import Request, entries
from ..reports.records import DECLINED
from .recording import examine, record
from .run import Run
from .trial import Trial

MAX_RESTARTS = 12
"""A family's suite is cut short when the process has had to be started again this often.

Failures in a baseline do not count: the run may pass, and a new fault must not hide in the cases left out.
"""
KEPT_DYING = "the subject kept dying, hanging or breaking the protocol"
_DRAWN_TOGETHER = 25
_FIRST_EXHAUSTIVE = 20
"""These come before the random cases, which have options. The others come after."""


class Stream(NamedTuple):
    """Cases, and how many of them are to be judged."""

    cases: Iterator[Case]
    quota: int


def streams(recipe: Recipe, count: int, rng: Random, whole: bool, thorough: bool) -> list[Stream]:
    """Those of one family in one suite, the plainest first. The exhaustive ones are cut unless `whole`."""
    ranked, plain, wild, mixed, close = (Random(rng.getrandbits(64)) for _ in range(5))
    if recipe.suite != "core":
        return [random_stream(recipe, count, wild)]
    case = partial(Case, dtype=recipe.dtype)
    every = exhaustive(recipe, ranked, thorough)
    first = list(islice(every, min(count // 4, _FIRST_EXHAUSTIVE)))
    rest = list(every) if whole else []
    calls = list(close_calls(recipe, min(count, 16) + count // 16, close))
    generic = (recipe.generic(mixed) for _ in range(4 * count))
    return [
        Stream(map(case, first), len(first)),
        random_stream(replace(recipe, ordinary=True), math.ceil(count / 2), plain),
        random_stream(recipe, count, wild),
        Stream(map(case, rest), len(rest)),
        Stream(map(case, generic), count * (recipe.structures != ["chain"]) // 2),
        Stream(map(case, calls), len(calls)),
    ]


def random_stream(recipe: Recipe, count: int, rng: Random) -> Stream:
    """Eight times the quota are on offer. Some are followed by a sibling, to expose a stale cache."""

    def cases() -> Iterator[Case]:
        for _ in range(8 * count):
            case = Case(recipe.sample(rng), recipe.dtype)
            zeros = "zero-weights" not in recipe.features and 0 in case.request.get("weights", ())
            if ("invalid" if zeros else case.suite) == recipe.suite:
                yield case
                if recipe.suite == "core" and rng.random() < 0.15:
                    yield from islice(_siblings(recipe, case.request, rng), 1)

    return Stream(cases(), count)


def try_small_cases(run: Run, offered: Sequence[Stream], suite: str) -> Iterator[None]:
    """Yields after each case. Those that the subject declines do not count towards a quota."""
    left, restarts = sum(stream.quota for stream in offered), 0
    for cases, quota in offered:
        goal = left - quota
        while drawn := _drawn(cases, min(left - goal, _DRAWN_TOGETHER)):
            for case in drawn:
                trial = _accepted(run, case, suite)
                left -= trial.skipped != DECLINED
                restarts += trial.symptom in ("crash", "hang", "bad-reply") and not run.is_in_baseline(trial)
                yield
                if restarts >= MAX_RESTARTS:
                    run.tally.skip(KEPT_DYING, max(left, 1))
                    return
        left = goal


def _drawn(cases: Iterator[Case], count: int) -> list[Case]:
    """The next cases, each already read and classified.

    That work takes twice as long for a case on its own, after a call of the subject has emptied the
    processor's caches. Each stream has its own generator, so drawing ahead changes no case.
    """
    drawn = list(islice(cases, count))
    for case in drawn:
        _ = case.ordinary  # The case keeps this, and the problem and the suite that it needs.
    return drawn


def _siblings(recipe: Recipe, request: Request, rng: Random) -> Iterator[Case]:
    """The same request with one column or the edges turned round, a feature fewer, or other parameters."""
    columns = entries(request, "y", "weights", "x", "predict_at")
    siblings = [request | {key: column[::-1]} for key, column in columns.items()]
    siblings += [each for each in fewer_features(request) if each.get("loss") == request.get("loss")]
    siblings += [recipe.completed(recipe.sampler(rng), request, request)] * 2
    if "edges" in request:
        siblings.append(request | {"edges": [edge[::-1] for edge in request["edges"]]})
    rng.shuffle(siblings)
    for each in siblings:
        alike = each.get("ties") == request.get("ties") and ("grid" in each) == ("grid" in request)
        if alike and not recipe.features.lacks(each) and (case := Case(each, recipe.dtype)).suite == "core":
            yield case


def _accepted(run: Run, case: Case, suite: str) -> Trial:
    """If the subject declines, offer it the same case with fewer points or features."""
    trial, request = examine(run, case), case.request
    if trial.skipped != DECLINED:
        return trial
    smaller = next(fewer_points(request), request)
    for simpler in map(run.case, (smaller, *fewer_features(request), *fewer_features(smaller))):
        same = simpler.family == case.family and simpler.suite == suite
        if same and simpler.request is not request and not run.features.lacks(simpler.request):
            earlier = run.conversation.history[-50:]
            if not (second := run.attempt(simpler)).skipped:
                return record(run, second, earlier)
    return trial
