"""How `fast` scales: growth, memory, a large grid, and the cost of a first call."""

import os
import subprocess
import sys
import tempfile
from functools import partial
from time import perf_counter

import numpy as np
import workloads
from measure import Row, at_most, duration, figure, megabytes, peak_bytes, race

from isotruth import fast
from isotruth.problem import Order

LINEAR = "linear: about 10"


def growth():
    cases = {
        "heavy noise": (workloads.heavy_noise, 6),
        "light noise": (workloads.light_noise, 6),
        "ramp": (workloads.ramp, 6),
        "two ramps": (workloads.two_ramps, 6),
        "1e-60 to 1e60": (workloads.magnitudes, 6),
        "near 1e308, in rationals": (lambda n: 1e307 * workloads.heavy_noise(n), 5),
    }
    fast.isotonic(np.ones(3))
    for name, (data, power) in cases.items():
        sizes = 10**power, 10 ** (power + 1)
        short, long = race(*(partial(fast.isotonic, data(n), weights=workloads.weights(n)) for n in sizes))
        ratio = long.seconds / short.seconds
        work = f"chain, 10^{power + 1}, {name}, weights"
        yield Row(work, str(long), f"10^{power}: {short}", f"{figure(ratio)}x as long", LINEAR)
    short, long = race(*(workloads.noise(n).copy for n in (10**6, 10**7)))
    ratio = long.seconds / short.seconds
    yield Row("for scale: a copy of 10^7 floats", "", f"{long}; 10^6: {short}", f"{figure(ratio)}x as long")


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
        fast.isotonic(**{key: value[:999] for key, value in arrays.items()})
        peak, size = peak_bytes(partial(fast.isotonic, **arguments)), sum(a.nbytes for a in arrays.values())
        work, ratio = f"peak memory, 10^7, {name}", peak / size
        yield Row(
            work, megabytes(peak), f"the input: {megabytes(size)}", f"{figure(ratio)}x", at_most(ratio, 4)
        )


def large_grid():
    def solve(y):
        return fast.isotonic(y, order=Order.grid(y.shape)).values.reshape(y.shape)

    solve(workloads.surface(40))
    small, large = race(*(partial(solve, workloads.surface(side)) for side in (100, 1000)))
    if any((np.diff(large.result, axis=axis) < 0).any() for axis in (0, 1)):
        raise SystemExit("the fit of the large grid is out of order")
    ratio = large.seconds / small.seconds
    yield Row("grid, 1000 x 1000", str(large), f"100 x 100: {small}", f"{figure(ratio)}x as long")


def cold_start():
    """Whole processes, from start to exit."""

    def seconds(code, **environment):
        start = perf_counter()
        subprocess.run([sys.executable, "-c", code], env=os.environ | environment, check=True)
        return perf_counter() - start

    ours = "from isotruth import fast; fast.isotonic([1.0, 3.0, 2.0])"
    theirs = "from scipy.optimize import isotonic_regression; isotonic_regression([1.0, 3.0, 2.0])"
    with tempfile.TemporaryDirectory() as cache:
        cold, *warm = (seconds(ours, NUMBA_CACHE_DIR=cache) for _ in range(4))
    peer = min(seconds(theirs) for _ in range(3))
    for work, time in (
        ("first chain ever, compiling", cold),
        ("first chain of a process, cached", min(warm)),
    ):
        yield Row(work, duration(time), f"SciPy: {duration(peer)}", f"{figure(time / peer)}x as long")
