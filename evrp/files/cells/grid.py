"""A header and the cells under it, as they stand in a file, a sheet or a DataFrame."""

import operator
import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from itertools import islice, zip_longest
from typing import Any

import pandas as pd

from evrp.errors import InputError
from evrp.files.cells.headers import (
    LOOSE,
    REQUIRED,
    Match,
    base,
    header_score,
    looks_like_figure,
    match_header,
    missing_roles,
)
from evrp.files.cells.numbers import is_number
from evrp.files.cells.table import Report, Table, as_text, some, tidy, where
from evrp.files.cells.units import unit_named
from evrp.files.cells.words import words

HEADER_WITHIN = 50  # rows

_HEADED = {
    "hubs": "vehicles, trucks or vans (a vehicle's capacity is a parameter)",
    "demand": "containers, kg or tons",
    "arcs": "km, miles, minutes or hours",
}


@dataclass(frozen=True)
class Grid:
    """`body` has the columns 0, 1, 2 and so on, and is indexed by the row number that the user sees.

    `dialect` is a text file's separator, or "sheet". `titles` may state a unit: they are the text above the
    header, and the names of the sheet and the file.
    """

    source: str
    header: Sequence[Any]
    body: pd.DataFrame
    dialect: str
    titles: tuple[str, ...] = ()

    @cached_property
    def typed(self) -> list[str]:
        """The text of each column's header."""
        return [as_text(tidy(cell)) for cell in self.header] + [""] * (self.body.shape[1] - len(self.header))

    @cached_property
    def filled(self) -> pd.DataFrame:
        """Which cells are not blank."""
        columns = {position: where(self.body[position], lambda cell: cell != "") for position in self.body}
        return pd.DataFrame(columns, self.body.index)

    def matches(self, kind: str) -> list[Match | None]:
        return [match_header(kind, text) for text in self.typed]


def find_header(kind: str, rows: Sequence[Sequence[Any]]) -> int | None:
    """The row that names the needed columns. If none does, as in a matrix, the first that is wide enough."""
    counts = ((at, sum(tidy(cell) != "" for cell in row)) for at, row in enumerate(rows))
    widths = dict(islice((pair for pair in counts if pair[1]), HEADER_WITHIN))
    if not widths:
        return None
    figures = {at: any(is_number(tidy(cell)) or _is_point(cell) for cell in rows[at]) for at in widths}
    worded = [at for at in widths if not figures[at]]
    records = {
        at
        for at in widths
        if figures[at] and any(up < at and widths[up] >= max(widths[at], 3) for up in worded)
    }
    scores = {at: (0, 0) if at in records else header_score(kind, rows[at]) for at in widths}
    # A title such as "Route" may look like a header; the real one is then the later row.
    best = max(widths, key=lambda at: (scores[at], _is_stops(rows[at])))
    if scores[best][0] == len(REQUIRED[kind]) or scores[best][1] > 2:
        return best
    widest = max(widths.values())
    least = 1 if widest == 2 and tidy(rows[min(widths)][0]) == "" else max(0.6 * widest, min(widest, 2))
    return next(at for at, width in widths.items() if width >= least)


def _is_point(cell: Any) -> bool:
    return isinstance(cell, str) and bool(re.search(r"\d\.\d+[,; ]+-?\d+\.\d", cell))


def _is_stops(row: Sequence[Any]) -> bool:
    return any(str(cell).strip().casefold() == "stops" for cell in row)


def grid_from_rows(
    kind: str,
    source: str,
    rows: Sequence[Sequence[Any]],
    dialect: str,
    names: tuple[str, ...],
    report: Report,
    cells: pd.DataFrame | None = None,
) -> Grid:
    """Find the header among `rows`. With `cells`, which holds every row, the first rows are enough."""
    if (at := find_header(kind, rows)) is None:
        raise InputError(f"{source} is empty: it needs the columns {'; '.join(missing_roles(kind, []))}")
    above = {
        number: text
        for number, row in enumerate(rows[:at], 1)
        if (text := " ".join(as_text(tidy(cell)) for cell in row).strip())
    }
    if above:
        report.notes.append(f"{source}: rows above the header not used: {some(above)}")
    header, start = list(rows[at]), at + 1
    if below := _units_row(rows[start] if start < len(rows) else [], header):
        header = [_with_unit(name, unit) for name, unit in zip(header, below, strict=True)]
        start += 1
    if cells is None:
        columns = zip_longest(header, *rows[start:], fillvalue="")
        body = pd.DataFrame({place: column[1:] for place, column in enumerate(columns)}, dtype=object)
    else:
        body = cells.iloc[start:]
    body = body.set_axis(range(start + 1, start + 1 + len(body)))
    return Grid(source, header, body, dialect, (*reversed(above.values()), *names))


