"""Subjects that are right until the variable BUGS names their faults, so that a test can mend one."""

import os

import numpy as np
from correct_subjects import running_sums

from isotruth import reference
from isotruth.problem import Quantile


def has(bug):
    return bug in os.environ.get("BUGS", "").split()


def pava(y, weights=None):
    given, y = y, np.array(y, dtype=float).ravel()
    weights = np.ones(len(y)) if weights is None or has("weights") else np.array(weights, float).ravel()
    if not (len(y) and np.isfinite([*y, *weights]).all() and (weights > 0).all()):
        if has("lax"):
            return y
        raise ValueError("invalid")
    if has("negative"):
        y = np.maximum(y, 0)
    if has("one-pass") and len(y) > 2 and y[0] > y[1] > y[2]:
        y[2] = y[1]
    if has("rare") and len(y) == 2 and y[0] == y[1]:
        y[0] += 1
    if has("overwrite") and isinstance(given, np.ndarray) and given.flags.writeable:
        given[0] = 5
    if has("series") and hasattr(given, "index") and not isinstance(given, list):
        y = np.array([given[i] for i in range(len(y))], dtype=float)
    if has("crash") and len(y) > 2 and y[0] == y[1] > y[2]:
        os.abort()
    if has("seam") and len(y) > 100:
        return [*running_sums(y[:100], weights[:100]), *running_sums(y[100:], weights[100:])]
    fit = running_sums(y.tolist(), weights.tolist())
    if has("drift") and fit != y.tolist():
        fit[-1] += abs(fit[-1]) / 2 + 1
    return list(fit)


def median(y, weights=None, level=0.5, loss=None):
    fit = reference.isotonic(y, weights=weights, loss=Quantile(level), pick=os.environ.get("PICK", "least"))
    return list(map(float, reference.isotonic(y).values if has("mean") else fit.values))


class Model:
    def __init__(self):
        self.increasing = True

    def fit(self, x, y):
        self.x = np.asarray(x) if has("keeps") else np.array(x)
        self.x = np.round(self.x, 6) if has("rounds") else self.x
        self.y = np.array(y)
        return self

    def predict(self, x):
        fit = reference.isotonic(self.y.ravel(), x=self.x.ravel(), increasing=self.increasing)
        at = np.round(x, 6) if has("rounds") else np.asarray(x)
        return list(map(float, fit.predict(at.ravel(), between="previous" if has("steps") else "linear")))
