"""Programs in C, R and JavaScript that make a finding's calls again, and Python that runs such a program.

A program prints each answer on a line of its own, after a label: "fit: 0.5, 0.5".
"""

import json
import math
import os
import re
import shlex
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from ..keys import Request
from ..subjects.callables import Call, mappable
from ..subjects.conversation import Conversation
from ..subjects.serving import r_calls
from ..subjects.serving.arrays import with_arrays
from ..subjects.serving.foreign import row_by_row
from ..subjects.serving.guards import GUARD, guard_word
from ..subjects.serving.javascript_calls import JavaScript
from ..subjects.serving.prototypes import Declaration, Prototype
from ..subjects.wire import OVERWROTE, Reply
from .summary import one_line

ASKED_BY = {"fit": "y", "predictions": "predict_at", "vjp": "cotangent"}
"""The key of a request that asks for each answer."""
_HEADERS = {
    "assert.h": r"\bassert\(",
    "math.h": r"\b(INFINITY|NAN)\b",
    "stdbool.h": r"\bbool\b",
    "stddef.h": r"\b(ptrdiff_t|wchar_t)\b",
    "stdint.h": r"int\w+_t\b",
    "stdio.h": "",
    "string.h": r"\bmemcpy\(",
    "sys/mman.h": r"\bmmap\(",
    "sys/types.h": r"\bssize_t\b",
}
_AT_END_OF_PAGE = """\
// A copy that ends where a protected page begins, so that a read past its end is a segmentation fault.
static void *at_end_of_page(const void *numbers, size_t size) {
    size_t page = 65536, end = (size / page + 1) * page;
    char *start = mmap(NULL, end + page, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    mprotect(start + end, page, PROT_NONE);
    return memcpy(start + end - size, numbers, size);
}"""


class Program:
    """The calls of one finding. The `reply` is that to the last request."""

    fence: str
    """The language, as Markdown names it."""
    file: str

    def __init__(self, conversation: Conversation, call: Call, requests: Sequence[Request], reply: Reply):
        self.subject, self.call, self.reply = conversation.subject, call, reply
        self.timeout, self.in_place = conversation.timeout, "in-place" in conversation.features
        supports = sorted(conversation.features.names)
        *self.history, self.request = (
            with_arrays(call.signature.completed(request, supports), conversation.dtype, "lists")
            for request in requests
        )
        self.asked = [answer for answer, key in ASKED_BY.items() if key in requests[-1]]
        reading = {"fit": "y"} if self.in_place else reply.reading or conversation.reading_for(requests[-1])
        self.places = {answer: reading[answer] for answer in self.asked if answer in reading}
        """An expression for each answer, if it is known where that lies."""
        self.earlier = None
        """One for the fit of the call before, if the last call overwrote it."""
        if reply.detail == OVERWROTE and self.history:
            self.earlier = conversation.reading_for(requests[-2]).get("fit", "result")

    def source(self, catching: bool = False) -> str:
        """If `catching`, it prints "refused:" or "answered:", so that an error can be told from a crash."""
        raise NotImplementedError

    def commands(self, file: str) -> list[list[str]]:
        """Those that run the source, from the folder of the check."""
        raise NotImplementedError

    def python(self) -> dict[str, str]:
        """As `Finding.code`. The setup fails if the program dies, and the call only if it was refused."""
        labels = [*self.places, *self.reply.modified, *["earlier", "overwritten"] * bool(self.earlier)]
        setup = [
            *(f"import {module}" for module in ("pathlib", "re", "subprocess", "tempfile")),
            "source = '\\n'.join([",
            *(f"    {line!r}," for line in self.source(catching=True).split("\n")),
            "])",
            "with tempfile.TemporaryDirectory() as folder:",
            f"    pathlib.Path(folder, {self.file!r}).write_text(source, encoding='utf-8')",
            f"    for words in {self.commands(f'FOLDER/{self.file}')!r}:",
            "        words = [re.sub('^FOLDER(?=/call)', lambda _: folder, word) for word in words]",
            "        done = subprocess.run(words, input=source, capture_output=True, text=True, "
            f"errors='replace', timeout={self.timeout + 50})",
            "        assert done.returncode == 0, done.stderr",
            "lines = dict(re.findall(r'(?m)^(\\w+): ?(.*?) *$', done.stdout))",
            "assert 'answered' in lines or 'refused' in lines, done.stderr",
            "def numbers(line):",
            "    words = line.replace(' ', '').split(',') if line else []",
            "    return [float('nan' if word in ('', 'NA') else word) for word in words]",
            f"printed = {{label: numbers(lines[label]) for label in {labels} if label in lines}}",
        ]
        call = ["assert 'refused' not in lines, lines['refused']"]
        code = {answer: f"printed[{answer!r}]" for answer in self.places}
        if self.reply.modified:
            sent = {key: ",".join(map(repr, row_by_row(self.request[key]))) for key in self.reply.modified}
            setup.append(f"arguments = {{key: numbers(line) for key, line in {sent!r}.items()}}")
            call.append("arguments = printed")
            code["changed"] = ", ".join(f"arguments[{key!r}]" for key in sent)
        if self.earlier:
            call.append("printed['earlier'][:] = printed['overwritten']")
            code["earlier"] = "printed['earlier']"
        return {"setup": "\n".join(setup), "call": "\n".join(call), "language": self.fence} | code

    @property
    def shown(self) -> dict[str, str]:
        return self.places | {key: key for key in self.reply.modified}