def _units_row(row: Sequence[Any], header: Sequence[Any]) -> list[str]:
    """A row under the header that holds nothing but units, or else an empty list."""
    typed = [as_text(tidy(cell)) for cell in row]
    texts = [*(text.strip("()[]-–°") for text in typed), *[""] * len(header)][: len(header)]
    return texts if any(typed) and "" in texts and all(unit_named(text) for text in texts if text) else []


def _with_unit(header: Any, unit: str) -> Any:
    is_stated = not unit or unit_named(unit) in map(unit_named, words(as_text(header)))
    return header if is_stated else f"{header} ({unit})"


def build_table(kind: str, grid: Grid, report: Report, matches: list[Match | None] | None = None) -> Table:
    """Name the columns of a grid, drop its blank rows, and say which columns are left out."""
    matches = grid.matches(kind) if matches is None else matches
    typed, filled = grid.typed, grid.filled
    used = _choose_columns(kind, grid, matches, report)
    kept = record_rows(grid, list(used))
    cells = grid.body[list(used)].rename(columns=used)
    headers = {name: typed[position] for position, name in used.items()}
    table = Table(
        grid.source, cells if kept.all() else cells[kept], headers, grid.dialect, report, grid.titles
    )
    ignored, figures = [], []
    unused = [position for position in grid.body if position not in used and filled[position].any()]
    refuse_slipped(grid, table, unused)
    for position in unused:
        table.unused[typed[position]] = grid.body[position]
        if looks_like_figure(kind, typed[position]):
            figures.append(typed[position])
        else:
            ignored.append(typed[position] or f"number {position + 1}")
    if ignored:
        table.note(f"columns not used: {some(ignored, 12)}")
    if figures:
        table.warn(
            f"columns not used, though they look like quantities: {some(figures, 12)}. If one should count, "
            f"head it as in {_HEADED.get(kind, 'the manual')}"
        )
    return table


def _choose_columns(kind: str, grid: Grid, matches: list[Match | None], report: Report) -> dict[int, str]:
    """For each name, the best of the headers that may mean it, as when a GIS export has `id` and `hub`."""
    counts, best = Counter(filter(None, matches)), {}
    for match in sorted(counts, key=lambda match: -match.rank):
        best[match.name] = match
    if (
        (ids := best.get("hub"))
        and counts[ids] > 1
        and len({*(grid.typed[at].casefold() for at, match in enumerate(matches) if match == ids)}) > 1
    ):
        counts[ids] = 1
        report.notes.append(f"{grid.source}: of several ids, {grid.typed[matches.index(ids)]} is taken")
    needed = {name for role in REQUIRED[kind] for name in role}
    tied = [match for match in best.values() if counts[match] > 1]
    clear = [name for name, match in best.items() if match not in tied]
    problems = [
        f"{grid.source}: columns "
        f"{some(grid.typed[at] for at, other in enumerate(matches) if other == match)} "
        f"all mean {match.name}: keep one"
        for match in tied
        if match.rank < LOOSE
        or match.name in ("period", "date", "lat", "lon")
        or (base(match.name) in needed and missing_roles(kind, clear))
    ]
    listed = some(filter(None, grid.typed), 12) or "the headers"
    problems += [
        f"{grid.source}: there is no column {role} among {listed}: add it, or rename the column that holds it"
        for role in missing_roles(kind, best)
    ]
    if problems:
        raise InputError(*problems)
    return {
        matches.index(best[name]): name for name in sorted(clear, key=lambda name: matches.index(best[name]))
    }


def refuse_slipped(grid: Grid, table: Table, unused: list[int]) -> None:
    """Refuse the rows with a cell past the last header, since all their cells may have slipped."""
    for position in unused:
        if grid.dialect == "," and not any(grid.typed[position:]):
            why = "this cell has no header: add one, or put quotes round a value that holds a comma"
            table.refuse(grid.filled[position].loc[table.cells.index], str(position + 1), why)


def record_rows(grid: Grid, positions: list[int]) -> pd.Series:
    """The rows that are neither blank nor the header again, as where files were joined or cells merged."""
    same = pd.Series(bool(positions), grid.body.index)
    for position in positions:
        if same.any():
            same &= where(grid.body[position], partial(operator.eq, grid.typed[position]))
    return grid.filled.any(axis=1) & ~same
