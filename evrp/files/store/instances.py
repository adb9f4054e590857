"""Instances from a folder, a workbook or DataFrames, and back to a folder."""

import json
from collections.abc import Mapping, Sequence
from dataclasses import asdict
from pathlib import Path
from typing import Any

import pandas as pd

from evrp.errors import InputError
from evrp.files.atomic import PathLike, replace_folder
from evrp.files.cells import workbooks
from evrp.files.cells.decoding import read_texts
from evrp.files.cells.frames import grid_from_frame
from evrp.files.cells.grid import build_table
from evrp.files.cells.names import files_in
from evrp.files.cells.sources import grids_from_files, grids_from_workbook
from evrp.files.cells.table import Report, some
from evrp.files.store.csv_text import csv_text
from evrp.files.store.origins import ORDERS, ORIGINS, is_own_orders, origin_files, with_origins
from evrp.files.tables.assemble import assemble
from evrp.files.tables.settings import make_settings, stated_in_python, stated_in_table, stated_in_toml
from evrp.network.instance import Instance
from evrp.network.parameters import BEYOND_THE_PAPER, Parameters
from evrp.network.units import Units

_KINDS = ("hubs", "demand", "routes", "arcs", "parameters")
INSTANCE_FILES = ("hubs.csv", "demand.csv", "routes.csv", "arcs.csv", "parameters.toml", ORIGINS, ORDERS)


def read(
    path: PathLike,
    *,
    decimal: str | None = None,
    date_order: str | None = None,
    unit: str | None = None,
    encoding: str | None = None,
    periods: Sequence[Any] | None = None,
    first_periods: int | None = None,
    display_unit: str | None = None,
    currency: str | None = None,
) -> Instance:
    """Read a folder of tables or one workbook, and derive what it leaves out.

    The options settle what the tables leave open. Each may also be a key of `parameters.toml` or a
    row of the `parameters` sheet, which the keyword overrides.

    decimal: "." or ",", for numbers such as 1.234.
    date_order: "dmy" or "mdy", for dates such as 01/02/2026.
    unit: "miles", "km", "m" or "ft", for planar `x, y` and road distances that state none.
    encoding: the code page of files that are not Unicode, such as "cp1250".
    periods: the whole horizon, if it is not simply the demand's first period to its last.
    first_periods: how many periods to keep. Fleets are still sized for the whole horizon.
    display_unit, currency: how figures are shown, such as "km" and "€".

    Raises an InputError that lists every problem. `Instance.notes` says what was derived or not used.
    """
    options = {
        "decimal": decimal,
        "date_order": date_order,
        "unit": unit,
        "encoding": encoding,
        "periods": periods,
        "first_periods": first_periods,
        "display_unit": display_unit,
        "currency": currency,
    }
    return load_instance(Path(path).expanduser(), options)


def load_instance(path: Path, options: Mapping[str, Any], sort: bool = True) -> Instance:
    """`read`, which can also keep the order of the rows."""
    report = Report()
    stated: dict[str, Any] = {}
    source = "parameters"
    encoding = make_settings({}, source, options, report).encoding
    if path.is_dir():
        files = files_in(path, _KINDS, report, beside=[ORDERS] * is_own_orders(path / ORDERS))
        _refuse_incomplete(path, files)
        if any(".toml" in file.name.lower() for file in files.get("parameters", ())):
            (toml,) = files.pop("parameters")
            source = toml.name
            with report.collecting():  # only a currency sign may be other than ASCII
                stated = stated_in_toml(source, read_texts([toml], encoding, report).get(toml, ""))
            encoding = make_settings(stated, source, options, report).encoding
        grids = grids_from_files(files, encoding, report)
    elif not path.exists():
        raise InputError(
            f"{path} does not exist: give a folder with hubs.csv and demand.csv, or an .xlsx workbook"
        )
    elif path.suffix.lower() in workbooks.SUFFIXES:
        grids = grids_from_workbook(path, _KINDS, report)
    else:
        raise InputError(
            f"{path} is not an instance: give the folder of CSV files, or a workbook (.xlsx, .xls, .ods)"
        )
    for grid in grids.pop("parameters", ()):
        with report.collecting():
            source, stated = grid.source, stated_in_table(build_table("parameters", grid, report))
    instance = assemble(grids, make_settings(stated, source, options, report), report, sort)
    return with_origins(instance, path) if path.is_dir() else instance


