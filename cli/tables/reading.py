"""From a file to a table: its header, its rows of data, and the checks that cells stand in their columns."""

import re
from array import array
from collections.abc import Iterable, Iterator, Sequence
from itertools import compress, islice, repeat, zip_longest

from ...problem import ProblemError
from ..options import Layout
from ..terminal import note
from .files import read_sheets, source_name
from .header import HEADER_SEARCH, Header, Numbered, find_header, top_rows
from .likeness import Kind, is_words, kind_of
from .packed import Cells
from .sheets import UNCOMPUTED, Marked, require_cells
from .sifting import Sieve
from .table import Table, positions, some_rows

_TOTAL = r"(?im)^(?:grand |sub-?)?(?:total[se]?|totaal|summe|gesamt|итого|合计|合計):?$"
_LAST_LABELS = {"sum", "mean", "average", "median", "all", "overall"}


def read_table(path: str, read: Sequence[str], labels: Sequence[str], layout: Layout) -> Table:
    """The table with the columns of values named in `read`, y first, and those of names in `labels`."""
    source = source_name(path)
    header = find_header(read_sheets(path, layout), source, read, labels, layout)
    sheet, names = header.sheet, list(header.names)
    if layout.span[1] is None and sheet.delimiter.strip(" "):
        require_cells(source, sheet.text.count(sheet.delimiter))
    if sheet.delimiter == " " and re.search(r"\S *\t *\S", sheet.text) and layout.delimiter is None:
        note(f"{source}: tabs and spaces were read alike, as the gaps between cells")
    if sheet.assumed:
        note(f"{source}: {sheet.assumed}")
    rows, lengths, columns = _by_column(Sieve(header, source, read, layout).batches(), source)
    if not rows:
        raise ProblemError(f"{source} has no data below row {header.row}{' in --rows' * bool(layout.rows)}")
    if layout.row_names or _has_row_names(header, lengths, columns):
        if not layout.row_names:
            note(f"{source}: the header is one cell short, so the first column was read as R's row names")
        names.insert(0, "")
    require_cells(source, len(rows) * len(names))
    columns += [Cells(repeat("", len(rows))) for _ in range(len(columns), len(names))]
    table = Table(source, names, columns, rows, sheet.delimiter)
    if sheet.delimiter:
        _check_lengths(table, lengths, [*read, *labels])
    names += [""] * (len(columns) - len(names))
    while names and not names[-1] and not any(columns[-1]):
        del names[-1], columns[-1]
    if layout.rows is None:
        _refuse_totals(table, {table.find(name) for name in (*read, *labels)})
    return table


def read_plain(path: str, layout: Layout) -> Table:
    """Every row of a file that need not have a header. Its last rows show the delimiter."""
    source = source_name(path)
    sheets = read_sheets(path, Layout(encoding=layout.encoding, comment=layout.comment))
    tops = [(sheet, top) for sheet in sheets if (top := top_rows(sheet))]
    if sum(bool(sheet.title) for sheet, _ in tops) > 1:
        raise ProblemError(f"{path} has several sheets: save the one that is meant as a file of its own")
    widths = [
        (sheet, len(max(top, key=lambda each: (not isinstance(each[1], Marked), each[0]))[1]))
        for sheet, top in tops
    ]
    sheet, width = next((each for each in widths if each[1] > 1), (sheets[0], 1))
    numbered, comments = [], []
    for row, cells in enumerate(sheet.rows(), 1):
        if UNCOMPUTED in cells:
            raise ProblemError(f"{source}, row {row}: a formula has no stored value: calculate and save it")
        if isinstance(cells, Marked):
            bare = cells.unmarked(sheet.delimiter)
            if cells.declared or (len(bare) != width and Kind.TEXT in map(kind_of, bare)) or not any(bare):
                comments += [row] * (not cells.declared)
                continue
            cells = cells if len(cells) == len(bare) else [f"{cells.mark} {bare[0]}", *bare[1:]]
        if any(map(str.strip, cells)):
            numbered.append((row, cells))
    if comments:
        note(f"{source}: {some_rows(len(comments), comments[0])} passed over as a comment")
    rows, _, columns = _by_column([numbered], source)
    columns = [column for column in columns if any(column)]
    return Table(source, [""] * len(columns), columns, rows, sheet.delimiter)


def _by_column(
    batches: Iterable[list[Numbered]], source: str
) -> tuple[Sequence[int], Sequence[int], list[Cells]]:
    """The number and the length of each row, and their cells by column."""
    rows, lengths = array("l"), array("l")
    columns: list[Cells] = []
    for batch in filter(None, batches):
        numbers, cells = zip(*batch)
        width = max(map(len, cells))
        require_cells(source, (len(rows) + len(batch)) * max(width, len(columns)))
        columns += [Cells(repeat("", len(rows))) for _ in range(len(columns), width)]
        more = zip_longest(*cells, fillvalue="")
        for column in columns:
            column.extend(map(str.strip, next(more, repeat("", len(batch)))))
        rows.extend(numbers)
        lengths.extend(map(len, cells))
    return rows, lengths, columns


