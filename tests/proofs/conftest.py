"""Coq for the tests that need it, and a PATH without it, or with stand-ins, for those that do not."""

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
