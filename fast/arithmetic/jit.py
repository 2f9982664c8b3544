"""Kernels: functions that give the same bits whether Python interprets them or Numba compiles them.

Long input runs compiled: cached on disk, without the GIL, and in IEEE arithmetic. Short input is
interpreted, until that has taken about as long as loading or compiling would. So a first small fit does not
wait, and a loop of small fits soon runs at full speed.

To read the same both ways, a kernel does arithmetic on `int(flag)` and not on two NumPy booleans, and
divides only by NumPy's floats where the divisor may be zero.
"""

import os
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import wraps
from time import thread_time
from typing import Any, Literal, TypeVar, cast, get_args

import numpy as np

from ...problem.errors import require_choice
from .fingerprint import RECIPES, Recipe

Function = TypeVar("Function", bound=Callable[..., Any])
Policy = Literal["auto", "always", "never"]

SHORT = 4096
"""Input is short if no array has more rows than this."""
LOADING, COMPILING = 0.4, 2.0
"""Seconds of interpreting: in all, before the cache is tried; and in one kernel, before it is compiled."""

_OPTIONS = {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True, "no_cpython_wrapper": True}

_policy = os.environ.get("ISOTRUTH_COMPILE") or "auto"
require_choice("ISOTRUTH_COMPILE", _policy, get_args(Policy))


@contextmanager
def compiling(policy: Policy) -> Iterator[None]:
    """Override ISOTRUTH_COMPILE for a while, in all threads."""
    global _policy
    before, _policy = _policy, policy
    try:
        yield
    finally:
        _policy = before


class _Runner:
    """Runs one kernel until it is `compiled`."""

    seconds_in_all = 0.0

    def __init__(self, kernel: object) -> None:
        self.kernel, self.seconds, self.sought = kernel, 0.0, False
        self.compiled: Callable[..., Any] | None = None

    def run(self, arguments: tuple[Any, ...]) -> Any:
        due = _policy == "always" or self.seconds > COMPILING or _rows(arguments) > SHORT
        worth_a_look = not self.sought and self.seconds > 0 and _Runner.seconds_in_all > LOADING
        if _policy == "never" or not (due or worth_a_look):
            return self._interpreted(arguments)
        from .compiler import NotOnDiskError, dispatcher_of, is_disabled, only_from_disk

        if is_disabled():
            return self._interpreted(arguments)
        dispatcher, self.sought = dispatcher_of(self.kernel), True
        if due:
            self.compiled = dispatcher
            return dispatcher(*arguments)
        try:
            with only_from_disk():
                result = dispatcher(*arguments)
        except NotOnDiskError:
            return self._interpreted(arguments)
        self.compiled = dispatcher
        return result

    def _interpreted(self, arguments: tuple[Any, ...]) -> Any:
        start = thread_time()
        with np.errstate(all="ignore"):
            result = RECIPES[self.kernel].source(*arguments)
        spent = thread_time() - start
        self.seconds += spent
        _Runner.seconds_in_all += spent
        return result.item() if isinstance(result, np.generic) else result


def _rows(value: object) -> int:
    if isinstance(value, tuple):
        return max(map(_rows, value), default=0)
    return len(value) if isinstance(value, np.ndarray) else 0


def kernel(function: Function) -> Function:
    """For what Python calls, with positional arguments."""

    @wraps(function)
    def call(*arguments: Any) -> Any:
        if runner.compiled is None or _policy == "never":
            return runner.run(arguments)
        return runner.compiled(*arguments)

    runner = _Runner(call)
    return _marked(cast(Function, call), function, _nrt=True)


def at_any_precision(function: Function) -> Function:
    """A kernel whose first array may also hold gmpy2's numbers. Then it is always interpreted."""
    on_floats = kernel(function)

    @wraps(function)
    def call(first: Any, *others: Any) -> Any:
        return (function if first.dtype == object else on_floats)(first, *others)

    return cast(Function, call)


def subroutine(function: Function) -> Function:
    """For what only kernels call. It is compiled and cached with them."""
    return _marked(function, function, _nrt=True)


def loop(function: Function) -> Function:
    """A subroutine that neither makes nor returns an array or a list, and so counts no references."""
    return _marked(function, function, _nrt=False)


def formula(function: Function) -> Function:
    """Like `loop`, but always inlined, so that the loop around it can use vector instructions."""
    return _marked(function, function, _nrt=False, forceinline=True)


def compiled_as(source: Callable[..., Any]) -> Callable[[Function], Function]:
    """A subroutine for which compiled code calls `source` instead."""
    return lambda function: _marked(function, source, _nrt=False)


def instruction(emit: Callable[[Any, Any], Any]) -> Callable[[Function], Function]:
    """A function of three floats, for which compiled code has `emit(builder, arguments)` write LLVM."""

    def mark(function: Function) -> Function:
        RECIPES[function] = Recipe(emit, None)
        return function

    return mark


def _marked(function: Function, source: Callable[..., Any], **options: bool) -> Function:
    RECIPES[function] = Recipe(source, _OPTIONS | options)
    return function
