"""isotruth check: judge an implementation."""

import atexit
import gc
from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any

import typer
from typer import Option

from ..terminal import complain


def command(
    target: Annotated[
        str | None,
        typer.Argument(
            help="A function: module:f, file.py:f, ./lib.so:f, file.R:f, Package::f, file.mjs:f or"
            " npm:NAME:f. Or scipy, sklearn, r:isoreg, ..."
        ),
    ] = None,
    command: Annotated[
        str | None, Option(help="A program that speaks the protocol, run by the shell.")
    ] = None,
    seed: Annotated[int, Option(help="The same seed gives the same cases.")] = 0,
    budget: Annotated[
        int | None, Option(help="Small random core cases: 600, and 200 for each further family.")
    ] = None,
    strict: Annotated[
        bool, Option("--strict", help="Let the extreme and invalid suites fail the run.")
    ] = False,
    ordinary: Annotated[
        bool, Option("--ordinary", help="Let only ordinary data, as in a spreadsheet, fail the run.")
    ] = False,
    thorough: Annotated[
        bool, Option("--thorough", help="A larger budget, and sizes past 2^20. It takes minutes.")
    ] = False,
    tolerance: Annotated[
        str | None, Option(help="Admit this relative error, for an iterative solver.")
    ] = None,
    supports: Annotated[
        str | None, Option(help="Features, such as weights,decreasing,loss:absolute.")
    ] = None,
    dtype: Annotated[
        str | None, Option(help="float32, float16 or bfloat16, for a function that works in that format.")
    ] = None,
    lists: Annotated[bool, Option("--lists", help="Give a function lists, not NumPy arrays.")] = False,
    arrays: Annotated[
        str | None,
        Option(help="Columns as numpy, lists, torch, jax, pandas or polars; in JavaScript, typed."),
    ] = None,
    parameters: Annotated[
        str | None, Option(metavar="OURS=YOURS", help="Other names of parameters: weights=sw,x=scores.")
    ] = None,
    signature: Annotated[
        str | None, Option(help='The prototype of a C function: "void f(double *y, double *w, int n)".')
    ] = None,
    python: Annotated[
        str | None, Option(metavar="PATH", help="Run a Python subject in this interpreter.")
    ] = None,
    isolation: Annotated[
        str | None, Option(help="process, fork, or none: in this process, for coverage and debuggers.")
    ] = None,
    timeout: Annotated[float, Option(help="Seconds allowed for one call.")] = 10.0,
    expect: Annotated[
        list[str] | None,
        Option(metavar="KIND[:ID]=REASON", help="A known failure: one, or all of a kind. Repeatable."),
    ] = None,
    baseline: Annotated[
        Path | None, Option(help="Known faults: excuse the cases in this file, if they fail as they did.")
    ] = None,
    update_baseline: Annotated[
        bool, Option("--update-baseline", help="Record this run's faults in the baseline.")
    ] = False,
    suites: Annotated[str | None, Option(help="Run only these of core,extreme,invalid.")] = None,
    families: Annotated[str | None, Option(help="Run only these, such as isotonic-huber.")] = None,
    fail_fast: Annotated[bool, Option("--fail-fast", help="Stop at the first fault.")] = False,
    replay: Annotated[Path | None, Option(help="Send only the findings of this JSON report again.")] = None,
    json: Annotated[Path | None, Option(help="Write the report as JSON.")] = None,
    junit: Annotated[Path | None, Option(help="Write the report as JUnit XML.")] = None,
    html: Annotated[Path | None, Option(help="Write the report as one HTML page.")] = None,
    markdown: Annotated[Path | None, Option(help="Write the faults as a bug report.")] = None,
    regression: Annotated[Path | None, Option(help="Write the faults as pytest tests.")] = None,
) -> None:
    """Judge an implementation, and show the smallest input that breaks it."""
    from rich.console import Console
    from rich.progress import BarColumn, MofNCompleteColumn, Progress

    from ... import oracle
    from ...oracle.pytest_plugin import read_expectations
    from ...oracle.subjects.subject import Subject, read_parameters
    from ...problem import ProblemError
    from ...problem.files import require_writable

    require_writable(json, junit, html, markdown, regression, baseline)
    options: dict[str, Any] = {
        "command": command,
        "supports": _words(supports),
        "dtype": dtype,
        "tolerance": tolerance,
        "timeout": timeout,
        "python": python,
        "isolation": isolation,
        "arrays": arrays,
        "parameters": None if parameters is None else read_parameters(parameters),
        "signature": signature,
        "expect": read_expectations(expect or []),
    }
    if isolation in ("fork", "none"):
        # The subject is loaded in this process, and the files that it holds must be closed at exit.
        atexit.unregister(gc.freeze)
    subject = Subject(target, lists=True) if lists and target else target
    search: dict[str, Any] = {
        "baseline": baseline,
        "update_baseline": update_baseline,
        "suites": _words(suites),
        "families": _words(families),
    }
    search = {key: value for key, value in search.items() if value not in (None, False)}
    if replay and search:
        raise ProblemError(
            f"--replay sends only the report's findings: leave out --{min(search).replace('_', '-')}"
        )
    if replay:
        report = oracle.replay(subject, replay, strict=strict or None, ordinary=ordinary or None, **options)
    else:
        console = Console(stderr=True)
        # No refreshing thread, and no redirection: a subject may run in a fork of this process.
        quiet = {"auto_refresh": False, "redirect_stdout": False, "redirect_stderr": False, "transient": True}
        columns = ("{task.description}", BarColumn(), MofNCompleteColumn())
        with Progress(*columns, console=console, disable=not console.is_terminal, **quiet) as bar:  # type: ignore[arg-type]
            task = bar.add_task("starting", total=None)

            def show(suite: str, done: int, planned: int) -> None:
                fresh = done % 10 == 1 or done >= planned
                label = "long inputs" if done >= planned and suite == "core" else suite
                bar.update(task, description=label, completed=done, total=max(done, planned), refresh=fresh)

            report = oracle.check(
                subject,
                seed=seed,
                budget=budget,
                thorough=thorough,
                strict=strict,
                ordinary=ordinary,
                fail_fast=fail_fast,
                progress=show if console.is_terminal else None,
                **search,
                **options,
            )
    status = 0 if report.passed else 1 if report.conclusive else 2
    files = [(json, report.save), (junit, report.save_junit), (html, report.save_html)]
    files += [(markdown, report.save_markdown), (regression, report.save_regression)]
    try:
        saved = [_save(path, save) for path, save in files if path]
    finally:
        body, _, verdict = str(report).rpartition("\n")
        typer.echo(body)
        typer.secho(verdict, fg="green" if report.passed else "red", bold=True)
    raise typer.Exit(status if all(saved) else status or 2)


def _words(text: str | None) -> list[str] | None:
    return None if text is None else text.replace(",", " ").split()


def _save(path: Path, save: Callable[[Path], None]) -> bool:
    """A file that cannot be written costs neither the verdict nor the other files."""
    try:
        save(path)
    except Exception as error:
        complain(f"cannot write {path}: {getattr(error, 'strerror', None) or repr(error)}")
        return False
    return True
