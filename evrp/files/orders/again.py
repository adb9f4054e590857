"""Another list of orders for an instance that is already made, read as the first was."""

from collections.abc import Mapping
from dataclasses import replace

import pandas as pd

from evrp.errors import InputError
from evrp.files.cells.grid import Grid
from evrp.files.cells.table import Report, some
from evrp.files.cells.units import DIMENSION, SIZE
from evrp.files.orders import placing
from evrp.files.orders.assigning import assign, order_table, refuse_other_axes
from evrp.files.orders.loads import Wanted, stated_unit
from evrp.files.orders.places import cast_places
from evrp.files.orders.reading import read_orders
from evrp.files.orders.roles import Answers, Roles
from evrp.files.orders.timing import in_periods
from evrp.files.tables.layouts import find
from evrp.files.tables.settings import Settings
from evrp.network.instance import Instance

_NEAR_MILES = 1.0  # an order is far from its hub past this, and past twice the first list's farthest


def is_order_list(grid: Grid, instance: Instance, columns: Mapping[str, str] | None = None) -> bool:
    """Whether a table has coordinates, and no column of the instance's hubs to go to."""
    if (at := find(grid.matches("demand"), "destination")) is not None and not columns:
        cells = grid.body[at][grid.filled[at]].astype(str).str.strip()
        if cells.isin(instance.hubs["hub"]).mean() > 0.5:
            return False
    roles = Roles("orders", grid, Answers.checked(columns, None, instance.reading), Report())
    try:
        cast_places(roles, None)
    except InputError:
        return bool(columns)
    return True


def orders_for(
    grid: Grid,
    instance: Instance,
    settings: Settings,
    report: Report,
    columns: Mapping[str, str] | None = None,
    load_unit: str | None = None,
    skip_bad_rows: bool = False,
    values: Mapping[str, str] | None = None,
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The orders as demand, and as in `Instance.orders` less `period`. Both are indexed by the grid's rows.

    The demand has `origin, destination, pickup, tons` (which is 0), `amount` in the instance's containers,
    and `moment`: the start or the number of the period on the list's own calendar, or None if it has none.
    A row that both delivers and collects is there twice.
    """
    kept, hubs = instance.reading, instance.hubs
    options = kept.options if kept else {}
    settings = replace(settings, unit=settings.unit or options.get("unit"), parameters=instance.parameters)
    report.decimal = report.decimal or options.get("decimal")
    gateways = hubs["hub"][hubs["tier"] == "gateway"]
    depots = options.get("depots", {})
    if depots or not kept:  # else we made their ids up
        depots = depots | dict(zip(gateways, gateways, strict=True))
    size, unit = _container(instance)
    stated = stated_unit(load_unit) or options.get("load_unit")
    wanted = Wanted(stated or unit, bool(stated)) if kept or stated else Wanted(None, False)
    answers = Answers.checked(columns, values, kept)
    orders = read_orders(grid, depots, answers, settings, wanted, skip_bad_rows, report)
    refuse_other_axes(orders, hubs)
    each = (
        1.0
        if not kept and orders.unit in ("containers", "pallets")
        else _ratio(orders.unit, unit, grid.source) / size
    )
    ends = assign(orders, hubs, instance.units, report)
    if (far := ends["miles"] > _farthest(instance)).any():
        report.warn(
            f"{far.sum():,} order(s) are up to {instance.units.distance(ends['miles'].max())} from the "
            f"nearest hub, and are planned only as far as that: row(s) {some(orders.rows['row'][far])}"
        )
    periods = in_periods(orders, instance.parameters.periods_per_day)
    rows = ends[["origin", "destination"]].assign(
        moment=periods["period"] if orders.is_timed else None,
        amount=orders.rows["load"] * each,
        tons=0.0,
        pickup=orders.rows["pickup"],
    )
    listed = (
        order_table(orders, periods, ends).drop(columns="period").assign(order_load=rows["amount"] * size)
    )
    index = pd.Index(orders.rows["row"].to_numpy())
    return rows.set_axis(index), listed.set_axis(index)


def containers_in(other: Instance, instance: Instance) -> float:
    """How many of `instance`'s containers one of `other`'s is."""
    (size, unit), (own_size, own_unit) = _container(other), _container(instance)
    return float(f"{size * _ratio(unit, own_unit, 'the other instance') / own_size:.12g}")


def _container(instance: Instance) -> tuple[float, str]:
    kept = instance.reading
    return (kept.container_size, kept.load_unit) if kept else (instance.parameters.container_tons, "tons")


def _ratio(unit: str, own: str, source: str) -> float:
    if DIMENSION[unit] != DIMENSION[own] or (unit != own and "pieces" in (unit, own)):
        raise InputError(
            f"{source} has its loads in {unit}, and the instance's containers are measured in {own}: "
            f"give a {DIMENSION[own]}, and name its column with --column load=HEADER"
        )
    return SIZE[unit] / SIZE[own]


def _farthest(instance: Instance) -> float:
    if instance.orders is None or instance.orders.empty:
        return _NEAR_MILES
    places = instance.orders.reindex(
        columns=[f"order_{axis}" for axis in placing.axes(instance.hubs)]
    ).dropna()
    access = instance.hubs[instance.hubs["tier"] == "access"]
    miles = placing.nearest(places.set_axis(placing.axes(access), axis=1), access)[1]
    return max(_NEAR_MILES, 2 * miles.max(initial=0))
