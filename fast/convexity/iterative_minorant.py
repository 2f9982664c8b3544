"""The damped iterative convex minorant algorithm (ICM), for a smooth convex objective on the monotone cone.

The method and its line search are Jongbloed's (1998), as set out by Smalbil (2015).
The iteration is that of `reference`. Only the line search differs: near an optimum, values of the
objective agree in every digit long before the iterate is accurate, so it also consults the gradient.
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import islice
from typing import NamedTuple

import numpy as np

from ...problem import Differentiable, Problem, ProblemError
from ...problem.column import Floats, Values
from ...problem.iteration import PROBE, SUFFICIENT, Iteration, Options, Run, read_options
from ...problem.numbers import Number, nearest
from ...problem.options import IcmWeights, LineSearch, Stopping
from ...problem.settings import own_settings
from ...problem.shapes import Shape
from ..arithmetic.jit import kernel
from ..arrays import as_weights
from ..chain.pava import stack_pava
from ..fit import Fit
from ..objective import objective
from .cone import Objective, on_cone

MAX_HALVINGS = 1_000
LEVEL = 2.0**-26
_PROBE, _SUFFICIENT = float(PROBE), float(SUFFICIENT)


@own_settings
@dataclass(frozen=True, eq=False)
class IteratedFit(Fit):
    """A fit with the `run` that led to it."""

    run: Run

    @cached_property
    def objective(self) -> float:
        if isinstance(self.problem.loss, Differentiable):
            return float(self.run.history[-1].objective)
        return objective(self.problem, self.values)


class Iterate(NamedTuple):
    q: Floats
    value: float
    gradient: Floats
    step: float


@own_settings
def icm(
    problem: Problem,
    *,
    weights: IcmWeights | Values | Callable[[Floats], Values] | None = None,
    scale: Number = 1,
    start: Values | None = None,
    line_search: LineSearch = "armijo",
    stopping: Stopping = "fenchel",
    tolerance: Number | None = None,
    max_iterations: int = 100_000,
) -> IteratedFit:
    """The iterative convex minorant algorithm (ICM) in floats, with a record of its run.

    It minimises a smooth convex objective on the cone q[0] <= q[1] <= ... Each iteration projects
    q - gradient / weights on the cone, by isotonic regression, and steps towards the result.

    Parameters
    ----------
    problem : Problem
        A convex or concave shape, where q is the slopes; or a chain with a Differentiable, Quadratic,
        Poisson or Bernoulli loss. The x at either end that a likelihood holds on the edge of its domain,
        such as leading counts of 0, are left out of q.
    weights : {"hessian", "ones"}, array_like or callable, optional
        Of the projection, or a function of q that returns them. By default the diagonal of the Hessian,
        where it is known.
    scale : number, default 1
        A multiple of the weights.
    start : array_like, optional
        The first q, which is projected on the cone. By default y, zero slopes, or for a likelihood the mean.
    line_search : {"armijo", "halving", "exact", "none"}
        Halve the step until the objective falls sufficiently; or until it does not rise, which can cycle;
        or go to the lowest point on the way; or always go the whole way, which may diverge.
    stopping : {"fenchel", "partial-sums"}
        The full conditions for an optimum; or only those on the partial sums of the gradient.
    tolerance : number, optional
        By default 1e-10, relative, for "fenchel", and 1e-5, absolute, for "partial-sums".
    max_iterations : int, default 100,000
        The run stops there at the latest.

    Returns
    -------
    Fit
        With `run`, which has the history of the iterations and says whether they `converged`.

    Raises
    ------
    ProblemError
        For bad input, or options that do not go together.
    LimitError
        If magnitudes are outside 1e-80 to 1e80.
    ConvergenceError
        On a chain, where the fit is the last iterate, if the stopping rule is not met.

    Notes
    -----
    A convex shape is finished by support reduction from the knots of the last iterate, so its fit has the
    accuracy of `convex` even if the run has not converged.

    References
    ----------
    J. Smalbil (2015), The choices of weights in the iterative convex minorant algorithm, after
    G. Jongbloed (1998).

    Examples
    --------
    >>> fit = icm(Problem([3, 0, 2, 1, 4], shape="convex"))
    >>> fit.run.converged, fit.values.tolist()
    (True, [3.0, 0.5, 1.0, 1.5, 4.0])
    """
    options = read_options(problem, weights, scale, start, line_search, stopping, tolerance, max_iterations)
    history, limit = [], nearest(options.tolerance)
    with np.errstate(all="ignore"):
        smooth = on_cone(problem)
        options.require_dimension(len(smooth.start), smooth.unit)
        for q, value, gradient, step in islice(iterates(smooth, options), options.max_iterations + 1):
            partial_sums, violation = fenchel(q, gradient, smooth.evaluate((1 - _PROBE) * q)[1])
            history.append(Iteration(value, violation, step))
            if stopped := violation <= limit if options.stopping == "fenchel" else partial_sums < limit:
                break
    run = Run.of(history, q, limit, options.line_search)
    if not stopped and problem.shape is Shape.ISOTONIC:
        raise options.unconverged(run)
    return IteratedFit(problem, smooth.finish(q), run)


def iterates(smooth: Objective, options: Options) -> Iterator[Iterate]:
    """Yield each iterate, exactly in order, until no step is found; then the origin, if that is optimal."""
    start = np.array(smooth.start if options.start is None else options.start.floats)
    stack_pava(start, np.ones(len(start)), start)
    now: Iterate | None = Iterate(start, *smooth.evaluate(start), 0.0)
    if now and not math.isfinite(now.value):
        raise ProblemError(
            "the objective is not finite at the start: give a start in order, inside its domain"
        )
    scale = nearest(options.scale)
    while now:
        yield now
        goal = target(now.q, now.gradient, scale * _weights(smooth, options, now.q))
        if options.line_search == "none":
            now = _arrived(now, Iterate(goal, *smooth.evaluate(goal), 1.0))
        elif options.line_search == "exact":
            now = exact_step(smooth, now, goal)
        else:
            now = damped_step(smooth, now, goal, options.line_search == "armijo")
    # Where the gradient vanishes at the origin, it can shrink with its own scale and never look small.
    origin = np.zeros(len(start))
    last = Iterate(origin, *smooth.evaluate(origin), 1.0)
    if not last.gradient.any():
        yield last


@kernel
def target(q: Floats, gradient: Floats, weights: Floats) -> Floats:
    """Where the quadratic with this gradient and diagonal Hessian is least on the cone."""
    goal = np.empty(len(q))
    for i in range(len(q)):
        goal[i] = q[i] - gradient[i] / weights[i]
    stack_pava(goal, weights, goal)
    return goal


def damped_step(smooth: Objective, now: Iterate, goal: Floats, armijo: bool) -> Iterate | None:
    """Halve the step until the objective falls sufficiently or, without `armijo`, does not rise.

    By convexity it has fallen sufficiently if the derivative on arrival is still steep enough. Values are
    believed only if the mean of the derivatives at both ends agrees, as it does for a quadratic.
    """
    direction = goal - now.q
    derivative, trial, step = _dot(now.gradient, direction), goal, 1.0
    if not math.isfinite(derivative) or (armijo and derivative >= 0):
        return None
    required = _SUFFICIENT * derivative
    for _ in range(MAX_HALVINGS):
        value, gradient = smooth.evaluate(trial)
        if armijo:
            arriving = _dot(gradient, direction)
            fallen = value <= now.value + step * required and (derivative + arriving) / 2 <= required
            accepted = math.isfinite(value) and (fallen or arriving <= required)
        else:
            accepted = value <= now.value
        if accepted:
            return _arrived(now, Iterate(trial, value, gradient, step))
        step /= 2
        trial = _along(now.q, goal, step)
    return None


def exact_step(smooth: Objective, now: Iterate, goal: Floats) -> Iterate | None:
    """Go to where the derivative along the way is 2 ** -26 of what it was, or all the way if it still falls.

    Secants, of which the first solves a quadratic, take turns with bisection.
    """
    direction = goal - now.q
    if not -math.inf < (derivative := _dot(now.gradient, direction)) < 0:
        return None
    low, high, falling, rising, step, best = 0.0, 1.0, derivative, math.inf, 1.0, None
    for turn in range(2 * MAX_HALVINGS):
        point = _along(now.q, goal, step)
        trial = Iterate(point, *smooth.evaluate(point), step)
        arriving = _dot(trial.gradient, direction) if math.isfinite(trial.value) else math.inf
        if abs(arriving) <= -LEVEL * derivative:
            return _arrived(now, trial)
        if arriving < 0:
            low, falling, best = step, arriving, trial
        else:
            high, rising = step, arriving
        secant = low + (high - low) * falling / (falling - rising)
        step = secant if turn % 2 == 0 and low < secant < high else (low + high) / 2
        if not low < step < high:
            break
    return best and _arrived(now, best)


def _arrived(now: Iterate, then: Iterate) -> Iterate | None:
    """The new iterate, unless it is the old one or is outside the domain."""
    return then if math.isfinite(then.value) and (then.q != now.q).any() else None


@kernel
def _along(q: Floats, goal: Floats, step: float) -> Floats:
    """Each operation here is monotone, so the point is in order. For q + step * (goal - q) that fails."""
    point = np.empty(len(q))
    for i in range(len(q)):
        point[i] = (1 - step) * q[i] + step * goal[i]
    return point


@kernel
def _dot(first: Floats, second: Floats) -> float:
    total = 0.0
    for i in range(len(first)):
        total += first[i] * second[i]
    return total


@kernel
def fenchel(q: Floats, gradient: Floats, nearby: Floats) -> tuple[float, float]:
    """By how much the gradient's partial sums fail; and all the conditions, in a measure without a unit.

    `nearby` is the gradient at (1 - PROBE) q, or NaN outside the domain.
    """
    total = highest = inner = size = 0.0
    for i in range(len(q)):
        total += gradient[i]
        highest = max(highest, total)
        inner += gradient[i] * ((q[i] - q[0]) / (q[-1] - q[0]) if q[i] > q[0] else 0.0)
        change = abs(gradient[i] - nearby[i]) / _PROBE
        size += abs(gradient[i]) + (change if math.isfinite(change) else 0.0)
    if not math.isfinite(size):
        return math.inf, math.inf
    return max(highest, -total), max(abs(total), abs(inner), highest - total) / size if size else 0.0


def _weights(smooth: Objective, options: Options, q: Floats) -> Floats:
    if not isinstance(options.weights, str):
        return options.given_weights(q.copy(), smooth.unit).floats
    if options.weights == "ones":
        return np.ones(len(q))
    diagonal = smooth.hessian_diagonal(q)
    if (least := diagonal.min(initial=math.inf)) > 0:
        return diagonal
    if least != 0:
        raise ProblemError("hessian_diagonal has a negative or NaN entry: ICM needs a convex objective")
    return as_weights(diagonal)
