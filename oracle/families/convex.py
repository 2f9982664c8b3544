"""The convex shapes: the error that a backward stable solver of least squares may make on this input.

The exact fit is a spline. Its values carry the rounding of the data in their own segment.
Conditioning adds to that: small weights and nearly tied x let a small change of the data move the spline far.
It is estimated to first order, on the data less their mean, so that an offset adds nothing.
"""

from functools import cached_property
from itertools import pairwise
from math import inf

from ...problem.kinds import shapes
from ...problem.numbers import ZERO, Extended, Rational, is_finite, total
from ..features import Family, Features
from ..grading.blocks import Sizes
from ..grading.bound import Scope, Values, Violation, shown
from ..grading.conditioning import Design, Real, rational, real, root
from ..grading.feasibility import broken_constraint
from ..grading.fit_bound import FitBound
from .registry import Lengths, Spec

_STEPS = 8
"""The roundings of solving for two knots and interpolating between them, counted in poolings."""


def _lengths(family: Family, features: Features, thorough: bool) -> Lengths:
    return Lengths(1024 if thorough and not family.shape.penalised else 256, 16384 if thorough else 1024)


class ConvexBound(FitBound):
    def violation(self, tolerance: Values, scope: Scope) -> Violation | None:
        tolerance = self.with_rounding(tolerance)
        if not self._beyond(tolerance, self._data_rounding, self._spline_rounding):
            return None
        allowed, noise = self._error_bounds(scope)
        if scope is Scope.ANYWHERE and max(allowed) > max(self._sizes.largest):
            return None  # The input is singular to working precision, and first-order estimates end there.
        return self._beyond(tolerance, allowed, noise)

    def _beyond(self, tolerance: Values, allowed: Values, noise: Values) -> Violation | None:
        misses = [error - more - distance for error, more, distance in zip(self.errors, tolerance, allowed)]
        if (worst := max(misses)) > 0:
            i = misses.index(worst)
            return self.at(i, f" is too far from {shown(self.expected[i])}")
        moves = [a + b for a, b in zip(tolerance, noise)]
        return broken_constraint(self.problem, self.values, moves, "the fit has the wrong shape")

    def allowed(self, scope: Scope) -> Values:
        return self._error_bounds(scope)[0]

    def intervals(self) -> list[tuple[Extended, Extended]] | None:
        points = zip(self.expected, self.allowed(Scope.ANYWHERE))
        return [(best - by, best + by) for best, by in points] if all(self.determined) else None

    @cached_property
    def _sizes(self) -> Sizes:
        """The count and the largest |y| or |fit| in each point's segment, or at a knot in both segments."""
        counts, largest = [0] * self.problem.n, [ZERO] * self.problem.n
        for block in self.optimum.blocks:
            count = sum(self.own.counts[i] for i in block)
            size = max(max(self.own.largest[i], abs(self.expected[i])) for i in block if self.determined[i])
            for i in block:
                counts[i], largest[i] = counts[i] + count, max(largest[i], size)
        return Sizes(counts, largest)

    @cached_property
    def _data_rounding(self) -> Values:
        return [self.eps(count + _STEPS) * size for count, size in zip(*self._sizes)]

    @cached_property
    def _spline_rounding(self) -> Values:
        """The rounding of evaluating a spline, which is all that may spoil its shape."""
        return [self.eps(_STEPS) * max(size, abs(v)) for size, v in zip(self._sizes.largest, self.values)]

    def _error_bounds(self, scope: Scope) -> tuple[Values, Values]:
        """For each point, the error that it may have, and how far it may move against the shape."""
        careless = scope is Scope.ANYWHERE
        if careless not in self._analysed:
            of_knots, of_values = self._conditioning(careless)
            shares = self.shares(scope, self._sizes.largest)
            self._analysed[careless] = (
                [
                    base + share * (a + b)
                    for base, share, a, b in zip(self._data_rounding, shares, of_knots, of_values)
                ],
                [base + share * b for base, share, b in zip(self._spline_rounding, shares, of_values)],
            )
        return self._analysed[careless]

    @cached_property
    def _analysed(self) -> dict[bool, tuple[Values, Values]]:
        return {}

    def _conditioning(self, careless: bool) -> tuple[Values, Values]:
        """The errors of the spline's knots and heights, and those of evaluating it, at each point.

        Each term is a row of the table under "Convex shapes" in docs/tolerances.md.
        A `careless` solver does not centre the data, tests optimality on residuals that it has rounded, and
        may solve the dual, whose conditioning is that of the second differences.
        """
        problem, kept = self.problem, self._kept
        y, w, fit = problem.y.exact, problem.weights.exact, self.expected
        x, masses = self._x, self._masses
        gaps, span = [real(b - a) for a, b in pairwise(x)], real(x[-1] - x[0])
        centre = ZERO if careless else total(a * b for a, b in zip(w, y)) / total(w)
        heights = [fit[problem.ranking.ties[k][0]] - centre for k in kept]
        unit, many = real(self.eps(2)), real(self.eps(len(y) + _STEPS if careless else _STEPS))

        # A hinge basis adds up terms as large as the steepest slope times the range, and they cancel.
        slopes = (abs(real(b - a)) / gap for (a, b), gap in zip(pairwise(heights), gaps))
        hinge = max(slopes, default=real(0)) * span + real(max(map(abs, heights)))
        of_y = root(sum(real(a) * real(b - centre) ** 2 for a, b in zip(w, y)))
        norm = root(of_y**2 + hinge**2 * sum(masses))

        # Multipliers are double sums of residuals. One within its error of 0 or lam may mark a further knot.
        residuals = [real(a) * (abs(real(b - c)) + careless * abs(real(b))) for a, b, c in zip(w, y, fit)]
        margin = unit * span * (sum(residuals) if careless else root(sum(r * r for r in residuals)))
        multipliers, lam = self._multipliers, self._lam
        undecided = [j for j, m in enumerate(multipliers) if not margin < m < lam - margin]
        designs = (Design(x, masses, each) for each in (self._knots, sorted({*self._knots, *undecided})))
        errors = (each.errors(many * norm, [margin + unit * m for m in multipliers]) for each in designs)
        of_knots = [max(pair) for pair in zip(*errors)]

        # A solver of the dual finds each value as its datum, plus second differences of the multipliers.
        sizes = [m + lam for m in multipliers] if careless and lam < inf else multipliers
        terms = _at_ends([(a + b) / gap for (a, b), gap in zip(pairwise(sizes), gaps)])
        of_values = [unit * (hinge + term / mass) for term, mass in zip(terms, masses)]
        if careless:
            roots = list(map(root, masses))
            of_terms = root(sum(term**2 / mass for term, mass in zip(terms, masses)))
            drift = span * sum(a / b for a, b in zip(_at_ends([1 / gap for gap in gaps]), roots))
            of_values = [amount + unit * (norm + of_terms) / each for amount, each in zip(of_values, roots)]
            drift *= of_y
        else:  # It keeps a segment straight only to the rounding of each second difference, and they add up.
            segments = (gaps[a:b] for a, b in pairwise(self._knots) if b > a + 1)
            growth = max((sum(each) * sum(1 / gap for gap in each) for each in segments), default=0) / 4
            drift = growth * real(max(abs(b - centre) for a, b in zip(w, y) if a))
        return self._at_points([amount + unit * drift for amount in of_knots]), self._at_points(of_values)

    @cached_property
    def _kept(self) -> list[int]:
        """The ties that have weight. The analysis has one place for each."""
        return [k for k, tie in enumerate(self.problem.ranking.ties) if any(self.determined[i] for i in tie)]

    @cached_property
    def _x(self) -> Values:
        return [self.problem.positions[k] for k in self._kept]

    @cached_property
    def _masses(self) -> list[Real]:
        weights, ties = self.problem.weights.exact, self.problem.ranking.ties
        return [real(total(weights[i] for i in ties[k])) for k in self._kept]

    @cached_property
    def _knots(self) -> list[int]:
        ends = {block[end] for block in self.optimum.blocks for end in (0, -1)}
        ties, last = self.problem.ranking.ties, len(self._kept) - 1
        return [j for j, k in enumerate(self._kept) if j in (0, last) or ties[k][0] in ends]

    @cached_property
    def _multipliers(self) -> list[Real]:
        """In the units of half the squared error."""
        inner = len(self.problem.positions) - 2
        found, factor = self.optimum.multipliers, 1 if self.problem.shape.penalised else 2
        return [real(found[k - 1] if 0 < k <= inner else ZERO) / factor for k in self._kept]

    @property
    def _lam(self) -> Real:
        """The penalty, which is the upper bound on the multipliers."""
        lam = self.problem.lam
        return real(lam) if lam is not None and is_finite(lam) else inf

    def _at_points(self, amounts: list[Real]) -> list[Rational]:
        """An x without weight gets the greatest amount, as the line through it may come from anywhere."""
        spread = [rational(max(amounts))] * self.problem.n
        for k, amount in zip(self._kept, amounts):
            for i in self.problem.ranking.ties[k]:
                spread[i] = rational(amount)
        return spread


def _at_ends(of_gaps: list[Real]) -> list[Real]:
    """For each place, the sum over the gaps on either side of it."""
    return [a + b for a, b in pairwise([real(0), *of_gaps, real(0)])]


SPEC = Spec(shapes(lambda shape: shape.curved), bound=ConvexBound, lengths=_lengths)
