"""Numbers as people type them: decimal commas, thousands separators, 12.0 for 12."""

import math
import re
from collections.abc import Iterable
from decimal import Decimal
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from evrp.files.cells.table import AmbiguousError, Table, is_missing, tidy
from evrp.network import limits

_SPELLING = str.maketrans("\u2212\uff0d\uff0e\uff0c\u2019'", "--.,  ")
_PLAIN = re.compile(r"[+-]?(\d+[.,]?\d*|[.,]\d+)([eE][+-]?\d+)?")
_EITHER = re.compile(r"[+-]?(?!0)\d{1,3}([.,])\d{3}")
_GROUPED = re.compile(r"([+-]?(?!0)\d{1,3}([., ])(?:\d{2,3}\2)*\d{3})(?:(?!\2)([.,])(\d+))?")
_OTHER = {".": ",", ",": "."}


def parse_number(cell: Any, decimal: str | None, grouped: bool = True) -> float:
    """One cell. `decimal` settles 1.234 and 1,234; without `grouped`, any mark is a decimal mark."""
    if isinstance(cell, Real | Decimal) and not isinstance(cell, bool):
        number = float(cell)
    else:
        text = str(cell).translate(_SPELLING).strip()
        if grouped and (either := _EITHER.fullmatch(text)):
            if decimal is None:
                raise AmbiguousError(
                    f"{cell!r} may be {text.replace(either[1], '')} or {float(text.replace(',', '.')):g}: "
                    'write it with no thousands separator, or set decimal = "." or decimal = "," (--decimal)'
                )
            text = text.replace(_OTHER[decimal], "")
        if _PLAIN.fullmatch(text):
            number = float(text.replace(",", "."))
        elif grouped and (groups := _GROUPED.fullmatch(text)):
            number = float(f"{groups[1].replace(groups[2], '')}.{groups[4] or 0}")
        else:
            raise ValueError(f"{str(cell)!r} is not a number: write digits only")
    if not math.isfinite(number):
        raise ValueError(f"{cell} is not a finite number: correct it")
    return number


def is_number(cell: Any) -> bool:
    """Whether a cell is a number under either decimal mark."""
    try:
        parse_number(cell, ".")
    except ValueError:
        return False
    return True


def mark_in(cells: Iterable[Any], grouped: bool) -> str | None:
    """The one decimal mark that these cells prove, if they do."""
    marks = {_mark_shown(cell, grouped) for cell in cells} - {None}
    return marks.pop() if len(marks) == 1 else None


def _mark_shown(cell: Any, grouped: bool) -> str | None:
    """The decimal mark that a cell proves, if it does."""
    if not isinstance(cell, str) or not ("." in cell or "," in cell):
        return None
    text = tidy(cell).translate(_SPELLING)
    if grouped and _EITHER.fullmatch(text):
        return None
    if _PLAIN.fullmatch(text):
        return "," if "," in text else "."
    groups = _GROUPED.fullmatch(text)
    return (groups[3] or _OTHER.get(groups[2])) if groups else None


def _decimal_mark(table: Table, column: str, whole: bool, grouped: bool) -> str | None:
    """The mark that the user stated, or that this column or the files saved like it prove."""
    if table.report.decimal or column not in table or pd.api.types.is_numeric_dtype(table.cells[column]):
        return table.report.decimal
    cells = table.cells[column].unique().tolist()
    own = {mark for cell in cells if (mark := _mark_shown(cell, grouped))}
    seen = table.report.marks.setdefault(table.dialect, set())
    seen |= own
    marks = own or ({table.mark} if table.mark else seen)
    is_pasted = not own and marks == {"."} and table.dialect == ";"  # coordinates have points in any locale
    if doubtful := [
        cell for cell in cells if is_pasted and "," in str(cell) and _EITHER.fullmatch(str(cell))
    ]:
        header = table.headers.get(column, column)
        table.warn(f"{doubtful[0]!r} in {header!r} is read as thousands: if it is not, say --decimal ,")
    if not own and table.dialect == ",":
        texts = [cell for cell in cells if isinstance(cell, str) and cell.strip()]
        pointed = sum("." in text for text in texts)
        if whole and 0 < pointed < len(texts):  # 1.000 among plain counts
            return None
        if not marks and (whole or pointed):
            return "."
    return next(iter(marks)) if len(marks) == 1 else None


def numbers(
    table: Table, column: str, *, blank: bool = False, whole: bool = False, grouped: bool = True
) -> pd.Series:
    """A column as floats, with NaN where blank or refused. `whole` only says that counts are expected."""
    decimal = _decimal_mark(table, column, whole, grouped)

    def parse(cell: Any) -> float:
        if blank and is_missing(cell):
            return math.nan
        if cell == "":
            raise ValueError("the cell is blank: fill it in, or delete the row")
        return parse_number(cell, decimal, grouped)

    return table.convert(column, parse, float) + 0.0  # -0.0 and 0.0 must hash alike


def amounts(
    table: Table, column: str, *, blank: bool = False, whole: bool = False, fractions: bool = False
) -> pd.Series:
    """Like `numbers`, and refuses what is negative or enormous. `whole` refuses `fractions` unless told."""
    values = numbers(table, column, blank=blank, whole=whole)
    whole &= not fractions
    fractional = whole & (values > 0) & ((values - np.rint(values)).abs() > 1e-9)
    faults = {
        "is negative: write zero or more": values < 0,
        "is not a whole number: round it": fractional,
        f"is past the limit of {limits.MAX_CONTAINERS:,}: check the unit": values > limits.MAX_CONTAINERS,
    }
    for fault, wrong in faults.items():
        table.refuse(wrong, column, lambda row, fault=fault: f"{table.cells[column][row]} {fault}")  # type: ignore[misc]
        values = values.mask(wrong)
    return values.round() if whole else values
