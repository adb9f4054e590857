"""Fleet rules (5)-(10) as a flow of vehicles through time, which keeps every column to two entries."""

import numpy as np
from scipy import sparse

from evrp.network.distances import Floats
from evrp.network.graph import Network


def fleet_balance(network: Network, cyclic: bool) -> tuple[sparse.csr_array, Floats]:
    """Rows by (period, depot) and their limits: vehicles that leave or wait, less those that came or waited.

    The columns are vehicles by (period, route), then idle vehicles by (period, depot). A cyclic horizon has
    one more period of rows, which brings the vehicles home.
    """
    periods, depots = network.periods, network.depots
    hubs = sparse.eye_array(len(network.hub), format="csr")[depots].tocsc()
    now, then = sparse.eye_array(periods + cyclic, periods), sparse.eye_array(periods + cyclic, periods, k=-1)
    driving = sparse.kron(now, hubs[:, network.start]) - sparse.kron(then, hubs[:, network.end])
    waiting = sparse.kron(now - then, hubs[:, depots])
    limit = np.zeros((periods + cyclic, len(depots)))
    limit[0] = network.fleet[depots]
    limit[periods:] = -network.fleet[depots]
    return sparse.hstack([driving, waiting], format="csr"), limit.ravel()
