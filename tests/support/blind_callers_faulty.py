"""Thirty implementations of isotonic regression, each with one silent bug that its docstring states.

A model wrote this file without sight of the generators.
"""

import importlib.util
from fractions import Fraction
from pathlib import Path

import numpy as np
import pandas as pd

_spec = importlib.util.spec_from_file_location("honest", Path(__file__).with_name("blind_callers_honest.py"))
honest = importlib.util.module_from_spec(_spec)
_spec.loader.exec_module(honest)
full, vector, regress = honest.full, honest.vector, honest.regress


def _weights(weights, y):
    return np.ones(len(y)) if weights is None else vector(weights)


def series_read_by_label(y, weights=None):
    """It reads y[i], which goes by label in a Series from a sorted frame."""
    return full([y[i] for i in range(len(y))] if isinstance(y, pd.Series) else y, weights)


def series_weights_realigned(y, weights=None):
    """It numbers the weights afresh and aligns them to the labels of y, with 1 for missing labels."""
    if isinstance(y, pd.Series) and weights is not None:
        weights = pd.Series(vector(weights)).reindex(y.index, fill_value=1.0)
    return full(y, weights)


def series_result_sorted_by_label(y, x=None):
    """It undoes the sort by x with sort_index, so a Series comes back in the order of its labels."""
    fit = full(y, x=x)
    return pd.Series(fit, y.index).sort_index() if x is not None and isinstance(y, pd.Series) else fit


def mask_only_put_back(y, weights=None):
    """It restores the mask on the result, but the hidden values have taken part in the fit."""
    fit = full(np.asarray(y), weights)
    return np.ma.array(fit, mask=np.ma.getmaskarray(y).copy()) if np.ma.isMaskedArray(y) else fit


def masked_weights_shifted(y, weights=None):
    """It drops the masked values but cuts the weights to length, so later weights are shifted."""
    if not np.ma.isMaskedArray(y):
        return full(y, weights)
    keep, fit = ~np.ma.getmaskarray(y), np.ma.masked_all(len(y))
    fit[keep] = full(y[keep], _weights(weights, y)[: keep.sum()])
    return fit


def big_endian_sort_keys(y, weights=None, x=None):
    """It makes radix keys from the bytes of float x, and takes the byte order to be native."""
    if isinstance(x, np.ndarray) and x.dtype.kind == "f" and x.itemsize == 8:
        vector(x)
        bits = np.frombuffer(x.tobytes(), dtype=np.int64)
        x = np.where(bits < 0, -(bits & (2**63 - 1)), bits)
    return full(y, weights, x)


def column_looks_sorted(y, weights=None):
    """Its test for sorted input runs along the last axis, so a column always passes unchanged."""
    values = vector(honest.flat(y)).reshape(np.shape(y))
    return values if (values[..., 1:] >= values[..., :-1]).all() else full(values, honest.flat(weights))


def column_weights_broadcast(y, weights=None):
    """A column of weights is broadcast against y, and one row is kept, so all weights are equal."""
    if np.ndim(weights) == 2:
        weights = np.broadcast_to(vector(honest.flat(weights))[:, None], (len(y), len(y)))[0]
    return full(honest.flat(y), weights)


class KeepsSortedX(honest.CopyingEstimator):
    """It skips the copy of X when X is already sorted, so later changes to X move the knots."""

    def fit(self, X, y, sample_weight=None):
        super().fit(X, y, sample_weight)
        if (self.x_[1:] > self.x_[:-1]).all():
            self.x_ = np.asarray(X)
        return self


class LazyKeepsWeights(honest.LazyEstimator):
    """It solves at the first prediction, and has copied X and y but not the weights."""

    def fit(self, X, y, sample_weight=None):
        super().fit(X, y, sample_weight)
        self.data_ = (self.data_[0], honest.flat(sample_weight), self.data_[2])
        return self


def overwrites_weights_of_ties(y, weights=None, x=None):
    """It adds up the weights of tied x in the caller's own array of floats."""
    fit = full(y, weights, x)
    if x is not None and isinstance(weights, np.ndarray) and weights.dtype == float:
        _, first, rank = np.unique(vector(x, True), return_index=True, return_inverse=True)
        if weights.flags.writeable:
            weights[first] = np.bincount(rank, weights)
    return fit


def clips_the_callers_array(y, lower=None, upper=None):
    """It skips the copy when y is already sorted, and then applies the bounds in place."""
    fit = full(y, lower=lower, upper=upper)
    if type(y) is np.ndarray and y.dtype == float and y.flags.writeable and (y[1:] >= y[:-1]).all():
        y[:] = fit
    return fit


