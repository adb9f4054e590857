"""An order's time window, and the time that it takes at its stop."""

import re
from datetime import datetime, timedelta
from typing import Any

import pandas as pd

from evrp.files.cells.clocks import clock_hours, halves, has_clock, is_date, is_range
from evrp.files.cells.dates import is_never, parse_moment
from evrp.files.cells.measures import in_base_unit, read_measure
from evrp.files.cells.numbers import is_number, parse_number
from evrp.files.cells.table import Table, as_text, each, is_missing, quoted
from evrp.files.cells.units import SIZE, split_unit
from evrp.files.cells.vocabulary import FILLERS
from evrp.files.orders import lexicon
from evrp.files.orders.lexicon import CLOSES, DURATION, FROM, OPENS, SERVICE, TO, WINDOW
from evrp.files.orders.roles import PARTIAL, Offer, Roles

WINDOWS = ("window", "window_start", "window_end")

_COUNTED = WINDOW | {"time", "earliest", "latest", "deadline"}  # headers under which a figure may be a time
_LONGEST_SERVICE = 4  # hours; a later clock is a time of day
_LONGEST_MINUTES = 120  # of a usual service; a larger figure with no unit is in seconds
_MOST_HOURS = 1e6


def window_columns(roles: Roles) -> list[int]:
    return [at for role in WINDOWS for at in roles.at.get(role, ())]


def is_clock(roles: Roles, at: int) -> bool:
    """Whether a column holds times of day, or ranges of them."""
    rest = {*roles.words[at]} - lexicon.DROP_OFF - lexicon.ORDERED - {"of", "day"}
    is_hour = len(rest) == 1 and rest <= lexicon.HOUR and roles.mostly(at, is_number)
    return is_hour or roles.mostly(at, lambda cell: clock_hours(halves(cell)[0]) is not None)


def cast_service(roles: Roles) -> None:
    offers = []
    for at, parts in roles.free():
        rest, unit = split_unit(roles.words[at], ["duration"])
        is_said = bool(parts & SERVICE and (unit or parts & DURATION or parts <= SERVICE - {"stop"}))
        is_duration = bool(rest) and {*rest} <= DURATION - lexicon.TIME
        if not (is_said or is_duration) or parts & (WINDOW | lexicon.ID | {"start", "end"}):
            continue
        is_figure = roles.mostly(at, lambda cell: re.match(r"PT|\d", as_text(cell)) and not is_date(cell))
        longest = max(clock_hours(cell) or 0 for cell in roles.sample(at))
        if is_figure and (unit or longest <= _LONGEST_SERVICE):
            is_exact = is_said and {*rest} <= SERVICE | DURATION | FILLERS | {"at", "per", "planned"}
            offers.append(Offer(not is_exact, (at,), "" if is_exact else PARTIAL))
    roles.give("service", offers)


def read_service(roles: Roles, whole: Table) -> pd.Series:
    """The minutes at each order's stop, or NaN."""
    if (at := roles.one("service")) is None:
        return pd.Series(float("nan"), whole.cells.index)
    unit, table = roles.unit(at, "duration"), roles.table(whole, duration=at)
    figures, units = read_measure(table, "duration", ["duration"], unit, blank=True)
    if (plain := (units == "") & (figures > 0)).any():
        unit = "seconds" if figures[plain].median() > _LONGEST_MINUTES else "minutes"
        _warn_of_unit(roles, table, at, unit)
    return (60 * in_base_unit(figures, units.replace("", unit or "minutes"))).round(6)


def _warn_of_unit(roles: Roles, table: Table, at: int, unit: str) -> None:
    flag = roles.flag(next(role for role, columns in roles.at.items() if at in columns), "HEADER:UNIT")
    table.warn(f"{roles.quote([at])} has no unit, and is read as {unit}: settle it with {flag}")


