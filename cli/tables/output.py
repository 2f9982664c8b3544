"""The table again, with its fit, as plain CSV: UTF-8, commas, decimal points and ISO dates."""

import csv
import gzip
import io
import re
import sys
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from itertools import islice
from typing import BinaryIO

from ...problem.files import replacing
from ..terminal import progress
from .cells import PLAIN, with_decimal_points
from .points import Points

BATCH = 10_000
_FORMULA = re.compile("[\0- \ufeff]*[-=+@\uff1d\uff0b\uff0d\uff20]")


def write_table(points: Points, added: Mapping[str, Iterable[str]], path: str | None) -> None:
    """Every row, in order. `added` has a cell for each point, and a dropped row gets an empty one."""
    table = points.table
    ks = [k for k, name in enumerate(table.names) if name or any(table.columns[k])]
    columns: list[Iterable[str]] = [_copied(points, k) for k in ks]
    columns += [_spread(cells, points.kept, len(table.rows)) for cells in added.values()]
    write_columns([*(table.names[k] for k in ks), *added], columns, path, len(table.rows))


def write_columns(names: list[str], columns: list[Iterable[str]], path: str | None, length: int) -> None:
    rows = zip(*columns)
    with (
        _opened(path) as stream,
        progress("Writing", 0 if path is None and sys.stdout.isatty() else length) as advance,
    ):
        stream.write(_encoded([list(map(_inert, names))]))
        while batch := list(islice(rows, BATCH)):
            stream.write(_encoded(batch))
            advance(len(batch))
        stream.flush()


@contextmanager
def _opened(path: str | None) -> Iterator[BinaryIO | gzip.GzipFile]:
    if path is None:
        yield sys.stdout.buffer
    elif path.lower().endswith(".gz"):
        with replacing(path) as stream, gzip.GzipFile("", "wb", 6, stream, mtime=0) as packed:
            yield packed
    else:
        with replacing(path) as stream:
            yield stream


def _copied(points: Points, k: int) -> Iterable[str]:
    """What was read as numbers or dates, in plain form; any other column as it stands."""
    if k not in points.plain:
        column = points.table.columns[k]
        return map(_inert, with_decimal_points(column) if points.table.delimiter == ";" else column)
    if k in points.roles["lower"] + points.roles["upper"]:
        return (cell if cell != "-inf" else "" for cell in points.plain[k])  # It would be a formula.
    return points.plain[k]


def _inert(cell: str) -> str:
    """An apostrophe keeps a spreadsheet from running text as a formula. A signed number needs none."""
    return f"'{cell}" if _FORMULA.match(cell) and not PLAIN.fullmatch(cell.replace(",", ".")) else cell


def _spread(cells: Iterable[str], kept: Sequence[int], count: int) -> Iterator[str]:
    if len(kept) == count:
        return iter(cells)
    fitted = dict(zip(kept, cells))
    return (fitted.get(i, "") for i in range(count))


def _encoded(rows: Sequence[Sequence[str]]) -> bytes:
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows(rows)
    if "\r" in text.getvalue():  # Before Python 3.13, csv would leave a lone carriage return unquoted.
        return _encoded([[re.sub(r"\r\n?", "\n", cell) for cell in row] for row in rows])
    return text.getvalue().encode(errors="backslashreplace")
