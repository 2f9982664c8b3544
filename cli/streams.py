"""Standard streams on which no write fails, so that a command always reaches its verdict and its status.

Left alone, a closed pipe makes Typer and Rich exit with status 1, and a full disk makes Python exit with 120.
"""

import io
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stderr, redirect_stdout, suppress
from typing import Any, BinaryIO, TextIO


class Outlet(io.BufferedIOBase):
    """Passes bytes on at once. After a failure, which it keeps in `error`, it discards them."""

    def __init__(self, target: BinaryIO) -> None:
        self._target = target
        self.error: OSError | None = None

    def write(self, data: Any) -> int:
        rest = whole = bytes(data)
        try:
            while rest and not self.error:
                rest = rest[self._target.write(rest) :]  # An unbuffered stream may take only a part.
                self._target.flush()
        except OSError as error:
            self.error = error
            # Python flushes the target again on exit, which must not fail.
            with suppress(OSError), open(os.devnull, "wb") as nowhere:
                os.dup2(nowhere.fileno(), self.fileno())
        return len(whole)

    def writable(self) -> bool:
        return True

    def fileno(self) -> int:
        return self._target.fileno()

    def isatty(self) -> bool:
        return not self._target.closed and self._target.isatty()  # colorama asks again on exit.


@contextmanager
def unfailing_streams() -> Iterator[Outlet]:
    """Replace standard output and error, and give the outlet of the first.

    A character that the encoding lacks is written as an escape.
    """
    _fill_closed_streams()
    output, errors = Outlet(sys.stdout.buffer), Outlet(sys.stderr.buffer)
    with redirect_stdout(_as_text(output, sys.stdout)), redirect_stderr(_as_text(errors, sys.stderr)):
        yield output


def _as_text(outlet: Any, like: TextIO) -> TextIO:
    return io.TextIOWrapper(outlet, like.encoding, "backslashreplace", write_through=True)


def _fill_closed_streams() -> None:
    """Open the null device, for reading only, in place of each stream that was closed, as by `>&-`.

    So reading finds nothing, and writing fails as it should. A new descriptor takes the lowest free number,
    so these take the 0, 1 or 2 that would otherwise go to a report's file or to a subject's pipe.
    """
    for name, mode in (("stdin", "r"), ("stdout", "w"), ("stderr", "w")):
        if getattr(sys, name) is None:
            descriptor = os.open(os.devnull, os.O_RDONLY)
            os.set_inheritable(descriptor, True)
            setattr(sys, name, os.fdopen(descriptor, mode, closefd=False))
