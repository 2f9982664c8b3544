"""float16 and bfloat16, from both sides: honest subjects pass, and faulty ones fail."""

import json
import sys
from random import Random

import numpy as np
import pytest
from command import isotruth
from half_subjects import FAULTY, HONEST, ROUNDINGS, answer, float16, soft_rank, subject
from hypothesis import given

from isotruth import fast, oracle
from isotruth.oracle import strategies, vectors
from isotruth.oracle.cases.recipes import Recipe
from isotruth.oracle.cases.requests import Case
from isotruth.oracle.cases.schedule import Schedule
from isotruth.oracle.features import LEAST_SQUARES, Features
from isotruth.oracle.grading.precision import is_void
from isotruth.oracle.running.conventions import Conventions
from isotruth.oracle.running.rules import Rules
from isotruth.oracle.running.trial import judge
from isotruth.oracle.subjects.conversation import Conversation
from isotruth.oracle.subjects.subject import resolve
from isotruth.oracle.subjects.wire import Reply
from isotruth.problem import Huber, LimitError, Power, Problem
from isotruth.problem.formats import FORMATS
from isotruth.problem.rounding import envelope_width

halves = pytest.mark.parametrize("dtype", ROUNDINGS)
QUICK = {"budget": 20, "suites": ["core"]}


def slow_unless(condition, *arguments):
    return pytest.param(*arguments, marks=[] if condition else [pytest.mark.slow])


def grade(y, values, dtype, **options):
    return oracle.verify(Problem(y, **options), FORMATS[dtype].rounded(values), dtype=dtype).grade


@pytest.mark.parametrize(("dtype", "n"), [("float16", 256), ("bfloat16", 32)])
def test_a_bound_is_void_just_where_there_is_none(dtype, n):
    assert is_void(n, dtype) and not is_void(n - 1, dtype)
    assert envelope_width(n - 1, FORMATS[dtype].precision) < 1
    with pytest.raises(LimitError):
        envelope_width(n, FORMATS[dtype].precision)


