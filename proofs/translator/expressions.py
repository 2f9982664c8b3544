"""Python's expressions, as Gallina terms. None of them has an effect."""

import ast
import math
import re
from bisect import bisect_left, bisect_right
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from enum import Enum, EnumType
from functools import partial, reduce
from itertools import accumulate, pairwise
from pathlib import Path
from types import FunctionType, ModuleType, UnionType
from typing import Any, Protocol, Self, TypeAlias

from ...problem.numbers import is_finite, total
from ...reference.chain.pava import stack_pava
from .kinds import (
    BOOL,
    EXT,
    INT,
    NAT,
    NUMBERS,
    STRING,
    Kind,
    Q,
    Term,
    Untranslatable,
    iterator_of,
    list_of,
    operand,
    tuple_of,
    widened,
    widest,
)
from .objects import global_value, is_native

_PRELUDE = (Path(__file__).parents[1] / "coq" / "Python.v").read_text()
RESERVED = {
    *re.findall(r"(?:Definition|Fixpoint|Class|Instance) (\w+)", _PRELUDE),
    *re.findall(
        r"\w+",
        "at end fix fun let match then using where forall exists mod left right nil cons pair inl inr "
        "true false tt negb map flat_map filter fold_left existsb forallb length combine repeat hd last "
        "removelast firstn skipn nat list option string bool unit ext default fuel out ended "
        "O S Q Qabs Nat String Some None Fin PosInf NegInf NaN",
    ),
}


def identifier(name: str) -> str:
    """A prime keeps a name of the Python apart from those that the translation itself uses."""
    return f"{name}'" if name in RESERVED or name != name.lower() else name


Argument: TypeAlias = Callable[[Kind | None], Term]
"""Translates an argument, given the kind of its parameter if that is known."""


class Definitions(Protocol):
    """All that lies outside one function. program.py translates it on demand."""

    def constant(self, value: Any) -> Term: ...
    def define(self, root: Any) -> Term: ...
    def primitive(self, function: Any) -> None: ...
    def annotated(self, annotation: ast.expr, function: FunctionType) -> Kind: ...
    def fields(self, kind: Kind) -> dict[str, Kind]: ...
    def attribute(self, owner: Term, name: str) -> Term: ...
    def call(self, callee: Any, arguments: Sequence[Argument]) -> Term: ...
    def record(self, cls: type, fields: Mapping[str, Argument]) -> Term: ...
    def instance_test(self, value: Term, classes: Any) -> str: ...
    def replaced(self, owner: Term, field: str, value: Argument) -> Term: ...


