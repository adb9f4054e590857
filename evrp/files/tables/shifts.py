"""Periods that are given as a day and a shift."""

import re
from datetime import datetime, time
from typing import Any

import pandas as pd

from evrp.files.cells.dates import parse_clock, parse_moment
from evrp.files.cells.table import Table, as_text, some, where
from evrp.files.cells.words import words
from evrp.files.tables.horizon import day_starts

_MOST = 96  # shifts in a day
_IN_ORDER = (
    "early morning am first fruh frueh fruhschicht morgen vormittag matin manana mattina manha ochtend",
    "day midday noon tag mittag jour midi dia",
    "afternoon pm late second spat spaet spatschicht nachmittag apresmidi tarde pomeriggio middag",
    "evening abend soir sera avond",
    "night third overnight nacht nachtschicht nuit noche notte noite",
)


def shift_column(table: Table) -> str | None:
    """The column of shifts: `shift`, or a `period` that starts again on another date."""
    if "shift" in table and "time" not in table:
        starts = table.text("shift").str.replace(r"\s*[-–].*", "", regex=True)
        if not where(starts, parse_clock).all():
            return "shift"
        table.cells = table.cells.drop(columns="shift").assign(time=starts)  # such as 06:00-14:00
        table.headers["time"] = table.headers.get("shift", "")
    elif "shift" in table:
        table.note(f"columns not used: {table.headers['shift']}")
    if "period" in table and "date" in table:
        periods = table.text("period")
        if (table.text("date").groupby(periods).nunique() > 1).any() or where(periods, is_shift_name).any():
            return "period"
    return None


def is_shift_name(cell: str) -> bool:
    return _place_in_day(cell) is not None


def _place_in_day(text: str) -> int | None:
    name = "".join(word for word in words(text) if word != "shift")
    if re.fullmatch("[a-e]", name):
        return "abcde".index(name)
    return next((place for place, names in enumerate(_IN_ORDER) if name in names.split()), None)


def _number(cell: Any) -> int:
    try:
        number = parse_moment(re.sub(r"(?i)(?<=\d)(st|nd|rd|th)( shift)?$", "", as_text(cell)), None)
    except ValueError:
        number = -1
    if not isinstance(number, int) or not 0 <= number <= _MOST:
        raise ValueError(f"{as_text(cell)!r} is not a shift: number each day's shifts 1, 2, 3")
    return number


def read_shifts(
    table: Table, column: str, days: pd.Series | None, per_day: int
) -> tuple[pd.Series, list[time] | None]:
    """Each row's moment, and the starts of a day's shifts if the days are dates.

    A day has `per_day` shifts, or as many as the table shows. They count from 1, unless there is a 0.
    """
    texts = table.text(column)
    if where(texts, is_shift_name).all():
        slots = texts.map(_place_in_day).rank(method="dense") - 1
        table.note(f"the shifts are taken in the order {some(texts.groupby(slots).first())}")
    else:
        numbers = table.convert(column, _number, float)
        slots = numbers - (numbers.min() > 0)
    count = max(per_day, int(slots.max()) + 1 if slots.notna().any() else 1)
    starts = day_starts(count)

    def moment(day: Any, slot: float) -> Any:
        if day is None or pd.isna(slot):
            return None
        if isinstance(day, datetime):
            return datetime.combine(day.date(), starts[int(slot)])
        return (day - first) * count + int(slot) + 1

    days = pd.Series(1, slots.index, object) if days is None else days
    first = min((day for day in set(days) if isinstance(day, int)), default=None)
    if first is None:
        table.note(
            f"a date and a shift make a period, which is labelled with a nominal start: "
            f"{some(f'{start:%H:%M}' for start in starts)}"
        )
    else:
        table.note(f"the shifts, {count} a day from day {first}, are numbered straight through as periods")
    moments = pd.Series(list(map(moment, days, slots)), slots.index, object)
    return moments, starts if first is None else None
