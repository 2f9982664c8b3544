"""`isotruth verify`: the verdict on a fit that is already a column of a table."""

import functools
import math
import re
from contextlib import suppress
from dataclasses import dataclass
from typing import TYPE_CHECKING, Annotated

import typer

from ...problem import Interval, Order, Problem, ProblemError
from ...problem.errors import Argument, Point
from ...problem.formats import FORMATS, read_format
from ...problem.numbers import nearest
from ..options import Asked, Layout, Source, option, with_option_groups
from ..tables.building import build, in_rows, in_table_terms, read_order
from ..tables.cells import tidy
from ..tables.points import Points, read_points
from ..tables.printing import Precision, shown_precision
from ..terminal import progress

if TYPE_CHECKING:
    from ...oracle import Verdict

MAX_DIGITS = 400
OUTCOMES = ("PASS", "FAIL", "NO VERDICT")
"""By exit status."""
PACKAGES = {"fast": "a smaller table, as a verdict needs the exact optimum", "reference": "--exact"}

_judging = functools.partial(option, "Judging")


@dataclass(frozen=True)
class Claim:
    """The fit to judge, and how it was computed and printed."""

    fit: Annotated[str, _judging("COL", "The fit to judge.", "--fit")] = "fit"
    digits: Annotated[int | None, _judging("N", "It was rounded to N significant digits.")] = None
    places: Annotated[int | None, _judging("N", "It was rounded to N decimal places.")] = None
    dtype: Annotated[str, _judging("|".join(FORMATS), "The arithmetic that computed it.")] = "float64"
    tolerance: Annotated[str, _judging("NUMBER", "Further error, relative to the largest y.")] = "0"
    strict: Annotated[bool, _judging(None, "Do not pass the grade blockwise.", "--strict")] = False
    exact: Annotated[bool, _judging(None, "Read the data only as written, not as floats.", "--exact")] = False

    def __post_init__(self) -> None:
        read_format(self.dtype, "--dtype")
        for flag, count, least in (("--digits", self.digits, 1), ("--places", self.places, -MAX_DIGITS)):
            if count is not None and not least <= count <= MAX_DIGITS:
                raise ProblemError(f"{flag} is {count}: give a number from {least} to {MAX_DIGITS}")


@with_option_groups
def command(file: Source, asked: Asked, claim: Claim, layout: Layout) -> None:
    """Judge a fit that is already a column of a table. Exit status: 0 passes, 1 fails, 2 no verdict."""
    points = read_points(file, asked, layout, fit=[claim.fit])
    with in_table_terms(points, asked, PACKAGES), progress("Judging"):
        order = read_order(points, asked, layout)
        verdict, lines = _judge(points, order, asked, claim, layout)
    status = _status(verdict)
    head = f"{OUTCOMES[status]} ({verdict.grade}): {_with_rows(verdict.message, points)}"
    print("\n".join([head, *lines]))
    raise typer.Exit(status)


def _status(verdict: "Verdict") -> int:
    return 0 if verdict.passed else 2 if verdict.grade == "inconclusive" else 1


def _with_rows(message: str, points: Points) -> str:
    """A verdict's message is plain text, with indices such as fit[3] and point 3."""

    def say(match: re.Match[str]) -> str:
        name, position = match[1], tuple(map(int, re.findall("[0-9]+", match[0])))
        return in_rows(Argument(name, position) if name else Point(*position), points)

    return re.sub(r"\b(y|x|weights|lower|upper|fit)(?:\[[0-9]+\])+|\bpoint [0-9]+\b", say, message)


def _judge(
    points: Points, order: Order | None, asked: Asked, claim: Claim, layout: Layout
) -> tuple["Verdict", list[str]]:
    """A table does not say whether its decimals were read as floats or as written. Either will do."""
    from ... import oracle

    [k] = points.roles["fit"]
    cells = points.cells(k)
    readings = [True] if claim.exact else [True, False] if cells.holds("/") else [False, True]
    first = build(points, order, asked, layout, readings[0])
    if any(word in cells for word in ("", "inf", "-inf")):
        return oracle.verify(first, _unfinished(points, k)), []
    verdict, lines = _verdict(first, points, readings[0], claim)
    if not verdict.passed and readings[1:] and verdict.condition != "order":
        with suppress(ProblemError):  # Such as a matrix that is semidefinite only as written.
            second = build(points, order, asked, layout, readings[1])
            other = _verdict(second, points, readings[1], claim)
            if other[0].passed or (_status(verdict), _status(other[0])) == (1, 2):
                return other
    return verdict, lines


def _unfinished(points: Points, k: int) -> list[float]:
    """NaN and infinity are wrong answers, where an empty cell is no answer."""
    written = list(points.table.columns[k])
    for i, cell in zip(points.kept, points.cells(k)):
        if not cell and "nan" not in tidy(written[i]).lower():
            raise points.table.fault(i, k, "is a missing value: fill it in, or choose the rows with --rows")
    return [float(cell or "nan") if cell in ("", "inf", "-inf") else 0.0 for cell in points.cells(k)]


def _verdict(problem: Problem, points: Points, as_written: bool, claim: Claim) -> tuple["Verdict", list[str]]:
    from ... import oracle

    [k] = points.roles["fit"]
    cells, values = points.cells(k), points.numbers(k, as_written)
    precision = Precision(claim.places, claim.digits) or shown_precision(cells)
    printed = precision.allowances(cells, not as_written)
    verdict = oracle.verify(
        problem, values, dtype=claim.dtype, tolerance=claim.tolerance, printed=printed, strict=claim.strict
    )
    lines = [f"{problem.n:,} points, with the data read {'as written' if as_written else 'as floats'}."]
    too_far = not verdict.passed and verdict.error > verdict.resolution  # Then both are of one point.
    if math.isfinite(verdict.error):
        among = ", among the values that fail" * too_far
        lines.append(f"Largest error: {verdict.error:.2g}, in the units of y{among}.")
    if math.isfinite(verdict.resolution):
        there = " there" * too_far
        lines.append(
            f"Resolution: {verdict.resolution:.2g}, the largest error that would have passed{there}."
        )
    if verdict.grade == "exact":
        lines.append("No allowance for printing was needed.")
    elif verdict.condition in ("order", "ties") and problem.is_order:
        lines.append("Printing cannot explain this, as rounding keeps order.")
    elif precision:
        most = nearest(printed.max())
        lines.append(f"Allowed for printing to {precision}: up to {most:.0e} in a value.")
    else:
        lines.append("The fit was taken as not rounded. If it was, give --places or --digits.")
    if not verdict.passed and verdict.position is not None and verdict.expected:
        best = verdict.expected[verdict.position]
        about = f"about {nearest(best.lower)}" if isinstance(best, Interval) else nearest(best)
        lines.insert(
            0, f"Row {points.row(verdict.position)} has {cells[verdict.position]}; an optimum has {about}."
        )
    return verdict, lines
