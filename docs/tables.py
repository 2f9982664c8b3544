"""Rewrites what the manual and the schema of vectors say of kinds and keys, from the tables in the source.

Run it with `make tables`. A test fails if a file is out of date.
"""

import json
import re
from collections.abc import Iterable
from pathlib import Path
from types import UnionType
from typing import Any, get_args, get_origin

from isotruth.oracle.keys import KEYS
from isotruth.oracle.operations import operations as all_operations
from isotruth.oracle.vectors import LEFT_OUT
from isotruth.problem.kinds import CONFLICTS, Conflict
from isotruth.problem.losses import LOSSES, PARAMETERS
from isotruth.problem.shapes import SHAPES

ROOT = Path(__file__).parent.parent
PAGES = ("docs/problems.md", "docs/protocol.md")
SCHEMA = "oracle/vectors.schema.json"
_ALL = {"loss": {f"loss:{name}" for name in LOSSES}, "shape": {f"shape:{shape}" for shape in SHAPES}}
_REFUSERS = {"all": "all", "reference": "`reference`", "verify": "the oracle", "check": "never sent"}


def _code(names: Iterable[str]) -> str:
    return ", ".join(f"`{name}`" for name in names)


def _table(*rows: tuple[str, ...]) -> str:
    head, *body = (f"| {' | '.join(row)} |" for row in rows)
    return "\n".join([head, "|---" * len(rows[0]) + "|", *body])


def _group(names: frozenset[str]) -> str:
    """Most of the losses, or of the shapes, are given by those that are left."""
    parts = []
    for word, every in _ALL.items():
        if 2 * len(names & every) > len(every):
            left = sorted(name.partition(":")[2] for name in every - names)
            parts, names = [*parts, f"any {word} but {_code(left)}"], names - every
    return "; ".join(filter(None, [_code(sorted(names)), *parts]))


def _conflict(row: Conflict) -> tuple[str, ...]:
    first, *others = map(_group, row.groups)
    rest = ", under ".join(others) + (f", without `{row.unless}`" if row.unless else "")
    return first, rest or "anything", _REFUSERS[row.by], row.reason


def conflicts() -> str:
    return _table(("Any of", "With any of", "Refused by", "Why"), *map(_conflict, CONFLICTS))


def keys() -> str:
    rows = (
        (f"`{key.name}`", _code(filter(None, (key.feature, *key.more_features))), key.meaning)
        if not key.python_only
        else (f"`{key.name}`", _code(filter(None, [key.feature])), f"Python subjects only. {key.meaning}")
        for key in KEYS.values()
    )
    return _table(("Key", "Features", "Meaning"), *rows)


def operations() -> str:
    rows = (
        (
            f"`{each.feature}`",
            ". ".join(f"`{key.name}`" + f": {key.meaning}" * (not key.feature) for key in each.keys),
            each.meaning + f": {_code(each.parts)}" * bool(each.parts),
            _code("loss:NAME" if name == "loss" else name for name in each.options),
        )
        for each in all_operations().values()
    )
    return _table(("Feature", "Keys besides `y`", "Answer", "Goes with"), *rows)


def families() -> str:
    losses = (f"`{name}`" + f" ({_code(names)})" * bool(names) for name, names in PARAMETERS.items())
    return f"The losses are {', '.join(losses)}.\nThe shapes are {_code(SHAPES)}."


def _schema_of(hint: Any) -> dict[str, Any]:
    if get_origin(hint) is UnionType:
        return {"anyOf": [_schema_of(part) for part in get_args(hint)]}
    if get_origin(hint) is list:
        return {"type": "array", "items": _schema_of(get_args(hint)[0])}
    if hint is float:
        return {"$ref": "#/$defs/number"}
    return {"type": {str: "string", int: "integer", bool: "boolean"}[hint]}


def properties() -> str:
    """Those of a request in a file of vectors."""
    schemas: dict[str, list[dict[str, Any]]] = {}
    for key in (*KEYS.values(), *(key for each in all_operations().values() for key in each.keys)):
        if not key.python_only and key.feature not in LEFT_OUT:
            known, schema = schemas.setdefault(key.name, []), key.schema or _schema_of(key.type)
            known += [schema] * (schema not in known)
    return ",\n".join(
        f'        "{name}": {json.dumps({"anyOf": each} if each[1:] else each[0])}'
        for name, each in schemas.items()
    )


def rewritten() -> dict[Path, str]:
    makers = {maker.__name__: maker for maker in (conflicts, keys, operations, families)}
    marked = re.compile(r"(<!-- made by `make tables`: (\w+) -->\n).*?(<!-- end -->)", re.DOTALL)
    texts = {
        ROOT / page: marked.sub(lambda m: f"{m[1]}\n{makers[m[2]]()}\n\n{m[3]}", (ROOT / page).read_text())
        for page in PAGES
    }
    request = re.compile(r'("request": \{\n.*?"properties": \{\n).*?(\n      \})', re.DOTALL)
    schema = request.sub(lambda m: m[1] + properties() + m[2], (ROOT / SCHEMA).read_text(), count=1)
    return texts | {ROOT / SCHEMA: schema}


if __name__ == "__main__":
    for path, text in rewritten().items():
        path.write_text(text)
