"""The two files in which an instance folder remembers how it was made."""

import csv
import io
import json
from dataclasses import asdict, replace
from pathlib import Path

import pandas as pd

from evrp.errors import InputError
from evrp.files.cells.decoding import read_bytes
from evrp.files.cells.table import Report, some
from evrp.files.store.csv_text import csv_text
from evrp.files.tables.demand import KEY
from evrp.network.instance import Instance
from evrp.network.origins import DERIVABLE, ORDER_FIGURES, ORDER_KEYS, Column, Derived, Reading

ORIGINS, ORDERS = "origins.json", "orders.csv"


def origin_files(instance: Instance) -> dict[str, str]:
    """The text of each, if the instance has anything to put in it."""
    kept = {
        "road_source": instance.road_source,
        "reading": instance.reading and asdict(instance.reading),
        "derived": instance.derived != Derived() and asdict(instance.derived),
    }
    files = {}
    if lines := [f" {json.dumps(key)}: {json.dumps(value)}" for key, value in kept.items() if value]:
        files[ORIGINS] = "{\n" + ",\n".join(lines) + "\n}\n"
    return files if instance.orders is None else files | {ORDERS: csv_text(instance.orders)}


def is_own_orders(path: Path) -> bool:
    """Whether a file is an instance's `orders.csv`, and not a user's list that has the same name."""
    return path.is_file() and ",".join([*ORDER_KEYS, "order_load"]).encode() in read_bytes(path)[:100]


def with_origins(instance: Instance, folder: Path) -> Instance:
    """The instance that was read from `folder`, with what the folder remembers."""
    report = Report(notes=list(instance.notes))
    if (path := folder / ORIGINS).is_file():
        try:
            instance = _with_memory(instance, json.loads(read_bytes(path)))
        except (ValueError, LookupError, TypeError, AttributeError, RecursionError):
            raise InputError(f"{path} is damaged: make the instance again, or delete this file") from None
    if is_own_orders(folder / ORDERS):
        instance = replace(instance, orders=_orders(folder / ORDERS, instance, report))
    return replace(instance, notes=tuple(report.notes))


def _with_memory(instance: Instance, kept: dict) -> Instance:
    hubs, fresh, stored = instance.hubs, instance.derived, Derived(**kept.get("derived", {}))
    masks = {column: fresh.mask(hubs, column) | stored.mask(hubs, column) for column in DERIVABLE}
    is_generated = fresh.routes or stored.has_routes(instance.routes)
    if reading := kept.get("reading"):
        reading = Reading(
            container_size=float(reading["container_size"]),
            load_unit=str(reading["load_unit"]),
            columns=tuple(Column(*map(str, column)) for column in reading["columns"]),
            options=dict(reading["options"]),
        )
    return replace(
        instance,
        derived=Derived.of(hubs, instance.routes if is_generated else None, **masks),
        reading=reading or None,
        road_source=str(kept.get("road_source", "")),
    )


def _orders(path: Path, instance: Instance, report: Report) -> pd.DataFrame | None:
    """Those of the instance's periods. If they no longer add up to its demand, none."""
    try:
        orders = pd.read_csv(io.BytesIO(read_bytes(path)), dtype="str", na_filter=False, index_col=False)
        for column in orders.columns.intersection(list(ORDER_FIGURES)):
            orders[column] = orders[column].replace("", "nan").map(float).astype(float)
        orders = orders[orders["period"].isin(list(map(str, instance.periods)))].reset_index(drop=True)
        orders = orders.astype({"period": instance.demand["period"].dtype})
        listed, wanted = ({*table[KEY].itertuples(index=False)} for table in (orders, instance.demand))
    except (ValueError, LookupError, csv.Error):
        raise InputError(f"{path} is damaged: make the instance again, or delete this file") from None
    if odd := sorted(listed ^ wanted):
        pairs = some(f"{origin} to {destination} in period {period}" for period, origin, destination in odd)
        report.warn(f"{ORDERS} is not used, since it and the demand differ for {pairs}")
        return None
    return orders
