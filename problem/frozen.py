"""Arrays and lists that cannot be changed, for the parts of a problem."""

from typing import Any, NoReturn, TypeVar

import numpy as np
from numpy.lib.stride_tricks import as_strided
from numpy.typing import NDArray

Item = TypeVar("Item")


def read_only(array: NDArray[Any]) -> NDArray[Any]:
    """A view that NumPy refuses to make writeable again. Nothing is copied."""
    if array.dtype.kind in "fiu" and array.size:  # This takes a tenth of the time of `as_strided`.
        return np.asarray(array.data.toreadonly())
    return as_strided(array, writeable=False)


class HoldsArrays:
    """A frozen dataclass that keeps its arrays read-only, also in a copy and after pickling."""

    def __post_init__(self) -> None:
        self.__setstate__(vars(self))

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update({k: read_only(v) if isinstance(v, np.ndarray) else v for k, v in state.items()})


class ReadOnlyList(list[Item]):
    """Unlike a tuple, it still equals a list, and indexes an array as a list does."""

    __slots__ = ()

    def _refuse(self, *arguments: Any, **options: Any) -> NoReturn:
        raise TypeError("this list is part of a problem, and cannot be changed: copy it with list()")

    append = extend = insert = remove = pop = clear = sort = reverse = _refuse
    __setitem__ = __delitem__ = __iadd__ = __imul__ = _refuse

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (list(self),)
