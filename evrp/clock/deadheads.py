"""How a vehicle gets from one job to the next: the end that it gives its trip, then empty trips."""

from collections import defaultdict
from functools import cached_property

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import dijkstra

from evrp.clock import tuning
from evrp.clock.durations import Durations
from evrp.engine.lists import owners
from evrp.methods.start import shortest_paths
from evrp.model.fleet import cheapest_moves
from evrp.model.schedule import vehicle_cost
from evrp.network.distances import Floats, Ints
from evrp.network.graph import Network


class Deadheads:
    """A *weight* is a cost, plus `hourly` for the time taken. Tables are by (depot, depot), in `place` order.

    `last` is the last route of each way. `weight`, `cost` and `time` have one more column, for staying where
    the vehicle is as the shift ends, and `due` is by column: by when a duty that ends there must be over.
    """

    def __init__(self, network: Network, durations: Durations) -> None:
        self.network, self.durations, size = network, durations, len(network.depots)
        self.place = np.searchsorted(network.depots, np.arange(len(network.hub)))  # by hub
        self.hourly = tuning.TIME_WORTH * vehicle_cost(network) / network.periods / durations.span  # by hub
        self.route_weight = network.route_cost + self.hourly[network.start] * durations.time

        tail, head = self.place[network.start], self.place[network.end]
        best = cheapest_moves(network, self.route_weight)
        link = np.full((size, size), -1)
        link[tail[best], head[best]] = best
        tiny = 1e-11 * (self.route_weight.max(initial=0) or 1)  # keeps free trips in the sparse graph
        graph = sparse.csr_array((self.route_weight[best] + tiny, (tail[best], head[best])), (size, size))
        reach, before = dijkstra(graph, return_predecessors=True)
        before = np.where(before < 0, np.arange(size)[:, None], before)
        last = np.where(np.isfinite(reach), link[before, np.arange(size)], -1)
        tables = []
        # Each is summed along every path, by doubling.
        for each in (self.route_weight, network.route_cost, durations.time):
            total, back = np.append(each, 0)[last], before
            for _ in range(size.bit_length()):
                total, back = total + np.take_along_axis(total, back, 1), np.take_along_axis(back, back, 1)
            tables.append(np.pad(np.where(np.isfinite(reach), total, np.inf), ((0, 0), (0, 1))))
        (self.weight, self.cost, self.time), self.last = tables, last
        self.due = np.append(durations.due[network.depots], durations.span)
        self.time[:, -1] = durations.span - self.due[:-1]

    @cached_property
    def tour(self) -> Ints:
        """By hub: its rank on a tour of the depots, each followed by the nearest that is left."""
        depots, rank = self.network.depots, np.zeros(len(self.network.hub), np.int64)
        apart = np.minimum(self.weight[:, :-1], np.finfo(float).max / len(depots) ** 2)
        left, here = (
            np.ones(len(depots), bool),
            np.where(self.weight[:, :-1] < np.inf, apart, 0).sum(axis=1).argmax(),
        )
        for step in range(len(depots)):
            rank[depots[here]], left[here] = step, False
            here = np.where(left, apart[here], np.inf).argmin()
        return rank

    @cached_property
    def _sharing(self) -> dict[tuple[int, ...], dict[int, int]]:
        """For each run of first legs, the lightest route that begins with it to each end."""
        legs, at, ends = (
            self.durations.legs.tolist(),
            self.durations.legs_at.tolist(),
            self.network.end.tolist(),
        )
        found: dict[tuple[int, ...], dict[int, int]] = defaultdict(dict)
        for route in np.argsort(self.route_weight, kind="stable").tolist():
            for stop in range(at[route] + 1, at[route + 1] + 1):
                found[tuple(legs[at[route] : stop])].setdefault(ends[route], route)
        return found

    @cached_property
    def halves(self) -> Ints:
        """Rows of three routes: the first is the other two in a row, and costs a little less than they do."""
        network, number = self.network, {stops: route for route, stops in enumerate(self.network.stops)}
        rows = []
        for route, stops in enumerate(network.stops):
            walk = stops.split(">")
            cuts = ((">".join(walk[: at + 1]), ">".join(walk[at:])) for at in range(1, len(walk) - 1))
            rows += [(route, number[a], number[b]) for a, b in cuts if a in number and b in number][:1]
        table = np.array(rows, np.int64).reshape(-1, 3)
        whole, first, second = network.route_cost[table.T]
        return table[(first + second <= (1 + tuning.SPLITTING) * whole)]

    @cached_property
    def twins(self) -> Ints:
        """Rows of two routes that drive the same two arcs, one from each end, if both ends have vehicles."""
        network, at = self.network, self.durations.legs_at
        routes = np.flatnonzero((np.diff(at) == 2) & (network.start == network.end))
        arcs = np.sort([self.durations.legs[at[routes]], self.durations.legs[at[routes] + 1]], axis=0)
        order = np.lexsort(arcs)
        same = np.flatnonzero((np.diff(arcs[:, order]) == 0).all(axis=0))
        pairs = routes[np.column_stack([order[same], order[same + 1]])]
        ends = network.start[pairs]
        return pairs[(np.diff(network.tier[ends])[:, 0] == 0) & network.fleet[ends].all(axis=1)]

    @cached_property
    def extra_trip(self) -> tuple[Ints, Ints]:
        """By arc: the cheapest route that drives it, and how many containers cost less on demand.

        A route that begins with the arc is preferred, since it can leave as soon as its load is there.
        """
        network, arcs, legs = self.network, len(self.network.tail), self.durations.legs
        cost = network.route_cost + self.weight[self.place[network.end], self.place[network.start]]
        driver = owners(self.durations.legs_at)
        ranked = np.lexsort((cost[driver], network.first_arc[driver] != legs, np.isinf(cost[driver])))
        arc, position = np.unique(legs[ranked], return_index=True)
        best = driver[ranked[position]]
        pays = cost[best] < network.capacity[best] * network.on_demand_cost[arc]
        route, most_hired = np.zeros(arcs, np.int64), np.full(arcs, np.iinfo(np.int64).max)
        arc, best = arc[pays], best[pays]
        route[arc], most_hired[arc] = best, cost[best] // network.on_demand_cost[arc]
        return route, most_hired

    @cached_property
    def quickest(self) -> Floats:
        """By (commodity, hub): the least time that a container needs between its gateway and the hub."""
        network = self.network
        return shortest_paths(network, self.durations.arc_time, network.roots, network.inbound)[0]

    def endings(self, route: int, legs: int) -> list[int]:
        """The routes worth choosing among, for a job that drives the first legs of a route."""
        first = self.durations.legs_at[route]
        return list(self._sharing[tuple(self.durations.legs[first : first + legs].tolist())].values())

    def empty_trips(self, source: int, target: int) -> list[int]:
        """The routes from one depot to another, both given by `place`."""
        routes = []
        while target != source and target < len(self.last):
            routes.append(self.last[source, target])
            target = self.place[self.network.start[routes[-1]]]
        return routes[::-1]
