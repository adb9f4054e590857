"""How a plan uses its vehicles."""

from dataclasses import replace
from itertools import pairwise
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from evrp.network.distances import Ints
from evrp.network.instance import Instance

if TYPE_CHECKING:
    from evrp.results.answer import Answer
    from evrp.results.plan import Plan

_BY_LEG = ("loaded", "aboard", "dropped", "depart", "arrive")


def vehicle_kinds(instance: Instance) -> pd.Series:
    """For each hub that can hold vehicles, "truck" or "van"."""
    kinds = {"gateway": "van" if instance.two_tier else "truck", "local": "van"}
    return instance.hubs.set_index("hub")["tier"].map(kinds).dropna()


def with_closed_hubs(answer: "Answer") -> Instance:
    """The instance to draw. Hubs that `evrp.site` closed follow the others, with the tier "closed"."""
    if not (closed := answer.summary.get("closed_hubs")):
        return answer.instance
    rows = pd.DataFrame(closed).assign(tier="closed", area="", cell="", vehicles=0)
    return replace(answer.instance, hubs=pd.concat([answer.instance.hubs, rows], ignore_index=True))


def described_services(plan: "Plan") -> pd.DataFrame:
    """`services` with each route's `start`, `end`, kind of `vehicle`, and whether it `repositions`."""
    stops, index = plan.services["stops"].tolist(), plan.services.index
    start = pd.Series([route.partition(">")[0] for route in stops], index, "str")
    end = pd.Series([route.rpartition(">")[2] for route in stops], index, "str")
    vehicle = start.map(vehicle_kinds(plan.instance))
    return plan.services.assign(start=start, end=end, vehicle=vehicle, repositions=start != end)


def trips_with_legs(answer: "Answer") -> pd.DataFrame:
    """The trips, with lists that have an entry for each leg, and the vehicle's `name` if it has one.

    The lists are the containers `loaded`, `aboard` and `dropped`, and on a clock `depart` and `arrive`.
    """
    trips, legs, tracking = answer.driving
    ends = _first_legs(trips).tolist()
    flat = {name: legs[name].tolist() for name in _BY_LEG if name in legs}
    columns = {name: [values[first:last] for first, last in pairwise(ends)] for name, values in flat.items()}
    if tracking:
        columns["name"] = tracking.legs["vehicle"].iloc[ends[:-1]].tolist()
    return trips.join(pd.DataFrame(columns))


def trips_of_orders(answer: "Answer") -> list[list[int]]:
    """For each row of `orders`, the positions of the trips that it rides, in order."""
    trips, _, tracking = answer.driving
    assert tracking
    trip = np.searchsorted(_first_legs(trips), tracking.leg, "right") - 1
    by_lot: list[dict[int, None]] = [{} for _ in tracking.containers]
    for lot, at in zip(tracking.lot.tolist(), trip.tolist(), strict=True):
        by_lot[lot][at] = None
    return [list(by_lot[lot]) for lot in tracking.parts["lot"].tolist()]


def _first_legs(trips: pd.DataFrame) -> Ints:
    """The position of each trip's first leg, and then the number of legs."""
    return np.cumsum([0, *(stops.count(">") for stops in trips["stops"].tolist())])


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
