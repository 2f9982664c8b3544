"""Reads the parameters of a JavaScript function, and writes calls of it, for runner.mjs and for snippets."""

from __future__ import annotations

import json
import os
import re
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from .foreign import by_parameter
from .interpreters import Language, variables_of
from .loading import HookUpError
from .parameters import PASSING, passing
from .signatures import Parameter

_TOKEN = re.compile(
    r"""//[^\n]* | /\*.*?\*/ | (["'`])(?:\\.|(?!\1).)*\1 | [\w$]+ | => | \.\.\. | \S""",
    re.VERBOSE | re.DOTALL,
)
_OPTIONS = ("options", "opts", "config", "settings", "params")
"""The names of a parameter that takes an object of further arguments."""
_USUAL = {name for key, row in PASSING.items() for name in (key, *row.other_names)}
_TYPED = {"float64": "Float64Array", "float32": "Float32Array"}


class JavaScript(Language):
    """In `details`, `slots` has an entry for each argument: its name, or the names in an object."""

    program = "node"
    missing = "Node.js is not installed: node must be on the PATH (Debian: nodejs)"
    remedy = "Try that call by hand. For typed arrays give --arrays typed, and for other names --parameters."

    @staticmethod
    def start(options: Mapping[str, Any]) -> tuple[list[str], str]:
        # Code on the command line looks for packages from the current folder, and a file from its own.
        runner = Path(__file__).with_name("runner.mjs").read_text(encoding="utf-8")
        wanted = {key: options[key] for key in ("place", "is_package", "function")}
        return ["--input-type=module", "--eval", runner], json.dumps(wanted)

    @staticmethod
    def described(hello: Mapping[str, Any], options: Mapping[str, Any]) -> tuple[dict[str, Parameter], Any]:
        parameters, slots = _parameters(hello["source"], options["parameters"])
        if "model" in hello:  # Its first two are x and y.
            parameters = {name: parameters[name] for name in parameters if name not in slots[:2]}
            slots = slots[2:]
        typed = _TYPED.get(options["dtype"] or "float64") if options["arrays"] == "typed" else ""
        if typed is None:
            raise HookUpError(f"--arrays typed cannot go with --dtype {options['dtype']}")
        function = "subject" + "".join(map(_access, hello["path"]))
        place = options["place"]
        if not options["is_package"]:  # An import takes a URL, in which these characters have a meaning.
            place = re.sub(r"[%#?\\]", lambda found: f"%{ord(found[0]):02X}", os.path.join(".", place))
        return parameters, {
            "function": function,
            "module": place.replace("././", "./", 1),
            "slots": slots,
            "typed": typed,
            "model": hello.get("model"),
            "is_class": hello["isClass"],
        }

    def written(self, request: dict[str, Any]) -> tuple[dict[str, str], str]:
        """The source of each variable, and of the call."""
        variables, model = variables_of(request), self.details["model"]
        sources = {
            key: _literal(value, {}, self.details["typed"] if passing(key).is_array else "")
            for key, value in variables.items()
        }
        given = self.signature.keywords(request) if model else by_parameter(self.signature, request)
        arguments = self._arguments({name: _literal(value, variables) for name, value in given.items()})
        if not model:
            return sources, f"await {self.details['function']}({', '.join(arguments)})"
        queries = {"fit": "x", **({"predictions": "predict_at"} if "predict_at" in request else {})}
        answers = ", ".join(f"{answer}: await model.{model}({at})" for answer, at in queries.items())
        return sources, f"(await model.fit({', '.join(['x', 'y', *arguments])}), {{{answers}}})"

    def _arguments(self, given: dict[str, str]) -> list[str]:
        slots, arguments = self.details["slots"], []
        placed = {name for slot in slots for name in (slot if isinstance(slot, list) else [slot])}
        for slot in slots:
            if isinstance(slot, list):
                names = [name for name in given if name in slot or ("..." in slot and name not in placed)]
                arguments.append(f"{{{', '.join(f'{_key(name)}: {given[name]}' for name in names)}}}")
            else:
                arguments.append(given.get(slot, "undefined"))
        while arguments and arguments[-1] == "undefined":
            arguments.pop()
        return arguments

    def message(self, request: dict[str, Any]) -> str:
        variables, call = self.written(request)
        given = ", ".join(f"{key}: {source}" for key, source in variables.items())
        return f"({{given: {{{given}}}, call: async (subject, model, {{{', '.join(variables)}}}) => {call}}})"

    def member(self, expression: str, name: str | int) -> str:
        return expression + _access(name)

    def joined(self, expressions: list[str]) -> str:
        return f"[{', '.join(expressions)}]"

    def at_each_x(self, fit: str) -> str:
        return f"Array.from(x, (place) => {fit}[result.x.indexOf(place)])"


