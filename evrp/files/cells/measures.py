"""Figures with a unit, which may stand in the cell, in the header, in a `unit` column or in a title."""

import re
from collections.abc import Collection
from datetime import datetime, time, timedelta
from typing import Any

import pandas as pd

from evrp.files.cells.numbers import amounts
from evrp.files.cells.table import Table, as_text, is_missing, tidy, where
from evrp.files.cells.units import DIMENSION, SIZE, unit_named

_WITH_UNIT = re.compile(r"(.*\d)\s*([^\W\d][^\d]*3?)")
_CLOCK = re.compile(r"(?:(\d+) days?,? )?(\d+):([0-5]?\d)(?::([0-5]?\d(?:\.\d+)?))?(?: ?h)?")
_SPELT = re.compile(r"(?i)(?:PT)?(?:(\d+) ?h[a-z]* ?)?(?:(\d+) ?(?:m[a-z]*|$) ?)?(?:(\d+) ?s[a-z]*)?")
_DAY_ZERO = datetime(1899, 12, 31)  # of a spreadsheet, which shows 25:00 as a time on its first day


def read_measure(
    table: Table,
    column: str,
    dimensions: Collection[str],
    default: str | None,
    blank: bool = False,
    fractions: bool = False,
) -> tuple[pd.Series, pd.Series]:
    """A column's figures, and the unit of each, which is "" where nothing states one."""
    headed = column.partition("_")[2]

    def split(cell: Any) -> tuple[Any, str]:
        parts = _WITH_UNIT.fullmatch(cell) if isinstance(cell, str) else None
        if parts and (unit := unit_named(parts[2], dimensions)):
            return parts[1], unit
        if "duration" in dimensions and (hours := _hours(cell, headed or default)) is not None:
            return hours, "hours"
        return ("" if blank and cell in ("-", "–", "—") else cell), ""

    units = pd.Series(headed or default or "", table.cells.index, dtype="str")
    if "unit" in table and (not headed or DIMENSION[headed] == "count"):
        stated = table.convert("unit", lambda cell: _stated_unit(cell, dimensions, not headed), "str")
        units = stated.mask(stated == "", units)
    if where(table.cells[column], lambda cell: not _is_plain(cell)).any():
        pairs = table.convert(column, split)
        table.cells = table.cells.assign(**{column: pairs.map(lambda pair: pair[0] if pair else 0)})
        units = pairs.map(lambda pair: pair and pair[1] or None).fillna(units).astype("str")
    counted = len(units) > 0 and units.isin(["containers", ""]).all() and "count" in dimensions
    counted &= not column.startswith(("weight", "vol"))
    return amounts(table, column, blank=blank, whole=counted, fractions=fractions), units


def in_base_unit(figures: pd.Series, units: pd.Series) -> pd.Series:
    """In miles, hours, metric tons, cubic metres or things counted. NaN where there is no unit."""
    codes, distinct = pd.factorize(units, use_na_sentinel=False)
    return figures * distinct.map(SIZE).to_numpy(float)[codes]


def _is_plain(cell: Any) -> bool:
    return isinstance(cell, int | float) or (isinstance(cell, str) and cell.replace(".", "").isdigit())


def _stated_unit(cell: Any, dimensions: Collection[str], needed: bool) -> str:
    if unit := unit_named(as_text(cell)):
        return unit if DIMENSION[unit] in dimensions else ""
    if is_missing(cell) or not needed:
        return ""
    examples = [unit for unit, dimension in DIMENSION.items() if dimension in dimensions]
    raise ValueError(f"{as_text(cell)!r} is not a known unit: write one such as {', '.join(examples[:4])}")


def _hours(cell: Any, unit: str | None) -> float | None:
    """A duration that is written as on a clock, or as in 1h30."""
    if isinstance(cell, datetime) and cell.year <= 1900:
        cell = cell - min(_DAY_ZERO, datetime.combine(cell.date(), time()))
    if isinstance(cell, timedelta):
        return cell / timedelta(hours=1)
    text = as_text(tidy(cell))
    if clock := _CLOCK.fullmatch(text):
        days, hours, minutes, seconds = (float(part or 0) for part in clock.groups())
        if clock[4] is None and unit == "mmss":
            return hours / 60 + minutes / 3600
        if clock[4] is None and unit in ("minutes", "seconds"):
            raise ValueError(f"{text!r} may be hh:mm or mm:ss: head the column duration (hh:mm) or (mm:ss)")
        return 24 * days + hours + minutes / 60 + seconds / 3600
    if re.search("(?i)[hs]|^PT", text) and (spelt := _SPELT.fullmatch(text)) and any(spelt.groups()):
        return sum(int(part or 0) / 60**power for power, part in enumerate(spelt.groups()))
    return None
