"""Starting a subject: as a program, in a fresh interpreter, in a fork, or in this process."""

import contextlib
import json
import os
import sys
import warnings
from collections.abc import Callable
from typing import Any

from ...problem.settings import callers_settings
from ..reports.summary import one_line
from . import worker
from .callables import mappable
from .languages import other_spellings
from .process import Died, Hung, Process
from .serving import answers, lines, loading, server
from .subject import Subject, SubjectError
from .transfer import RECEIVER, RECEIVING, Sender
from .wire import PROTOCOL, read_object

START_UP = 120.0
"""Seconds allowed for starting, on top of the timeout: libraries are imported, and JVMs start."""


class InProcess:
    """A worker in this process, behind the interface of a Process. Nothing can interrupt it."""

    lost_threads = False

    def __init__(self, target: Any, options: dict[str, Any]) -> None:
        self._worker, self._hello = answers.start(lambda: target, options)

    @callers_settings()
    def exchange(self, line: bytes, seconds: float) -> bytes:
        with warnings.catch_warnings(action="ignore"):
            reply = self._worker.answer(lines.decoded(line)) if line and self._worker else self._hello
        return lines.encoded(reply, packs=True)

    def stop(self, grace: float = 0) -> str:
        return ""

    def ending(self, status: int) -> str:
        return ""


Running = Process | InProcess
Started = tuple[Running, dict[str, Any]]
"""A new process, and its first line."""


class _Unsendable(Exception):
    """The subject cannot be had in a fresh interpreter as it is in this one."""


class Launcher:
    """Starts one subject, as often as asked. `isolation` is how it does so now, or None for a program."""

    def __init__(self, subject: Subject, timeout: float) -> None:
        if RECEIVING in os.environ:
            raise SubjectError("importing the subject's module starts a check")
        self.subject, self._start_timeout = subject, START_UP + timeout
        self.isolation = None if subject.command is not None else subject.isolation or "process"
        self.notes: list[str] = []
        self.left_behind: list[str] = []
        """The variables that the caller may have set, and that the subject runs without."""
        self._target, self._options = subject.target, _options_of(subject)
        self._sender: Sender | None = None
        self._has_started, self.may_restart_by_fork = False, True
        self.can_avoid_forks = True
        """False once the subject has proved impossible to send to a fresh interpreter."""
        if self.isolation == "fork" and not hasattr(os, "fork"):
            raise SubjectError("this system has no fork: use --isolation process or none")
        if subject._location:
            self._options |= subject._location._asdict() | {
                "signature": subject.signature,
                "keys": mappable(),
            }
        elif subject.python is not None and not isinstance(self._target, str):
            self._target, self._options["folders"] = _name_of(self._target)
        elif isinstance(self._target, str) and subject.python is None:
            # A module that the caller has imported may have been changed, and is judged as it is now.
            changed = self._target.rpartition(":")[0] in sys.modules and not subject._adapter
            if changed or self.isolation != "process":
                self._target = self._loaded(self._target)

    @property
    def was_sent(self) -> bool:
        """Whether the subject that runs is a copy, in a fresh interpreter, of an object of the caller's."""
        return self.isolation == "process" and self._sender is not None

    @callers_settings()
    def start(self) -> Started:
        # A subject of the caller's first runs outside a fork, so if it needs no restart it meets none. An
        # adapter nearly always needs a restart, and starts as a fork so that its library is imported once.
        wants_fork = self._has_started or self.subject._adapter is not None
        # A fork of the worker would not renew the R or Node.js that it has started.
        can_fork = self.may_restart_by_fork and self._options.get("language", "C") == "C"
        options = self._options | {"restart_by_fork": wants_fork and can_fork}
        self._has_started = True
        if self.subject.command is not None:
            return self._launch(lambda: Process(self.subject.command or "true"))
        if self.isolation == "none":
            return self._launch(lambda: InProcess(self._target, self._options))
        if self.isolation == "fork":
            return self._launch(lambda: Process(self._serve))
        if isinstance(self._target, str):
            return self._launch(lambda: self._interpreter(self._target, options))
        try:
            return self._send(options)
        except _Unsendable as error:
            return self._fall_back(f"it cannot be sent to a fresh interpreter ({error!s:.200})")

    def _serve(self) -> None:
        server.serve(lambda: self._target, self._options, lines.Channel())

    def _interpreter(self, target: str, options: dict[str, Any]) -> Process:
        python = os.fspath(self.subject.python or sys.executable)
        return Process([python, worker.__file__, target, json.dumps(options)])

    def _fall_back(self, cause: str) -> Started:
        """Best is a fork that loses no thread, then a fresh interpreter with empty caches, then any fork."""
        self.isolation = "fork"
        forked = self.start() if hasattr(os, "fork") else None
        if (not forked or forked[0].lost_threads) and self._sender and self._sender.caches:
            self._sender.sends_caches = False
            if forked:
                forked[0].stop()
            with contextlib.suppress(_Unsendable):
                started, self.isolation = self._send(self._options), "process"
                names = ", ".join(sorted(map(str, self._sender.caches)))
                self.left_behind = sorted(map(str, self._sender.caches - self._sender.assigned))
                self.notes.append(f"the subject ran with these as they are on import: {names:.200}")
                return started
            forked = forked and self.start()
        if not forked:
            raise SubjectError(explained(f"{cause}: make it importable, or use --isolation none"))
        self.can_avoid_forks = False
        self.notes.append(f"the subject ran in a fork of this process, as {cause}")
        return forked

    def avoid_forks(self) -> Started | None:
        """A process that is no fork, like all from now on; or None if there can be none."""
        self.may_restart_by_fork = False
        if self.isolation != "fork":
            return self.start()
        if self.can_avoid_forks:
            with contextlib.suppress(_Unsendable):
                started, self.isolation = self._send(self._options), "process"
                note = "the subject crashed or hung in a fork, and ran in a fresh interpreter from then on"
                self.notes.append(note)
                return started
        self.can_avoid_forks = False
        return None

    def _send(self, options: dict[str, Any]) -> Started:
        options = options | {"receives": True, "folders": []}
        return self._launch(lambda: self._interpreter(RECEIVER, options), self._hand_over)

    @callers_settings()
    def _hand_over(self, process: Running) -> dict[str, Any]:
        """Send the subject, and return the worker's first line."""
        try:
            sender = self._sender = self._sender or Sender(self._target)
            hello = read_object(process.exchange(sender.manifest, self._start_timeout))
            if "differing" in hello:
                hello = read_object(process.exchange(sender.payload(hello["differing"]), self._start_timeout))
        except Hung:
            raise
        except Exception as error:  # Looking at someone else's objects can raise anything.
            raise _Unsendable(f"{type(error).__name__}: {error}") from None
        if "failure" in hello and not hello["loaded"]:
            raise _Unsendable(hello["failure"]["error"])
        return hello

    def _launch(
        self, launch: Callable[[], Running], first_line: Callable[[Running], dict[str, Any]] | None = None
    ) -> Started:
        what = "the program" if self.isolation is None else "the subject's interpreter"
        try:
            process = launch()
        except OSError as error:
            raise SubjectError(f"{what} did not start: {error}") from None
        try:
            hello = (first_line or self._first_line)(process)
            if (version := hello.get("protocol")) != PROTOCOL:
                raise ValueError(f'its first line has "protocol": {version!r:.40}, not {PROTOCOL}')
            if isinstance(hello.get("failure"), dict):
                raise self._failure(hello)
        except Died:
            raise SubjectError(explained(f"{what} ended before its first line ({process.stop(1)})")) from None
        except BaseException as error:
            process.stop()
            if isinstance(error, Hung):
                late = f"{what} did not start in {self._start_timeout:g} s: raise --timeout"
                remedy = "" if self.isolation else ", or see that it speaks first, and flushes"
                raise SubjectError(late + remedy) from None
            if isinstance(error, ValueError) and not isinstance(error, SubjectError):
                raise SubjectError(f"{what} did not start the protocol: {error}") from None
            raise
        return process, hello

    def _first_line(self, process: Running) -> dict[str, Any]:
        """Before an adapter speaks, the user's start-up files may print what they like."""
        for _ in range(1000 if self.subject._adapter else 1):
            if (line := process.exchange(b"", self._start_timeout)).startswith(b'{"protocol"'):
                break
        return read_object(line)

    @callers_settings()
    def _loaded(self, target: str) -> Any:
        try:
            return loading.load(target, self._options["folders"])
        except (Exception, SystemExit) as error:
            raise self._failure({"failure": answers.described(error)}) from None

    def _failure(self, hello: dict[str, Any]) -> SubjectError:
        error, trace = (str(hello["failure"].get(key, "")) for key in ("error", "traceback"))
        adapter, name = self.subject._adapter, self.subject._called or "the subject"
        if hello.get("loaded"):
            return SubjectError(explained(error))
        if adapter and (missing := adapter.distribution) and error.startswith("ModuleNotFoundError"):
            remedy = f"pip install {missing}, or give --python"
            return SubjectError(explained(f"{missing} is not installed ({error}): {remedy}"))
        if error == f"ModuleNotFoundError: No module named {name.rpartition(':')[0]!r}":
            return SubjectError(
                f"{one_line(f'cannot load {name}: {error}')}\n{one_line(other_spellings(name))}"
            )
        return SubjectError(explained(f"cannot load {name}: {error}", trace))


