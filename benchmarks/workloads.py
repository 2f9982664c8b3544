"""Seeded data. Each function takes the number of points."""

import numpy as np


def noise(n, seed=0):
    return np.random.default_rng(seed).normal(size=n)


def weights(n):
    return np.random.default_rng(1).uniform(0.5, 2, n)


def heavy_noise(n):
    return np.linspace(0, 1, n) + noise(n)


def outcomes(n):
    return (np.random.default_rng(0).random(n) < np.linspace(0, 1, n)).astype(float)


def light_noise(n):
    """The noise is two steps of the trend, so blocks hold about two points."""
    return np.linspace(0, 1, n) + 2 * noise(n) / n


def ramp(n):
    """A rise, and a drop at the end that pools it all, one point at a time."""
    return np.append(np.linspace(0, 1, n - 1), -n)


def two_ramps(n):
    """The second starts again from the bottom. Quadratic for a PAVA that passes over the data repeatedly."""
    return np.tile(np.linspace(0, 1, n // 2), 2)


def magnitudes(n):
    """From 1e-60 to 1e60, mixed: the sums of a chunk decide little, and blocks are summed again."""
    return noise(n) * 10.0 ** np.random.default_rng(2).uniform(-60, 60, n)


def surface(side):
    steps = np.linspace(0, 1, side)
    return steps[:, None] + steps + 0.5 * noise(side * side).reshape(side, side)


SHAPES = {
    "heavy noise": heavy_noise,
    "0/1 outcomes": outcomes,
    "sorted": lambda n: np.sort(heavy_noise(n)),
    "reversed": lambda n: np.sort(heavy_noise(n))[::-1].copy(),
    "light noise": light_noise,
}
