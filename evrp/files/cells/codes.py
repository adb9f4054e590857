"""Dates that are not written as dates: as numbers, with no year, or in several columns."""

import re
from collections.abc import Callable, Mapping
from contextlib import suppress
from datetime import date, datetime, timedelta
from typing import Any

import pandas as pd

from evrp.files.cells.dates import is_moment, order_shown, parse_moment
from evrp.files.cells.table import as_text, each, is_missing, tidy
from evrp.files.cells.words import lookup

NOMINAL_YEAR = 2000  # a leap year, so that every day exists

PARTS = lookup(
    {
        "year": "yr yyyy jahr annee an ano anno jaar rok",
        "month": "mon mm monat mois mes mese maand",
        "week": "wk kw cw woche semaine semana settimana",
        "day": "dd dayofmonth weekday dayofweek dow tag wochentag jour dia giorno dag",
    }
)

_EPOCH = datetime(1970, 1, 1)
_CODES: dict[str, tuple[float, float, Callable[[float], datetime]]] = {
    "a spreadsheet's day counts": (3e4, 7e4, lambda n: datetime(1899, 12, 30) + timedelta(n)),
    "dates in digits": (1.99e7, 2.1e7, lambda n: datetime.strptime(f"{n:.0f}", "%Y%m%d")),
    "Unix times, in UTC": (9e8, 4e9, lambda n: _EPOCH + timedelta(seconds=n)),
    "dates and times in digits": (1.99e11, 2.1e11, lambda n: datetime.strptime(f"{n:.0f}", "%Y%m%d%H%M")),
    "Unix milliseconds, in UTC": (9e11, 4e12, lambda n: _EPOCH + timedelta(seconds=n / 1e3)),
    "dates and seconds in digits": (1.99e13, 2.1e13, lambda n: datetime.strptime(f"{n:.0f}", "%Y%m%d%H%M%S")),
}
_YEARLESS = re.compile(
    r"((?:[^\W\d]+\.?,? )?(?:\d\d?([-/.])\d\d?|\d\d?\.?[ -]?[^\W\d]{3,}|[^\W\d]{3,}\.? \d\d?))"
    r"\.?([ T,]+\d.*)?"
)


def from_numbers(cells: pd.Series, may_be_seconds: bool) -> tuple[pd.Series, str] | None:
    """The dates that a database or a spreadsheet left as numbers, and the name of their code.

    A column that `may_be_seconds` of the day, as one headed `time` may, can also hold fractions of a day.
    """
    figures = pd.to_numeric(cells.astype(str).str.replace(",", "."), errors="coerce").dropna()
    if may_be_seconds and figures.between(0, 1, "left").all() and figures.any():
        clocks = pd.to_timedelta((1440 * figures).round(), unit="min").astype(object)
        return cells.astype(object).mask(cells.index.isin(figures.index), clocks), "fractions of a day"
    for name, (low, high, decode) in _CODES.items():
        if len(figures) and figures.between(low, high).all():
            if (
                may_be_seconds
                and high < 86_400
                and (figures % 1 == 0).all()
                and figures.max() - figures.min() > 400
            ):
                return None
            with suppress(ValueError):
                dates = figures.map(decode).dt.round("min" if high < 86_400 else "s").astype(object)
                return cells.astype(object).mask(cells.index.isin(figures.index), dates), name
    return None


def with_year(cell: Any, year: int = NOMINAL_YEAR) -> Any:
    """`06-07 10:00` as `06-07-2000 10:00`. Anything else stays as it is."""
    if isinstance(cell, str) and (parts := _YEARLESS.fullmatch(tidy(cell))):
        dated = f"{parts[1]}{parts[2] or ' '}{year}{parts[3] or ''}"
        if is_moment(dated, dated=True):
            return dated
    return cell


def with_years(cells: pd.Series, order: str | None) -> pd.Series:
    """Dates with a nominal year. Where they run over New Year, the autumn is in the year before."""
    dated = each(cells, with_year)
    order, months = order or order_shown(dated.dropna().unique()), {}
    for cell in cells.dropna().unique():
        with suppress(ValueError, AttributeError):
            months[cell] = parse_moment(with_year(cell), order).month  # type: ignore[union-attr]
    if months and min(months.values()) < 4 and not any(4 <= month <= 9 for month in months.values()):
        return each(cells, lambda cell: with_year(cell, NOMINAL_YEAR - (months.get(cell, 0) > 9)))
    return dated


def are_parts(names: Mapping[str, Any]) -> bool:
    """Whether columns for these of `PARTS` name a day, a week or a month only when taken together."""
    return len(names) > 1 and {*names} != {"month", "week"}


def from_parts(columns: Mapping[str, pd.Series]) -> pd.Series:
    """One cell for a row's year, month, week and day. Parts that make no date are joined, to be refused."""

    def join(texts: tuple[str, ...]) -> Any:
        part = dict(zip(columns, texts, strict=True))
        year = part.get("year", str(NOMINAL_YEAR)).rjust(4, "x").replace("xx", "20")
        with suppress(ValueError, TypeError, AttributeError, OverflowError):
            day: Any = parse_moment(part.get("day", "1"), None)
            if "month" in part and (part.get("day", "").isdigit() or "week" not in part):
                first: Any = parse_moment(f"{part['month']} {year}", None)
                return first.replace(day=day)
            if "week" not in part:
                return datetime(int(year), 1, 1) + timedelta(day - 1)
            week: Any = parse_moment(part["week"], None)
            return (
                date.fromisocalendar(int(year), week, day).isoformat()
                if "year" in part
                else 7 * (week - 1) + day
            )
        return "" if all(map(is_missing, texts)) else " / ".join(texts) + " (no such date)"

    texts = [each(cells, lambda cell: as_text(tidy(cell))).fillna("") for cells in columns.values()]
    rows = list(zip(*texts, strict=True))
    joined = {row: join(row) for row in set(rows)}
    return pd.Series([joined[row] for row in rows], texts[0].index, object)
