"""The inverse of a least-squares fit along x: the least x at which its curve reaches each level.

Rounding leaves each fitted value between two bounds, so the answer lies between the inverses of the curves
through those. On a flat stretch they are far apart, and a wrong end of it could not be blamed. So it matters
that on some data a value is not rounded at all: see `_moves`.
"""

from collections.abc import Sequence
from itertools import groupby

from ... import reference
from ...problem import LimitError, Problem
from ...problem.column import read_column
from ...problem.encoding import decode
from ...problem.formats import FORMATS
from ...problem.numbers import ZERO, Rational, nearest, total
from ...reference.prediction import inverse
from ..cases.sampling import Sampler
from ..grading.blocks import own_sizes, pooled_sizes
from ..grading.bound import DirectBound, Values, labels
from ..grading.precision import eps
from ..keys import KEYS, Key, Request, entries
from ..operations import Operation

_Curves = tuple[Values, Values, Values]


def _problem(request: Request) -> Problem:
    return decode(entries(request, "y", "x", "weights", "increasing"))


def _curves(problem: Problem, dtype: str) -> _Curves:
    """The least values that rounding can give the fit, the exact ones, and the greatest."""
    fit = reference.isotonic(problem.y, x=problem.x, weights=problem.weights, increasing=problem.increasing)
    moves = _moves(problem, fit.values, dtype)
    low, high = (
        reference.solve(problem.replace(y=[y + sign * move for y, move in zip(problem.y.exact, moves)]))
        for sign in (-1, 1)
    )
    return low.values, fit.values, high.values  # type: ignore[return-value]


def _moves(problem: Problem, fit: Values, dtype: str) -> list[Rational]:
    """How far pooling may in effect move each y.

    No method rounds a level set of equal y, if all y are small whole numbers and have no weights.
    """
    y, (counts, largest) = problem.y.exact, pooled_sizes(problem, fit, own_sizes(problem), dtype)
    pooled = {value for value, datum in zip(fit, y) if value != datum}
    are_whole = all(datum.denominator == 1 for datum in y)
    sums_are_exact = (
        are_whole and not problem.weighted and total(map(abs, y)) + len(y) < FORMATS[dtype].max_count
    )
    return [
        ZERO if sums_are_exact and value not in pooled else eps(count, dtype, running=True) * size
        for value, count, size in zip(fit, counts, largest)
    ]


def _within_reach(curves: _Curves, levels: Sequence[float] | Values) -> list[bool]:
    """Whether every fit that rounding can give takes each level. Another level may rightly be refused."""
    least, greatest = min(curves[2]), max(curves[0])
    return [least <= level <= greatest for level in levels]


def _draw(numbers: Sampler, request: Request) -> Request:
    """Levels on the fitted values, above all on flat stretches, and between them."""
    rng, n = numbers.rng, len(request["y"])
    request = {"y": request["y"], "x": numbers.each(n, lambda i: i)} | request
    for _ in range(2):
        curves = _curves(_problem(request), numbers.dtype)
        runs = [(nearest(value), len(list(run))) for value, run in groupby(sorted(curves[1]))]
        heights = [value for value, length in runs for _ in range(min(length, 3))]
        pairs = [
            (rng.choice(heights), rng.choice(heights), rng.choice((0, 0.5, 0.25, 0.9))) for _ in range(12)
        ]
        levels = [numbers.number(a * (1 - share) + b * share) for a, b, share in pairs]
        if reached := [level for level, sure in zip(levels, _within_reach(curves, levels)) if sure]:
            return request | {"levels": reached[: rng.randint(1, 6)]}
        # The fit is flat, or all but so. The same data in the opposite order seldom are.
        request = request | {"y": request["y"][::-1]}
    return request | {"levels": levels[:1]}


def _bound(request: Request, dtype: str) -> DirectBound:
    problem, levels = _problem(request), read_column(request["levels"], "levels").exact
    curves, x = _curves(problem, dtype), problem.positions
    if not all(_within_reach(curves, levels)):
        raise LimitError("a level lies within rounding of an end of the fit, or beyond it")
    one, due, other = (inverse(problem, curve, levels, "linear", "clip", None) for curve in curves)
    # Interpolating takes three differences, a quotient, a product and a sum, on the x at either end.
    rounding = eps(4, dtype) * max(abs(x[0]), abs(x[-1]))
    errors = [max(abs(a - at), abs(b - at)) + rounding for a, at, b in zip(one, due, other)]
    return DirectBound((), dtype, labels("inverse", len(due)), due, (errors,) * 3, x[-1] - x[0])


OPERATION = Operation(
    "inverse",
    "For each level, the least x at which the fit reaches it, with straight lines between fitted points",
    (KEYS["x"], Key("levels", list[float], "Within the range of the fit", unit="y")),
    _draw,
    _bound,
    options=("weights", "decreasing", "decreasing-only"),
)
