"""The best place for the peak of a unimodal fit. Among equally good modes, the first along x."""

from bisect import bisect_right, insort
from functools import cmp_to_key, partial
from typing import Any, NamedTuple, cast

import numpy as np
from numpy.typing import NDArray

from ...problem import (
    SILF,
    Bernoulli,
    Chebyshev,
    Custom,
    LimitError,
    Power,
    Problem,
    Quadratic,
    Squared,
    UnsupportedError,
)
from ...problem.column import Column, Floats
from ...problem.errors import Argument, require_size
from ...problem.graph import linked
from ...problem.losses import Differentiable, Irrational, Likelihood, Piecewise
from ...problem.numbers import Rational
from ..arrays import owners_of
from ..chain.ranking import ranking_of
from ..fit import Fit
from ..methods import choose_method
from ..mincut.network import constraints
from ..mincut.node_losses import kinds_of, node_losses_of
from ..objective import loss_terms
from ..orders.chebyshev import minimax
from ..orders.solve import optimum, solve_ordered
from .contenders import contenders
from .prefix_errors import first_best_turn, turning_fit
from .stretch import narrowed

MAX_SEARCH = 50_000
MAX_FITTED = 5_000**2
"""The most values in the fits of all the spans that are still open."""
LEAST_TERM = 1e-290
"""If some term underflows and none reaches this, objectives cannot be compared."""
NOISE = 2.0**-50
"""Two objectives are equal if they differ by this share of the terms that they do not have in common."""
_CURE = ("give ", Argument("mode"))


class Relaxation(NamedTuple):
    """The terms of the least objective that rises up to tie `first`, and falls from tie `last`."""

    first: int
    last: int
    terms: NDArray[Any]
    values: Floats | None = None
    """Its fit, under a piecewise loss or Power."""
    underflows: bool = False


def search_mode(problem: Problem, pick: str, method: str) -> Fit:
    method = choose_method(problem, method)
    if not isinstance(problem.loss, Squared):
        tie = _best_tie(problem)
    else:
        ranking = ranking_of(problem)
        chain, spreading = ranking.floats().with_weight()
        turn = first_best_turn(chain)
        if method == "split" and not spreading:
            return Fit(problem, ranking.of_points(turning_fit(chain, turn)))
        # The first tie after the observations that rise: one of no weight is as good a mode as the next.
        place = int(np.searchsorted(spreading.after, turn)) if spreading else turn
        tie = int(np.count_nonzero(ranking.ends[:place])) if len(ranking.ends) else place
    mode = int(problem.ranking.points[problem.ranking.starts[tie]])
    return Fit(problem, solve_ordered(problem.replace(mode=mode), pick, method).values)


def _best_tie(problem: Problem) -> int:
    """The tie of the first best mode. For a named loss, most ties are ruled out before any is fitted."""
    if isinstance(problem.loss, Custom) and problem.loss.value is None:
        raise UnsupportedError(
            "modes are compared by the value of the Custom loss: give its value, or ", Argument("mode")
        )
    require_size("the search for a mode with this loss", problem.n, MAX_SEARCH, _CURE)
    if not all(isinstance(loss, Piecewise | Irrational | Likelihood) for loss in kinds_of(problem)[0]):
        return _branch_and_bound(problem, list(range(len(problem.ranking.starts) - 1)))
    stretch, skipped, ties = narrowed(problem)
    try:
        return skipped + _branch_and_bound(stretch, ties.tolist())
    except LimitError:  # The limits are those of the whole, though all the terms of a stretch may underflow.
        if stretch is problem:
            raise
        return _branch_and_bound(problem, contenders(problem).tolist())


