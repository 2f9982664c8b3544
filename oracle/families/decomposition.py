"""The decomposition of a score.

Each part is a mean loss, or the difference of two. A mean loss may be off by what the rounding of its fit
does to each term, and by the rounding of its own sum.
"""

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from ... import reference
from ...problem import Bernoulli, Interval, LimitError, Poisson, Problem, ProblemError
from ...problem.calibration import constant_problem, read_forecasts
from ...problem.column import Column
from ...problem.column import Values as Given
from ...problem.encoding import decode
from ...problem.errors import Argument
from ...problem.kinds import require_allowed
from ...problem.losses import Likelihood
from ...problem.numbers import ONE, Number, Rational, finite, nearest, total
from ...problem.problem import LossLike
from ...problem.settings import own_settings
from ...reference.kkt.objective import BITS
from ..cases.sampling import Sampler
from ..grading.answers import read_numbers, read_tolerance
from ..grading.blocks import own_sizes, pooled_sizes
from ..grading.bound import DirectBound, Values, Violation
from ..grading.grades import Admitted, Verdict, grade
from ..grading.precision import Tolerance, eps
from ..keys import Key, Request, entries
from ..operations import Operation

PARTS = ("score", "miscalibration", "discrimination", "uncertainty")


@own_settings
def verify_decomposition(
    y: Given,
    forecast: Given,
    parts: Any,
    *,
    weights: Given | None = None,
    loss: LossLike | None = None,
    dtype: str | None = None,
    tolerance: Number | None = 0,
) -> Verdict:
    """Grade the parts into which someone has split the mean loss of a forecast.

    Parameters
    ----------
    y, forecast, weights, loss
        As for `reference.decompose`, with named losses.
    parts : mapping or object
        With score, miscalibration, discrimination and uncertainty as keys or attributes.
    dtype : {"float64", "float32", "float16", "bfloat16"}, optional
        The precision in which they were computed. By default, their own.
    tolerance : number, default 0
        A further error to admit, relative to the greater of the score and the uncertainty.

    Returns
    -------
    Verdict
        Its `expected` and `position` count the parts in the order above.

    Raises
    ------
    ProblemError
        If an argument is malformed, or a part is missing.

    Examples
    --------
    >>> parts = {"score": 0.185, "miscalibration": 0.06, "discrimination": 0.125, "uncertainty": 0.25}
    >>> verify_decomposition([0, 1, 0, 1], [0.1, 0.4, 0.6, 0.9], parts).passed
    True
    >>> print(verify_decomposition([0, 1, 0, 1], [0.1, 0.4, 0.6, 0.9], parts | {"discrimination": 0.25}))
    wrong: discrimination = 0.25, where 0.125 is exact
    """
    problem, given = read_forecasts(y, forecast, weights, loss)
    require_allowed(problem, by="verify")
    share = read_tolerance(tolerance)
    got, dtype = read_numbers([_part(parts, name) for name in PARTS], "parts", len(PARTS), dtype)
    if isinstance(got, Violation):
        return Verdict("wrong", f"{PARTS[got.position or 0]} is not finite", "finite", got.position)
    bound = replace(_around(problem, given, dtype), values=got)
    return grade(bound, Admitted(Tolerance(len(PARTS)), share, bound.scale))


def _around(problem: Problem, given: Column, dtype: str) -> DirectBound:
    exact = reference.decompose(problem.y, given, weights=problem.weights, loss=problem.loss)
    constant = reference.solve(constant_problem(problem), pick="least")
    own = own_sizes(problem).largest
    score = _score_error(
        problem, given.exact, [eps(2, dtype) * (abs(f) + size) for f, size in zip(given.exact, own)], dtype
    )
    recalibrated, uncertainty = (_fit_error(fit, dtype) for fit in (exact.fit, constant))
    allowed = [score, score + recalibrated, uncertainty + recalibrated, uncertainty]
    expected = tuple(getattr(exact, name) for name in PARTS)
    scale = max(abs(each.upper if isinstance(each, Interval) else each) for each in expected)
    errors = allowed, allowed, allowed
    return DirectBound(
        (), dtype, PARTS, expected, errors, scale, "decomposition", observations=len(problem.y)
    )


