"""Everything that goes into a kernel's machine code, and a digest of it.

Numba notices a change only in the file that defines a kernel, and not in the functions and constants that
it takes from other files. The digest covers those. It is taken from the loaded code, so it holds even if
the files are replaced under a running process, and it ignores comments, docstrings and line numbers.
"""

import dis
import hashlib
from collections.abc import Callable, Iterator, Mapping
from types import CodeType, EllipsisType, FunctionType, ModuleType, NoneType
from typing import Any, NamedTuple

import numpy as np

_PACKAGE = __name__.partition(".")[0]


class Recipe(NamedTuple):
    """How a function is compiled. With no `options`, `source` emits one LLVM instruction on floats."""

    source: Callable[..., Any]
    options: Mapping[str, object] | None


RECIPES: dict[object, Recipe] = {}
"""Of every function that compiled code may call."""


def callees(function: object) -> list[object]:
    """The function, and every one with a recipe that it calls, directly or not."""
    found = [function]
    for caller in found:
        for value in _globals_of(RECIPES[caller].source):
            if isinstance(value, FunctionType) and value in RECIPES and value not in found:
                found.append(value)
    return found


def fingerprint(function: object, *others: object) -> str:
    """A digest of the function, of all that it uses, and of any other code or values."""
    facts = [_described(other) for other in others]
    for source, options in (RECIPES[callee] for callee in callees(function)):
        constants = tuple(None if each is source.__doc__ else each for each in source.__code__.co_consts)
        used = [
            source.__code__.replace(co_consts=constants),
            *(source.__defaults__ or ()),
            *_globals_of(source),
        ]
        facts += [repr((source.__name__, source.__annotations__, options)), *map(_described, used)]
    return hashlib.sha256("\n".join(facts).encode()).hexdigest()[:20]


def _globals_of(function: Callable[..., Any]) -> Iterator[object]:
    """In order of use. Built-in names are left out."""
    scope, pending = function.__globals__, [function.__code__]
    for code in pending:
        for step in dis.get_instructions(code):
            if isinstance(step.argval, CodeType):
                pending.append(step.argval)
            elif step.opname == "LOAD_GLOBAL" and step.argval in scope:
                yield scope[step.argval]
    yield from (cell.cell_contents for cell in function.__closure__ or ())


def _described(value: object) -> str:
    """Raises TypeError for a value whose changes might go unseen."""
    if isinstance(value, CodeType):
        parts = value.co_code, value.co_names, value.co_varnames, value.co_argcount
        return repr(parts) + _described(value.co_consts)
    if isinstance(value, FunctionType) and value in RECIPES:
        return f"{value.__module__}.{value.__qualname__}"
    if isinstance(value, ModuleType) and value.__name__.partition(".")[0] != _PACKAGE:
        return value.__name__
    if isinstance(value, type) and issubclass(value, tuple):
        return repr((value, vars(value)["_fields"], vars(value)["_field_defaults"]))
    if isinstance(value, np.ndarray):
        return repr((value.dtype, value.shape, value.tobytes()))
    if isinstance(value, tuple):
        return repr((type(value), [_described(item) for item in value]))
    if isinstance(value, slice):  # From Python 3.14, the slice in `a[1:]` is a constant of the code.
        return "slice" + _described((value.start, value.stop, value.step))
    if isinstance(value, NoneType | EllipsisType | int | float | complex | str | np.dtype | np.generic):
        return repr(value)
    raise TypeError(f"compiled code uses {value!r}: import a constant or a marked function by its own name")
