"""Confidence limits: against their definitions, each other, R's packages and a simulation."""

import pickle
from fractions import Fraction
from itertools import product
from math import comb, inf, prod

import mpmath
import numpy as np
import pytest
from resources import LONG
from scipy import stats
from small_problems import seeds

from isotruth import fast, reference
from isotruth.fast import bands
from isotruth.fast.binomial import MARGIN, chances, lower_odds
from isotruth.problem import LimitError, ProblemError, Rational

BOTH = pytest.mark.parametrize("package", [reference, fast], ids=["reference", "fast"])
KINDS = pytest.mark.parametrize("simultaneous", [True, False], ids=["simultaneous", "pointwise"])
STEP = Fraction(1, 2**80)


def limits(band):
    return np.array([band.lower, band.upper], dtype=float)


def counts(seed, places, trials):
    """Successes and trials from a curve that may rise, fall, or stay at 0 or 1."""
    rng = np.random.default_rng(seed)
    n = rng.integers(0, trials + 1, rng.integers(1, places + 1))
    return rng.binomial(n, np.linspace(*rng.uniform(-0.3, 1.3, 2), len(n)).clip(0, 1)), n


@BOTH
def test_the_limits_are_those_of_the_r_packages(package):
    """calibrationband 0.2.1, and morrisCI(narrower = FALSE) of cir 2.5.0, which solves to about 1e-4."""
    y, x = (
        [0, 0, 1, 0, 0, 1, 1, 0, 1, 1, 1, 0, 1, 1, 1, 1],
        [1, 1, 2, 3, 3, 4, 5, 6, 6, 7, 8, 9, 9, 10, 11, 11],
    )
    due = [
        [0, 0.025561051675436, 0.172165447190639, 0.294123443722142],
        [0.8278345528094, 0.9837599218449, 0.9981042636980, 1],
    ]
    assert limits(package.band(y, x, confidence=0.5))[:, ::3] == pytest.approx(np.array(due), abs=2e-12)
    pointwise = package.band([1, 3, 10, 3, 4], trials=[7, 24, 20, 12, 17], confidence=0.9, simultaneous=False)
    due = [[0.00732, 0.04821, 0.30236, 0.12285, 0.12065], [0.35212, 0.29126, 0.65312, 0.44696, 0.46056]]
    assert limits(pointwise) == pytest.approx(np.array(due), abs=5e-5)


def chance_of_as_high(y, trials, p):
    """By listing every outcome. Those of the last point count first."""
    outcomes = (each for each in product(*(range(n + 1) for n in trials)) if each[::-1] >= tuple(y)[::-1])
    return sum(
        prod(comb(n, k) * p**k * (1 - p) ** (n - k) for k, n in zip(each, trials)) for each in outcomes
    )


def test_each_exact_limit_is_within_one_step_below_the_root_of_its_definition():
    for seed in seeds(12):
        y, n = (column.tolist() for column in counts(seed, 4, 3))
        tails = {True: Fraction(1, 10) / (len(n) ** 2 + len(n)), False: Fraction(1, 20)}
        for simultaneous, k in product(tails, range(1, len(n) + 1)):
            runs = [([sum(y[a:b])], [sum(n[a:b])]) for b in range(k + 1) for a in range(b)]
            tests = runs if simultaneous else [(y[:k], n[:k])]
            limit = reference.band(y, trials=n, confidence="0.9", simultaneous=simultaneous).lower[k - 1]
            at, past = (min(chance_of_as_high(*test, p) for test in tests) for p in (limit, limit + STEP))
            assert past > tails[simultaneous] and (at <= tails[simultaneous] or limit == 0 == sum(y[:k]))


@KINDS
def test_float_limits_lie_just_outside_the_exact_ones(simultaneous):
    for seed in seeds(16):
        y, n = counts(seed, *[(12, 2), (5, 30), (2, 400), (20, 1)][seed % 4])
        options = {"confidence": (0.95, 0.01, 1 - 1e-7)[seed % 3], "increasing": seed % 5 > 1}
        exact, rounded = (
            p.band(y, trials=n, simultaneous=simultaneous, **options) for p in (reference, fast)
        )
        for true, limit in zip(exact.lower, map(Rational, rounded.lower)):
            assert true * (1 - Rational(4 * MARGIN)) <= limit <= true
        for true, limit in zip(exact.upper, map(Rational, rounded.upper)):
            assert true <= limit <= true * (1 + Rational(4 * MARGIN))