@pytest.mark.parametrize(
    ("dtype", "n", "loss"),
    [("float16", 256, None), ("bfloat16", 32, None), ("bfloat16", 300, None), ("bfloat16", 32, Huber(8))],
)
def test_a_void_bound_gives_neither_a_pass_nor_an_accusation(dtype, n, loss):
    """A long block of mean 1, and then two short ones."""
    y, ulp = [2] * (n // 2) + [0] * (n // 2) + [1000, 5000, 3000], FORMATS[dtype].ulp(1.0)

    def graded(long, short=(1000, 4000, 4000)):
        return grade(y, [*np.broadcast_to(long, n), *short], dtype, loss=loss)

    assert (graded(1), graded(1 + 4 * ulp)) == ("exact", "stable")
    assert graded(1 + 5 * ulp) == graded(1.5) == graded(-50) == "inconclusive"
    assert graded([1 + ulp] + [1] * (n - 1)) in ("loose", "wrong")
    assert graded(1, (1000, 6000, 6000)) == graded(-50, (1000, 6000, 6000)) == "wrong"
    assert graded(1, (1000, 4000, np.inf)) == "wrong"


def test_a_convention_under_which_a_fault_gets_no_verdict_does_not_explain_it():
    features, rules = Features.read([]), Rules()
    y = [k / 64 for k in range(300)] + [20.0, 50.0]
    trial = judge(Case({"y": y}, "float16"), Reply([*y[:-2], 50.0, 50.0]), features, rules)
    conventions = Conventions(features, rules)
    conventions.add(trial)
    with Conversation(resolve(lambda y: y, isolation="none"), 10) as conversation:
        assert trial.failed and not conventions.confirmed(
            conversation, lambda each: "between" in str(each.supports)
        )


def test_just_below_that_length_the_bound_still_passes_an_answer():
    y = [2] * 127 + [0] * 127 + [1000]
    assert grade(y, [1.25] * 254 + [1000], "float16") == "stable"
    assert grade([2, 0, 1000], [1.25, 1.25, 1000], "float16") in ("loose", "wrong")


@halves
def test_a_wrong_value_in_a_short_block_is_a_fault_among_crowded_values(dtype):
    y = FORMATS[dtype].rounded(np.linspace(1, 2, 600) ** 3)
    assert grade(y, [*y[:-1], 1.5 * y[-1]], dtype) == "wrong"


def test_a_sum_of_weights_that_stops_growing_is_not_accused():
    y = np.linspace(1.2, 1, 5000).astype(np.float16)
    stalled = answer("sums", "float16", y)
    assert stalled[-1] > 1.5 and grade(y, stalled, "float16") == "inconclusive"
    assert grade(y, answer("float32 sums", "float16", y), "float16") in ("exact", "stable")


@pytest.mark.parametrize(
    "options",
    [{"shape": "convex"}, {"shape": "unimodal"}, {"loss": Power(3)}, {"min_slope": 0.125}],
    ids=["convex", "unimodal", "power", "slope"],
)
def test_other_families_have_the_same_rule(options):
    y = np.random.default_rng(0).integers(0, 9, 40)
    y[:3] = 40, 30, 20
    fit = fast.solve(Problem(y, **options)).values
    assert grade(y, fit, "bfloat16", **options) in ("exact", "stable")
    assert grade(y, 3 * fit, "bfloat16", **options) == "inconclusive"
    assert grade(y, 3 * fit, "float32", **options) == "wrong"


def test_an_array_of_float16_is_recognised():
    third = np.float16([1 / 3] * 3)
    for values in (third, list(third)):
        assert oracle.verify(Problem([1, 0, 0]), values).grade == "exact"
        assert oracle.verify_vjp(Problem([1, 0, 0]), [1, 0, 0], values).grade == "exact"
    assert not oracle.verify(Problem([1, 0, 0]), third.astype(float))
    assert oracle.verify_venn_abers([0, 1, 0, 1], [1, 2, 3, 4], [2.5], third[:1], 2 * third[:1])


@pytest.mark.parametrize(
    ("request_", "suite"),
    [
        ({"y": [128.0, 2.0**-7], "weights": [127.0, 128.0]}, "core"),
        ({"y": [128.0, 2.0**-7], "weights": [128.0, 128.0]}, "extreme"),
        ({"y": [1.0, 0.0], "weights": [1.0, 2.0**-8]}, "extreme"),
        ({"y": [1.0] * 3000}, "core"),
        ({"y": [16.0] * 3000}, "extreme"),
    ],
)
def test_sums_that_could_overflow_and_products_that_could_underflow_are_extreme(request_, suite):
    assert Case(request_, "float16").suite == suite


@halves
def test_the_strategies_draw_numbers_of_the_format_in_their_suite(dtype):
    @given(strategies.requests(supports=["weights", "loss:quantile"], dtype=dtype))
    def holds(request):
        numbers = [*request["y"], *request.get("weights", ()), request["loss"]["level"]]
        assert list(map(ROUNDINGS[dtype], numbers)) == numbers and Case(request, dtype).suite == "core"

    holds()


@halves
def test_honest_answers_lie_in_the_intervals_of_the_vectors(dtype):
    written = json.loads(vectors.vectors(["weights"], count=40, dtype=dtype))["vectors"]
    core = [vector for vector in written if vector["suite"] == "core"]

    def accepts(name, vector):
        fit = answer(name, dtype, vector["request"]["y"], vector["request"].get("weights"))
        return all(low <= value <= high for value, (low, high) in zip(fit, vector["accepted"]))

    assert all(accepts(name, vector) for name in HONEST for vector in core)
    assert not any(all(accepts(name, vector) for vector in core) for name in ("no weights", "one pass"))


@pytest.mark.parametrize(
    ("name", "dtype"),
    [
        slow_unless((name, dtype) == ("sums", "float16"), name, dtype)
        for name in HONEST
        for dtype in ROUNDINGS
    ],
)
def test_honest_subjects_pass_on_more_points_than_the_format_counts(name, dtype):
    report = oracle.check(subject(name, dtype), **QUICK)
    assert report.passed, report
    assert report.sizes["isotonic-squared"]["all"] > FORMATS[dtype].max_count


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "dtype"),
    [*((name, "bfloat16") for name in FAULTY), *((name, "float16") for name in list(FAULTY)[2:])],
)
def test_faulty_subjects_fail(name, dtype):
    """The first two are slow to shrink from 2,053 points, so in float16 they get only the case below."""
    report = oracle.check(subject(name, dtype), **QUICK, fail_fast=True, timeout=1)
    kinds = {"rounded index": "hang", "rounded lengths": "error", "rounded ends": "suboptimal"}
    assert report.faults
    if name in kinds:
        [finding] = report.faults
        assert finding.kind == kinds[name] and len(finding.request["y"]) > FORMATS[dtype].max_count


