"""Least squares on a chain, where the verdict is proved: grading/chain.py decides, and this connects it.

`SeparableBound` derives the same bounds for any order and loss. Here it only words a failure and gives the
verdict's figures.
"""

from functools import cached_property, partial

from ...problem import Problem
from ...problem.formats import FORMATS
from ...problem.kinds import kind_of
from ...problem.numbers import Rational, nearest
from ...reference.limits import has_fractions, has_long_sums
from ..grading.bound import Scope, Values, Violation
from ..grading.chain import Chain
from ..grading.precision import half_ulp, is_void
from .separable import SeparableBound

_OPTIONS = {"shape:isotonic", "loss:squared", "decreasing", "x", "weights"}


def is_proved_chain(problem: Problem, dtype: str) -> bool:
    """Whether the weights are positive, the x distinct, and nothing more is asked than a direction."""
    if not kind_of(problem) <= _OPTIONS or len(problem.ranking.starts) <= problem.n:
        return False
    if is_void(problem.n, dtype, running=True):  # Then the rules of grading/long_blocks.py may apply.
        return False
    # `reference` refuses fractions whose sums grow too long, so those are left to it.
    return not (has_fractions(problem) and has_long_sums(problem.n, problem.y.exact + problem.weights.exact))


class ChainBound(SeparableBound):
    @cached_property
    def chain(self) -> Chain:
        problem, dtype = self.problem, self.dtype
        points = problem.ranking.points.tolist()
        return Chain(
            points if problem.increasing else points[::-1],
            problem.y.exact,
            problem.weights.exact,
            self.values,
            FORMATS[dtype].precision,
            FORMATS[dtype].visible_ulps,
            lambda exact, value: nearest(exact, dtype) == value,
            partial(half_ulp, dtype=dtype),
            self._worded,
        )

    @cached_property
    def expected(self) -> tuple[Rational, ...]:
        return tuple(value for _, value in sorted(zip(self.chain.points, self.chain.exact)))

    def _worded(self, tolerance: Values, scope: Scope) -> Violation:
        """Tests require that the two routes agree. Should they not, the proved one stands."""
        return self.violation(tolerance, scope) or Violation(self.condition, None, "a value is too far off")
