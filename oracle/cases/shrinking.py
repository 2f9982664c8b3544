"""Shrinking a failing request: fewer points, fewer features, then plainer numbers.

It aims at what a maintainer would accept: a few small whole numbers. It works on the request itself, so that
it also serves long inputs, and within a budget of calls, as a subject that dies or hangs makes each one dear.
"""

import math
from collections.abc import Callable, Iterator
from functools import partial
from itertools import chain
from typing import Any

import numpy as np

from ...problem import Order
from ...problem.formats import FORMATS
from ..features import beyond
from ..keys import KEYS, Request, entries, flat, without
from ..operations import keys_of, operation_of, places_in
from .batches import smaller_batches
from .requests import numeric_entries

MAX_PLAIN = 40
"""Nobody reads the numbers of a longer request."""

_OPTIONAL = [
    (key.name, *(other.name for other in KEYS.values() if other.needs == key.name))
    for key in sorted(KEYS.values(), key=lambda key: key.shrink_order or 0)
    if key.shrink_order
]
"""Each key that can be left out, with those that must then go too."""


def shrink(
    request: Request, still_fails: Callable[[Request], bool], dtype: str, spent: Callable[[], bool]
) -> Request:
    """Take each simpler request that still fails, until none does or the budget is `spent`.

    Variant: every step lowers the number of points, keys or edges, or the complexity of a number.
    """
    tried: set[int] = set()
    # A long request may get only a few calls, and its features say more than its exact length.
    first = (fewer_features, fewer_points) if len(request["y"]) > 1_000 else (fewer_points, fewer_features)
    moves = (*first, _fewer_items, lambda r: _plainer(r, dtype))
    improved = True
    while improved:
        improved = False
        for move in moves:
            candidates = move(request)
            while (candidate := next(candidates, None)) is not None:
                if spent():
                    return request
                candidate = _consistent(candidate)
                if (key := hash(repr(candidate))) not in tried and _fits_dtypes(candidate):
                    tried.add(key)
                    if still_fails(candidate):
                        request, improved, candidates = candidate, True, move(candidate)
    return request


def _consistent(request: Request) -> Request:
    """Without a dtype or a layout for a column that has gone."""
    for key, forms in entries(request, "dtypes", "layouts").items():
        kept = {column: form for column, form in forms.items() if column in request}
        request = request | {key: kept} if kept else without(request, key)
    return request


def _in_numpy(dtype: str) -> str:
    return FORMATS[dtype].in_numpy if dtype in FORMATS else dtype


def _fits_dtypes(request: Request) -> bool:
    dtypes = request.get("dtypes", {})
    with np.errstate(all="ignore"):
        return all(
            np.array(column).astype(_in_numpy(dtypes[key])).tolist() == column
            for key, column in entries(request, *dtypes).items()
        )


def first_points(request: Request, n: int) -> Request:
    return _with_points(without(request, "grid"), list(range(n)))


