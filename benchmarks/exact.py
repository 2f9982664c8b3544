"""The cost of `reference`. Every time includes checking the certificate."""

from fractions import Fraction
from functools import partial

import workloads
from measure import Row, figure, megabytes, peak_bytes, quicker, race
from scale import LINEAR

from isotruth import reference
from isotruth.problem import Order, Quantile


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


def rows():
    n, work = 10**5, "reference, chain, 10^5, weights"
    plain = partial(stack_on_fractions, workloads.heavy_noise(n), workloads.weights(n))
    ours, theirs, tenth = race(_chain(n), plain, _chain(n // 10))
    if list(ours.result.values) != theirs.result:
        raise SystemExit(f"{work}: the two sides differ")
    yield quicker(work, ours, "a stack PAVA on Fraction", theirs, 1)
    ratio = ours.seconds / tenth.seconds
    yield Row(work, str(ours), f"10^4: {tenth}", f"{figure(ratio)}x as long", LINEAR)
    large, small = peak_bytes(_chain(n)), peak_bytes(_chain(n // 10))
    ratio = large / small
    yield Row(
        f"{work}, peak memory",
        megabytes(large),
        f"10^4: {megabytes(small)}",
        f"{figure(ratio)}x",
        LINEAR,
    )
    grid, quantile = race(
        partial(reference.isotonic, workloads.surface(30), order=Order.grid((30, 30))),
        partial(reference.isotonic, workloads.heavy_noise(10**4), loss=Quantile("3/4")),
    )
    yield Row("reference, grid, 30 x 30", str(grid))
    yield Row("reference, quantile 0.75, 10^4", str(quantile))
