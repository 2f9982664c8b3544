"""The body of a Python function, as one Gallina term.

An assignment becomes a `let`, and a loop a fold over the variables that it changes. A generator becomes the
list of what it yields. A *procedure*, which returns None, becomes a list too: it is empty unless it raises.
"""

import ast
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from textwrap import indent

from .expressions import Scope, binder
from .kinds import NAT, RAISED, UNIT, Kind, Term, Untranslatable, list_of, widened
from .objects import definition_of
from .shipped import GUARDS

SYNTAX = (
    *(ast.Assign, ast.AnnAssign, ast.AugAssign, ast.Expr, ast.If, ast.For, ast.While, ast.Return),
    *(ast.Raise, ast.Try, ast.ExceptHandler, ast.Yield, ast.YieldFrom, ast.NamedExpr),
    *(ast.Name, ast.Constant, ast.Attribute, ast.Subscript, ast.Slice, ast.Call, ast.keyword, ast.Starred),
    *(ast.Tuple, ast.List, ast.ListComp, ast.GeneratorExp, ast.comprehension, ast.IfExp),
    *(ast.BinOp, ast.UnaryOp, ast.BoolOp, ast.Compare, ast.JoinedStr, ast.FormattedValue),
    *(ast.operator, ast.unaryop, ast.boolop, ast.cmpop, ast.Load, ast.Store),
)
"""All that a body may hold, even where it is never run. Each is accepted only in certain forms."""
_PURE = ("all", "any", "getattr", "isinstance", "len", "map", "set", "type")


