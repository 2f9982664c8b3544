"""The command, run in this process as a shell would run it."""

import contextlib
import functools
import io
import sys
from typing import NamedTuple
from unittest import mock

import pytest
import typer.main

from isotruth.cli import main

_built_once = functools.cache(typer.main.get_command)  # Building the parser is most of a short run.


class Outcome(NamedTuple):
    status: int
    out: str
    err: str


def isotruth(*arguments, stdin=b""):
    out, err = _stream(), _stream()
    status = status_on(arguments, out, err, stdin)
    return Outcome(status, out.buffer.getvalue().decode(), err.buffer.getvalue().decode())


def status_on(arguments, out, err, stdin=b""):
    """The exit status, with those streams as standard output and error."""
    with (
        mock.patch.object(sys, "argv", ["isotruth", *map(str, arguments)]),
        mock.patch.object(typer.main, "get_command", _built_once),
        mock.patch.object(sys, "stdin", _stream(stdin)),
        contextlib.redirect_stdout(out),
        contextlib.redirect_stderr(err),
        pytest.raises(SystemExit) as stopped,
    ):
        main()
    return stopped.value.code or 0


def _stream(data=b""):
    return io.TextIOWrapper(io.BytesIO(data), encoding="utf-8", write_through=True)
