"""Services chosen once for many scenarios, as an ordinary checked plan."""

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

from evrp.errors import InputError
from evrp.files.store.scenarios import Source, as_scenarios, warnings_in
from evrp.methods.contract import Context, Options, Outcome
from evrp.network.graph import Network
from evrp.network.instance import Instance
from evrp.results.build import build_plan
from evrp.results.outlook import Outlook
from evrp.results.plan import Plan
from evrp.results.scenarios import Scenarios
from evrp.run.goal import Goal
from evrp.run.options import Listing
from evrp.run.record import Clock
from evrp.run.replay import add_bound, network_for
from evrp.run.solve import run

if TYPE_CHECKING:
    from evrp.uncertain import Hedged

_METHODS = ("certified", "exact")


def hedge(
    instance: Instance,
    scenarios: Scenarios | Source,
    *,
    max_stops: int | None = None,
    start: Plan | None = None,
    workers: int | None = None,
    scheduler: Any = None,
    **options: Any,
) -> Plan:
    """Choose the services that cost least on average, when containers are routed anew in each scenario.

    scenarios: from `evrp.sample_scenarios` or `evrp.read_scenarios`, or what the latter reads.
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
    goal = _Hedging(instance, as_scenarios(scenarios, instance))
    return run(goal, instance, chosen, max_stops, start, workers, scheduler)


@dataclass(frozen=True)
class _Answer:
    """What a run takes for decisions."""

    hedged: "Hedged"

    def cost(self, network: Network) -> float:
        return self.hedged.expected_cost


@dataclass(frozen=True)
class _Hedging(Goal):
    instance: Instance
    scenarios: Scenarios

    keeps_start = False

    def listing(self, options: Options) -> Listing:
        return Listing(__name__, spreads=True, interruptible=options.method != "exact", extras={"goal": self})

    def finish(
        self,
        instance: Instance,
        city: Instance,
        network: Network,
        outcome: Any,
        options: Options,
        clock: Clock,
        history: list[Any],
        *,
        max_stops: int | None,
        warnings: list[str],
    ) -> Plan:
        hedged, warnings = outcome.decisions.hedged, warnings + warnings_in(self.scenarios.notes)
        extras: dict[str, Any] = {"routes": city.routes, "max_stops": max_stops, "warnings": warnings}
        own = replace(hedged.outcome, status=outcome.status)
        plan = build_plan(instance, network, own, options, clock.elapsed(), **extras)
        figures = self.scenarios.sizes() | {"cost": hedged.costs}
        outlook = Outlook.of(network, figures, hedged.on_demand.sum(axis=1), instance.units)
        plan.summary["expected_cost"] = outlook.expected_cost
        add_bound(plan.summary, "expected", outlook.expected_cost, hedged.lower_bound)
        plan.summary.update(scenarios_hash=self.scenarios.fingerprint(), outlook=outlook.record)
        return plan


def solve(
    network: Network, options: Options, context: Context, workers: int = 1, *, goal: _Hedging
) -> Outcome:
    """Hedging as a method. It runs in the caller's process, and its scenarios go through `context.map`."""
    from evrp import uncertain

    networks = [network_for(network, goal.instance, demand) for demand in goal.scenarios]
    hedged = uncertain.hedge(network, networks, options, context)
    answer: Any = _Answer(hedged)
    return Outcome(answer, hedged.lower_bound, hedged.outcome.status)
