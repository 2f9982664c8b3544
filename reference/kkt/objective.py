"""The objective of any values: the loss, plus the penalties that they incur."""

from collections import defaultdict
from collections.abc import Sequence
from math import gcd

from ...problem import Chebyshev, Interval, LimitError, Poisson, Quadratic
from ...problem.losses import Likelihood, PerPoint, Piecewise
from ...problem.numbers import ZERO, Rational, is_finite, total
from .constraints import constraints
from .prepared import AnyProblem

BITS, MAX_BITS = 128, 20_000


def has_rational_values(problem: AnyProblem) -> bool:
    if isinstance(problem.loss, PerPoint):
        return all(isinstance(loss, Piecewise) for loss in problem.losses)
    return isinstance(problem.loss, Chebyshev | Quadratic | Piecewise)


def total_loss(problem: AnyProblem, values: Sequence[Rational]) -> Rational:
    """The objective without its penalties, for a problem that `has_rational_values`."""
    owners, y, weights = problem.owners, problem.y.exact, problem.weights.exact
    if isinstance(problem.loss, Chebyshev):
        return max(w * abs(values[i] - observed) for i, observed, w in zip(owners, y, weights, strict=True))
    if isinstance(problem.loss, Quadratic):
        points, matrix = range(problem.n), problem.loss.matrix
        excess = [values[i] - y[i] for i in points]
        return total(excess[i] * total(matrix[i][j] * excess[j] for j in points) for i in points)
    return total(
        w * loss.value(observed, values[i])
        for i, loss, observed, w in zip(owners, problem.losses, y, weights, strict=True)
        if isinstance(loss, Piecewise)
    )


def objective_bounds(problem: AnyProblem, values: Sequence[Rational], bits: int = BITS) -> Interval:
    """Bounds on the objective, equal to each other unless the loss is irrational."""
    if not has_rational_values(problem):
        lower = upper = ZERO
        for i, loss, y, weight in zip(problem.owners, problem.losses, problem.y.exact, problem.weights.exact):
            if weight:
                bounds = loss.value_bounds(y, values[i], bits)
                lower, upper = lower + weight * bounds.lower, upper + weight * bounds.upper
        return Interval(lower, upper)
    value = total_loss(problem, values)
    if problem.lam is not None:
        for terms, bound, capacity in constraints(problem):
            if is_finite(capacity):
                value += capacity * max(bound - total(a * values[i] for i, a in terms), ZERO)
    return Interval(value, value)


def objective(problem: AnyProblem, values: Sequence[Rational]) -> Rational:
    """The objective of a loss with rational values."""
    return objective_bounds(problem, values).upper


def fits_better(problem: AnyProblem, first: Sequence[Rational], second: Sequence[Rational]) -> bool:
    """Whether `first` has the lower loss, in a problem without penalties."""
    if has_rational_values(problem):
        return total_loss(problem, first) < total_loss(problem, second)
    return is_likelier(problem, first, second)


def is_likelier(problem: AnyProblem, first: Sequence[Rational], second: Sequence[Rational]) -> bool:
    """The one step of a certificate's check that rests on intervals, and that Coq takes on trust."""
    return compare(problem, first, second) < 0


def compare(problem: AnyProblem, first: Sequence[Rational], second: Sequence[Rational]) -> int:
    """-1, 0 or +1 as the objective of `first` is below, equal to or above that of `second`."""
    bits = BITS
    while bits <= MAX_BITS:
        one, other = objective_bounds(problem, first, bits), objective_bounds(problem, second, bits)
        if one.upper < other.lower or other.upper < one.lower:
            return -1 if one.upper < other.lower else 1
        if not isinstance(problem.loss, Likelihood) or _equally_likely(problem, first, second):
            return 0
        bits *= 2
    raise LimitError(f"two likelihoods agree to {MAX_BITS:,} bits and are not equal: give the mode")


def _equally_likely(problem: AnyProblem, first: Sequence[Rational], second: Sequence[Rational]) -> bool:
    """Decide equality exactly. The difference is a rational plus rational multiples of logarithms.

    Logarithms of coprime integers are independent of each other and of 1, so all parts must vanish.
    """
    linear = ZERO
    logs: dict[int, Rational] = defaultdict(lambda: ZERO)
    for sign, values in ((1, first), (-1, second)):
        for i, y, weight in zip(problem.owners, problem.y.exact, problem.weights.exact):
            parts = [(y, values[i])]
            if isinstance(problem.loss, Poisson):
                linear += sign * weight * values[i]
            else:
                parts.append((1 - y, 1 - values[i]))
            for count, mean in parts:
                logs[mean.numerator] += sign * weight * count
                logs[mean.denominator] -= sign * weight * count
    pending, coprime = list(logs.items()), dict[int, Rational]()
    while pending:
        number, factor = pending.pop()
        if number == 1 or factor == 0:
            continue
        other = next((other for other in coprime if gcd(other, number) > 1), None)
        if other is None:
            coprime[number] = factor
        else:
            common, its_factor = gcd(other, number), coprime.pop(other)
            pending += [
                (common, factor + its_factor),
                (number // common, factor),
                (other // common, its_factor),
            ]
    return linear == 0 and not coprime
