"""Period labels, and the horizon that they span."""

import re
from collections.abc import Iterable, Sequence
from contextlib import suppress
from datetime import date, datetime, time, timedelta
from itertools import pairwise
from typing import Any

import pandas as pd

from evrp.errors import InputError
from evrp.files.cells.numbers import parse_number
from evrp.files.cells.table import Table, as_text, some, tidy
from evrp.files.tables.settings import Settings
from evrp.network import limits
from evrp.network.instance import Period

Moment = int | datetime

_MOST_EMPTY = 30  # more empty periods than this, and than there are busy ones, suggest a slip
_CODE_FROM = 10_000  # a number this large is a date in digits or a spreadsheet's day count
_MONTHS = "january february march april may june july august september october november december".split()  # noqa: SIM905
_CLOCK = re.compile(
    r"[\sT,]+(\d{1,2})(?::(\d\d)(?::(\d\d)(?:\.0+)?)?|(?=\s*[ap]m))\s*([ap]m)?\s*(Z|UTC)?$", re.I
)
_DIGITS = re.compile(r"(\d{1,4})[-/.年] ?(\d{1,2})[-/.月] ?(\d{1,4})[.日]?")


def parse_moment(cell: Any, order: str | None) -> Moment:
    """A whole number, or a date and time on the local clock."""
    if cell == "":
        raise ValueError("the cell is blank: give every row its period")
    if isinstance(cell, datetime):  # a spreadsheet's times may be a hair off the second
        return pd.Timestamp(cell).tz_localize(None).round("s").to_pydatetime()
    text = as_text(cell)
    with suppress(ValueError):
        if (number := parse_number(cell, None)).is_integer() and abs(number) < 1e15:
            return int(number)
    if re.match(r"\d{4}-\d\d-\d\d", text):
        with suppress(ValueError):
            return datetime.fromisoformat(text).replace(tzinfo=None, microsecond=0)
    readings = _readings(text)
    if order in readings:
        return readings[order]
    if len(set(readings.values())) == 2:
        raise ValueError(
            f"{text!r} may be {readings['dmy']:%d %B} or {readings['mdy']:%d %B}: "
            'write dates as 2026-01-31, or set date_order = "dmy" or "mdy"'
        )
    if readings and order:
        raise ValueError(
            f"{text!r} is not in the order {order} of the other dates: write dates as 2026-01-31"
        )
    if readings:
        return next(iter(readings.values()))
    raise ValueError(f"{text!r} is not a period: write a whole number, or a date as in 2026-01-31 08:00")


def _readings(text: str) -> dict[str, datetime]:
    """What a date means if days come first, and if months do. A reading that is no date is left out."""
    hour = minute = second = 0
    if clock := _CLOCK.search(text):
        hour, minute, second = (int(part or 0) for part in clock.groups()[:3])
        if clock[4]:
            hour = hour % 12 + 12 * (clock[4].lower() == "pm")
        text = text[: clock.start()]
    figures = re.findall(r"\d+", text)
    words = [word for word in re.findall(r"[^\W\d]{3,}", text.lower()) if not word.endswith("day")]
    months = [at for word in words for at, month in enumerate(_MONTHS, 1) if month.startswith(word)]
    if digits := _DIGITS.fullmatch(text):
        a, b, c = digits.groups()
        orders = [(a, b, c)] * 2 if len(a) == 4 else [(c, b, a), (c, a, b)]
    elif len(months) == 1 and len(figures) == 2:
        day, year = sorted(figures, key=lambda figure: len(figure) == 4)
        orders = [(year, str(months[0]), day)] * 2
    else:
        return {}
    readings = {}
    for order, (year, month, day) in zip(("dmy", "mdy"), orders, strict=True):
        with suppress(ValueError):
            if len(year) in (2, 4):
                full_year = int(year) + 2000 * (len(year) == 2)
                readings[order] = datetime(full_year, int(month), int(day), hour, minute, second)
    return readings


def read_moments(table: Table, order: str | None) -> pd.Series:
    """The table's periods, from `period`, or else from `date`, `time` or both. None where refused."""
    column, *others = (name for name in ("period", "date", "time") if name in table)
    if column == "date" and others:
        days = table.convert("date", lambda cell: as_text(cell).removesuffix(" 00:00:00"))
        table.cells = table.cells.assign(date=days + " " + table.convert("time", _clock_text))
    elif others:
        dates = table.text(others[0]).groupby(table.text(column)).transform("first")
        why = f"this period also has another {others[0]}: number the periods straight through"
        table.refuse(dates != table.text(others[0]), column, f"{why}, or remove one of the two columns")
        table.note(f"columns not used: {some(table.headers[name] for name in others)}")
    if order is None:
        texts = [tidy(cell) for cell in table.cells[column].unique().tolist() if isinstance(cell, str)]
        proven = [next(iter(readings)) for readings in map(_readings, texts) if len(readings) == 1]
        order = proven[0] if proven else None
    moments = table.convert(column, lambda cell: parse_moment(cell, order))
    dated = moments.dropna().map(lambda moment: isinstance(moment, datetime)).astype(bool)
    table.refuse(dated != (dated.mean() > 0.5), column, "periods mix dates and numbers: use one or the other")
    return moments if dated.nunique() < 2 else pd.Series([None] * len(moments), moments.index)


