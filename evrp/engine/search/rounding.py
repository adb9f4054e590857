"""Whole numbers near the relaxation's solution. They may break fleet limits; the search mends that."""

import numpy as np

from evrp.engine.bound.pools import Paths
from evrp.engine.kernel import Array, kernel
from evrp.engine.layout import Layout
from evrp.engine.lists import grouped
from evrp.model.decisions import Decisions
from evrp.network.graph import Network


def rounded(network: Network, layout: Layout, paths: Paths, vehicles: Array) -> Decisions:
    # Rounding running totals by start hub keeps each hub's departures within one of the relaxation's.
    order = np.lexsort((layout.first_arc, layout.start))
    whole = np.zeros(vehicles.shape, np.int64)
    whole[:, order] = np.diff(np.floor(np.cumsum(vehicles[:, order], axis=1) + 0.5), axis=1, prepend=0)
    flow = np.zeros((network.periods, len(network.roots), len(layout.tail)), np.int64)
    orders = np.array([network.demand_period, network.demand_commodity, network.demand])
    _round_paths(orders, grouped(paths.order, len(network.demand))[0], paths, flow)
    return Decisions(whole, flow)


@kernel
def _round_paths(orders: Array, paths_at: Array, paths: Paths, flow: Array) -> None:
    """Round down, then give each container left over to the path whose arcs have been rounded down most."""
    owed = np.zeros((flow.shape[0], flow.shape[2]))
    for order in range(orders.shape[1]):
        period, commodity, left = orders[:, order]
        first, last = paths_at[order], paths_at[order + 1]
        for path in range(first, last):
            amount = min(int(paths.flow[path] + 1e-6), left)
            left -= amount
            for link in paths.links[paths.links_at[path] : paths.links_at[path + 1]]:
                flow[period, commodity, link // 2] += amount
                owed[period, link // 2] += paths.flow[path] - amount
        for _ in range(left):
            best, most = first, -np.inf
            for path in range(first, last):
                due = 0.0
                for link in paths.links[paths.links_at[path] : paths.links_at[path + 1]]:
                    due += owed[period, link // 2] - 0.5
                if due > most and paths.flow[path] % 1 > 0:
                    best, most = path, due
            for link in paths.links[paths.links_at[best] : paths.links_at[best + 1]]:
                flow[period, commodity, link // 2] += 1
                owed[period, link // 2] -= 1
