"""Operations and batches as textbooks and libraries write them, in floats; and with one fault each."""

from functools import partial

import numpy as np
from scipy.optimize import isotonic_regression


def pava(y, weights=None, increasing=True):
    return isotonic_regression(y, weights=weights, increasing=increasing).x


def running_pava(y):
    means, counts = [], []
    for value in y:
        means.append(value), counts.append(1)
        while len(means) > 1 and means[-2] > means[-1]:
            mean, count = means.pop(), counts.pop()
            counts[-1] += count
            means[-1] += (mean - means[-1]) * count / counts[-1]
    return np.repeat(means, counts)


def project(z, w, fit=pava, undo=np.argsort):
    """Onto the convex hull of the reorderings of w."""
    order = np.argsort(z, kind="stable")
    return (z[order] - fit(z[order] - np.sort(w)))[undo(order)]


def soft_rank(y, strength, **how):
    return project(y * (1 / strength), np.arange(1, len(y) + 1, dtype=y.dtype), **how)


def soft_sort(y, strength, **how):
    return project(np.arange(1, len(y) + 1, dtype=y.dtype) / strength, y, **how)


def prox(y, lam, fit=pava, undo=np.argsort):
    order = np.argsort(np.abs(y))
    return np.sign(y) * np.maximum(fit(np.abs(y)[order] - lam[::-1]), 0)[undo(order)]


def curve(y, x, weights=None, increasing=True):
    places, tie = np.unique(x, return_inverse=True)
    weights = np.ones(len(y)) if weights is None else np.asarray(weights, float)
    masses = np.bincount(tie, weights)
    return places, pava(np.bincount(tie, weights * y) / masses, masses, increasing), tie


def venn_abers(y, x, at, labels=(0, 1)):
    def fitted(score, label):
        _, heights, tie = curve(np.append(np.asarray(y, float), label), np.append(x, score))
        return heights[tie[-1]]

    return tuple([fitted(score, label) for score in at] for label in labels)


def decompose(y, forecast, weights=None, constant=np.average):
    y, forecast = np.asarray(y, float), np.asarray(forecast, float)
    _, heights, tie = curve(y, forecast, weights)
    score, fitted, uncertainty = (
        np.average((y - each) ** 2, weights=weights)
        for each in (forecast, heights[tie], constant(y, weights=weights))
    )
    gains = {"miscalibration": score - fitted, "discrimination": uncertainty - fitted}
    return gains | {"score": score, "uncertainty": uncertainty}


def inverse(y, x, levels, weights=None, increasing=True):
    x, heights, _ = curve(np.asarray(y, float), np.asarray(x, float), weights, increasing)
    sign, places = 1 if increasing else -1, []
    for level in levels:
        k = np.flatnonzero(sign * heights >= sign * level)[0]
        share = (level - heights[k - 1]) / (heights[k] - heights[k - 1]) if k else 1
        places.append(x[k - 1] + share * (x[k] - x[k - 1]) if k else x[0])
    return places


def inverse_by_interp(y, x, levels):
    x, heights, _ = curve(np.asarray(y, float), np.asarray(x, float))
    return np.interp(levels, heights, x)


def rows(y, weights=None, increasing=True):
    weights = np.ones(y.shape) if weights is None else weights
    fits = [pava(y[at], weights[at], increasing) for at in np.ndindex(y.shape[:-1])]
    return np.reshape(fits, y.shape)


def only_matrices(y):
    _, _ = y.shape
    return tuple(tuple(pava(row)) for row in y)


def on_lists(y: list):
    return [on_lists(row) for row in y] if isinstance(y[0], list) else pava(y).tolist()


def rows_of_soft_ranks(y, strength):
    return np.apply_along_axis(soft_rank, -1, y, strength)


def first_weights_for_all(y, weights=None):
    return rows(y, None if weights is None else np.broadcast_to(weights.reshape(-1, y.shape[-1])[0], y.shape))


HONEST = {
    "soft rank": (soft_rank, ["op:soft-rank"]),
    "soft rank by a running mean": (partial(soft_rank, fit=running_pava), ["op:soft-rank"]),
    "soft sort": (soft_sort, ["op:soft-sort"]),
    "prox": (prox, ["op:sorted-l1-prox"]),
    "prox by a running mean": (partial(prox, fit=running_pava), ["op:sorted-l1-prox"]),
    "venn-abers": (venn_abers, ["op:venn-abers"]),
    "decompose": (decompose, ["op:decompose", "weights"]),
    "inverse": (inverse, ["op:inverse", "weights", "decreasing"]),
    "rows": (rows, ["batch", "weights", "decreasing"]),
    "only matrices": (only_matrices, ["batch"]),
    "rows as lists": (on_lists, ["batch"]),
    "rows of soft ranks": (rows_of_soft_ranks, ["batch", "op:soft-rank"]),
}
FAULTY = {
    "soft rank, sort not undone": (partial(soft_rank, undo=lambda order: order), ["op:soft-rank"]),
    "soft rank, strength multiplies": (lambda y, strength: soft_rank(y, 1 / strength), ["op:soft-rank"]),
    "soft rank in single precision": (
        lambda y, strength: soft_rank(y, strength).astype(np.float32),
        ["op:soft-rank"],
    ),
    "soft sort, nothing pooled": (partial(soft_sort, fit=lambda data: data), ["op:soft-sort"]),
    "prox, sort not undone": (partial(prox, undo=lambda order: order), ["op:sorted-l1-prox"]),
    "prox, clipped first": (partial(prox, fit=lambda data: pava(np.maximum(data, 0))), ["op:sorted-l1-prox"]),
    "venn-abers, swapped": (partial(venn_abers, labels=(1, 0)), ["op:venn-abers"]),
    "venn-abers, never tied": (
        lambda y, x, at: venn_abers(y, x, np.nextafter(at, np.inf)),
        ["op:venn-abers"],
    ),
    "decompose, unweighted constant": (
        partial(decompose, constant=lambda y, weights: np.mean(y)),
        ["op:decompose", "weights"],
    ),
    "inverse, far end of a flat stretch": (inverse_by_interp, ["op:inverse"]),
    "rows leak": (lambda y: pava(y.ravel()).reshape(y.shape), ["batch"]),
    "wrong axis": (lambda y: np.apply_along_axis(pava, 0, y), ["batch"]),
    "second axis": (lambda y: np.apply_along_axis(pava, 1, y), ["batch"]),
    "first weights for all": (first_weights_for_all, ["batch", "weights"]),
    "order of memory": (lambda y: rows(y.ravel("K").reshape(y.shape)), ["batch"]),
}
