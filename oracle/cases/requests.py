"""What kind of input a request is: its problem, its suite, and whether it is ordinary data."""

import hashlib
import json
import math
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import pairwise
from typing import Any

import numpy as np

from ...problem import LimitError, Problem, ProblemError
from ...problem.column import Floats
from ...problem.encoding import decode
from ...problem.formats import FORMATS
from ...reference.fit import Fit
from ..features import Family, used_by
from ..grading.bound import DirectBound
from ..keys import ARGUMENT_KEYS, CONTAINERS, Request, flat, without
from ..operations import keys_of, operation_of
from ..subjects.serving.lines import to_json
from .batches import rows_of

SUITES = ("core", "extreme", "invalid")
MAX_SMALL = 12
"""A case with more points is long."""
_NARROW = {"float32", "int16", "uint16", "int8", "uint8", "bool"}
"""Dtypes that NumPy promotes to float32."""


@dataclass(frozen=True)
class Case:
    """A request in a number format. `optimum` is its certified answer, if that is known without solving."""

    request: Request
    dtype: str
    optimum: Fit | None = field(default=None, repr=False)

    @property
    def size(self) -> int:
        return len(self.request["y"])

    @property
    def precision(self) -> str:
        """The format in which a subject may rightly work on it."""
        promoted = self.dtype == "float64" and _NARROW & {*self.request.get("dtypes", {}).values()}
        return "float32" if promoted else self.dtype

    @cached_property
    def digest(self) -> str:
        """A hash of the request and the dtype. Vectors and baselines store it, so it must never change."""
        text = json.dumps([self.dtype, to_json(self.request)], sort_keys=True)
        return hashlib.sha256(text.encode()).hexdigest()

    @cached_property
    def family(self) -> Family:
        return Family.of(self.request)

    @cached_property
    def options(self) -> tuple[str, ...]:
        return tuple(used_by(self.request))

    @property
    def rows(self) -> list["Case"]:
        """Those of a batch, or else the case itself."""
        return self._rows_of_batch if "batch" in self.request else [self]

    @cached_property
    def _rows_of_batch(self) -> list["Case"]:
        return [Case(row, self.dtype) for row in rows_of(self.request)]

    @cached_property
    def problem(self) -> Problem | ProblemError:
        """The problem, or the reason why there is none. That of a batch is its first row's."""
        try:
            if "batch" in self.request:
                problems = [row.problem for row in self.rows]
                return next((each for each in problems if isinstance(each, ProblemError)), problems[0])
            if isinstance(self.bound, ProblemError) and not isinstance(self.bound, LimitError):
                return self.bound
            return self.optimum.problem if self.optimum else problem_of(self.request)
        except ProblemError as error:
            return error

    @cached_property
    def bound(self) -> DirectBound | ProblemError | None:
        """For one row of an operation: its bound, or the reason why there is none."""
        if (operation := self.family.operation) is None or "batch" in self.request:
            return None
        try:
            bound = operation.bound(self.request, self.precision)
            return replace(bound, observations=max(bound.observations, self.size))
        except ProblemError as error:
            return error

    @cached_property
    def suite(self) -> str:
        if isinstance(self.problem, ProblemError):
            return "invalid"
        return "core" if max(self.excess) <= 0 else "extreme"

    @cached_property
    def excess(self) -> tuple[float, float]:
        """The decades by which its numbers lie below the core range; and above it, or else its sums do."""
        least, greatest = np.log10(FORMATS[self.dtype].core_range)
        decades = np.log10(_sizes(np.concatenate(list(self._columns.values()))))
        if (p := self.request.get("loss", {}).get("p", 0)) > 3:
            # A high power of a residual must stay where a product of three numbers does.
            levels = np.unique(np.concatenate([self._column(key) for key in ("y", "lower", "upper")]))
            levels = levels[np.isfinite(levels)] / 2
            gaps = _sizes(np.append(np.diff(levels), levels[-1] - levels[0]))
            decades = np.append(decades, (np.log10(gaps) + math.log10(2)) * p / 3)
        above = decades.max(initial=0) - greatest
        if (
            above <= 0
            and FORMATS[self.dtype].is_half
            and (share := share_of_range(self.request, self.dtype)) > 1
        ):
            above = math.log10(share)
        return float(least - decades.min(initial=0)), float(above)

    @property
    def may_overflow(self) -> bool:
        """Whether it is a core case of an operation whose own sums may be too large for float16.

        Those sum ranks, squares of differences, or quotients by a strength, and not only weights times y.
        Such cases stay in the core suite, or no operation could be sent more points than the format counts.
        """
        if not self.family.operation or self.suite != "core" or not FORMATS[self.dtype].is_half:
            return False
        sizes, weights = _sizes(np.concatenate(list(self._columns.values()))), self._column("weights")
        largest = max(self.size, sizes.max(initial=1), 1 / self.request.get("strength", 1))
        return bool(max(self.size, weights.sum()) * (2 * largest) ** 2 > FORMATS[self.dtype].greatest)

    @cached_property
    def ordinary(self) -> bool:
        """Whether it is what a spreadsheet holds. docs/validating.md has the definition."""
        if self.suite != "core":
            return False
        predictor = "forecast" if "forecast" in self.request else "x"  # A forecast is the x of its fit.
        y, weights, x = (self._column(key) for key in ("y", "weights", predictor))
        x = x[np.isfinite(x)]  # Infinities are sent only to a subject that says that it takes them.
        others = [column for key, column in self._columns.items() if key not in ("y", "weights", "x")]
        loss = self.request.get("loss", {})
        return (
            _within(y, 1e-3, 1e6, ratio=1e4)
            and _within(weights, 1e-6, 1e9, ratio=1e3)
            and all(_within(column, 1e-6, 1e13) for column in others)
            and _has_digits(y, 6, self.dtype)
            and (not len(x) or self._has_ordinary_x(x))
            and 0.000999 < loss.get("level", 0.5) < 0.999001
            and loss.get("p", 2) <= 10
            and self.request.get("lam") != math.inf
        )

    def _has_ordinary_x(self, x: Floats) -> bool:
        places, is_double = np.unique(x), self.dtype == "float64"
        are_scores = is_double and self.family.shape.ordinal and bool(((x >= 0) & (x <= 1)).all())
        closest = 1e-12 if are_scores else 1e-6
        return (
            _within(x, 1e-6, 1e13)
            and _has_digits(x, 13 if is_double else 6, self.dtype)
            and bool((np.diff(places) >= closest * (places[-1] - places[0])).all())
        )

    @cached_property
    def _columns(self) -> dict[str, Floats]:
        parameters = {f"loss {key}": value for key, value in self.request.get("loss", {}).items()}
        given = numeric_entries(self.request) | parameters
        return {key: np.array(flat(value), dtype=float) for key, value in given.items() if key != "loss name"}

    def _column(self, key: str) -> Floats:
        return self._columns.get(key, np.empty(0))


