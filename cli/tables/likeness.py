"""Whether a row looks like data, judged beside a row that is data."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from enum import Enum, auto
from functools import lru_cache

from .cells import ANSWERS, is_missing, plain_number, tidy
from .dates import is_date
from .sheets import Marked

_FIGURE = re.compile(r"[-+<>=~.\s$\u2264\u2265\u20ac\u00a3]*\d|\([0-9.,]+\)|#")


class Kind(Enum):
    NUMBER = auto()
    DATE = auto()
    ANSWER = auto()
    EMPTY = auto()
    MISSING = auto()
    TEXT = auto()


@lru_cache(maxsize=1024)
def kind_of(cell: str) -> Kind:
    if not (cell := tidy(cell)):
        return Kind.EMPTY
    if is_missing(cell):
        return Kind.MISSING
    if any(plain_number(cell.removesuffix("%").rstrip(), mark) for mark in ".,"):
        return Kind.NUMBER
    if any(cell.lower() in pair for pair in ANSWERS):
        return Kind.ANSWER
    return Kind.DATE if is_date(cell) else Kind.TEXT


def is_words(cell: str) -> bool:
    """Whether it is text that does not even start as a number does."""
    return kind_of(cell) is Kind.TEXT and not _FIGURE.match(cell)


@dataclass(frozen=True)
class Likeness:
    """`used` are the places of the cells that are read, y first, and `sample` the kinds in a row of data.

    A *value* is a number, and a date or a yes or no if the sample has one. Otherwise those are text.
    """

    used: list[int]
    sample: list[Kind]
    missing: frozenset[str]

    @classmethod
    def among(cls, rows: Iterable[list[str]], used: list[int], missing: Iterable[str]) -> "Likeness":
        """The first of the most complete rows is the sample."""
        blank = cls(used, [], frozenset(text.strip().lower() for text in missing))

        def completeness(cells: list[str]) -> tuple[int, bool]:
            values = (kind_of(cell) in (Kind.NUMBER, Kind.DATE, Kind.ANSWER) for cell in blank.read(cells))
            return sum(values), not isinstance(cells, Marked)

        kinds = enumerate(map(kind_of, max(rows, key=completeness, default=[])))
        return replace(
            blank, sample=[Kind.TEXT if x is Kind.ANSWER and k not in used else x for k, x in kinds]
        )

    def read(self, cells: Sequence[str]) -> list[str]:
        return [cells[k] if k < len(cells) else "" for k in self.used]

    def kinds(self, cells: Iterable[str]) -> list[Kind]:
        """With every value as a NUMBER."""
        kinds = (Kind.MISSING if cell.strip().lower() in self.missing else kind_of(cell) for cell in cells)
        return list(map(self._merged, kinds))

    def _merged(self, kind: Kind) -> Kind:
        if kind in (Kind.DATE, Kind.ANSWER):
            return Kind.NUMBER if kind in self.sample else Kind.TEXT
        return kind

    def is_complete(self, cells: Sequence[str]) -> bool:
        return set(self.kinds(self.read(cells))) == {Kind.NUMBER}

    def is_data(self, cells: Sequence[str]) -> bool:
        """It has values where they are read, or the sample's mixture in any order, or nothing but values."""
        kinds, sample = self.kinds(cells), list(map(self._merged, self.sample))
        values, texts = kinds.count(Kind.NUMBER), kinds.count(Kind.TEXT)
        if self.kinds(self.read(cells)).count(Kind.NUMBER) > 1 or (values > 1 and not texts):
            return True
        if not values or cells[0].rstrip().endswith((":", "=")):
            return False
        if self.is_complete(cells) and (Kind.TEXT, Kind.NUMBER) not in zip(kinds, sample):
            return True
        enough = max(sample.count(Kind.NUMBER), len(self.used))
        return values >= enough and texts == sample.count(Kind.TEXT)

    def is_text(self, cells: Sequence[str]) -> bool:
        """Nothing that is read could be a value, mistyped or missing, and no other cell suggests data."""
        read = self.read(cells)
        if {Kind.NUMBER, Kind.MISSING} & set(self.kinds(read)) or any(map(_FIGURE.match, read)):
            return False
        return Kind.NUMBER not in self.kinds(cells) or self.starts_oddly(cells)

    def starts_oddly(self, cells: Sequence[str]) -> bool:
        """Whether the first cell is a caption such as `Source:`, or words in a column of values."""
        if self.kinds(cells[:1]) != [Kind.TEXT] or _FIGURE.match(cells[0]):
            return False
        return bool(re.search(r":(\s|$)", cells[0])) or self.sample[:1] in ([Kind.NUMBER], [Kind.DATE])


def pieces(cells: Sequence[str]) -> list[list[str]]:
    """The ways in which a row that stayed in one cell would split at another delimiter."""
    if len(filled := list(filter(str.strip, cells))) != 1 or kind_of(filled[0]) is Kind.DATE:
        return []
    splits = [split for mark in "\t;,|" if len(split := filled[0].split(mark)) > 1]
    words = filled[0].split()  # Two figures set it apart from a label such as "Table 1".
    return splits + [words] * (sum(kind_of(word) is not Kind.TEXT for word in words) > 1)
