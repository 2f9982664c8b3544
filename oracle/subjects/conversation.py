"""A conversation with a subject: requests, replies, the time allowed, and whose fault a silence is."""

import contextlib
import time
from dataclasses import replace
from typing import Any, Self

from ...problem import ProblemError
from ...problem.errors import require_choice
from ...problem.rounding import PRECISION
from ..features import Features
from ..keys import Request
from .callables import Call
from .isolation import Launcher, Link, explained
from .process import Died, Hung
from .subject import Subject, SubjectError, Unjudged
from .wire import Reply, read_object, read_reply, request_line

FIRST_CALL = 30.0
"""Seconds allowed on top of the timeout when a subject first meets an option, for which it may compile code.
It grows with a timeout of over 2.5 s, to 120 s by default."""
MAX_COMPILING = 600
"""Seconds that one call may spend in Numba's compiler, on top of the timeout."""
_COMPILING = {b'{"compiling": true}': True, b'{"compiling": false}': False}
_NEEDS_GLUE = {
    "weights",
    "decreasing",
    "x",
    "ties:primary",
    "ties:tertiary",
    "bounds",
    "point-bounds",
    "predict",
}
_NEEDS_GLUE |= {"order", "grid", "repeated", "mode", "smooth", "min-slope", "vjp"}


