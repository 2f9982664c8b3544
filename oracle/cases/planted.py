"""Inputs built backwards, so that their answer is certified at any size without solving.

Choose a fit and multipliers that are feasible and complementary. Stationarity then gives the data:
y = fit - H^-1 A' multipliers, where H is the Hessian of the loss. All are whole multiples of one unit,
chosen so that every y is exactly a float. The checker has the last word.
"""

import math
from collections.abc import Collection
from dataclasses import replace
from itertools import accumulate, pairwise
from random import Random
from typing import Any

import numpy as np
from gmpy2 import mpq

from ...problem import Problem
from ...problem.formats import FORMATS
from ...problem.numbers import ZERO, Rational
from ...problem.shapes import Shape
from ...reference.fit import certified
from ...reference.kkt.constraints import constraints
from ..keys import Request, entries
from .recipes import Recipe
from .requests import Case, problem_of

_UNIT = 48
"""A multiple of twice any weight, from 1 to 4, times any gap of x, which is 1 or 2."""
_ALL_BITS = 1 + 2.0**-10 + 2.0**-25
"""A factor that keeps whole numbers below 2 ** 27 exact in float64, and takes them out of float32."""


def can_plant(recipe: Recipe, structure: str) -> bool:
    """It takes a quadratic loss, constraints on the points themselves, and y of any sign or size."""
    shape, loss, operation = recipe.family
    return (
        loss in ("squared", "quadratic")
        and not operation
        and not structure.startswith("ties:")
        and (shape is not Shape.UNIMODAL or "mode" in recipe.features)
        and recipe.features.domain(recipe.family) == "real"
        and "direction:auto" not in recipe.features
    )


def plant(recipe: Recipe, rng: Random, n: int, structure: str, options: Collection[str]) -> Case | None:
    """A case of about n points with its optimum. None if its numbers outgrow the format."""
    scale = _ALL_BITS if recipe.dtype == "float64" and rng.random() > 0.7 else 1.0
    scale /= 2**12 if recipe.near_one else 1
    unit, request = mpq(scale) * _UNIT, _skeleton(recipe, rng, n, structure, options, scale * _UNIT)
    problem = problem_of(request)
    fit = [unit * value for value in (_curve if problem.shape.curved else _steps)(problem, rng)]
    if "bounds" in options:
        fit, request = _bounded(fit, request, rng, "point-bounds" in options)
        problem = problem_of(request)
    multipliers, forces = _multipliers(problem, fit, rng, unit)
    if recipe.family.loss == "quadratic":
        request["loss"], shifts = _banded(forces, rng)
    else:
        rate = 1 if problem.shape.penalised else 2
        shifts = [force / (rate * weight) for force, weight in zip(forces, problem.weights.exact)]
    exact = [value - shift for value, shift in zip(fit, shifts)]
    request["y"] = FORMATS[recipe.dtype].rounded(np.array(exact, dtype=float)).tolist()
    if request["y"] != exact:
        return None
    return Case(request, recipe.dtype, certified(problem_of(request), fit, multipliers))


def _skeleton(
    recipe: Recipe, rng: Random, n: int, structure: str, options: Collection[str], unit: float
) -> Request:
    """Everything but y, the bounds and a loss's matrix."""
    plain = replace(recipe, family=recipe.family._replace(loss="squared"))
    keys, _ = plain.order(plain.sampler(rng), n, structure, set(options) - {"x"})
    n = math.prod(keys.get("grid", [n]))
    request = plain.completed(plain.sampler(rng), {"y": [0.0] * n} | keys, {"mode", *options})
    if "x" in options:
        request["x"] = list(accumulate(rng.choices((0.0, 1.0, 1.0, 1.0, 2.0), k=n)))
        rng.shuffle(request["x"])
    if "infinite-x" in options:
        request = plain.with_keys_of(["infinite-x"], plain.sampler(rng), request, options)
    if "weights" in options:
        request["weights"] = rng.choices((1.0, 2.0, 3.0, 4.0), k=n)
    penalties = {key: unit * rng.choice((2, 4, 10)) for key in entries(request, "lam", "smooth")}
    return request | penalties