def past_the_count(dtype):
    schedule = Schedule(Recipe(Features.read([]), LEAST_SQUARES, dtype=dtype), "chain", effort=0.01)
    plan = next(schedule.plans(*max(schedule.counts().items()), Random(0)))
    return schedule.build(plan, Random(0)).request


@halves
def test_the_least_effort_still_has_short_blocks_whose_ends_the_format_cannot_hold(dtype):
    y = (request := past_the_count(dtype))["y"]
    assert oracle.replay(subject("rounded lengths", dtype), [request]).faults
    assert max(map(len, fast.isotonic(y).blocks)) == 2
    assert [grade(y, answer(name, dtype, y), dtype) for name in ("sums", "rounded ends")] == [
        "exact",
        "wrong",
    ]


@pytest.mark.slow
def test_a_loop_past_the_count_is_replayed_as_a_hang_and_one_elsewhere_is_slowness():
    looping, request = subject("rounded index", "float16"), past_the_count("float16")
    first = {"y": [1.0]}  # A first call is given far longer.
    assert [each.kind for each in oracle.replay(looping, [first, request], timeout=1).faults] == ["hang"]
    assert not oracle.replay(looping, [first, {"y": request["y"] + [9.0] * 100}], timeout=0.3).faults

    def loops_sooner(y):
        while len(y) > 2000:
            pass
        return answer("sums", "float16", y)

    assert not oracle.replay(
        loops_sooner, [first, request], dtype="float16", timeout=0.3, isolation="fork"
    ).faults


@pytest.mark.slow
def test_a_soft_rank_in_float16_passes_unless_it_counts_in_that_format():
    options = QUICK | {"supports": ["op:soft-rank"], "dtype": "float16", "isolation": "fork", "timeout": 1}
    assert oracle.check(lambda y, strength: soft_rank("sums", float16, y, strength), **options).passed
    report = oracle.check(lambda y, strength: soft_rank("rounded index", float16, y, strength), **options)
    assert [finding.kind for finding in report.faults] == ["hang"]


def test_a_subject_that_needs_x_is_not_given_places_that_round_into_ties():
    def needs_x(y, x):
        return fast.isotonic(y, x=x).values

    report = oracle.replay(needs_x, [past_the_count("float16")], dtype="float16", isolation="fork")
    assert not report.faults and report.skipped == 1


def test_bfloat16_is_refused_for_arrays_that_lack_it():
    done = isotruth("check", "scipy.optimize:isotonic_regression", "--dtype", "bfloat16")
    assert done.status == 2 and "--dtype bfloat16 needs --arrays torch or --arrays jax" in done.err


@pytest.mark.slow
def test_bfloat16_with_torch(tmp_path):
    torch = pytest.importorskip("torch")
    third = torch.full([3], 1 / 3, dtype=torch.bfloat16)
    assert oracle.verify(Problem(torch.tensor([1, 0, 0]).bfloat16()), third).grade == "exact"
    assert fast.isotonic_batch(third[None]).tolist() == [third.tolist()]
    (tmp_path / "in_torch.py").write_text(IN_TORCH)
    options = QUICK | {"arrays": "torch", "dtype": "bfloat16", "python": sys.executable}
    assert oracle.check(f"{tmp_path}/in_torch.py:pava", **options).passed
    report = oracle.check(f"{tmp_path}/in_torch.py:unweighted", **options, fail_fast=True)
    assert ".bfloat16()" in report.faults[0].snippet
    report.save_regression(tmp_path / "test_found.py")
    tests = {}
    with pytest.MonkeyPatch.context() as patch:
        patch.syspath_prepend(tmp_path)
        exec((tmp_path / "test_found.py").read_text(), tests)
        with pytest.raises(AssertionError, match=r"\(\d+, "):
            next(test for name, test in tests.items() if name.startswith("test_"))()


IN_TORCH = """
import torch

def pava(y, weights=None):
    assert y.is_floating_point() and y.dtype != torch.float64
    stack = []
    for mean, weight in zip(y, torch.ones_like(y) if weights is None else weights):
        total, count = mean * weight, 1
        while stack and stack[-1][0] > mean:
            _, more, heavier, longer = stack.pop()
            total, weight, count = total + more, weight + heavier, count + longer
            mean = total / weight
        stack.append((mean, total, weight, count))
    return torch.cat([mean.repeat(count) for mean, _, _, count in stack])

def unweighted(y, weights=None):
    assert y.dtype == torch.bfloat16
    return pava(y)
"""
