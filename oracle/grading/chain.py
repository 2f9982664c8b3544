"""The tests of a least-squares fit on a chain, with positive weights, distinct x and no bounds.

This is the envelope of families/separable.py in its plainest case, written so that Coq can read it. Theorems
`verdict-sound` and `verdict-complete` are about this very code, so it must stay within the subset of
docs/proofs/translator.md. At each point, f is the exact fit and L the length of the point's cluster. M is
the largest |y| of its exact block, and M' that of all the exact blocks that its block in the answer meets.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

from ...problem.numbers import ZERO, Rational
from ...reference.chain.pava import Block, pool, spread, stack_pava, violate
from .blocks import Cluster, clusters, running_mean_scale
from .bound import VISIBLE, Scope, Values, Violation
from .grades import Tests
from .precision import running_error, summing_error


@dataclass(frozen=True)
class Chain:
    """Someone's `answer` for the data `y` and `weights`. The fit must rise along `points`.

    Those three lists, and the tolerances that `tests` are given, are in the order of the input. All others
    are in that of `points`.

    The answer's format has `bits` significant bits, and `rounds_to` tells whether its number nearest to the
    first argument is the second. `worded` says what is wrong, once a test has failed.
    """

    points: Sequence[int]
    y: Values
    weights: Values
    answer: Values
    bits: int
    visible_ulps: int
    rounds_to: Callable[[Rational, Rational], bool]
    half_ulp: Callable[[Rational], Rational]
    worded: Callable[[Values, Scope], Violation]

    def tests(self) -> Tests:
        return Tests(self.is_exact(), self.violation, self.visible)

    def is_exact(self) -> bool:
        rounded = all(value == f or self.rounds_to(f, value) for value, f in zip(self.values, self.exact))
        return rounded and all(_in_order(self.values, [ZERO] * len(self.points)))

    def violation(self, tolerance: Values, scope: Scope) -> Violation | None:
        return None if self.explains(self.ranked(tolerance), scope) else self.worded(tolerance, scope)

    def explains(self, tolerance: Values, scope: Scope) -> bool:
        """Whether the tolerance and the rounding in that scope account for the answer."""
        if not all(_in_order(self.values, tolerance)):
            return False
        slack = [more + self.half_ulp(value) for more, value in zip(tolerance, self.values)]
        if self.is_within(slack, self.quick_bound(scope)):
            return True
        if not self.is_in_envelope(slack, self.moves(scope)):
            return False
        # The envelope's sides may pool a huge y with points that neither fit pools it with.
        return scope is Scope.ANYWHERE or self.is_within(slack, self.mixing_error)

    def visible(self, tolerance: Values) -> Sequence[int]:
        """The points that are off by over 1% of the range of y, and by many ulps."""
        share = VISIBLE * (max(self.data) + max(-y for y in self.data))
        return [
            i
            for i, error, more, f in zip(self.points, self.errors, self.ranked(tolerance), self.exact)
            if error > more + share and error > more + 2 * self.half_ulp(f) * self.visible_ulps
        ]

    def is_within(self, slack: Values, distances: Values) -> bool:
        return all(error <= more + distance for error, more, distance in zip(self.errors, slack, distances))

    def is_in_envelope(self, slack: Values, moves: Values) -> bool:
        lows = self.fit_of([y - move for y, move in zip(self.data, moves)])
        highs = self.fit_of([y + move for y, move in zip(self.data, moves)])
        return all(
            low - more <= value <= high + more
            for value, more, low, high in zip(self.values, slack, lows, highs)
        )

    # The bounds

    def quick_bound(self, scope: Scope) -> Values:
        """A distance from f that needs no envelope: the rounding of f itself, or that of a running mean."""
        own = [eps * abs(f) for eps, f in zip(self.eps, self.exact)]
        return own if scope is Scope.POINT else _greater(own, self.running_mean(scope))

    def moves(self, scope: Scope) -> Values:
        """How far rounding may in effect have moved each y: the radius of the envelope."""
        own = [eps * abs(y) for eps, y in zip(self.eps, self.data)]
        if scope is Scope.POINT:
            return own
        second_order = [eps * error for eps, error in zip(self.running_eps, self.mixing_error)]
        mixed = second_order if scope is Scope.BLOCK else self.mixing_error
        return _greater(own, _greater(self.running_mean(scope), mixed))

    def running_mean(self, scope: Scope) -> Values:
        """How far a running mean may in effect move each y: as is usual, or in the widest scope at worst."""
        if scope is Scope.ANYWHERE:
            return [eps * size for eps, size in zip(self.running_eps, self.largest)]
        residuals = _largest_in_block(self.exact, [abs(y - f) for y, f in zip(self.data, self.exact)])
        return [
            eps * running_mean_scale(size, min(size, residual))
            for eps, size, residual in zip(self.eps, self.largest, residuals)
        ]

    @cached_property
    def mixing_error(self) -> Values:
        """About 11 L u M': the error of a running mean over blocks that are pooled by mistake."""
        return [
            eps * size for eps, size in zip(self.running_eps, _largest_in_block(self.values, self.largest))
        ]

    @cached_property
    def largest(self) -> Values:
        """M."""
        return _largest_in_block(self.exact, self.sizes)

    @cached_property
    def eps(self) -> Values:
        """About 4 L u."""
        return [summing_error(length, self.bits) for length in self.lengths]

    @cached_property
    def running_eps(self) -> Values:
        """About 11 L u."""
        return [running_error(length, self.bits) for length in self.lengths]

    @cached_property
    def lengths(self) -> Sequence[int]:
        """L, in the exact fit or in the answer, whichever is the longer."""
        exact = _cluster_of_each(self.exact, self.sizes, self.error_of)
        answered = _cluster_of_each(self.values, self.sizes, self.error_of)
        return [a.length if a.length > b.length else b.length for a, b in zip(exact, answered)]

    def error_of(self, length: int) -> Rational:
        return summing_error(length, self.bits)

    # The exact fit

    def fit_of(self, data: Values) -> Values:
        blocks = [Block(k, k + 1, w, w * y) for k, (w, y) in enumerate(zip(self.ranked(self.weights), data))]
        return spread(stack_pava(blocks, pool, violate))

    @cached_property
    def exact(self) -> Values:
        return self.fit_of(self.data)

    @cached_property
    def errors(self) -> Values:
        return [abs(value - f) for value, f in zip(self.values, self.exact)]

    @cached_property
    def sizes(self) -> Values:
        return [abs(y) for y in self.data]

    @cached_property
    def data(self) -> Values:
        return self.ranked(self.y)

    @cached_property
    def values(self) -> Values:
        return self.ranked(self.answer)

    def ranked(self, numbers: Values) -> Values:
        return [numbers[i] for i in self.points]


def _in_order(values: Values, tolerance: Values) -> Iterator[bool]:
    """Each value is compared with all before it, so small steps down cannot add up."""
    highest = values[0] - tolerance[0]
    for value, more in zip(values, tolerance):
        highest = max(highest, value - more)
        yield highest <= value + more


def _cluster_of_each(fit: Values, sizes: Values, error: Callable[[int], Rational]) -> Sequence[Cluster]:
    found = clusters(fit, sizes, [1] * len(fit), error)
    return [cluster for cluster in found for _ in range(cluster.start, cluster.stop)]


def _largest_in_block(fit: Values, sizes: Values) -> Values:
    """Without rounding, the clusters are the blocks."""
    return [block.size for block in _cluster_of_each(fit, sizes, _no_error)]


def _no_error(length: int) -> Rational:
    return ZERO


def _greater(first: Values, second: Values) -> Values:
    return [max(a, b) for a, b in zip(first, second)]
