"""What `isotonic_batch` is given: an array whose rows, along one axis, are each a problem."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .column import is_sequence, read_column, widened
from .errors import Argument, Phrase, ProblemError
from .numbers import integer
from .options import read_flag
from .problem import Problem

_Y, _WEIGHTS = Argument("y"), Argument("weights")


@dataclass(frozen=True)
class Batch:
    """The rows of y, and of any weights, as read-only tables of numbers that were read without loss."""

    y: NDArray[Any]
    weights: NDArray[Any] | None
    increasing: bool
    leading: tuple[int, ...]
    """The shape of the caller's y, without the axis of the rows."""
    axis: int

    def problem(self, k: int) -> Problem:
        weights = None if self.weights is None else self.weights[k]
        return Problem(self.y[k], weights=weights, increasing=self.increasing)

    def shaped(self, table: NDArray[Any]) -> NDArray[Any]:
        """A table of the rows' fits, in the shape of the caller's y."""
        return np.moveaxis(table.reshape(*self.leading, self.y.shape[1]), -1, self.axis)

    @contextmanager
    def naming_row(self, k: int) -> Iterator[None]:
        """Add to an error which row it is about, as the caller would index that."""
        try:
            yield
        except ProblemError as error:
            index = [str(i) for i in np.unravel_index(k, self.leading)]
            index.insert(self.axis, ":")
            raise type(error)(f"in row [{', '.join(index)}], ", error.parts) from None


def read_batch(y: Any, axis: Any, weights: Any, increasing: Any) -> Batch:
    array, axis = _read_array(y, _Y), integer(axis, "axis")
    if not -array.ndim <= axis < array.ndim:
        raise ProblemError(
            Argument("axis"),
            f" is {axis} and y has shape {array.shape}: give one from {-array.ndim} to {array.ndim - 1}",
        )
    axis %= array.ndim
    if not (n := array.shape[axis]):
        raise ProblemError(_Y, f" is empty along axis {axis}: give each row at least one point")

    def rows(whole: NDArray[Any]) -> NDArray[Any]:
        return np.moveaxis(np.broadcast_to(whole, array.shape), axis, -1).reshape(-1, n)

    table = None if weights is None else rows(_read_weights(weights, array.shape, axis))
    leading = array.shape[:axis] + array.shape[axis + 1 :]
    batch = Batch(rows(array), table, read_flag(increasing, "increasing"), leading, axis)
    if table is not None and not table.all() and len(weightless := np.flatnonzero(~(table > 0).any(axis=1))):
        with batch.naming_row(int(weightless[0])):
            raise ProblemError(_WEIGHTS, " are all zero: give at least one point a positive weight")
    return batch


def _read_weights(weights: Any, shape: tuple[int, ...], axis: int) -> NDArray[Any]:
    """With as many axes as y, so that one row broadcasts along `axis` and not along the last."""
    array = _read_array(weights, _WEIGHTS)
    if (negative := array < 0).any():
        where = tuple(np.argwhere(negative)[0])
        raise ProblemError(_WEIGHTS.at(*where), f" is negative ({array[where]}): weights must be 0 or more")
    one_row = tuple(size if k == axis else 1 for k, size in enumerate(shape))
    if array.shape == (shape[axis],):
        return array.reshape(one_row)
    if array.ndim != len(shape) or any(
        size not in sizes for size, *sizes in zip(array.shape, shape, one_row)
    ):
        raise ProblemError(
            _WEIGHTS,
            f" has shape {array.shape} and y has shape {shape}: give that shape, or one row of {shape[axis]}",
        )
    return array


def _read_array(values: Any, name: Argument) -> NDArray[Any]:
    """Finite numbers on any number of axes. An error names the entry by all of its indices."""
    if not is_sequence(values) and not getattr(values, "ndim", 0):
        raise ProblemError(name, f" is of type {type(values).__name__}: give an array of numbers")
    ragged = ProblemError(name, " has rows of different lengths: give an array, or fit each row by itself")
    try:
        array = (
            np.asanyarray(widened(values))
            if hasattr(values, "__array__")
            else np.array(list(values), dtype=object)
        )
    except ValueError:
        raise ragged from None
    if array.dtype == object and any(map(is_sequence, array.flat)):
        raise ragged

    def in_shape(part: Phrase) -> Phrase:
        if isinstance(part, Argument) and part.position:
            return name.at(*map(int, np.unravel_index(part.position[0], array.shape)))
        return part

    try:
        flat = array.ravel() if np.ma.is_masked(array) else np.asarray(array).ravel()
        return read_column(flat, name).array.reshape(array.shape)
    except ProblemError as error:
        raise type(error)(*map(in_shape, error.parts)) from None
