"""A plan as a dispatcher reads it: each trip, and what is aboard on each of its legs."""

from collections import Counter
from itertools import chain, pairwise
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import sparse

from evrp.methods.seating import Lot, Walk, seat_loads
from evrp.network.distances import Ints
from evrp.network.graph import Network, build_network
from evrp.network.instance import Instance
from evrp.results.loading import Convoy, load_vehicles
from evrp.results.numbering import positions, trace
from evrp.results.tracking import ON_DEMAND, Tracking, tells_loads_apart


class Trips(NamedTuple):
    """`Plan.trips` and `Plan.trip_legs`, and where loads must be told apart, the legs that each one rides."""

    trips: pd.DataFrame
    legs: pd.DataFrame
    tracking: Tracking | None


def list_trips(
    instance: Instance, services: pd.DataFrame, shipments: pd.DataFrame, on_demand: pd.DataFrame
) -> Trips:
    """With orders or addresses, each of our vehicles has a row. Otherwise those that are alike share one."""
    network, periods = build_network(instance), instance.periods
    services, on_demand = services[services["vehicles"] > 0], on_demand[on_demand["containers"] > 0]
    route = positions(services["stops"], network.stops)
    stops = pd.concat([services["stops"], on_demand["origin"] + ">" + on_demand["destination"]])
    period = np.r_[positions(services["period"], periods), positions(on_demand["period"], periods)]
    start, driven = trace(network, stops)
    hired, most_hired = driven[len(services) :], instance.parameters.on_demand_capacity
    capacity = np.r_[network.capacity[route], np.full(len(on_demand), most_hired)]

    walks, counts = _walks(network, period, driven), services["vehicles"].tolist()
    tracked = tells_loads_apart(instance)
    if tracked:
        lengths = zip(map(len, walks), counts, strict=False)
        convoys = [[Convoy(1, [0] * legs, [0] * legs) for _ in range(count)] for legs, count in lengths]
    else:
        rides = _rides(network, periods, shipments, _numbered(network, period, driven))
        convoys = load_vehicles(walks[: len(counts)], counts, network.capacity[route].tolist(), rides)
    convoys += [_hired(containers, most_hired) for containers in on_demand["containers"].tolist()]
    order = np.argsort(period, kind="stable")
    row = np.repeat(order, [len(convoys[at]) for at in order.tolist()])
    alike, own = [convoy for at in order.tolist() for convoy in convoys[at]], row < len(services)
    if tracked:
        room = np.where(own, capacity[row], [convoy.vehicles * convoy.aboard[0] for convoy in alike])
        loads = _loads(network, periods, shipments[shipments["containers"] > 0])
        lots = seat_loads(network, [walks[at] for at in row.tolist()], room.tolist(), loads)
        _put_aboard(lots, alike, own.tolist())

    taken = driven[row]
    arc, first = taken.indices, taken.indptr[:-1]
    aboard = np.fromiter(chain.from_iterable(convoy.aboard for convoy in alike), np.int64)
    loaded = np.fromiter(chain.from_iterable(convoy.loaded for convoy in alike), np.int64)
    vehicles = np.array([convoy.vehicles for convoy in alike], np.int64)
    cost = np.r_[network.route_cost[route], hired @ network.on_demand_cost][row] * np.where(
        own, 1, aboard[first]
    )
    handling = {}
    if network.handling_cost:
        leg, fleet = _numbered(network, period[row], taken), vehicles.repeat(np.diff(taken.indptr))
        moves = _handled(network, periods, shipments, leg) * aboard
        moves = moves / np.maximum(np.bincount(leg, fleet * aboard)[leg], 1)
        handling["handling_cost"] = network.handling_cost * np.add.reduceat(moves, first)
        cost = cost + handling["handling_cost"]
    truck = network.by_truck[start]
    hub, labels = pd.Index(network.hub, dtype="str"), pd.Index(periods)
    trips = {
        "trip": np.arange(1, len(row) + 1),
        "period": labels[period[row]],
        "vehicle": pd.Index(["van", "truck", ON_DEMAND], dtype="str")[np.where(own, truck[row], 2)],
        "stops": stops.array[row],
        "vehicles": vehicles,
        "load": np.add.reduceat(loaded, first),
        "peak_load": np.maximum.reduceat(aboard, first),
        "capacity": capacity[row],
        "miles": taken @ network.arc_miles,
        "hours": taken @ network.arc_hours,
        "cost": cost,
        "total_cost": vehicles * cost,
        **handling,
    }
    trip = np.repeat(np.arange(len(row)), np.diff(taken.indptr))
    trip_legs = {
        "trip": trip + 1,
        "period": labels[period[row[trip]]],
        "leg": np.arange(len(arc)) - first[trip] + 1,
        "origin": hub[network.tail[arc]],
        "destination": hub[network.head[arc]],
        "loaded": loaded,
        "aboard": aboard,
        "dropped": aboard - np.roll(aboard - loaded, -1),  # a trip's first leg has only what was loaded there
        "miles": network.arc_miles[arc],
        "hours": network.arc_hours[arc],
    }
    tables = in_users_units(pd.DataFrame(trips), instance), in_users_units(pd.DataFrame(trip_legs), instance)
    return Trips(*tables, _tracking(instance, *tables, lots) if tracked else None)


