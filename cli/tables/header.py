"""Finding the header: which sheet, which delimiter and which row."""

import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import islice

from ...problem import ProblemError
from ..options import Layout
from ..terminal import listed, shown
from .aligned import quote_aligned
from .likeness import Kind, Likeness, kind_of
from .sheets import UNCOMPUTED, Marked, Sheet, text_sheet
from .table import POSITION, key, positions

HEADER_SEARCH = 200
"""How many rows from the top may hold the header."""
SAMPLE = 20
"""How many rows below a header show what its data look like."""

_NUMERIC = re.compile(r"[-+]?[0-9.,]+([eE][-+]?[0-9]+)?")

Numbered = tuple[int, list[str]]


@dataclass(frozen=True)
class Header:
    """Row number `row` of `sheet`, where 0 stands for no header. `top` has the first rows with text."""

    sheet: Sheet
    row: int
    names: list[str]
    top: list[Numbered]
    marked: bool = False

    @property
    def below(self) -> list[list[str]]:
        """The next rows, without comments unless all rows look like them."""
        rows = [cells for row, cells in self.top if row > self.row]
        return ([cells for cells in rows if not isinstance(cells, Marked)] or rows)[:SAMPLE]

    @property
    def quoted_label(self) -> bool:
        """Whether the next row starts as R writes a row name."""
        start = re.escape(f'"{self.below[0][0]}"{self.sheet.delimiter}') if self.below else "(?!)"
        return bool(re.search(rf"[\r\n]{start}", self.sheet.text[:1_000_000]))

    @property
    def merit(self) -> tuple[bool, bool, int]:
        first, width = next(iter(self.below), []), len(self.names)
        fits = (len(first) >= width and not any(first[width:])) or (
            len(first) == width + 1 and self.quoted_label
        )
        return fits, self.sheet.delimiter != " ", width

    def lacks(self, wanted: Sequence[str]) -> list[str]:
        keys = set(map(key, self.names))
        return [name for name in wanted if key(name) not in keys]

    def likeness(self, read: Sequence[str], layout: Layout) -> Likeness:
        below = self.below
        longer = [cells for cells in below if len(cells) == len(self.names) + 1 and cells[-1]]
        labelled = 2 * len(longer) > len(below) and len(below[0]) > len(self.names)
        names = [""] * (layout.row_names or labelled) + self.names
        used = dict.fromkeys(k for name in read for k in positions(names, name)[:1])
        return Likeness.among(below, list(used), layout.na or ())


def top_rows(sheet: Sheet, count: int = HEADER_SEARCH) -> list[Numbered]:
    """The first rows that hold text, by number. A wrong delimiter can break the quoting and end them."""
    top = []
    with suppress(ProblemError):
        for row, cells in enumerate(islice(sheet.rows(), count + SAMPLE), 1):
            cells[:] = ["" if cell == UNCOMPUTED else cell.strip() for cell in cells]
            if any(cells):
                top.append((row, cells))
    return top


def _headers(sheet: Sheet, given: int | None) -> Iterator[Header]:
    top = top_rows(sheet, HEADER_SEARCH + (given or 0))
    if given == 0 and top:
        width = len(Header(sheet, 0, [], top).below[0])
        yield Header(sheet, 0, [f"V{k + 1}" for k in range(width)], top)
    for row, names in top:
        if row == given or (given is None and row <= HEADER_SEARCH + 1):
            if not isinstance(names, Marked):
                yield Header(sheet, row, names[names[0] == "#" and sheet.delimiter == " " :], top)
                continue
            if names.mark != "#" or names[0] != "#" or sheet.delimiter != " ":  # Such as "%killed".
                yield Header(sheet, row, list(names), top, marked=True)
            yield Header(sheet, row, names.unmarked(sheet.delimiter), top, marked=True)


def find_header(
    sheets: list[Sheet], source: str, read: Sequence[str], labels: Sequence[str], layout: Layout
) -> Header:
    """The header that holds the names of the columns of values in `read`, and those in `labels`."""
    wanted, given = [*read, *labels], 1 if sheets[0].regular else layout.header_row
    if given is None and all(map(_NUMERIC.fullmatch, wanted)):
        raise ProblemError(
            f"the column name {shown(wanted[0])} could be data: give --header-row. By position, say V1, V2"
        )
    if len(sheets) > 1 and sheets[0].delimiter:
        sheets = _without_layout(sheets, source, read, layout)
    headers = [header for sheet in sheets for header in _headers(sheet, given)]
    if not headers:
        next(sheets[0].rows(), None)  # A fault in the very first row is the better message.
        raise ProblemError(f"{source} has no text{f' in row {given}: correct --header-row' if given else ''}")
    if given == 0 and len(headers) > 1 and not sheets[0].title:
        # With no names to go by, the first delimiter that occurs is taken, unless it is the decimal mark.
        split = (h for h in headers if len(h.names) > 1 and h.sheet.delimiter != layout.mark)
        return _tabs_or_spaces(next(split, headers[0]), headers, read, layout)
    fewest = min(len(header.lacks(wanted)) for header in headers)
    rivals = [header for header in headers if len(header.lacks(wanted)) == fewest]
    tabbed = {h.row for h in rivals if h.sheet.delimiter == "\t" and len(h.names) > 1}
    choices = [h for h in rivals if h.sheet.delimiter != " " or h.row not in tabbed]
    if given is None:
        choices = [header for header in choices if not _is_caption(header, choices, read, layout)]
    best = max(choices, key=lambda header: header.merit)
    by_position = given is not None or fewest < len(wanted)
    if lacking := [
        name for name in best.lacks(wanted) if not (by_position and POSITION.fullmatch(key(name)))
    ]:
        advice = (
            ". If that is not the header, give --header-row (0 for none: the columns are then V1, V2, ...)"
        )
        raise ProblemError(
            f"{source} has no column {shown(lacking[0])}: row {best.row or 1} has {listed(best.names)}"
            + advice * (not best.sheet.regular)
        )
    titles = list(dict.fromkeys(h.sheet.title for h in rivals if h.lacks(wanted) == best.lacks(wanted)))
    if len(titles) > 1:
        raise ProblemError(f"{source} has these columns on the sheets {listed(titles)}: give --sheet")

    def is_earlier(header: Header, other: Header) -> bool:
        """Rows with both tabs and spaces may show their cells only when the two are read alike."""
        return header.row < other.row and any(
            _heads_data_above(each, other, read, layout)
            for each in (header, _tabs_or_spaces(header, rivals, read, layout))
        )

    while earlier := [header for header in choices if is_earlier(header, best)]:
        best = max(earlier, key=lambda header: header.merit)
    return _tabs_or_spaces(best, rivals, read, layout)


