"""The bound of an operation that sorts its data, fits a difference by least squares, and undoes the sort.

Soft ranks, soft sorts and the sorted-L1 prox all do so. Each datum a - b of the fit is rounded relative to
|a| + |b|, however small the difference is. The fit rises with each datum, so it then lies between the fits of
the data moved down by that much and moved up. One more such rounding turns it into the answer.
"""

from collections.abc import Sequence

from ... import reference
from ...problem import Problem
from ...problem.numbers import Rational
from .blocks import Sizes, pooled_sizes
from .bound import Values
from .precision import eps


def errors_of_fit(a: Values, b: Values, places: Sequence[int], dtype: str) -> tuple[Values, Values, Values]:
    """The errors in each scope, if the answer at places[k] comes from the rising fit of a - b at k.

    Forming a datum takes at most three roundings, and so costs less than pooling one more point.
    """
    data, sizes = [p - q for p, q in zip(a, b)], [abs(p) + abs(q) for p, q in zip(a, b)]
    fit = reference.isotonic(data).values
    counts, largest = pooled_sizes(Problem(data), fit, Sizes([1] * len(data), sizes), dtype)

    def errors(moves: Values) -> list[Rational]:
        low, high = (reference.isotonic([d + s * m for d, m in zip(data, moves)]).values for s in (-1, 1))
        of_place = {i: max(high[k] - fit[k], fit[k] - low[k]) + moves[k] for k, i in enumerate(places)}
        return [of_place[i] for i in range(len(data))]

    by_sums = errors([eps(k + 1, dtype) * size for k, size in zip(counts, sizes)])
    by_running_mean = errors([eps(k + 1, dtype, running=True) * size for k, size in zip(counts, largest)])
    return by_sums, by_running_mean, by_running_mean
