"""Dates, times of day and period labels as people type them."""

import re
from collections.abc import Iterable, Sequence
from contextlib import suppress
from datetime import datetime, time, timedelta
from typing import Any

import pandas as pd

from evrp.files.cells.numbers import parse_number
from evrp.files.cells.table import AmbiguousError, as_text, tidy
from evrp.files.cells.words import squeeze, words

Moment = int | datetime

_MONTHS = (
    "january januar janvier enero gennaio janeiro, february februar fevrier febrero febbraio fevereiro, "
    "march marz mrz mars marzo marco maart, april avril abril aprile, may mai mayo maggio maio mei, "
    "june juni juin junio giugno junho, july juli juillet julio luglio julho, august aout agosto, "
    "september septembre septiembre settembre setembro, october oktober octobre octubre ottobre outubro, "
    "november novembre noviembre novembro, december dezember decembre diciembre dicembre dezembro"
)
_WEEKDAYS = (
    "monday mon mo montag lundi lunes lunedi maandag, tuesday tue tues tu di dienstag mardi martes martedi "
    "dinsdag, wednesday wed we mi mittwoch mercredi miercoles mercoledi woensdag, thursday thu thur thurs th "
    "do donnerstag jeudi jueves giovedi donderdag, friday fri fr freitag vendredi viernes venerdi vrijdag, "
    "saturday sat sa samstag samedi sabado sabato zaterdag, sunday sun su so sonntag dimanche domingo "
    "domenica zondag"
)
_WEEKDAY_FIRST = re.compile(rf"(?i)^({'|'.join(words(_WEEKDAYS))})\b[.,]* *")
_COUNTED = re.compile(
    r"(?:p|t|d|w|s|wk|kw|cw|period[eo]?|day|week|month|shift|tag|woche|schicht|jour|semaine|dia|semana|turno)(\d+)"
)
_CLOCK = re.compile(
    r"(?:[\sT,]+|^)(\d{1,2})(?:[:h](\d\d)(?::(\d\d)(?:[.,]\d+)?)?|(?=\s*[ap]\.?m))\s*(?:([ap])\.?m\.?)?"
    r"\s*(?:Z|UTC|GMT|Uhr|[CE]ES?T|[ECMP][SD]T|[+-]\d\d:?\d\d)?$",
    re.I,
)
_DIGITS = re.compile(r"(\d{1,4})[-/.年] ?(\d{1,2})[-/.月] ?(\d{1,4})[.日]?")


def parse_moment(cell: Any, order: str | None) -> Moment:
    """A whole number, or a date and time on the local clock."""
    if cell == "":
        raise ValueError("the cell is blank: give every row its period")
    if isinstance(cell, datetime):  # a spreadsheet's times may be a hair off the second
        return pd.Timestamp(cell).tz_localize(None).round("s").to_pydatetime()
    text = as_text(cell)
    if re.match(r"\d{4}-\d\d-\d\d|\d{8}T", text):
        with suppress(ValueError):
            return datetime.fromisoformat(text).replace(tzinfo=None, microsecond=0)
    with suppress(ValueError):
        if (number := parse_number(cell, None)).is_integer() and abs(number) < 1e15:
            return int(number)
    readings = _readings(text)
    if order in readings:
        return readings[order]
    if len(set(readings.values())) == 2:
        raise AmbiguousError(
            f"{text!r} may be {readings['dmy']:%d %B} or {readings['mdy']:%d %B}: "
            'write dates as 2026-01-31, or set date_order = "dmy" or "mdy" (--date-order)'
        )
    if readings and order:
        raise AmbiguousError(
            f"{text!r} is not in the order {order} of the other dates: write dates as 2026-01-31"
        )
    if readings:
        return next(iter(readings.values()))
    with suppress(ValueError, OverflowError):
        if (moment := _labelled(words(text))) is not None:
            return moment
    raise ValueError(f"{text!r} is not a period: write a whole number, or a date as in 2026-01-31 08:00")


