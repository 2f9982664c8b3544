"""Judging and calibrating forecasts, in floats."""

import math
from typing import Any, overload

import numpy as np

from ..problem import LimitError
from ..problem.calibration import Decomposition, constant_problem, read_forecasts, read_labels
from ..problem.column import Column, Floats, Indices, Values, is_sequence
from ..problem.errors import USE_REFERENCE
from ..problem.numbers import Number
from ..problem.problem import LossLike
from ..problem.settings import own_settings
from .arithmetic.jit import kernel
from .arrays import positions
from .fit import Fit
from .interface import solve
from .objective import total_loss
from .prediction import comparable


@own_settings
def decompose(
    y: Values, forecast: Values, *, weights: Values | None = None, loss: LossLike | None = None
) -> Decomposition[float, Fit]:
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
        Floats. A difference is within rounding of the scores that it compares, and not of itself.

    Raises
    ------
    ProblemError
        For bad input, a loss that is not a sum over observations, or a forecast whose loss is infinite.

    Examples
    --------
    >>> parts = decompose([0, 1, 0, 1], [0.1, 0.4, 0.6, 0.9])
    >>> round(parts.miscalibration, 9), parts.discrimination, parts.uncertainty
    (0.06, 0.125, 0.25)
    """
    problem, given = read_forecasts(y, forecast, weights, loss)
    fit, constant = solve(problem), solve(constant_problem(problem))
    # Weights scaled exactly to a sum below 1 overflow only where the mean itself does.
    shares = problem.weights.floats
    shares = np.ldexp(shares, -math.frexp(shares.max())[1] - len(shares).bit_length())
    scaled = problem.replace(weights=Column("weights", shares, problem.y.starts))
    score, recalibrated, uncertainty = (
        total_loss(scaled, values) / float(shares.sum())
        for values in (given.floats, fit.values, constant.values)
    )
    if not all(map(math.isfinite, (score, recalibrated, uncertainty))):
        raise LimitError("the mean loss is outside the range of floats: scale the data, or ", USE_REFERENCE)
    gains = max(score - recalibrated, 0.0), max(uncertainty - recalibrated, 0.0)
    return Decomposition(score, *gains, uncertainty, fit)


@overload
def venn_abers(y: Values, x: Values, at: Number) -> tuple[float, float]: ...
@overload
def venn_abers(y: Values, x: Values, at: Values) -> tuple[Floats, Floats]: ...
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
    p0, p1 : float or ndarray
        One each for a number, and several for a sequence. p0 < p1, and p1 / (1 - p0 + p1) is a usual merger.

    Raises
    ------
    ProblemError
        For bad input.

    Notes
    -----
    It takes O((n + m) log n) time for n labels and m new scores, and gives the nearest floats.

    Examples
    --------
    >>> p0, p1 = venn_abers([0, 1, 0, 1], x=[1, 2, 3, 4], at=[0, 4])
    >>> p0.tolist(), p1.tolist()
    ([0.0, 0.5], [0.5, 1.0])
    """
    problem, _, queries = read_labels(y, x, at)
    starts = problem.ranking.starts
    ones = np.append(0, np.cumsum(problem.y.array[problem.ranking.points] == 1, dtype=np.int64))[starts]
    successes, trials = _with_a_success(starts, ones)
    p1 = np.append(successes / trials, 1.0)
    # Adding a 0 is adding a 1 to the opposite labels, in the opposite order.
    counts = starts[-1] - starts[::-1]
    failures, trials = _with_a_success(counts, counts - (ones[-1] - ones[::-1]))
    p0 = np.append(0.0, ((trials - failures) / trials)[::-1])
    # Between two scores a new 1 pools with the next, and a new 0 with the one before.
    places, scores = comparable(positions(problem), queries.array)
    p0, p1 = p0[np.searchsorted(places, scores, side="right")], p1[np.searchsorted(places, scores)]
    return (p0, p1) if is_sequence(at) else (float(p0[0]), float(p1[0]))


@kernel
def _with_a_success(counts: Indices, ones: Indices) -> tuple[Indices, Indices]:
    """For each tie, its fitted value once a 1 joins it, as a quotient of integers.

    (counts, ones) are the corners of the cumulative sum diagram. A 1 that joins tie i moves corners 0 to i
    by (-1, -1), and its value is the slope of the *bridge*: the lower tangent from those to the others.
    No slope exceeds 1, so a corner that moves exposes none that was above the greatest convex minorant.
    Either the bridge stays, or the corner is under it and becomes its left end, while its right end advances
    along the minorant.
    """
    size = len(counts) - 1
    hull, depth = np.zeros(size + 1, dtype=np.int64), 1
    for c in range(1, size + 1):
        while depth > 1:
            a, b = hull[depth - 2], hull[depth - 1]
            if (ones[b] - ones[a]) * (counts[c] - counts[a]) < (ones[c] - ones[a]) * (counts[b] - counts[a]):
                break
            depth -= 1
        hull[depth] = c
        depth += 1
    rises, runs = np.empty(size, dtype=np.int64), np.empty(size, dtype=np.int64)
    left, right, rise, run = 0, 0, 0, 1
    for i in range(size):
        if i == 0 or (ones[i] - ones[left]) * run < rise * (counts[i] - counts[left]):
            left = i
            while hull[right] <= i:
                right += 1
            rise, run = ones[hull[right]] - ones[i] + 1, counts[hull[right]] - counts[i] + 1
            while right + 1 < depth:
                c = hull[right + 1]
                if (ones[c] - ones[i] + 1) * run > rise * (counts[c] - counts[i] + 1):
                    break
                right, rise, run = right + 1, ones[c] - ones[i] + 1, counts[c] - counts[i] + 1
        rises[i], runs[i] = rise, run
    return rises, runs
