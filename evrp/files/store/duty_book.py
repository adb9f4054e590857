"""A timetable as a workbook: a duty sheet for each vehicle and a dock list for each hub.

Nobody finds their way among thousands of tabs. So the duties are one table and the dock lists another, in
which each vehicle and each hub has a printed page of its own and a link from an index.
"""

import numpy as np
import pandas as pd

from evrp.files.store.workbook import blocks, book_of, pages
from evrp.network.distances import Distances
from evrp.results.timetable import Timetable
from evrp.show.timetable import one_of


def duty_book(timetable: Timetable, hub: str | None = None) -> bytes:
    """With a hub, only what concerns it: its dock list, and the vehicles that set out on a trip from it."""
    instance, vehicles, docks = timetable.instance, timetable.vehicles, timetable.docks
    legs, hubs, unit = _priced(timetable), instance.hubs[["hub", "tier"]], instance.units.display_unit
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
    dock_sheets, dock_links = blocks("docks", docks.replace({"vehicle": {"": "on demand"}}))
    fleet = legs.groupby("vehicle").agg(
        ends_at=("destination", "last"),
        trips=("sets_out", "sum"),
        hours=("hours", "sum"),
        **{unit: (unit, "sum")},
        containers=("loaded", "sum"),
        driving_cost=("cost", "sum"),
    )
    rates = instance.parameters
    daily = np.where(vehicles["kind"] == "truck", rates.truck_cost_per_day, rates.van_cost_per_day)
    vehicles = vehicles.assign(
        **{name: vehicles["vehicle"].map(fleet[name]) for name in fleet},
        fleet_cost=daily * len(instance.periods) / rates.periods_per_day,
        duty_sheet=vehicles["vehicle"].map(duty_links),
    )
    hubs = hubs.assign(vehicles=hubs["hub"].map(timetable.vehicles["hub"].value_counts()))
    for event, calls, moved in (("arrives", "arrivals", "unloaded"), ("departs", "departures", "loaded")):
        totals = docks[docks["event"] == event].groupby("hub")["containers"].agg(["size", "sum"])
        hubs = hubs.join(totals.set_axis([calls, moved], axis=1), on="hub")
    sheets = [
        *pages("vehicles", vehicles, []),
        *pages("hubs", hubs.fillna(0).assign(dock_list=hubs["hub"].map(dock_links)), []),
        *duty_sheets,
        *dock_sheets,
        *pages("on_demand", hired[["period", *route, "aboard", unit, "cost", "leg"]], []),
        *(pages("loads", loads) if hub is None else ()),
    ]
    about = {"times": "hours and minutes since the period began"} | ({} if hub is None else {"hub": hub})
    return book_of(timetable, sheets, about)


def _priced(timetable: Timetable) -> pd.DataFrame:
    """The duties with each leg's distance, hours and cost, and whether a trip sets out on it."""
    instance, legs, rates = timetable.instance, timetable.duties, timetable.instance.parameters
    roads, names = Distances(instance.hubs, instance.arcs, rates), pd.Index(instance.hubs["hub"])
    ends = [names.get_indexer(pd.Index(legs[side])) for side in ("origin", "destination")]
    hourly = (
        legs["kind"].map({"truck": rates.truck_cost_per_hour, "van": rates.van_cost_per_hour}).astype(float)
    )
    trip = ["vehicle", "period", "trip"]
    sets_out = (legs["vehicle"] != "") & ~legs.duplicated(trip)
    moves = sets_out & (legs.groupby(trip)["destination"].transform("last") != legs["origin"])
    hours = roads.hours(*ends)
    return legs.assign(
        **{instance.units.display_unit: roads.miles(*ends) * instance.units.per_mile},
        hours=hours,
        cost=hourly.fillna(rates.on_demand_cost_per_hour * legs["aboard"]) * hours
        + rates.reposition_cost * moves,
        sets_out=sets_out,
    )
