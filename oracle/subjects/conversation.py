"""A conversation with a subject: requests, replies, the time allowed, and who is to blame for no reply."""

import contextlib
import time
from dataclasses import replace
from typing import Any, Self

from ...problem import ProblemError
from ...problem.errors import require_choice
from ...problem.formats import read_format
from ..features import OPTIONS, Features
from ..keys import ARGUMENT_KEYS, Request, entries, without
from .callables import Call, require_callable
from .isolation import Launcher, Running, explained
from .process import Died, Hung
from .serving.lines import encoded
from .subject import Subject, SubjectError, Unjudged
from .wire import Reply, read_object, read_reply

FIRST_CALL = 30.0
"""Seconds allowed on top of the timeout when a subject first meets an option, for which it may compile code.
It grows with a timeout of over 2.5 s, to 120 s by default."""
MAX_COMPILING = 600
"""Seconds that one call may spend in Numba's compiler, on top of the timeout."""
_COMPILING = {b'{"compiling": true}': True, b'{"compiling": false}': False}
_NEEDS_GLUE = set(OPTIONS) - {"zero-weights", "cycles", "dtypes"}
"""The features that add a key or a form of data, which an adapter's glue must pass on."""


class Conversation:
    """One subject, in a process that is started again whenever it dies, hangs or breaks the protocol."""

    def __init__(self, subject: Subject, timeout: float) -> None:
        if subject.supports is not None:
            _features(subject.supports)  # A mistake in them is reported before anything is started.
        self.subject, self.timeout = subject, timeout
        self.history: list[Request] = []
        """What the running process has been asked."""
        self.launcher = Launcher(subject, timeout)
        self.notes = self.launcher.notes
        """What the report should say about how the subject was run."""
        self._process: Running | None = None
        self._restarts_by_fork = False
        self._answered_now: set[object] = set()
        """The options that the running process has answered."""
        self._answered_ever: set[object] = set()
        """Those that any process has answered."""
        self._readings: dict[tuple[object, ...], dict[str, Any]] = {}
        """For each form of answer, the `Reply.reading` of the last."""
        self._needs_lists = False
        self._answered_last: Request | None = None
        self._dies_without_forks = False
        """Once it has crashed outside a fork, a crash in a fork is believed without a fresh interpreter."""
        self.restart_seconds = 0.0
        """How long the last start of a new interpreter or program took, if the next crash needs another."""
        self._slowest_first_call, self._allows_first_calls = 0.0, True
        process, hello = self.launcher.start()
        self._adopt(process, hello)
        try:
            self.call = None if subject.command is not None else Call.read(hello, subject.parameters or {})
            supports = hello.get("supports", []) if subject.supports is None else subject.supports
            self.features = _features([*supports, *hello.get("conventions", ())] if self.call else supports)
            self.dtype: str = subject.dtype or hello.get("dtype", "float64")
            read_format(self.dtype)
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
        self.versions: dict[str, str] = hello["versions"] if self.call else {}

    def _require_served(self, hello: dict[str, Any]) -> None:
        if (adapter := self.subject._adapter) and (adapter.has_glue or self.subject._location):
            served = _features(adapter.supports or hello["supports"])
            if dropped := (self.features.names & _NEEDS_GLUE) - served.names:
                raise ProblemError(f"the adapter {self.subject._called} does not pass on {min(dropped)}")
        if self.call:
            require_callable(self.call.signature, self.features)

    @property
    def is_python(self) -> bool:
        return self.call is not None and self.call.language == "Python"

    @property
    def lost_threads(self) -> bool:
        return bool(self._process and self._process.lost_threads)

    def reading_for(self, request: Request) -> dict[str, Any]:
        """What `Reply.reading` would be, going by the answers to like requests, if there were any."""
        reading = self._readings.get(_form(request), {})
        if not reading and self.call and self.call.signature.estimator:
            reading = without(next(iter(self._readings.values()), {}), "fit")
        takes_lists = self._needs_lists and not entries(request, *ARGUMENT_KEYS)
        return without(reading, "arrays") | ({"arrays": "lists"} if takes_lists else {})

    def __enter__(self) -> Self:
        return self

    def __exit__(self, error: object, *_: object) -> None:
        # A worker ends when its input does, and may have files to remove, or coverage to save.
        self._stop(2 if self.call and error is None and self.launcher.isolation == "process" else 0)

    def reset(self) -> None:
        """See that the next request meets a process that has answered none."""
        if self.history and self._process and self._restarts_by_fork:
            with contextlib.suppress(Died, Hung, ValueError):
                read_object(self._process.exchange(b'{"restart": true}\n', self.timeout))
                self.history, self._answered_now = [], set()
        if self.history:
            self._stop()

    def _stop(self, grace: float = 0) -> str:
        process, self._process, self.history, self._answered_now = self._process, None, [], set()
        return process.stop(grace) if process else ""

    def _adopt(self, process: Running, hello: dict[str, Any]) -> Running:
        self._process = process
        self._restarts_by_fork = self.subject.command is None and hello.get("restarts_by_fork") is True
        return process

    def _start(self) -> Running:
        started = time.monotonic()
        process = self._adopt(*self.launcher.start())
        self.restart_seconds = 0 if self._restarts_by_fork else time.monotonic() - started
        return process

    def ask(self, request: Request, timeout: float | None = None) -> Reply:
        """Raises Unjudged for a failure that may be ours: an adapter's, or one that a fork could cause."""
        process = self._process or self._start()
        earlier, is_fork = self.history, self.launcher.isolation == "fork"
        # A fork of the caller is trusted if it lost no thread, and the subject has answered in one.
        suspect = self._restarts_by_fork or (is_fork and (process.lost_threads or not self._answered_ever))
        reply = self._ask(process, request, timeout, can_retry=suspect and self.launcher.can_avoid_forks)
        if reply.fault == "crash" and not (suspect or is_fork or self._dies_without_forks):
            self._dies_without_forks = self.launcher.may_restart_by_fork = True
        if reply.fault not in ("crash", "hang") or not (suspect or (is_fork and "fork" in reply.detail)):
            return reply
        if reply.fault == "crash" and self._dies_without_forks and self._forks_are_sound():
            return reply
        self._stop()
        if not (started := self.launcher.avoid_forks()):
            raise Unjudged(
                f"{explained(reply.detail)}. That was in a fork, which may be the cause, and it cannot be"
                " sent to a fresh interpreter to confirm it: make it importable, or use --isolation none"
            )
        self._adopt(*started)
        for each in earlier[:-1]:
            with contextlib.suppress(Unjudged):
                self.ask(each)
        return self.ask(request, timeout)

    def _forks_are_sound(self) -> bool:
        """Whether the fork that replaces one that died still answers what the subject has answered before."""
        answers = self._answered_last is not None and self.ask_once(self._answered_last).fit is not None
        if answers:
            self.reset()
        return answers

    def ask_once(self, request: Request, timeout: float | None = None) -> Reply:
        """Ask the running process, with no allowance for a first call and no second try."""
        if self._process is None:
            return Reply(fault="crash")
        return self._ask(self._process, request, timeout, can_retry=True)

    def _ask(self, process: Running, request: Request, timeout: float | None, can_retry: bool) -> Reply:
        """If a hang would be asked again in a fresh interpreter, the long wait for a first call is spared."""
        self.history.append(request)
        number, options = len(self.history), _options(request)
        message = {"id": number} | self.features.as_sent(request)
        line = encoded(message, packs=bool(self.call), hexadecimal=self.hexadecimal)
        allowed = seconds = timeout or self.timeout
        is_first = not options <= self._answered_now
        waits_long = self._allows_first_calls and not can_retry and not options <= self._answered_ever
        if waits_long:
            seconds += FIRST_CALL * max(1, self.timeout / 2.5)
        elif is_first:
            seconds += 3 * self._slowest_first_call
        try:
            answer, elapsed = self._exchange(process, line, seconds)
            if self._restarts_by_fork and answer.startswith(b'{"died"'):
                self.history, self._answered_now = [], set()
                ending = process.ending(read_object(answer)["died"])
                return Reply(fault="crash", detail=f"the process died ({ending})")
            reply = replace(read_reply(answer, number, request, self.dtype, bool(self.call)), seconds=elapsed)
        except Died:
            return Reply(fault="crash", detail=f"the process died ({self._stop(1)})")
        except Hung:
            self._stop()
            self._allows_first_calls &= not waits_long  # A subject that hangs is given so long only once.
            allowance = " and an allowance for a first call" if is_first else ""
            detail = f"no reply in {allowed:g} s{allowance} (see --timeout)"
            return Reply(fault="hang", detail=detail, seconds=seconds)
        except ValueError as error:
            self._stop()
            return Reply(fault="bad-reply", detail=str(error))
        if reply.fault == "adapter":
            words = f"the hook-up failed, which is no fault of the subject: {reply.detail}"
            raise Unjudged(explained(words, reply.traceback))
        if is_first and len(request["y"]) <= 100:
            self._slowest_first_call = max(self._slowest_first_call, elapsed)
        if reply.fit is not None:
            self._answered_now |= options
            self._answered_ever |= options
            self._readings[_form(request)] = reading = reply.reading or {}
            self._needs_lists |= reading.get("arrays") == "lists" and not entries(request, *ARGUMENT_KEYS)
            self._answered_last = request if len(request["y"]) <= 100 else self._answered_last
        return reply

    def _exchange(self, process: Running, line: bytes, seconds: float) -> tuple[bytes, float]:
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


def _form(request: Request) -> tuple[object, ...]:
    """What decides where in a result the answers lie."""
    is_masked = request.get("layouts", {}).get("y") == "masked-entry"
    return "predict_at" in request, "cotangent" in request, is_masked, request.get("op")


def _options(request: Request) -> set[object]:
    """What may send a subject down a path of its own: each key, loss, shape, tie rule, dtype and layout."""
    words = [request.get("loss", {}).get("name"), *map(request.get, ("shape", "ties", "op"))]
    return {*request, *words, *request.get("dtypes", {}).items(), *request.get("layouts", {}).items()}
