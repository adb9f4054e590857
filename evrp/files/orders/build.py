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
from evrp.files.cells import workbooks
from evrp.files.cells.frames import grid_from_frame
from evrp.files.cells.grid import Grid
from evrp.files.cells.sources import grids_from_files
from evrp.files.cells.table import Report, each, quoted, some
from evrp.files.orders import placing, sizing
from evrp.files.orders.assigning import assign, order_table, refuse_other_axes
from evrp.files.orders.loads import Wanted, stated_unit
from evrp.files.orders.reading import Orders, read_orders
from evrp.files.orders.roles import Answers
from evrp.files.orders.sites import Sites
from evrp.files.orders.sizing import Load
from evrp.files.orders.times import shown_order
from evrp.files.orders.timing import choose_periods
from evrp.files.tables.assemble import finish, in_order
from evrp.files.tables.demand import KEY
from evrp.files.tables.hubs import read_hubs
from evrp.files.tables.layouts import hubs_table
from evrp.files.tables.periods import label_periods
from evrp.files.tables.settings import Settings, make_settings, stated_in_python
from evrp.network import limits
from evrp.network.completing import NO_ROUTES, unreached
from evrp.network.distances import Distances
from evrp.network.instance import Instance
from evrp.network.origins import Reading
from evrp.network.parameters import Parameters

Source: TypeAlias = PathLike | pd.DataFrame


