"""Other demand for a city that is already known: one table of it, scenarios, or a history."""

import re
from collections.abc import Iterable
from dataclasses import replace
from os import PathLike as OsPath
from pathlib import Path
from typing import Any, TypeAlias

import pandas as pd

from evrp.errors import InputError
from evrp.files.atomic import PathLike, write_file
from evrp.files.cells.decoding import read_bytes
from evrp.files.cells.frames import grid_from_frame
from evrp.files.cells.grid import Grid
from evrp.files.cells.names import files_in
from evrp.files.cells.sources import grids_from_files
from evrp.files.cells.table import Report, Table, as_text, some, tidy
from evrp.files.store.csv_text import csv_text
from evrp.files.tables.demand import KEY, add_up, read_amounts, read_ends
from evrp.files.tables.directory import Directory
from evrp.files.tables.layouts import find
from evrp.files.tables.overlay import Overlay
from evrp.files.tables.roads import refuse_unreached
from evrp.files.tables.settings import make_settings
from evrp.files.tables.totals import says_total, without_totals
from evrp.files.tables.wide import demand_table
from evrp.network import limits
from evrp.network.instance import Instance
from evrp.results.scenarios import MAX_SCENARIOS, Scenarios

Source: TypeAlias = PathLike | pd.DataFrame


def read_scenarios(
    source: Source,
    instance: Instance,
    *,
    history: bool = False,
    starting: Any = None,
    decimal: str | None = None,
    date_order: str | None = None,
    encoding: str | None = None,
) -> Scenarios:
    """Scenarios for an instance, from a file or a DataFrame: a demand table with a `scenario` column.

    history: the table is past demand instead, with no such column, and each of its days is a scenario.
    starting: the table's period or day that stands for the instance's first, if they have other labels.
    decimal, date_order, encoding: as in `evrp.read`.
    """
    if not isinstance(instance, Instance):
        raise InputError(f"scenarios are read for an Instance, not a {type(instance).__name__}")
    if history and starting is not None:
        raise InputError("a history starts a scenario on each of its days: leave out `starting`")
    options = {"decimal": decimal, "date_order": date_order, "encoding": encoding}
    return _read(source, instance, "history" if history else "scenarios", starting, options)


def as_scenarios(source: Scenarios | Source, instance: Instance) -> Scenarios:
    """Scenarios that fit `instance`, whichever city they were made for."""
    if not isinstance(source, Scenarios):
        return read_scenarios(source, instance)
    checked = read_scenarios(source.table, instance)
    return replace(checked, notes=source.notes if warnings_in(source.notes) else checked.notes)


def warnings_in(notes: Iterable[str]) -> list[str]:
    """The notes that are warnings, as a plan's summary words them."""
    return [note.replace("warning: ", "", 1) + "." for note in notes if "warning: " in note]


def with_demand(instance: Instance, source: Source, starting: Any = None, **options: Any) -> Instance:
    """The same hubs, fleet, routes and periods with the demand of a file or a DataFrame."""
    read = _read(source, instance, "demand", starting, options)
    return replace(instance, demand=read[""], notes=read.notes)


def write_scenarios(scenarios: Scenarios, path: PathLike) -> None:
    """Save scenarios as a CSV file that is new or holds scenarios already."""
    write_table(scenarios.table, path, ",".join(scenarios.table))


def write_table(table: pd.DataFrame, path: PathLike, start: str) -> None:
    """Save a CSV file, over an earlier one only if that begins with `start`."""
    refuse_other_table(path, start)
    write_file(Path(path).expanduser(), csv_text(table))


def refuse_other_table(path: PathLike, start: str) -> None:
    """Raise an InputError if `write_table` would. Call it before long work."""
    target = Path(path).expanduser()
    if target.suffix.lower() != ".csv" or target.is_dir():
        raise InputError(f"this is saved as one CSV file, and {path} is not one: end a file's name in .csv")
    if target.exists() and not start.encode().startswith(read_bytes(target)[: len(start)]):
        raise InputError(f"{path} holds another kind of table, which would be lost: choose another name")


