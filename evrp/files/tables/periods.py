"""Each row's period, and the horizon."""

from collections.abc import Iterable, Sequence
from datetime import date, datetime, time
from itertools import pairwise
from typing import Any

import pandas as pd

from evrp.errors import InputError
from evrp.files.cells.dates import Moment, is_moment, is_never, order_shown, parse_clock, parse_moment
from evrp.files.cells.table import Table, as_text, each, quoted, some, tidy
from evrp.files.tables.horizon import day_starts, is_timetable, period_start, span
from evrp.files.tables.settings import Settings
from evrp.files.tables.shifts import read_shifts, shift_column
from evrp.network import limits
from evrp.network.instance import Period

WHEN = ("period", "date", "time", "shift")

_MOST_EMPTY = 30  # more empty periods than this, and than there are busy ones, suggest a slip
_CODE_FROM = 10_000  # a number this large is a date in digits or a spreadsheet's day count


def read_moments(table: Table, order: str | None, column: str | None = None) -> pd.Series:
    """The moments in `column`, or in `period`, or else in `date`, `time` or both. None where refused."""
    column, *others = [column] if column else (name for name in WHEN[:3] if name in table)
    if column == "date" and others:
        days = table.convert("date", lambda cell: as_text(cell).removesuffix(" 00:00:00"))
        table.cells = table.cells.assign(date=days + " " + table.convert("time", _clock_text))
    elif others:
        dates = table.text(others[0]).groupby(table.text(column)).transform("first")
        why = f"this period also has another {others[0]}: number the periods straight through"
        table.refuse(dates != table.text(others[0]), column, f"{why}, or remove one of the two columns")
        table.note(f"columns not used: {some(table.headers[name] for name in others)}")
    order = order or order_shown(table.cells[column].unique().tolist())
    moments = table.convert(column, lambda cell: parse_moment(cell, order))
    if never := [
        moment for moment in set(moments.to_numpy()) if isinstance(moment, datetime) and is_never(moment)
    ]:
        rows = moments.isin(never)
        table.warn(
            f"{quoted(table.text(column)[rows].unique())} in {table.headers.get(column, column)!r} looks "
            f"like a stand-in for no date: check row(s) {some(moments.index[rows])}"
        )
    if len({type(moment) for moment in set(moments.to_numpy()) - {None}}) < 2:
        return moments
    dated = moments.dropna().map(lambda moment: isinstance(moment, datetime)).astype(bool)
    table.refuse(dated != (dated.mean() > 0.5), column, "periods mix dates and numbers: use one or the other")
    return pd.Series([None] * len(moments), moments.index)


def _clock_text(cell: Any) -> str:
    return str(cell.time()) if isinstance(cell, datetime) else as_text(parse_clock(cell) or cell)


def label_periods(moments: Iterable[Moment]) -> dict[Moment, Period]:
    """Numbers stay. Dates become ISO text, as short as they all allow."""
    moments = list(moments)
    clocks = [moment.time() for moment in moments if isinstance(moment, datetime)]
    length = 19 if any(clock.second for clock in clocks) else 16 if set(clocks) - {time()} else 10
    return {
        moment: moment.isoformat()[:length] if isinstance(moment, datetime) else moment for moment in moments
    }


def read_times(table: Table, order: str | None, per_day: int) -> tuple[pd.Series, list[time] | None]:
    """Each row's moment from whichever columns give it, and the day's starts if they are shifts."""
    if shifts := shift_column(table):
        days = next((name for name in WHEN[:2] if name in table and name != shifts), None)
        return read_shifts(table, shifts, read_moments(table, order, days) if days else None, per_day)
    if not (columns := [name for name in WHEN[:3] if name in table]):
        say = table.warn if any(map(_holds_dates, table.unused.values())) else table.note
        say("there is no column period or date, so all the rows are one period")
        return pd.Series(1, table.cells.index, object), None
    if columns == ["time"] and len(table.cells) and parse_clock(tidy(table.cells["time"].iloc[0])):
        table.cells = table.cells.assign(date=date(2000, 1, 1))
        table.headers["date"] = table.headers["time"]
        table.note(
            f"the times have no date, so they fall into one day's {per_day} period(s), numbered from 1"
        )
        starts = day_starts(per_day)
        return each(
            read_moments(table, order), lambda at: starts.index(period_start(at, starts).time()) + 1
        ), None
    return read_moments(table, order), None


def _holds_dates(cells: pd.Series) -> bool:
    return any(is_moment(cell, dated=True) for cell in cells.iloc[:3])


def period_column(table: Table) -> str:
    """The column to name in a message about a row's period."""
    return next((name for name in WHEN if name in table), "period")


