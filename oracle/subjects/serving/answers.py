"""Answers a request, and reports what only this side can see: changed arguments and overwritten results."""

from __future__ import annotations

import marshal
import math
import os
import sys
import traceback
from collections.abc import Callable, Mapping
from contextlib import suppress
from importlib import import_module
from typing import Any, NamedTuple

from .arrays import ARRAYS, BFLOAT16, arrays_for, with_arrays, with_masked_entry
from .calls import caller_of
from .foreign import Foreign, Overrun, Refusal
from .lines import PROTOCOL, from_json
from .loading import HookUpError, module_of
from .results import doubles, flattened, floats


class _Result(NamedTuple):
    fit: Any
    predictions: Any
    vjp: Any
    changed: list[str]
    """The keys whose arguments the call changed."""
    y_after: Any
    reading: dict[str, Any]


class Worker:
    """The options are `supports`, `dtype`, `arrays` and `parameters`, as for isotruth.oracle.Subject.

    An adapter adds `distribution`, whose version is reported, and `library`, the module that its glue calls.
    """

    def __init__(self, target: Any, options: Mapping[str, Any]) -> None:
        self.target, self.options = target, options
        self.call = caller_of(target, options.get("parameters") or {})
        signature, declared = self.call.signature, options.get("supports")
        self.supports = list(signature.supports if declared is None else declared)
        self.dtype = options.get("dtype") or "float64"
        self.arrays = options.get("arrays") or arrays_for(self.call.annotation)
        if isinstance(target, Foreign):
            self.supports += target.conventions
            self.dtype, self.arrays = target.dtype or self.dtype, "lists"
        if self.dtype == "bfloat16" and self.arrays not in BFLOAT16:
            remedy = " or ".join(f"--arrays {kind}" for kind in BFLOAT16)
            raise HookUpError(f"--dtype bfloat16 needs {remedy}: {self.arrays} has no such dtype")
        self._previous: tuple[Any, bytes] | None = None
        """The last fit that was returned, and its snapshot at the time."""
        self._library = "" if isinstance(target, Foreign) else options.get("library") or ""
        if self._library:
            import_module(self._library)
        if "batch" in self.supports and self.arrays in ("pandas", "polars"):
            raise HookUpError(f"a Series of {self.arrays} cannot hold a batch: give --arrays numpy")
        needs = [] if self.arrays == "lists" else ["numpy", ARRAYS[self.arrays][0]]
        if signature.first == "problem" or signature.keys.get("edges") == "order":
            needs.append("isotruth.problem.encoding")
        for module in needs:
            try:
                import_module(module)
            except ImportError as error:
                raise HookUpError(f"its arguments cannot be built in {sys.executable}: {error}") from None

    def hello(self) -> dict[str, Any]:
        """The protocol's first line. Its keys `call`, `release` and `versions` are for the report."""
        signature, name = self.call.signature, getattr(self.target, "__name__", type(self.target).__name__)
        call = {"parameters": signature.parameters, "estimator": signature.estimator, "arrays": self.arrays}
        call.update(module=module_of(self.target), is_class=isinstance(self.target, type))
        hello = {"protocol": PROTOCOL, "name": name, "supports": self.supports, "dtype": self.dtype}
        if isinstance(foreign := self.target, Foreign):
            call.update(language=self.options["language"], names=signature.names, details=foreign.details)
            hello.update(name=self.options["function"], conventions=foreign.conventions)
            return {**hello, "call": call, "release": foreign.release, "versions": foreign.versions}
        release = _release(self.options.get("distribution"))
        package = self.options.get("library") or getattr(self.target, "__module__", None)
        return {**hello, "call": call, "release": release, "versions": _versions(str(package), self.arrays)}

    def answer(self, message: dict[str, Any]) -> dict[str, Any]:
        request = self.call.signature.completed(from_json(message), self.supports)
        reply: dict[str, Any] = {"id": request.pop("id")}
        try:
            fit, predictions, vjp, changed, y_after, reading = self._call_or_try_lists(request)
            reply.update(modified=changed, reading=reading)
            numbers_in = flattened if "batch" in request or "parts" in request else floats
            if "y" in changed:
                with suppress(TypeError, ValueError):
                    reply["y_after"] = numbers_in(y_after)
            reply["fit"] = doubles(fit) or numbers_in(fit)
            reply["predictions"] = None if predictions is None else floats(predictions)
            if vjp is not None:
                reply["vjp"] = floats(vjp)
            reply["overwrote"] = bool(self._previous and _snapshot(self._previous[0]) != self._previous[1])
            reply["overwrote"] |= isinstance(self.call, Foreign) and self.call.overwrote
            self._previous = fit, _snapshot(fit)
        except Overrun as error:
            reply["overrun"] = str(error)
        except NotImplementedError:
            reply["unsupported"] = True
        except BaseException as error:
            name = type(error).__name__  # A panic in Rust reaches Python as PanicException, no Exception.
            is_subjects = isinstance(error, (Exception, SystemExit)) or name == "PanicException"
            if not is_subjects or name == "BdbQuit":  # The run was interrupted, or someone quit a debugger.
                raise
            reply.update(described(error), adapter=self._is_ours(error), cure=self._remedy(error, reply))
        return reply

    def _call_or_try_lists(self, request: dict[str, Any]) -> _Result:
        """A call that visibly fails on NumPy's arrays is made again with lists, and counts if that works.

        Code written for lists misreads arrays: `y[:]` is no copy, and `not y` no test of length. Code that
        overwrites an array and yet takes a tuple is not such code: it converts what it gets to an array.
        """
        layouts = set(request.get("layouts", {}).values())
        if self.arrays != "numpy" or "dtypes" in request or layouts & {"reused", "masked-entry"}:
            return self._call(request, self.arrays)

        def has_every_point(fit: list[Any]) -> bool:
            return "op" in request or len(flattened(fit) if "batch" in request else fit) == len(request["y"])

        first: _Result | Exception
        try:
            first = self._call(request, "numpy")
            if not first.changed and (not isinstance(first.fit, list) or has_every_point(first.fit)):
                return first
        except (AttributeError, TypeError, ValueError) as error:
            first = error
        if not isinstance(first, Exception) and first.changed:
            with suppress(Exception):
                self._call(request, "tuples")
                return first
        with suppress(Exception):
            second = self._call(request, "lists")
            is_plain = isinstance(second.fit, list) or "parts" in request
            if is_plain and has_every_point(second.fit) and not second.changed:
                return second
        if isinstance(first, Exception):
            raise first
        return first

    def _call(self, request: dict[str, Any], arrays: str) -> _Result:
        in_place = "in-place" in self.supports
        if in_place:
            layouts = {key: form for key, form in request.get("layouts", {}).items() if form != "read-only"}
            request = {**request, "layouts": layouts}
        try:
            given = with_arrays(sent := with_masked_entry(request), self.dtype, arrays)
        except ImportError:  # Without pandas, no caller there has a Series.
            raise NotImplementedError from None
        except Exception as error:
            raise HookUpError(f"its arguments could not be built: {error}") from None
        if self.dtype.endswith("float16") and len(set(floats(given.get("x", [])))) < len(
            set(sent.get("x", []))
        ):
            raise NotImplementedError  # The subject needs an x, and 0, 1, 2, ... has rounded into ties.
        y, before = given["y"], {} if in_place else {key: _snapshot(value) for key, value in given.items()}
        reused = [key for key, form in request.get("layouts", {}).items() if form == "reused"]
        answers, reading = self.call(given, reused)
        changed = [key for key in before if key in given and _snapshot(given[key]) != before[key]]
        fit, reading = y if in_place else answers["fit"], {**reading, "arrays": arrays}
        if sent is not request:  # A masked point stands first, and the fit may keep its place or drop it.
            fit, n = floats(fit), len(request["y"])
            if len(fit) == n + 1 and not math.isnan(fit[0]):  # It reads under the mask, as np.asarray does.
                raise NotImplementedError
            if len(fit) <= n + 1:
                fit, reading["fit"] = fit[-n:], f"{reading.get('fit', 'result')}[-{n}:]"
        return _Result(fit, answers.get("predictions"), answers.get("vjp"), changed, y, reading)

    def _is_ours(self, error: BaseException) -> bool:
        """Behind an adapter, an error is the subject's only if it passed through the library's code."""
        frames = (frame for frame, _ in traceback.walk_tb(error.__traceback__))
        packages = {frame.f_globals.get("__name__", "").split(".")[0] for frame in frames}
        library = self._library.split(".")[0]
        return isinstance(error, HookUpError) or bool(library and library not in packages)

    def _remedy(self, error: BaseException, reply: dict[str, Any]) -> str:
        if "y_after" in reply:
            return "it overwrites y: add in-place to --supports"
        if isinstance(self.call, Foreign):
            return self.call.remedy
        if self.arrays == "numpy" and isinstance(error, (AttributeError, TypeError)):
            for kind in ("torch", "jax", "polars", "pandas"):
                if kind in sys.modules and ("ndarray" in str(error) or kind in str(error).lower()):
                    return f"it was given NumPy arrays: try --arrays {kind}"
        return ""


