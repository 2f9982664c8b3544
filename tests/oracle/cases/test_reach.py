"""The cases reach what the manual says that they do."""

import math
from itertools import groupby, islice
from random import Random

import numpy as np
import pytest
from families import IRRATIONAL
from small_problems import seeds

from isotruth import reference
from isotruth.oracle.cases.arguments import argument_cases
from isotruth.oracle.cases.exhaustive import exhaustive, partial_orders, rankings
from isotruth.oracle.cases.long import OPENING, PATTERNS
from isotruth.oracle.cases.planted import plant
from isotruth.oracle.cases.recipes import Recipe
from isotruth.oracle.cases.requests import Case
from isotruth.oracle.cases.schedule import SLOW_TO_JUDGE, Plan, Schedule
from isotruth.oracle.cases.shrinking import shrink
from isotruth.oracle.features import CONVENTIONS, FEATURES, Features, beyond, used_by
from isotruth.oracle.operations import operations


def recipe_for(*supports, **options):
    features = Features.read(supports)
    return Recipe(features, features.families[0], **options)


def plan(schedule):
    rng = Random(0)
    return [step for power, count in schedule.counts().items() for step in schedule.plans(power, count, rng)]


def test_rankings_and_partial_orders_are_as_many_as_are_known():
    assert [len(set(rankings(n))) for n in range(1, 6)] == [1, 3, 13, 75, 541]
    assert [len(set(map(str, partial_orders(n)))) for n in range(1, 5)] == [1, 3, 19, 219]


def test_the_exhaustive_cases_hold_every_ranking_and_every_order():
    requests = list(exhaustive(recipe_for("order"), Random(0), thorough=False))
    chains = {tuple(np.unique(r["y"], return_inverse=True)[1]) for r in requests if "edges" not in r}
    orders = {(len(r["y"]), str(r["edges"])) for r in requests if "edges" in r}
    assert (len(chains), len(orders)) == (633, 242)
    assert all(Case(request, "float64").ordinary for request in requests)


@pytest.mark.parametrize(
    ("request_", "ordinary"),
    [
        ({"y": [-3.0, 0.0, 12.5]}, True),
        ({"y": [0.001, 10.0]}, True),
        ({"y": [0.001, 10.1]}, False),
        ({"y": [0.0009]}, False),
        ({"y": [1e6, 123456.0]}, True),
        ({"y": [1.1e6]}, False),
        ({"y": [1.000001]}, False),
        ({"y": [-0.0]}, False),
        ({"y": [1.0, 2.0], "weights": [1.0, 1000.0]}, True),
        ({"y": [1.0, 2.0], "weights": [1.0, 1001.0]}, False),
        ({"y": [1.0] * 3, "x": [1.7e9, 1.7e9, 1.7e9 + 1]}, True),
        ({"y": [1.0] * 3, "x": [0.0, 1.0, 1e6]}, True),
        ({"y": [1.0] * 3, "x": [0.0, 1.0, 1.1e6]}, False),
        ({"y": [1.0] * 2, "x": [0.0, 1e-16]}, False),
        ({"y": [1.0] * 2, "x": [1.0, 1 + 2**-52]}, False),
        ({"y": [1.0] * 3, "op": "decompose", "forecast": [0.0, 1.0, 1e6]}, True),
        ({"y": [1.0] * 3, "op": "decompose", "forecast": [0.0, 1.0, 1.1e6]}, False),
        ({"y": [1.0] * 2, "op": "decompose", "forecast": [1.0, 1 + 2**-52]}, False),
        ({"y": [1.0], "loss": {"name": "quantile", "level": 0.999}}, True),
        ({"y": [1.0], "loss": {"name": "quantile", "level": 1e-4}}, False),
        ({"y": [1.0], "shape": "nearly-isotonic", "lam": math.inf}, False),
    ],
)
def test_ordinary_data_ends_where_its_definition_says(request_, ordinary):
    assert Case(request_, "float64").ordinary == ordinary


def test_a_high_power_is_core_only_while_its_residuals_stay_in_range():
    suites = [
        Case({"y": [0.0, gap], "loss": {"name": "power", "p": 50.0}}, "float64").suite
        for gap in (1e-4, 9, 1e4)
    ]
    assert suites == ["extreme", "core", "extreme"]


@pytest.mark.parametrize("dtype", ["float64", "float32"])
def test_most_cases_that_aim_at_ordinary_data_are_so(dtype):
    recipe, rng = recipe_for("weights", "x", "bounds", "predict", dtype=dtype, ordinary=True), Random(0)
    assert sum(Case(recipe.sample(rng), dtype).ordinary for _ in range(400)) > 300


@pytest.mark.parametrize("name", operations())
def test_every_form_of_argument_can_be_drawn_for_an_operation(name):
    requests = list(islice(argument_cases(recipe_for(f"op:{name}"), Random(0)), 12))
    assert {request.get("scalars") for request in requests} == {None, "numpy", "int"}


@pytest.mark.parametrize("convention", CONVENTIONS)
def test_requests_keep_to_a_convention(convention):
    recipe, rng = recipe_for("weights", "x", "bounds", "repeated", convention), Random(0)
    schedule = Schedule(recipe, "chain")
    requests = [recipe.sample(rng) for _ in range(100)] + list(islice(argument_cases(recipe, rng), 44))
    requests += [schedule.build(Plan(20, name, frozenset({"x"}), 9), rng).request for name in PATTERNS]
    assert [request for request in requests if recipe.features.lacks(request)] == []
    assert any(any(beyond(request)) for request in requests) == convention.startswith("outside:")


