"""A subject runs in a fresh interpreter as it is in the caller's, and is never blamed for a fork."""

import importlib
import json
import os
import select
import shutil
import signal
import subprocess
import sys
import textwrap
import threading
import time
import types
from pathlib import Path

import pytest
from resources import LONG

from isotruth.oracle import Subject, SubjectError
from isotruth.oracle.subjects import conversation, isolation, worker
from isotruth.oracle.subjects.conversation import Conversation
from isotruth.oracle.subjects.subject import Unjudged, resolve

ONE = {"y": [1.0]}
MINE = """
import math, threading, types

SHIFT, OPTIONS, MISSING, LOCK = 0, types.SimpleNamespace(shift=0), object(), threading.Lock()
handle = None

class Kernel:
    def shift(self):
        return 0

def helper():
    return 0

def pava(y, extra=MISSING):
    with LOCK:
        shift = SHIFT + OPTIONS.shift + helper() + Kernel().shift() + math.floor(0)
        return [y[0] + shift + (extra is not MISSING)]

def lazily(y):
    global handle
    handle = handle or threading.Lock()
    return y
"""


@pytest.fixture
def imported(tmp_path, monkeypatch):
    def module_of(source):
        (tmp_path / "mine.py").write_text(textwrap.dedent(source))
        monkeypatch.syspath_prepend(tmp_path)
        return importlib.import_module("mine")

    yield module_of
    del sys.modules["mine"]


@pytest.fixture
def mine(imported):
    return imported(MINE)


@pytest.fixture
def held_lock():
    """Another thread holds it, so in a fork nothing will ever release it."""
    lock, taken, done = threading.Lock(), threading.Event(), threading.Event()

    def hold():
        with lock:
            taken.set()
            done.wait()

    (thread := threading.Thread(target=hold)).start()
    taken.wait()
    yield lock
    done.set()
    thread.join()


def talk(target, timeout=20, **declared):
    return Conversation(resolve(target, **{"lists": True} | declared), timeout)


def answer(target, **declared):
    with talk(target, **declared) as subject:
        reply = subject.ask(ONE)
        return reply.fit or reply.detail, subject.notes


def run(tmp_path, code, *arguments):
    (tmp_path / "test_it.py").write_text(textwrap.dedent(code))
    result = subprocess.run(
        [sys.executable, *arguments, "test_it.py"], cwd=tmp_path, capture_output=True, text=True
    )
    return result.stdout + result.stderr


def test_a_subject_runs_where_its_isolation_says():
    def where(y):
        print("chatter")
        return [os.getpid(), len(sys.modules)]

    found = {each: answer(where, isolation=each)[0] for each in (None, "fork", "none")}
    assert found["none"][0] == os.getpid() not in (found[None][0], found["fork"][0])
    assert found[None][1] < found["fork"][1]


def test_threads_that_a_module_starts_on_import_are_there_after_every_restart(tmp_path):
    (tmp_path / "pooled.py").write_text(
        "from concurrent.futures import ThreadPoolExecutor\n"
        "pool = ThreadPoolExecutor(1)\npool.submit(int).result()\n"
        "def pava(y):\n    return pool.submit(list, y).result()\n"
    )
    with talk(f"{tmp_path}/pooled.py:pava") as subject:
        for _ in range(3):
            reply = subject.ask(ONE)
            assert reply.fit == [1.0] and not subject._restarts_by_fork
            subject.reset()


def test_a_restart_forgets_earlier_calls_without_importing_again(tmp_path):
    (tmp_path / "counts.py").write_text(
        "open(__file__ + '.log', 'a').write('.')\ncalls = []\n"
        "def pava(y):\n    calls.append(y)\n    return [len(calls)]\n"
    )
    with talk(f"{tmp_path}/counts.py:pava") as subject:
        for _ in range(5):
            assert [subject.ask(ONE).fit for _ in range(2)] == [[1.0], [2.0]]
            subject.reset()
    assert len((tmp_path / "counts.py.log").read_text()) == (2 if sys.platform == "linux" else 5)


