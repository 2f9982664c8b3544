"""The command, run in this process as a shell would run it."""

import contextlib
import io
import sys
from typing import NamedTuple
from unittest import mock

from isotruth.cli import main


class Outcome(NamedTuple):
    status: int
    out: str
    err: str


def isotruth(*arguments, stdin=b""):
    streams = [
        io.TextIOWrapper(io.BytesIO(data), encoding="utf-8", write_through=True) for data in (stdin, b"", b"")
    ]
    status = 0
    with (
        mock.patch.object(sys, "argv", ["isotruth", *map(str, arguments)]),
        mock.patch.object(sys, "stdin", streams[0]),
        contextlib.redirect_stdout(streams[1]),
        contextlib.redirect_stderr(streams[2]),
    ):
        try:
            main()
        except SystemExit as exit:
            status = exit.code or 0
    return Outcome(status, *(stream.buffer.getvalue().decode() for stream in streams[1:]))
