"""The other shapes and orders against other software. Every answer is compared."""

import warnings
from functools import partial

import workloads
from measure import compared, on_one_thread, race, require_agreement
from r_peers import in_r
from scipy.optimize import isotonic_regression
from workloads import MILLION

from isotruth import fast
from isotruth.problem import Order, Power


def unimodal():
    work, y = "unimodal, 10^6", workloads.hump(MILLION)
    call = partial(fast.unimodal, y)
    ours, alone, yardstick = race(call, on_one_thread(call), partial(isotonic_regression, y))
    if theirs := in_r("monotone", "unimonotone(y)", y):
        require_agreement(work, ours.result.values, theirs.result, 1e-10)
    yield compared(work, ours, "R monotone", theirs, 1, alone)
    yield compared(work, ours, "SciPy's isotonic fit", yardstick, None, alone)


def modes():
    """The less noise, the more modes come close to the best, and the shorter the stretch that holds them."""
    cases = {
        "a hump": workloads.hump,
        "a hump with a hundredth of the noise": lambda n: workloads.hump(n) - 0.99 * workloads.noise(n),
        "pure noise": workloads.noise,
    }
    for name, data in cases.items():
        short, long = race(*(partial(fast.unimodal, data(n), loss=Power(1.5)) for n in (2000, 20_000)))
        yield compared(
            f"unimodal, Power 1.5, 20,000, {name}", long, "a tenth of the points", short, "n^1.5: 32"
        )


def nearly():
    """A fall is half of a step's size less half of the step, and the steps add up to last less first."""
    try:
        from TVDCondat2013 import tvd_2013
    except ImportError:
        tvd_2013 = None
    y = workloads.heavy_noise(MILLION)
    for lam in (0.1, 1, 10, 100):
        work, call, tilted = (
            f"nearly-isotonic, 10^6, lambda {lam}",
            partial(fast.nearly_isotonic, y, lam),
            y.copy(),
        )
        tilted[[0, -1]] += [-lam / 2, lam / 2]
        peers = [partial(tvd_2013, tilted, lam / 2)] if tvd_2013 else []
        ours, alone, *theirs = race(call, on_one_thread(call), *peers)
        for each in theirs:
            require_agreement(work, ours.result.values, each.result, 1e-10)
        yield compared(work, ours, "tvdcondat2013", theirs[0] if theirs else None, 1, alone)


def path():
    """Each side finds every knot, and reads one fit off the path."""

    def whole(y):
        found = fast.nearly_isotonic_path(y)
        return found.knots, found.at(2)

    work, y = "nearly-isotonic path, 10^6", workloads.heavy_noise(MILLION)
    [ours] = race(partial(whole, y))
    if theirs := in_r("neariso", "neariso(y, lambda = 2)", y, "found$beta"):
        require_agreement(work, ours.result[1].values, theirs.result, 1e-8)
    yield compared(work, ours, "R neariso", theirs, 0.2)


def _by_clarabel(y, constraints):
    import cvxpy

    fit = cvxpy.Variable(y.shape)
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Solution may be inaccurate")  # The caller compares the objectives.
        cvxpy.Problem(cvxpy.Minimize(cvxpy.sum_squares(fit - y)), constraints(fit)).solve(solver="CLARABEL")
    return fit.value


def _against_iterations(work, y, solve, constraints, target, r_peers):
    """These peers stop near the optimum: the objectives must agree to 1e-4."""
    _by_clarabel(y[(slice(5),) * y.ndim], constraints)
    ours, clarabel = race(partial(solve, y), partial(_by_clarabel, y, constraints))
    for peer, theirs in {"cvxpy with Clarabel": clarabel, **r_peers}.items():
        if theirs:
            require_agreement(work, ours.result.objective, ((y - theirs.result) ** 2).sum(), 1e-4)
        yield compared(work, ours, peer, theirs, target if theirs is clarabel else 1)


def grid():
    y = workloads.surface(100)
    yield from _against_iterations(
        "grid, 100 x 100",
        y,
        lambda y: fast.isotonic(y, order=Order.grid(y.shape)),
        lambda fit: [fit[1:, :] >= fit[:-1, :], fit[:, 1:] >= fit[:, :-1]],
        0.1,
        {"R monotone": in_r("monotone", "bimonotone(y)", y)},
    )


def convex():
    y = workloads.bowl(10**4)
    conreg = 'conreg(seq(0, 1, length.out = length(y)), y, convex = TRUE, method = "{}")'
    yield from _against_iterations(
        "convex, 10^4",
        y,
        fast.convex,
        lambda fit: [fit[2:] + fit[:-2] >= 2 * fit[1:-1]],
        0.05,
        {
            f"R cobs, {method}": in_r("cobs", conreg.format(method), y, "found$yf")
            for method in ("Duembgen06_R", "SR")
        },
    )