def dense_scores_chained(y, weights=None, x=None):
    """It ties neighbours closer than a billionth of the range of x, which dense scores are."""
    if x is not None and len(x) > 1:
        knots, rank = np.unique(vector(x, True), return_inverse=True)
        gaps = np.diff(knots) > 1e-9 * (float(knots[-1]) - float(knots[0]))
        x = np.concatenate([[0], np.cumsum(gaps)])[rank]
    return full(y, weights, x)


def long_block_count_wraps(y):
    """It stores the weight of a block in sixteen bits, which wrap beyond 65536 points."""
    stack = []
    for value in vector(y).tolist():
        mean, mass, size = Fraction(value), 1, 1
        while stack and stack[-1][0] > mean:
            above, other, length = stack.pop()
            mean = (above * other + mean * mass) / (other + mass)
            mass, size = (mass + other - 1) % 65536 + 1, size + length
            mean = mean if mean.denominator.bit_length() < 1200 else Fraction(float(mean))
        stack.append((mean, mass, size))
    return np.repeat([float(block[0]) for block in stack], [block[2] for block in stack])


def median_weights_in_single(y, weights=None, x=None):
    """It keeps 24 bits of each weight, so a nearly tied median goes the wrong way."""
    digits, exponents = np.frexp(_weights(weights, y))
    return honest.lowest_median(y, np.ldexp(digits.astype(np.float32).astype(float), exponents), x)


def strides_ignored(y, weights=None):
    """It reads y as consecutive memory, which is wrong for a column cut from a table."""
    if type(y) is np.ndarray and y.ndim == 1 and y.strides[0] > y.itemsize:
        y = np.lib.stride_tricks.as_strided(y, strides=(y.itemsize,), writeable=False)
    return full(y, weights)


def tied_weights_averaged(y, weights=None, x=None):
    """It gives a group of three or more tied x twice its mean weight, as if it were a pair."""
    if x is not None:
        _, rank, counts = np.unique(vector(x, True), return_inverse=True, return_counts=True)
        weights = _weights(weights, y) * np.minimum(1, 2 / counts[rank])
    return full(y, weights, x)


def zero_bound_ignored(y, weights=None, lower=None, upper=None):
    """It tests the upper bound for truth, so a bound of zero is dropped."""
    return full(y, weights, lower=lower, upper=upper or None)


def unsigned_negated(y, weights=None, increasing=True):
    """It negates y for a decreasing fit before converting it, so unsigned integers wrap."""
    vector(y)
    values = np.asarray(y) if np.asarray(y).dtype.kind == "u" else vector(y)
    return full(y, weights) if increasing else -full(-values, weights)


def numpy_false_is_true(y, weights=None, increasing=True):
    """It tests the direction with `is False`, which the result of a NumPy comparison never is."""
    return full(y, weights, increasing=increasing is not False)


def nearly_sorted_shortcut(y, weights=None):
    """It takes the running maximum as the fit when that is within a millionth of every value."""
    values = vector(y)
    peaks = np.maximum.accumulate(values)
    return peaks if np.allclose(peaks, values, rtol=1e-6, atol=0) else full(y, weights)


def small_weights_floored(y, weights=None):
    """It guards against division by zero by raising positive weights to at least 1e-8."""
    weights = _weights(weights, y)
    return full(y, np.where(weights > 0, np.maximum(weights, 1e-8), weights))


def chunks_joined_locally(y, weights=None):
    """It fits chunks of 2048 points, and repairs each seam only within the two chunks that meet."""
    fit, weights = vector(y), _weights(weights, y)
    for start in range(0, max(len(fit) - 2048, 1), 2048):
        fit[start : start + 4096] = full(fit[start : start + 4096], weights[start : start + 4096])
    return np.maximum.accumulate(fit)


def signed_zeros_not_tied(y, weights=None, x=None):
    """It groups x by bit pattern, so minus zero and zero get different values."""
    if x is not None and np.asarray(x).dtype.kind == "f":
        bits = vector(x).view(np.int64)
        x = np.where(bits < 0, bits ^ (2**63 - 1), bits)
    return full(y, weights, x)


def predictions_from_unclipped(y, x=None, lower=None, upper=None, predict_at=None):
    """It clips after interpolating, so predictions are wrong in a gap where the fit meets a bound."""
    fit = full(y, x=x, lower=lower, upper=upper)
    if predict_at is None:
        return fit
    return fit, np.clip(full(y, x=x, predict_at=predict_at)[1], lower, upper)


class RefitKeepsWeights(honest.CopyingEstimator):
    """A second fit without weights uses the weights of the first, if their number matches."""

    weights_ = None

    def fit(self, X, y, sample_weight=None):
        if sample_weight is not None or np.shape(self.weights_) != np.shape(y):
            self.weights_ = _weights(sample_weight, y)
        return super().fit(X, y, self.weights_)


