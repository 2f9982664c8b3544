"""How errors of the data and of the multipliers move the least-squares spline on given knots.

The heights at the knots solve G c = B' W y, where B holds the hat functions and G = B' W B is tridiagonal.
An error e in y moves height k by at most sqrt(G^-1[k, k]) ||e||, in the weighted 2-norm. Errors in the
multipliers add a vector r to the right-hand side, which moves the heights by at most |G^-1| |r|. And no
value moves by more than the weighted norm of the whole change, over the root of its own weight.

These are first-order estimates, in floats of unlimited range. Every formula adds positive terms only,
so weights of any ratio leave them accurate.
"""

from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple, TypeAlias, cast

import gmpy2

from ...problem.numbers import Rational

Real: TypeAlias = float
"""A gmpy2.mpfr, which behaves as a float that never overflows."""


def real(number: Rational | int) -> Real:
    return cast(Real, gmpy2.mpfr(number, 53))


def rational(number: Real) -> Rational:
    return Rational(number)


def root(number: Real) -> Real:
    return cast(Real, gmpy2.sqrt(number))


class _Segment(NamedTuple):
    """What the points between two knots add to the Gram matrix of the hat functions, with its determinant."""

    left: Real
    both: Real
    right: Real
    determinant: Real

    def schur_complement(self, mass: Real) -> Real:
        """What eliminating the left knot, with `mass` on its diagonal, leaves on that of the right knot."""
        return (self.right * mass + self.determinant) / (mass + self.left)

    def mirrored(self) -> "_Segment":
        return _Segment(self.right, self.both, self.left, self.determinant)


class Design:
    """A regression on hat functions. The x rise, the `masses` are their weights, and both ends are knots."""

    def __init__(self, x: Sequence[Rational], masses: Sequence[Real], knots: Sequence[int]) -> None:
        self.masses, self.knots = masses, knots
        self.lengths = [real(x[b] - x[a]) for a, b in pairwise(knots)]
        self.shares = [
            [(real(x[b] - x[i]) / length, real(x[i] - x[a]) / length) for i in range(a + 1, b)]
            for (a, b), length in zip(pairwise(knots), self.lengths)
        ]
        self.segments = [
            _segment(shares, masses[a + 1 : a + 1 + len(shares)]) for a, shares in zip(knots, self.shares)
        ]
        at_knots = [masses[k] for k in knots]
        self.from_left = _carried(at_knots, self.segments)
        self.from_right = _carried(at_knots[::-1], [each.mirrored() for each in self.segments[::-1]])[::-1]

    def errors(self, of_data: Real, of_multipliers: Sequence[Real]) -> list[Real]:
        """The error at each point, given that of the data in the weighted 2-norm and of each multiplier."""
        ends = zip(self.knots, self.from_left, self.from_right)
        leverages = self._between([1 / root(self.masses[k] + left + right) for k, left, right in ends])
        rhs = [real(0)] * len(self.knots)
        for j, ((a, b), length) in enumerate(zip(pairwise(self.knots), self.lengths)):
            term = (of_multipliers[a] * (j > 0) + of_multipliers[b] * (b < self.knots[-1])) / length
            rhs[j], rhs[j + 1] = rhs[j] + term, rhs[j + 1] + term
        moves = self._solved(rhs)
        norm = root(sum(term * move for term, move in zip(rhs, moves)))
        return [
            min(of_data * leverage + move, (of_data + norm) / root(mass))
            for leverage, move, mass in zip(leverages, self._between(moves), self.masses)
        ]

    def _solved(self, rhs: Sequence[Real]) -> list[Real]:
        """|G^-1| rhs. G is tridiagonal, so this is a solve with its off-diagonal entries negated."""
        lefts = [segment.left for segment in self.segments] + [real(0)]
        pivots = [
            self.masses[k] + carried + left for k, carried, left in zip(self.knots, self.from_left, lefts)
        ]
        sums = [rhs[0]]
        for segment, pivot, term in zip(self.segments, pivots, rhs[1:]):
            sums.append(term + segment.both / pivot * sums[-1])
        moves = [sums[-1] / pivots[-1]]
        for j in reversed(range(len(self.segments))):
            moves.append((sums[j] + self.segments[j].both * moves[-1]) / pivots[j])
        return moves[::-1]

    def _between(self, at_knots: Sequence[Real]) -> list[Real]:
        values = [at_knots[0]]
        for (first, last), shares in zip(pairwise(at_knots), self.shares):
            values += [*(left * first + right * last for left, right in shares), last]
        return values


def _segment(shares: Sequence[tuple[Real, Real]], masses: Sequence[Real]) -> _Segment:
    """The determinant is found as weight times scatter, because left * right - both**2 would cancel."""
    left = both = right = weight = mean = scatter = real(0)
    for (a, b), mass in zip(shares, masses):
        left, both, right = left + mass * a * a, both + mass * a * b, right + mass * b * b
        scatter += mass * weight / (weight + mass) * (b - mean) ** 2
        mean, weight = (mean * weight + b * mass) / (weight + mass), weight + mass
    return _Segment(left, both, right, weight * scatter)


def _carried(masses: Sequence[Real], segments: Sequence[_Segment]) -> list[Real]:
    """What eliminating all the knots before each knot leaves on its diagonal."""
    carried = [real(0)]
    for mass, segment in zip(masses, segments):
        carried.append(segment.schur_complement(mass + carried[-1]))
    return carried
