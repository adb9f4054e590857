"""The best plan that takes each period's paths from one of several plans: a restricted model (1)-(11).

The periods of a plan are tied together by its fleet alone. So the model picks one plan's paths for each
period, and chooses the vehicles afresh: on any route that one of the plans drives, on that route with another
end, or empty between two hubs.
"""

import math
from collections.abc import Sequence

import numpy as np
from scipy import sparse

from evrp.methods.contract import Options
from evrp.model.decisions import Decisions
from evrp.model.fleet import cheapest_moves, fleet_balance
from evrp.model.job import Program
from evrp.model.program import solve_program
from evrp.network.distances import Ints
from evrp.network.graph import Bools, Network

_NODES = 20  # the first node nearly always proves the optimum


def recombine(
    network: Network,
    best: Decisions,
    others: Sequence[Decisions],
    options: Options,
    seconds: float = math.inf,
) -> Decisions:
    """A plan that costs no more than `best`, which is feasible. The others may break the fleet rules."""
    net, periods = network, network.periods
    plans = [best, *others]
    # Where one size of vehicle drives an arc, loads are counted in whole vehicles, which tightens the model.
    legs = net.legs.tocoo()
    size = np.zeros(len(net.tail), np.int64)
    np.gcd.at(size, legs.col, net.capacity[legs.row])
    size = size.clip(1)
    room = sparse.csc_array(
        (net.capacity[legs.row] // size[legs.col], (legs.col, legs.row)), net.legs.T.shape
    )

    choices: dict[tuple[int, bytes], tuple[float, int]] = {}  # by period and need: the least cost, and whose
    for number, plan in enumerate(plans):
        load, hired = plan.flow.sum(axis=1), plan.on_demand(net)
        costs = (hired * net.on_demand_cost).sum(axis=1) + net.handling_cost * load.sum(axis=1)
        for at, vehicles in enumerate(-((hired - load) // size)):
            key, choice = (at, vehicles.tobytes()), (float(costs[at]), number)
            choices[key] = min(choices.get(key, choice), choice)
    period = np.array([at for at, _ in choices])
    cost, source = np.array(list(choices.values())).T
    need = sparse.coo_array(np.array([np.frombuffer(row, np.int64) for _, row in choices]))
    slot = period[need.row] * len(net.tail) + need.col
    needs = sparse.csr_array((need.data, (slot, need.row)), (periods * len(net.tail), len(period)))

    balance, limit = fleet_balance(net, options.cyclic)
    driven = np.flatnonzero(_worth_driving(net, np.sum([plan.vehicles for plan in plans], axis=0)))
    idle = np.arange(periods * len(net.stops), balance.shape[1])
    seats = sparse.kron(sparse.eye_array(periods), room, format="csc")[:, driven]
    needed = np.flatnonzero(needs.sum(axis=1))
    one_each = sparse.csr_array((np.ones(len(period)), (period, np.arange(len(period)))))
    balance = balance.tocsc()
    blocks = [
        [balance[:, driven], balance[:, idle], None],
        [seats.tocsr()[needed], None, -needs[needed]],
        [None, None, one_each],
    ]
    sizes = len(driven), len(idle), len(period)
    program = Program(
        cost=np.concatenate([np.tile(net.route_cost, periods)[driven], np.zeros(len(idle)), cost]),
        matrix=sparse.block_array(blocks, format="csc", dtype=float),
        row_lower=np.concatenate([limit, np.zeros(len(needed)), np.ones(periods)]),
        row_upper=np.concatenate([limit, np.full(len(needed), np.inf), np.ones(periods)]),
        lower=np.zeros(sum(sizes)),
        upper=np.repeat([net.fleet.sum(), np.inf, 1], sizes),
        integer=np.repeat([True, False, True], sizes),
    )
    waiting = best.idle(net)[:-1, net.depots]
    start = np.concatenate(
        [best.vehicles.ravel()[driven], waiting.ravel(), np.arange(len(period)) < periods], dtype=float
    )
    values = solve_program(
        program,
        options.solver,
        start=start,
        node_limit=_NODES,
        seconds=seconds,
        heuristics=False,
        presolve=False,
    ).values
    if values is None:
        return best
    vehicles, flow = np.zeros(best.vehicles.size, np.int64), best.flow.copy()
    vehicles[driven] = values[: len(driven)]
    for chosen in np.flatnonzero(values[-len(period) :]):
        flow[period[chosen]] = plans[int(source[chosen])].flow[period[chosen]]
    return min(best, Decisions(vehicles.reshape(periods, -1), flow), key=lambda plan: plan.cost(net))


def _worth_driving(network: Network, used: Ints) -> Bools:
    """By (period, route): those `used`, the same with other ends, and the cheapest between two hubs."""
    _, trip = np.unique([stops.rpartition(">")[0] for stops in network.stops], return_inverse=True)
    worth = np.array([np.isin(trip, trip[row > 0]) for row in used])
    worth[:, cheapest_moves(network, network.route_cost)] = True
    return worth