def _parameters(source: str, names: Mapping[str, str]) -> tuple[dict[str, Parameter], list[Any]]:
    """Those in the function's source, and those that `names` gives by position, counting from 1."""
    tokens = (found[0] for found in _TOKEN.finditer(source) if not found[0].startswith(("//", "/*")))
    before = ""
    for token in tokens:
        if token in ("(", "=>"):
            break
        before = token
    parameters: dict[str, Parameter] = {}
    slots: list[Any] = []
    for words in _entries(tokens) if token == "(" else [[before]]:  # `y => ...` has no brackets.
        is_options = words[0] in _OPTIONS and slots and words[0] not in names.values()
        if words[0] == "{" or is_options:  # An object that is not destructured may take any key.
            members = [["..."]] if is_options else list(_entries(iter(words[1:])))
            slots.append([member[0].strip("'\"") for member in members])
            for name, member in zip(slots[-1], members):
                # A member that we know is always given. Any other may be left undefined.
                default = _default(member, "required" if name in _USUAL or name in names.values() else "None")
                parameters[name] = Parameter("VAR_KEYWORD" if name == "..." else "KEYWORD_ONLY", default)
        elif words[0] != "...":
            slots.append(str(len(slots) + 1) if words[0] == "[" else words[0])
            parameters[slots[-1]] = Parameter("KEYWORD_ONLY", _default(words, "required"))
    # A compiler may have hidden parameters, and native code shows none.
    positions = [int(name) for name in names.values() if re.fullmatch("[1-9]", name)]
    for position in range(len(slots) + 1, max([1, *positions]) + 1):
        slots.append(str(position))
        parameters[slots[-1]] = Parameter("KEYWORD_ONLY", "required" if position in positions else "None")
    return parameters, slots


def _entries(tokens: Iterator[str]) -> Iterator[list[str]]:
    """The tokens between commas, up to the bracket that closes the list."""
    entry: list[str] = []
    depth = 0
    for token in tokens:
        depth += (token in ("(", "[", "{")) - (token in (")", "]", "}"))
        if depth < 0 or (depth == 0 and token == ","):
            yield from [entry] if entry else []
            entry = []
        else:
            entry.append(token)
        if depth < 0:
            return


def _default(words: list[str], otherwise: str) -> str:
    if "=" not in words:
        return otherwise
    return "None" if words[words.index("=") + 1 :] in (["null"], ["undefined"]) else "other"


def _key(name: str) -> str:
    return name if name.isidentifier() else json.dumps(name)


def _access(name: str | int) -> str:
    return f".{name}" if str(name).isidentifier() else f"[{json.dumps(name)}]"


def _literal(value: Any, variables: Mapping[str, Any], typed: str = "") -> str:
    """Python writes NaN, Infinity and the shortest decimals just as JavaScript reads them."""
    if name := next((key for key, each in variables.items() if each is value), None):
        return name
    if isinstance(value, dict):
        return f"{{{', '.join(f'{_key(key)}: {_literal(item, variables)}' for key, item in value.items())}}}"
    if typed and value and isinstance(value[0], list):
        return f"[{', '.join(_literal(row, {}, typed) for row in value)}]"
    source = "undefined" if value is None else json.dumps(value)
    return f"new {typed}({source})" if typed else source
