"""`from_orders`."""

import os
from collections.abc import Mapping
from dataclasses import replace
from numbers import Integral
from pathlib import Path
from typing import Any, TypeAlias

import pandas as pd

from evrp.errors import InputError
from evrp.files.atomic import PathLike
from evrp.files.cells.frames import grid_from_frame
from evrp.files.cells.grid import Grid
from evrp.files.cells.sources import grids_from_files
from evrp.files.cells.table import Report, some
from evrp.files.cells.units import LOADS, unit_named
from evrp.files.orders import placing
from evrp.files.orders.reading import Orders, read_orders
from evrp.files.orders.sites import Sites
from evrp.files.orders.sizing import Load, choose_container, containers_for, with_stops
from evrp.files.orders.timing import choose_periods
from evrp.files.tables.assemble import assemble
from evrp.files.tables.demand import KEY
from evrp.files.tables.doubts import outliers
from evrp.files.tables.settings import Settings, make_settings, stated_in_python
from evrp.network.instance import Instance
from evrp.network.parameters import Parameters
from evrp.network.units import Units

Source: TypeAlias = PathLike | pd.DataFrame


def from_orders(
    orders: Source,
    depots: Source,
    *,
    local_hubs: int | None = None,
    access_hubs: int | str | None = None,
    hubs: Source | None = None,
    van_load: Load = None,
    truck_load: Load = None,
    load_unit: str | None = None,
    skip_bad_rows: bool = False,
    parameters: Parameters | Mapping[str, Any] | None = None,
    decimal: str | None = None,
    date_order: str | None = None,
    unit: str | None = None,
    encoding: str | None = None,
    display_unit: str | None = None,
    currency: str | None = None,
) -> Instance:
    """An instance for a list of orders and a list of depots, each a file or a DataFrame.

    local_hubs, access_hubs: how many to place. `access_hubs="all"` makes each address its own stop.
    hubs: your own access hubs, or with a column `tier` your local and access hubs.
    van_load, truck_load: what a vehicle holds, in the orders' unit or as text such as "800 kg".
    load_unit: the unit of a weight, volume or quantity whose column states none.
    skip_bad_rows: leave out, with a warning, the orders that would refuse the list.
    parameters: as for the usual container, before they are scaled to the one that is chosen.

    The other options are those of `read`. `Instance.notes` reports every choice.
    """
    report, stated = Report(), stated_in_python(parameters)
    options = {"decimal": decimal, "date_order": date_order, "unit": unit, "encoding": encoding}
    options |= {"display_unit": display_unit, "currency": currency}
    settings = make_settings(stated, "parameters", options, report)
    if isinstance(parameters, Parameters):  # it states every key, so only a change is a wish
        stated = {key: value for key, value in stated.items() if value != getattr(Parameters(), key)}
    if load_unit is not None and not unit_named(str(load_unit), LOADS):
        report.problems.append(
            f"load_unit is {load_unit!r}: use one such as kg, lb, tons, m3, litres or pieces"
        )
    for name, count, least in (("local_hubs", local_hubs, 0), ("access_hubs", access_hubs, 1)):
        if not (
            count is None
            or (isinstance(count, Integral) and int(count) >= least)
            or (least and count == "all")
        ):
            report.problems.append(f"{name} is {count!r}: use a whole number of {least} or more")
    grids = _grids({"orders": orders, "depots": depots, "hubs": hubs}, settings, report)
    sites = Sites(grids["depots"], grids.get("hubs"), settings.unit, report)
    listed = read_orders(
        grids["orders"], sites.directory, settings, load_unit and unit_named(load_unit), skip_bad_rows, report
    )
    if placing.axes(listed.rows) != placing.axes(sites.hubs):
        raise InputError("the orders and the depots must both have lat and lon, or both have x and y")

    periods, horizon, per_day = choose_periods(
        listed.rows["moment"],
        listed.shifts or settings.parameters.periods_per_day,
        "periods_per_day" in stated,
        report,
    )
    network = _network(listed.rows.assign(period=periods), sites, local_hubs, access_hubs, report)
    rows = _assign(listed, network, settings.units, report).assign(period=periods)
    loads = rows.sort_values("load").groupby(KEY)["load"].sum()  # so that the rows' order never rounds a sum
    size, scaled = choose_container(loads, listed, van_load, truck_load, settings, report)
    demand = containers_for(loads, size).rename("containers")
    if "max_stops" not in stated:
        scaled = with_stops(scaled, demand.groupby(["period", "destination"]).sum(), report)
    if "shift_hours" not in stated and per_day * scaled.shift_hours > 24:
        scaled = replace(scaled, shift_hours=24 / per_day)
        report.notes.append(
            f"a day has {per_day} periods, so a timetable's shift_hours is {24 / per_day:.4g}"
        )

    frames = {
        "hubs": network.rename(columns={"x": "x_miles", "y": "y_miles"}),
        "demand": demand.reset_index(),
    }
    settings = Settings(
        parameters=replace(scaled, periods_per_day=per_day), units=settings.units, periods=list(horizon)
    )
    return assemble(
        {kind: [grid_from_frame(kind, frame)] for kind, frame in frames.items()}, settings, report
    )


