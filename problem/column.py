"""Columns of numbers, copied from the caller once and kept without loss."""

import math
from collections.abc import Iterable, Mapping, Set
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Protocol, TypeAlias

import numpy as np
from numpy.typing import NDArray

from .errors import USE_REFERENCE, Argument, LimitError, ProblemError
from .frozen import HoldsArrays, read_only
from .numbers import Extended, Rational, exact, infinity_sign, is_bfloat16, nearest, not_finite

Floats: TypeAlias = NDArray[np.float64]
Indices: TypeAlias = NDArray[np.int64]
Infinities: TypeAlias = tuple[float, ...]
"""Those that a column may hold. If there is just one, as for a bound, None stands for it too."""


@dataclass(frozen=True, eq=False)
class Column(HoldsArrays):
    """A read-only flat `array` of float64, of 64-bit integers, or of rationals.

    With repeated measures, point i owns `array[starts[i]:starts[i + 1]]`. Otherwise `starts` is None.
    """

    name: str
    array: NDArray[Any]
    starts: Indices | None = None

    def __len__(self) -> int:
        return len(self.array)

    def entry(self, k: int) -> Argument:
        """`array[k]`, as the caller would index it: by point, and then by repeated measure."""
        if self.starts is None:
            return Argument(self.name).at(k)
        point = int(np.searchsorted(self.starts, k, side="right")) - 1
        return Argument(self.name).at(point, k - self.starts[point])

    def __repr__(self) -> str:
        shown = ", ".join(map(str, self.array[:8].tolist()))
        return f"[{shown}{', ...' if len(self) > 8 else ''}]"

    @cached_property
    def exact(self) -> tuple[Rational, ...]:
        """The numbers as rationals."""
        items = self.array.tolist()
        return tuple(items if self.array.dtype == object else map(Rational, items))

    @cached_property
    def floats(self) -> Floats:
        """The nearest floats, contiguous and read-only."""
        if self.array.dtype != object:
            rounded = np.ascontiguousarray(self.array, dtype=np.float64)
        else:
            rounded = np.array([nearest(item) for item in self.array], dtype=np.float64)
            for i in np.flatnonzero(np.isinf(rounded) | (rounded == 0)):
                if self.array[i] != float(rounded[i]):
                    raise LimitError(self.entry(int(i)), " is outside the range of floats: ", USE_REFERENCE)
        return read_only(rounded)


@dataclass(frozen=True, eq=False, repr=False)
class ExtendedColumn(Column):
    """A column that may hold infinities: bounds, where there is none, or values of x."""

    @cached_property
    def exact(self) -> tuple[Extended, ...]:  # type: ignore[override]
        items = self.array.tolist()
        if self.array.dtype == object:
            return tuple(items)
        return tuple(item if math.isinf(item) else Rational(item) for item in items)


Bounds = ExtendedColumn
"""Its name in the pickles of earlier releases."""


class _Array(Protocol):
    def __array__(self) -> Any: ...


Values: TypeAlias = Iterable[Any] | _Array | Column
"""What a caller may give for several numbers."""


def is_sequence(value: Any) -> bool:
    if isinstance(value, np.ndarray):
        return value.ndim > 0
    if isinstance(value, (list, tuple)):  # Abstract classes are slow to test.
        return True
    return isinstance(value, Iterable) and not isinstance(value, str | bytes | Mapping | Set)


def widened(values: Any) -> Any:
    """An array of bfloat16 as one of float64, which holds the same numbers. Anything else, as it is."""
    return (
        np.array(values.tolist(), dtype=np.float64).reshape(values.shape) if is_bfloat16(values) else values
    )


def read_column(values: Any, name: str | Argument, *, infinities: Infinities = ()) -> Column:
    """Read a flat sequence of numbers, which must be finite but for those `infinities`."""
    column = read_rows(values, name, infinities=infinities)
    if column.starts is not None:
        raise ProblemError(_argument(name), " has more than one dimension: give a flat sequence")
    return column


def read_places(values: Any, name: str) -> Column:
    """Read values of x. The result is an ExtendedColumn just if one of them is infinite."""
    column = read_column(values, name, infinities=(-math.inf, math.inf))
    return (ExtendedColumn if are_infinite(column.array).any() else Column)(column.name, column.array)


def are_infinite(array: NDArray[Any]) -> NDArray[np.bool_]:
    if array.dtype != object:
        return np.asarray(np.isinf(array))
    return np.array([isinstance(item, float) and math.isinf(item) for item in array], dtype=np.bool_)


