"""The network as adjacency lists that compiled code can read."""

from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import dijkstra

from evrp.engine.kernel import Array
from evrp.network.graph import ACCESS, Network


class Layout(NamedTuple):
    """Each `*_at` array holds offsets: item i's entries are `at[i]:at[i + 1]` of the array after it."""

    tier: Array
    tail: Array
    head: Array
    out_at: Array  # arcs are sorted by tail, so a hub's entries are arc numbers themselves
    in_at: Array
    in_arcs: Array
    on_demand: Array  # cost of one container on an arc
    room: Array  # the largest capacity that can drive an arc
    lower: Array  # whether an arc touches an access hub
    fair: Array  # an arc's driving cost for each container in a full vehicle
    start: Array
    end: Array
    capacity: Array
    cost: Array
    first_arc: Array
    legs_at: Array
    legs: Array
    routes_at: Array  # the routes that drive an arc
    routes: Array
    family_at: Array  # the routes that begin with an arc
    family: Array


def grouped(keys: Array, count: int) -> tuple[Array, Array]:
    """Offsets for each key below `count`, and the positions of `keys` in that order."""
    order = np.argsort(keys, kind="stable")
    return np.searchsorted(keys[order], np.arange(count + 1)), order


def spans(at: Array, chosen: Array) -> tuple[Array, Array]:
    """New offsets for the chosen items, and where their entries were."""
    lengths = at[chosen + 1] - at[chosen]
    new_at = np.concatenate([[0], np.cumsum(lengths)])
    return new_at, np.repeat(at[chosen] - new_at[:-1], lengths) + np.arange(new_at[-1])


def distances_from(network: Network, weight: Array, hubs: Array) -> Array:
    """Exact shortest distances by (position in `hubs`, hub), as the bound needs. A weight may be zero."""
    size = len(network.hub)
    at = np.searchsorted(network.tail, np.arange(size + 1)).astype(np.int32)
    return dijkstra(sparse.csr_array((weight, network.head.astype(np.int32), at), (size, size)), indices=hubs)


def lay_out(network: Network) -> Layout:
    hubs, arcs = len(network.hub), len(network.tail)
    by_arc = network.legs.T.tocsr()
    lower = (network.tier[network.tail] == ACCESS) | (network.tier[network.head] == ACCESS)
    room = np.zeros(arcs, np.int64)
    leg_route, leg_arc = network.legs.nonzero()
    np.maximum.at(room, leg_arc, network.capacity[leg_route])
    hourly = network.route_cost / np.maximum(network.legs @ network.arc_hours, 1e-9) / network.capacity
    fair = network.on_demand_cost.copy()
    np.minimum.at(fair, leg_arc, hourly[leg_route] * network.arc_hours[leg_arc])
    arrays = (
        network.tier,
        network.tail,
        network.head,
        grouped(network.tail, hubs)[0],
        *grouped(network.head, hubs),
        network.on_demand_cost,
        np.maximum(room, 1),
        lower,
        fair,
        network.start,
        network.end,
        network.capacity,
        network.route_cost,
        network.first_arc,
        network.legs.indptr,
        network.legs.indices,
        by_arc.indptr,
        by_arc.indices,
        *grouped(network.first_arc, arcs),
    )
    # Fixed types and writable copies, so that each kernel compiles once.
    return Layout(*(np.array(array, float if array.dtype.kind == "f" else np.int32) for array in arrays))
