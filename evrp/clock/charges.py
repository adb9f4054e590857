"""What each trip is charged for its vehicle, so that periods can be planned and bounded without a clock.

A trip pays a price for each hour that it takes, and the difference in a vehicle's worth between its two ends.
Whatever these prices are, a timetable's cost is its charged trips plus a remainder for each vehicle, and the
remainder has a floor. docs/timetable-method.md has the proof.
"""

from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from evrp.clock import tuning
from evrp.clock.durations import Durations
from evrp.model.highs import interior_prices
from evrp.model.job import Program
from evrp.model.program import power_of_two
from evrp.model.schedule import vehicle_cost
from evrp.network.distances import Floats, Ints
from evrp.network.graph import Network


class Charges(NamedTuple):
    route_cost: Floats  # by (period, route), charges included. None is negative
    hourly: Floats  # by (period, route): the price of its time
    remainder: float  # the least that all vehicles together add to the charged costs. It is at most 0


def pools(network: Network) -> Ints:
    """By hub: a number that it shares with every hub to or from which a vehicle can move."""
    size = len(network.hub)
    moves = sparse.coo_array((np.ones(len(network.start)), (network.start, network.end)), (size, size))
    return connected_components(moves, directed=False)[1]


def charges_at(
    network: Network, durations: Durations, cyclic: bool, hourly: Floats, worth: Floats
) -> Charges:
    """From any prices: `hourly`, not negative, by (period, pool), and `worth` by (period, hub)."""
    pool, start, end = pools(network), network.start, network.end
    timed = network.route_cost + hourly[:, pool[start]] * durations.time
    gained = worth[:, end] - worth[:, start]
    paying = gained > timed  # a trip that paid for itself would be driven without end
    share = (timed[paying] / gained[paying]).min(initial=1)
    worth = share * worth

    def least(values: Floats) -> Floats:
        lowest = np.full(pool.max() + 1, np.inf)
        np.minimum.at(lowest, pool, values)
        return lowest[pool]

    remainder = vehicle_cost(network) - durations.span * hourly.sum(axis=0)[pool] - worth[0]
    remainder += sum(least(worth[period - 1] - worth[period]) for period in range(1, network.periods))
    remainder += worth[-1] if cyclic else least(worth[-1])
    charged = np.maximum(timed - share * gained, 0)
    return Charges(charged, hourly[:, pool[start]], float((network.fleet * np.minimum(remainder, 0)).sum()))


def charges_for(network: Network, durations: Durations, cyclic: bool, load: Ints) -> Charges:
    """At the prices of the cheapest fractional fleet that carries some loads, by (period, arc)."""
    periods, depots = network.periods, network.depots
    pool, size = pools(network), len(depots)
    names, depot_pool = np.unique(pool[depots], return_inverse=True)
    trip = network.route_cost.mean() + vehicle_cost(network).mean() * durations.time.mean() / durations.span
    unit = power_of_two(trip or network.on_demand_cost.mean() or 1)

    # Columns: trips by (period, route), vehicles by (period, depot), containers sent on demand, and vehicles
    # that appear from nowhere at a high price. That price caps a vehicle's worth, which in a cycle is fixed
    # only up to a constant, and would drift off until the solver lost its precision.
    at_depot = sparse.eye_array(len(network.hub), format="csr")[depots].tocsc()
    members = sparse.csr_array((np.ones(size), (depot_pool, np.arange(size))))
    each, loaded = sparse.eye_array(periods), np.flatnonzero(load)
    then = sparse.eye_array(periods, k=1) + cyclic * sparse.eye_array(periods, k=1 - periods)
    rows = [
        [  # no more leave a depot, or stay for the next period, than came or were there
            sparse.kron(each, at_depot[:, network.start] - at_depot[:, network.end]),
            sparse.kron(then - each, sparse.eye_array(size)),
            None,
            -sparse.eye_array(periods * size),
        ],
        [  # a pool's trips fit in its vehicles' shifts
            sparse.kron(each, members @ at_depot[:, network.start] * (durations.time / durations.span)),
            -sparse.kron(each, members),
            None,
            None,
        ],
        [  # the loads are carried
            -sparse.kron(each, network.legs.T * network.capacity, format="csr")[loaded],
            None,
            -sparse.eye_array(len(loaded)),
            None,
        ],
    ]
    matrix = sparse.block_array(rows, format="csc", dtype=float)
    fleet = np.append(vehicle_cost(network)[depots], np.zeros((periods - 1) * size))
    earnings = (network.capacity * (network.legs @ network.on_demand_cost)).max() * periods
    conjured = np.full(periods * size, tuning.WORTH_CAP * (fleet.max() + earnings + unit))
    hired = network.on_demand_cost[loaded % load.shape[1]]
    cost = np.concatenate([np.tile(network.route_cost, periods), fleet, hired, conjured])
    most = np.full(len(cost), np.inf)
    most[periods * len(network.stops) :][:size] = network.fleet[depots]
    limit = np.zeros(matrix.shape[0])
    limit[len(limit) - len(loaded) :] = -load.ravel()[loaded]
    program = Program(
        cost=cost / unit,
        matrix=matrix,
        row_lower=np.full(len(limit), -np.inf),
        row_upper=limit,
        lower=0 * cost,
        upper=most,
        integer=np.zeros(len(cost), bool),
    )
    hourly, worth = np.zeros((periods, pool.max() + 1)), np.zeros((periods, len(network.hub)))
    duals = interior_prices(program)  # at a vertex, some trips that nobody drives would look free
    if duals is None:  # every hour then bears an equal part of its vehicle's cost
        hourly[:, pool[depots]] = vehicle_cost(network)[depots] / periods / durations.span
    else:
        price = unit * np.maximum(-duals, 0)
        worth[:, depots] = price[: periods * size].reshape(periods, size)
        hourly[:, names] = (
            price[periods * size :][: periods * len(names)].reshape(periods, -1) / durations.span
        )
    return charges_at(network, durations, cyclic, hourly, worth)
