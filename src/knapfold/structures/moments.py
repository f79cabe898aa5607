"""Dates, times of day and durations, in their usual spellings, as exact seconds."""

from __future__ import annotations

import re
from collections.abc import Iterable, Sequence
from contextlib import suppress
from datetime import UTC, date, datetime, time, timedelta, timezone
from itertools import takewhile
from typing import Any

import numpy as np
from numpy.typing import NDArray

from knapfold.structures.exact import DECIMAL_TEXT, BadCell, is_empty, shown
from knapfold.structures.numbers import NumberKind, Numbers

Moment = datetime | timedelta
"""A time of day is the duration since midnight."""

_MICROSECOND = timedelta(microseconds=1)
_MONTH_NAMES = [
    "january januar janvier enero gennaio janeiro januari",
    "february februar février febrero febbraio fevereiro februari",
    "march märz mrz mars marzo março maart mrt",
    "april avril abril aprile",
    "may mai mayo maggio maio mei",
    "june juni juin junio giugno junho",
    "july juli juillet julio luglio julho",
    "august août agosto augustus",
    "september septembre septiembre settembre setembro",
    "october oktober octobre octubre ottobre outubro",
    "november novembre noviembre novembro",
    "december dezember décembre diciembre dicembre dezembro",
]
_MONTHS = {
    name[:length]: number
    for number, names in enumerate(_MONTH_NAMES, 1)
    for name in names.split()
    for length in (3, 4, 5, None)
    if name[:length] != "jui"  # June or July.
}
_SPAN = re.compile(r"((?:.* )?\d\d?:\d\d) ?[-\u2013] ?(\d\d?:\d\d)")
_DAYS = re.compile(r"(\d{1,6}) days?,? (.*)")
_FILLER = re.compile(r" uhr$|\(.\)| de(?= )")
_CLOCK = re.compile(
    r"(?:^|[ t,]+|(?<=日))(\d{1,4})(?::(\d\d)(?::(\d\d)(?:[.,](\d{1,9}))?)?|(?= ?[ap]\.?m))"
    r" ?(?:([ap])\.?m\.?)? ?(z|utc|gmt)? ?(?:([+-])(\d\d?):?(\d\d)?)?$"
)
_WEEKDAY = re.compile(r"^(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? +")
_YEAR_FIRST = re.compile(r"(\d{4})(?:[-/年]|\. ?(?=\d+\.))(\d\d?)(?:[-/.月] ?(\d\d?)[日.]?|月)?")
_MONTH_FIRST = re.compile(r"(\d\d?)[-/](\d{4})")
_YEAR_LAST = re.compile(r"(\d\d?)([-/.]) ?(\d\d?)\2 ?(\d{4}|\d\d)")
_DAY, _MONTH, _YEAR = (
    r"(?P<day>\d\d?)(?:st|nd|rd|th)?",
    r"(?P<month>[^\W\d_]+)",
    r"(?P<year>\d{4}|\d\d)",
)
_NAMED_MONTH = [
    re.compile(rf"{_DAY}[-. /]*{_MONTH}[-., /]*{_YEAR}"),
    re.compile(rf"{_MONTH}[-. /]+{_DAY}[-, /]+{_YEAR}"),
    re.compile(rf"{_MONTH}[-., /]+(?P<year>\d{{4}})"),
]


def to_moments(
    cells: Sequence[Any] | NDArray[Any], day_first: bool | None = None
) -> Numbers | None:
    """Seconds since 1970, or since midnight. None unless the first filled cell is a moment."""
    if isinstance(cells, np.ndarray) and cells.dtype.kind in "mM" and not np.isnat(cells).any():
        return _in_seconds(cells.astype(f"{cells.dtype.kind}8[us]").astype(np.int64))
    if not begins_with_moment(cells):
        return None
    cells = _starts_of_spans(cells)
    if day_first is None:
        day_first = find_day_first(cells)
    if day_first is None:
        _refuse_unclear_order(cells)
    moments = [to_moment(cell, bool(day_first)) for cell in cells]
    return _in_seconds(np.array(_microseconds(moments, cells), dtype=np.int64))