def cast_window(roles: Roles) -> None:
    offers: dict[str, list[Offer]] = {role: [] for role in WINDOWS}
    for at, parts in roles.free():
        if parts & lexicon.UNRELATED or (roles.known(at) == "shift" and not parts & WINDOW):
            continue
        role = "window" if roles.mostly(at, is_range) else _end_named(parts)
        starts = [halves(cell)[0] for cell in roles.sample(at)]
        is_counted = 2 * sum(map(is_number, starts)) > len(starts)
        is_end = role == "window_end" and offers["window_start"] and (is_counted or any(map(is_date, starts)))
        if role and (
            is_end or is_clock(roles, at) or any(map(has_clock, starts)) or (is_counted and parts & _COUNTED)
        ):
            offers[role].append(Offer(lexicon.side(parts), (at,)))
    for role, found in offers.items():
        roles.give(role, found)


def _end_named(parts: frozenset[str]) -> str:
    if parts & {"not", "no"}:
        return (
            "window_start"
            if parts & {"before", "earlier"}
            else "window_end" * bool(parts & {"after", "later"})
        )
    if parts & OPENS or (parts & FROM and not parts & (CLOSES | TO)):
        return "window_start"
    return "window_end" * bool(parts & (CLOSES | TO))


def read_window(roles: Roles, whole: Table, days: pd.Series, order: str | None) -> pd.DataFrame:
    """When each row's window `opens` and `closes`. A time of day is on the row's day."""
    start, end, both = (roles.one(role) for role in ("window_start", "window_end", "window"))
    opens = read_clocks(roles, whole, both if start is None else start, days, order)
    closes = read_clocks(roles, whole, both if end is None else end, days, order, closes=True)
    return pd.DataFrame({"opens": opens, "closes": closes.mask(closes < opens, closes + timedelta(1))})


def read_clocks(
    roles: Roles, whole: Table, at: int | None, days: pd.Series, order: str | None, closes: bool = False
) -> pd.Series:
    """A column of clocks, dates or figures as times, with NaT for a blank. Of a range, its start or close."""
    if at is None:
        return pd.Series(pd.NaT, days.index, "datetime64[s]")
    table, unit, unknown = roles.table(whole, time=at), roles.unit(at, "duration"), []
    if guess := guessed_unit(roles, at):
        _warn_of_unit(roles, table, at, unit := guess)

    def parse(cell: Any) -> Any:
        end = halves(cell)[closes and at == roles.one("window")]
        if not any(map(str.isdigit, as_text(end))):  # such as "any"
            unknown.extend([] if is_missing(end) else [end])
            return None
        if is_number(end):
            figure = parse_number(end, None, grouped=False)
            hours = figure // 100 + figure % 100 / 60 if unit == "hhmm" else figure * SIZE[unit or "hours"]
            if 0 <= hours <= _MOST_HOURS:
                return hours
        elif (clock := clock_hours(end)) is not None:
            return clock or 24.0 * closes
        elif is_date(end):
            moment: Any = parse_moment(end, order)
            return None if is_never(moment) else moment + timedelta(closes and ":" not in as_text(end))
        raise ValueError(f"{as_text(cell)!r} is not a time: write one such as 09:30")

    values = table.convert("time", parse)
    if unknown:
        table.warn(f"{quoted(unknown)} in {roles.quote([at])} is no time, and counts as a blank")
    seconds = each(values, lambda value: round(3600 * value) if isinstance(value, float) else None, float)
    dated = each(values, lambda value: value if isinstance(value, datetime) else None).astype("datetime64[s]")
    return dated.fillna(days + pd.to_timedelta(seconds, unit="s").astype("timedelta64[s]"))


def guessed_unit(roles: Roles, at: int) -> str | None:
    """Of figures since midnight that state none and are not hours. 930 is a clock, and 570 minutes."""
    ends = [end for cell in roles.sample(at) for end in halves(cell) if is_number(end)]
    figures = [parse_number(end, None, grouped=False) for end in ends]
    if roles.unit(at, "duration") or max(figures, default=0) <= 24:
        return None
    if max(figures) > 2400:
        return "seconds"
    are_quarters = all(figure % 100 in (0, 15, 30, 45) for figure in figures)
    return "hhmm" if are_quarters and any(figure % 60 for figure in figures) else "minutes"
