"""Which columns say when an order is to be served and for how long, and what they say."""

import re
from contextlib import suppress
from datetime import datetime, time, timedelta
from typing import Any

import pandas as pd

from evrp.files.cells import codes
from evrp.files.cells.dates import is_moment, is_weekday, order_shown, parse_clock, parse_moment
from evrp.files.cells.headers import match_header
from evrp.files.cells.measures import in_base_unit, read_measure
from evrp.files.cells.numbers import is_number, parse_number
from evrp.files.cells.table import Table, as_text, each, is_missing
from evrp.files.cells.units import SIZE, split_unit
from evrp.files.cells.vocabulary import FILLERS
from evrp.files.orders import lexicon
from evrp.files.orders.lexicon import (
    CLOSES,
    DROP_OFF,
    DURATION,
    FROM,
    OPENS,
    ORDERED,
    PICKUP,
    TIME,
    TO,
    UNRELATED,
    WINDOW,
)
from evrp.files.orders.roles import PARTIAL, Offer, Roles
from evrp.files.tables.periods import read_moments
from evrp.files.tables.settings import Settings
from evrp.files.tables.shifts import is_shift_name, read_shifts

DAY_ONE = datetime(codes.NOMINAL_YEAR, 1, 1)  # stands for day 1 of a list whose days are not dates
WINDOWS = ("window_start", "window_end", "window")

_TIMELY = TIME | WINDOW | OPENS | CLOSES | ORDERED
_KNOWN = _TIMELY | DROP_OFF | PICKUP | FROM | TO | FILLERS | {"service", "delivered", "arrival", "wochentag"}
_RANGE = re.compile(r"(?i)(.*?\d.*?)\s*(?:[-–—]|\b(?:to|bis|a|à)\b)\s*(\d[^-–—]*)")
_DATED_RANGE = re.compile(r"(?i)(.*\d:\d\d\S*(?: ?[ap]m)?)\s*(?:[-–—/]|\bto\b)\s*(\d.*:\d\d.*)")
_ZONED = re.compile(r"(T\d\d:\d\d|:\d\d:[\d.]+ ?)-\d\d:\d\d$")  # a time zone, and not an end
_LONGEST_SERVICE = 4  # hours; a later clock is a time of day
_MOST_DAYS = 100_000  # that can be numbered


def cast_times(roles: Roles, settings: Settings) -> None:
    """`service`, the window, and then `time` with its `clock` or `shift`."""
    _cast_service(roles)
    named = [at for role in ("time", *WINDOWS) for at in roles.at.get(role, ())]
    for at in [*named, *(at for at, parts in roles.free() if parts & _TIMELY and not parts & lexicon.ID)]:
        _decode(roles, at, settings.date_order)
    _cast_window(roles)
    if roles.at.get("time") == ():
        roles.at = {"clock": (), "shift": ()} | roles.at
    for at in roles.at.get("time", ()):  # the user need not tell the three apart
        if role := "clock" if _is_clock(roles, at) else "shift" if _is_shift(roles, at) else "":
            roles.settle(role, roles.labels[at])
            roles.at["time"] = tuple(other for other in roles.at["time"] if other != at)
            if not roles.at["time"]:
                del roles.at["time"]
    day = next(iter(roles.give("time", _days(roles))), None)
    if day is None or not roles.mostly(day, _has_clock):
        _cast_within_day(roles, day)
    if not any(map(roles.at.get, ("time", "clock", "shift"))):
        roles.doubt(
            "time",
            lambda at, parts: _is_date(roles, at) or parts & lexicon.DAY | parts & {"time", "timestamp"},
            "a time",
        )
    if not any(role in roles.at for role in WINDOWS):
        roles.doubt(
            "window",
            lambda _, parts: parts & WINDOW or parts & {"deadline", "earliest", "latest"},
            "a time window",
        )


def _cast_service(roles: Roles) -> None:
    offers = []
    for at, parts in roles.free():
        rest, unit = split_unit(roles.words[at], ["duration"])
        is_said = parts & lexicon.SERVICE and (unit or parts & DURATION or len(parts) == 1)
        if (is_said or {*rest} <= DURATION - {"time", "zeit", "tijd"} and rest) and not parts & (
            WINDOW | lexicon.ID | {"start", "end"}
        ):
            hours = [hours for cell in roles.sample(at) if (hours := _clock_hours(cell)) is not None]
            is_figure = roles.mostly(
                at, lambda cell: re.match(r"PT|\d", as_text(cell)) and not is_moment(cell, True)
            )
            if is_figure and parts != {"stop"} and (unit or not hours or min(hours) <= _LONGEST_SERVICE):
                is_exact = is_said and {*rest} <= lexicon.SERVICE | DURATION | FILLERS | {"at", "per"}
                offers.append(Offer(not is_exact, (at,), "" if is_exact else PARTIAL))
    roles.give("service", offers)


