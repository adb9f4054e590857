"""Fleet rules (5)-(10) as a flow of vehicles through time, which keeps every column to two entries."""

import numpy as np
from scipy import sparse

from evrp.network.distances import Floats, Ints
from evrp.network.graph import Network


def fleet_balance(
    network: Network, cyclic: bool, trips: tuple[Ints, Ints, Ints] | None = None
) -> tuple[sparse.csr_array, Floats]:
    """Rows by (period, depot) and their limits: vehicles that leave or wait, less those that came or waited.

    The columns are vehicles by (period, route), or on `trips`, which are periods, starts and ends. Then come
    idle vehicles by (period, depot). A cyclic horizon has one more period of rows, which brings them home.
    """
    periods, depots, size = network.periods, network.depots, len(network.depots)
    period, start, end = trips or (
        np.arange(periods).repeat(len(network.start)),
        np.tile(network.start, periods),
        np.tile(network.end, periods),
    )
    waits = np.arange(periods * size)
    leave, arrive = (np.append(period * size + np.searchsorted(depots, hub), waits) for hub in (start, end))
    column, ones, shape = np.arange(len(leave)), np.ones(len(leave)), ((periods + 1) * size, len(leave))
    balance = sparse.csr_array((ones, (leave, column)), shape)
    balance -= sparse.csr_array((ones, (arrive + size, column)), shape)
    limit = np.zeros((periods + cyclic, size))
    limit[0] = network.fleet[depots]
    limit[periods:] = -network.fleet[depots]
    return balance[: limit.size], limit.ravel()


def cheapest_moves(network: Network, route_cost: Floats) -> Ints:
    """The cheapest route from each depot to each other one that a route reaches."""
    moves = np.flatnonzero(network.start != network.end)
    moves = moves[np.argsort(route_cost[moves], kind="stable")]
    return moves[
        np.unique(network.start[moves] * len(network.hub) + network.end[moves], return_index=True)[1]
    ]
