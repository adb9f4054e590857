"""A plan's services under other demand: one day as a checked plan, or many scenarios as an outlook."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from evrp.errors import InputError
from evrp.files.store.scenarios import Source, as_scenarios, warnings_in, with_demand
from evrp.methods.contract import Context, Options, Outcome
from evrp.model.formulation import column_count
from evrp.network.distances import Ints
from evrp.network.graph import Network, build_network, number_demand
from evrp.network.instance import Instance
from evrp.results.build import build_plan, decisions_of
from evrp.results.numbering import vehicles_of
from evrp.results.outlook import Outlook
from evrp.results.plan import Plan
from evrp.results.scenarios import Scenarios
from evrp.run import worker
from evrp.run.options import checked
from evrp.run.pool import open_pool, worker_count
from evrp.run.progress import StatusLine
from evrp.run.record import Clock

_KEPT = ("repositioning", "relays", "cyclic", "seed")  # the plan's options that outlive its solve
_SMALL = 300_000  # columns of all the scenarios, up to which workers take longer to start than they save
_BATCHES = 4  # for each worker


def replay(
    plan: Plan,
    demand: Source,
    *,
    starting: Any = None,
    gap: float | None = None,
    time_limit: float | None = None,
    effort: float = 1.0,
    workers: int | None = None,
    decimal: str | None = None,
    date_order: str | None = None,
    encoding: str | None = None,
) -> Plan:
    """Keep a plan's services, and meet another demand as cheaply as rerouting and on-demand transport allow.

    demand: a file or a DataFrame with a demand table for the plan's periods.
    starting: the table's period or day that stands for the plan's first, such as "2026-03-03". Rows
        outside the horizon that starts there are left out.
    gap, time_limit, effort, workers: as in `evrp.solve`, for the routing.
    decimal, date_order, encoding: as in `evrp.read`.

    The summary adds `routing_lower_bound` and `routing_gap`, which hold for these services alone.
    """
    options = _options(plan, gap=gap, time_limit=time_limit, effort=effort)
    clock, threads = Clock(options.time_limit), worker_count(workers)
    reading = {"decimal": decimal, "date_order": date_order, "encoding": encoding}
    city = with_demand(replace(plan.instance, routes=plan.routes), demand, starting, **reading)
    instance, booked = replace(city, routes=plan.instance.routes), _Booked.of(plan, options)
    with StatusLine("replay", quiet=worker.in_worker()) as status:
        status.notice("routing")
        network, routed = booked.route(city.demand, Context(threads=threads, seconds_left=clock.seconds_left))
    outcome = Outcome(
        routed.decisions,
        plan.lower_bound if booked.has_demand_of(network) else None,
        "time limit" if routed.status == "time limit" else "finished",
    )
    result = build_plan(
        instance,
        network,
        outcome,
        replace(options, method="replay"),
        clock.elapsed(),
        routes=plan.routes,
        max_stops=plan.summary["options"].get("max_stops"),
        warnings=warnings_in(city.notes),
    )
    add_bound(result.summary, "routing", result.cost, routed.lower_bound)
    return replace(result, services=plan.services.copy())


def judge(
    plan: Plan,
    scenarios: Scenarios | Source,
    *,
    gap: float | None = None,
    effort: float = 1.0,
    workers: int | None = None,
    scheduler: Any = None,
) -> Outlook:
    """Replay a plan on each scenario, and sum up what it costs and where it runs short.

    scenarios: from `evrp.sample_scenarios` or `evrp.read_scenarios`, or what the latter reads.
    The options are those of `evrp.solve`, for the routing of each scenario.
    """
    options, workers = _options(plan, gap=gap, effort=effort), worker_count(workers)
    scenarios = as_scenarios(scenarios, replace(plan.instance, routes=plan.routes))
    booked, demands, rows = _Booked.of(plan, options), list(scenarios), []
    with StatusLine("judge", quiet=worker.in_worker()) as status:
        for batch in _batches(booked, demands, workers, scheduler):
            rows += batch
            status.notice(f"{len(rows):,} of {len(demands):,} scenarios routed")
    costs, bounds, hired = map(np.array, zip(*rows, strict=True))
    columns = {"cost": costs, "routing_lower_bound": np.minimum(bounds, costs)}
    outlook = Outlook.of(booked.network, scenarios.sizes() | columns, hired, plan.instance.units)
    outlook.record["warnings"] = warnings_in(scenarios.notes)
    return outlook


def add_bound(summary: dict[str, Any], name: str, cost: float, bound: float | None) -> None:
    """A bound that is not for the whole model, and its gap, under keys that start with `name`."""
    bound = float(min(max(bound or 0.0, 0.0), cost))
    summary |= {f"{name}_lower_bound": bound, f"{name}_gap": (cost - bound) / cost if cost else 0.0}


def _options(plan: Plan, **routing: Any) -> Options:
    if not isinstance(plan, Plan):
        raise InputError(f"a Plan is needed first, not a {type(plan).__name__}: get one from evrp.read_plan")
    kept = {name: value for name, value in plan.summary["options"].items() if name in _KEPT}
    return checked(Options(**kept, **routing), has_start=False)


def network_for(network: Network, instance: Instance, demand: pd.DataFrame) -> Network:
    """The network of `instance` under other demand."""
    return replace(network, **number_demand(network.hub, instance.periods, demand))


@dataclass(frozen=True)
class _Booked:
    """A plan's services, on the network that it was made on."""

    plan: Plan
    network: Network
    vehicles: Ints
    options: Options

    @classmethod
    def of(cls, plan: Plan, options: Options) -> "_Booked":
        city = replace(plan.instance, routes=plan.routes)
        network = build_network(city, options.repositioning, options.relays)
        return cls(plan, network, vehicles_of(plan.services, city.periods, network), options)

    def has_demand_of(self, other: Network) -> bool:
        names = ("demand", "demand_period", "demand_origin", "demand_destination")
        return all(np.array_equal(getattr(self.network, name), getattr(other, name)) for name in names)

    def route(self, demand: pd.DataFrame, context: Context) -> tuple[Network, Outcome]:
        """On the plan's own demand, the routing starts from the plan's, and so costs no more."""
        from evrp.uncertain import reroute

        network = network_for(self.network, self.plan.instance, demand)
        start = decisions_of(self.plan, network) if self.has_demand_of(network) else None
        return network, reroute(network, self.vehicles, self.options, replace(context, start=start))

    def figures(self, demands: Sequence[pd.DataFrame], threads: int = 1) -> list[tuple[float, float, Ints]]:
        """For each demand, its cost, the routing's bound, and the containers on demand on each arc."""
        routed = (self.route(demand, Context(threads=threads)) for demand in demands)
        return [
            (
                one.decisions.cost(network),
                one.lower_bound or 0.0,
                one.decisions.on_demand(network).sum(axis=0),
            )
            for network, one in routed
        ]


def _batches(booked: _Booked, demands: list[pd.DataFrame], workers: int, scheduler: Any) -> Iterator[list]:
    """The `figures` of all the demands, in order, a few at a time."""
    small = len(demands) == 1 or column_count(booked.network) * len(demands) <= _SMALL
    if not scheduler and (workers == 1 or small):
        yield from (booked.figures([demand], workers) for demand in demands)
        return
    with open_pool(workers, scheduler) as pool:
        size, clock = -(-len(demands) // (_BATCHES * pool.workers)), Clock(None)
        tasks = [
            pool.submit(f"the batch from scenario number {at + 1}", booked.figures, demands[at : at + size])
            for at in range(0, len(demands), size)
        ]
        yield from (task.result() for task in tasks if clock.in_time(task))
