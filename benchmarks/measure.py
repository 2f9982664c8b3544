"""Clocks, memory, and the rows of the table."""

import gc
import os
import tracemalloc
from time import perf_counter, process_time
from typing import NamedTuple

import numpy as np

HEADER = "| Work | isotruth | Compared with | Ours over theirs | Target |\n|---|--:|---|--:|---|"
REPEATS, PATIENCE = 15, 1.0
"""Each side runs this often, or until it has used this many seconds."""
LINEAR = "linear: about 10"


class Row(NamedTuple):
    work: str
    ours: str = ""
    compared_with: str = ""
    ratio: str = ""
    target: str = ""

    def __str__(self):
        return f"| {' | '.join(self)} |"


class Timing(NamedTuple):
    seconds: float
    result: object = None

    def __str__(self):
        return duration(self.seconds)


def cpu_time():
    """Of all threads, and of the child processes that have ended."""
    times = os.times()
    return process_time() + times.children_user + times.children_system


clock = perf_counter


def race(*calls, warm=True, patience=PATIENCE):
    """The best time of each call. They take turns, so that a busy spell slows them alike.

    With `warm`, the first call runs once beforehand, to compile.
    """
    if warm:
        calls[0]()
    times, results = [[] for _ in calls], [None] * len(calls)
    for _ in range(REPEATS):
        for k, call in enumerate(calls):
            if sum(times[k]) < patience:
                results[k] = None
                gc.collect(0)
                start = clock()
                results[k] = call()
                times[k].append(clock() - start)
    return [Timing(min(each), result) for each, result in zip(times, results)]


def on_one_thread(call):
    def alone():
        before = os.environ.get("ISOTRUTH_THREADS", "")
        os.environ["ISOTRUTH_THREADS"] = "1"
        try:
            return call()
        finally:
            os.environ["ISOTRUTH_THREADS"] = before

    return alone


def peak_bytes(call):
    """The most that the call holds at once, its result included, in Python, NumPy and Numba."""
    tracemalloc.start()
    try:
        call()
        return tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


def require_agreement(work, ours, theirs, tolerance):
    gap = np.max(np.abs(np.asarray(ours) - theirs)) / np.max(np.abs(theirs))
    if not gap <= tolerance:
        raise SystemExit(
            f"{work}: the two sides differ by {gap:.1e} of the largest value, beyond {tolerance}"
        )


def compared(work, ours, peer, theirs, target=None, alone=None):
    """`theirs` is None if the peer is absent. The time `alone`, on one thread, goes in brackets."""

    def both(say):
        return say(ours) + (f" ({say(alone)})" if alone else "")

    if theirs is None:
        return Row(work, both(str), f"{peer}: not installed")
    ratios = both(lambda timing: figure(timing.seconds / theirs.seconds))
    return Row(work, both(str), f"{peer}: {theirs}", ratios, at_most(ours.seconds / theirs.seconds, target))


def at_most(ratio, target):
    if target is None or isinstance(target, str):
        return target or ""
    return f"at most {target}: {'met' if ratio <= target else 'MISSED'}"


def figure(number):
    return f"{number:,.0f}" if number >= 10 else f"{number:.1f}" if number >= 1.5 else f"{number:#.2g}"


def duration(seconds):
    unit, size = ("s", 1) if seconds >= 1 else ("ms", 1e-3) if seconds >= 1e-3 else ("µs", 1e-6)
    return f"{figure(seconds / size)} {unit}"


def megabytes(size):
    return f"{figure(size / 1e6)} MB"
