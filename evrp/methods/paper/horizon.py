"""Section 4.3 and Algorithm 1: assign, solve the subproblems, carry out, and roll on."""

import time
from collections.abc import Iterator

import numpy as np

from evrp.errors import InputError
from evrp.methods.contract import Context, Method, Options, Outcome
from evrp.methods.paper.assignment import Assigner, straight_through
from evrp.methods.paper.join import by_gateway
from evrp.methods.paper.split import Part, first_echelon, second_echelons
from evrp.methods.paper.subproblem import Subproblem, by_solver, solve_subproblem
from evrp.methods.start import first_plan
from evrp.model.decisions import Decisions
from evrp.model.formulation import column_count
from evrp.network.distances import Ints
from evrp.network.graph import Network


def windows(periods: int, length: int) -> Iterator[tuple[range, range]]:
    """Each window and the periods of it that are carried out: all but its last, until the horizon ends."""
    start, step = 0, max(length - 1, 1)
    while start + length < periods:
        yield range(start, start + length), range(start, start + step)
        start += step
    yield range(start, periods), range(start, periods)


def solve(
    network: Network, options: Options, context: Context, workers: int = 1, *, engine: Method
) -> Outcome:
    """The heuristic that `options.method` names. `engine` solves the subproblems, unless a solver is to.

    `workers` is how many items `context.map` runs at once. It may give None for one that a deadline ended.
    """
    if network.inbound.any():
        entry = int(network.demand_inbound.argmax())
        origin, destination = (
            network.hub[end[entry]] for end in (network.demand_origin, network.demand_destination)
        )
        raise InputError(
            f"method {options.method!r} plans deliveries only, as in the paper, but the demand has "
            f"pickups, such as from {origin!r} to {destination!r}: use method 'certified' or 'exact'"
        )
    choice = options.subproblems or ("solver" if options.solver == "gurobi" else "engine")
    method = engine if choice == "engine" else by_solver
    first, areas = first_echelon(network), second_echelons(network)
    assigner = Assigner(network, first, areas, options.method) if areas else None
    schedule = list(windows(network.periods, 1 if options.method == "decomp" else network.parameters.window))
    plan = Decisions(
        np.zeros((network.periods, len(network.stops)), np.int64),
        np.zeros((network.periods, len(network.roots), len(network.tail)), np.int64),
    )
    late, diverted, solved = False, 0, []
    for index, (window, carried_out) in enumerate(schedule):
        share = len(window) / sum(len(later) for later, _ in schedule[index:])
        until = time.time() + context.seconds_left() * share
        fleet = plan.fleet(network)[window.start]
        assigned = [
            assigner.assign(period, fleet, options, (until - time.time()) / len(window))
            if assigner
            else straight_through(network, period)
            for period in window
        ]
        late |= any(each.late for each in assigned)
        diverted += sum(each.diverted for each in assigned[: len(carried_out)])
        table = np.vstack([np.insert(each.rows, 0, period, axis=1) for period, each in enumerate(assigned)])
        problems = {first: first.over(len(window), fleet, table[:, [0, 1, 2, 4]])}
        problems |= {area: area.over(len(window), fleet, table[:, [0, 2, 3, 4]]) for area in areas}
        for part, outcome in _solve_all(problems, window, method, options, context, until, workers):
            late |= outcome.status == "time limit"
            solved.append((outcome.decisions.cost(problems[part]), outcome.lower_bound or 0.0))
            for offset, period in enumerate(carried_out):
                plan.vehicles[period, part.routes] = outcome.decisions.vehicles[offset]
                flow = outcome.decisions.flow[offset]
                gateway, arc, amount = (
                    _as_rows(part, problems[part], flow)
                    if part is first
                    else by_gateway(part, problems[part], flow, assigned[offset].rows).T
                )
                np.add.at(plan.flow[period], (np.searchsorted(network.roots, gateway), arc), amount)
    return Outcome(plan, None, "time limit" if late else "finished", _details(solved, diverted))


def _details(solved: list[tuple[float, float]], diverted: int) -> dict[str, float]:
    """From each subproblem's cost and bound. These gaps say nothing of the whole model."""
    cost, bound = np.array(solved).reshape(-1, 2).T
    short = np.maximum(cost - bound, 0)
    return {
        "subproblems": len(solved),
        "subproblem_gap": float(short.sum() / (cost.sum() or 1)),
        "widest_subproblem_gap": float((short[cost > 0] / cost[cost > 0]).max(initial=0)),
        "diverted_containers": diverted,
    }


def _as_rows(part: Part, problem: Network, flow: Ints) -> tuple[Ints, Ints, Ints]:
    commodity, arc = np.nonzero(flow)
    return part.hubs[problem.roots[commodity]], part.arcs[arc], flow[commodity, arc]


def _solve_all(
    problems: dict[Part, Network],
    window: range,
    method: Method,
    options: Options,
    context: Context,
    until: float,
    workers: int,
) -> Iterator[tuple[Part, Outcome]]:
    """The trucks, which cost most, go first with half the time. Areas follow, sharing the rest by size."""
    size = {part: column_count(problem) for part, problem in problems.items() if len(problem.demand)}
    parts = list(size)[:1] + sorted(list(size)[1:], key=size.__getitem__)
    if len(parts) > 1:
        size[parts[0]] = sum(size[area] for area in parts[1:])
    tasks = []
    for index, part in enumerate(parts):
        share = min(workers * size[part] / sum(size[later] for later in parts[index:]), 1)
        name = f"{part.name} in periods {window[0]} to {window[-1]}"
        tasks.append(Subproblem(name, problems[part], method, options, until, share))
    outcomes = context.map(solve_subproblem, tasks) if time.time() < until else [None] * len(tasks)
    for part, outcome in zip(parts, outcomes, strict=True):
        yield part, outcome or Outcome(first_plan(problems[part]), None, "time limit")
