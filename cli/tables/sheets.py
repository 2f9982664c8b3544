"""A *sheet* is one way to see a file as rows: a worksheet, a Parquet file, or text split at one delimiter."""

import csv
import io
import re
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from functools import partial
from itertools import chain

from ...problem import ProblemError
from ...problem.errors import require_size
from ..options import Layout

MAX_ROWS = 5_000_000
MAX_CELLS = 25_000_000

DELIMITERS = {"tab": "\t", "semicolon": ";", "comma": ",", "bar": "|", "space": " "}
UNCOMPUTED = "\0="
"""Stands for a formula with no stored value. No workbook can hold this text."""

Parser = Callable[[Iterable[str]], Iterator[list[str]]]

_PIECE = re.compile(r"(?s).{1,16384}[^\r\n]*\r?\n?")
_TAB_OUTSIDE_QUOTES = re.compile(r'("[^"]*")|\t')
SPREADSHEET_ERROR = re.compile(
    "#[\u00a1\u00bf]?[A-Z\u00c0-\u00de\u0410-\u042f/0]+[!?]|#N/[ABD]|#NV\\b|#\u041d/\u0414|Err:5[0-9]{2}"
)
"""What a formula gives when it fails, such as #DIV/0! or #NAME?, in several languages."""


@dataclass(frozen=True)
class Sheet:
    """Each call of `rows` starts at row 1. A worksheet has a `title`, and text has a `delimiter`."""

    rows: Callable[[], Iterator[list[str]]]
    length: int
    """About how many rows there are."""
    title: str = ""
    delimiter: str = ""
    text: str = ""
    regular: bool = False
    """Whether the format itself says that row 1 is the header, and that all the rest is data."""
    assumed: str = ""
    """What the user is told if the table is read from this sheet."""


class Marked(list[str]):
    """The cells of a row that starts as a comment does. It may be data all the same."""

    def __init__(self, cells: Iterable[str], mark: str, declared: bool) -> None:
        super().__init__(cells)
        self.mark, self.declared = mark, declared

    def unmarked(self, delimiter: str) -> list[str]:
        first = self[0].strip().removeprefix(self.mark).lstrip(self.mark[-1]).strip()
        return [first, *self[1:]] if first or delimiter != " " else self[1:]


def comment_mark(text: str, declared: str | None) -> str | None:
    text = text.lstrip(" ")
    if declared and text.startswith(declared):
        return declared
    return text[0] if text.startswith(("#", "%")) and not SPREADSHEET_ERROR.match(text) else None


def require_rows(name: str, count: int) -> None:
    require_size(f"{name}: a table", count, MAX_ROWS, "use the Python interface", "rows")


def require_cells(name: str, count: int) -> None:
    require_size(f"{name}: a table", count, MAX_CELLS, "keep only the columns you need", "cells")


def text_sheets(text: str, name: str, layout: Layout) -> list[Sheet]:
    if not text or text.isspace():
        raise ProblemError(f"{name} is empty: give a table")
    require_rows(name, length := max(text.count("\n"), text.count("\r")))
    csv.field_size_limit(max(len(text), csv.field_size_limit()))  # A cell may be as long as the file.
    delimiters = list(DELIMITERS.values())
    if hint := re.match(r'"?sep=(.)"?(?=[\r\n])', text):  # Excel's way to declare it.
        text, delimiters = text[hint.end() :], [hint[1]]
    if layout.delimiter is not None:
        delimiters = [DELIMITERS.get(layout.delimiter, layout.delimiter.replace("\\t", "\t"))]
    if len(delimiters[0]) != 1 or delimiters[0] in '"\r\n':
        raise ProblemError(f"--delimiter is {delimiters[0]!r}: give one character, or tab or space")
    return [text_sheet(text, name, each, layout, length) for each in delimiters]


def text_sheet(text: str, name: str, delimiter: str, layout: Layout, length: int, assumed: str = "") -> Sheet:
    rows = partial(_split, text, name, delimiter, layout.comment)
    return Sheet(rows, length, delimiter=delimiter, text=text, assumed=assumed)


def _split(text: str, name: str, delimiter: str, comment: str | None) -> Iterator[list[str]]:
    lines = map(_spaced, _lines(text)) if delimiter == " " else _lines(text)
    parse = partial(csv.reader, delimiter=delimiter, skipinitialspace=True, strict=True)
    marked = comment or "#" in text or "%" in text
    count = 0
    try:
        for row in _with_comments(lines, parse, delimiter, comment) if marked else parse(lines):
            count += 1
            yield row
    except csv.Error as error:
        raise ProblemError(
            f'{name}, row {count + 1} is not CSV ({error}): close each quote, and double those inside ("")'
        ) from None


def _lines(text: str) -> Iterator[str]:
    """A piece at a time, as StringIO takes four bytes for each character."""
    pieces = (io.StringIO(piece[0], newline="") for piece in _PIECE.finditer(text))
    return chain.from_iterable(pieces)


def _with_comments(
    lines: Iterator[str], parse: Parser, delimiter: str, comment: str | None
) -> Iterator[list[str]]:
    """Comments are told by their line, before a quote in one can swallow the rows below."""
    first: list[str] = []
    reader = parse(iter(lambda: first.pop() if first else next(lines, ""), ""))
    starts = {"#", "%", " ", (comment or "#")[0]}
    for line in lines:
        mark = comment_mark(line, comment) if line[0] in starts else None
        if mark and (mark == comment or _is_prose(line, parse)):
            yield Marked(line.strip("\r\n").split(delimiter), mark, mark == comment)
        else:
            first.append(line)
            yield Marked(next(reader), mark, False) if mark else next(reader)


def _spaced(line: str) -> str:
    if "\t" in line:
        line = _TAB_OUTSIDE_QUOTES.sub(lambda match: match[1] or " ", line)
    return line.strip() + "\n"


def _is_prose(line: str, parse: Parser) -> bool:
    """Whether its quotes are not those of CSV. After a label such as #a, a cell may run on for lines."""
    try:
        next(parse([line]))
    except csv.Error as error:
        return "end of data" not in str(error) or bool(re.match(r" *[#%][\s#%]", line))
    return False
