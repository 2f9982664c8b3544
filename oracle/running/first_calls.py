"""The simplest cases, on which a subject that is wrongly hooked up fails alike, whatever it computes."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from random import Random

from ..cases.recipes import Recipe
from ..keys import Request
from ..reports.summary import one_line
from ..subjects.subject import SubjectError
from .run import Run
from .trial import Trial, judge

_NO_ANSWER = ("error", "crash", "hang", "bad-reply")
_CURES = {
    "hang": "If it is only slow, raise --timeout.",
    "bad-reply": "Reply with one line of JSON that holds the id. Print all else to standard error.",
    "crash": "Run it by hand on that input, to see why it dies.",
    "error": "Try that call by hand. For other types see --arrays, and for other names --parameters.",
}


def require_hooked_up(run: Run, recipes: Sequence[Recipe]) -> None:
    """Raise SubjectError if they show a mistake in the hook-up. That is no verdict on the subject's fits."""
    _require_an_answer(run, recipes)
    for recipe in recipes:
        # Only parts that hold a number for each query can be transposed.
        if (operation := recipe.family.operation) and operation.parts and "at" in operation.all_keys:
            _require_whole_parts(run, recipe, operation.parts)


def _require_an_answer(run: Run, recipes: Sequence[Recipe]) -> None:
    trials: list[Trial] = []
    for request in _simplest(recipes):
        trials.append(trial := run.attempt(run.case(request)))
        if trial.symptom not in _NO_ANSWER or trial.signature != trials[0].signature:
            return
        if trial.symptom == "hang" and len(trials) > 1:
            break
    first = trials[0]
    cure = first.reply.cure or _CURES[first.symptom or ""]
    if first.reply.y_after is not None and "in-place" not in run.features:
        supports = ",".join(sorted(run.features.names | {"in-place"}))
        cure = f"It changed y. If it writes the fit there, pass --supports {supports}"
    elif first.symptom == "crash" and run.conversation.subject.signature:
        cure = "See that --signature is its prototype: each type, each star and their order."
    lines = [
        f"{run.conversation.name} fails alike on even the simplest cases, so there is no verdict.",
        f"On y = {first.case.request['y']}: {first.message}",
        *(f"| {line}" for line in first.reply.traceback.splitlines()[-30:]),
        cure,
    ]
    raise SubjectError("\n".join(map(one_line, lines)))


def _require_whole_parts(run: Run, recipe: Recipe, parts: Sequence[str]) -> None:
    """Answers are read as flat lists, so a right one with a row (p0, p1) for each score would be blamed."""

    def passes_by_columns(trial: Trial) -> bool:
        numbers = trial.reply.fit or []
        columns = [number for k in range(len(parts)) for number in numbers[k :: len(parts)]]
        return judge(trial.case, replace(trial.reply, fit=columns), run.features, run.rules).passed

    trials = []
    for request in _simplest([recipe]):
        trials.append(run.attempt(run.case(request)))
        if not passes_by_columns(trials[-1]):
            return
    if any(trial.failed for trial in trials):
        raise SubjectError(
            f"{one_line(run.conversation.name)} gives a row ({', '.join(parts)}) for each point asked about:"
            f" return its transpose, with all of {parts[0]} first"
        )


def _simplest(recipes: Sequence[Recipe]) -> Iterator[Request]:
    """For each family, labels in and out of order. Then each structure, with the plainest options."""
    rng, recipes = (
        Random(0),
        [replace(recipe, suite="core", ordinary=True, near_one=True) for recipe in recipes],
    )
    for y in ([0.0, 1.0, 0.0, 1.0], [0.0, 1.0], [1.0]):
        yield from (recipe.completed(recipe.sampler(rng), {"y": y}) for recipe in recipes)
    for recipe in recipes:
        for structure in recipe.structures:
            options = {"weights", "x"}.intersection(recipe.options(structure))
            yield recipe.build(recipe.sampler(rng), 4, structure, options)
