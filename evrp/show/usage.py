"""How a plan uses its vehicles."""

from itertools import pairwise
from typing import TYPE_CHECKING

import pandas as pd

from evrp.network.instance import Instance

if TYPE_CHECKING:
    from evrp.results.plan import Plan


def vehicle_kinds(instance: Instance) -> pd.Series:
    """For each hub that can hold vehicles, "truck" or "van"."""
    kinds = {"gateway": "van" if instance.two_tier else "truck", "local": "van"}
    return instance.hubs.set_index("hub")["tier"].map(kinds).dropna()


def described_services(plan: "Plan") -> pd.DataFrame:
    """`services` with each route's `start`, `end`, kind of `vehicle`, and whether it `repositions`."""
    stops, index = plan.services["stops"].tolist(), plan.services.index
    start = pd.Series([route.partition(">")[0] for route in stops], index, "str")
    end = pd.Series([route.rpartition(">")[2] for route in stops], index, "str")
    vehicle = start.map(vehicle_kinds(plan.instance))
    return plan.services.assign(start=start, end=end, vehicle=vehicle, repositions=start != end)


def trips_with_legs(plan: "Plan") -> pd.DataFrame:
    """`trips`, with the containers `loaded`, `aboard` and `dropped` as lists with an entry for each leg."""
    legs = plan.trip_legs
    spans = list(pairwise([*legs.index[legs["leg"] == 1], len(legs)]))
    flat = {name: legs[name].tolist() for name in ("loaded", "aboard", "dropped")}
    lists = {name: [values[first:last] for first, last in spans] for name, values in flat.items()}
    return plan.trips.join(pd.DataFrame(lists))


def fleet_use(plan: "Plan") -> pd.DataFrame:
    """`period, hub, vehicle, on_hand, used, sent_away, arrived` for every period and hub with a fleet."""
    kinds, services = vehicle_kinds(plan.instance), described_services(plan)
    grid = pd.MultiIndex.from_product([plan.instance.periods, kinds.index], names=["period", "hub"])

    def total(rows: pd.DataFrame, hub: str) -> pd.Series:
        return rows.groupby(["period", hub])["vehicles"].sum().reindex(grid, fill_value=0)

    moved = services[services["repositions"]]
    columns = {
        "vehicle": grid.get_level_values("hub").map(kinds),
        "on_hand": total(plan.fleet, "hub"),
        "used": total(services, "start"),
        "sent_away": total(moved, "start"),
        "arrived": total(moved, "end"),
    }
    return pd.DataFrame(columns, grid).reset_index()