def begins_with_moment(cells: Iterable[Any]) -> bool:
    first = next((cell for cell in cells if not _is_blank(cell)), None)
    first = span[1] if (span := _span(first)) else first
    return any(to_moment(first, day_first) is not None for day_first in (True, False))


def _span(cell: Any) -> re.Match[str] | None:
    return _SPAN.fullmatch(cell.strip()) if isinstance(cell, str) and len(cell) < 80 else None


def _starts_of_spans(cells: Sequence[Any] | NDArray[Any]) -> Sequence[Any] | NDArray[Any]:
    """08:00-09:00 is a span of time if its end varies more than a zone with summer time does."""
    spans = list(takewhile(bool, map(_span, cells)))
    ends = {span[2] for span in spans if span}
    if len(spans) == len(cells) and len(ends) > min(2, len(cells) - 1):
        return [span[1] for span in spans if span]
    return cells


def _is_blank(cell: Any) -> bool:
    return not cell.strip() if isinstance(cell, str) else is_empty(cell)


def to_moment(cell: Any, day_first: bool) -> Moment | None:
    if isinstance(cell, str):
        with suppress(ValueError, OverflowError):
            return _parse(cell.strip(), day_first) if len(cell) < 80 else None
        return None
    if is_empty(cell):
        return None
    cell = getattr(cell, "start_time", cell)  # A period of pandas.
    if isinstance(cell, np.datetime64 | np.timedelta64):
        cell = cell.astype(f"{cell.dtype.kind}8[us]").item()
    if isinstance(cell, datetime | timedelta):
        return cell
    if isinstance(cell, date):
        return datetime(cell.year, cell.month, cell.day)
    if isinstance(cell, time):
        since_midnight = datetime.combine(date.min, cell, None) - datetime.min
        return since_midnight - (cell.utcoffset() or timedelta())
    return None


def _parse(text: str, day_first: bool) -> Moment | None:
    if DECIMAL_TEXT.fullmatch(text):
        return None
    with suppress(ValueError):
        return datetime.fromisoformat(text)
    if (days := _DAYS.fullmatch(text)) and (clock := _CLOCK.fullmatch(days[2])):
        return timedelta(days=int(days[1])) + _since_midnight(clock)
    day_text, clock = _split(text)
    if clock and not day_text:
        return _since_midnight(clock) - _offset(clock)
    day = _parse_day(day_text, day_first)
    if day is None or clock is None:
        return day
    zone = timezone(_offset(clock)) if clock[6] or clock[7] else None
    return day.replace(tzinfo=zone) + _since_midnight(clock)


def _split(text: str) -> tuple[str, re.Match[str] | None]:
    text = _WEEKDAY.sub("", _FILLER.sub("", " ".join(text.casefold().split())))
    clock = _CLOCK.search(text)
    return (text[: clock.start()].removesuffix(" at") if clock else text), clock


def _since_midnight(clock: re.Match[str]) -> timedelta:
    hours, minutes, seconds = (int(part or 0) for part in clock.group(1, 2, 3))
    if minutes > 59 or seconds > 60 or (clock[5] and hours > 12):
        raise ValueError(clock[0])
    if clock[5]:
        hours = hours % 12 + 12 * (clock[5] == "p")
    microseconds = int((clock[4] or "").ljust(6, "0")[:6])
    return timedelta(hours=hours, minutes=minutes, seconds=seconds, microseconds=microseconds)


def _offset(clock: re.Match[str]) -> timedelta:
    offset = timedelta(hours=int(clock[8] or 0), minutes=int(clock[9] or 0))
    return -offset if clock[7] == "-" else offset


