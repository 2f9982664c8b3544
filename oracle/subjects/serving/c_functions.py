"""Calls a function of a shared library."""

from __future__ import annotations

import math
import os
from collections.abc import Mapping
from typing import Any

from .foreign import Foreign, Overrun, Refusal
from .guards import GuardedArray, PageGuard, guard_word
from .loading import HookUpError
from .prototypes import Prototype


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
        self._page_guard = PageGuard()  # Before the library loads, as that may set a handler of its own.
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
        prototype = self.prototype
        try:
            result, arrays = self._call(prototype.arguments(request))
        except OverflowError:  # The type of n cannot count so far.
            raise NotImplementedError from None
        for name, array in arrays.items():
            self._require_no_overrun(name, array)
        written = arrays[prototype.outputs.get("fit", prototype.signature.first)]
        self._require_success(result, may_be_count=written.has_changed and _looks_valid(request))
        for key, name in prototype.inputs.items():
            if isinstance(request.get(key), list) and arrays[name].has_changed:
                request[key][:] = arrays[name].values()
        answers = {answer: arrays[name].values() for answer, name in prototype.outputs.items()}
        if prototype.is_in_place:
            answers["fit"] = request["y"]
        elif "fit" not in answers:
            answers["fit"] = prototype.ffi.unpack(result, prototype.fit_length(request))
        return answers, {}

    def _call(self, values: Mapping[str, Any]) -> tuple[Any, dict[str, GuardedArray]]:
        """What the function returns, and the arrays that it was given."""
        ffi, arrays, arguments = self.prototype.ffi, {}, []
        for position, (name, declared) in enumerate(self.prototype.parameters.items()):
            if isinstance(value := values[name], list):
                arrays[name] = GuardedArray(ffi, declared, value, guard_word(declared, position))
                arguments.append(arrays[name].start)
            elif declared.is_pointer:
                arguments.append(ffi.NULL)
            else:
                arguments.append(ffi.cast("char", value) if declared.base == "char" else value)
        with self._page_guard.protecting(arrays.values()):
            return self._function(*arguments), arrays

    def _require_no_overrun(self, name: str, array: GuardedArray) -> None:
        index = array.written_outside()
        if index is None and array is not self._page_guard.touched:
            return
        what = f"it read past the end of {name}" if index is None else f"it wrote to {name}[{index}]"
        what += f", and {name} has {array.size} element{'s' * (array.size != 1)}"
        declared = self.prototype.parameters[name]
        if (index is None or index >= 0) and name in self.prototype.work and not declared.size:
            raise HookUpError(
                f"{what}: give its size in --signature, as in `{declared.base} {name}[2 * n + 1]`"
            )
        raise Overrun(what)

    def _require_success(self, result: Any, may_be_count: bool) -> None:
        declared = self.prototype.result
        if declared.is_pointer or declared.is_bool:
            if not result:
                raise Refusal(f"it returned {'NULL' if declared.is_pointer else 'false'}")
        elif isinstance(result, int) and result:
            doubt = "if that is a count and no error code, declare the function void in --signature"
            if result > 0 and may_be_count:
                raise HookUpError(f"it wrote a fit and returned {result}: {doubt}")
            raise Refusal(f"it returned the status {result}")


def _looks_valid(request: Mapping[str, Any]) -> bool:
    """Other input may rightly be refused half way, when some of the fit has been written."""
    numbers = (number for key in ("y", "weights", "x") for number in request.get(key, ()))
    return all(map(math.isfinite, numbers)) and min(request.get("weights", ()), default=1) > 0
