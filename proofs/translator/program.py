"""Whole definitions. A function or a class is translated when it is first used, from the live object."""

import ast
import dataclasses
import inspect
import math
from collections.abc import Iterator, Mapping, Sequence
from enum import Enum
from functools import cache
from textwrap import indent
from types import FunctionType
from typing import Any, TypeVar, get_args, get_type_hints

from gmpy2 import mpq

from ...problem import Problem
from ...problem.losses import Loss, PerPoint
from ...problem.settings import unmarked
from .expressions import RESERVED, Argument, Scope, identifier
from .kinds import (
    BOOL,
    EXT,
    INT,
    NAT,
    RAISED,
    STRING,
    UNIT,
    Kind,
    Q,
    Term,
    Untranslatable,
    instantiated,
    kind_of,
    widened,
    widest,
)
from .objects import definition_of, function_of, member_of, require_plain_class
from .shipped import LOSSES, MODULES, PRIMITIVES, REPLACEABLE, TWINS, UNKNOWN
from .statements import translate_body


class Program:
    """The definitions of one Coq module, each after those that it uses."""

    def __init__(self, earlier: Sequence["Program"] = (), losses: tuple[type, ...] = LOSSES) -> None:
        self.losses = losses
        self.defined: dict[Any, Term] = {key: term for each in earlier for key, term in each.defined.items()}
        self.names: set[str] = RESERVED.union(*(each.names for each in earlier))
        self.sentences: list[str] = []
        self._begun: set[Any] = set()
        self._records: dict[type, dict[str, Kind]] = {}

    def text(self, after: Sequence[str] = ()) -> str:
        opening = f"Require Export {' '.join(['Python', *after])}.\n\nSection Shipped."
        return "\n\n".join([opening, *self.sentences, "End Shipped.\n"])

    def define(self, root: Any) -> Term:
        """A class or a function. The kind of a function lists its parameters, and then its result."""
        if (root := TWINS.get(root, root)) not in self.defined:
            if root in self._begun:
                raise Untranslatable(f"{root.__name__} is recursive")
            self._begun.add(root)
            try:
                self.defined[root] = self._class(root) if isinstance(root, type) else self._function(root)
            finally:
                self._begun.remove(root)
        return self.defined[root]

    def primitive(self, function: Any) -> None:
        """Require that a function which the translator knows by name still has its meaning."""
        made = Program()
        made.names.clear()
        made.define(function)
        if made.sentences[-1].partition(":=")[2].strip() != f"{PRIMITIVES[function]}.":
            raise Untranslatable(f"{function.__name__} no longer means {PRIMITIVES[function]}")

    def kind(self, hint: Any) -> Kind:
        kind = kind_of(hint)
        for part in _within(kind):
            if isinstance(part.checked().origin, type):
                self.define(part.origin)
        return kind

    def annotated(self, annotation: ast.expr, function: FunctionType) -> Kind:
        return self.kind(eval(ast.unparse(annotation), function.__globals__))

    def fields(self, kind: Kind) -> dict[str, Kind]:
        """Those of a record, in order."""
        return self._fields(kind.origin)

    def constant(self, value: Any, kind: Kind | None = None) -> Term:
        """A global or an attribute of a class. One that holds a list could change later."""
        try:
            hash(value)
        except TypeError:
            raise Untranslatable(f"{value!r} is not constant") from None
        return self.literal(value, kind)

    def literal(self, value: Any, kind: Kind | None = None) -> Term:
        kind = kind or (EXT if type(value) is float else self.kind(type(value)))
        if kind.name == "option":
            text = "None" if value is None else f"(Some {self.literal(value, kind.parts[0]).text})"
        elif kind.name in ("list", "iterator"):
            text = f"[{'; '.join(self.literal(item, kind.item).text for item in value)}]"
        elif kind.name == "tuple":
            text = f"({', '.join(self.literal(*each).text for each in zip(value, kind.parts, strict=True))})"
        elif kind == EXT and abs(value) == math.inf:
            text = "PosInf" if value > 0 else "NegInf"
        elif kind in (Q, EXT) and type(value) is mpq:
            number = f"({value.numerator} # {value.denominator})" if value not in (0, 1) else str(value)
            text = widened(Term(number, Q), kind)
        elif (kind, type(value)) == (INT, int):
            text = f"({value} # 1)"
        elif (kind, type(value)) == (BOOL, bool):
            text = str(value).lower()
        elif (kind, type(value)) == (NAT, int) and value >= 0:
            text = f"{value}%nat"
        elif (kind, type(value)) == (STRING, str) and value.isascii() and '"' not in value:
            text = f'"{value}"%string'
        elif type(value) is kind.origin and isinstance(value, Enum):
            text = value.name
        elif (cls := TWINS.get(type(value), type(value))) in (
            self.losses if kind.origin is Loss else [kind.origin]
        ):
            parts = (self.literal(getattr(value, n), k).text for n, k in self._fields(cls).items())
            text = f"({' '.join([cls.__name__ if kind.origin is Loss else f'make_{kind}', *parts])})"
        else:
            raise Untranslatable(f"{value!r} is no constant of kind {kind}")
        return Term(text, kind)

    def attribute(self, owner: Term, name: str) -> Term:
        """A field, a property, or a method that still wants its other arguments."""
        origin = owner.kind.origin
        if origin is Loss:
            reader = self._dispatch(name)
        elif isinstance(origin, type) and not issubclass(origin, Enum) and name in self._fields(origin):
            return Term(f"({owner.kind}_{name} {owner.text})", self._fields(origin)[name])
        elif isinstance(origin, type) and function_of(found := member_of(origin, name)):
            reader = self._member(found)
        else:
            raise Untranslatable(f"{owner.kind} has no attribute {name} that can be translated")
        rest = reader.kind.parts[1:]
        kind = rest[0] if reader.kind.name == "property" else Kind("method", rest)
        return Term(f"({reader.text} {owner.text})", kind)

    def call(self, callee: Any, arguments: Sequence[Argument]) -> Term:
        """`callee` is a term, a function or the class of a record. Each argument is asked for in a kind."""
        if isinstance(callee, type) and not issubclass(callee, tuple):
            raise Untranslatable(f"only a NamedTuple can be made, and {callee.__name__} is not one")
        function = callee if isinstance(callee, Term) else self.define(callee)
        if function.kind.name not in ("function", "method"):
            raise Untranslatable(f"{function.text} is called, and is not a function or a method")
        kinds = function.kind.parts[:-1]
        if len(arguments) != len(kinds) or Kind("fuel") in kinds:
            raise Untranslatable(f"{function.text} has a `while`, or is not given each of its arguments")
        signature, texts = function.kind, []
        for k, argument in enumerate(arguments):
            if isinstance(callee, FunctionType) and _variables(kinds[k]):
                signature = instantiated(signature, kinds[k], argument(None).kind)
            texts.append(widened(argument(signature.parts[k]), signature.parts[k]))
        return Term(f"({function.text} {' '.join(texts)})" if texts else function.text, signature.parts[-1])

    def record(self, cls: type, fields: Mapping[str, Argument]) -> Term:
        """A NamedTuple that is made with a keyword for each field."""
        if set(fields) != set(names := getattr(cls, "_fields", ())):
            raise Untranslatable(f"{cls.__name__} is not given each of its fields")
        return self.call(cls, [fields[name] for name in names])

    def instance_test(self, value: Term, classes: Any) -> str:
        if not all(isinstance(c, type) and issubclass(c, Loss) for c in get_args(classes) or [classes]):
            raise Untranslatable("`isinstance` takes only the classes of loss")
        subject = widened(value, self.kind(Loss))
        cases = [
            " ".join([c.__name__, *"_" * len(self._fields(c))]) for c in self.losses if issubclass(c, classes)
        ]
        return f"(match {subject} with {' | '.join(cases)} => true | _ => false end)" if cases else "false"

    def replaced(self, owner: Term, field: str, value: Argument) -> Term:
        if owner.kind != kind_of(Problem) or field not in REPLACEABLE:
            raise Untranslatable(f"only a Problem's {' or '.join(REPLACEABLE)} can be replaced")
        kind = self.fields(owner.kind)[field]
        return Term(f"(Problem_with_{field} {owner.text} {widened(value(kind), kind)})", owner.kind)

    def _fields(self, cls: Any) -> dict[str, Kind]:
        if cls is PerPoint:  # It only says that the problem's `losses` may differ from each other.
            return {}
        if cls in self._records:
            return self._records[cls]
        require_plain_class(cls)
        names = cls._fields if issubclass(cls, tuple) else [field.name for field in dataclasses.fields(cls)]
        hints = get_type_hints(cls)
        fields = {name: self.kind(hints[name]) for name in names}
        for name, kind in fields.items():
            if kind.is_lazy or function_of(member_of(cls, name, self.losses)):
                raise Untranslatable(f"the field {cls.__name__}.{name} may be an iterator, or is computed")
        return self._records.setdefault(cls, fields)

    def _claim(self, *names: str) -> None:
        """In Coq a later definition would silently hide an earlier one."""
        for name in names:
            if name in self.names or not name.isascii():
                raise Untranslatable(f"the name {name} is taken")
            self.names.add(name)

    def _member(self, member: Any) -> Term:
        text, kind = self.define(function_of(member))
        return Term(text, kind._replace(name="method" if isinstance(member, FunctionType) else "property"))

    def _class(self, cls: type) -> Term:
        name, parts = kind_of(cls).name, {}
        if issubclass(cls, Enum):
            require_plain_class(cls)
            members = list(cls.__members__)
            self._claim(*members)
            sentence, blank = (
                f"Inductive {name} := {' | '.join(members)}.\nScheme Equality for {name}.",
                members[0],
            )
        elif cls is Loss:
            self._claim(*(c.__name__ for c in self.losses))
            cases = (
                "\n  | " + c.__name__ + "".join(f" ({n} : {k})" for n, k in self._fields(c).items())
                for c in self.losses
            )
            sentence, blank = f"Inductive Loss :={''.join(cases)}.", self.losses[0].__name__
        else:
            parts = self._fields(cls)
            self._claim(f"make_{name}", *(f"{name}_{field}" for field in parts))
            fields = ";".join(f"\n  {name}_{field} : {kind}" for field, kind in parts.items())
            sentence, blank = (
                f"Record {name} := make_{name} {{{fields} }}.",
                f"make_{name}" + " default" * len(parts),
            )
        if any(each == each.lower() for each in (name, *getattr(cls, "__members__", ()))):
            raise Untranslatable(f"the names of {name} need capitals, to keep them apart from variables")
        self._claim(name)
        self.sentences.append(f"{sentence}\n#[global] Instance no_{name} : Default {name} := {blank}.")
        for field in REPLACEABLE if cls is TWINS[Problem] else ():
            copied = " ".join("new" if each == field else f"(Problem_{each} old)" for each in parts)
            self.sentences.append(f"Definition Problem_with_{field} old new := make_Problem {copied}.")
        return Term(f"make_{name}", Kind("function", (*parts.values(), kind_of(cls))))

    def _function(self, function: Any) -> Term:
        function = unmarked(function)
        try:
            tree = definition_of(function) if function not in UNKNOWN else None
            owner, _, name = function.__qualname__.rpartition(".")
            self._claim(name := f"{owner}_{name}" if owner else identifier(name))
            hints = {"self": function.__globals__.get(owner)} | get_type_hints(function)
            parameters = function.__code__.co_varnames[: function.__code__.co_argcount]
            if tuple(inspect.signature(function).parameters) != parameters:
                raise Untranslatable("its parameters are not all plain ones")
            if missing := {*parameters, "return"} - set(hints):
                raise Untranslatable(f"`{min(missing)}` has no annotation")
            known = {each: Term(identifier(each), self.kind(hints[each])) for each in parameters}
            result = RAISED if (result := self.kind(hints["return"])) == UNIT else result
            kinds = [term.kind for term in known.values()]
            if tree is None:
                self.sentences.append(f"Variable {name} : {Kind('function', (*kinds, result))}.")
                return Term(name, Kind("function", (*kinds, result)))
            stored = (
                n.id for n in ast.walk(tree) if isinstance(n, ast.Name) and isinstance(n.ctx, ast.Store)
            )
            body = translate_body(tree, Scope(self, function, frozenset([*known, *stored]), known), result)
        except Untranslatable as reason:
            raise Untranslatable(f"{getattr(function, '__qualname__', function)}: {reason}") from None
        variables = _variables(*kinds)
        header = [name, *(f"{{{variable}}} `{{Default {variable}}}" for variable in variables)]
        if any(isinstance(node, ast.While) for node in ast.walk(tree)):
            header, kinds, result = (
                [*header, "(fuel : nat)"],
                [Kind("fuel"), *kinds],
                Kind("option", (result,)),
            )
        header += [f"({text} : {kind})" for text, kind in known.values()]
        self.sentences.append(f"Definition {' '.join(header)} : {result} :=\n{indent(body, '  ')}.")
        return Term(name, Kind("function", (*kinds, result)))

    def _dispatch(self, name: str) -> Term:
        """An attribute of a loss: for each class, whatever Python would find. Where none, it would raise."""
        if (Loss, name) not in self.defined:
            arms: dict[str, Term] = {}
            uses: set[tuple[str, tuple[Kind, ...]]] = set()
            for cls in self.losses:
                fields, found = self._fields(cls), member_of(cls, name, self.losses)
                pattern = " ".join([cls.__name__, *(each if each == name else "_" for each in fields)])
                use, kinds = "property", tuple[Kind, ...]()
                if name in fields:
                    arms[pattern] = Term(name, fields[name])
                elif function_of(found):
                    text, kind = self._member(found)
                    use, kinds = kind.name, kind.parts[1:-1]
                    arms[pattern] = Term(
                        f"({text} self{''.join(f' x{k}' for k in range(len(kinds)))})", kind.parts[-1]
                    )
                elif found is not None:
                    arms[pattern] = self.constant(
                        found, self.kind(get_type_hints(cls).get(name, type(found)))
                    )
                elif name in get_type_hints(cls):
                    raise Untranslatable(f"{cls.__name__}.{name} is outside the translation")
                else:
                    continue
                uses.add((use, kinds))
            if len(uses) != 1:
                raise Untranslatable(f"`{name}` is not a property of the losses, or one method of them")
            [(use, kinds)], result = uses, widest([arm.kind for arm in arms.values()])
            self._claim(f"Loss_{name}")
            cases = [f"  | {pattern} => {widened(arm, result)}\n" for pattern, arm in arms.items()]
            cases += ["  | _ => default\n"] * (len(arms) < len(self.losses))
            parameters = "".join(f" (x{k} : {kind})" for k, kind in enumerate(kinds))
            header = f"Definition Loss_{name} (self : Loss){parameters} : {result} :="
            self.sentences.append(f"{header}\n  match self with\n{''.join(cases)}  end.")
            self.defined[Loss, name] = Term(f"Loss_{name}", Kind(use, (kind_of(Loss), *kinds, result)))
        return self.defined[Loss, name]


@cache
def program(module: str) -> Program:
    after, roots, losses = MODULES[module]
    made = Program([program(other) for other in after], losses)
    for root in roots:
        made.define(root)
    return made


def translated(module: str) -> str:
    """The text of one of `MODULES`, from the code as it is now."""
    return program(module).text(MODULES[module].after)


def _variables(*kinds: Kind) -> list[Kind]:
    return list({part: None for kind in kinds for part in _within(kind) if isinstance(part.origin, TypeVar)})


def _within(kind: Kind) -> Iterator[Kind]:
    yield kind
    for part in kind.parts:
        yield from _within(part)
