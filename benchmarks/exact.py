"""The cost of `reference`. The time of a fit includes checking its certificate."""

from fractions import Fraction
from functools import partial

import workloads
from measure import LINEAR, Row, compared, figure, megabytes, peak_bytes, race

from isotruth import reference
from isotruth.problem import Absolute, Order, Quantile


def stack_on_fractions(y, weights):
    """What one would write for oneself. It checks nothing."""
    stack = []
    for mean, weight in zip(map(Fraction, y.tolist()), map(Fraction, weights.tolist())):
        size = 1
        while stack and stack[-1][0] > mean:
            other_mean, other_weight, other_size = stack.pop()
            mean = (other_weight * other_mean + weight * mean) / (other_weight + weight)
            weight, size = other_weight + weight, other_size + size
        stack.append((mean, weight, size))
    return [mean for mean, _, size in stack for _ in range(size)]


def _chain(n):
    return partial(reference.isotonic, workloads.heavy_noise(n), weights=workloads.weights(n))


def modes():
    """The checker reads a whole fit for each span of rival modes, and noisy data need many spans."""
    long, short = race(
        *(partial(reference.unimodal, workloads.hump(n), loss=Absolute()) for n in (6000, 600)), warm=False
    )
    yield compared("reference, unimodal, Absolute, 6,000", long, "a tenth of the points", short, "n^2: 100")


def rows():
    n, work = 10**5, "reference, chain, 10^5, weights"
    plain = partial(stack_on_fractions, workloads.heavy_noise(n), workloads.weights(n))
    ours, theirs, tenth = race(_chain(n), plain, _chain(n // 10), warm=False)
    if list(ours.result.values) != theirs.result:
        raise SystemExit(f"{work}: the two sides differ")
    yield compared(work, ours, "a stack PAVA on Fraction", theirs, 1)
    yield compared(work, ours, "a tenth of the points", tenth, LINEAR)
    large, small = peak_bytes(_chain(n)), peak_bytes(_chain(n // 10))
    tenth = f"a tenth of the points: {megabytes(small)}"
    yield Row(f"{work}, peak memory", megabytes(large), tenth, figure(large / small), LINEAR)
    y = workloads.heavy_noise(10**4)
    calls = {
        "grid, 30 x 30": partial(reference.isotonic, workloads.surface(30), order=Order.grid((30, 30))),
        "quantile 0.75, 10^4": partial(reference.isotonic, y, loss=Quantile("3/4")),
        "nearly-isotonic, 10^4, lambda 1": partial(reference.nearly_isotonic, y, 1),
        "nearly-isotonic path, 10^4": partial(reference.nearly_isotonic_path, y),
        "nearly-isotonic path, 300, with its certificate": lambda: (
            reference.nearly_isotonic_path(y[:300]).certificate
        ),
        **workloads.general_paths(reference, 1000, 20, 200),
    }
    for work, call in calls.items():
        yield Row(f"reference, {work}", str(race(call, warm=False)[0]))
