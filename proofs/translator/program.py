"""Whole definitions. A function or a class is translated when it is first used, from the live object."""

import ast
import dataclasses
import inspect
import math
from collections.abc import Callable, Iterator, Sequence
from enum import Enum
from functools import cache, cached_property
from textwrap import dedent, indent
from types import FunctionType
from typing import Any, TypeVar, get_type_hints

from ...problem import Loss, Problem
from ...problem.settings import unmarked
from .expressions import Scope, identifier
from .kinds import BOOL, EXT, NAT, STRING, UNIT, Kind, Q, Term, Untranslatable, kind_of, widened, widest
from .shipped import GIVEN, LOSSES, MODULES, REPLACEABLE, UNKNOWN
from .statements import RAISED, translate_body


class Program:
    """The definitions of one Coq module, each after those that it uses."""

    def __init__(self, earlier: Sequence["Program"] = ()) -> None:
        self.defined: dict[Any, Term] = {key: term for each in earlier for key, term in each.defined.items()}
        self.sentences: list[str] = []

    def text(self, after: Sequence[str] = ()) -> str:
        opening = f"Require Export {' '.join(['Python', *after])}.\n\nSection Shipped."
        return "\n\n".join([opening, *self.sentences, "End Shipped.\n"])

    def define(self, root: Any) -> Term:
        """A class or a function. The kind of a function lists its parameters, and then its result."""
        if root not in self.defined:
            term = self._class(root) if isinstance(root, type) else self._function(root)
            if term.text in (other.text for other in self.defined.values()):
                raise Untranslatable(f"two definitions are called {term.text}")
            self.defined[root] = term
        return self.defined[root]

    def kind(self, hint: Any) -> Kind:
        kind = kind_of(hint)
        for part in _within(kind):
            if isinstance(part.origin, type):
                self.define(part.origin)
        return kind

    def annotated(self, annotation: ast.expr, function: FunctionType) -> Kind:
        return self.kind(eval(ast.unparse(annotation), function.__globals__))

    def fields(self, kind: Kind) -> dict[str, Kind]:
        """Those of a record, in order."""
        return self._fields(kind.origin)

    def literal(self, value: Any, kind: Kind | None = None) -> Term:
        kind = kind or self.kind(type(value))
        if kind.name == "option":
            text = "None" if value is None else f"(Some {self.literal(value, kind.parts[0]).text})"
        elif kind.name in ("list", "iterator"):
            text = f"[{'; '.join(self.literal(item, kind.item).text for item in value)}]"
        elif kind.name == "tuple":
            text = f"({', '.join(self.literal(*each).text for each in zip(value, kind.parts, strict=True))})"
        elif kind == EXT and abs(value) == math.inf:
            text = "PosInf" if value > 0 else "NegInf"
        elif kind in (Q, EXT) and hasattr(value, "denominator"):
            number = f"({value.numerator} # {value.denominator})" if value not in (0, 1) else str(value)
            text = widened(Term(number, Q), kind)
        elif kind == BOOL or (kind == NAT and value >= 0) or (kind == STRING and '"' not in value):
            text = {BOOL: str(value).lower(), NAT: f"{value}%nat", STRING: f'"{value}"%string'}[kind]
        elif isinstance(value, Enum):
            text = value.name
        elif type(value) is kind.origin or type(value) in LOSSES:
            parts = (self.literal(getattr(value, n), k).text for n, k in self._fields(type(value)).items())
            text = f"({' '.join([_constructor(type(value)), *parts])})"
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
        elif origin not in GIVEN and (method := _function_of(inspect.getattr_static(origin, name, None))):
            reader = self.define(method)
        else:
            raise Untranslatable(f"{owner.kind} has no attribute {name} that can be translated")
        rest = reader.kind.parts[1:]
        return Term(f"({reader.text} {owner.text})", rest[0] if len(rest) == 1 else Kind("function", rest))

    def call(self, callee: Any, arguments: Sequence[Callable[[Kind], str]]) -> Term:
        """`callee` is a term, a function or the class of a record. Each argument is asked for in a kind."""
        function = callee if isinstance(callee, Term) else self.define(callee)
        if function.kind.name != "function" and not arguments:
            return function  # A method of no arguments was applied when it was named.
        *kinds, result = function.kind.parts
        texts = [argument(kind) for argument, kind in zip(arguments, kinds)]
        if not isinstance(callee, Term):
            left_out = list(inspect.signature(callee).parameters.values())[len(texts) :]
            texts += [
                self.literal(each.default, kind).text for each, kind in zip(left_out, kinds[len(texts) :])
            ]
        if len(arguments) > len(kinds) or len(texts) != len(kinds) or Kind("fuel") in kinds:
            raise Untranslatable(f"{function.text} has a `while`, or is given the wrong arguments")
        return Term(f"({function.text} {' '.join(texts)})", result)

    def instance_test(self, value: Term, classes: Any) -> str:
        subject = widened(value, self.kind(Loss))
        cases = [
            " ".join([c.__name__, *"_" * len(self._fields(c))]) for c in LOSSES if issubclass(c, classes)
        ]
        return f"(match {subject} with {' | '.join(cases)} => true | _ => false end)"

    def replaced(self, owner: Term, field: str, value: Callable[[Kind], str]) -> Term:
        if owner.kind.origin is not Problem or field not in REPLACEABLE:
            raise Untranslatable(f"only a Problem's {' or '.join(REPLACEABLE)} can be replaced")
        return Term(f"(Problem_with_{field} {owner.text} {value(self._fields(Problem)[field])})", owner.kind)

    def _fields(self, cls: Any) -> dict[str, Kind]:
        if cls in GIVEN:
            return {name: self.kind(hint) for name, hint in GIVEN[cls].items()}
        if dataclasses.is_dataclass(cls) and not hasattr(cls, "__post_init__"):
            names = [field.name for field in dataclasses.fields(cls)]
        elif not (names := getattr(cls, "_fields", [])):
            raise Untranslatable(f"{cls} is neither a NamedTuple nor a plain dataclass")
        return {name: self.kind(get_type_hints(cls)[name]) for name in names}

    def _class(self, cls: type) -> Term:
        name, parts = cls.__name__, {}
        if issubclass(cls, Enum):
            members = list(cls.__members__)
            sentence, blank = (
                f"Inductive {name} := {' | '.join(members)}.\nScheme Equality for {name}.",
                members[0],
            )
        elif cls is Loss:
            cases = (
                "\n  | " + c.__name__ + "".join(f" ({n} : {k})" for n, k in self._fields(c).items())
                for c in LOSSES
            )
            sentence, blank = f"Inductive Loss :={''.join(cases)}.", LOSSES[0].__name__
        else:
            parts = self._fields(cls)
            fields = ";".join(f"\n  {name}_{field} : {kind}" for field, kind in parts.items())
            sentence, blank = (
                f"Record {name} := make_{name} {{{fields} }}.",
                f"make_{name}" + " default" * len(parts),
            )
        self.sentences.append(f"{sentence}\n#[global] Instance no_{name} : Default {name} := {blank}.")
        for field in REPLACEABLE if cls is Problem else ():
            copied = " ".join("new" if each == field else f"(Problem_{each} old)" for each in parts)
            self.sentences.append(f"Definition Problem_with_{field} old new := make_Problem {copied}.")
        return Term(f"make_{name}", Kind("function", (*parts.values(), kind_of(cls))))

    def _function(self, function: Any) -> Term:
        function = unmarked(function)  # The mark gives gmpy2 its default context, which Python.v presumes.
        if not isinstance(function, FunctionType) or function.__closure__ or hasattr(function, "__wrapped__"):
            raise Untranslatable(f"{function} is not a plain function")
        owner, _, name = function.__qualname__.rpartition(".")
        name = f"{owner}_{name}" if owner else identifier(name)
        [tree] = ast.parse(dedent(inspect.getsource(function))).body
        hints = {"self": function.__globals__.get(owner)} | get_type_hints(function)
        try:
            if not isinstance(tree, ast.FunctionDef) or len(tree.args.args) != len(
                inspect.signature(function).parameters
            ):
                raise Untranslatable("its parameters are not all plain ones")
            known = {
                each.arg: Term(identifier(each.arg), self.kind(hints[each.arg])) for each in tree.args.args
            }
            result = RAISED if (result := self.kind(hints["return"])) == UNIT else result
            kinds = [term.kind for term in known.values()]
            if function in UNKNOWN:
                self.sentences.append(f"Variable {name} : {Kind('function', (*kinds, result))}.")
                return Term(name, Kind("function", (*kinds, result)))
            body = translate_body(tree, Scope(self, function, known), result)
        except Untranslatable as reason:
            raise Untranslatable(f"{function.__qualname__}: {reason}") from None
        variables = {
            part: None for kind in kinds for part in _within(kind) if isinstance(part.origin, TypeVar)
        }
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
            kinds: tuple[Kind, ...] = ()
            for cls in LOSSES:
                fields, found = self._fields(cls), inspect.getattr_static(cls, name, None)
                pattern = " ".join([cls.__name__, *(each if each == name else "_" for each in fields)])
                if name in fields:
                    arms[pattern] = Term(name, fields[name])
                elif method := _function_of(found):
                    text, kind = self.define(method)
                    kinds = kind.parts[1:-1]
                    arms[pattern] = Term(
                        f"({text} self{''.join(f' x{k}' for k in range(len(kinds)))})", kind.parts[-1]
                    )
                elif found is not None:
                    arms[pattern] = self.literal(found, self.kind(get_type_hints(cls).get(name, type(found))))
            result = widest([arm.kind for arm in arms.values()])
            cases = [f"  | {pattern} => {widened(arm, result)}\n" for pattern, arm in arms.items()]
            cases += ["  | _ => default\n"] * (len(arms) < len(LOSSES))
            parameters = "".join(f" (x{k} : {kind})" for k, kind in enumerate(kinds))
            header = f"Definition Loss_{name} (self : Loss){parameters} : {result} :="
            self.sentences.append(f"{header}\n  match self with\n{''.join(cases)}  end.")
            self.defined[Loss, name] = Term(f"Loss_{name}", Kind("function", (kind_of(Loss), *kinds, result)))
        return self.defined[Loss, name]


@cache
def program(module: str) -> Program:
    after, roots = MODULES[module]
    made = Program([program(other) for other in after])
    for root in roots:
        made.define(root)
    return made


def translated(module: str) -> str:
    """The text of one of `MODULES`, from the code as it is now."""
    return program(module).text(MODULES[module].after)


def _constructor(cls: type) -> str:
    return cls.__name__ if cls in LOSSES else f"make_{cls.__name__}"


def _function_of(attribute: object) -> object:
    if isinstance(attribute, property | cached_property):
        return attribute.fget if isinstance(attribute, property) else attribute.func
    return attribute if isinstance(attribute, FunctionType) else None


def _within(kind: Kind) -> Iterator[Kind]:
    yield kind
    for part in kind.parts:
        yield from _within(part)