def level_in_whole_percent(y, weights=None, level=0.5):
    """It rounds the level to a whole percent."""
    return honest.lowest_quantile(y, weights, level=min(max(round(100 * level), 1), 99) / 100)


def decreasing_level_not_flipped(y, weights=None, increasing=True, level=0.5):
    """It negates y for a decreasing fit, and does not change the level to one minus the level."""
    sign = 1 if increasing else -1
    return sign * honest.lowest_quantile(sign * vector(y), weights, level=level)


def ties_replaced_by_median(y, weights=None, x=None):
    """It replaces tied points by their median, which is not sufficient for the absolute loss."""

    def solver(groups):
        medians = [[(honest.pool_quantile([g])[0], sum(Fraction(w) for _, w in g))] for g in groups]
        return honest.pool_quantile(medians)

    return regress(solver, y, weights, x)


def huber_stops_early(y, weights=None, delta=1.0):
    """It reweights at most fifty times and does not say when that was too few."""
    y, weights = vector(y), _weights(weights, y)
    fit = full(y, weights)
    for _ in range(50):
        previous, fit = fit, full(y, weights * (delta / np.maximum(np.abs(y - fit), delta)))
        if np.array_equal(previous, fit):
            break
    return fit


def _differs(got, expected):
    return not np.allclose(np.ravel(got), np.ravel(expected), rtol=1e-9, atol=0)


def _wrong(subject, y, reference=full, **options):
    return _differs(subject(y, **options), reference(y, **options))


def _damages(subject, name, **arguments):
    before = arguments[name].copy()
    subject(**arguments)
    return _differs(arguments[name], before)


def _follows_caller(estimator, position):
    data = [np.array([0.0, 1, 2]), np.array([3.0, 1, 5]), np.ones(3)]
    expected = honest.CopyingEstimator().fit(*data).predict([0.5, 1.5])
    model = estimator().fit(*data)
    data[position] *= [1, 3, 3]
    return _differs(model.predict([0.5, 1.5]), expected)


_Y, _W, _X = [3.0, 1.0, 5.0], [1.0, 3.0, 2.0], [0.1, 0.2, 0.7]
_SORTED, _FILTERED = pd.Series(_Y, index=[2, 0, 1]), pd.Series(_Y, index=[0, 2, 5])
_MASKED = np.ma.array([9.0, 3.0, 1.0], mask=[True, False, False])
_median, _quantile, _columns = honest.lowest_median, honest.lowest_quantile, honest.keeps_columns

WITNESSES = {
    "series_read_by_label": lambda: _wrong(series_read_by_label, _SORTED),
    "series_weights_realigned": lambda: _wrong(series_weights_realigned, _FILTERED, weights=_W),
    "series_result_sorted_by_label": lambda: _wrong(series_result_sorted_by_label, _SORTED, x=_X),
    "mask_only_put_back": lambda: _differs(mask_only_put_back(_MASKED)[1:], [2, 2]),
    "masked_weights_shifted": lambda: _differs(masked_weights_shifted(_MASKED, _W)[1:], [2.2, 2.2]),
    "big_endian_sort_keys": lambda: _wrong(big_endian_sort_keys, _Y, x=np.array(_X, dtype=">f8")),
    "column_looks_sorted": lambda: _wrong(column_looks_sorted, np.c_[_Y], _columns),
    "column_weights_broadcast": lambda: _wrong(column_weights_broadcast, _Y, _columns, weights=np.c_[_W]),
    "KeepsSortedX": lambda: _follows_caller(KeepsSortedX, 0),
    "LazyKeepsWeights": lambda: _follows_caller(LazyKeepsWeights, 2),
    "overwrites_weights_of_ties": lambda: _damages(
        overwrites_weights_of_ties, "weights", y=_Y, weights=np.ones(3), x=[0, 0, 1]
    ),
    "clips_the_callers_array": lambda: _damages(clips_the_callers_array, "y", y=np.arange(3.0), upper=1),
    "dense_scores_chained": lambda: _wrong(dense_scores_chained, [0, 0, 1], x=[0, 1 - 1e-10, 1]),
    "long_block_count_wraps": lambda: _wrong(long_block_count_wraps, np.r_[7e4, np.zeros(66000)]),
    "median_weights_in_single": lambda: _wrong(
        median_weights_in_single, [2, 1], _median, weights=[1 + 1e-8, 1]
    ),
    "strides_ignored": lambda: _wrong(strides_ignored, np.c_[_Y, _W][:, 0]),
    "tied_weights_averaged": lambda: _wrong(tied_weights_averaged, [4, 4, 4, 0], x=[0, 0, 0, 1]),
    "zero_bound_ignored": lambda: _wrong(zero_bound_ignored, [-1, 1], upper=0),
    "unsigned_negated": lambda: _wrong(unsigned_negated, np.uint8([3, 1, 0]), increasing=False),
    "numpy_false_is_true": lambda: _wrong(numpy_false_is_true, _Y, increasing=np.False_),
    "nearly_sorted_shortcut": lambda: _wrong(nearly_sorted_shortcut, [1000.0005, 1000]),
    "small_weights_floored": lambda: _wrong(small_weights_floored, [3, 1], weights=[1e-9, 3e-9]),
    "chunks_joined_locally": lambda: _wrong(chunks_joined_locally, -np.arange(5000.0)),
    "signed_zeros_not_tied": lambda: _wrong(signed_zeros_not_tied, [1, 2], x=[-0.0, 0.0]),
    "predictions_from_unclipped": lambda: _wrong(
        predictions_from_unclipped, [0, 4], x=[0, 1], upper=2, predict_at=[0.25, 0.5]
    ),
    "RefitKeepsWeights": lambda: _differs(
        RefitKeepsWeights().fit(_X, _Y, _W).fit(_X, _Y).predict(_X), [2, 2, 5]
    ),
    "level_in_whole_percent": lambda: _wrong(level_in_whole_percent, [3, 2, 1], _quantile, level=0.334),
    "decreasing_level_not_flipped": lambda: _wrong(
        decreasing_level_not_flipped, [1, 2], _quantile, increasing=False, level=0.9
    ),
    "ties_replaced_by_median": lambda: _wrong(
        ties_replaced_by_median, [0, 5, 5, 1, 1], _median, x=[0, 0, 0, 1, 1]
    ),
    "huber_stops_early": lambda: _wrong(huber_stops_early, [100, 0], honest.huber, weights=[1.02, 1]),
}

