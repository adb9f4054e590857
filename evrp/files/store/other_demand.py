"""Reading other demand for a city that is already known: a demand table, a list of orders or an instance."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, replace
from os import PathLike as OsPath
from pathlib import Path
from typing import Any, TypeAlias

import pandas as pd

from evrp.errors import InputError
from evrp.files.atomic import PathLike
from evrp.files.cells import workbooks
from evrp.files.cells.frames import grid_from_frame
from evrp.files.cells.grid import Grid
from evrp.files.cells.names import files_in
from evrp.files.cells.sources import grids_from_files
from evrp.files.cells.table import Report, Table, some
from evrp.files.cells.units import LOADS, unit_named
from evrp.files.cells.words import squeeze
from evrp.files.orders.again import is_order_list, orders_for
from evrp.files.store.other_instance import Donor
from evrp.files.tables.demand import KEY, add_up, read_amounts, read_ends
from evrp.files.tables.directory import Directory
from evrp.files.tables.horizon import day_starts
from evrp.files.tables.overlay import Overlay, Window
from evrp.files.tables.roads import refuse_unreached
from evrp.files.tables.scenario_columns import ScenarioColumns, with_roles
from evrp.files.tables.settings import Settings, make_settings
from evrp.files.tables.wide import demand_table
from evrp.network import limits
from evrp.network.instance import Instance
from evrp.network.origins import ORDER_KEYS
from evrp.results.scenarios import MAX_ROWS, MAX_SCENARIOS, Scenarios

Source: TypeAlias = PathLike | pd.DataFrame
Columns: TypeAlias = Mapping[str, str] | None
Read: TypeAlias = tuple[Scenarios, pd.DataFrame | None]


@dataclass(frozen=True, kw_only=True)
class Request:
    """`kind` is "scenarios", "history" or "demand", which is one scenario with no name.

    The rest are the options of `read_scenarios`.
    """

    kind: str
    starting: Any = None
    columns: Columns = None
    values: Columns = None
    sheet: str | None = None
    load_unit: str | None = None
    skip_bad_rows: bool = False
    decimal: str | None = None
    date_order: str | None = None
    encoding: str | None = None


def read_other_demand(source: Source | Instance, instance: Instance, request: Request) -> Read:
    """The scenarios, and for one demand that came as orders, the table for `Instance.orders`.

    Where dates such as 02.03.2026 fit the instance's periods in only one order of day and month, that is it.
    """
    try:
        return _read(source, instance, request)
    except InputError as error:
        if request.date_order or request.kind == "history" or not re.search("date[_-]order", str(error)):
            raise
        ambiguous = error
    fitting, errors = {}, []
    for order in ("dmy", "mdy"):
        try:
            fitting[order] = _read(source, instance, replace(request, date_order=order), own_days=True)
        except InputError as error:
            errors.append(error)
    if len(fitting) == 1:
        ((order, (scenarios, orders)),) = fitting.items()
        note = f"dates have the {'day' if order == 'dmy' else 'month'} first, since only then do they fit"
        return replace(scenarios, notes=(*scenarios.notes, note)), orders
    known = [error for error in errors if "unknown period" not in str(error)]
    raise known[0] if len(errors) == 2 and len(known) == 1 else ambiguous


def _read(source: Source | Instance, instance: Instance, request: Request, own_days: bool = False) -> Read:
    """With `own_days`, orders are not moved to the instance's days unless `starting` says so."""
    report, kind = Report(), request.kind
    settings = _settings(instance, request, report)
    donor = Donor.behind(source, instance, settings, report)
    extra = None
    if donor and donor.has_orders and kind != "scenarios" and not (request.columns or request.sheet):
        table, rows, listed = _with_moments(donor.name, *donor.orders(), report)
    else:
        extra = ScenarioColumns(
            _grid(source, instance, request, settings, report), kind, request.columns, report
        )
        table, rows, listed = _rows(extra, donor, instance, request, settings, report)
    overlay = Overlay(table, instance.periods, settings, keep_labels=kind != "history")
    if (
        listed is not None
        and overlay.dated
        and any(moment.time() != moment.min.time() for moment in overlay.busy)
    ):
        overlay.starts = overlay.starts or day_starts(overlay.per_day)  # orders need not fill every period
    windows = _windows(overlay, request, listed is not None and not own_days, report)
    names, probabilities = list(windows), None
    if extra and kind == "scenarios":
        rows["scenario"], names, probabilities = extra.read(table)
    report.raise_problems()
    limits.refuse_above(len(names), MAX_SCENARIOS, f"scenarios in {table.source}", "keep fewer")

    uses = pd.Series(
        [moment for window in windows.values() for moment in window], dtype=object
    ).value_counts()
    copies = overlay.moments.map(uses).fillna(0)  # a day of a history may be in several scenarios
    remedy = "keep fewer scenarios, or cut the horizon"
    limits.refuse_above(int(copies.sum()), MAX_ROWS, f"rows of scenarios in {table.source}", remedy)
    refuse_unreached(table, rows[copies > 0], instance.hubs, instance.routes, len(instance.periods))
    report.raise_problems()
    rows = overlay.lay(
        rows.assign(row=range(len(rows))), windows, "window" if kind == "scenarios" else "scenario"
    )
    most = rows.groupby("scenario")["amount"].sum().to_numpy().max(initial=0)
    limits.refuse_above(int(most), limits.MAX_CONTAINERS, f"containers in {table.source}")
    if idle := sorted(set(instance.demand["period"].unique()) - set(rows["period"].unique())):
        table.warn(f"there are no rows for the period(s) {some(idle)}, so they have no demand")
    tons = instance.parameters.container_tons
    demand = add_up(table, rows, instance.periods, tons).astype({"scenario": "str"}).sort_values(KEY)
    orders = None
    if listed is not None and kind == "demand":
        orders = listed.iloc[rows["row"]].reset_index(drop=True)
        orders["period"] = rows["period"].astype(demand["period"].dtype).array
        orders = orders[[*ORDER_KEYS, *orders.columns.drop(list(ORDER_KEYS))]]
    return Scenarios.of(instance, names, demand, report.notes, probabilities), orders


