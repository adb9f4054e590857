"""A quick, feasible plan with no solver: the start of every model, and the floor under every deadline."""

import heapq

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import dijkstra

from evrp.errors import InputError
from evrp.model.decisions import Decisions
from evrp.network.distances import Floats, Ints
from evrp.network.graph import Bools, Network

_TINY = 1e-11


def all_on_demand(network: Network) -> Decisions:
    """Containers along their cheapest paths, and no vehicles."""
    return Decisions(np.zeros((network.periods, len(network.stops)), np.int64), _cheapest_flow(network))


def first_plan(network: Network, cyclic: bool = False) -> Decisions:
    """Send containers along their cheapest paths, then hand out vehicles by saving per dollar."""
    plan = all_on_demand(network)
    flow, vehicles = plan.flow, plan.vehicles
    size = len(network.hub)
    capacity = np.ones(size, np.int64)
    capacity[network.start] = network.capacity
    trips = np.ceil(_by_direction(network, flow) / capacity[network.near])
    need = np.array([np.maximum(*map(np.bincount, network.near, each, [size] * 2)) for each in trips])
    loader, fleet = _Loader(network), network.fleet
    for period in range(network.periods):
        later = need[period + 1 :].max(axis=0, initial=0).astype(np.int64)
        spare = np.maximum(fleet - later, 0)
        limits = [0 * fleet] if cyclic else [spare, fleet]
        vehicles[period] = driven = loader.load(flow[period], fleet, limits)
        moved = np.bincount(network.end, driven, size) - np.bincount(network.start, driven, size)
        fleet = fleet + moved.astype(np.int64)
    return plan


def _tiny(costs: Floats) -> float:
    """Keeps free arcs in a sparse graph, and free routes out of a denominator."""
    return _TINY * (costs[np.isfinite(costs)].max(initial=0) or 1)


def _by_direction(network: Network, flow: Ints) -> Ints:
    """Flow summed over the commodities of each direction, which takes the place of their axis."""
    deliveries, pickups = np.split(flow, [np.count_nonzero(~network.inbound)], axis=-2)
    return np.stack([deliveries.sum(axis=-2), pickups.sum(axis=-2)], axis=-2)


def shortest_paths(
    network: Network, length: Floats, roots: Ints, inbound: Bools | bool = False
) -> tuple[Floats, Ints]:
    """By (root, hub): a container's distance from the root, and the next hub towards the root.

    Where `inbound`, the distance is to the root, as a pickup travels.
    """
    size, roots = len(network.hub), np.asarray(roots)
    distance, nearer = np.empty((len(roots), size)), np.empty((len(roots), size), np.int64)
    for direction in (0, 1):
        if (chosen := np.broadcast_to(inbound, len(roots)) == direction).any():
            weight = np.where(network.permitted[direction], length + _tiny(length), np.inf)
            graph = sparse.csr_array(
                (weight, (network.near[direction], network.far[direction])), (size, size)
            )
            distance[chosen], nearer[chosen] = dijkstra(
                graph, indices=roots[chosen], return_predecessors=True
            )
    return distance, nearer


def _cheapest_flow(network: Network) -> Ints:
    """An arc costs a seat on the cheapest route that drives it, or a trip on demand if that is less."""
    legs = network.legs.tocoo()
    route, arc = legs.row, legs.col
    seat = network.route_cost[route] / network.capacity[route]
    loaded = np.bincount(route, network.arc_hours[arc], len(network.stops))[route]
    round_trip = 2 * seat * network.arc_hours[arc] / np.maximum(loaded, _TINY)
    staffed = network.fleet[network.start[route]] > 0
    price = network.on_demand_cost.copy()
    np.minimum.at(price, arc[staffed], np.maximum(round_trip, seat / 2)[staffed])
    distance, before = shortest_paths(network, price + network.handling_cost, network.roots, network.inbound)

    flow = np.zeros((network.periods, len(network.roots), len(network.tail)), np.int64)
    period, commodity = network.demand_period, network.demand_commodity
    at, amount = network.demand_leaf, network.demand
    if (lost := np.isinf(distance[commodity, at])).any():
        ends = network.demand_origin, network.demand_destination
        origin, destination = (network.hub[end[lost][0]] for end in ends)
        how = (
            ", even with transfers: add one"
            if network.relays
            else " without a relay: add one, or allow relays"
        )
        raise InputError(f"no route reaches {destination!r} from {origin!r}{how}")
    while len(at):
        previous = before[commodity, at]
        arc = network.arc_outward(previous, at, network.inbound[commodity])
        np.add.at(flow, (period, commodity, arc), amount)
        going = previous != network.roots[commodity]
        period, commodity, at, amount = period[going], commodity[going], previous[going], amount[going]
    return flow