def test_a_crash_after_a_restart_by_fork_is_asked_again_without_one(tmp_path):
    (tmp_path / "shy.py").write_text(
        "import os\nPID = os.getpid()\ndef pava(y):\n    return y if os.getpid() == PID else os._exit(1)\n"
    )
    with talk(f"{tmp_path}/shy.py:pava") as subject:
        for _ in range(3):
            assert subject.ask(ONE).fit == [1.0]
            subject.reset()


@pytest.mark.parametrize(
    ("path", "value"),
    [
        ("SHIFT", 2),
        ("OPTIONS.shift", 2),
        ("helper", lambda: 2),
        ("Kernel.shift", lambda self: 2),
        ("math.floor", lambda value: 2 if value == 0 else int(value // 1)),
    ],
)
def test_a_monkeypatch_reaches_the_fresh_interpreter(mine, monkeypatch, path, value):
    monkeypatch.setattr(f"mine.{path}", value)
    assert answer("mine:pava" if path == "SHIFT" else mine.pava) == ([3.0], [])


SETTINGS = {
    "argparse.Namespace(shift=0)": ("{}.shift", "{}.shift = 2"),
    "argparse.Namespace(a=[[[[[[[[0]]]]]]]])": ("{}.a" + "[0]" * 8, "{}.a" + "[0]" * 8 + " = 2"),
    "collections.deque([0])": ("{}[0]", "{}[0] = 2"),
    "configparser.ConfigParser()": ("len({}.sections())", "{}.read_dict(dict(a=dict(), b=dict()))"),
}


@pytest.mark.parametrize("holder", SETTINGS)
def test_a_setting_kept_in_an_object_of_a_library_reaches_the_fresh_interpreter(imported, holder):
    read, change = (code.format("SETTINGS") for code in SETTINGS[holder])
    mine = imported(
        f"import argparse, collections, configparser\nSETTINGS = {holder}\npava = lambda y: [y[0] + {read}]"
    )
    exec(change, vars(mine))
    assert answer(mine.pava) == ([3.0], [])


def test_a_setting_beside_what_cannot_be_sent_is_seen_in_a_fork(imported):
    mine = imported(
        "import argparse, threading\nSETTINGS = argparse.Namespace(shift=0, lock=threading.Lock())\n"
        "def pava(y):\n    return [y[0] + SETTINGS.shift]"
    )
    assert answer(mine.pava) == ([1.0], [])
    mine.SETTINGS.shift = 2
    fit, [note] = answer(mine.pava)
    assert fit == [3.0] and "in a fork" in note


def test_what_a_library_keeps_for_itself_is_neither_copied_nor_a_reason_to_fork(imported):
    mine = imported("""
        import ctypes, functools, os, random
        from concurrent.futures import ThreadPoolExecutor
        from os import environ
        from random import seed
        POOL, C, cached = ThreadPoolExecutor(1), ctypes.CDLL(None), functools.cache(lambda n: n)
        def pava(y):
            state = random.getstate()
            seed(5)
            drawn = random.random() == random.Random(5).random()
            random.setstate(state)
            return [POOL.submit(C.abs, cached(-4)).result(), drawn, environ is os.environ]
    """)
    mine.pava([])
    assert answer(mine.pava) == ([4.0, 1.0, 1.0], [])
    mine.POOL.shutdown()


def test_a_closure_shares_the_objects_of_the_modules_that_it_uses(mine):
    shift, missing, pava = 4, mine.MISSING, mine.pava
    assert answer(lambda y: [pava(y, missing)[0] + shift]) == ([5.0], [])


def test_a_file_edited_since_its_import_is_judged_as_it_was_imported(mine):
    Path(mine.__file__).write_text(
        MINE.replace("def helper():\n    return 0", "def helper():\n    return 70")
    )
    fit, [note] = answer(mine.pava)
    assert fit == [1.0] and "mine.helper is not as its file defines it" in note


def test_what_a_subject_builds_on_its_first_call_does_not_force_a_risky_fork(mine, held_lock):
    mine.lazily([])
    assert answer(mine.lazily) == ([1.0], ["the subject ran with these as they are on import: mine.handle"])


def test_what_cannot_be_sent_runs_in_a_fork():
    lock = threading.Lock()
    fit, [note] = answer(lambda y: [y[0] + lock.locked()])
    assert fit == [1.0] and "in a fork" in note


def test_a_module_that_exists_only_in_the_caller_is_not_lost(monkeypatch):
    monkeypatch.setitem(sys.modules, "stub", types.SimpleNamespace(SHIFT=2))

    def pava(y):
        import stub

        return [y[0] + stub.SHIFT]

    assert answer(pava)[0] == [3.0]


def test_a_hang_that_a_fork_may_have_caused_is_not_blamed(held_lock, monkeypatch):
    monkeypatch.setattr(conversation, "FIRST_CALL", 0)
    with pytest.raises(Unjudged, match=r"--timeout.*in a fork"):
        answer(lambda y: held_lock.acquire() and y, timeout=0.2)


def test_a_crash_in_a_fork_counts_only_if_a_fresh_interpreter_repeats_it(held_lock):
    modules = len(sys.modules)
    fit, [note] = answer(lambda y: os._exit(1) if len(sys.modules) >= modules else y, isolation="fork")
    assert fit == [1.0] and "fresh interpreter from then on" in note
    assert "exit status 7" in answer(lambda y: os._exit(7), isolation="fork")[0]


def test_functions_of_a_script_and_its_settings_reach_a_fresh_interpreter(tmp_path):
    code = """
        import decimal, sys
        from isotruth.oracle.subjects.conversation import Conversation, Subject
        print("started")
        decimal.getcontext().prec, SHIFT = 5, 2
        sys.setrecursionlimit(5000)
        def pava(y: list):
            return [y[0] + SHIFT, decimal.getcontext().prec, sys.getrecursionlimit(), "gmpy2" in sys.modules]
        with Conversation(Subject(pava), 20) as subject:
            print(subject.ask({"y": [1.0]}).fit, subject.notes)
    """
    assert run(tmp_path, code) == "started\n[3.0, 5.0, 5000.0, 0.0] []\n"


def test_a_subject_that_cannot_be_loaded_fails_its_own_test_and_not_the_collection(tmp_path):
    code = """
        import threading
        from isotruth import oracle, reference
        LOCK = threading.Lock()
        def pava(y):
            with LOCK:
                assert len(y)
                return reference.isotonic(y).values
        test_missing = oracle.tests("no_such_module:pava")
        test_misdeclared = oracle.tests(pava, supports=["wieghts"])
        def test_no_fork_is_needed():
            report = oracle.replay(pava, [{"y": [1.0, 0.0]}])
            assert report.passed and not report.notes
    """
    output = run(tmp_path, code, "-m", "pytest", "-q", "--import-mode=importlib", "-p", "no:hypothesispytest")
    assert "2 failed, 1 passed" in output and "could not run: cannot load no_such_module" in output, output


def test_nothing_needs_fork_or_process_groups(monkeypatch):
    lacking = {os: "fork setpgid killpg setsid waitid set_blocking", select: "poll", signal: "alarm"}
    for module, names in lacking.items():
        for name in names.split():
            monkeypatch.delattr(module, name)
    monkeypatch.setattr(conversation, "FIRST_CALL", 0)
    with talk(lambda y: [y, time.sleep(60 * (y[0] == 2)), y[0] == 3 and os._exit(1)][0]) as subject:
        faults = [subject.ask({"y": [y]}, 0.2 if y == 2 else None).fault for y in (1.0, 2.0, 3.0, 1.0)]
    assert faults == [None, "hang", "crash", None]
    lock = threading.Lock()
    with pytest.raises(SubjectError, match="--isolation none"):
        talk(lambda y: lock)
    with pytest.raises(SubjectError, match="no fork"):
        talk(sorted, isolation="fork")


@pytest.mark.slow
def test_starting_and_the_first_use_of_each_option_have_an_allowance_of_their_own(tmp_path):
    (tmp_path / "slow.py").write_text(
        "import time\ntime.sleep(0.6)\nseen = set()\n"
        "def pava(y, w=None):\n"
        "    time.sleep(0.6 * ((w is None) not in seen) + 60 * (y[0] == 2))\n"
        "    seen.add(w is None)\n    return y\n"
    )
    with talk(f"{tmp_path}/slow.py:pava", timeout=0.3) as subject:
        assert subject.ask(ONE).fit == subject.ask(ONE | {"weights": [1.0]}).fit == [1.0]
        reply = subject.ask({"y": [2.0]})
        assert (reply.fault, reply.seconds) == ("hang", 0.3) and "--timeout" in reply.detail
        assert subject.ask(ONE).fit == [1.0]


def test_a_start_that_never_ends_names_the_timeout(monkeypatch):
    monkeypatch.setattr(isolation, "START_UP", 0)
    with pytest.raises(SubjectError, match="--timeout"):
        Conversation(Subject(command="sleep 60"), 0.1)


def test_time_in_numbas_compiler_is_no_hang(tmp_path):
    (tmp_path / "jitted.py").write_text(
        "import time, numba.extending\n"
        "def slow(): ...\n"
        "@numba.extending.overload(slow)\n"
        "def typed():\n    time.sleep(1.5)\n    return lambda: 2.0\n"
        "kernel = numba.njit(lambda: slow())\n"
        "def pava(y):\n    return [kernel()] if y[0] else y\n"
    )
    with talk(f"{tmp_path}/jitted.py:pava") as subject:
        assert subject.ask({"y": [0.0]}).fit == [0.0] and subject.ask(ONE, 1).fit == [2.0]


def interpreters():
    """Those of pyenv or else on the PATH, oldest first. By default only that one is tried."""
    found = []
    for minor in range(8, 15):
        paths = [
            *Path.home().glob(f".pyenv/versions/3.{minor}.*/bin/python"),
            shutil.which(f"python3.{minor}"),
        ]
        found += [path for path in paths if path and "shims" not in str(path)][:1]
    return found if LONG else found[:1]


@pytest.mark.parametrize("python", interpreters() or [sys.executable])
def test_another_interpreter_needs_neither_isotruth_nor_numpy(python, tmp_path, monkeypatch):
    monkeypatch.delenv("PYTHONPATH", raising=False)
    monkeypatch.chdir(tmp_path)
    subprocess.run([python, "-m", "venv", "--without-pip", "bare"], check=True)
    (tmp_path / "plain.py").write_text(
        "import sys\ndef mean(y, w):\n"
        "    return [sum(a * b for a, b in zip(y, w)) / sum(w), len(sys.prefix)]\n"
        "def solve(problem): ...\n"
    )
    bare = tmp_path / "bare" / "bin" / "python"
    with talk("plain:mean", python=bare, lists=False) as subject:
        assert subject.ask({"y": [4.0, 1.0], "weights": [2.0, 1.0]}).fit == [3.0, len(str(tmp_path / "bare"))]
    with pytest.raises(SubjectError, match="No module named 'isotruth'"):
        talk("plain:solve", python=bare)
    with pytest.raises(SubjectError, match="scipy is not installed"):
        talk("scipy", python=bare)

    packed = [bare, "-m", "zipapp", Path(worker.__file__).parent, "-m", "worker:main", "-o", "worker.py"]
    subprocess.run(packed, check=True)
    for file in (worker.__file__, "worker.py"):
        lines = subprocess.check_output([bare, file, "plain:mean"], input=b'{"id": 1, "y": [2.0]}\n')
        hello, reply = map(json.loads, lines.splitlines())
        assert (hello["protocol"], hello["supports"]) == (1, ["weights"])
        assert (reply["id"], reply["fit"][0]) == (1, 2.0)