def _clock_text(cell: Any) -> str:
    if isinstance(cell, datetime):
        return str(cell.time())
    return str((datetime.min + cell).time()) if isinstance(cell, timedelta) else as_text(cell)


def label_periods(moments: Iterable[Moment]) -> dict[Moment, Period]:
    """Numbers stay. Dates become ISO text, as short as they all allow."""
    moments = list(moments)
    clocks = [moment.time() for moment in moments if isinstance(moment, datetime)]
    length = 19 if any(clock.second for clock in clocks) else 16 if set(clocks) - {time()} else 10
    return {
        moment: moment.isoformat()[:length] if isinstance(moment, datetime) else moment for moment in moments
    }


def read_periods(table: Table, settings: Settings) -> tuple[pd.Series, tuple[Period, ...]]:
    """Each row's label, and the whole horizon."""
    moments = read_moments(table, settings.date_order)
    column = next(name for name in ("period", "date", "time") if name in table)
    busy = sorted(set(moments.dropna()))
    horizon: Sequence[Any] = busy
    if settings.periods is not None:
        horizon = _stated_horizon(settings)
        outside = moments.notna() & ~moments.isin(horizon)
        table.refuse(
            outside, column, lambda row: f"{moments[row]} is not among the stated periods: add it to them"
        )
    elif busy:
        horizon = span(busy, settings.parameters.periods_per_day)
        empty = len(horizon) - len(busy)
        coded = isinstance(busy[-1], int) and busy[-1] >= _CODE_FROM
        if empty > (0 if coded else max(_MOST_EMPTY, len(busy))):
            before, after = max(pairwise(busy), key=lambda pair: pair[1] - pair[0])
            why = (
                f"{after} follows {before}, and the horizon would have {empty:,} empty periods: "
                "write dates as 2026-01-31, number the periods 1, 2, 3, "
                "or list the whole horizon with periods = [...]"
            )
            table.refuse((moments == after) & ~moments.duplicated(), column, why)
            horizon = busy
    limits.refuse_above(
        len(horizon), limits.MAX_PERIODS, f"periods in {table.source}", "plan a shorter horizon"
    )
    labels = label_periods(horizon)
    if idle := sorted(set(horizon) - set(busy)):
        table.note(f"periods with no rows are empty: {some(labels[moment] for moment in idle)}")
    if busy and isinstance(busy[0], int) and busy[0] >= _CODE_FROM:
        table.note(
            f"periods such as {busy[0]} are read as numbers: if they are dates, write them as 2026-01-31"
        )
    if len(horizon) > 1 and isinstance(horizon[0], datetime):
        daily, stated = len({moment.time() for moment in horizon}), settings.parameters.periods_per_day
        if daily != stated and horizon[0].date() != horizon[-1].date():
            table.note(f"the dates give {daily} period(s) a day, but periods_per_day is {stated}")
    return moments.map(labels), tuple(labels.values())


def _stated_horizon(settings: Settings) -> list[Moment]:
    cells = settings.periods if settings.periods is not None else []
    limits.refuse_above(len(cells), limits.MAX_PERIODS, "periods", "plan a shorter horizon")
    try:
        return sorted({parse_moment(tidy(cell), settings.date_order) for cell in cells})
    except (ValueError, TypeError) as error:
        reason = (
            error if isinstance(error, ValueError) else "they mix dates and numbers: use one or the other"
        )
        raise InputError(f"the stated periods: {reason}") from None


def span(busy: Sequence[Any], periods_per_day: int) -> Sequence[Any]:
    """Every period from the first to the last of `busy`, which is sorted.

    Dates step by the day. Times step by a day over `periods_per_day` if they all fit that grid;
    otherwise each day has the times of day that occur.
    """
    first, last = busy[0], busy[-1]
    if isinstance(first, int):
        return range(first, last + 1)
    clocks = sorted({moment.time() for moment in busy})
    step = timedelta(days=1) / periods_per_day
    if (
        len(clocks) > 1
        and step >= timedelta(minutes=1)
        and not any((moment - first) % step for moment in busy)
    ):
        clocks = sorted((first + step * slot).time() for slot in range(periods_per_day))
    days = range(first.toordinal(), last.toordinal() + 1)
    if len(days) * len(clocks) > 100 * limits.MAX_PERIODS:  # only its length will matter
        return range(len(days) * len(clocks))
    grid = (datetime.combine(date.fromordinal(day), clock) for day in days for clock in clocks)
    return [moment for moment in grid if first <= moment <= last]
