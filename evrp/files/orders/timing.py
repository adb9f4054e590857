"""Periods for the orders, coarser if the list is long."""

from collections.abc import Sequence
from datetime import datetime, time, timedelta
from typing import Any

import pandas as pd

from evrp.files.cells.table import Report, each, some
from evrp.files.tables.horizon import day_starts, period_start, span
from evrp.network import limits

_MOST_SHIFTS = 100  # periods with orders; a solve takes time in proportion to them


def choose_periods(
    moments: pd.Series, per_day: int, is_stated: bool, report: Report
) -> tuple[pd.Series, Sequence[Any], int]:
    """Each order's period, the horizon, and the periods in a day.

    Unless `per_day` `is_stated`, a list that is too long for it is planned by the day, or else by the week.
    """
    busy = sorted(set(moments))
    if not isinstance(busy[0], datetime):
        return moments, _horizon(busy, per_day, None, report), per_day
    if all(moment.time() == time() for moment in busy):
        per_day = 1
    periods = _within_days(moments, per_day)
    if periods.nunique() > min(_MOST_SHIFTS, limits.MAX_PERIODS) and per_day > 1 and not is_stated:
        per_day, periods = 1, _within_days(moments, 1)
        report.notes.append("the list is long, so each day is one period (--periods-per-day)")
    if periods.nunique() > limits.MAX_PERIODS and not is_stated:
        periods = each(periods, lambda day: day - timedelta(day.weekday()))
        report.warn("each week's orders are one period, so the plan pools loads that leave on different days")
    starts = day_starts(per_day)
    horizon = _horizon(sorted(set(periods)), per_day, starts, report)
    clocks = some(f"{start:%H:%M}" for start in starts)
    report.notes.append(
        f"the orders fall into {len(horizon):,} period(s), from {horizon[0]:%Y-%m-%d} to "
        f"{horizon[-1]:%Y-%m-%d}"
        + (f": {per_day} a day, which start at {clocks} (--periods-per-day)" if per_day > 1 else "")
    )
    return periods, horizon, per_day


def _within_days(moments: pd.Series, per_day: int) -> pd.Series:
    starts = day_starts(per_day)
    return each(moments, lambda moment: period_start(moment, starts))


def _horizon(busy: list[Any], per_day: int, starts: list[time] | None, report: Report) -> Sequence[Any]:
    """The whole calendar, unless it is too long or mostly empty."""
    whole = span(busy, per_day, starts)
    if len(whole) <= min(limits.MAX_PERIODS, max(per_day, 2) * len(busy) + 2 * per_day):
        return whole
    report.notes.append(f"{len(whole) - len(busy):,} periods with no orders are left out of the horizon")
    return busy
