"""The network as lists that compiled code can read. The `*_at` arrays are offsets, as in `lists`."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy import sparse

from evrp.engine.kernel import Array
from evrp.engine.lists import grouped, owners
from evrp.model.formulation import useful_capacity
from evrp.model.program import power_of_two
from evrp.network.graph import ACCESS, Network


class Layout(NamedTuple):
    """Arrays by (direction, arc) or (direction, hub) are flat, with the deliveries' half first."""

    hubs: int
    arcs: int
    handling: float
    tier: Array
    tail: Array
    head: Array
    out_at: Array  # arcs are sorted by tail, so a hub's entries are arc numbers themselves
    in_at: Array
    in_arcs: Array
    near: Array  # by (direction, arc), as in `Network`
    far: Array
    by_far_at: Array  # by (direction, hub): the arcs whose far end it is. The other direction's are near
    by_far: Array
    on_demand: Array  # cost of one container on an arc
    passage: Array  # by (direction, arc): what it pays there however it travels
    room: Array  # the largest capacity that can drive an arc
    echelon: Array  # 1 if an arc touches an access hub, else 0
    seat_cost: Array  # an arc's driving cost for each container in a full vehicle
    start: Array
    end: Array
    capacity: Array
    cost: Array
    first_arc: Array
    last_arc: Array
    legs_at: Array
    legs: Array
    routes_at: Array  # the routes that drive an arc
    routes: Array
    siblings_at: Array  # the routes that begin with an arc
    siblings: Array
    finishers_at: Array  # the routes that end with an arc
    finishers: Array


def in_own_units(network: Network) -> tuple[Network, float]:
    """A network with the same best plans in which a seat costs about 1, and the dollars in that unit.

    Every tolerance of the engine is in this unit, so none depends on the scale of the user's numbers.
    """
    network = replace(network, capacity=useful_capacity(network))
    means = [costs.mean() for costs in (_seat_costs(network), network.on_demand_cost) if costs.any()]
    unit = power_of_two(means[0]) if means else 1.0
    routes, on_demand = network.route_cost / unit, network.on_demand_cost / unit
    handling = network.handling_cost / unit
    return replace(network, route_cost=routes, on_demand_cost=on_demand, handling_cost=handling), unit


def _seat_costs(network: Network) -> Array:
    route, arc = owners(network.legs.indptr), network.legs.indices
    hours = network.legs @ network.arc_hours
    share = np.divide(network.arc_hours[arc], hours[route], out=np.zeros(len(arc)), where=hours[route] > 0)
    costs = network.on_demand_cost.copy()
    np.minimum.at(costs, arc, (network.route_cost / network.capacity)[route] * share)
    return costs


def lay_out(network: Network) -> Layout:
    hubs, arcs = len(network.hub), len(network.tail)
    by_arc = sparse.csr_array(network.legs.T)
    room = np.ones(arcs, np.int64)
    np.maximum.at(room, network.legs.indices, network.capacity[owners(network.legs.indptr)])
    by_far_at, by_far = grouped(np.concatenate([network.head, hubs + network.tail]), 2 * hubs)
    last_arc = network.first_arc  # only pickups need it, and a route of the paper's subproblems may have none
    if network.inbound.any():
        walks_at, walks = network.walks
        last_arc = walks[walks_at[1:] - 1]
    arrays = (
        network.tier,
        network.tail,
        network.head,
        grouped(network.tail, hubs)[0],
        *grouped(network.head, hubs),
        network.near.ravel(),
        network.far.ravel(),
        by_far_at,
        by_far % max(arcs, 1),
        network.on_demand_cost,
        network.passage_cost.ravel(),
        room,
        (network.tier[network.tail] == ACCESS) | (network.tier[network.head] == ACCESS),
        _seat_costs(network),
        network.start,
        network.end,
        network.capacity,
        network.route_cost,
        network.first_arc,
        last_arc,
        network.legs.indptr,
        network.legs.indices,
        by_arc.indptr,
        by_arc.indices,
        *grouped(network.first_arc, arcs),
        *grouped(last_arc, arcs),
    )
    # Fixed types and writable copies, so that each kernel compiles once.
    copies = (np.array(array, float if array.dtype.kind == "f" else np.int64) for array in arrays)
    return Layout(hubs, arcs, float(network.handling_cost), *copies)
