"""The order list: where, how much, when and from which depot."""

import re
from dataclasses import dataclass, replace
from typing import Any

import pandas as pd

from evrp.errors import InputError
from evrp.files.cells.grid import Grid, build_table
from evrp.files.cells.headers import LOOSE, base
from evrp.files.cells.measures import in_base_unit
from evrp.files.cells.numbers import amounts
from evrp.files.cells.points import read_points
from evrp.files.cells.table import Report, Table, as_text, some, where
from evrp.files.cells.units import DIMENSION, SIZE
from evrp.files.cells.words import squeeze, words
from evrp.files.orders.columns import PER_ITEM, Matches, choose_times, match_columns
from evrp.files.tables.directory import Directory
from evrp.files.tables.loads import load_column, read_loads
from evrp.files.tables.periods import WHEN, read_times
from evrp.files.tables.settings import Settings
from evrp.files.tables.totals import without_totals

_PREFERRED = (
    "weight_",
    "count_containers",
    "volume_",
    "weight",
    "count_pallets",
    "count",
    "quantity",
    "volume",
)
_CANCELLED = re.compile(r"(?<!not)(?<!un)(cancel|storn|annul|anula|^void|^deleted)")
_YES = ("1", "true", "yes", "y", "x", "ja", "oui", "si", "sim", "wahr", "vrai")


@dataclass(frozen=True)
class Orders:
    """`rows` has `order`, coordinates, `load` in `unit`, `moment` and `depot`, which may be "".

    `pickups` has the coordinates of the pickup points that are known. `shifts` is how many a day has, if the
    list numbers them.
    """

    rows: pd.DataFrame
    unit: str
    pickups: pd.DataFrame
    shifts: int | None

    def amount(self, load: float) -> str:
        """A load with its unit, as the user would write it."""
        return f"{load:,.0f} {self.unit}" if load >= 1000 else f"{load:.4g} {self.unit}"


def read_orders(
    grid: Grid, depots: Directory, settings: Settings, load_unit: str | None, skip: bool, report: Report
) -> Orders:
    """A row that cannot be planned refuses the list, unless `skip` lets it be left out with a warning."""
    matches, pickups = match_columns(grid)
    anchor = next(
        (at for at, match in enumerate(matches) if match and base(match.name) in ("lat", "x", "point")), None
    )
    grid = _without_cancelled(without_totals(grid, [], anchor, lambda _: False, report), matches, report)
    grid, matches = choose_times(grid, matches, report)

    def attempt(grid: Grid) -> tuple[Orders, Table]:
        own = Report(decimal=report.decimal, marks=report.marks)
        named = [
            match or pickup and pickup._replace(name=f"pickup {at}")
            for at, (match, pickup) in enumerate(zip(matches, pickups, strict=True))
        ]
        table = build_table("orders", grid, own, _without_false_depots(grid, named, depots, own))
        return _read(table, depots, settings, load_unit, _pickups(grid, pickups, settings)), table

    orders, table = attempt(grid)
    if bad := sorted(table.refused):
        if not skip or len(bad) >= len(table.cells):
            advice = f"or leave out those {len(bad):,} row(s) with --skip-bad-rows (skip_bad_rows=True)"
            raise InputError(
                *table.report.problems, *[f"mend these, {advice}"] * (len(bad) < len(table.cells))
            )
        lost = orders.amount(orders.rows["load"].reindex(bad).sum())
        report.warn(
            f"{grid.source}: {len(bad):,} row(s) with {lost} are left out: {some(bad, 20)}. "
            f"For one: {table.report.problems[0]}"
        )
        orders, table = attempt(replace(grid, body=grid.body.drop(bad)))
    table.report.raise_problems()
    report.notes += table.report.notes
    if orders.rows.empty:
        raise InputError(f"{grid.source}: there are no orders with anything to carry: add some")
    return orders


def _without_cancelled(grid: Grid, matches: Matches, report: Report) -> Grid:
    cancelled = pd.Series(False, grid.body.index)
    for at, header in enumerate(grid.typed):
        name = match.name if (match := matches[at]) else None
        if name == "cancelled":
            cancelled |= where(
                grid.body[at], lambda cell: squeeze(as_text(cell)) in _YES or _is_cancelled(cell)
            )
        elif name == "status" or {"status", "state"} & set(words(header)):
            cancelled |= where(grid.body[at], _is_cancelled)
    if not cancelled.any():
        return grid
    rows = grid.body.index[cancelled]
    report.notes.append(
        f"{grid.source}: {len(rows):,} cancelled order(s) are left out, in row(s) {some(rows)}"
    )
    return replace(grid, body=grid.body[~cancelled])


def _is_cancelled(cell: Any) -> bool:
    return bool(_CANCELLED.search(squeeze(as_text(cell))))


def _without_false_depots(grid: Grid, matches: Matches, depots: Directory, report: Report) -> Matches:
    """A column such as `source` may hold sales channels."""
    for at, match in enumerate(matches):
        if (
            match
            and match.name == "depot"
            and match.rank >= LOOSE
            and not where(grid.body[at], depots.tier_of).any()
        ):
            report.warn(f"{grid.source}: the column {grid.typed[at]} names none of the depots")
            matches[at] = None
    return matches


