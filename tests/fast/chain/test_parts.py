"""Leaps and threads change the order of pooling, and never the fit."""

import threading

import numpy as np
import pytest
from hard_chains import CORE_WEIGHTS, CORE_Y, LONG_POOLINGS, any_of
from small_problems import seeds

from isotruth import fast
from isotruth.fast import threads
from isotruth.fast.arrays import frozen
from isotruth.fast.chain import parts
from isotruth.fast.chain.pava import ALL_ONES, NO_TIES, Chain, ends_of, rational_pava
from isotruth.problem import ProblemError
from isotruth.problem.numbers import nearest


@pytest.fixture
def short_parts(monkeypatch):
    for module in (threads, parts):
        monkeypatch.setattr(module, "PART", 8)
    return lambda count: monkeypatch.setenv("ISOTRUTH_THREADS", str(count))


@pytest.mark.parametrize("family", [*LONG_POOLINGS, *(name for name in CORE_Y if name != "nudged")])
def test_any_number_of_threads_gives_the_nearest_floats(family, short_parts):
    for seed in seeds(6 if family in LONG_POOLINGS else 3):
        rng = np.random.default_rng([seed, *family.encode()])
        n = [200, 5000, 3000][seed % 3]
        y, weights = (CORE_Y | LONG_POOLINGS)[family](rng, n), any_of(CORE_WEIGHTS, rng, n)
        ties = np.sort(rng.integers(0, rng.choice([4, n]), n))
        ends = frozen(ends_of(ties), np.bool_) if seed % 3 == 2 else NO_TIES
        chain, exact = Chain(frozen(y), ALL_ONES if weights is None else frozen(weights), ends), []
        for stop, total, weight in rational_pava(chain):
            exact += [nearest(total / weight)] * (stop - len(exact))
        for count in (1, 2, 3, 7):
            short_parts(count)
            assert parts.threaded_pava(*chain, out := np.empty(n))
            assert out.tolist() == exact, (seed, count)


def test_threads_keep_a_copy_of_the_data_and_notice_a_bad_number_in_any_part(short_parts):
    short_parts(3)
    y, weights = np.arange(90.0) % 7, np.arange(90.0) + 1
    problem = fast.isotonic(y, weights=weights).problem
    assert np.array_equal(problem.y.array, y) and np.array_equal(problem.weights.array, weights)
    for place in (0, 45, 89):
        with pytest.raises(ProblemError, match=rf"y\[{place}\] is NaN"):
            fast.isotonic(np.where(np.arange(90) == place, np.nan, y))


def test_no_thread_outlives_the_call_and_none_is_needed(short_parts, monkeypatch):
    def refuse(thread):
        raise RuntimeError("can't start new thread")

    short_parts(4)
    before, y = threading.active_count(), np.arange(90.0)[::-1]
    assert fast.isotonic(y).values.tolist() == [44.5] * 90 and threading.active_count() == before
    monkeypatch.setattr(threading.Thread, "start", refuse)
    assert fast.isotonic(y).values.tolist() == [44.5] * 90


@pytest.mark.parametrize("count", ["0", "two"])
def test_a_bad_number_of_threads_is_refused(short_parts, count):
    short_parts(count)
    with pytest.raises(ProblemError, match=f"ISOTRUTH_THREADS is '{count}': give a whole number"):
        fast.isotonic(np.ones(90))
