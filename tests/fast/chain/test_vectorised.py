"""The NumPy route gives the bits of every other, within its bounds, in linear time and little memory."""

import tracemalloc
from itertools import pairwise

import numpy as np
import pytest
from gmpy2 import mpq
from hard_chains import ALL_WEIGHTS, ALL_Y, CORE_WEIGHTS, CORE_Y, LONG_POOLINGS, any_of
from small_problems import seeds

from isotruth import fast, reference
from isotruth.fast import threads
from isotruth.fast.arithmetic.array_sums import GREATEST, LEAST, joined_sums, nearest_means, sums_of_points
from isotruth.fast.arithmetic.jit import compiling
from isotruth.fast.chain import parts, rows, vectorised
from isotruth.fast.chain.pava import ALL_ONES, NO_TIES, Chain, rational_pava
from isotruth.fast.chain.violators import pooled_cuts
from isotruth.problem import ProblemError
from isotruth.problem.numbers import nearest

FAMILIES = ALL_Y | LONG_POOLINGS | {"zeros": lambda rng, n: np.sort(rng.choice([-1, -0.0, 0.0, 1], n))}
FAMILIES["range"] = lambda rng, n: (
    rng.choice([-1, 1], n) * rng.choice([LEAST, GREATEST / 2]) * (1 + rng.random(n))
)
ROUTES = {
    "interpreted": ("never", {(parts, "SHORT"): np.inf, (rows, "SHORT"): np.inf}),
    "NumPy": ("never", {(parts, "SHORT"): 1, (rows, "SHORT"): 1}),
    "NumPy, in chunks": ("never", {(vectorised, "CHUNK"): 32, (vectorised, "LONG"): 6}),
    "compiled": ("always", {}),
    "threads": ("always", {(parts, "PART"): 8, (threads, "PART"): 8}),
}


def by_route(route, function, *arguments, **options):
    policy, constants = ROUTES[route]
    with compiling(policy), pytest.MonkeyPatch.context() as patch:
        patch.setenv("ISOTRUTH_THREADS", "3")
        for (module, name), value in constants.items():
            patch.setattr(module, name, value)
        return function(*arguments, **options)


def bits(values):
    return [nearest(value).hex() for value in np.ravel(values)]


def in_numpy(y, weights=None):
    out = np.empty(len(y))
    done = vectorised.vectorised_pava(
        y, ALL_ONES if weights is None else weights, NO_TIES, np.array([0]), out
    )
    return out if done else None


