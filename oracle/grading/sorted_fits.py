"""The bound of an operation that sorts its data, fits a difference by least squares, and undoes the sort.

Soft ranks, soft sorts and the sorted-L1 prox all do so. Each datum a - b of the fit is rounded relative to
|a| + |b|, however small the difference is. The fit rises with each datum, so it then lies between the fits of
the data moved down by that much and moved up. One more such rounding turns it into the answer.
"""

from collections.abc import Callable, Sequence
from functools import cache

from ...problem import Problem
from ...problem.numbers import ONE
from ...reference.chain.pava import Block, pool, spread, stack_pava, violate
from .blocks import Sizes, pooled_sizes
from .bound import Scope, Values
from .precision import eps


def errors_of_fit(
    a: Values, b: Values, places: Sequence[int], dtype: str, a_sizes: Values = ()
) -> Callable[[Scope], Values]:
    """The errors in a scope, if the answer at places[k] comes from the rising fit of a - b at k.

    If a can be computed in several ways, `a_sizes` has the largest magnitude of each entry.
    Forming a datum takes at most three roundings, and so costs less than pooling one more point.
    Nothing is fitted until a scope is asked for, and an exact answer asks for none.
    """
    data, sizes = [p - q for p, q in zip(a, b)], [abs(p) + abs(q) for p, q in zip(a_sizes or a, b)]

    @cache
    def pooled() -> tuple[Values, Sizes]:
        fit = _rising_fit(data)
        return fit, pooled_sizes(Problem(data), fit, Sizes([1] * len(data), sizes), dtype)

    @cache
    def errors(running: bool) -> Values:
        """Of pooling by running means, or else by sums."""
        fit, (counts, largest) = pooled()
        moves = [eps(k + 1, dtype, running) * size for k, size in zip(counts, largest if running else sizes)]
        low, high = (_rising_fit([d + side * move for d, move in zip(data, moves)]) for side in (-1, 1))
        of_place = {i: max(high[k] - fit[k], fit[k] - low[k]) + moves[k] for k, i in enumerate(places)}
        return [of_place[i] for i in range(len(data))]

    return lambda scope: errors(scope is not Scope.POINT)


def _rising_fit(data: Values) -> Values:
    """By the proved PAVA, as for the envelope in chain.py. The answer itself is certified by `reference`."""
    return spread(stack_pava([Block(k, k + 1, ONE, y) for k, y in enumerate(data)], pool, violate))
