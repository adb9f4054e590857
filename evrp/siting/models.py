"""A city as facility location problems: access hubs are the customers, and local hubs the sites."""

import math

import numpy as np
import pandas as pd

from evrp.network import limits
from evrp.network.areas import by_tier, length, suppliers
from evrp.network.distances import Distances, Floats, Ints
from evrp.network.instance import Instance
from evrp.siting.location import Location

MAX_PAIRS = 5_000_000  # of a local hub and an access hub with demand


def rents(city: Instance) -> pd.Series:
    """By local hub, its rent over the horizon. NaN for one that is no candidate."""
    local = city.hubs[city.hubs["tier"] == "local"].set_index("hub")
    daily = local.get("cost_per_day", pd.Series(np.nan, local.index))
    return daily * len(city.periods) / city.parameters.periods_per_day


def hub_cost(city: Instance) -> float:
    """The rent of all the city's local hubs."""
    return math.fsum(rents(city).dropna())


def location_models(city: Instance, count: int | None) -> list[Location]:
    """Models in which an access hub's containers all pass through one local hub, and vehicles return empty.

    In the first, that hub is the cheapest, and trucks come to it directly. Generated routes allow less: vans
    come from the nearest hubs, and trucks by way of the area's gateway. The second model keeps to that.
    """
    hubs, rates = city.hubs, city.parameters
    distances, (gateways, local, _) = Distances(hubs, city.arcs, rates), by_tier(hubs)
    loads = _loads(city)
    served, customer = np.unique(loads["access"], return_inverse=True)
    limits.refuse_above(len(served) * len(local), MAX_PAIRS, "pairs of a local and an access hub")
    keys = customer, np.searchsorted(gateways, loads["gateway"])
    sent = np.zeros((len(served), len(gateways)))
    np.add.at(sent, keys, loads["containers"])
    due = np.zeros((len(city.periods), len(served)))
    np.add.at(due, (loads["period"], customer), loads["containers"])

    def round_trip(one: Ints, other: Ints) -> Floats:
        return length(distances, one, other) + length(distances, other, one)

    def seat(one: Ints, other: Ints) -> Floats:
        own = rates.truck_cost_per_hour / rates.truck_capacity * round_trip(one, other)
        return np.minimum(own, rates.on_demand_cost_per_hour * length(distances, one, other))

    generated, near = city.derived.has_routes(city.routes), round_trip(local, served[:, None])
    hours, stops = (near, rates.max_stops) if generated else _listed_trips(city, distances, served, local)
    trips = sum(np.ceil(period[:, None] * stops / rates.van_capacity) / stops for period in due)
    hired = (
        rates.on_demand_cost_per_hour * length(distances, local, served[:, None]) * due.sum(axis=0)[:, None]
    )
    vans = np.minimum(rates.van_cost_per_hour * hours * trips, np.where(np.isnan(hours), np.nan, hired))
    rent = rents(city).to_numpy()

    def model(seats: Floats, rank: Floats | None = None) -> Location:
        cost = vans + sum(sent[:, [at]] * seats[at] for at in range(len(gateways)))
        unserved = 2 * (np.nan_to_num(cost).max(axis=1).sum() + np.nansum(rent)) + 1
        cost = np.nan_to_num(np.pad(cost, [(0, 0), (0, 1)], constant_values=np.nan), nan=unserved)
        return Location(
            cost=cost,
            rank=cost if rank is None else np.column_stack([rank, rank.max(axis=1) + 1]),
            rent=np.append(np.nan_to_num(rent), 0),
            free=np.append(~np.isnan(rent), False),
            count=count,
        )

    direct = model(seat(gateways[:, None], local))
    if not generated:
        return [direct]
    above, area = suppliers(hubs, distances)[local], hubs["area"].to_numpy()
    given = ~city.derived.mask(hubs, "area").to_numpy()
    foreign = given[served, None] & (area[served, None] != area[local])
    by_cells = model(
        seat(gateways[:, None], above) + seat(above, local), near + foreign * near.max(initial=0)
    )
    return [direct, by_cells]


def _loads(city: Instance) -> pd.DataFrame:
    """`period, gateway, access, containers` by position. Pickups ride home in the deliveries' vehicles."""
    demand, names = city.demand, pd.Index(city.hubs["hub"])
    origin, destination = (names.get_indexer(pd.Index(demand[end])) for end in ("origin", "destination"))
    inbound = city.hubs["tier"].to_numpy()[origin] == "access"
    keys = {
        "period": pd.Index(city.periods).get_indexer(pd.Index(demand["period"])),
        "gateway": np.where(inbound, destination, origin),
        "access": np.where(inbound, origin, destination),
    }
    loads = pd.DataFrame(keys | {"containers": demand["containers"].to_numpy(float)})
    return loads.groupby(list(keys), as_index=False).max()


def _listed_trips(city: Instance, distances: Distances, served: Ints, local: Ints) -> tuple[Floats, Floats]:
    """By (customer, site): the hours of the quickest listed route between them, or NaN, and its stops.

    A route that touches a second local hub goes when either closes, so it counts only for want of another.
    """
    visits = city.routes["stops"].reset_index(drop=True).str.split(">").explode()
    route, hub = visits.index.to_numpy(np.int64), pd.Index(city.hubs["hub"]).get_indexer(pd.Index(visits))
    leg, start = np.diff(route) == 0, hub[np.diff(route, prepend=-1) > 0][route]
    is_site, is_stop = np.isin(hub, local), np.isin(hub, by_tier(city.hubs)[2])
    trips = pd.DataFrame(
        {
            "customer": pd.Index(served).get_indexer(pd.Index(hub)),
            "site": np.searchsorted(local, start),
            "hours": np.bincount(route[1:][leg], length(distances, hub[:-1][leg], hub[1:][leg]))[route],
            "stops": np.bincount(route, is_stop)[route],
            "shared": np.bincount(route, is_site & (hub != start))[route] > 0,
        }
    ).query("customer >= 0")
    trips = trips[trips["shared"] == trips.groupby("customer")["shared"].transform("min")]
    trips = trips.sort_values("hours", kind="stable").drop_duplicates(["customer", "site"])
    hours, stops = np.full((len(served), len(local)), np.nan), np.ones((len(served), len(local)))
    at = trips["customer"].to_numpy(), trips["site"].to_numpy()
    hours[at], stops[at] = trips["hours"], trips["stops"]
    return hours, stops
