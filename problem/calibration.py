"""What `decompose` and `venn_abers` are given, and what a decomposition holds. There is no solver here."""

from dataclasses import dataclass, field
from typing import Any, Generic, TypeVar

import numpy as np

from .column import Column, read_column, read_places, read_rows
from .errors import Argument, ProblemError, Setting
from .kinds import require_allowed
from .losses import Likelihood
from .prediction import read_queries
from .problem import Problem

Score = TypeVar("Score", covariant=True)
Recalibration = TypeVar("Recalibration", covariant=True)


@dataclass(frozen=True)
class Decomposition(Generic[Score, Recalibration]):
    """The mean loss S of a forecast: score = miscalibration - discrimination + uncertainty.

    Below, r is the isotonic fit of y on the forecast, and c is the best constant.

    Attributes
    ----------
    score : number
        S(forecast).
    miscalibration : number
        S(forecast) - S(r), which is not negative: what recalibration would gain on these data.
    discrimination : number
        S(c) - S(r), which is not negative: what the ranking of the forecast gains over a constant.
    uncertainty : number
        S(c), which does not depend on the forecast.
    fit : Fit
        r. Against the forecast, it is the reliability curve.

    Examples
    --------
    >>> from isotruth import reference
    >>> parts = reference.decompose([0, 1, 0, 1], ["0.1", "0.4", "0.6", "0.9"])
    >>> print(parts.score, "=", parts.miscalibration, "-", parts.discrimination, "+", parts.uncertainty)
    37/200 = 3/50 - 1/8 + 1/4
    """

    score: Score
    miscalibration: Score
    discrimination: Score
    uncertainty: Score
    fit: Recalibration = field(repr=False)


def read_forecasts(y: Any, forecast: Any, weights: Any, loss: Any) -> tuple[Problem, Column]:
    """The problem of recalibration, and the forecast, which is its x."""
    observed, given = read_rows(y, "y"), read_column(forecast, "forecast")
    n = len(observed) if observed.starts is None else len(observed.starts) - 1
    if len(given) != n:
        raise ProblemError(
            Argument("forecast"), f" has length {len(given)} and y has length {n}: they must match"
        )
    problem = Problem(observed, x=given, weights=weights, loss=loss)
    require_allowed(problem, "decompose")
    if isinstance(problem.loss, Likelihood):
        _require_finite_score(problem, problem.loss, given)
    return problem, given


def _require_finite_score(problem: Problem, loss: Likelihood, forecast: Column) -> None:
    least, greatest = int(loss.domain[0]), float(loss.domain[1])
    asked, values = Setting("loss", type(loss)), forecast.array
    if len(outside := np.flatnonzero((values < least) | (values > greatest))):
        domain = "from 0 to 1" if greatest == 1 else "of 0 or more"
        raise ProblemError(
            forecast.entry(outside[0]), f" is {values[outside[0]]}: ", asked, f" needs one {domain}"
        )
    points = np.arange(problem.n)
    points = points if problem.y.starts is None else np.repeat(points, np.diff(problem.y.starts))
    certain = ((values == least) | (values == greatest))[points]
    if len(
        wrong := np.flatnonzero(certain & (values[points] != problem.y.array) & (problem.weights.array > 0))
    ):
        k = wrong[0]
        raise ProblemError(
            (forecast.entry(points[k]), f" is {values[points[k]]}, which rules out ", problem.y.entry(k)),
            (f" = {problem.y.array[k]}: its score under ", asked, " is infinite, so clip the forecast"),
        )


def constant_problem(problem: Problem) -> Problem:
    """All points in one tie, so that the fit is the best constant."""
    return problem.replace(x=np.zeros(problem.n))


def read_labels(y: Any, x: Any, at: Any) -> tuple[Problem, Column, Column]:
    """For `venn_abers`: the labels against their scores, those scores, and the new ones."""
    scores = read_places(x, "x")
    problem = Problem(read_column(y, "y"), x=scores)
    labels = problem.y.array
    if len(others := np.flatnonzero((labels != 0) & (labels != 1))):
        raise ProblemError(problem.y.entry(others[0]), f" is {labels[others[0]]}: each label must be 0 or 1")
    return problem, scores, read_queries(at, "at")
