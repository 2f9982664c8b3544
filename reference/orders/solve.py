"""A loss on an order, from start to finish: run a method, find the multipliers, pick an optimum, certify."""

from collections import deque
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

from ...problem import Chebyshev, Custom, Differentiable, Problem, Quadratic, Squared
from ...problem.column import read_column
from ...problem.errors import Setting, clash
from ...problem.losses import Likelihood
from ...problem.numbers import Rational
from ...problem.options import ACTIVE_SET
from ...problem.reductions import Reduction, reduction_of
from ..chain.pava import Chooser
from ..chain.solve import Chain
from ..enclosure import Enclosure
from ..fit import Fit, Step, certified
from ..kkt.certificate import require_accepted
from ..methods import choose_method, is_enclosed, is_plain_chain
from ..mincut.enclosure import enclose
from ..mincut.node_losses import node_losses_of
from ..mincut.partition import split
from .active_set import active_set, feasible_start
from .block_solvers import balance_of
from .chebyshev import minimax
from .differentiable import LastIterate, newton_active_set
from .drop_one import drop_one
from .generalised_pava import generalised_stack, has_derivative, pooling_steps
from .optima import picked_optimum, with_weightless
from .primary import as_chain, has_layers
from .staircase import on_stairs


def solve_ordered(
    problem: Problem, pick: str, method: str, start: Any = None, width: Any = None, choose: Chooser = min
) -> Fit | Enclosure:
    """An isotonic problem, or a unimodal one whose mode is given."""
    if reduction := reduction_of(problem):
        start = _reduced_start(reduction, start)
        return _restored(reduction, solve_ordered(reduction.plain, pick, method, start, width, choose))
    method = choose_method(problem, method)
    _check_options(problem, pick, method, start, width)
    if isinstance(problem.loss, Differentiable):
        return LastIterate(problem, tuple(_an_optimum(problem, pick, method, start, choose)[0]), None)
    if is_enclosed(problem) and method == "split":
        return enclose(problem, pick, width)
    if is_enclosed(problem):
        return enclose(problem, pick, width, partial(_end_of_enclosure, method, start, choose))
    # Every exponential family has the fit of the squared loss, though not its multipliers.
    solved = problem.replace(loss=None) if isinstance(problem.loss, Likelihood) else problem
    values, multipliers = _an_optimum(solved, pick, method, start, choose)
    if not has_derivative(problem):
        return Fit(problem, tuple(with_weightless(problem, values, pick)), None)
    if multipliers is None or solved is not problem:
        multipliers = balance_of(problem, values).multipliers
    if isinstance(solved.loss, Squared | Custom):
        values = with_weightless(problem, values, pick)
    elif isinstance(problem.loss, Chebyshev):
        certified(problem, values, multipliers)
        values = values if method == "auto" else minimax(problem, pick)
    elif not isinstance(problem.loss, Quadratic):
        certified(problem, values, multipliers)  # The multipliers must be right before they say who is least.
        values = picked_optimum(problem, multipliers, pick)
    return certified(problem, values, multipliers)


def _an_optimum(
    problem: Problem, pick: str, method: str, start: Any, choose: Chooser
) -> tuple[list[Rational], list[Rational] | None]:
    """Values, with their multipliers if the method has them."""
    if has_layers(problem) and method not in ("auto", "split", *ACTIVE_SET):
        return _an_optimum(as_chain(problem), pick, method, start, choose)[0], None
    if method in ("pava", *ACTIVE_SET):
        [last] = deque(_steps(problem, method, start, choose), maxlen=1)
        return list(last.values), list(last.multipliers)
    if method == "auto":
        return minimax(problem, pick), None
    if method == "split":
        return split(problem), None
    if not is_plain_chain(problem):
        return generalised_stack(problem), None
    chain = Chain(problem)
    return chain.answer(chain.solved(method))


def steps_of(problem: Problem, method: str, start: Any, choose: Chooser) -> Iterator[Step]:
    if reduction := reduction_of(problem):
        plain = steps_of(reduction.plain, method, _reduced_start(reduction, start), choose)
        return (replace(step, values=tuple(reduction.restored(step.values))) for step in plain)
    if is_enclosed(problem):
        raise clash(("steps",), Setting("loss", type(problem.loss)), "its iterates need not be rational")
    return _steps(problem, method, start, choose)


def _steps(problem: Problem, method: str, start: Any, choose: Chooser) -> Iterator[Step]:
    if isinstance(problem.loss, Differentiable):
        return newton_active_set(problem, start)
    if method in ACTIVE_SET:
        return (active_set if method == "active-set" else drop_one)(problem, start)
    return pooling_steps(as_chain(problem), method, choose)


def _end_of_enclosure(
    method: str,
    start: Any,
    choose: Chooser,
    problem: Problem,
    levels: Sequence[Rational],
    side: int,
    bits: int,
    step: Rational,
    *,
    largest: bool,
) -> list[Rational]:
    """Round the least or the largest optimum down (side -1) or up (+1), by a method run on staircases."""
    low, high, pick = levels[0], levels[-1], "greatest" if largest else "least"
    stairs = on_stairs(problem, low, high, step, side, bits)
    if start is not None:
        start = [
            min(max(value, low), high) for value in feasible_start(problem, node_losses_of(problem), start)
        ]
    values, _ = _an_optimum(stairs, pick, method, start, choose)
    return picked_optimum(stairs, balance_of(stairs, values).multipliers, pick)


def _reduced_start(reduction: Reduction, start: Any) -> Sequence[Rational] | None:
    if start is None:
        return None
    if reduction.problem.ties == "tertiary":
        raise clash("start", Setting("ties", "tertiary"), "leave it out")
    values = read_column(start.values if isinstance(start, Fit) else start, "start").exact
    return reduction.reduced(values) if len(values) == reduction.problem.n else values  # The solver refuses.


def _restored(reduction: Reduction, plain: Fit | Enclosure) -> Fit | Enclosure:
    """The answer to a problem, from the answer to its reduction. The checker tests the problem as given."""
    problem = reduction.problem
    if isinstance(plain, Fit):
        return certified(problem, reduction.restored(plain.values), reduction.multipliers(plain.multipliers))
    lower, upper = (tuple(reduction.restored(end)) for end in (plain.lower, plain.upper))
    certificate = plain.certificate
    if problem.is_order:  # With tertiary ties the certificate is about their means, and stays so.
        require_accepted(certificate := replace(certificate, problem=problem, lower=lower, upper=upper))
    return Enclosure(problem, lower, upper, certificate)


def _check_options(problem: Problem, pick: str, method: str, start: Any, width: Any) -> None:
    loss = problem.loss
    if start is not None and method not in ACTIVE_SET:
        raise clash("start", Setting("method", method), "use ", Setting("method", "active-set"))
    if width is not None and not is_enclosed(problem):
        raise clash("width", Setting("loss", type(loss)), "its fit is exact")
    if pick != "middle" and isinstance(loss, Quadratic) and loss.rank < problem.n:
        raise clash(Setting("pick", pick), "a singular matrix", "there need be no such optimum")
    if pick != "middle" and isinstance(loss, Differentiable):
        raise clash(Setting("pick", pick), Setting("loss", Differentiable), "there need be no such optimum")
    if pick != "middle" and isinstance(loss, Custom) and loss.solver:
        raise clash(Setting("pick", pick), "a Custom solver", "that makes its own choice")
