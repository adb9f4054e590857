"""A user's table with its row numbers, and the problems found in it."""

import unicodedata
from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from evrp.errors import InputError
from evrp.files.cells.headers import REQUIRED, column_name, has_role

SHOWN = 20  # rows listed for one kind of problem; the rest are counted

_UNSEEN = str.maketrans("\xa0\u202f\u2009", "   ", "\ufeff\u200b\u200e\u200f\u2060")


@dataclass
class Report:
    """What one reading has found so far. Problems refuse the input; notes go to the user."""

    problems: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    decimal: str | None = None  # as the user stated it
    marks: dict[str, set[str]] = field(default_factory=dict)  # decimal marks seen, by dialect

    @contextmanager
    def collecting(self) -> Iterator[None]:
        """Keep the problems of an InputError and carry on after the block."""
        try:
            yield
        except InputError as error:
            self.problems.extend(error.problems)

    def raise_problems(self) -> None:
        if self.problems:
            raise InputError(*dict.fromkeys(self.problems))


@dataclass
class Table:
    """Cells under evrp's column names, indexed by the row number that the user sees.

    `dialect` is a text file's separator, or "sheet". `headers` holds the names as typed.
    """

    source: str
    cells: pd.DataFrame
    headers: dict[str, str]
    dialect: str
    report: Report

    def __contains__(self, column: str) -> bool:
        return column in self.cells

    def convert(self, column: str, function: Callable[[Any], Any], dtype: Any = object) -> pd.Series:
        """Apply `function` once to each distinct cell. It refuses a cell by raising a ValueError.

        A blank cell, or any cell of an absent column, reaches it as "".
        """
        cells = self.cells[column] if column in self else pd.Series("", self.cells.index)
        codes, distinct = pd.factorize(cells, use_na_sentinel=False)
        values, refusals = np.full(len(distinct), None, object), {}
        for code, cell in enumerate(distinct.tolist()):
            try:
                values[code] = function(tidy(cell))
            except (ValueError, OverflowError) as error:
                refusals[code] = str(error)
        coded = pd.Series(codes, cells.index)
        self.refuse(coded.isin(refusals), column, lambda row: refusals[coded[row]])
        return pd.Series(values.astype(dtype)[codes], cells.index, dtype)

    def text(self, column: str) -> pd.Series:
        """A column as trimmed text, with "" for blanks."""
        return self.convert(column, as_text).astype("str")

    def refuse(self, wrong: pd.Series, column: str, why: str | Callable[[int], str]) -> None:
        """Record a problem for each row that `wrong` marks."""
        rows = wrong.index[wrong.to_numpy(bool)]
        header = self.headers.get(column, column)
        for row in rows[:SHOWN]:
            reason = why if isinstance(why, str) else why(row)
            self.report.problems.append(f"{self.source}, row {row}, column {header}: {reason}")
        if len(rows) > SHOWN:
            self.report.problems.append(
                f"{self.source}, column {header}: {len(rows) - SHOWN:,} more rows like row {rows[SHOWN - 1]}"
            )

    def note(self, message: str) -> None:
        self.report.notes.append(f"{self.source}: {message}")


def tidy(cell: Any) -> Any:
    """Trim text and give accents one spelling. Every kind of blank becomes ""."""
    if isinstance(cell, str):
        return (cell if cell.isascii() else unicodedata.normalize("NFC", cell.translate(_UNSEEN))).strip()
    return "" if pd.isna(cell) is True else cell


def is_missing(cell: Any) -> bool:
    """Whether a cell is blank, or holds what R, pandas or a database writes for a blank."""
    return isinstance(cell, str) and cell.casefold() in {"", "na", "n/a", "nan", "null", "<na>"}


def as_text(cell: Any) -> str:
    """An id that a spreadsheet holds as the number 12.0 was typed as 12."""
    return str(int(cell) if isinstance(cell, float) and cell.is_integer() else cell)


def some(names: Iterable[object], most: int = 5) -> str:
    """The first few of a list, and a count of the rest."""
    shown = [str(name) for name in names]
    return ", ".join(shown[:most]) + (f" and {len(shown) - most:,} more" if len(shown) > most else "")


def build_table(
    kind: str, source: str, header: list[Any], body: pd.DataFrame, dialect: str, report: Report
) -> Table:
    """Name the columns of `body`, which are numbered as in `header`, and drop its blank rows."""
    typed = [as_text(tidy(cell)) for cell in header] + [""] * (body.shape[1] - len(header))
    found = [column_name(kind, text) for text in typed]
    exact = {name for name, text in zip(found, typed, strict=True) if name == text.casefold()}
    # evrp's own name wins over a synonym, as when a GIS export has both `id` and `hub`
    names = [
        None if name in exact and name != text.casefold() else name
        for name, text in zip(found, typed, strict=True)
    ]
    problems = [
        f"{source}: columns {some(text for text, other in zip(typed, names, strict=True) if other == name)} "
        f"all mean {name}: keep one, or head the right one {name}"
        for name, count in Counter(filter(None, names)).items()
        if count > 1
    ]
    listed = some(filter(None, typed), 12) or "the headers"
    problems += [
        f"{source}: there is no column {' or '.join(role)} among {listed}: "
        "add it, or rename the column that holds it"
        for role in REQUIRED[kind]
        if not has_role(names, role)
    ]
    if problems:
        raise InputError(*problems)

    filled = pd.DataFrame({position: _is_filled(body[position]) for position in body}, body.index)
    used = {position: name for position, name in enumerate(names) if name}
    cells = body[list(used)].rename(columns=used)[filled.any(axis=1)]
    table = Table(source, cells, {name: typed[position] for position, name in used.items()}, dialect, report)
    ignored = []
    for position in (position for position in body if position not in used and filled[position].any()):
        if dialect == "," and not any(typed[position:]):  # the row's cells may all have slipped
            why = "this cell has no header: add one, or put quotes round a value that holds a comma"
            table.refuse(filled[position], str(position + 1), why)
        else:
            ignored.append(typed[position] or f"number {position + 1}")
    if ignored:
        table.note(f"columns not used: {some(ignored, 12)}")
    return table


def _is_filled(cells: pd.Series) -> np.ndarray:
    if pd.api.types.is_numeric_dtype(cells):
        return cells.notna().to_numpy()
    codes, distinct = pd.factorize(cells, use_na_sentinel=False)
    return np.array([tidy(cell) != "" for cell in distinct.tolist()], bool)[codes]
