"""Least squares on a chain, by pooling adjacent violators."""

import numpy as np

from ..problem.column import Floats, Indices
from .jit import kernel


@kernel
def stack_pava(y: Floats, weights: Floats, out: Floats) -> None:
    """The rising fit for positive weights in plain floats, for other kernels to call. `out` may be `y`.

    A pooling costs a product, a sum, a quotient and a sum of weights, and its mean is kept between the
    two that it joins. So without overflow the fit is exact for data within 4 n u of y, relatively.
    """
    masses, stops = np.empty(len(y)), np.empty(len(y), dtype=np.int64)
    depth = 0
    for i in range(len(y)):
        mean, mass = y[i], weights[i]
        while depth and out[depth - 1] > mean:
            depth -= 1
            pooled = (masses[depth] * out[depth] + mass * mean) / (masses[depth] + mass)
            mean, mass = min(max(pooled, mean), out[depth]), masses[depth] + mass
        out[depth], masses[depth], stops[depth] = mean, mass, i + 1
        depth += 1
    for k in range(depth - 1, -1, -1):
        mean = out[k]
        for i in range(stops[k - 1] if k else 0, stops[k]):
            out[i] = mean


def nearest_fit(y: Floats, weights: Floats | None = None, starts: Indices | None = None) -> Floats:
    """The float nearest to the exact rising fit, at each position. Weights are positive, and y is finite.

    With `starts`, which runs from 0 to len(y), positions starts[k] to starts[k + 1] - 1 are held equal.
    """
    weights = np.ones(len(y)) if weights is None else weights
    if starts is not None:
        masses = np.add.reduceat(weights, starts[:-1])
        return np.repeat(
            nearest_fit(np.add.reduceat(weights * y, starts[:-1]) / masses, masses), np.diff(starts)
        )
    out = np.empty(len(y))
    stack_pava(y, weights, out)
    return out
