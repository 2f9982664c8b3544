"""Columns that are aligned by spaces, where a cell may hold a space or be empty."""

import re
from collections.abc import Sequence

from ..options import Layout
from .likeness import Kind, kind_of
from .sheets import comment_mark
from .table import key, positions

_WORD = re.compile(r"\S+")
_WIDE_GAP = re.compile(r"\S  +\S")
_PHRASE = re.compile(r"[^\W\d] \S")
_TWO_CELLS = re.compile(r"  |^[-+0-9.,]+ [-+0-9.,]+$")
_ROW = re.compile(r".*[0-9]|.*\S  +\S")
_FIGURE_APART = re.compile(r"\S  +[-+.]?[0-9]")
_CAPTION = re.compile(r" *\S+: +")
_COLUMNS = (r"(?:h+ |d+ )*\S+(?: h+\b| d+\b)*", r"(?:h+ |d+ )*\S+", r"^d+\b|(?:h+ |d+ )*\S+")
"""A column in the result of `_profile`. A stretch with only a name or only data is one more word of a cell
beside it: where text is aligned left, aligned right, or aligned right after R's row names."""


def quote_aligned(text: str, read: Sequence[str], layout: Layout, search: int) -> str | None:
    """The text with each cell in quotes, if its columns are aligned and spaces alone would not show them.

    A gap between columns is a place where the header and every row have a space. The header is among the
    first `search` lines. Lines that are not rows of the table stay as they are.
    """
    if "\t" in text or '"' in text or not _WIDE_GAP.search(text, 0, 100_000):
        return None
    lines, top = re.split(r"\r\n?|\n", text), layout.header_row
    if top is None:
        named = [i for i, line in enumerate(lines[:search]) if all(key(name) in key(line) for name in read)]
        top = 1 + max(named, key=lambda i: bool(_WIDE_GAP.search(lines[i])), default=len(lines))
    if top > len(lines):
        return None
    header = re.sub(r"^[#%](?= )", " ", lines[top - 1]) if top else ""
    last = next(i for i in reversed(range(len(lines))) if _WIDE_GAP.search(lines[i]))
    end = next((i for i in range(last, len(lines)) if not lines[i].strip()), len(lines))
    rows = [i for i in range(top, end) if _is_row(lines[i], layout)]
    table = {i: lines[i] for i in rows} | ({top - 1: header} if top else {})
    if len({len(line.split()) for line in table.values()}) < 2 and not any(
        map(_PHRASE.search, table.values())
    ):
        return None
    profile = _profile(header, [lines[i] for i in rows])
    for pattern in _COLUMNS:
        spans = [column.span() for column in re.finditer(pattern, profile)]
        names = _cut(header, spans)
        if len(spans) < 2 or (top and not all([*names[1:], *(positions(names, name) for name in read)])):
            continue
        if all(_cut(line, spans) == line.split() for line in table.values()):
            break
        if any(_would_shift(lines[i], spans, layout) for i in range(top, end) if i not in table):
            continue
        used = {k for name in read for k in positions(names, name)}
        columns = ({lines[i][start:stop].rstrip() for i in rows} - {""} for start, stop in spans)
        if all(_is_column(cells, k in used) for k, cells in enumerate(columns)):
            for i, line in table.items():
                lines[i] = " ".join(f'"{cell}"' for cell in _cut(line, spans))
            return "\n".join(lines)
    return None


def _is_row(line: str, layout: Layout) -> bool:
    """`Source: a survey of 2020` is no row, and nor is prose without a figure. `Day: 1    2   7` is one."""
    if comment_mark(line, layout.comment):
        return False
    if caption := _CAPTION.match(line):
        return bool(_FIGURE_APART.search(line, caption.end()))
    return bool(_ROW.match(line))


def _would_shift(line: str, spans: list[tuple[int, int]], layout: Layout) -> bool:
    """Whether a line that is split at every space would pass for a row, with other cells than it shows."""
    if layout.comment and comment_mark(line, layout.comment) == layout.comment:
        return False
    words = line.split()
    return len(words) == len(spans) and words != _cut(line, spans) and bool(_FIGURE_APART.search(line))


def _profile(header: str, data: list[str]) -> str:
    """For each place along a line, where there is text: in the (h)eader, the (d)ata, (b)oth, or neither."""
    spans = {word.span() for line in data for word in _WORD.finditer(line)}
    filled = {place for span in spans for place in range(*span)}
    header = header.ljust(max(filled, default=0) + 1)
    return "".join(" hdb"[(not char.isspace()) + 2 * (k in filled)] for k, char in enumerate(header))


def _is_column(padded: set[str], read: bool) -> bool:
    """Whether each text is one cell, and they line up by their starts, their ends or their decimal points."""
    for cell in map(str.lstrip, padded):
        if _TWO_CELLS.search(cell) or (read and " " in cell and kind_of(cell) is Kind.TEXT):
            return False
    edges = [(len(text) - len(text.lstrip()), len(text), len(text.partition(".")[0])) for text in padded]
    return not edges or any(len(set(places)) == 1 for places in zip(*edges))


def _cut(line: str, spans: list[tuple[int, int]]) -> list[str]:
    return [line[start:stop].strip() for start, stop in spans]