def test_limits_for_huge_counts_and_tiny_tails_are_well_within_the_margin():
    rng = np.random.default_rng(0)
    pairs = np.floor(10 ** rng.uniform(0, [[11], [3]], (2, 8)))
    z, f = np.append(*pairs), np.append(*pairs[::-1]) - 1

    def chance(z, f, odds):
        term = mpmath.binomial(z + f, z) * odds**z / (1 + odds) ** (z + f)
        total, k = 0, 0
        while term > total * 1e-20:
            total, term, k = total + term, term * odds * (f - k) / (z + k + 1), k + 1
        return total

    with mpmath.workdps(40):
        for tail in (0.499, 1e-30):
            for *run, odds in zip(map(int, z), map(int, f), map(mpmath.mpf, lower_odds(z, f, tail))):
                assert chance(*run, odds * (1 - MARGIN / 16)) < tail < chance(*run, odds * (1 + MARGIN / 16))


def every_run(y, n, confidence=0.95):
    """The lower limits, from SciPy's beta quantile of each run."""
    z, total = np.append(0, np.cumsum(y)), np.append(0, np.cumsum(n))
    starts, stops = np.nonzero(z[:, None] < z)
    successes, failures = z[stops] - z[starts], (total - z)[stops] - (total - z)[starts]
    best = np.zeros(len(z))
    np.maximum.at(
        best, stops, stats.beta.ppf((1 - confidence) / (len(y) ** 2 + len(y)), successes, failures + 1)
    )
    return np.maximum.accumulate(best)[1:]


def test_the_search_drops_no_run_that_counts():
    patterns = [(np.arange(130) % period > 0, np.ones(130, dtype=int)) for period in (2, 3, 40, 200)]
    for y, n in [*patterns, *(counts(seed, 150, (1, 2, 9, 3000)[seed % 4]) for seed in seeds(16))]:
        assert fast.band(y, trials=n).lower == pytest.approx(every_run(y, n), rel=1e-9)


def test_a_thinned_band_holds_the_whole_one_and_is_little_wider(monkeypatch):
    y = np.random.default_rng(0).random(3001) < np.linspace(0, 1, 3001)
    whole = fast.band(y)
    monkeypatch.setattr(bands, "MAX_ENDS", 400)
    thinned = fast.band(y)
    assert (thinned.lower <= whole.lower).all() and (whole.upper <= thinned.upper).all()
    assert 1 < (thinned.upper - thinned.lower).mean() / (whole.upper - whole.lower).mean() < 1.05


def test_points_with_no_trial_do_not_lengthen_the_search_for_pointwise_limits(monkeypatch):
    """Every trial succeeds, so the k-th lower limit solves p^k = 1/40."""
    calls, trials = [], np.arange(600) % 2
    monkeypatch.setattr(bands, "chances", lambda *arrays: calls.append(1) or chances(*arrays))
    lower = fast.band(trials, trials=trials, simultaneous=False).lower
    assert lower[1:] == pytest.approx(0.025 ** (1 / np.cumsum(trials)[1:]), rel=1e-9) and len(calls) < 200


def test_a_band_stays_read_only_when_it_is_pickled():
    band = fast.band([0, 1])
    for each in (band, pickle.loads(pickle.dumps(band))):
        assert not any(array.flags.writeable for array in (each.x, each.lower, each.upper))


@BOTH
def test_a_level_is_compared_with_the_limits_exactly(package):
    band = package.band([1], [5], trials=3)
    upper, tiny = Rational(band.upper[0]), Rational(1, 2**200)
    assert band.inverse(upper) == (-inf, inf) and band.inverse(upper + tiny) == (5, inf)


