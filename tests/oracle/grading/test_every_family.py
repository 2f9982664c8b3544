"""In every family and dtype: the rounded exact fit passes, a visibly spoiled one never does, and textbook
methods are not blamed.

With `pytest -s`, the last test prints the table of docs/tolerances.md.
"""

from random import Random

import numpy as np
import pytest
import textbook_solvers as textbook
from families import IRRATIONAL
from hypothesis import Phase, given, settings
from hypothesis import strategies as st
from resources import LONG, ROOT

from isotruth import oracle, reference
from isotruth.oracle import strategies
from isotruth.oracle.cases.recipes import Recipe
from isotruth.oracle.cases.requests import problem_of
from isotruth.oracle.features import Features
from isotruth.problem import (
    SILF,
    Absolute,
    Chebyshev,
    Expectile,
    Huber,
    Power,
    Problem,
    Quadratic,
    Quantile,
    SmoothAbsolute,
)
from isotruth.problem.losses import NAMED_LOSSES
from isotruth.problem.numbers import Rational, nearest
from isotruth.problem.shapes import SHAPES
from isotruth.reference.kkt.objective import objective_bounds

DTYPES = ("float64", "float32")
OPTIONS = [
    "zero-weights",
    "decreasing",
    "x",
    "ties:primary",
    "ties:tertiary",
    "point-bounds",
    "order",
    "grid",
    "repeated",
    "mode",
    "smooth",
]
FAMILIES = Features.read(
    [*OPTIONS, *(f"loss:{name}" for name in NAMED_LOSSES), *(f"shape:{shape}" for shape in SHAPES)]
).families
FEW = settings(max_examples=300 if LONG else 6, phases=[Phase.generate])  # Shrinking takes minutes.


def problems_of(family, dtype):
    supports = [*OPTIONS, f"loss:{family.loss}", f"shape:{family.shape}"]
    return strategies.problems(
        supports=supports, dtype=dtype, max_size=5 if family.loss in IRRATIONAL else 10
    )


def with_offset(problem, ulps, dtype):
    """The same data, moved up until their spread is about that many ulps."""
    y = problem.y.floats
    if not ulps or problem.bounded or problem.y.starts is not None or problem.loss.name == "bernoulli":
        return problem
    return problem.replace(y=(y + np.ptp(y) / (ulps * np.finfo(dtype).eps.item())).astype(dtype))


def exact_fit(problem):
    if isinstance(problem.loss, Power | SmoothAbsolute):  # Narrow enough to round the smallest value right.
        sizes = [abs(y) for y in problem.y.exact if y] or [1]
        enclosure = reference.solve(problem, width=min(sizes) / Rational(2) ** 90)
        return [min(max(Rational(0), low), high) for low, high in enclosure.values]
    return reference.solve(problem).values


@pytest.mark.parametrize("dtype", DTYPES)
@pytest.mark.parametrize("family", FAMILIES, ids=str)
@FEW
@given(data=st.data(), offset=st.sampled_from([0, 2**18, 2**13]), size=st.sampled_from([0.03, -0.03, 1, -1]))
def test_the_rounded_fit_passes_and_a_visibly_spoiled_one_never_does(family, dtype, data, offset, size):
    problem = with_offset(data.draw(problems_of(family, dtype)), offset, dtype)
    best = exact_fit(problem)
    values = np.array([nearest(value, dtype) for value in best], dtype=dtype)
    if not np.isfinite(values).all():
        return  # A line through near-tied x can leave the format at a point without weight.
    verdict = oracle.verify(problem, values)
    assert verdict.passed, verdict

    weighted = np.flatnonzero(problem.weights.array)
    i = problem.owners[data.draw(st.sampled_from(weighted.tolist()))]
    step = size * max(np.ptp(problem.y.floats[weighted]), 1e5 * np.spacing(abs(values[i])).item())
    moved = values == values[i] if data.draw(st.booleans()) else np.arange(problem.n) == i
    spoiled = (values + step * moved).astype(dtype)
    if np.isfinite(spoiled).all() and (verdict := oracle.verify(problem, spoiled)).passed:
        # Only a loss with several optima, or with optima that jump, may pass: by its objective.
        assert (
            family.loss not in ("squared", "expectile", "poisson", "bernoulli") or family.shape == "unimodal"
        )
        reached, least, elsewhere = (
            objective_bounds(problem, [Rational(v) for v in fit]).upper
            for fit in (spoiled.tolist(), values.tolist(), (values + 300 * abs(step) * moved).tolist())
        )
        assert verdict.error < abs(step) / 2 or reached - least <= (elsewhere - least) / 1e4, verdict