def _decode(roles: Roles, at: int, order: str | None) -> None:
    parts = {*roles.words[at]}
    if roles.mostly(at, is_number):
        if found := codes.from_numbers(roles.cells[at], may_be_seconds=not parts & lexicon.DAY):
            roles.recode(at, found[0])
            roles.note(f"the column {roles.labels[at]} is read as {found[1]}")
        elif parts & {"time", "zeit", "uhrzeit", "heure", "hora"} and all(
            _is_share(cell) for cell in roles.sample(at)
        ):
            roles.recode(
                at,
                each(
                    roles.cells[at],
                    lambda cell: (
                        timedelta(minutes=round(1440 * parse_number(cell, None, False)))
                        if _is_share(cell)
                        else cell
                    ),
                ),
            )
    elif not (parts & WINDOW and roles.mostly(at, _is_range)) and roles.mostly(
        at, lambda cell: codes.with_year(cell) != cell
    ):
        roles.recode(at, codes.with_years(roles.cells[at], order))
        roles.note(f"the dates in {roles.labels[at]} have no year, so they are put in {codes.NOMINAL_YEAR}")


def _is_share(cell: Any) -> bool:
    """Whether a cell is a spreadsheet's time of day that has lost its format."""
    return is_number(cell) and 0 < parse_number(cell, None, grouped=False) < 1


def _is_date(roles: Roles, at: int) -> bool:
    return roles.mostly(
        at, lambda cell: not is_number(cell) and parse_clock(cell) is None and is_moment(cell, True)
    )


def _is_clock(roles: Roles, at: int) -> bool:
    is_hour = {*roles.words[at]} - DROP_OFF - ORDERED in (
        {"hour"},
        {"stunde"},
        {"heure"},
        {"hora"},
        {"hour", "of", "day"},
    )
    return roles.mostly(
        at, lambda cell: _clock_hours(_halves(cell)[0]) is not None or (is_hour and is_number(cell))
    )


def _is_shift(roles: Roles, at: int) -> bool:
    match = match_header("orders", roles.labels[at])
    return bool(match and match.name == "shift") or roles.mostly(
        at, lambda cell: is_shift_name(as_text(cell))
    )


def _has_clock(cell: Any) -> bool:
    for order in ("dmy", "mdy"):
        with suppress(ValueError):
            return isinstance(moment := parse_moment(cell, order), datetime) and moment.time() != time()
    return False


def _clock_hours(cell: Any) -> float | None:
    clock = parse_clock(cell)
    if clock is None:
        return 24.0 if cell in ("24:00", "24:00:00") else None
    return clock.hour + clock.minute / 60 + clock.second / 3600


def _halves(cell: Any) -> tuple[Any, Any]:
    """The two ends of `09:00-12:00`, `9-12` or `2026-03-02 09:00-12:00`. Any other cell is a start."""
    if not isinstance(cell, str):
        return cell, ""
    if ends := _RANGE.fullmatch(cell):
        first, last = (end.rstrip("hH ") for end in ends.groups())
        if all(is_number(end) or _clock_hours(end) is not None for end in (first, last)):
            is_late = (_clock_hours(f"{first}pm") or 24) < (_clock_hours(last) or 0)  # as in 5-8pm
            return first + "pm" * (is_late and last.lower().endswith("pm")), last
    if (ends := _DATED_RANGE.fullmatch(cell)) and is_moment(ends[1], True) and not _ZONED.search(cell):
        return ends[1], ends[2]
    return cell, ""


def _is_range(cell: Any) -> bool:
    return _halves(cell)[1] != ""