def read_rows(values: Any, name: str | Argument, *, infinities: Infinities = ()) -> Column:
    """Read a flat sequence, or one row of numbers for each point."""
    if isinstance(values, ExtendedColumn) and len(infinities) < 2:
        values = values.array  # It is read again, as it may hold what is not allowed here.
    if isinstance(values, Column):
        return values
    where, name = _argument(name), str(name)
    items = _items(values, where)
    if isinstance(items, np.ndarray):
        if items.ndim == 1:
            return Column(name, _from_array(items, where, infinities))
        if items.size:
            starts = np.arange(len(items) + 1, dtype=np.int64) * items.shape[1]
            return Column(name, _from_array(items, where, infinities), starts)
        items = items.tolist()
    kinds = set(map(type, items))
    if (floats := _as_floats(items, kinds)) is not None:
        return Column(name, _from_array(floats, where, infinities))
    if kinds <= {int, bool} and min(items) >= -(2**63) and max(items) < 2**63:
        return Column(name, np.array(items, dtype=np.int64))
    if kinds == {Rational}:
        return Column(name, np.fromiter(items, dtype=object, count=len(items)))
    if not any(map(is_sequence, items)):
        return Column(name, _from_objects(items, where, infinities))
    rows = [read_column(row if is_sequence(row) else [row], where.at(i)) for i, row in enumerate(items)]
    for i, row in enumerate(rows):
        if not len(row):
            raise ProblemError(where.at(i), " is empty: give each point at least one number")
    alike = len({row.array.dtype for row in rows}) == 1
    flat = np.concatenate([row.array if alike else np.array(row.exact, dtype=object) for row in rows])
    return Column(name, flat, np.cumsum([0, *map(len, rows)], dtype=np.int64))


def _argument(name: str | Argument) -> Argument:
    return Argument(name) if isinstance(name, str) else name


def _items(values: Any, name: Argument) -> Any:
    """A numeric array of one or two dimensions, or else a list."""
    if not is_sequence(values) and not getattr(values, "ndim", 0):
        raise ProblemError(name, f" is of type {type(values).__name__}: give a sequence of numbers")
    if not hasattr(values, "__array__"):
        return list(values)
    if isinstance(values, np.ma.MaskedArray) and np.ma.is_masked(values):
        first = np.argwhere(np.ma.getmaskarray(values))[0]
        raise ProblemError(name.at(*first), " is masked: remove that point or fill it")
    array = np.asarray(widened(values))
    if array.ndim > 2:
        raise ProblemError(name, f" has {array.ndim} dimensions: flatten it, or give order=Order.grid(shape)")
    if array.dtype.kind in "mMc":
        raise ProblemError(name, f" has dtype {array.dtype}: convert it to real numbers")
    return array if array.dtype.kind in "biuf" and array.dtype.itemsize <= 8 else list(array)


def _as_floats(items: list[Any], kinds: set[type]) -> Floats | None:
    """Floats, perhaps with integers among them. None for anything else, or if an integer would be rounded."""
    floating, whole = {float, np.float64, np.float32, np.float16}, {int, bool, np.int64, np.int32}
    if not kinds <= floating | whole or (kinds and kinds <= whole):
        return None
    try:
        floats = np.array(items, dtype=np.float64)
    except OverflowError:
        return None
    large = np.flatnonzero(np.abs(floats) >= 2**53).tolist() if kinds & whole else []
    return (
        None if any(type(items[i]) in whole and int(items[i]) != float(floats[i]) for i in large) else floats
    )


def _from_array(array: NDArray[Any], name: Argument, infinities: Infinities) -> NDArray[Any]:
    if array.dtype.kind != "f":
        wide = np.uint64 if array.dtype.kind == "u" and array.dtype.itemsize == 8 else np.int64
        return np.array(array, dtype=wide, order="C").ravel()
    copy = np.array(array, dtype=np.float64, order="C")
    good = np.isfinite(copy)
    for infinity in infinities:
        good |= copy == infinity
    if not good.all():
        where = tuple(np.argwhere(~good)[0])
        raise not_finite(name.at(*where), copy[where])
    return copy.ravel()


def _from_objects(items: list[Any], name: Argument, infinities: Infinities) -> NDArray[Any]:
    def read(i: int, item: Any) -> Extended:
        item = item[()] if isinstance(item, np.ndarray) else item
        for infinity in infinities:
            if infinity_sign(item) == infinity_sign(infinity) or (item is None and len(infinities) == 1):
                return infinity
        return exact(item, name.at(i))

    return np.fromiter((read(i, item) for i, item in enumerate(items)), dtype=object, count=len(items))
