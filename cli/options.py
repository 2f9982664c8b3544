"""The options that `fit` and `verify` share, declared once."""

import functools
import inspect
import re
from collections.abc import Callable
from dataclasses import dataclass, is_dataclass, replace
from typing import Annotated, Any

import typer

from ..problem.errors import ProblemError, require_choice
from ..problem.losses import NAMED_LOSSES, PARAMETERS
from ..problem.options import TIES
from ..problem.shapes import SHAPES


def option(panel: str, metavar: str | None, help: str, *names: str) -> Any:
    return typer.Option(*names, metavar=metavar, help=help, rich_help_panel=panel)


_data = functools.partial(option, "Data")
_order = functools.partial(option, "Order and shape")
_loss = functools.partial(option, "Loss")
_file = functools.partial(option, "Reading the file")

Source = Annotated[
    str,
    typer.Argument(metavar="FILE", help="CSV, TSV, xlsx, Parquet or .gz; - for stdin."),
]


def _parameter(name: str) -> Any:
    losses = [loss for loss, names in PARAMETERS.items() if name in names]
    return _loss("NUMBER", f"For {' and '.join(losses)}.", f"--{name}")


@dataclass(frozen=True)
class Asked:
    """The problem, in the names of the table's columns. Numbers stay text until they are read."""

    y: Annotated[list[str], _data("COL", "The response. Repeat it for repeated measures.", "--y")]
    x: Annotated[
        list[str] | None,
        _data("COL", "Numbers or dates that order the rows. Repeat it to rise in each of several.", "--x"),
    ] = None
    weights: Annotated[list[str] | None, _data("COL", "The weights: one column, or one for each --y.")] = None
    trials: Annotated[str | None, _data("COL", "--y counts successes out of these. Fit the proportions.")] = (
        None
    )
    missing: Annotated[str, _data("error|drop", "What to do with a row that lacks a value.")] = "error"

    decreasing: Annotated[bool, _order(None, "The fit falls.", "--decreasing")] = False
    ties: Annotated[str, _order("RULE", f"For equal x: {', '.join(TIES)}.")] = "secondary"
    edges: Annotated[str | None, _order("FILE", "Pairs of points: the first is fitted no higher.")] = None
    id: Annotated[str | None, _order("COL", "The names in --edges. Else points count from 0.", "--id")] = None
    grid: Annotated[str | None, _order("3x4", "The rows are the cells of a grid, row by row.")] = None
    lower: Annotated[str | None, _order("NUMBER|COL", "A lower bound on the fit.")] = None
    upper: Annotated[str | None, _order("NUMBER|COL", "An upper bound on the fit.")] = None
    min_slope: Annotated[str | None, _order("NUMBER", "The least rise, or fall, for each unit of x.")] = None
    shape: Annotated[str, _order("NAME", f"One of {', '.join(SHAPES)}.")] = "isotonic"
    lam: Annotated[str | None, _order("NUMBER", "The penalty of a nearly- shape.")] = None
    smooth: Annotated[str | None, _order("NUMBER", "A penalty on every step of a nearly-isotonic fit.")] = (
        None
    )
    mode: Annotated[int | None, _order("POINT", "Where a unimodal fit peaks, counting from 0.")] = None

    loss: Annotated[str, _loss("NAME", f"One of {', '.join(NAMED_LOSSES)}.")] = "squared"
    level: Annotated[str | None, _parameter("level")] = None
    delta: Annotated[str | None, _parameter("delta")] = None
    eps: Annotated[str | None, _parameter("eps")] = None
    beta: Annotated[str | None, _parameter("beta")] = None
    p: Annotated[str | None, _parameter("p")] = None
    matrix: Annotated[str | None, _loss("FILE", "For quadratic: a square table.")] = None

    def __post_init__(self) -> None:
        require_choice("--missing", self.missing, ("error", "drop"))
        require_choice("--ties", self.ties, TIES)
        require_choice("--shape", self.shape, SHAPES)
        require_choice("--loss", self.loss, list(NAMED_LOSSES))
        if self.trials is not None and self.weights:
            raise ProblemError("--trials does not go with --weights: the trials are the weights")
        if self.trials is not None and len(self.y) > 1:
            raise ProblemError("--trials does not go with several --y: give each count a row of its own")
        if len(self.weights or ()) not in (0, 1, len(self.y)):
            raise ProblemError(
                f"there are {len(self.weights or ())} --weights: give one, or one for each --y"
            )