def _refuse_incomplete(folder: Path, files: Mapping[str, Any]) -> None:
    if missing := [f"{kind}.csv" for kind in ("hubs", "demand") if kind not in files]:
        remedy = "an instance folder needs hubs.csv and demand.csv"
        if inside := [
            *sorted(path for path in folder.iterdir() if path.suffix in workbooks.SUFFIXES),
            *(hubs.parent for hubs in sorted(folder.glob("*/hubs.csv"))),
        ]:
            remedy += f"; perhaps you meant {some(inside)}"
        raise InputError(f"{folder} has no {' and no '.join(missing)}: {remedy}")


def from_frames(
    hubs: pd.DataFrame,
    demand: pd.DataFrame,
    routes: pd.DataFrame | Sequence[str] | None = None,
    arcs: pd.DataFrame | Sequence[pd.DataFrame] | None = None,
    parameters: Parameters | Mapping[str, Any] | None = None,
    *,
    decimal: str | None = None,
    date_order: str | None = None,
    unit: str | None = None,
    periods: Sequence[Any] | None = None,
    first_periods: int | None = None,
    display_unit: str | None = None,
    currency: str | None = None,
) -> Instance:
    """Like `read`, for tables in memory, which are left as they are. Messages count rows from 0."""
    report = Report()
    if isinstance(routes, list | tuple | pd.Series):
        routes = pd.DataFrame({"stops": list(routes)})
    options: dict[str, Any] = {"decimal": decimal, "date_order": date_order, "unit": unit, "periods": periods}
    options |= {"display_unit": display_unit, "currency": currency}
    settings = make_settings(
        stated_in_python(parameters), "parameters", options | {"first_periods": first_periods}, report
    )
    grids = {}
    for kind, frame in {"hubs": hubs, "demand": demand, "routes": routes, "arcs": arcs}.items():
        if frame is not None or kind in ("hubs", "demand"):
            with report.collecting():
                frames = frame if kind == "arcs" and isinstance(frame, list | tuple) else [frame]
                grids[kind] = [grid_from_frame(kind, one) for one in frames]
    return assemble(grids, settings, report)


def write_instance(instance: Instance, path: PathLike) -> None:
    """Save an instance as a folder that is new, empty or holds an instance already."""
    folder = Path(path).expanduser()
    if holds_something(folder) and not (folder / "hubs.csv").is_file():
        raise InputError(f"{folder} exists and is not an instance: choose a new or empty folder")
    found = files_in(folder, ("arcs", "routes"), Report()) if folder.is_dir() else {}
    if stray := [file.name for kind in found.values() for file in kind if file.name not in INSTANCE_FILES]:
        raise InputError(
            f"{folder} holds {some(stray)}, which would be read with this instance: use a new folder"
        )
    files = instance_files(instance)
    stale = [name for name in INSTANCE_FILES if name not in files]
    if (folder / ORDERS).exists() and not is_own_orders(folder / ORDERS):
        if ORDERS in files:
            raise InputError(f"the instance would overwrite your own {folder / ORDERS}: use a new folder")
        stale.remove(ORDERS)
    replace_folder(folder, files, remove=stale)


def holds_something(path: Path) -> bool:
    """Whether `path` is a file, or a folder with more than hidden files."""
    return any(not item.name.startswith(".") for item in path.iterdir()) if path.is_dir() else path.exists()


def instance_files(instance: Instance) -> dict[str, str]:
    """The text of each file of an instance folder."""
    hubs = instance.hubs.rename(columns={"x": "x_miles", "y": "y_miles"})
    hubs["vehicles"] = hubs["vehicles"].astype("Int64").mask(hubs["tier"] == "access")
    keys = asdict(instance.parameters) | asdict(instance.units)
    for key, default in (
        {key: getattr(Parameters, key) for key in BEYOND_THE_PAPER} | asdict(Units())
    ).items():
        if keys[key] == default:  # so that release 1 can read what it could have written
            del keys[key]
    periods = pd.Index(instance.periods).tolist()
    gapless = isinstance(periods[0], int) and periods[-1] - periods[0] + 1 == len(periods)
    if not gapless or instance.demand["period"].nunique() < len(periods):
        keys["periods"] = periods
    tables = {"hubs": hubs, "demand": instance.demand, "routes": instance.routes, "arcs": instance.arcs}
    files = {f"{kind}.csv": csv_text(table) for kind, table in tables.items() if table is not None}
    lines = (f"{key} = {json.dumps(value, ensure_ascii=False)}\n" for key, value in keys.items())
    return files | {"parameters.toml": "".join(lines)} | origin_files(instance)
