"""One run against one subject: asking it with due patience, and all that is known of it so far."""

import math
import re
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

from ...problem.formats import FORMATS
from ..cases.requests import MAX_SMALL, SUITES, Case
from ..cases.shrinking import first_points
from ..keys import ARGUMENT_KEYS, Request, entries
from ..subjects.conversation import Conversation
from ..subjects.subject import Subject, SubjectError, Unjudged, resolve
from ..subjects.wire import Reply
from .baseline import Baseline
from .conventions import Conventions
from .faults import Faults
from .rules import Rules
from .tally import Tally
from .trial import Trial, judge

TOO_SLOW = "too slow for long inputs: a larger --timeout tries more"
TOO_LARGE = "too large for the subject's memory, or past a limit that it states"
_FEW_MORE, _FAR_SLOWER = 8, 200
_EXHAUSTED = re.compile(
    "MemoryError|LimitError|out of memory|cannot allocate|bad_alloc|SIGKILL", re.IGNORECASE
)


class Run:
    def __init__(
        self, conversation: Conversation, rules: Rules, suites: Sequence[str], baseline: Baseline
    ) -> None:
        self.conversation, self.features, self.rules = conversation, conversation.features, rules
        self.tally = Tally([suite for suite in SUITES if suite in suites])
        self.faults, self.baseline = Faults(rules.expect), baseline
        self.stopped = False
        """Whether the search ended before it had sent all its cases."""
        self.passed: list[Trial] = []
        """The small core cases that it got right."""
        self.conventions = Conventions(self.features, rules)
        self._slowest, self.hangs = 0.0, False
        self._wall = self._processor = 0.05

    @property
    def failing(self) -> bool:
        return any(self.rules.counts(t.suite, t.wrong_on_ordinary) for t in self.faults.unexpected)

    @property
    def has_stateful_fault(self) -> bool:
        return self.baseline.has_stateful_fault or any(f.identity.kind == "stateful" for f in self.faults)

    def is_in_baseline(self, trial: Trial) -> bool:
        """A failure that would not fail the run needs no excuse, and is never recorded."""
        counts = trial.failed and self.rules.counts(trial.suite, trial.wrong_on_ordinary)
        return counts and self.baseline.covers(trial)

    @property
    def restarts_slowly(self) -> bool:
        """Whether each crash costs over two seconds, on an idle machine."""
        return self.conversation.restart_seconds > 2 * self.load

    @property
    def load(self) -> float:
        """How many times longer work takes on this machine now than on an idle one, going by our own."""
        return min(max(self._wall / self._processor, 1), 8)

    def case(self, request: Request) -> Case:
        return Case(request, self.conversation.dtype)

    def attempt(self, case: Case, timeout: float | None = None, known: Trial | None = None) -> Trial:
        """Once the subject is known to hang, small cases are not given as long. A long case may run out of
        time or memory, and that is no fault.

        The reply of a `known` trial of this case needs no second verdict.
        """
        conversation, small = self.conversation, case.size <= MAX_SMALL
        if timeout is None and self.hangs and small:
            timeout = min(conversation.timeout, round(0.25 * self.load + 20 * self._slowest, 1))
        try:
            reply = conversation.ask(case.request, timeout)
            if reply.fault == "hang" and not small:
                if (again := self._ask_past_the_count(case)) is None:
                    return Trial(case, reply, case.suite, skipped=TOO_SLOW)
                reply = again
        except Unjudged as error:
            # Glue that fails on a plain case is broken. It need not take every form of argument.
            if small and case.suite == "core" and not entries(case.request, *ARGUMENT_KEYS):
                raise
            return Trial(case, Reply(), case.suite, skipped=f"could not be run: {error!s:.200}")
        if not small and reply.fault in ("error", "crash") and _EXHAUSTED.search(reply.detail):
            return Trial(case, reply, case.suite, skipped=TOO_LARGE)
        if reply.fit is not None and small and len(conversation.history) > 1:
            self._slowest = max(self._slowest, reply.seconds)
        if known and replace(reply, seconds=0) == replace(known.reply, seconds=0):
            return replace(known, reply=reply)
        wall, processor = time.monotonic(), time.process_time()
        trial = judge(case, reply, self.features, self.rules)
        self._wall += time.monotonic() - wall
        self._processor += time.process_time() - processor
        return trial

    def _ask_past_the_count(self, case: Case) -> Reply | None:
        """After silence on a few more points than the format counts: a second reply, or None for slowness.

        A few more points cannot make a method hundreds of times slower. So if the subject is quick without
        them, and silent for that much longer with them, it is in a loop.
        """
        conversation, count = self.conversation, FORMATS[case.dtype].max_count
        if "batch" in case.request or not count < case.size <= count + _FEW_MORE:
            return None
        shorter, seconds = first_points(case.request, count - 1), math.inf
        for _ in range(2):  # The first call of a new process may be slow.
            if (reply := conversation.ask(shorter)).fit is None:
                return None
            seconds = min(seconds, reply.seconds)
        if seconds > conversation.timeout * self.load / 10:
            return None
        wait = max(2 * conversation.timeout * self.load, _FAR_SLOWER * seconds)
        if (reply := conversation.ask(case.request, wait)).fault != "hang":
            return reply
        detail = (
            f"no reply for {case.size:,} points in {_FAR_SLOWER} times as long as {count - 1:,} of them took"
        )
        return replace(reply, detail=f"{detail}: {case.dtype} cannot count past {count:,}")

    def afresh(
        self,
        case: Case,
        history: Sequence[Request] = (),
        timeout: float | None = None,
        known: Trial | None = None,
    ) -> Trial:
        """In a new process, after these requests alone."""
        self.conversation.reset()
        for earlier in history:
            self.conversation.ask(earlier)
        return self.attempt(case, timeout or self.conversation.timeout, known)

    def confirm_hang(self, case: Case, history: Sequence[Request]) -> Trial:
        """Silence may be the machine's doing, so ask again, and for as much longer as it is loaded."""
        trial = self.afresh(case, history, round(self.conversation.timeout * self.load, 2))
        self.hangs |= trial.symptom == "hang"
        return trial


def declared_subject(subject: Any, **declared: Any) -> Subject:
    if subject is not None and declared["command"] is not None:
        raise SubjectError("give a subject or a command, not both")
    return resolve(subject, **declared)


@contextmanager
def running(
    subject: Subject, rules: Rules, suites: Sequence[str], baseline: Baseline | None = None
) -> Iterator[Run]:
    with Conversation(subject, rules.timeout) as conversation:
        yield Run(conversation, rules, suites, baseline or Baseline())