SUBJECTS = {
    "series_read_by_label": (series_read_by_label, ["weights"]),
    "series_weights_realigned": (series_weights_realigned, ["weights"]),
    "series_result_sorted_by_label": (series_result_sorted_by_label, ["x"]),
    "mask_only_put_back": (mask_only_put_back, ["weights"]),
    "masked_weights_shifted": (masked_weights_shifted, ["weights"]),
    "big_endian_sort_keys": (big_endian_sort_keys, ["weights", "x"]),
    "column_looks_sorted": (column_looks_sorted, ["weights"]),
    "column_weights_broadcast": (column_weights_broadcast, ["weights"]),
    "KeepsSortedX": (KeepsSortedX, ["weights", "x", "predict"]),
    "LazyKeepsWeights": (LazyKeepsWeights, ["weights", "x", "predict"]),
    "overwrites_weights_of_ties": (overwrites_weights_of_ties, ["weights", "x"]),
    "clips_the_callers_array": (clips_the_callers_array, ["bounds"]),
    "dense_scores_chained": (dense_scores_chained, ["weights", "x"]),
    "long_block_count_wraps": (long_block_count_wraps, []),
    "median_weights_in_single": (median_weights_in_single, ["weights", "x", "loss:absolute"]),
    "strides_ignored": (strides_ignored, ["weights"]),
    "tied_weights_averaged": (tied_weights_averaged, ["weights", "x"]),
    "zero_bound_ignored": (zero_bound_ignored, ["weights", "bounds"]),
    "unsigned_negated": (unsigned_negated, ["weights", "decreasing"]),
    "numpy_false_is_true": (numpy_false_is_true, ["weights", "decreasing"]),
    "nearly_sorted_shortcut": (nearly_sorted_shortcut, ["weights"]),
    "small_weights_floored": (small_weights_floored, ["weights"]),
    "chunks_joined_locally": (chunks_joined_locally, ["weights"]),
    "signed_zeros_not_tied": (signed_zeros_not_tied, ["weights", "x"]),
    "predictions_from_unclipped": (predictions_from_unclipped, ["x", "bounds", "predict"]),
    "RefitKeepsWeights": (RefitKeepsWeights, ["weights", "x", "predict"]),
    "level_in_whole_percent": (level_in_whole_percent, ["weights", "loss:quantile"]),
    "decreasing_level_not_flipped": (
        decreasing_level_not_flipped,
        ["weights", "decreasing", "loss:quantile"],
    ),
    "ties_replaced_by_median": (ties_replaced_by_median, ["weights", "x", "loss:absolute"]),
    "huber_stops_early": (huber_stops_early, ["weights", "loss:huber"]),
}
