"""Which columns say when an order is to be served, and what they say."""

from contextlib import suppress
from datetime import datetime, time, timedelta

import pandas as pd

from evrp.files.cells import codes
from evrp.files.cells.clocks import halves, has_clock, is_date, is_range
from evrp.files.cells.dates import is_weekday, order_shown, parse_moment
from evrp.files.cells.numbers import is_number
from evrp.files.cells.table import Table, as_text, each
from evrp.files.cells.words import word_set
from evrp.files.orders import lexicon
from evrp.files.orders.lexicon import DAY, DROP_OFF, ID, ORDERED, UNRELATED, WINDOW, side
from evrp.files.orders.roles import Offer, Roles
from evrp.files.orders.windows import (
    WINDOWS,
    cast_service,
    cast_window,
    guessed_unit,
    is_clock,
    read_clocks,
    read_window,
    window_columns,
)
from evrp.files.tables.periods import read_moments
from evrp.files.tables.settings import Settings
from evrp.files.tables.shifts import is_shift_name, read_shifts

DAY_ONE = datetime(codes.NOMINAL_YEAR, 1, 1)  # stands for day 1 of a list whose days are not dates

_TIMELY = lexicon.TIME | WINDOW | lexicon.OPENS | lexicon.CLOSES | ORDERED
_KNOWN = _TIMELY | DAY | DROP_OFF | lexicon.PICKUP | lexicon.FROM | lexicon.TO
_KNOWN |= word_set("customer delivered arrival est estimated expected shipment in de du del di")
_NOUNS = word_set("order booking purchase commande pedido")  # under which a number is an id
_HINTS = DAY | {"time", "timestamp"}
_WINDOW_RANK, _UNKNOWN_RANK = 3, 5  # among those of `side`
_MOST_DAYS = 100_000  # that can be numbered
_SCATTERED_DAYS = 20  # between one row's date and the next, on average


def cast_times(roles: Roles, settings: Settings) -> None:
    """`service`, the window, and then `time` with its `clock` or `shift`."""
    cast_service(roles)
    named = [at for role in ("time", "clock", *WINDOWS) for at in roles.at.get(role, ())]
    timely = [
        at for at, parts in roles.free() if parts & _HINTS or (parts - _NOUNS & _TIMELY and parts <= _KNOWN)
    ]
    for at in [*named, *timely]:
        _decode(roles, at, settings.date_order)
    cast_window(roles)
    if roles.at.get("time") == ():
        roles.at = {"clock": (), "shift": ()} | roles.at
    for at in roles.at.get("time", ()):  # the user need not tell the three apart
        if role := "clock" if is_clock(roles, at) else "shift" * _is_shift(roles, at):
            roles.settle(role, roles.labels[at])
            if rest := tuple(other for other in roles.at.pop("time") if other != at):
                roles.at["time"] = rest
    day = next(iter(roles.give("time", _day_offers(roles))), None)
    if day is None or not (
        roles.mostly(day, has_clock) or day in window_columns(roles) or _counts_periods(roles)
    ):
        _cast_within_day(roles, day)
    if not any(map(roles.at.get, ("time", "clock", "shift"))):
        roles.doubt("time", lambda at, parts: parts & _HINTS or roles.mostly(at, is_date), "a time")
    if not any(role in roles.at for role in WINDOWS):
        hints = WINDOW | {"deadline", "earliest", "latest"}
        roles.doubt("window", lambda _, parts: parts & hints, "a time window")


def _decode(roles: Roles, at: int, order: str | None) -> None:
    parts, label = {*roles.words[at]}, roles.labels[at]
    if roles.mostly(at, is_number):
        if found := codes.from_numbers(roles.cells[at], may_be_seconds=not parts & DAY):
            roles.recode(at, found[0])
            roles.note(f"the column {label} is read as {found[1]}")
    elif roles.mostly(
        at, lambda cell: codes.with_year(cell) != cell and not (parts & WINDOW and is_range(cell))
    ):
        roles.recode(at, codes.with_years(roles.cells[at], order))
        roles.note(f"the dates in {label} have no year, so they are put in {codes.NOMINAL_YEAR}")


def _is_shift(roles: Roles, at: int) -> bool:
    return roles.known(at) == "shift" or roles.mostly(at, lambda cell: is_shift_name(as_text(cell)))


