"""Trying the forms in which Python callers pass their arguments, and deciding which failures are faults."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import islice
from random import Random

import numpy as np

from ..cases.arguments import argument_cases, container_cases, masked_entry_case
from ..cases.recipes import Recipe
from ..keys import ARGUMENT_KEYS, CONTAINERS, without
from .recording import examine, record
from .run import Run
from .trial import Trial

_MAX_NOTED = 4


def try_arguments(run: Run, recipe: Recipe, count: int, rng: Random) -> Iterator[None]:
    """Yields after each case. A failure on a form that the subject never promised to take is a note."""
    noted = 0
    for request in islice(argument_cases(recipe, rng), count):
        case = run.case(request)
        if case.suite != "core" or ("dtypes" in request and noted >= _MAX_NOTED):
            continue
        earlier = run.conversation.history[-50:]
        trial = run.attempt(case)
        if trial.failed and not _is_fault(trial, "dtypes" in recipe.features):
            plain = examine(run, run.case(without(request, *ARGUMENT_KEYS)))
            if not plain.failed:
                run.tally.note(_note(trial))
                run.tally.truncates |= _truncated(trial)
            noted += _MAX_NOTED if trial.symptom in ("hang", "crash") else "dtypes" in request
        elif not trial.skipped:
            record(run, trial, earlier)
        yield


def try_containers(run: Run, recipe: Recipe, rounds: int, rng: Random) -> Iterator[None]:
    """Yields after each case. The subject may refuse a container, but not answer it wrongly."""
    call = run.conversation.call
    layouts = {"numpy": list(CONTAINERS), "pandas": ["series"]}.get(call.arrays if call else "", [])
    if run.conversation.subject.arrays == "numpy":  # The caller has said that it takes only these.
        layouts.remove("series")
    if "batch" in run.features or recipe.family.operation:  # Neither is given a column of a table.
        layouts = [name for name in layouts if name not in ("series", "column")]
    if call and call.signature.estimator and call.arrays == "numpy":
        layouts.append("reused")
    for request in islice(container_cases(recipe, rng, layouts), rounds * len(layouts)):
        if (case := run.case(request)).suite != "core":
            continue
        earlier, trial = run.conversation.history[-50:], run.attempt(case)
        if trial.failed and _fits_each_row(run, trial):
            run.tally.note("it fits each row of a two-dimensional y alone, so a column comes back unchanged")
        elif not trial.skipped:
            record(run, trial, earlier)
        yield


def try_masked_entries(run: Run, recipe: Recipe, count: int, rng: Random) -> Iterator[None]:
    """Yields after each case. Only where leaving out a point changes nothing else about the problem."""
    call, (shape, loss, operation) = run.conversation.call, recipe.family
    takes_masks = call and call.arrays == "numpy" and not {"in-place", "batch"} & run.features.names
    if takes_masks and shape == "isotonic" and loss != "quadratic" and not operation:
        for _ in range(count):
            examine(run, run.case(masked_entry_case(replace(recipe, suite="core"), rng)))
            yield


def _fits_each_row(run: Run, failed: Trial) -> bool:
    """Whether it fitted each point of a column alone, and is right on a row, as a function of batches is."""
    request, fit = failed.case.request, failed.reply.fit or []
    if request.get("layouts", {}).get("y") != "column" or failed.reply.fault or len(fit) != failed.case.size:
        return False
    alone = np.clip(request["y"], request.get("lower", -np.inf), request.get("upper", np.inf))
    # An iterative solver gets only near, and the loss "silf" is flat within eps of y.
    near = 1e-3 * np.abs(alone).max() + request.get("loss", {}).get("eps", 0)
    if not np.allclose(fit, alone, rtol=0, atol=near):
        return False
    row = run.attempt(run.case(request | {"layouts": dict.fromkeys(request["layouts"], "row")}))
    return row.verdict is not None and row.verdict.passed


def _is_fault(trial: Trial, declared: bool) -> bool:
    """Any layout or scalar may be refused, but not misread; and a write to read-only data is no refusal."""
    dtypes, refused = trial.case.request.get("dtypes", {}), trial.symptom == "error"
    if declared:
        return not (refused and "bool" in dtypes.values())
    wrote = any(f"{target} is read-only" in trial.message for target in ("destination", "output array"))
    return not dtypes and (wrote or not refused)


def _truncated(trial: Trial) -> bool:
    dtype, fit = trial.case.request.get("dtypes", {}).get("y", ""), trial.reply.fit
    close = trial.verdict is not None and trial.verdict._largest_error < 1
    return "int" in dtype and close and all(value.is_integer() for value in fit or ())


def _note(trial: Trial) -> str:
    request = trial.case.request
    if _truncated(trial):
        what = "integer y gives a fit cut to integers"
    elif "dtypes" in request:
        what = "some integer or mixed dtypes break it"
    elif "layouts" in request:
        what = f"it refuses {next(iter(request['layouts'].values()))} arrays"
    else:
        what = f"it refuses {'NumPy scalars' if request['scalars'] == 'numpy' else 'integers as parameters'}"
    return f"{what}; declare the feature dtypes to make that a failure"
