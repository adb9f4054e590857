"""What the layouts share: finding the key columns, and unfolding the rest into one row a record."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

from evrp.files.cells.dates import is_moment
from evrp.files.cells.grid import Grid, build_table
from evrp.files.cells.headers import Match, base
from evrp.files.cells.table import Report, Table, as_text, some, where
from evrp.files.cells.vocabulary import TIER_NAMES
from evrp.files.cells.words import squeeze, words
from evrp.files.tables.directory import Directory
from evrp.files.tables.totals import says_total, without_totals

KEYS = ("period", "date", "time", "shift", "origin", "destination")

Matches = list[Match | None]


def hubs_table(kind: str, grid: Grid, report: Report) -> Table:
    """A table of hubs or depots, less its totals."""
    matches = grid.matches(kind)
    if kind == "hubs":
        matches = by_content(grid, matches, "tier", lambda cell: squeeze(as_text(cell)) in TIER_NAMES, report)
    anchor = find(matches, "tier", "lat", "x", "point")
    return build_table(kind, without_totals(grid, [], anchor, lambda _: False, report), report, matches)


def by_content(
    grid: Grid, matches: Matches, name: str, fits: Callable[[Any], Any], report: Report, first: bool = False
) -> Matches:
    """If no header means `name`, give it to the only unknown column whose cells fit, or the `first` such."""
    if find(matches, name) is not None or grid.body.empty:
        return matches
    fitting = [
        at
        for at, header in enumerate(grid.typed)
        if matches[at] is None
        and any(map(str.isalpha, header))
        and not is_moment(header)
        and where(grid.body[at].iloc[:20], fits).sum() > 0.7 * grid.filled.iloc[:20].any(axis=1).sum()
    ]
    if not fitting or (len(fitting) > 1 and not first):
        return matches
    report.notes.append(
        f"{grid.source}: the column {grid.typed[fitting[0]]} is taken for {name}, by its content"
    )
    return [Match(name, 0) if at == fitting[0] else match for at, match in enumerate(matches)]


def hub_columns(grid: Grid, free: list[int], hubs: Directory, tier: str | None) -> list[int]:
    """If some headers name such hubs, all that hold figures: a misspelt one must be refused, not dropped."""
    known = [at for at in free if (own := hubs.tier_of(grid.typed[at])) and tier in (None, own)]
    others = (
        [at for at in free if at > 0 and at not in known and not says_total(grid.typed[at])] if known else []
    )
    figures = [at for at in others if where(grid.body[at], lambda cell: as_text(cell)[:1].isdigit()).any()]
    return sorted(known + figures)


def side_of(grid: Grid) -> str:
    """Whether a matrix's rows are each an "origin" or, as its corner `to/from` says, a "destination"."""
    ends = [word for word in words(grid.typed[0]) if word in ("to", "from", "destination", "origin")]
    return "destination" if len(ends) == 2 and ends[0] in ("to", "destination") else "origin"


def unfold(
    grid: Grid, matches: Matches, columns: list[int], across: str, figure: str, report: Report
) -> Table:
    """One row for each cell of `columns`, with its header under `across` and its value under `figure`."""
    body = grid.body[grid.filled.any(axis=1)]
    names = {match.name for at, match in enumerate(matches) if match and at not in columns}
    keys = {name: at for name in (*KEYS, "unit") if name in names and (at := find(matches, name)) is not None}
    others = [at for at in body if at not in (*columns, *keys.values()) and grid.filled[at].any()]
    cells = {name: np.repeat(body[at].to_numpy(object), len(columns)) for name, at in keys.items()}
    cells[across] = np.tile(np.array([grid.header[at] for at in columns], object), len(body))
    cells[figure] = body[columns].to_numpy(object).ravel()
    places = {
        "row": body.index.repeat(len(columns)),
        "column": [grid.typed[at] for at in columns] * len(body),
    }
    headers = {name: grid.typed[at] or str(at + 1) for name, at in keys.items()}
    table = Table(
        grid.source,
        pd.DataFrame(cells, dtype=object),
        headers,
        grid.dialect,
        report,
        places=pd.DataFrame(places),
    )
    table.note(f"read with one column for each {across}: {some(grid.typed[at] for at in columns)}")
    if totals := [grid.typed[at] for at in others if says_total(grid.typed[at])]:
        table.note(f"totals left out, in column(s) {some(totals)}")
    if rest := [grid.typed[at] or f"number {at + 1}" for at in others if not says_total(grid.typed[at])]:
        table.warn(f"columns not used, as their headers name no {across}: {some(rest, 12)}")
    return table


def less_totals(grid: Grid, matches: Matches, hubs: Directory, report: Report) -> Grid:
    keys = [at for name in KEYS if (at := find(matches, name)) is not None]
    return without_totals(grid, keys, find(matches, "destination", "origin"), hubs.tier_of, report)


def find(matches: Matches, *names: str) -> int | None:
    """The column that best matches the first of `names` that any column matches."""
    for name in names:
        if found := [
            (match.rank, at) for at, match in enumerate(matches) if match and base(match.name) == name
        ]:
            return min(found)[1]
    return None
