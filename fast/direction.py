"""The choice that increasing="auto" makes between two fits.

Where the objectives are far apart, floats decide. They are no guide where both are zero, where one overflows
or cancels, or where a fit has been rounded to a pole of its likelihood. Such a call is made in rationals.
"""

import math
from collections.abc import Sequence

import numpy as np

from ..problem import Chebyshev, Custom, Differentiable, Interval, LimitError, Quadratic, Squared
from ..problem.errors import Setting
from ..problem.losses import Likelihood, Separable
from ..problem.numbers import ZERO, Rational, finite, total
from .arrays import SMALLEST_NORMAL, owners_of
from .fit import Fit

CLEAR, EQUAL = 2.0**-20, 2.0**-48
"""Objectives further apart than the first, relatively, are compared as floats. Within the second they tie."""
PRECISIONS = (64, 512, 8192)
"""The bits to which irrational losses are bounded, in turn. Objectives that agree to the last are equal."""


def better(fits: Sequence[Fit]) -> Fit:
    """The first, unless the last has the lower objective."""
    first, last = fits[0], fits[-1]
    return last if _is_lower(last, first) else first


def _is_lower(fit: Fit, rival: Fit) -> bool:
    """Whether `fit` has the lower objective, by more than rounding can account for."""
    problem, one, other = fit.problem, fit.objective, rival.objective
    loss, size = problem.loss, abs(one) + abs(other)
    if (fit.values == rival.values).all():
        return False
    if any(isinstance(each, Custom | Differentiable) for each in getattr(loss, "losses", [loss])):
        return _is_lower_in_floats(fit, rival)
    if isinstance(loss, Quadratic):
        a, b = _quadratic_bounds(fit, loss), _quadratic_bounds(rival, loss)
        return a.upper < (1 - Rational(EQUAL)) * b.lower
    if isinstance(loss, Likelihood):  # Its terms have both signs, and magnify the rounding of the fit.
        with np.errstate(all="ignore"):
            size += float((problem.weights.floats * problem.y.floats).sum())
    if abs(one - other) > CLEAR * size > SMALLEST_NORMAL:
        return one < other
    # Exact means need no margin. Values that have been rounded must win by one.
    by_means = isinstance(loss, Squared | Likelihood) and problem.ties != "tertiary"
    bounds, factor = (_at_means, 1) if by_means else (_excess, 1 - Rational(EQUAL))
    for bits in PRECISIONS:
        a, b = bounds(fit, bits), bounds(rival, bits)
        if a.upper < factor * b.lower or a.lower >= factor * b.upper:
            break
    return a.upper < factor * b.lower


def _is_lower_in_floats(fit: Fit, rival: Fit) -> bool:
    """For a loss of the caller's own. Its functions take floats, so rationals cannot settle a close call."""
    problem, one, other = fit.problem, fit.objective, rival.objective
    # Two zeros may be two underflows, unless the fits agree wherever there is weight.
    differ = (fit.values != rival.values)[owners_of(problem)] & (problem.weights.floats > 0)
    if math.isnan(one - other) or (one == other == 0 and differ.any()):
        asked = Setting("increasing", "auto")
        raise LimitError(asked, " compares objectives outside the range of floats: scale the loss")
    return one < other - EQUAL * min(abs(one), abs(other))


def _at_means(fit: Fit, bits: int) -> Interval:
    """Bounds on the objective once each block is moved to its exact mean, so that rounding breaks no tie.

    The mean is clipped to the block's limits. A likelihood is linear in y, so a block of weight W at the
    value t costs W loss(mean, t). For least squares, add the sum of squares about the mean.
    """
    problem, (lower, upper) = fit.problem, fit.problem.limits_less_ramp
    loss: Separable = problem.losses[0]
    totals, weights, squares = [ZERO] * problem.n, [ZERO] * problem.n, ZERO
    for i, y, weight in zip(problem.owners, problem.y.exact, problem.weights.exact):
        y -= problem.ramp[i]
        squares, totals[i], weights[i] = squares + weight * y * y, totals[i] + weight * y, weights[i] + weight
    least = most = ZERO
    for block in fit.blocks:
        if weight := total(weights[i] for i in block):
            mean = total(totals[i] for i in block) / weight
            value = min(max(mean, *(lower[i] for i in block)), *(upper[i] for i in block))
            each = loss.value_bounds(mean, finite(value), bits)
            least, most = least + weight * each.lower, most + weight * each.upper
            squares -= weight * mean * mean
    spread = squares if isinstance(loss, Squared) else ZERO
    return Interval(least + spread, most + spread)


def _excess(fit: Fit, bits: int) -> Interval:
    """Bounds on the objective of the fit, less that of y itself.

    The second is common to both fits, and may be so large as to hide their relative difference.
    """
    problem = fit.problem
    floor = math.ulp(0) if isinstance(problem.loss, Likelihood) else -math.inf  # A fit may underflow to 0.
    values = [Rational(max(value, floor)) for value in fit.values.tolist()]
    terms = list(zip(problem.owners, problem.y.exact, problem.weights.exact))
    if isinstance(problem.loss, Chebyshev):
        return Interval(worst := max(weight * abs(values[i] - y) for i, y, weight in terms), worst)
    least = most = ZERO
    for loss, (i, y, weight) in zip(problem.losses, terms):
        if weight and y != Rational(fit.values[i]):
            fitted, own = loss.value_bounds(y, values[i], bits), loss.value_bounds(y, y, bits)
            least += weight * (fitted.lower - own.upper)
            most += weight * (fitted.upper - own.lower)
    return Interval(least, most)


def _quadratic_bounds(fit: Fit, loss: Quadratic) -> Interval:
    """The exact objective of the fit, and below it that objective less what rounding may have added.

    Under a singular matrix Q, a fit may differ from y and still cost 0. Rounding it by e then costs up to
    |e|' |Q| |e|, which no relative margin would cover.
    """
    y, matrix = np.array(fit.problem.y.exact), np.array(loss.matrix)
    values = np.array([Rational(value) for value in fit.values.tolist()])
    errors = Rational(EQUAL) * (abs(y) + abs(values)) * ((y != values) & (loss.rank < len(y)))
    objective = (y - values) @ matrix @ (y - values)
    return Interval(objective - errors @ abs(matrix) @ errors, objective)
