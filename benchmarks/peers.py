"""`fast` against other software, through the public interface of both. Every answer is compared."""

import shutil
import subprocess
import tempfile
import warnings
from functools import partial
from pathlib import Path
from statistics import geometric_mean

import numpy as np
import workloads
from measure import Row, Timing, at_least, figure, quicker, race, require_agreement
from scipy.optimize import isotonic_regression

from isotruth import fast
from isotruth.problem import Order, Quantile

MILLION = 10**6
CALLS = 2_000


def chain():
    fast.isotonic(np.ones(3))
    ratios, copies = [], []
    for shape, data in workloads.SHAPES.items():
        for weights in (None, workloads.weights(MILLION)):
            y, work = data(MILLION), f"chain, 10^6, {shape}{'' if weights is None else ', weights'}"
            ours, theirs, copy = race(
                partial(fast.isotonic, y, weights=weights),
                partial(isotonic_regression, y, weights=weights),
                y.copy,
            )
            require_agreement(work, ours.result.values, theirs.result.x, 1e-10)
            ratios.append(theirs.seconds / ours.seconds)
            copies.append(ours.seconds / copy.seconds)
            yield quicker(work, ours, "SciPy", theirs, 1)
    work, mean = "chain, 10^6, geometric mean of those ten", geometric_mean(ratios)
    yield Row(work, "", "SciPy", f"{figure(mean)}x quicker", at_least(mean, 1.5))
    yield Row(work, "", f"a copy of y: {copy}", f"{figure(geometric_mean(copies))}x as long")


def small():
    def many(function, y, weights):
        for _ in range(CALLS):
            result = function(y, weights=weights)
        return result

    y = workloads.heavy_noise(100)
    fast.isotonic(y)
    for weights in (None, workloads.weights(100)):
        work = f"chain, 100, one call{'' if weights is None else ', weights'}"
        ours, theirs = race(
            *(partial(many, each, y, weights) for each in (fast.isotonic, isotonic_regression))
        )
        require_agreement(work, ours.result.values, theirs.result.x, 1e-10)
        ours, theirs = (Timing(each.seconds / CALLS, None) for each in (ours, theirs))
        yield quicker(work, ours, "SciPy", theirs, 1)


def unsorted():
    from sklearn.isotonic import IsotonicRegression

    work, x = "unsorted x, 10^6", np.random.default_rng(3).random(MILLION)
    y = x + workloads.noise(MILLION)
    fast.isotonic(y[:9], x=x[:9])
    ours, theirs = race(lambda: fast.isotonic(y, x=x), lambda: IsotonicRegression().fit(x, y))
    require_agreement(work, ours.result.values, theirs.result.predict(x), 1e-10)
    yield quicker(work, ours, "scikit-learn", theirs, 2)


def quantile():
    """Optima are not unique, so it is the objectives that must agree."""
    from model_diagnostics._utils.isotonic import isotonic_regression as peer

    work, y, level = "quantile 0.75, 10^5", workloads.heavy_noise(10**5), 0.75
    fast.isotonic(y[:999], loss=Quantile(level))
    ours, theirs = race(
        lambda: fast.isotonic(y, loss=Quantile(level)), lambda: peer(y, functional="quantile", level=level)
    )
    residuals = y - theirs.result[0]
    objective = np.maximum(level * residuals, (level - 1) * residuals).sum()
    require_agreement(work, ours.result.objective, objective, 1e-10)
    yield quicker(work, ours, "model-diagnostics", theirs, 100)


def _by_clarabel(y, constraints):
    import cvxpy

    fit = cvxpy.Variable(y.shape)
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Solution may be inaccurate")  # The caller compares the objectives.
        cvxpy.Problem(cvxpy.Minimize(cvxpy.sum_squares(fit - y)), constraints(fit)).solve(solver="CLARABEL")
    return fit.value


def _against_clarabel(work, y, solve, constraints, target):
    """An interior point method stops near the optimum: the objectives must agree to 1e-4."""
    for size in (5, 40):
        corner = y[(slice(size),) * y.ndim]
        solve(corner), _by_clarabel(corner, constraints)
    ours, theirs = race(partial(solve, y), partial(_by_clarabel, y, constraints))
    require_agreement(work, ours.result.objective, ((y - theirs.result) ** 2).sum(), 1e-4)
    return quicker(work, ours, "cvxpy with Clarabel", theirs, target)


def grid():
    yield _against_clarabel(
        "grid, 100 x 100",
        workloads.surface(100),
        lambda y: fast.isotonic(y, order=Order.grid(y.shape)),
        lambda fit: [fit[1:, :] >= fit[:-1, :], fit[:, 1:] >= fit[:, :-1]],
        10,
    )


def convex():
    y = np.linspace(-1, 1, 10**4) ** 2 + 0.1 * workloads.noise(10**4)
    yield _against_clarabel(
        "convex, 10^4", y, fast.convex, lambda fit: [fit[2:] + fit[:-2] >= 2 * fit[1:-1]], 20
    )


NEARISO = """
if (!requireNamespace("neariso", quietly = TRUE)) quit(status = 3)
given <- commandArgs(trailingOnly = TRUE)
y <- readBin(given[1], "double", as.integer(given[2]))
seconds <- Inf
for (run in 1:2) {
  clock <- system.time(path <- neariso::neariso(y, lambda = as.numeric(given[3])))
  seconds <- min(seconds, clock[["elapsed"]])
}
writeBin(c(seconds, as.numeric(path$beta)), given[1])
"""


def _by_neariso(y, lam):
    """Timed inside R, so that starting R and passing the data are not counted. None if it is absent."""
    if not shutil.which("Rscript"):
        return None
    with tempfile.TemporaryDirectory() as folder:
        y.tofile(numbers := Path(folder, "numbers"))
        (script := Path(folder, "path.R")).write_text(NEARISO)
        done = subprocess.run(["Rscript", script, numbers, str(len(y)), str(lam)])
        if done.returncode == 3:
            return None
        done.check_returncode()
        answer = np.fromfile(numbers)
    return Timing(answer[0], answer[1:])


def path():
    """Each side finds every knot, and reads one fit off the path."""

    def whole(y):
        found = fast.nearly_isotonic_path(y)
        return found.knots, found.at(lam)

    work, y, lam = "nearly-isotonic path, 10^6", workloads.heavy_noise(MILLION), 2.0
    whole(y[:999])
    [ours], theirs = race(partial(whole, y)), _by_neariso(y, lam)
    if theirs is None:
        yield Row(work, str(ours), "R neariso: not installed")
    else:
        require_agreement(work, ours.result[1].values, theirs.result, 1e-8)
        yield quicker(work, ours, "R neariso", theirs, 5)
