"""Twenty correct implementations of isotonic regression, in the styles of real libraries.

A model wrote this file without sight of the generators.

A solver takes groups of (value, positive weight), one group for each distinct x, and returns one
value for each group, never decreasing. No subject reads the value hidden under a masked entry.
"""

import decimal
import heapq
from bisect import bisect_left
from fractions import Fraction
from functools import partial
from itertools import accumulate

import numpy as np
import pandas as pd


def vector(values, keep_integers=False):
    """Return a checked, one-dimensional copy."""
    if np.ma.isMaskedArray(values) and np.ma.is_masked(values):
        raise ValueError("Masked entries are not supported.")
    integers = keep_integers and np.asarray(values).dtype.kind in "iu"
    array = np.asarray(values, dtype=None if integers else float)
    if array.ndim != 1 or not np.isfinite(array).all():
        raise ValueError("Expected finite numbers in one dimension.")
    return array.astype(array.dtype.newbyteorder("="))


def flat(values):
    """Turn a column into a vector, and leave anything else alone."""
    return np.asanyarray(values)[:, 0] if np.shape(values)[1:] == (1,) else values


def _add(a, b):
    """Add two numbers that are each held as a float and its rounding error."""
    total = a[0] + b[0]
    part = total - a[0]
    return total, (a[0] - (total - part)) + (b[0] - part) + a[1] + b[1]


def pool_compensated(groups):
    """Pool with compensated sums, or with integers where a product could leave the float range."""
    if any(v and not 1e-100 < abs(v) < 1e100 for group in groups for point in group for v in point):
        return pool_integers(groups)
    stack = []
    for group in groups:
        total, mass, size = (0.0, 0.0), (0.0, 0.0), 1
        for value, weight in group:
            total, mass = _add(total, (value * weight, 0.0)), _add(mass, (weight, 0.0))
        mean = min(max(sum(total) / sum(mass), min(group)[0]), max(group)[0])
        while stack and stack[-1][0] > mean:
            above, other_total, other_mass, other_size = stack.pop()
            total, mass, size = _add(total, other_total), _add(mass, other_mass), size + other_size
            mean = min(max(sum(total) / sum(mass), mean), above)
        stack.append((mean, total, mass, size))
    return [mean for mean, _, _, size in stack for _ in range(size)]


