"""A nearly- fit at one lambda, without the path, by the quickest method that meets the bound."""

from dataclasses import dataclass
from functools import cached_property
from math import inf

import numpy as np
from numpy.typing import NDArray

from ...problem import LimitError, Problem
from ...problem.column import Floats
from ...problem.errors import USE_REFERENCE, Argument
from ...problem.numbers import nearest
from ...problem.settings import own_settings
from ..arrays import SMALLEST_NORMAL, gaps
from ..fit import Fit
from ..mincut.partition import split_penalised
from ..objective import total_loss
from .active_set import nearly_convex_fit
from .chain_dp import sweep
from .kkt_solve import TIGHT
from .nodes import Nodes, lam_of
from .taut_string import taut_string


@own_settings
@dataclass(frozen=True, eq=False, repr=False)
class PenalisedFit(Fit):
    """The solver knows the penalty better than the rounded values tell it."""

    _penalty: float

    @cached_property
    def objective(self) -> float:
        return total_loss(self.problem, self.values) + self._penalty


def fit_at_lam(problem: Problem, method: str = "auto") -> Fit:
    if problem.shape.curved:
        return curved_fit(problem, Nodes(problem))
    for solver in (taut_string, sweep) if method == "auto" and problem.is_chain else ():
        if (values := solver(problem)) is not None:
            return Fit(problem, values)
    return Fit(problem, _split(problem))


def curved_fit(problem: Problem, nodes: Nodes, start: NDArray[np.int8] | int = TIGHT) -> Fit:
    values, violation = nearly_convex_fit(nodes, lam := nearest(lam_of(problem)), start)
    return PenalisedFit(problem, values, lam * violation if violation else 0.0)


def _split(problem: Problem) -> Floats:
    """Each edge has a price for a descent and, with `smooth`, one for an ascent. Tied x are held equal."""
    edges = problem.graph.edges
    spacing = np.ones(len(edges))
    if problem.x is not None:
        spacing[:] = 0
        spacing[problem.ranking.starts[1:-1] - 1] = gaps(problem)
    descent = inf if problem.lam == inf else lam_of(problem) + problem.smooth
    prices = [descent, problem.smooth] if problem.smooth else [descent]
    with np.errstate(all="ignore"):
        capacities = np.concatenate(
            [np.where(spacing == 0, inf, nearest(price) / spacing) for price in prices]
        )
    if prices[0] and not (capacities >= SMALLEST_NORMAL).all():
        raise LimitError(
            Argument("lam"),
            " or ",
            Argument("smooth"),
            ", over a gap of ",
            Argument("x"),
            ", is too small for a float: rescale, or ",
            USE_REFERENCE,
        )
    arcs = np.concatenate([edges, edges[:, ::-1]][: len(prices)])
    return split_penalised(problem.y.floats, problem.weights.floats, arcs, capacities)
