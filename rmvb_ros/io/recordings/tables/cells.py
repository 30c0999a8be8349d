"""Parses the numbers and times in table cells. A ValueError says what is wrong with a cell."""

from __future__ import annotations

import math
import re
from datetime import datetime, timedelta, timezone
from decimal import Decimal

from rmvb_ros.frontend.decoding.stamps import SECOND

NUMBER, ZONED_DATE = "a number", "a date with a time zone"
"""The time formats that identify an instant unambiguously."""

_BLANKS = {"", "nan", "na", "n/a", "#n/a", "null", "none"}
_GROUPED = re.compile(r"[-+]?[1-9]\d{0,2}([.,'\u2019\s])\d{3}(\1\d{3})*((?!\1)[.,]\d*)?")
_AMBIGUOUS = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")
"""Matches an ambiguous number such as 1,234, whose mark may be decimal or a thousands separator."""
_DATE = re.compile(
    r"(?P<fields>\d{4}[-/]\d\d[-/]\d\d([T ]\d\d?:\d\d(:\d\d)?)?)([.,](?P<fraction>\d+))?"
    r" ?(?P<zone>Z|UTC|(?P<sign>[-+])(?P<hours>\d\d):?(?P<minutes>\d\d)?)?",
    re.IGNORECASE,
)
_TIME_OF_DAY = re.compile(
    r"(?P<hours>\d\d?):(?P<minutes>[0-5]?\d):(?P<seconds>[0-5]?\d|60)"
    r"(([.,]|:(?=\d{3}))(?P<fraction>\d+))? ?(?P<half>[AP]M)?",
    re.IGNORECASE,
)
_MINUTES = re.compile(r"[0-5]?\d:[0-5]\d[.,]\d+")
"""Matches minutes and seconds, such as 50:18.1. Spreadsheets shorten a time of day to this form."""
_HOUR = 3600 * SECOND
_LATEST = 2**33 * SECOND


def is_blank(text: str) -> bool:
    return text.lower() in _BLANKS


class Notation:
    """Parses the cells of one file, which must all use the same decimal mark and time format."""

    def __init__(self) -> None:
        self.line = 0
        """The number of the line being read, for error messages."""
        self.ambiguous_comma: tuple[int, str] | None = None
        """The first line and cell with a comma, as long as all such cells are ambiguous (1,234)."""
        self.cycle = 0
        """The period after which the times wrap around, such as a day, in ns. 0 if none."""
        self.has_whole_times = True
        """Whether every time so far consists only of digits."""
        self.rounded_time: tuple[int, str] | None = None
        """The first line and cell with a time such as 1.7E+09, which has lost digits."""
        self.kind_of_time = ""
        self._mark = ""
        self._mark_line = 0

    def number(self, text: str) -> float:
        """Parses a number. Returns NaN if the cell is blank."""
        if self._mark == ".":
            try:
                return float(text)
            except ValueError:
                pass
        return math.nan if is_blank(text) else float(self._plain(text))

    def stamp(self, text: str, unit: int) -> int:
        """Parses a time to exact nanoseconds.

        The text is a number in units of `unit` ns, a time of day, or an ISO date (UTC by default).
        """
        self.has_whole_times &= text.isdigit()
        if date := _DATE.fullmatch(text):
            self._expect(ZONED_DATE if date["zone"] else "a date with no time zone")
            return _since_epoch(date)
        is_short = _MINUTES.fullmatch(text)
        if clock := _TIME_OF_DAY.fullmatch(f"0:{text}" if is_short else text):
            self._expect("minutes and seconds" if is_short else "a time of day")
            self.cycle = _HOUR if is_short else 24 * _HOUR
            return _since_midnight(clock)
        if not re.fullmatch(r"\S?[\d\s.,'\u2019]+(e[-+]?\d\d?)?", text, re.IGNORECASE):
            raise ValueError(
                "is neither seconds, a time of day, nor an ISO date such as 2024-02-01T13:30:05.25"
            )
        self._expect(NUMBER)
        number = Decimal(self._plain(text))
        if not self.rounded_time and int(number.as_tuple().exponent) > 0:
            self.rounded_time = self.line, text
        stamp = round(number * unit)
        if abs(stamp) > _LATEST:
            raise ValueError("is too large: name its unit in the header, as time_ms, _us or _ns")
        return stamp

    def _expect(self, kind: str) -> None:
        self.kind_of_time = self.kind_of_time or kind
        if kind != self.kind_of_time:
            raise ValueError(f"is {kind}, but the first time is {self.kind_of_time}")

    def _plain(self, text: str) -> str:
        """Returns the number with a decimal point and without thousands separators."""
        plain = text.replace("\N{MINUS SIGN}", "-")
        is_ambiguous = _AMBIGUOUS.fullmatch(plain)
        if not is_ambiguous and (grouped := _GROUPED.fullmatch(plain)):
            plain = plain.replace(grouped[1], "")
        mark = "," if "," in plain else "." if "." in plain else ""
        plain = plain.replace(",", ".")
        try:
            float(plain)
        except ValueError:
            raise ValueError("is not a number") from None
        if mark and not self._mark:
            self._mark = mark
            self._mark_line = self.line
            self.ambiguous_comma = (self.line, text) if mark == "," else None
        if mark and mark != self._mark:
            raise ValueError(
                f"has {mark!r}, but line {self._mark_line} has {self._mark!r} as its decimal mark: "
                "use one mark, and no thousands separators"
            )
        if mark and not is_ambiguous:
            self.ambiguous_comma = None
        return plain


def _since_epoch(date: re.Match[str]) -> int:
    fields = [*map(int, re.split(r"\D", date["fields"])), 0, 0, 0]
    year, month, day, hour, minute, second = fields[:6]
    offset = timedelta(hours=int(date["hours"] or 0), minutes=int(date["minutes"] or 0))
    try:
        zone = timezone(-offset if date["sign"] == "-" else offset)
        moment = datetime(year, month, day, hour, minute, second, tzinfo=zone)
    except ValueError:
        raise ValueError("is not a real date") from None
    stamp = int(moment.timestamp()) * SECOND
    if abs(stamp) > _LATEST:
        raise ValueError("is centuries from now")
    return stamp + _fraction(date)


def _since_midnight(clock: re.Match[str]) -> int:
    hours, minutes, seconds = map(int, clock.group("hours", "minutes", "seconds"))
    if half := clock["half"]:
        hours = hours % 12 + 12 * (half.upper() == "PM")
    return hours * _HOUR + (60 * minutes + seconds) * SECOND + _fraction(clock)


def _fraction(time: re.Match[str]) -> int:
    return int((time["fraction"] or "")[:9].ljust(9, "0"))
