"""What an error bound is: the exact answer, and the error allowed at each point.

An answer is right if it is exact for data within rounding of the data given. For one input, each family works
out how far from the exact answer that lets a value be, and says so in a `Bound`. `grade` asks nothing else.
"""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from enum import IntEnum
from functools import cached_property
from typing import Any, NamedTuple, TypeAlias

from ...problem import Interval
from ...problem.numbers import ZERO, Extended, Rational, nearest
from .precision import Tolerance, half_ulp

Values: TypeAlias = Sequence[Rational]

FAR = 1_000
"""A conventional large factor. It caps what widens a bound."""
VISIBLE = Rational(1, 100)
"""A convention: an error of this share of the spread of the data would show in a plot, and never passes."""


class Scope(IntEnum):
    """Whose rounding may explain the error at a point. Each scope includes the one before."""

    POINT = 0
    """Each datum is rounded relative to its own size. An answer within this scope is "stable"."""
    BLOCK = 1
    """It is rounded relative to the largest |y| in its block, or a parameter of like size: "blockwise"."""
    ANYWHERE = 2
    """It is rounded relative to any number that a textbook method mixes in: "inconclusive"."""


class Violation(NamedTuple):
    """The condition that an answer breaks, the point at which it does (if there is one), and how."""

    condition: str
    position: int | None
    detail: str

    def among(self, points: Sequence[int]) -> "Violation":
        """As found in a part of a problem, whose point k is `points[k]` of the whole."""
        detail = re.sub(r"(?<=\bfit\[)\d+", lambda k: str(points[int(k[0])]), self.detail)
        return Violation(self.condition, None if self.position is None else points[self.position], detail)


class Bound:
    """Someone's `values`, computed in `dtype`, beside the exact answer and the error that each may have.

    A subclass gives `expected`, `spread` and `allowed`. If it is not enough that each value be within its
    own distance, as when the values must also keep an order, it gives `violation` too.
    """

    values: Values
    dtype: str
    condition = "distance"
    """What a value that is too far off is said to break."""
    name = "fit"
    """What the values are called in a message."""
    due = "{} is exact"
    """How a message gives an exact value."""

    @property
    def expected(self) -> tuple[Any, ...]:
        """An exact answer: rationals, or Intervals where it is irrational."""
        raise NotImplementedError

    @property
    def spread(self) -> Rational:
        """The range of the data, beside which an error is visible or not."""
        raise NotImplementedError

    def allowed(self, scope: Scope) -> Values:
        """How far the rounding in that scope can take each value from the closest exact answer."""
        raise NotImplementedError

    def violation(self, tolerance: Values, scope: Scope) -> Violation | None:
        """What is wrong beyond the rounding in that scope, and a further `tolerance` at each point."""
        points = zip(self.errors, self.with_rounding(tolerance), self.allowed(scope))
        i = next((i for i, (error, more, allowed) in enumerate(points) if error > allowed + more), None)
        return None if i is None else self.at(i, f", where {self.due.format(shown(self.closest[i]))}")

    @cached_property
    def closest(self) -> Values:
        """The exact answer that is closest to the values."""
        pairs = zip(self.values, self.expected)
        return [min(max(v, e.lower), e.upper) if isinstance(e, Interval) else e for v, e in pairs]

    @cached_property
    def determined(self) -> Sequence[bool]:
        """Whether the data determine each value. One that they do not has no error of its own."""
        return [True] * len(self.values)

    @cached_property
    def errors(self) -> Values:
        points = zip(self.values, self.closest, self.determined)
        return [abs(value - best) if determined else ZERO for value, best, determined in points]

    def error_at(self, i: int) -> Rational:
        """It is exact, even where `errors` are estimates."""
        return self.errors[i]

    @property
    def infeasibility(self) -> Rational:
        """How far some value must move to mend a constraint."""
        return ZERO

    @property
    def terms(self) -> int:
        """The most observations that can be pooled into one value."""
        return 1

    @cached_property
    def pooled(self) -> tuple[Sequence[int], Values]:
        """For each value, how many observations are pooled into it, and their size: at worst, all of them."""
        return [self.terms] * len(self.values), [self.spread] * len(self.values)

    def infeasible(self, tolerance: Values | None = None) -> Violation | None:
        """A bound or an order that the values break by more than the tolerance."""
        return None

    def out_of_order(self) -> Violation | None:
        """Two values that break an order, however slightly."""
        return None

    def is_exact(self) -> bool:
        """Whether each value is the float nearest to that of one exact answer."""
        ends = [each if isinstance(each, Interval) else (each, each) for each in self.expected]
        return all(self.rounds_from(side) for side in zip(*ends))

    def is_within(self, distances: Values) -> bool:
        return all(error <= distance for error, distance in zip(self.errors, distances))

    @property
    def may_jump(self) -> bool:
        """Whether a tiny change of the data can move the exact answer far, as it can a median."""
        return False

    def is_jump(self, points: Sequence[int], tolerance: Tolerance) -> bool:
        """Whether such a jump accounts for visible errors at those points. If so, they may pass."""
        return False

    def rounds_from(self, exact: Values) -> bool:
        """Whether each value is the exact one, or the float nearest to it."""
        return all(a == b or nearest(a, self.dtype) == b for a, b in zip(exact, self.values))

    def with_rounding(self, tolerance: Values) -> list[Rational]:
        """The tolerance, plus the half unit in the last place by which any output is rounded."""
        return [more + half for more, half in zip(tolerance, self._half_ulps)]

    @cached_property
    def _half_ulps(self) -> Values:
        halves = {value: half_ulp(value, self.dtype) for value in set(self.values)}
        return [halves[value] for value in self.values]

    def label(self, i: int) -> str:
        return f"{self.name}[{i}]"

    def at(self, i: int, detail: str, condition: str | None = None) -> Violation:
        """A violation by the value at point i."""
        return Violation(condition or self.condition, i, f"{self.label(i)} = {shown(self.values[i])}{detail}")


@dataclass(frozen=True)
class DirectBound(Bound):
    """A bound that is given outright: `distances` has the error allowed to each number in each scope."""

    values: Values
    dtype: str
    labels: Sequence[str]
    exact: tuple[Rational | Interval, ...]
    distances: tuple[Values, Values, Values] | Callable[[Scope], Values]
    scale: Rational
    condition: str = "distance"
    observations: int = field(default=1, kw_only=True)

    @property
    def terms(self) -> int:
        return self.observations

    @property
    def expected(self) -> tuple[Any, ...]:
        return self.exact

    @property
    def spread(self) -> Rational:
        return self.scale

    def allowed(self, scope: Scope) -> Values:
        return self.distances(scope) if callable(self.distances) else self.distances[scope]

    def label(self, i: int) -> str:
        return self.labels[i]


def labels(name: str, count: int) -> list[str]:
    return [f"{name}[{i}]" for i in range(count)]


def shown(value: Extended) -> str:
    return repr(nearest(value))
