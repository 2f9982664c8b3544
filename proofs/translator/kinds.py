"""The types of the subset, here called kinds: from annotations, and from one kind to a wider one."""

import types
import typing
from collections import abc
from typing import Any, NamedTuple

from gmpy2 import mpq

from ...problem.losses import Loss
from ..theorem import Failure
from .shipped import TWINS


class Untranslatable(Failure):
    """Python outside the subset."""


class Kind(NamedTuple):
    """A Coq type. `origin` is the class that a record or an enumeration stands for."""

    name: str
    parts: tuple["Kind", ...] = ()
    origin: Any = None

    def __str__(self) -> str:
        if self.name in ("tuple", "function"):
            return f"({(' * ' if self.name == 'tuple' else ' -> ').join(map(str, self.parts))})"
        name = {"iterator": "list", "raised": "list", "int": "Q"}.get(self.name, self.name)
        return f"({name} {self.parts[0]})" if self.parts else name

    @property
    def item(self) -> "Kind":
        if self.name not in ("list", "iterator"):
            raise Untranslatable(f"{self} is not a sequence")
        return self.parts[0]

    @property
    def is_lazy(self) -> bool:
        """Whether it holds an iterator, which can be read only once."""
        return self.name == "iterator" or any(part.is_lazy for part in self.parts)

    def checked(self) -> "Kind":
        """Itself, unless it is a container of iterators: nothing could tell how often those are read."""
        if any(part.is_lazy for part in self.parts):
            raise Untranslatable(f"a {self.name} holds an iterator")
        return self


class Term(NamedTuple):
    text: str
    kind: Kind


NAT, INT, Q, EXT, BOOL, STRING, UNIT = map(Kind, ("nat", "int", "Q", "ext", "bool", "string", "unit"))
NUMBERS = (NAT, INT, Q, EXT)
"""An `int` is a NAT. An INT is a number that may be an int of either sign, such as a difference of two."""
RAISED = Kind("raised", (UNIT,))
"""The result of a function that returns None: a list that is empty unless it raises."""


def list_of(item: Kind) -> Kind:
    return Kind("list", (item,))


def iterator_of(item: Kind) -> Kind:
    return Kind("iterator", (item,))


def tuple_of(parts: abc.Iterable[Kind]) -> Kind:
    return Kind("tuple", tuple(parts))


def kind_of(hint: Any) -> Kind:
    simple = {int: NAT, mpq: Q, bool: BOOL, str: STRING, None: UNIT, types.NoneType: UNIT}
    origin, parts = typing.get_origin(hint), typing.get_args(hint)
    if origin is abc.Callable:
        return Kind("function", tuple(map(kind_of, [*parts[0], parts[1]])))
    if origin in (types.UnionType, typing.Union):
        given = [part for part in parts if part is not types.NoneType]
        mixed = {frozenset({mpq, float}): EXT, frozenset({mpq, int}): INT}.get(frozenset(given))
        kinds = {mixed} if mixed else set(map(kind_of, given))
        if len(kinds) > 1:
            raise Untranslatable(f"the type {hint} is outside the subset")
        [present] = kinds
        return Kind("option", (present,)) if types.NoneType in parts else present
    if origin is typing.Literal and all(type(part) is int for part in parts):
        return INT
    if origin is typing.TypeGuard:
        return BOOL
    if origin is typing.Literal and all(type(part) is str for part in parts):
        return STRING
    if origin is typing.ClassVar:
        return kind_of(parts[0])
    if origin in (list, abc.Sequence) or (origin is tuple and parts[-1] is ...):
        return list_of(kind_of(parts[0]))
    if origin in (abc.Iterable, abc.Iterator):
        return iterator_of(kind_of(parts[0]))
    if origin is tuple:
        return tuple_of(map(kind_of, parts))
    if hint in simple:
        return simple[hint]
    if isinstance(hint, typing.TypeVar):
        return Kind(hint.__name__, origin=hint)
    if origin is None and isinstance(hint, type) and hint.__module__ not in ("builtins", "typing"):
        family = Loss if issubclass(hint, Loss) else TWINS.get(hint, hint)
        return Kind(
            next((first for first in TWINS if TWINS[first] is family), family).__name__, origin=family
        )
    raise Untranslatable(f"the type {hint} is outside the subset")


def widest(kinds: abc.Sequence[Kind]) -> Kind:
    if all(kind in NUMBERS for kind in kinds):
        return max(kinds, key=NUMBERS.index)
    if len({(kind.name, len(kind.parts)) for kind in kinds}) > 1:
        raise Untranslatable(f"{' and '.join(map(str, kinds))} do not mix")
    return kinds[0]._replace(parts=tuple(map(widest, zip(*(kind.parts for kind in kinds)))))


def instantiated(generic: Kind, pattern: Kind, given: Kind) -> Kind:
    """`generic`, with each type variable of `pattern` replaced by what stands in its place in `given`."""
    if not isinstance(pattern.origin, typing.TypeVar):
        for inner, its in zip(pattern.parts, given.parts):
            generic = instantiated(generic, inner, its)
        return generic
    if generic == pattern and not given.is_lazy:
        return given
    return generic._replace(parts=tuple(instantiated(part, pattern, given) for part in generic.parts))


def operand(term: Term, wanted: Kind) -> str:
    """A number that meets one of a wider kind, in arithmetic or a comparison. Only there may an int do so."""
    if term.kind in (NAT, INT) and wanted in (Q, EXT):
        term = Term(widened(term, INT), Q)
    return widened(term, wanted)


def widened(term: Term, wanted: Kind) -> str:
    """The same value, in a wider kind. An int is no rational, as the quotient of two ints is a float."""
    text, kind = term
    if kind == wanted or (kind, wanted) == (Q, INT):
        return text
    if (kind, wanted) == (NAT, INT):
        return digits if (digits := text.removesuffix("%nat")).isdigit() else f"(of_nat {text})"
    if (kind, wanted) == (Q, EXT):
        return f"(Fin {text})"
    if wanted.name == "option" and kind.name != "option":
        return f"(Some {widened(term, wanted.parts[0])})"
    if kind.name in ("list", wanted.name) and wanted.name in ("list", "iterator"):
        each = widened(Term("x", kind.item), wanted.item)
        return text if each == "x" else f"(map (fun x => {each}) {text})"
    if kind.name == wanted.name == "tuple" and len(kind.parts) == len(wanted.parts):
        parts = [Term(f"x{k}", part) for k, part in enumerate(kind.parts)]
        pattern = ", ".join(part.text for part in parts)
        return f"(let '({pattern}) := {text} in ({', '.join(map(widened, parts, wanted.parts))}))"
    raise Untranslatable(f"a {kind.name} {kind} stands where a {wanted.name} {wanted} is wanted")
