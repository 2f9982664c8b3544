"""Tertiary ties, under which only the weighted means of the ties are ordered, reduced to a chain.

Fit the means on a chain, then move each tie to its fitted mean in the cheapest way. For a loss of the
residual that is a common shift, by Jensen's inequality. Poisson scales the tie, and Chebyshev gives each of
its points the same weighted error. tie_losses.py serves the cases in which a tie does not move as one.
"""

from collections.abc import Sequence
from itertools import pairwise

from ..losses import Chebyshev, Poisson
from ..numbers import Rational, total
from ..problem import Problem
from .base import Reduction


class ChainOfTies(Reduction):
    """A reduction whose plain problem has one point for each tie."""

    def reduced(self, values: Sequence[Rational]) -> list[Rational]:
        return [_mean(values, self.problem.point_weights, tie) for tie in self.problem.ranking.ties]

    def multipliers(self, plain: Sequence[Rational]) -> list[Rational]:
        """Flow passes unchanged through a tie of no weight, which has no constraint."""
        weighted = [k for k, weight in enumerate(self.plain.weights.exact) if weight]
        return [plain[k] for k in weighted[:-1]]


class TieMeans(ChainOfTies):
    """A row of repeated measures counts as its mean, which is right only for least squares and Poisson."""

    def __init__(self, problem: Problem) -> None:
        self.problem, w = problem, problem.point_weights
        self._y: Sequence[Rational] = problem.y.exact
        if problem.y.starts is not None:
            rows = pairwise(problem.y.starts.tolist())
            self._y = [_mean(problem.y.exact, problem.weights.exact, range(*row)) for row in rows]
        weights = []
        for tie in problem.ranking.ties:
            shared_by = sum(w[i] > 0 for i in tie) if isinstance(problem.loss, Chebyshev) else 1
            weights.append(total(w[i] for i in tie) / max(shared_by, 1))
        means = self.reduced(self._y)
        self.plain = Problem(means, weights=weights, loss=problem.loss, increasing=problem.increasing)

    def restored(self, values: Sequence[Rational]) -> list[Rational]:
        problem, w, moved = self.problem, self.problem.point_weights, list(self._y)
        ties = zip(problem.ranking.ties, self.plain.y.exact, self.plain.weights.exact, values)
        for tie, mean, weight, target in ties:
            for i in tie:
                if not weight:
                    moved[i] = target
                elif isinstance(problem.loss, Poisson):
                    moved[i] = moved[i] * target / mean if mean else target
                elif isinstance(problem.loss, Chebyshev) and w[i]:
                    moved[i] += (target - mean) * weight / w[i]
                else:
                    moved[i] += target - mean
        return moved


def _mean(values: Sequence[Rational], weights: Sequence[Rational], members: Sequence[int]) -> Rational:
    """Where there is no weight, any value will do."""
    weight = total(weights[i] for i in members)
    return total(weights[i] * values[i] for i in members) / weight if weight else values[members[0]]
