"""From a method's decisions to a checked Plan, and back."""

import math
import platform
from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import asdict, replace
from functools import cache
from importlib import metadata
from typing import Any

import numpy as np
import pandas as pd

from evrp.errors import InputError, SolveError
from evrp.methods.contract import Options, Outcome
from evrp.methods.doors import DoorPlan
from evrp.model.decisions import Decisions
from evrp.model.paths import decompose
from evrp.network.distances import Ints
from evrp.network.graph import Network, build_network
from evrp.network.instance import Instance
from evrp.network.parameters import PAPER_STOPS
from evrp.network.routes import stop_counts
from evrp.results.cautions import with_cautions
from evrp.results.checker import check
from evrp.results.metrics import measure, relay_pct
from evrp.results.numbering import positions, spare_vehicles, trace, vehicles_of
from evrp.results.plan import FORMAT, Plan

_ROUNDING = 1e-6  # how far a solver's tolerances may lift a bound above the cost, as a share of the cost
_SOLVER_PACKAGES = {"highs": "highspy", "gurobi": "gurobipy"}


class BrokenPlan(SolveError):
    """A plan fails the checker. `rules` are those that it breaks, in words."""

    def __init__(self, message: str, rules: Sequence[str] = ()) -> None:
        super().__init__(message)
        self.rules = list(rules)


def build_plan(
    instance: Instance,
    network: Network,
    outcome: Outcome,
    options: Options,
    seconds: float,
    history: Iterable[Sequence[Any]] = (),
    *,
    routes: pd.DataFrame | None = None,
    max_stops: int | None = None,
    warnings: Iterable[str] = (),
    shipments: pd.DataFrame | None = None,
    hired: Ints | None = None,
) -> Plan:
    """Raise a BrokenPlan unless the plan passes the checker.

    history: rows of (seconds, cost, bound).
    routes: the network's candidates, where they are not just the instance's.
    max_stops: the option of that name, if it took the parameter's place.
    shipments: the plan's table, if the flow's paths are known. Otherwise they are traced.
    hired: on-demand transport by (period, arc), if it is not just what the vehicles have no room for.
    """
    routes = instance.routes if routes is None else routes
    vehicles = outcome.decisions.vehicles
    if isinstance(outcome.decisions, DoorPlan):
        shipments = outcome.decisions.shipments(network, instance.periods)
    if shipments is None:
        rows, load = decompose(network, outcome.decisions.flow, vehicles)
        shipments = pd.DataFrame(rows, columns=["period", "path", "containers"])
        shipments["period"] = pd.Index(instance.periods)[shipments["period"].to_numpy(np.int64)]
    else:
        load = outcome.decisions.flow.sum(axis=1)
    paths = shipments.astype({"path": "str", "containers": "int64"})
    decisions = Decisions(vehicles, load[:, None, :])
    on_demand = decisions.on_demand(network) if hired is None else hired
    metrics = measure(network, vehicles, load, on_demand)
    tables = _tables(instance, network, decisions, on_demand)
    metrics["relay_pct"] = relay_pct(network, paths)
    summary = summarise(instance, routes, outcome, options, metrics, seconds, history, max_stops, warnings)
    plan = Plan(instance=instance, shipments=paths, routes=routes.copy(), summary=summary, **tables)
    if broken := check(instance, plan):
        fault = f"method {options.method!r} gave a plan that fails the checker, which is a fault in evrp:"
        raise BrokenPlan("\n- ".join([fault, *broken]), broken)
    return with_cautions(plan)


def summarise(
    instance: Instance,
    routes: pd.DataFrame,
    outcome: Any,
    options: Options,
    metrics: dict[str, Any],
    seconds: float,
    history: Iterable[Sequence[Any]] = (),
    max_stops: int | None = None,
    warnings: Iterable[str] = (),
) -> dict[str, Any]:
    """The content of `summary.json`. `outcome` has a `lower_bound`, a `status` and perhaps `details`."""
    cost = metrics["total_cost"] or 0.0
    bound = _finite(outcome.lower_bound)
    if bound is not None and bound <= cost + _ROUNDING * cost:
        bound = min(max(bound, 0.0), cost)  # one that is higher still is left for the checker to refuse
    summary: dict[str, Any] = {
        "format": FORMAT,
        "cost": cost,
        "lower_bound": bound,
        "gap": None if bound is None else (cost - bound) / cost if cost else 0.0,
        "gap_for": _describe(routes, instance),
        "warnings": list(warnings),
        "status": outcome.status,
        "method": options.method,
        "solver": options.solver,
        "seconds": float(seconds),
        "options": {name: _plain(value) for name, value in asdict(options).items()},
        "parameters": asdict(instance.parameters),
        "versions": dict(_versions(options.solver)),
        "input_hash": instance.fingerprint(),
        "metrics": metrics,
        "history": [[float(at), float(upper), _finite(lower)] for at, upper, lower in history],
    }
    if max_stops is not None:
        summary["options"]["max_stops"] = summary["parameters"]["max_stops"] = max_stops
    if details := getattr(outcome, "details", None):
        summary["details"] = dict(details)
    return summary


def _describe(routes: pd.DataFrame, instance: Instance) -> str:
    """Which routes a bound holds for."""
    stops = int(max(stop_counts(routes), default=0))
    length = f"of up to {stops} stop{'s' * (stops != 1)}"
    phrase = f"this one route {length}" if len(routes) == 1 else f"these {len(routes):,} routes {length}"
    added = len(routes) - len(instance.routes)
    return phrase + f", {added:,} of them built for this demand (cheaper tours may exist)" * (added > 0)