def read_starts(
    table: Table, settings: Settings, stated: Sequence[Moment] | None
) -> tuple[pd.Series, list[Any], list[time] | None]:
    """When each row's period starts, those moments in order, and the day's starts if evrp chose them."""
    per_day = settings.parameters.periods_per_day
    moments, starts = read_times(table, settings.date_order, per_day)
    busy: list[Any] = sorted(set(moments.to_numpy()) - {None})
    is_named = table.headers.get(period_column(table), "").casefold() == "period"
    if not (starts or set(busy) <= set(stated or ()) or is_timetable(busy, per_day, is_named)):
        starts = day_starts(per_day)
        moments = each(moments, lambda moment: period_start(moment, starts))
        table.note(
            f"{len(busy):,} different times fall into the day's {per_day} period(s), which start at "
            f"{some(f'{start:%H:%M}' for start in starts)}. To change that, set periods_per_day"
        )
        busy = sorted(set(moments.to_numpy()) - {None})
    return moments, busy, starts


def read_periods(table: Table, settings: Settings) -> tuple[pd.Series, tuple[Period, ...]]:
    """Each row's label, and the whole horizon."""
    per_day = settings.parameters.periods_per_day
    stated = None if settings.periods is None else _stated_horizon(settings)
    moments, busy, starts = read_starts(table, settings, stated)
    column = period_column(table)
    if stated is None:
        horizon = _own_horizon(table, column, moments, busy, per_day, starts)
    else:
        horizon, outside = stated, moments.notna() & ~moments.isin(stated)
        table.refuse(
            outside, column, lambda row: f"{moments[row]} is not among the stated periods: add it to them"
        )
    _refuse_long(len(horizon), settings, f"periods in {table.source}")
    labels = label_periods(horizon)
    _describe(table, busy, labels, per_day)
    kind = "str" if horizon and isinstance(horizon[0], datetime) else "Int64"
    return each(moments, labels.get, kind), tuple(labels.values())


def _own_horizon(
    table: Table, column: str, moments: pd.Series, busy: list[Any], per_day: int, starts: list[time] | None
) -> Sequence[Any]:
    if not busy:
        return busy
    horizon = span(busy, per_day, starts)
    empty = len(horizon) - len(busy)
    coded = isinstance(busy[-1], int) and busy[-1] >= _CODE_FROM
    if empty <= (0 if coded else max(_MOST_EMPTY, len(busy)) * (2 * len(starts) - 1 if starts else 1)):
        return horizon
    before, after = max(pairwise(busy), key=lambda pair: pair[1] - pair[0])
    why = (
        f"{after} follows {before}, and the horizon would have {empty:,} empty periods: "
        "write dates as 2026-01-31, number the periods 1, 2, 3, or list the whole horizon with periods "
        "= [...]"
    )
    table.refuse((moments == after) & ~moments.duplicated(), column, why)
    return busy


def _refuse_long(count: int, settings: Settings, what: str) -> None:
    remedy = "plan a shorter horizon, such as its start with --periods N (first_periods=N in Python)"
    limits.refuse_above(min(count, settings.first_periods or count), limits.MAX_PERIODS, what, remedy)
    limits.refuse_above(count, limits.MAX_PERIODS_READ, what, "split the file")


def _describe(table: Table, busy: list[Any], labels: dict[Moment, Period], per_day: int) -> None:
    if idle := sorted(set(labels) - set(busy)):
        table.note(f"periods with no rows are empty: {some(labels[moment] for moment in idle)}")
    if busy and isinstance(busy[0], int) and busy[0] >= _CODE_FROM:
        table.note(
            f"periods such as {busy[0]} are read as numbers: if they are dates, write them as 2026-01-31"
        )
    dated = [moment for moment in labels if isinstance(moment, datetime)]
    if len(days := sorted({moment.date() for moment in dated})) > 1:
        if (step := min((after - before).days for before, after in pairwise(days))) > 1:
            table.note(f"dates {step} or more days apart are consecutive periods")
        elif (daily := len({moment.time() for moment in dated})) != per_day:
            table.note(f"the dates give {daily} period(s) a day, but periods_per_day is {per_day}")


def _stated_horizon(settings: Settings) -> list[Moment]:
    cells = settings.periods if settings.periods is not None else []
    _refuse_long(len(cells), settings, "periods")
    try:
        return sorted({parse_moment(tidy(cell), settings.date_order) for cell in cells})
    except (ValueError, TypeError) as error:
        reason = (
            error if isinstance(error, ValueError) else "they mix dates and numbers: use one or the other"
        )
        raise InputError(f"the stated periods: {reason}") from None
