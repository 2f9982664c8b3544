"""Reads the prototype of a C function, and decides what each parameter gets.

A parameter takes a key of the request, a length, a constant, an output or a work array. cffi parses the
types. It keeps no names, so the list of parameters is split here.
"""

from __future__ import annotations

import ast
import re
from collections.abc import Collection, Mapping
from importlib import import_module
from typing import Any, NamedTuple

from .foreign import by_parameter, names_of_keys, row_by_row
from .loading import HookUpError
from .parameters import PASSING, passing
from .signatures import Parameter, Signature

EXAMPLE = '--signature "void f(double *y, double *w, int n)"'
_LENGTHS = ("n", "N", "len", "length", "size", "count")
_OUTPUTS = {
    "fit": ("fit", "fitted", "out", "output", "result", "yhat", "yf"),
    "predictions": ("predictions",),
    "vjp": ("vjp",),
}
_IGNORED = r'(?s)/\*.*?\*/|//[^\n]*|\bextern\b(\s*"C")?|\b(__)?restrict(__)?\b|\bstd::|;\s*$'
_DECLARATION = r"(?P<type>.*[\s*&])(?P<name>[A-Za-z_]\w*)\s*(\[(?P<size>.*)\])?\s*(=\s*(?P<value>\S+))?"
_TYPE_WORDS = ("double", "float", "int", "long", "short", "char", "const", "unsigned", "signed")


class Declaration(NamedTuple):
    """A parameter, or the function with the type of its result."""

    name: str
    base: str
    """The type without its star and without const."""
    is_pointer: bool
    is_const: bool
    size: str
    """What stands in its brackets, if anything."""
    value: str
    """What follows its equals sign, if anything."""

    @classmethod
    def read(cls, text: str) -> Declaration:
        found = re.fullmatch(_DECLARATION, " ".join(text.split()))
        if not found or found["name"] in _TYPE_WORDS:
            raise HookUpError(f"{text.strip()!r} in --signature needs a type and a name, as in {EXAMPLE}")
        words = re.findall(r"[*&]|[^\s*&]+", found["type"].replace("&", "*"))
        stars = words.count("*") + (found["size"] is not None)
        if stars > 1:
            raise HookUpError(
                f"{found['name']} is a pointer to pointers: wrap it in a function of flat arrays"
            )
        base = " ".join(word for word in words if word not in ("*", "const"))
        is_const = "const" in words[: words.index("*") if "*" in words else None]
        return cls(
            found["name"], base, bool(stars), is_const, (found["size"] or "").strip(), found["value"] or ""
        )

    @property
    def is_floating(self) -> bool:
        return self.base in ("float", "double")

    @property
    def is_bool(self) -> bool:
        return self.base in ("bool", "_Bool")

    def __str__(self) -> str:
        return f"{'const ' * self.is_const}{self.base} {'*' * self.is_pointer}{self.name}"


