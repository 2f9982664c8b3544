"""The exact fit against which an answer is graded.

On a long input the answer tells the solver where to start looking. The checker certifies the result as
always, so a wrong answer costs time and cannot change it.
"""

from collections.abc import Sequence
from typing import Any

from ... import reference
from ...problem import Problem, Squared
from ...problem.errors import require_size
from ...problem.numbers import Rational
from ...problem.options import Pick
from ...problem.shapes import Shape
from ...reference.methods import is_plain_chain
from ...reference.modes.prefix_errors import best_mode
from ...reference.warm_start import fit_of_curve, fit_on_order, serves_order

MIN_WARM = 200
MAX_WARM = 250_000


def optimum_near(problem: Problem, answer: Sequence[Rational], pick: Pick = "middle") -> Any:
    """A Fit or an Enclosure from `reference`."""
    if problem.n < MIN_WARM or is_plain_chain(problem):
        return reference.solve(problem, pick=pick)
    if problem.shape is Shape.UNIMODAL and problem.mode is None:
        if not isinstance(problem.loss, Squared):
            return reference.solve(problem, pick=pick)
        problem = problem.replace(mode=best_mode(problem))
    curved = problem.shape.curved and not problem.shape.penalised
    if not (curved or serves_order(problem)):
        return reference.solve(problem, pick=pick)
    if curved or problem.order is not None:
        require_size("a verdict on this problem", problem.n, MAX_WARM, "judge a part of the data")
    return fit_of_curve(problem, answer) if curved else fit_on_order(problem, answer, pick)