def explained(message: str, traceback: str = "") -> str:
    """A message that holds a subject's words, with its traceback below. Neither can forge a line."""
    return "\n".join(map(one_line, [message, *(f"| {line}" for line in traceback.splitlines())]))


def _options_of(subject: Subject) -> dict[str, Any]:
    adapter = subject._adapter
    return {
        "supports": None if subject.supports is None else list(subject.supports),
        "dtype": subject.dtype,
        "arrays": subject.arrays or ("lists" if subject.lists else None),
        "parameters": dict(subject.parameters or {}),
        "library": adapter.library if adapter else None,
        "distribution": adapter.distribution if adapter else None,
        "path": None if subject.python is not None else [str(folder) for folder in sys.path],
        "folders": [] if adapter else [os.getcwd()],
        "announce_compiling": True,
        "packs": True,
    }


def _name_of(target: Any) -> tuple[str, list[str]]:
    """A name by which another interpreter can import the target, and the folders to look in."""
    module, name = sys.modules.get(getattr(target, "__module__", "")), getattr(target, "__name__", "")
    file = getattr(module, "__file__", None)
    if module is None or module.__name__ == "__main__" or getattr(module, name, None) is not target:
        raise SubjectError("with python=, the subject must be importable there: name it as module:function")
    if not file or "site-packages" in file:  # That environment has a copy of its own.
        return f"{module.__name__}:{name}", []
    if not os.path.exists(os.path.join(os.path.dirname(file), "__init__.py")):
        return f"{file}:{name}", []
    levels = module.__name__.count(".") + 1 + hasattr(module, "__path__")
    return f"{module.__name__}:{name}", [os.path.normpath(os.path.join(file, *[os.pardir] * levels))]
