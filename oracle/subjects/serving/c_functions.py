"""Calls a function of a shared library, with guard words around each array."""

from __future__ import annotations

import os
from collections.abc import Mapping
from typing import Any

from .arrays import FILLER
from .foreign import Foreign, Overrun, Refusal
from .loading import HookUpError
from .prototypes import Declaration, Prototype

GUARD = 32
"""The number of guard words on each side of an array."""


def guard_word(declared: Declaration, position: int) -> int:
    """Each parameter has its own, so that copying one array's guard over another's is seen."""
    return 1 if declared.base in ("bool", "_Bool") else FILLER + position % 50


class CFunction(Foreign):
    remedy = "If what it returns is no error code, declare the function void in --signature."

    def __init__(self, options: Mapping[str, Any]) -> None:
        place, symbol = options["place"], options["function"]
        self.prototype = Prototype(options["signature"], symbol, options["parameters"], options["keys"])
        self.signature, self.dtype = self.prototype.signature, self.prototype.dtype
        if options["dtype"] not in (None, self.dtype):
            raise HookUpError(f"--signature makes it {self.dtype}, so --dtype cannot be {options['dtype']}")
        self.conventions = ("in-place",) * self.prototype.is_in_place
        path = f"./{place}" if os.path.exists(place) and not os.path.dirname(place) else place
        self.details, self.versions = {"library": path}, {}
        try:
            self._library = self.prototype.ffi.dlopen(path, self.prototype.ffi.RTLD_NOW)
        except OSError as error:
            remedy = "build it, as with `cc -shared -fPIC pava.c -o lib.so`, and give its path"
            if os.path.exists(place):
                remedy = "it must be a shared library, and LD_LIBRARY_PATH must lead to those that it needs"
            raise HookUpError(f"{str(error).partition('.  Additionally')[0]}: {remedy}") from None
        try:
            self._function = getattr(self._library, symbol)
        except AttributeError:
            raise HookUpError(
                f"{place} has no symbol {symbol}: `nm -D` lists those that it has. Fortran adds an"
                ' underscore, C++ needs extern "C", and Rust needs #[no_mangle] too'
            ) from None

    def __call__(self, request: dict[str, Any], reused: list[str]) -> tuple[dict[str, Any], dict[str, Any]]:
        prototype, values = self.prototype, self.prototype.arguments(request)
        arrays = {}
        try:
            for position, (name, declared) in enumerate(prototype.parameters.items()):
                if isinstance(values[name], list):
                    word = guard_word(declared, position)
                    arrays[name] = _Guarded(prototype.ffi, declared, values[name], word)
                elif declared.is_pointer:
                    values[name] = prototype.ffi.NULL
                elif declared.base == "char":
                    values[name] = prototype.ffi.cast("char", values[name])
            result = self._function(
                *(arrays[name].start if name in arrays else values[name] for name in values)
            )
        except OverflowError:  # The type of n cannot count so far.
            raise NotImplementedError from None
        for name, array in arrays.items():
            self._require_guards(name, array)
        written = arrays[prototype.outputs.get("fit", prototype.signature.first)]
        self._require_success(result, written.has_changed)
        for key, name in prototype.inputs.items():
            if isinstance(request.get(key), list) and arrays[name].has_changed:
                request[key][:] = arrays[name].values()
        answers = {answer: arrays[name].values() for answer, name in prototype.outputs.items()}
        if "fit" not in answers:
            returns = prototype.result.is_pointer
            answers["fit"] = (
                prototype.ffi.unpack(result, prototype.fit_length(request)) if returns else request["y"]
            )
        return answers, {}

    def _require_guards(self, name: str, array: _Guarded) -> None:
        if (index := array.overrun()) is None:
            return
        what = f"it wrote to {name}[{index}], and {name} has {array.size} element{'s' * (array.size != 1)}"
        declared = self.prototype.parameters[name]
        if index >= 0 and name in self.prototype.work and not declared.size:
            raise HookUpError(
                f"{what}: give its size in --signature, as in `{declared.base} {name}[2 * n + 1]`"
            )
        raise Overrun(what)

    def _require_success(self, result: Any, has_written: bool) -> None:
        declared = self.prototype.result
        if declared.is_pointer or declared.base in ("bool", "_Bool"):
            if not result:
                raise Refusal(f"it returned {'NULL' if declared.is_pointer else 'false'}")
        elif isinstance(result, int) and result:
            doubt = "if that is a count and no error code, declare the function void in --signature"
            if result > 0 and has_written:
                raise HookUpError(f"it wrote a fit and returned {result}: {doubt}")
            raise Refusal(f"it returned the status {result}")


class _Guarded:
    def __init__(self, ffi: Any, declared: Declaration, values: list[Any], word: int) -> None:
        base = "signed char" if declared.base == "char" else declared.base  # cffi has no numbers of char.
        self._ffi, self._word, self.size = ffi, word, len(values)
        self._memory = ffi.new(f"{base}[]", [word] * GUARD + values + [word] * GUARD)
        self._initial = ffi.buffer(self._memory)[:]
        self.start = ffi.cast(f"{declared.base} *", self._memory + GUARD)

    @property
    def has_changed(self) -> bool:
        return bool(self._ffi.buffer(self._memory)[:] != self._initial)

    def values(self) -> list[Any]:
        return list(self._ffi.unpack(self._memory + GUARD, self.size))

    def overrun(self) -> int | None:
        """The index of a guard word that has changed."""
        outside = (*range(self.size, self.size + GUARD), *range(-1, -GUARD - 1, -1))
        return next((i for i in outside if self._memory[GUARD + i] != self._word), None)