def _cast_window(roles: Roles) -> None:
    offers: dict[str, list[Offer]] = {role: [] for role in WINDOWS}
    for at, parts in roles.free():
        if parts & UNRELATED or _is_shift(roles, at) and not parts & WINDOW:
            continue
        if roles.mostly(at, _is_range) and (parts & WINDOW or _is_clock(roles, at)):
            offers["window"].append(Offer(0, (at,)))
            continue
        ends = parts - {"min"} if parts & (TO | CLOSES) else parts
        opens, closes = bool(ends & (OPENS | FROM - {"min"})), bool(ends & (CLOSES | TO))
        if "not" in parts or "no" in parts:  # not before, no later than
            opens, closes = bool(parts & {"before", "earlier"}), bool(parts & {"after", "later"})
        is_timed = _is_clock(roles, at) or any(map(_has_clock, roles.sample(at)))
        is_counted = roles.mostly(at, is_number) and (
            parts & (WINDOW | {"time", "earliest", "latest", "deadline"})
        )
        if (opens or closes) and (is_timed or is_counted):
            role = "window_end" if closes and not (opens and parts & OPENS) else "window_start"
            offers[role].append(Offer(_side(parts), (at,)))
    for role, found in offers.items():
        roles.give(role, found)


def _side(parts: frozenset[str]) -> int:
    """0 for the delivery, 1 for the pickup, 2 for neither, and 4 for the placing of the order."""
    if parts & DROP_OFF - TO - {"ship", "shipping"} or "delivered" in parts:
        return 0
    return 1 if parts & (PICKUP - FROM | {"ship", "shipping"}) else 4 if parts & ORDERED else 2


def _offer(roles: Roles, at: int) -> Offer:
    """Complete columns come first, and then by `_side`, with a window's at 3."""
    parts = frozenset(roles.words[at])
    is_window = any(at in roles.at.get(role, ()) for role in WINDOWS)
    is_exact = is_window or (parts and parts <= _KNOWN) or match_header("orders", roles.labels[at])
    is_complete = is_window or roles.grid.filled[at].loc[roles.rows].all()
    side = 3 if is_window else _side(parts) if is_exact else 5
    return Offer((not is_complete, side), (at,), "" if is_exact else "its cells")


def _window_columns(roles: Roles) -> list[int]:
    return [at for role in ("window", "window_start", "window_end") for at in roles.at.get(role, ())]


def _with_window(roles: Roles, offers: list[Offer], fitting: list[int]) -> list[Offer]:
    """A window gives the time only if nothing better does, and is no rival to what does."""
    own = [_offer(roles, at) for at in fitting[:1]]
    return offers + own if own and (not offers or own[0] < min(offers)) else offers


def _days(roles: Roles) -> list[Offer]:
    free = dict(roles.free())
    dates, counts, parts = [], [], {}
    for at, header in free.items():
        match = match_header("orders", roles.labels[at])
        name = match.name if match else ""
        if header & UNRELATED:
            roles.passed_over |= {at: "not the delivery's date"} if _is_date(roles, at) else {}
        elif _is_date(roles, at):
            offer = _offer(roles, at)
            if not offer.guess or not _is_scattered(roles, at):
                dates.append(offer)
        elif not _is_clock(roles, at):
            if part := codes.PARTS.get(
                "".join(word for word in roles.words[at] if word not in DROP_OFF | ORDERED | lexicon.ID)
            ):
                parts.setdefault(part, at)
            is_said = name in ("period", "date") or (part and part != "year")
            if is_said or roles.mostly(at, lambda cell: is_weekday(as_text(cell))):
                counts.append(
                    Offer(
                        (name != "period", part != "day"),
                        (at,),
                        "" if is_said or header <= _KNOWN else "its cells",
                    )
                )
    if codes.are_parts(parts):
        counts = [offer for offer in counts if offer.columns[0] not in parts.values()]
        counts.append(Offer((True, False), tuple(parts.values())))
    starts = [
        at
        for at in _window_columns(roles)
        if roles.mostly(at, lambda cell: is_moment(_halves(cell)[0], True) and parse_clock(cell) is None)
    ]
    if not (dates := _with_window(roles, dates, starts)):
        return counts
    date = roles.text(min(dates).columns[0])
    for offer in counts:  # periods that are numbered straight through win, and those of each day are shifts
        if not offer.rank[0]:
            at = offer.columns[0]
            if _is_shift(roles, at) or (date.groupby(roles.text(at)).nunique() > 1).any():
                roles.give("shift", [offer])
            else:
                dates.append(offer._replace(rank=(False, -1)))
    return dates


def _is_scattered(roles: Roles, at: int) -> bool:
    """Whether most rows have a month to themselves or nearly, as birthdays do and deliveries do not."""
    order, days = order_shown(roles.sample(at)) or "dmy", set()
    for cell in roles.sample(at):
        with suppress(ValueError, AttributeError):
            days.add(parse_moment(cell, order).toordinal())  # type: ignore[union-attr]
    return len(days) > 2 and max(days) - min(days) > 20 * len(roles.sample(at))