def _part(parts: Any, name: str) -> Any:
    if (value := parts.get(name) if isinstance(parts, Mapping) else getattr(parts, name, None)) is None:
        raise ProblemError(
            Argument("parts"), f" has no {name}: give {', '.join(PARTS)}, as keys or attributes"
        )
    return value


def _fit_error(fit: Any, dtype: str) -> Rational:
    """The error in the mean loss of a fit, if each value has the error of a running mean of its block."""
    problem, values = fit.problem, getattr(fit, "lower", fit.values)
    counts, largest = pooled_sizes(problem, values, own_sizes(problem), dtype)
    return _score_error(
        problem, values, [eps(k, dtype, running=True) * size for k, size in zip(counts, largest)], dtype
    )


def _score_error(problem: Problem, values: Values, moves: Values, dtype: str) -> Rational:
    """What moving each value does to its term of the mean loss, and the rounding of that mean."""
    unit, errors = eps(len(problem.y) + 2, dtype), []
    for i, loss, y, weight in zip(problem.owners, problem.losses, problem.y.exact, problem.weights.exact):
        if not weight:
            continue
        value, ends = values[i], [values[i] - moves[i], values[i] + moves[i]]
        if isinstance(loss, Likelihood):  # Its loss is infinite at an end of its domain.
            least, greatest = loss.domain
            ends = [finite(min(max(end, (value + least) / 2), (value + greatest) / 2)) for end in ends]
        term, *others = (loss.value_bounds(y, each, BITS).upper for each in (value, *ends))
        # Poisson's term is a difference, Bernoulli's holds 1 - fit, and a level's complement is rounded.
        size = abs(term) + (2 * value if isinstance(loss, Poisson) else ONE * isinstance(loss, Bernoulli))
        level = getattr(loss, "level", ONE / 2)
        errors.append(
            weight * (max(abs(each - term) for each in others) + unit * size / (2 * min(level, 1 - level)))
        )
    return total(errors) / total(problem.weights.exact)


def _bound(request: Request, dtype: str) -> DirectBound:
    loss = decode(entries(request, "y", "loss")).loss
    bound = _around(*read_forecasts(request["y"], request["forecast"], request.get("weights"), loss), dtype)
    if math.isinf(nearest(bound.scale, dtype)):
        raise LimitError("the score is too large for a float")
    return bound


def _draw(numbers: Sampler, request: Request) -> Request:
    """Forecasts in the units of y: some of its own values, or those with noise, or a few levels.

    A likelihood's lie inside its domain, as its loss is infinite at either end. So do those of any y that
    might be probabilities, which a subject for those may insist on.
    """
    rng, y = numbers.rng, request["y"]
    name, noise, few = request.get("loss", {}).get("name"), numbers.typical(y), rng.choices(y, k=3)
    if name == "bernoulli" or 0 <= min(y) <= max(y) <= 1:
        steps, skill = rng.choice((4, 10, 100, 10_000)), rng.choice((0, 0.5))
        shares = [skill * value + (1 - skill) * rng.random() for value in y]
        forecast = [min(max(round(share * steps) / steps, 0.01), 0.99) for share in shares]
    else:
        patterns = (
            lambda _: rng.choice(y),
            lambda v: v + noise * rng.randint(-9, 9) / 8,
            lambda _: rng.choice(few),
        )
        forecast = list(map(rng.choice(patterns), y))
        forecast = [abs(value) or noise for value in forecast] if min(y) >= 0 else forecast
    return request | {"forecast": list(map(numbers.number, forecast))}


OPERATION = Operation(
    "decompose",
    "The mean loss of a forecast, and the three parts into which recalibrating it splits that",
    (Key("forecast", list[float], "One for each point", per_point=True, unit="y"),),
    _draw,
    _bound,
    options=("weights", "zero-weights", "loss"),
    parts=PARTS,
)
