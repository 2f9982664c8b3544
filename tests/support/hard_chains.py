"""Seeded data on which rounding is hard, as functions of a generator and a length."""

import numpy as np


def _signs(rng, n):
    return rng.choice([-1.0, 1.0], n)


def _cancelling(rng, n):
    """Great terms that cancel in pairs, among small ones."""
    y = rng.normal(size=n)
    for _ in range(1 + n // 20):
        i, great = rng.integers(n), 10.0 ** rng.uniform(5, 60)
        y[i], y[min(i + rng.integers(1, 9), n - 1)] = great, -great
    return y


def _centred(rng, n):
    y = -np.sort(rng.normal(size=n))
    return y - y.mean()


def _nudged_half_way(rng, n):
    """Means that are half-way but for a term far below the last bit."""
    return np.resize([2.0, 2.0 + 2.0**-51, 0.0, 0.0], n) + (np.arange(n) % 4 == 3) * (
        rng.integers(-1, 2, n) * 2.0 ** -rng.integers(80, 190)
    )


def _ramp(rng, n):
    y = np.arange(n) * rng.choice([1.0, 0.1]) + rng.choice([0, 2.0**52])
    y[rng.integers(n, size=2)] -= rng.uniform(0, n * n)
    return y


CORE_Y = {
    "noise": lambda rng, n: rng.normal(size=n) + np.linspace(0, rng.choice([0, 1, n / 2, n]), n),
    "outcomes": lambda rng, n: (rng.random(n) < np.linspace(0, 1, n)) * 1.0,
    "signs": _signs,
    "tenths": lambda rng, n: rng.integers(-3, 4, n) * 0.1,
    "constant": lambda rng, n: np.full(n, 0.1),
    "near-ties": lambda rng, n: rng.choice([1.0, 0.1, -2.0]) * (1 + rng.integers(-3, 4, n) * 2.0**-52),
    "creeping": lambda rng, n: 1 + (rng.integers(0, 4, n) + np.arange(n) // 7) * 2.0**-52,
    "margin": lambda rng, n: 1 + rng.normal(size=n) * 2.0 ** -rng.integers(36, 50),
    "magnitudes": lambda rng, n: _signs(rng, n) * 10.0 ** rng.uniform(-60, 60, n),
    "spread": lambda rng, n: rng.normal(size=n) * 2.0 ** -rng.integers(0, 45, n),
    "cancelling": _cancelling,
    "centred": _centred,
    "nudged": _nudged_half_way,
    "ramp": _ramp,
    "saw": lambda rng, n: np.arange(n) % rng.integers(2, 700) * 0.3,
    "sorted": lambda rng, n: np.sort(rng.normal(size=n)) - (np.arange(n) == rng.integers(n)),
}
LONG_POOLINGS = {
    "two rises": lambda rng, n: np.arange(n) % rng.integers(n // 3, n) * rng.choice([1, 0.1]),
    "two staircases": lambda rng, n: np.arange(n) % (n // 2) // rng.choice([2, 30, 1100]) * 0.1,
    "two noisy rises": lambda rng, n: np.arange(n) % (n // 2) + rng.normal(size=n) * rng.choice([1, 30]),
    "a spike": lambda rng, n: np.arange(n) + (np.arange(n) == rng.integers(n // 2)) * rng.uniform(0, n * n),
    "rises by ulps": lambda rng, n: 1 + np.arange(n) % (n // 2) // rng.choice([1, 5, 400]) * 2.0**-52,
    "a fall": lambda rng, n: -np.sort(rng.normal(size=n)),
}
EXTREME_Y = {
    "greatest": lambda rng, n: _signs(rng, n) * rng.choice([1.7976931348623157e308, 1.6e308, 1e308], n),
    "subnormal": lambda rng, n: rng.integers(-9, 10, n) * 5e-324,
    "all exponents": lambda rng, n: np.ldexp(rng.uniform(-1, 1, n), rng.integers(-1074, 1024, n)),
    "one exponent": lambda rng, n: np.ldexp(rng.uniform(-1, 1, n), rng.integers(-1074, 1024)),
    "with dust": lambda rng, n: np.resize([2.0, 2.0 + 2.0**-51, 0.0, rng.integers(-1, 2) * 5e-324], n),
}
CORE_WEIGHTS = {
    "none": lambda rng, n: None,
    "uniform": lambda rng, n: rng.uniform(0.5, 2, n),
    "counts": lambda rng, n: rng.integers(1, 5, n) * 1.0,
    "tenths": lambda rng, n: rng.choice([0.1, 0.3], n),
    "equal": lambda rng, n: np.full(n, 1 / 3),
    "spread": lambda rng, n: rng.random(n) * 2.0 ** -rng.integers(0, 50, n),
    "magnitudes": lambda rng, n: 10.0 ** rng.uniform(-60, 60, n),
}
EXTREME_WEIGHTS = {
    "all exponents": lambda rng, n: np.ldexp(rng.uniform(1, 2, n), rng.integers(-1074, 1023, n)),
    "one exponent": lambda rng, n: np.ldexp(rng.integers(1, 4, n) / 2, rng.integers(-1073, 1023)),
}
ALL_Y = CORE_Y | EXTREME_Y
ALL_WEIGHTS = CORE_WEIGHTS | EXTREME_WEIGHTS


def any_of(families, rng, n):
    return families[rng.choice(list(families))](rng, n)
