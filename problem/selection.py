"""Choosing lambda along a path, in whichever arithmetic the path uses. There is no solver here."""

import math
from abc import ABC, abstractmethod
from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .column import Column, Indices, Values, read_column
from .errors import Argument, ProblemError, Setting, UnsupportedError
from .intervals import log
from .kinds import require_allowed
from .numbers import Interval, Number, Rational, integer, nearest
from .problem import Problem
from .settings import own_settings
from .shapes import Shape

GRID_SIZE = 20
LOG_BITS = 128


@dataclass(frozen=True, eq=False)
class Criterion:
    """Mallows's Cp, AIC or BIC, `scores`, at each of the knots `lams`. It is least at the knot `best`."""

    lams: NDArray[Any]
    scores: NDArray[Any]
    best: Any
    variance: Any


@dataclass(frozen=True, eq=False)
class CrossValidation:
    """The mean squared error of prediction, `scores`, at each of `lams`. It is least at `best`.

    `one_standard_error` is the greatest lambda that scores within one standard error of the best.
    """

    lams: NDArray[Any]
    scores: NDArray[Any]
    standard_errors: NDArray[np.float64]
    best: Any
    one_standard_error: Any


@own_settings
class Selectable(ABC):
    """What the exact and the float path share. The lam of `problem` itself plays no part."""

    knots: Any

    def __init__(self, problem: Problem) -> None:
        require_path(problem)
        self.problem = problem

    @abstractmethod
    def at(self, lam: Number) -> Any:
        """The fit at any lambda from 0 to infinity."""

    @abstractmethod
    def df(self, lam: Number) -> int:
        """The number of pieces; for the convex shapes, one more. Its mean is the degrees of freedom."""

    @abstractmethod
    def _numbers(self, column: Column) -> NDArray[Any]:
        """The column in this path's arithmetic."""

    @abstractmethod
    def _fits(self, problem: Problem, lams: NDArray[Any]) -> Iterable[Any]:
        """The fits of other data at each lambda."""

    @abstractmethod
    def _profile(self) -> tuple[NDArray[Any], NDArray[Any]]:
        """The residual sum of squares and the degrees of freedom at each knot."""

    def __repr__(self) -> str:
        return f"<Path: {self.problem.shape}, {self.problem.n} points, {len(self.knots)} knots>"

    def rss(self, lam: Number) -> Any:
        """The weighted residual sum of squares."""
        residuals = self._numbers(self.problem.y) - np.asarray(self.at(lam).values)
        return (self._numbers(self.problem.weights) * residuals * residuals).sum()

    def cp(self, variance: Number | None = None) -> Criterion:
        """Mallows's Cp at each knot: rss + (2 df - n) variance, an unbiased estimate of the weighted risk.

        Parameters
        ----------
        variance : number, optional
            The noise variance of an observation of weight 1. The default is rss / (n - df) at the end of
            the path. That is too low where the truth has the shape (by 3% to 21% on rising lines of
            100 points), which favours a small lambda; and too high where it does not.

        Returns
        -------
        Criterion
            With `lams`, `scores`, `best` and `variance`.

        Raises
        ------
        LimitError
            In `reference`, if the exact scores would be too long, as with float weights on 4,000 points.

        Examples
        --------
        >>> from isotruth import reference
        >>> print(*reference.nearly_isotonic_path([1, 3, 2, 0]).cp(variance=1).scores)
        4 4 14/3
        """
        rss, df, variance = self._with_variance(variance)
        return self._least(rss + (2 * df - self.problem.n) * variance, variance)

    def aic(self, variance: Number | None = None) -> Criterion:
        """Akaike's criterion at each knot, for normal noise: rss / variance + 2 df.

        It leaves out the terms that lambda does not change, and chooses the same knot as `cp`.

        Parameters
        ----------
        variance : number, optional
            Positive, and by default as for `cp`. It is the same at every knot: the variance of greatest
            likelihood would always choose lambda = 0, where the rss is 0.

        Returns
        -------
        Criterion
            With `lams`, `scores`, `best` and `variance`.

        Examples
        --------
        >>> from isotruth import reference
        >>> print(*reference.nearly_isotonic_path([1, 3, 2, 0]).aic(variance=1).scores)
        8 8 26/3
        """
        deviances, df, variance = self._deviances(variance)
        return self._least(deviances + 2 * df, variance)

    def bic(self, variance: Number | None = None) -> Criterion:
        """The Bayesian information criterion at each knot, for normal noise: rss / variance + df log(n).

        Parameters
        ----------
        variance : number, optional
            As for `aic`.

        Returns
        -------
        Criterion
            With `lams`, `scores`, `best` and `variance`. In `reference` each score is an Interval, and
            `best` is exact.

        Examples
        --------
        >>> from isotruth import reference
        >>> print(reference.nearly_isotonic_path([1, 3, 2, 0]).bic(variance=4).best)
        5/3
        """
        (deviances, df, variance), n, bits = self._deviances(variance), self.problem.n, LOG_BITS
        if deviances.dtype != object:
            return self._least(deviances + math.log(n) * df, variance)
        while (
            True
        ):  # Scores are linear in log(n), so a knot that is best at both bounds is best between them.
            lowers, uppers = (deviances + df * bound for bound in log(Rational(n), bits))
            if np.argmin(lowers) == np.argmin(uppers):
                scores = np.fromiter(map(Interval, lowers, uppers), dtype=object)
                return replace(self._least(lowers, variance), scores=scores)
            bits *= 2

    def _with_variance(self, variance: Number | None) -> tuple[NDArray[Any], NDArray[Any], Any]:
        """The profile, and the variance or its estimate."""
        rss, df = self._profile()
        if variance is None:
            return rss, df.astype(rss.dtype), rss[-1] / max(self.problem.n - int(df[-1]), 1)
        return rss, df.astype(rss.dtype), self._not_negative([variance], "variance")[0]

    def _deviances(self, given: Number | None) -> tuple[NDArray[Any], NDArray[Any], Any]:
        """With rss / variance in place of the rss. Data that have the shape leave both at zero."""
        rss, df, variance = self._with_variance(given)
        if given is not None and variance == 0:
            raise ProblemError(
                Argument("variance"), " is 0, where there is no likelihood: give more, or use cp"
            )
        return rss / (variance or 1), df, variance

    def _least(self, scores: NDArray[Any], variance: Any) -> Criterion:
        return Criterion(lams := np.asarray(self.knots), scores, lams[np.argmin(scores)], variance)

    def cross_validate(self, folds: int = 10, lams: Values | None = None) -> CrossValidation:
        """Leave out every `folds`-th point along x in turn, and predict it from its neighbours' fits.

        Parameters
        ----------
        folds : int, default 10
            From 2 to the number of points.
        lams : array_like, optional
            The lambdas to score. By default 20 even steps from 0 to the last knot.

        Returns
        -------
        CrossValidation
            With `lams`, `scores`, `standard_errors`, `best` and `one_standard_error`.

        Examples
        --------
        >>> from isotruth import reference
        >>> print(reference.nearly_isotonic_path([1, 3, 2, 4]).cross_validate(2, lams=[0, 1]).best)
        0
        """
        problem, folds = self.problem, integer(folds, "folds")
        require_allowed(problem, "cross_validate")
        if not 2 <= folds <= problem.n:
            raise ProblemError(
                Argument("folds"), f" is {folds}: give at least 2, and no more than the {problem.n} points"
            )
        if lams is None:
            lams = [self.knots[-1] * k / (GRID_SIZE - 1) for k in range(GRID_SIZE - 1)] + [self.knots[-1]]
        lams = np.unique(self._not_negative(lams, "lams"))
        errors = np.array([self._fold_errors(np.arange(k, problem.n, folds), lams) for k in range(folds)])
        scores = errors.sum(axis=0) / folds
        # Relative to the worst, so that floats do not overflow; and squared, so that rationals stay exact.
        worst = errors.max(axis=0)
        unit = np.where(worst != 0, worst, 1)
        variances = (((errors - scores) / unit) ** 2).sum(axis=0) / (folds * (folds - 1))
        best = np.argmin(scores)
        excess = np.minimum(scores - scores[best], unit[best]) / unit[best]
        near = (excess**2 <= variances[best]) & ((worst[best] != 0) | (scores == 0))
        standard_errors = np.array([nearest(u) * math.sqrt(v) for u, v in zip(unit, variances)], dtype=float)
        return CrossValidation(lams, scores, standard_errors, lams[best], lams[near][-1])

    def _fold_errors(self, ranks: Indices, lams: NDArray[Any]) -> list[Any]:
        """The weighted mean squared error at the points of these ranks, when they are left out."""
        problem = self.problem
        held, kept = problem.ranking.points[ranks], np.delete(problem.ranking.points, ranks)
        queries: NDArray[Any]
        if problem.x is None and problem.shape is Shape.NEARLY_ISOTONIC:
            # The kept points close ranks: a descent costs the same however many points it passes.
            x, queries = None, np.searchsorted(kept, held) - 0.5
        else:
            places = np.arange(problem.n) if problem.x is None else problem.x.array
            x, queries = places[kept], places[held]
        rest = problem.replace(y=problem.y.array[kept], weights=problem.weights.array[kept], x=x, order=None)
        y, weights = self._numbers(problem.y)[held], self._numbers(problem.weights)[held]
        residuals = (y - np.asarray(fit.predict(queries)) for fit in self._fits(rest, lams))
        return [(weights * r * r).sum() / weights.sum() for r in residuals]

    def _not_negative(self, numbers: Any, name: str) -> NDArray[Any]:
        column = read_column(numbers, name)
        if not len(column) or (column.array < 0).any():
            raise ProblemError(
                Argument(name), f" is {'negative' if len(column) else 'empty'}: give 0 or more"
            )
        return self._numbers(column)


def require_path(problem: Problem) -> None:
    if problem.lam is None:
        raise UnsupportedError(Setting("shape", problem.shape), " has no path: use one of the nearly- shapes")
