"""Making vehicles keep the fleet rules exactly, with the containers' paths left as they are."""

import numpy as np
from scipy import sparse

from evrp.engine.layout import Layout
from evrp.engine.lists import spans
from evrp.errors import SolveError
from evrp.model.decisions import Decisions
from evrp.model.fleet import cheapest_moves, fleet_balance
from evrp.model.job import Program
from evrp.model.program import solve_program
from evrp.network.graph import Network


def within_fleet(
    network: Network, layout: Layout, decisions: Decisions, cyclic: bool, solver: str
) -> Decisions:
    """Each vehicle is kept, ended elsewhere or withdrawn, and empty ones may be sent: a minimum-cost flow.

    Withdrawing them all is always possible, since any arc can be served on demand.
    """
    periods, routes = decisions.vehicles.shape
    # A route's last vehicle may be nearly empty, so it is a group of its own. The others count as full.
    parts = np.array([np.minimum(decisions.vehicles, 1), np.maximum(decisions.vehicles - 1, 0)])
    full, period, route = np.nonzero(parts)
    count = parts[full, period, route]
    at, entries = spans(layout.siblings_at, layout.first_arc[route])
    group, choice = np.repeat(np.arange(len(route)), np.diff(at)), layout.siblings[entries]
    matters = (choice == route[group]) | (layout.end[choice] != layout.end[route[group]])
    group, choice = group[matters], choice[matters]

    # A choice is credited with the on-demand cost that it averts on the legs that it keeps.
    load = decisions.flow.sum(axis=1)
    over = load - (decisions.vehicles * network.capacity) @ network.legs
    kept = network.legs[route[group]].multiply(network.legs[choice]).tocoo()
    seats, excess = layout.capacity[choice[kept.row]], over[period[group[kept.row]], kept.col]
    excess = np.where(full[group[kept.row]], load[period[group[kept.row]], kept.col] - seats, excess)
    averted = np.bincount(
        kept.row, np.clip(excess + seats, 0, seats) * layout.on_demand[kept.col], len(choice)
    )

    empty = (np.arange(periods)[:, None] * routes + cheapest_moves(network, layout.cost)).ravel()
    balance, limit = fleet_balance(network, cyclic)
    column = np.concatenate(
        [period[group] * routes + choice, empty, np.arange(periods * routes, balance.shape[1])]
    )
    driving = len(choice) + len(empty)
    cost = np.zeros(len(column))
    cost[:driving] = layout.cost[column[:driving] % routes]
    cost[: len(choice)] -= averted

    # The unknowns are changes to the plan, so that the solver's work follows the shortage, not the fleet.
    # Each moves a vehicle from its route to the choice, or withdraws it if the choice is that same route.
    own = np.flatnonzero(choice == route[group])
    square, each = (len(column), len(column)), np.arange(len(group))
    taken = sparse.csc_array((np.ones(len(group)), (own[group], each)), square)
    change = sparse.diags_array(np.isin(np.arange(len(column)), own, invert=True) * 1.0) - taken
    now = np.bincount(own, count, len(column))
    balance = balance.tocsc()[:, column]
    limit = limit - balance @ now
    program = Program(
        cost=cost @ change,
        matrix=sparse.vstack([balance @ change, taken[own]], format="csc"),
        row_lower=np.concatenate([limit, np.full(len(count), -np.inf)]),
        row_upper=np.concatenate([limit, count]),
        lower=np.zeros(len(column)),
        upper=np.concatenate([count[group], np.full(len(column) - len(group), np.inf)]),
        integer=np.zeros(len(column), bool),  # a network's vertices are whole
    )
    values = solve_program(program, solver, presolve=False).values
    if values is None:
        raise SolveError(f"{solver} failed on a network flow that has a solution: try the other solver")
    vehicles = np.bincount(column[:driving], (now + change @ np.rint(values))[:driving], periods * routes)
    return Decisions(vehicles.astype(np.int64).reshape(periods, routes), decisions.flow)
