"""The cache never serves old or damaged code, and is not thrown away without need."""

import errno
import importlib
import io
import os
import pkgutil
import shutil
import subprocess
import sys
import warnings
from pathlib import Path

import numba
import numpy as np
import pytest
from numba.core import event

from isotruth import fast
from isotruth.fast.arithmetic import compiler, jit
from isotruth.fast.arithmetic.fingerprint import RECIPES, fingerprint

TOP = """
from isotruth.fast.arithmetic.jit import kernel
from middle import scaled

@kernel
def first(numbers):
    return scaled(numbers[0])
"""
MIDDLE = """
from isotruth.fast.arithmetic.jit import loop
from bottom import FACTOR, Pair, shifted

@loop
def scaled(a):
    return FACTOR * shifted(Pair(a, 0.0).left)
"""
BOTTOM = """
from collections import namedtuple
from isotruth.fast.arithmetic.jit import formula
FACTOR, UNUSED = 2.0, 5
Pair = namedtuple("Pair", "left right")

@formula
def shifted(a, by=1.0):
    "Add."
    return a + by
"""
SHORT = np.full(3, 3.0)


@pytest.fixture
def install(tmp_path, monkeypatch):
    """Write a version of three modules and import it afresh, as a new process would."""

    def forget():
        for name in ("top", "middle", "bottom"):
            sys.modules.pop(name, None)

    def installed(old="", new=""):
        (tmp_path / "bottom.py").write_text(BOTTOM.replace(old, new))
        forget()
        importlib.invalidate_caches()
        return importlib.import_module("top").first

    # These are written once, as an older Numba takes a kernel's file to have changed if its time has.
    (tmp_path / "top.py").write_text(TOP)
    (tmp_path / "middle.py").write_text(MIDDLE)
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    monkeypatch.setattr(numba.config, "CACHE_DIR", "")
    yield installed
    forget()


def run(kernel, numbers=SHORT):
    """The result, and whether anything was compiled for it."""
    with event.install_recorder("numba:compile") as recorder:
        result = kernel(numbers)
    return result, bool(recorder.buffer)


@pytest.mark.parametrize(
    ("old", "new", "result"),
    [
        ("a + by", "42.0", 84),
        ("by=1.0", "by=2.0", 10),
        ("= 2.0, 5", "= 3.0, 5", 12),
        ("left right", "right left", 2),
    ],
)
def test_a_change_two_files_away_is_compiled_and_replaces_the_old_files(install, tmp_path, old, new, result):
    assert run(install()) == (8, True)
    assert run(install(old, new)) == (result, True)
    assert len(list(tmp_path.glob("__pycache__/*.nbc"))) == 1


def test_a_change_to_what_a_kernel_does_not_use_compiles_nothing(install):
    assert run(install()) == (8, True)
    for old, new in [("", ""), ("2.0, 5", "2.0, 6"), ('"Add."', '"Sum."\n\n    # Plainly.')]:
        assert run(install(old, new)) == (8, False)


def flipped_in_the_machine_code(contents):
    """Such a file still unpickles."""
    start = contents.index(b"\x7fELF") + 64 if b"\x7fELF" in contents else len(contents) // 2
    return (
        contents[:start] + bytes(byte ^ 255 for byte in contents[start : start + 64]) + contents[start + 64 :]
    )


