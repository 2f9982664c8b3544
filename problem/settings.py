"""Our arithmetic does not depend on the caller's settings of gmpy2 and NumPy, and does not change them.

A gmpy2 context sets the precision, the rounding, the range and the traps of every mpfr, and a rational that
meets a float becomes an mpfr. NumPy can be told to raise on an underflow, or to print fewer digits. So each
public entry point is marked `@own_settings`, and the code behind it may presume gmpy2's default context and
a NumPy that is silent about overflow and underflow.

The filters of `warnings` are shared by all threads, so they are left alone. We cause no warning instead.
"""

import functools
from collections.abc import Callable, Iterator
from contextlib import contextmanager, nullcontext
from contextvars import ContextVar
from dataclasses import dataclass
from types import FunctionType, GeneratorType
from typing import Any, TypeVar, cast

import gmpy2
import numpy as np

Entry = TypeVar("Entry", bound=Callable[..., Any])

_PRINTING: dict[str, Any] = {
    "precision": 8,
    "floatmode": "maxprec",
    "suppress": False,
    "sign": "-",
    "legacy": False,
    "threshold": 1000,
    "edgeitems": 3,
    "linewidth": 75,
    "nanstr": "nan",
    "infstr": "inf",
    "formatter": None,
}
"""NumPy's default print options. They decide how a message shows an array."""


@dataclass
class _Settings:
    """A gmpy2 context, and what NumPy does on each floating-point error."""

    context: Any
    errors: Any


_callers: ContextVar[_Settings | None] = ContextVar("callers_settings", default=None)
"""The settings that have been put aside, while ours are in force."""


def own_settings(entry: Entry) -> Entry:
    """Run a function, or each public method and property that a class defines, under our own settings.

    If the function returns a generator, each step of that runs under them too.
    """
    if isinstance(entry, type):
        _mark_members(entry)
        return cast(Entry, entry)

    @functools.wraps(entry)
    def call(*arguments: Any, **options: Any) -> Any:
        if _callers.get() is not None:  # An outer call has already put ours in force.
            return entry(*arguments, **options)
        with _ours():
            result = entry(*arguments, **options)
        return _stepped(result) if isinstance(result, GeneratorType) else result

    return cast(Entry, call)


def unmarked(function: Any) -> Any:
    """The function without its `@own_settings`, if it has that decorator. Any other decorator stays."""
    # All the wrappers that `own_settings` makes share one code object.
    is_marked = getattr(function, "__code__", None) is own_settings(len).__code__
    return function.__wrapped__ if is_marked else function


def _mark_members(kind: type) -> None:
    for name, member in list(vars(kind).items()):
        if name.startswith("_") and name not in ("__init__", "__str__"):
            continue
        if isinstance(member, FunctionType):
            setattr(kind, name, own_settings(member))
        elif isinstance(member, classmethod):
            setattr(kind, name, classmethod(own_settings(member.__func__)))
        elif isinstance(member, property) and member.fget:
            setattr(kind, name, member.getter(own_settings(member.fget)))
        elif isinstance(member, functools.cached_property):
            member.func = own_settings(member.func)


def _stepped(steps: Iterator[Any]) -> Iterator[Any]:
    """Each step runs under our settings, and the caller has its own back between the steps."""
    step, end = own_settings(next), object()
    while (item := step(steps, end)) is not end:
        yield item


@contextmanager
def _ours() -> Iterator[None]:
    # An old NumPy shares its print options among threads, so they are set only if they must be.
    is_default = _PRINTING.items() <= np.get_printoptions().items()
    token = _callers.set(_Settings(gmpy2.get_context(), np.geterr()))
    try:
        with (
            gmpy2.context(),
            np.errstate(all="ignore"),
            nullcontext() if is_default else np.printoptions(**_PRINTING),
        ):
            yield
    finally:
        _callers.reset(token)


@contextmanager
def callers_settings() -> Iterator[None]:
    """Put the caller's arithmetic back for a subject, which must be judged as the caller would run it.

    What the subject changes, as it may on import, holds for its later calls and not for our grading.
    """
    if (callers := _callers.get()) is None:
        yield
        return
    ours, token = gmpy2.get_context(), _callers.set(None)
    gmpy2.set_context(callers.context)
    with np.errstate(**callers.errors):
        try:
            yield
        finally:
            callers.context, callers.errors = gmpy2.get_context(), np.geterr()
            gmpy2.set_context(ours)
            _callers.reset(token)
