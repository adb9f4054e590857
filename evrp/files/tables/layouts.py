"""Tables with one row for each record, out of those with a column for each period or each hub."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from evrp.errors import InputError
from evrp.files.cells.dates import is_moment
from evrp.files.cells.grid import Grid, build_table
from evrp.files.cells.headers import LOOSE, Match, base, match_header
from evrp.files.cells.table import Report, Table, as_text, is_missing, some, tidy, where
from evrp.files.cells.units import DIMENSION, LOADS, split_unit, unit_among
from evrp.files.cells.words import words
from evrp.files.tables.directory import Directory
from evrp.files.tables.totals import says_total, without_totals

_KEYS = ("period", "date", "time", "shift", "origin", "destination")
_FIGURES = (*LOADS, "quantity")
_ROADS = ("distance", "duration")

Matches = list[Match | None]


def hubs_table(kind: str, grid: Grid, report: Report) -> Table:
    """A table of hubs or depots, less its totals."""
    anchor = _find(grid.matches(kind), "tier", "lat", "x", "point")
    return build_table(kind, without_totals(grid, [], anchor, lambda _: False, report), report)


def demand_table(grid: Grid, hubs: Directory | None, report: Report) -> Table:
    """Demand as a list, or with a column for each period, each destination or each origin."""
    matches = grid.matches("demand")
    if hubs is None or not matches:
        return build_table("demand", grid, report)
    first = _commonest_tier(grid.body[0], hubs)
    end = {"gateway": "origin", "access": "destination"}.get(first or "")
    by_hub = any(hubs.tier_of(text) for text in grid.typed[1:])
    corner = matches[0] is None or base(matches[0].name) in _FIGURES or matches[0].rank > LOOSE
    spread = list(matches)
    if end and corner and _find(matches[1:], end) is None:
        spread[0] = Match(end, 0)
    elif by_hub and corner and _find(matches[1:], *_KEYS[:4]) is None and len(grid.body):
        spread[0] = Match("period", 0) if is_moment(grid.body[0].iloc[0]) else spread[0]
    figures = [at for at, match in enumerate(spread) if match and base(match.name) in _FIGURES]
    across, columns = _across(grid, spread, hubs)
    if not columns or not all(says_total(grid.typed[at]) for at in figures):
        return build_table("demand", _less_totals(grid, matches, hubs, report), report)
    titles = (grid.typed[0], *(grid.typed[at] for at in (*figures, *columns[:1])), *grid.titles)
    if across == "period":
        grid = replace(
            grid,
            header=[_without_unit(cell) if at in columns else cell for at, cell in enumerate(grid.header)],
        )
    table = _unfold(_less_totals(grid, spread, hubs, report), spread, columns, across, "quantity", report)
    nothing = where(table.cells["quantity"], lambda cell: is_missing(cell) or cell in ("-", "–", "—"))
    table.cells["quantity"] = table.cells["quantity"].mask(nothing, 0)
    table.titles = tuple(title for title in titles if not hubs.tier_of(title))
    return table


def _across(grid: Grid, matches: Matches, hubs: Directory) -> tuple[str, list[int]]:
    """What the columns with no name of evrp's stand for, and which they are."""
    keys = {at for at, match in enumerate(matches) if match and match.name in _KEYS}
    free = [at for at, text in enumerate(grid.typed) if text and at not in keys]
    if _find(matches, "destination") is None:
        return "destination", _hub_columns(grid, free, hubs, "access")
    periods = [at for at in free if at < len(grid.header) and is_moment(_without_unit(grid.header[at]))]
    origins = _hub_columns(grid, free, hubs, "gateway") if _find(matches, "origin") is None else []
    if _find(matches, *_KEYS[:2]) is not None or len(origins) >= len(periods) + all(
        map(str.isdigit, (grid.typed[at] for at in origins))
    ):
        return "origin", origins
    return "period", periods


def _hub_columns(grid: Grid, free: list[int], hubs: Directory, tier: str | None) -> list[int]:
    """If some headers name such hubs, all but totals: a misspelt one must be refused, not dropped."""
    known = [at for at in free if (own := hubs.tier_of(grid.typed[at])) and tier in (None, own)]
    return [at for at in free if known and (at in known or (at > 0 and not says_total(grid.typed[at])))]