def _readings(text: str) -> dict[str, datetime]:
    """What a date means if days come first, and if months do. A reading that is no date is left out."""
    hour = minute = second = 0
    if clock := _CLOCK.search(text):
        hour, minute, second = _clock_figures(clock)
        text = text[: clock.start()]
    text = _WEEKDAY_FIRST.sub("", text)
    figures = re.findall(r"\d+", text)
    months = _months(re.findall(r"[^\W\d]{3,}", text))
    if digits := _DIGITS.fullmatch(text):
        a, b, c = digits.groups()
        orders = [(a, b, c)] * 2 if len(a) == 4 else [(c, b, a), (c, a, b)]
    elif len(months) == 1 and len(figures) == 2:
        day, year = sorted(figures, key=lambda figure: len(figure) == 4)
        orders = [(year, str(min(months)), day)] * 2
    else:
        return {}
    readings = {}
    for order, (year, month, day) in zip(("dmy", "mdy"), orders, strict=True):
        with suppress(ValueError):
            if len(year) in (2, 4):
                full_year = int(year) + 2000 * (len(year) == 2)
                readings[order] = datetime(full_year, int(month), int(day), hour, minute, second)
    return readings


def _months(names: Iterable[str]) -> set[int]:
    starts = tuple(squeeze(name) for name in names)
    return {
        number
        for number, month in enumerate(_MONTHS.split(","), 1)
        for start in starts
        if any(name.startswith(start) for name in month.split())
    }


def _labelled(parts: Sequence[str]) -> Moment | None:
    """`Week 3` and `Wednesday` are 3. `2026-W10`, `2026-03` and `March 2026` are their first days."""
    text = "".join(parts)
    if counted := _COUNTED.fullmatch(text):
        return int(counted[1])
    if week := re.fullmatch(r"(\d{4})k?w(\d\d?)", text):
        return datetime.fromisocalendar(int(week[1]), int(week[2]), 1)
    if len(parts) == 2:
        month, year = sorted(parts, key=lambda part: part.isdigit() and len(part) == 4)
        months = {int(month)} if month.isdigit() else _months([month] if len(month) > 2 else [])
        if len(months) == 1 and len(year) == 4:
            return datetime(int(year), min(months), 1)
    return next(
        (number for number, names in enumerate(_WEEKDAYS.split(","), 1) if text in names.split()), None
    )


def _clock_figures(clock: re.Match[str]) -> tuple[int, int, int]:
    hour, minute, second = (int(part or 0) for part in clock.groups()[:3])
    return hour % 12 + 12 * (clock[4].lower() == "p") if clock[4] else hour, minute, second


def parse_clock(cell: Any) -> time | None:
    """The time of day in a cell that holds no date."""
    if isinstance(cell, timedelta):
        return (datetime.min + abs(cell)).time().replace(microsecond=0)
    if isinstance(cell, datetime):  # a spreadsheet puts a bare time on its first day
        return cell.time().replace(microsecond=0) if cell.year <= 1900 else None
    with suppress(ValueError):
        if clock := _CLOCK.fullmatch(as_text(cell)):
            return time(*_clock_figures(clock))
    return None


def is_moment(cell: Any, dated: bool = False) -> bool:
    """Whether a cell can be a period, with days first or with months first. With `dated`, a date."""
    for order in ("dmy", "mdy"):
        with suppress(ValueError, OverflowError):
            return isinstance(parse_moment(tidy(cell), order), datetime) or not dated
    return False


def is_weekday(text: str) -> bool:
    return squeeze(text) in words(_WEEKDAYS)


def is_never(cell: Any) -> bool:
    """Whether a cell is a date that databases and spreadsheets write for none, such as 9999-12-31."""
    for order in ("dmy", "mdy"):
        with suppress(ValueError, OverflowError):
            return isinstance(moment := parse_moment(cell, order), datetime) and not 1970 < moment.year < 2099
    return False


def order_shown(cells: Iterable[Any]) -> str | None:
    """Whether days or months come first, if one of these dates can only be read one way."""
    texts = (tidy(cell) for cell in cells if isinstance(cell, str) and not re.match(r"\d{4}|\d*$", cell))
    return next((next(iter(readings)) for readings in map(_readings, texts) if len(readings) == 1), None)