def _parse_day(text: str, day_first: bool) -> datetime | None:
    if match := _YEAR_FIRST.fullmatch(text):
        return datetime(int(match[1]), int(match[2]), int(match[3] or 1))
    if match := _MONTH_FIRST.fullmatch(text):
        return datetime(int(match[2]), int(match[1]), 1)
    if match := _YEAR_LAST.fullmatch(text):
        day, month = match.group(1, 3) if day_first else match.group(3, 1)
        return datetime(_year(match[4]), int(month), int(day))
    for pattern in _NAMED_MONTH:
        if (match := pattern.fullmatch(text)) and match["month"] in _MONTHS:
            day = match.groupdict().get("day", "1")
            return datetime(_year(match["year"]), _MONTHS[match["month"]], int(day))
    return None


def _year(digits: str) -> int:
    """Two digits are 1969 to 2068, as in `strptime`."""
    return int(digits) if len(digits) > 2 else 1969 + (int(digits) - 69) % 100


def _year_last(cell: Any) -> re.Match[str] | None:
    cell = span[1] if (span := _span(cell)) else cell
    is_short_text = isinstance(cell, str) and len(cell) < 80 and not cell[:4].isdigit()
    return _YEAR_LAST.fullmatch(_split(cell)[0]) if is_short_text else None


def find_day_first(cells: Sequence[Any] | NDArray[Any]) -> bool | None:
    """Whether the day comes before the month, if some cell shows it. With dots it always does."""
    if _may_begin_with_the_year(cells):
        return None
    for match in filter(None, map(_year_last, cells)):
        if int(match[3]) > 12:
            return False
        if int(match[1]) > 12 or match[2] == ".":
            return True
    return None


def _may_begin_with_the_year(cells: Sequence[Any] | NDArray[Any]) -> bool:
    """Whether all are like 24-01-30, and the last number varies more than the first."""
    firsts, lasts = set(), set()
    for match in map(_year_last, cells):
        if not match or match[2] == "." or int(match[3]) > 12 or not 1 <= int(match[4]) <= 31:
            return False
        firsts.add(match[1])
        lasts.add(match[4])
    return len(lasts) > len(firsts) and min(map(len, firsts)) == 2


def _refuse_unclear_order(cells: Sequence[Any] | NDArray[Any]) -> None:
    if _may_begin_with_the_year(cells):
        raise BadCell(
            f"{shown(cells[0])} may have the year first or last",
            "Write years with four digits. If the year is last, give --dates dmy or mdy (dates=).",
        )
    for row, match in enumerate(map(_year_last, cells)):
        if match and int(match[1]) != int(match[3]):
            raise BadCell(
                f"{shown(cells[row])} may have the day or the month first",
                "Write dates as 2024-02-01, or give the order with --dates dmy or mdy (dates=).",
                row,
            )


def _microseconds(moments: list[Moment | None], cells: Sequence[Any] | NDArray[Any]) -> list[int]:
    counts: list[int] = []
    for row, moment in enumerate(moments):
        if moment is None:
            what = "an empty cell" if _is_blank(cells[row]) else shown(cells[row])
            raise BadCell(f"{what} is not a date or a time", row=row)
        if _sort_of(moment) != _sort_of(moments[0]):
            raise BadCell(
                f"{shown(cells[row])} is {_sort_of(moment)}, but the first is "
                f"{_sort_of(moments[0])}",
                "Write them all in one way.",
                row,
            )
        if isinstance(moment, datetime):
            moment = moment - datetime(1970, 1, 1, tzinfo=UTC if moment.tzinfo else None)
        counts.append(moment // _MICROSECOND)
    return counts


def _sort_of(moment: Moment | None) -> str:
    if isinstance(moment, datetime):
        return "a date with a time zone" if moment.tzinfo else "a date with no time zone"
    return "a time with no date"


def _in_seconds(microseconds: NDArray[np.int64]) -> Numbers:
    if (microseconds % 10**6).any():
        return Numbers(microseconds, 10**6, NumberKind.DECIMAL)
    return Numbers(microseconds // 10**6)
