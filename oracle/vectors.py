"""Test vectors: requests with exact answers and accepted intervals, for projects that want no Python.

A vector is kept only if "each value is in its interval, and the fit keeps the order" is a fair test.
"""

import json
import math
from collections.abc import Iterable, Iterator
from dataclasses import replace
from importlib.resources import files
from itertools import pairwise
from random import Random
from typing import Any, NamedTuple

import numpy as np

from .. import reference
from ..problem import Chebyshev, Problem, ProblemError
from ..problem.formats import FORMATS, read_format
from ..problem.numbers import Extended, nearest
from ..problem.settings import own_settings
from ..problem.shapes import Shape
from .cases.recipes import Recipe
from .cases.requests import Case, pairs_in_order, problem_of
from .families.registry import bound_for
from .features import Features
from .grading.bound import Bound, DirectBound, Scope
from .grading.grades import visible_at
from .grading.operations import accepted_numbers
from .grading.precision import as_floats
from .keys import Request, flat
from .running.findings import exact_answer
from .subjects.wire import to_json

FORMAT = "isotruth-vectors/1"
FLAGS = {
    "already-monotone": "the fit is the data, so any change is an error",
    "cascade": "one value pools four or more points",
    "tied-y": "equal values of y, which test strict against weak comparisons",
    "near-tied-y": "values of y that agree to six digits or more, which a tolerance would merge",
    "cancellation": "values of y eight or more orders apart, which sums across blocks lose",
    "weights-apart": "weights eight or more orders apart",
    "zero-weights": "a weight of zero, which may give 0/0 or an endless loop",
    "unsorted-x": "x is not sorted, and the fit must come back in the order of the input",
    "tied-x": "equal values of x, whose weights must add up",
    "near-tied-x": "distinct x that are close, relatively or absolutely, and must stay distinct",
    "partial-order": "an order that is not a chain, where greedy pooling fails",
    "extreme": "magnitudes at which sums or products overflow or underflow",
    "invalid": "input that must be refused",
}
LEFT_OUT = ("predict", "ties:tertiary", "min-slope", "vjp")
"""The features whose answers intervals cannot judge."""
_SHARE_OF_SUITE = {"core": 1, "extreme": 1 / 5, "invalid": 1 / 10}


def schema() -> str:
    """The JSON Schema of a file of vectors."""
    return files(__package__).joinpath("vectors.schema.json").read_text()


@own_settings
def vectors(supports: Iterable[str], *, count: int = 200, dtype: str = "float64", seed: int = 0) -> str:
    """JSON with up to `count` core vectors for each family, and some extreme and invalid ones."""
    if count < 1:
        raise ProblemError(f"count is {count}: give at least 1")
    read_format(dtype)
    features = Features.read(supports)
    if "direction:auto" in features:
        raise ProblemError("intervals cannot accept either of two fits, as direction:auto does: use check")
    made: dict[str, dict[str, Any]] = {}
    for family in features.families:
        for suite, share in _SHARE_OF_SUITE.items():
            recipe = Recipe(features, family, suite, dtype).without(*LEFT_OUT)
            rng, goal = Random(f"{seed} {suite} {family}"), len(made) + math.ceil(count * share)
            for request in (recipe.sample(rng) for _ in range(10 * count)):
                if len(made) >= goal:
                    break
                if (case := Case(request, dtype)).suite == suite and (vector := _vector(case)):
                    made[vector["id"]] = vector
            if suite == "core" and len(made) == goal - count:
                options = " (try the feature mode)" if family.shape is Shape.UNIMODAL else ""
                raise ProblemError(f"intervals cannot judge the family {family}{options}: use check instead")
    head = {"format": FORMAT, "dtype": dtype, "supports": sorted(features.names), "flags": FLAGS}
    lines = ",\n".join(json.dumps(to_json(vector)) for vector in made.values())
    return f'{json.dumps(head, indent=1)[:-2]},\n "vectors": [\n{lines}\n]}}\n'