def share_of_range(request: Request, dtype: str) -> float:
    """A bound on any sum of weights, or of weights times differences of y, over the greatest float.

    Within the core range, only in float16 can it exceed 1.
    """
    y, weights = request["y"], request.get("weights") or [1.0] * len(request["y"])
    rows = (len(row) if isinstance(row, list) else 1 for row in y)
    weight = sum(sum(w) if isinstance(w, list) else w * count for w, count in zip(weights, rows))
    return float(2 * max(1, *map(abs, flat(y))) * weight / FORMATS[dtype].greatest)


def _sizes(numbers: Floats) -> Floats:
    """The magnitudes of those that are neither zero nor infinite."""
    sizes: Floats = np.abs(numbers[np.isfinite(numbers) & (numbers != 0)])
    return sizes


def _within(numbers: Floats, least: float, greatest: float, ratio: float = math.inf) -> bool:
    if not len(numbers) or not len(sizes := _sizes(numbers)):
        return True
    smallest = sizes.min()
    return bool(least <= smallest and sizes.max() <= min(greatest, ratio * smallest))


def _has_digits(numbers: Floats, digits: int, dtype: str) -> bool:
    """Whether each is the float nearest to a decimal of so many digits, and none is -0.0."""
    if np.signbit(numbers[numbers == 0]).any():
        return False
    sizes = _sizes(numbers)
    scales = 10.0 ** np.maximum(digits - 1 - np.floor(np.log10(sizes)), 0)  # These powers are exact.
    return bool((FORMATS[dtype].rounded(np.round(sizes * scales) / scales) == sizes).all())


def numeric_entries(request: Request) -> dict[str, Any]:
    return {
        name: request[name] for name, key in keys_of(request).items() if key.is_numeric and name in request
    }


def may_be_declined(request: Request) -> bool:
    """Whether it is another problem in disguise, which a solver for this one may leave to others.

    So is a batch with several leading axes, as many functions of batches take only matrices.
    """
    is_limiting = request.get("lam") == math.inf or request.get("loss", {}).get("p") == 1
    return bool(is_limiting or len(request.get("batch", ())) > 1)


def in_container(request: Request) -> bool:
    """Whether a column comes in a form that any subject may refuse."""
    return not set(CONTAINERS).isdisjoint(request.get("layouts", {}).values())


def suite_of(request: Request, dtype: str) -> str:
    return Case(request, dtype).suite


def problem_of(request: Request) -> Problem:
    """For a batch, that of its first row. For an operation, that of its data without its own arguments."""
    own = (
        [key.name for key in operation.keys if not key.feature]
        if (operation := operation_of(request))
        else []
    )
    return decode(without(rows_of(request)[0], *ARGUMENT_KEYS, "op", *own))


def pairs_in_order(problem: Problem) -> list[list[int]]:
    """The pairs (i, j) for which fit[i] <= fit[j] must hold exactly."""
    if problem.shape.curved:
        return []
    ties = problem.ranking.ties
    if problem.lam is not None:
        return [pair for tie in ties for i, j in pairwise(tie) for pair in ([i, j], [j, i])]
    if problem.ties == "primary":
        return [[i, j] if problem.increasing else [j, i] for a, b in pairwise(ties) for i in a for j in b]
    return list(problem.graph.edges.tolist())
