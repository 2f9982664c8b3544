"""Subjects, the implementations under test, and conversations with them."""

import importlib
import os
import re
import shlex
import sys
import time
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any, Self, cast

from ..problem import ProblemError
from ..problem.errors import require_choice
from ..problem.rounding import PRECISION
from .callables import Estimator, Function
from .features import Features, Request
from .process import Died, Hung, Process
from .serving import COMPILING, as_arguments, serve
from .wire import PROTOCOL, Reply, read_object, read_reply, request_line

MAX_COMPILING = 600
"""Seconds that one call may spend in Numba's compiler, on top of the timeout."""


class SubjectError(ProblemError):
    """The subject could not be found, started or understood, so there is no verdict."""


@dataclass(frozen=True)
class Subject:
    """A Python function or estimator as `target`, or a program that speaks the protocol as `command`.

    `supports` and `dtype` replace what a signature suggests; a program declares its own.
    A Python subject gets NumPy arrays, or with `lists` lists. It declines by raising NotImplementedError.
    """

    target: Any = None
    command: str | Sequence[str] | None = None
    supports: Iterable[str] | None = None
    dtype: str | None = None
    name: str | None = None
    lists: bool = False
    _called: str | None = field(default=None, repr=False)
    """The name by which it was looked up."""


def resolve(subject: Any, **declared: Any) -> Subject:
    """A Subject from a Subject, a function, an estimator, an adapter's name, or "module:function"."""
    if isinstance(subject, str):
        from .adapters import ADAPTERS

        made = ADAPTERS[subject]() if subject in ADAPTERS else _imported(subject, list(ADAPTERS))
        subject = replace(made if isinstance(made, Subject) else Subject(made, name=subject), _called=subject)
    elif not isinstance(subject, Subject):
        subject = Subject(subject)
    subject = replace(subject, **{key: value for key, value in declared.items() if value is not None})
    if (subject.target is None) == (subject.command is None):
        raise SubjectError("give one subject: a function, an estimator, a name or a command")
    return subject  # type: ignore[no-any-return]


def _imported(target: str, adapters: list[str]) -> Any:
    module, _, path = target.rpartition(":")
    if not module or module == "r":
        raise SubjectError(
            f"{target!r} is not a target: use module:function, or one of {', '.join(adapters)}"
        )
    folder, module = os.path.split(module.removesuffix(".py")) if module.endswith(".py") else ("", module)
    if (folder := os.path.abspath(folder)) not in sys.path:
        sys.path.insert(0, folder)
    try:
        found: Any = importlib.import_module(module)
        for name in path.split("."):
            found = getattr(found, name)
    except (Exception, SystemExit) as error:
        raise SubjectError(f"cannot load {target}: {type(error).__name__}: {error}") from None
    return found


