"""What the commands tell the user beside their result: errors, notes and progress, on standard error."""

import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager

LONG_JOB = 100_000
"""The number of rows from which a bar is worth drawing."""


def complain(text: str) -> None:
    print(f"isotruth: {text}", file=sys.stderr)


def note(text: str) -> None:
    complain(f"note: {text}")


def describe(error: Exception) -> str:
    """An error of the system is told without its number."""
    if not (isinstance(error, OSError) and error.strerror):
        return str(error)
    return f"{error.filename}: {error.strerror}" if error.filename else error.strerror


def shown(cell: str) -> str:
    """A user's text for a message: short, quoted, and with control characters escaped."""
    return repr(cell if len(cell) <= 40 else cell[:37] + "...")


def listed(names: Sequence[str], most: int = 12) -> str:
    return ", ".join(map(shown, names[:most])) + (", ..." if len(names) > most else "")


@contextmanager
def progress(task: str, rows: int | None = None) -> Iterator[Callable[[int], None]]:
    """A bar that counts `rows`, or pulses without them. It shows only on a terminal, and leaves no trace."""
    if not sys.stderr.isatty() or (rows is not None and rows < LONG_JOB):
        yield lambda done: None
        return
    from rich.console import Console
    from rich.progress import BarColumn, Progress, TaskProgressColumn, TimeElapsedColumn

    parts = ("{task.description}", BarColumn(), TaskProgressColumn(), TimeElapsedColumn())
    with Progress(*parts, console=Console(stderr=True), transient=True, redirect_stdout=False) as bar:
        job = bar.add_task(task, total=rows)
        yield lambda done: bar.advance(job, done)
