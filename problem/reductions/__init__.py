"""Reductions: each turns a problem into a plainer one, and maps the answer back. There is no solver here.

`reference` solves through them, and the oracle grades through them. The checker never sees one: it tests the
answer against the problem as stated, so a wrong reduction cannot certify itself. `fast` has float twins of
`LessRamp` and `TieMeans`, so that comparing the packages tests them. It uses `TieLosses` itself.
"""

from ..losses import Poisson, Squared
from ..problem import Problem
from .base import Reduction
from .min_slope import LessRamp
from .tie_losses import TieLosses
from .tie_means import TieMeans

__all__ = ["LessRamp", "Reduction", "TieLosses", "TieMeans", "needs_tie_losses", "reduction_of"]


def reduction_of(problem: Problem) -> Reduction | None:
    """The first to apply. Its plain problem may have a reduction of its own."""
    if problem.min_slope is not None:
        return LessRamp(problem)
    if problem.ties == "tertiary":
        return TieLosses(problem) if needs_tie_losses(problem) else TieMeans(problem)
    return None


def needs_tie_losses(problem: Problem) -> bool:
    """For least squares and Poisson, repeated measures count only through their mean."""
    return problem.y.starts is not None and not isinstance(problem.loss, Squared | Poisson)