class _R(Program):
    fence, file = "r", "call.R"

    def commands(self, file: str) -> list[list[str]]:
        return [["Rscript", file]]

    def source(self, catching: bool = False) -> str:
        language, lines = r_calls.R(self.call.signature, self.call.details), self._loading()
        for request in (*self.history, self.request):
            variables, call = language.written(request)
            lines += [f"{key} <- {source}" for key, source in variables.items()]
            if request is not self.request:
                lines.append(f"invisible(try({call}, silent = TRUE))")
        if catching:
            refuse = '{ cat("\\nrefused:", conditionMessage(error), "\\n"); quit() }'
            lines += [
                f"result <- tryCatch({call}, error = function(error) {refuse})",
                'cat("\\nanswered:\\n")',
            ]
        else:
            lines.append(f"result <- {call}")
        for label, place in self.shown.items():  # It goes row by row, whatever its shape.
            numbers = f'sprintf("%.17g", aperm(as.array(unlist({place}))))'
            lines.append(f'cat("{label}:", if (length({place})) toString({numbers}), "\\n")')
        return "\n".join(lines + ["print(result)"] * (not self.places))

    def _loading(self) -> list[str]:
        if not (location := self.subject._location) or location.is_package:
            return []
        if not self.subject._adapter:
            return [f"source({r_calls.text(location.place)})"]
        glue = Path(location.place).read_text(encoding="utf-8")
        return re.findall(rf"(?ms)^{location.function} <- function.*?^}}", glue)


class _JavaScript(Program):
    fence, file = "js", "call.mjs"

    def commands(self, file: str) -> list[list[str]]:
        return [["node", "--input-type=module"]]  # From standard input, so that imports start here.

    def source(self, catching: bool = False) -> str:
        details, language = self.call.details, JavaScript(self.call.signature, self.call.details)
        lines = self._loading()
        if details["model"]:
            function = details["function"]
            lines.append(f"const model = {f'new {function}()' if details['is_class'] else function};")
        lines += ["let earlier;"] * bool(self.earlier)
        for request in self.history:
            statements = self._statements(language, request)
            statements += [f"earlier = {self.earlier};"] * bool(self.earlier)
            lines += ["try {", *(f"  {line}" for line in statements), "} catch {}"]
        lines += ['console.log("\\nearlier:", String(earlier));'] * bool(self.earlier)
        statements = self._statements(language, self.request) + ['console.log("\\nanswered:");'] * catching
        shown = self.shown | ({"overwritten": "earlier"} if self.earlier else {})
        statements += [f'console.log("{label}:", String({place}));' for label, place in shown.items()]
        statements += ["console.log(result);"] * (not self.places)
        if catching:
            refuse = '} catch (error) { console.log("\\nrefused:", String(error)); }'
            statements = ["try {", *(f"  {line}" for line in statements), refuse]
        return "\n".join(lines + statements)

    def _loading(self) -> list[str]:
        if not (self.subject._adapter and (location := self.subject._location)):
            return [f"import * as subject from {json.dumps(self.call.details['module'])};"]
        glue = Path(location.place).read_text(encoding="utf-8")
        function = re.findall(rf"(?ms)^export (async function {location.function}\(.*?^}})", glue)
        return [*function, f"const subject = {{ {location.function} }};"]

    @staticmethod
    def _statements(language: JavaScript, request: Request) -> list[str]:
        variables, call = language.written(request)
        return [*(f"const {key} = {source};" for key, source in variables.items()), f"const result = {call};"]