def _without_unit(header: Any) -> Any:
    """`2026-03-02 (kg)` as `2026-03-02`."""
    if isinstance(header, str) and not is_moment(header):
        for at in (header.find("("), header.find("["), header.rfind(" "), header.rfind("_")):
            rest, unit = split_unit(words(header[at:]), LOADS)
            if at > 0 and unit and not rest:
                return header[:at].strip()
        name, _, rest_text = header.replace("_", " ").partition(" ")
        if (match := match_header("demand", name)) and base(match.name) in _FIGURES and rest_text:
            return rest_text
    return header


def arcs_table(grid: Grid, hubs: Directory | None, unit: str | None, report: Report) -> Table:
    """Roads as a list of pairs, or as a matrix with origins down its side and destinations along its top."""
    matches = grid.matches("arcs")
    if hubs is None or not is_matrix(grid, hubs):
        return build_table("arcs", _less_totals(grid, matches, hubs, report) if hubs else grid, report)
    if hubs.tier_of(grid.typed[0]) and not grid.typed[-1] and grid.filled.iloc[:, -1].any():
        grid = replace(grid, header=["", *grid.typed[:-1]])  # R writes no corner cell
    corner = words(grid.typed[0])
    down, across = ("origin", "destination")
    if [word for word in corner if word in ("to", "from", "destination", "origin")][:1] in (
        ["to"],
        ["destination"],
    ):
        down, across = across, down
    columns = _hub_columns(grid, [at for at, text in enumerate(grid.typed) if at and text], hubs, None)
    named: Matches = [Match(down, 0), *[None] * (len(matches) - 1)]
    figure = _matrix_figure(grid, columns, unit)
    table = _unfold(
        without_totals(grid, [0], None, hubs.tier_of, report), named, columns, across, figure, report
    )
    stays = hubs.ids_for(table.text("origin")) == hubs.ids_for(table.text("destination"))
    table.cells = table.cells[~stays & ~where(table.cells[figure], is_missing)]
    return table


def is_matrix(grid: Grid, hubs: Directory) -> bool:
    matches = grid.matches("arcs")
    listed = _find(matches, "origin") is not None and _find(matches, "destination") is not None
    return not listed and any(hubs.tier_of(text) for text in grid.typed[1:])


def _matrix_figure(grid: Grid, columns: list[int], unit: str | None) -> str:
    """The column that a matrix's figures belong in. Its corner, title, sheet or file says which."""
    texts = [grid.typed[0], *grid.titles]
    if stated := unit_among(texts, _ROADS):
        return f"{DIMENSION[stated]}_{stated}"
    cells = [as_text(tidy(cell)) for cell in grid.body[columns].iloc[:3].to_numpy(object).ravel()]
    said = {
        match.name
        for text in texts
        for word in words(text)
        if (match := match_header("arcs", word.rstrip("s")))
    }
    if any(":" in cell for cell in cells):
        return "duration"
    ends = [cell.lstrip("0123456789., ") for cell in cells]
    if stated := unit_among([end for end in ends if not is_missing(end)], _ROADS):
        return DIMENSION[stated]
    if unit and "duration" not in said:
        return "distance"
    raise InputError(
        f"{grid.source}: this matrix has no unit: write km, miles, m, minutes, hours or seconds in its "
        "corner cell"
    )


def _unfold(
    grid: Grid, matches: Matches, columns: list[int], across: str, figure: str, report: Report
) -> Table:
    """One row for each cell of `columns`, with its header under `across` and its value under `figure`."""
    body = grid.body[grid.filled.any(axis=1)]
    names = {match.name for at, match in enumerate(matches) if match and at not in columns}
    keys = {
        name: at for name in (*_KEYS, "unit") if name in names and (at := _find(matches, name)) is not None
    }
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


def _less_totals(grid: Grid, matches: Matches, hubs: Directory, report: Report) -> Grid:
    keys = [at for name in _KEYS if (at := _find(matches, name)) is not None]
    return without_totals(grid, keys, _find(matches, "destination", "origin"), hubs.tier_of, report)


def _find(matches: Matches, *names: str) -> int | None:
    """The column that best matches the first of `names` that any column matches."""
    for name in names:
        if found := [
            (match.rank, at) for at, match in enumerate(matches) if match and base(match.name) == name
        ]:
            return min(found)[1]
    return None


def _commonest_tier(cells: pd.Series, hubs: Directory) -> str | None:
    tiers = [hubs.tier_of(tidy(cell)) for cell in cells.iloc[:20]]
    return max(tiers, key=tiers.count, default=None)
