"""Scenarios and other demand for a city that is already known, read and saved."""

from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path
from typing import Any
from weakref import WeakKeyDictionary

import pandas as pd

from evrp.errors import InputError
from evrp.files.atomic import PathLike, write_file
from evrp.files.cells.decoding import read_bytes
from evrp.files.store.csv_text import csv_text
from evrp.files.store.other_demand import Columns, Request, Source, read_other_demand
from evrp.network.instance import Instance
from evrp.results.scenarios import COLUMNS, Scenarios

__all__ = ["Columns", "Source"]

_READ_FOR: WeakKeyDictionary[Scenarios, tuple] = WeakKeyDictionary()


def read_scenarios(
    source: Source | Instance,
    instance: Instance,
    *,
    history: bool = False,
    starting: Any = None,
    columns: Columns = None,
    values: Columns = None,
    sheet: str | None = None,
    load_unit: str | None = None,
    skip_bad_rows: bool = False,
    decimal: str | None = None,
    date_order: str | None = None,
    encoding: str | None = None,
) -> Scenarios:
    """Scenarios for an instance, from a file or a DataFrame.

    It is a demand table or a list of orders, with a `scenario` column and perhaps a `probability` column.

    history: the table is past demand instead, with no such columns, and each of its days is a scenario.
    starting: the table's period or day that stands for the instance's first, if they have other labels.
    columns: the header of each role that must not be guessed, such as {"scenario": "Case", "time": ""}.
    sheet: the workbook's sheet to read.
    values, load_unit, skip_bad_rows: for orders, as in `evrp.from_orders`.
    decimal, date_order, encoding: as in `evrp.read`.
    """
    if not isinstance(instance, Instance):
        raise InputError(f"scenarios are read for an Instance, not a {type(instance).__name__}")
    if history and starting is not None:
        raise InputError("a history starts a scenario on each of its days: leave out `starting`")
    request = Request(
        kind="history" if history else "scenarios",
        starting=starting,
        columns=columns,
        values=values,
        sheet=sheet,
        load_unit=load_unit,
        skip_bad_rows=skip_bad_rows,
        decimal=decimal,
        date_order=date_order,
        encoding=encoding,
    )
    scenarios = read_other_demand(source, instance, request)[0]
    _READ_FOR[scenarios] = _digest(scenarios, instance)
    return scenarios


def _digest(scenarios: Scenarios, instance: Instance) -> tuple:
    """Of all that decides whether they fit it. Either's tables may be edited in place."""
    tables = scenarios.table, instance.hubs[["hub", "tier"]], instance.routes
    return instance.periods, *(pd.util.hash_pandas_object(table).sum() for table in tables)


def as_scenarios(source: Scenarios | Source, instance: Instance, **reading: Any) -> Scenarios:
    """Scenarios that fit `instance`, whichever city they were made for."""
    if not isinstance(source, Scenarios):
        return read_scenarios(source, instance, **reading)
    if given := [name for name, value in reading.items() if value]:
        raise InputError(f"`{given[0]}` says how to read a table, and these scenarios are read: leave it out")
    if (
        isinstance(instance, Instance)
        and source in _READ_FOR
        and _READ_FOR[source] == _digest(source, instance)
    ):
        return source  # a second reading would take as long as the first
    checked = read_scenarios(source.table, instance)
    return replace(checked, notes=source.notes if warnings_in(source.notes) else checked.notes)


def warnings_in(notes: Iterable[str]) -> list[str]:
    """The notes that are warnings, as a plan's summary words them."""
    return [note.replace("warning: ", "", 1) + "." for note in notes if "warning: " in note]


def with_demand(
    instance: Instance, source: Source | Instance, starting: Any = None, **reading: Any
) -> Instance:
    """The same hubs, fleet, routes and periods with other demand, and with its orders if it has them."""
    if unknown := [name for name in reading if name not in Request.__dataclass_fields__ or name == "kind"]:
        raise InputError(*(f"unknown option {name!r}: see help(evrp.replay)" for name in unknown))
    read, orders = read_other_demand(source, instance, Request(kind="demand", starting=starting, **reading))
    return replace(instance, demand=read[""], orders=orders, notes=read.notes)


def write_scenarios(scenarios: Scenarios, path: PathLike) -> None:
    """Save scenarios as a CSV file that is new or holds scenarios already."""
    write_table(scenarios.table, path, ",".join(COLUMNS))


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
