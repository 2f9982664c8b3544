"""Calls a function in R or JavaScript, through a runner in a child process.

The runner knows nothing of isotonic regression. It is sent source code, a line at a time: first what loads
the function, and then each call, as a snippet has it too. It replies in JSON with the `result`, and with
those arguments that `changed`. A value there is null, a list of values, {"doubles": their bytes in
hexadecimal}, or {"members": values by name}. Both go by pipes of their own, so the function may print.
"""

from __future__ import annotations

import json
import os
import re
import shutil
import signal
import subprocess
from array import array
from collections.abc import Mapping
from contextlib import suppress
from typing import Any, NamedTuple

from .foreign import Foreign, Refusal, names_of_keys
from .loading import HookUpError
from .parameters import ONLY_BY_NAME
from .results import require_parts
from .signatures import Parameter, Signature

_USUAL_MEMBERS = ("fit", "fitted", "fitted.values", "yf", "yhat", "values")


class Language:
    """Writes the source of calls. `details` is what `described` found out, and is plain data."""

    program: str
    missing: str
    """What to say if the program is not on the PATH."""
    remedy = "Try that call by hand. For other names see --parameters."

    def __init__(self, signature: Signature, details: Mapping[str, Any]) -> None:
        self.signature, self.details = signature, details

    @staticmethod
    def start(options: Mapping[str, Any]) -> tuple[list[str], str]:
        """The arguments of the program that start the runner, and the line that loads the function."""
        raise NotImplementedError

    @staticmethod
    def described(hello: Mapping[str, Any], options: Mapping[str, Any]) -> tuple[dict[str, Parameter], Any]:
        """The function's parameters, and the `details`."""
        raise NotImplementedError

    def message(self, request: dict[str, Any]) -> str:
        raise NotImplementedError

    def member(self, expression: str, name: str | int) -> str:
        raise NotImplementedError

    def joined(self, expressions: list[str]) -> str:
        raise NotImplementedError

    def at_each_x(self, fit: str) -> str:
        """From a fit with a value for each of `result`'s x, to one with a value for each of the request's."""
        raise NotImplementedError


class _Found(NamedTuple):
    """A value that the runner sent, and an expression for it."""

    expression: str
    value: Any

    @property
    def is_vector(self) -> bool:
        """One of R's may have members too, if its numbers have names."""
        return isinstance(self.value, dict) and "doubles" in self.value


