"""Isotonic fits on a chain against other software, through the public interface of both."""

from contextlib import suppress
from functools import partial
from statistics import geometric_mean

import numpy as np
import workloads
from measure import Row, Timing, at_most, compared, figure, on_one_thread, race, require_agreement
from scipy.optimize import isotonic_regression
from workloads import MILLION

from isotruth import fast
from isotruth.problem import Expectile, Huber, Quantile

CALLS = 2_000


def _against_scipy(name, y, weights):
    """The row, and its ratios with threads and without."""
    work, call = (
        f"chain, 10^6, {name}{'' if weights is None else ', weights'}",
        partial(fast.isotonic, y, weights=weights),
    )
    ours, alone, theirs = race(call, on_one_thread(call), partial(isotonic_regression, y, weights=weights))
    require_agreement(work, ours.result.values, theirs.result.x, 1e-10)
    return compared(work, ours, "SciPy", theirs, 1, alone), [
        each.seconds / theirs.seconds for each in (ours, alone)
    ]


def least_squares():
    ratios = []
    for name, data in workloads.SHAPES.items():
        for weights in (None, workloads.weights(MILLION)):
            row, pair = _against_scipy(name, data(MILLION), weights)
            ratios.append(pair)
            yield row
    mean, alone = map(geometric_mean, zip(*ratios))
    yield Row(
        "chain, 10^6, geometric mean of those ten",
        "",
        "SciPy",
        f"{figure(mean)} ({figure(alone)})",
        at_most(mean, 0.33),
    )
    for name, data in workloads.LONG_POOLINGS.items():
        yield _against_scipy(name, data(MILLION), workloads.weights(MILLION))[0]


def small():
    def many(function, y, weights):
        for _ in range(CALLS):
            result = function(y, weights=weights)
        return result

    y = workloads.heavy_noise(100)
    for weights in (None, workloads.weights(100)):
        work = f"chain, 100, one call{'' if weights is None else ', weights'}"
        ours, theirs = race(
            *(partial(many, each, y, weights) for each in (fast.isotonic, isotonic_regression))
        )
        require_agreement(work, ours.result.values, theirs.result.x, 1e-10)
        ours, theirs = (Timing(each.seconds / CALLS) for each in (ours, theirs))
        yield compared(work, ours, "SciPy", theirs, 1)


def batch():
    """SciPy fits the flattened data as one chain, so it is only a yardstick. Single rows check the answer."""
    work, y = "100,000 rows of 16", workloads.noise(1_600_000).reshape(-1, 16)
    call = partial(fast.isotonic_batch, y)
    ours, alone, yardstick = race(call, on_one_thread(call), partial(isotonic_regression, y.ravel()))
    require_agreement(work, ours.result[::100], [isotonic_regression(row).x for row in y[::100]], 1e-10)
    yield compared(work, ours, "SciPy, flattened", yardstick, 1.3, alone)
    theirs = None
    with suppress(ImportError):
        import torch
        import torchisotonic

        peer = partial(torchisotonic.isotonic, torch.tensor(y))
        theirs, ours, alone = race(peer, call, on_one_thread(call))  # The peer compiles on its first call.
        require_agreement(work, ours.result, theirs.result.numpy(), 1e-10)
    yield compared(work, ours, "torchisotonic", theirs, 1, alone)


def lists():
    work, floats = (
        "a list of 200,000 floats with one integer among them",
        workloads.heavy_noise(200_000).tolist(),
    )
    floats[100_000] = 1.0
    mixed = [*floats[:100_000], 1, *floats[100_001:]]
    ours, plain = race(partial(fast.isotonic, mixed), partial(fast.isotonic, floats))
    require_agreement(work, ours.result.values, plain.result.values, 0)
    yield compared(work, ours, "all floats", plain, 1.5)


def unsorted():
    from sklearn.isotonic import IsotonicRegression

    work, x = "unsorted x, 10^6", np.random.default_rng(3).random(MILLION)
    y = x + workloads.noise(MILLION)
    call = partial(fast.isotonic, y, x=x)
    ours, alone, theirs = race(call, on_one_thread(call), lambda: IsotonicRegression().fit(x, y))
    require_agreement(work, ours.result.values, theirs.result.predict(x), 1e-10)
    yield compared(work, ours, "scikit-learn", theirs, 0.5, alone)


def losses():
    """SciPy has only least squares, so it is a yardstick, and the answer is checked by partitioning."""
    for name, loss, power, target in (
        ("median", Quantile(0.5), 6, 6),
        ("quantile 0.75", Quantile(0.75), 6, 6),
        ("Huber 0.5", Huber(0.5), 6, 20),
        ("expectile 0.75", Expectile(0.75), 6, 30),
    ):
        work, y = f"{name}, 10^{power}", workloads.heavy_noise(10**power)
        ours, theirs = race(partial(fast.isotonic, y, loss=loss), partial(isotonic_regression, y))
        require_agreement(work, ours.result.values, fast.isotonic(y, loss=loss, method="split").values, 0)
        yield compared(work, ours, "SciPy's least squares", theirs, target)
    yield from _against_model_diagnostics(0.75)


def _against_model_diagnostics(level):
    """Quantiles are not unique, so it is the objectives that must agree."""
    from model_diagnostics._utils.isotonic import isotonic_regression as peer

    for name, loss, power, size in (
        ("quantile", Quantile(level), 1, 5),
        ("expectile", Expectile(level), 2, 4),
    ):
        work, y = f"{name} {level}, 10^{size}", workloads.heavy_noise(10**size)
        ours, theirs = race(
            partial(fast.isotonic, y, loss=loss), partial(peer, y, functional=name, level=level)
        )
        objectives = [
            (np.where(y > fit, level, 1 - level) * np.abs(y - fit) ** power).sum()
            for fit in (ours.result.values, theirs.result[0])
        ]
        require_agreement(work, *objectives, 1e-10)
        yield compared(work, ours, "model-diagnostics", theirs, 0.01 if name == "quantile" else None)