@pytest.mark.parametrize("family", FAMILIES)
def test_every_route_gives_the_same_bits_and_they_are_the_nearest_floats(family):
    for seed in seeds(4):
        rng, n = np.random.default_rng([seed, *family.encode()]), 120
        y, weights = FAMILIES[family](rng, n), any_of(ALL_WEIGHTS if seed % 4 else CORE_WEIGHTS, rng, n)
        options = {"weights": weights, "increasing": seed % 5 < 3}
        if seed % 4 == 3:
            y = y.reshape(-1, rng.choice([3, 12, 60]))
            options["weights"] = None if weights is None else weights.reshape(y.shape)
            exact = bits(reference.isotonic_batch(y, **options))
            fits = {route: by_route(route, fast.isotonic_batch, y, **options) for route in ROUTES}
        else:
            if seed % 4 == 2:
                options |= {"x": rng.integers(rng.choice([3, 50]), size=n), "upper": np.sort(y)[-n // 4]}
            exact = bits(reference.isotonic(y, **options).values)
            fits = {route: by_route(route, fast.isotonic, y, **options).values for route in ROUTES}
        for route, fit in fits.items():
            assert [value.hex() for value in fit.ravel().tolist()] == exact, (seed, route)


@pytest.mark.parametrize("family", [*LONG_POOLINGS, *(name for name in CORE_Y if name != "nudged")])
def test_ordinary_magnitudes_are_decided_in_a_bounded_number_of_passes(family, monkeypatch):
    """A pass for each point of a long rise would be thousands."""

    def counted(indices, terms):
        passes.append(len(indices) / n)
        return bincount(indices, terms)

    rng, n, passes, bincount = np.random.default_rng(1), 45_000, [], np.bincount
    y, weights = FAMILIES[family](rng, n), CORE_WEIGHTS["uniform"](rng, n)
    compiled = fast.isotonic(y, weights=weights).values
    monkeypatch.setattr(np, "bincount", counted)
    assert np.array_equal(in_numpy(y, weights), compiled)
    assert sum(passes) < 100


def test_equal_weights_such_as_one_over_n_need_no_rationals(monkeypatch):
    y = np.arange(1000) + np.random.default_rng(0).normal(size=1000)
    weights = np.full(1000, 1 / 1000)
    monkeypatch.setattr(vectorised._Pooling, "_exact_mean", lambda *_: pytest.fail("it took rationals"))
    assert bits(in_numpy(y, weights)) == bits(reference.isotonic(y, weights=weights).values)


def test_a_block_that_stays_undecided_is_left_to_the_kernel():
    assert in_numpy(CORE_Y["nudged"](np.random.default_rng(0), 4000)) is None


def test_numbers_just_outside_the_range_are_left_to_the_kernel():
    for limit, beyond in ((LEAST, 0), (GREATEST, np.inf)):
        inside, outside, ones = np.array([1, limit]), np.array([1, np.nextafter(limit, beyond)]), np.ones(2)
        assert in_numpy(-inside, inside) is not None
        assert in_numpy(-outside) is None and in_numpy(ones, outside) is None


def test_sums_are_within_their_errors_and_a_decided_mean_is_the_nearest_float():
    decided = 0
    for seed in seeds(100):
        rng, n = np.random.default_rng(seed), 60
        y, weights = any_of(CORE_Y, rng, n), any_of(CORE_WEIGHTS, rng, n)
        weights = np.ones(n) if weights is None else weights
        thrice = joined_sums(sums_of_points(y, weights), np.full(n // 3, 3))
        sums = joined_sums(thrice, lengths := np.array([1, 1, 2, 16]))
        for k, (start, stop) in enumerate(pairwise([0, *3 * np.cumsum(lengths)])):
            total = sum(mpq(w) * mpq(value) for w, value in zip(weights[start:stop], y[start:stop]))
            weight, mean = sum(map(mpq, weights[start:stop])), nearest_means(sums)[k]
            for (head, tail, error), truth in ((sums[:3, k], total), (sums[3:, k], weight)):
                assert abs(mpq(head) + mpq(tail) - truth) <= mpq(error) * (1 + mpq(n, 2**52))
            assert np.isnan(mean) or mean == nearest(total / weight)
            decided += not np.isnan(mean)
    assert decided > 350


def test_plain_floats_never_pool_across_a_step_of_the_exact_fit():
    """The pairs have means that differ by far less than their sums are rounded."""
    for seed in seeds(60):
        rng, n = np.random.default_rng(seed), 200
        y = np.resize([0.3, 0.1], n) + rng.integers(-2, 3, n) * 2.0**-54 + rng.choice([0, 1e3])
        y[rng.integers(n)] -= rng.choice([0, 1e-14, 1])
        weights, nowhere = np.resize(rng.uniform(0.5, 2, 2), n), np.zeros(n - 1, bool)
        cuts = pooled_cuts(y, weights, nowhere, nowhere)
        assert {stop for stop, _, _ in rational_pava(Chain(y, weights))} <= set(cuts.tolist()), seed
        assert len(cuts) <= n // 2 + 2


def test_a_leap_among_light_points_allows_for_the_heavy_ones_in_its_running_sums():
    for seed in seeds(20):
        rng, n = np.random.default_rng(seed), 100
        y, nowhere = np.append(np.linspace(0, 1, n - 1), 0.5), np.zeros(n - 1, bool)
        weights = np.where(np.arange(n) < 2, 1.0, 2.0**-50) * rng.uniform(0.5, 2, n)
        y, weights = (y, weights) if seed % 2 else (-y[::-1], weights[::-1])
        cuts = pooled_cuts(y, weights, nowhere, nowhere)
        assert {stop for stop, _, _ in rational_pava(Chain(y, weights))} <= set(cuts.tolist()), seed


def test_bad_input_is_named_and_the_data_are_kept_without_a_kernel():
    y, weights = np.arange(300.0) % 7, np.arange(300.0) + 1
    with compiling("never"):
        problem = fast.isotonic(y, weights=weights).problem
        with pytest.raises(ProblemError, match=r"y\[6\] is NaN"):
            fast.isotonic(np.where(y == 6, np.nan, y))
        with pytest.raises(ProblemError, match=r"weights\[0\] is negative"):
            fast.isotonic(y, weights=weights - 2)
        options = {"y": y.reshape(30, 10), "weights": weights.reshape(30, 10) % 45}
        assert bits(fast.isotonic_batch(**options)) == bits(reference.isotonic_batch(**options))
    assert np.array_equal(problem.y.array, y) and np.array_equal(problem.weights.array, weights)


def test_the_memory_beside_the_output_is_a_byte_for_each_point_and_a_few_chunks(monkeypatch):
    monkeypatch.setattr(vectorised, "CHUNK", 2**11)
    monkeypatch.setattr(vectorised, "LONG", 2**8)
    y = np.arange(n := 200_000) + 2 * np.random.default_rng(0).normal(size=n)
    tracemalloc.start()
    try:
        assert in_numpy(y) is not None
        assert tracemalloc.get_traced_memory()[1] < 9 * n + 500 * vectorised.CHUNK
    finally:
        tracemalloc.stop()