def start(find: Callable[[], Any], options: Mapping[str, Any]) -> tuple[Worker | None, dict[str, Any]]:
    """A worker for the subject that `find` returns, if there can be one, and the first line to send."""
    try:
        worker = Worker(find(), options)
        return worker, worker.hello()
    except (Exception, SystemExit) as error:
        loaded = isinstance(error, HookUpError)
        return None, {"protocol": PROTOCOL, "failure": described(error), "loaded": loaded}


def described(error: BaseException) -> dict[str, str]:
    """The error, and its traceback without the frames of this folder."""
    if isinstance(error, Refusal):
        return {"error": str(error), "traceback": error.traceback}
    folder, frames = os.path.dirname(__file__), traceback.extract_tb(error.__traceback__)
    theirs = [frame for frame in frames if os.path.dirname(frame.filename) != folder]
    words = str(error) if isinstance(error, HookUpError) else f"{type(error).__name__}: {error}"
    lines = ["Traceback (most recent call last):\n", *traceback.format_list(theirs[-12:]), words[:2000]]
    return {"error": words, "traceback": "".join(lines) if theirs else ""}


def _snapshot(value: Any) -> bytes:
    """Bytes that change if the value does."""
    with suppress(Exception):
        if hasattr(value, "tobytes") and value.dtype.kind != "O":
            return bytes(value.tobytes())
        return marshal.dumps(floats(value) if hasattr(value, "__array__") else value, 2)
    return repr(value).encode()


def _release(distribution: str | None) -> str | None:
    with suppress(ImportError):
        return distribution and f"{distribution} {import_module('importlib.metadata').version(distribution)}"
    return distribution


def _versions(module: str, arrays: str) -> dict[str, str]:
    """Of the subject's package, of the libraries that it may compute with, and of Python."""
    versions: dict[str, str] = {}
    for name in (module.partition(".")[0], arrays, "numpy", "scipy", "numba"):
        version = getattr(sys.modules.get(name), "__version__", None)
        if version is None and name in sys.modules and not versions:
            version = (_release(name) or "").partition(" ")[2]
        if version:
            versions[name] = str(version)
    return {**versions, "Python": sys.version.split()[0]}