def _has_row_names(header: Header, lengths: Sequence[int], columns: list[Cells]) -> bool:
    """R's rule. Between commas it needs R's quotes too, as a decimal comma also makes one cell more."""
    return (
        bool(header.sheet.delimiter)
        and set(lengths) == {len(header.names) + 1}
        and any(columns[-1])
        and len(set(columns[0])) == len(lengths)
        and (header.sheet.delimiter != "," or header.quoted_label)
    )


def _check_lengths(table: Table, lengths: Sequence[int], wanted: Sequence[str]) -> None:
    """A row of another length may have its cells under the wrong names. Extra cells join the last column."""
    source, delimiter, columns, width = table.source, table.delimiter, table.columns, len(table.names)
    uniform = min(lengths) == max(lengths)
    if max(lengths) > width and (not uniform or any(map(any, columns[width:]))):
        used = {k for name in wanted for k in positions(table.names, name)}
        if (i := next(_shifted_rows(table, lengths, used), None)) is not None:
            cure = "give --row-names if the first is a row name, or " if uniform else ""
            raise ProblemError(
                f"{source}, row {table.rows[i]} has {lengths[i]} cells and the header has {width}: "
                f"{cure}quote each cell that holds {delimiter!r}, or give --delimiter"
            )
        long = [row for row, length in zip(table.rows, lengths) if length > width]
        listing = any(map(any, columns[width:]))
        what = f"a list in column {table.title(width - 1)}" if listing else "a spare delimiter"
        note(
            f"{source}: {some_rows(len(long), long[0])} longer than the header, and read as ending in {what}"
        )
        ends = (cells[: _filled(cells)] for cells in zip(*columns[width - 1 :]))
        columns[width - 1 :] = [Cells(map(delimiter.join, ends))]
    if short := [row for row, length in zip(table.rows, lengths) if length < width]:
        if delimiter == " ":
            raise ProblemError(
                f"{source}, row {short[0]} has fewer cells than the header, and spaces do not show which: "
                "write NA in the gap, or give --delimiter"
            )
        note(f"{source}: {some_rows(len(short), short[0])} shorter than the header, and read as ending early")


def _shifted_rows(table: Table, lengths: Sequence[int], used: set[int]) -> Iterator[int]:
    """The long rows in which a cell up to the last `used` one may have been split, as by a decimal comma.

    A split moves the later cells right. So it brings text into a column of numbers, or it brings the last
    of the numbers, or the gap where that is missing, into the column `after` them.
    """
    width, last = len(table.names), max(used, default=0)
    # A comma may split a number, and a semicolon or a bar a list in a column that is not read.
    may_split = table.delimiter == "," or (table.delimiter != "\t" and len(used) <= last)

    def rows() -> Iterator[tuple[int, tuple[str, ...]]]:
        return zip(lengths, zip(*table.columns))

    usual = width if any(map(any, table.columns[width:])) else max(width, min(lengths))
    sample = list(islice((cells for n, cells in rows() if n == usual), HEADER_SEARCH))
    kinds = [{kind_of(cells[k]) for cells in sample} for k in range(width)]
    numeric = [Kind.NUMBER in each and Kind.TEXT not in each for each in kinds]
    after = next((k for k in range(last + 1, width) if not numeric[k]), width)
    for i, (n, cells) in enumerate(rows()):
        if n <= usual:
            continue
        filled = _filled(cells)
        if last >= width or not all(kind_of(cell) is not Kind.TEXT for cell in compress(cells, numeric)):
            yield i
        elif filled <= width and not may_split and all(cells[: last + 1]):
            continue  # No delimiter was doubled either, so the extra one is at the end.
        elif filled <= after:
            if Kind.EMPTY in kinds[after - 1]:
                yield i
        else:
            splits = n - width if any(map(is_words, cells[:after])) else 1
            if after == width or not all(map(is_words, cells[after : min(after + splits, filled)])):
                yield i


def _filled(cells: Sequence[str]) -> int:
    """The length of a row without the empty cells at its end."""
    return next((k for k in range(len(cells), 0, -1) if cells[k - 1]), 0)


def _refuse_totals(table: Table, used: set[int]) -> None:
    """A summary under a label in a column that is not read would pass for one more point."""
    for k, column in enumerate(table.columns):
        if k in used:
            continue
        if column.holds(_TOTAL):
            i = next((i for i, cell in enumerate(column) if re.fullmatch(_TOTAL, cell)), None)
        else:
            unique = (
                column[-1].casefold().rstrip(":") in _LAST_LABELS
                and column.index(column[-1]) == len(column) - 1
            )
            i = len(column) - 1 if unique else None
        if i is not None:
            cure = f"give --rows :{table.rows[i] - 1} to stop above it, or --rows : to keep every row"
            raise table.fault(i, k, f"looks like a summary, not data: {cure}")