def from_orders(
    orders: Source,
    depots: Source,
    *,
    columns: Mapping[str, str] | None = None,
    values: Mapping[str, str] | None = None,
    sheet: str | Mapping[str, str] | None = None,
    like: Instance | None = None,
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

    columns: headers by role, as in {"load": "Net kg", "time": "", "depots.id": "Code"}. "" is no column.
    values: what a status, a kind or a site's type means, as in {"on hold": "skip", "RET": "pickup"}.
    sheet: the orders' sheet in a workbook, or sheets by table, as in {"depots": "Sites"}.
    like: an instance that was made from an earlier list. These lists are read as that one was.
    local_hubs, access_hubs: how many to place. `access_hubs="all"` makes each address its own stop.
    hubs: your own access hubs, or with a column `tier` your local and access hubs.
    van_load, truck_load: what a vehicle holds, in the orders' unit or as text such as "800 kg".
    load_unit: the unit of a weight, volume or quantity whose column states none.
    skip_bad_rows: leave out, with a warning, the orders that would refuse the list.
    parameters: as for the usual container, before they are scaled to the one that is chosen.
        Unless they give `on_demand_cost_per_hour`, hiring is a last resort.

    The other options are those of `read`. `Instance.reading` has each column's role, and `Instance.notes`
    every choice and doubt.
    """
    if like is not None and (not isinstance(like, Instance) or like.reading is None):
        raise InputError("like must be an instance that was made from orders")
    answers = Answers.checked(columns, values, like.reading if like else None)
    kept = answers.kept.options if answers.kept else {}
    report, stated = Report(), stated_in_python(parameters)
    options: dict[str, Any] = {
        "decimal": decimal,
        "unit": unit,
        "encoding": encoding,
        "load_unit": stated_unit(load_unit),
    }
    options = {name: value or kept.get(name) for name, value in options.items()}
    shown = {"date_order": date_order, "display_unit": display_unit, "currency": currency, "load_unit": None}
    settings = make_settings(stated, "parameters", options | shown, report)
    if isinstance(parameters, Parameters):  # it states every key, so only a change is a wish
        stated = {key: value for key, value in stated.items() if value != getattr(Parameters(), key)}
    for name, count, least in (("local_hubs", local_hubs, 0), ("access_hubs", access_hubs, 1)):
        if not (
            count is None
            or (isinstance(count, Integral) and int(count) >= least)
            or (least and count == "all")
        ):
            report.problems.append(f"{name} is {count!r}: use a whole number of {least} or more")
    grids = _grids({"orders": orders, "depots": depots, "hubs": hubs}, sheet, settings, report)
    if isinstance(access_hubs, int):  # before a long list is read
        asked = min(access_hubs, len(grids["orders"].body))
        limits.refuse_above(asked, limits.MAX_HUBS, "access hubs", "ask for fewer with --access-hubs")
    sites = Sites(grids, answers, settings.unit, report)
    vans = (
        sizing.unit_of(van_load)
        or sizing.unit_of(truck_load)
        or (answers.kept.load_unit if answers.kept else None)
    )
    wanted = Wanted(options["load_unit"] or vans, bool(options["load_unit"]))
    listed = read_orders(grids["orders"], sites.names, answers, settings, wanted, skip_bad_rows, report)
    sites.settle({*listed.rows["depot"].unique()})
    refuse_other_axes(listed, sites.hubs)

    periods, horizon, per_day = choose_periods(
        listed, settings.parameters.periods_per_day, "periods_per_day" in stated, report
    )
    limits.refuse_above(len(horizon), limits.MAX_PERIODS, "periods", "plan a shorter list, or fewer a day")
    labels = label_periods(horizon)
    periods["period"] = each(periods["period"], labels.get).astype(
        "int64" if isinstance(horizon[0], int) else "str"
    )
    network, is_each = _network(
        listed.rows.assign(period=periods["period"]), sites, local_hubs, access_hubs, report
    )
    ends = assign(listed, network, settings.units, report)
    rows = ends.assign(period=periods["period"], load=listed.rows["load"])
    loads = rows.sort_values("load").groupby(KEY)["load"].sum()  # so that the rows' order never rounds a sum
    has_rate = "on_demand_cost_per_hour" in stated
    size, scaled = sizing.choose_container(loads, listed, van_load, truck_load, settings, has_rate, report)
    demand = sizing.containers_for(loads, size).rename("containers").reset_index()
    scaled = replace(
        scaled, periods_per_day=per_day, stops_are_addresses=stated.get("stops_are_addresses", is_each)
    )

    options |= {"date_order": settings.date_order or shown_order(listed.roles), "values": answers.values}
    draft = Instance(
        hubs=_with_service(network, listed, rows, is_each, report),
        demand=demand,
        routes=NO_ROUTES,
        periods=tuple(labels.values()),
        parameters=_suited(scaled, stated, network, rows, demand, report),
        units=settings.units,
        orders=order_table(listed, periods, ends),
        reading=_reading(listed, sites, size, options),
    )
    instance = finish(draft, report)
    unreached(demand, instance.hubs, instance.routes, len(horizon))  # none is, but the model may be too large
    return instance


def _reading(orders: Orders, sites: Sites, size: float, options: dict[str, Any]) -> Reading:
    every = [orders.roles, *(part.roles for part in sites.lists)]
    named = {f"{roles.name}.{role}": header for roles in every for role, header in roles.named.items()}
    options = options | {"columns": named, "depots": sites.names}
    return Reading(
        container_size=float(size),
        load_unit=orders.unit,
        columns=tuple(column for roles in every for column in roles.columns()),
        options={name: value for name, value in options.items() if value},
    )


def _suited(
    parameters: Parameters,
    stated: Mapping[str, Any],
    hubs: pd.DataFrame,
    rows: pd.DataFrame,
    demand: pd.DataFrame,
    report: Report,
) -> Parameters:
    """The parameters with the stops, the rate of hiring and the shift that suit the list, unless `stated`."""
    visits = demand.merge(rows[[*KEY, "stop", "depot"]].drop_duplicates(), on=KEY)
    vans = visits["depot"].map(hubs.set_index("hub")["vehicles"]).where(lambda count: count > 0)
    if (hubs["tier"] == "local").any():  # the depots' vehicles are trucks
        vans[:] = float("nan")
    shares = pd.DataFrame({"visits": 1 / vans, "containers": visits["containers"] / vans})
    shares = shares.groupby([visits["depot"], visits["period"], visits["stop"] == visits["origin"]]).sum()
    if len(short := shares[shares["containers"] > parameters.van_capacity * (1 + 1e-9)]):
        report.warn(
            f"the vans of {quoted(short.index.unique(0))} cannot carry a period's load in one trip each. A "
            "plan gives a van one trip a period and hires the rest; in a timetable it goes out again"
        )
    if "max_stops" not in stated:
        containers = visits.groupby(["period", "stop"])["containers"].sum()
        busiest = shares["visits"].groupby(level=[0, 1]).sum().max()
        parameters = sizing.with_stops(parameters, containers, busiest, report)
    if "on_demand_cost_per_hour" not in stated:
        tail, head = (pd.Index(hubs["hub"]).get_indexer(pd.Index(visits[end])) for end in KEY[1:])
        hours = pd.Series(Distances(hubs, None, parameters).hours(tail, head))
        parameters = sizing.with_last_resort(parameters, visits["containers"], hours, report)
    if "shift_hours" not in stated and (per_day := parameters.periods_per_day) * parameters.shift_hours > 24:
        parameters = replace(parameters, shift_hours=24 / per_day)
        report.notes.append(
            f"a day has {per_day} periods, so a timetable's shift_hours is {24 / per_day:.4g}"
        )
    return parameters


def _with_service(
    hubs: pd.DataFrame, orders: Orders, rows: pd.DataFrame, is_each: bool, report: Report
) -> pd.DataFrame:
    """A stop takes as long as its longest visit. A hub for many addresses takes its longest order."""
    listed = orders.rows
    served = rows.assign(
        minutes=listed["service"],
        order=listed["order"].mask(listed["order"] == "", listed["row"].astype("str")),
    )
    if served["minutes"].isna().all():
        return hubs
    minutes = served.dropna(subset="minutes").groupby(["stop", "period", "order"])["minutes"].max()
    minutes = (minutes.groupby(["stop", "period"]).sum() if is_each else minutes).groupby("stop").max()
    report.notes.append(
        f"the service times set stop_minutes at {len(minutes):,} hub(s), from {minutes.min():g} to "
        f"{minutes.max():g}: each has that of its longest {'visit' if is_each else 'order'}"
    )
    own = hubs.get("stop_minutes", pd.Series(float("nan"), hubs.index))
    rent = hubs.filter(["cost_per_day"])
    return hubs.drop(columns=list(rent)).assign(stop_minutes=own.fillna(hubs["hub"].map(minutes))).join(rent)


def _grids(
    sources: Mapping[str, Source | None], sheet: Any, settings: Settings, report: Report
) -> dict[str, Grid]:
    grids, files = {}, {}
    for name, source in sources.items():
        if isinstance(source, str | os.PathLike):
            files[name] = Path(source).expanduser()
        elif source is not None or name != "hubs":
            with report.collecting():
                grids[name] = grid_from_frame("depots" if name == "hubs" else name, source, name)
    report.raise_problems()
    books = [name for name, path in files.items() if path.suffix.lower() in workbooks.SUFFIXES]
    sheets = sheet if isinstance(sheet, Mapping) else {} if sheet is None else {(*books, "orders")[0]: sheet}
    if stray := [name for name in sheets if name not in files]:
        raise InputError(
            f"a sheet is named for {some(stray)}, but only {some(books) or 'a workbook'} can have one"
        )
    paths = {name: [path] for name, path in files.items()}
    found = grids_from_files(paths, settings.encoding, report, {name: str(sheets[name]) for name in sheets})
    report.raise_problems()
    return grids | {name: grid for name, (grid,) in found.items()}


def _network(
    orders: pd.DataFrame, sites: Sites, local_hubs: int | None, access_hubs: int | str | None, report: Report
) -> tuple[pd.DataFrame, bool]:
    """The user's hubs and those placed for the tiers that have none, and whether each address is a stop."""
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

    count = len(sites.hubs) + access * ("access" not in own) + local_hubs * ("local" not in own)
    limits.refuse_above(count, limits.MAX_HUBS, "hubs", "ask for fewer with --access-hubs")
    parts = [sites.hubs.assign(vehicles=sites.vehicles(not local_hubs and "local" not in own))]
    taken = {*sites.hubs["hub"], *sites.names, *orders["order"].unique()}
    for tier, count in (("access", access), ("local", local_hubs)):
        if tier in own:
            report.notes.append(f"your {own[tier]:,} {tier} hub(s) are used")
        elif count:
            parts.append(placing.place_hubs(addresses, count, tier, taken))
            names = " to ".join(dict.fromkeys(parts[-1]["hub"].iloc[[0, -1]]))
            report.notes.append(
                f"each of the {count:,} addresses is its own stop, named {names} and not after any order "
                "(--access-hubs)"
                if is_each and tier == "access"
                else f"{count:,} {tier} hub(s) are placed amid {len(addresses):,} addresses (--{tier}-hubs)"
            )
    frame = pd.concat(parts, ignore_index=True).rename(columns={"x": "x_miles", "y": "y_miles"})
    hubs, _ = read_hubs(hubs_table("hubs", grid_from_frame("hubs", frame), report), None)
    report.raise_problems()
    return in_order(hubs), is_each
