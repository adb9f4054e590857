"""What never changes during the search: the orders, and the routes as a tree of their beginnings."""

from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import dijkstra

from evrp.clock.deadheads import Deadheads
from evrp.engine.kernel import Array
from evrp.engine.lists import grouped
from evrp.model.schedule import vehicle_cost
from evrp.network.graph import ACCESS

NEVER = 1e30  # as a cost or a time


class Tables(NamedTuple):
    """A *prefix* is the first legs of some route. Prefixes are numbered so that the longer ones that begin
    with prefix p are those between p and `end[p]`. A *root* has no legs: it is a vehicle that stands at a
    depot. A *place* is a depot's number, or `depots` for anywhere. Tables with two indexes are flattened.
    """

    periods: int
    hubs: int
    arcs: int
    depots: int
    cyclic: bool
    handling: float

    tail: Array  # by arc, as are the next three
    head: Array
    arc_time: Array
    hire: Array
    permitted: Array  # by (direction, arc)
    exits_at: Array  # by hub: the arcs out of it are those from this one on
    due: Array  # by hub, as are the next two
    is_access: Array
    is_address: Array  # no container changes vehicles there
    quickest: Array  # by (direction, hub, hub): the least time for a container
    apart: Array  # by (hub, hub): the least time over any arcs, either way

    origin: Array  # by order, as are the next three
    destination: Array
    direction: Array
    period: Array

    root: Array  # by place, as are the next four
    place_due: Array
    fleet: Array
    vehicle_cost: Array
    by_truck: Array

    parent: Array  # by prefix, as are the next five. -1 for a root
    end: Array
    arc: Array  # its last
    place: Array  # where it starts
    elapsed: Array  # the time that it takes
    capacity: Array
    link_cost: Array  # by (prefix, place): of a whole route that begins so, and any deadheads to that place,
    link_time: Array  # the time that this takes after the prefix,
    link_route: Array  # and that route
    endings_at: Array  # by arc: the prefixes that end with it
    endings: Array


def tables_for(deadheads: Deadheads, cyclic: bool) -> tuple[Tables, dict[tuple[int, ...], int]]:
    """The tables, and each prefix's number. A prefix is keyed by its place and then its arcs."""
    network, durations, size = deadheads.network, deadheads.durations, len(deadheads.network.depots)
    walks = [
        (int(place), *network.arcs_of(route).tolist())
        for route, place in enumerate(deadheads.place[network.start])
    ]
    prefixes = {walk[:length] for walk in walks for length in range(2, len(walk) + 1)}
    number = {key: at for at, key in enumerate(sorted(prefixes | {(place,) for place in range(size + 1)}))}
    count, root = len(number), np.array([number[place,] for place in range(size + 1)])
    parent, place = np.array([(number.get(key[:-1], -1), key[0]) for key in number]).T
    arc = np.array([key[-1] if len(key) > 1 else -1 for key in number])
    elapsed, end = np.zeros(count), np.arange(count) + 1
    for prefix in np.flatnonzero(parent >= 0):
        elapsed[prefix] = elapsed[parent[prefix]] + durations.arc_time[arc[prefix]]
    for prefix in np.flatnonzero(parent >= 0)[::-1]:
        end[parent[prefix]] = max(end[parent[prefix]], end[prefix])

    weight, cost, time = np.full((3, count, size + 1), np.inf)
    link_route = np.full((count, size + 1), -1)
    cost[root[:-1]], time[root[:-1]] = deadheads.cost, deadheads.time
    for route, walk in enumerate(walks):
        rows, last = (
            [number[walk[:length]] for length in range(2, len(walk) + 1)],
            deadheads.place[network.end[route]],
        )
        lighter = deadheads.route_weight[route] + deadheads.weight[last] < weight[rows]
        for table, value in (
            (weight, deadheads.route_weight[route] + deadheads.weight[last]),
            (cost, network.route_cost[route] + deadheads.cost[last]),
            (time, durations.time[route] - elapsed[rows, None] + deadheads.time[last]),
            (link_route, route),
        ):
            table[rows] = np.where(lighter, value, table[rows])

    def least_times(usable: Array, directed: bool) -> Array:
        arcs = network.tail[usable], network.head[usable]
        graph = sparse.csr_array((durations.arc_time[usable] + 1e-12, arcs), (len(network.hub),) * 2)
        return dijkstra(graph, directed=directed)

    capacity = np.zeros(size + 1, np.int64)
    capacity[deadheads.place[network.start]] = network.capacity
    endings_at, endings = grouped(arc[arc >= 0], len(network.tail))
    arrays = {
        "tail": network.tail,
        "head": network.head,
        "arc_time": durations.arc_time,
        "hire": network.on_demand_cost,
        "permitted": network.permitted,
        "exits_at": np.searchsorted(network.tail, np.arange(len(network.hub) + 1)),
        "due": durations.due,
        "is_access": network.tier == ACCESS,
        "is_address": (network.tier == ACCESS) & network.parameters.stops_are_addresses,
        "quickest": np.array([least_times(usable, True) for usable in network.permitted]),
        "apart": least_times(network.tail >= 0, False),
        "origin": network.demand_origin,
        "destination": network.demand_destination,
        "direction": network.demand_inbound,
        "period": network.demand_period,
        "root": root,
        "place_due": deadheads.due,
        "fleet": network.fleet[network.depots],
        "vehicle_cost": vehicle_cost(network)[network.depots].astype(float),
        "by_truck": network.by_truck[network.depots],
        "parent": parent,
        "end": end,
        "arc": arc,
        "place": place,
        "elapsed": elapsed,
        "capacity": capacity[place],
        "link_cost": cost,
        "link_time": time,
        "link_route": link_route,
        "endings_at": endings_at,
        "endings": np.flatnonzero(arc >= 0)[endings],
    }
    flat = {
        name: (np.minimum(array, NEVER) if array.dtype.kind == "f" else array.astype(np.int64)).ravel()
        for name, array in arrays.items()
    }
    sizes = network.periods, len(network.hub), len(network.tail), size
    return Tables(*sizes, bool(cyclic), float(network.handling_cost), **flat), number
