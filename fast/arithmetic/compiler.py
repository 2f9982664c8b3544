"""Only this module and cache.py use Numba. They are not imported until a kernel is to run compiled."""

import os
import sys
import threading
from collections.abc import Callable
from contextlib import suppress
from functools import cache, partial
from types import FunctionType
from typing import Any
from weakref import WeakSet

import numba
import numpy as np
from numba.core import event
from numba.core.compiler_lock import global_compiler_lock
from numba.extending import lower_builtin, overload, type_callable

from ..threads import interruptibly
from .cache import KernelCache
from .fingerprint import RECIPES, callees, fingerprint

NOTICE = "isotruth: compiling a solver for this machine. This takes some seconds, and is kept for later runs."

_lock = threading.Lock()

# A compilation goes on after Ctrl-C. A child could not use Numba in that state, so a fork waits for its end.
if hasattr(os, "register_at_fork"):
    os.register_at_fork(
        before=global_compiler_lock.acquire,
        after_in_parent=global_compiler_lock.release,
        after_in_child=global_compiler_lock.release,
    )


def ready_dispatcher(
    kernel: object, arguments: tuple[Any, ...], may_compile: bool
) -> Callable[..., Any] | None:
    """Numba's function, with machine code for these arguments.

    None if the kernel is not on disk and may not be compiled, or if NUMBA_DISABLE_JIT is set, as it often is
    to measure coverage.
    """
    if numba.config.DISABLE_JIT:
        return None
    dispatcher: Any = dispatcher_of(kernel)
    if not (may_compile or (isinstance(dispatcher._cache, KernelCache) and dispatcher._cache.has_files())):
        return None
    dispatcher.compile(tuple(map(dispatcher.typeof_pyval, arguments)))
    return dispatcher  # type: ignore[no-any-return]


def dispatcher_of(kernel: object) -> Callable[..., Any]:
    """Numba's function, which loads or compiles when it is called."""
    with _lock:
        return _dispatcher(kernel)


@cache
def _dispatcher(kernel: object) -> Callable[..., Any]:
    """Numba names the files of its cache after the function, so the fingerprint goes into that name."""
    source, options = RECIPES[kernel]
    for callee in callees(kernel):
        _register(callee)
    named = FunctionType(source.__code__, source.__globals__, None, source.__defaults__, source.__closure__)
    digest = fingerprint(
        kernel, *(each.__wrapped__.__code__ for each in (_register, _dispatcher)), np.__version__
    )
    named.__qualname__ = f"{source.__name__}__{digest}"
    options = dict(options or {}, no_cpython_wrapper=False)
    dispatcher = numba.njit(**options)(named)
    with suppress(RuntimeError, OSError):  # No folder for the cache is writable, or the source is gone.
        dispatcher._cache = KernelCache(named)
    dispatcher.compile = partial(interruptibly, dispatcher.compile)  # Numba calls this for new types.
    _watcher.ours.add(dispatcher)
    return dispatcher  # type: ignore[no-any-return]


@cache
def _register(function: object) -> None:
    source, options = RECIPES[function]
    if options is None:
        signature = numba.float64(*[numba.float64] * 3)
        type_callable(function)(lambda _context: lambda a, b, c: signature)
        lower_builtin(function, *signature.args)(lambda _context, builder, _, args: source(builder, args))
    else:
        overload(function, jit_options=dict(options), strict=False)(lambda *_arguments: source)


class _Watcher(event.Listener):  # type: ignore[misc]
    """Numba announces a compilation after it has searched its cache in vain."""

    def __init__(self) -> None:
        self.ours: WeakSet[Any] = WeakSet()
        self.announced = False

    def on_start(self, started: Any) -> None:
        if started.data["dispatcher"] not in self.ours:
            return
        with suppress(AttributeError, OSError, ValueError):  # There may be no stream, or a closed one.
            if not self.announced and sys.stderr.isatty():
                self.announced = True
                print(NOTICE, file=sys.stderr, flush=True)

    def on_end(self, ended: Any) -> None:
        pass


_watcher = _Watcher()
event.register("numba:compile", _watcher)