DECIMAL_MARKS = {"point": ".", "comma": ",", ".": ".", ",": ","}


@dataclass(frozen=True)
class Layout:
    """How the table was saved. What is None is found from the file, or asked for where that is ambiguous."""

    sheet: Annotated[str | None, _file("NAME", "The sheet of a workbook.")] = None
    encoding: Annotated[str | None, _file("NAME", "Such as cp1251, for a file that is not Unicode.")] = None
    delimiter: Annotated[str | None, _file("CHAR", "One character, or tab or space.")] = None
    decimal: Annotated[str | None, _file("point|comma", "The decimal mark.")] = None
    date_order: Annotated[str | None, _file("dmy|mdy|ymd", "How to read 01/02/03.")] = None
    header_row: Annotated[int | None, _file("N", "From 1. With 0 the columns are V1, V2, ...")] = None
    rows: Annotated[str | None, _file("FIRST:LAST", "The rows of the file that hold data.")] = None
    row_names: Annotated[bool, _file(None, "The header omits the first column.", "--row-names")] = False
    comment: Annotated[str | None, _file("TEXT", "Pass over every row that starts with this.")] = None
    na: Annotated[list[str] | None, _file("TEXT", "A missing value, such as -999. Repeat it.", "--na")] = None

    def __post_init__(self) -> None:
        require_choice("--decimal", self.decimal or ".", list(DECIMAL_MARKS))
        require_choice("--date-order", self.date_order or "dmy", ("dmy", "mdy", "ymd"))
        if not 0 <= (self.header_row or 0) < 10**9:
            raise typer.BadParameter("give a row from 1, or 0 for none", param_hint="--header-row")
        if self.comment is not None and not re.fullmatch(r'[^\s"]+', self.comment):
            raise ProblemError(f"--comment is {self.comment!r}: give the start of a comment, such as '#'")

    @property
    def span(self) -> tuple[int, int | None]:
        """The first and the last row that may hold data."""
        if not (match := re.fullmatch(r"([0-9]{0,9})[:-]([0-9]{0,9})", self.rows or ":")):
            raise ProblemError(f"--rows is {self.rows!r}: give first and last, such as 3:40, 3: or :40")
        return int(match[1] or 1), int(match[2]) if match[2] else None

    @property
    def mark(self) -> str | None:
        return DECIMAL_MARKS.get(self.decimal or "")

    @property
    def conventions(self) -> "Layout":
        """What holds for a second table too: how cells are written, and not where the first one lies."""
        header_row = self.header_row if self.header_row in (0, 1) else None
        rows = self.rows if self.rows == ":" else None
        return replace(self, sheet=None, header_row=header_row, rows=rows, row_names=False)


def with_option_groups(command: Callable[..., None]) -> Callable[..., None]:
    """Show Typer each field of a dataclass parameter as an option, and gather them again for the call."""
    own = inspect.signature(command).parameters
    groups: dict[str, Any] = {name: p.annotation for name, p in own.items() if is_dataclass(p.annotation)}
    fields = {name: inspect.signature(group).parameters for name, group in groups.items()}

    @functools.wraps(command)
    def spread(**given: Any) -> None:
        gathered = {name: groups[name](**{key: given.pop(key) for key in fields[name]}) for name in groups}
        command(**given, **gathered)

    flat = [p for name in own for p in (fields[name].values() if name in groups else [own[name]])]
    vars(spread)["__signature__"] = inspect.Signature([p.replace(kind=p.KEYWORD_ONLY) for p in flat])
    spread.__annotations__ = {p.name: p.annotation for p in flat}
    return spread