class Conversation:
    """One subject, in a process that is started again whenever it dies, hangs or talks rubbish."""

    def __init__(self, subject: Subject, timeout: float) -> None:
        if subject.supports is not None:
            _features(subject.supports)  # A slip in them is told before anything is started.
        self.subject, self.timeout = subject, timeout
        self.history: list[Request] = []
        """What the running process has been asked."""
        self._launcher = Launcher(subject, timeout)
        self.notes = self._launcher.notes
        """What the report should say about how the subject was run."""
        self._process: Link | None = None
        self._is_copy = self._stale = False
        self._warm: set[object] = set()
        """The options that the running process has answered."""
        self._known: set[object] = set()
        """Those that any process has."""
        self._slowest_first, self._generous = 0.0, True
        hello = self._adopt(*self._launcher.start())
        try:
            self.call = None if subject.command is not None else Call.read(hello, subject.parameters or {})
            self.features = _features(
                hello.get("supports", []) if subject.supports is None else subject.supports
            )
            self.dtype: str = subject.dtype or hello.get("dtype", "float64")
            require_choice("dtype", self.dtype, list(PRECISION))
            require_choice("numbers", hello.get("numbers", "decimal"), ("decimal", "hex"))
            self._require_served(hello)
        except ProblemError as error:
            self._stop()
            raise SubjectError(str(error)) from None
        self.hexadecimal = hello.get("numbers") == "hex"
        if self.call:
            name = subject.name or hello["release"] or self.call.name
        else:
            name = hello.get("name") or subject.name or "the program"
        self.name = str(name)[:100]

    def _require_served(self, hello: dict[str, Any]) -> None:
        if (adapter := self.subject._adapter) and adapter.has_glue:
            served = _features(adapter.supports or hello["supports"])
            if dropped := (self.features.names & _NEEDS_GLUE) - served.names:
                raise ProblemError(f"the adapter {self.subject._called} does not pass on {min(dropped)}")
        if self.call:
            self.call.require_callable_with(self.features)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, error: object, *_: object) -> None:
        # A worker ends when its input does, and may have files to remove, or coverage to save.
        self._stop(2 if self.call and error is None and self._launcher.isolation == "process" else 0)

    def reset(self) -> None:
        """See that the next request meets a process that has answered none."""
        if self._is_copy:
            self._stale |= bool(self.history)
            self.history, self._warm = [], set()
        elif self.history:
            self._stop()

    def _stop(self, grace: float = 0) -> str:
        process, self._process, self.history, self._warm = self._process, None, [], set()
        self._is_copy = self._stale = False
        return process.stop(grace) if process else ""

    def _adopt(self, process: Link, hello: dict[str, Any]) -> dict[str, Any]:
        self._process, self._is_copy = process, self.subject.command is None and hello.get("copy") is True
        return hello

    def _running(self) -> Link:
        if self._process and self._stale:
            self._stale = False
            try:
                read_object(self._process.exchange(b'{"restart": true}\n', self.timeout))
            except (Died, Hung, ValueError):
                self._stop()
        if self._process is None:
            process, hello = self._launcher.start()
            self._adopt(process, hello)
            return process
        return self._process

    def ask(self, request: Request, timeout: float | None = None) -> Reply:
        """Raises Unjudged for a failure that may be ours: an adapter's, or one that a fork could cause."""
        process, earlier = self._running(), self.history
        # A fork that lost no thread is the process as it was, if the subject has been seen to work in one.
        is_fork = self._launcher.isolation == "fork"
        doubtful = self._is_copy or (is_fork and (process.lost_threads or not self._known))
        reply = self._ask(
            process, request, timeout, generous=not (doubtful and self._launcher.can_avoid_forks)
        )
        if reply.fault not in ("crash", "hang") or not (doubtful or (is_fork and "fork" in reply.detail)):
            return reply
        if not (started := self._launcher.avoid_forks()):
            raise Unjudged(
                f"{explained(reply.detail)}. That was in a fork, which may be the cause, and it cannot be"
                " sent to a fresh interpreter to confirm it: make it importable, or use --isolation none"
            )
        self._adopt(*started)
        for each in earlier[:-1]:
            with contextlib.suppress(Unjudged):
                self.ask(each)
        return self.ask(request, timeout)

    def _ask(self, process: Link, request: Request, timeout: float | None, generous: bool) -> Reply:
        self.history.append(request)
        number, options = len(self.history), _options(request)
        line = request_line(number, request, self.hexadecimal).encode() + b"\n"
        seconds, is_first = timeout or self.timeout, not options <= self._warm
        generous = generous and self._generous and not options <= self._known
        if generous:
            seconds += FIRST_CALL * max(1, self.timeout / 2.5)
        elif is_first:
            seconds += 3 * self._slowest_first
        try:
            answer, elapsed = self._exchange(process, line, seconds)
            reply = replace(read_reply(answer, number, request, self.dtype), seconds=elapsed)
        except Died:
            return Reply(fault="crash", detail=f"the process died ({self._stop(1)})")
        except Hung:
            self._stop()
            self._generous &= not generous  # A subject that hangs is given so long only once.
            allowed = timeout or self.timeout
            detail = (
                f"no reply in {allowed:g} s{' and an allowance for a first call' * is_first} (see --timeout)"
            )
            return Reply(fault="hang", detail=detail, seconds=seconds)
        except ValueError as error:
            self._stop()
            return Reply(fault="bad-reply", detail=str(error))
        if reply.fault == "adapter":
            message = f"the hook-up failed, which is no fault of the subject: {reply.detail}"
            raise Unjudged(explained(message, reply.traceback))
        if is_first and len(request["y"]) <= 100:
            self._slowest_first = max(self._slowest_first, elapsed)
        if reply.fit is not None:
            self._warm |= options
            self._known |= options
        return reply

    def _exchange(self, process: Link, line: bytes, seconds: float) -> tuple[bytes, float]:
        """The answer and the time that it took. The clock stops while a worker says that it is compiling."""
        spent = {False: 0.0, True: 0.0}
        allowed, compiling = {False: seconds, True: MAX_COMPILING}, False
        while True:
            started = time.monotonic()
            answer = process.exchange(line, allowed[compiling] - spent[compiling])
            spent[compiling] += time.monotonic() - started
            if not (self.call and len(answer) < 30 and answer in _COMPILING):
                return answer, spent[False]
            if spent[True] > MAX_COMPILING:
                raise Hung
            line, compiling = b"", _COMPILING[answer]


def _features(supports: Any) -> Features:
    try:
        return Features.read(supports)
    except ProblemError as error:
        raise SubjectError(str(error)) from None


def _options(request: Request) -> set[object]:
    """What may send a subject down a path of its own: each key, loss, shape, tie rule, dtype and layout."""
    words = [request.get("loss", {}).get("name"), request.get("shape"), request.get("ties")]
    return {*request, *words, *request.get("dtypes", {}).items(), *request.get("layouts", {}).items()}
