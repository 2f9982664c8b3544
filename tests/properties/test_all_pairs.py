"""Every pair of options in problem/kinds.py, and a seeded sample of longer combinations.

Each is refused by name, or else works from end to end: in both solvers, the checker and the oracle.
"""

from contextlib import suppress
from itertools import combinations, product
from random import Random

import numpy as np
import pytest
from families import completed, example
from resources import LONG

from isotruth import fast, oracle, reference
from isotruth.oracle.families import long_chain
from isotruth.oracle.grading import optimum
from isotruth.problem import Interval, Loss, ProblemError, Rational, UnsupportedError
from isotruth.problem.kinds import CONFLICTS, OPTIONS, allows, conflict_in, kind_of, losses, shapes
from isotruth.problem.numbers import nearest
from isotruth.reference.kkt.objective import objective_bounds

NAMES = [*sorted(shapes(lambda _: True)), *sorted(losses(Loss)), *OPTIONS]
ARGUMENTS = {"decreasing": "increasing", "partial-order": "order", "repeated": "repeated measures"}
ARGUMENTS |= {
    "bounds": "lower",
    "point-bounds": "lower",
    "zero-weights": "weights",
    "infinite-x": "infinite x",
}


def is_one_choice(names):
    """No argument has two values."""
    groups = [name.partition(":")[0] for name in names if ":" in name]
    return len(groups) == len(set(groups))


def longer_kinds(count):
    """Options are added for as long as the kind stays allowed, as a random set is seldom so."""
    rng = Random(0)
    for _ in range(count):
        names = []
        for name in rng.sample(NAMES, len(NAMES))[: rng.randint(10, 30)]:
            if is_one_choice([*names, name]) and allows(completed([*names, name])):
                names.append(name)
        yield completed(names)


PAIRS = [completed(pair) for pair in combinations(NAMES, 2) if is_one_choice(pair)]
TRIPLES = [
    completed(each) for row in CONFLICTS if len(row.groups) > 2 for each in product(*map(sorted, row.groups))
]
KINDS = {" ".join(sorted(kind)): kind for kind in (*PAIRS, *TRIPLES, *longer_kinds(2000 if LONG else 100))}


def each_kind(chosen):
    return pytest.mark.parametrize("name", [name for name, kind in KINDS.items() if chosen(kind)])


def assert_refused_by_name(call, row, kind):
    with pytest.raises(UnsupportedError) as caught:
        call()
    for group in row.groups:
        name = min(group & kind)
        assert ARGUMENTS.get(name, name.partition(":")[0].replace("-", "_")) in str(caught.value)


def test_each_kind_that_is_ruled_out_is_refused_by_name():
    for name, kind in KINDS.items():
        if row := conflict_in(kind):
            assert_refused_by_name(lambda name=name, kind=kind: example(kind, Random(name)), row, kind)


def test_each_row_on_the_options_of_a_problem_is_met():
    met = {conflict_in(kind, "check") for kind in KINDS.values()}
    rows = [row for row in CONFLICTS if all(group.intersection(NAMES) for group in row.groups)]
    assert [row.reason for row in rows if row not in met] == [
        "an enclosure of mixed losses need not hold every optimum, so use losses of one kind"  # Two losses.
    ]


def rounded(fit):
    return np.array([nearest(value.lower if isinstance(value, Interval) else value) for value in fit.values])


def assert_every_attribute_answers(result):
    """Or says by name that it does not apply. An enclosure must have all that an exact fit has."""
    names = dir(result) + dir(reference.Fit) * isinstance(result, reference.Enclosure)
    calls = {
        "predict": lambda: result.predict([0.5]),
        "inverse": lambda: result.inverse([0.5], outside="clip"),
        "breakpoints": lambda: result.breakpoints(),
        "vjp": lambda: result.vjp([1] * result.problem.n),
        "jvp": lambda: result.jvp([1] * len(result.problem.y)),
    }
    for name in {name for name in names if not name.startswith("_")}:
        with suppress(UnsupportedError):
            if callable(getattr(result, name)):
                calls[name]()


@each_kind(allows)
def test_each_kind_that_is_allowed_works_from_end_to_end(name, tmp_path, monkeypatch):
    kind, rng = KINDS[name], Random(name)
    problem = example(kind, rng)
    assert kind_of(problem) >= kind
    quick = fast.solve(problem)
    assert_every_attribute_answers(quick)
    if "loss:differentiable" in kind or not allows(kind, "reference"):
        with pytest.raises(UnsupportedError, match=r"loss=|mode"):
            reference.solve(problem)
        return

    exact = reference.solve(problem)
    exact.certificate.check()
    assert_every_attribute_answers(exact)
    values = rounded(exact)
    if getattr(problem.loss, "rank", problem.n) == problem.n:  # A singular matrix has many optima.
        assert quick.values == pytest.approx(values, abs=1e-12)
    if row := conflict_in(kind, "verify"):
        assert_refused_by_name(lambda: oracle.verify(problem, values), row, kind)
        with pytest.raises(ProblemError, match="cannot be saved"):
            exact.certificate.save(tmp_path / "certificate.json")
        return

    exact.certificate.save(tmp_path / "certificate.json")
    (again := reference.load_certificate(tmp_path / "certificate.json")).check()
    assert kind_of(again.problem) == kind_of(exact.certificate.problem)

    oracle.assert_fit(problem, quick.values)
    moved = values + rng.choice((1e-7, -1e-7)) * (values == values[np.argmax(problem.point_weights)])
    answers = [values, moved, values + 1e6]
    right, slightly, grossly = verdicts = [oracle.verify(problem, answer) for answer in answers]
    assert right.passed and right.error <= right.resolution and not grossly.passed
    if slightly.passed:  # Then it is another optimum.
        reached, least = (objective_bounds(problem, list(map(Rational, v))).upper for v in (moved, values))
        assert abs(reached - least) < 1e-14 and slightly.error < 1e-14
    for verdict in (right, slightly):
        assert_every_attribute_answers(verdict)

    monkeypatch.setattr(long_chain, "MIN_POINTS", 1)
    monkeypatch.setattr(optimum, "MIN_WARM", 1)
    assert [oracle.verify(problem, answer).grade for answer in answers] == [each.grade for each in verdicts]