def _hired(containers: int, capacity: int) -> list[Convoy]:
    """Full trips, and one for the rest."""
    full, rest = divmod(containers, capacity)
    return [Convoy(trips, [load], [load]) for trips, load in ((full, capacity), (1, rest)) if trips * load]


def _walks(network: Network, period: Ints, taken: sparse.csr_array) -> list[Walk]:
    legs = _numbered(network, period, taken).tolist()
    return [tuple(legs[first:last]) for first, last in pairwise(taken.indptr.tolist())]


def _loads(network: Network, periods: tuple, shipments: pd.DataFrame) -> list[tuple[Walk, int]]:
    walks = _walks(network, positions(shipments["period"], periods), trace(network, shipments["path"])[1])
    return list(zip(walks, shipments["containers"].tolist(), strict=True))


def _put_aboard(lots: list[Lot], convoys: list[Convoy], own: list[bool]) -> None:
    """Count the lots into our own vehicles. The hired ones have their loads already."""
    for _, containers, seats in lots:
        for before, (vehicle, position) in pairwise([(-1, -1), *seats]):
            if own[vehicle]:
                convoys[vehicle].aboard[position] += containers
                convoys[vehicle].loaded[position] += containers * (before != (vehicle, position - 1))


def _tracking(instance: Instance, trips: pd.DataFrame, legs: pd.DataFrame, lots: list[Lot]) -> Tracking:
    """A vehicle is named after the hub that it leaves, and counted among those that do so in its period."""
    first, trip = np.flatnonzero(legs["leg"] == 1), legs["trip"].to_numpy() - 1
    base, own = pd.Series(legs["origin"].array[first]), trips["vehicle"] != ON_DEMAND
    number = base.groupby([trips["period"], base, own]).cumcount() + 1
    names = (base + " " + trips["vehicle"] + " " + number.astype("str")).where(own, ON_DEMAND)
    spare = (trips["capacity"].to_numpy()[trip] - legs["aboard"]) * own.to_numpy()[trip]
    seats = np.array([seat for lot in lots for seat in lot.seats], np.int64).reshape(-1, 2)
    return Tracking(
        instance,
        legs.assign(vehicle=names.array[trip], spare=spare),
        containers=np.array([lot.containers for lot in lots], np.int64),
        lot=np.arange(len(lots)).repeat([len(lot.seats) for lot in lots]),
        leg=first[seats[:, 0]] + seats[:, 1],
    )


def _numbered(network: Network, period: Ints, walks: sparse.csr_array) -> Ints:
    """The legs of all walks, end to end, with one number for each arc in each period."""
    return np.repeat(period, np.diff(walks.indptr)) * len(network.tail) + walks.indices


def _handled(network: Network, periods: tuple, shipments: pd.DataFrame, legs: Ints) -> Ints:
    """For each of `legs`, the containers in all vehicles that are handled as they set out on it."""
    _, paths = trace(network, shipments["path"])
    containers = np.repeat(shipments["containers"].to_numpy(np.int64), np.diff(paths.indptr))
    containers[paths.indptr[:-1]] = 0
    handled = np.zeros(network.periods * len(network.tail), np.int64)
    np.add.at(handled, _numbered(network, positions(shipments["period"], periods), paths), containers)
    return handled[legs]


def _rides(network: Network, periods: tuple, shipments: pd.DataFrame, driven: Ints) -> Counter[Walk]:
    """Containers by the stretch that they might ride in one vehicle.

    For speed alone, paths are first cut wherever no vehicle drives the two legs in turn, so that many merge.
    """
    _, paths = trace(network, shipments["path"])
    legs, arcs = _numbered(network, positions(shipments["period"], periods), paths), len(network.tail)
    containers = np.repeat(shipments["containers"].to_numpy(np.int64), np.diff(paths.indptr))
    cut = np.ones(len(legs) + 1, bool)
    cut[1:-1] = ~pd.Index(legs[:-1] * arcs + legs[1:] % arcs).isin(driven[:-1] * arcs + driven[1:] % arcs)
    cut[paths.indptr] = True
    cuts = np.flatnonzero(cut)
    first, last = cuts[:-1], cuts[1:]
    single = last - first == 1
    totals = pd.Series(containers[first[single]]).groupby(legs[first[single]]).sum()
    rides: Counter[Walk] = Counter(dict(zip(zip(totals.index.tolist()), totals.tolist(), strict=True)))
    flat, longer = legs.tolist(), np.column_stack([first, last, containers[first]])[~single]
    for begin, end, amount in longer.tolist():
        rides[tuple(flat[begin:end])] += amount
    return rides


def in_users_units(table: pd.DataFrame, instance: Instance) -> pd.DataFrame:
    """Give the table a column `km` beside its `miles`, if that is the unit to show."""
    units = instance.units
    if units.display_unit not in table:
        table.insert(list(table).index("miles") + 1, units.display_unit, table["miles"] * units.per_mile)
    return table
