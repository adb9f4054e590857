"""A plan's services under other demand: one day as a checked plan, or many scenarios as an outlook."""

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any, Self

import numpy as np
import pandas as pd

from evrp.errors import InputError
from evrp.files.store.scenarios import Columns, Source, as_scenarios, warnings_in, with_demand
from evrp.methods.contract import Context, Options, Outcome
from evrp.methods.doors import in_rides
from evrp.methods.start import all_on_demand
from evrp.model.decisions import Decisions
from evrp.model.formulation import column_count
from evrp.network.distances import Floats, Ints
from evrp.network.graph import Network, build_network, number_demand
from evrp.network.instance import Instance
from evrp.results.build import build_plan, decisions_of
from evrp.results.numbering import vehicles_of
from evrp.results.outlook import Outlook
from evrp.results.plan import Plan
from evrp.results.scenarios import Scenarios
from evrp.run import worker
from evrp.run.goal import Goal
from evrp.run.options import checked
from evrp.run.pool import open_pool, worker_count
from evrp.run.progress import StatusLine
from evrp.run.record import Clock
from evrp.run.solve import _spread

if TYPE_CHECKING:
    from evrp.uncertain import Demands, Recourse

_KEPT = ("repositioning", "relays", "cyclic", "seed")  # the plan's options that outlive its solve
_SMALL = 300_000  # columns of all the scenarios, up to which workers take longer to start than they save


def replay(
    plan: Plan,
    demand: Source | Instance,
    *,
    starting: Any = None,
    gap: float | None = None,
    time_limit: float | None = None,
    effort: float = 1.0,
    workers: int | None = None,
    **reading: Any,
) -> Plan:
    """Keep a plan's services, and meet another demand as cheaply as rerouting and on-demand transport allow.

    demand: a demand table or a list of orders, as a file or a DataFrame, or else another instance.
    starting: the table's period or day that stands for the plan's first, such as "2026-03-03". Rows
        outside the horizon that starts there are left out.
    gap, time_limit, effort, workers: as in `evrp.solve`, for the routing.
    reading: `columns`, `sheet` and the other options of `evrp.read_scenarios` that say how to read a table.

    The summary adds `routing_lower_bound` and `routing_gap`, which hold for these services alone.
    """
    options = _options(plan, gap=gap, time_limit=time_limit, effort=effort)
    clock, threads = Clock(options.time_limit), worker_count(workers)
    from evrp.uncertain import reroute, same_demand

    city = with_demand(replace(plan.instance, routes=plan.routes), demand, starting, **reading)
    booked, vehicles = _booked(plan, options)
    network = network_for(booked, city, city.demand)
    clock.leave_time_to_check(Goal.check_seconds * len(network.demand))
    start = decisions_of(plan, network) if same_demand(network, booked) else None  # so it costs no more
    with StatusLine("replay", quiet=worker.in_worker()) as status:
        status.notice("routing")
        if _needs_a_worker(options, column_count(network)):
            with open_pool(1) as pool:
                task = pool.submit("the routing", _reroute, network, vehicles, options, start, threads, clock)
                plain = start or Decisions(vehicles, all_on_demand(network).flow)
                routed = task.result() if clock.in_time(task) else Outcome(plain, None, "time limit")
        else:
            context = Context(
                start=start, threads=threads, seconds_left=clock.seconds_left, notice=status.notice
            )
            routed = reroute(network, vehicles, options, context)
    ending = "time limit" if routed.status == "time limit" else "finished"
    decisions, shipments = kept_aboard(network, options, routed.decisions, clock), None
    if start and city.parameters.stops_are_addresses and decisions.cost(network) >= start.cost(network):
        decisions, shipments = start, plan.shipments
    result = build_plan(
        replace(city, routes=plan.instance.routes),
        network,
        Outcome(decisions, plan.lower_bound if start else None, ending),
        replace(options, method="replay"),
        clock.elapsed(),
        routes=plan.routes,
        max_stops=plan.summary["options"].get("max_stops"),
        warnings=warnings_in(city.notes),
        shipments=shipments,
    )
    add_bound(result.summary, "routing", result.cost, routed.lower_bound)
    return replace(result, services=plan.services.copy())


def kept_aboard(network: Network, options: Options, decisions: Decisions, clock: Clock) -> Decisions:
    """Where stops are addresses, the same vehicles with no load that changes vehicles at one."""
    if not network.parameters.stops_are_addresses or not len(network.demand) or clock.seconds_left() < -1:
        return decisions
    return in_rides(network, options, [decisions], clock.seconds_left, fixed=True) or decisions


def _reroute(
    network: Network, vehicles: Ints, options: Options, start: Decisions | None, threads: int, clock: Clock
) -> Outcome:
    from evrp.uncertain import reroute

    context = Context(start=start, threads=threads, seconds_left=clock.seconds_left)
    return reroute(network, vehicles, options, context)