def _cast_within_day(roles: Roles, day: int | None) -> None:
    if (
        roles.at.get("clock")
        or roles.at.get("shift")
        or (day is not None and (day in _window_columns(roles) or _counts_periods(roles)))
    ):
        return
    own = 2 if day is None else _side(frozenset(roles.words[day]))
    free = [(at, parts) for at, parts in roles.free() if not parts & UNRELATED]
    clocks = [
        _offer(roles, at)
        for at, parts in free
        if _is_clock(roles, at) and (own == 2 or _side(parts) in (own, 2))
    ]
    shifts = [
        Offer(0, (at,))
        for at, _ in free
        if (match := match_header("orders", roles.labels[at])) and match.name == "shift"
    ]
    if clocks or not roles.give("shift", shifts):
        roles.give("clock", _with_window(roles, clocks, _window_columns(roles)))


def _counts_periods(roles: Roles) -> bool:
    """Whether the numbers in `time` are periods, and not days."""
    at, *others = roles.at["time"]
    match = match_header("orders", roles.labels[at])
    says_days = (
        lexicon.DAY & {*roles.words[at]}
        or (match and match.name == "date")
        or codes.PARTS.keys() & {*roles.words[at]}
    )
    shows_days = roles.mostly(
        at, lambda cell: is_weekday(as_text(cell)) or as_text(cell).lower().startswith(("d", "tag", "jour"))
    )
    return not (others or says_days or shows_days or _is_date(roles, at))


def read_times(roles: Roles, whole: Table, settings: Settings) -> tuple[pd.DataFrame, bool, int | None]:
    """Each row's `moment`, and when its window `opens` and `closes`; whether the days are dates; the shifts.

    A moment is a whole number where the list numbers its periods. Other days count from `DAY_ONE`.
    """
    order, per_day = settings.date_order, settings.parameters.periods_per_day
    columns, windows = roles.at.get("time", ()), _window_columns(roles)
    order = order or shown_order(roles)
    moments = pd.Series(1, whole.cells.index, object)
    if columns:
        table = roles.table(whole, date=columns[0])
        if len(columns) > 1:
            table.cells["date"] = _joined(roles, whole, columns)
        elif columns[0] in windows:
            table.cells["date"] = each(table.cells["date"], lambda cell: _halves(cell)[0]).fillna("")
            if len(windows) > 1 and _is_date(roles, windows[1]):
                table.cells["date"] = table.cells["date"].mask(
                    table.text("date") == "", roles.cells[windows[1]].astype(object)
                )
        moments = read_moments(table, order, "date")
    numbers = [moment for moment in set(moments) if isinstance(moment, int)]
    days = each(moments, lambda moment: datetime.combine(moment.date(), time())) if not numbers else moments
    if numbers and columns and (_counts_periods(roles) or max(map(abs, numbers)) > _MOST_DAYS):
        days = each(moments, lambda period: DAY_ONE)
    elif numbers:
        moments = days = each(moments, lambda day: DAY_ONE + timedelta(day - 1))
    rows = _read_window(roles, whole, days, order)
    shifts, last = None, rows["closes"] - pd.Timedelta(seconds=1)  # what is due by 16:00 comes before it
    if (at := roles.one("shift")) is not None and not _is_clock(roles, at):
        moments, starts = read_shifts(roles.table(whole, shift=at), "shift", days, per_day)
        shifts = len(starts or ()) or None
    elif (clock := roles.one("clock") if at is None else at) is not None or (
        columns and columns[0] in windows
    ):
        is_window = clock is None or clock in windows
        timed = rows["opens"].fillna(last) if is_window else _read_end(roles, whole, clock, 0, days, order)
        hours = (timed - pd.to_datetime(days)) if clock is not None else None
        if hours is not None:  # a row with no time goes with the day's first
            timed = pd.to_datetime(days) + hours.fillna(hours.min()).clip(
                pd.Timedelta(0), pd.Timedelta(seconds=86_399)
            )
        moments = each(timed, pd.Timestamp.to_pydatetime).where(timed.notna(), moments)
    return rows.assign(moment=moments), not numbers, shifts


def shown_order(roles: Roles) -> str | None:
    """Whether days or months come first, as the list's dates show or else as an earlier list's did."""
    columns = [*roles.at.get("time", ()), *_window_columns(roles)]
    columns += [at for at, _ in roles.free() if _is_date(roles, at)]
    shown = next(filter(None, (order_shown(roles.cells[at].unique().tolist()) for at in columns)), None)
    return shown or (roles.answers.kept.options.get("date_order") if roles.answers.kept else None)


