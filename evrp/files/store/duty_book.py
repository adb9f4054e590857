"""A timetable as a workbook: a duty sheet for each vehicle and a dock list for each hub.

Nobody finds their way among thousands of tabs. So the duties are one table and the dock lists another, in
which each vehicle and each hub has a printed page of its own and a link from an index.
"""

import numpy as np
import pandas as pd

from evrp.files.store.sheets import Sheet, blocks, pages
from evrp.files.store.workbook import with_summary
from evrp.results.duties import list_stops
from evrp.results.timetable import Timetable
from evrp.results.tracking import ON_DEMAND
from evrp.show.timetable import one_of


def duty_book(timetable: Timetable, hub: str | None = None) -> bytes:
    """With a hub, only what concerns it: its dock list, and the vehicles that set out on a trip from it."""
    instance, vehicles, docks = timetable.instance, timetable.vehicles, timetable.docks
    legs, hubs, unit = timetable.driving.legs, instance.hubs[["hub", "tier"]], instance.units.display_unit
    hired, loads = legs[legs["vehicle"] == ""], timetable.loads
    if hub is not None:
        hub = one_of(hub, hubs["hub"].tolist(), "hub")
        vehicles = vehicles[
            vehicles["vehicle"].isin(legs["vehicle"][legs["sets_out"] & (legs["origin"] == hub)])
        ]
        hubs, docks = hubs[hubs["hub"] == hub], docks[docks["hub"] == hub]
        hired = hired[(hired["origin"] == hub) | (hired["destination"] == hub)]
    legs = legs[legs["vehicle"].isin(vehicles["vehicle"])]

    route = ["depart", "origin", "load", "arrive", "destination"]
    duties = legs[["vehicle", "period", "trip", *route, "unload", "aboard", unit, "leg"]]
    duty_sheets, duty_links = blocks("duties", duties)
    dock_sheets, dock_links = blocks("docks", docks.replace({"vehicle": {"": ON_DEMAND}}))
    vehicles = _with_totals(timetable, vehicles, legs).assign(duty_sheet=vehicles["vehicle"].map(duty_links))
    order_sheets: list[Sheet] = []
    if (orders := timetable.orders) is not None:
        stops = list_stops(timetable.tracking, [*legs.index, *hired.index])
        order_sheets, stop_links = blocks("stops", stops)
        order_sheets += pages("orders", orders.iloc[np.unique(stops.index)], printed=True)
        vehicles["stop_list"] = vehicles["vehicle"].map(stop_links)
    hubs = hubs.assign(vehicles=hubs["hub"].map(timetable.vehicles["hub"].value_counts()))
    for event, calls, moved in (("arrives", "arrivals", "unloaded"), ("departs", "departures", "loaded")):
        totals = docks[docks["event"] == event].groupby("hub")["containers"].agg(["size", "sum"])
        hubs = hubs.join(totals.set_axis([calls, moved], axis=1), on="hub")
    sheets = [
        *pages("vehicles", vehicles, printed=True),
        *pages("hubs", hubs.fillna(0).assign(dock_list=hubs["hub"].map(dock_links)), printed=True),
        *duty_sheets,
        *order_sheets,
        *dock_sheets,
        *pages("on_demand", hired[["period", *route, "aboard", unit, "cost", "leg"]], printed=True),
        *(pages("loads", loads) if hub is None else ()),
    ]
    about = {"times": "hours and minutes since the period began"} | ({} if hub is None else {"hub": hub})
    return with_summary(timetable, sheets, about)


def _with_totals(timetable: Timetable, vehicles: pd.DataFrame, legs: pd.DataFrame) -> pd.DataFrame:
    instance, unit = timetable.instance, timetable.instance.units.display_unit
    totals = legs.groupby("vehicle").agg(
        ends_at=("destination", "last"),
        trips=("sets_out", "sum"),
        hours=("hours", "sum"),
        **{unit: (unit, "sum")},
        containers=("loaded", "sum"),
        driving_cost=("cost", "sum"),
    )
    rates = instance.parameters
    daily = np.where(vehicles["kind"] == "truck", rates.truck_cost_per_day, rates.van_cost_per_day)
    return vehicles.assign(
        **{name: vehicles["vehicle"].map(totals[name]) for name in totals},
        fleet_cost=daily * len(instance.periods) / rates.periods_per_day,
    )
