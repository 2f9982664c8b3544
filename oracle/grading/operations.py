"""The verdict on the answer to an operation, which is a list of numbers that each have their own bound."""

from collections.abc import Sequence
from dataclasses import replace

from ...problem import Interval
from ...problem.numbers import ZERO, Rational
from .answers import read_answer
from .bound import DirectBound, Scope, Values, Violation
from .grades import Admitted, Verdict, failed, grade, loose_share
from .precision import Tolerance, half_ulp


def grade_numbers(bound: DirectBound, values: Sequence[float], tolerance: Rational, strict: bool) -> Verdict:
    count, size = len(bound.exact), _size(bound)
    answer = read_answer(values, "the answer", count)
    if isinstance(answer, Violation):
        i = answer.position
        return failed(
            "wrong", answer if i is None else answer._replace(detail=f"{bound.label(i)} is {values[i]}")
        )
    admitted = Admitted(Tolerance(count), tolerance, size, strict)
    return grade(replace(bound, values=answer.exact), admitted, loose_share(count, bound.dtype) * size)


def accepted_numbers(
    bound: DirectBound, tolerance: Rational = ZERO, strict: bool = False
) -> tuple[Values, Values]:
    """For each number, a value and a distance. No answer that `grade_numbers` passes is further from it."""
    lows, highs = zip(*map(_ends, bound.exact))
    more, allowed = tolerance * _size(bound), bound.allowed(Scope.POINT if strict else Scope.BLOCK)
    distances = [high - low + error + more for low, high, error in zip(lows, highs, allowed)]
    return lows, [each + half_ulp(abs(low) + each, bound.dtype) for low, each in zip(lows, distances)]


def _ends(exact: Rational | Interval) -> tuple[Rational, Rational]:
    return (exact.lower, exact.upper) if isinstance(exact, Interval) else (exact, exact)


def _size(bound: DirectBound) -> Rational:
    """What a tolerance is relative to: the largest number of the answer, or the range of the data."""
    return max(bound.scale, *(abs(_ends(each)[1]) for each in bound.exact))