def _vector(case: Case) -> dict[str, Any] | None:
    """The id is a hash of the request and the dtype, so it never comes to mean another case."""
    vector = {"id": case.digest[:16], "suite": case.suite, "flags": [case.suite], "request": case.request}
    if case.suite == "invalid":
        return vector | {"exact": None, "accepted": None, "in_order": None}
    flags, accepted, in_order = list[str](), list[list[float]](), list[list[int]]()
    for row in case.rows:
        if (judged := _of_operation(row) if row.family.operation else _of_fit(row)) is None:
            return None
        values, intervals, pairs = judged
        flags += _flags(row.request, problem_of(row.request), values)
        in_order += [[i + len(accepted), j + len(accepted)] for i, j in pairs]
        accepted += [_accepted(low, high, case.dtype) for low, high in intervals]
    flags = [*dict.fromkeys(flags), *["extreme"] * (case.suite == "extreme")]
    return vector | {
        "flags": flags,
        "exact": exact_answer(case)[0],
        "accepted": accepted,
        "in_order": in_order,
    }


class _Row(NamedTuple):
    """The exact fit (none for an operation), the values to accept, and the pairs that must be in order."""

    fit: tuple[Any, ...]
    intervals: list[tuple[Extended, Extended]]
    pairs: list[list[int]]


def _of_fit(case: Case) -> _Row | None:
    fit = reference.solve(problem := problem_of(case.request))
    if (intervals := _fair_intervals(fit, case.dtype)) is None:
        return None
    within = [(max(low, a), min(high, b)) for (low, high), a, b in zip(intervals, *problem.limits)]
    return _Row(fit.values, within, pairs_in_order(problem))


def _of_operation(case: Case) -> _Row | None:
    if not isinstance(case.bound, DirectBound):
        return None
    values, distances = accepted_numbers(case.bound)
    if case.may_overflow or _too_wide(distances, replace(case.bound, values=values)):
        return None
    return _Row((), [(value - each, value + each) for value, each in zip(values, distances)], [])


def _fair_intervals(fit: Any, dtype: str) -> list[tuple[Extended, Extended]] | None:
    """The values to accept at each point, if they hold every right answer and none that is visibly off."""
    values = fit.lower if isinstance(fit, reference.Enclosure) else fit.values
    bound = bound_for(fit.problem, values, dtype, known=fit)
    if (intervals := bound.intervals()) is None:
        return None
    distances: Iterable[Extended] = (
        max(value - low, high - value) if determined else 0.0
        for value, (low, high), determined in zip(values, intervals, bound.determined)
    )
    if isinstance(fit.problem.loss, Chebyshev):  # Its intervals hold many optima.
        distances = bound.allowed(Scope.ANYWHERE)
    return None if _too_wide(distances, bound) else intervals


def _too_wide(distances: Iterable[Extended], bound: Bound) -> bool:
    """Whether any is visible. In half precision most are, so there the limit is a quarter of the spread."""
    widest = visible_at(bound)
    if FORMATS[bound.dtype].is_half:
        widest = np.maximum(widest, nearest(bound.spread) / 4)
    return bool(np.any(as_floats(distances) > widest))


def _accepted(low: Extended, high: Extended, dtype: str) -> list[float]:
    """Finite floats, so that a plain comparison also refuses an infinity."""
    greatest = FORMATS[dtype].greatest
    return [min(max(nearest(end, dtype), -greatest), greatest) for end in (low, high)]


def _flags(request: Request, problem: Problem, exact: tuple[Any, ...]) -> Iterator[str]:
    y, x, weights = flat(request["y"]), request.get("x", []), request.get("weights", [])

    def apart(numbers: list[float]) -> bool:
        sizes = [abs(number) for number in numbers if number]
        return bool(sizes) and max(sizes) / 1e8 >= min(sizes)

    def close(numbers: list[float], floor: float) -> bool:
        finite = sorted(set(filter(math.isfinite, numbers)))
        return any(b - a <= 1e-6 * max(abs(a), floor) for a, b in pairwise(finite))

    holds = {
        "already-monotone": exact == problem.y.exact,
        "cascade": any(exact.count(value) >= 4 for value in exact) and len(set(y)) >= 4,
        "tied-y": len(set(y)) < len(y),
        "near-tied-y": close(y, 0),
        "cancellation": apart(y),
        "weights-apart": apart(weights),
        "zero-weights": 0 in weights,
        "unsorted-x": x != sorted(x),
        "tied-x": len(set(x)) < len(x),
        "near-tied-x": close(x, 1),
        "partial-order": not problem.is_chain,
    }
    return (flag for flag, held in holds.items() if held)
