"""The verdicts on a decomposition of a score, and on Venn-Abers pairs.

Each part of a decomposition is a mean loss, or the difference of two. A mean loss may be off by what the
rounding of its fit does to each term, and by the rounding of its own sum. A Venn-Abers probability is a
pooled mean of labels, and has the error of any such mean.
"""

from collections.abc import Mapping
from typing import Any

from ... import reference
from ...problem import Bernoulli, Interval, Poisson, Problem, ProblemError
from ...problem.calibration import constant_problem, read_forecasts
from ...problem.column import Values as Given
from ...problem.column import is_sequence, read_column
from ...problem.errors import Argument
from ...problem.kinds import require_allowed
from ...problem.losses import Likelihood
from ...problem.numbers import ONE, Number, Rational, finite, total
from ...problem.options import read_flag
from ...problem.prediction import one_or_more
from ...problem.problem import LossLike
from ...problem.settings import own_settings
from ...reference.kkt.objective import BITS
from ..grading.answers import read_numbers, read_tolerance
from ..grading.blocks import own_sizes, pooled_sizes
from ..grading.bound import DirectBound, Values, Violation
from ..grading.grades import Admitted, Verdict, failed, grade
from ..grading.precision import Tolerance, eps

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
    dtype : {"float64", "float32"}, optional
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
    bound = DirectBound(got, dtype, PARTS, expected, (allowed, allowed, allowed), scale, "decomposition")
    return grade(bound, Admitted(Tolerance(len(PARTS)), share, scale))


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


@own_settings
def verify_venn_abers(
    y: Given,
    x: Given,
    at: Number | Given,
    p0: Any,
    p1: Any,
    *,
    dtype: str | None = None,
    tolerance: Number | None = 0,
    strict: bool = False,
) -> Verdict:
    """Grade Venn-Abers pairs.

    Parameters
    ----------
    y, x, at
        The labels, their scores and the new scores, as for `reference.venn_abers`.
    p0, p1 : number or array_like
        The lower and the upper probability for each new score.
    dtype : {"float64", "float32"}, optional
        The precision in which they were computed. By default, that of `p0`.
    tolerance : number, default 0
        A further error to admit.
    strict : bool, default False
        Whether the grade "blockwise" fails: an error within rounding of 1, and not of the value itself.

    Returns
    -------
    Verdict
        Its `expected` and `position` count all of p0, and then p1.

    Raises
    ------
    ProblemError
        If an argument is malformed.

    Examples
    --------
    >>> verify_venn_abers([0, 1, 0, 1], [1, 2, 3, 4], [2.5], [1 / 3], [2 / 3]).grade
    'exact'
    >>> print(verify_venn_abers([0, 1, 0, 1], [1, 2, 3, 4], [2.5], [0.5], [2 / 3]))
    wrong: p0[0] = 0.5, where 0.3333333333333333 is exact
    """
    y, share = read_column(y, "y"), read_tolerance(tolerance)
    queries = one_or_more(at, "at")
    exact = reference.venn_abers(y, x, queries.array)
    got: list[Rational] = []
    for name, given in (("p0", p0), ("p1", p1)):
        numbers, dtype = read_numbers(given if is_sequence(given) else [given], name, len(queries), dtype)
        if isinstance(numbers, Violation):
            return failed("wrong", numbers)
        got += numbers
    expected, precision = (*exact[0], *exact[1]), dtype or "float64"
    # Each is a pooled mean of at most all the labels and the new one.
    own = [eps(len(y) + 1, precision) * each for each in expected]
    running = [eps(len(y) + 1, precision, running=True)] * len(expected)
    names = [f"p{k}[{i}]" for k in (0, 1) for i in range(len(queries))]
    bound = DirectBound(got, precision, names, expected, (own, running, running), ONE, "pair")
    return grade(bound, Admitted(Tolerance(len(got)), share, ONE, read_flag(strict, "strict")))
