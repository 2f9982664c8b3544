"""A subject's process: lines in, lines out, a deadline for each, and nothing left behind.

A thread serves each pipe, as Windows cannot poll one. Process groups are used where they exist.
"""

import contextlib
import os
import queue
import signal
import subprocess
import sys
import threading
import time
import traceback
import warnings
from collections.abc import Callable, Sequence

from .serving.lines import next_message

MAX_LINE = 2**27


class Hung(Exception):
    """No whole line came before the deadline."""


class Died(Exception):
    """The process ended, or closed its output."""


class _Fork:
    """A function run in a fork of this process, with as much of Popen's interface as Process needs."""

    def __init__(self, function: Callable[[], None], streams: Sequence[int], others: Sequence[int]) -> None:
        self.returncode: int | None = None
        with warnings.catch_warnings(action="ignore"):
            self.pid = os.fork()
        if _has_groups():
            with contextlib.suppress(OSError):
                os.setpgid(self.pid, self.pid)
        if self.pid:
            return
        try:
            _close(*others)
            for number, descriptor in enumerate(streams):
                os.dup2(descriptor, number)
            with open(0) as sys.stdin, open(2, "w", buffering=1) as sys.stderr:
                sys.stdout = sys.stderr
                if "faulthandler" in sys.modules:
                    sys.modules["faulthandler"].disable()
                try:
                    function()
                except BaseException:
                    traceback.print_exc()
        finally:
            os._exit(1)

    def poll(self, flags: int | None = None) -> int | None:
        if self.returncode is None:
            pid, status = os.waitpid(self.pid, os.WNOHANG if flags is None else flags)
            self.returncode = os.waitstatus_to_exitcode(status) if pid else None
        return self.returncode

    def kill(self) -> None:
        if self.poll() is None:
            os.kill(self.pid, signal.SIGKILL)

    def wait(self) -> int:
        return self.poll(0) or 0


class Process:
    """A command, or a function run in a fork of this process."""

    def __init__(self, program: str | Sequence[str] | Callable[[], None]) -> None:
        (its_input, requests), (replies, its_output), (errors, its_errors) = (os.pipe() for _ in range(3))
        self._child: subprocess.Popen[bytes] | _Fork
        try:
            if callable(program):
                self._child = _Fork(program, (its_input, its_output, its_errors), (requests, replies, errors))
            else:
                self._child = subprocess.Popen(
                    program,
                    shell=isinstance(program, str),
                    stdin=its_input,
                    stdout=its_output,
                    stderr=its_errors,
                    process_group=0 if _has_groups() else None,
                )
        except BaseException:
            _close(requests, replies, errors)
            raise
        finally:
            _close(its_input, its_output, its_errors)
        self.lost_threads = callable(program) and _may_have_threads()
        """Whether this is a fork of a process that may have had other threads, which a fork lacks."""
        self._watchdog = _start_watchdog(self._child.pid) if _has_groups() else None
        self._unsent: queue.SimpleQueue[bytes | None] = queue.SimpleQueue()
        self._lines: queue.SimpleQueue[bytes | None] = queue.SimpleQueue()
        self._capacity = threading.Semaphore(16)  # A program that prints without end must not fill memory.
        self._last_errors, self._stopped = b"", False
        jobs = ((self._write, requests), (self._read, replies), (self._read_errors, errors))
        self._threads = [threading.Thread(target=job, args=(pipe,), daemon=True) for job, pipe in jobs]
        for thread in self._threads:
            thread.start()

    def _write(self, descriptor: int) -> None:
        with contextlib.suppress(OSError), open(descriptor, "wb") as pipe:
            while (line := self._unsent.get()) is not None:
                pipe.write(line)
                pipe.flush()

    def _read(self, descriptor: int) -> None:
        with open(descriptor, "rb", buffering=2**16) as pipe:
            while not self._stopped and (line := next_message(pipe, MAX_LINE)):
                if line.strip() and (line.endswith(b"\n") or len(line) == MAX_LINE):
                    self._capacity.acquire()
                    self._lines.put(line.rstrip(b"\r\n"))
        self._lines.put(None)

    def _read_errors(self, descriptor: int) -> None:
        with open(descriptor, "rb", buffering=0) as pipe:
            while data := pipe.read(2**16):
                self._last_errors = (self._last_errors + data)[-600:]

    def exchange(self, line: bytes, seconds: float) -> bytes:
        """Write a line, or nothing, and read the next that is not blank."""
        deadline, ended = time.monotonic() + seconds, False
        if line:
            self._unsent.put(line)
        while True:
            try:
                reply = self._lines.get(timeout=max(0, min(deadline - time.monotonic(), 0.25)))
            except queue.Empty:
                if ended:  # A child of its own may be holding the output open.
                    raise Died from None
                if not (ended := self._child.poll() is not None) and time.monotonic() >= deadline:
                    raise Hung from None
                continue
            if reply is None:
                raise Died
            self._capacity.release()
            return reply

    def stop(self, grace: float = 0) -> str:
        """Kill it and its children, after `grace` with its input closed. Says how it ended."""
        if grace:
            self._unsent.put(None)
        deadline = time.monotonic() + grace
        while time.monotonic() < deadline and self._child.poll() is None:
            time.sleep(0.002)
        if self._watchdog:
            with contextlib.suppress(ProcessLookupError, PermissionError):
                os.killpg(self._child.pid, signal.SIGKILL)
            self._watchdog.kill()
            self._watchdog.communicate()
        elif os.name == "nt" and self._child.poll() is None:
            subprocess.run(["taskkill", "/F", "/T", "/PID", str(self._child.pid)], capture_output=True)
        self._child.kill()
        status = self._child.wait()
        self._stopped = True
        self._unsent.put(None)
        self._capacity.release(2)
        deadline = time.monotonic() + 1
        for thread in self._threads:
            thread.join(max(0, deadline - time.monotonic()))
        return self.ending(status)

    def ending(self, status: int) -> str:
        """How it, or a fork of it, ended with that status, and what it last wrote to standard error."""
        how = f"exit status {status}" if status >= 0 else signal.strsignal(-status) or f"signal {-status}"
        words, self._last_errors = " ".join(self._last_errors.decode(errors="replace").split()), b""
        return f"{how}: {words}" if words else how


def _has_groups() -> bool:
    return hasattr(os, "setpgid") and hasattr(os, "killpg")


def _start_watchdog(group: int) -> subprocess.Popen[bytes]:
    """A shell that kills the group when its input closes, as it does if we are killed outright."""
    return subprocess.Popen(
        ["/bin/sh", "-c", f"read _; kill -s KILL -- -{group}"],
        stdin=subprocess.PIPE,
        stdout=subprocess.DEVNULL,
        stderr=subprocess.DEVNULL,
        process_group=0,
    )


def _may_have_threads() -> bool:
    """Call it just after a fork, for which a BLAS stops its threads. Only Linux lists those of C code."""
    return not os.path.isdir("/proc/self/task") or len(os.listdir("/proc/self/task")) > 1


def _close(*descriptors: int) -> None:
    for descriptor in descriptors:
        os.close(descriptor)
