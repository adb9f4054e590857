"""Which rows of another demand table fall in which of an instance's periods."""

from collections.abc import Sequence
from datetime import datetime, time, timedelta
from typing import Any

import pandas as pd

from evrp.errors import InputError
from evrp.files.cells.codes import from_numbers
from evrp.files.cells.dates import Moment, is_moment, parse_moment
from evrp.files.cells.table import Table, as_text, each, some, tidy
from evrp.files.tables.horizon import daily_clocks
from evrp.files.tables.periods import WHEN, label_periods, period_column, read_starts
from evrp.files.tables.settings import Settings
from evrp.network.instance import Period

Window = Sequence[Moment]  # the table's moments that stand for the instance's periods, in their order

_WEEK = 7
_LAST_YEAR = 9000  # a database's 9999-12-31 means never, and no day follows it


class Overlay:
    """`moments` holds the start of each row's period, on the table's own calendar."""

    def __init__(
        self, table: Table, periods: tuple[Period, ...], settings: Settings, keep_labels: bool = True
    ) -> None:
        """With `keep_labels`, a number that is one of `periods` is not taken for a date in digits."""
        self.table, self.periods, self.settings = table, periods, settings
        self.horizon: list[Any] = [parse_moment(label, None) for label in periods]
        self.per_day = settings.parameters.periods_per_day
        self.busy: list[Any]
        self.has_periods = any(name in table for name in WHEN)
        if not self.has_periods:
            if len(periods) > 1 and len(table.cells):
                raise InputError(f"{table.source}: there is no column period or date: {self._wanted}")
            self.moments = pd.Series(self.horizon[0], table.cells.index, object)
            self.busy, self.starts = self.horizon[:1], None
            return
        _decode_dates(table, self.horizon if keep_labels else [])
        self.moments, self.busy, self.starts = read_starts(table, settings, self.horizon)
        if self.dated and _is_date(periods[0]) and any(moment.time() != time() for moment in self.busy):
            table.note("each period is a whole day, so the times or shifts of a day are added up")
            self.moments, self.starts = each(self.moments, self._day), None
            self.busy = sorted(set(map(self._day, self.busy)))

    @property
    def dated(self) -> bool:
        """Whether the table has dates, and not numbers."""
        return bool(self.busy) and isinstance(self.busy[0], datetime)

    @property
    def _wanted(self) -> str:
        return f"the periods to plan for are {some(self.periods)}"

    def same_periods(self) -> Window:
        """The instance's own periods. A row in any other is refused."""
        unknown = self.moments.notna() & ~self.moments.isin(self.horizon)
        labels, first = label_periods(self.busy), unknown & ~self.moments.duplicated()
        self.table.refuse(
            first, period_column(self.table), lambda row: f"unknown period {labels[self.moments[row]]}"
        )
        if unknown.any():
            start = self.periods[0] if self.horizon[0] in labels else labels[self.busy[0]]
            self.table.report.problems.append(
                f"{self._wanted}. To lay other periods over them, name the first, as in --starting {start} "
                f"(starting={start!r} in Python)"
            )
        return self.horizon

    def other_days(self) -> Any:
        """The table's first day, if it has just as many days as the horizon and shares no period with it."""
        if not self.dated or not set(self.busy).isdisjoint(self.horizon):
            return None
        own = -(-len(self.periods) // self.per_day)
        if isinstance(self.horizon[0], datetime):
            own = (self.horizon[-1].date() - self.horizon[0].date()).days + 1
        first = self._day(self.busy[0])
        return first if (self._day(self.busy[-1]) - first).days + 1 == own else None

    def starting(self, first: Any) -> Window:
        """As many periods as the instance has, from the table's period or day `first`."""
        decoded = (
            _as_dates(pd.Series([as_text(tidy(first))])) if self.dated and str(first).isdecimal() else None
        )
        try:
            moment = parse_moment(tidy(first if decoded is None else decoded[0]), self.settings.date_order)
        except ValueError as error:
            raise InputError(f"starting: {error}") from None
        has = f"{self.table.source} has {self._extent}"
        if self.busy and isinstance(moment, datetime) != self.dated:
            raise InputError(f"starting is {first}, but {has}: name one of those")
        window = self._window(moment) if self.busy else []
        if set(window).isdisjoint(self.busy):
            raise InputError(f"there are no rows in the {len(self.periods)} period(s) from {first}: {has}")
        labels = label_periods(window)
        self.table.note(f"{some(labels.values(), 3)} stand(s) for the period(s) {some(self.periods, 3)}")
        self._leave_out([window])
        return window

    def days(self) -> dict[str, Window]:
        """A window from each day that has rows, if every day that it spans has some."""
        if not (self.busy and self.has_periods):
            raise InputError(f"{self.table.source}: a history needs rows with a column date or period")
        firsts = sorted({self._day(moment) for moment in self.busy})
        if self.dated and isinstance(self.horizon[0], datetime):
            if (self.horizon[-1].date() - self.horizon[0].date()).days + 1 >= _WEEK:
                firsts = [day for day in firsts if day.weekday() == self.horizon[0].weekday()]
                self.table.note("the horizon is a week or more, so each scenario starts on its weekday")
        elif not self.dated:
            self.table.note(f"each day is {self._step} period(s), and the first begins with {firsts[0]}")
        known, names = {self._day(moment) for moment in self.busy}, label_periods(firsts)
        windows = {str(names[day]): self._window(day) for day in firsts}
        windows = {name: span for name, span in windows.items() if known.issuperset(map(self._day, span))}
        if not windows:
            raise InputError(
                f"{self.table.source} has {self._extent}, and no run of days in it is as long as the "
                f"{len(self.periods)} periods to plan for: give more history, or plan fewer periods"
            )
        self.table.note(f"a scenario starts on each of {len(windows):,} day(s). A day with no rows is none")
        self._leave_out(list(windows.values()))
        return windows

    @property
    def _extent(self) -> str:
        labels = list(label_periods(self.busy).values())
        return f"the periods {labels[0]} to {labels[-1]}" if labels else "no rows"

    @property
    def _step(self) -> int:
        """Numbered periods in a day. Numbers under `day` are days."""
        return 1 if [name for name in WHEN if name in self.table] == ["date"] else self.per_day

    def _day(self, moment: Any) -> Any:
        """The start of a moment's day. Numbers count from 0 if there is a 0, and else from 1."""
        if isinstance(moment, datetime):
            return datetime.combine(moment.date(), time())
        first = min(self.busy[0], 1) if self.busy[0] <= self._step else self.busy[0]
        return moment - (moment - first) % self._step

    def _window(self, first: Any) -> Window:
        count, own = len(self.periods), self.horizon
        if isinstance(first, int):
            return range(first, first + count)
        if first.year > _LAST_YEAR:
            raise InputError(
                f"{self.table.source}: {first.date()} is no real day: correct it, or leave it out"
            )
        if isinstance(own[0], datetime) and all(at.time() in (self.starts or [at.time()]) for at in own):
            shift = first - (self._day(own[0]) if first == self._day(first) else own[0])
            return [moment + shift for moment in own]
        clocks = self.starts or daily_clocks(self.busy, self.per_day)
        if len(clocks) not in (self.per_day, count):
            raise InputError(
                f"{self.table.source} has {len(clocks)} period(s) a day, but periods_per_day is "
                f"{self.per_day}: give each row its time or shift, or number the periods"
            )
        days = (first.date() + timedelta(days) for days in range(count // len(clocks) + 2))
        starts = (datetime.combine(day, clock) for day in days for clock in clocks)
        return [moment for moment in starts if moment >= first][:count]

    def _leave_out(self, windows: list[Window]) -> None:
        """Rows on other days get a note, and on the same days a warning. None may fall between periods."""
        used = {moment for window in windows for moment in window}
        rest, labels = [moment for moment in self.busy if moment not in used], label_periods(self.busy)
        days = set(map(self._day, used))
        near = [moment for moment in rest if self._day(moment) in days]
        between = {at for window in windows for at in near if window[0] < at < window[-1]}  # type: ignore[operator]
        self.table.refuse(
            self.moments.isin(between) & ~self.moments.duplicated(),
            period_column(self.table),
            lambda row: f"{labels[self.moments[row]]} falls between two periods: {self._wanted}",
        )
        if near:
            self.table.warn(
                f"the horizon covers only part of a day, without {some(map(labels.get, near), 3)}"
            )
        if rest:
            self.table.note(f"{self.moments.isin(rest).sum():,} row(s) in other periods are left out")

    def lay(self, rows: pd.DataFrame, windows: dict[str, Window], key: str) -> pd.DataFrame:
        """The `rows` of each window, with their `period` and the window's name under `key`."""
        place = {moment: at for at, moment in enumerate(self.busy)}
        links = [
            (place[moment], period, name)
            for name, window in windows.items()
            for moment, period in zip(window, self.periods, strict=True)
            if moment in place
        ]
        table = pd.DataFrame(links, columns=["at", "period", key]).astype({"at": float})
        return rows.assign(at=each(self.moments, place.get, float)).merge(table, on="at")


def _decode_dates(table: Table, labels: list[Any]) -> None:
    """Rewrite a column of dates in digits, such as 20260202, as dates. Those among `labels` stay numbers."""
    for column in (name for name in WHEN[:3] if name in table):
        texts = pd.Series(
            sorted({as_text(tidy(cell)) for cell in table.cells[column].unique()} - {""}), dtype="str"
        )
        if set(texts) <= set(map(str, labels)) or not texts.str.fullmatch(r"\d{5,}([.,]\d+)?").all():
            continue
        header = table.headers.get(column, column)
        if (dates := _as_dates(texts)) is None:
            table.warn(
                f"{header!r} has periods such as {texts[0]}, which are read as numbers: if they are dates, "
                "write them as 2026-01-31"
            )
        else:
            table.note(f"{header!r} holds dates in digits, such as {texts[0]}")
            decoded = dict(zip(texts, dates, strict=True)) | {"": ""}
            table.cells = table.cells.assign(**{column: each(table.text(column), decoded.get)})


def _as_dates(texts: pd.Series) -> pd.Series | None:
    """02032026 only gets its dots, which leaves the order of day and month to be settled as usual."""
    if found := from_numbers(texts, may_be_seconds=False):
        return found[0]
    dotted = texts.str.zfill(8).str.replace(r"^(\d\d)(\d\d)(20\d\d)$", r"\1.\2.\3", regex=True)
    return dotted if all(is_moment(text, dated=True) for text in dotted) else None


def _is_date(label: Period) -> bool:
    return isinstance(label, str) and "T" not in label