class _Loader:
    """Chooses one period's vehicles. A route s>i>j may also take over containers that wait on arc s>j."""

    def __init__(self, network: Network) -> None:
        self.network = network
        legs = network.legs.tocoo()
        route, arc = legs.row, legs.col
        first, second = np.full((2, len(network.stops)), -1)
        opening = network.tail[arc] == network.start[route]
        first[route[opening]] = arc[opening]
        following = (first[route] >= 0) & (network.tail[arc] == network.head[first[route]])
        second[route[following]] = arc[following]
        bypass, onward = np.full(len(network.stops), -1), second >= 0
        bypass[onward] = network.arc_between(network.start[onward], network.head[second[onward]])
        bypass[route[arc == bypass[route]]] = -1
        # The detour must be open to every direction that can be waiting on the arc that it replaces.
        directions = np.unique(network.inbound).astype(np.int64)
        permitted = network.permitted[directions]
        carried = ((permitted[:, first] & permitted[:, second]) | ~permitted[:, bypass]).all(axis=0)
        bypass[~carried | (network.on_demand_cost[bypass] < network.handling_cost)] = -1
        self.bypass = bypass
        self.detours = np.column_stack([first, second, bypass]).tolist()
        arcs, edges = network.legs.indices.tolist(), network.legs.indptr.tolist()
        self.arcs = [arcs[edges[r] : edges[r + 1]] for r in range(len(network.stops))]
        self.price, self.capacity = network.on_demand_cost.tolist(), network.capacity.tolist()
        self.cost = np.maximum(network.route_cost, _tiny(network.on_demand_cost)).tolist()
        self.start, self.end = network.start.tolist(), network.end.tolist()
        self.waiting: list[int] = []

    def load(self, flow: Ints, fleet: Ints, limits: list[Ints]) -> Ints:
        """Vehicles by route; `flow` is amended in place. Each limit caps a hub's net loss for one pass."""
        self.waiting = flow.sum(axis=0).tolist()
        vehicles = np.zeros(len(self.cost), np.int64)
        idle, lost = fleet.tolist(), [0] * len(fleet)
        for limit in limits:
            most, queue = limit.tolist(), self._candidates()
            while queue:
                hoped, route = heapq.heappop(queue)
                start, end = self.start[route], self.end[route]
                allowed = idle[start] if start == end else min(idle[start], most[start] - lost[start])
                if allowed <= 0:
                    continue
                worth, count, taken = self._offer(route)
                if worth <= 1:
                    continue
                if worth >= -hoped * (1 - _TINY):
                    count = min(count, allowed)
                    self._board(route, count, taken, flow)
                    vehicles[route] += count
                    idle[start] -= count
                    lost[start] += count
                    lost[end] -= count
                heapq.heappush(queue, (-worth, route))
        return vehicles

    def _candidates(self) -> list[tuple[float, int]]:
        """A heap of the routes that might pay, under an upper estimate of their worth."""
        net, waiting = self.network, np.array(self.waiting)
        saved = np.zeros(len(self.cost))
        for capacity in np.unique(net.capacity):
            value = np.append(np.minimum(waiting, capacity) * net.on_demand_cost, 0)
            saved += (net.capacity == capacity) * (net.legs @ value[:-1] + value[self.bypass])
        worth = saved / self.cost
        routes = np.flatnonzero(worth > 1)
        return sorted(zip((-worth[routes]).tolist(), routes.tolist(), strict=True))

    def _offer(self, route: int) -> tuple[float, int, int]:
        """On-demand dollars saved per dollar, how many vehicles do as well, and what each takes over."""
        waiting, capacity = self.waiting, self.capacity[route]
        saved, counts, taken = 0.0, [], 0
        for arc in self.arcs[route]:
            if waiting[arc]:
                saved += min(waiting[arc], capacity) * self.price[arc]
                counts.append(waiting[arc] // capacity)
        first, second, bypass = self.detours[route]
        if (
            bypass >= 0
            and (taken := min(waiting[bypass], capacity - max(waiting[first], waiting[second]))) > 0
        ):
            saved += taken * (self.price[bypass] - self.network.handling_cost)
            counts.append(waiting[bypass] // taken)
        return saved / self.cost[route], max(min(counts, default=1), 1), max(taken, 0)

    def _board(self, route: int, count: int, taken: int, flow: Ints) -> None:
        waiting = self.waiting
        for arc in self.arcs[route]:
            waiting[arc] = max(waiting[arc] - count * self.capacity[route], 0)
        if taken:
            first, second, bypass = self.detours[route]
            waiting[bypass] -= count * taken
            moved = np.diff(np.minimum(flow[:, bypass].cumsum(), count * taken), prepend=0)
            flow[:, bypass] -= moved
            flow[:, first] += moved
            flow[:, second] += moved
