"""Judging and calibrating forecasts, by definition: every fit here is a certified one."""

from bisect import bisect_left, bisect_right
from functools import cache
from typing import Any, overload

from ..problem import Interval, Problem
from ..problem.calibration import Decomposition, constant_problem, read_forecasts, read_labels
from ..problem.column import Values, is_sequence
from ..problem.numbers import ZERO, Number, Rational, total
from ..problem.problem import LossLike
from ..problem.settings import own_settings
from .enclosure import Enclosure
from .fit import Fit
from .interface import isotonic, solve
from .kkt.objective import has_rational_values, objective_bounds


@own_settings
def decompose(
    y: Values, forecast: Values, *, weights: Values | None = None, loss: LossLike | None = None
) -> Decomposition[Any, Fit[Any] | Enclosure]:
    """Split the mean loss of a forecast into miscalibration, discrimination and uncertainty.

    The forecast is recalibrated by the isotonic fit of y on it, so there are no bins to choose.

    Parameters
    ----------
    y : array_like
        The outcomes.
    forecast : array_like
        One for each outcome. Equal forecasts are recalibrated alike.
    weights : array_like, optional
        0 or more, and not all 0. The scores are weighted means.
    loss : Loss or sequence of Loss, default Squared()
        Squared() gives the Brier score of probabilities, Bernoulli() the log loss, and Quantile(level) the
        pinball loss. Under Poisson(), score and uncertainty differ from half the deviance by a constant.

    Returns
    -------
    Decomposition
        Rationals; or Intervals, where the loss holds logarithms or roots, or is your own.

    Raises
    ------
    ProblemError
        For bad input, a loss that is not a sum over observations, or a forecast whose loss is infinite.

    Examples
    --------
    >>> parts = decompose([0, 1, 0, 1], ["0.1", "0.4", "0.6", "0.9"])
    >>> print(parts.score, parts.miscalibration, parts.discrimination, parts.uncertainty)
    37/200 3/50 1/8 1/4
    """
    problem, given = read_forecasts(y, forecast, weights, loss)
    fit, weight = _an_optimum(problem), total(problem.weights.exact)
    sums = (
        objective_bounds(problem, given.exact),
        _objective(fit),
        _objective(_an_optimum(constant_problem(problem))),
    )
    score, recalibrated, uncertainty = (Interval(each.lower / weight, each.upper / weight) for each in sums)

    def gain(over: Interval) -> Interval:
        return Interval(max(over.lower - recalibrated.upper, ZERO), over.upper - recalibrated.lower)

    parts: list[Any] = [score, gain(score), gain(uncertainty), uncertainty]
    if has_rational_values(problem):
        parts = [part.upper for part in parts]
    return Decomposition(parts[0], parts[1], parts[2], parts[3], fit)


def _an_optimum(problem: Problem) -> Fit[Any] | Enclosure:
    """All optima have one objective. An enclosure of several has no middle."""
    mixed = hasattr(problem.loss, "losses") and not has_rational_values(problem)
    return solve(problem, pick="least" if mixed else "middle")


def _objective(fit: Fit[Any] | Enclosure) -> Interval:
    return fit.objective if isinstance(fit, Enclosure) else objective_bounds(fit.problem, fit.values)


@overload
def venn_abers(y: Values, x: Values, at: Number) -> tuple[Rational, Rational]: ...
@overload
def venn_abers(y: Values, x: Values, at: Values) -> tuple[tuple[Rational, ...], tuple[Rational, ...]]: ...
@own_settings
def venn_abers(y: Values, x: Values, at: Number | Values) -> tuple[Any, Any]:
    """The Venn-Abers pair (p0, p1) for new scores: the calibrated probability if the label is 0, or 1.

    For each score s in `at`, pk is the value at s of the isotonic fit of the labels with (s, k) added.

    Parameters
    ----------
    y : array_like
        The labels of the calibration set, each 0 or 1.
    x : array_like
        Their scores, in any order. Equal scores share a value. They may be infinite, as may `at`.
    at : number or array_like
        The new scores.

    Returns
    -------
    p0, p1 : Rational or tuple of Rational
        One each for a number, and several for a sequence. p0 < p1, and p1 / (1 - p0 + p1) is a usual merger.

    Raises
    ------
    ProblemError
        For bad input.

    Notes
    -----
    This is the definition, so it takes two fits for each distinct rank among the new scores.

    Examples
    --------
    >>> print(*venn_abers([0, 1, 0, 1], x=[1, 2, 3, 4], at=2.5))
    1/3 2/3
    """
    problem, _, queries = read_labels(y, x, at)
    places, labels = problem.positions, problem.y.exact
    rows = [[labels[i] for i in tie] for tie in problem.ranking.ties]
    means, counts = [total(row) / len(row) for row in rows], [len(row) for row in rows]

    @cache
    def fitted(rank: Rational, label: int) -> Rational:
        return isotonic([*means, label], x=[*range(len(rows)), rank], weights=[*counts, 1]).values[-1]

    # Only ranks matter. A score that falls between two of x has a rank that ends in a half.
    ranks = [Rational(bisect_left(places, s) + bisect_right(places, s) - 1, 2) for s in queries.exact]
    p0, p1 = (tuple(fitted(rank, label) for rank in ranks) for label in (0, 1))
    return (p0, p1) if is_sequence(at) else (p0[0], p1[0])
