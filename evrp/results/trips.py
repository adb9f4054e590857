"""A plan as a dispatcher reads it: each trip, and what is aboard on each of its legs."""

from collections import Counter
from itertools import chain, pairwise

import numpy as np
import pandas as pd
from scipy import sparse

from evrp.network.distances import Ints
from evrp.network.graph import Network, build_network
from evrp.network.instance import Instance
from evrp.results.loading import Convoy, Walk, load_vehicles
from evrp.results.numbering import positions, trace

ON_DEMAND = "on demand"  # the kind of vehicle that is not ours


def list_trips(
    instance: Instance, services: pd.DataFrame, shipments: pd.DataFrame, on_demand: pd.DataFrame
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """`Plan.trips` and `Plan.trip_legs`."""
    network, periods = build_network(instance), instance.periods
    services, on_demand = services[services["vehicles"] > 0], on_demand[on_demand["containers"] > 0]
    route = positions(services["stops"], network.stops)
    stops = pd.concat([services["stops"], on_demand["origin"] + ">" + on_demand["destination"]])
    period = np.r_[positions(services["period"], periods), positions(on_demand["period"], periods)]
    start, driven = trace(network, stops)
    hired = driven[len(services) :]

    legs, ends = _numbered(network, period, driven), driven.indptr[: len(services) + 1].tolist()
    flat = legs.tolist()
    convoys = load_vehicles(
        [tuple(flat[first:last]) for first, last in pairwise(ends)],
        services["vehicles"].tolist(),
        network.capacity[route].tolist(),
        _rides(network, periods, shipments, legs),
    )
    convoys += [[Convoy(containers, [1], [1])] for containers in on_demand["containers"].tolist()]
    order = np.argsort(period, kind="stable")
    row = np.repeat(order, [len(convoys[at]) for at in order.tolist()])
    alike = [convoy for at in order.tolist() for convoy in convoys[at]]

    taken = driven[row]
    arc, first = taken.indices, taken.indptr[:-1]
    aboard = np.fromiter(chain.from_iterable(convoy.aboard for convoy in alike), np.int64)
    loaded = np.fromiter(chain.from_iterable(convoy.loaded for convoy in alike), np.int64)
    vehicles = np.array([convoy.vehicles for convoy in alike], np.int64)
    cost = np.r_[network.route_cost[route], hired @ network.on_demand_cost][row]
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
        "vehicle": pd.Index(["van", "truck", ON_DEMAND], dtype="str")[
            np.where(row < len(services), truck[row], 2)
        ],
        "stops": stops.array[row],
        "vehicles": vehicles,
        "load": np.add.reduceat(loaded, first),
        "peak_load": np.maximum.reduceat(aboard, first),
        "capacity": np.r_[network.capacity[route], np.ones(len(on_demand), np.int64)][row],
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
    return _table(trips, instance), _table(trip_legs, instance)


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


def _table(columns: dict, instance: Instance) -> pd.DataFrame:
    table, units = pd.DataFrame(columns), instance.units
    if units.display_unit not in table:
        table.insert(list(table).index("miles") + 1, units.display_unit, table["miles"] * units.per_mile)
    return table