class Prototype:
    """`names` is what `--parameters` gives, and `keys` lists all that a request may hold."""

    def __init__(self, text: str, symbol: str, names: Mapping[str, str], keys: Collection[str]) -> None:
        found = re.fullmatch(r"(?s)\s*([^(]*)\((.*)\)\s*", re.sub(_IGNORED, " ", text))
        if not found:
            raise HookUpError(f"--signature is {text!r}: write a C prototype, as in {EXAMPLE}")
        self.result = Declaration.read(found[1])._replace(name=symbol)
        listed = [] if found[2].strip() in ("", "void") else list(map(Declaration.read, found[2].split(",")))
        self.parameters = {each.name: each for each in listed}
        if len(self.parameters) < len(listed):
            raise HookUpError("--signature gives two parameters one name")
        for key, name in names.items():
            if name not in self.parameters:
                raise HookUpError(
                    f"--parameters gives {key}={name}, but --signature has no parameter {name!r}"
                )
        self.ffi = self._parsed()

        free = [each for each in listed if not each.value and each.name not in names.values()]
        writable = [each.name for each in free if each.is_pointer and each.is_floating and not each.is_const]
        self.outputs = {
            answer: name
            for answer, usual in _OUTPUTS.items()
            if (name := names.get(answer) or next((each for each in usual if each in writable), ""))
        }
        """The parameter that receives each answer."""
        self.signature = self._matched(names, keys)
        self.inputs = {"y": self.signature.first, **self.signature.keys}
        """The parameter that takes each key."""
        self._of_operations = [key for key in self.inputs if key not in PASSING]
        """The keys that only an operation has, such as `levels`. Their arrays need not be as long as y."""
        taken = {*self.inputs.values(), *self.outputs.values()}
        self.lengths = self._lengths([each for each in free if each.name not in taken], names.get("n"))
        """For each parameter that takes a length, the array that has it."""
        self.work = [each.name for each in free if each.name not in {*taken, *self.lengths}]
        self._require_usable()

    def __str__(self) -> str:
        return f"{self.result}({', '.join(map(str, self.parameters.values())) or 'void'});"

    @property
    def is_in_place(self) -> bool:
        return "fit" not in self.outputs and not self.result.is_pointer

    @property
    def dtype(self) -> str:
        """The narrowest type that data or answers pass through."""
        used = [self.parameters[name] for name in (*self.inputs.values(), *self.outputs.values())]
        used += [self.result] * self.result.is_pointer
        return "float32" if any(each.base == "float" for each in used) else "float64"

    def _parsed(self) -> Any:
        ffi = import_module("cffi").FFI()
        for each in (self.result, *self.parameters.values()):
            try:
                is_plain = ffi.typeof(each.base).kind in ("primitive", "void")
            except Exception:  # cffi has no common class for its errors.
                is_plain = False
            if not is_plain or re.search("long double|Complex", each.base):
                raise HookUpError(
                    f"{each.name} has the type {each.base!r}: write it as float, double, or an integer type"
                    " of standard C such as int or size_t"
                )
        try:
            ffi.cdef(str(self))
        except Exception as error:
            raise HookUpError(f"--signature is not a C prototype: {error}") from None
        return ffi

    def _matched(self, names: Mapping[str, str], keys: Collection[str]) -> Signature:
        """The signature of just those parameters that take a key of the request."""
        reserved = {*self.outputs.values(), names.get("n"), "order"}  # Only Python can take an Order.
        candidates = [each for each in self.parameters.values() if not (each.value or each.name in reserved)]
        # If none is called y, the first takes it. That should be an array, and not the weights.
        weights = ("weights", *PASSING["weights"].other_names)
        candidates.sort(key=lambda each: (not (each.is_pointer and each.is_floating), each.name in weights))
        required = {each.name: Parameter("KEYWORD_ONLY", "required") for each in candidates}
        names = names_of_keys(required, names)
        whole = Signature(required, names, estimator=False)
        used = {whole.first, *(name for key, name in whole.keys.items() if key in keys or key in names)}
        return Signature({name: required[name] for name in required if name in used}, names, estimator=False)

    def _lengths(self, others: list[Declaration], n: str | None) -> dict[str, str]:
        """`others` are the parameters that take no key and no answer, and `n` is the user's name for n."""
        y, lengths = self.signature.first, {}
        integers = [each.name for each in others if not each.is_floating and not each.size]
        # First those that say whose length they are. y comes last, and so gets one that several arrays share.
        for array in reversed(list(self.inputs.values())):
            size = self.parameters[array].size if array else ""
            lengths.update({name: array for name in (size, f"n_{array}", f"{array}_len") if name in integers})
        # Then an integer that follows an operation's array.
        following = dict(zip(self.parameters, list(self.parameters)[1:]))
        for array in (self.inputs[key] for key in self._of_operations):
            name = following.get(array, "")
            if self.parameters[array].is_pointer and name in integers and name not in (n, *_LENGTHS):
                lengths.setdefault(name, array)
        # Then n: by a usual name, or as the only integer left. A pointer may be a work array, so it yields.
        left = [name for name in integers if name not in lengths]
        candidates = [name for name in left if not self.parameters[name].is_pointer] or left
        n = n or next((name for name in _LENGTHS if name in left), None)
        if not n and y not in lengths.values() and len(candidates) == 1:
            [n] = candidates
        return {**lengths, n: y} if n else lengths

    def _require_usable(self) -> None:
        """A guess at what a parameter means could end in a false accusation, so none is made."""
        y = self.parameters.get(self.signature.first)
        if not y:
            raise HookUpError(f"--signature has no parameter for y, as in {EXAMPLE}")
        columns = [self.inputs[key] for key in ("y", "weights", "x") if key in self.inputs]
        for each in (self.parameters[name] for name in (*columns, *self.outputs.values())):
            if not (each.is_pointer and each.is_floating):
                raise HookUpError(f"{each} must be a pointer to double or float: or see --parameters")
        if self.result.is_pointer and not self.result.is_floating:
            raise HookUpError(
                f"it returns a pointer to {self.result.base}: if that is no fit, declare it void"
            )
        if y.name not in self.lengths.values():
            raise HookUpError("--signature has no integer n for the length of y: give --parameters n=NAME")
        for each in (self.parameters[name] for name in self.work):
            is_writable = each.is_pointer and not each.is_const and each.base != "void"
            unknown = f"the function needs {each.name!r}, which no request holds: say what it is, as in"
            if not is_writable:
                raise HookUpError(
                    f"{unknown} --parameters weights={each.name}, or write"
                    f" `{each} = {'NULL' if each.is_pointer else 0}` in --signature for a constant"
                )
            if each.is_floating and not each.size:
                raise HookUpError(
                    f"{unknown} --parameters fit={each.name} or weights={each.name}, or write"
                    f" `{each.base} {each.name}[n]` in --signature for a work array"
                )
        if self.is_in_place and y.is_const:
            raise HookUpError(f"{y.name} is const, and there is no output: give --parameters fit=NAME")
        for each in self.parameters.values():  # Each of these raises an error if it cannot read the text.
            _constant(each)
            if each.name not in self.inputs.values():
                _size(each, dict.fromkeys(self.lengths, 1), 1)

    def fit_length(self, request: dict[str, Any]) -> int:
        """The usual length of the fit: that of an operation's own array, if it has a length of its own."""
        own = [key for key in self._of_operations if self.inputs[key] in self.lengths.values()]
        return next(len(request[key]) for key in (*own, "y") if isinstance(request.get(key), list))

    def arguments(self, request: dict[str, Any]) -> dict[str, Any]:
        """For each parameter in turn: a number; or for a pointer, a list of numbers or None."""
        given, n = by_parameter(self.signature, request), len(request["y"])
        lengths = {
            name: len(given[of]) if isinstance(given[of], list) else 0 for name, of in self.lengths.items()
        }
        given.update(lengths)
        for answer, name in self.outputs.items():
            usual = (
                len(request.get("predict_at", ())) if answer == "predictions" else self.fit_length(request)
            )
            given[name] = [0] * _size(self.parameters[name], lengths, usual)
        given.update({name: [0] * _size(self.parameters[name], lengths, n) for name in self.work})
        for key, name in self.inputs.items():  # One bound serves both as a vector and by reference.
            if passing(key).is_array and isinstance(given[name], float):
                given[name] = [given[name]] * max(n, 1) if self.parameters[name].is_pointer else given[name]
        return {
            name: _as_declared(each, _constant(each) if each.value else given[name])
            for name, each in self.parameters.items()
        }


