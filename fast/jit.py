"""How every kernel is compiled: on first use, cached on disk, without the GIL, and with IEEE arithmetic."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
import numba.extending

Function = TypeVar("Function", bound=Callable[..., Any])

_OPTIONS = {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}


def kernel(function: Function) -> Function:
    try:
        return cast(Function, numba.njit(cache=True, **_OPTIONS)(function))
    except RuntimeError:  # No folder for the cache is writable.
        return cast(Function, numba.njit(**_OPTIONS)(function))


def subroutine(function: Function) -> Function:
    """For what only kernels call. It is cached with its callers, and compiles sooner than a kernel."""
    return cast(Function, numba.extending.register_jitable(**_OPTIONS)(function))


def formula(function: Function) -> Function:
    """A subroutine that is always inlined, so that a loop around it can use vector instructions."""
    return cast(Function, numba.extending.register_jitable(forceinline=True, **_OPTIONS)(function))
