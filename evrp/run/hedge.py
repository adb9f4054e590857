"""Services chosen once for many scenarios, as an ordinary checked plan."""

from dataclasses import dataclass, replace
from hashlib import sha256
from typing import Any

from evrp.errors import InputError
from evrp.files.store.csv_text import csv_text
from evrp.files.store.scenarios import Columns, Source, as_scenarios, warnings_in
from evrp.methods.contract import Context, Options, Outcome
from evrp.network.graph import Network
from evrp.network.instance import Instance
from evrp.results.build import build_plan
from evrp.results.plan import Plan
from evrp.results.scenarios import Scenarios
from evrp.run.goal import Goal, Run
from evrp.run.options import Listing, checked
from evrp.run.record import Clock
from evrp.run.replay import Numbered, add_bound, hurry_warnings, kept_aboard, outlook_of
from evrp.run.solve import run

_METHODS = ("certified", "exact")
_LEAST_SECONDS = 0.001  # if reading used all the time, there is still a first plan


def hedge(
    instance: Instance,
    scenarios: Scenarios | Source,
    *,
    history: bool = False,
    columns: Columns = None,
    sheet: str | None = None,
    max_stops: int | None = None,
    start: Plan | None = None,
    workers: int | None = None,
    scheduler: Any = None,
    **options: Any,
) -> Plan:
    """Choose the services of least expected cost, when containers are routed anew in each scenario.

    scenarios: from `evrp.sample_scenarios` or `evrp.read_scenarios`, or what the latter reads.
    history, columns, sheet: as in `evrp.read_scenarios`.
    The options are those of `evrp.solve`. The method is "certified" or "exact", `gap` is that of the
    expected cost, and the services of a `start` are a candidate.

    The plan's shipments and `cost` are for the instance's own demand. Its summary adds `expected_cost`,
    `expected_lower_bound` and `expected_gap`, and its `outlook` has the cost in each scenario.
    """
    if unknown := [name for name in options if name not in Options.__dataclass_fields__]:
        raise InputError(*(f"unknown option {name!r}: hedge takes those of evrp.solve" for name in unknown))
    chosen = Options(**options)
    if chosen.method not in _METHODS:
        raise InputError(f"method {chosen.method!r} cannot hedge: use {' or '.join(_METHODS)}")
    chosen = checked(chosen, start is not None)
    limit, clock = chosen.time_limit, Clock(chosen.time_limit)
    scenarios = as_scenarios(scenarios, instance, history=history, columns=columns, sheet=sheet)
    fingerprint = sha256(csv_text(scenarios.table).encode()).hexdigest()  # `Scenarios.fingerprint`, sooner
    goal = _Hedging(scenarios, fingerprint, Numbered.of(scenarios, instance), bool(scheduler))
    if limit is not None:
        chosen = replace(chosen, time_limit=max(clock.seconds_left(), _LEAST_SECONDS))
    plan: Plan = run(goal, instance, chosen, max_stops, start, workers, scheduler)
    if plan.summary["options"]["time_limit"] is not None:
        plan.summary["options"]["time_limit"] = limit
    return plan


@dataclass(frozen=True)
class _Hedging(Goal):
    scenarios: Scenarios
    fingerprint: str
    numbered: Numbered
    on_a_cluster: bool

    keeps_start = False

    def listing(self, options: Options) -> Listing:
        """Under a time limit the method runs in one worker, which can be ended whatever it is doing."""
        spreads = options.time_limit is None or self.on_a_cluster
        interruptible = options.method != "exact"
        return Listing(
            __name__, spreads=spreads, interruptible=interruptible, extras={"numbered": self.numbered}
        )

    def floor(self, network: Network, options: Options) -> Any:
        from evrp.uncertain import hedge_plainly

        return hedge_plainly(network, self.numbered.on(network), options)

    def finish(self, run: Run) -> Plan:
        outcome: Any = run.outcome
        hedged = outcome.decisions
        decisions = kept_aboard(run.network, run.options, hedged.outcome.decisions, run.clock)
        own = replace(hedged.outcome, decisions=decisions, status=outcome.status)
        warnings = warnings_in(self.scenarios.notes) + hurry_warnings(hedged.recourse)
        plan = replace(run, outcome=own, history=[]).result(build_plan, warnings)
        outlook = outlook_of(self.scenarios, run.instance, run.network, hedged.recourse)
        plan.summary["expected_cost"] = outlook.expected_cost
        add_bound(plan.summary, "expected", outlook.expected_cost, outcome.lower_bound)
        plan.summary.update(scenarios_hash=self.fingerprint, outlook=outlook.record)
        return plan


def solve(
    network: Network, options: Options, context: Context, workers: int = 0, *, numbered: Numbered
) -> Outcome:
    """Hedging as a method. With `workers`, its scenarios are routed through `context.map`."""
    from evrp import uncertain

    return uncertain.hedge(network, numbered.on(network), options, context, workers).for_a_run()