def _offer(roles: Roles, at: int) -> Offer:
    """Columns with no blanks come first, and then by `side`."""
    if at in window_columns(roles):
        return Offer((False, _WINDOW_RANK), (at,))
    parts, has_blanks = frozenset(roles.words[at]), not roles.grid.filled[at].loc[roles.rows].all()
    if roles.known(at) or (parts and parts <= _KNOWN) or parts == {"service", "date"}:
        return Offer((has_blanks, side(parts)), (at,))
    return Offer(
        (has_blanks, _UNKNOWN_RANK if side(parts) == lexicon.NEITHER else side(parts)), (at,), "its cells"
    )


def _with_window(roles: Roles, offers: list[Offer], fitting: list[int]) -> list[Offer]:
    """A window gives the time only if nothing better does, and is no rival to what does."""
    own = [_offer(roles, at) for at in fitting[:1]]
    return offers + own if own and (not offers or own[0] < min(offers)) else offers


def _day_offers(roles: Roles) -> list[Offer]:
    """Dates, or failing those the columns that count days or periods."""
    free = [at for at, parts in roles.free() if not parts & UNRELATED and not is_clock(roles, at)]
    dated = [at for at in free if roles.mostly(at, is_date)]
    offers = [offer for at in dated if not ((offer := _offer(roles, at)).guess and _is_scattered(roles, at))]
    starts = [at for at in window_columns(roles) if roles.mostly(at, lambda cell: is_date(halves(cell)[0]))]
    others = [at for at in free if at not in dated]
    if not (offers := _with_window(roles, offers, starts)):
        return _count_offers(roles, others)
    date = roles.text(min(offers).columns[0])
    for at in (at for at in others if roles.known(at) == "period"):
        if _is_shift(roles, at) or (date.groupby(roles.text(at)).nunique() > 1).any():  # it starts again
            roles.give("shift", [Offer(0, (at,))])
        else:
            offers.append(Offer((False, -1), (at,)))
    return offers


def _count_offers(roles: Roles, columns: list[int]) -> list[Offer]:
    parts = {part: at for at in reversed(columns) if (part := _part(roles, at))}
    joined = tuple(sorted(parts.values())) if codes.are_parts(parts) else ()
    offers = [Offer(1, joined)] if joined else []
    for at in (at for at in columns if at not in joined):
        is_said = roles.known(at) in ("period", "date") or _part(roles, at) not in (None, "year")
        if is_said or roles.mostly(at, lambda cell: is_weekday(as_text(cell))):
            rank = 0 if roles.known(at) == "period" else 2 + (_part(roles, at) != "day")
            offers.append(Offer(rank, (at,), "" if is_said or {*roles.words[at]} <= _KNOWN else "its cells"))
    return offers


def _part(roles: Roles, at: int) -> str | None:
    """Whether a header means the year, the month, the week or the day."""
    return codes.PARTS.get("".join(word for word in roles.words[at] if word not in DROP_OFF | ORDERED | ID))


def _is_scattered(roles: Roles, at: int) -> bool:
    """Whether the dates lie far apart, as birthdays do and deliveries do not."""
    order, days = order_shown(roles.sample(at)) or "dmy", set()
    for cell in roles.sample(at):
        with suppress(ValueError, AttributeError):
            days.add(parse_moment(cell, order).toordinal())  # type: ignore[union-attr]
    return len(days) > 2 and max(days) - min(days) > _SCATTERED_DAYS * len(roles.sample(at))


def _cast_within_day(roles: Roles, day: int | None) -> None:
    """A clock goes with a date of its own side: the time of ordering is not on the day of delivery."""
    if roles.at.get("clock") or roles.at.get("shift"):
        return
    own = lexicon.NEITHER if day is None else side(frozenset(roles.words[day]))
    free = {at: parts for at, parts in roles.free() if not parts & UNRELATED}
    fitting = [
        at for at, parts in free.items() if lexicon.NEITHER in (own, side(parts)) or own == side(parts)
    ]
    clocks = [_offer(roles, at) for at in fitting if is_clock(roles, at)]
    if clocks or not roles.give("shift", [Offer(0, (at,)) for at in free if roles.known(at) == "shift"]):
        roles.give(
            "clock",
            _with_window(roles, clocks, [at for at in window_columns(roles) if not guessed_unit(roles, at)]),
        )


