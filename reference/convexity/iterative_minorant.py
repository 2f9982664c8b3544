"""The damped iterative convex minorant algorithm (ICM), for a smooth convex objective on the monotone cone.

At the *iterate* q, replace the objective by a quadratic with the same gradient and a diagonal Hessian,
the *weights*. Its minimum on the cone, the *target*, is an isotonic regression. Step towards it.

The source is Smalbil (2015), after Jongbloed (1998). Departures: the point projected is q minus
gradient / weights, a step must decrease the objective sufficiently, and the stopping rule includes
the inner product of q and the gradient. Its own line searches and stopping rule are options.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import accumulate, islice, pairwise
from math import inf

from ...problem import Problem, ProblemError
from ...problem.column import Values
from ...problem.errors import Argument
from ...problem.iteration import PROBE, SUFFICIENT, Iteration, Options, Run, read_options
from ...problem.numbers import ONE, ZERO, Extended, Number, Rational, finite, is_finite, total
from ...problem.options import IcmWeights, LineSearch, Stopping
from ...problem.settings import own_settings
from ..chain.minorant import minorant_slopes
from ..kkt.invariants import require
from ..orders.differentiable import LastIterate, shortened
from .cone import Objective, on_cone
from .reparametrisation import Vector

MAX_HALVINGS = 2_000
STEP_BITS = 64


@dataclass(frozen=True)
class IteratedFit(LastIterate):
    """A fit with the `run` that led to it. For a Differentiable loss it is the last iterate, uncertified."""

    run: Run


@own_settings
def icm(
    problem: Problem,
    *,
    weights: IcmWeights | Values | Callable[[Vector], Values] | None = None,
    scale: Number = 1,
    start: Values | None = None,
    line_search: LineSearch = "armijo",
    stopping: Stopping = "fenchel",
    tolerance: Number | None = None,
    max_iterations: int = 1_000,
) -> IteratedFit:
    """The iterative convex minorant algorithm (ICM), with a record of its run.

    It minimises a smooth convex objective on the cone q[0] <= q[1] <= ... Each iteration projects
    q - gradient / weights on the cone, by isotonic regression, and steps towards the result.

    Parameters
    ----------
    problem : Problem
        A convex or concave shape, where q holds the slopes; or a chain with a Quadratic, Differentiable,
        Poisson or Bernoulli loss, where q holds the value at each distinct x. Those at either end that a
        likelihood holds on the edge of its domain, such as leading counts of 0, are left out of q.
    weights : {"hessian", "ones"}, array_like or callable, optional
        The diagonal of the Hessian, which is the default where it is known; ones; a positive
        number for each entry of q; or a function of q that returns such numbers.
    scale : number, default 1
        A positive multiple of the weights.
    start : array_like, optional
        The first q, which is projected on the cone. By default y, zero slopes, or for a likelihood the mean.
    line_search : {"armijo", "halving", "exact", "none"}
        Halve the step until it gains a tenth of what the gradient promises; or until it does not climb;
        or go to the lowest point on the way; or always go the whole way, which may diverge.
    stopping : {"fenchel", "partial-sums"}
        The full Fenchel conditions; or the weaker rule of [1]_, which can stop short of the optimum.
    tolerance : number, optional
        By default 1e-10, relative, for "fenchel"; and 1e-5, absolute, for "partial-sums".
    max_iterations : int, default 1000
        When to give up.

    Returns
    -------
    Fit
        With `run`, which has `iterations`, `line_searches`, `halvings`, `converged`, `history` and
        `iterate`. An active set method finishes a named loss, so its fit is a certified optimum
        even if the run has not converged. For a Differentiable loss it is the last iterate, uncertified.

    Raises
    ------
    ConvergenceError
        If the loss is Differentiable and the stopping rule was not met.
    LimitError
        Beyond 200 distinct x, or 60 points for Quadratic.

    References
    ----------
    .. [1] J. Smalbil, "The choices of weights in the iterative convex minorant algorithm", BSc thesis,
       TU Delft, 2015, which credits the line search to Jongbloed (1998).

    Examples
    --------
    >>> fit = icm(Problem([3, 0, 2, 1, 4], shape="convex"))
    >>> print(fit.run.converged, "|", *fit.values)
    True | 3 1/2 1 3/2 4
    """
    options = read_options(problem, weights, scale, start, line_search, stopping, tolerance, max_iterations)
    smooth = on_cone(problem)
    options.require_dimension(len(smooth.start), smooth.unit)
    history = []
    for q, gradient, value, step in islice(iterates(smooth, options), options.max_iterations + 1):
        history.append(Iteration(value, _violation(smooth, q, gradient), step))
        if options.stopping == "fenchel":
            stopped = history[-1].violation <= options.tolerance
        else:
            sums = list(accumulate(gradient, initial=ZERO))
            stopped = max(*sums, -sums[-1]) < options.tolerance
        if stopped:
            break
    run = Run.of(history, tuple(q), options.tolerance, options.line_search)
    fit = smooth.finish(q)
    if not stopped and fit.certificate is None:
        raise options.unconverged(run)
    return IteratedFit(problem, fit.values, fit.certificate, run)


def iterates(smooth: Objective, options: Options) -> Iterator[tuple[Vector, Vector, Rational, Rational]]:
    """Yield the iterate, its gradient, its value and the length of the step that reached it.

    Invariant: the iterate is in the cone, and under a line search the objective does not rise.
    Exit: the iterate is its own target, which is to say optimal, or no step is found.
    """
    start = smooth.start if options.start is None else options.start.exact
    q, step = minorant_slopes([ONE] * len(start), start), ZERO
    if not is_finite(value := smooth.value(q)):
        raise ProblemError("the objective is infinite at the start: give a start in order, inside its domain")
    while True:
        require(all(a <= b for a, b in pairwise(q)), "the iterate is in the cone")
        gradient = smooth.gradient(q)
        yield q, gradient, value, step
        goal = target(q, gradient, _weights(smooth, options, q))
        if goal == q:
            return
        slope = total(g * (b - a) for g, a, b in zip(gradient, q, goal))
        require(slope < 0, "the way to the target is downhill")
        if options.line_search == "none":
            found = step_of_length(smooth, q, goal, ONE, inf)
        elif options.line_search == "exact":
            found = step_of_length(smooth, q, goal, best_length(smooth, q, goal, slope), value)
        else:
            required = SUFFICIENT * slope if options.line_search == "armijo" else ZERO
            found = damped_step(smooth, q, goal, value, required)
        if not found:
            return
        require(options.line_search == "none" or found[1] <= value, "descent")
        q, value, step = found


def newton_point(q: Vector, gradient: Vector, weights: Vector) -> list[Rational]:
    """Where the diagonal quadratic is least, on the cone or off it."""
    return [value - slope / weight for value, slope, weight in zip(q, gradient, weights)]


def target(q: Vector, gradient: Vector, weights: Vector) -> list[Rational]:
    """Where the diagonal quadratic is least on the cone: the slopes of a greatest convex minorant."""
    return minorant_slopes(weights, [w * y for w, y in zip(weights, newton_point(q, gradient, weights))])


def damped_step(
    smooth: Objective, q: Vector, goal: Vector, value: Rational, required: Rational
) -> tuple[list[Rational], Rational, Rational] | None:
    """Halve the step until the objective changes by at most `required` times its length."""
    for step in (ONE / 2**k for k in range(MAX_HALVINGS)):
        trial = shortened([a + step * (b - a) for a, b in zip(q, goal)])
        if trial == q:
            break
        if (reached := smooth.value(trial)) <= value + step * required:
            return trial, finite(reached), step
    return None


def step_of_length(
    smooth: Objective, q: Vector, goal: Vector, step: Rational, ceiling: Extended
) -> tuple[list[Rational], Rational, Rational] | None:
    """That step, if it ends below the ceiling."""
    trial = shortened([a + step * (b - a) for a, b in zip(q, goal)])
    return (trial, finite(reached), step) if (reached := smooth.value(trial)) < ceiling else None


def best_length(smooth: Objective, q: Vector, goal: Vector, slope: Rational) -> Rational:
    """Where on the way to the goal the objective is least: exactly for a quadratic, or else to STEP_BITS.

    The first secant of the derivative finds the root if that is straight. Bisection does the rest.
    """

    def derivative(step: Rational) -> Extended:
        if not is_finite(smooth.value(point := [a + step * (b - a) for a, b in zip(q, goal)])):
            return inf
        return total(g * (b - a) for g, a, b in zip(smooth.gradient(point), q, goal))

    if (arriving := derivative(ONE)) <= 0:
        return ONE
    if is_finite(arriving) and derivative(secant := slope / (slope - arriving)) == 0:
        return secant
    low, high = ZERO, ONE
    for _ in range(MAX_HALVINGS):
        low, high = (middle, high) if derivative(middle := (low + high) / 2) <= 0 else (low, middle)
        if high - low <= low / 2**STEP_BITS:
            break
    return low


def fenchel(q: Vector, gradient: Vector) -> tuple[Rational, list[Rational], Rational]:
    """The total of the gradient, its sums from each later coordinate on, and its inner product with q.

    A point of the cone is optimal if and only if the first and last are zero, and no sum is negative.
    """
    whole = total(gradient)
    tails = [whole - head for head in accumulate(gradient)]
    return whole, tails[:-1], total(value * slope for value, slope in zip(q, gradient))


def _violation(smooth: Objective, q: Vector, gradient: Vector) -> Rational:
    """By how much the Fenchel conditions fail, in a measure that has no unit."""
    if not any(gradient):
        return ZERO
    spread = q[-1] - q[0] or ONE
    whole, tails, inner = fenchel([(value - q[0]) / spread for value in q], gradient)
    nearby = smooth.gradient([(1 - PROBE) * value for value in q])
    size = sum(abs(g) + abs(g - near) / PROBE for g, near in zip(gradient, nearby))
    return max(abs(whole), abs(inner), -min(tails, default=ZERO)) / size


def _weights(smooth: Objective, options: Options, q: Vector) -> list[Rational]:
    if not isinstance(options.weights, str):
        weights = options.given_weights(tuple(q), smooth.unit).exact
    elif options.weights == "ones":
        weights = (ONE,) * len(q)
    else:
        diagonal = smooth.hessian_diagonal(q)
        if min(diagonal) < 0:
            raise ProblemError(
                Argument("hessian_diagonal"), " has a negative entry: ICM needs a convex objective"
            )
        least = min(filter(None, diagonal), default=ONE)
        weights = tuple(entry or least for entry in diagonal)
    return [options.scale * weight for weight in weights]
