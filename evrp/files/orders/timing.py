"""Periods for the orders, coarser if the list is long."""

from collections.abc import Sequence
from datetime import datetime, time, timedelta
from typing import Any

import pandas as pd

from evrp.files.cells.table import Report, each, some
from evrp.files.orders.reading import Orders
from evrp.files.orders.times import DAY_ONE
from evrp.files.tables.horizon import day_starts, period_start, span
from evrp.network import limits
from evrp.network.origins import WINDOW_COLUMNS

_MOST_SHIFTS = 100  # periods with orders; a solve takes time in proportion to them


def choose_periods(
    orders: Orders, per_day: int, is_stated: bool, report: Report
) -> tuple[pd.DataFrame, Sequence[Any], int]:
    """Each order's `period` and window, the horizon, and the periods in a day.

    Unless `per_day` `is_stated`, a list that is too long for it is planned by the day, or else by the week.
    """
    moments, per_day = orders.rows["moment"], orders.shifts or per_day
    busy = sorted(set(moments))
    if not isinstance(busy[0], datetime):
        per_day = per_day if is_stated or len(busy) > 1 else 1
        return in_periods(orders, per_day), _horizon(busy, span(busy, per_day), per_day, report), per_day
    if not orders.shifts and all(moment.time() == time() for moment in busy):
        per_day = per_day if is_stated and not orders.is_timed else 1
    rows = in_periods(orders, per_day)
    if rows["period"].nunique() > min(_MOST_SHIFTS, limits.MAX_PERIODS) and per_day > 1 and not is_stated:
        per_day, rows = 1, in_periods(orders, 1)
        report.notes.append("the list is long, so each day is one period (--periods-per-day)")
    if rows["period"].nunique() > limits.MAX_PERIODS and orders.is_dated and not is_stated:
        rows = in_periods(orders, 1, weekly=True)
        report.warn("each week's orders are one period, so the plan pools loads that leave on different days")
    starts, busy = day_starts(per_day), sorted(set(rows["period"]))
    if orders.is_dated:
        horizon = _horizon(busy, span(busy, per_day, starts), per_day, report)
        extent = f"from {horizon[0]:%Y-%m-%d} to {horizon[-1]:%Y-%m-%d}"
    else:  # whole days, so that a timetable pays for whole days of its vehicles
        first, last = ((period - 1) // per_day for period in (busy[0], busy[-1]))
        whole = range(first * per_day + 1, (last + 1) * per_day + 1) if orders.is_timed else busy
        horizon, extent = _horizon(busy, whole, per_day, report), f"over {last - first + 1:,} day(s)"
    clocks = some(f"{start:%H:%M}" for start in starts)
    report.notes.append(
        f"the orders fall into {len(horizon):,} period(s), {extent}"
        + (f": {per_day} a day, which start at {clocks} (--periods-per-day)" if per_day > 1 else "")
    )
    return rows, horizon, per_day


def in_periods(orders: Orders, per_day: int, weekly: bool = False) -> pd.DataFrame:
    """Each order's `period`, as its start or its number, and its window in hours since that start."""
    moments, starts = orders.rows["moment"], day_starts(per_day)
    if isinstance(moments.iloc[0], datetime):
        began = each(moments, lambda at: period_start(at, starts) - timedelta(weekly * at.weekday()))
        first = DAY_ONE if per_day == 1 else datetime.combine(min(began).date(), time())
        periods = (
            began
            if orders.is_dated
            else each(began, lambda at: (at - first).days * per_day + starts.index(at.time()) + 1)
        )
    else:
        periods = moments
        began = each(moments, lambda period: datetime.combine(DAY_ONE, starts[(period - 1) % len(starts)]))
    rows = periods.to_frame("period")
    if orders.rows[["opens", "closes"]].notna().any(axis=None):
        for name, end in zip(WINDOW_COLUMNS, ("opens", "closes"), strict=True):
            rows[name] = ((orders.rows[end] - began.astype("datetime64[s]")) / pd.Timedelta(hours=1)).round(6)
    return rows


def _horizon(busy: list[Any], whole: Sequence[Any], per_day: int, report: Report) -> Sequence[Any]:
    """The whole calendar, unless it is too long or mostly empty."""
    if len(whole) <= min(limits.MAX_PERIODS, max(per_day, 2) * len(busy) + 2 * per_day):
        return whole
    report.notes.append(f"{len(whole) - len(busy):,} periods with no orders are left out of the horizon")
    return busy