@dataclass(frozen=True)
class Scope:
    """A place in a function.

    `local` has every name that the function binds anywhere. `known` has the variables that are bound here,
    and what a test has shown to be present or finite.
    """

    outside: Definitions
    function: FunctionType
    local: frozenset[str]
    known: Mapping[str, Term]

    def having(self, name: str, term: Term) -> Self:
        return replace(self, known={**self.known, name: term})

    def bind(self, target: ast.expr, kind: Kind) -> tuple[str, Self]:
        """A pattern that gives new names to a value, or to its parts."""
        match target:
            case ast.Name("_"):
                return "_", self
            case ast.Name(name) if name not in self.known and not kind.is_lazy:
                return identifier(name), self.having(name, Term(identifier(name), kind))
            case ast.Tuple(targets) if kind.name == "tuple" or hasattr(kind.origin, "_fields"):
                kinds = kind.parts if kind.name == "tuple" else self.outside.fields(kind).values()
                if len(targets) != len(kinds) or len(targets) < 2:
                    raise Untranslatable(f"`{ast.unparse(target)}` does not match a {kind}")
                patterns, scope = [], self
                for each, part in zip(targets, kinds, strict=True):
                    pattern, scope = scope.bind(each, part)
                    patterns.append(pattern)
                if kind.name == "tuple":
                    return f"({', '.join(patterns)})", scope
                return f"(make_{kind} {' '.join(patterns)})", scope
        raise Untranslatable(f"`{ast.unparse(target)}` hides a variable, or names an iterator")

    def resolve(self, node: ast.expr) -> Any:
        """The very object that a global name refers to. None for anything else."""
        match node:
            case ast.Name(name) if name not in self.local:
                return global_value(self.function.__globals__, name)
            case ast.Attribute(owner, name):
                if isinstance(found := self.resolve(owner), EnumType):
                    return found.__members__.get(name)
                if type(found) is ModuleType and name in vars(found) and name not in self.local:
                    return global_value(vars(found), name)
            case ast.BinOp(one, ast.BitOr(), other):
                first, second = self.resolve(one), self.resolve(other)
                return (
                    first | second if isinstance(first, type | UnionType) and type(second) is type else None
                )
        return None

    def text(self, node: ast.expr, wanted: Kind) -> str:
        return widened(self.term(node, wanted), wanted)

    def _passed(self, node: ast.expr) -> Term:
        """A function that is an argument. Only there may a global function or a method go uncalled."""
        if isinstance(function := self.resolve(node), FunctionType):
            return self.outside.define(function)
        text, kind = self._term(node)
        return Term(text, kind._replace(name="function") if kind.name == "method" else kind)

    def term(self, node: ast.expr, wanted: Kind | None = None) -> Term:
        """`wanted` is a hint, for the displays whose kind cannot be told from their parts."""
        if wanted and wanted.name == "function":
            return self._passed(node)
        text, kind = self._term(node, wanted)
        if kind.name == "method":
            raise Untranslatable(f"`{ast.unparse(node)}` is a method, and is not called")
        return Term(text, kind.checked())

    def _term(self, node: ast.expr, wanted: Kind | None = None) -> Term:
        if (source := ast.unparse(node)) in self.known:
            return self.known[source]
        if (value := self.resolve(node)) is not None:
            return self.outside.constant(value)
        match node:
            case ast.Constant(int() | str() as value):
                return self.outside.constant(value)
            case ast.Constant(None) if wanted and wanted.name == "option":
                return Term("None", wanted)
            case ast.Attribute(owner, name):
                return self.outside.attribute(self.term(owner), name)
            case ast.Tuple(items) if wanted and wanted.name == "tuple" and len(items) == len(wanted.parts):
                return Term(f"({', '.join(map(self.text, items, wanted.parts))})", wanted)
            case ast.Tuple(items) if not wanted and len(items) > 1:
                parts = [self.term(item) for item in items]
                return Term(f"({', '.join(p.text for p in parts)})", tuple_of(p.kind for p in parts))
            case ast.Tuple(items) | ast.List(items):
                return self._display(items, wanted)
            case ast.ListComp(item, loops):
                return self._comprehension(item, loops, wanted)
            case ast.GeneratorExp(item, loops):
                text, kind = self._comprehension(item, loops, wanted)
                return Term(text, iterator_of(kind.item))
            case ast.Subscript(owner, place):
                return self._subscript(self.term(owner), place)
            case ast.IfExp(test, one, other):
                yes, no, choice = self.branch(test)
                first, second = yes.term(one, wanted), no.term(other, wanted)
                kind = wanted or widest([first.kind, second.kind])
                return Term(f"({choice(widened(first, kind), widened(second, kind))})", kind)
            case ast.BinOp(one, operator, other):
                return self._arithmetic(one, operator, other, wanted)
            case ast.UnaryOp(ast.USub(), number):
                if (term := self.term(number)) == ("PosInf", EXT):
                    return Term("NegInf", EXT)
                return Term(f"(- {operand(term, Q)})", widest([term.kind, INT]))
            case ast.BoolOp(_, operands) if all(self.term(each).kind == BOOL for each in operands):
                return Term(self.truth(node), BOOL)
            case ast.UnaryOp(ast.Not()):
                return Term(self.truth(node), BOOL)
            case ast.Compare(first_operand, operators, others):
                operands = [first_operand, *others]
                tests = list(map(self._comparison, operands, operators, others))
                return Term(f"({' && '.join(tests)})" if len(tests) > 1 else tests[0], BOOL)
            case ast.Call():
                return self._call(node)
        raise Untranslatable(f"`{source}` is outside the subset, or not yet bound")

    def truth(self, node: ast.expr) -> str:
        match node:
            case ast.BoolOp(operator, operands):
                joint = " && " if isinstance(operator, ast.And) else " || "
                return f"({joint.join(map(self.truth, operands))})"
            case ast.UnaryOp(ast.Not(), denied):
                return f"(negb {self.truth(denied)})"
        text, kind = self.term(node)
        if kind.name == "option" and kind.parts[0].name == "function":
            return f"(is_some {text})"
        return f"(nonempty {text})" if kind.name == "list" else widened(Term(text, kind), BOOL)

    def branch(self, test: ast.expr) -> tuple[Self, Self, Callable[[str, str], str]]:
        """The scopes where a test holds and where it fails, and how to choose between two terms by it."""
        match test:
            case ast.Compare(subject, [ast.Is()], [ast.Constant(None)]):
                no, yes, choice = self._narrowed(subject, "option", "Some")
                return yes, no, lambda one, other: choice(other, one)
            case ast.Compare(subject, [ast.IsNot()], [ast.Constant(None)]):
                return self._narrowed(subject, "option", "Some")
            case ast.Call(callee, [subject], []) if self.resolve(callee) is is_finite:
                self.outside.primitive(is_finite)
                return self._narrowed(subject, "ext", "Fin")
        condition = self.truth(test)
        return self, self, lambda one, other: f"if {condition} then {one} else {other}"

    def _narrowed(self, node: ast.expr, name: str, case: str) -> tuple[Self, Self, Callable[[str, str], str]]:
        subject, source = self.term(node), ast.unparse(node)
        if subject.kind.name != name or not re.fullmatch(r"[\w.]+", source):
            raise Untranslatable(f"`{source}` is not a variable or an attribute of kind {name}")
        inner = Term(source.replace(".", "'") + "''", Q if name == "ext" else subject.kind.parts[0])
        opening = f"match {subject.text} with {case} {inner.text} =>"
        return self.having(source, inner), self, lambda one, other: f"{opening} {one} | _ => {other} end"

    def _display(self, items: Sequence[ast.expr], wanted: Kind | None) -> Term:
        kinds = (
            self.term(e.value).kind.item if isinstance(e, ast.Starred) else self.term(e).kind for e in items
        )
        kind = wanted.item if wanted else widest(list(kinds))
        if not any(isinstance(item, ast.Starred) for item in items):
            return Term(f"[{'; '.join(self.text(item, kind) for item in items)}]", list_of(kind))
        parts = (
            self.text(item.value, iterator_of(kind))
            if isinstance(item, ast.Starred)
            else f"[{self.text(item, kind)}]"
            for item in items
        )
        return Term(f"({' ++ '.join(parts)})", list_of(kind))

    def _comprehension(self, item: ast.expr, loops: Sequence[ast.comprehension], wanted: Kind | None) -> Term:
        source, kind = self.term(loops[0].iter)
        pattern, inner = self.bind(loops[0].target, kind.item)
        for condition in loops[0].ifs:
            source = f"(filter (fun {binder(pattern)} => {inner.truth(condition)}) {source})"
        if loops[1:]:
            text, kind = inner._comprehension(item, loops[1:], wanted)
            return Term(f"(flat_map (fun {binder(pattern)} => {text}) {source})", kind)
        text, kind = Term(inner.text(item, wanted.item), wanted.item) if wanted else inner.term(item)
        return Term(
            source if text == pattern else f"(map (fun {binder(pattern)} => {text}) {source})", list_of(kind)
        )

    def _subscript(self, owner: Term, place: ast.expr) -> Term:
        text = widened(owner, list_of(owner.kind.item))
        match place:
            case ast.UnaryOp(ast.USub(), ast.Constant(1)):
                return Term(f"(last {text} default)", owner.kind.item)
            case ast.Slice(None, ast.UnaryOp(ast.USub(), ast.Constant(1)), None):
                return Term(f"(removelast {text})", owner.kind)
            case ast.Slice(start, stop, None):
                text = f"(firstn {self.text(stop, NAT)} {text})" if stop else text
                return Term(f"(skipn {self.text(start, NAT)} {text})" if start else text, owner.kind)
        return Term(f"(index {text} {self.text(place, NAT)})", owner.kind.item)

    def _count(self, node: ast.expr) -> str:
        """The end of a range, or a number of repeats. Python too reads a negative one as 0."""
        if isinstance(node, ast.BinOp) and isinstance(node.op, ast.Sub):
            return f"({self.text(node.left, NAT)} - {self.text(node.right, NAT)})%nat"
        return self.text(node, NAT)

    def _arithmetic(
        self, one: ast.expr, operator: ast.operator, other: ast.expr, wanted: Kind | None
    ) -> Term:
        match one, operator, other:
            case ast.List([item]), ast.Mult(), _:
                text, kind = Term(self.text(item, wanted.item), wanted.item) if wanted else self.term(item)
                return Term(f"(repeat {text} {self._count(other)})", list_of(kind))
            case _, ast.Pow(), ast.Constant(int(2)):
                return self._arithmetic(one, ast.Mult(), one, wanted)
            case ast.Constant(int(2)), ast.Pow(), _:
                return Term(f"(two_to {self.text(other, NAT)})", INT)
        a, b = self.term(one), self.term(other)
        kind = widest([a.kind, b.kind])
        sign = {ast.Add: "+", ast.Sub: "-", ast.Mult: "*", ast.Div: "/"}.get(type(operator))
        if (kind.name, sign) == ("list", "+"):
            return Term(f"({widened(a, kind)} ++ {widened(b, kind)})", kind)
        if kind == NAT and sign in ("+", "*"):
            return Term(f"({a.text} {sign} {b.text})%nat", NAT)
        if (kind == Q and sign) or (kind in (NAT, INT) and sign in ("+", "-", "*")):
            return Term(f"({operand(a, Q)} {sign} {operand(b, Q)})", widest([kind, INT]))
        if kind == EXT and sign in ("+", "*"):
            first = f"eadd {widened(a, EXT)}" if sign == "+" else f"escale {widened(a, Q)}"
            return Term(f"({first} {widened(b, EXT)})", EXT)
        raise Untranslatable(f"`{ast.unparse(ast.BinOp(one, operator, other))}` is outside the subset")

    def _comparison(self, one: ast.expr, operator: ast.cmpop, other: ast.expr) -> str:
        a = self.term(one)
        match operator, other:
            case ast.Is() | ast.IsNot(), ast.Constant(None) if a.kind.name == "option":
                return (
                    f"(is_some {a.text})" if isinstance(operator, ast.IsNot) else f"(negb (is_some {a.text}))"
                )
            case ast.In(), _ if a.kind != EXT:  # Python finds nan in a list, though it equals nothing.
                return (
                    f"(existsb ({_relations(a.kind)[ast.Eq]} {a.text}) {self.text(other, list_of(a.kind))})"
                )
            case ast.Gt() | ast.GtE(), _:
                return self._comparison(other, ast.Lt() if isinstance(operator, ast.Gt) else ast.LtE(), one)
            case ast.NotEq() | ast.NotIn() | ast.IsNot(), _:
                affirmed = {ast.NotEq: ast.Eq, ast.NotIn: ast.In, ast.IsNot: ast.Is}[type(operator)]
                return f"(negb {self._comparison(one, affirmed(), other)})"
        kind = widest([a.kind, (b := self.term(other)).kind])
        if type(operator) not in (relations := _relations(kind)):
            raise Untranslatable(
                f"`{ast.unparse(ast.Compare(one, [operator], [other]))}` is outside the subset"
            )
        return f"({relations[type(operator)]} {operand(a, kind)} {operand(b, kind)})"

    def _call(self, node: ast.Call) -> Term:
        callee, keywords = self.resolve(node.func), [ast.unparse(keyword) for keyword in node.keywords]
        arguments = [partial(self.term, each) for each in node.args]
        match node:
            case ast.Call(_, [_, _, *_]) if callee is zip and keywords in ([], ["strict=True"]):
                zipped, parts = "zip_strict" if keywords else "combine", [self.term(e) for e in node.args]
                text = reduce(lambda one, other: f"({zipped} {one} {other})", (part.text for part in parts))
                return Term(text, iterator_of(tuple_of(part.kind.item for part in parts)))
            case ast.Call(ast.Attribute(owner, "_replace"), [], [ast.keyword(str(field), value)]):
                return self.outside.replaced(self.term(owner), field, partial(self.term, value))
            case ast.Call(_, [], [_, *_] as named) if isinstance(callee, type):
                fields = {str(k.arg): partial(self.term, k.value) for k in named}
                return self.outside.record(callee, fields)
            case ast.Call(_, [subject, classes], []) if callee is isinstance:
                return Term(self.outside.instance_test(self.term(subject), self.resolve(classes)), BOOL)
            case ast.Call(_, [*start, stop], []) if callee is range and len(start) < 2:
                first = self.text(start[0], NAT) if start else "0%nat"
                return Term(f"(range {first} {self._count(stop)})", list_of(NAT))
            case ast.Call(_, [start, pool, violate], []) if callee is stack_pava:
                return self._pooled(self.term(start), pool, violate)
            case ast.Call(function, _, []) if callee is None:
                return self.outside.call(self._term(function), arguments)
            case ast.Call(_, _, []) if not is_native(callee) and callee is not total:
                return self.outside.call(callee, arguments)
            case ast.Call(_, _, []) if built_in := self._built_in(callee, node.args):
                return built_in
        raise Untranslatable(f"`{ast.unparse(node)}` is outside the subset")

    def _pooled(self, start: Term, pool: ast.expr, violate: ast.expr) -> Term:
        """The one function with a `while` that may be called: Pooling.v proves that this fuel is enough."""
        block = start.kind.item
        pooling = self.text(pool, Kind("function", (block, block, block)))
        test = self.text(violate, Kind("function", (block, block, BOOL)))
        loop = self.outside.define(stack_pava)
        call = f"{loop.text} (length {start.text}) {start.text} {pooling} {test} None"
        return Term(f"(match {call} with Some x => x | None => default end)", list_of(block))

    def _built_in(self, callee: Any, arguments: Sequence[ast.expr]) -> Term | None:
        if callee is total:
            self.outside.primitive(total)
        rationals = iterator_of(Q)
        signatures: dict[tuple[Any, int], tuple[str, list[Kind], Kind]] = {
            (abs, 1): ("Qabs", [Q], Q),
            (math.floor, 1): ("qfloor", [Q], INT),
            (math.ceil, 1): ("qceil", [Q], INT),
            (max, 2): ("qmax", [Q, Q], Q),
            (min, 2): ("qmin", [Q, Q], Q),
            (max, 1): ("greatest", [rationals], Q),
            (total, 1): ("total", [rationals], Q),
            (sum, 2): ("fold_left Qplus", [rationals, Q], Q),
            (accumulate, 1): ("accumulate", [rationals], rationals),
            (any, 1): ("existsb (fun x => x)", [iterator_of(BOOL)], BOOL),
            (all, 1): ("forallb (fun x => x)", [iterator_of(BOOL)], BOOL),
            (bisect_left, 2): ("bisect_left", [list_of(Q), Q], NAT),
            (bisect_right, 2): ("bisect_right", [list_of(Q), Q], NAT),
        }
        if (callee, len(arguments)) in signatures:
            name, kinds, result = signatures[callee, len(arguments)]
            return Term(f"({name} {' '.join(map(self.text, arguments, kinds))})", result)
        if callee not in (len, list, tuple, next, enumerate, pairwise) or len(arguments) != 1:
            return None
        text, kind = self.term(arguments[0])
        on_any_items: dict[Any, Term] = {
            len: Term(f"(length {text})", NAT),
            next: Term(f"(hd default {text})", kind.item),
            enumerate: Term(f"(enumerate {text})", iterator_of(tuple_of([NAT, kind.item]))),
            pairwise: Term(f"(pairwise {text})", iterator_of(tuple_of([kind.item] * 2))),
        }
        return on_any_items.get(callee, Term(text, list_of(kind.item)))


def binder(pattern: str) -> str:
    return f"'{pattern}" if pattern.startswith("(") else pattern


def _relations(kind: Kind) -> dict[type, str]:
    if kind in NUMBERS:
        prefix = "e" if kind == EXT else "q"
        names = (
            ("Nat.ltb", "Nat.leb", "Nat.eqb") if kind == NAT else (f"{prefix}{n}" for n in ("lt", "le", "eq"))
        )
        return dict(zip((ast.Lt, ast.LtE, ast.Eq), names))
    if isinstance(kind.origin, type) and issubclass(kind.origin, Enum):
        return dict.fromkeys((ast.Eq, ast.Is), f"{kind}_beq")
    if kind == STRING:
        return {ast.Eq: "String.eqb"}
    raise Untranslatable(f"values of kind {kind} cannot be compared")
