"""Plans for stops that are addresses, at which no load can be left for another vehicle.

Model (1)-(11) lets a container change vehicles at any hub. Here a load travels in *rides*, each in one
vehicle or on one hired leg: from a depot to its door, from its door to a depot, or between two depots.
A plan made of rides is also a plan of the model, so the model's lower bound holds for it.

The program in `rides.py` takes the routes of the plans that a method found, and chooses vehicles and rides on
them. A door's load that fits in a van is also kept whole, unless splitting it saves more than a trip.
"""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from evrp.methods.contract import Options, Outcome
from evrp.methods.rides import DoorPlan, RideProgram
from evrp.model.decisions import Decisions
from evrp.model.job import PROVEN, Program
from evrp.model.program import solve_program
from evrp.network.distances import Floats, Ints
from evrp.network.graph import ACCESS, Network

_MOST_LEGS = 3000  # at effort 1 or less, of the routes that are offered besides those that the plans drive
_SLIGHT = 0.005  # of the cost: a loss that is not worth a search
_FEW_COLUMNS = 500  # up to which a search is quick, and any loss is worth one
_NODES = 50  # of branch and bound, at effort 1
_OVERTIME = 1.0  # seconds past a deadline for loading a plan's vehicles, which is quick and worth much


def for_addresses(
    network: Network,
    options: Options,
    outcome: Outcome,
    start: Decisions | None,
    seconds_left: Callable[[], float],
) -> Outcome:
    """A method's outcome as a plan of rides, or as it is if the routes allow none. The bound stays."""
    plans = [outcome.decisions] if start is None else [outcome.decisions, start]
    if (plan := in_rides(network, options, plans, seconds_left)) is None:
        return outcome
    cost, status = plan.cost(network), outcome.status
    gap = 1 - outcome.lower_bound / cost if outcome.lower_bound and cost else float(cost > 0)
    if status in ("optimal", "gap reached") and gap > PROVEN:
        status = "gap reached" if gap <= (options.gap or 0) else "work limit"
    late = seconds_left() <= 0 and status != "optimal"
    return replace(outcome, decisions=plan, status="time limit" if late else status)


def in_rides(
    network: Network,
    options: Options,
    plans: Sequence[Decisions],
    seconds_left: Callable[[], float],
    fixed: bool = False,
) -> DoorPlan | None:
    """The best plan of rides that is found from `plans`. None if there is none, or no time to find one.

    If `fixed`, it has the vehicles of one of those plans.
    """
    model = RideProgram(network, _offered_routes(network, plans, options.effort), options.cyclic)
    program, found = model.program, list[Floats]()
    slight = PROVEN if len(program.cost) <= _FEW_COLUMNS else _SLIGHT
    limits: dict[str, Any] = {"gap": max(options.gap or 0.0, slight), "seed": options.seed}
    limits["node_limit"] = max(round(_NODES * options.effort), 1)

    def best() -> Floats | None:
        return min(found, key=program.objective, default=None)

    def solve(part: Program, start: Floats | None, seconds: float) -> None:
        values = solve_program(part, options.solver, start=start, seconds=seconds, **limits).values
        if values is not None:
            found.append(values)

    for plan in plans[::-1]:
        solve(model.keeping(plan.vehicles), None, max(seconds_left(), _OVERTIME))
    least = min(plan.cost(network) for plan in plans)
    if not (fixed or any(program.objective(values) <= least * (1 + slight) for values in found)):
        solve(model.unsplit(), best(), seconds_left())  # set partitioning, which is far quicker
        if (values := best()) is None or model.might_split(values):
            solve(program, values, seconds_left())
    return None if (values := best()) is None else model.plan(values)


def _offered_routes(network: Network, plans: Sequence[Decisions], effort: float) -> Ints:
    """Rows of (period, route): those that a plan drives, and others that pass only doors with demand.

    Those with one door or none are all offered, and of the rest those that cost least for each door.
    """
    offered = sum(plan.vehicles for plan in plans) > 0
    idle = np.tile(network.tier == ACCESS, (network.periods, 1))
    idle[network.demand_period, network.demand_leaf] = False
    useful = (network.legs @ idle[:, network.head].T.astype(np.int64)).T == 0
    doors, legs = network.legs @ (network.tier[network.head] == ACCESS), np.diff(network.walks[0])
    offered |= useful & (doors <= 1)
    period, route = np.nonzero(useful & ~offered)
    order = np.argsort(network.route_cost[route] / doors[route], kind="stable")
    order = order[legs[route[order]].cumsum() <= _MOST_LEGS * max(effort, 1)]
    offered[period[order], route[order]] = True
    return np.argwhere(offered)
