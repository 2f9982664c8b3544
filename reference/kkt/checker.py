"""The checker: the KKT conditions of a loss plus linear constraints, tested exactly. It imports no solver.

The *combination* is A' multipliers: at each node, the sum over the constraints of multiplier times
coefficient. A fit is optimal if

    primal feasibility        no constraint of infinite capacity is violated;
    dual feasibility          each multiplier is from 0 to its capacity;
    complementary slackness   a constraint with slack has multiplier 0, and a violated one is at its capacity;
    stationarity              the combination is a subgradient of the loss at the fit.

That is the theorem `certificate-sound`. It is proved of a translation of this very code, so keep to the
subset of Python in docs/proofs/translator.md.
"""

from collections.abc import Iterable, Iterator, Sequence
from math import inf
from typing import Literal, NamedTuple, TypeAlias

from ...problem import Chebyshev, Quadratic
from ...problem.numbers import ZERO, Extended, Rational, total
from .constraints import Constraint, at_nodes, constraints
from .objective import total_loss
from .prepared import AnyProblem

PRIMAL, DUAL = "primal feasibility", "dual feasibility"
SLACKNESS, STATIONARITY = "complementary slackness", "stationarity"
CONDITIONS = (PRIMAL, DUAL, SLACKNESS, STATIONARITY)

Side: TypeAlias = Literal[-1, 0, 1]
"""What the values claim to be: the lower end of an enclosure, an optimum, or the upper end."""


class Violation(NamedTuple):
    """A condition that fails, at a point (stationarity) or at a constraint (the others)."""

    condition: str
    position: int

    def __str__(self) -> str:
        place = "point" if self.condition == STATIONARITY else "constraint"
        return f"{self.condition} fails at {place} {self.position}"


def violations(
    problem: AnyProblem,
    values: Sequence[Rational],
    multipliers: Sequence[Rational],
    side: Side = 0,
    bits: int = 0,
) -> Iterator[Violation]:
    """Every condition that fails. Give one value for each point, and one multiplier for each constraint.

    With `side` -1 the derivatives need only be at most the combination, which puts the values at or below
    an optimum. With +1 it is the reverse. `bits` is the precision of the bounds on irrational derivatives.
    """
    yield from violations_under(constraints(problem), problem, values, multipliers, side, bits)


def violations_under(
    constraints: Iterable[Constraint],
    problem: AnyProblem,
    values: Sequence[Rational],
    multipliers: Sequence[Rational],
    side: Side,
    bits: int,
) -> Iterator[Violation]:
    """The same, for the problem's loss under any constraints."""
    found, combination = check_constraints(constraints, at_nodes(problem, values), multipliers)
    yield from found
    if isinstance(problem.loss, Chebyshev):
        yield from _chebyshev_violations(problem, values, combination)
    else:
        lefts, rights = derivatives(problem, values, bits)
        for i in range(problem.n):
            if not ((side > 0 or lefts[i] <= combination[i]) and (side < 0 or combination[i] <= rights[i])):
                yield Violation(STATIONARITY, i)
    for i in range(problem.n, len(combination)):
        if combination[i] != 0:
            yield Violation(STATIONARITY, i)


def check_constraints(
    constraints: Iterable[Constraint], values: Sequence[Rational], multipliers: Sequence[Rational]
) -> tuple[list[Violation], list[Rational]]:
    """Where the first three conditions fail, and the combination."""
    found: list[Violation] = []
    combination = [ZERO] * len(values)
    for k, ((terms, bound, capacity), multiplier) in enumerate(zip(constraints, multipliers, strict=True)):
        slack = -bound
        for i, coefficient in terms:
            slack += coefficient * values[i]
        if multiplier != ZERO:
            for i, coefficient in terms:
                combination[i] += coefficient * multiplier
        penalty = capacity != inf
        if not penalty and slack < ZERO:
            found.append(Violation(PRIMAL, k))
        if multiplier < ZERO or (penalty and multiplier > capacity):
            found.append(Violation(DUAL, k))
        if slack != ZERO and multiplier != (capacity if penalty and slack < ZERO else ZERO):
            found.append(Violation(SLACKNESS, k))
    return found, combination


def derivatives(
    problem: AnyProblem, values: Sequence[Rational], bits: int = 0
) -> tuple[Sequence[Extended], Sequence[Extended]]:
    """The left and the right derivative of the loss at each point."""
    y = problem.y.exact
    if isinstance(problem.loss, Quadratic):
        excess = [values[j] - y[j] for j in range(problem.n)]
        gradient = [2 * total(row[j] * excess[j] for j in range(problem.n)) for row in problem.loss.matrix]
        return gradient, gradient
    lefts: list[Extended] = [ZERO] * problem.n
    rights: list[Extended] = [ZERO] * problem.n
    for i, loss, observed, weight in zip(
        problem.owners, problem.losses, y, problem.weights.exact, strict=True
    ):
        if weight != ZERO:
            left, right = loss.derivative_bounds(observed, values[i], bits)
            lefts[i] += weight * left
            rights[i] += weight * right
    return lefts, rights


def _chebyshev_violations(
    problem: AnyProblem, values: Sequence[Rational], combination: Sequence[Rational]
) -> Iterator[Violation]:
    """A subgradient of a maximum is a mixture of the derivatives of the terms that attain it."""
    worst = total_loss(problem, values)
    # At each point, the greatest weight of a term that attains it with the fit above its y, or below.
    above, below = [ZERO] * problem.n, [ZERO] * problem.n
    for i, y, weight in zip(problem.owners, problem.y.exact, problem.weights.exact, strict=True):
        error = weight * (values[i] - y)
        if error == worst:
            above[i] = max(above[i], weight)
        if -error == worst:
            below[i] = max(below[i], weight)
    steepest = [above[i] if combination[i] > 0 else below[i] for i in range(problem.n)]
    used = [i for i in range(problem.n) if combination[i] != 0]
    yield from (Violation(STATIONARITY, i) for i in used if steepest[i] == 0)
    share = total(abs(combination[i]) / steepest[i] for i in used if steepest[i] != 0)
    # A point that attains the maximum on both sides can take up any share that is left over.
    if share > 1 or (share < 1 and not any(above[i] > 0 and below[i] > 0 for i in range(problem.n))):
        yield Violation(STATIONARITY, next(i for i in range(problem.n) if above[i] > 0 or below[i] > 0))
