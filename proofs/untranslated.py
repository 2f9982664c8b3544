"""The Python that the checker's answer or a proved verdict depends on, and that Coq does not see.

It is trusted. So, like the statement of a theorem, it has pins: if it changes, its theorem fails until
someone has read the change and copied in the new pin.
"""

import ast
import hashlib
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from .theorem import Failure
from .translator.shipped import GUARDS

ROOT = Path(__file__).parents[1]


class Part(NamedTuple):
    """Some definitions of one file, with the imports and constants that they use."""

    pin: str
    file: str
    names: str


READING = (
    Part("76395b896841", "problem/files.py", "read_document _without_repeats"),
    Part("154441d61de4", "problem/numbers.py", "exact _parse integer infinity_sign"),
    Part(
        "deb03acd345d",
        "reference/loading.py",
        "load_certificate _certificate _free_mode _path _require_shallow _require_keys _objects _numbers",
    ),
    Part(
        "c084436fffbe",
        "reference/kkt/plain.py",
        "read_data data_of numbers _places _listed _rows _indices _unless_infinite _grid_edges _loss",
    ),
    Part(
        "b8d3ed104200",
        "reference/kkt/certificate.py",
        "__post_init__ copied require_exact require_rational_derivatives",
    ),
    Part("76f5cb7dceb7", "reference/kkt/path_certificate.py", "__post_init__ __call__"),
    Part("6a07196ac3d5", "problem/settings.py", "own_settings unmarked _ours"),
)
"""From a file, or from a caller's objects, to the numbers that the translated check is run on."""

LOGARITHMS = (
    Part(
        "dcbf99f5f9da", "reference/kkt/objective.py", "is_likelier compare objective_bounds _equally_likely"
    ),
    Part("36feb780ffb1", "problem/losses/smooth.py", "value_bounds _times_log"),
    Part("2936d799fdd2", "problem/intervals.py", "log scale _context _mpfr"),
)
"""The comparison of two likelihoods, which only a free mode needs."""
ROUNDING = (Part("9a5ad5d111f6", "problem/intervals.py", "rounded rounded_sqrt rounded_pow _context _mpfr"),)
"""The calls of MPFR that an enclosure needs."""
CALLERS = (
    Part("c2b211032b9e", "reference/fit.py", "certified"),
    Part("779b733f2060", "cli/commands/certify.py", "command"),
)
"""Where a solver's fit and a saved file are put to the check."""
PARTS = (*READING, *LOGARITHMS, *ROUNDING, *CALLERS)
GRADING = (Part("5663384c28da", "oracle/families/plain_chain.py", "is_proved_chain chain"),)
"""Which problems the translated grader decides, and the numbers that it is given."""


def lines_of(part: Part) -> list[str]:
    """Its code as written, without docstrings and blank lines. An import counts as one line for each name."""
    source = (ROOT / part.file).read_text(encoding="utf-8")
    module, lines = ast.parse(source), source.splitlines()
    defined = (node for node in ast.walk(module) if isinstance(node, ast.FunctionDef))
    chosen: list[ast.stmt] = [node for node in defined if node.name in part.names.split()]
    used = _names(*chosen) | set(part.names.split())
    others = (node for node in module.body if not isinstance(node, ast.FunctionDef | ast.ClassDef))
    chosen += [node for node in others if _names(node, context=ast.Store) & used]
    numbers = {number for node in chosen for number in _line_numbers(node)}
    for node in chosen:
        if isinstance(node, ast.FunctionDef) and ast.get_docstring(node) and len(node.body) > 1:
            numbers -= set(range(node.body[0].lineno, node.body[1].lineno))
    imports = [
        f"{getattr(node, 'level', 0)} {getattr(node, 'module', '')} {ast.unparse(alias)}"
        for node in module.body
        if isinstance(node, ast.Import | ast.ImportFrom)
        for alias in node.names
        if (alias.asname or alias.name) in used | _names(*chosen)
    ]
    return [
        *imports,
        *_calls_of_guards(module),
        *filter(str.strip, (lines[number - 1] for number in sorted(numbers))),
    ]


def _calls_of_guards(module: ast.Module) -> Iterator[str]:
    """The translation leaves these out. Yet without one, a float could reach code that takes it for exact."""
    guards = {guard.__name__ for guard in GUARDS}
    for function in (node for node in ast.walk(module) if isinstance(node, ast.FunctionDef)):
        for statement in function.body:
            match statement:
                case ast.Expr(ast.Call(ast.Name(name))) if name in guards:
                    yield f"{function.name}: {ast.unparse(statement)}"


def is_as_pinned() -> bool:
    """The Python that reads a certificate, calls the check, compares likelihoods or calls MPFR is pinned."""
    return _has_pins(PARTS)


def grading_is_as_pinned() -> bool:
    """The Python that hands a problem and an answer to the translated grader is as pinned."""
    return _has_pins(GRADING)


def _has_pins(parts: tuple[Part, ...]) -> bool:
    pins = {part: hashlib.sha256("\n".join(lines_of(part)).encode()).hexdigest()[:12] for part in parts}
    if changed := [f"that of {part.file} is now {pin}" for part, pin in pins.items() if pin != part.pin]:
        raise Failure(f"trusted code no longer has its pin in {Path(__file__).name}: {'; '.join(changed)}")
    return True


def nothing_is_rebound() -> bool:
    """No code in problem/ or reference/ assigns to a module, a class or a function, or to a global."""
    for path in sorted(path for folder in ("problem", "reference") for path in (ROOT / folder).rglob("*.py")):
        for node in _rebindings(ast.parse(path.read_text(encoding="utf-8"))):
            raise Failure(f"{path.relative_to(ROOT)} has `{ast.unparse(node)}`")
    return True


def _rebindings(module: ast.Module) -> Iterator[ast.AST]:
    shared = {node.asname or node.name for node in ast.walk(module) if isinstance(node, ast.alias)}
    shared |= {node.name for node in module.body if isinstance(node, ast.FunctionDef | ast.ClassDef)}

    def is_shared(target: ast.expr) -> bool:
        while isinstance(target, ast.Attribute | ast.Subscript):
            target = target.value
        return isinstance(target, ast.Name) and target.id in shared

    for node in ast.walk(module):
        match node:
            case ast.Global() | ast.Name("globals" | "exec"):
                yield node
            case ast.Attribute(ctx=ast.Store() | ast.Del()) if is_shared(node):
                yield node
            case ast.Call(ast.Name("setattr" | "vars") | ast.Attribute(_, "__setattr__"), [target, *_]):
                yield from [node] * is_shared(target)


def _names(*trees: ast.AST, context: type = ast.Load) -> set[str]:
    nodes = (node for tree in trees for node in ast.walk(tree))
    return {node.id for node in nodes if isinstance(node, ast.Name) and isinstance(node.ctx, context)}


def _line_numbers(node: ast.AST) -> range:
    places = [each for each in ast.walk(node) if isinstance(each, ast.stmt | ast.expr)]
    return range(min(each.lineno for each in places), max(each.end_lineno or 0 for each in places) + 1)