@KINDS
def test_the_limits_cover_as_often_as_they_say_and_not_always(simultaneous):
    """Morris's limits are sharpest for a flat curve. The confidence is low, so that misses are seen."""
    rng, truth, repeats = np.random.default_rng(0), np.array([0.5, 0.5, 0.8]), 2000 if LONG else 100
    options = {"trials": 6, "confidence": 0.5, "simultaneous": simultaneous}
    draws, times = np.unique(rng.binomial(6, truth, (repeats, 3)), axis=0, return_counts=True)
    lower, upper = np.stack([limits(reference.band(y, **options)) for y in draws], axis=1)
    misses = (lower > truth) | (upper < truth)
    worst = np.max(times @ (misses.any(axis=1) if simultaneous else misses))
    assert repeats / 20 < worst <= stats.binom.ppf(0.999, repeats, 0.5)


@BOTH
@KINDS
def test_rows_are_pooled_by_x_and_a_falling_band_is_the_mirror_image(package, simultaneous):
    rising = package.band([1, 6, 5], [-inf, 2, 3], trials=10, simultaneous=simultaneous)
    x, y, trials = [-3, inf, -2, -3], [2, 1, 6, 3], [4, 10, 10, 6]
    falling = package.band(y, x, trials=trials, simultaneous=simultaneous, increasing=False)
    assert list(falling.x) == [-3, -2, inf] and (limits(falling) == limits(rising)[:, ::-1]).all()
    at = np.array([-inf, 0, 2, 2.5, 3, 4, inf])
    assert np.array_equal(rising.at(at), falling.at(-at))
    for level in (0, 0.1, 0.6, 0.95):
        assert rising.inverse(level) == tuple(-end for end in falling.inverse(level)[::-1])


@BOTH
def test_between_two_x_the_limits_are_the_wider_ones_and_the_inverse_agrees_with_them(package):
    band = package.band([0, 4, 11, 20], [10, 20, 40, 80], trials=20)
    assert band.at(30) == (band.lower[1], band.upper[2]) and band.at(20.0) == (band.lower[1], band.upper[1])
    assert band.at(5) == (0, band.upper[0]) and band.at(inf) == (band.lower[3], 1)
    for level, x in product(np.linspace(0, 1, 21), range(0, 100, 5)):
        (low, high), (lower, upper) = band.inverse(level), band.at(x)
        assert (low < x < high) == (lower <= level <= upper)


@BOTH
def test_a_dip_in_pointwise_limits_does_not_narrow_the_inverse(package):
    band = package.band([1, 3, 10], trials=[7, 24, 20], confidence=0.9, simultaneous=False)
    assert band.upper[1] < 0.3 < band.upper[0] and band.inverse(0.3) == (-inf, 2)


@BOTH
@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ({"y": [0, 2]}, r"y\[1\] is 2, which is more successes than trials \(1\): without trials"),
        ({"y": [3, 5], "trials": [3, 4]}, r"y\[1\] is 5, which is more successes than trials \(4\)"),
        ({"y": [0, "1/2"], "trials": 4}, r"y\[1\] is 0.5: the number of successes must be whole"),
        ({"y": [0, 0.07 * 100], "trials": 100}, r"y\[1\] is 7.000000000000001: the number of successes"),
        ({"y": [0, -1]}, r"y\[1\] is -1"),
        ({"trials": [2, 2.5]}, r"trials\[1\] is 2.5: the number of trials must be whole"),
        ({"trials": -1}, "trials is -1"),
        ({"trials": [2]}, "trials has length 1"),
        ({"trials": 1e300}, "trials takes at most"),
        ({"x": [0, np.nan]}, r"x\[1\] is NaN"),
        ({"y": []}, "y is empty"),
        ({"y": [[0, 1], [1, 1]]}, "y has more than one dimension"),
        *(({"confidence": level}, "confidence is") for level in (0, 1, 95, np.nan)),
        ({"simultaneous": "no"}, "simultaneous is"),
        ({"increasing": "auto"}, "increasing is"),
    ],
)
def test_bad_input_is_refused_by_name(package, arguments, words):
    with pytest.raises(ProblemError, match=words):
        package.band(**{"y": [0, 1]} | arguments)


def test_the_limits_of_size_are_stated():
    with pytest.raises(LimitError, match="at most 500 distinct x"):
        reference.band([0] * 501)
    with pytest.raises(LimitError, match="at most 20,000 trials"):
        reference.band([0], trials=20_001)
    with pytest.raises(LimitError, match="at most 10,000 distinct x"):
        fast.band([0] * 10_001, simultaneous=False)