def _grids(sources: Mapping[str, Source | None], settings: Settings, report: Report) -> dict[str, Grid]:
    grids, files = {}, {}
    for name, source in sources.items():
        if isinstance(source, str | os.PathLike):
            files[name] = Path(source).expanduser()
        elif source is not None or name != "hubs":
            with report.collecting():
                grids[name] = grid_from_frame("depots" if name == "hubs" else name, source, name)
    report.raise_problems()
    found = grids_from_files({name: [path] for name, path in files.items()}, settings.encoding, report)
    report.raise_problems()
    return grids | {name: grid for name, (grid,) in found.items()}


def _network(
    orders: pd.DataFrame, sites: Sites, local_hubs: int | None, access_hubs: int | str | None, report: Report
) -> pd.DataFrame:
    """The user's hubs, and those that are placed for the tiers that the user has none of."""
    own, addresses = sites.hubs["tier"].value_counts(), placing.addresses_of(orders)
    for tier, count in (("local", local_hubs), ("access", access_hubs)):
        if tier in own and count is not None:
            raise InputError(
                f"{own[tier]} {tier} hub(s) are listed, so leave out --{tier}-hubs ({tier}_hubs)"
            )
    access = (
        len(addresses)
        if isinstance(access_hubs, str)
        else min(access_hubs or placing.usual_count(orders, len(addresses)), len(addresses))
    )
    is_each = "access" not in own and access == len(addresses)
    if local_hubs is None:
        local_hubs = (
            0
            if is_each or sites.has_vans_alone
            else min(own.get("access", access), len(addresses)) // placing.ACCESS_TO_A_LOCAL
        )

    parts = [
        sites.hubs.drop(columns="name").assign(vehicles=sites.vehicles(not local_hubs and "local" not in own))
    ]
    for tier, count in (("access", access), ("local", local_hubs)):
        if tier in own:
            report.notes.append(f"your {own[tier]:,} {tier} hub(s) are used")
        elif count:
            parts.append(placing.place_hubs(addresses, count, tier, {*pd.concat(parts)["hub"]}))
            report.notes.append(
                f"each of the {count:,} addresses is its own stop (--access-hubs)"
                if is_each and tier == "access"
                else f"{count:,} {tier} hub(s) are placed amid {len(addresses):,} addresses (--{tier}-hubs)"
            )
    return pd.concat(parts, ignore_index=True)


def _assign(orders: Orders, network: pd.DataFrame, units: Units, report: Report) -> pd.DataFrame:
    """Each order's load, access hub and depot."""
    rows = orders.rows
    depots, access = (network[network["tier"] == tier].sort_values("hub") for tier in ("gateway", "access"))
    hub, miles = placing.nearest(rows, access)
    if miles.max() > 0:
        report.notes.append(
            f"each order goes to its nearest access hub, {units.distance(miles.mean(), ',.2f')} away "
            "on average "
            f"and {units.distance(miles.max(), ',.2f')} at most. That last stretch is not planned or costed"
        )
    if len(far := outliers(placing.located(rows))[0]):
        report.warn(
            f"orders far from all the others, so check the coordinates: row(s) {some(rows.index[far])}"
        )

    names = depots["hub"].to_numpy()
    origin = rows["depot"].mask(rows["depot"] == "")
    pickups = orders.pickups[orders.pickups.index.isin(rows.index[origin.isna()])]
    if len(pickups) and placing.axes(pickups) == placing.axes(depots):
        found, miles = placing.nearest(pickups, depots)
        origin[pickups.index] = names[found]
        report.notes.append(
            f"{len(pickups):,} order(s) leave from the depot nearest their pickup point, "
            f"{units.distance(miles.mean())} away on average. Collecting them is not planned"
        )
    if (unknown := origin.isna().sum()) and len(depots) > 1:
        report.notes.append(f"{unknown:,} order(s) name no depot, and leave from the one nearest their hub")
    origin = origin.fillna(pd.Series(names[placing.nearest(access, depots)[0]][hub], rows.index))
    return rows[["load"]].assign(origin=origin, destination=access["hub"].to_numpy()[hub])