def _settings(instance: Instance, request: Request, report: Report) -> Settings:
    options = {name: getattr(request, name) for name in ("decimal", "date_order", "encoding")}
    settings = make_settings({}, "", options, report)
    if request.load_unit is not None and not unit_named(str(request.load_unit), LOADS):
        report.problems.append(f"load_unit is {request.load_unit!r}: use one such as kg, lb, m3 or pieces")
    if not isinstance(request.columns, Mapping | None):
        report.problems.append(f"columns is {request.columns!r}: use a dict such as {{'scenario': 'Case'}}")
    report.raise_problems()
    return replace(settings, parameters=instance.parameters, units=instance.units)


def _grid(
    source: Source | Instance, instance: Instance, request: Request, settings: Settings, report: Report
) -> Grid:
    kind = "scenarios" if request.kind == "scenarios" else "demand"
    if isinstance(source, Instance | pd.DataFrame | pd.Series):
        if request.sheet is not None:
            raise InputError(f"sheet is {request.sheet!r}, but the {kind} is no workbook: leave it out")
        frame = source.demand if isinstance(source, Instance) else source
        return grid_from_frame(kind, frame)
    if not isinstance(source, str | OsPath):
        raise InputError(f"the {kind} must be a file or a DataFrame, not {type(source).__name__}")
    path = Path(source).expanduser()
    if not path.exists():
        raise InputError(f"{path} does not exist: give a table of {kind}, such as {kind}.csv")
    if not (paths := files_in(path, [kind], Report()).get(kind) if path.is_dir() else [path]):
        raise InputError(f"{path} is a folder with no {kind}.csv: name the table's file")

    def load(kind: str) -> tuple[Grid | None, Report]:
        own = Report(decimal=report.decimal)
        grids = grids_from_files({kind: paths}, settings.encoding, own, {kind: request.sheet})
        return None if own.problems else grids[kind][0], own

    # The kind of table chooses the sheet and the header row, so orders are sought again as orders.
    grid, found = load(kind)
    has_sheets = paths[0].suffix.lower() in workbooks.SUFFIXES and request.sheet is None
    if grid is None or (has_sheets and kind == "demand" and _lists_orders(grid, instance, request)):
        orders, again = load("orders")
        if _lists_orders(orders, instance, request) or (grid is not None and orders is None):
            grid, found = orders, again
    found.raise_problems()
    assert grid is not None
    report.notes += found.notes
    return grid


def _lists_orders(grid: Grid | None, instance: Instance, request: Request) -> bool:
    """Of the roles that a user names, only those of a place tell the two kinds of table apart."""
    named = {squeeze(str(role)): header for role, header in (request.columns or {}).items()}
    places: dict[str, str] = {
        role: header for role, header in named.items() if role in {"lat", "lon", "x", "y", "point"}
    }
    return grid is not None and not named.get("destination") and is_order_list(grid, instance, places)


def _rows(
    extra: ScenarioColumns,
    donor: Donor | None,
    instance: Instance,
    request: Request,
    settings: Settings,
    report: Report,
) -> tuple[Table, pd.DataFrame, pd.DataFrame | None]:
    """The table that holds the periods, each row's ends and amount, and the details of any orders."""
    grid, columns = extra.rest, extra.other_roles
    if _lists_orders(grid, instance, request):
        how = columns, request.load_unit, request.skip_bad_rows, request.values
        rows, listed = orders_for(grid, instance, settings, report, *how)
        return _with_moments(grid.source, rows, listed, report)
    hubs = donor.instance.hubs if donor else instance.hubs
    directory = Directory(hubs["hub"], hubs["tier"], hubs["hub"])
    table = demand_table(with_roles(grid, columns, request.load_unit), directory, report)
    rows = read_ends(table, directory)
    with report.collecting():
        rows["amount"], rows["tons"] = read_amounts(table, instance.parameters.container_tons)
    return table, donor.converted(rows) if donor and not report.problems else rows, None


def _with_moments(
    source: str, rows: pd.DataFrame, listed: pd.DataFrame, report: Report
) -> tuple[Table, pd.DataFrame, pd.DataFrame]:
    """One line of the user's may be two rows, a delivery and a pickup, so the table counts its own."""
    places, rows = pd.DataFrame({"row": rows.index, "column": "of the order"}), rows.reset_index(drop=True)
    moments = rows["moment"].astype(object)
    cells = pd.DataFrame({"period": moments} if moments.notna().any() else {}, rows.index)
    return Table(source, cells, {}, "sheet", report, places=places), rows.drop(columns="moment"), listed


def _windows(overlay: Overlay, request: Request, of_orders: bool, report: Report) -> dict[str, Window]:
    """Orders come with their own dates, so a list of just as many other days needs no `starting`."""
    starting = request.starting
    if starting is None and of_orders and request.kind != "history":
        starting = overlay.other_days()
    if starting is None and request.kind != "history":
        return {"": overlay.same_periods()}
    report.raise_problems()
    return overlay.days() if request.kind == "history" else {"": overlay.starting(starting)}