def judge(
    plan: Plan,
    scenarios: Scenarios | Source,
    *,
    history: bool = False,
    columns: Columns = None,
    sheet: str | None = None,
    gap: float | None = None,
    time_limit: float | None = None,
    effort: float = 1.0,
    workers: int | None = None,
    scheduler: Any = None,
) -> Outlook:
    """Replay a plan on each scenario, and sum up what it costs and where it runs short.

    scenarios: from `evrp.sample_scenarios` or `evrp.read_scenarios`, or what the latter reads.
    history, columns, sheet: as in `evrp.read_scenarios`.
    time_limit: wall seconds for all the scenarios. If it is hit, some get a quicker and dearer routing.
    The other options are those of `evrp.solve`, for the routing of each scenario.
    """
    options = _options(plan, gap=gap, time_limit=time_limit, effort=effort)
    clock, workers = Clock(options.time_limit), worker_count(workers)
    from evrp.uncertain import route_scenarios

    city = replace(plan.instance, routes=plan.routes)
    scenarios = as_scenarios(scenarios, city, history=history, columns=columns, sheet=sheet)
    network, vehicles = _booked(plan, options)
    demands, known = Numbered.of(scenarios, city).on(network), None
    if (np.diff(demands.table.indptr) == len(network.demand)).any():  # one may be the plan's own demand
        known = network, decisions_of(plan, network)
    size = column_count(network) * len(demands)
    alone = workers == 1 or len(demands) == 1 or size <= _SMALL
    with StatusLine("judge", quiet=worker.in_worker()) as status:
        context = Context(threads=workers, seconds_left=clock.seconds_left, notice=status.notice)
        if scheduler or not alone or _needs_a_worker(options, size):
            with open_pool(workers, scheduler) as pool:
                context = replace(context, map=_spread(pool, clock))
                recourse = route_scenarios(demands, vehicles, options, context, pool.workers, known)
        else:
            recourse = route_scenarios(demands, vehicles, options, context, known=known)
    bounds = np.minimum(recourse.bounds, recourse.costs)
    outlook = outlook_of(scenarios, city, network, recourse, routing_lower_bound=bounds)
    outlook.record["warnings"] = warnings_in(scenarios.notes) + hurry_warnings(recourse)
    return outlook


def _needs_a_worker(options: Options, columns: int) -> bool:
    """Whether some step may outlast the time limit, so that it must run in a process that can be ended."""
    from evrp.uncertain import is_compiled

    return options.time_limit is not None and (columns > _SMALL or not is_compiled())


def _options(plan: Plan, **routing: Any) -> Options:
    if not isinstance(plan, Plan):
        raise InputError(f"a Plan is needed first, not a {type(plan).__name__}: get one from evrp.read_plan")
    kept = {name: value for name, value in plan.summary["options"].items() if name in _KEPT}
    return checked(Options(**kept, **routing), has_start=False)


def _booked(plan: Plan, options: Options) -> tuple[Network, Ints]:
    """The network that a plan was made on, and its vehicles."""
    city = replace(plan.instance, routes=plan.routes)
    network = build_network(city, options.repositioning, options.relays)
    return network, vehicles_of(plan.services, city.periods, network)


def network_for(network: Network, instance: Instance, demand: pd.DataFrame) -> Network:
    """The network of `instance` under other demand."""
    return replace(network, **number_demand(network.hub, instance.periods, demand))


@dataclass(frozen=True)
class Numbered:
    """The rows of `Scenarios.table` in numbers, which hold for an instance's network with any routes."""

    scenario: Ints
    entries: list[Ints]  # periods, origins, destinations and containers
    probabilities: Floats

    @classmethod
    def of(cls, scenarios: Scenarios, instance: Instance) -> Self:
        table, hubs, probabilities = scenarios.table, instance.hubs["hub"], scenarios.probabilities
        labels = {
            "scenario": probabilities.index,
            "period": instance.periods,
            "origin": hubs,
            "destination": hubs,
        }
        numbers = []
        for column, known in labels.items():
            codes, distinct = pd.factorize(table[column])
            numbers.append(pd.Index(known).get_indexer(distinct).astype(np.int64)[codes])
        return cls(
            numbers[0], [*numbers[1:], table["containers"].to_numpy(np.int64)], probabilities.to_numpy()
        )

    def on(self, network: Network) -> "Demands":
        from evrp.uncertain import Demands

        return Demands.listed(network, self.scenario, self.entries, self.probabilities)


def outlook_of(
    scenarios: Scenarios, instance: Instance, network: Network, recourse: "Recourse", **more: Floats
) -> Outlook:
    figures = scenarios.sizes() | {"cost": recourse.costs} | more
    if "probability" in scenarios.table:
        figures["probability"] = scenarios.probabilities.to_numpy()
    outlook = Outlook.of(network, figures, recourse.hired, instance.units)
    if instance.parameters.stops_are_addresses:
        outlook.record["note"] = (
            "These costs let loads change vehicles at addresses, so a replay may cost more."
        )
    return outlook


def hurry_warnings(recourse: "Recourse") -> list[str]:
    if not (hurried := (~recourse.finished).sum()):
        return []
    return [
        f"The time limit cut short the routing of {hurried:,} of {len(recourse.finished):,} "
        "scenarios, so their costs may be too high: allow more time, or use fewer scenarios."
    ]


def add_bound(summary: dict[str, Any], name: str, cost: float, bound: float | None) -> None:
    """A bound that is not for the whole model, and its gap, under keys that start with `name`."""
    bound = float(min(max(bound or 0.0, 0.0), cost))
    summary |= {f"{name}_lower_bound": bound, f"{name}_gap": (cost - bound) / cost if cost else 0.0}
