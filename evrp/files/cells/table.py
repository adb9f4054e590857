"""A user's table with its row numbers, and the problems found in it."""

import unicodedata
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from evrp.errors import InputError
from evrp.files.cells.headers import base

SHOWN = 20  # rows listed for one kind of problem; the rest are counted

_MISSING = {"", "na", "n/a", "#n/a", "nan", "nat", "null", "<na>"}
_UNSEEN = str.maketrans("\xa0\u202f\u2009", "   ", "\ufeff\u200b\u200e\u200f\u2060")


class AmbiguousError(ValueError):
    """A cell has two readings. An option settles that, and leaving its row out does not."""


@dataclass
class Report:
    """What one reading has found so far. Problems refuse the input; notes go to the user."""

    problems: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    decimal: str | None = None  # as the user stated it
    marks: dict[str, set[str]] = field(default_factory=dict)  # decimal marks seen, by dialect
    is_ambiguous: bool = False  # whether some problem is an AmbiguousError

    @contextmanager
    def collecting(self) -> Iterator[None]:
        """Keep the problems of an InputError and carry on after the block."""
        try:
            yield
        except InputError as error:
            self.problems.extend(error.problems)

    def warn(self, message: str) -> None:
        self.notes.append(f"warning: {message}")

    def raise_problems(self) -> None:
        if self.problems:
            raise InputError(*dict.fromkeys(self.problems))


@dataclass
class Table:
    """Cells under evrp's column names, indexed by the row number that the user sees.

    `dialect` is a text file's separator, or "sheet". `headers` holds the names as typed, and `titles` are
    those of the Grid. A table that was unfolded from a matrix has `places`: each figure's `row` and `column`.
    """

    source: str
    cells: pd.DataFrame
    headers: dict[str, str]
    dialect: str
    report: Report
    titles: tuple[str, ...] = ()
    places: pd.DataFrame | None = None
    unused: dict[str, pd.Series] = field(default_factory=dict)  # the other columns, by their headers
    refused: set[int] = field(default_factory=set)  # the rows that have a problem
    mark: str | None = None  # the decimal mark that the table's coordinates show

    def __contains__(self, column: str) -> bool:
        return column in self.cells

    def with_cells(self, cells: pd.DataFrame, headers: dict[str, str]) -> "Table":
        """Other columns of the same rows. What either table refuses counts for both."""
        return replace(self, cells=cells, headers=headers)

    def measured(self, name: str) -> list[str]:
        """The columns of this name, with a unit or without."""
        return [column for column in self.cells if base(column) == name]

    def convert(self, column: str, function: Callable[[Any], Any], dtype: Any = object) -> pd.Series:
        """Apply `function` once to each distinct cell. It refuses a cell by raising a ValueError.

        A blank cell, or any cell of an absent column, reaches it as "".
        """
        if column in self:
            codes, distinct = _distinct(self.cells[column])
        else:
            codes, distinct = np.zeros(len(self.cells), int), [""]
        values, refusals = np.full(len(distinct), None, object), {}
        for code, cell in enumerate(distinct):
            try:
                values[code] = function(tidy(cell))
            except (ValueError, OverflowError) as error:
                refusals[code] = str(error)
                self.report.is_ambiguous |= isinstance(error, AmbiguousError)
        if refusals:
            coded = pd.Series(codes, self.cells.index)
            self.refuse(coded.isin(refusals), column, lambda row: refusals[coded[row]])
        return pd.Series(pd.Series(values, dtype=dtype).array.take(codes), self.cells.index, dtype)

    def text(self, column: str) -> pd.Series:
        """A column as trimmed text, with "" for blanks."""
        return self.convert(column, as_text, "str")

    def refuse(self, wrong: pd.Series, column: str, why: str | Callable[[int], str]) -> None:
        """Record a problem for each row that `wrong` marks."""
        rows = wrong.index[wrong.to_numpy(bool)]
        for row in rows[:SHOWN]:
            number, header = self._place(row, column)
            reason = why if isinstance(why, str) else why(row)
            self.report.problems.append(f"{self.source}, row {number}, column {header}: {reason}")
        if len(rows) > SHOWN:
            self.report.problems.append(
                f"{self.source}, column {header}: {len(rows) - SHOWN:,} more rows like row {number}"
            )
        self.refused.update(rows)

    def _place(self, row: int, column: str) -> tuple[int, str]:
        if self.places is None:
            return row, self.headers.get(column, column)
        return self.places["row"][row], self.headers.get(column) or self.places["column"][row]

    def note(self, message: str) -> None:
        self.report.notes.append(f"{self.source}: {message}")

    def warn(self, message: str) -> None:
        self.note(f"warning: {message}")


def _distinct(cells: pd.Series) -> tuple[np.ndarray, list[Any]]:
    codes, distinct = pd.factorize(cells, use_na_sentinel=False)
    return codes, distinct.tolist()


def where(cells: pd.Series, test: Callable[[Any], Any]) -> pd.Series:
    """Which cells pass a test, which sees each distinct one once, tidied."""
    codes, distinct = _distinct(cells)
    return pd.Series(np.array([bool(test(tidy(cell))) for cell in distinct], bool)[codes], cells.index)


def each(values: pd.Series, function: Callable[[Any], Any], dtype: Any = object) -> pd.Series:
    """Apply `function` once to each distinct value. None stays None."""
    codes, distinct = pd.factorize(values)
    mapped = pd.Series([*map(function, distinct.tolist()), None], dtype=dtype)
    return pd.Series(mapped.array.take(codes), values.index, dtype)


def tidy(cell: Any) -> Any:
    """Trim text and give accents one spelling. Every kind of blank becomes ""."""
    if isinstance(cell, str):
        return (cell if cell.isascii() else unicodedata.normalize("NFC", cell.translate(_UNSEEN))).strip()
    return "" if pd.isna(cell) is True else cell


def is_missing(cell: Any) -> bool:
    """Whether a cell is blank, or holds what R, pandas or a database writes for a blank."""
    return isinstance(cell, str) and (cell.casefold() in _MISSING or cell.startswith("#N/A"))


def as_text(cell: Any) -> str:
    """An id that a spreadsheet holds as the number 12.0 was typed as 12."""
    return str(int(cell) if isinstance(cell, float) and cell.is_integer() else cell)


def quoted(names: Iterable[object], most: int = 5) -> str:
    """Like `some`, with each in quotation marks."""
    return some((repr(str(name)[:60]) for name in names), most)


def some(names: Iterable[object], most: int = 5) -> str:
    """The first few of a list, and a count of the rest."""
    shown = [str(name) for name in names]
    return ", ".join(shown[:most]) + (f" and {len(shown) - most:,} more" if len(shown) > most else "")
