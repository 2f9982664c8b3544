"""The live functions, names and classes, which must be just what their source says.

Python lets a program replace any of them while it runs. A translation is of one moment, so each object that
it reads must still be the one that its source defines, and nothing in that source may define it again.
"""

import ast
import builtins
import dataclasses
from collections.abc import Iterator
from enum import Enum, EnumType
from functools import cache, cached_property
from pathlib import Path
from types import BuiltinFunctionType, CodeType, FunctionType
from typing import Any

from ...problem.settings import unmarked
from .kinds import Untranslatable

DECORATORS = ("property", "cached_property", "own_settings")
"""`own_settings` gives gmpy2 its default context, which Python.v presumes."""

_IMMUTABLE_TYPE = 1 << 8


def definition_of(function: Any) -> ast.FunctionDef:
    """The `def` that the function was compiled from."""
    if type(function) is not FunctionType or function.__closure__ or vars(function):
        raise Untranslatable(f"{function} is not a plain function")
    code = function.__code__
    module, compiled = _read(code.co_filename)
    members = (
        member for node in module.body for member in (node.body if isinstance(node, ast.ClassDef) else [node])
    )
    definitions = (node for node in members if isinstance(node, ast.FunctionDef))
    by_line = {(d.decorator_list[0] if d.decorator_list else d).lineno: d for d in definitions}
    tree = by_line.get(code.co_firstlineno)
    if tree is None or code not in compiled or code.co_qualname != function.__qualname__:
        raise Untranslatable("its code is not that of a `def` in its source")
    if len(tree.decorator_list) > 1 or any(ast.unparse(d) not in DECORATORS for d in tree.decorator_list):
        raise Untranslatable(f"it may have one decorator, of {', '.join(DECORATORS)}")
    return tree


def is_native(value: Any) -> bool:
    """Whether it is a function or a class that is written in C, and so cannot have been altered."""
    is_class = isinstance(value, type) and bool(value.__flags__ & _IMMUTABLE_TYPE)
    return is_class or isinstance(value, BuiltinFunctionType)


def global_value(namespace: dict[str, Any], name: str) -> Any:
    """What a name stands for in a module. None if it stands for nothing."""
    if name not in namespace:
        value = vars(builtins).get(name)
        if value is not None and not (is_native(value) and value.__name__ == name):
            raise Untranslatable(f"the built-in `{name}` has been replaced")
        return value
    value, file = namespace[name], namespace.get("__file__", "")
    if not file.endswith(".py"):
        return value
    if name in vars(builtins):
        raise Untranslatable(f"`{name}` shadows a built-in")
    if len(bindings := _bindings(_read(file)[0]).get(name, [])) != 1:
        raise Untranslatable(f"`{name}` is not bound just once in its module")
    if isinstance(bindings[0], ast.FunctionDef | ast.ClassDef):
        home = getattr(value, "__module__", None), getattr(value, "__qualname__", None)
        unchanged = home == (namespace["__name__"], name)
    else:
        exec(ast.unparse(bindings[0]), again := dict(namespace))
        unchanged = type(again[name]) is type(value) and again[name] == value
    if not unchanged or (isinstance(unmarked(value), FunctionType) and value.__name__ != name):
        raise Untranslatable(f"`{name}` has been replaced, or is another name for a function")
    return value


def require_plain_class(cls: type) -> None:
    """No special method may change what it means to make an instance, read a field or compare members."""
    hooks = {"__getattr__", "__getattribute__", "__class__"}
    if isinstance(cls, EnumType):
        members: list[Enum] = list(cls)
        is_plain, hooks = len(members) == len(cls.__members__), hooks | {"__eq__", "__ne__"}
    elif issubclass(cls, tuple):
        is_plain, hooks = cls.__bases__ == (tuple,), hooks | {"__iter__"}
    else:
        is_plain = dataclasses.is_dataclass(cls) and cls.__dataclass_params__.frozen  # type: ignore[attr-defined]
    ours = [vars(base) for base in cls.__mro__ if base.__module__ not in ("builtins", "enum")]
    if not is_plain or type(cls) not in (type, EnumType) or any(hooks & set(each) for each in ours):
        raise Untranslatable(f"{cls.__name__} is not a plain NamedTuple, frozen dataclass or Enum")


def member_of(cls: type, name: str, known: tuple[type, ...] = ()) -> Any:
    """What the class has under this name, or None. No subclass in its package may differ, unless `known`."""
    for subclass in _descendants(cls):
        is_ours = subclass.__module__.partition(".")[0] == cls.__module__.partition(".")[0]
        if is_ours and subclass not in known and _lookup(subclass, name) is not _lookup(cls, name):
            raise Untranslatable(f"the subclass {subclass.__name__} overrides {cls.__name__}.{name}")
    found = _lookup(cls, name)
    if (function := function_of(found)) is not None:
        home = next(base for base in cls.__mro__ if name in vars(base))
        if getattr(function, "__qualname__", None) != f"{home.__qualname__}.{name}":
            raise Untranslatable(f"{home.__name__}.{name} has been replaced")
    return found


def function_of(member: Any) -> Any:
    """The function behind a method or a property. None for any other member of a class."""
    if type(member) in (property, cached_property):
        return member.fget if type(member) is property else member.func
    return member if type(member) is FunctionType else None


def _lookup(cls: type, name: str) -> Any:
    return next((vars(base)[name] for base in cls.__mro__ if name in vars(base)), None)


def _descendants(cls: Any) -> Iterator[type]:
    for subclass in cls.__subclasses__():
        yield subclass
        yield from _descendants(subclass)


@cache
def _bindings(module: ast.Module) -> dict[str, list[ast.stmt]]:
    """The statements that bind each global. A `global` anywhere in the module counts as one."""
    found: dict[str, list[ast.stmt]] = {}
    for statement in [*module.body, *(node for node in ast.walk(module) if isinstance(node, ast.Global))]:
        for name in statement.names if isinstance(statement, ast.Global) else _bound_by(statement):
            found.setdefault(name, []).append(statement)
    return found


def _bound_by(node: ast.AST) -> Iterator[str]:
    """The names that a statement binds or deletes in its own scope."""
    match node:
        case ast.FunctionDef(name) | ast.ClassDef(name) | ast.Name(name, ast.Store() | ast.Del()):
            yield name
        case ast.alias(name, other):
            yield other or name.partition(".")[0]
        case ast.comprehension() | ast.Lambda():
            pass
        case _:
            for child in ast.iter_child_nodes(node):
                yield from _bound_by(child)


def _read(file: str) -> tuple[ast.Module, list[CodeType]]:
    if not Path(file).is_file():
        raise Untranslatable(f"its source, {file}, is not a file")
    return _compiled(Path(file).read_text(encoding="utf-8"))


@cache
def _compiled(source: str) -> tuple[ast.Module, list[CodeType]]:
    codes = [compile(source, "<source>", "exec", dont_inherit=True)]
    for code in codes:
        codes += [constant for constant in code.co_consts if isinstance(constant, CodeType)]
    return ast.parse(source), codes
