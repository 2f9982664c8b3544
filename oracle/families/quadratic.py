"""Generalised least squares with a matrix Q: the vector d of errors must lie in an ellipsoid.

Say that y moves by e, with |e| <= r entry by entry, and the fit by d. Adding the optimality conditions of the
two fits gives d' Q d <= d' Q e <= |d|' |Q| r. Twice that is allowed, so that r can hold the rounding of the
output too. It holds for a singular Q as well, which leaves d free along its null space.
"""

from collections.abc import Collection
from functools import cached_property
from typing import cast

from ...problem import Quadratic
from ...problem.graph import components
from ...problem.numbers import ZERO, Rational, total
from ...reference.kkt.constraints import at_nodes
from ...reference.kkt.objective import compare
from ..cases.sampling import Sampler
from ..grading.bound import Scope, Values, Violation
from ..grading.fit_bound import FitBound
from ..keys import Request
from .registry import Lengths, Spec


def _draw(numbers: Sampler, request: Request, options: Collection[str]) -> Request:
    """A matrix of low rank, to which a multiple of the identity is mostly added."""
    rng, points = numbers.rng, range(len(request["y"]))
    factor = [[rng.randint(-2, 2) for _ in points] for _ in range(rng.randint(1, 3))]
    ridge = rng.choice((1, 1, 2, 0))
    matrix = [[float(sum(r[i] * r[j] for r in factor) + ridge * (i == j)) for j in points] for i in points]
    return request | {"loss": {"name": "quadratic", "matrix": matrix}}


class QuadraticBound(FitBound):
    def is_exact(self) -> bool:
        return (self.rounds_from(self.expected) and not self.out_of_order()) or self._is_optimal

    @cached_property
    def _is_optimal(self) -> bool:
        return not self.infeasible() and compare(self.problem, self.values, self.expected) == 0

    @property
    def _loss(self) -> Quadratic:
        return cast(Quadratic, self.problem.loss)

    @cached_property
    def closest(self) -> Values:
        """A singular matrix leaves the fit free along its null space, so only the rest of d is an error."""
        if self._loss.rank == self.problem.n:
            return self.expected
        d, basis = [value - best for value, best in zip(self.values, self.expected)], list[Values]()
        for row in self._loss.matrix:
            if any(rest := _without(row, basis)):
                basis.append(rest)
        return [best + free for best, free in zip(self.expected, _without(d, basis))]

    def violation(self, tolerance: Values, scope: Scope) -> Violation | None:
        if violation := self.infeasible(tolerance):
            return violation
        matrix, d = self._loss.matrix, [value - best for value, best in zip(self.values, self.expected)]
        moves = [move + more for move, more in zip(self._moves(scope), self.with_rounding(tolerance))]
        for part in self._parts(moves):
            energy = total(d[i] * matrix[i][j] * d[j] for i in part for j in part)
            if energy > 2 * total(abs(d[i] * matrix[i][j]) * moves[j] for i in part for j in part):
                return self.worse_objective()
        return None

    def allowed(self, scope: Scope) -> Values:
        """For an error at one point alone, which the others cannot offset."""
        moves = self._moves(scope)
        return [
            2 * total(abs(m) * move for m, move in zip(row, moves)) / row[i] if row[i] else ZERO
            for i, row in enumerate(self._loss.matrix)
        ]

    def _moves(self, scope: Scope) -> Values:
        """Dense factorisations are stable in norm, so they spread the rounding of the largest value."""
        sizes = [abs(y) + abs(best) for y, best in zip(self.problem.y.exact, self.expected)]
        if scope > Scope.POINT:
            sizes = [self.distant(scope, max(sizes), size) for size in sizes]
        return [self.eps(self.problem.n) * size for size in sizes]

    def _parts(self, moves: Values) -> list[list[int]]:
        """Sets of points that neither the matrix nor a tight edge ties to the others. Each stands alone."""
        problem = self.problem
        exact, answer = at_nodes(problem, self.expected), at_nodes(problem, self.values)
        near = [*moves, *[max(moves)] * (len(exact) - problem.n)]
        links = [(i, j) for i, row in enumerate(self._loss.matrix) for j in range(i) if row[j]]
        links += [
            (i, j)
            for i, j in problem.graph.edges.tolist()
            if exact[i] == exact[j] or answer[j] - answer[i] <= near[i] + near[j]
        ]
        return [[i for i in part if i < problem.n] for part in components(len(exact), links)]


def _without(vector: Values, basis: list[Values]) -> list[Rational]:
    """The part of a vector that is orthogonal to an orthogonal basis."""
    rest = list(vector)
    for each in basis:
        share = total(a * b for a, b in zip(rest, each)) / total(b * b for b in each)
        rest = [a - share * b for a, b in zip(rest, each)]
    return rest


SPEC = Spec({"loss:quadratic"}, draw=_draw, bound=QuadraticBound, lengths=lambda *_: Lengths(16, 128, 0.6, 2))
