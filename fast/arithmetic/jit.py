"""Kernels: functions that give the same bits whether Python interprets them or Numba compiles them.

Compiled kernels are cached on disk, release the GIL, and use IEEE arithmetic. But loading Numba takes half a
second and compiling takes many, so a kernel is interpreted until that has cost, or is about to cost, a fair
share of the wait. So a first fit does not wait, and a loop of fits soon runs at full speed.

Compiled code does not notice Ctrl-C. So a kernel whose first argument is large runs `interruptibly`, as does
the compiler, and a kernel should take its longest array first. On smaller input, it must return within about
a second, and be called again if need be.

To read the same both ways, a kernel does arithmetic on `int(flag)` and not on two NumPy booleans, and
divides only by NumPy's floats where the divisor may be zero.
"""

import os
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cached_property, wraps
from time import thread_time
from typing import Any, Literal, TypeVar, cast, get_args

import numpy as np

from ...problem.errors import require_choice
from ...problem.settings import own_settings
from ..threads import interruptibly
from .fingerprint import RECIPES, Recipe, callees

Function = TypeVar("Function", bound=Callable[..., Any])
Policy = Literal["auto", "always", "never"]

LOADING = 0.4
"""Seconds without compiled code, in all, before Numba is loaded."""
SEARCHING = 0.004
"""Seconds without one kernel before it is looked for on disk."""
COMPILING = 2.5e-4
"""Seconds for each byte of a kernel's bytecode before it is compiled: about a third of what that takes, as
later runs share the cost."""
INTERPRETING = 1e-8
"""Roughly the seconds that the interpreter takes for each such byte, and each row of the longest array."""
FEW = 500
"""With fewer rows, a call is not worth estimating."""
LARGE = 2**20
"""The entries of an array. With fewer, a kernel ends too soon to need a thread."""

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
    """Spent without compiled code, for all kernels. Once Numba is loaded, it is at least LOADING."""

    def __init__(self, kernel: object) -> None:
        self.kernel, self.seconds, self.has_searched_cache = kernel, 0.0, False
        self.compiled: Callable[..., Any] | None = None

    @cached_property
    def size(self) -> int:
        """The bytes of the kernel's bytecode, and of all that it calls."""
        return sum(len(RECIPES[callee].source.__code__.co_code) for callee in callees(self.kernel))

    def expected_seconds(self, arguments: tuple[Any, ...]) -> float:
        return 0.0 if (rows := _rows(arguments)) < FEW else rows * self.size * INTERPRETING

    def prepared(self, arguments: tuple[Any, ...], expected: float) -> Callable[..., Any] | None:
        """The compiled kernel, if that pays now that doing without it would take `expected` seconds more."""
        if _policy == "never":
            return None
        if self.compiled is None and (_policy == "always" or _Runner.seconds_in_all + expected > LOADING):
            may_compile = _policy == "always" or self.seconds + expected > self.size * COMPILING
            if may_compile or (not self.has_searched_cache and self.seconds + expected > SEARCHING):
                self.compiled = interruptibly(_dispatcher, self.kernel, arguments, may_compile)
                self.has_searched_cache, _Runner.seconds_in_all = True, LOADING
        return self.compiled

    def charge(self, seconds: float) -> None:
        self.seconds += seconds
        _Runner.seconds_in_all += seconds

    @own_settings
    def interpreted(self, *arguments: Any) -> Any:
        start = thread_time()
        result = RECIPES[self.kernel].source(*arguments)
        self.charge(thread_time() - start)
        return result.item() if isinstance(result, np.generic) else result


_runners: dict[object, _Runner] = {}


def _dispatcher(kernel: object, arguments: tuple[Any, ...], may_compile: bool) -> Callable[..., Any] | None:
    from .compiler import ready_dispatcher

    return ready_dispatcher(kernel, arguments, may_compile)


def _rows(value: object) -> int:
    if isinstance(value, tuple):
        return max(map(_rows, value), default=0)
    return len(value) if isinstance(value, np.ndarray) else 0


def _is_large(value: object) -> bool:
    if isinstance(value, np.ndarray):
        return value.size >= LARGE
    return isinstance(value, tuple) and any(map(_is_large, value))


def kernel(function: Function) -> Function:
    """For what Python calls, with positional arguments."""

    @wraps(function)
    def call(*arguments: Any) -> Any:
        if (compiled := runner.compiled) is None or _policy == "never":
            compiled = runner.prepared(arguments, runner.expected_seconds(arguments))
        if compiled is None:
            return runner.interpreted(*arguments)
        try:
            return interruptibly(compiled, *arguments) if _is_large(arguments[0]) else compiled(*arguments)
        except SystemError as error:  # Numba wraps a KeyboardInterrupt that comes while it builds a result.
            raise (error.__cause__ or error) from None

    runner = _runners[call] = _Runner(call)
    return _marked(cast(Function, call), function, _nrt=True)


def is_worth_calling(kernel: object, arguments: tuple[Any, ...], otherwise: float) -> bool:
    """Whether the kernel runs compiled, for a caller who can do without it in `otherwise` seconds."""
    runner = _runners[kernel]
    if runner.prepared(arguments, otherwise) is None:
        runner.charge(otherwise)
        return False
    return True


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