def _branch_and_bound(problem: Problem, ties: list[int]) -> int:
    """Keep halving the span whose relaxation is least, until that is one tie. Spans end at the `ties`."""
    if len(ties) == 1:
        return ties[0]
    spans = [_relaxed(problem, ties[0], ties[-1])]
    while (best := spans.pop(0)).first < best.last:
        k = bisect_right(ties, (best.first + best.last) // 2)
        for half in (_relaxed(problem, best.first, ties[k - 1]), _relaxed(problem, ties[k], best.last)):
            insort(spans, half, key=cmp_to_key(partial(_precedes, problem)))
        require_size("the search for a mode", len(spans) * problem.n, MAX_FITTED, _CURE, "fitted values")
    return best.first


def _relaxed(problem: Problem, first: int, last: int) -> Relaxation:
    """Term by term where the objective has terms, and else as one number."""
    starts = problem.ranking.starts
    edges = np.delete(linked(problem.ranking, starts[first]).edges, starts[first + 1 : last + 1] - 1, axis=0)
    loss, network = problem.loss, constraints(problem.n, edges)
    if isinstance(loss, Chebyshev):
        return Relaxation(first, last, np.array([minimax(node_losses_of(problem, problem.n), network)[0]]))
    # The least optimum of SILF lies at an edge of its flat zone, and rounding could take it outside.
    pick = "middle" if any(isinstance(each, SILF) for each in kinds_of(problem)[0]) else "least"
    values = optimum(problem, network, pick, choose_method(problem, "auto"))
    if isinstance(loss, Quadratic):
        residuals = np.array([Rational(y) - Rational(value) for y, value in zip(problem.y.floats, values)])
        return Relaxation(first, last, np.array([residuals @ np.array(loss.matrix) @ residuals]))
    if isinstance(loss, Differentiable):
        return Relaxation(first, last, np.array([Fit(problem, values).objective]))
    underflows = []
    with np.errstate(all="ignore", under="call", call=lambda *event: underflows.append(event)):
        terms, fit = _loss_terms(problem, values)
        if isinstance(loss, Bernoulli):
            # Rounding a fit near 1 loses what it lacks of 1, which is the fit of the failures.
            failures = problem.replace(y=Column("y", 1 - problem.y.floats, problem.y.starts))
            lacking = optimum(failures, constraints(problem.n, network.edges[:, ::-1]), "least", "split")
            terms = np.where(fit <= 0.5, terms, _loss_terms(failures, lacking)[0])
    if not (LEAST_TERM if underflows else 0) <= np.abs(terms).max() < 1e300:
        raise LimitError("the objective is outside 1e-290 to 1e300, so modes cannot be compared: ", *_CURE)
    keeps_fit = isinstance(loss, Power) or all(isinstance(each, Piecewise) for each in kinds_of(problem)[0])
    return Relaxation(first, last, terms, values if keeps_fit else None, bool(underflows))


def _loss_terms(problem: Problem, values: Floats) -> tuple[Floats, Floats]:
    """The weighted loss of each observation, and its fit."""
    (losses, kinds), owners, weights = kinds_of(problem), owners_of(problem), problem.weights.floats
    terms, fit = np.zeros(len(owners)), values[owners]
    for kind, loss in enumerate(losses):
        some = np.flatnonzero((kinds[owners] == kind) & (weights > 0))
        y = problem.y.floats[some]
        if isinstance(loss, Likelihood):  # Less its own minimum, beside which the modes hardly differ.
            excess = fit[some] - y
            failures = _deviance(1 - y, 1 - fit[some], -excess) if isinstance(loss, Bernoulli) else 0
            terms[some] = weights[some] * (_deviance(y, fit[some], excess) + failures)
        else:
            terms[some] = loss_terms(loss, y, fit[some], weights[some])
    return terms, fit


def _deviance(y: Floats, fit: Floats, excess: Floats) -> Floats:
    """excess - y log(fit / y). Near y that cancels, so there it is a series in z = excess / (fit + y)."""
    z = excess / (fit + y)
    near = np.abs(z) < 1 / 3
    series = np.polyval(1 / np.arange(37, 1, -2), np.where(near, z * z, 0))
    (above, high), (below, low) = np.frexp(fit), np.frexp(y)
    far = excess - y * (np.log(above / below) + (high - low) * np.log(2))
    return np.where(y == 0, fit, np.where(near, z * (excess - 2 * y * z * z * series), far))


def _precedes(problem: Problem, one: Relaxation, other: Relaxation) -> int:
    differ = one.terms != other.terms
    these, those = one.terms[differ], other.terms[differ]
    gap, size = (these - those).sum(), (np.abs(these) + np.abs(those)).sum()
    if one.values is not None and other.values is not None:
        owners = owners_of(problem)
        moved = np.flatnonzero((one.values != other.values)[owners] & (problem.weights.floats > 0))
        # The terms that decide may underflow, though some that the fits share do not.
        lost = len(moved) > 0 and size < LEAST_TERM and (one.underflows or other.underflows)
        if isinstance(problem.loss, Power):
            if lost:  # Scaling all residuals scales both objectives alike.
                residuals = np.abs(problem.y.floats - [one.values[owners], other.values[owners]])[:, moved]
                scaled = (residuals / residuals.max()) ** float(problem.loss.p)
                these, those = problem.weights.floats[moved] * scaled
                gap, size = (these - those).sum(), (these + those).sum()
        # The term of a far outlier rounds alike under both fits, though its change may decide.
        elif lost or np.any(np.abs(one.terms - other.terms)[moved] < 2.0**-26 * one.terms[moved]):
            changes = [
                _change(problem, k, one.values[owners[k]], other.values[owners[k]]) for k in moved.tolist()
            ]
            gap, size = sum(changes), sum(map(abs, changes))
    if abs(gap) > Rational(NOISE) * size:
        return 1 if gap > 0 else -1
    return one.first - other.first


def _change(problem: Problem, k: int, value: float, other: float) -> Rational:
    """Exactly how much more observation k costs at the one fitted value than at the other."""
    loss, y = cast(Piecewise, problem.losses[k]), Rational(problem.y.floats[k])
    return Rational(problem.weights.floats[k]) * (
        loss.value(y, Rational(value)) - loss.value(y, Rational(other))
    )