class Session:
    """One subject, in a process that is started again whenever it dies, hangs or talks rubbish."""

    def __init__(self, subject: Subject, timeout: float) -> None:
        if not hasattr(os, "fork"):
            raise SubjectError("running a subject needs Linux, macOS or WSL; verify works everywhere")
        self.subject, self.timeout = subject, timeout
        self.history: list[Request] = []
        """What the running process has been asked."""
        self._process: Process | None = None
        self._hexadecimal = False
        self.call = None if subject.command is not None else _wrapped(subject.target)
        hello = self._start()
        try:
            declared = hello.get("supports", []) if self.call is None else self.call.supports
            self.features = Features.read(declared if subject.supports is None else subject.supports)
            self.dtype: str = subject.dtype or hello.get("dtype", "float64")
            require_choice("dtype", self.dtype, list(PRECISION))
            require_choice("numbers", hello.get("numbers", "decimal"), ("decimal", "hex"))
            if self.call:
                self.call.require_callable_with(self.features)
        except ProblemError as error:
            self.reset()
            raise SubjectError(str(error)) from None
        self._hexadecimal = hello.get("numbers") == "hex"
        target = subject.target
        self.name = str(
            hello.get("name") or subject.name or getattr(target, "__name__", type(target).__name__)
        )[:100]

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.reset()

    def reset(self, grace: float = 0) -> str:
        """End the process, so that the next request meets a fresh one. Says how it ended."""
        process, self._process, self.history = self._process, None, []
        return process.stop(grace) if process else ""

    def _start(self) -> dict[str, Any]:
        """Start the process, and return what a program says first."""
        if self.call:
            lists = self.subject.lists or self.call.wants_lists
            self._process = Process(partial(serve, self.call, self.subject.dtype or "float64", lists))
            return {}
        patience = max(self.timeout, 5)
        try:
            self._process = Process(self.subject.command or "true")
            hello = read_object(self._process.exchange(b"", patience))
            if hello.get("protocol") != PROTOCOL:
                raise ValueError(
                    f'its first line has "protocol": {hello.get("protocol")!r:.40}, not {PROTOCOL}'
                )
        except Died:
            raise SubjectError(f"the program ended before its first line ({self.reset(1)})") from None
        except Hung:
            self.reset()
            raise SubjectError(
                f"no first line in {patience:g} s: the program must speak first, and flush"
            ) from None
        except (ValueError, OSError) as error:
            self.reset()
            raise SubjectError(f"the program did not start the protocol: {error}") from None
        return hello

    def ask(self, request: Request, timeout: float | None = None) -> Reply:
        if self._process is None:
            self._start()
        process = cast(Process, self._process)
        self.history.append(request)
        seconds, number = timeout or self.timeout, len(self.history)
        line = request_line(number, request, self._hexadecimal).encode() + b"\n"
        started = time.monotonic()
        latest = started + MAX_COMPILING
        try:
            answer = process.exchange(line, seconds)
            while self.call and answer == COMPILING.encode():
                if (started := time.monotonic()) > latest:
                    raise Hung
                answer = process.exchange(b"", max(seconds, 2))
            elapsed = time.monotonic() - started
            return replace(read_reply(answer, number, request, self.dtype), seconds=elapsed)
        except Died:
            return Reply(fault="crash", detail=f"the process died ({self.reset(1)})")
        except Hung:
            self.reset()
            return Reply(fault="hang", detail=f"no reply in {seconds:g} s", seconds=seconds)
        except ValueError as error:
            self.reset()
            return Reply(fault="bad-reply", detail=str(error))

    def snippet(self, requests: Sequence[Request]) -> str:
        """Python, or for a command a shell line, that sends these requests again."""
        subject = self.subject
        call, name = self.call, getattr(subject.target, "__name__", "")
        module = _home_of(subject.target)
        direct = isinstance(call, Function) and call.first != "problem"
        if subject._called and not (direct and module):
            code = f"print(oracle.replay({subject._called!r}, {list(requests)!r}{self._declared()}))"
            return _with_imports(code)
        if subject.command is not None:
            lines = [request_line(k + 1, request, self._hexadecimal) for k, request in enumerate(requests)]
            command = (
                subject.command if isinstance(subject.command, str) else shlex.join(map(str, subject.command))
            )
            return f"printf '%s\\n' {shlex.join(lines)} | ({command})"
        name = name if name.isidentifier() else "subject"
        if direct and isinstance(call, Function):
            lists = subject.lists or call.wants_lists
            code = "\n".join(
                call.snippet(name, as_arguments(call.completed(r), self.dtype, lists)) for r in requests
            )
        else:
            code = f"print(oracle.replay({name}, {list(requests)!r}{self._declared()}))"
        return _with_imports(f"from {module} import {name}\n{code}" if module else code)

    def _declared(self) -> str:
        """The arguments of `replay` that the subject does not carry with it."""
        subject = self.subject
        own = resolve(subject._called) if subject._called else Subject()
        changed = {"supports": subject.supports != own.supports, "dtype": subject.dtype != own.dtype}
        values = {"supports": sorted(self.features.names), "dtype": self.dtype}
        return "".join(f", {key}={values[key]!r}" for key in changed if changed[key])


def _home_of(target: Any) -> str | None:
    """The shortest name of a module from which the target can be imported."""
    parts = (getattr(target, "__module__", None) or "__main__").split(".")
    modules = (".".join(parts[:k]) for k in range(1, len(parts) + 1))
    name = getattr(target, "__name__", "")
    return next(
        (m for m in modules if m != "__main__" and getattr(sys.modules.get(m), name, None) is target), None
    )


def _wrapped(target: Any) -> Function | Estimator:
    if hasattr(target, "fit") and hasattr(target, "predict"):
        return Estimator(target)
    if callable(target):
        return Function(target)
    raise SubjectError(f"the subject is of type {type(target).__name__}: give a function or an estimator")


def _with_imports(code: str) -> str:
    needs = {
        r"\b(inf|nan)\b": "from math import inf, nan",
        r"\bnp\.": "import numpy as np",
        r"\boracle\.replay": "from isotruth import oracle",
        r"\bOrder\.": "from isotruth.problem import Order",
    }
    return "\n".join([*(line for pattern, line in needs.items() if re.search(pattern, code)), code])
