"""A value that double-doubles confirm is the float nearest to every optimum of its block."""

import numpy as np
import pytest
from hard_chains import ALL_WEIGHTS, ALL_Y, any_of
from small_problems import seeds

from isotruth import reference
from isotruth.fast.arrays import frozen
from isotruth.fast.mincut.confirmation import confirmed_values
from isotruth.problem import Absolute, Expectile, Huber, Squared
from isotruth.problem.numbers import nearest


def confirmed(y, weights, loss, guess, starts=None):
    starts = np.arange(len(y) + 1) if starts is None else starts
    cuts, weights = np.array([0, len(starts) - 1]), np.ones(len(y)) if weights is None else weights
    return confirmed_values(frozen(y), frozen(weights), starts, cuts, np.array([guess]), loss.pieces)[0]


def test_a_confirmed_value_is_the_nearest_float_to_the_whole_of_every_optimum():
    losses = [Huber(0.5), Huber("1/3"), Expectile(0.1), Expectile("1e-200")] * 2
    losses += [Huber(1e-310), Expectile("1e-320"), Absolute()]
    count = 0
    for seed in seeds(440):
        rng, loss = np.random.default_rng(seed), losses[seed % len(losses)]
        n, tie = rng.choice([2, 4, 8]), rng.choice([1, 2])
        y, weights = any_of(ALL_Y, rng, n), any_of(ALL_WEIGHTS, rng, n)
        options = {"x": np.arange(n) // tie, "weights": weights, "loss": loss}
        exact = [reference.isotonic(y, pick=pick, **options).values for pick in ("least", "greatest")]
        floats = {nearest(value) for values in exact for value in values}
        for guess in (*floats, np.nextafter(min(floats), 0), y[0]):
            if not np.isnan(value := confirmed(y, weights, loss, guess, np.arange(0, n + 1, tie))):
                assert floats == {value}, seed
                count += 1
    assert count > 100


@pytest.mark.parametrize("side", [-1, 1])
def test_a_mean_near_half_way_is_confirmed_only_where_the_error_bound_allows(side):
    def mean(nudge):
        return confirmed(np.array([3, 3 + 2.0**-51, side * nudge, -2]), None, Squared(), 1.0)

    assert mean(2.0**-85) == (1 + 2.0**-52 if side > 0 else 1)
    assert np.isnan([mean(2.0**-110), mean(0)]).all()


def test_a_rough_guess_is_enough_for_a_long_block():
    y = -np.sort(np.random.default_rng(0).normal(size=300))
    for loss in (Huber(0.5), Expectile("0.9")):
        [exact] = set(reference.isotonic(y, loss=loss).values)
        assert confirmed(y, None, loss, nearest(exact) + 1e-12) == nearest(exact)
