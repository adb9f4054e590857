"""Section 4.2: the network cut into a first echelon and one second echelon for each area."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from evrp.methods.start import shortest_paths
from evrp.network.distances import Ints
from evrp.network.graph import ACCESS, GATEWAY, LOCAL, Network


@dataclass(frozen=True, eq=False)
class Part:
    """A restricted network, with the whole network's numbers for its hubs, arcs and routes."""

    name: str
    network: Network
    hubs: Ints
    arcs: Ints
    routes: Ints

    def over(self, periods: int, fleet: Ints, demand: Ints) -> Network:
        """The subproblem for rows of (period, origin, destination, containers), in the whole's numbers."""
        period, origin, destination, containers = demand[np.isin(demand[:, 2], self.hubs)].T
        shape = periods, len(self.hubs), len(self.hubs)
        key = np.ravel_multi_index((period, *np.searchsorted(self.hubs, [origin, destination])), shape)
        keys, entry = np.unique(key, return_inverse=True)
        period, origin, destination = np.unravel_index(keys, shape)
        return replace(
            self.network,
            periods=periods,
            fleet=fleet[self.hubs] * np.isin(np.arange(len(self.hubs)), self.network.start),
            demand_period=period,
            demand_origin=origin,
            demand_destination=destination,
            demand=np.bincount(entry, containers, len(keys)).astype(np.int64),
        )


def first_echelon(network: Network) -> Part:
    """Gateways, local hubs and trucks. A two-tier network has one echelon, which is all of it."""
    inside = (network.tier != ACCESS) | (LOCAL not in network.tier)
    return _part("the first echelon", network, inside, GATEWAY)


def second_echelons(network: Network) -> list[Part]:
    """Local hubs, access hubs and vans, for each area that has local hubs."""
    area, parts = _workable_areas(network), []
    for label in np.unique(area[network.tier == LOCAL]):
        inside = (area == label) & (network.tier != GATEWAY)
        name = network.hub[np.argmax(inside & (network.tier == LOCAL))]
        parts.append(_part(f"the area of {name}", network, inside, LOCAL))
    return parts


def _workable_areas(network: Network) -> Ints:
    """The user's areas, joined where a container has no way to its access hub within that hub's area."""
    area, tier, origins = network.area.copy(), network.tier, network.roots
    if LOCAL not in tier:
        return area
    by_truck = (tier[network.tail] != ACCESS) & (tier[network.head] != ACCESS)
    by_van = (tier[network.tail] != GATEWAY) & (tier[network.head] != GATEWAY)
    trucked, _ = shortest_paths(network, np.where(by_truck, 0, np.inf), origins)
    locals_ = np.flatnonzero(tier == LOCAL)
    supplied = np.isfinite(trucked[:, locals_])
    within = by_van & (area[network.tail] == area[network.head])
    reached = supplied.astype(np.int64) @ np.isfinite(
        shortest_paths(network, np.where(within, 0, np.inf), locals_)[0]
    )
    pairs = np.column_stack([network.demand_commodity, network.demand_destination])
    if not len(stranded := np.unique(pairs[reached[tuple(pairs.T)] == 0], axis=0)):
        return area
    miles, before = shortest_paths(network, np.where(by_van, network.arc_miles, np.inf), locals_)
    for commodity, hub in stranded:
        nearest = np.argmin(np.where(supplied[commodity], miles[:, hub], np.inf))
        while (previous := before[nearest, hub]) >= 0:
            area[area == area[previous]] = area[hub]
            hub = previous
    return area


def _part(name: str, whole: Network, inside: NDArray[np.bool_], depot_tier: int) -> Part:
    hubs, number = np.flatnonzero(inside), np.cumsum(inside) - 1
    arcs = np.flatnonzero(inside[whole.tail] & inside[whole.head])
    based = inside[whole.start] & inside[whole.end] & (whole.tier[whole.start] == depot_tier)
    routes = np.flatnonzero(based & inside[whole.head[whole.first_arc]])  # any other must set out empty
    arc_number = np.full(len(whole.tail), -1)
    arc_number[arcs] = np.arange(len(arcs))
    nothing = np.zeros(0, np.int64)
    network = replace(
        whole,
        hub=tuple(whole.hub[hub] for hub in hubs),
        tier=whole.tier[hubs],
        area=whole.area[hubs],
        fleet=whole.fleet[hubs],
        stop_hours=whole.stop_hours[hubs],
        tail=number[whole.tail[arcs]],
        head=number[whole.head[arcs]],
        arc_miles=whole.arc_miles[arcs],
        arc_hours=whole.arc_hours[arcs],
        on_demand_cost=whole.on_demand_cost[arcs],
        stops=tuple(whole.stops[route] for route in routes),
        start=number[whole.start[routes]],
        end=number[whole.end[routes]],
        first_arc=arc_number[whole.first_arc[routes]],
        capacity=whole.capacity[routes],
        route_cost=whole.route_cost[routes],
        legs=whole.legs[routes][:, arcs],
        demand_period=nothing,
        demand_origin=nothing,
        demand_destination=nothing,
        demand=nothing,
    )
    return Part(name, network, hubs, arcs, routes)