def _steps(problem: Problem, rng: Random) -> list[int]:
    """A step function along the points, then raised until it keeps the order, if that is a constraint."""
    ties, values = problem.ranking.ties, [0] * problem.n
    rate = rng.choice((0.5, 0.1, 4 / len(ties)))
    rises = (1, 1, 2, -1) if problem.shape.penalised else (1, 2)
    heights = accumulate(rng.choice(rises) if rng.random() < rate else 0 for _ in ties)
    levels, peak = (
        list(heights),
        len(ties) - 1 if problem.mode is None else problem.ranking.tie_of(problem.mode),
    )
    for tie, level in zip(ties, levels):
        for i in tie:
            values[i] = level if problem.mode is None else -abs(level - levels[peak])
    values = values if problem.increasing else [-value for value in values]
    if problem.shape.penalised or problem.order is None:
        return values
    return [values[i] for i in problem.graph.highest_below(values)]


def _curve(problem: Problem, rng: Random) -> list[Rational]:
    """A broken line with few knots or many, whose slope passes through zero."""
    x, values = problem.positions, [ZERO] * problem.n
    rate = rng.choice((0.5, 0.1, 4 / len(x)))
    bends = (1, 1, 2, -1) if problem.shape.penalised else (1, 2)
    slopes = list(accumulate(rng.choice(bends) if rng.random() < rate else 0 for _ in x))
    rises = ((slope - slopes[len(x) // 2]) * (b - a) / 16 for slope, (a, b) in zip(slopes, pairwise(x)))
    for tie, height in zip(problem.ranking.ties, accumulate(rises, initial=ZERO)):
        for i in tie:
            values[i] = -height if problem.shape.concave else height
    return values


def _bounded(
    fit: list[Rational], request: Request, rng: Random, each_point: bool
) -> tuple[list[Rational], Request]:
    """The fit clipped at both ends, and bounds that it touches."""
    ranked = sorted(fit)
    least, greatest = ranked[len(fit) // 10], ranked[-1 - len(fit) // 10]
    fit = [min(max(value, least), greatest) for value in fit]
    bounds: dict[str, Any] = {"lower": float(least), "upper": float(greatest)}
    for key, absent in (("lower", -math.inf), ("upper", math.inf)) if each_point else ():
        bounds[key] = [float(value) if rng.random() < 0.02 else absent for value in fit]
    return fit, request | bounds


def _multipliers(
    problem: Problem, fit: list[Rational], rng: Random, unit: Rational
) -> tuple[list[Rational], list[Rational]]:
    """Zero where there is slack, at the bound where a penalty is paid, otherwise free. And A' multipliers."""
    choices = [unit * k for k in rng.choice(((1, 2, 3), (0, 1, 2), (1, 5, 20)))]
    multipliers, forces = [], [ZERO] * problem.n
    for terms, bound, price in constraints(problem):
        slack = sum(coefficient * fit[i] for i, coefficient in terms) - bound
        multiplier = ZERO if slack > 0 else mpq(price if slack < 0 else min(rng.choice(choices), price))
        multipliers.append(multiplier)
        for i, coefficient in terms:
            forces[i] += coefficient * multiplier
    return multipliers, forces


def _banded(forces: list[Rational], rng: Random) -> tuple[dict[str, Any], list[Rational]]:
    """A quadratic loss with the matrix B'B, for a unit bidiagonal B, and the solution of 2 B'B r = forces."""
    n = len(forces)
    links = [0, *rng.choices((-1, 0, 1), k=n - 1), 0]
    factor = np.eye(n) + np.diag(links[1:n], -1)
    shifts = [force / 2 for force in forces]
    for i in reversed(range(n - 1)):
        shifts[i] -= links[i + 1] * shifts[i + 1]
    for i in range(1, n):
        shifts[i] -= links[i] * shifts[i - 1]
    return {"name": "quadratic", "matrix": (factor.T @ factor + 0.0).tolist()}, shifts
