"""The globals and class attributes on which a Python subject depends, and a hash of each one's value.

A fresh interpreter imports modules as they are on disk, and the caller may have changed them since: by a
monkeypatch, a setting or an edit. Comparing the hashes in the two processes shows which values differ.
"""

import contextlib
import ctypes
import dis
import functools
import hashlib
import numbers
import sys
from collections.abc import Iterator
from importlib import import_module
from types import CodeType, FunctionType, ModuleType
from typing import Any, NamedTuple

import cloudpickle

SCALARS = (type(None), bool, numbers.Number, str, bytes)


class Variable(NamedTuple):
    """A global of a module, or an attribute of the class that `path` leads to."""

    module: str
    path: tuple[str, ...]

    def __str__(self) -> str:
        return ".".join([self.module, *self.path])

    def owner(self) -> Any:
        return functools.reduce(getattr, self.path[:-1], import_module(self.module))

    def value(self) -> Any:
        owner, name = self.owner(), self.path[-1]
        return vars(owner)[name] if name in vars(owner) else getattr(owner, name)


def libraries(target: Any) -> frozenset[str]:
    """The packages whose code is not followed: the standard and installed ones, except the subject's own."""
    own = str(getattr(getattr(target, "func", target), "__module__", "")).partition(".")[0]
    places = {
        name: str(vars(module).get("__file__") or vars(module).get("__path__"))
        for name, module in list(sys.modules.items())
        if "." not in name and name not in (own, "__main__") and isinstance(module, ModuleType)
    }
    installed = {name for name, path in places.items() if "site-packages" in path or "dist-packages" in path}
    return frozenset(installed | sys.stdlib_module_names) - {"__main__"}


class Dependencies:
    """Hashes values, and collects the variables that their code names."""

    def __init__(self, libraries: frozenset[str]) -> None:
        self.libraries = libraries
        self.values: dict[Variable, Any] = {}
        self.assigned: set[Variable] = set()
        """The globals that the subject's own code assigns."""
        self._code: dict[int, FunctionType | type] = {}
        """The functions and classes that hashing has met, outside the libraries."""

    def follows(self, module: object) -> bool:
        return str(module).partition(".")[0] not in self.libraries

    def collect(self, target: Any) -> dict[Variable, str]:
        """The hash of each variable that the target can reach."""
        hashes: dict[Variable, str] = {}
        followed: set[int] = set()
        self.hash(target)
        while pending := [each for key, each in self._code.items() if key not in followed]:
            followed.update(map(id, pending))
            for each in pending:
                named = _attributes(each) if isinstance(each, type) else self._named_by(each)
                for variable, value in named:
                    if variable is None:  # It has no name in another process, but may lead to some that do.
                        self.hash(value)
                    elif variable not in hashes:
                        hashes[variable], self.values[variable] = self.hash(value), value
        return hashes

    def hash(self, value: Any, seen: dict[int, tuple[Any, str]] | None = None) -> str:
        """A text that is equal in two processes for equal data and code."""
        kind, seen = type(value), seen or {}
        if issubclass(kind, SCALARS):
            return hex(value) if kind is int else repr(value)
        if id(value) not in seen:
            seen[id(value)] = value, "a cycle"  # The value is held, so that its id is not used again.
            parts = [self.hash(part, seen) for part in self._parts(value)]
            text = f"{kind.__qualname__}({', '.join(sorted(parts) if kind in (set, frozenset) else parts)})"
            seen[id(value)] = value, hashlib.sha256(text.encode(errors="replace")).hexdigest()
        return seen[id(value)][1]

    def _parts(self, value: Any) -> list[Any]:
        """What decides the value, besides its type."""
        kind = type(value)
        if issubclass(kind, list | tuple | set | frozenset):
            return list(value)
        if issubclass(kind, dict):
            return [part for item in value.items() for part in item]
        if issubclass(kind, ModuleType):
            return [vars(value).get("__name__")]
        if issubclass(kind, type):
            self._code |= {id(each): each for each in value.__mro__ if self.follows(each.__module__)}
            return [value.__module__, value.__qualname__]
        if kind is FunctionType:
            return [value.__module__, value.__qualname__, value.__code__.co_name, self._definition(value)]
        if hasattr(kind, "tobytes") and hasattr(kind, "dtype") and value.dtype.kind != "O":
            return [str(value.dtype), value.shape, hashlib.sha256(value.tobytes()).digest()]
        if hasattr(kind, "tolist"):
            return [value.tolist()]
        if self.follows(kind.__module__):
            return [kind, object.__getstate__(value)]
        return _parts_of_library_object(value)

    def _definition(self, function: FunctionType) -> Any:
        if not self.follows(function.__globals__.get("__name__")):
            return vars(function).get("__wrapped__")
        self._code[id(function)] = function
        codes = list(_nested(function.__code__))
        rewritten = any("@pytest_ar" in code.co_names for code in codes)  # pytest has changed its asserts.
        body = [(code.co_code, code.co_names, _constants(code)) for code in codes if not rewritten]
        return [body, function.__defaults__, function.__kwdefaults__, _closure(function), vars(function)]

    def _named_by(self, function: FunctionType) -> Iterator[tuple[Variable | None, Any]]:
        """Its globals, and the attributes of modules. Names are only matched, so there may be too many."""
        names = sorted({name for code in _nested(function.__code__) for name in code.co_names})
        scope, home = function.__globals__, function.__globals__.get("__name__", "")
        self.assigned |= {Variable(home, (name,)) for name in _operands(function, "STORE_GLOBAL")}
        for name in _operands(function, "IMPORT_NAME"):
            if name in sys.modules and not _is_importable(name):
                raise ImportError(f"the module {name} exists only in this process")
        used = {name: scope[name] for name in names if name in scope}
        at_home = _is_importable(home) and vars(sys.modules[home]) is scope
        yield from ((Variable(home, (name,)) if at_home else None, value) for name, value in used.items())
        imports = [*names, *(f"{scope.get('__package__')}.{name}" for name in names)]
        candidates = [sys.modules.get(name) for name in imports if self.follows(name)]
        candidates += [*_closure(function), *used.values()]
        seen = set()
        for module in candidates:  # The list grows, so that a.b.c is followed through the module a.b.
            if issubclass(type(module), ModuleType) and id(module) not in seen:
                seen.add(id(module))
                home = vars(module).get("__name__", "")
                for name in (name for name in names if name in vars(module) and not name.startswith("__")):
                    candidates.append(value := vars(module)[name])
                    if self.follows(home) or callable(value) or isinstance(value, numbers.Number):
                        yield Variable(home, (name,)) if _is_importable(home) else None, value