@dataclass(frozen=True)
class Body:
    """How to translate some statements of `tree`.

    `ending` is the term for running off their end. If `gathering`, what they yield is added to the variable
    `out`; if not, it is their value. They `may_return` only if nothing of the function would come after them.
    """

    tree: ast.FunctionDef
    result: Kind
    ending: str | None
    gathering: bool = False
    may_return: bool = True

    def block(self, statements: Sequence[ast.stmt], scope: Scope) -> str:
        if not statements:
            if self.ending is None:
                raise Untranslatable("it can end without returning")
            return self.ending
        first, rest = statements[0], statements[1:]
        match first:
            case ast.Expr(ast.Constant(str())):
                return self.block(rest, scope)
            case ast.Expr(ast.Call(callee, arguments, [])) if self._is_left_out(callee, scope):
                for argument in arguments:  # What can be translated has no effect.
                    scope.term(argument)
                return self.block(rest, scope)
            case ast.Return(ast.expr() as value) if self.may_return and not _yields(self.tree):
                return _result(self.tree, scope.text(value, self.result))
            case ast.Raise() if self.result == RAISED:
                return self._yielding("[tt]", [], scope)
            case ast.Raise() if self.may_return and not _yields(self.tree):
                return "default"
            case ast.Try(body, handlers, [], []) if all(map(_always_raises, handlers)) and not _yields(
                self.tree
            ):
                return self.block([*body, *rest], scope)
            case ast.Expr(ast.Yield(ast.expr() as value)):
                return self._yielding(f"[{scope.text(value, self.result.item)}]", rest, scope)
            case ast.Expr(ast.YieldFrom(value)):
                return self._yielding(scope.text(value, self.result), rest, scope)
            case ast.Expr(ast.Call(ast.Attribute(ast.Name(name), "append"), [item], [])):
                stack = self._owned(name, scope)
                return self._changed(
                    stack, f"{stack.text} ++ [{scope.text(item, stack.kind.item)}]", rest, scope
                )
            case ast.Expr(ast.Call() as call) if self.result == RAISED:
                return self._yielding(scope.text(call, RAISED), rest, scope)
            case ast.Assign([target], value) | ast.AnnAssign(target, _, ast.expr() as value):
                return self._assignment(first, target, value, rest, scope)
            case ast.AugAssign(target, operator, value):
                if scope.term(target).kind.name == "list":  # Then Python changes it in place.
                    self._owned(ast.unparse(target), scope)
                return self._assignment(first, target, ast.BinOp(target, operator, value), rest, scope)
            case ast.If(test, [*_, ast.Return() | ast.Raise()] as body, otherwise):
                yes, no, choice = scope.branch(test)
                one, other = self.block(body, yes), self.block([*otherwise, *rest], no)
                return f"({choice(_nested(one), _nested(other))})"
            case ast.If() | ast.For(orelse=[]) | ast.While(orelse=[]):
                return self._compound(first, rest, scope)
        raise Untranslatable(f"`{ast.unparse(first).splitlines()[0]}` is outside the subset")

    def _is_left_out(self, callee: ast.expr, scope: Scope) -> bool:
        """A guard, or a parameter that only watches: an optional function that returns None."""
        if (known := scope.known.get(ast.unparse(callee))) is None:
            return (guard := scope.resolve(callee)) in GUARDS and _only_raises(definition_of(guard))
        return known.kind.name == "option" and known.kind.parts[0].parts[-1:] == (UNIT,)

    def _yielding(self, items: str, rest: Sequence[ast.stmt], scope: Scope) -> str:
        after = self.block(rest, scope)
        if self.gathering:
            return f"let out := out ++ {items} in\n{after}"
        return items if after == "[]" else f"{items} ++\n({after})"

    def _changed(self, variable: Term, value: str, rest: Sequence[ast.stmt], scope: Scope) -> str:
        after = self.block(rest, scope)
        return f"({value})" if after == variable.text else f"let {variable.text} := {value} in\n{after}"

    def _assignment(
        self, statement: ast.stmt, target: ast.expr, value: ast.expr, rest: Sequence[ast.stmt], scope: Scope
    ) -> str:
        match target, value:
            case _, ast.Call(
                callee, [ast.Call(ast.Attribute(ast.Name(name) as stack, "pop"), [], []), *others], []
            ):
                if name in _names(target, callee, *others):
                    raise Untranslatable(f"`{name}` is read in the statement that pops it")
                self._owned(name, scope)
                top, below = (ast.parse(f"{name}[{place}]", mode="eval").body for place in ("-1", ":-1"))
                call = ast.Call(callee, [top, *others], [])
                return self.block([ast.Assign([target], call), ast.Assign([stack], below), *rest], scope)
            case ast.Subscript(ast.Name(name), place), _:
                items = self._owned(name, scope)
                changed = f"update {items.text} {scope.text(place, NAT)} {scope.text(value, items.kind.item)}"
                return self._changed(items, changed, rest, scope)
            case ast.Name(name), _ if name in scope.known:
                if any(
                    key.split(".")[0] == name and term.text.endswith("''")
                    for key, term in scope.known.items()
                ):
                    raise Untranslatable(f"`{name}` changes after a test of it")
                return self._changed(
                    scope.known[name], scope.text(value, scope.known[name].kind), rest, scope
                )
        if isinstance(statement, ast.AnnAssign):
            kind = scope.outside.annotated(statement.annotation, scope.function)
            text = scope.text(value, kind)
        else:
            text, kind = scope.term(value)
        pattern, after = scope.bind(target, kind)
        typed = f"{pattern} : {kind}" if isinstance(statement, ast.AnnAssign) else binder(pattern)
        return f"let {typed} := {text} in\n{self.block(rest, after)}"

    def _compound(
        self, statement: ast.If | ast.For | ast.While, rest: Sequence[ast.stmt], scope: Scope
    ) -> str:
        """A statement whose effect is to change some variables, to yield, or both."""
        changed = sorted(set(_changed_in(statement)) & set(scope.known))
        if isinstance(statement, ast.For) and set(changed) & set(_names(statement.iter)):
            raise Untranslatable(f"a loop changes what it runs over, `{ast.unparse(statement.iter)}`")
        names = [scope.known[name].text for name in changed] + ["ended"] * _has(statement, ast.While)
        if not names and not self.gathering and (self.result == RAISED or _yields(self.tree)):
            inner = replace(self, ending="[]", may_return=False)
            return self._yielding(f"({inner._control(statement, None, scope)})", rest, scope)
        names += ["out"] * (self.result == RAISED or _yields(statement))
        state = f"({', '.join(names)})" if len(names) > 1 else names[0] if names else "tt"
        inner = replace(self, ending=state, gathering=True, may_return=False)
        text = f"let {binder(state) if names else '_'} := {inner._control(statement, state, scope)} in\n"
        if "out" in names and not self.gathering:
            return f"let out := [] in\n{text}{self._yielding('out', rest, scope)}"
        return text + self.block(rest, scope)

    def _control(self, statement: ast.If | ast.For | ast.While, state: str | None, scope: Scope) -> str:
        if isinstance(statement, ast.If):
            yes, no, choice = scope.branch(statement.test)
            return choice(_nested(self.block(statement.body, yes)), _nested(self.block(statement.orelse, no)))
        if isinstance(statement, ast.For):
            items, kind = scope.term(statement.iter)
            pattern, inner = scope.bind(statement.target, kind.item)
            body = _nested(self.block(statement.body, inner))
            if state is None:
                return f"flat_map (fun {binder(pattern)} => {body}) {items}"
            return f"fold_left (fun {binder(state)} {binder(pattern)} => {body}) {items} {state}"
        test, statements, each = statement.test, statement.body, binder(str(state))
        if isinstance(named := test, ast.NamedExpr) and named.target.id not in scope.known:
            test, statements = named.value, [ast.Assign([named.target], named.value), *statements]
        condition, body = scope.truth(test), _nested(self.block(statements, scope))
        loop = f"let {each} := while fuel (fun {each} => {condition}) (fun {each} => {body}) {state} in"
        return f"({_nested(loop)}let ended := ended && negb {condition} in {state})"

    def _owned(self, name: str, scope: Scope) -> Term:
        """A list may change in place only if it is made here, and nothing else can come to refer to it."""
        harmless: list[ast.expr] = []
        for node in ast.walk(self.tree):
            match node:
                case ast.Subscript(use) | ast.Starred(use) | ast.Attribute(use, "append" | "pop"):
                    harmless.append(use)
                case ast.Call(callee, [use]) if scope.resolve(callee) in (len, list, tuple, all, any):
                    harmless.append(use)
                case (
                    ast.If(ast.BoolOp(_, uses)) | ast.While(ast.BoolOp(_, uses)) | ast.Return(ast.Tuple(uses))
                ):
                    harmless += uses
                case ast.If(use) | ast.While(use) | ast.Return(ast.expr() as use) | ast.AugAssign(use):
                    harmless.append(use)
                case ast.Assign([ast.Tuple(targets)], ast.Tuple(values)):
                    harmless += [target for target, value in zip(targets, values) if _is_new_list(value)]
                case ast.Assign([use], value) | ast.AnnAssign(use, _, ast.expr() as value) if _is_new_list(
                    value
                ):
                    harmless.append(use)
        uses = [node for node in ast.walk(self.tree) if isinstance(node, ast.Name) and node.id == name]
        given = [parameter.arg for parameter in self.tree.args.args]
        if name not in scope.known or name in given or any(use not in harmless for use in uses):
            raise Untranslatable(f"`{name}` changes in place, and may be shared")
        term = scope.known[name]
        return Term(widened(term, list_of(term.kind.item)), term.kind)


