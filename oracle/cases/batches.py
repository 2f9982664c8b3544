"""Batches: requests whose y is several rows, each to be fitted alone.

The key `batch` holds the leading axes. y and the weights hold one row after another, and every other key is
that of a single row, and is shared by all of them.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from random import Random

from ...problem import ProblemError
from ..keys import Request, entries, without
from ..subjects.serving.parameters import STACKED

_MAX_ROWS = 300
"""Enough to overflow a byte. Each row is judged by itself, which takes a while however short it is."""


def rows_of(request: Request) -> list[Request]:
    """A request for each row. One that is no batch is its own only row."""
    if "batch" not in request:
        return [request]
    count, columns = math.prod(request["batch"]), entries(request, *STACKED)
    n = len(request["y"]) // max(count, 1)
    if min(request["batch"], default=0) < 1 or any(len(column) != count * n for column in columns.values()):
        raise ProblemError(f"batch is {request['batch']}: y and the weights must hold that many whole rows")
    shared = without(request, "batch")
    return [
        shared | {key: column[k * n : (k + 1) * n] for key, column in columns.items()} for k in range(count)
    ]


def joined(rows: Sequence[Request], axes: Sequence[int]) -> Request:
    """The batch of these rows, which share the other keys of the first."""
    columns = {key: [value for row in rows for value in row[key]] for key in entries(rows[0], *STACKED)}
    return rows[0] | columns | {"batch": list(axes)}


def split(request: Request, rng: Random) -> Request:
    """Its points, but for a few left over, as a batch: of a few rows, or square, or of many short rows.

    A square batch is the only one on which a wrong axis gives an answer of the right shape.
    """
    n = len(request["y"])
    shapes = [[2], [math.isqrt(n)], [3], [2, 2], [n // 3], [n // 16], [3, 1], [1, 2], [2, 3], [n]]
    fitting = [axes for axes in shapes if 1 < math.prod(axes) <= min(n, _MAX_ROWS)]
    axes = rng.choice(fitting or [[1]])
    kept = n - n % math.prod(axes)
    batch = request | {key: column[:kept] for key, column in entries(request, *STACKED).items()}
    rows = rows_of(batch | {"batch": axes})
    for weights in (row["weights"] for row in rows if "weights" in row and not any(row["weights"])):
        weights[0] = max(request["weights"])  # A row without any weight would have no fit.
    return joined(rows, axes)


def smaller_batches(request: Request, shorter: Callable[[Request], Iterator[Request]]) -> Iterator[Request]:
    """A row alone, then fewer rows along one axis, and then `shorter` rows."""
    rows = rows_of(request)
    count = len(rows)
    yield from rows[:4] + rows[4:][-2:]
    if len(request["batch"]) > 1:
        yield joined(rows, [count])
    if count > 2:
        halves = [rows[: count // 2 + 1], rows[count // 2 :]]
        others = [rows[:k] + rows[k + 1 :] for k in range(min(count, 6))]
        yield from (joined(kept, [len(kept)]) for kept in halves + others)
    yield from (joined(alike, request["batch"]) for alike in zip(*map(shorter, rows)))
