"""Section 4.1.1: the price of reaching a hub from a depot. As printed, prices are per vehicle."""

import numpy as np
from scipy.sparse.csgraph import csgraph_from_dense, floyd_warshall

from evrp.methods.start import shortest_paths
from evrp.network.distances import Floats, Ints
from evrp.network.graph import Network


def covering_prices(network: Network, depots: Ints) -> Floats:
    """λ by (depot, hub). The unit-flow program's optimum is the cheapest route that visits the hub."""
    legs = network.legs.tocoo()
    price = np.full((len(depots), len(network.hub)), np.inf)
    at = np.searchsorted(depots, network.start[legs.row]), network.head[legs.col]
    np.minimum.at(price, at, network.route_cost[legs.row])
    return price


def transfer_prices(network: Network, depots: Ints) -> Floats:
    """μ* by (depot, depot): the cheapest route that ends there, closed by Floyd-Warshall.

    Where no chain of such routes leads, as without repositioning, routes that only visit a depot will do.
    """
    ending = np.full((len(depots), len(depots)), np.inf)
    np.minimum.at(ending, tuple(np.searchsorted(depots, [network.start, network.end])), network.route_cost)
    printed, lenient = (
        floyd_warshall(csgraph_from_dense(price, null_value=np.inf))
        for price in (ending, np.minimum(ending, covering_prices(network, depots)[:, depots]))
    )
    return np.where(np.isinf(printed), lenient, printed)


def route_prices(network: Network, depots: Ints) -> Floats:
    """λ by (depot, hub), closed over transfers at other depots."""
    direct, price = covering_prices(network, depots), np.full((len(depots), len(network.hub)), np.inf)
    transfer = transfer_prices(network, depots)
    for via in range(len(depots)):
        price = np.minimum(price, transfer[:, [via]] + direct[via])
    return np.where(np.isinf(hired_prices(network, depots)), np.inf, price)  # a route may leave its area


def hired_prices(network: Network, depots: Ints) -> Floats:
    """A full load on demand, by (depot, hub). Infinite only where no arcs lead."""
    return shortest_paths(network, network.on_demand_cost, depots)[0] * network.capacity.max(initial=1)


def fallback_prices(network: Network, depots: Ints) -> Floats:
    """λ, or a full load on demand where the paper's price is infinite although arcs lead there."""
    price = route_prices(network, depots)
    return np.where(np.isinf(price), hired_prices(network, depots), price)