def _counts_periods(roles: Roles) -> bool:
    """Whether `time` holds the numbers of periods, and not days."""
    at, *others = roles.at["time"]
    if others or DAY & {*roles.words[at]} or roles.known(at) == "date" or _part(roles, at):
        return False
    return not roles.mostly(
        at, lambda cell: is_date(cell) or is_weekday(as_text(cell)) or as_text(cell)[0] in "Dd"
    )


def read_times(roles: Roles, whole: Table, settings: Settings) -> tuple[pd.DataFrame, bool, int | None]:
    """Each row's `moment`, and when its window `opens` and `closes`; whether the days are dates; the shifts.

    A moment is a whole number where the list numbers its periods. Other days count from `DAY_ONE`.
    """
    order, windows = settings.date_order or shown_order(roles), window_columns(roles)
    moments = _read_days(roles, whole, order)
    numbers = [moment for moment in set(moments) if isinstance(moment, int)]
    if numbers and not (
        roles.at.get("time") and (_counts_periods(roles) or max(map(abs, numbers)) > _MOST_DAYS)
    ):
        moments = each(moments, lambda day: DAY_ONE + timedelta(day - 1))
    dates = each(
        moments, lambda at: datetime.combine(at.date(), time()) if isinstance(at, datetime) else DAY_ONE
    )
    days = dates.astype("datetime64[s]")
    rows = read_window(roles, whole, days, order)
    timed = rows["opens"].fillna(rows["closes"] - timedelta(seconds=1))  # due by 16:00 is before 16:00
    shift, clock = roles.one("shift"), roles.one("clock")
    if shift is not None and not is_clock(roles, shift):
        table, per_day = roles.table(whole, shift=shift), settings.parameters.periods_per_day
        moments, starts = read_shifts(table, "shift", dates, per_day)
        return rows.assign(moment=moments), not numbers, len(starts or ()) or None
    if (clock := clock if shift is None else shift) is not None:
        since = (timed if clock in windows else read_clocks(roles, whole, clock, days, order)) - days
        since = since.fillna(since.min())  # a row with no time goes with the earliest
        timed = days + since.clip(timedelta(0), timedelta(1, -1))
    if clock is not None or roles.one("time") in windows:
        timed = timed.fillna(timed.min()) if clock is None else timed
        moments = each(timed, pd.Timestamp.to_pydatetime).where(timed.notna(), moments)
    return rows.assign(moment=moments), not numbers, None


def _read_days(roles: Roles, whole: Table, order: str | None) -> pd.Series:
    if not (columns := roles.at.get("time")):
        return pd.Series(1, whole.cells.index, object)
    table = roles.table(whole, date=columns[0])
    if len(columns) > 1:
        names = [_part(roles, at) or "" for at in columns]
        if len({*names} - {""}) < len(names):  # the user named them, the largest first
            names = ["year", "month", "day"][-len(columns) :]
        cells = (roles.cells[at].loc[whole.cells.index] for at in columns)
        table.cells["date"] = codes.from_parts(dict(zip(names, cells, strict=False)))
    elif columns[0] in window_columns(roles):  # its start, or else its end
        table.cells["date"] = each(table.cells["date"], lambda cell: halves(cell)[0])
        if (end := roles.one("window_end")) is not None and roles.mostly(end, is_date):
            table.cells["date"] = table.cells["date"].mask(
                table.text("date") == "", roles.cells[end].astype(object)
            )
        is_open = table.text("date") == ""  # it has no window, and later goes with the earliest
        table.cells["date"] = table.cells["date"].mask(is_open).ffill().bfill().fillna("")
    return read_moments(table, order, "date")


def shown_order(roles: Roles) -> str | None:
    """Whether days or months come first, as the list's dates show or else as an earlier list's did."""
    columns = [*roles.at.get("time", ()), *window_columns(roles)]
    columns += [at for at, _ in roles.free() if roles.mostly(at, is_date)]
    shown = (order_shown(halves(cell)[0] for cell in roles.cells[at].unique().tolist()) for at in columns)
    kept = roles.answers.kept
    return next(filter(None, shown), kept.options.get("date_order") if kept else None)