def _joined(roles: Roles, whole: Table, columns: tuple[int, ...]) -> pd.Series:
    names = [next(filter(None, map(codes.PARTS.get, reversed(roles.words[at]))), None) for at in columns]
    if None in names or len({*names}) < len(names):  # the user named them, largest first
        names = ["year", "month", "day"][-len(columns) :]
    return codes.from_parts(
        {str(name): roles.cells[at].loc[whole.cells.index] for name, at in zip(names, columns, strict=False)}
    )


def _read_window(roles: Roles, whole: Table, days: pd.Series, order: str | None) -> pd.DataFrame:
    rows = pd.DataFrame(index=days.index)
    for half, (name, role) in enumerate((("opens", "window_start"), ("closes", "window_end"))):
        at, both = roles.one(role), roles.one("window")
        rows[name] = _read_end(
            roles, whole, both if at is None else at, half * (at is None), days, order, closes=bool(half)
        )
    rows["closes"] = rows["closes"].mask(
        rows["closes"] < rows["opens"], rows["closes"] + pd.Timedelta(days=1)
    )
    return rows


def _read_end(
    roles: Roles,
    whole: Table,
    at: int | None,
    half: int,
    days: pd.Series,
    order: str | None,
    closes: bool = False,
) -> pd.Series:
    """A column of clocks, dates or figures as times, which are NaT for a blank."""
    midnights = pd.to_datetime(days).astype("datetime64[s]")
    if at is None:
        return midnights.where(pd.Series(False, days.index))
    table = roles.table(whole, time=at)
    figures = [
        parse_number(end, None, False) for cell in roles.sample(at) for end in _halves(cell) if is_number(end)
    ]
    unit = roles.units.get(at) or split_unit(roles.words[at], ["duration"])[1]
    if figures and not unit:
        is_clock = all(figure % 100 in (0, 15, 30, 45) for figure in figures) and any(
            figure % 60 for figure in figures
        )
        unit = (
            "hours"
            if max(figures) <= 24
            else "seconds"
            if max(figures) > 2400
            else "hhmm"
            if is_clock
            else "minutes"
        )
        if unit != "hours" and not half:
            table.warn(
                f"{roles.quote([at])} has no unit, and is read as {unit} from midnight: settle it with "
                "--column ROLE=HEADER:UNIT"
            )

    def parse(cell: Any) -> Any:
        end = _halves(cell)[half]
        if is_missing(end) or not any(map(str.isdigit, as_text(end))):  # such as "any"
            return None
        if is_number(end):
            figure = parse_number(end, None, grouped=False)
            hours = figure // 100 + figure % 100 / 60 if unit == "hhmm" else figure * SIZE[unit or "hours"]
            if not 0 <= hours <= 24 * _MOST_DAYS:
                raise ValueError(f"{as_text(cell)!r} is not a time: write one such as 09:30")
            return hours
        if (clock := _clock_hours(end)) is not None:
            return clock or 24.0 * closes
        moment = parse_moment(end, order)
        if isinstance(moment, int):
            raise ValueError(f"{as_text(cell)!r} is not a time: write one such as 09:30")
        return moment + timedelta(1) if closes and ":" not in as_text(end) and moment.year < 9999 else moment

    values = table.convert("time", parse)
    hours = each(values, lambda value: value if isinstance(value, float) else None, float)
    dated = each(values, lambda value: value if isinstance(value, datetime) else None).astype("datetime64[s]")
    return dated.fillna(
        midnights + pd.to_timedelta((3600 * hours).round(), unit="s").astype("timedelta64[s]")
    )


def read_service(roles: Roles, whole: Table) -> pd.Series:
    """The minutes at each order's stop, or NaN."""
    if (at := roles.one("service")) is None:
        return pd.Series(float("nan"), whole.cells.index)
    unit = roles.units.get(at) or split_unit(roles.words[at], ["duration"])[1]
    table = roles.table(whole, duration=at)
    figures, units = read_measure(table, "duration", ["duration"], unit, blank=True)
    if (plain := (units == "") & (figures > 0)).any():
        unit = "seconds" if figures[plain].median() > 120 else "minutes"
        table.warn(
            f"{roles.quote([at])} has no unit, and is read as {unit}: settle it with "
            f"{roles.flag('service', 'HEADER:UNIT')}"
        )
    return (60 * in_base_unit(figures, units.replace("", unit or "minutes"))).round(6)