def _attributes(kind: type) -> Iterator[tuple[Variable | None, Any]]:
    path, module = tuple(kind.__qualname__.split(".")), kind.__module__
    found: Any = functools.reduce(lambda at, name: getattr(at, name, None), path, sys.modules.get(module))
    for name, value in list(vars(kind).items()):  # Hashing an instance may add __slotnames__.
        if not name.startswith(("__", "_abc")) or isinstance(value, FunctionType):
            yield Variable(module, (*path, name)) if _is_importable(module) and found is kind else None, value


def _parts_of_library_object(value: Any) -> list[Any]:
    """What cloudpickle would save of it. What no copy can replace, such as a lock, counts by its name."""
    kind = type(value)
    reduce = cloudpickle.Pickler.dispatch_table.get(kind)
    attributes = getattr(value, "__dict__", {}) if kind.__dictoffset__ and not reduce else {}
    if "__wrapped__" in attributes:  # A compiled or cached function also remembers its earlier calls.
        return [attributes["__wrapped__"]]
    if not (isinstance(value, ctypes.CDLL) or _is_global_of_its_library(value)):
        if attributes and not can_pickle(value):  # As a pool of threads, whose private state always differs.
            return [{name: each for name, each in attributes.items() if not name.startswith("_")}]
        with contextlib.suppress(Exception):
            saved = reduce(value) if reduce else value.__reduce_ex__(4)
            return [list(part) if isinstance(part, Iterator) else part for part in saved]
    return [getattr(value, "__name__", None) if callable(value) else None]


def _is_global_of_its_library(value: Any) -> bool:
    """As os.environ, mpmath.mp and the generator behind `random`. The library would not use a copy."""
    module = str(type(value).__module__)
    homes = (getattr(sys.modules.get(name), "__dict__", {}) for name in (module, module.partition(".")[0]))
    return any(value is each for home in homes for each in home.values())


def can_pickle(value: Any) -> bool:
    with contextlib.suppress(Exception):
        return bool(cloudpickle.dumps(value))
    return False


def _is_importable(name: str) -> bool:
    return name != "__main__" and getattr(sys.modules.get(name), "__spec__", None) is not None


def _closure(function: FunctionType) -> list[Any]:
    contents = []
    for cell in function.__closure__ or ():
        with contextlib.suppress(ValueError):  # It is empty.
            contents.append(cell.cell_contents)
    return contents


def _nested(code: CodeType) -> Iterator[CodeType]:
    yield code
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _nested(constant)


def _constants(code: CodeType) -> list[Any]:
    return [each for each in code.co_consts if not isinstance(each, CodeType)]


def _operands(function: FunctionType, operation: str) -> list[str]:
    steps = (step for code in _nested(function.__code__) for step in dis.get_instructions(code))
    return [step.argval for step in steps if step.opname == operation]
