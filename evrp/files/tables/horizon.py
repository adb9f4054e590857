"""The calendar of periods that some dates and times span."""

import math
from bisect import bisect_right
from collections.abc import Sequence
from datetime import date, datetime, time, timedelta
from itertools import pairwise
from typing import Any

from evrp.network import limits

_DAY = 24 * 60  # minutes


def day_starts(per_day: int) -> list[time]:
    """When each of a day's equal periods starts, from midnight, to the minute."""
    return sorted({time(*divmod(slot * _DAY // per_day, 60)) for slot in range(min(per_day, _DAY))})


def period_start(moment: datetime, starts: Sequence[time]) -> datetime:
    return datetime.combine(moment.date(), starts[bisect_right(starts, moment.time()) - 1])


def is_timetable(busy: Sequence[Any], per_day: int, named: bool) -> bool:
    """Whether sorted moments are the starts of periods, and not the times at which orders came.

    Starts are evenly spaced, or are a few whole minutes well apart. `named` says that the user called
    them periods.
    """
    if not busy or isinstance(busy[0], int) or _fit_grid(busy, per_day):
        return True
    clocks = sorted({moment.time() for moment in busy})
    minutes = [60 * clock.hour + clock.minute for clock in clocks]
    least = min((after - before for before, after in pairwise(minutes)), default=_DAY)
    if any(clock.second for clock in clocks):
        return False
    if named:
        return least >= 60 or (least >= 15 and len(busy) >= 2 * len(clocks))
    return least >= 120 and (len(clocks) <= per_day or len(busy) >= 2 * len(clocks))


def _fit_grid(busy: Sequence[datetime], per_day: int) -> bool:
    step = timedelta(days=1) / per_day
    return step >= timedelta(minutes=1) and not any((moment - busy[0]) % step for moment in busy)


def daily_clocks(busy: Sequence[datetime], per_day: int) -> list[time]:
    """Steps of a day over `per_day` if all of `busy` fit that grid, and otherwise the times that occur."""
    clocks = sorted({moment.time() for moment in busy})
    if len(clocks) > 1 and _fit_grid(busy, per_day):
        return sorted((busy[0] + timedelta(days=1) / per_day * slot).time() for slot in range(per_day))
    return clocks


def span(busy: Sequence[Any], per_day: int, starts: Sequence[time] | None = None) -> Sequence[Any]:
    """Every period from the first to the last of `busy`, which is sorted, with each day's at `starts`."""
    first, last = busy[0], busy[-1]
    if isinstance(first, int):
        return range(first, last + 1)
    clocks = starts or daily_clocks(busy, per_day)
    days = _days(sorted({moment.date() for moment in busy}))
    if len(days) * len(clocks) > limits.MAX_PERIODS_READ:  # only its length will matter
        return range(len(days) * len(clocks))
    grid = (datetime.combine(date.fromordinal(day), clock) for day in days for clock in clocks)
    return [moment for moment in grid if first <= moment <= last]


def _days(dates: list[date]) -> Sequence[int]:
    """The ordinals of a calendar that has these dates: monthly or weekly if they all are, else daily."""
    days = [day.toordinal() for day in dates]
    gaps = [after - before for before, after in pairwise(days)]
    for shift in (0, 1):  # a month's last day is the day before a first
        later = [date.fromordinal(min(day + shift, date.max.toordinal())) for day in days]
        if gaps and len({day.day for day in later}) == 1 and later[0].day <= 28:
            first, last = (12 * day.year + day.month - 1 for day in (later[0], later[-1]))
            months = (divmod(month, 12) for month in range(first, last + 1))
            return [date(year, month + 1, later[0].day).toordinal() - shift for year, month in months]
    if (step := math.gcd(*gaps)) and step % 7 == 0:
        return range(days[0], days[-1] + 1, step if step <= 28 else 7)
    if len(gaps) > 2 and all(5 <= gap <= 9 for gap in gaps):  # weekly, but moved for a holiday
        return days
    return range(days[0], days[-1] + 1)
