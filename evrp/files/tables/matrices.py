"""Roads in a list of pairs, or in a matrix."""

from dataclasses import replace

import pandas as pd

from evrp.errors import InputError
from evrp.files.cells.grid import Grid, build_table
from evrp.files.cells.headers import Match, match_header
from evrp.files.cells.table import Report, Table, as_text, is_missing, tidy, where
from evrp.files.cells.units import DIMENSION, unit_among
from evrp.files.cells.words import words
from evrp.files.tables.directory import Directory
from evrp.files.tables.layouts import Matches, by_content, find, hub_columns, less_totals, side_of, unfold
from evrp.files.tables.totals import without_totals

_ROADS = ("distance", "duration")


def arcs_table(grid: Grid, hubs: Directory | None, unit: str | None, report: Report) -> Table:
    """Roads as a list of pairs, or as a matrix with origins down its side and destinations along its top."""
    matches = grid.matches("arcs")
    if hubs is None:
        return build_table("arcs", grid, report)
    if not is_matrix(grid, hubs):
        for end in ("origin", "destination"):
            matches = by_content(grid, matches, end, hubs.tier_of, report, first=True)
        return build_table("arcs", less_totals(grid, matches, hubs, report), report, matches)
    if hubs.tier_of(grid.typed[0]) and not grid.typed[-1] and grid.filled.iloc[:, -1].any():
        grid = replace(grid, header=["", *grid.typed[:-1]])  # R writes no corner cell
    elif all(map(hubs.tier_of, grid.typed)) and len(body := grid.body[grid.filled.any(axis=1)]) == len(
        grid.typed
    ):
        report.notes.append(f"{grid.source}: the rows have no names, so they follow the order of the header")
        names = pd.Series(grid.typed, body.index, object)
        grid = replace(
            grid, header=["", *grid.typed], body=pd.concat([names, body], axis=1, ignore_index=True)
        )
    down = side_of(grid)
    across = "destination" if down == "origin" else "origin"
    columns = hub_columns(grid, [at for at, text in enumerate(grid.typed) if at and text], hubs, None)
    named: Matches = [Match(down, 0), *[None] * (len(matches) - 1)]
    figure = _matrix_figure(grid, columns, unit)
    table = unfold(
        without_totals(grid, [0], None, hubs.tier_of, report), named, columns, across, figure, report
    )
    if stated := figure.partition("_")[2] or (unit if figure == "distance" else None):
        table.note(f"each row is for one {down}, and plain figures are in {stated}")
    stays = hubs.ids_for(table.text("origin")) == hubs.ids_for(table.text("destination"))
    table.cells = table.cells[~stays & ~where(table.cells[figure], is_missing)]
    return _mirrored(table)


def _mirrored(table: Table) -> Table:
    """A matrix that gives every pair in just one direction is a triangle, and holds for both."""
    origins, destinations = table.text("origin"), table.text("destination")
    hubs, pairs = len({*origins, *destinations}), {*map(frozenset, zip(origins, destinations, strict=True))}
    if hubs < 3 or not len(pairs) == len(origins) == hubs * (hubs - 1) // 2 or table.places is None:
        return table
    table.note("the matrix is a triangle, so each figure holds in both directions")
    back = table.cells.assign(origin=destinations, destination=origins)
    table.places = pd.concat([table.places.loc[table.cells.index]] * 2, ignore_index=True)
    table.cells = pd.concat([table.cells, back], ignore_index=True)
    return table


def is_matrix(grid: Grid, hubs: Directory) -> bool:
    matches = grid.matches("arcs")
    listed = find(matches, "origin") is not None and find(matches, "destination") is not None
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