def _tables(
    instance: Instance, network: Network, decisions: Decisions, on_demand: Ints
) -> dict[str, pd.DataFrame]:
    labels, hub = pd.Index(instance.periods), pd.Index(network.hub, dtype="str")
    period, route = np.nonzero(decisions.vehicles)
    services = {
        "period": labels[period],
        "stops": pd.Index(network.stops, dtype="str")[route],
        "vehicles": decisions.vehicles[period, route],
    }
    period, arc = np.nonzero(on_demand)
    hired = {
        "period": labels[period],
        "origin": hub[network.tail[arc]],
        "destination": hub[network.head[arc]],
        "containers": on_demand[period, arc],
    }
    fleet = {
        "period": labels.repeat(len(network.depots)),
        "hub": hub[np.tile(network.depots, network.periods)],
        "vehicles": decisions.fleet(network)[:-1, network.depots].ravel(),
    }
    return {
        "services": pd.DataFrame(services),
        "on_demand": pd.DataFrame(hired),
        "fleet": pd.DataFrame(fleet),
    }


def _finite(bound: float | None) -> float | None:
    return None if bound is None or math.isnan(bound) or bound == -math.inf else float(bound)


def _plain(value: Any) -> Any:
    """An option as JSON can hold it."""
    value = value.item() if isinstance(value, np.generic) else value
    return None if value == math.inf else value


@cache
def _versions(solver: str) -> dict[str, str]:
    versions = {"python": platform.python_version()}
    for package in ("evrp", "numpy", "scipy", "pandas", "numba", _SOLVER_PACKAGES.get(solver, solver)):
        with suppress(metadata.PackageNotFoundError):
            versions[package] = metadata.version(package)
    return versions


def candidates(instance: Instance, start: Plan | None = None) -> Instance:
    """The instance with the routes that its `max_stops` allows before any tour is built.

    At 1 those with more stops go. Above 2, the tours of a `start` come in, if they are short enough.
    """
    routes, max_stops = instance.routes, instance.parameters.max_stops
    if max_stops < PAPER_STOPS:
        routes = routes[stop_counts(routes) <= max_stops]
    elif max_stops > PAPER_STOPS and start is not None:
        tiers = (
            {*zip(city.hubs["hub"], city.hubs["tier"], strict=True)} for city in (instance, start.instance)
        )
        shared = (
            {hub for hub, _ in set.intersection(*tiers)}
            if instance.two_tier == start.instance.two_tier
            else set()
        )
        tours = start.routes[stop_counts(start.routes) <= max_stops]
        tours = tours[[shared.issuperset(stops.split(">")) for stops in tours["stops"]]]
        routes = pd.concat([routes, tours[["stops"]]]).drop_duplicates()
    return instance if routes is instance.routes else replace(instance, routes=routes.reset_index(drop=True))


def start_cost(plan: Plan, instance: Instance, repositioning: bool) -> float:
    """What a plan would cost as the start of a solve of `instance`."""
    network = build_network(candidates(instance, plan), repositioning)
    return decisions_of(plan, network).cost(network)


def decisions_of(plan: Plan, network: Network) -> Decisions:
    """A plan as a start on `network`, whose costs and capacities may differ. Periods match by position."""
    refusal = "the start plan does not fit this solve"
    periods = plan.instance.periods
    if len(periods) != network.periods:
        raise InputError(f"{refusal}: it has {len(periods)} periods, and the instance has {network.periods}")
    if len(lost := plan.services["stops"][positions(plan.services["stops"], network.stops) < 0]):
        raise InputError(f"{refusal}: it drives {lost.iloc[0]}, which these routes and options do not allow")
    try:
        origin, taken = trace(network, plan.shipments["path"])
    except KeyError as error:
        raise InputError(
            f"{refusal}: it ships through {error.args[0]}, which is not in this network"
        ) from None
    destination = origin + taken @ (network.head - network.tail)
    inbound = network.tier[origin] > network.tier[destination]
    barred = np.where(inbound, taken @ ~network.permitted[1], taken @ ~network.permitted[0])
    if len(relayed := plan.shipments["path"][barred > 0]):
        raise InputError(f"{refusal}: it ships along {relayed.iloc[0]}, which is a relay, and relays are off")
    period = positions(plan.shipments["period"], periods)
    containers = plan.shipments["containers"].to_numpy(np.int64)
    if not _meets_demand(network, period, origin, destination, containers):
        raise InputError(f"{refusal}: it was made for other demand")
    legs = taken.tocoo()
    flow = np.zeros((network.periods, len(network.roots), len(network.tail)), np.int64)
    commodity = network.commodity_of(np.where(inbound, destination, origin), inbound)
    at = period[legs.row], commodity[legs.row], legs.col
    np.add.at(flow, at, legs.data * containers[legs.row])
    decisions = Decisions(vehicles_of(plan.services, periods, network), flow)
    if len(short := np.argwhere(spare_vehicles(network, decisions.vehicles) < 0)):
        when, hub = short[0]
        raise InputError(f"{refusal}: {network.hub[hub]} has too few vehicles in period {periods[when]}")
    return decisions


def _meets_demand(network: Network, period: Ints, origin: Ints, destination: Ints, containers: Ints) -> bool:
    sent = pd.Series(containers).groupby([period, origin, destination]).sum().reset_index()
    due = [network.demand_period, network.demand_origin, network.demand_destination, network.demand]
    return np.array_equal(sent.to_numpy(), np.column_stack(due))