def fewer_points(request: Request) -> Iterator[Request]:
    n = len(request["y"])
    if "batch" in request:
        yield from smaller_batches(request, fewer_points)
        return
    if "grid" in request:
        cells = np.arange(n).reshape(request["grid"])
        for axis, side in enumerate(request["grid"]):
            halves = [range(side // 2, side), range(side // 2)] * (side > 3)
            for lines in [*halves, *([line] for line in range(min(side, 12) if side > 1 else 0))]:
                kept = np.delete(cells, list(lines), axis)
                order = {"grid": list(kept.shape), "edges": Order.grid(kept.shape).edges.tolist()}
                yield _with_points(without(request, "edges"), kept.ravel().tolist()) | order
        return
    size = n // 2
    while size:
        starts = [*range(0, n, size)][::-1]
        for start in (
            starts if n <= 64 else dict.fromkeys([*starts[:2], starts[-1], starts[len(starts) // 2]])
        ):
            yield _with_points(request, [*range(start), *range(start + size, n)])
        size //= 2


def _with_points(request: Request, kept: list[int]) -> Request:
    per_point = entries(request, *(key.name for key in keys_of(request).values() if key.per_point))
    columns = {key: value for key, value in per_point.items() if isinstance(value, list)}
    smaller = request | {key: [column[i] for i in kept] for key, column in columns.items()}
    if "edges" in request:
        edges, place = request["edges"], {point: k for k, point in enumerate(kept)}
        if len(gone := set(range(len(request["y"]))) - set(kept)) == 1:  # Keep what the point passed on.
            below, above = [i for i, j in edges if j in gone], [j for i, j in edges if i in gone]
            edges = edges + [[i, j] for i in below[:20] for j in above[:20] if i != j]
        smaller["edges"] = [[place[i], place[j]] for i, j in edges if i in place and j in place]
    if "mode" in request:
        smaller["mode"] = min(sum(point < request["mode"] for point in kept), len(kept) - 1)
    if matrix := request.get("loss", {}).get("matrix"):
        smaller["loss"] = request["loss"] | {"matrix": [[matrix[i][j] for j in kept] for i in kept]}
    return _in_range(smaller, request)


def _in_range(request: Request, before: Request) -> Request:
    """Queries stay within the range of x, if they all were."""
    if "predict_at" not in request or any(beyond(before)):
        return request
    least, greatest = min(request["x"]), max(request["x"])
    return request | {"predict_at": [min(max(query, least), greatest) for query in request["predict_at"]]}


def fewer_features(request: Request) -> Iterator[Request]:
    optional = (keys for keys in _OPTIONAL if keys[0] not in _own_keys(request))
    yield from (without(request, *keys) for keys in optional if keys[0] in request)
    y = request["y"]
    if "increasing" in request and not {"lower", "upper"} & set(request):
        own = [name for name in _own_keys(request) if keys_of(request)[name].unit == "y"]
        negated = {key: _mapped(request[key], lambda value: 0.0 - value) for key in ("y", *own)}
        yield without(request, "increasing") | negated
    if request.get("loss", {}).get("name", "squared") != "squared":
        yield request | {"loss": {"name": "squared"}}
    if any(isinstance(row, list) for row in y):
        yield request | {"y": [row[0] for row in y]}
    columns = places_in(request)
    if any(map(math.isinf, places := sorted({place for column in columns.values() for place in column}))):
        ranks = {place: float(k) for k, place in enumerate(places)}
        yield request | {key: [ranks[place] for place in column] for key, column in columns.items()}
    if (x := request.get("x")) and (order := sorted(range(len(y)), key=x.__getitem__)) != sorted(order):
        mode = {key: order.index(point) for key, point in entries(request, "mode").items()}
        yield _with_points(request, order) | mode


def _own_keys(request: Request) -> list[str]:
    """Those that its operation cannot do without."""
    return [key.name for key in operation.keys] if (operation := operation_of(request)) else []


def _fewer_items(request: Request) -> Iterator[Request]:
    queries = [key.name for key in keys_of(request).values() if key.type == list[float] and not key.per_point]
    for key, items in entries(request, "edges", *queries).items():
        least = int(key != "edges")
        if key == "edges" and "grid" in request:
            continue
        for part in (2, 8, 32) if len(items) > 8 else ():
            cut = max(len(items) // part, 1)
            yield from (request | {key: kept} for kept in (items[:-cut], items[cut:]))
        if least < len(items) <= 64:
            yield from (request | {key: items[:k] + items[k + 1 :]} for k in range(len(items)))
    for key, forms in entries(request, "dtypes", "layouts").items():
        for column in forms:
            yield request | {key: {name: form for name, form in forms.items() if name != column}}


def _plainer(request: Request, dtype: str) -> Iterator[Request]:
    """Columns in the same units together; then whole columns, so that ties survive; then single numbers."""
    if max(len(flat(request["y"])), len(request.get("predict_at", ()))) > MAX_PLAIN:
        return

    loss = {key: value for key, value in request.get("loss", {}).items() if isinstance(value, float)}
    columns = numeric_entries(request) | loss
    units = {name: key.unit for name, key in keys_of(request).items()} | {"delta": "y"}
    groups = [[key for key in columns if units.get(key) == unit] for unit in ("y", "x")]
    for keys in [*(group for group in groups if len(group) > 1), *([key] for key in columns)]:
        numbers = [number for key in keys for number in flat(columns[key])]
        before, first = _complexity(numbers, dtype), int(keys == ["weights"])
        changes: Iterator[list[Any]] = (
            [_mapped(columns[key], partial(_renamed, renaming)) for key in keys]
            for renaming in _renamings(numbers, first, one_by_one=len(keys) == 1)
        )
        for change in chain(changes, _entries_changed(columns[keys[0]]) if len(keys) == 1 else ()):
            changed = dict(zip(keys, _mapped(change, FORMATS[dtype].nearest)))
            after = [number for column in changed.values() for number in flat(column)]
            overflowed = sum(map(math.isfinite, after)) < sum(map(math.isfinite, numbers))
            if not overflowed and _complexity(after, dtype) < before:
                if parameters := {key: changed.pop(key) for key in keys if key in loss}:
                    changed["loss"] = request["loss"] | parameters
                yield _in_range(request | changed, request)


def _renamings(numbers: list[float], first: int, one_by_one: bool) -> Iterator[dict[float, float]]:
    """Of the finite numbers. The others are what makes a request invalid, or a bound absent."""
    distinct = sorted({number for number in numbers if math.isfinite(number)})
    yield {number: float(k + first) for k, number in enumerate(distinct)}
    below = sum(number < 0 for number in distinct)
    yield {number: float(k - below + (number > 0 and 0 not in distinct)) for k, number in enumerate(distinct)}
    yield {number: number - distinct[0] + first for number in distinct}
    yield {0.0: 0.0}  # It stands for the negative zero too.
    ends = distinct[:1] + distinct[-1:]
    sizes = [size for number in ends if number for size in (number, _rounded(number, 1))]
    if least := min((abs(number) for number in distinct if number), default=0):
        sizes += [float(f"1e{math.floor(math.log10(least)) - k}") for k in (0, 1, 2)]
    for size in filter(None, sizes):
        yield {number: _rounded(number / abs(size), 12) for number in distinct}
    yield {number: round(number, 0) + 0.0 for number in distinct}
    for digits in (1, 2, 3, 6):
        yield {number: _rounded(number, digits) for number in distinct}
    yield from ({old: new} for old in distinct * one_by_one for new in _near(old))


def _entries_changed(column: Any) -> Iterator[list[Any]]:
    if isinstance(column, list) and flat(column) is column:
        for i, old in enumerate(column):
            yield from ([[*column[:i], new, *column[i + 1 :]]] for new in (0.0, 1.0) if math.isfinite(old))


def _renamed(renaming: dict[float, float], number: float) -> float:
    return renaming.get(number, number)


def _near(number: float) -> list[float]:
    if not number:
        return []
    exponent = math.floor(math.log10(abs(number)))
    powers = [
        math.copysign(float(f"1e{e}"), number)
        for e in (exponent // 2, exponent - exponent // 8, exponent, exponent + 1)
    ]
    return [
        0.0,
        1.0,
        2.0,
        -1.0,
        0.5,
        3.0,
        abs(number),
        *powers,
        *(_rounded(number, digits) for digits in (1, 2, 4, 8, 12)),
    ]


def _rounded(number: float, digits: int) -> float:
    return float(f"{number:.{digits}g}")


def _complexity(numbers: list[float], dtype: str) -> tuple[int, int, float]:
    """How many are not small and whole, or have a sign; the significant digits; then the distance from 1."""
    plain = [number for number in numbers if number and math.isfinite(number)]
    odd = sum(number % 1 != 0 or abs(number) > 1000 for number in plain)
    odd += sum(math.copysign(1, number) < 0 for number in numbers if math.isfinite(number))
    texts = (
        np.format_float_scientific(np.dtype(FORMATS[dtype].in_numpy).type(abs(number))) for number in plain
    )
    digits = sum(len(text.partition("e")[0]) for text in texts)
    digits += sum(not 0 < number < 10 for number in plain)
    return odd, digits, sum(1 + abs(math.log(abs(number))) + (number < 0) for number in plain)


def _mapped(value: Any, change: Callable[[float], float]) -> Any:
    return [_mapped(item, change) for item in value] if isinstance(value, list) else change(value)
