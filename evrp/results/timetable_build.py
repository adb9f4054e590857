"""From a Schedule to a checked Timetable."""

from collections.abc import Iterable, Sequence
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd

from evrp.errors import SolveError
from evrp.methods.contract import Options
from evrp.model.schedule import Schedule, vehicle_cost
from evrp.network.graph import ACCESS, Network
from evrp.network.instance import Instance
from evrp.results.build import summarise
from evrp.results.cautions import with_cautions
from evrp.results.metrics import measure_schedule
from evrp.results.timetable import Timetable
from evrp.results.timetable_checker import check_timetable

_DECIMALS = 7  # of an hour: a hundred times finer than the format asks, and than the checker forgives


def build_timetable(
    instance: Instance,
    network: Network,
    outcome: Any,
    options: Options,
    seconds: float,
    history: Iterable[Sequence[Any]] = (),
    *,
    routes: pd.DataFrame | None = None,
    max_stops: int | None = None,
    warnings: Iterable[str] = (),
) -> Timetable:
    """As `build_plan`, for an Outcome whose decisions are a Schedule."""
    routes = instance.routes if routes is None else routes
    metrics = _measure(network, outcome.decisions)
    summary = summarise(instance, routes, outcome, options, metrics, seconds, history, max_stops, warnings)
    tables = _tables(instance, network, outcome.decisions)
    timetable = Timetable(instance=instance, routes=routes.copy(), summary=summary, **tables)
    if broken := check_timetable(instance, timetable):
        raise SolveError("\n- ".join(["the timetable fails the checker, which is a fault in evrp:", *broken]))
    return with_cautions(timetable)


def _tables(instance: Instance, network: Network, schedule: Schedule) -> dict[str, pd.DataFrame]:
    labels, hub = pd.Index(instance.periods), pd.Index(network.hub, dtype="str")
    home = schedule.home
    kind = pd.Index(np.where(network.by_truck[home], "truck", "van"), dtype="str")
    number, fleet = pd.Series(home).groupby(home).cumcount() + 1, np.bincount(home)[home]
    names = [  # such as "G1 truck 007", which sort as they count
        f"{network.hub[at]} {what} {nth:0{len(str(of))}}"
        for at, what, nth, of in zip(home, kind, number, fleet, strict=True)
    ]
    vehicles = {"vehicle": pd.Index(names, dtype="str"), "kind": kind, "hub": hub[home]}

    arc, trip, depart = schedule.leg_arc, schedule.leg_trip, schedule.leg_depart
    legs = {
        "leg": np.arange(1, len(arc) + 1),
        "period": labels[schedule.leg_period],
        "vehicle": pd.Index([*names, ""], dtype="str")[np.r_[schedule.trip_vehicle, -1][trip]],
        "trip": pd.arrays.IntegerArray(trip.astype(np.int64) + 1, trip < 0),
        "origin": hub[network.tail[arc]],
        "destination": hub[network.head[arc]],
        "depart": depart.round(_DECIMALS) + 0.0,  # never -0.0
        "arrive": (depart + network.arc_hours[arc]).round(_DECIMALS) + 0.0,
    }
    ids = list(map(str, (schedule.rides + 1).tolist()))
    first = schedule.rides[schedule.rides_at[:-1]]
    chains = [">".join(ids[begin:end]) for begin, end in pairwise(schedule.rides_at.tolist())]
    order = np.lexsort((first, schedule.leg_period[first]))
    loads = {
        "period": labels[schedule.leg_period[first][order]],
        "legs": pd.Index(chains, dtype="str")[order],
        "containers": schedule.load[order].astype(np.int64),
    }
    return {
        "vehicles": pd.DataFrame(vehicles).iloc[np.argsort(home, kind="stable")].reset_index(drop=True),
        "legs": pd.DataFrame(legs),
        "loads": pd.DataFrame(loads),
    }


def _measure(network: Network, schedule: Schedule) -> dict[str, Any]:
    """A plan's metrics, with the fleet in the cost, and how hard that fleet works."""
    rates, period, arc, trip = network.parameters, schedule.leg_period, schedule.leg_arc, schedule.leg_trip
    own = trip >= 0
    metrics: dict[str, Any] = measure_schedule(network, schedule)

    metrics["fleet_cost"] = float(vehicle_cost(network)[schedule.home].sum())
    metrics["total_cost"] = schedule.cost(network)
    for part in ("scheduled_cost", "on_demand_cost"):
        metrics[f"{part}_pct"] = 100 * metrics[part] / (metrics["total_cost"] or 1)
    ridden, first = arc[schedule.rides], schedule.rides_at[:-1]
    pickup = (network.tier[network.tail[ridden[first]]] == ACCESS).repeat(np.diff(schedule.rides_at))
    relayed = np.logical_or.reduceat(network.relay_arcs[1 * pickup, ridden], first)
    metrics["relay_pct"] = float(100 * schedule.load[relayed].sum() / (schedule.load.sum() or 1))

    trucks = network.by_truck[schedule.home]
    shifts = (network.arc_hours[arc[own]] + network.stop_hours[network.head[arc[own]]]) / rates.shift_hours
    for kind, fleet in (("truck", trucks), ("van", ~trucks)):
        work = np.bincount(period[own], shifts * fleet[schedule.trip_vehicle[trip[own]]], network.periods)
        metrics[f"{kind}s"] = int(fleet.sum())
        metrics[f"{kind}_floor"] = float(work.max())
        metrics[f"{kind}_utilisation_pct"] = float(100 * work.mean() / (fleet.sum() or 1))
    metrics["vehicles"] = len(trucks)
    metrics["workload_floor"] = metrics["truck_floor"] + metrics["van_floor"]
    return metrics
