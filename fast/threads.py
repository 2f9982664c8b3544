"""Work on other threads: long input in parts, and compiled code that Ctrl-C must not wait for.

Threads start and end within a call, so forks stay safe. Only an interrupted call leaves one behind, to finish
its kernel or its compilation. That writes only to arrays which the call made, and does not delay an exit.
"""

import os
import sys
import threading
from collections.abc import Callable, Sequence
from contextlib import suppress
from itertools import pairwise
from typing import Any, Generic, TypeVar

from ..problem import ProblemError

Result = TypeVar("Result")

PART = 2**17
"""Fewer points than this do not pay for a thread."""
MAX_THREADS = 4
"""By default. More would wait for memory."""


def even_stops(n: int) -> list[int]:
    """Where each part of n points ends."""
    count = 1 if n < 2 * PART else min(n // PART, _thread_count())
    return [k * n // count for k in range(1, count + 1)]


def _thread_count() -> int:
    if not (given := os.environ.get("ISOTRUTH_THREADS")):
        cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
        return min(cores or 1, MAX_THREADS)
    if not (given.isdecimal() and int(given)):
        raise ProblemError(f"ISOTRUTH_THREADS is {given!r}: give a whole number, 1 or more")
    return int(given)


def side_by_side(work: Callable[[int, int], Result], stops: Sequence[int]) -> list[Result]:
    """`work(start, stop)` for each part. The caller's thread does the first."""
    first, *others = pairwise([0, *stops])
    tasks = [_Task(work, part) for part in others]
    return [work(*first), *(task.result() for task in tasks)]


def interruptibly(work: Callable[..., Result], *arguments: Any) -> Result:
    """Python handles signals on its main thread, between bytecodes. So that thread only waits."""
    if threading.current_thread() is not threading.main_thread():
        return work(*arguments)
    return _Task(work, arguments).result()


class _Task(Generic[Result]):
    """Work that starts at once on a thread of its own."""

    def __init__(self, work: Callable[..., Result], arguments: tuple[Any, ...]) -> None:
        self._results: list[Result] = []
        self._errors: list[BaseException] = []
        self._thread = threading.Thread(target=self._run, args=(work, arguments), daemon=True)
        with suppress(RuntimeError):  # No thread can start, as when the interpreter is shutting down.
            if not sys.is_finalizing():
                self._thread.start()
                return
        self._results.append(work(*arguments))

    def _run(self, work: Callable[..., Result], arguments: tuple[Any, ...]) -> None:
        try:
            self._results.append(work(*arguments))
        except BaseException as error:
            self._errors.append(error)

    def result(self) -> Result:
        while self._thread.is_alive():
            self._thread.join(0.1)  # On Windows, a signal does not end a wait.
        if self._errors:
            raise self._errors.pop()
        return self._results[0]