class _C(Program):
    """Arrays keep a guard word on each side, as a function that reads one may answer otherwise without."""

    fence, file = "c", "call.c"

    def __init__(self, conversation: Conversation, call: Call, requests: Sequence[Request], reply: Reply):
        super().__init__(conversation, call, requests, reply)
        names = self.subject.parameters or {}
        self._prototype = prototype = Prototype(self.subject.signature or "", call.name, names, mappable())
        arrays = {"fit": "returned"} | prototype.outputs
        if self.in_place:
            arrays["fit"] = prototype.inputs["y"]
        self.places = {answer: arrays[answer] for answer in self.asked if answer in arrays}
        overrun = reply.detail if reply.fault == "overrun" else ""
        self._written_outside = re.findall(r"wrote to (\w+)", overrun)
        self._read_past = re.findall(r"read past the end of (\w+)", overrun)
        self._guard = GUARD if self._written_outside else 1
        self._callee = "subject" if call.name in prototype.parameters else call.name
        """An array may have the function's name, and hide it."""

    def commands(self, file: str) -> list[list[str]]:
        library, program = self.call.details["library"], file.removesuffix(".c")
        folder = os.path.dirname(library)
        linking = [library, f"-Wl,-rpath,{folder}"] if folder else [f"-l:{library}"]
        return [["cc", file, *linking, "-lm", "-o", program], [program]]

    def source(self, catching: bool = False) -> str:
        body = [f"__auto_type subject = {self.call.name};"] * (self._callee != self.call.name)
        for request in self.history:
            declarations, call = self._call(self._prototype.arguments(request))
            body += ["{", *(f"    {line}" for line in (*declarations, f"{call};")), "}"]
        values = self._prototype.arguments(self.request)
        declarations, call = self._call(values)
        body += [*declarations, *self._checked(call, values), *['printf("\\nanswered:\\n");'] * catching]
        changed = {key: self._prototype.inputs[key] for key in self.reply.modified}
        for label, name in (self.places | changed).items():
            start = self._guard if name in values else 0
            stop = start + (len(values[name]) if name in values else self._prototype.fit_length(self.request))
            body += [
                f'printf("{label}:");',
                f"for (long i_ = {start}; i_ < {stop}; i_++)"
                f' printf("%s %.17g", i_ > {start} ? "," : "", (double){name}[i_]);',
                'printf("\\n");',
            ]
        before = [str(self._prototype), *[_AT_END_OF_PAGE] * bool(self._read_past)]
        text = "\n".join([*before, "int main(void) {", *(f"    {line}" for line in body), "}"])
        headers = [f"#include <{header}>" for header, pattern in _HEADERS.items() if re.search(pattern, text)]
        how = " && ".join(map(shlex.join, self.commands(f"./{self.file}")))
        return "\n".join([f"// {one_line(how)}", *headers, text])

    def _call(self, values: Mapping[str, Any]) -> tuple[list[str], str]:
        declarations, arguments = [], []
        for position, (name, declared) in enumerate(self._prototype.parameters.items()):
            if isinstance(value := values[name], list):
                declarations.append(self._array(declared, value, guard_word(declared, position)))
            arguments.append(f"{name} + {self._guard}" if isinstance(value, list) else _c_number(value))
        about = "// Each array has guard words beside its numbers."
        return [about, *declarations], f"{self._callee}({', '.join(arguments)})"

    def _array(self, declared: Declaration, values: list[float], word: int) -> str:
        name, base, numbers = declared.name, declared.base, list(map(_c_number, values))
        if name in self._read_past:
            array = f"({base}[]){{{', '.join([str(word), *numbers])}}}"
            return f"{base} *{name} = at_end_of_page({array}, {1 + len(values)} * sizeof({base}));"
        before = after = str(word)
        if self._written_outside:
            end = GUARD + len(values)
            before, after = f"[0 ... {GUARD - 1}] = {word}", f"[{end} ... {end + GUARD - 1}] = {word}"
        return f"static {base} {name}[] = {{{', '.join([before, *numbers, after])}}};"

    def _checked(self, call: str, values: Mapping[str, Any]) -> list[str]:
        """The call, and what looks at its guards and its status."""
        result = self._prototype.result
        has_status = result.is_pointer or not (result.is_floating or result.base == "void")
        lines = [f"{result._replace(name='returned')} = {call};" if has_status else f"{call};"]
        for position, (name, declared) in enumerate(self._prototype.parameters.items()):
            if name in self._written_outside:
                word, end = guard_word(declared, position), GUARD + len(values[name])
                intact = f"{name}[i_] == {word} && {name}[{end} + i_] == {word}"
                lines.append(f"for (int i_ = 0; i_ < {GUARD}; i_++) assert({intact});")
        if result.is_pointer or result.is_bool:
            lines.append('if (!returned) return printf("\\nrefused:\\n"), 0;')
        elif has_status:
            lines.append('if (returned) return printf("\\nrefused: %ld\\n", (long)returned), 0;')
        return lines


def _c_number(value: float | None) -> str:
    if value is None:
        return "NULL"
    return repr(value) if math.isfinite(value) else repr(value).upper().replace("INF", "INFINITY")


def program_of(conversation: Conversation, call: Call, requests: Sequence[Request], reply: Reply) -> Program:
    return {"C": _C, "R": _R, "JavaScript": _JavaScript}[call.language](conversation, call, requests, reply)