@pytest.mark.parametrize(
    "damaged",
    [
        pytest.param(lambda contents: b"", id="empty"),
        pytest.param(lambda contents: contents[: len(contents) // 2], id="truncated"),
        pytest.param(lambda contents: np.random.default_rng(0).bytes(len(contents)), id="garbage"),
        flipped_in_the_machine_code,
    ],
)
def test_a_damaged_file_costs_one_compilation(install, tmp_path, damaged):
    run(install())
    [path] = tmp_path.glob("__pycache__/*")
    path.write_bytes(damaged(path.read_bytes()))
    assert [run(install()), run(install())] == [(8, True), (8, False)]


def test_an_unreadable_file_costs_one_compilation(install, tmp_path, monkeypatch):
    """The superuser may read any file, so the permission is checked here."""

    def read_bytes(path, unchecked=Path.read_bytes):
        if not path.stat().st_mode & 0o400:
            raise PermissionError(errno.EACCES, os.strerror(errno.EACCES), path)
        return unchecked(path)

    run(install())
    [path] = tmp_path.glob("__pycache__/*")
    path.chmod(0)
    monkeypatch.setattr(Path, "read_bytes", read_bytes)
    assert [run(install()), run(install())] == [(8, True), (8, False)]


def test_a_file_that_can_be_neither_read_nor_replaced_costs_a_compilation_each_time(install, tmp_path):
    run(install())
    [path] = tmp_path.glob("__pycache__/*")
    path.unlink()
    path.mkdir()
    assert [run(install()), run(install())] == [(8, True), (8, True)]


def test_a_folder_that_stops_being_writable_costs_only_the_saving(install, tmp_path):
    """A file stands in its place, which stops even the superuser."""
    kernel = install()
    compiler.dispatcher_of(kernel)
    shutil.rmtree(tmp_path / "__pycache__")
    (tmp_path / "__pycache__").touch()
    assert run(kernel) == (8, True)


def test_a_full_disk_costs_only_the_saving_and_leaves_no_part_of_a_file(install, tmp_path):
    resource = pytest.importorskip("resource")
    kernel, limits = install(), resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (1000, limits[1]))
    try:
        result = run(kernel)
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
    assert (result, list(tmp_path.glob("__pycache__/*"))) == ((8, True), [])


def test_the_code_of_one_signature_is_never_run_for_another(install, tmp_path):
    kernel, integers = install(), SHORT.astype(int)
    kernel(SHORT), kernel(integers)
    first, second = tmp_path.glob("__pycache__/*")
    contents = first.read_bytes()
    first.write_bytes(second.read_bytes())
    second.write_bytes(contents)
    kernel = install()
    assert [run(kernel), run(kernel, integers)] == [(8, True), (8, True)]


RACER = """
import sys, numpy, top
from numba.core import event

class Wait(event.Listener):
    def on_start(self, started):
        pass

    def on_end(self, ended):
        if ended.data["dispatcher"].py_func.__name__ == "first":
            print("compiled", flush=True)
            sys.stdin.read()

event.register("numba:compile", Wait())
print(top.first(numpy.full(3, 3, sys.argv[1])))
"""


def test_two_processes_that_save_at_once_both_leave_their_code(install, tmp_path):
    install()
    environment = os.environ | {"NUMBA_CACHE_DIR": "", "ISOTRUTH_COMPILE": "always"}
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    command = [sys.executable, "-W", "error", "-c", RACER]
    with (
        subprocess.Popen([*command, "float64"], cwd=tmp_path, env=environment, **pipes) as first,
        subprocess.Popen([*command, "int64"], cwd=tmp_path, env=environment, **pipes) as second,
    ):
        said = [racer.stdout.readline() for racer in (first, second)]
        first.stdin.close(), second.stdin.close()
        assert said + [racer.stdout.read() for racer in (first, second)] == ["compiled\n"] * 2 + ["8.0\n"] * 2
    kernel = install()
    assert [run(kernel), run(kernel, SHORT.astype(np.int64))] == [(8, False), (8, False)]


def test_a_kernel_is_interpreted_as_usual_if_numba_is_disabled(install, monkeypatch):
    monkeypatch.setattr(numba.config, "DISABLE_JIT", 1)
    with warnings.catch_warnings(action="error"):
        result = install()(np.full(3, 1e308))
    assert (type(result), result) == (float, np.inf)


def test_a_value_whose_changes_could_go_unseen_is_refused(install):
    with pytest.raises(TypeError, match=r"compiled code uses \[2.0\]"):
        run(install("= 2.0, 5", "= [2.0], 5"))


def test_every_kernel_has_a_fingerprint_of_its_own():
    for module in pkgutil.walk_packages(fast.__path__, "isotruth.fast."):
        importlib.import_module(module.name)
    ours = [function for function in RECIPES if function.__module__.startswith("isotruth.")]
    assert len(set(map(fingerprint, ours))) == len(ours) > 50


@pytest.fixture
def afresh(install, monkeypatch):
    """As `install`, under the default policy. Loading pays after 1.5 s, and compiling after 3.5 s."""

    def installed(*change):
        monkeypatch.setattr(jit._Runner, "seconds_in_all", 0.0)
        return install(*change)

    monkeypatch.setattr(jit._Runner, "size", 1)
    for name, value in {"LOADING": 1.5, "COMPILING": 3.5, "INTERPRETING": 1e-3}.items():
        monkeypatch.setattr(jit, name, value)
    with jit.compiling("auto"):
        yield installed


def test_a_kernel_is_interpreted_until_loading_and_then_compiling_pays(afresh, monkeypatch):
    def interpreted(kernel, rows=3):
        before = len(ticks)
        assert kernel(np.full(rows, 3.0)) == 8
        return len(ticks) > before

    ticks = []  # Only the interpreter is timed, and each call takes it a second.
    monkeypatch.setattr(jit, "thread_time", lambda: ticks.append(0) or len(ticks))
    assert interpreted(afresh(), 3400)
    cold = afresh()
    assert [interpreted(cold) for _ in range(4)] == [True] * 4
    assert run(cold) == (8, True) and not interpreted(cold)
    warm = afresh()
    assert [interpreted(warm) for _ in range(3)] == [True, True, False]
    assert [interpreted(afresh(), rows) for rows in (1400, 1600)] == [True, False]
    assert not interpreted(afresh("a + by", "by + a"), 3600)


def test_time_spent_on_another_route_counts_towards_loading_and_compiling(afresh):
    for calls_without in (3, 1):
        kernel = afresh()
        answers = [jit.is_worth_calling(kernel, (SHORT,), 1.0) for _ in range(5)]
        assert answers == [False] * calls_without + [True] * (5 - calls_without)


@pytest.mark.parametrize("terminal", [True, False])
def test_compiling_is_announced_once_and_only_on_a_terminal(install, monkeypatch, terminal):
    run(install())
    stream = io.StringIO()
    stream.isatty = lambda: terminal
    monkeypatch.setattr(sys, "stderr", stream)
    monkeypatch.setattr(compiler._watcher, "announced", False)
    run(install())
    assert stream.getvalue() == ""
    run(install("a + by", "by + a")), run(install())
    assert stream.getvalue() == (compiler.NOTICE + "\n") * terminal
