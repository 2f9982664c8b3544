"""Ctrl-C does not wait for a kernel or for the compiler, and leaves the process able to go on.

The work that is interrupted here cannot end until the test lets it, so no clock is needed.
"""

import os
import signal
import subprocess
import sys
import threading

import numpy as np
import pytest
from numba.core import event

from isotruth import fast, reference
from isotruth.fast.arithmetic import jit
from isotruth.fast.arithmetic.compiler import dispatcher_of
from isotruth.fast.arithmetic.jit import kernel
from isotruth.fast.mincut import guesses, push_relabel
from isotruth.problem import Huber, Order
from isotruth.problem.numbers import nearest

pytestmark = pytest.mark.skipif(not hasattr(signal, "pthread_kill"), reason="this system cannot send Ctrl-C")

SPINNING = """
import os, signal, threading, time, numpy
from isotruth import fast
from isotruth.fast.arithmetic.jit import LARGE, kernel

@kernel
def spin(flags):
    flags[0] = 1
    while flags[0]:
        flags[flags[1] + 2] += 1

def press():
    while not flags[0]:
        time.sleep(0.01)
    os.kill(os.getpid(), signal.SIGINT)

flags = numpy.zeros(LARGE, numpy.int64)
threading.Thread(target=press).start()
try:
    spin(flags)
except KeyboardInterrupt:
    print(*fast.isotonic(numpy.array([3.0, 1.0])).values)
"""


@pytest.fixture(autouse=True)
def default_handler():
    """A shell starts a job in the background with Ctrl-C ignored."""
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    signal.signal(signal.SIGINT, before)


def uncached(*lines):
    """A kernel of `flags`. It has no file, and so is in no cache."""
    scope = {"__name__": __name__}
    exec("\n    ".join(["def function(flags):", *lines]), scope)
    return kernel(scope["function"])


def test_a_kernel_that_never_ends_delays_neither_ctrl_c_nor_the_next_fit_nor_the_exit():
    fast.isotonic(np.ones(2))
    environment = os.environ | {"ISOTRUTH_COMPILE": "always"}
    command = [sys.executable, "-c", SPINNING]
    done = subprocess.run(command, capture_output=True, text=True, env=environment, timeout=120)
    assert (done.returncode, done.stdout, done.stderr) == (0, "2.0 2.0\n", "")


class Press(event.Listener):
    """Sends Ctrl-C when a compilation starts, and holds it up until `released` is set."""

    def __init__(self):
        self.compilations, self.released = 0, threading.Event()

    def on_start(self, started):
        self.compilations += 1
        signal.pthread_kill(threading.main_thread().ident, signal.SIGINT)
        assert self.released.wait(60)

    def on_end(self, ended):
        pass


@pytest.mark.parametrize("is_first", [True, False], ids=["a new kernel", "new types"])
def test_a_compilation_goes_on_after_ctrl_c_and_serves_the_next_call(is_first):
    double, press = uncached("return 2 * flags[0]"), Press()
    assert is_first or double(np.ones(1, np.int64)) == 2
    with event.install_listener("numba:compile", press):
        with pytest.raises(KeyboardInterrupt):
            double(np.ones(1))
        press.released.set()
        assert (double(np.ones(1)), press.compilations) == (2, 1)


@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
def test_a_fork_after_ctrl_c_waits_for_the_compilation_so_that_the_child_can_go_on():
    double, press = uncached("return 2 * flags[0]"), Press()
    with event.install_listener("numba:compile", press), pytest.raises(KeyboardInterrupt):
        double(np.ones(1))
    os.register_at_fork(before=press.released.set)  # The last to be registered is the first to run.
    if not (child := os.fork()):
        status = 1
        try:
            signal.alarm(60)
            status = int(not (dispatcher_of(double).signatures and double(np.ones(1, np.int64)) == 2))
        finally:
            os._exit(status)
    assert os.waitpid(child, 0)[1] == 0


@pytest.mark.parametrize("result", ["0.5", "flags.copy()", "0.5, flags.copy()"])
def test_ctrl_c_during_a_small_kernel_is_a_keyboard_interrupt_whatever_it_returns(result):
    def press():
        while not flags[0]:
            pass
        signal.raise_signal(signal.SIGINT)
        flags[1] = 1

    wait = uncached("flags[0] = 1", "while not flags[flags[0]]: flags[flags[2]] += 1", f"return {result}")
    flags = np.array([0, 0, 3, 0])  # The loop may write anywhere, so the compiler cannot drop its reading.
    wait(np.ones(4, np.int64))
    (pressing := threading.Thread(target=press)).start()
    with pytest.raises(KeyboardInterrupt):
        wait(flags), pressing.join()


def test_only_a_large_first_argument_costs_a_thread(monkeypatch):
    first = uncached("return flags[0][0]")
    first((np.ones(1),))
    sizes = []
    monkeypatch.setattr(jit, "interruptibly", lambda _, arrays: sizes.append(len(arrays[0])))
    first((np.empty(jit.LARGE - 1),)), first((np.empty(jit.LARGE),))
    assert sizes == [jit.LARGE]


def test_a_long_chain_with_few_distinct_x_counts_as_large(monkeypatch):
    def guess(first, *others):
        sizes.append(len(first))
        uncounted(first, *others)

    sizes, uncounted = [], guesses._guess
    monkeypatch.setattr(guesses, "_guess", guess)
    fast.isotonic(np.arange(12.0), x=np.arange(12) % 2, loss=Huber(1))
    assert sizes == [12]


def test_a_maximum_flow_that_keeps_returning_to_python_gives_the_same_fit(monkeypatch):
    def cut(*arguments):
        progress.append(uncounted(*arguments) - arguments[3])
        return arguments[3] + progress[-1]

    y, order = np.random.default_rng(0).normal(size=125), Order.grid((5, 5, 5))
    progress, uncounted = [], push_relabel._cut
    monkeypatch.setattr(push_relabel, "VISITS", 1)
    monkeypatch.setattr(push_relabel, "_cut", cut)
    exact = reference.isotonic(y, order=order).values
    assert fast.isotonic(y, order=order).values.tolist() == list(map(nearest, exact))
    assert 0 in progress
