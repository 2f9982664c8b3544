"""Least squares on a chain, from a problem to blocks and back: ties, direction, zero weights, bounds.

Nothing here rounds twice. Ties are summed by the kernel, a falling fit is the rising fit of the reversed
chain, and rounding is monotone, so clipping a rounded fit to rounded bounds gives the nearest float.
"""

import math
from functools import cached_property
from typing import Any

import numpy as np

from ...problem import LimitError, Problem, Squared
from ...problem.column import Floats
from ...problem.errors import USE_REFERENCE
from ...problem.losses import Likelihood
from ...problem.numbers import Extended, nearest
from ...problem.settings import own_settings
from ...problem.shapes import Shape
from ..arrays import are_floats, frozen
from ..fit import Fit
from .parts import NOWHERE, threaded_pava
from .pava import ALL_ONES, NO_TIES, Chain, Spreading, nearest_fit
from .ranking import ranking_of
from .zero_weights import midway


def is_plain_chain(problem: Problem) -> bool:
    """Whether least squares on a chain, clipped to shared bounds, solves it."""
    return (
        problem.shape is Shape.ISOTONIC
        and isinstance(problem.loss, Squared | Likelihood)
        and all(bound is None or len(bound) == 1 for bound in (problem.lower, problem.upper))
        and problem.is_chain
        and (problem.ties == "secondary" or problem.x is None or len(problem.ranking.starts) > problem.n)
    )


def solve_chain(problem: Problem, pick: str) -> Fit:
    _, order, ends = ranking = ranking_of(problem)
    lower, upper = _bound(problem, "lower", -math.inf), _bound(problem, "upper", math.inf)
    weights = problem.weights.array[order] if problem.weighted else ALL_ONES
    chain, spreading = Chain(problem.y.array[order], weights, ends).with_weight()
    values = nearest_fit(chain)
    if spreading:
        values = _with_weightless(chain, values, spreading, pick, lower, upper)
    if problem.bounded:
        np.clip(values, nearest(lower), nearest(upper), out=values)
    if np.isinf(values[[0, -1]]).any():
        raise LimitError("the fit is outside the range of floats: scale y and the bounds, or ", USE_REFERENCE)
    return Fit(problem, ranking.of_points(values))


def _bound(problem: Problem, name: str, absent: float) -> Extended:
    column = getattr(problem, name)
    return absent if column is None else column.exact[0]


def _with_weightless(
    chain: Chain, fit: Floats, spreading: Spreading, pick: str, lower: Extended, upper: Extended
) -> Floats:
    """A tie of no weight is least at the value before it, and greatest at the one after it."""
    if pick != "middle":
        return fit[spreading.before if pick == "least" else spreading.after]
    free = np.flatnonzero(
        np.append(fit[:-1] < fit[1:], False)[spreading.before] & (spreading.before < spreading.after)
    )
    middles = midway(chain, fit, spreading.after[free], lower, upper)
    values = fit[spreading.before]
    values[free] = middles
    return values


@own_settings
class _ArrayFit(Fit):
    """Describing a problem takes longer than solving a small one, so it waits until someone asks."""

    _copies: tuple[Floats, Floats]
    """y and any weights, in the order of the chain, safe from what the caller does to the originals."""
    _step: int

    @cached_property
    def problem(self) -> Problem:
        y, weights = (copy[:: self._step] for copy in self._copies)
        return Problem(y, weights=weights if len(weights) else None, increasing=self._step > 0)


def solve_arrays(y: Any, weights: Any, increasing: Any) -> Fit | None:
    """The short way for flat NumPy arrays. None leaves the input, and any complaint about it, to Problem.

    It may run under the caller's settings, so each of its steps that computes in Python sets our own.
    """
    if type(increasing) is not bool or not _is_flat(y):
        return None
    if weights is not None and not (_is_flat(weights) and len(weights) == len(y)):
        return None
    if not increasing:
        y, weights = y[::-1], None if weights is None else weights[::-1]
    values = np.empty(n := len(y))
    if weights is None:
        weights, y_copy, weights_copy = ALL_ONES, np.empty(n), NOWHERE
    else:
        copies = np.empty((2, n))  # glibc keeps one large block for the next call, but gives back two halves.
        weights, y_copy, weights_copy = _as_floats(weights), copies[0], copies[1]
    if not threaded_pava(_as_floats(y), weights, NO_TIES, values, y_copy, weights_copy):
        return None
    fit = object.__new__(_ArrayFit)
    vars(fit).update(
        values=values if increasing else values[::-1].copy(),
        _copies=(y_copy, weights_copy),
        _step=1 if increasing else -1,
    )
    return fit


def _as_floats(array: Any) -> Floats:
    if array.dtype.char == "d":
        return frozen(array)
    with np.errstate(invalid="ignore"):  # Widening a signalling NaN would warn.
        return frozen(array)


def _is_flat(array: Any) -> bool:
    return type(array) is np.ndarray and array.ndim == 1 and len(array) > 0 and are_floats(array)