def translate_body(tree: ast.FunctionDef, scope: Scope, result: Kind) -> str:
    """With a `while`, the term uses a variable `fuel`, and is an option: None if the fuel runs out."""
    for node in (node for statement in tree.body for node in ast.walk(statement)):
        inexact = isinstance(node, ast.Constant) and isinstance(node.value, float | complex | bytes)
        if inexact or not isinstance(node, SYNTAX):
            raise Untranslatable(f"`{ast.unparse(node) or type(node).__name__}` is outside the subset")
    for name, term in scope.known.items():
        if term.kind.is_lazy and not _is_read_once(name, tree):
            raise Untranslatable(f"`{name}` may be an iterator, and is read more than once")
    tests = [node.test for node in ast.walk(tree) if isinstance(node, ast.While)]
    if any(isinstance(node, ast.NamedExpr) and node not in tests for node in ast.walk(tree)):
        raise Untranslatable("`:=` is outside the subset, but as the whole test of a `while`")
    if _yields(tree) and result.name != "iterator":
        raise Untranslatable("it has a `yield`, and is not declared to return an iterator")
    listing = result == RAISED or _yields(tree)
    if not tests:
        return Body(tree, result, "[]" if listing else None).block(tree.body, scope)
    body = Body(tree, result, _result(tree, "out") if listing else None, gathering=True)
    return "let ended := true in\n" + "let out := [] in\n" * listing + body.block(tree.body, scope)


def _result(tree: ast.FunctionDef, text: str) -> str:
    return f"if ended then Some {text} else None" if _has(tree, ast.While) else text


def _nested(text: str) -> str:
    return f"\n{indent(text, '  ')}\n" if "\n" in text or len(text) > 60 else text


def _has(tree: ast.AST, *kinds: type) -> bool:
    return any(isinstance(node, kinds) for node in ast.walk(tree))


def _yields(tree: ast.AST) -> bool:
    return _has(tree, ast.Yield, ast.YieldFrom)


def _names(*trees: ast.AST) -> list[str]:
    return [node.id for tree in trees for node in ast.walk(tree) if isinstance(node, ast.Name)]


def _changed_in(statement: ast.stmt) -> Iterator[str]:
    for node in ast.walk(statement):
        match node:
            case ast.Name(name, ast.Store()) | ast.Subscript(ast.Name(name), _, ast.Store()):
                yield name
            case ast.Attribute(ast.Name(name), "append" | "pop"):
                yield name


def _always_raises(handler: ast.ExceptHandler) -> bool:
    return isinstance(handler.body[-1], ast.Raise) and not _has(handler, ast.Return, ast.Break, ast.Continue)


def _only_raises(guard: ast.FunctionDef) -> bool:
    """Whether it is just `if ...: raise ...`, and calls nothing that could change an argument."""
    match guard.body[bool(ast.get_docstring(guard)) :]:
        case [ast.If(test, [ast.Raise()], [])]:
            calls = (node.func for node in ast.walk(test) if isinstance(node, ast.Call))
            return all(isinstance(callee, ast.Name) and callee.id in _PURE for callee in calls)
    return False


def _is_new_list(value: ast.expr) -> bool:
    return isinstance(value, ast.List | ast.ListComp | ast.BinOp)


def _is_read_once(name: str, tree: ast.FunctionDef) -> bool:
    repeated: list[ast.AST] = []
    for node in ast.walk(tree):
        match node:
            case ast.For(body=body):
                repeated += body
            case ast.While():
                repeated.append(node)
            case ast.ListComp(item, [first, *others]) | ast.GeneratorExp(item, [first, *others]):
                repeated += [item, *first.ifs, *others]
    return _names(*tree.body).count(name) == 1 and name not in _names(*repeated)
