"""decompose, its diagram, and venn_abers, in both packages."""

import math
import random
from fractions import Fraction
from itertools import product

import numpy as np
import pytest
from small_problems import seeds

from isotruth import fast, plots, reference
from isotruth.fast.arithmetic.jit import compiling
from isotruth.problem import (
    Absolute,
    Bernoulli,
    Chebyshev,
    Expectile,
    Huber,
    Interval,
    Poisson,
    Power,
    ProblemError,
    Quantile,
    Squared,
)

BOTH = pytest.mark.parametrize("package", [reference, fast], ids=["reference", "fast"])


def numbers(parts):
    four = parts.miscalibration, parts.discrimination, parts.uncertainty, parts.score
    return [float(each.lower if isinstance(each, Interval) else each) for each in four]


def forecasts(seed, n=12):
    rng = np.random.default_rng(seed)
    forecast = rng.integers(1, 10, n) / 10
    return (rng.random(n) < forecast) * 1.0, forecast, rng.integers(1, 4, n)


@pytest.mark.parametrize(
    "loss", [Squared(), Absolute(), Quantile(0.3), Huber(0.2), Bernoulli(), Poisson(), Power(3)], ids=str
)
def test_the_parts_add_up_are_not_negative_and_agree(loss):
    for seed in seeds(3):
        y, forecast, weights = forecasts(seed)
        exact = reference.decompose(y, forecast, weights=weights, loss=loss)
        miscalibration, discrimination, uncertainty, score = numbers(exact)
        assert min(miscalibration, discrimination) >= 0
        assert miscalibration - discrimination + uncertainty == pytest.approx(score, abs=1e-14)
        rounded = fast.decompose(y, forecast, weights=weights * 1e307, loss=loss)
        assert numbers(rounded) == pytest.approx(numbers(exact), abs=1e-14)


def test_a_recalibrated_forecast_has_no_miscalibration_and_the_same_discrimination():
    for seed in seeds(20):
        y, forecast, weights = forecasts(seed)
        first = reference.decompose(y, forecast, weights=weights)
        second = reference.decompose(y, first.fit.values, weights=weights)
        assert (second.miscalibration, second.discrimination) == (0, first.discrimination)


@BOTH
def test_model_diagnostics_finds_the_same_parts(package):
    scoring = pytest.importorskip("model_diagnostics.scoring")
    y, forecast, weights = forecasts(1, 60)
    for loss, peer in (
        (Squared(), scoring.SquaredError()),
        (Bernoulli(), scoring.LogLoss()),
        (Quantile(0.25), scoring.PinballLoss(0.25)),
        (Expectile(0.5), scoring.SquaredError()),
    ):
        given = None if isinstance(loss, Quantile) else weights
        due = np.array(scoring.decompose(y, forecast, given, scoring_function=peer).row(0))
        due *= float(loss.value(0, 1)) if isinstance(loss, Expectile) else 1
        assert numbers(package.decompose(y, forecast, weights=given, loss=loss)) == pytest.approx(due)


@BOTH
def test_the_diagram_shows_the_fit_the_parts_and_all_the_weight(package, tmp_path):
    y, forecast = np.arange(200) % 3 > 0, np.linspace(0, 1, 200)
    parts = package.decompose(y, forecast)
    top, bottom = (figure := plots.reliability(parts, x_label="$^")).axes
    assert np.interp(forecast, *top.lines[1].get_data()) == pytest.approx(
        [float(v) for v in parts.fit.values]
    )
    assert f"miscalibration {float(parts.miscalibration):.4g}" in top.texts[0].get_text()
    assert bottom.patches[0].get_data().values.sum() == 200
    plots.save(figure, tmp_path / "diagram.svg")
    with pytest.raises(ProblemError, match="decomposition is of type"):
        plots.reliability(parts.fit)


def by_max_min(y, x, score, label):
    points = [*zip(x, y), (score, label)]

    def mean(low, high):
        inside = [value for place, value in points if low <= place <= high]
        return Fraction(sum(inside), len(inside))

    places = {score, *x}
    return max(min(mean(a, b) for b in places if b >= score) for a in places if a <= score)


def test_the_exact_pair_is_the_max_min_formula():
    for seed in seeds(25):
        rng = random.Random(seed)
        x = [rng.randint(0, 4) for _ in range(rng.randint(1, 8))]
        y, at = [rng.randint(0, 1) for _ in x], [k / 2 for k in range(-1, 10)]
        assert reference.venn_abers(y, x, at) == tuple(
            tuple(by_max_min(y, x, s, k) for s in at) for k in (0, 1)
        )


def test_the_fast_pair_is_the_nearest_floats_for_all_short_labellings():
    at = np.arange(-1, 12) / 2
    for x in ([0, 1, 2, 3, 4], [0, 0, 2, 2, 5]):
        for y in product([0, 1], repeat=5):
            assert np.array_equal(
                fast.venn_abers(y, x, at), np.array(reference.venn_abers(y, x, at), dtype=float)
            )


@pytest.mark.parametrize("policy", ["never", "always"])
def test_the_fast_pair_is_a_refit_on_long_input(policy):
    for seed in seeds(3):
        rng = np.random.default_rng(seed)
        x, at = rng.integers(0, 200, 500) / 200, rng.integers(-5, 405, 8) / 400
        y = rng.random(500) < x ** (seed % 4)
        with compiling(policy):
            pair = fast.venn_abers(y, x, at)
        for k in (0, 1):
            assert pair[k].tolist() == [
                fast.isotonic(np.append(y, k), x=np.append(x, s)).values[-1] for s in at
            ]


@BOTH
@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda p: p.decompose([0, 1], [0.5]), "forecast has length 1 and y has length 2"),
        (lambda p: p.decompose([0, 1], [0.5, math.nan]), r"forecast\[1\] is NaN"),
        (lambda p: p.decompose([0, 1], [0.5, 1.5], loss=Bernoulli()), r"forecast\[1\] is 1.5.* from 0 to 1"),
        (
            lambda p: p.decompose([0, 1], [0, 0], loss=Bernoulli()),
            r"forecast\[1\] is 0, which rules out y\[1\]",
        ),
        (
            lambda p: p.decompose([0, 1], [0, 1], loss=Chebyshev()),
            "decompose does not go with loss=Chebyshev",
        ),
        (lambda p: p.venn_abers([0, 2], [0, 1], 0), r"y\[1\] is 2: each label must be 0 or 1"),
        (lambda p: p.venn_abers([0, 1], [0], 0), "x has length 1"),
        (lambda p: p.venn_abers([0, 1], [0, 1], [math.nan]), r"at\[0\] is NaN"),
        (lambda p: p.venn_abers([], [], 0), "y is empty"),
    ],
)
def test_bad_input_is_refused_by_name(package, call, words):
    with pytest.raises(ProblemError, match=words):
        call(package)
