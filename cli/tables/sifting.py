"""Which rows are data. Each row that is left out passes through here, and none that looks like data may.

Left out, with a note: text above the header, empty rows, comments, the same header again, and a footer.
"""

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import chain, islice

from ...problem import ProblemError
from ..options import Layout
from ..terminal import listed, note, progress, shown
from .cells import is_missing
from .header import Header, Numbered
from .likeness import Kind, pieces
from .sheets import UNCOMPUTED, Marked
from .table import key, some_rows

BATCH = 256
_ORDINARY = re.compile(r" *[-+]?[.,]?[0-9]|(?i:yes|no|true|false)$")
_RULE = re.compile(r"[ :+]*[-=]{3}[-=+: ]*")
_LINE_BREAK = re.compile("[\r\n]+")


class Sieve:
    """One pass down a sheet. A row of text is held back until it shows whether data follow it."""

    def __init__(self, header: Header, source: str, read: Sequence[str], layout: Layout) -> None:
        self.header, self.source, self.layout = header, source, layout
        self.delimiter, self.width = header.sheet.delimiter, len(header.names)
        self.likeness = header.likeness(read, layout)
        self.keys = _keys(header.names)
        self.needed = {key(name) for name in read} & set(self.keys) if header.row else set()
        # In a table of one column, "" is how pandas writes a missing value.
        self.gaps = self.width == 1 and bool(re.search(r'[\r\n]""[\r\n]', header.sheet.text))
        self.held: list[Numbered] = []
        self.blanks: list[int] = []
        self.started = False
        self.counts: Counter[str] = Counter()
        self.firsts: dict[str, int] = {}

    def batches(self) -> Iterator[list[Numbered]]:
        """The rows of data, by number."""
        first, last = self.layout.span
        sheet = self.header.sheet
        self._check_top(first, last)
        numbered = islice(enumerate(sheet.rows(), 1), max(first - 1, self.header.row), last)
        with progress("Reading", sheet.length) as advance:
            while batch := list(islice(numbered, BATCH)):
                advance(len(batch))
                if sheet.regular or self._is_ordinary(batch):
                    yield self._resume() + batch
                else:
                    yield [each for row, cells in batch for each in self._sift(row, cells)]
        ends = (i for i, each in enumerate(self.held) if last is None and self._starts_footer(*each))
        end = next(ends, len(self.held))
        footer, self.held = self.held[end:], self.held[:end]
        if self.held:
            self.blanks = [row for row in self.blanks if row < self.held[-1][0]]
            yield self._resume()
        for row, _ in footer:
            self._count("passed over as a footer of text", row)
        for what, count in self.counts.items():
            note(f"{self.source}: {some_rows(count, self.firsts[what])} {what}")

    def _count(self, what: str, row: int) -> None:
        self.counts[what] += 1
        self.firsts.setdefault(what, row)

    def _check_top(self, first: int, last: int | None) -> None:
        header = self.header
        above = [(row, cells) for row, cells in header.top if row < header.row]
        self._check_quotes(header.row, header.names, 1)
        if self.layout.header_row is not None or not above:
            return
        for row, cells in above:
            if row < first or row > (last or row) or (isinstance(cells, Marked) and _is_remark(cells)):
                continue
            self._check_quotes(row, cells, 1)
            if any(map(self.likeness.is_data, [cells, *self._pieces(cells)])):
                raise ProblemError(
                    f"{self.source}, row {row} looks like data, but the header is row {header.row}: "
                    f"put one header above all the data, or give --header-row {header.row} to leave out "
                    "what is above it"
                )
        note(f"{self.source}: the header is row {header.row}, and the text above it was passed over")

    def _is_ordinary(self, batch: list[Numbered]) -> bool:
        """A quick test that `_sift` would keep every row as it is."""
        rows, y = [cells for _, cells in batch], self.likeness.used[0]
        if set(map(type, rows)) != {list} or min(map(len, rows)) <= max(self.likeness.used):
            return False
        if self.header.names in rows:
            return False
        text = "".join(chain.from_iterable(rows))
        plain = "\n" not in text and "\r" not in text and UNCOMPUTED not in text
        return plain and all(map(_ORDINARY.match, [cells[y] for cells in rows]))

    def _sift(self, row: int, cells: list[str]) -> list[Numbered]:
        """The rows that are now known to be data: this one or not, and any that were held back."""
        if isinstance(cells, Marked) and cells.declared:
            return []
        if UNCOMPUTED in cells:
            self._clear_formulas(row, cells)
        if not ("".join(cells).strip() or (self.gaps and cells)):
            self.blanks.append(row)
            return []
        if row == self.header.row + 1 > 1 and all(map(_RULE.fullmatch, filter(str.strip, cells))):
            self._count("passed over as a rule under the header", row)
            return []
        self._check_quotes(row, cells, 2)
        if isinstance(cells, Marked):
            if self._is_comment(row, cells):
                self._count("passed over as a comment", row)
                return []
            self._check_marked(row, cells)
        elif self._repeats_header(cells):
            if not self.likeness.is_data(cells):
                self._count("passed over as the header again", row)
                return []
            if Kind.ANSWER not in self.likeness.sample:
                self._count("read as data, though it is the same as the header", row)
        elif len(cells) <= max(self.likeness.used) and any(map(self.likeness.is_data, pieces(cells))):
            raise ProblemError(
                f"{self.source}, row {row}: {shown(''.join(cells))} looks like data with another delimiter "
                f"than {self.delimiter!r}: use one throughout, or choose the rows of data with --rows"
            )
        elif not _ORDINARY.match(self.likeness.read(cells)[0]) and self.likeness.is_text(cells):
            if self.delimiter != "\t" or not self._splits_into_data(cells):
                self.held.append((row, cells))
                return []
        elif (
            len(self.needed) > 1
            and Kind.ANSWER in self.likeness.sample
            and not self.likeness.is_complete(cells)
        ):
            self._refuse_other_header(row, cells)  # A name such as y may have passed for an answer.
        return [*self._resume(), (row, cells)]

    def _resume(self) -> list[Numbered]:
        """Data go on, so what was held back is no footer."""
        for row in self.blanks if self.started else ():
            self._count("passed over as empty", row)
        for row, cells in self.held:
            if len(self.needed) > 1 or Kind.TEXT in self.likeness.kinds(self.likeness.read(cells)):
                self._refuse_other_header(row, cells)
            words = [" ".join(cells).split()] * (self.delimiter == "\t")
            for split in pieces(cells) + words if len(self.needed) > 1 else ():
                self._refuse_other_header(row, split)
        held, self.held, self.blanks, self.started = self.held, [], [], True
        return held

    def _repeats_header(self, cells: list[str]) -> bool:
        return bool(self.header.row and cells) and key(cells[0]) == self.keys[0] and _keys(cells) == self.keys

    def _refuse_other_header(self, row: int, cells: list[str]) -> None:
        if self.needed and self.needed <= set(map(key, cells)):
            raise ProblemError(
                f"{self.source} has two headers: row {self.header.row} has {listed(self.header.names)}, and "
                f"row {row} has {listed([cell.strip() for cell in cells])}. Make them the same, or read one "
                f"part: give --rows :{row - 1}, or --header-row {row}"
            )

    def _is_comment(self, row: int, cells: Marked) -> bool:
        bare, likeness = cells.unmarked(self.delimiter), self.likeness
        if self._repeats_header(cells) or self._repeats_header(bare):
            return True
        if self.header.marked and (self.delimiter != " " or len(bare) == self.width):
            self._refuse_other_header(row, bare)
        read = likeness.kinds(likeness.read(cells))
        shaped = len(cells) == len(likeness.sample) and not (self.delimiter == " " and _is_remark(cells))
        return not (
            likeness.is_complete(cells)
            or (shaped and (Kind.NUMBER in read or Kind.MISSING in read))
            or (shaped and not _is_remark(cells) and not likeness.is_text(["", *cells[1:]]))
            or (not _is_remark(cells) and likeness.is_data(cells))
            or likeness.is_data(bare)
            or self._splits_into_data(bare)
        )

    def _pieces(self, cells: list[str]) -> list[list[str]]:
        """Among tabs, any gap of a row may be a space."""
        return pieces([" ".join(cells)] if self.delimiter == "\t" else cells)

    def _splits_into_data(self, cells: list[str]) -> bool:
        """Whether another delimiter makes it a whole row of data."""
        sample = self.likeness.sample
        lengths = (len(sample), len(sample) - sample.count(Kind.EMPTY) * (self.delimiter == "\t"))
        return any(len(split) in lengths and self.likeness.is_data(split) for split in self._pieces(cells))

    def _check_marked(self, row: int, cells: Marked) -> None:
        cure = f"--comment '{cells.mark}' to pass over such rows"
        shifted = not self.likeness.is_complete(cells) and self._splits_into_data(cells)
        if 0 in self.likeness.used or len(cells) > max(self.width, len(self.likeness.sample)) or shifted:
            raise ProblemError(
                f"{self.source}, row {row} starts with {cells.mark} but looks like data: "
                f"take the {cells.mark} away, or give {cure}"
            )
        self._count(f"read as data despite a {cells.mark} at the start: give {cure}", row)

    def _starts_footer(self, row: int, cells: list[str]) -> bool:
        """It reads as prose, and a gap or its length sets it apart from the rows of data."""
        filled = list(filter(str.strip, cells))
        lone = len(filled) == 1 < self.width
        apart = row - 1 in self.blanks[:BATCH] or lone or (self.delimiter == " " and len(cells) != self.width)
        prose = len(re.findall(r"\w{2,}", " ".join(filled))) >= 3 + (self.delimiter == " ")
        rule = lone and bool(re.fullmatch(r"\W{3,}", filled[0]))  # Such as ----- or ```.
        return apart and (prose or rule or (self.likeness.starts_oddly(cells) and self.width > 1))

    def _clear_formulas(self, row: int, cells: list[str]) -> None:
        for k in (k for k, cell in enumerate(cells) if cell == UNCOMPUTED):
            if k in self.likeness.used:
                name = self.header.names[k] if k < self.width else f"V{k + 1}"
                raise ProblemError(
                    f"{self.source}, row {row}, column {shown(name)}: the formula has no stored value: "
                    "open the workbook in a spreadsheet program, let it calculate, and save it"
                )
            cells[k] = ""

    def _check_quotes(self, row: int, cells: list[str], too_many: int) -> None:
        """A stray quote, such as an inch or ditto mark, joins all the lines down to the next one."""
        if not self.delimiter or not _LINE_BREAK.search(text := self.delimiter.join(cells)):
            return
        ways = [[line.split(self.delimiter) for line in _LINE_BREAK.split(text)]]
        if self.delimiter.isspace():  # Split at any gap, a line would lose the cell that was the quote.
            quoted = " ".join(f'"{cell}"' if _LINE_BREAK.search(cell) else cell for cell in cells)
            ways += [list(map(str.split, _LINE_BREAK.split(each))) for each in (text, quoted)]

        def is_row(split: list[str]) -> bool:
            return self.likeness.is_data(["0" if cell and is_missing(cell) else cell for cell in split])

        if self.layout.rows != ":" and sum(any(map(is_row, splits)) for splits in zip(*ways)) >= too_many:
            raise ProblemError(
                f"{self.source}, row {row}: a quoted cell runs over lines that look like rows of data: "
                'double each quote that is part of the text (""), or give --rows : if they are one row'
            )
        if any(re.search(rf"\n.*{re.escape(self.delimiter)}", cell.strip()) for cell in cells):
            self._count("read as one row, though a quoted cell runs over several lines", row)


def _is_remark(cells: Marked) -> bool:
    """Whether the mark stands apart, as in `# note`, and is no part of a label such as `#1`."""
    return cells.declared or cells[0].strip().removeprefix(cells.mark)[:1] in ("", " ", "\t", cells.mark)


def _keys(names: list[str]) -> list[str]:
    keys = list(map(key, names))
    while len(keys) > 1 and not keys[-1]:
        keys.pop()
    return keys