def _without_layout(sheets: list[Sheet], source: str, read: Sequence[str], layout: Layout) -> list[Sheet]:
    """The sheets of a text, from tabs to spaces, without the white space that only lays it out."""
    tabbed, text = sheets[0], sheets[0].text
    if quoted := quote_aligned(text, read, layout, HEADER_SEARCH):
        assumed = "the cells were told apart by how they line up"
        return [*sheets[:-1], text_sheet(quoted, source, " ", layout, tabbed.length, assumed)]
    if layout.header_row != 0 or re.search(r"(?<![^\r\n])[^\t\r\n#%]", text):
        return sheets
    if any(any(map(h.likeness(read, layout).is_complete, h.below)) for h in _headers(tabbed, 0)):
        assumed = "every row starts with a tab, and the empty cell before it was counted as V1"
        return [replace(tabbed, assumed=assumed), *sheets[1:]]
    indent = min(re.findall(r"(?<![^\r\n])\t+(?=[^\t\r\n])", text), default="")
    text = re.sub(rf"(?<![^\r\n]){indent}", "", text)
    assumed = "every row starts with a tab, so V1 is the first cell after the indentation"
    return [text_sheet(text, source, each.delimiter, layout, each.length, assumed) for each in sheets]


def _is_caption(header: Header, rivals: list[Header], read: Sequence[str], layout: Layout) -> bool:
    """Whether this is a comment that mentions the names, and a row of names follows it."""
    if not header.marked:
        return False
    following = (row for row, cells in header.top if row > header.row and not isinstance(cells, Marked))
    row = next(following, None)
    nexts = (h for h in rivals if h.row == row and h.below)
    return any(set(h.likeness(read, layout).kinds(h.names)) <= {Kind.TEXT, Kind.EMPTY} for h in nexts)


def _heads_data_above(header: Header, other: Header, read: Sequence[str], layout: Layout) -> bool:
    """Other names count only if they fit the row below, and are not a mere title split at its spaces."""
    title = (
        header.sheet.delimiter == " " != other.sheet.delimiter
        and len(dict(other.top).get(header.row, ())) < 2
    )
    same = " ".join(header.names).split() == " ".join(other.names).split()
    if not same and (title or not header.merit[0]):
        return False
    between = [
        cells for row, cells in header.top if header.row < row < other.row and not isinstance(cells, Marked)
    ]
    if same and not header.marked and header.sheet.delimiter == other.sheet.delimiter == "\t":
        return any(_pattern(" ".join(cells).split()) for cells in between)  # Their gaps may be spaces.
    return any(map(header.likeness(read, layout).is_complete, between))


def _tabs_or_spaces(tabbed: Header, rivals: list[Header], read: Sequence[str], layout: Layout) -> Header:
    """Tabs show where a cell is empty, and spaces cannot.

    So they are alike only if tabs alone leave the rows uneven or without their values, while both together
    give each row of data the same length, and text in the same places.
    """
    spaced = [h for h in rivals if h.sheet.delimiter == " " and h.row == tabbed.row and len(h.names) > 1]
    if tabbed.sheet.delimiter != "\t" or not spaced:
        return tabbed
    header, width = max(spaced, key=lambda header: header.merit), len(tabbed.names)
    likeness = tabbed.likeness(read, layout)
    data = [cells for cells in tabbed.below if _pattern(" ".join(cells).split())]
    faulty = (
        len(set(map(_pattern, data))) > 1
        or not any(map(likeness.is_complete, data))
        or any(Kind.TEXT in likeness.kinds(likeness.read(cells)) for cells in data)
    )
    with suppress(ProblemError):
        if not faulty and set(map(len, islice(tabbed.sheet.rows(), tabbed.row, None))) <= {0, width}:
            return tabbed
        patterns, differ = set(), False
        for by_tab, cells in islice(zip(tabbed.sheet.rows(), header.sheet.rows()), tabbed.row, None):
            if pattern := _pattern(cells):
                patterns.add(pattern)
                if len(cells) != len(header.names) or len(patterns) > 1:
                    return tabbed
            if pattern or cells == header.names:
                faulty |= len(by_tab) < width or any(map(str.strip, by_tab[width:]))
                differ |= header.names != tabbed.names or [c.strip() for c in by_tab[: len(cells)]] != cells
        return header if faulty and differ else tabbed
    return tabbed


def _pattern(cells: list[str]) -> tuple[bool, ...]:
    """Which cells are text, in a row that may be data."""
    kinds = list(map(kind_of, cells))
    return (
        () if isinstance(cells, Marked) or Kind.NUMBER not in kinds else tuple(k is Kind.TEXT for k in kinds)
    )
