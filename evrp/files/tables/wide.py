"""Demand in a list, or with a column for each period, each destination or each origin."""

from dataclasses import replace
from typing import Any

import pandas as pd

from evrp.files.cells.codes import PARTS, are_parts, from_parts
from evrp.files.cells.dates import is_moment
from evrp.files.cells.grid import Grid, build_table
from evrp.files.cells.headers import LOOSE, Match, base, match_header
from evrp.files.cells.table import Report, Table, as_text, each, is_missing, some, tidy, where
from evrp.files.cells.units import LOADS, split_unit
from evrp.files.cells.words import squeeze, words
from evrp.files.tables.directory import Directory
from evrp.files.tables.layouts import (
    KEYS,
    Matches,
    by_content,
    find,
    hub_columns,
    less_totals,
    side_of,
    unfold,
)
from evrp.files.tables.shifts import is_shift_name
from evrp.files.tables.totals import says_total

_FIGURES = (*LOADS, "quantity")


def demand_table(grid: Grid, hubs: Directory | None, report: Report) -> Table:
    """Demand as a list, or with a column for each period, each destination or each origin."""
    grid = _with_whole_dates(grid, report)
    matches = grid.matches("demand")
    if hubs is None or not matches:
        return build_table("demand", grid, report)
    by_hub = any(hubs.tier_of(text) for text in grid.typed[1:])
    if not by_hub:
        matches = by_content(grid, matches, "origin", lambda cell: hubs.tier_of(cell) == "gateway", report)
        matches = by_content(
            grid, matches, "destination", lambda cell: hubs.tier_of(cell) == "access", report
        )
    first = _commonest_tier(grid.body[0], hubs)
    end = {"gateway": "origin", "access": "destination"}.get(first or "")
    if by_hub and {"gateway", "access"} <= _tiers(grid, 0, hubs):  # deliveries and pickups in one matrix
        end = side_of(grid)
    corner = matches[0] is None or base(matches[0].name) in _FIGURES or matches[0].rank > LOOSE
    spread = list(matches)
    if end and corner and find(matches[1:], end) is None:
        spread[0] = Match(end, 0)
    elif by_hub and corner and find(matches[1:], *KEYS[:4]) is None and len(grid.body):
        dated = is_moment(grid.body[0].iloc[0]) and not hubs.tier_of(grid.typed[0])
        spread[0] = Match("period", 0) if dated else spread[0]
    figures = [at for at, match in enumerate(spread) if match and base(match.name) in _FIGURES]
    across, columns = _across(grid, spread, hubs)
    if not columns or not all(says_total(grid.typed[at]) for at in figures):
        return build_table("demand", less_totals(grid, matches, hubs, report), report, matches)
    titles = (grid.typed[0], *(grid.typed[at] for at in (*figures, *columns[:1])), *grid.titles)
    if across == "period":
        grid = replace(
            grid,
            header=[_without_unit(cell) if at in columns else cell for at, cell in enumerate(grid.header)],
        )
    table = unfold(less_totals(grid, spread, hubs, report), spread, columns, across, "quantity", report)
    nothing = where(
        table.cells["quantity"],
        lambda cell: (is_missing(cell) and cell[:1] != "#") or cell in ("-", "–", "—"),
    )
    table.cells["quantity"] = table.cells["quantity"].mask(nothing, 0)
    if across in ("origin", "destination") and "origin" in table:  # a square matrix has cells for no demand
        start, stop = (each(table.cells[name], lambda cell: hubs.tier_of(tidy(cell))) for name in KEYS[4:])
        empty = where(table.cells["quantity"], lambda cell: as_text(cell).strip("0.,") == "")
        idle = (
            empty & start.notna() & stop.notna() & ((start == stop) | (start == "local") | (stop == "local"))
        )
        table.cells = table.cells[~idle]
    table.titles = tuple(title for title in titles if not hubs.tier_of(title))
    return table


def _with_whole_dates(grid: Grid, report: Report) -> Grid:
    """Columns such as `year`, `month` and `day` as one, unless another column has the date or the period."""
    parts = {PARTS[name]: at for at, text in enumerate(grid.typed) if (name := squeeze(text)) in PARTS}
    others = [None if at in parts.values() else match for at, match in enumerate(grid.matches("demand"))]
    if not are_parts(parts) or find(others, "period", "date") is not None:
        return grid
    first, *rest = columns = sorted(parts.values())
    body = grid.body.astype(dict.fromkeys(columns, object))
    body[first] = from_parts({name: grid.body[at] for name, at in parts.items()})
    body[rest] = ""
    report.notes.append(f"{grid.source}: {some(grid.typed[at] for at in columns)} make one date")
    header = ["date" if at == first else "" if at in rest else cell for at, cell in enumerate(grid.header)]
    return replace(grid, header=header, body=body)


def _across(grid: Grid, matches: Matches, hubs: Directory) -> tuple[str, list[int]]:
    """What the columns with no name of evrp's stand for, and which they are."""
    keys = {at for at, match in enumerate(matches) if match and match.name in KEYS}
    free = [at for at, text in enumerate(grid.typed) if text and at not in keys]
    origin, destination = find(matches, "origin"), find(matches, "destination")
    if destination is None:
        has_pickups = origin is not None and "access" in _tiers(grid, origin, hubs)
        return "destination", hub_columns(grid, free, hubs, None if has_pickups else "access")
    periods = [at for at in free if at < len(grid.header) and is_moment(_without_unit(grid.header[at]))]
    origins = []
    if origin is None:
        has_pickups = "gateway" in _tiers(grid, destination, hubs)
        origins = hub_columns(grid, free, hubs, None if has_pickups else "gateway")
    is_named = not all(grid.typed[at].isdigit() for at in origins)  # else they may as well be periods
    named = [at for at in free if is_shift_name(grid.typed[at])]
    has_days = find(matches, "period", "date") is not None
    if not origins and find(matches, "shift", "time") is None and (len(named) > 1 or (has_days and periods)):
        return "shift", named if len(named) > 1 else periods
    if has_days or (is_named and len(origins) >= len(periods)):
        return "origin", origins
    return "period", periods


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


def _tiers(grid: Grid, at: int, hubs: Directory) -> set[str | None]:
    return {hubs.tier_of(tidy(cell)) for cell in grid.body[at].unique()}


def _commonest_tier(cells: pd.Series, hubs: Directory) -> str | None:
    tiers = [hubs.tier_of(tidy(cell)) for cell in cells.iloc[:20]]
    return max(tiers, key=tiers.count, default=None)