def _read(source: Source, instance: Instance, kind: str, starting: Any, options: dict[str, Any]) -> Scenarios:
    """`kind` is "scenarios", "history" or "demand", which gives one scenario with no name."""
    report, hubs, tons = Report(), instance.hubs, instance.parameters.container_tons
    settings = replace(make_settings({}, "", options, report), parameters=instance.parameters)
    report.raise_problems()
    directory = Directory(hubs["hub"], hubs["tier"], hubs["hub"])
    grid = _grid(source, "scenarios" if kind == "scenarios" else "demand", settings.encoding, report)
    grid, owners = _split_off_names(grid, kind, report)
    table = demand_table(grid, directory, report)
    rows = read_ends(table, directory)
    with report.collecting():
        rows["amount"], rows["tons"] = read_amounts(table, tons)
    overlay = Overlay(table, instance.periods, settings)
    if kind == "history":
        report.raise_problems()
        windows = overlay.days()
    elif starting is None:
        windows = {"": overlay.same_periods()}
    else:
        report.raise_problems()
        windows = {"": overlay.starting(starting)}
    names = list(windows)
    if owners is not None:
        rows["scenario"], names = _names(table, grid, owners)
    report.raise_problems()

    used = overlay.moments.isin({moment for window in windows.values() for moment in window})
    refuse_unreached(table, rows[used], hubs, instance.routes, len(instance.periods))
    report.raise_problems()
    rows = overlay.lay(rows, windows, "scenario" if owners is None else "window")
    limits.refuse_above(len(names), MAX_SCENARIOS, f"scenarios in {table.source}", "keep fewer")
    most = rows.groupby("scenario")["amount"].sum().to_numpy().max(initial=0)
    limits.refuse_above(int(most), limits.MAX_CONTAINERS, f"containers in {table.source}")
    if idle := sorted(set(instance.demand["period"].unique()) - set(rows["period"].unique())):
        table.warn(f"there are no rows for the period(s) {some(idle)}, so they have no demand")
    demand = add_up(table, rows, instance.periods, tons).astype({"scenario": "str"}).sort_values(KEY)
    return Scenarios.of(instance, names, demand, report.notes)


def _grid(source: Source, kind: str, encoding: str | None, report: Report) -> Grid:
    if isinstance(source, pd.DataFrame | pd.Series):
        return grid_from_frame(kind, source)
    if not isinstance(source, str | OsPath):
        raise InputError(f"the {kind} must be a file or a DataFrame, not {type(source).__name__}")
    path = Path(source).expanduser()
    if not path.exists():
        raise InputError(f"{path} does not exist: give a table of {kind}, such as {kind}.csv")
    if not (paths := files_in(path, [kind], Report()).get(kind) if path.is_dir() else [path]):
        raise InputError(f"{path} is a folder with no {kind}.csv: name the table's file")
    grids = grids_from_files({kind: paths}, encoding, report)
    report.raise_problems()
    return grids[kind][0]


def _split_off_names(grid: Grid, kind: str, report: Report) -> tuple[Grid, pd.Series | None]:
    """What is left is an ordinary demand table, in any of its layouts."""
    matches = grid.matches("scenarios")
    if (at := find(matches, "scenario")) is None:
        if kind == "scenarios":
            raise InputError(
                f"{grid.source}: there is no column scenario among {some(filter(None, grid.typed), 12)}: add "
                "it. If these are past days, say --history (history=True in evrp.read_scenarios)"
            )
        return grid, None
    if matches.count(matches[at]) > 1:
        raise InputError(f"{grid.source}: several columns mean scenario: keep one")
    typed = {as_text(tidy(cell)) for cell in grid.body[at].unique()} - {"", grid.typed[at]}
    if kind != "scenarios" and len(typed) > 1:
        raise InputError(
            f"{grid.source} holds {len(typed):,} scenarios in the column {grid.typed[at]}, which must not "
            "be added up: keep one of them, or read them all as scenarios, as `evrp judge` does"
        )
    grid = without_totals(grid, [at], None, lambda cell: cell in typed and not says_total(cell), report)
    rest = grid.body.drop(columns=at).set_axis(range(grid.body.shape[1] - 1), axis=1)
    header = [cell for place, cell in enumerate(grid.header) if place != at]
    return replace(grid, header=header, body=rest), grid.body[at] if kind == "scenarios" else None


def _names(table: Table, grid: Grid, owners: pd.Series) -> tuple[pd.Series, list[str]]:
    """Each row's scenario, and all the names in order. A name alone on its row may be a mere footnote."""
    lines = table.cells.index if table.places is None else pd.Index(table.places["row"])
    listed = Table(table.source, owners.to_frame("scenario"), {}, table.dialect, table.report)
    texts, used = listed.text("scenario"), owners.index.isin(lines)
    listed.refuse((texts == "") & used, "scenario", "the cell is blank: give every row its scenario")
    why = "it stands alone: give a scenario with no demand a whole row with 0 containers, or delete this row"
    listed.refuse((texts != "") & ~grid.filled.any(axis=1), "scenario", why)
    if not (names := set(texts[used].unique()) - {""}):
        table.report.problems.append(f"{table.source}: there are no scenarios: add their rows")
    ordered = sorted(names, key=lambda name: (re.sub(r"\d+", lambda digits: digits[0].zfill(20), name), name))
    return texts.loc[lines].set_axis(table.cells.index), ordered
