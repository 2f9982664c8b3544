"""The generators reach the cases they are for, and stay inside their suites and features."""

import json
from collections import Counter
from random import Random

import numpy as np
import pytest
from command import isotruth
from correct_subjects import with_x
from faulty_subjects import global_cumulative_sums
from hypothesis import find, given, settings
from small_problems import seeds

from isotruth.oracle import strategies, vectors
from isotruth.oracle.cases.recipes import Recipe
from isotruth.oracle.cases.requests import Case, suite_of
from isotruth.oracle.features import FEATURES, Features
from isotruth.problem import Problem


@pytest.mark.parametrize("dtype", ["float64", "float32"])
def test_core_requests_are_valid_in_range_and_within_the_features(dtype):
    for seed in seeds(600):
        rng = Random(seed)
        features = Features.read(["shape:isotonic", *rng.sample(FEATURES, rng.randrange(len(FEATURES)))])
        request = Recipe(features, rng.choice(features.families), dtype=dtype).sample(rng)
        assert (suite_of(request, dtype), features.lacks(request)) == ("core", None), request


@pytest.fixture(scope="module")
def written():
    outcome = isotruth("vectors", "--supports", "x,zero-weights,decreasing,order,bounds", "--count", 300)
    return json.loads(outcome.out, parse_constant=pytest.fail)


def test_every_kind_of_fault_is_aimed_at(written):
    counts = Counter(flag for vector in written["vectors"] for flag in vector["flags"])
    assert all(counts[flag] >= 5 for flag in vectors.FLAGS), counts


def test_a_vectors_id_depends_on_its_case_alone():
    few, many = (json.loads(vectors.vectors(["weights"], count=count))["vectors"] for count in (5, 20))
    assert all(vector in many for vector in few)
    assert vectors._vector(Case({"y": [2.0, 1.0]}, "float64"))["id"] == "4cd1c10b9adbd00d"


def test_vectors_alone_pass_a_correct_fit_and_fail_a_loose_one():
    def passes(vector, fit):
        inside = all(low <= value <= high for value, (low, high) in zip(fit, vector["accepted"], strict=True))
        return inside and all(fit[i] <= fit[j] for i, j in vector["in_order"])

    def core(supports, seed=0):
        made = json.loads(vectors.vectors(supports, seed=seed))["vectors"]
        return [vector for vector in made if vector["suite"] == "core"]

    assert all(passes(vector, with_x(**vector["request"])) for vector in core(["x", "weights"]))
    for seed in seeds(3):
        assert not all(
            passes(vector, global_cumulative_sums(np.array(vector["request"]["y"])))
            for vector in core([], seed)
        )


@settings(max_examples=15)
@given(
    strategies.orders(min_size=3, max_size=3),
    strategies.losses(),
    strategies.problems(supports=["x"], max_size=50),
)
def test_public_strategies_give_parts_that_fit_together(order, loss, problem):
    assert Problem([1, 0, 2], order=order, loss=loss).n == 3
    assert problem.n <= 50 and not problem.weighted


def test_public_strategies_shrink():
    smallest = find(strategies.requests(), lambda request: request["y"] != sorted(request["y"]))
    assert len(smallest["y"]) <= 3
