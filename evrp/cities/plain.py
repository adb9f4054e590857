"""The dispatches, miles and fill of a plain plan, by arithmetic alone: what the calibration searches with."""

import numpy as np
import pandas as pd
from scipy import sparse
from scipy.sparse.csgraph import dijkstra

from evrp.network.fleets import SLACK
from evrp.network.graph import ACCESS, GATEWAY, LOCAL, build_network
from evrp.network.instance import Instance


class PlainPlan:
    """Round trips with one stop, for any demand on one three-tier city's routes.

    As in section 4.1, a container takes the chain of round trips that is cheapest for one vehicle each, and
    rides one van, from a local hub of its destination's area. A truck between gateways loads both ways.
    """

    def __init__(self, city: Instance) -> None:
        self.network = net = build_network(city, repositioning=False)
        self.names, size = pd.Index(net.hub), len(net.hub)
        tail, head = net.start, net.head[net.first_arc]
        by_van = net.tier[head] == ACCESS
        usable = (net.legs.sum(axis=1) == 2) & (~by_van | (net.area[tail] == net.area[head]))
        prices = sparse.csr_array((net.route_cost[usable], (tail[usable], head[usable])), (size, size))
        gateways = np.flatnonzero(net.tier == GATEWAY)
        before = dijkstra(prices, indices=gateways, return_predecessors=True)[1].astype(np.int64)

        pairs, arcs = [], []
        origin, at = np.nonzero(before >= 0)
        pair = gateways[origin] * size + at
        while len(at):  # walk back from every hub, a leg at a time
            pairs.append(pair)
            arcs.append(net.arc_between(before[origin, at], at))
            at = before[origin, at]
            origin, at, pair = (column[at != gateways[origin]] for column in (origin, at, pair))
        rows, columns = np.concatenate(pairs), np.concatenate(arcs)
        self.paths = sparse.csr_array((np.ones(len(rows)), (rows, columns)), (size * size, len(net.tail)))
        self.back = net.arc_between(net.head, net.tail)

    def figures(self, demand: pd.DataFrame) -> dict[str, float]:
        """Totals over the periods of `demand`, which are numbered from 0.

        `lost` is the percentage of all dispatches that would lack a van if the vans were spread evenly.
        """
        net, size = self.network, len(self.names)
        origin, destination = (
            self.names.get_indexer(pd.Index(demand[end])) for end in ("origin", "destination")
        )
        period = demand["period"].to_numpy(np.int64)
        rows = sparse.csr_array((demand["containers"].to_numpy(float), (period, np.arange(len(demand)))))
        load = (rows @ self.paths[origin * size + destination]).toarray()

        by_van = net.tier[net.head] == ACCESS
        linking = (net.tier[net.tail] == GATEWAY) & (net.tier[net.head] == GATEWAY)
        capacity = np.where(by_van, net.parameters.van_capacity, net.parameters.truck_capacity)
        trips = np.ceil(load / capacity)
        need = pd.DataFrame((trips * by_van).T).groupby(net.tail).sum()  # vans, by hub and period
        need = need[net.tier[need.index] == LOCAL].to_numpy()
        beyond = np.maximum(need - SLACK * need.max(axis=1).mean(), 0).sum()
        trips = np.where(linking, np.maximum(trips, trips[:, self.back]) / 2, trips).sum(axis=0)
        miles = 2 * trips * net.arc_miles
        return {
            "fill": 100 * (load * net.arc_miles).sum() / (miles @ capacity),
            "trucks": trips[~by_van].sum(),
            "vans": trips[by_van].sum(),
            "miles": miles.sum(),
            "lost": 100 * beyond / trips.sum(),
        }
