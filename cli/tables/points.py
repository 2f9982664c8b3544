"""The points of a table: the columns that the options name, as plain numbers, in the complete rows."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import compress, islice
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...problem import ProblemError
from ...problem.band import read_counts
from ...problem.column import Column, Indices
from ...problem.numbers import ONE
from ..options import Asked, Layout
from ..terminal import note
from .cells import INFINITE, PLAIN, blanked, plain_columns, to_array
from .dates import days, holds_dates, iso_column, may_be_dates
from .packed import Cells
from .reading import read_table
from .sheets import SPREADSHEET_ERROR
from .table import Table, some_rows


@dataclass(frozen=True)
class Points:
    """Point p is entry `kept[p]` of the table's columns.

    `roles` gives the columns of each argument of the problem, and `plain` what was read in each of them.
    """

    table: Table
    roles: dict[str, list[int]]
    plain: dict[int, Cells]
    dates: frozenset[int]
    kept: Sequence[int]

    def cells(self, k: int) -> Cells:
        column = self.plain.get(k, self.table.columns[k])
        if len(self.kept) == len(column):
            return column
        complete = np.zeros(len(column), dtype=bool)
        complete[self.kept] = True
        return Cells(compress(column, complete.tolist()))

    def row(self, point: int) -> int:
        return self.table.rows[self.kept[point]]

    def place(self, point: int, k: int) -> str:
        return self.table.place(self.kept[point], k)

    def numbers(self, k: int, as_written: bool, absent: str = "") -> NDArray[Any]:
        cells = Cells(cell or absent for cell in self.cells(k)) if absent else self.cells(k)
        return to_array(cells, as_written, lambda point: self.place(point, k))

    def positions(self, k: int, as_written: bool) -> NDArray[Any]:
        """A column of x. Dates are exact, and so are numbers that rounding would turn into ties."""
        cells = self.cells(k)
        if k in self.dates:
            known = {cell: days(cell) for cell in set(cells)}
            whole = all(day.denominator == 1 for day in known.values())
            return np.fromiter(map(known.__getitem__, cells), dtype=np.int64 if whole else object)
        x = self.numbers(k, as_written)
        if x.dtype == np.float64 and max(map(len, cells)) > 15:
            distinct = len(np.unique(x))
            if distinct < len(x) and distinct < len(set(cells)):
                return self.numbers(k, True)
        return x

    @cached_property
    def counts(self) -> tuple[Indices, Indices]:
        """The successes and the trials. Without a column of trials, each row is one."""
        successes = Column("y", self.numbers(self.roles["y"][0], False))
        return read_counts(successes, next((self.numbers(k, False) for k in self.roles["trials"]), None))

    def observed(self) -> NDArray[np.bool_]:
        """For each point, which of the columns of y hold a value."""
        return np.array([list(map(bool, self.cells(k))) for k in self.roles["y"]]).T

    def observations(self, role: str, as_written: bool) -> Any:
        """y or the weights. With several columns, each point has one for each y that is not missing."""
        ks = self.roles[role]
        if len(ks) == 1:
            return self.numbers(ks[0], as_written)
        present = self.observed()
        flat = np.column_stack([self.numbers(k, as_written, "0") for k in ks])[present]
        if flat.dtype == object:
            flat = flat * ONE  # A column of integers joins the rationals.
        return Column(role, flat, np.cumsum([0, *present.sum(axis=1)], dtype=np.int64))


def read_points(path: str, asked: Asked, layout: Layout, **more: list[str]) -> Points:
    """`more` names further columns of numbers by their role. A table of new points has no y."""
    named = {"y": asked.y, "x": asked.x or [], "weights": asked.weights or [], **more}
    named["trials"] = [] if asked.trials is None else [asked.trials]
    for role, bound in (("lower", asked.lower), ("upper", asked.upper)):
        named[role] = [] if bound is None or is_number(bound) else [bound]
    read = [name for names in named.values() for name in names]
    table = read_table(path, read, [] if asked.id is None else [asked.id], layout)
    roles = {role: [table.find(name) for name in names] for role, names in named.items()}
    others = {k for role, ks in roles.items() if role != "x" for k in ks}
    xs = {k: blanked(table.columns[k], layout.na or ()) for k in roles["x"]}
    dates = frozenset(k for k in xs if k not in others and holds_dates(xs[k]))
    plain = plain_columns(table, sorted({*roles["x"], *others} - dates), layout.mark, layout.na or ())
    plain |= {k: iso_column(table, k, xs[k], layout.date_order) for k in dates}
    for k in (*roles["y"], *roles["weights"], *roles["trials"]):
        for word in filter(plain[k].__contains__, ("inf", "-inf")):
            raise table.fault(plain[k].index(word), k, "is infinite: give a finite number, or remove the row")
    for k in (*roles["lower"], *roles["upper"]):
        if "" in plain[k]:
            _refuse_failed_formulas(table, k, layout)
    for k in roles["x"]:
        if all("/" in cell for cell in plain[k]):
            note(f"{table.place(0, k)}: x was read as fractions. For dates, write the years in full")
        if may_be_dates(plain[k]):
            note(
                f"{table.source}: column {table.title(k)} may be dates, but was read as numbers. Their order "
                "is the same, their spacing is not: for dates, write them like 2024-01-31"
            )
    if layout.rows is None and roles["y"] and _ends_in_total(plain[roles["y"][0]]):
        last = table.rows[-1]
        note(f"{table.source}: y in row {last} is the sum of the rest. For a total, give --rows :{last - 1}")
    return Points(table, roles, plain, dates, _complete_rows(table, roles, plain, asked))


def is_number(text: str) -> bool:
    return bool(PLAIN.fullmatch(text)) or text.lower() in INFINITE


def _ends_in_total(column: Cells) -> bool:
    """A total without a label that `read_table` knows. It may be chance, so it earns only a note."""
    if (
        len(column) < 5
        or not (last := column[-1])
        or column.index(last) < len(column) - 1
        or column.holds("/")
    ):
        return False
    return math.isclose(sum(map(float, filter(None, islice(column, len(column) - 1)))), float(last))


def _refuse_failed_formulas(table: Table, k: int, layout: Layout) -> None:
    """A missing bound is no bound, so a formula that failed would lift one unnoticed."""
    for i, cell in enumerate(blanked(table.columns[k], ["#N/A", *(layout.na or ())])):
        if SPREADSHEET_ERROR.fullmatch(cell):
            raise table.fault(i, k, "is a formula that failed: for no bound, empty it or name it with --na")


def _complete_rows(
    table: Table, roles: dict[str, list[int]], plain: dict[int, Cells], asked: Asked
) -> Sequence[int]:
    everything = range(len(table.rows))
    needed = (*roles["y"], *roles["x"], *roles["weights"], *roles["trials"])
    gaps = [(plain[k].index(""), k) for k in needed if "" in plain[k]]
    if not gaps:
        return everything
    if asked.missing == "error":
        raise table.fault(*min(gaps), "is a missing value: fill it in, or give --missing drop")
    present = {k: np.array(list(map(bool, plain[k]))) for k in needed}
    observed = np.array([present[k] for k in roles["y"] or roles["x"]])
    complete = observed.any(axis=0)
    for k in (*roles["x"], *roles["trials"]):
        complete &= present[k]
    if roles["weights"]:
        complete &= (np.array([present[k] for k in roles["weights"]]) | ~observed).all(axis=0)
    if not complete.any():
        raise ProblemError(f"{table.source} has no row without a missing value: check the columns")
    if len(partial := np.flatnonzero(complete & ~observed.all(axis=0))):
        note(f"{table.source}: {some_rows(len(partial), table.rows[partial[0]])} fitted to fewer measures")
    if len(dropped := np.flatnonzero(~complete)):
        if asked.edges or asked.grid or asked.matrix:
            i = int(dropped[0])
            raise table.fault(
                i,
                next(k for k in needed if not present[k][i]),
                "is a missing value, and --edges, --grid and --matrix need every row: give it a weight of 0",
            )
        note(f"{table.source}: {some_rows(len(dropped), table.rows[dropped[0]])} dropped for a missing value")
    return list(np.flatnonzero(complete).tolist())
