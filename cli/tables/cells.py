"""From cells as people write them to plain numbers, such as -1234.5, 2e-3 or 1/3. A missing one is ""."""

import re
from collections.abc import Callable, Iterable, Sequence
from decimal import Decimal
from itertools import compress, filterfalse, starmap
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...problem import ProblemError
from ...problem.numbers import Extended, exact, nearest
from ..terminal import note
from .packed import Cells
from .sheets import SPREADSHEET_ERROR
from .table import Table

MISSING = frozenset({"", "na", "n/a", "#n/a", "<na>", "nan", "-nan", "nat", "null", "none", ".", "-", "?"})
INFINITE = {
    sign + word: sign.strip("+") + "inf" for sign in ("", "+", "-") for word in ("inf", "infinity", "\u221e")
}
_WORDS = dict.fromkeys(MISSING, "") | INFINITE | {"true": "1", "false": "0"}
ANSWERS = (("no", "yes"), ("n", "y"), ("f", "t"))

PLAIN = re.compile(r"[-+]?(?:(?:[0-9]+(?:\.[0-9]*)?|\.[0-9]+)(?:[eE][-+]?[0-9]+)?|[0-9]+/0*[1-9][0-9]*)")
_SHORT = re.compile(r"[-+]?[0-9]+\.?[0-9]*(?:[eE][-+]?[0-9]{1,3})?")
_SIGNS = ("%", "\uff05")
_PER_CENT = re.compile(r"([-+]?[.,]?[0-9][0-9.,' ]*)%")
_EITHER = re.compile(r"[-+]?[1-9][0-9]{0,2}[.,][0-9]{3}")
"""1,234 and 1.234 are numbers under both decimal marks."""
_GROUPED = {
    mark: re.compile(rf"[-+]?[1-9][0-9]{{0,2}}([{other} '])[0-9]{{3}}(?:\1[0-9]{{3}})*(?:[{mark}][0-9]*)?")
    for mark, other in (".,", ",.")
}
_TYPOGRAPHY = str.maketrans(
    {"\u2212": "-", "\u2013": "-", "\u2019": "'", "\u00a0": " ", "\u202f": " ", "\u2009": " "}
    | dict.fromkeys("\0\u200b\u200e\u200f\ufeff", "")
    | {chr(code + 0xFEE0): chr(code) for code in range(0x21, 0x7F)}  # Full-width forms.
)


def tidy(cell: str) -> str:
    return cell.translate(_TYPOGRAPHY).strip()


def is_missing(cell: str) -> bool:
    text = tidy(cell)
    return text.lower() in MISSING or not text.strip("*") or bool(SPREADSHEET_ERROR.fullmatch(text))


def plain_number(cell: str, mark: str) -> str | None:
    """The cell as a plain number under that decimal mark, or None if it is not one."""
    if not (cell.isascii() and cell.isprintable()):
        cell = tidy(cell)
    if not cell.strip("*") or SPREADSHEET_ERROR.fullmatch(cell):
        return ""
    if grouped := _GROUPED[mark].fullmatch(cell):
        cell = cell.replace(grouped[1], "")
    elif mark == "," and "." in cell:
        return _WORDS.get(cell)
    cell = cell.replace(mark, ".")
    return cell if PLAIN.fullmatch(cell) else _WORDS.get(cell.lower())


def plain_columns(
    table: Table, ks: Iterable[int], given: str | None, missing: Sequence[str] = ()
) -> dict[int, Cells]:
    """Those columns as plain numbers. Each shows its decimal mark, or takes that of the others."""
    columns = {k: _answers(table, k, blanked(table.columns[k], missing)) for k in ks}
    per_cent = {
        k: _without_per_cent(table, k, cells) for k, cells in columns.items() if any(map(cells.holds, _SIGNS))
    }
    columns |= per_cent
    marks = {k: given or _shown_mark(column) for k, column in columns.items()}
    others = set(marks.values()) - {None}
    if not given and others == {","} and len(table.names) == 1:
        note(f"{table.source} has one column, so its commas were read as decimal marks")
    for k, column in columns.items():
        mark = marks[k] or _unshown_mark(table, k, column, others)
        columns[k] = _without_codes(_plain_column(table, k, column, mark), missing)
    for k in per_cent:
        note(f"{table.source}: column {table.title(k)} is in per cent, and was read as fractions: 5% as 0.05")
        columns[k] = Cells(map(_hundredth, columns[k]))
    return columns


def require_clear_mark(table: Table, k: int, first: Table, read: Iterable[int]) -> None:
    """In a second table too, 1.234 may be a thousand if the first has semicolons or decimal commas."""
    if not table.delimiter or _shown_mark(table.columns[k]):
        return
    if first.delimiter == ";" or any(_shown_mark(first.columns[j]) == "," for j in read):
        _unshown_mark(table, k, table.columns[k], {".", ","})


def blanked(column: Cells, missing: Sequence[str]) -> Cells:
    """The column without the texts that the user named as missing values."""
    texts = {text.strip().lower() for text in missing}
    return Cells("" if cell.lower() in texts else cell for cell in column) if texts else column


def _without_codes(numbers: Cells, missing: Sequence[str]) -> Cells:
    """A code such as -999 is missing however it is written."""
    if not (codes := {Decimal(text) for text in missing if _SHORT.fullmatch(text)}):
        return numbers
    return Cells("" if _SHORT.fullmatch(cell) and Decimal(cell) in codes else cell for cell in numbers)


