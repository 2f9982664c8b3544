"""Dates as x. Each becomes ISO text, and stands for the days since 1970-01-01."""

import re
from contextlib import suppress
from datetime import date

from ...problem.numbers import ZERO, Rational, exact
from .cells import is_missing, tidy
from .packed import Cells
from .table import Table

_MONTHS = "january february march april may june july august september october november december".split()  # noqa: SIM905
_MONTH_NUMBERS = {name[:size]: k + 1 for k, name in enumerate(_MONTHS) for size in (3, 4, 9)}
_FIELD = r"([0-9]{1,4}|[a-z]{3,9})(?:st|nd|rd|th)?"
_DATE = re.compile(rf"{_FIELD}[-/., ]+{_FIELD}(?:[-/., ]+{_FIELD}\.?)?")
_CLOCK = re.compile(
    r"(?:t|,? +)([0-9]{1,2}):([0-5][0-9])(?::([0-5][0-9](?:[.,][0-9]{1,18})?))? ?([ap]m)?"
    r" ?(z|utc|gmt|[-+][01][0-9](?::?[0-5][0-9])?)?$"
)
_LOOKS_LIKE = re.compile(
    r"[0-9]{1,4}([-/.])[0-9]{1,2}\1[0-9]{1,4}(?![0-9]).*|[12][0-9]{3}[-/][01]?[0-9]|[01]?[0-9][-/][12][0-9]{3}"
    rf"|(?:.*[-/., ])?(?:{'|'.join(_MONTH_NUMBERS)})[-/., ].*"
)
_RUN_TOGETHER = re.compile(
    r"(?:18|19|20)[0-9]{2}(?:0[1-9]|1[0-2])(?:(?:0[1-9]|[12][0-9]|3[01])(?:[0-5][0-9]){0,3})?(?:\.0)?"
)
MAX_LENGTH = 100
_EPOCH = date(1970, 1, 1).toordinal()


def holds_dates(column: Cells) -> bool:
    """Judged by the first cell, so 03/2024 is a month and not a fraction."""
    first = next((tidy(cell).lower() for cell in column if not is_missing(cell)), "")
    return len(first) <= MAX_LENGTH and bool(_LOOKS_LIKE.fullmatch(first))


def is_date(cell: str) -> bool:
    text = cell.lower()
    return any(_iso(text, order, True) for order in ("ymd", "dmy", "mdy")) and bool(
        _LOOKS_LIKE.fullmatch(text)
    )


def may_be_dates(numbers: Cells) -> bool:
    """Whether all are whole numbers such as 20240131 or 202401, perhaps with a time of day."""
    return any(numbers) and all(map(_RUN_TOGETHER.fullmatch, filter(None, numbers)))


def iso_column(table: Table, k: int, column: Cells, given: str | None) -> Cells:
    """The column in ISO form, with "" where it is missing. One order of day and month must suit every row."""
    readings: dict[str, dict[str, str]] = {order: {} for order in ([given] if given else ["dmy", "mdy"])}
    for cell in dict.fromkeys(column):
        text = tidy(cell).lower()
        if text[:4].isdigit():
            read = dict.fromkeys(readings, _iso(text, "ymd", False))
        else:
            read = {order: "" if is_missing(text) else _iso(text, order, bool(given)) for order in readings}
        readings = {order: known for order, known in readings.items() if read[order] is not None}
        if not readings:
            cure = "write it like 2024-01-31, or give --date-order, or choose the rows of data with --rows"
            raise table.fault(
                column.index(cell), k, f"is not a date, has a short year, or mixes orders: {cure}"
            )
        for order, known in readings.items():
            known[cell] = read[order] or ""
    chosen, *rivals = readings.values()
    for cell in (cell for rival in rivals for cell in chosen if chosen[cell] != rival[cell]):
        both = f"{chosen[cell][:10]} or {rivals[0][cell][:10]}"
        raise table.fault(column.index(cell), k, f"could be {both}: give --date-order dmy or mdy")
    zoned = {bool(_zone(iso)): cell for cell, iso in chosen.items() if iso}
    if len(zoned) > 1:
        raise table.fault(column.index(zoned[False]), k, "has no time zone, and other rows have: add it")
    return Cells(map(chosen.__getitem__, column))


def days(iso: str) -> Rational:
    """The days since 1970-01-01, exactly. A time without a zone is taken as it stands."""
    whole = ZERO + date.fromisoformat(iso[:10]).toordinal() - _EPOCH
    if len(iso) == 10:
        return whole
    zone = _zone(iso)
    minutes = 60 * int(iso[11:13]) + int(iso[14:16])
    if zone:
        minutes -= 60 * int(zone[:3]) + int(zone[0] + zone[4:])
    seconds = iso[17 : len(iso) - len(zone)]
    return (
        whole + (ZERO + 60 * minutes + (int(seconds) if len(seconds) == 2 else exact(seconds, "x"))) / 86400
    )


def _zone(iso: str) -> str:
    return iso[-6:] if len(iso) > 19 and iso[-6] in "+-" else ""


def _iso(text: str, order: str, short_years: bool) -> str | None:
    if len(text) > MAX_LENGTH:
        return None
    clock = _CLOCK.search(text)
    day = _day(text[: clock.start()] if clock else text, order, short_years)
    if day is None or clock is None:
        return day
    hours, minutes, seconds, half, zone = clock.groups("")
    hour = int(hours)
    if not (1 <= hour <= 12 if half else hour < 24):
        return None
    if half:
        hour = hour % 12 + 12 * (half == "pm")
    if zone:
        zone = "+00:00" if zone.isalpha() else f"{zone[:3]}:{zone[3:].lstrip(':') or '00'}"
    time = f"T{hour:02}:{minutes}:{seconds.replace(',', '.') or '00'}{zone}"
    return day if time == "T00:00:00" else day + time


def _day(text: str, order: str, short_years: bool) -> str | None:
    if not (match := _DATE.fullmatch(text)):
        return None
    fields = [field for field in match.groups() if field]
    if len(fields) == 2:  # A month stands at its first day.
        order, short_years = "ymd" if order == "ymd" else "myd", False
        fields.append("1")
    elif fields[0].isalpha() or (fields[1].isalpha() and order == "mdy"):
        order = "mdy" if fields[0].isalpha() else "dmy"
    year, month, day = (fields[order.index(part)] for part in "ymd")
    with suppress(ValueError):
        if len(year) == 2 and short_years:
            year = ("19" if int(year) >= 69 else "20") + year
        if len(year) == 4:
            return date(int(year), _MONTH_NUMBERS.get(month) or int(month), int(day)).isoformat()
    return None