def _constant(declared: Declaration) -> Any:
    try:
        value = {"NULL": None, "true": 1, "false": 0, "": 0}[declared.value]
    except KeyError:
        if not re.fullmatch(r"-?((0|[1-9]\d*)(\.\d*)?|\.\d+)([eE][-+]?\d+)?", declared.value):
            raise HookUpError(
                f"{declared.name} = {declared.value} in --signature: give a number or NULL"
            ) from None
        value = ast.literal_eval(declared.value)
    return None if declared.base == "void" else value


def _size(declared: Declaration, lengths: Mapping[str, int], usual: int) -> int:
    """The value of what stands in its brackets: sums and products of whole numbers and lengths."""

    def value(node: ast.AST) -> int:
        if isinstance(node, ast.BinOp):
            a, b = value(node.left), value(node.right)
            return {"Add": a + b, "Sub": a - b, "Mult": a * b}[type(node.op).__name__]
        return lengths[node.id] if isinstance(node, ast.Name) else int(ast.literal_eval(node))

    try:
        return max(value(ast.parse(declared.size, mode="eval").body), 0) if declared.size else usual
    except (KeyError, SyntaxError, TypeError, ValueError):
        raise HookUpError(
            f"the size of {declared.name}[{declared.size}] must be made of {', '.join(lengths)},"
            " numbers, +, - and *"
        ) from None


def _as_declared(declared: Declaration, value: Any) -> Any:
    """The value in the form that the parameter takes. A pointer to one number is how Fortran takes it."""
    if declared.is_pointer and value is None:
        return None
    if declared.is_pointer and declared.base == "char" and isinstance(value, str):
        return [*value.encode(), 0]
    numbers = row_by_row(value)
    kinds = (int, float) if declared.is_floating else int
    if not all(isinstance(number, kinds) for number in numbers[:1]) or (
        isinstance(value, list) and not declared.is_pointer
    ):
        raise HookUpError(f"{declared} cannot take {value!r:.40}: change --supports or --signature")
    numbers = numbers if declared.is_floating else list(map(int, numbers))
    return numbers if declared.is_pointer else numbers[0]
