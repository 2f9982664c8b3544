"""How `fast` scales: growth, memory, large problems, and the cost of a first call."""

import os
import re
import subprocess
import sys
import tempfile
from functools import partial

import numpy as np
import workloads
from measure import LINEAR, Row, at_most, compared, figure, megabytes, peak_bytes, race
from workloads import MILLION

from isotruth import fast
from isotruth.problem import Expectile, Huber, Order, Quantile


def _weighted(data):
    return lambda n: partial(fast.isotonic, data(n), weights=workloads.weights(n))


def _noisy(solve, **options):
    return lambda n: partial(solve, workloads.heavy_noise(n), **options)


def growth():
    """Each case makes the call for a given number of points."""
    chains = {
        "heavy noise": workloads.heavy_noise,
        "light noise": workloads.light_noise,
        **workloads.LONG_POOLINGS,
        "1e-60 to 1e60": workloads.magnitudes,
    }
    cases = {f"chain, 10^7, {name}, weights": _weighted(data) for name, data in chains.items()} | {
        "chain, 10^6, near 1e308, in rationals, weights": lambda n: _weighted(workloads.near_overflow)(
            n // 10
        ),
        "a list of 10^7 floats with one integer": lambda n: partial(
            fast.isotonic, [0, *workloads.heavy_noise(n).tolist()]
        ),
        "quantile 0.75, 10^7": _noisy(fast.isotonic, loss=Quantile(0.75)),
        "Huber 0.5, 10^7": _noisy(fast.isotonic, loss=Huber(0.5)),
        "expectile 0.75, 10^7": _noisy(fast.isotonic, loss=Expectile(0.75)),
        "unimodal, 10^7": lambda n: partial(fast.unimodal, workloads.hump(n)),
        "nearly-isotonic, 10^7, lambda 1": _noisy(fast.nearly_isotonic, lam=1),
        "convex, 10^7": lambda n: partial(fast.convex, workloads.bowl(n)),
        "for scale: NumPy's copy of 10^7 floats": lambda n: workloads.noise(n).copy,
    }
    for work, call in cases.items():
        short, long = race(call(10**6), call(10**7))
        yield compared(work, long, "a tenth of the points", short, LINEAR)


def memory():
    n = 10**7
    y, weights = workloads.light_noise(n), workloads.weights(n)
    cases = {
        "light noise": {"y": y},
        "falling": {"y": y, "increasing": False},
        "weights": {"y": y, "weights": weights},
        "unsorted x": {"y": y, "x": workloads.noise(n, seed=3)},
        "a third of the weights zero": {"y": workloads.heavy_noise(n), "weights": weights * (weights > 1)},
    }
    for name, arguments in cases.items():
        arrays = {key: value for key, value in arguments.items() if isinstance(value, np.ndarray)}
        fast.isotonic(**{key: value[:MILLION] for key, value in arrays.items()})
        peak, size = peak_bytes(partial(fast.isotonic, **arguments)), sum(a.nbytes for a in arrays.values())
        work, ratio = f"peak memory, 10^7, {name}", peak / size
        yield Row(work, megabytes(peak), f"the input: {megabytes(size)}", figure(ratio), at_most(ratio, 4))


def large():
    def solve(y):
        return fast.isotonic(y, order=Order.grid(y.shape)).values.reshape(y.shape)

    small, grid = race(*(partial(solve, workloads.surface(side)) for side in (100, 1000)))
    if any((np.diff(grid.result, axis=axis) < 0).any() for axis in (0, 1)):
        raise SystemExit("the fit of the large grid is out of order")
    yield compared("grid, 1000 x 1000", grid, "100 x 100", small)
    for work, call in workloads.general_paths(fast, 10**4, 50, 1000).items():
        yield Row(work, str(race(call)[0]))


SCRIPT = """
import numpy as np
rng = np.random.default_rng(0)
x = rng.random({n})
y = {trend} + rng.normal(size={n})
{fit}
"""
OURS = "from isotruth import fast, problem; "
SCIPY = "from scipy.optimize import isotonic_regression; "
SCIPY_SORTING = (
    f"{SCIPY}order = np.argsort(x); fit = np.empty_like(y); fit[order] = isotonic_regression(y[order]).x"
)
SCIPY_IN_ORDER = f"{SCIPY}isotonic_regression(y)"
ESTIMATOR = "from {} import IsotonicRegression; IsotonicRegression().fit(x, y).predict(x)"


def _process(n, fit, cache=None):
    """A call that runs a whole script, from start to exit. Without a `cache`, each run gets an empty one."""
    script = SCRIPT.format(n=n, trend="x" if re.search(r"\bx\b", fit) else f"np.linspace(0, 1, {n})", fit=fit)

    def run():
        with tempfile.TemporaryDirectory() as empty:
            environment = os.environ | {"NUMBA_CACHE_DIR": cache or empty, "ISOTRUTH_COMPILE": "auto"}
            subprocess.run(
                [sys.executable, "-c", script], env=environment, check=True, stderr=subprocess.PIPE
            )

    return run


def cold_start():
    """The same script with our fit and with a peer's. The other sections compare the answers."""

    def row(work, n, ours, peer, theirs, target=None, cache=None):
        times = race(_process(n, ours, cache), _process(n, theirs), warm=bool(cache), patience=3)
        work = f"a whole process, {'kernels on disk' if cache else 'empty cache'}: {work}"
        return compared(work, times[0], peer, times[1], target)

    yield row("10^4, unsorted x", 10**4, f"{OURS}fast.isotonic(y, x=x)", "SciPy", SCIPY_SORTING, 1.5)
    yield row("chain, 10^6", MILLION, f"{OURS}fast.isotonic(y)", "SciPy", SCIPY_IN_ORDER, 3)
    yield row("chain, 10^7", 10**7, f"{OURS}fast.isotonic(y)", "SciPy", SCIPY_IN_ORDER)
    batch = f"{OURS}fast.isotonic_batch(y.reshape(-1, 16))"
    yield row("100,000 rows of 16", 1_600_000, batch, "SciPy, flattened", SCIPY_IN_ORDER)
    estimators = [ESTIMATOR.format(module) for module in ("isotruth.estimators", "sklearn.isotonic")]
    yield row("the estimator, 10^5", 10**5, estimators[0], "scikit-learn", estimators[1])
    for work, call in {
        "unimodal, 10^4": "unimodal(y)",
        "nearly-isotonic, 10^4": "nearly_isotonic(y, 1)",
        "median, 10^4": "isotonic(y, loss=problem.Absolute())",
        "Huber, 10^4": "isotonic(y, loss=problem.Huber(0.5))",
        "convex, 10^4": "convex(y)",
        "grid, 100 x 100": "isotonic(y, order=problem.Order.grid((100, 100)))",
    }.items():
        yield row(work, 10**4, f"{OURS}fast.{call}", "SciPy's least squares", SCIPY_IN_ORDER)
    with tempfile.TemporaryDirectory() as cache:
        yield row(work, 10**4, f"{OURS}fast.{call}", "SciPy's least squares", SCIPY_IN_ORDER, cache=cache)