def _pickups(grid: Grid, matches: Matches, settings: Settings) -> pd.DataFrame:
    """They only choose among depots, so one that cannot be read is simply not known."""
    try:
        table = (
            build_table("depots", grid, Report(decimal=settings.decimal), matches) if any(matches) else None
        )
    except InputError:
        table = None
    if table is None:
        return pd.DataFrame()
    points = (
        pd.DataFrame(read_points(table, settings.unit)).drop(list(table.refused), errors="ignore").dropna()
    )
    return points[~_at_null_island(points)]


def _at_null_island(points: pd.DataFrame) -> pd.Series:
    return (points.reindex(columns=["lat", "lon"]) == 0).all(axis=1)


def _read(
    table: Table, depots: Directory, settings: Settings, load_unit: str | None, pickups: pd.DataFrame
) -> Orders:
    load, unit = _loads(table, load_unit)
    if (empty := load == 0).any():
        table.note(
            f"{empty.sum():,} order(s) have nothing to carry, and are left out: row(s) "
            f"{some(load.index[empty])}"
        )
        table.cells = table.cells[~empty]
    if "unit" in table and where(table.cells["unit"], lambda cell: DIMENSION.get(cell) != "distance").all():
        del table.cells["unit"]  # it was the load's
    rows = pd.DataFrame(read_points(table, settings.unit), table.cells.index)
    if rows.columns.empty:
        raise InputError(*table.report.problems)
    nowhere = _at_null_island(rows) & ~rows.index.isin(table.refused)
    table.refuse(nowhere, "lat", "0, 0 is what a failed address search leaves: give the true place")
    rows["load"], rows["order"] = load[~empty], table.text("order")
    rows["moment"], starts = read_times(table, settings.date_order, settings.parameters.periods_per_day)
    rows["depot"] = depot = depots.ids_for(table.text("depot"))
    stray = where(depot, lambda hub: hub != "" and depots.tier.get(hub) != "gateway")
    known = some(hub for hub, tier in depots.tier.items() if tier == "gateway")
    table.refuse(
        stray, "depot", lambda row: f"{depot[row]!r} is not a depot: write one of {known}, or leave it blank"
    )
    used = [header for name, header in table.headers.items() if base(name) in ("lat", "lon", "x", "y", *WHEN)]
    table.note(f"{len(rows):,} orders, with their place and time from {some(dict.fromkeys(used), 9)}")
    _note_repeats(table, rows)
    return Orders(rows, unit, pickups, len(starts) if starts else None)


def _loads(table: Table, load_unit: str | None) -> tuple[pd.Series, str]:
    """Each order's load, in the unit that most of them have."""
    weights = [name for name in table.cells if base(name) in ("weight", "volume")]
    per_item = [name for name in weights if PER_ITEM & set(words(table.headers[name]))]
    counts = [name for name in ("quantity", "count_pieces") if name in table]
    items: Any = 1
    if counts and per_item and per_item == weights:
        items = amounts(table, counts[0])
        table.note(f"each order's load is {table.headers[per_item[0]]} times {table.headers[counts[0]]}")
        del table.cells[counts[0]]
    if load_unit and DIMENSION[load_unit] not in ("count", *map(base, weights)) and "quantity" not in table:
        raise InputError(f"{table.source}: no column holds a {DIMENSION[load_unit]} in {load_unit}: add one")
    asked = [DIMENSION[load_unit]] if load_unit else []
    if (column := load_column(table, [*asked, *_PREFERRED])) is None:
        table.note("there is no weight, volume or count, so each order counts as one piece")
        return pd.Series(1.0, table.cells.index), "pieces"
    try:
        figures, units = read_loads(table, column, load_unit)
    except InputError as error:
        raise InputError(f"{error}, or give --load-unit (load_unit in Python)") from None
    units = units.replace("", "pieces")
    unit = min(units[figures > 0].mode(), default="pieces")
    unlike = where(units, lambda own: own != "" and DIMENSION[own] != DIMENSION[unit]) | (
        (DIMENSION[unit] == "count") & (units != unit) & units.notna()
    )
    table.refuse(unlike & (figures > 0), column, f"the other orders are in {unit}: give this one so too")
    return items * figures.where(units == unit, in_base_unit(figures, units) / SIZE[unit]), unit


def _note_repeats(table: Table, rows: pd.DataFrame) -> None:
    named = rows[rows["order"] != ""]
    if (twins := named.duplicated()).any():
        table.warn(
            f"{twins.sum():,} row(s) repeat an earlier order in full, and are carried too: "
            f"{some(named.index[twins])}. Delete them if they are copies"
        )
    if lines := (named["order"].duplicated() & ~twins).sum():
        table.note(
            f"{lines:,} row(s) share an id with an earlier one, and are carried as further lines of it"
        )