def test_parameters_reach_their_extremes():
    def drawn(feature, read):
        recipe, rng = recipe_for(feature), Random(0)
        return [read(recipe.sample(rng)) for _ in range(400)]

    levels = drawn("loss:quantile", lambda request: request["loss"]["level"])
    assert min(levels) <= 1e-6 and max(levels) >= 1 - 1e-6
    assert {1, 2, 50} <= set(drawn("loss:power", lambda request: request["loss"]["p"]))
    lams = set(
        drawn("shape:nearly-isotonic", lambda request: request["lam"] / (max(map(abs, request["y"])) or 1))
    )
    assert {0, math.inf} <= lams and any(1e15 < lam < math.inf for lam in lams)


def test_every_family_structure_and_option_passes_its_size():
    features = Features.read(FEATURES)
    for family in features.families:
        recipe = Recipe(features, family)
        for structure in recipe.structures:
            schedule = Schedule(recipe, structure)
            if family.loss == "quadratic" and structure == "ties:primary":  # No answer can be planted there.
                continue
            goal = (
                256
                if family.loss in IRRATIONAL or family.shape.curved
                else 128
                if family.loss == "quadratic"
                else 1024
            )
            past = [
                step for step in plan(schedule) if step.size > (2**17 if schedule.is_least_squares else goal)
            ]
            used = {name for step in past for name in step.options}
            used |= {
                name for step in plan(schedule) if step.size > goal for name in step.options & SLOW_TO_JUDGE
            }
            assert past and used == set(recipe.options(structure)), (family, structure)
    assert max(step.size for step in plan(Schedule(recipe_for(), "chain", thorough=True))) > 2**20


def test_the_largest_inputs_overflow_narrow_counters_and_are_ordinary():
    from scipy.optimize import isotonic_regression

    schedule = Schedule(recipe_for("weights", "x", "decreasing"), "chain")
    cases = {
        step.pattern: schedule.build(step, Random(0))
        for step in plan(schedule)
        if step.size >= 2**17 and step.turn < OPENING
    }
    assert all(case.ordinary for case in cases.values())

    def blocks(pattern):
        request = cases[pattern].request
        y = (
            np.array(request["y"])[np.argsort(request["x"], kind="stable")]
            if "x" in request
            else request["y"]
        )
        return np.diff(isotonic_regression(y, increasing=request.get("increasing", True)).blocks)

    assert len(blocks("many blocks")) > 2**16 and blocks("cascade").max() > 2**16
    assert math.prod(len(list(run)) for _, run in groupby(cases["two runs"].request["y"])) > 2**32
    long_block = cases["long block"].request
    assert (
        np.unique(long_block["x"], return_counts=True)[1].max() > 2**16 and sum(long_block["weights"]) > 2**32
    )


@pytest.mark.parametrize(
    "supports",
    [
        "x weights decreasing point-bounds",
        "cycles weights decreasing bounds",
        "grid weights",
        "x weights shape:unimodal mode",
        "x weights shape:convex",
        "x weights shape:nearly-concave",
        "x weights decreasing smooth shape:nearly-isotonic",
        "order smooth shape:nearly-isotonic",
        "x decreasing bounds loss:quadratic",
    ],
)
def test_a_planted_answer_is_the_one_that_solving_finds(supports):
    recipe = recipe_for(*supports.split())
    structure = recipe.structures[-1]
    for seed in seeds(4):
        case = plant(recipe, Random(seed), 14, structure, recipe.options(structure))
        assert case.optimum.values == reference.solve(Case(case.request, "float64").problem).values
        assert list(case.optimum.values) != case.request["y"] or case.request.get("edges") == []
        assert set(used_by(case.request)) >= set(recipe.options(structure)) - {"cycles"}


@pytest.mark.parametrize("dtype", ["float64", "float32"])
def test_typed_arguments_fit_their_dtypes_and_reach_their_limits(dtype):
    seen = set()
    for request in islice(argument_cases(recipe_for("weights", "x", dtype=dtype), Random(0)), 264):
        for key, name in request.get("dtypes", {}).items():
            assert np.array(request[key]).astype(name).tolist() == request[key]
            seen |= {(name, value) for value in request[key]}
    assert {("int8", -128), ("uint8", 255), ("int16", 32767), ("bool", 1)} <= seen


def test_shrinking_ends_at_small_whole_numbers_and_keeps_a_negative_zero_only_if_it_matters():
    request = {"y": [0.125, -0.0, 7.75e-9, -3.3], "lower": 2.5e-9, "x": [0.3, -0.0, 0.1, 0.7]}

    def shrunk(fails):
        return shrink(request, fails, "float64", lambda: False)

    plain = shrunk(lambda r: len(r["y"]) == 2 and "lower" in r and min(r["y"]) < r["lower"] < max(r["y"]))
    assert sorted(map(abs, [*plain["y"], plain["lower"]])) in ([0, 1, 2], [0, 1, 1]) and "x" not in plain
    assert repr(shrunk(lambda r: 0 in r["y"])) == "{'y': [0.0]}"
    assert repr(shrunk(lambda r: "-0.0" in repr(r["y"]))) == "{'y': [-0.0]}"
