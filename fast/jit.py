"""How every kernel is compiled: on first use, cached on disk, without the GIL, and with IEEE arithmetic."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba

Function = TypeVar("Function", bound=Callable[..., Any])


def kernel(function: Function) -> Function:
    try:
        return cast(Function, numba.njit(cache=True, nogil=True, error_model="numpy")(function))
    except RuntimeError:  # No folder for the cache is writable.
        return cast(Function, numba.njit(nogil=True, error_model="numpy")(function))
