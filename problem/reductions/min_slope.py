"""A least slope, reduced to a plain order.

Take the problem's `ramp` from both y and the fit. No residual changes, and "rise by at least so much" becomes
"rise". Each constraint keeps its slack, and so its multiplier.
"""

from collections.abc import Sequence

import numpy as np

from ..column import Column
from ..numbers import Rational
from ..problem import Problem
from .base import Reduction


class LessRamp(Reduction):
    def __init__(self, problem: Problem) -> None:
        y = [value - problem.ramp[i] for i, value in zip(problem.owners, problem.y.exact)]
        lower, upper = problem.limits_less_ramp
        self.problem = problem
        self.plain = problem.replace(
            y=Column("y", np.array(y, dtype=object), problem.y.starts),
            lower=None if problem.lower is None else lower,
            upper=None if problem.upper is None else upper,
            min_slope=None,
        )

    def reduced(self, values: Sequence[Rational]) -> list[Rational]:
        return [value - height for value, height in zip(values, self.problem.ramp)]

    def restored(self, values: Sequence[Rational]) -> list[Rational]:
        return [value + height for value, height in zip(values, self.problem.ramp)]