TEXTBOOK = [
    (textbook.running_mean, "loss:squared"),
    (textbook.tertiary_shift, "ties:tertiary"),
    (textbook.prefix_errors, "shape:unimodal"),
    (textbook.pairwise_minimax, "loss:chebyshev"),
    (textbook.hinge_basis, "shape:convex x"),
    (textbook.dual_least_squares, "shape:convex x"),
    (textbook.dual_least_squares, "shape:nearly-convex x"),
    *((textbook.bisection, f"loss:{name}") for name in ("quantile", "expectile", "huber", "silf")),
]


@pytest.mark.parametrize("dtype", DTYPES)
@pytest.mark.parametrize(("solver", "supports"), TEXTBOOK, ids=lambda each: getattr(each, "__name__", each))
def test_a_textbook_method_is_never_blamed_and_nearly_always_passes(solver, supports, dtype):
    features, rng, grades = Features.read(["weights", *supports.split()]), Random(0), []
    for _ in range(1000 if LONG else 25):
        problem = problem_of(Recipe(features, features.families[0], dtype=dtype).sample(rng))
        with np.errstate(all="ignore"):
            try:
                values = solver(problem, dtype)
            except ValueError:  # A factorisation that overflows, or a matrix that is singular to rounding.
                continue
        if np.isfinite(values).all():
            verdict = oracle.verify(problem, values)
            assert verdict.grade not in ("loose", "wrong"), (verdict, problem)
            grades.append(verdict.passed)
    assert len(grades) > (950 if LONG else 20) and np.mean(grades) > 0.75


MATRIX = np.eye(40) * 4 + np.eye(40, k=1) + np.eye(40, k=-1)
ROWS = {
    "squared": (textbook.running_mean, {}),
    "absolute": (textbook.bisection, {"loss": Absolute()}),
    "quantile 0.25": (textbook.bisection, {"loss": Quantile(0.25)}),
    "expectile 0.25": (textbook.bisection, {"loss": Expectile(0.25)}),
    "Huber 0.125": (textbook.bisection, {"loss": Huber(0.125)}),
    "SILF 0.125, 0.5": (textbook.bisection, {"loss": SILF(0.125, 0.5)}),
    "power 1.5": (textbook.bisection, {"loss": Power(1.5)}),
    "smooth absolute 1/64": (textbook.bisection, {"loss": SmoothAbsolute(1 / 64)}),
    "Chebyshev": (textbook.pairwise_minimax, {"loss": Chebyshev()}),
    "quadratic": (textbook.whitened_steps, {"loss": Quadratic(MATRIX)}),
    "tertiary ties": (textbook.tertiary_shift, {"x": np.arange(100) // 4, "ties": "tertiary"}),
    "unimodal": (textbook.prefix_errors, {"shape": "unimodal"}),
    "nearly-isotonic 0.25": (textbook.dynamic_program, {"shape": "nearly-isotonic", "lam": 0.25}),
    "convex": (textbook.hinge_basis, {"shape": "convex"}),
    "nearly-convex 0.25": (textbook.dual_least_squares, {"shape": "nearly-convex", "lam": 0.25}),
}


@pytest.mark.parametrize("row", ROWS)
@pytest.mark.slow
def test_the_resolution_separates_what_passes_from_what_fails_and_is_in_the_manual(row):
    solver, options = ROWS[row]
    n, rng, errors, resolutions = 40 if row == "quadratic" else 100, np.random.default_rng(0), [], []
    y = np.float32(1.25 + np.linspace(0, 0.7, n) ** 2 + rng.normal(0, 0.1, n))
    weights = None if row == "quadratic" else np.float32(rng.uniform(1, 2, n))
    problem = Problem(y, weights=weights, **options)
    for dtype in DTYPES:
        verdict = oracle.verify(problem, values := solver(problem, dtype))
        assert verdict.passed and verdict.error <= verdict.resolution
        if LONG or not isinstance(problem.loss, Power | SmoothAbsolute):
            assert not oracle.verify(problem, values + np.dtype(dtype).type(3 * verdict.resolution)).passed
        errors.append(f"{verdict.error:.0e}" if verdict.error else "0")
        resolutions.append(f"{verdict.resolution:.0e}")
    print(f"\n| {row} | {errors[0]} | {resolutions[0]} | {errors[1]} | {resolutions[1]} |", end="")
    [line] = [
        each
        for each in (ROOT / "docs/tolerances.md").read_text().splitlines()
        if each.startswith(f"| {row} |") and each.count("|") == 6
    ]
    assert [cell.strip() for cell in line.split("|")[3:6:2]] == resolutions
