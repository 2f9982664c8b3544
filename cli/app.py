"""The command's entry point. Exit status: 0 passed, 1 a fault was found, 2 it could not run."""

import atexit
import functools
import gc
import sys
import traceback
from collections.abc import Callable
from typing import Annotated, Any

import typer

from .. import __version__
from ..problem import ProblemError
from .commands import certify, check, explain, fit, prove, vectors, verify
from .streams import unfailing_streams
from .terminal import complain, describe


def _shielded(command: Callable[..., None]) -> Callable[..., None]:
    """Typer would turn a BrokenPipeError or an EOFError into status 1, which here is a verdict."""

    @functools.wraps(command)
    def run(**options: Any) -> None:
        try:
            command(**options)
        except BrokenPipeError as error:
            raise ProblemError(describe(error)) from None
        except EOFError as error:
            raise RuntimeError("some input ended early") from error

    return run


app = typer.Typer(
    help="Ground truth for isotonic regression.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
)
for module in (check, verify, fit, certify, vectors, explain, prove):
    numbers = {"ignore_unknown_options": module is explain}  # Its arguments may be negative.
    app.command(module.__name__.rpartition(".")[2], context_settings=numbers)(_shielded(module.command))


def _show_version(asked: bool) -> None:
    if asked:
        print(f"isotruth {__version__}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool,
        typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version and exit."),
    ] = False,
) -> None:
    """The options that come before a command. Each acts through its callback."""


def main() -> None:
    """Output that is lost turns status 0 into 2. A reader that stops early, as `head` does, loses nothing."""
    # This spares a search of every library for cycles at exit, so objects in cycles are never finalised.
    atexit.register(gc.freeze)
    with unfailing_streams() as output:
        status = _run()
        if output.error and not isinstance(output.error, BrokenPipeError):
            outcome = f"the status is still {status}" if status else "but for that, the status would be 0"
            complain(f"cannot write to standard output ({describe(output.error)}): {outcome}")
            status = status or 2
    sys.exit(status)


def _run() -> int | str | None:
    try:
        app(prog_name="isotruth")
    except SystemExit as exit:  # Typer raises this on success too.
        return exit.code
    except (ProblemError, OSError) as error:
        complain(describe(error))
    except Exception:  # Python's own status for a crash is 1, which here would be a verdict.
        traceback.print_exc()
        complain("this is a fault in isotruth itself, and no verdict")
    return 2