def pool_integers(groups):
    """Scale everything to integers, pool exactly and round once."""
    unit = max(v.as_integer_ratio()[1] for group in groups for point in group for v in point)
    stack = []
    for group in groups:
        total, mass, size = 0, 0, 1
        for value, weight in group:
            (a, b), (c, d) = value.as_integer_ratio(), weight.as_integer_ratio()
            total, mass = total + a * (unit // b) * c * (unit // d), mass + c * (unit // d)
        while stack and stack[-1][0] * mass > total * stack[-1][1]:
            other = stack.pop()
            total, mass, size = total + other[0], mass + other[1], size + other[2]
        stack.append((total, mass, size))
    return [mean for total, mass, size in stack for mean in [total / (mass * unit)] * size]


def pool_backwards(groups, number=Fraction):
    """Pool from the right, in the given type of number."""
    stack = []
    for group in reversed(groups):
        total = sum(number(value) * number(weight) for value, weight in group)
        mass, size = sum(number(weight) for _, weight in group), 1
        while stack and stack[-1][0] < total / mass:
            other = stack.pop()
            total, mass, size = total + other[1], mass + other[2], size + other[3]
        stack.append((total / mass, total, mass, size))
    return [value for mean, _, _, size in reversed(stack) for value in [float(mean)] * size]


def pool_decimal(groups):
    """Pool with sixty decimal digits."""
    with decimal.localcontext(decimal.Context(prec=60)):
        return pool_backwards(groups, decimal.Decimal)


def pool_quantile(groups, level=0.5, highest=False):
    """Find the lowest or the highest best fit from a heap of kinks with exact weights."""
    if not 0 < level < 1:
        raise ValueError("The level must lie strictly between 0 and 1.")
    heap, tops, share = [], [], 1 - Fraction(level)
    for group in groups:
        for value, weight in group:
            heapq.heappush(heap, [-value, Fraction(weight)])
        excess = share * sum(Fraction(weight) for _, weight in group)
        while heap[0][1] < excess or (heap[0][1] == excess and not highest):
            excess -= heapq.heappop(heap)[1]
        heap[0][1] -= excess
        tops.append(-heap[0][0])
    return list(accumulate(reversed(tops), min))[::-1]


def pool_middle(groups, level=0.5):
    """Take the middle of the lowest and the highest best fit."""
    pairs = zip(pool_quantile(groups, level), pool_quantile(groups, level, True), strict=True)
    return [float((Fraction(low) + Fraction(high)) / 2) for low, high in pairs]


def pool_huber(groups, delta=1.0):
    """Follow the piecewise linear derivative of Huber's loss exactly."""
    if not delta > 0:
        raise ValueError("Delta must be positive.")
    heap, tops, delta = [], [], Fraction(float(delta))
    for group in groups:
        slope = offset = Fraction(0)
        for point in group:
            value, weight = map(Fraction, point)
            heapq.heappush(heap, (delta - value, weight, weight * (delta - value)))
            heapq.heappush(heap, (-delta - value, -weight, weight * (delta + value)))
            offset += weight * delta
        while offset - slope * heap[0][0] >= 0:
            kink = heap[0][0]
            while heap and heap[0][0] == kink:
                _, slope_step, offset_step = heapq.heappop(heap)
                slope, offset = slope - slope_step, offset - offset_step
        heapq.heappush(heap, (offset / slope, -slope, -offset))
        tops.append(float(-offset / slope))
    return list(accumulate(reversed(tops), min))[::-1]


def interpolate(x, fit, queries):
    """Interpolate exactly between the fitted points and round once."""
    knots, first = np.unique(vector(x, True), return_index=True)
    knots, values, out = knots.tolist(), np.asarray(fit)[first].tolist(), []
    for query in vector(queries, True).tolist():
        i = min(bisect_left(knots, query), len(knots) - 1)
        if i == 0 or query >= knots[i] or values[i - 1] == values[i]:
            out.append(values[i])
        else:
            left, right, a, b = map(Fraction, (knots[i - 1], knots[i], values[i - 1], values[i]))
            out.append(float(a + (b - a) * (Fraction(query) - left) / (right - left)))
    return np.array(out, dtype=float)


def regress(solver, y, weights=None, x=None, increasing=True, lower=None, upper=None, predict_at=None):
    """Check, group and solve. A group without weight takes the value of a neighbour."""
    y = vector(y)
    weights = np.ones(len(y)) if weights is None else vector(weights)
    x = np.arange(len(y)) if x is None else vector(x, True)
    lower, upper = -np.inf if lower is None else float(lower), np.inf if upper is None else float(upper)
    if not len(y) == len(weights) == len(x) or not lower <= upper:
        raise ValueError("The lengths differ or the bounds cross.")
    if len(y) == 0:
        return y if predict_at is None else (y, y.copy())
    live = weights > 0
    if (weights < 0).any() or not live.any():
        raise ValueError("No weight may be negative, and one must be positive.")
    knots = np.unique(x[live])
    rank = np.maximum(np.searchsorted(knots, x, side="right") - 1, 0)
    rank = rank if increasing else len(knots) - 1 - rank
    groups = [[] for _ in knots]
    for i, value, weight in zip(rank[live].tolist(), y[live].tolist(), weights[live].tolist(), strict=True):
        groups[i].append((value, weight))
    fit = np.clip(np.array(solver(groups), dtype=float)[rank], lower, upper)
    return fit if predict_at is None else (fit, interpolate(x, fit, predict_at))


def full(y, weights=None, x=None, increasing=True, lower=None, upper=None, predict_at=None):
    """Convert everything to arrays and offer every option."""
    return regress(pool_compensated, y, weights, x, increasing, lower, upper, predict_at)


def bare(y):
    """Take the values and nothing else."""
    return regress(pool_integers, np.asarray(vector(y), dtype=float))


def returns_lists(y, weights=None, x=None, increasing=True, predict_at=None):
    """Always return plain lists."""
    result = regress(pool_backwards, y, weights, x, increasing, predict_at=predict_at)
    return result.tolist() if predict_at is None else (result[0].tolist(), result[1].tolist())


def same_container(y, weights=None, lower=None, upper=None):
    """Return a list for a list, a tuple for a tuple, and otherwise a read-only array."""
    fit = regress(pool_decimal, y, weights, lower=lower, upper=upper)
    fit.flags.writeable = False
    return type(y)(fit.tolist()) if type(y) in (list, tuple) else fit


def refuses_series(y, weights=None, x=None, increasing=True):
    """Refuse pandas objects, because their labels could mean an order."""
    if any(isinstance(a, pd.Series | pd.DataFrame) for a in (y, weights, x)):
        raise TypeError("Pass arrays, not pandas objects.")
    return regress(pool_integers, y, weights, x, increasing)


def refuses_swapped_bytes(y, weights=None, x=None, lower=None, upper=None):
    """Refuse a byte order that is not native, as compiled code does."""
    if any(isinstance(a, np.ndarray) and not a.dtype.isnative for a in (y, weights, x)):
        raise ValueError("The byte order must be native.")
    return full(y, weights, x, lower=lower, upper=upper)


def refuses_subclasses(y, weights=None, increasing=True):
    """Accept only lists, tuples and plain arrays."""
    if any(a is not None and type(a) not in (list, tuple, np.ndarray) for a in (y, weights)):
        raise TypeError("Pass a list, a tuple or a plain array.")
    return regress(pool_decimal, y, weights, increasing=increasing)


def _labelled(fit, y):
    return pd.Series(fit, index=y.index.copy(), name=y.name) if isinstance(y, pd.Series) else fit


def keeps_series(y, weights=None, x=None, increasing=True):
    """Work by position, and give a Series its labels back."""
    return _labelled(full(y, weights, x, increasing), y)


def keeps_masks(y, weights=None, x=None, increasing=True):
    """Leave out the rows with a masked entry, and mask them in the result."""
    masks = [np.ma.getmaskarray(a) for a in (y, weights, x) if np.ma.isMaskedArray(a)]
    if not masks:
        return full(y, weights, x, increasing)
    keep = ~np.any(masks, axis=0)
    if keep.ndim != 1:
        raise ValueError("Expected one dimension.")
    fit = np.zeros(len(keep))
    fit[keep] = full(*(a if a is None else np.asarray(a)[keep] for a in (y, weights, x)), increasing)
    return np.ma.array(fit, mask=~keep)


def keeps_columns(y, weights=None, x=None, increasing=True):
    """Accept columns, and return the fit in the shape of y."""
    return regress(pool_integers, flat(y), flat(weights), flat(x), increasing).reshape(np.shape(y))


def flattens_columns(y, weights=None, x=None, lower=None, upper=None, predict_at=None):
    """Accept columns, and always return vectors."""
    return full(flat(y), flat(weights), flat(x), True, lower, upper, flat(predict_at))


class CopyingEstimator:
    """Fit at once and keep copies of the points."""

    def fit(self, X, y, sample_weight=None):
        self.x_, self.fit_ = vector(X, True), full(y, sample_weight, X)
        return self

    def predict(self, X):
        return interpolate(self.x_, self.fit_, X)


class LazyEstimator:
    """Copy the data in fit, and solve at the first prediction."""

    def fit(self, X, y, sample_weight=None):
        weights = None if sample_weight is None else vector(flat(sample_weight))
        self.data_, self.fit_ = (vector(flat(y)), weights, vector(flat(X), True)), None
        return self

    def predict(self, X):
        if self.fit_ is None:
            self.fit_ = regress(pool_integers, *self.data_)
        return _labelled(interpolate(self.data_[2], self.fit_, flat(X)), X)


class TrimmingEstimator:
    """Keep only the two ends of each block."""

    def fit(self, X, y, sample_weight=None):
        knots, first = np.unique(vector(X, True), return_index=True)
        values = full(y, sample_weight, X)[first]
        keep = np.ones(len(knots), dtype=bool)
        keep[1:-1] = (values[1:-1] != values[:-2]) | (values[1:-1] != values[2:])
        self.knots_, self.values_ = knots[keep], values[keep]
        return self

    def predict(self, X):
        return interpolate(self.knots_, self.values_, X)


def lowest_median(y, weights=None, x=None, increasing=True):
    """Return the lowest fit with the least absolute error."""
    return regress(pool_quantile, y, weights, x, increasing)


def middle_median(y, weights=None, x=None, lower=None, upper=None):
    """Return the middle fit with the least absolute error, as a Series if given one."""
    return _labelled(regress(pool_middle, y, weights, x, lower=lower, upper=upper), y)


def lowest_quantile(y, weights=None, x=None, increasing=True, level=0.5):
    """Return the lowest best fit for the quantile loss."""
    return regress(partial(pool_quantile, level=float(level)), y, weights, x, increasing)


def highest_quantile(y, weights=None, lower=None, upper=None, level=0.5):
    """Return the highest best fit for the quantile loss, as a list."""
    solver = partial(pool_quantile, level=float(level), highest=True)
    return regress(solver, flat(y), flat(weights), lower=lower, upper=upper).tolist()


def huber(y, weights=None, x=None, increasing=True, lower=None, upper=None, delta=1.0):
    """Return the lowest best fit for Huber's loss."""
    return regress(partial(pool_huber, delta=delta), y, weights, x, increasing, lower, upper)


def mirrored_huber(y, weights=None, delta=1.0):
    """Return the highest best fit for Huber's loss, by solving the mirrored problem."""
    return _labelled(-huber(-vector(y), weights, increasing=False, delta=delta), y)


SUBJECTS = {
    "full": (full, ["weights", "x", "decreasing", "bounds", "predict"]),
    "bare": (bare, []),
    "returns_lists": (returns_lists, ["weights", "x", "decreasing", "predict"]),
    "same_container": (same_container, ["weights", "bounds"]),
    "refuses_series": (refuses_series, ["weights", "x", "decreasing"]),
    "refuses_swapped_bytes": (refuses_swapped_bytes, ["weights", "x", "bounds"]),
    "refuses_subclasses": (refuses_subclasses, ["weights", "decreasing"]),
    "keeps_series": (keeps_series, ["weights", "x", "decreasing"]),
    "keeps_masks": (keeps_masks, ["weights", "x", "decreasing"]),
    "keeps_columns": (keeps_columns, ["weights", "x", "decreasing"]),
    "flattens_columns": (flattens_columns, ["weights", "x", "bounds", "predict"]),
    "CopyingEstimator": (CopyingEstimator, ["weights", "x", "predict"]),
    "LazyEstimator": (LazyEstimator, ["weights", "x", "predict"]),
    "TrimmingEstimator": (TrimmingEstimator, ["weights", "x", "predict"]),
    "lowest_median": (lowest_median, ["weights", "x", "decreasing", "loss:absolute"]),
    "middle_median": (middle_median, ["weights", "x", "bounds", "loss:absolute"]),
    "lowest_quantile": (lowest_quantile, ["weights", "x", "decreasing", "loss:quantile"]),
    "highest_quantile": (highest_quantile, ["weights", "bounds", "loss:quantile"]),
    "huber": (huber, ["weights", "x", "decreasing", "bounds", "loss:huber"]),
    "mirrored_huber": (mirrored_huber, ["weights", "loss:huber"]),
}