class Interpreted(Foreign):
    def __init__(self, language: type[Language], options: Mapping[str, Any]) -> None:
        if not (program := shutil.which(language.program)):
            raise HookUpError(language.missing)
        arguments, loading = language.start(options)
        (its_input, requests), (replies, its_output) = os.pipe(), os.pipe()
        pipes = (its_input, its_output)
        self._child = subprocess.Popen([program, *arguments, *map(str, pipes)], pass_fds=pipes)
        for descriptor in pipes:
            os.close(descriptor)
        self._requests, self._replies = os.fdopen(requests, "wb"), os.fdopen(replies, "rb")
        hello = self._exchange(loading)
        if "error" in hello:
            raise HookUpError(hello["error"])

        parameters, self.details = language.described(hello, options)
        # An optional `order` cannot be for an Order. With this default, Signature leaves it alone.
        if "order" in parameters and parameters["order"].default != "required":
            parameters["order"] = parameters["order"]._replace(default="text or integer")
        self._names, self._in_place = options["parameters"], "in-place" in (options["supports"] or ())
        self.signature = Signature(parameters, names_of_keys(parameters, self._names), "model" in hello)
        if self.signature.first == "problem" or self.signature.keys.get("edges") == "order":
            raise HookUpError("only Python can take a Problem or an Order: call it `request` or `edges`")
        self._language = language(self.signature, self.details)
        self.versions, self.release = hello["versions"], hello.get("release")
        self.remedy = language.remedy

    def _exchange(self, line: str) -> dict[str, Any]:
        with suppress(BrokenPipeError):
            self._requests.write(line.encode() + b"\n")
            self._requests.flush()
        if (reply := self._replies.readline()).endswith(b"\n"):
            return dict(json.loads(reply.decode(errors="replace"), strict=False))
        # The oracle watches this process, so it ends as the runner did.
        if (status := self._child.wait()) < 0:
            with suppress(OSError):
                signal.signal(-status, signal.SIG_DFL)
            os.kill(os.getpid(), -status)
        os._exit(status)

    def __call__(self, request: dict[str, Any], reused: list[str]) -> tuple[dict[str, Any], dict[str, Any]]:
        reply = self._exchange(self._language.message(request))
        if "error" in reply:
            if re.match(r"(\w*Error: )?not implemented", reply["error"], re.IGNORECASE):
                raise NotImplementedError
            if reply.get("adapter"):
                raise HookUpError(reply["error"])
            raise Refusal(reply["error"], reply.get("traceback", ""))
        found = {"fit": _Found("y", None)} if self._in_place else self._answers(reply, request)
        for key, value in reply["changed"].items():
            request[key][:] = _numbers(value) or []
        answers = {answer: _numbers(each.value) for answer, each in found.items()}
        reading = {answer: each.expression for answer, each in found.items()}
        self.overwrote = reply.get("overwrote", False) and not self._in_place
        return answers, reading

    def _answers(self, reply: Mapping[str, Any], request: dict[str, Any]) -> dict[str, _Found]:
        """The result may be the fit; or hold the answers by name; or in order, the fit first."""
        result = _Found("result", reply["result"])
        if "parts" in request:
            return {"fit": self._parts(result, request["parts"])}
        members, items = self._members(result), self._items(result)
        others = {}
        for answer, key, place in (("predictions", "predict_at", 1), ("vjp", "cotangent", -1)):
            if key in request and (name := self._names.get(answer, answer)) in members:
                others[answer] = members[name]
            elif key in request and len(items) > 1:
                others[answer] = items[place]
        if "fitted" in reply and "fit" not in self._names:
            fit = _Found("fitted(result)", reply["fitted"])
        elif members and not result.is_vector:
            fit = self._usual_member(members)
        else:
            fit = items[0] if _starts_with_fit(items, request["y"], bool(others)) else result
        return {**others, "fit": self._in_order_given(fit, members.get("x"), request.get("x"))}

    def _parts(self, result: _Found, names: list[str]) -> _Found:
        """They are its members of those names. Or else it holds them in that order."""
        members = self._members(result)
        if members and not result.is_vector:
            require_parts(members, names)
        is_named = all(name in members for name in names)
        parts = [members[name] for name in names] if is_named else self._items(result) or [result]
        whole = self._language.joined([part.expression for part in parts])
        return _Found(whole, [part.value for part in parts])

    def _members(self, whole: _Found) -> dict[str, _Found]:
        members = whole.value.get("members", {}) if isinstance(whole.value, dict) else {}
        return {
            name: _Found(self._language.member(whole.expression, name), members[name]) for name in members
        }

    def _items(self, whole: _Found) -> list[_Found]:
        items = whole.value if isinstance(whole.value, list) else []
        return [_Found(self._language.member(whole.expression, k), item) for k, item in enumerate(items)]

    def _usual_member(self, members: Mapping[str, _Found]) -> _Found:
        """Solvers call their solution x, unless that is their predictor."""
        usual = (*_USUAL_MEMBERS, *(("y",) if "x" in self.signature.keys else ("x", "y")))
        for name in [self._names["fit"]] if "fit" in self._names else usual:
            if name in members and members[name].value is not None:
                return members[name]
        raise HookUpError(
            f"its result holds {', '.join(members):.100}: name the fit, by --parameters fit=NAME"
        )

    def _in_order_given(self, fit: _Found, places: _Found | None, x: list[float] | None) -> _Found:
        """A result may be a curve, which lists each distinct x once, in order, and a value for each."""
        if places is None or places is fit or x is None:
            return fit
        distinct, values = sorted(set(x)), _numbers(fit.value) or []
        if _numbers(places.value) != distinct or len(values) != len(distinct) or x == distinct:
            return fit
        curve = dict(zip(distinct, values))
        doubles = array("d", [curve[place] for place in x]).tobytes().hex()
        return _Found(self._language.at_each_x(fit.expression), {"doubles": doubles})


def _starts_with_fit(items: list[_Found], y: list[Any], holds_other_answers: bool) -> bool:
    """Or else the items make up the fit: they are the rows of a batch, or each is a single number."""
    if not items or (y and isinstance(y[0], list) and len(items) == len(y)):
        return False
    return len(_numbers(items[0].value) or ()) >= (1 if holds_other_answers else 2)


def _numbers(value: Any) -> list[float] | None:
    """All that it holds, in order; or None if it holds anything else."""
    if isinstance(value, list):
        rows = list(map(_numbers, value))
        return None if None in rows else [number for row in rows for number in row or ()]
    return array("d", bytes.fromhex(value["doubles"])).tolist() if value and "doubles" in value else None


def variables_of(request: Mapping[str, Any]) -> dict[str, Any]:
    """The arguments that a call takes from variables, which are named after their keys."""
    return {
        key: value for key, value in request.items() if isinstance(value, list) and key not in ONLY_BY_NAME
    }
