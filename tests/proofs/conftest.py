"""Coq, a PATH without it or with stand-ins for it, and small functions to translate."""

import importlib.util
from textwrap import indent

import pytest
from resources import missing

from isotruth.proofs import coq_checker


@pytest.fixture(scope="session")
def real_coq():
    try:
        coq_checker.compiler()
    except coq_checker.Missing:
        missing("Coq")


@pytest.fixture
def no_coq(monkeypatch, tmp_path):
    """The one folder on the PATH, which is empty."""
    (folder := tmp_path / "bin").mkdir()
    monkeypatch.setenv("PATH", str(folder))
    return folder


@pytest.fixture
def fake_coq(no_coq):
    """Install a command that prints a banner when asked for its version, and otherwise runs a script."""

    def install(command, banner, script="exit 1"):
        name, *words = command.split()
        asked = " ".join([*words, "--version"])
        (no_coq / name).write_text(f'#!/bin/sh\n[ "$*" = "{asked}" ] && echo "{banner}" && exit\n{script}\n')
        (no_coq / name).chmod(0o755)

    return install


IMPORTS = """
import functools, math
from bisect import bisect_left, bisect_right
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from enum import Enum
from itertools import accumulate, pairwise
from math import inf
from typing import NamedTuple
from isotruth.problem.numbers import ONE, ZERO, Extended, Rational, is_finite, total
from isotruth.reference.kkt.invariants import require
"""


@pytest.fixture
def written(tmp_path):
    """A function f(a, x, k) with this body, in a file of its own, between two other pieces of source."""

    def function(body, a="list[Rational]", result="Rational", before="", after=""):
        path = tmp_path / f"sample{len(list(tmp_path.iterdir()))}.py"
        header = f"def {path.stem}(a: {a}, x: Rational, k: int) -> {result}:"
        path.write_text(f"{IMPORTS}{before}\n{header}\n{indent(body, '    ')}\n{after}\n")
        spec = importlib.util.spec_from_file_location(path.stem, path)
        spec.loader.exec_module(module := importlib.util.module_from_spec(spec))
        return getattr(module, path.stem)

    return function