def _answers(table: Table, k: int, column: Cells) -> Cells:
    """Only a whole column of yes and no becomes 1 and 0. Among numbers, "no" may mean "not measured"."""
    first = next((i for i, cell in enumerate(column) if not is_missing(cell)), 0)
    for no, yes in (pair for pair in ANSWERS if tidy(column[first]).lower() in pair):
        digits = {}
        for cell in dict.fromkeys(column):
            if not is_missing(cell) and tidy(cell).lower() not in (no, yes):
                complaint = f"is not {yes} or {no}, as row {table.rows[first]} is: write the column one way"
                raise table.fault(column.index(cell), k, f"{complaint}, or name a missing value with --na")
            digits[cell] = {no: "0", yes: "1"}.get(tidy(cell).lower(), "")
        note(f"{table.source}: in column {table.title(k)}, {yes} was read as 1 and {no} as 0")
        return Cells(map(digits.__getitem__, column))
    return column


def _without_per_cent(table: Table, k: int, column: Cells) -> Cells:
    def bare(i: int, cell: str) -> str:
        if match := _PER_CENT.fullmatch(tidy(cell)):
            return match[1].rstrip()
        if is_missing(cell) or cell == "0":
            return cell
        if plain_number(cell, ".") or plain_number(cell, ","):
            raise table.fault(i, k, "has no % sign, and others in its column have: write them all one way")
        raise table.fault(i, k, _why_not(cell, "."))

    return Cells(starmap(bare, enumerate(column)))


def _hundredth(number: str) -> str:
    """The point moves two places, so the digits still show how far the number was rounded."""
    if not number:
        return number
    whole, _, decimals = number.lstrip("+-").partition(".")
    whole = whole.rjust(3, "0")
    return f"{'-' * number.startswith('-')}{whole[:-2]}.{whole[-2:]}{decimals}"


def with_decimal_points(column: Cells) -> Iterable[str]:
    """A column that is only copied. It changes only if it is numbers throughout, with decimal commas."""
    if any(plain_number(cell, ",") is None for cell in column) or _shown_mark(column) != ",":
        return column
    return (plain_number(cell, ",") or cell for cell in column)


def _shown_mark(column: Cells) -> str | None:
    """The mark of the first cell that is a number under one mark only."""
    for cell in filterfalse(str.isdigit, column):
        point, comma = (plain_number(cell, mark) is not None for mark in ".,")
        if point != comma:
            return "." if point else ","
    return None


def _unshown_mark(table: Table, k: int, column: Cells, others: set[str | None]) -> str:
    for i, cell in enumerate(cell if cell.isdigit() else tidy(cell) for cell in column):
        if _EITHER.fullmatch(cell):
            if len(others) == 1:
                return str(*others)
            if "," in cell or table.delimiter == ";" or others:
                small, large = cell.replace(",", "."), re.sub("[.,]", "", cell)
                raise table.fault(i, k, f"could be {small} or {large}: give --decimal point or comma")
    return "."


def _plain_column(table: Table, k: int, column: Cells, mark: str) -> Cells:
    def number(i: int, cell: str) -> str:
        if (plain := plain_number(cell, mark)) is None:
            raise table.fault(i, k, _why_not(cell, mark))
        if mark == "," and not table.delimiter and "." in cell and _EITHER.fullmatch(cell):
            raise table.fault(i, k, "stands among text with decimal commas: store all the cells as numbers")
        return plain

    if mark == "." and column.all_match(PLAIN):
        return column
    return Cells(starmap(number, enumerate(column)))


def _why_not(cell: str, mark: str) -> str:
    if plain_number(cell, "," if mark == "." else ".") is not None:
        name = "point" if mark == "." else "comma"
        return f"is not a number with a decimal {name}: use one mark in a column, and name it with --decimal"
    return (
        "is not a number: write it like -1234.5, with no unit; or name it as a missing value with --na; "
        "or choose the rows of data with --rows"
    )


def to_array(numbers: Cells, as_written: bool, place: Callable[[int], str]) -> NDArray[Any]:
    """Plain numbers as rationals if `as_written`, else as the nearest floats. Integers are never rounded."""
    if not numbers.holds(r"[^-+0-9\n]") and max(map(len, numbers), default=0) <= 18:
        return np.fromiter(map(int, numbers), dtype=np.int64, count=len(numbers))

    def rational(i: int, number: str) -> Extended:
        if number.endswith("inf"):
            return float(number)
        try:
            return exact(number, "the number")
        except ProblemError as error:
            raise ProblemError(f"{place(i)}: {error}") from None

    rationals = starmap(rational, enumerate(numbers))
    if as_written:
        return np.fromiter(rationals, dtype=object, count=len(numbers))
    read = map(nearest, rationals) if numbers.holds("/") else map(float, numbers)
    floats = np.fromiter(read, dtype=np.float64, count=len(numbers))
    for i, number in compress(enumerate(numbers), (np.isinf(floats) | (floats == 0)).tolist()):
        if number.strip("0.") and rational(i, number) != float(floats[i]):
            raise ProblemError(f"{place(i)}: {number:.40} is outside the range of floats: give --exact")
    return floats
