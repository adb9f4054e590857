"""Times of day, and ranges of them in one cell."""

import re
from contextlib import suppress
from datetime import datetime, time
from typing import Any

from evrp.files.cells.dates import is_moment, parse_clock, parse_moment
from evrp.files.cells.numbers import is_number

_RANGE = re.compile(r"(?i)(\d.{0,12}?)\s*(?:[-–—]|\b(?:to|bis|a|à)\b)\s*(\d[^-–—]*)")
_DATED_RANGE = re.compile(r"(?i)(.{0,30}\d:\d\d\S*(?: ?[ap]m)?)\s*(?:[-–—/]|\bto\b)\s*(\d.*:\d\d.*)")
_ZONED = re.compile(r"(T\d\d:\d\d|:\d\d:[\d.]+ ?)-\d\d:\d\d$")  # a time zone, and not an end


def clock_hours(cell: Any) -> float | None:
    """A time of day in hours since midnight, if the cell holds one and no date."""
    if (clock := parse_clock(cell)) is None:
        return 24.0 if cell in ("24:00", "24:00:00") else None
    return clock.hour + clock.minute / 60 + clock.second / 3600


def is_date(cell: Any) -> bool:
    """Whether a cell is a date, with a time or without. 2010.5 is a figure, and not May 2010."""
    return not is_number(cell) and parse_clock(cell) is None and is_moment(cell, dated=True)


def has_clock(cell: Any) -> bool:
    """Whether a cell is a date with a time other than midnight."""
    for order in ("dmy", "mdy"):
        with suppress(ValueError):
            return isinstance(moment := parse_moment(cell, order), datetime) and moment.time() != time()
    return False


def halves(cell: Any) -> tuple[Any, Any]:
    """The two ends of `09:00-12:00`, `9-12` or `2026-03-02 09:00-12:00`. Any other cell is a start."""
    if not isinstance(cell, str) or len(cell) > 80:
        return cell, ""
    if ends := _RANGE.fullmatch(cell):
        first, last = (end.rstrip("hH ") for end in ends.groups())
        if all(is_number(end) or clock_hours(end) is not None for end in (first, last)):
            is_late = (clock_hours(f"{first}pm") or 24) < (clock_hours(last) or 0)  # as in 5-8pm
            return first + "pm" * (is_late and last.lower().endswith("pm")), last
    if (ends := _DATED_RANGE.fullmatch(cell)) and is_date(ends[1]) and not _ZONED.search(cell):
        return ends[1], ends[2]
    return cell, ""


def is_range(cell: Any) -> bool:
    return halves(cell)[1] != ""
